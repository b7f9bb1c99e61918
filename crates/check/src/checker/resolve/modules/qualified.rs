//! Dimensions, units, indexes, types and constructors named through an import or an instance.
//!
//! `lib::Tank` and `lib.Tank` are joined into one name, with a dot in it and the place of `Tank`.
//! [`Checker::find`] looks such a name up in the module, so no other lookup needs a second form.

use std::borrow::Cow;

use gcl_syntax::Code::*;
use gcl_syntax::ast::{Ident, Path, Separator, Visibility};

use crate::checker::Checker;
use crate::checker::resolve::scope::{Entry, Scope, Select};

impl<'a> Checker<'a> {
    /// The scope that a joined name looks into, and the name there.
    pub fn split_joined<'n>(&self, name: &'n str) -> Option<(&Scope<'a>, &'n str)> {
        let (module, member) = name.split_once('.')?;
        Some((&self.env.scopes[self.find(|s| &s.qualifiers, module)?.meaning?.scope()], member))
    }

    /// The public entry of a joined name.
    pub fn find_joined<T>(&self, select: Select<'a, T>, name: &str) -> Option<&Entry<T>> {
        let (scope, member) = self.split_joined(name)?;
        select(scope).get(member).filter(|entry| entry.visibility != Visibility::Private)
    }

    /// `segments` with the first two joined, if the first is an import or an instance.
    pub fn join_segments(&self, segments: &[Ident]) -> Option<Vec<Ident>> {
        let [module, member, rest @ ..] = segments else { return None };
        self.lookup(|s| &s.qualifiers, module)?;
        let joined = Ident { name: format!("{}.{}", module.name, member.name), span: member.span };
        Some(std::iter::once(joined).chain(rest.iter().cloned()).collect())
    }

    /// A label or constructor, with its module joined to what follows. Before `.` or `#`, an index,
    /// type or local wins over a module of the same name.
    pub fn join_module<'p>(&self, path: &'p Path) -> Cow<'p, Path> {
        let first = path.first().name.as_str();
        let may_be_module = match path.separators.first() {
            None | Some(Separator::Hash) => false,
            Some(Separator::Colons) => true,
            Some(Separator::Dot) => {
                self.find(|s| &s.indexes, first).is_none()
                    && self.find(|s| &s.types, first).is_none()
                    && self.cx.locals.find(first).is_none()
            }
        };
        match may_be_module.then(|| self.join_segments(&path.segments)).flatten() {
            Some(segments) => {
                Cow::Owned(Path { segments, separators: path.separators[1..].into() })
            }
            None => Cow::Borrowed(path),
        }
    }

    /// The one name of a dimension, unit, index or type, which a module may qualify.
    pub fn item_name(&mut self, path: &Path) -> Option<Ident> {
        let [module, member] = path.segments.as_slice() else {
            return path.as_ident().cloned().or_else(|| self.overqualified(path));
        };
        let Some(qualifier) = self.find(|s| &s.qualifiers, &module.name) else {
            let help = self.hint_in(|s| &s.qualifiers, &module.name, "bring it in with `import`");
            let message = format!("unknown import or instance `{}`", module.name);
            return self.fail(M002, module.span, message, help);
        };
        let (scope, name) = (&self.env.scopes[qualifier.meaning?.scope()], member.name.as_str());
        let found = [
            scope.dims.get(name).map(|entry| entry.visibility),
            scope.units.get(name).map(|entry| entry.visibility),
            scope.indexes.get(name).map(|entry| entry.visibility),
            scope.types.get(name).map(|entry| entry.visibility),
            scope.stand_ins.get(name).map(|entry| entry.visibility),
        ];
        if found.iter().all(Option::is_none) {
            let known = (scope.dims.keys().chain(scope.units.keys()))
                .chain(scope.indexes.keys().chain(scope.types.keys()));
            let help = self.errors.hint(name, known.copied(), "name something that it declares");
            let message =
                format!("`{}` has no dimension, unit, index or type `{name}`", module.name);
            return self.fail(M003, member.span, message, help);
        } else if found.iter().flatten().all(|&visibility| visibility == Visibility::Private) {
            return self.private(member);
        }
        self.join_segments(&path.segments)?.pop()
    }

    /// Reports a path with more segments than its place allows.
    pub fn overqualified<T>(&mut self, path: &Path) -> Option<T> {
        let help = "at most one import or instance stands before a name";
        self.fail(N003, path.span(), format!("unknown name `{path}`"), help)
    }
}
