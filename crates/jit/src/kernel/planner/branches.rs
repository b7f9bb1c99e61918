//! Plans branches, and the regions that only some lanes need.

use gcl_mir::analysis::cost;
use gcl_mir::{Branch, If, Inst, Op, Ty, Value, walk};
use rustc_hash::FxHashSet;

use super::{NONE, Planner};
use crate::kernel::plan::{
    Carried, Control, LaneInst, Nest, Operand, Packing, Place, Reg, Region, Step, Uniform,
};

/// A side of a branch that takes this many cycles is skipped when no lane takes it.
const WORTH_SKIPPING: f64 = 16.0;

impl Planner<'_> {
    pub(super) fn branch(&mut self, it: &If) {
        let cond = self.get(it.cond);
        let then = self.side(cond, &it.then);
        let opposite =
            if it.otherwise.body.is_empty() { NONE } else { self.apply(Op::Not, &[cond]) };
        let otherwise = self.side(opposite, &it.otherwise);
        for (&result, (then, otherwise)) in it.results.iter().zip(then.into_iter().zip(otherwise)) {
            let chosen = self.select(cond, then, otherwise, self.program.ty(result));
            self.set(result, chosen);
        }
    }

    /// Plans a side for the lanes where `cond` holds, and gives its yields.
    fn side(&mut self, cond: Operand, side: &Branch) -> Vec<Operand> {
        let run = |planner: &mut Self| {
            planner.block(&side.body);
            side.yields.iter().map(|&value| planner.get(value)).collect::<Vec<_>>()
        };
        if side.body.is_empty() {
            return run(self);
        }
        let is_costly = self.cost(&side.body) >= WORTH_SKIPPING
            || side.body.iter().any(|inst| matches!(inst, Inst::Loop(_)));
        // A condition that all lanes share is tested without a look at the mask. That pays even
        // for a single store.
        let is_shared = matches!(cond, Operand::Uniform(Uniform::Slot(_)));
        let stores = || side.body.iter().any(|inst| matches!(inst, Inst::Store { .. }));
        let (test, mask) = match is_shared && (is_costly || stores()) {
            true => (cond, None),
            false if is_costly => {
                let mask = self.masked(cond);
                (mask, Some(mask))
            }
            false => {
                let mask = self.masked(cond);
                return self.within(Some(mask), run);
            }
        };
        match test {
            _ if self.nest.is_some() => self.skipped(test, mask, side, run),
            Operand::Uniform(test) => {
                let (body, yields) = self.steps(|planner| planner.within(mask, run));
                self.schedule.then(Step::When(test, body));
                yields
            }
            Operand::Varying(reg) => {
                self.load_ahead(&side.body);
                let (region, yields) = self.region(reg, &side.body, run);
                self.schedule.then(Step::Guard(region));
                yields
            }
        }
    }

    /// A side inside a nest. Where it is skipped, what it computes is zero.
    fn skipped(
        &mut self,
        test: Operand,
        mask: Option<Operand>,
        side: &Branch,
        run: impl FnOnce(&mut Self) -> Vec<Operand>,
    ) -> Vec<Operand> {
        let mut results = Vec::new();
        let nest = self.nested(Control::If(test), |planner| {
            let yields = planner.within(mask, run);
            let types = side.yields.iter().map(|&value| planner.program.ty(value));
            let carried = yields.into_iter().zip(types.collect::<Vec<_>>()).map(|(next, ty)| {
                let carried = planner.carried(NONE, ty);
                results.push(Operand::Varying(carried.result));
                Carried { next: planner.in_lanes(next, ty), ..carried }
            });
            carried.collect()
        });
        self.push(nest, None);
        results
    }

    /// Plans the loads of a side whose uniform subscripts are known already. Packing then moves
    /// those elements, and not their whole arrays.
    fn load_ahead(&mut self, body: &[Inst]) {
        let (mut own, written) = (FxHashSet::default(), gcl_mir::stored_arrays(body));
        walk(body, &mut |inst| inst.defines(|value| _ = own.insert(value)));
        for inst in body {
            if let Inst::Load { array, index, .. } = inst
                && !written.contains(array)
                && let terms = self.forms.form(self.program, *index).terms
                && terms.iter().all(|(term, _)| !own.contains(term))
                && self.is_plain_load(*array, *index)
            {
                self.inst(inst);
            }
        }
    }

    fn is_plain_load(&self, array: gcl_mir::Array, index: Value) -> bool {
        let is_uniform = |value: &Value| !self.varying.values.contains(value);
        self.varying.arrays.contains(&array) && is_uniform(&index)
            || self.packed.is_empty() && self.lanes.is_run(self.facts, array, index, is_uniform)
    }

    /// Plans `block`, by way of `plan`, as steps that only the lanes of `mask` need.
    pub(super) fn region<R>(
        &mut self,
        mask: Reg,
        block: &[Inst],
        plan: impl FnOnce(&mut Self) -> R,
    ) -> (Region, R) {
        self.uses_flags = true;
        // Shared arrays are written in the order of the lanes.
        let packs =
            gcl_mir::stored_arrays(block).iter().all(|&array| self.lanes.outside(array).is_none());
        self.packed.extend(packs.then(|| (self.scope.depth + 1, Vec::new())));
        let (body, result) =
            self.steps(|planner| planner.within(Some(Operand::Varying(mask)), plan));
        let packing = self.packed.pop_if(|_| packs).map(|(_, columns)| Packing {
            columns,
            log: self.storage.column(),
            cost: self.cost(block),
        });
        (Region { mask: Place::Home(mask), body, state: self.storage.slots(3), packing }, result)
    }

    /// The steps that `plan` makes, apart from all others.
    pub(super) fn steps<R>(&mut self, plan: impl FnOnce(&mut Self) -> R) -> (Vec<Step>, R) {
        let outer = std::mem::take(&mut self.schedule);
        let result = plan(self);
        (std::mem::replace(&mut self.schedule, outer).finish(), result)
    }

    /// A nest with the body that `plan` makes and the values that it says are carried.
    pub(super) fn nested(
        &mut self,
        control: Control,
        plan: impl FnOnce(&mut Self) -> Vec<Carried>,
    ) -> LaneInst {
        let outer = self.nest.replace(Vec::new());
        let carried = plan(self);
        let body = std::mem::replace(&mut self.nest, outer).unwrap_or_default();
        LaneInst::Nest(Box::new(Nest { control, carried, body }))
    }

    /// A carried value whose `next` is still to be given.
    pub(super) fn carried(&mut self, init: Operand, ty: Ty) -> Carried {
        let [param, result] = [(); 2].map(|()| self.reg());
        Carried { param, init, next: init, result, is_mask: ty == Ty::Bool }
    }

    fn cost(&self, block: &[Inst]) -> f64 {
        cost::of_block(self.program, &self.facts.subscripts, block)
    }
}
