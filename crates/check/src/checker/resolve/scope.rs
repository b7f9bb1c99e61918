//! Scopes: the namespaces of one instance of a file or dag.
//!
//! Names are also looked up in the parent, except those of consts, params, nodes and asserts. An
//! entry holds what its name means *in this instance*, so a binding is just a different entry.

use cranelift_entity::entity_impl;
use gcl_graph::DeclId;
use gcl_graph::dim::DimId;
use gcl_graph::types::{IndexId, TypeId};
use gcl_syntax::ast::{Ident, Visibility};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use crate::checker::Checker;
use crate::checker::resolve::modules::{DagId, Instance, Qualifier};
use crate::checker::resolve::unions::TemplateId;
use crate::checker::resolve::units::Unit;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ScopeId(u32);
entity_impl!(ScopeId);

#[derive(Default)]
pub(crate) struct Scope<'a> {
    pub parent: Option<ScopeId>,
    pub values: Namespace<'a, Value>,
    pub dims: Namespace<'a, DimId>,
    pub units: Namespace<'a, Unit>,
    pub indexes: Namespace<'a, IndexId>,
    pub types: Namespace<'a, TemplateId>,
    /// Types that an include binds to something other than a declared `type`, such as `Int`.
    pub stand_ins: Namespace<'a, TypeId>,
    pub dags: Namespace<'a, DagId>,
    pub qualifiers: Namespace<'a, Qualifier>,
    pub instance: Instance,
}

pub(crate) type Namespace<'a, T> = FxHashMap<&'a str, Entry<T>>;

/// Picks one namespace of a scope.
pub(crate) type Select<'a, T> = for<'s> fn(&'s Scope<'a>) -> &'s Namespace<'a, T>;

#[derive(Clone)]
pub(crate) struct Entry<T> {
    /// `None` if the declaration had an error.
    pub meaning: Option<T>,
    pub visibility: Visibility,
    pub span: Span,
    /// Whether it came from another scope, so that a declaration here may shadow it.
    pub imported: bool,
    /// Whether an include put it in place of the scope's own declaration.
    pub bound: bool,
}

impl<T> Entry<T> {
    pub fn new(meaning: Option<T>, visibility: Visibility, name: &Ident) -> Self {
        Entry { meaning, visibility, span: name.span, imported: false, bound: false }
    }

    pub fn bound(meaning: T, visibility: Visibility, name: &Ident) -> Self {
        Entry { bound: true, ..Entry::new(Some(meaning), visibility, name) }
    }
}

/// What a name in the value namespace means.
#[derive(Clone, Copy)]
pub(crate) enum Value {
    Decl(DeclId),
    Constructor(TemplateId, u32),
}

impl Scope<'_> {
    pub fn inside(parent: ScopeId) -> Self {
        Scope { parent: Some(parent), ..Scope::default() }
    }

    /// The const, param, node or assert that `name` means here.
    pub fn decl(&self, name: &str) -> Option<DeclId> {
        match self.values.get(name)?.meaning? {
            Value::Decl(id) => Some(id),
            Value::Constructor(..) => None,
        }
    }
}

impl<'a> Checker<'a> {
    /// The current scope.
    pub fn scope(&mut self) -> &mut Scope<'a> {
        &mut self.env.scopes[self.cx.scope]
    }

    /// The current scope and its ancestors, innermost first.
    pub fn scope_chain(&self) -> impl Iterator<Item = &Scope<'a>> {
        let parent = |scope: &&Scope<'a>| scope.parent.map(|parent| &self.env.scopes[parent]);
        std::iter::successors(Some(&self.env.scopes[self.cx.scope]), parent)
    }

    /// The innermost entry of a type-level name.
    pub fn find<T>(&self, select: Select<'a, T>, name: &str) -> Option<&Entry<T>> {
        let found = self.scope_chain().find_map(|scope| select(scope).get(name));
        found.or_else(|| self.find_joined(select, name))
    }

    pub fn find_value(&self, name: &str) -> Option<Value> {
        if let Some(entry) = self.env.scopes[self.cx.scope].values.get(name) {
            return entry.meaning;
        }
        let mut outer = self.scope_chain().filter_map(|scope| scope.values.get(name)?.meaning);
        let is_constructor = |value: &Value| matches!(value, Value::Constructor(..));
        (outer.find(is_constructor))
            .or_else(|| self.find_joined(|s| &s.values, name)?.meaning.filter(is_constructor))
    }

    /// Looks up a dimension, index or type that a signature names, enforcing that a public
    /// signature names nothing private. The outer `None` means that the name is unknown.
    pub fn mention<T: Copy>(&mut self, select: Select<'a, T>, name: &Ident) -> Option<Option<T>> {
        let own = select(&self.env.scopes[self.cx.scope]).get(name.name.as_str());
        if let Some(public) = self.cx.public
            && !self.env.wrongly_public.contains(&public.span)
            && own.is_some_and(|entry| entry.visibility == Visibility::Private && !entry.imported)
        {
            let message = format!("public `{}` names the private `{}`", public.name, name.name);
            let help = format!("mark `{}` as `pub`, or make `{}` private", name.name, public.name);
            self.error(V003, name.span, message, help);
        }
        self.lookup(select, name).map(|entry| entry.meaning)
    }

    /// A hint for an unknown name of a namespace: the nearest name, or else `fallback`.
    pub fn hint_in<T: 'a>(&self, select: Select<'a, T>, name: &str, fallback: &str) -> String {
        self.errors.hint(
            name,
            self.scope_chain().flat_map(|scope| select(scope).keys().copied()),
            fallback,
        )
    }

    /// Keeps the first of the items that share a name, and reports the others.
    pub fn distinct<'n, T>(
        &mut self,
        what: &str,
        items: impl IntoIterator<Item = T>,
        name: impl Fn(&T) -> &'n Ident,
    ) -> Vec<T> {
        let mut seen: FxHashMap<&str, Span> = FxHashMap::default();
        let keep = |item: &T| {
            let name = name(item);
            let first = seen.get(name.name.as_str()).copied();
            match first {
                Some(first) if name.name != "_" => self.duplicate(what, name, first),
                _ => {
                    seen.insert(&name.name, name.span);
                    return true;
                }
            }
            false
        };
        items.into_iter().filter(keep).collect()
    }

    /// Enters a name in the value namespace; `false` if it was taken.
    pub fn define_value(&mut self, name: &'a Ident, visibility: Visibility, value: Value) -> bool {
        let taken = self.scope().values.get(name.name.as_str()).filter(|entry| !entry.imported);
        if let Some(first) = taken.map(|entry| entry.span) {
            self.duplicate("name", name, first);
            return false;
        }
        self.scope().values.insert(&name.name, Entry::new(Some(value), visibility, name));
        true
    }

    /// Enforces that an item without a definition can be bound by an includer.
    pub fn require_bindable(&mut self, what: &str, name: &Ident, visibility: Visibility) {
        if visibility != Visibility::PubBind {
            let message = format!("required {what} `{}` must be `pub(bind)`", name.name);
            let help = "write `pub(bind)` before it, or give it a definition";
            self.error(V002, name.span, message, help);
        }
    }
}
