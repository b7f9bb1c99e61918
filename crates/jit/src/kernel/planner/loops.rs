//! Plans loops: inside the loop over lanes, outside it, or for each lane to leave on its own.

use gcl_mir::{Cmp, Loop, Op, Ty};

use super::Planner;
use crate::kernel::plan::{Carried, Control, Counter, Operand, Scalar, Slot, Step, Sum, Uniform};

/// A burst of an open loop has one pass for so many before it, up to a limit.
const BURST_SHARE: i64 = 4;
const LONGEST_BURST: i64 = 16;

/// A home, the value to give it, and their type.
type Assignment = (Operand, Operand, Ty);

impl Planner<'_> {
    pub(super) fn repeat(&mut self, it: &Loop) {
        let (index, end) = (self.storage.slot(), self.get(it.end));
        self.set(it.index, Operand::slot(index));
        let counter = match (self.facts.most_passes(it), end) {
            (Some(most), Operand::Uniform(end)) if !self.varying.values.contains(&it.end) => {
                let passes = most as f64 * if matches!(end, Uniform::Const(_)) { 1.0 } else { 0.6 };
                let polled = self.facts.polled_cycles(it);
                Some(Counter { index, start: it.start, end, passes, polled })
            }
            _ => None,
        };
        let is_nest = self.nest.is_some() || self.nests.contains(&it.index);
        if let Some(counter) = counter.filter(|_| is_nest) {
            return self.inside(it, counter);
        }

        // A carried value has one home, which ends up holding the loop's result.
        let mut entry = Vec::new();
        for carry in &it.carried {
            let home = match self.varying.values.contains(&carry.param) {
                true => Operand::Varying(self.reg()),
                false => Operand::slot(self.storage.slot()),
            };
            self.set(carry.param, home);
            entry.push((home, self.get(carry.init), self.program.ty(carry.param)));
        }
        let homes: Vec<Operand> = entry.iter().map(|(home, ..)| *home).collect();
        let step = if let Some(counter) = counter {
            self.assign(entry);
            let pass = |planner: &mut Self| {
                planner.block(&it.body);
                let nexts = planner.nexts(it);
                planner.assign(nexts);
            };
            Step::Repeat(counter, self.steps(|planner| planner.within(None, pass)).0)
        } else {
            let mask = self.reg();
            let runs = self.apply(Op::ICmp(Cmp::Lt), &[Operand::constant(it.start as u64), end]);
            let active = Operand::Varying(mask);
            entry.push((active, self.masked(runs), Ty::Bool));
            self.assign(entry);
            let (region, step) = self.region(mask, &it.body, |planner| match is_nest {
                true => planner.burst(it, index, active, end),
                false => {
                    let nexts = planner.open_pass(it, active, end);
                    planner.assign(nexts);
                    Uniform::Const(1)
                }
            });
            let last = self.facts.subscripts.span(self.program, it.end).high;
            let most_passes = last.saturating_sub(it.start).max(0) as f64;
            Step::While { index, start: it.start, step, most_passes, region }
        };
        self.schedule.then(step);
        it.carried.iter().zip(homes).for_each(|(carry, home)| self.set(carry.result, home));
    }

    /// Several passes of an open loop as one nest, and gives their number. That grows with the
    /// passes made so far, so that a loop which ends early wastes few.
    fn burst(&mut self, it: &Loop, index: Slot, active: Operand, end: Operand) -> Uniform {
        let int = |n: i64| Operand::constant(n as u64);
        let made = self.apply(Op::ISub, &[Operand::slot(index), int(it.start)]);
        let count = self.apply(Op::IDiv, &[made, int(BURST_SHARE)]);
        let count = self.apply(Op::IAdd, &[count, int(1)]);
        let count = self.apply(Op::IMin, &[count, int(LONGEST_BURST)]);
        // Subscripts rely on the span of the index.
        let last = self.facts.subscripts.span(self.program, it.index).high;
        let left = self.apply(Op::ISub, &[int(last.saturating_add(1)), Operand::slot(index)]);
        let Operand::Uniform(count) = self.apply(Op::IMin, &[count, left]) else {
            unreachable!("it is uniform")
        };

        let params =
            it.carried.iter().map(|carry| (self.get(carry.param), self.program.ty(carry.param)));
        let homes: Vec<_> = params.chain([(active, Ty::Bool)]).collect();
        let carried: Vec<Carried> =
            homes.iter().map(|&(home, ty)| self.carried(home, ty)).collect();
        let [pass, own] = [(); 2].map(|()| self.storage.slot());
        let passes = 0.5 * LONGEST_BURST as f64;
        let counter = Counter { index: pass, start: 0, end: count, passes, polled: None };
        let nest = self.nested(Control::Repeat(counter), |planner| {
            let sum = Sum { terms: [(index, 1), (pass, 1)].into(), offset: 0 };
            planner.scalar(Scalar::Sum { dst: own, sum });
            planner.set(it.index, Operand::slot(own));
            let mut params = carried.iter().map(|carry| Operand::Varying(carry.param));
            for (carry, param) in it.carried.iter().zip(&mut params) {
                planner.set(carry.param, param);
            }
            planner.scope.mask = params.next();
            let nexts = planner.open_pass(it, planner.scope.mask.unwrap_or(active), end);
            let nexts = carried.iter().zip(nexts);
            nexts
                .map(|(own, (_, next, ty))| Carried { next: planner.in_lanes(next, ty), ..*own })
                .collect()
        });
        self.schedule.then(Step::Lanes(vec![nest]));
        let results = homes.into_iter().zip(carried);
        self.assign(
            results.map(|((home, ty), own)| (home, Operand::Varying(own.result), ty)).collect(),
        );
        count
    }

    fn inside(&mut self, it: &Loop, counter: Counter) {
        let mut carried = Vec::new();
        for carry in &it.carried {
            let (init, ty) = (self.get(carry.init), self.program.ty(carry.init));
            let init = self.in_lanes(init, ty);
            carried.push(self.carried(init, ty));
        }
        let pass = |planner: &mut Self| {
            let pairs = it.carried.iter().zip(&carried);
            pairs
                .clone()
                .for_each(|(carry, own)| planner.set(carry.param, Operand::Varying(own.param)));
            planner.block(&it.body);
            let nexts = pairs.map(|(carry, own)| {
                let next = planner.get(carry.next);
                Carried { next: planner.in_lanes(next, planner.program.ty(carry.next)), ..*own }
            });
            nexts.collect()
        };
        let nest = self.nested(Control::Repeat(counter), |planner| planner.within(None, pass));
        match &mut self.nest {
            Some(body) => body.push(nest),
            None => self.schedule.then(Step::Lanes(vec![nest])),
        }
        for (carry, own) in it.carried.iter().zip(carried) {
            self.set(carry.result, Operand::Varying(own.result));
        }
    }

    /// One pass of a loop that each lane leaves on its own, keeping the values that it left with.
    fn open_pass(&mut self, it: &Loop, active: Operand, end: Operand) -> Vec<Assignment> {
        self.block(&it.body);
        let mut nexts = self.nexts(it);
        for (home, next, ty) in &mut nexts {
            *next = self.select(active, *next, *home, *ty);
        }
        let index = self.get(it.index);
        let following = self.apply(Op::IAdd, &[index, Operand::constant(1)]);
        let mut goes_on = self.apply(Op::ICmp(Cmp::Lt), &[following, end]);
        if let Some(exit) = it.exit {
            let exit = self.get(exit);
            let stays = self.apply(Op::Not, &[exit]);
            goes_on = self.apply(Op::And, &[goes_on, stays]);
        }
        nexts.push((active, self.masked(goes_on), Ty::Bool));
        nexts
    }

    fn nexts(&mut self, it: &Loop) -> Vec<Assignment> {
        let nexts = it.carried.iter().map(|carry| {
            (self.get(carry.param), self.get(carry.next), self.program.ty(carry.next))
        });
        nexts.collect()
    }

    /// Gives each home its value, all at once.
    fn assign(&mut self, assignments: Vec<Assignment>) {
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
        if !uniform.is_empty() {
            self.schedule.scalar(Scalar::Assign(uniform));
        }
    }
}
