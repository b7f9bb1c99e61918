//! The two base spellings that the parser cannot mark, because they depend on what a name means.
//!
//! The dialect is needed before names are resolved. So a name counts only if the whole program
//! declares it in one way.

use gcl_syntax::ast::{self, DeclKind, Mark, MarkKind, Selection, TypeBase, TypeBody};
use rustc_hash::FxHashSet;

use crate::project::Project;

/// The first label type without `Key`, or unmarked item that is a dimension, unit or index.
pub(super) fn base_spelling(project: &Project) -> Option<Mark> {
    let mut decls: Vec<_> = project.modules.iter().flat_map(|module| &module.file.decls).collect();
    let mut next = 0;
    while let Some(&decl) = decls.get(next) {
        if let DeclKind::Dag(dag) = &decl.kind {
            decls.extend(&dag.decls);
        }
        next += 1;
    }
    let [mut indexes, mut measures, mut others] = [(); 3].map(|()| FxHashSet::default());
    for decl in &decls {
        let (names, name) = match &decl.kind {
            DeclKind::Index(index) => (&mut indexes, &index.name),
            DeclKind::Dim(dim) => (&mut measures, &dim.name),
            DeclKind::Unit(unit) => (&mut measures, &unit.name),
            DeclKind::Value(value) => (&mut others, &value.name),
            DeclKind::Assert(assert) => (&mut others, &assert.name),
            DeclKind::Plot(plot) => (&mut others, &plot.name),
            DeclKind::Dag(dag) => (&mut others, &dag.name),
            DeclKind::Type(ty) => {
                if let TypeBody::Union(constructors) = &ty.body {
                    others.extend(
                        constructors.iter().map(|constructor| constructor.name.name.as_str()),
                    );
                }
                (&mut others, &ty.name)
            }
            _ => continue,
        };
        names.insert(name.name.as_str());
    }
    let is_in = |names: &FxHashSet<&str>, name: &ast::Ident| names.contains(name.name.as_str());
    let found = |what, name: &ast::Ident| Mark { kind: MarkKind::BaseOnly, what, span: name.span };
    decls.iter().find_map(|decl| match &decl.kind {
        DeclKind::Value(value) => {
            let TypeBase::Product(product) = &value.ty.base else { return None };
            let name = product.as_path()?.as_ident()?;

            (is_in(&indexes, name) && !is_in(&measures, name) && !is_in(&others, name))
                .then(|| found("an index as a type", name))
        }
        DeclKind::Import(ast::Import { selection: Selection::Items(items), .. }) => {
            let names = items.iter().filter(|item| item.marker.is_none()).map(|item| &item.name);
            names
                .filter(|name| !is_in(&others, name))
                .find(|name| is_in(&indexes, name) || is_in(&measures, name))
                .map(|name| found("an item without `dim`, `unit` or `index`", name))
        }
        _ => None,
    })
}
