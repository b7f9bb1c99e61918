//! Estimates a lane loop's time, to choose how many vectors it works on at once.
//!
//! One pass of a recurrence cannot start before the last has ended, and a long chain of operations
//! is more than the processor can look past. Several vectors side by side
//! fill that wait, and share the work on words, as long as the registers can hold them.

use gcl_mir::analysis::cost;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::kernel::plan::{Carried, Control, LaneInst, LaneOp, Nest, Reg, Uniform, size};
use crate::kernel::{FEWEST_LANES, VectorOptions};

/// The most instructions in a function, over all its vectors.
const MAX_CODE: usize = 1200;

/// The registers that the temporary values of one vector take.
const TEMPORARIES: usize = 2;

/// The cycles that a carried value costs in each pass if it has no register.
const SPILL: f64 = 2.0;
/// The same for a temporary value.
const SPILL_ONCE: f64 = 0.7;

/// The cycles that entering and leaving a loop take, and the instructions that can wait at once.
const ENTRY: f64 = 8.0;
const LOOK_AHEAD: f64 = 100.0;

/// The number of vectors to work on at once in a block of `lanes`, and the cycles for eight lanes.
pub fn best(insts: &[LaneInst], lanes: usize, options: VectorOptions) -> (usize, f64) {
    let size = size(insts);
    let choices = [1, 2, 4, 8].into_iter();
    let choices =
        choices.filter(|&n| n == 1 || n * options.lanes() <= lanes && n * size <= MAX_CODE);
    let timed = choices.map(|vectors| {
        let groups = FEWEST_LANES as f64 / (vectors * options.lanes()) as f64;
        (vectors, groups * Timing { vectors, options }.lane_loop(insts))
    });
    // More code must earn its place.
    let better =
        |best: (usize, f64), next: (usize, f64)| if next.1 < 0.93 * best.1 { next } else { best };
    timed.reduce(better).expect("one vector is always a choice")
}

struct Timing {
    vectors: usize,
    options: VectorOptions,
}

/// Cycles for one group of vectors, by the units that they keep busy.
#[derive(Default)]
struct Cycles {
    arithmetic: f64,
    divider: f64,
    memory: f64,
    /// Work on words, and nested regions, which overlap with little.
    rest: f64,
}

impl Cycles {
    fn total(&self) -> f64 {
        self.arithmetic.max(self.divider).max(self.memory) + self.rest
    }
}

impl Timing {
    fn lane_loop(&self, insts: &[LaneInst]) -> f64 {
        let mut cycles = self.block(insts);
        if insts.iter().any(|inst| matches!(inst, LaneInst::Nest(_))) {
            return cycles.total();
        }
        let room = self.options.registers() / self.vectors;
        cycles.rest += SPILL_ONCE * (self.vectors * spills(insts, room.saturating_sub(1))) as f64;
        let ahead = ((self.vectors * insts.len()) as f64 / LOOK_AHEAD).min(1.0);
        // Work that is off the chain fills only some of its gaps.
        let (busy, waiting) = (cycles.total(), ahead * chains(insts, &[]).1);
        busy.max(waiting) + 0.3 * busy.min(waiting)
    }

    fn block(&self, insts: &[LaneInst]) -> Cycles {
        let share = self.vectors as f64 * self.options.lanes().max(4) as f64 / FEWEST_LANES as f64;
        let mut cycles = Cycles::default();
        for inst in insts {
            match inst {
                LaneInst::Op { op: LaneOp::FDiv, .. } => cycles.divider += share * cost::DIVISION,
                LaneInst::Op { op: LaneOp::FSqrt, .. } => cycles.divider += share * cost::ROOT,
                LaneInst::Op { .. } | LaneInst::Flag { .. } | LaneInst::Test { .. } => {
                    cycles.arithmetic += share * cost::CHEAP
                }
                LaneInst::Load { .. } => cycles.memory += share,
                LaneInst::Store { .. } => cycles.memory += 1.5 * share,
                LaneInst::LookUp { .. } => cycles.memory += 7.0 * share,
                LaneInst::Scalar(_) => cycles.rest += 0.2,
                LaneInst::Nest(nest) => cycles.rest += self.nest(nest),
            }
        }
        cycles
    }

    fn nest(&self, nest: &Nest) -> f64 {
        let busy = self.block(&nest.body).total() + 1.0;
        let Control::Repeat(counter) = nest.control else { return 1.0 + 0.3 * busy };
        let wanted = self.vectors * (nest.carried.len() + TEMPORARIES + invariants(nest).min(2));
        let spills = wanted.saturating_sub(self.options.registers()) as f64 * SPILL;
        let (carried, whole) = chains(&nest.body, &nest.carried);
        // Passes overlap only as far as the processor looks ahead.
        let unhidden = whole * ((self.vectors * nest.body.len()) as f64 / LOOK_AHEAD).min(1.0);
        let entry = if matches!(counter.end, Uniform::Const(_)) { ENTRY } else { 5.0 * ENTRY };
        entry + counter.passes * (busy + spills).max(carried).max(unhidden)
    }
}

/// The number of values that are defined while `room` others are in use.
fn spills(insts: &[LaneInst], room: usize) -> usize {
    let (mut live, mut count) = (FxHashSet::default(), 0);
    for inst in insts.iter().rev() {
        inst.defines(|reg| _ = live.remove(&reg));
        count += usize::from(live.len() > room);
        inst.uses(|reg| _ = live.insert(reg));
    }
    count
}

/// The number of vectors that a nest only reads.
fn invariants(nest: &Nest) -> usize {
    let mut own: FxHashSet<Reg> = nest.carried.iter().map(|carry| carry.param).collect();
    let mut count = 0;
    for inst in &nest.body {
        inst.uses(|reg| count += usize::from(own.insert(reg)));
        inst.defines(|reg| _ = own.insert(reg));
    }
    count
}

/// In cycles, the longest chain from a carried value to the next pass, and the longest of all.
fn chains(insts: &[LaneInst], carried: &[Carried]) -> (f64, f64) {
    let mut ready: FxHashMap<Reg, (f64, f64)> =
        carried.iter().map(|carry| (carry.param, (0.0, 0.0))).collect();
    for inst in insts {
        let mut start = (f64::NEG_INFINITY, 0.0f64);
        inst.uses(|reg| {
            ready
                .get(&reg)
                .into_iter()
                .for_each(|times| start = (start.0.max(times.0), start.1.max(times.1)))
        });
        let latency = match inst {
            LaneInst::Op { op: LaneOp::FDiv, .. } => 14.0,
            LaneInst::Op { op: LaneOp::FSqrt, .. } => 21.0,
            LaneInst::Op { op: LaneOp::FMul | LaneOp::Fma | LaneOp::FCmp(_), .. } => 4.0,
            LaneInst::Op { op: LaneOp::FAdd | LaneOp::FSub, .. } => 3.0,
            LaneInst::LookUp { .. } => 25.0,
            _ => 2.0,
        };
        inst.defines(|reg| _ = ready.insert(reg, (start.0 + latency, start.1 + latency)));
    }
    let nexts = carried.iter().filter_map(|carry| ready.get(&carry.next.reg()?));
    (
        nexts.fold(0.0, |most, times| times.0.max(most)),
        ready.values().fold(0.0, |most, times| times.1.max(most)),
    )
}
