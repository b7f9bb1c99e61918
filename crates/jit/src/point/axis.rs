//! Chooses the loops of the one-point code whose passes run as the lanes of a kernel.
//!
//! A loop's body is split in two. What depends on a carried value stays scalar, and reads the rest
//! from the kernel's output columns, one strip of passes at a time. No sum changes its order.

use gcl_mir::analysis::{Stride, Subscripts, cost};
use gcl_mir::interval::Ints;
use gcl_mir::{Array, Block, Inst, Loop, Op, Value, fixed_end, size, walk};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::kernel::{Axis, FEWEST_LANES, Facts, Lanes, Varying};
use crate::module::FUNCTION_WEIGHT;

/// The cycles that entering a kernel costs, and those that compiling one is worth.
const ENTRY: f64 = 100.0;
const COMPILING: f64 = 300_000.0;

/// For eight lanes whose elements are not consecutive.
const GATHER: f64 = 14.0;
const SCATTER: f64 = 30.0;

/// The longest array of which each lane gets its own.
const MAX_PRIVATE: u32 = 4096;

/// A later pass runs although an earlier one may fail, so its open loops must not be endless.
const MAX_OPEN_PASSES: i64 = 1 << 20;

/// A loop whose passes become lanes.
pub struct Split {
    pub axis: Axis,
    /// The passes that fill whole vectors.
    pub passes: usize,
    /// The first index of a vector that ends with the last pass, if passes may run twice.
    pub last_vector: Option<i64>,
    pub parallel: Block,
    /// The positions in the body of the instructions that stay scalar, apart from the folds.
    pub serial: Vec<usize>,
    pub folds: Vec<Fold>,
    /// The values that the kernel hands over, a column each.
    pub crossing: Vec<Value>,
}

/// A carried value to which each pass only applies one operation, with one operand.
#[derive(Clone, Copy)]
pub struct Fold {
    pub carry: usize,
    pub op: Op,
    pub operand: Value,
}

pub fn choose(facts: &Facts<'_>) -> Vec<Split> {
    // A program with inputs is taken to run often enough for any kernel to pay.
    let times = if facts.program.inputs.is_empty() { 1.0 } else { COMPILING };
    let mut splits = Vec::new();
    for decl in facts.program.decls.values() {
        Choice { facts, splits: &mut splits }.block(&decl.body, 0, times);
    }
    splits
}

struct Choice<'a> {
    facts: &'a Facts<'a>,
    splits: &'a mut Vec<Split>,
}

impl Choice<'_> {
    /// The least cycles for one run of a block that runs so many `times`.
    fn block(&mut self, block: &[Inst], depth: u32, times: f64) -> f64 {
        let cycles = |inst: &Inst| match inst {
            Inst::If(_) => {
                1.0 + inst
                    .blocks()
                    .map(|side| 0.5 * self.block(side, depth + 1, times))
                    .sum::<f64>()
            }
            Inst::Loop(it) => self.repeat(it, depth + 1, times),
            Inst::Op { op, .. } => 0.6 * cost::of_op(*op),
            Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => 0.5,
        };
        block.iter().map(cycles).sum()
    }

    fn repeat(&mut self, it: &Loop, depth: u32, times: f64) -> f64 {
        let passes = self.facts.most_passes(it).map_or(cost::OPEN_PASSES, |passes| passes as f64);
        let (earlier, wait) = (self.splits.len(), if it.carried.is_empty() { 1.0 } else { 3.0 });
        let nested = passes * self.block(&it.body, depth, times * passes).max(wait);
        if nested < 2.0 * ENTRY || nested * times < COMPILING {
            return nested;
        }
        let Some(split) = split(self.facts, it, depth) else { return nested };
        let scalar = |block: &[Inst]| {
            Choice { facts: self.facts, splits: &mut Vec::new() }.block(block, depth, 0.0)
        };
        let serial = split.serial.iter().map(|&at| scalar(&it.body[at..=at])).reduce(|a, b| a + b);
        let each = serial.map_or(0.0, |cycles| cycles.max(wait)) + 0.6 * split.folds.len() as f64;
        let lanes = Lanes::Passes(&split.axis);
        let varying = Varying::of(self.facts, &lanes, &split.parallel);
        let vectors = self.vector_cycles(&lanes, &varying, &split.parallel) / FEWEST_LANES as f64;
        let whole = ENTRY
            + split.passes as f64 * (vectors + each)
            + match split.last_vector {
                Some(_) => 0.5 * ENTRY + FEWEST_LANES as f64 * vectors,
                None => (passes - split.passes as f64) * scalar(&it.body),
            };
        if whole >= 0.8 * nested {
            return nested;
        }
        self.splits.truncate(earlier);
        self.splits.push(split);
        whole
    }

    fn vector_cycles(&self, lanes: &Lanes<'_>, varying: &Varying, block: &[Inst]) -> f64 {
        let Facts { program, subscripts, .. } = self.facts;
        let is_uniform = |value: &Value| !varying.values.contains(value);
        let is_near = |array: &Array, index: &Value| {
            is_uniform(index) || lanes.is_run(self.facts, *array, *index, is_uniform)
        };
        let cycles = block.iter().map(|inst| {
            let nested: f64 =
                inst.blocks().map(|nested| self.vector_cycles(lanes, varying, nested)).sum();
            match inst {
                Inst::Load { array, index, .. } if !is_near(array, index) => GATHER,
                Inst::Store { array, index, .. } if !is_near(array, index) => SCATTER,
                Inst::If(_) => nested + 1.0,
                Inst::Loop(it) => {
                    (nested + 0.5)
                        * self.facts.most_passes(it).map_or(2.0 * cost::OPEN_PASSES, |n| n as f64)
                }
                _ => cost::of_block(program, subscripts, std::slice::from_ref(inst)),
            }
        });
        cycles.sum()
    }
}

/// Splits a loop whose body lies `depth` deep, unless its passes depend on one another in memory.
fn split(facts: &Facts<'_>, it: &Loop, depth: u32) -> Option<Split> {
    let passes = usize::try_from(fixed_end(facts.program, it)? - it.start).ok()?;
    let is_serial = serial_part(it)?;
    let part = |serial: bool| {
        it.body.iter().zip(&is_serial).enumerate().filter(move |entry| *entry.1.1 == serial)
    };
    let parallel: Block = part(false).map(|(_, (inst, _))| inst.clone()).collect();
    let is_bounded = !gcl_mir::contains(&parallel, |inst| {
        matches!(inst, Inst::Loop(inner) if facts.most_passes(inner).is_none()
            && facts.subscripts.span(facts.program, inner.end).high.saturating_sub(inner.start) > MAX_OPEN_PASSES)
    });

    let mut uses = FxHashMap::<Value, u32>::default();
    for (_, (inst, _)) in part(true) {
        walk(std::slice::from_ref(inst), &mut |inst| {
            inst.uses(|value| *uses.entry(value).or_default() += 1)
        });
    }
    it.carried.iter().for_each(|carry| *uses.entry(carry.next).or_default() += 1);
    let mut crossing = Vec::new();
    parallel.iter().for_each(|inst| {
        inst.defines(|value| crossing.extend(uses.contains_key(&value).then_some(value)))
    });

    let (mut serial, mut folds, mut weight) = (Vec::new(), Vec::new(), 0);
    for (at, (inst, _)) in part(true) {
        match as_fold(it, inst, &uses).filter(|fold| crossing.contains(&fold.operand)) {
            Some(fold) => folds.push(fold),
            None => {
                serial.push(at);
                weight += size(std::slice::from_ref(inst));
            }
        }
    }
    let (arrays, is_in_place) = shared_arrays(facts, it, depth, &parallel)?;
    let may_repeat = !is_in_place && serial.is_empty() && it.carried.is_empty();
    let last_vector = (may_repeat && passes % FEWEST_LANES > 1)
        .then_some(it.start + passes as i64 - FEWEST_LANES as i64);
    let arrays = arrays.into_iter().map(|array| (array, 0));
    let forms = Subscripts::within(facts.program, &parallel);
    let axis = Axis { index: it.index, depth, forms, arrays: arrays.collect() };
    let passes = passes / FEWEST_LANES * FEWEST_LANES;
    (passes > 0 && is_bounded && weight <= FUNCTION_WEIGHT && !parallel.is_empty())
        .then_some(Split { axis, passes, last_vector, parallel, serial, folds, crossing })
}

fn as_fold(it: &Loop, inst: &Inst, uses: &FxHashMap<Value, u32>) -> Option<Fold> {
    let Inst::Op { dst, op: op @ (Op::FAdd | Op::FMin | Op::FMax), args, .. } = inst else {
        return None;
    };
    let carry = it.carried.iter().position(|carry| carry.next == *dst)?;
    let param = it.carried[carry].param;
    let operand = match args[..] {
        [first, operand] if first == param => operand,
        [operand, second] if second == param && *op == Op::FAdd => operand,
        _ => return None,
    };
    (uses[&param] == 1 && uses[dst] == 1).then_some(Fold { carry, op: *op, operand })
}

/// For each instruction of the body, whether it needs a carried value, or shares with one that
/// does an array that the body writes.
fn serial_part(it: &Loop) -> Option<Vec<bool>> {
    let mut values: FxHashSet<Value> = it.carried.iter().map(|carry| carry.param).collect();
    let (written, mut arrays) = (gcl_mir::stored_arrays(&it.body), FxHashSet::default());
    let mut is_serial = vec![false; it.body.len()];
    for _ in 0..4 {
        let known = arrays.len();
        for (inst, is_serial) in it.body.iter().zip(&mut is_serial) {
            let mut touched = Vec::new();
            walk(std::slice::from_ref(inst), &mut |inst| {
                inst.uses(|value| *is_serial |= values.contains(&value));
                if let Inst::Load { array, .. } | Inst::Store { array, .. } = inst {
                    touched.extend(written.get(array));
                }
            });
            *is_serial |= touched.iter().any(|array: &Array| arrays.contains(array));
            if *is_serial {
                inst.defines(|value| _ = values.insert(value));
                arrays.extend(touched);
            }
        }
        if arrays.len() == known {
            return Some(is_serial);
        }
    }
    None
}

/// The arrays that all lanes share, and whether one is both read and written. No pass may reach an
/// element that another writes.
fn shared_arrays(
    facts: &Facts<'_>,
    it: &Loop,
    depth: u32,
    block: &[Inst],
) -> Option<(Vec<Array>, bool)> {
    let program = facts.program;
    let mut accesses = FxHashMap::<Array, [Vec<Option<Stride>>; 2]>::default();
    walk(block, &mut |inst| {
        if let Inst::Load { array, index, .. } | Inst::Store { array, index, .. } = inst
            && program.table(*array).is_none()
        {
            let stride = facts.subscripts.stride(program, *index, it.index);
            accesses.entry(*array).or_default()[usize::from(matches!(inst, Inst::Store { .. }))]
                .push(stride);
        }
    });
    let indexes = Ints { low: it.start, high: fixed_end(program, it)? - 1 };
    let are_apart = |[loads, stores]: &[Vec<Option<Stride>>; 2]| {
        let written =
            stores.iter().try_fold(stores[0].clone()?, |all, next| all.join(next.as_ref()?))?;
        let all = loads.iter().try_fold(written.clone(), |all, load| match load.as_ref()? {
            load if load.avoids(&written, indexes) => Some(all),
            load => all.join(load),
        });
        all?.parts_passes().then_some(())
    };
    let (mut shared, mut is_in_place) = (Vec::new(), false);
    for (array, accesses) in accesses {
        if accesses[1].is_empty() || are_apart(&accesses).is_some() {
            shared.push(array);
            is_in_place |= accesses.iter().all(|kind| !kind.is_empty());
        } else if !facts.extents.is_local(array, depth) || program.arrays[array].len > MAX_PRIVATE {
            return None;
        }
    }
    shared.sort_unstable();
    Some((shared, is_in_place))
}
