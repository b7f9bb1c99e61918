//! The notes that the checker takes of its lookups. Each method does nothing in an ordinary check.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use gcl_graph::types::{IndexId, TypeId};
use gcl_syntax::Span;
use gcl_syntax::ast::{self, Ident, Marker};
use rustc_hash::FxHashMap;

use super::Kind;
use crate::checker::Checker;
use crate::checker::resolve::prelude::min_plus;
use crate::checker::resolve::scope::{Entry, ScopeId, Select};
use crate::checker::resolve::unions::TemplateId;

pub(crate) type Notes = Option<Box<RefCell<Noted>>>;

#[derive(Default)]
pub(crate) struct Noted {
    /// Each use with the span of the entry that it found, which may be a use in its turn.
    pub(super) uses: BTreeSet<(Span, Span)>,
    pub(super) builtins: BTreeMap<Span, (Kind, String)>,
    pub(super) shorthands: BTreeSet<Span>,
    /// The body and the type of each local.
    pub(super) locals: BTreeMap<Span, (Span, TypeId)>,
    /// The instance without bindings of each file and dag, by its extent.
    pub(super) scopes: BTreeMap<Span, ScopeId>,
    /// The entry of a bound item lies at its replacement, but its uses spell the declared name.
    pub(super) bound: FxHashMap<Span, Span>,
    binders: FxHashMap<gcl_graph::LocalId, Span>,
    labels: FxHashMap<(IndexId, String), Span>,
}

impl<'a> Checker<'a> {
    fn noting(&self, note: impl FnOnce(&mut Noted)) {
        if let Some(notes) = &self.notes {
            note(&mut notes.borrow_mut());
        }
    }

    /// Notes that `name` means what is defined or imported at `target`.
    pub fn note(&self, name: &Ident, target: Span) {
        self.noting(|notes| {
            if name.span != target {
                notes.uses.insert((name.span, target));
            }
        });
    }

    pub fn note_builtin(&self, name: &Ident, kind: Kind) {
        self.noting(|notes| _ = notes.builtins.insert(name.span, (kind, name.name.clone())));
    }

    /// Like [`Self::find`], for a name that is written in the source.
    pub fn lookup<T>(&self, select: Select<'a, T>, name: &Ident) -> Option<&Entry<T>> {
        let entry = self.find(select, &name.name)?;
        if entry.span == Span::default() {
            self.note_prelude_name(name);
        }
        if self.notes.is_some() {
            if entry.span != Span::default() {
                self.note(name, entry.span);
            } else if name.name == min_plus::TYPE {
                self.note_builtin(name, Kind::Type);
            } else if self.find(|s| &s.dims, &name.name).is_some_and(|dim| dim.span == entry.span) {
                self.note_builtin(name, Kind::Dimension);
            } else {
                self.note_builtin(name, Kind::Unit);
            }
        }
        Some(entry)
    }

    /// Notes that `name` means the value of that name in `scope`.
    pub fn note_value(&self, scope: ScopeId, name: &Ident) {
        if self.notes.is_some()
            && let Some(entry) = self.env.scopes[scope].values.get(name.name.as_str())
        {
            self.note(name, entry.span);
        }
    }

    /// Notes that `Ctor` or `Type.Ctor` means this constructor.
    pub fn note_constructor(&self, path: &[Ident], template: TemplateId, tag: u32) {
        if let Some(name) = path.last().filter(|_| template.is_min_plus()) {
            self.note_extension(name.span, "the constructor");
        }
        let Some(name) = path.last().filter(|_| self.notes.is_some()) else { return };
        if let [ty, _] = path {
            self.lookup(|s| &s.types, ty);
        } else if let Some([ty, _]) = self.join_segments(path).as_deref() {
            self.lookup(|s| &s.types, ty);
        }
        let declared = self.env.unions.templates[template].constructors[tag as usize].0;
        if declared.name == name.name && template.is_min_plus() {
            self.note_builtin(name, Kind::Constructor);
        } else if declared.name == name.name {
            self.note(name, declared.span);
        } else {
            self.lookup(|s| &s.values, name);
        }
    }

    /// Notes what an item in braces names in `from`.
    pub fn note_item(&self, from: ScopeId, item: &ast::Item) {
        if self.notes.is_none() {
            return;
        }
        let (scope, name) = (&self.env.scopes[from], item.name.name.as_str());
        let is_decl = item.marker.is_none() && scope.decl(name).is_some();
        let takes = |marker| item.marker == marker || item.marker.is_none() && !is_decl;
        let found = [
            (item.marker.is_none(), scope.values.get(name).map(|entry| entry.span)),
            (item.marker == Some(Marker::Type), scope.types.get(name).map(|entry| entry.span)),
            (takes(Some(Marker::Dim)), scope.dims.get(name).map(|entry| entry.span)),
            (takes(Some(Marker::Unit)), scope.units.get(name).map(|entry| entry.span)),
            (takes(Some(Marker::Index)), scope.indexes.get(name).map(|entry| entry.span)),
            (takes(None) && !is_decl, scope.dags.get(name).map(|entry| entry.span)),
        ];
        for span in found.into_iter().filter(|found| found.0).filter_map(|found| found.1) {
            self.note(&item.name, span);
        }
    }

    /// Notes that `binding` replaces the item `declared` with `written`.
    pub fn note_binding(&self, binding: &Ident, declared: &Ident, written: &Ident) {
        self.note(binding, declared.span);
        self.noting(|notes| _ = notes.bound.insert(written.span, declared.span));
    }

    /// Notes that `scope` is the instance without bindings of the file or dag at `extent`.
    pub fn note_scope(&self, extent: Span, scope: ScopeId) {
        self.noting(|notes| _ = notes.scopes.entry(extent).or_insert(scope));
    }

    pub fn note_shorthand(&self, field: &Ident) {
        self.noting(|notes| _ = notes.shorthands.insert(field.span));
    }

    pub fn note_binder(&self, name: &Ident, local: gcl_graph::LocalId, body: Span) {
        self.noting(|notes| {
            notes.binders.insert(local, name.span);
            notes.locals.entry(name.span).or_insert((body, self.graph.locals[local]));
        });
    }

    pub fn note_local(&self, place: Span, local: gcl_graph::LocalId) {
        self.noting(|notes| {
            notes.uses.extend(notes.binders.get(&local).map(|&binder| (place, binder)))
        });
    }

    pub fn note_labels(&self, index: IndexId, labels: &[&Ident]) {
        let labels = labels.iter().map(|label| ((index, label.name.clone()), label.span));
        self.noting(|notes| notes.labels.extend(labels));
    }

    pub fn note_label(&self, index: IndexId, label: &Ident) {
        self.noting(|notes| {
            let found = notes.labels.get(&(index, label.name.clone()));
            notes.uses.extend(found.map(|&declared| (label.span, declared)));
        });
    }
}
