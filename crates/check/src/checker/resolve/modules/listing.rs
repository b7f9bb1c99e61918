//! Which declarations the output lists, in what order, and under what names.

use gcl_graph::display::Display;
use gcl_graph::{DeclId, DeclKind};
use gcl_syntax::ast::Ident;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;
use crate::checker::resolve::scope::ScopeId;

/// A fresh instance as its includer sees it.
pub(super) struct Included {
    pub scope: ScopeId,
    /// Whether it has no braces.
    pub is_whole: bool,
    /// What the braces name, in their order.
    pub selected: Vec<DeclId>,
    /// The members that appear only as their selection.
    pub replaced: Vec<DeclId>,
}

/// How a value of a default instance reaches a file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Import,
    Shared,
}

/// A value or assert that the entry file takes from a default instance.
pub(super) struct Taken<'a> {
    pub id: DeclId,
    name: &'a str,
    origin: Origin,
    /// The import or instance that brings it unasked. There is none if braces name it.
    pub qualifier: Option<&'a Ident>,
}

impl<'a> Checker<'a> {
    /// Notes that braces in the current scope take `id` as `name`.
    pub(super) fn list_selected(&mut self, id: DeclId, name: &'a Ident, origin: Origin) {
        if self.in_entry_file() {
            self.env.modules.taken.push(Taken { id, name: &name.name, origin, qualifier: None });
        }
    }

    /// Notes that the current scope takes all visible values of `from`.
    pub(super) fn list_visible(&mut self, from: ScopeId, qualifier: &'a Ident, origin: Origin) {
        if !self.in_entry_file() {
            return;
        }
        let qualifies = self.graph.types.presentation.qualifies_members;
        let visible = self.env.scopes[from].values.keys().filter_map(|&name| {
            let id = self.visible(from, name)?;
            match self.graph[id].kind {
                DeclKind::Const => Some((0, name, id)),
                DeclKind::Param | DeclKind::Node if origin == Origin::Shared => Some((1, name, id)),
                DeclKind::Plot if origin == Origin::Shared && qualifies => Some((2, name, id)),
                DeclKind::Param
                | DeclKind::Node
                | DeclKind::Assert
                | DeclKind::Plot
                | DeclKind::LawArgument => None,
            }
        });
        let mut visible: Vec<_> = visible.collect();
        visible.sort_unstable();
        let taken = |(_, name, id)| Taken { id, name, origin, qualifier: Some(qualifier) };
        self.env.modules.taken.extend(visible.into_iter().map(taken));
    }

    /// The entry scope and the fresh instances inside it, in the order of output.
    pub(super) fn listed_scopes(&self, entry: ScopeId) -> Vec<ScopeId> {
        let (mut scopes, mut stack) = (Vec::new(), vec![entry]);
        while let Some(scope) = stack.pop() {
            scopes.push(scope);
            stack.extend(
                self.env.scopes[scope]
                    .instance
                    .includes
                    .iter()
                    .rev()
                    .map(|included| included.scope),
            );
        }
        scopes
    }

    /// Fills in the graph's outputs, and qualifies the names that would be ambiguous.
    pub fn list_outputs(&mut self, entry: ScopeId) {
        let mut outputs = Vec::new();
        let (defaults, qualifies) =
            (self.used_defaults(entry), self.graph.types.presentation.qualifies_members);
        for &scope in &defaults {
            let members = self.members_of(scope).into_iter();
            outputs.extend(members.filter(|&id| self.graph[id].kind == DeclKind::Assert));
        }
        let (mut bare, mut clash_names) = self.inside(entry, |this| this.list_taken(&mut outputs));
        let reached = self.mark_internals(entry);
        if qualifies {
            clash_names.extend(reached);
            self.list_shared_internals(&defaults, &mut outputs);
        }
        let instance = &self.env.scopes[entry].instance;
        outputs.extend(self.members_of(entry));
        let selected = instance.includes.iter().flat_map(|included| &included.selected);
        bare.extend(instance.decls.iter().chain(selected));
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        outputs.iter().for_each(|&id| *uses.entry(&self.graph[id].name).or_default() += 1);
        let mut keep: FxHashSet<_> =
            outputs.iter().copied().filter(|&id| uses[self.graph[id].name.as_str()] == 1).collect();
        keep.retain(|_| !qualifies);
        keep.extend(bare.iter().chain(&self.graph.extras));
        for (id, decl) in &mut self.graph.decls {
            if decl.owner.is_none() && !keep.contains(&id) {
                decl.name.clone_from(clash_names.get(&id).unwrap_or(&decl.qualified));
            }
        }
        let includes = self.env.scopes.values().flat_map(|scope| &scope.instance.includes);
        for &id in includes.flat_map(|included| &included.selected) {
            self.graph.decls[id].display = Display::Si;
        }
        self.graph.outputs = outputs;
        self.punctuate_names();
    }

    /// Appends the values taken from default instances, under their local names. Gives those that
    /// keep such a name whatever else has it, and the names of the others in case of a clash.
    fn list_taken(
        &mut self,
        outputs: &mut Vec<DeclId>,
    ) -> (FxHashSet<DeclId>, FxHashMap<DeclId, String>) {
        let mut taken = std::mem::take(&mut self.env.modules.taken);
        taken.sort_by_key(|one| one.origin);
        let selections = taken.iter().filter(|one| one.qualifier.is_none());
        let mut named: FxHashSet<_> = selections.map(|one| (one.id, one.name)).collect();
        let (mut bare, mut clash_names) = (FxHashSet::default(), FxHashMap::default());
        let (mut listed, qualifies) =
            (FxHashSet::default(), self.graph.types.presentation.qualifies_members);
        for Taken { id: member, name, qualifier, origin } in taken {
            let kind = self.graph[member].kind;
            let again = !qualifies && qualifier.is_some() && !named.insert((member, name));
            let valueless = matches!(kind, DeclKind::Assert | DeclKind::Plot);
            if again || valueless && listed.contains(&member) {
                continue;
            }
            let span = self.graph[member].span;
            let id = if listed.insert(member) { member } else { self.alias(name, member, span) };
            match qualifier {
                Some(qualifier) => _ = clash_names.insert(id, format!("{}.{name}", qualifier.name)),
                None => _ = bare.insert(id),
            }
            let decl = &mut self.graph.decls[id];
            decl.name = name.to_owned();
            if let Some(full) = clash_names.get(&id).filter(|_| qualifies && id != member) {
                decl.qualified.clone_from(full);
            }
            if !valueless {
                decl.display = Display::Si;
                decl.listed_as = match kind {
                    DeclKind::Const => kind,
                    _ if !qualifies => DeclKind::Param,
                    _ if qualifier.is_some() => kind,
                    _ => DeclKind::Node,
                };
            }
            if !valueless || qualifies && kind == DeclKind::Plot {
                outputs.push(id);
            }
            if origin == Origin::Import {
                self.env.modules.imported.insert(id);
            }
        }
        self.resolve_aliases();
        (bare, clash_names)
    }

    /// The declarations of `scope`, then for each instance that it includes the members of that
    /// and then its selections.
    pub(super) fn members_of(&self, scope: ScopeId) -> Vec<DeclId> {
        let mut outputs = self.env.scopes[scope].instance.decls.clone();
        for included in &self.env.scopes[scope].instance.includes {
            let mut members = self.members_of(included.scope);
            let replaced: FxHashSet<_> = included.replaced.iter().collect();
            members.retain(|id| !replaced.contains(id));
            members.sort_by_key(|&id| match self.graph[id].kind {
                DeclKind::Const => 0,
                DeclKind::Param => 1,
                DeclKind::Node => 2,
                DeclKind::Assert | DeclKind::Plot | DeclKind::LawArgument => 3,
            });
            outputs.extend(members.iter().chain(&included.selected));
        }
        outputs
    }
}
