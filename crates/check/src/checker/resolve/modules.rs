//! Files, dags and their instances.
//!
//! An instance is a body of declarations checked in a scope of its own, whose parent supplies
//! dimensions, units, indexes, types and dags. Each `include` makes a fresh one, which joins the
//! graph of its includer. Each dag also has one *prototype*, the instance without bindings: it is
//! what gets checked when nothing uses the dag, and what inline calls run. A file has a *default*
//! instance instead, which imports and includes without bindings share.

mod binding;
mod call;
mod files;
mod import;
mod include;
mod items;
mod listing;
mod liveness;
pub(super) mod naming;
mod qualified;
mod replacement;
mod surface;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use gcl_graph::{Callee, CalleeId, DeclId, DeclKind};
use gcl_syntax::ast::{self, Visibility};
use gcl_syntax::{Code, Code::*, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::items::stages;
use crate::checker::resolve::scope::{Entry, Scope, ScopeId};
use crate::checker::{Checker, Context};

/// The most instances inside one another.
const MAX_NESTING: usize = 64;
/// The most bytes of source that all includes together may copy.
const MAX_COPIED: usize = 32 << 20;
/// What an instance counts for beyond its source.
const INSTANCE_BYTES: usize = 1000;

/// A [`Dag`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DagId(u32);
entity_impl!(DagId);

/// A body of declarations that can be instantiated: a `dag` block or a file.
#[derive(Clone, Copy)]
struct Dag<'a> {
    name: &'a str,
    /// Where an error about the whole of it points.
    heading: Span,
    decls: &'a [ast::Decl],
    /// The whole of its source.
    span: Span,
    parent: ScopeId,
    prototype: Option<(CalleeId, ScopeId)>,
    /// The default instance, if it is a file.
    default: Option<ScopeId>,
}

/// What `@name.member` looks into.
#[derive(Clone, Copy)]
pub(crate) enum Qualifier {
    /// Every const, param and node is within reach.
    Instance(ScopeId),
    /// Params and public items are.
    Shared(ScopeId),
    /// Only public consts and dags are.
    Import(ScopeId),
}

impl Qualifier {
    /// The least visibility of what is within its reach.
    pub fn least(self) -> Visibility {
        match self {
            Qualifier::Instance(_) => Visibility::Private,
            Qualifier::Shared(_) | Qualifier::Import(_) => Visibility::Pub,
        }
    }

    pub fn scope(self) -> ScopeId {
        let (Qualifier::Instance(scope) | Qualifier::Shared(scope) | Qualifier::Import(scope)) =
            self;
        scope
    }
}

/// What the checker knows of dags and files beyond the graph.
#[derive(Default)]
pub(crate) struct Modules<'a> {
    dags: PrimaryMap<DagId, Dag<'a>>,
    /// The body of each of the project's modules.
    files: Vec<DagId>,
    /// The required indexes of each file's default instance.
    unbound: FxHashMap<DagId, Vec<(String, Span)>>,
    /// Each include of a shared instance, to be checked for what it leaves unbound.
    shared: Vec<(DagId, &'a ast::Path)>,
    /// The files whose default instance is in use as a whole.
    running: FxHashSet<DagId>,
    /// The [`Instance::home`] of each declaration.
    pub homes: SecondaryMap<DeclId, Option<DagId>>,
    /// What the entry file takes from default instances.
    taken: Vec<listing::Taken<'a>>,
    /// The declarations that list what it imports.
    pub imported: FxHashSet<DeclId>,
    /// The dags to check even if unused. Their copies inside further instances are not among them.
    unchecked: Vec<DagId>,
    seen: FxHashSet<Span>,
    /// The dags being declared, outermost first.
    open: Vec<Span>,
    copied: usize,
    /// Every declaration of each callee, consts included.
    pub members: FxHashMap<CalleeId, Vec<DeclId>>,
    /// The params that each callee needs an argument for.
    required_params: FxHashMap<CalleeId, Vec<DeclId>>,
    /// An index of the callee that only an include can bind.
    required_index: FxHashMap<CalleeId, String>,
    /// Each selection that needs a declaration of its own, and the member it stands for.
    aliases: Vec<(DeclId, DeclId)>,
    /// The asserts that the braces of an import name, which run in any dialect.
    imported_asserts: FxHashSet<DeclId>,
    kept_defaults: Vec<binding::KeptDefault<'a>>,
}

/// A scope's part in the tree of instances.
#[derive(Default)]
pub(crate) struct Instance {
    /// What qualifies the names of its declarations: empty, or ending in a dot.
    pub prefix: String,
    /// The callee that it is, or is included in.
    pub owner: Option<CalleeId>,
    /// The file, other than the entry file, whose default instance it is or is included in.
    pub home: Option<DagId>,
    /// The file that it is an instance of.
    file: Option<DagId>,
    /// The default instances that it, or a dag of it, imports or includes.
    uses: Vec<files::Use>,
    /// The file or dag whose calls run it.
    called: Option<DagId>,
    depth: usize,
    /// Its own values and asserts, in source order.
    pub decls: Vec<DeclId>,
    includes: Vec<listing::Included>,
}

impl Modules<'_> {
    /// Whether the includes have passed their limit, after which nothing more is checked.
    pub fn exhausted(&self) -> bool {
        self.copied > MAX_COPIED
    }
}

impl<'a> Checker<'a> {
    /// Enters the dags among `decls` in the current scope.
    pub fn declare_dags(&mut self, decls: &'a [ast::Decl]) {
        let dags = decls.iter().filter_map(|decl| match &decl.kind {
            ast::DeclKind::Dag(dag) => Some((decl, dag)),
            _ => None,
        });
        for (decl, ast::DagDecl { name, decls }) in self.distinct("dag", dags, |dag| &dag.1.name) {
            let dag = Dag {
                name: &name.name,
                heading: name.span,
                decls,
                span: decl.span,
                parent: self.cx.scope,
                prototype: None,
                default: None,
            };
            let id = self.env.modules.dags.push(dag);
            self.scope().dags.insert(&name.name, Entry::new(Some(id), decl.visibility, name));
            if self.env.modules.seen.insert(decl.span) {
                self.env.modules.unchecked.push(id);
            }
        }
    }

    /// Queues the bodies of the dags that nothing has instantiated without bindings yet.
    pub fn declare_unchecked_dags(&mut self) {
        while !self.env.modules.unchecked.is_empty() {
            for dag in std::mem::take(&mut self.env.modules.unchecked) {
                self.prototype(dag);
            }
        }
    }

    fn prototype(&mut self, id: DagId) -> Option<(CalleeId, ScopeId)> {
        let dag = self.env.modules.dags[id];
        if dag.prototype.is_some() {
            return dag.prototype;
        }
        let depth = self.env.scopes[dag.parent].instance.depth + 1;
        let (callee, scope) = self.open_callee(id, depth, dag.heading)?;
        self.note_scope(dag.span, scope);
        self.env.modules.dags[id].prototype = Some((callee, scope));
        if dag.default.is_some() {
            self.share_unaffected_items(id, scope, &[]);
        }
        if let Some((index, _)) = self.declare_instance(id, scope).into_iter().next() {
            self.env.modules.required_index.insert(callee, index);
        }
        let required = self.required_params(id, scope).collect();
        self.env.modules.required_params.insert(callee, required);
        Some((callee, scope))
    }

    /// Makes an empty callee of a file or dag.
    fn open_callee(&mut self, id: DagId, depth: usize, span: Span) -> Option<(CalleeId, ScopeId)> {
        let (dag, callee) = (self.env.modules.dags[id], self.graph.callees.next_key());
        let instance = Instance {
            prefix: format!("{}.", dag.name),
            owner: Some(callee),
            file: dag.default.map(|_| id),
            called: Some(id),
            depth,
            ..Instance::default()
        };
        let scope = self.open_instance(id, instance, span)?;
        self.graph.callees.push(Callee { name: dag.name.to_owned(), ..Callee::default() });
        Some((callee, scope))
    }

    /// The instance of a file or dag that has no bindings.
    fn unbound_instance(&mut self, dag: DagId) -> Option<ScopeId> {
        self.env.modules.dags[dag].default.or_else(|| Some(self.prototype(dag)?.1))
    }

    /// The value `name` of `scope`, unless it is private. A scope's own params never are.
    fn visible(&self, scope: ScopeId, name: &str) -> Option<DeclId> {
        let (id, entry) =
            (self.env.scopes[scope].decl(name)?, &self.env.scopes[scope].values[name]);
        let own_param = self.graph[id].kind == DeclKind::Param && self.graph[id].span == entry.span;
        (own_param || entry.visibility != Visibility::Private).then_some(id)
    }

    /// Makes the empty scope of an instance, if the limits allow another.
    fn open_instance(&mut self, dag: DagId, instance: Instance, span: Span) -> Option<ScopeId> {
        let dag = self.env.modules.dags[dag];
        if self.env.modules.exhausted() {
            return None;
        } else if instance.depth.max(self.env.modules.open.len()) > MAX_NESTING {
            let help = format!("the limit is {MAX_NESTING} levels; no dag may lead back to itself");
            return self.fail(E001, span, "dags are nested too deeply", help);
        }
        let prefixes = instance.prefix.len() * dag.decls.len();
        self.env.modules.copied += dag.span.range().len() + prefixes + INSTANCE_BYTES;
        if self.env.modules.exhausted() {
            let help = format!(
                "each include copies its dag, and the limit is {} MiB of source in all",
                MAX_COPIED >> 20
            );
            return self.fail(E001, span, "the includes expand to too large a model", help);
        }
        Some(self.env.scopes.push(Scope { instance, ..Scope::inside(dag.parent) }))
    }

    /// Declares the body of `dag` in `scope`, and gives the required indexes that stay unbound.
    fn declare_instance(&mut self, dag: DagId, scope: ScopeId) -> Vec<(String, Span)> {
        let (dag, unbound) = (self.env.modules.dags[dag], self.graph.unbound_indexes.len());
        self.env.modules.open.push(dag.span);
        self.declare(scope, dag.decls);
        self.env.modules.open.pop();
        self.graph.unbound_indexes.split_off(unbound)
    }

    /// The params without a default in `scope`, an instance of `dag`.
    fn required_params(&self, dag: DagId, scope: ScopeId) -> impl Iterator<Item = DeclId> {
        self.env.modules.dags[dag].decls.iter().filter_map(move |decl| match &decl.kind {
            ast::DeclKind::Value(value) if value.value.is_none() => {
                self.env.scopes[scope].decl(&value.name.name)
            }
            _ => None,
        })
    }

    /// Runs `work` as if it stood at the top level of `scope`.
    fn inside<T>(&mut self, scope: ScopeId, work: impl FnOnce(&mut Self) -> T) -> T {
        self.within(Context::new(scope), work)
    }

    /// Enters the name of an instance or an import, unless it is taken.
    fn define_qualifier(&mut self, name: &'a ast::Ident, qualifier: Option<Qualifier>) {
        if self.scope().qualifiers.contains_key(name.name.as_str()) {
            let message = format!("there is already an instance or import named `{}`", name.name);
            return self.error(M005, name.span, message, "give one of them a name with `as`");
        }
        let entry = Entry::new(qualifier, Visibility::Private, name);
        self.scope().qualifiers.insert(&name.name, entry);
    }

    fn private<T>(&mut self, name: &ast::Ident) -> Option<T> {
        let message = format!("`{}` is private", name.name);
        self.fail(V001, name.span, message, "mark its declaration as `pub`")
    }

    fn unknown_dag<T>(&mut self, code: Code, name: &ast::Ident) -> Option<T> {
        let help = self.hint_in(|s| &s.dags, &name.name, "declare it with `dag`");
        self.fail(code, name.span, format!("unknown dag `{}`", name.name), help)
    }
}

/// The name that an include or an import goes by.
fn local_name<'a>(path: &'a ast::Path, selection: &'a ast::Selection) -> &'a ast::Ident {
    match selection {
        ast::Selection::Alias(alias) => alias,
        ast::Selection::Whole | ast::Selection::Items(_) => path.last(),
    }
}

/// The visibility that `item` gets from the include or import `decl`.
fn item_visibility(decl: &ast::Decl, item: &ast::Item) -> Visibility {
    if item.is_pub { Visibility::Pub } else { decl.visibility }
}
