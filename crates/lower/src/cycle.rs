//! The body of a declaration, which may be one of a cycle that is computed as a whole.

use gcl_graph::{Cycle, DeclId, ExprKind};

use crate::Layout;
use crate::error::{Problem, Result};
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts};

impl Lowerer<'_> {
    /// Evaluates the body of `id`. The first member of a cycle also computes the results of the
    /// others, which wait for their turn.
    pub fn body(&mut self, id: DeclId) -> Result<Parts> {
        let graph = self.graph;
        if let Some(cycle) = graph.cycles.led_by(id) {
            // Where a failure is looked into, the members must read one another as they did.
            let failed =
                Vec::from_iter(cycle.members().into_iter().filter(|id| self.failed.remove(id)));
            let values = self.cycle(cycle)?;
            self.failed.extend(failed);
            self.waiting.extend(cycle.results().into_iter().zip(values));
        }
        match self.waiting.remove(&id) {
            Some(value) => Ok(value),
            None => self.value(graph[id].body.ok_or(Problem::MissingValue)?),
        }
    }

    /// One value for each result of `cycle`. If a member is unfinished, so is the whole.
    fn cycle(&mut self, cycle: &Cycle) -> Result<Vec<Parts>> {
        let graph = self.graph;
        let mut bodies = cycle.members().into_iter().filter_map(|id| graph[id].body);
        let Some(todo) = bodies.find(|&body| matches!(graph[body].kind, ExprKind::Todo { .. }))
        else {
            return match cycle {
                Cycle::System(system) => self.solve(system),
                Cycle::Group(group) => self.group(group),
            };
        };
        self.value(todo)?;
        let zero = |id: DeclId| {
            self.layouts.of(graph[id].ty).and_then(|layout| self.zeros(&layout.leaves))
        };
        cycle.results().into_iter().map(zero).collect()
    }

    /// Checks the value of `id` against its bounds, unless its group has done so at each step.
    pub fn check_decl(&mut self, id: DeclId, value: &[Part], layout: &Layout) -> Result<()> {
        let graph = self.graph;
        match graph.cycles.of(id) {
            Some(Cycle::Group(_)) => Ok(()),
            Some(Cycle::System(_)) | None => self.check_bounds(&graph[id].bounds, value, layout),
        }
    }
}
