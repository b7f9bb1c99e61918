//! The walk through branches and loops.

use std::ops::Range;

use gcl_graph::types::Type;
use gcl_graph::{Arm, ExprId, LocalId};

use super::{Site, Walk};
use crate::passes::linear::parts::Step;
use crate::passes::linear::tally::{self, Branch};
use crate::passes::linear::values::{Meaning, Scope, Value};
use crate::passes::linear::{MAX_WORK, STORED};

impl<'g> Walk<'g> {
    pub(super) fn conditional(
        &mut self,
        arms: &[(ExprId, ExprId)],
        otherwise: ExprId,
        path: &[Step],
        scope: &Scope<'g>,
        mut site: Site,
    ) -> Option<()> {
        for &(condition, value) in arms {
            self.take(condition, &[], scope, site)?;
            match self.decide(condition, scope, site) {
                Ok(0) => {}
                Ok(_) => return self.take(value, path, scope, site),
                Err(open) => {
                    let taken = self.branch(open, 1, site);
                    self.take(value, path, scope, taken)?;
                    site = self.branch(open, 0, site);
                }
            }
        }
        self.take(otherwise, path, scope, site)
    }

    pub(super) fn matching(
        &mut self,
        scrutinee: ExprId,
        arms: &[Arm],
        path: &[Step],
        scope: &Scope<'g>,
        site: Site,
    ) -> Option<()> {
        let is_label = matches!(self.graph.types[self.graph[scrutinee].ty], Type::Key(_));
        let decision = self.decide(scrutinee, scope, site);
        for constructor in decision.map_or(0..arms.len() as u32, |case| case..case + 1) {
            let site = decision.map_or_else(|open| self.branch(open, constructor, site), |_| site);
            let case = [Step::Case(constructor)];
            self.take(scrutinee, if is_label { &[] } else { &case }, scope, site)?;
            let arm = &arms[constructor as usize];
            let inner = arm.bindings.iter().fold(scope.clone(), |scope, &(field, local)| {
                scope.with(local, Meaning::Part(scrutinee, Step::Field { constructor, field }))
            });
            self.take(arm.body, path, &inner, site)?;
        }
        Some(())
    }

    /// The case of `expr`, if its value or a branch around it settles that.
    fn decide(&mut self, expr: ExprId, scope: &Scope<'g>, site: Site) -> Result<u32, Branch> {
        let (condition, negated) = match self.values.of(expr, scope) {
            Value::Known(case) => return Ok(case as u32),
            Value::Open { id, negated } => (id, negated),
            Value::Float(_) => unreachable!("nothing branches on a scalar"),
        };
        let mut around = site.branch;
        while let Some(branch) = around.map(|at| self.branches[at]) {
            if branch.condition == condition {
                return Ok(branch.case ^ u32::from(negated));
            }
            self.values.work += 1;
            around = branch.outer;
        }
        let (cases, written) = (self.length(expr), (expr, negated));
        Err(Branch { outer: site.branch, condition, case: 0, cases, written })
    }

    fn branch(&mut self, open: Branch, case: u32, site: Site) -> Site {
        self.values.work += STORED;
        self.branches.push(Branch { case: case ^ u32::from(open.written.1), ..open });
        Site { branch: Some(self.branches.len() - 1), ..site }
    }

    /// Whether `step` may use a part of `state` twice, and with it what earlier passes consumed.
    pub(super) fn may_repeat(
        &mut self,
        state: LocalId,
        step: ExprId,
        scope: &Scope<'g>,
    ) -> Option<bool> {
        if !self.reach.carries(state) {
            return Some(false);
        }
        let outer = self.state.replace((state, Some(Vec::new())));
        self.take(step, &[], scope, Site::default())?;
        let Some((_, Some(uses))) = std::mem::replace(&mut self.state, outer) else {
            return Some(true);
        };
        let count = self.parts.count(self.graph.locals[state]);
        let mut budget = MAX_WORK.checked_sub(self.values.work)?;
        let repeats = tally::repeats(&uses, count, &self.branches, &mut budget)?;
        self.values.work = MAX_WORK - budget;
        Some(repeats)
    }

    pub(super) fn repeat<const N: usize>(
        &mut self,
        passes: Range<u32>,
        body: ExprId,
        scope: &Scope<'g>,
        site: Site,
        locals: impl Fn(u32) -> [(LocalId, Meaning); N],
    ) -> Option<()> {
        for at in passes.clone() {
            let bind = |scope: Scope<'g>, (local, meaning)| scope.with(local, meaning);
            let inner = locals(at).into_iter().fold(scope.clone(), bind);
            self.take(body, &[], &inner, site)?;
            // Passes that ignore their variables are alike, and two show any repetition.
            if at > passes.start && !inner.was_read(N) {
                break;
            }
        }
        Some(())
    }
}
