//! Which declarations the output lists, in what order, and under what names.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::checker::Checker;
use crate::display::Display;
use crate::graph::{DeclId, DeclKind};
use crate::scope::ScopeId;

/// A fresh instance as its includer sees it.
pub(super) struct Included {
    pub scope: ScopeId,
    /// What the braces name, in their order.
    pub selected: Vec<DeclId>,
    /// The members that appear only as their selection.
    pub replaced: Vec<DeclId>,
}

impl Checker<'_> {
    /// Fills in the graph's outputs, and qualifies the names that would be ambiguous.
    pub fn list_outputs(&mut self, entry: ScopeId) {
        let instance = &self.scopes[entry].instance;
        let mut outputs = instance.decls.clone();
        self.list_includes(entry, &mut outputs);
        let selected = instance.includes.iter().flat_map(|included| &included.selected);
        let bare: FxHashSet<_> = instance.decls.iter().chain(selected).copied().collect();
        let mut uses: FxHashMap<&str, usize> = FxHashMap::default();
        outputs.iter().for_each(|&id| *uses.entry(&self.graph[id].name).or_default() += 1);
        let mut keep: FxHashSet<_> =
            outputs.iter().copied().filter(|&id| uses[self.graph[id].name.as_str()] == 1).collect();
        keep.extend(bare.iter().chain(&self.graph.extras));
        for (id, decl) in &mut self.graph.decls {
            if decl.owner.is_none() && !keep.contains(&id) {
                decl.name.clone_from(&decl.qualified);
            }
        }
        let includes = self.scopes.values().flat_map(|scope| &scope.instance.includes);
        for &id in includes.flat_map(|included| &included.selected) {
            self.graph.decls[id].display = Display::Si;
        }
        self.graph.outputs = outputs;
    }

    /// Appends the members of each instance that `scope` includes, and then its selections.
    fn list_includes(&self, scope: ScopeId, outputs: &mut Vec<DeclId>) {
        for included in &self.scopes[scope].instance.includes {
            let mut members = self.scopes[included.scope].instance.decls.clone();
            self.list_includes(included.scope, &mut members);
            let replaced: FxHashSet<_> = included.replaced.iter().collect();
            members.retain(|id| !replaced.contains(id));
            members.sort_by_key(|&id| match self.graph[id].kind {
                DeclKind::Const => 0,
                DeclKind::Param => 1,
                DeclKind::Node => 2,
                DeclKind::Assert | DeclKind::Plot => 3,
            });
            outputs.extend(members.iter().chain(&included.selected));
        }
    }
}
