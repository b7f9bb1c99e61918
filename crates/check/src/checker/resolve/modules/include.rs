//! `include`: a fresh or a shared instance, and what its includer takes from it.

use gcl_graph::dialect::Rule;
use gcl_graph::types::TypeId;
use gcl_graph::{DeclId, DeclKind, ExprKind};
use gcl_syntax::ast::{self, Selection, Visibility};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashSet;

use super::import::Transfer;
use super::items::{names_in_type, type_level};
use super::listing::{Included, Origin};
use super::{DagId, Instance, Qualifier, item_visibility, local_name};
use crate::checker::Checker;
use crate::checker::resolve::scope::{Entry, ScopeId, Value};

impl<'a> Checker<'a> {
    /// An include that has no name in the source is `listed_as` another in output.
    pub fn include(
        &mut self,
        decl: &ast::Decl,
        include: &'a ast::Include,
        listed_as: Option<&String>,
    ) {
        let name = local_name(&include.path, &include.selection);
        let dag = self.included_dag(&include.path);
        let items = include.selection.items();
        if let Some(file) = dag.filter(|_| include.bindings.is_empty())
            && let Some(from) = self.env.modules.dags[file].default
            && self.may_share(file, include.path.span())
        {
            self.env.modules.shared.push((file, &include.path));
            self.note_use(&include.path, name, Origin::Shared);
            if listed_as.is_none() {
                self.define_qualifier(name, Some(Qualifier::Shared(from)));
            }
            for item in items {
                let transfer = Transfer { from, item, visibility: item_visibility(decl, item) };
                self.check_item_attributes(item, self.env.scopes[from].decl(&item.name.name));
                if self.take_visible(transfer, &include.path, Origin::Shared).is_none() {
                    self.poison(item);
                }
            }
            if !matches!(include.selection, Selection::Items(_)) {
                self.list_visible(from, name, Origin::Shared);
            }
            return self.reexport_whole(from, decl, include);
        }
        let prefix = listed_as.unwrap_or(&name.name);
        let scope = dag.and_then(|dag| self.fresh_instance(dag, include, prefix));
        if listed_as.is_none() {
            self.define_qualifier(name, scope.map(Qualifier::Instance));
        }
        let (Some(dag), Some(scope)) = (dag, scope) else {
            return items.iter().for_each(|item| self.poison(item));
        };
        let is_whole = !matches!(include.selection, Selection::Items(_));
        let mut included = Included { scope, is_whole, selected: Vec::new(), replaced: Vec::new() };
        for item in items {
            let transfer = Transfer { from: scope, item, visibility: item_visibility(decl, item) };
            let member =
                self.env.scopes[scope].decl(&item.name.name).filter(|_| item.marker.is_none());
            self.note_item(scope, item);
            self.check_item_attributes(item, member);
            match member {
                Some(member) => self.select(member, transfer, &mut included),
                None if self.take_item(transfer, &include.path).is_some() => {}
                None => self.poison(item),
            }
        }
        self.reexport_whole(scope, decl, include);
        self.check_reexports(dag, scope, decl, include);
        self.scope().instance.includes.push(included);
    }

    /// Whether the include at `span` gets the default instance of `file`. In the later dialect every
    /// instance is separate, so only the entry file may take that one, and only while it is free.
    fn may_share(&self, file: DagId, span: Span) -> bool {
        !self.follows(Rule::SeparateInstances, span)
            || self.in_entry_file() && self.env.modules.shared.iter().all(|taken| taken.0 != file)
    }

    /// The unbound param that `id` selects from an instance, in a later entry file.
    pub fn selected_param(&self, id: DeclId) -> Option<DeclId> {
        let member = |&id: &DeclId| {
            let waiting = self.env.modules.aliases.iter().find(|alias| alias.0 == id);
            waiting.map(|alias| alias.1).or_else(|| match self.graph[self.graph[id].body?].kind {
                ExprKind::Decl(member) if self.deferred.marks.aliases.contains(id) => Some(member),
                _ => None,
            })
        };
        let last = std::iter::successors(Some(id), member).last()?;
        let is_free = self.graph[last].kind == DeclKind::Param && !self.graph[last].bound;
        (is_free && self.graph.types.presentation.qualifies_members).then_some(last)
    }

    fn reexport_whole(&mut self, from: ScopeId, decl: &ast::Decl, include: &ast::Include) {
        if decl.visibility != Visibility::Private
            && !matches!(include.selection, Selection::Items(_))
        {
            self.take_public_types(from, Visibility::Pub);
            self.reexport(from, |_| true);
        }
    }

    fn fresh_instance(
        &mut self,
        dag: DagId,
        include: &'a ast::Include,
        name: &str,
    ) -> Option<ScopeId> {
        let span = include.path.span();
        if self.env.modules.open.contains(&self.env.modules.dags[dag].span) {
            let message = format!("`{}` is included inside itself", include.path);
            return self.fail(E001, span, message, "a dag cannot be recursive; use `unfold`");
        }
        let Instance { ref prefix, owner, home, depth, .. } =
            self.env.scopes[self.cx.scope].instance;
        let prefix = format!("{prefix}{name}.");
        let file = self.env.modules.dags[dag].default.map(|_| dag);
        let instance =
            Instance { prefix, owner, home, file, depth: depth + 1, ..Instance::default() };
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
        // What the instance took from a default instance is listed, and named, with that one.
        let foreign =
            self.env.modules.homes[member] != self.env.scopes[self.cx.scope].instance.home;
        let valueless = matches!(kind, DeclKind::Assert | DeclKind::Plot);
        let id = if valueless && foreign {
            self.list_selected(member, name, Origin::Shared);
            self.define_value(name, visibility, Value::Decl(member));
            return;
        } else if valueless {
            self.graph.decls[member].name.clone_from(&name.name);
            member
        } else if !renamed && !foreign && kind != DeclKind::Param {
            member
        } else {
            self.alias(&name.name, member, name.span)
        };
        if !renamed || id == member {
            included.replaced.push(member);
        }
        included.selected.push(id);
        self.define_value(name, visibility, Value::Decl(id));
    }

    /// A declaration of the current scope that has the value of `member`.
    pub(super) fn alias(&mut self, name: &str, member: DeclId, span: Span) -> DeclId {
        let is_const = self.graph[member].kind == DeclKind::Const;
        let kind = if is_const { DeclKind::Const } else { DeclKind::Node };
        let id = self.add_decl(name, kind, TypeId::ERROR, span);
        self.env.modules.aliases.push((id, member));
        self.deferred.marks.aliases.insert(id);
        id
    }

    /// Gives each renaming declaration the type and value of its member. This waits for the end of
    /// the declarations, since a member may be an imported const whose type was still unknown.
    pub fn resolve_aliases(&mut self) {
        for (id, member) in std::mem::take(&mut self.env.modules.aliases) {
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
        let listed: FxHashSet<_> = (include.selection.items().iter())
            .filter(|item| item_visibility(decl, item) != Visibility::Private)
            .map(|item| item.name.name.as_str())
            .collect();
        if listed.is_empty() && decl.visibility == Visibility::Private {
            return;
        }
        let sees_includer = self.env.modules.dags[dag].parent == self.cx.scope;
        let exported = |member: &ast::Decl, name: &str| match &include.selection {
            Selection::Items(_) => listed.contains(name),
            Selection::Whole | Selection::Alias(_) => {
                decl.visibility != Visibility::Private && member.visibility != Visibility::Private
            }
        };
        for member in self.env.modules.dags[dag].decls {
            let (item, names) = match (&member.kind, type_level(member)) {
                (ast::DeclKind::Value(value), _) => {
                    let mut names = Vec::new();
                    names_in_type(&value.ty, &mut names);
                    (value.name.name.as_str(), names)
                }
                (_, Some(item)) => item,
                (_, None) => continue,
            };
            if !exported(member, item) {
                continue;
            }
            let leaked = names.into_iter().find_map(|name| {
                let binding = include.bindings.iter().find(|binding| binding.name.name == name);
                let outer = match binding.map(|binding| &binding.value.kind) {
                    Some(ast::ExprKind::Name(path)) => &path.first().name,
                    _ if !sees_includer || self.type_visibility(scope, name).is_some() => {
                        return None;
                    }
                    _ => name,
                };
                (self.type_visibility(self.cx.scope, outer)? == Visibility::Private)
                    .then_some(outer)
            });
            if let Some(leaked) = leaked {
                let message = format!("re-exported `{item}` names the private `{leaked}`");
                let help = format!("mark `{leaked}` as `pub`, or do not re-export this");
                self.error(V006, include.path.span(), message, help);
            }
        }
    }

    /// The visibility of the dimension, index or type `name` that `scope` declares.
    fn type_visibility(&self, scope: ScopeId, name: &str) -> Option<Visibility> {
        fn own<T>(entry: Option<&Entry<T>>) -> Option<Visibility> {
            entry.filter(|entry| !entry.imported).map(|entry| entry.visibility)
        }
        let scope = &self.env.scopes[scope];
        own(scope.indexes.get(name)).or(own(scope.types.get(name))).or(own(scope.dims.get(name)))
    }
}
