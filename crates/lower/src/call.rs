//! Inline calls. The callee's body is lowered in place, so a call costs what its formulas cost.
//!
//! All calls of a dag share its declarations, and each call overwrites their values. That is sound
//! because no dag calls itself, and because every argument is evaluated before the first is bound.

use gcl_graph::{CalleeId, DeclId, DeclKind, ExprId};
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::Parts;

impl Lowerer<'_> {
    /// Runs the whole of `callee` and gives the value of `output`.
    pub fn inline(
        &mut self,
        callee: CalleeId,
        args: &[(DeclId, ExprId)],
        output: DeclId,
    ) -> Result<Parts> {
        let mut given = FxHashMap::default();
        for &(param, value) in args {
            given.insert(param, self.value(value)?);
        }
        self.noting_call(|this| this.callee_body(callee, given, output))
    }

    fn callee_body(
        &mut self,
        callee: CalleeId,
        mut given: FxHashMap<DeclId, Parts>,
        output: DeclId,
    ) -> Result<Parts> {
        let (graph, caller) = (self.graph, self.recurrence.take());
        for &id in &graph[callee].order {
            let decl = &graph[id];
            let layout = self.layouts.of(decl.ty)?;
            let value = match given.remove(&id) {
                Some(value) => value,
                None => self.body(id)?,
            };
            self.check_decl(id, &value, &layout)?;
            if decl.kind == DeclKind::Assert && !self.in_trial {
                self.enforce(id, value[0], &layout)?;
            }
            self.decls[id] = value;
        }
        self.recurrence = caller;
        Ok(self.decls[output].clone())
    }
}
