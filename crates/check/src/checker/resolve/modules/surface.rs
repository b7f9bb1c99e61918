//! What of an include is on the surface of the output, and the later dialect's names for it.

use gcl_graph::{DeclId, DeclKind};
use rustc_hash::FxHashSet;

use crate::checker::Checker;
use crate::checker::resolve::scope::ScopeId;

impl Checker<'_> {
    /// Notes the members of fresh instances that `entry` neither selects nor reaches by an alias.
    /// Gives the others, with their names after the alias.
    pub(super) fn mark_internals(&mut self, entry: ScopeId) -> Vec<(DeclId, String)> {
        let (mut internals, mut reached) = (FxHashSet::default(), Vec::new());
        for included in &self.env.scopes[entry].instance.includes {
            let scope = &self.env.scopes[included.scope];
            internals.extend(self.members_of(included.scope));
            let mut names: Vec<_> = scope.values.keys().filter(|_| included.is_whole).collect();
            names.sort_unstable();
            for name in names {
                let visible = self.visible(included.scope, name).filter(|id| internals.remove(id));
                reached.extend(visible.map(|id| (id, format!("{}{name}", scope.instance.prefix))));
            }
            included.selected.iter().for_each(|id| _ = internals.remove(id));
        }
        internals.retain(|&id| self.graph[id].kind != DeclKind::Assert);
        self.graph.internals.extend(internals);
        reached
    }

    /// Appends the params and nodes of shared instances that `outputs` lacks, as internals.
    pub(super) fn list_shared_internals(&mut self, scopes: &[ScopeId], outputs: &mut Vec<DeclId>) {
        let mut listed: FxHashSet<_> = outputs.iter().copied().collect();
        for &scope in scopes {
            let mut members = self.members_of(scope);
            members.retain(|&id| {
                matches!(self.graph[id].kind, DeclKind::Param | DeclKind::Node)
                    && !self.env.modules.is_idle(id)
                    && listed.insert(id)
            });
            self.graph.internals.extend(&members);
            outputs.extend(members);
        }
    }

    /// Writes `a::x` for `a.x`, where the program does.
    pub(super) fn punctuate_names(&mut self) {
        if self.graph.types.presentation.punctuates_names {
            self.graph.decls.values_mut().for_each(|decl| decl.name = decl.name.replace('.', "::"));
        }
    }
}
