//! `import`, and the items that braces take from another scope.

use gcl_graph::DeclKind;
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, Marker, Selection, Visibility};

use super::listing::Origin;
use super::{Qualifier, item_visibility, local_name};
use crate::checker::Checker;
use crate::checker::resolve::scope::{Entry, Namespace, Scope, ScopeId, Value};

type SelectMut<'a, T> = for<'s> fn(&'s mut Scope<'a>) -> &'s mut Namespace<'a, T>;

/// One name to take from another scope.
#[derive(Clone, Copy)]
pub(super) struct Transfer<'a> {
    pub from: ScopeId,
    pub item: &'a ast::Item,
    pub visibility: Visibility,
}

impl<'a> Checker<'a> {
    pub fn import(&mut self, decl: &ast::Decl, import: &'a ast::Import) {
        let mut from = self.imported_scope(&import.path);
        if from == Some(self.cx.scope) {
            let message = format!("`{}` imports itself", import.path);
            from = self.fail(M001, import.path.span(), message, "remove this import");
        }
        let name = local_name(&import.path, &import.selection);
        self.note_use(&import.path, name, Origin::Import);
        let Selection::Items(items) = &import.selection else {
            self.define_qualifier(name, from.map(Qualifier::Import));
            let Some(from) = from else { return };
            self.take_public_types(from, decl.visibility);
            self.list_visible(from, name, Origin::Import);
            if decl.visibility != Visibility::Private {
                self.reexport(from, |kind| matches!(kind, DeclKind::Const | DeclKind::Assert));
            }
            return;
        };
        for item in items {
            self.check_item_attributes(item, None);
            let visibility = item_visibility(decl, item);
            let transfer = from.map(|from| Transfer { from, item, visibility });
            if transfer
                .and_then(|transfer| self.take_visible(transfer, &import.path, Origin::Import))
                .is_none()
            {
                self.poison(item);
            }
        }
    }

    /// Takes one item of an import or of a shared instance.
    pub(super) fn take_visible(
        &mut self,
        transfer: Transfer<'a>,
        path: &ast::Path,
        origin: Origin,
    ) -> Option<()> {
        let Transfer { from, item, visibility } = transfer;
        self.note_item(from, item);
        let (name, local) = (&item.name, item.alias.as_ref().unwrap_or(&item.name));
        let Some(mut id) = self.env.scopes[from].decl(&name.name).filter(|_| item.marker.is_none())
        else {
            return match self.take_item(transfer, path)? {
                Visibility::Private => self.private(name),
                Visibility::Pub | Visibility::PubBind => Some(()),
            };
        };
        let varies = matches!(self.graph[id].kind, DeclKind::Param | DeclKind::Node);
        if varies && origin == Origin::Import {
            let message = format!("`{}` is not a const, so it cannot be imported", name.name);
            let help = "pass it to a param, or take it from an `include`";
            return self.fail(M020, name.span, message, help);
        } else if self.visible(from, &name.name).is_none() {
            return self.private(name);
        } else if varies && self.scope().instance.owner.is_some() {
            // A call can give only what its dag owns.
            id = self.alias(&local.name, id, local.span);
        }
        if self.graph[id].kind == DeclKind::Assert {
            self.env.modules.imported_asserts.insert(id);
        }
        self.list_selected(id, local, origin);
        self.define_value(local, visibility, Value::Decl(id));
        Some(())
    }

    /// Makes the public dags of `from`, and its public values of some kinds, public here too.
    pub(super) fn reexport(&mut self, from: ScopeId, wanted: impl Fn(DeclKind) -> bool) {
        self.take_public(|s| &mut s.dags, from, Visibility::Pub);
        for (name, entry) in self.env.scopes[from].values.clone() {
            if let Some(Value::Decl(id)) = entry.meaning
                && entry.visibility != Visibility::Private
                && wanted(self.graph[id].kind)
            {
                self.scope().values.entry(name).or_insert(Entry { imported: true, ..entry });
            }
        }
    }

    /// Marks an item that could not be taken, so that its uses are not errors too.
    pub(super) fn poison(&mut self, item: &'a ast::Item) {
        let name = item.alias.as_ref().unwrap_or(&item.name);
        let entry = Entry::new(None, Visibility::Pub, name);
        self.scope().values.entry(&name.name).or_insert(entry);
    }

    /// Takes an item that is no declaration of a value, and gives its visibility at home.
    pub(super) fn take_item(
        &mut self,
        transfer: Transfer<'a>,
        path: &ast::Path,
    ) -> Option<Visibility> {
        let Transfer { from, item, visibility } = transfer;
        let name = item.name.name.as_str();
        let found = match item.marker {
            Some(Marker::Type) => {
                self.take_constructors(from, name, visibility);
                self.take(|s| &mut s.types, transfer)
            }
            Some(Marker::Dim) => self.take(|s| &mut s.dims, transfer),
            Some(Marker::Unit) => self.take(|s| &mut s.units, transfer),
            Some(Marker::Index) => self.take(|s| &mut s.indexes, transfer),
            None => [
                self.take(|s| &mut s.values, transfer),
                self.take(|s| &mut s.dims, transfer),
                self.take(|s| &mut s.units, transfer),
                self.take(|s| &mut s.indexes, transfer),
                self.take(|s| &mut s.dags, transfer),
            ]
            .into_iter()
            .flatten()
            .next(),
        };
        found.or_else(|| {
            let scope = &self.env.scopes[from];
            let help = if scope.types.contains_key(name) {
                format!("a type is taken as `type {name}`")
            } else {
                let known = (scope.values.keys().chain(scope.dims.keys()))
                    .chain(scope.units.keys().chain(scope.indexes.keys()).chain(scope.dags.keys()));
                self.errors.hint(name, known.copied(), "name something that it declares")
            };
            self.fail(M003, item.name.span, format!("`{path}` has no item `{name}`"), help)
        })
    }

    /// Copies one entry, unless the current scope has its own of that name.
    fn take<T: Clone>(
        &mut self,
        select: SelectMut<'a, T>,
        Transfer { from, item, visibility }: Transfer<'a>,
    ) -> Option<Visibility> {
        let entry = select(&mut self.env.scopes[from]).get(item.name.name.as_str())?.clone();
        let name = item.alias.as_ref().unwrap_or(&item.name);
        let taken = Entry { imported: true, ..Entry::new(entry.meaning, visibility, name) };
        let namespace = select(self.scope());
        // An item named in braces wins over one that a whole import brought.
        if namespace.get(name.name.as_str()).is_none_or(|old| old.imported) {
            namespace.insert(&name.name, taken);
        }
        Some(entry.visibility)
    }

    fn take_constructors(&mut self, from: ScopeId, ty: &str, visibility: Visibility) {
        let Some(template) = self.env.scopes[from].types.get(ty).and_then(|entry| entry.meaning)
        else {
            return;
        };
        for (tag, (name, _)) in (0..).zip(self.env.unions.templates[template].constructors.clone())
        {
            let entry = Entry::new(Some(Value::Constructor(template, tag)), visibility, name);
            self.scope().values.entry(&name.name).or_insert(Entry { imported: true, ..entry });
        }
    }

    /// Takes every public dimension, unit, index and type of `from`.
    pub(super) fn take_public_types(&mut self, from: ScopeId, visibility: Visibility) {
        self.take_public(|s| &mut s.dims, from, visibility);
        self.take_public(|s| &mut s.units, from, visibility);
        self.take_public(|s| &mut s.indexes, from, visibility);
        for name in self.take_public(|s| &mut s.types, from, visibility) {
            self.take_constructors(from, name, visibility);
        }
    }

    fn take_public<T: Clone>(
        &mut self,
        select: SelectMut<'a, T>,
        from: ScopeId,
        visibility: Visibility,
    ) -> Vec<&'a str> {
        let mut public = select(&mut self.env.scopes[from]).clone();
        public.retain(|_, entry| entry.visibility != Visibility::Private);
        let names = public.keys().copied().collect();
        for (name, entry) in public {
            let here = select(self.scope()).entry(name);
            let here = here.or_insert(Entry { visibility, imported: true, bound: false, ..entry });
            if here.imported && here.span == entry.span && visibility != Visibility::Private {
                here.visibility = visibility;
            }
        }
        names
    }
}
