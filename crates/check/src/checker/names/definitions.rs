//! Turns the checker's notes into [`Names`]: the symbols that the trees declare, and the uses.

use std::collections::BTreeSet;

use gcl_syntax::Span;
use gcl_syntax::ast::{self, DeclKind, Ident, IndexDef, Selection, TypeBody, ValueKind};

use super::notes::Noted;
use super::{Definition, Kind, Names, meanings};
use crate::checker::Checker;
use crate::project::Project;

impl Checker<'_> {
    pub(super) fn take_names(&mut self, project: &Project) -> Names {
        let noted = self.notes.take().unwrap_or_default().into_inner();
        let mut names = Names::default();
        for module in &project.modules {
            let start = Span { end: 0, ..module.span };
            names.define(start, Kind::Module, module.span, None).detail.clone_from(&module.path);
            module.file.decls.iter().for_each(|decl| names.declare(decl, None));
        }
        for (&name, &(body, _)) in &noted.locals {
            names.define(name, Kind::Local, body, None);
        }
        for &(place, target) in &noted.uses {
            let found = names.origins(&noted, target);
            names.uses.extend(found.into_iter().map(|definition| (place, definition)));
        }
        self.describe(&noted, &mut names);
        names.shorthands = noted.shorthands;
        names
    }
}

impl Names {
    /// The definitions behind the entry at `target`, through any imports without `as`.
    pub(super) fn origins(&self, noted: &Noted, target: Span) -> Vec<Span> {
        let (mut found, mut seen, mut stack) = (Vec::new(), BTreeSet::new(), vec![target]);
        while let Some(span) = stack.pop() {
            let span = noted.bound.get(&span).copied().unwrap_or(span);
            if self.definitions.contains_key(&span) {
                found.push(span);
            } else if seen.insert(span) {
                stack.extend(meanings(&noted.uses, span));
            }
        }
        found
    }

    fn define(
        &mut self,
        name: Span,
        kind: Kind,
        extent: Span,
        parent: Option<Span>,
    ) -> &mut Definition {
        self.definitions.entry(name).or_insert(Definition {
            kind,
            extent: if kind == Kind::Local { extent } else { extent.to(name) },
            parent,
            alias_of: None,
            annotation: None,
            detail: String::new(),
            dimension: None,
            members: Vec::new(),
        })
    }

    fn declare(&mut self, decl: &ast::Decl, parent: Option<Span>) {
        let mut define = |name: &Ident, kind| _ = self.define(name.span, kind, decl.span, parent);
        match &decl.kind {
            DeclKind::Value(value) => {
                let kind = match value.kind {
                    ValueKind::Param => Kind::Param,
                    ValueKind::Node => Kind::Node,
                    ValueKind::Const => Kind::Const,
                };
                self.define(value.name.span, kind, decl.span, parent).annotation =
                    Some(value.ty.span);
            }
            // The loader has split these.
            DeclKind::Multi(_) => {}
            DeclKind::Dim(dim) => define(&dim.name, Kind::Dimension),
            DeclKind::Unit(unit) => define(&unit.name, Kind::Unit),
            DeclKind::Assert(assert) => define(&assert.name, Kind::Assert),
            DeclKind::Plot(plot) => define(&plot.name, Kind::Plot),
            DeclKind::Figure(group) | DeclKind::Layer(group) => define(&group.name, Kind::Plot),
            DeclKind::Index(index) => {
                define(&index.name, Kind::Index);
                if let IndexDef::Labels(labels) = &index.def {
                    for label in labels {
                        self.define(label.span, Kind::Label, label.span, Some(index.name.span))
                            .detail
                            .clone_from(&index.name.name);
                    }
                }
            }
            DeclKind::Type(ty) => {
                define(&ty.name, Kind::Type);
                self.declare_parts(ty);
            }
            DeclKind::Dag(dag) => {
                define(&dag.name, Kind::Dag);
                dag.decls.iter().for_each(|decl| self.declare(decl, Some(dag.name.span)));
            }
            DeclKind::Import(ast::Import { path, selection })
            | DeclKind::Include(ast::Include { path, selection, .. }) => match selection {
                Selection::Whole => {}
                Selection::Alias(alias) => {
                    self.define(alias.span, Kind::Module, decl.span, parent).detail =
                        path.to_string();
                }
                Selection::Items(items) => {
                    for item in items {
                        let Some(alias) = &item.alias else { continue };
                        self.define(alias.span, Kind::Node, item.span, parent).alias_of =
                            Some(item.name.span);
                    }
                }
            },
        }
    }

    fn declare_parts(&mut self, ty: &ast::TypeDecl) {
        let parent = Some(ty.name.span);
        for ast::GenericParam { name, kind, .. } in &ty.generics {
            self.define(name.span, Kind::Generic, name.span, parent).detail = format!("{kind:?}");
        }
        match &ty.body {
            TypeBody::Required => {}
            TypeBody::Record(fields) => self.declare_fields(fields, &ty.name),
            TypeBody::Union(constructors) => {
                for ast::Constructor { name, fields, span, .. } in constructors {
                    self.define(name.span, Kind::Constructor, *span, parent)
                        .detail
                        .clone_from(&ty.name.name);
                    self.declare_fields(fields, name);
                    // Their common name is what makes the type a record.
                    if constructors.len() == 1 && name.name == ty.name.name {
                        self.uses.insert((name.span, ty.name.span));
                    }
                }
            }
        }
    }

    fn declare_fields(&mut self, fields: &[ast::FieldDecl], owner: &Ident) {
        for ast::FieldDecl { name, ty } in fields {
            self.define(name.span, Kind::Field, ty.span, Some(owner.span)).annotation =
                Some(ty.span);
        }
    }
}
