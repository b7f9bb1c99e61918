//! Plans branches and loops.

use gcl_mir::{Cmp, If, Inst, Loop, Op, Ty, fixed_end, walk};
use gcl_runtime::math::{Binary, Unary};

use super::Planner;
use crate::batch::plan::{Guard, Operand, Place, Scalar, Step, Uniform};

/// A side of a branch that costs this many cheap operations is skipped when no lane takes it.
const WORTH_SKIPPING: usize = 24;

impl Planner<'_> {
    /// Plans a body of its own, under a mask.
    pub(super) fn nested(
        &mut self,
        mask: Option<Operand>,
        plan: impl FnOnce(&mut Self),
    ) -> Vec<Step> {
        let schedule = std::mem::take(&mut self.schedule);
        let outer = std::mem::replace(&mut self.mask, mask);
        plan(self);
        self.mask = outer;
        std::mem::replace(&mut self.schedule, schedule).finish()
    }

    pub(super) fn branch(&mut self, it: &If) {
        let cond = self.get(it.cond);
        if !it.then.body.is_empty() {
            self.side(cond, &it.then.body);
        }
        if !it.otherwise.body.is_empty() {
            let opposite = self.logic(Op::Not, &[cond]);
            self.side(opposite, &it.otherwise.body);
        }
        for (position, &result) in it.results.iter().enumerate() {
            let (then, otherwise) =
                (self.get(it.then.yields[position]), self.get(it.otherwise.yields[position]));
            let chosen = self.select(cond, then, otherwise, self.program.ty(result));
            self.set(result, chosen);
        }
    }

    fn side(&mut self, cond: Operand, block: &[Inst]) {
        // A condition that all lanes share is tested without a look at the mask. That pays even
        // for a single store, which under a mask would read and write its whole column.
        if let Operand::Uniform(cond @ Uniform::Slot(_)) = cond
            && (cost(block) >= WORTH_SKIPPING
                || block.iter().any(|inst| matches!(inst, Inst::Store { .. })))
        {
            let body = self.nested(self.mask, |planner| planner.block(block));
            return self.schedule.then(Step::Guard { mask: Guard::Uniform(cond), body });
        }
        let mask = self.masked(cond);
        if cost(block) < WORTH_SKIPPING {
            let outer = self.mask.replace(mask);
            self.block(block);
            self.mask = outer;
            return;
        }
        let (guard, inner) = match mask {
            Operand::Uniform(uniform) => (Guard::Uniform(uniform), None),
            Operand::Varying(reg) => (Guard::Varying(Place::Home(reg)), Some(mask)),
        };
        let body = self.nested(inner, |planner| planner.block(block));
        self.schedule.then(Step::Guard { mask: guard, body });
    }

    pub(super) fn repeat(&mut self, it: &Loop) {
        let index = self.slot();
        self.set(it.index, Operand::Uniform(Uniform::Slot(index)));
        // A carried value has one home, which ends up holding the loop's result.
        let mut entry = Vec::new();
        for carry in &it.carried {
            let home = match self.varying.values.contains(carry.param) {
                true => Operand::Varying(self.reg()),
                false => Operand::Uniform(Uniform::Slot(self.slot())),
            };
            self.set(carry.param, home);
            entry.push((home, self.get(carry.init), self.program.ty(carry.param)));
        }

        if let Some(end) = fixed_end(self.program, it) {
            self.assign(entry);
            let body = self.nested(self.mask, |planner| {
                planner.block(&it.body);
                let nexts = planner.nexts(it);
                planner.assign(nexts);
            });
            if it.start < end {
                self.schedule.then(Step::Repeat { index, start: it.start, end, body });
            }
        } else {
            let (reg, end) = (self.reg(), self.get(it.end));
            let active = Operand::Varying(reg);
            let runs = self.before(Operand::constant(it.start as u64), end);
            entry.push((active, self.masked(runs), Ty::Bool));
            self.assign(entry);
            let body = self.nested(Some(active), |planner| planner.open_pass(it, active, end));
            self.schedule.then(Step::While {
                index,
                start: it.start,
                active: Place::Home(reg),
                body,
            });
        }

        for carry in &it.carried {
            let home = self.get(carry.param);
            self.set(carry.result, home);
        }
    }

    /// One pass of a loop that each lane leaves on its own, keeping the values that it left with.
    fn open_pass(&mut self, it: &Loop, active: Operand, end: Operand) {
        self.block(&it.body);
        let mut nexts = self.nexts(it);
        for (home, next, ty) in &mut nexts {
            *next = self.select(active, *next, *home, *ty);
        }
        let index = self.get(it.index);
        let following =
            self.op(Op::IAdd, &[(index, Ty::I64), (Operand::constant(1), Ty::I64)], false);
        let mut goes_on = self.before(following, end);
        if let Some(exit) = it.exit {
            let exit = self.get(exit);
            let stays = self.logic(Op::Not, &[exit]);
            goes_on = self.logic(Op::And, &[goes_on, stays]);
        }
        nexts.push((active, self.masked(goes_on), Ty::Bool));
        self.assign(nexts);
    }

    fn before(&mut self, index: Operand, end: Operand) -> Operand {
        self.op(Op::ICmp(Cmp::Lt), &[(index, Ty::I64), (end, Ty::I64)], false)
    }

    fn nexts(&mut self, it: &Loop) -> Vec<(Operand, Operand, Ty)> {
        let nexts = it.carried.iter().map(|carry| {
            (self.get(carry.param), self.get(carry.next), self.program.ty(carry.next))
        });
        nexts.collect()
    }

    /// Gives each home its value, all at once.
    fn assign(&mut self, assignments: Vec<(Operand, Operand, Ty)>) {
        let (mut uniform, mut varying) = (Vec::new(), Vec::new());
        for (home, value, ty) in assignments {
            match (home, value) {
                (Operand::Varying(reg), _) => varying.push((reg, self.in_lanes(value, ty))),
                (Operand::Uniform(Uniform::Slot(slot)), Operand::Uniform(value)) => {
                    uniform.push((slot, value))
                }
                (Operand::Uniform(_), _) => {
                    unreachable!("a uniform value carries only uniform values")
                }
            }
        }
        self.schedule.assign(varying);
        self.schedule.scalar(Scalar::Assign(uniform));
    }
}

/// Roughly the time that a block takes, in cheap operations.
fn cost(block: &[Inst]) -> usize {
    let mut total = 0;
    walk(block, &mut |inst| {
        total += match inst {
            Inst::Op { op: Op::Binary(Binary::Div) | Op::Unary(Unary::Sqrt), .. } => 6,
            Inst::Op {
                op: Op::Unary(_) | Op::Binary(_) | Op::IDiv | Op::IRem | Op::IPow | Op::Time(_),
                ..
            }
            | Inst::Loop(_) => WORTH_SKIPPING,
            Inst::Op { .. }
            | Inst::Require { .. }
            | Inst::Load { .. }
            | Inst::Store { .. }
            | Inst::If(_) => 1,
        }
    });
    total
}
