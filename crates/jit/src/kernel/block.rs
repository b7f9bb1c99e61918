//! Chooses how many lanes a kernel works on, by estimating the time of a sample for each choice.
//!
//! More lanes spread the cost of each step, hide the latency of long chains and leave more to
//! pack. Fewer keep the columns in the cache.

use gcl_mir::Op;
use gcl_mir::analysis::cost;
use rustc_hash::FxHashMap;

use super::lanes::timing;
use super::plan::{Control, Elements, FLAGS, LaneInst, Place, Plan, Routine, Step};
use super::{FEWEST_LANES, MOST_LANES, VectorOptions};
use crate::scalar::WORD;

/// Cycles for each block: of a step, and of the caller for itself and for each input and output.
const STEP: f64 = 24.0;
const BLOCK: f64 = 300.0;
const EDGE_COLUMN: f64 = 12.0;

/// The runtime's functions reach their speed from this many lanes on.
const CALL_LANES: f64 = 32.0;

/// The passes for which the slowest lane of an open loop is assumed to run alone.
const LONELY_PASSES: f64 = 100.0;

/// The share of its `max` that an open loop is assumed to need, where that is less.
const LIKELY_SHARE: f64 = 0.1;

/// For each level of cache: the bytes that a kernel can count on, and the cycles that an access to
/// a vector gains if it misses.
const CACHES: [(f64, f64); 3] = [(26e3, 0.7), (150e3, 0.8), (400e3, 2.0)];

/// Code of more instructions than this is fetched anew for each block, at a cycle each.
const CACHED_CODE: f64 = 4000.0;

/// No block of more than the fewest lanes takes more memory than this.
const MOST_BYTES: usize = 16 << 20;

/// Nor does it take longer than this, so that threads can share a chunk and a run can be stopped.
const MOST_CYCLES: f64 = 3e7;

/// `edge_columns` are those that the caller fills or reads.
pub fn choose_lanes(plan: &Plan, edge_columns: usize, options: VectorOptions) -> usize {
    let mut loads = vec![Load::default()];
    loads[0].accesses.extend((1..=edge_columns).map(|column| ((FLAGS + column, 1), 2.0)));
    for step in &plan.steps {
        let mut own = Load::default();
        own.add(step, 1.0);
        if own.repeats {
            loads.push(own);
        } else {
            loads[0].add(step, 1.0);
        }
    }
    let loads: Vec<_> = loads.iter().map(|load| (load, load.busiest_first())).collect();
    let cycles = |lanes: usize| {
        let fixed = BLOCK + EDGE_COLUMN * edge_columns as f64;
        let each =
            loads.iter().map(|(load, used)| load.cycles(lanes, options) + misses(used, lanes));
        fixed / lanes as f64 + each.sum::<f64>()
    };
    let choices = (FEWEST_LANES.ilog2()..=MOST_LANES.ilog2()).map(|power| 1 << power);
    let choices = choices
        .filter(|&lanes| lanes <= options.most_lanes && plan.columns * lanes * WORD <= MOST_BYTES);
    let executed: f64 = loads.iter().map(|(load, _)| load.executed).sum();
    let own = executed * cost::CHEAP / FEWEST_LANES as f64;
    let choices = choices.filter(|&lanes| (cycles(lanes) + own) * lanes as f64 <= MOST_CYCLES);
    choices.min_by(|&a, &b| cycles(a).total_cmp(&cycles(b))).unwrap_or(FEWEST_LANES)
}

/// Work with one working set. Counts are of executions in a block.
#[derive(Default)]
struct Load<'p> {
    repeats: bool,
    /// The loads and stores of a lane, by the first column and the length of what they reach.
    accesses: FxHashMap<(usize, usize), f64>,
    /// Cycles for each block, whatever its lanes.
    fixed: f64,
    /// The instructions in lane loops, and how often they are started on a block.
    code: f64,
    executed: f64,
    /// Cycles for eight lanes in the runtime's functions.
    calls: f64,
    nests: Vec<(f64, &'p [LaneInst])>,
}

/// The cycles of a sample that are lost to the caches, which keep what is used most.
fn misses(busiest_first: &[(usize, f64)], lanes: usize) -> f64 {
    let lost = |(size, cycles): (f64, f64)| {
        let mut room = size / (lanes * WORD) as f64;
        let missed = busiest_first.iter().map(|&(columns, accesses)| {
            let kept = room.min(columns as f64);
            room -= kept;
            accesses * (1.0 - kept / columns as f64)
        });
        cycles * missed.sum::<f64>()
    };
    CACHES.into_iter().map(lost).sum::<f64>() / FEWEST_LANES as f64
}

impl<'p> Load<'p> {
    /// The columns and the accesses of each array.
    fn busiest_first(&self) -> Vec<(usize, f64)> {
        let mut used: Vec<_> =
            self.accesses.iter().map(|(key, &count)| (key.1.max(1), count)).collect();
        used.sort_by(|a, b| (b.1 / b.0 as f64).total_cmp(&(a.1 / a.0 as f64)));
        used
    }

    fn cycles(&self, lanes: usize, options: VectorOptions) -> f64 {
        let calls = self.calls * (CALL_LANES / lanes as f64).max(1.0).sqrt();
        let nests =
            self.nests.iter().map(|(times, insts)| times * timing::best(insts, lanes, options).1);
        let fetched = if self.code > CACHED_CODE { self.executed } else { 0.0 };
        (self.fixed + fetched) / lanes as f64 + (calls + nests.sum::<f64>()) / FEWEST_LANES as f64
    }

    fn add(&mut self, step: &'p Step, times: f64) {
        self.fixed += times * if matches!(step, Step::Scalar(_)) { 1.5 } else { STEP };
        let passes = match step {
            Step::Scalar(_) => return,
            Step::Lanes(insts) => {
                if insts.iter().any(|inst| matches!(inst, LaneInst::Nest(_))) {
                    self.nests.push((times, insts));
                }
                self.code += insts.len() as f64;
                self.executed += times * insts.len() as f64;
                return self.add_lanes(insts, times);
            }
            Step::Call(call) => {
                call.args.iter().chain(&call.results).for_each(|place| self.access(place, times));
                let op = match call.routine {
                    Routine::Unary(function) => Op::Unary(function),
                    Routine::Binary(function) => Op::Binary(function),
                    Routine::Evaluate(_) | Routine::Scatter { .. } => return,
                };
                return self.calls += times * cost::of_op(op);
            }
            Step::When(..) | Step::Guard(_) => 1.0,
            Step::Repeat(counter, _) => counter.passes,
            Step::While { region, most_passes, .. } => {
                let likely = LIKELY_SHARE * most_passes;
                let lonely = LONELY_PASSES.min(likely);
                self.fixed += times * lonely * STEP * (1 + region.body.len()) as f64;
                cost::OPEN_PASSES.min(likely.max(2.0))
            }
        };
        self.repeats |= passes > 1.0;
        step.body().into_iter().flatten().for_each(|step| self.add(step, times * passes));
    }

    fn add_lanes(&mut self, insts: &[LaneInst], times: f64) {
        for inst in insts {
            match inst {
                LaneInst::Load { from: place, .. } | LaneInst::Store { to: place, .. } => {
                    self.access(place, times)
                }
                LaneInst::LookUp { array: Elements::Columns(first), len, .. } => {
                    *self.accesses.entry((*first, *len as usize)).or_default() += 4.0 * times;
                }
                LaneInst::Nest(nest) => {
                    let passes =
                        if let Control::Repeat(it) = nest.control { it.passes } else { 0.3 };
                    self.repeats = true;
                    self.add_lanes(&nest.body, times * passes);
                }
                _ => {}
            }
        }
    }

    fn access(&mut self, place: &Place, times: f64) {
        let key = match place {
            Place::Column(column) => (*column, 1),
            Place::Element { array, .. } => (array.start, array.len()),
            Place::Run { .. } | Place::Home(_) => return,
        };
        *self.accesses.entry(key).or_default() += times;
    }
}
