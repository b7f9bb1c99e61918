//! Paths, `import`, and the items that braces take from another scope.

use gcl_syntax::ast::{self, Marker, Selection, Visibility};

use super::{DagId, Qualifier, item_visibility, local_name};
use crate::checker::Checker;
use crate::graph::DeclKind;
use crate::scope::{Entry, Namespace, Scope, ScopeId, Value};

/// What a path names.
#[derive(Clone, Copy)]
pub(super) enum Target {
    File(ScopeId),
    Dag(DagId),
}

type SelectMut<'a, T> = for<'s> fn(&'s mut Scope<'a>) -> &'s mut Namespace<'a, T>;

/// One name to take from another scope.
#[derive(Clone, Copy)]
pub(super) struct Transfer<'a> {
    pub from: ScopeId,
    pub item: &'a ast::Item,
    pub visibility: Visibility,
}

impl<'a> Checker<'a> {
    /// Resolves an absolute path: a file, then dags inside one another.
    pub(super) fn target(&mut self, path: &ast::Path) -> Option<Target> {
        let first = path.first();
        let Some(&file) = self.modules.files.get(&first.name) else {
            if matches!(first.name.as_str(), "std" | "graphcal") {
                let message = format!("paths under `{}` are reserved", first.name);
                return self.fail("M014", path.span(), message, "name a file of your own");
            }
            let help = "a file outside a package can name only itself, by its stem";
            return self.fail("M017", path.span(), format!("`{path}` is not in this file"), help);
        };
        path.segments[1..].iter().try_fold(Target::File(file), |outer, name| {
            let scope = self.scope_of(outer)?;
            match self.scopes[scope].dags.get(name.name.as_str()) {
                Some(entry) => entry.meaning.map(Target::Dag),
                None => self.inside(scope, |this| this.unknown_dag("M002", name)),
            }
        })
    }

    fn scope_of(&mut self, target: Target) -> Option<ScopeId> {
        match target {
            Target::File(scope) => Some(scope),
            Target::Dag(dag) => self.prototype(dag).map(|prototype| prototype.1),
        }
    }

    /// Whether an import reaches into the dags of the current scope. It must then wait for the
    /// scope's own declarations, which those dags can see.
    pub fn imports_own_dag(&self, import: &ast::Import) -> bool {
        self.modules.files.get(&import.path.first().name) == Some(&self.cx.scope)
    }

    pub fn import(&mut self, decl: &ast::Decl, import: &'a ast::Import) {
        let mut from = self.target(&import.path).and_then(|target| self.scope_of(target));
        if from == Some(self.cx.scope) {
            let message = format!("`{}` imports itself", import.path);
            from = self.fail("M001", import.path.span(), message, "remove this import");
        }
        let Selection::Items(items) = &import.selection else {
            let name = local_name(&import.path, &import.selection);
            self.define_qualifier(name, from.map(Qualifier::Import));
            return from.into_iter().for_each(|from| self.take_public_types(from, decl.visibility));
        };
        for item in items {
            let visibility = item_visibility(decl, item);
            let transfer = from.map(|from| Transfer { from, item, visibility });
            if transfer.and_then(|transfer| self.import_item(transfer, &import.path)).is_none() {
                self.poison(item);
            }
        }
    }

    fn import_item(&mut self, transfer: Transfer<'a>, path: &ast::Path) -> Option<()> {
        let Transfer { from, item, visibility } = transfer;
        let (scope, name) = (&self.scopes[from], &item.name);
        let Some(id) = scope.decl(&name.name).filter(|_| item.marker.is_none()) else {
            return match self.take_item(transfer, path)? {
                Visibility::Private => self.private(name),
                Visibility::Pub | Visibility::PubBind => Some(()),
            };
        };
        if matches!(self.graph[id].kind, DeclKind::Param | DeclKind::Node) {
            let message = format!("`{}` is not a const, so it cannot be imported", name.name);
            let help = "pass it to a param, or take it from an `include`";
            return self.fail("M020", name.span, message, help);
        } else if scope.values[name.name.as_str()].visibility == Visibility::Private {
            return self.private(name);
        }
        self.define_value(item.alias.as_ref().unwrap_or(name), visibility, Value::Decl(id));
        Some(())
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
            let scope = &self.scopes[from];
            let help = if scope.types.contains_key(name) {
                format!("a type is taken as `type {name}`")
            } else {
                let known = (scope.values.keys().chain(scope.dims.keys()))
                    .chain(scope.units.keys().chain(scope.indexes.keys()).chain(scope.dags.keys()));
                self.hint(name, known.copied(), "name something that it declares")
            };
            self.fail("M003", item.name.span, format!("`{path}` has no item `{name}`"), help)
        })
    }

    /// Copies one entry, unless the current scope has its own of that name.
    fn take<T: Clone>(
        &mut self,
        select: SelectMut<'a, T>,
        Transfer { from, item, visibility }: Transfer<'a>,
    ) -> Option<Visibility> {
        let entry = select(&mut self.scopes[from]).get(item.name.name.as_str())?.clone();
        let name = item.alias.as_ref().unwrap_or(&item.name);
        let taken = Entry { imported: true, ..Entry::new(entry.meaning, visibility, name) };
        select(self.scope()).entry(&name.name).or_insert(taken);
        Some(entry.visibility)
    }

    fn take_constructors(&mut self, from: ScopeId, ty: &str, visibility: Visibility) {
        let Some(template) = self.scopes[from].types.get(ty).and_then(|entry| entry.meaning) else {
            return;
        };
        for (tag, (name, _)) in (0..).zip(self.unions.templates[template].constructors.clone()) {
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
        let mut public = select(&mut self.scopes[from]).clone();
        public.retain(|_, entry| entry.visibility != Visibility::Private);
        let names = public.keys().copied().collect();
        for (name, entry) in public {
            select(self.scope()).entry(name).or_insert(Entry {
                visibility,
                imported: true,
                ..entry
            });
        }
        names
    }
}
