//! How the dimensions, units, indexes and types of one body depend on one another.
//!
//! This is read from their spelling alone, and errs towards finding a dependency.

use gcl_syntax::ast::{self, DeclKind, DimDef, IndexDef, TypeBase, TypeBody};
use rustc_hash::{FxHashMap, FxHashSet};

use super::DagId;
use crate::checker::Checker;
use crate::checker::resolve::scope::{Entry, Namespace, ScopeId};
use crate::checker::resolve::units::names_in;

/// For each name, the items whose declarations mention it.
#[derive(Default)]
struct Users<'a>(FxHashMap<&'a str, Vec<&'a str>>);

impl<'a> Users<'a> {
    fn new(decls: &'a [ast::Decl]) -> Self {
        let mut users = Users::default();
        for (item, names) in decls.iter().filter_map(type_level) {
            names.into_iter().for_each(|name| users.add(name, item));
        }
        users
    }

    fn add(&mut self, name: &'a str, user: &'a str) {
        self.0.entry(name).or_default().push(user);
    }

    /// Gives `mark` to `names` and to all that depends on them, unless it has a mark already.
    fn spread(&self, mut names: Vec<&'a str>, mark: usize, marks: &mut FxHashMap<&'a str, usize>) {
        while let Some(name) = names.pop() {
            if !marks.contains_key(name) {
                marks.insert(name, mark);
                names.extend(self.0.get(name).into_iter().flatten());
            }
        }
    }
}

/// Sorts `decls` into what can be declared at once, and what must wait for each include in turn
/// because it names something in that include's braces.
pub(crate) fn stages(decls: &[ast::Decl]) -> Vec<Vec<&ast::Decl>> {
    let includes: Vec<_> = includes(decls).collect();
    let mut marks = FxHashMap::default();
    if !includes.is_empty() {
        let users = Users::new(decls);
        let own: FxHashSet<_> = decls.iter().filter_map(type_level).map(|item| item.0).collect();
        for (at, include) in includes.iter().enumerate().rev() {
            let names = selected(include).filter(|name| !own.contains(name));
            users.spread(names.collect(), at + 1, &mut marks);
        }
    }
    let mut stages = vec![Vec::new(); includes.len() + 1];
    for decl in decls {
        stages[type_level(decl).and_then(|item| marks.get(item.0).copied()).unwrap_or(0)]
            .push(decl);
    }
    stages
}

impl<'a> Checker<'a> {
    /// Gives a fresh instance the indexes, types and base dimensions of the instance without
    /// bindings, unless they depend on something `rebound`. Their identity is their declaration.
    pub(super) fn share_unaffected_items(
        &mut self,
        dag: DagId,
        scope: ScopeId,
        rebound: &[&ast::Ident],
    ) {
        let decls = self.env.modules.dags[dag].decls;
        let mut users = Users::new(decls);
        for include in includes(decls) {
            // The path stands for the instance, which comes between its bindings and its items.
            let instance = super::local_name(&include.path, &include.selection).name.as_str();
            for binding in &include.bindings {
                let mut names = Vec::new();
                names_in_binding(&binding.value, &mut names);
                names.into_iter().for_each(|name| users.add(name, instance));
            }
            selected(include).for_each(|name| users.add(instance, name));
        }
        let mut affected = FxHashMap::default();
        users.spread(rebound.iter().map(|name| name.name.as_str()).collect(), 0, &mut affected);
        for decl in decls {
            let name = match &decl.kind {
                DeclKind::Index(index) if !matches!(index.def, IndexDef::Required(_)) => {
                    &index.name
                }
                DeclKind::Dim(dim) if !matches!(dim.def, DimDef::Derived(_)) => &dim.name,
                DeclKind::Type(ty) => &ty.name,
                _ => continue,
            };
            let name = name.name.as_str();
            if affected.contains_key(name) {
                continue;
            }
            let Some(from) = self.unbound_instance(dag) else { return };
            let Ok([from, to]) = self.env.scopes.get_disjoint_mut([from, scope]) else { return };
            match &decl.kind {
                DeclKind::Index(_) => share(name, &from.indexes, &mut to.indexes),
                DeclKind::Type(ty) => {
                    share(name, &from.types, &mut to.types);
                    match &ty.body {
                        _ if !to.types.contains_key(name) => {}
                        TypeBody::Required => {}
                        TypeBody::Record(_) => share(name, &from.values, &mut to.values),
                        TypeBody::Union(all) => all.iter().for_each(|constructor| {
                            share(&constructor.name.name, &from.values, &mut to.values)
                        }),
                    }
                }
                _ => share(name, &from.dims, &mut to.dims),
            }
        }
    }
}

fn share<'a, T: Clone>(name: &'a str, from: &Namespace<'a, T>, to: &mut Namespace<'a, T>) {
    if let Some(entry) = from.get(name) {
        to.insert(name, Entry { bound: true, ..entry.clone() });
    }
}

fn includes(decls: &[ast::Decl]) -> impl Iterator<Item = &ast::Include> {
    decls.iter().filter_map(|decl| match &decl.kind {
        DeclKind::Include(include) => Some(include),
        _ => None,
    })
}

/// The local names of what the braces of `include` select.
fn selected(include: &ast::Include) -> impl Iterator<Item = &str> {
    let items = include.selection.items();
    items.iter().map(|item| item.alias.as_ref().unwrap_or(&item.name).name.as_str())
}

/// The name of a dimension, unit, index or type, and the names that its declaration mentions.
pub(super) fn type_level(decl: &ast::Decl) -> Option<(&str, Vec<&str>)> {
    let mut names = Vec::new();
    let name = match &decl.kind {
        DeclKind::Dim(dim) => {
            if let DimDef::Derived(product) = &dim.def {
                names_in(product, &mut names);
            }
            &dim.name
        }
        DeclKind::Unit(unit) => {
            let products = unit.def.iter().flat_map(|def| &def.unit).chain([&unit.dim]);
            products.for_each(|product| names_in(product, &mut names));
            &unit.name
        }
        DeclKind::Index(index) => {
            match &index.def {
                IndexDef::Required(Some(product)) => names_in(product, &mut names),
                IndexDef::Range(range) => [&range.start, &range.end, &range.spacing]
                    .into_iter()
                    .for_each(|limit| names_in_limit(limit, &mut names)),
                IndexDef::Required(None) | IndexDef::Labels(_) | IndexDef::Rows(_) => {}
            }
            &index.name
        }
        DeclKind::Type(ty) => {
            let fields: Vec<_> = match &ty.body {
                TypeBody::Required => Vec::new(),
                TypeBody::Record(fields) => fields.iter().collect(),
                TypeBody::Union(all) => all.iter().flat_map(|one| &one.fields).collect(),
            };
            fields.into_iter().for_each(|field| names_in_type(&field.ty, &mut names));
            let defaults = ty.generics.iter().flat_map(|generic| &generic.default);
            defaults.for_each(|default| names_in_argument(default, &mut names));
            names.retain(|name| ty.generics.iter().all(|generic| generic.name.name != *name));
            &ty.name
        }
        _ => return None,
    };
    Some((&name.name, names))
}

/// Appends the names of dimensions, indexes and types in `ty`.
pub(super) fn names_in_type<'a>(ty: &'a ast::TypeExpr, names: &mut Vec<&'a str>) {
    match &ty.base {
        TypeBase::Product(product) => names_in(product, names),
        TypeBase::Generic(path, arguments) => {
            names.push(&path.first().name);
            arguments.iter().for_each(|argument| names_in_argument(argument, names));
        }
    }
    for axis in &ty.axes {
        if let ast::AxisKind::Named(path) = &axis.kind {
            names.push(&path.first().name);
        }
    }
}

fn names_in_argument<'a>(argument: &'a ast::GenericArg, names: &mut Vec<&'a str>) {
    if let ast::GenericArg::Type(ty) = argument {
        names_in_type(ty, names);
    }
}

/// Appends the names in what may replace an index, a type or a dimension.
fn names_in_binding<'a>(value: &'a ast::Expr, names: &mut Vec<&'a str>) {
    match &value.unparenthesised().kind {
        ast::ExprKind::Name(path) => names.push(&path.first().name),
        ast::ExprKind::Power(base, _) => names_in_binding(base, names),
        ast::ExprKind::Chain(first, links) => {
            names_in_binding(first, names);
            links.iter().for_each(|link| names_in_binding(&link.operand, names));
        }
        ast::ExprKind::Call(call) if call.delimiter.is_none() => {
            names.push(&call.callee.first().name);
            call.generics.iter().for_each(|argument| names_in_argument(argument, names));
        }
        _ => {}
    }
}

/// Appends the units in a limit of a range.
fn names_in_limit<'a>(limit: &'a ast::Expr, names: &mut Vec<&'a str>) {
    match &limit.unparenthesised().kind {
        ast::ExprKind::Unary(_, inner) | ast::ExprKind::Power(inner, _) => {
            names_in_limit(inner, names)
        }
        ast::ExprKind::Chain(first, links) => {
            names_in_limit(first, names);
            links.iter().for_each(|link| names_in_limit(&link.operand, names));
        }
        ast::ExprKind::Quantity(quantity) => names_in(&quantity.unit, names),
        _ => {}
    }
}
