//! Orders straight-line work into as few lane loops as the calls between them allow.
//!
//! Each piece of work runs at the earliest *time* that its operands permit. Lane loops run at even
//! times and calls at odd ones. Work waits in a window of bounded size, which also bounds the size
//! of a lane loop and the number of columns alive.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::plan::{Call, LaneInst, LaneOp, Operand, Place, Reg, Scalar, Step, size};

const WINDOW: usize = 160;

/// The most instructions around the nests of one lane loop, and the most with their bodies.
const BESIDE_NEST: usize = 32;
const WITH_NEST: usize = 140;

/// An array whose accesses keep their order. Arrays that share memory have one key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Columns(usize),
    /// Any array in the kernel's slots.
    Slots,
    Outside(isize),
}

/// The steps of one body.
#[derive(Default)]
pub struct Schedule {
    steps: Vec<Step>,
    stages: Vec<(Vec<LaneInst>, Vec<Call>)>,
    waiting: usize,
    results: FxHashMap<(LaneOp, SmallVec<[Operand; 3]>), Reg>,
    defined_at: FxHashMap<Reg, usize>,
    accessed_at: FxHashMap<Key, usize>,
}

impl Schedule {
    /// Uniform work never waits for varying work, so it goes ahead of the window.
    pub fn scalar(&mut self, scalar: Scalar) {
        self.steps.push(Step::Scalar(scalar));
    }

    /// A store must not overtake a look-up that is still waiting.
    pub fn uniform_store(&mut self, store: Scalar) {
        if self.accessed_at.contains_key(&Key::Slots) {
            self.flush();
        }
        self.scalar(store);
    }

    /// The result of the same operation, if one is still in the window.
    pub fn find(&self, op: LaneOp, args: &[Operand]) -> Option<Reg> {
        self.results.get(&(op, args.into())).copied()
    }

    pub fn lane(&mut self, inst: LaneInst, array: Option<Key>) {
        let mut operands = SmallVec::<[Reg; 3]>::new();
        inst.uses(|reg| operands.push(reg));
        let time = self.time(operands.into_iter(), array, 0);
        inst.defines(|dst| _ = self.defined_at.insert(dst, time));
        if let LaneInst::Op { dst, op, args } = &inst {
            self.results.insert((*op, args.clone()), *dst);
        }
        self.stages[time / 2].0.push(inst);
    }

    pub fn call(&mut self, call: Call, array: Option<Key>) {
        let time = self.time(homes(&call.args), array, 1);
        self.defined_at.extend(homes(&call.results).map(|dst| (dst, time)));
        self.stages[time / 2].1.push(call);
    }

    /// Gives carried values their next contents, all at once, and empties the window.
    pub fn assign(&mut self, assignments: Vec<(Reg, Operand)>) {
        if self.stages.last().is_none_or(|(_, calls)| !calls.is_empty()) {
            self.stages.push(Default::default());
        }
        let stores = assignments.into_iter().filter(|&(reg, value)| value != Operand::Varying(reg));
        let last = &mut self.stages.last_mut().expect("a stage has just been added").0;
        last.extend(stores.map(|(reg, value)| LaneInst::Store {
            to: Place::Home(reg),
            value,
            mask: None,
        }));
        self.flush();
    }

    /// Adds a step that follows all work so far.
    pub fn then(&mut self, step: Step) {
        self.flush();
        self.steps.push(step);
    }

    pub fn finish(mut self) -> Vec<Step> {
        self.flush();
        // A nest takes in its small neighbours, which saves their calls and some columns.
        let mut steps: Vec<Step> = Vec::with_capacity(self.steps.len());
        for step in self.steps {
            match (steps.last_mut(), step) {
                (Some(Step::Lanes(earlier)), Step::Lanes(later)) if suit(earlier, &later) => {
                    earlier.extend(later)
                }
                (_, step) => steps.push(step),
            }
        }
        steps
    }

    fn time(
        &mut self,
        operands: impl Iterator<Item = Reg>,
        array: Option<Key>,
        parity: usize,
    ) -> usize {
        if self.waiting == WINDOW {
            self.flush();
        }
        self.waiting += 1;
        let after = operands.filter_map(|reg| self.defined_at.get(&reg));
        let earliest = after
            .chain(array.and_then(|array| self.accessed_at.get(&array)))
            .copied()
            .max()
            .unwrap_or(0);
        let time = earliest + (earliest + parity) % 2;
        self.accessed_at.extend(array.map(|array| (array, time)));
        if self.stages.len() <= time / 2 {
            self.stages.resize_with(time / 2 + 1, Default::default);
        }
        time
    }

    fn flush(&mut self) {
        for (lanes, calls) in self.stages.drain(..) {
            self.steps.extend((!lanes.is_empty()).then_some(Step::Lanes(lanes)));
            self.steps.extend(calls.into_iter().map(Step::Call));
        }
        self.waiting = 0;
        self.results.clear();
        self.defined_at.clear();
        self.accessed_at.clear();
    }
}

/// Whether two lane loops are better as one.
fn suit(earlier: &[LaneInst], later: &[LaneInst]) -> bool {
    earlier.iter().chain(later).any(|inst| matches!(inst, LaneInst::Nest(_)))
        && earlier.len() + later.len() <= BESIDE_NEST
        && size(earlier) + size(later) <= WITH_NEST
}

fn homes(places: &[Place]) -> impl Iterator<Item = Reg> {
    places.iter().filter_map(|place| match place {
        Place::Home(reg) => Some(*reg),
        Place::Column(_) | Place::Element { .. } | Place::Run { .. } => None,
    })
}
