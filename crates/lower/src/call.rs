//! Inline calls. The callee's body is lowered in place, so a call costs what its formulas cost.
//!
//! All calls of a dag share its declarations, and each call overwrites their values. That is sound
//! because no dag calls itself, and because every argument is evaluated before the first is bound.

use gcl_check::graph::{CalleeId, DeclId, DeclKind, ExprId};
use gcl_mir::Piece;
use rustc_hash::FxHashMap;

use crate::error::{Problem, Result};
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts};
use crate::{Form, Layout};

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
        let (graph, caller) = (self.graph, self.recurrence.take());
        for &id in &graph[callee].order {
            let decl = &graph[id];
            let layout = self.layouts.of(decl.ty)?;
            let value = match given.remove(&id) {
                Some(value) => value,
                None => self.value(decl.body.ok_or(Problem::MissingValue)?)?,
            };
            self.check_bounds(&decl.bounds, &value, &layout)?;
            if decl.kind == DeclKind::Assert {
                let message = format!("assertion `{}` failed", decl.name);
                self.enforce(value[0], &layout, vec![text(message)])?;
            }
            self.decls[id] = value;
        }
        self.recurrence = caller;
        Ok(self.decls[output].clone())
    }

    /// Fails at the first element of `condition` that is false.
    fn enforce(&mut self, condition: Part, layout: &Layout, mut message: Vec<Piece>) -> Result<()> {
        let (mut level, mut separator) = (layout, " at ");
        while let Form::Indexed { index, item, .. } = &level.form {
            message.extend([text(separator), self.position_piece(*index, item.elements)]);
            (level, separator) = (item, ", ");
        }
        match condition {
            Part::Scalar(holds) => {
                let position = self.code.int(0);
                self.code.require(holds, &[position], message);
                Ok(())
            }
            Part::View(view) => self.for_each(layout.elements, |this, position| {
                let holds = this.load(view, position);
                this.code.require(holds, &[position], message);
                Ok(())
            }),
        }
    }
}
