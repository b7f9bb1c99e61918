//! The bindings of an include.
//!
//! A bound index, type or dimension is entered in the instance's scope before anything else, and
//! its own declaration is then left out. So substitution is ordinary name lookup.

use gcl_runtime::time::Scale;
use gcl_syntax::Span;
use gcl_syntax::ast::{self, IndexDef, Visibility};
use rustc_hash::FxHashMap;

use super::DagId;
use crate::checker::{Checker, all};
use crate::decl::PendingDecl;
use crate::graph::{DeclKind, ExprId, ExprKind};
use crate::names::Kind;
use crate::report::list;
use crate::scope::{Entry, ScopeId, Value};
use crate::types::{IndexId, IndexKind, Type, TypeId};

/// A param that keeps its default in an instance whose indexes or types are rebound.
pub(super) struct KeptDefault<'a> {
    pending: PendingDecl<'a>,
    dag: DagId,
    rebound: Vec<&'a ast::Ident>,
}

impl<'a> Checker<'a> {
    /// Declares the body of `dag` in `scope` under the bindings of `include`.
    pub(super) fn bind_and_declare(
        &mut self,
        dag: DagId,
        scope: ScopeId,
        include: &'a ast::Include,
    ) -> Option<()> {
        let (mut params, mut rebound) = (Vec::new(), Vec::new());
        let targets = bindable_targets(self.modules.dags[dag].decls);
        let bindings = self.distinct("binding", &include.bindings, |binding| &binding.name);
        all(bindings.into_iter().map(|binding| {
            let Some(decl) = targets.get(binding.name.name.as_str()) else {
                params.push(binding);
                return Some(());
            };
            rebound.push(&binding.name);
            self.bind_item(scope, decl, binding)
        }))?;
        self.share_unaffected_items(dag, scope, &rebound);
        let first = self.pending.len();
        let unbound = self.declare_instance(dag, scope);
        self.check_range_dimensions(scope, &targets, &rebound);
        let supplied = all(params.into_iter().map(|ast::Binding { name, value, .. }| {
            let target = self.scopes[scope].decl(&name.name);
            if target.is_some_and(|id| self.graph[id].kind != DeclKind::Param) {
                let help = "only params, indexes, types and dimensions can be bound";
                return self.fail("M010", name.span, format!("`{}` is no param", name.name), help);
            }
            Some((self.member(scope, name, DeclKind::Param, "M009", &include.path)?, value))
        }));
        let complete = supplied.is_some();
        let supplied: FxHashMap<_, _> = supplied.into_iter().flatten().collect();
        for mut pending in self.pending.split_off(first) {
            let is_param = pending.scope == scope && self.graph[pending.id].kind == DeclKind::Param;
            if let Some(&value) = supplied.get(&pending.id) {
                self.graph.decls[pending.id].bound = true;
                pending.supplied = Some((self.cx.scope, value));
            } else if is_param && !rebound.is_empty() {
                let kept = KeptDefault { pending, dag, rebound: rebound.clone() };
                self.modules.kept_defaults.push(kept);
                continue;
            }
            self.pending.push(pending);
        }
        let params = self.required_params(dag, scope).filter(|id| !supplied.contains_key(id));
        let indexes = unbound.iter().map(|index| &index.0);
        let missing = list(indexes.chain(params.map(|id| &self.graph[id].name)));
        if complete && !missing.is_empty() {
            let message = format!("this include of `{}` does not bind {missing}", include.path);
            let help = "bind every param and index that has no default";
            self.error("O003", include.path.span(), message, help);
        }
        Some(())
    }

    /// Enters in `scope` the replacement of the index, type or dimension `decl`.
    fn bind_item(
        &mut self,
        scope: ScopeId,
        decl: &'a ast::Decl,
        binding: &'a ast::Binding,
    ) -> Option<()> {
        let written = match &binding.value.kind {
            ast::ExprKind::Name(path) => path.as_ident(),
            _ => None,
        };
        let Some(written) = written else {
            let message = format!("`{}` must be bound to a name", binding.name.name);
            let help = "declare the replacement, and write its name here";
            return self.fail("M016", binding.value.span, message, help);
        };
        if let Some(declared) = bindable_name(decl) {
            self.note_binding(&binding.name, declared, written);
        }
        // Errors about the replacement point at the binding.
        let (name, visibility) = (binding.name.name.as_str(), decl.visibility);
        match &decl.kind {
            ast::DeclKind::Index(index) => {
                let index = self.replacement_index(index, written)?;
                self.scopes[scope].indexes.insert(name, Entry::bound(index, visibility, written));
            }
            ast::DeclKind::Type(ty) => self.bind_type(scope, ty, visibility, written)?,
            _ => {
                let Some(entry) = self.lookup(|s| &s.dims, written) else {
                    let help = self.hint_in(|s| &s.dims, &written.name, "name a dimension");
                    let message = format!("unknown dimension `{}`", written.name);
                    return self.fail("D004", written.span, message, help);
                };
                let entry = Entry::bound(entry.meaning?, visibility, written);
                self.scopes[scope].dims.insert(name, entry);
            }
        }
        Some(())
    }

    fn replacement_index(
        &mut self,
        decl: &ast::IndexDecl,
        written: &ast::Ident,
    ) -> Option<IndexId> {
        let Some(entry) = self.lookup(|s| &s.indexes, written) else {
            let help = self.hint_in(|s| &s.indexes, &written.name, "name an index");
            return self.fail(
                "M017",
                written.span,
                format!("`{}` is no index", written.name),
                help,
            );
        };
        let index = entry.meaning?;
        let named = matches!(decl.def, IndexDef::Labels(_) | IndexDef::Required(None));
        if named != self.has_labels(index) {
            let kind = if named { "named" } else { "range" };
            let message =
                format!("`{}` is a {kind} index, but `{}` is not", decl.name.name, written.name);
            return self.fail("M018", written.span, message, format!("bind it to a {kind} index"));
        }
        Some(index)
    }

    fn bind_type(
        &mut self,
        scope: ScopeId,
        decl: &'a ast::TypeDecl,
        visibility: Visibility,
        written: &ast::Ident,
    ) -> Option<()> {
        let Some(entry) = self.lookup(|s| &s.types, written) else {
            if let Some(ty) = self.undeclared_type(written) {
                let (scope, name) = (&mut self.scopes[scope], decl.name.name.as_str());
                scope.stand_ins.insert(name, Entry::bound(ty, visibility, written));
                if let Type::Scalar(dim) = self.graph.types[ty] {
                    scope.dims.insert(name, Entry::bound(dim, visibility, written));
                }
                return Some(());
            }
            let help = self.hint_in(|s| &s.types, &written.name, "name a declared `type`");
            return self.fail(
                "S002",
                written.span,
                format!("unknown type `{}`", written.name),
                help,
            );
        };
        let template = entry.meaning?;
        let (scope, name) = (&mut self.scopes[scope], decl.name.name.as_str());
        scope.types.insert(name, Entry::bound(template, visibility, written));
        let constructors = &self.unions.templates[template].constructors;
        let mut define = |name, tag| {
            let entry = Entry::bound(Value::Constructor(template, tag), visibility, written);
            scope.values.insert(name, Entry { imported: true, ..entry });
        };
        (0..).zip(constructors).for_each(|(tag, one)| define(one.0.name.as_str(), tag));
        if constructors.len() == 1 {
            define(name, 0);
        }
        Some(())
    }

    /// The type that `name` means, if that is no declared `type`.
    fn undeclared_type(&mut self, name: &ast::Ident) -> Option<TypeId> {
        if let Some(entry) = self.lookup(|s| &s.stand_ins, name) {
            return entry.meaning;
        }
        let ty = match name.name.as_str() {
            "Int" => TypeId::INT,
            "Bool" => TypeId::BOOL,
            "Datetime" => self.graph.types.intern(Type::Datetime(Scale::Utc)),
            _ => return self.lookup(|s| &s.dims, name)?.meaning.map(|dim| self.scalar(dim)),
        };
        self.note_builtin(name, Kind::Type);
        Some(ty)
    }

    /// Compares each required range with its replacement, once the instance has its dimensions.
    fn check_range_dimensions(
        &mut self,
        scope: ScopeId,
        targets: &FxHashMap<&str, &'a ast::Decl>,
        rebound: &[&ast::Ident],
    ) {
        for ast::Ident { name, .. } in rebound {
            if let ast::DeclKind::Index(decl) = &targets[name.as_str()].kind
                && let IndexDef::Required(Some(product)) = &decl.def
                && let Some(wanted) = self.inside(scope, |this| this.dimension(product))
                && let Entry { meaning: Some(index), span, .. } =
                    self.scopes[scope].indexes[name.as_str()]
                && let IndexKind::Range(range) = &self.graph.types[index].kind
                && range.dim != wanted
            {
                let found = range.dim;
                let sides = [(product.span, self.scalar(wanted)), (span, self.scalar(found))];
                let message = |a: &str, b: &str| format!("`{name}` runs over {a}, not over {b}");
                self.mismatch::<()>("I009", message, sides[0], sides[1]);
            }
        }
    }

    /// The declarations whose bodies are yet to be checked, kept defaults among them.
    pub fn waiting(&mut self) -> impl Iterator<Item = &mut PendingDecl<'a>> {
        let kept = self.modules.kept_defaults.iter_mut().map(|kept| &mut kept.pending);
        self.pending.iter_mut().chain(kept)
    }

    /// Queues the kept defaults that survive their instance's bindings, and reports the others.
    /// What a default mentions is read from the prototype, whose bodies must have been checked.
    pub fn queue_kept_defaults(&mut self) {
        for kept in std::mem::take(&mut self.modules.kept_defaults) {
            let Some(prototype) = self.unbound_instance(kept.dag) else { continue };
            let name = self.graph[kept.pending.id].name.clone();
            let default = self.scopes[prototype].decl(&name).and_then(|id| self.graph[id].body);
            let broken: Option<(&str, Span)> = default.and_then(|default| {
                let mut items = kept.rebound.iter();
                let item = items.find(|item| self.spells_out(default, prototype, &item.name))?;
                Some((item.name.as_str(), item.span))
            });
            match broken {
                None => self.pending.push(kept.pending),
                Some((item, span)) => {
                    let message =
                        format!("the default of `{name}` is written for another `{item}`");
                    self.error("V005", span, message, format!("bind `{name}` as well"));
                }
            }
        }
    }

    /// Whether `root` uses labels, constructors or fields of the index or type `item` of `scope`.
    fn spells_out(&self, root: ExprId, scope: ScopeId, item: &str) -> bool {
        let (graph, scope) = (&self.graph, &self.scopes[scope]);
        let index = scope.indexes.get(item).and_then(|entry| entry.meaning);
        let template = scope.types.get(item).and_then(|entry| entry.meaning);
        let mut stack = vec![root];
        while let Some(id) = stack.pop() {
            let kind = &graph[id].kind;
            kind.for_each_child(|child| stack.push(child));
            let subject = match *kind {
                ExprKind::Key(_) | ExprKind::Elements(_) | ExprKind::Construct { .. } => id,
                ExprKind::Field { base: of, .. } | ExprKind::Match { scrutinee: of, .. } => of,
                _ => continue,
            };
            let found = match graph.types[graph[subject].ty] {
                Type::Key(axis) | Type::Indexed(axis, _) => Some(axis) == index,
                Type::Union(union) => {
                    self.unions.origins.get(&union).is_some_and(|origin| Some(origin.0) == template)
                }
                _ => false,
            };
            if found {
                return true;
            }
        }
        false
    }
}

/// The indexes, types and dimensions among `decls`, by name.
fn bindable_targets(decls: &[ast::Decl]) -> FxHashMap<&str, &ast::Decl> {
    decls.iter().filter_map(|decl| Some((bindable_name(decl)?.name.as_str(), decl))).collect()
}

fn bindable_name(decl: &ast::Decl) -> Option<&ast::Ident> {
    match &decl.kind {
        ast::DeclKind::Index(ast::IndexDecl { name, .. })
        | ast::DeclKind::Type(ast::TypeDecl { name, .. })
        | ast::DeclKind::Dim(ast::DimDecl { name, .. }) => Some(name),
        _ => None,
    }
}
