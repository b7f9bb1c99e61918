//! Files: their default instances, the paths that name them, and which of them a program uses.
//!
//! Default instances are declared in dependency order, so whatever a path names is complete.

use std::collections::hash_map;

use cranelift_entity::SecondaryMap;
use gcl_graph::DeclId;
use gcl_graph::dialect::Rule;
use gcl_syntax::{Code::*, Span, ast};
use rustc_hash::{FxHashMap, FxHashSet};

use super::listing::Origin;
use super::{Dag, DagId, Instance};
use crate::checker::Checker;
use crate::checker::resolve::scope::{Scope, ScopeId};
use crate::errors::list;
use crate::project::is_reserved;

/// An import of a file, or an include of its default instance.
#[derive(Clone)]
pub(super) struct Use {
    file: DagId,
    /// What the user calls it.
    name: String,
    origin: Origin,
    span: Span,
}

impl<'a> Checker<'a> {
    /// Declares the default instance of every file, and gives that of the entry file.
    pub fn declare_files(&mut self, prelude: ScopeId) -> ScopeId {
        let project = self.env.project;
        for (at, module) in project.modules.iter().enumerate() {
            let file = Some(self.env.modules.dags.next_key());
            let instance = match at {
                0 => Instance { file, ..Instance::default() },
                _ => {
                    let prefix = format!("{}.", module.path);
                    Instance { file, home: file, prefix, ..Instance::default() }
                }
            };
            let default = Some(self.env.scopes.push(Scope { instance, ..Scope::inside(prelude) }));
            self.env.modules.files.push(self.env.modules.dags.push(Dag {
                name: &module.path,
                heading: module.span,
                decls: &module.file.decls,
                span: module.span,
                parent: prelude,
                prototype: None,
                default,
            }));
        }
        for &at in &project.order {
            let file = self.env.modules.files[at];
            self.note_scope(self.env.modules.dags[file].span, self.default_scope(file));
            let unbound = self.declare_instance(file, self.default_scope(file));
            match at {
                0 => self.graph.unbound_indexes = unbound,
                _ => _ = self.env.modules.unbound.insert(file, unbound),
            }
        }
        self.default_scope(self.env.modules.files[0])
    }

    fn default_scope(&self, file: DagId) -> ScopeId {
        self.env.modules.dags[file].default.expect("every file has a default instance")
    }

    /// Whether the current scope is the top level of the entry file.
    pub(super) fn in_entry_file(&self) -> bool {
        self.cx.scope == self.default_scope(self.env.modules.files[0])
    }

    /// The instance of a file that the current scope stands in.
    fn enclosing_file(&self) -> ScopeId {
        let mut chain =
            std::iter::successors(Some(self.cx.scope), |&id| self.env.scopes[id].parent);
        chain.find(|&id| self.env.scopes[id].instance.file.is_some()).unwrap_or(self.cx.scope)
    }

    /// The instance that a path to `file` means. A file's own path means the instance at hand.
    fn file_scope(&self, file: DagId) -> ScopeId {
        let own = self.enclosing_file();
        if self.env.scopes[own].instance.file == Some(file) {
            own
        } else {
            self.default_scope(file)
        }
    }

    /// The file of `path`, and the segments after it.
    fn split<'p>(&self, path: &'p ast::Path) -> Option<(DagId, &'p [ast::Ident])> {
        let &(module, length) = self.env.project.paths.get(&path.span())?;
        Some((self.env.modules.files[module], &path.segments[length..]))
    }

    /// Resolves an absolute path: a file, then dags inside one another.
    fn target(&mut self, path: &ast::Path) -> Option<DagId> {
        let Some((file, dags)) = self.split(path) else { return self.unknown_module(path) };
        let start = Span { end: 0, ..self.env.modules.dags[file].span };
        for segment in &path.segments[..path.segments.len() - dags.len()] {
            self.note(segment, start);
        }
        dags.iter().try_fold(file, |outer, name| {
            let scope = self.scope_of(outer)?;
            match self.env.scopes[scope].dags.get(name.name.as_str()) {
                Some(entry) => {
                    self.note(name, entry.span);
                    entry.meaning
                }
                None => self.inside(scope, |this| this.unknown_dag(M002, name)),
            }
        })
    }

    fn scope_of(&mut self, dag: DagId) -> Option<ScopeId> {
        match self.env.modules.dags[dag].default {
            Some(_) => Some(self.file_scope(dag)),
            None => self.unbound_instance(dag),
        }
    }

    fn unknown_module<T>(&mut self, path: &ast::Path) -> Option<T> {
        let (first, span) = (&path.first().name, path.span());
        match &self.env.project.package {
            _ if is_reserved(first) => {
                let message = format!("paths under `{first}` are reserved");
                self.fail(M014, span, message, "name a file of your own")
            }
            None => {
                let help = "a file outside a package can name only itself, by its stem";
                self.fail(M017, span, format!("`{path}` is not in this file"), help)
            }
            Some(package) if package != first => {
                let message = format!("`{path}` is not in the package `{package}`");
                self.fail(M013, span, message, format!("start the path with `{package}`"))
            }
            Some(_) => {
                let file = path.to_string().replace('.', "/");
                let help =
                    format!("the source folder has no `{file}.gcl`, and no dag has this path");
                self.fail(M002, span, format!("module `{path}` not found"), help)
            }
        }
    }

    pub(super) fn imported_scope(&mut self, path: &ast::Path) -> Option<ScopeId> {
        self.target(path).and_then(|dag| self.scope_of(dag))
    }

    /// Whether an import reaches into the dags of the current scope. It must then wait for the
    /// scope's own declarations, which those dags can see.
    pub fn imports_own_dag(&self, import: &ast::Import) -> bool {
        self.split(&import.path).is_some_and(|(file, _)| self.file_scope(file) == self.cx.scope)
    }

    pub(super) fn included_dag(&mut self, path: &ast::Path) -> Option<DagId> {
        if let Some(name) = path.as_ident() {
            match self.lookup(|s| &s.dags, name) {
                Some(entry) => return entry.meaning,
                None if self.split(path).is_some() || is_reserved(&name.name) => {}
                None if self.env.project.package.is_some() => {
                    return self.unknown_dag(M013, name);
                }
                None => return self.unknown_dag(M017, name),
            }
        }
        let dag = self.target(path)?;
        if self.env.scopes[self.enclosing_file()].instance.file == Some(dag) {
            let help = "put what is to be repeated in a `dag`, and include that";
            return self.fail(M001, path.span(), format!("`{path}` includes itself"), help);
        }
        Some(dag)
    }

    /// Notes that the current scope, and with it its file, uses the default instance of a file.
    pub(super) fn note_use(&mut self, path: &ast::Path, name: &ast::Ident, origin: Origin) {
        let own = self.enclosing_file();
        let Some((file, _)) = self.split(path) else { return };
        if self.env.scopes[own].instance.file != Some(file) {
            let used = Use { file, name: name.name.clone(), origin, span: path.span() };
            self.env.scopes[own].instance.uses.push(used.clone());
            self.scope().instance.uses.push(used);
        }
    }

    /// The default instances that `entry` leads to, each after those that it uses. Their members
    /// are renamed after the first use, where that name is free.
    pub(super) fn used_defaults(&mut self, entry: ScopeId) -> Vec<ScopeId> {
        self.check_shared_inputs();
        let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
        let mut uses = self.uses_in(entry);
        let mut stack = vec![(entry, uses.clone().into_iter())];
        while let Some((scope, rest)) = stack.last_mut() {
            match rest.next() {
                Some(Use { file, .. }) if seen.insert(file) => {
                    let inner = self.uses_in(self.default_scope(file));
                    uses.extend(inner.iter().cloned());
                    stack.push((self.default_scope(file), inner.into_iter()));
                }
                Some(_) => {}
                None => {
                    order.extend(Some(*scope).filter(|&scope| scope != entry));
                    stack.pop();
                }
            }
        }
        let shared = uses.iter().filter(|one| one.origin == Origin::Shared);
        self.env.modules.running = shared.map(|one| one.file).collect();
        uses.sort_by_key(|one| one.origin != Origin::Shared);
        self.shorten_prefixes(entry, uses);
        order
    }

    /// Each file that the program reaches only through an import, and the import whose dialect says
    /// whether its asserts run. One in the base dialect wins.
    pub(super) fn deciding_imports(&self) -> FxHashMap<DagId, Span> {
        let is_inert = |span| self.follows(Rule::InertImports, span);
        let cost = |import: Option<Span>| import.map_or(0, |span| 1 + usize::from(is_inert(span)));
        let mut routes = FxHashMap::default();
        let mut waiting = [vec![(self.env.modules.files[0], None)], Vec::new(), Vec::new()];
        while let Some((file, import)) = waiting.iter_mut().find_map(Vec::pop) {
            let hash_map::Entry::Vacant(route) = routes.entry(file) else { continue };
            route.insert(import);
            for one in self.uses_in(self.default_scope(file)) {
                let own = (one.origin == Origin::Import).then_some(one.span);
                let import = if cost(own) > cost(import) { own } else { import };
                waiting[cost(import)].push((one.file, import));
            }
        }
        routes.into_iter().filter_map(|(file, import)| Some((file, import?))).collect()
    }

    /// The uses of `scope` and of the fresh instances inside it, each in source order.
    fn uses_in(&self, scope: ScopeId) -> Vec<Use> {
        let sorted = |scope: ScopeId| {
            let mut uses = self.env.scopes[scope].instance.uses.clone();
            uses.sort_by_key(|one| one.span);
            uses
        };
        self.listed_scopes(scope).into_iter().flat_map(sorted).collect()
    }

    /// Whether `name` is the member `id` of a default instance, after a name that its file is used by.
    pub fn is_short_for(&self, name: &str, id: DeclId) -> bool {
        let Some(file) = self.env.modules.homes[id] else { return false };
        let member = self.graph[id].qualified.strip_prefix(self.env.modules.dags[file].name);
        member.and_then(|member| name.strip_suffix(member)).is_some_and(|prefix| {
            let mut uses = self.env.scopes.values().flat_map(|scope| &scope.instance.uses);
            uses.any(|one| one.file == file && one.name == prefix)
        })
    }

    fn shorten_prefixes(&mut self, entry: ScopeId, uses: Vec<Use>) {
        let qualifiers = &self.env.scopes[entry].qualifiers;
        let (mut names, mut given) =
            (SecondaryMap::<DagId, Option<&str>>::new(), FxHashMap::default());
        for Use { file, name, .. } in &uses {
            let holder = qualifiers.get(name.as_str()).and_then(|entry| entry.meaning);
            if names[*file].is_none()
                && holder.is_none_or(|holder| holder.scope() == self.default_scope(*file))
                && given.entry(name).or_insert(file) == &file
            {
                names[*file] = Some(name);
            }
        }
        for (id, decl) in &mut self.graph.decls {
            if let Some(file) = self.env.modules.homes[id]
                && let Some(name) = names[file]
            {
                decl.qualified.replace_range(..self.env.modules.dags[file].name.len(), name);
            }
        }
    }

    /// Reports what shared instances lack. A param that the entry file selects can still be given
    /// a value from outside.
    fn check_shared_inputs(&mut self) {
        let selections = self.env.modules.taken.iter().filter(|one| one.qualifier.is_none());
        let selected: FxHashSet<_> = selections.map(|one| one.id).collect();
        let mut lacks = FxHashMap::default();
        for (file, path) in std::mem::take(&mut self.env.modules.shared) {
            let missing = lacks.entry(file).or_insert_with(|| {
                let params = self.required_params(file, self.default_scope(file));
                let params = params.filter(|id| !selected.contains(id));
                let indexes = self.env.modules.unbound.get(&file).into_iter().flatten();
                list(indexes.map(|index| &index.0).chain(params.map(|id| &self.graph[id].name)))
            });
            self.report_unbound(path, missing);
        }
    }
}
