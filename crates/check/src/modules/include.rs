//! `include`: a fresh instance, and what its includer takes from it.

use gcl_syntax::ast::{self, Selection, TypeBase, Visibility};

use super::import::{Target, Transfer};
use super::listing::Included;
use super::{DagId, Instance, Qualifier, item_visibility, local_name};
use crate::checker::Checker;
use crate::graph::{DeclId, DeclKind, ExprKind};
use crate::scope::{Entry, ScopeId, Value};
use crate::types::TypeId;
use crate::units::names_in;

impl<'a> Checker<'a> {
    pub fn include(&mut self, decl: &ast::Decl, include: &'a ast::Include) {
        let name = local_name(&include.path, &include.selection);
        let dag = self.included_dag(&include.path);
        let scope = dag.and_then(|dag| self.fresh_instance(dag, include, name));
        self.define_qualifier(name, scope.map(Qualifier::Instance));
        let items = match &include.selection {
            Selection::Items(items) => items.as_slice(),
            Selection::Whole | Selection::Alias(_) => &[],
        };
        let (Some(dag), Some(scope)) = (dag, scope) else {
            return items.iter().for_each(|item| self.poison(item));
        };
        let mut included = Included { scope, selected: Vec::new(), replaced: Vec::new() };
        for item in items {
            let transfer = Transfer { from: scope, item, visibility: item_visibility(decl, item) };
            match self.scopes[scope].decl(&item.name.name).filter(|_| item.marker.is_none()) {
                Some(member) => self.select(member, transfer, &mut included),
                None if self.take_item(transfer, &include.path).is_some() => {}
                None => self.poison(item),
            }
        }
        if decl.visibility != Visibility::Private && items.is_empty() {
            self.take_public_types(scope, Visibility::Pub);
        }
        self.check_reexports(dag, scope, decl, include);
        self.scope().instance.includes.push(included);
    }

    fn included_dag(&mut self, path: &ast::Path) -> Option<DagId> {
        if let Some(name) = path.as_ident() {
            match self.find(|s| &s.dags, &name.name) {
                Some(entry) => return entry.meaning,
                None if self.modules.files.contains_key(&name.name) => {}
                None => return self.unknown_dag("M017", name),
            }
        }
        match self.target(path)? {
            Target::Dag(dag) => Some(dag),
            Target::File(_) => {
                let help = "put what is to be repeated in a `dag`, and include that";
                self.fail("M001", path.span(), format!("`{path}` includes itself"), help)
            }
        }
    }

    fn fresh_instance(
        &mut self,
        dag: DagId,
        include: &'a ast::Include,
        name: &ast::Ident,
    ) -> Option<ScopeId> {
        let span = include.path.span();
        if self.modules.open.contains(&self.modules.dags[dag].span) {
            let message = format!("`{}` is included inside itself", include.path);
            return self.fail("E001", span, message, "a dag cannot be recursive; use `unfold`");
        }
        let Instance { ref prefix, owner, depth, .. } = self.scopes[self.cx.scope].instance;
        let prefix = format!("{prefix}{}.", name.name);
        let instance = Instance { prefix, owner, depth: depth + 1, ..Instance::default() };
        let scope = self.open_instance(dag, instance, span)?;
        self.bind_and_declare(dag, scope, include)?;
        Some(scope)
    }

    /// Gives `member` a name in the current scope.
    fn select(&mut self, member: DeclId, transfer: Transfer<'a>, included: &mut Included) {
        let Transfer { item, visibility, .. } = transfer;
        let name = item.alias.as_ref().unwrap_or(&item.name);
        let kind = self.graph[member].kind;
        let renamed = name.name != item.name.name;
        let id = if matches!(kind, DeclKind::Assert | DeclKind::Plot) {
            self.graph.decls[member].name.clone_from(&name.name);
            member
        } else if !renamed && kind != DeclKind::Param {
            member
        } else {
            let kind = if kind == DeclKind::Const { kind } else { DeclKind::Node };
            let id = self.add_decl(&name.name, kind, TypeId::ERROR, name.span);
            self.modules.aliases.push((id, member));
            id
        };
        if !renamed || id == member {
            included.replaced.push(member);
        }
        included.selected.push(id);
        self.define_value(name, visibility, Value::Decl(id));
    }

    /// Gives each renaming declaration the type and value of its member. This waits for the end of
    /// the declarations, since a member may be an imported const whose type was still unknown.
    pub fn resolve_aliases(&mut self) {
        for (id, member) in std::mem::take(&mut self.modules.aliases) {
            let ty = self.graph[member].ty;
            self.graph.decls[id].ty = ty;
            self.graph.decls[id].body = self.push(ExprKind::Decl(member), ty, self.graph[id].span);
        }
    }

    /// Enforces that what an include makes public names nothing private to the includer.
    fn check_reexports(
        &mut self,
        dag: DagId,
        scope: ScopeId,
        decl: &ast::Decl,
        include: &'a ast::Include,
    ) {
        let exported = |member: &ast::Decl, name: &str| match &include.selection {
            Selection::Items(items) => items.iter().any(|item| {
                item_visibility(decl, item) != Visibility::Private && item.name.name == name
            }),
            Selection::Whole | Selection::Alias(_) => {
                decl.visibility != Visibility::Private && member.visibility != Visibility::Private
            }
        };
        for member in self.modules.dags[dag].decls {
            let ast::DeclKind::Value(value) = &member.kind else { continue };
            if !exported(member, &value.name.name) {
                continue;
            }
            let mut names = Vec::new();
            signature_names(&value.ty, &mut names);
            let leaked = names.into_iter().find_map(|name| {
                let binding = include.bindings.iter().find(|binding| binding.name.name == name);
                let outer = match binding.map(|binding| &binding.value.kind) {
                    Some(ast::ExprKind::Name(path)) => &path.first().name,
                    _ if self.type_visibility(scope, name).is_some() => return None,
                    _ => name,
                };
                (self.type_visibility(self.cx.scope, outer)? == Visibility::Private)
                    .then_some(outer)
            });
            if let Some(leaked) = leaked {
                let message =
                    format!("re-exported `{}` names the private `{leaked}`", value.name.name);
                let help = format!("mark `{leaked}` as `pub`, or do not re-export this");
                self.error("V006", include.path.span(), message, help);
            }
        }
    }

    /// The visibility of the dimension, index or type `name` that `scope` declares.
    fn type_visibility(&self, scope: ScopeId, name: &str) -> Option<Visibility> {
        fn own<T>(entry: Option<&Entry<T>>) -> Option<Visibility> {
            entry.filter(|entry| !entry.imported).map(|entry| entry.visibility)
        }
        let scope = &self.scopes[scope];
        own(scope.indexes.get(name)).or(own(scope.types.get(name))).or(own(scope.dims.get(name)))
    }
}

/// Appends the names of dimensions, indexes and types in `ty`.
fn signature_names<'a>(ty: &'a ast::TypeExpr, names: &mut Vec<&'a str>) {
    match &ty.base {
        TypeBase::Product(product) => names_in(product, names),
        TypeBase::Generic(path, arguments) => {
            names.push(&path.first().name);
            for argument in arguments {
                if let ast::GenericArg::Type(ty) = argument {
                    signature_names(ty, names);
                }
            }
        }
    }
    for axis in &ty.axes {
        if let ast::AxisKind::Named(path) = &axis.kind {
            names.push(&path.first().name);
        }
    }
}
