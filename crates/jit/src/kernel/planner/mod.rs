//! Plans a kernel from flattened MIR.
//!
//! Both sides of a branch are computed under masks and their results selected. Checks only flag
//! lanes; they never change the flow of control, except that a flagged lane no longer keeps an
//! open loop going.

mod arrays;
mod branches;
mod loops;
mod ops;
mod storage;
mod whole;

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_mir::analysis::Subscripts;
use gcl_mir::{Def, Inst, Op, Output, Program, Ty, Value};
pub use ops::needs_call;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use storage::Storage;

use super::plan::{
    ALL_FLAGGED, FIRST, FLAGS, HEADER, LaneInst, LaneOp, Operand, Place, Plan, Reg, Scalar, Slot,
    Sum, Uniform, Words,
};
use super::schedule::{Key, Schedule};
use super::vary::Varying;
use super::{Facts, Lanes, MOST_LANES, columns, nesting};
use crate::finite;

const ALL: Operand = Operand::constant(u64::MAX);
const NONE: Operand = Operand::constant(0);

struct Planner<'p> {
    program: &'p Program,
    facts: &'p Facts<'p>,
    lanes: &'p Lanes<'p>,
    forms: &'p Subscripts,
    varying: Varying,
    /// The indexes of the outermost loops that go inside lane loops.
    nests: FxHashSet<Value>,
    tested: FxHashSet<Value>,
    operands: FxHashMap<Value, Operand>,
    /// The uniform values from outside, which the caller puts in these slots.
    captures: Vec<(Value, Slot)>,
    storage: Storage,
    /// Values that rest in columns of the inputs.
    homes: FxHashMap<Reg, usize>,
    /// For integers that were computed as floats, those floats.
    floats: FxHashMap<Operand, Operand>,
    origins: SecondaryMap<Reg, Option<Value>>,
    regs: usize,
    uses_flags: bool,
    schedule: Schedule,
    /// The body under construction, if that lies in a lane loop. The schedule then waits.
    nest: Option<Vec<LaneInst>>,
    scope: Scope,
    /// For each packed region around the current block: its depth, and the arrays to move.
    packed: Vec<(u32, Vec<Range<usize>>)>,
}

/// What holds within one block of the program.
#[derive(Default)]
struct Scope {
    /// How many blocks lie around it.
    depth: u32,
    /// The boolean that tells which lanes run it, unless all do.
    mask: Option<Operand>,
    /// The depth of the innermost block that narrowed the mask.
    mask_depth: u32,
    /// By the terms of a varying subscript: its first look-up's index, length and offset.
    looked_up: FxHashMap<Terms, (Reg, u32, i64)>,
}

type Terms = SmallVec<[(Value, i64); 2]>;

/// Plans `block` and the writing of `outputs`. Gives the slots that the caller must fill too.
pub fn plan(
    facts: &Facts<'_>,
    lanes: &Lanes<'_>,
    block: &[Inst],
    outputs: &[Output],
) -> (Plan, Vec<(Value, Slot)>) {
    let program = facts.program;
    let mut varying = Varying::of(facts, lanes, block);
    let nests = nesting::choose(facts, lanes, &mut varying, block);
    let (depth, first_output, first_free) = match lanes {
        Lanes::Samples => (0, program.inputs.len(), program.inputs.len() + program.outputs),
        Lanes::Passes(axis) => (axis.depth, 0, outputs.len()),
    };
    let mut planner = Planner {
        program,
        facts,
        lanes,
        forms: lanes.forms(facts),
        tested: finite::tested(program, block, |value| varying.values.contains(&value)),
        varying,
        nests,
        operands: FxHashMap::default(),
        captures: Vec::new(),
        storage: Storage::new(HEADER, FLAGS + 1 + first_free),
        homes: FxHashMap::default(),
        floats: FxHashMap::default(),
        origins: SecondaryMap::new(),
        regs: 0,
        uses_flags: false,
        schedule: Schedule::default(),
        nest: None,
        scope: Scope { depth, ..Scope::default() },
        packed: Vec::new(),
    };
    if let Lanes::Passes(axis) = lanes {
        planner.number_lanes(axis.index);
    }
    // A value is written as soon as it is known, so that it holds no column of its own until the end.
    let mut waiting = FxHashMap::<_, SmallVec<[_; 1]>>::default();
    outputs.iter().for_each(|output| waiting.entry(output.source).or_default().push(*output));
    for inst in block {
        planner.inst(inst);
        inst.defines(|value| {
            for output in waiting.remove(&gcl_mir::Entity::Value(value)).unwrap_or_default() {
                planner.output(FLAGS + 1 + first_output, output);
            }
        });
    }
    for &output in outputs.iter().filter(|output| waiting.contains_key(&output.source)) {
        planner.output(FLAGS + 1 + first_output, output);
    }

    let Planner { schedule, storage, homes, uses_flags, origins, captures, .. } = planner;
    let mut steps = schedule.finish();
    let columns = columns::assign(&mut steps, &homes, storage.columns);
    (Plan { steps, slots: storage.slots, columns, uses_flags, origins }, captures)
}

impl Planner<'_> {
    /// Gives each lane the index of its pass.
    fn number_lanes(&mut self, index: Value) {
        let (dst, array) = (self.reg(), Words::Table((0..MOST_LANES as u64).collect()));
        self.push(LaneInst::Load { dst, from: Place::Run { array, index: Sum::default() } }, None);
        let numbers = self.lane(LaneOp::IAdd, &[Operand::Varying(dst), Operand::slot(FIRST)]);
        self.set(index, numbers);
    }

    fn block(&mut self, block: &[Inst]) {
        block.iter().for_each(|inst| self.inst(inst));
    }

    fn inst(&mut self, inst: &Inst) {
        match inst {
            // Subscripts take these apart, and any other use computes them afresh.
            Inst::Op { dst, site: None, .. }
                if self.forms.is_derived(*dst) && self.sum(*dst, None).is_some() => {}
            Inst::Op { dst, op, args, site } => {
                let operands: SmallVec<[_; 4]> =
                    args.iter().map(|&arg| (self.get(arg), self.program.ty(arg))).collect();
                let result = (self.bounded_op(*dst, *op, args, &operands))
                    .unwrap_or_else(|| self.op(*op, &operands, site.is_some()));
                // A nest holds uniform floats in vectors, where no other test covers them.
                if let (Some(_), Operand::Varying(reg), Ty::F64) =
                    (site, result, self.program.ty(*dst))
                    && !self.varying.values.contains(dst)
                {
                    self.test(reg);
                }
                self.set(*dst, result);
            }
            Inst::Require { cond, .. } => {
                let cond = self.get(*cond);
                let failed = self.apply(Op::Not, &[cond]);
                self.flag(failed);
            }
            // A branch may have moved a load ahead of itself.
            Inst::Load { dst, .. } if self.operands.contains_key(dst) => {}
            Inst::Load { dst, array, index } => {
                let value = self.load(*array, *index);
                self.set(*dst, value);
            }
            Inst::Store { array, index, value } => {
                let value = self.get(*value);
                self.store(*array, *index, value);
            }
            Inst::If(it) => self.branch(it),
            Inst::Loop(it) => self.repeat(it),
        }
    }

    fn get(&mut self, value: Value) -> Operand {
        let data = self.program.values[value];
        let known = self.operands.get(&value).copied();
        match (data.def, self.lanes) {
            (Def::Const(word), _) => Operand::constant(word),
            (Def::Input(number), Lanes::Samples) => {
                let word = known.unwrap_or_else(|| self.input(FLAGS + 1 + number as usize));
                self.operands.insert(value, word);
                self.word_to_lanes(word, data.ty)
            }
            (Def::Input(_) | Def::Computed, _) => known.unwrap_or_else(|| self.derive(value)),
        }
    }

    /// A uniform value that no instruction has given a slot: a sum, or one from outside.
    fn derive(&mut self, value: Value) -> Operand {
        let dst = self.storage.slot();
        if self.forms.is_derived(value) {
            let sum = self.sum(value, None).expect("only a sum of uniform values is left out");
            self.scalar(Scalar::Sum { dst, sum });
        } else {
            assert!(matches!(self.lanes, Lanes::Passes(_)), "a value is defined before it is used");
            self.captures.push((value, dst));
            self.operands.insert(value, Operand::slot(dst));
        }
        Operand::slot(dst)
    }

    /// An Int as a sum of uniform values. `along` may stand among them once, and then counts as the
    /// index of the first lane.
    fn sum(&mut self, value: Value, along: Option<Value>) -> Option<Sum> {
        let form = self.forms.form(self.program, value);
        let mut sum = Sum { terms: SmallVec::new(), offset: form.offset };
        if along.is_some_and(|index| !form.terms.contains(&(index, 1))) {
            return None;
        }
        for (term, factor) in form.terms {
            if Some(term) == along {
                sum.terms.push((FIRST, 1));
                continue;
            }
            if self.varying.values.contains(&term) {
                return None;
            }
            match self.get(term) {
                Operand::Uniform(Uniform::Slot(slot)) => sum.terms.push((slot, factor)),
                Operand::Uniform(Uniform::Const(word)) => {
                    sum.offset = sum.offset.wrapping_add(factor.wrapping_mul(word as i64))
                }
                Operand::Varying(_) => return None,
            }
        }
        Some(sum)
    }

    fn set(&mut self, value: Value, operand: Operand) {
        self.operands.insert(value, operand);
        let Operand::Varying(reg) = operand else { return };
        self.origins[reg].get_or_insert(value);
        if self.tested.contains(&value) {
            self.test(reg);
        }
    }

    fn test(&mut self, value: Reg) {
        let mask = self.lane_mask();
        self.uses_flags = true;
        self.push(LaneInst::Test { value, mask }, None);
    }

    fn lane_mask(&mut self) -> Option<Operand> {
        self.scope.mask.map(|mask| self.in_lanes(mask, Ty::Bool))
    }

    /// Flags the lanes of the current mask where a boolean holds.
    fn flag(&mut self, failed: Operand) {
        if failed == NONE {
            return;
        }
        self.uses_flags = true;
        match self.masked(failed) {
            Operand::Uniform(failed) if self.nest.is_none() => {
                let args = [Uniform::Slot(ALL_FLAGGED), failed].map(|arg| (arg, Ty::Bool));
                let args = args.into_iter().collect();
                self.scalar(Scalar::Op { dst: ALL_FLAGGED, op: Op::Or, args, failed: None });
            }
            failed => {
                let lanes = self.in_lanes(failed, Ty::Bool);
                self.push(LaneInst::Flag { lanes }, None);
            }
        }
    }

    fn masked(&mut self, cond: Operand) -> Operand {
        match self.scope.mask {
            Some(mask) => self.apply(Op::And, &[mask, cond]),
            None => cond,
        }
    }

    /// Plans a block inside the current one. With a `mask`, only those lanes run it.
    fn within<R>(&mut self, mask: Option<Operand>, plan: impl FnOnce(&mut Self) -> R) -> R {
        let depth = self.scope.depth + 1;
        let (mask, mask_depth) = match mask {
            Some(_) => (mask, depth),
            None => (self.scope.mask, self.scope.mask_depth),
        };
        let inner = Scope { depth, mask, mask_depth, looked_up: FxHashMap::default() };
        let outer = std::mem::replace(&mut self.scope, inner);
        let result = plan(self);
        self.scope = outer;
        result
    }

    /// An unchecked operation whose operands have the types of its signature.
    fn apply(&mut self, op: Op, args: &[Operand]) -> Operand {
        let (types, _) = op.signature().expect("the operation has fixed types");
        let args: SmallVec<[_; 4]> = args.iter().copied().zip(types.iter().copied()).collect();
        self.op(op, &args, false)
    }

    fn select(&mut self, cond: Operand, then: Operand, otherwise: Operand, ty: Ty) -> Operand {
        self.op(Op::Select, &[(cond, Ty::Bool), (then, ty), (otherwise, ty)], false)
    }

    fn reg(&mut self) -> Reg {
        self.regs += 1;
        Reg::new(self.regs - 1)
    }

    /// A value that rests in a column which nothing writes.
    fn input(&mut self, column: usize) -> Operand {
        let reg = self.reg();
        self.homes.insert(reg, column);
        Operand::Varying(reg)
    }

    fn push(&mut self, inst: LaneInst, array: Option<Key>) {
        match &mut self.nest {
            Some(body) => body.push(inst),
            None => self.schedule.lane(inst, array),
        }
    }

    fn scalar(&mut self, scalar: Scalar) {
        match &mut self.nest {
            Some(body) => body.push(LaneInst::Scalar(scalar)),
            None => self.schedule.scalar(scalar),
        }
    }

    fn lane(&mut self, op: LaneOp, args: &[Operand]) -> Operand {
        if let Some(earlier) = self.schedule.find(op, args).filter(|_| self.nest.is_none()) {
            return Operand::Varying(earlier);
        }
        let dst = self.reg();
        self.push(LaneInst::Op { dst, op, args: args.into() }, None);
        Operand::Varying(dst)
    }

    /// An operand as lane code wants it: a uniform boolean becomes a mask.
    fn in_lanes(&mut self, operand: Operand, ty: Ty) -> Operand {
        match (operand, ty) {
            (Operand::Uniform(_), Ty::Bool) => self.apply(Op::INeg, &[operand]),
            _ => operand,
        }
    }

    /// A column of MIR words as a varying value.
    fn word_to_lanes(&mut self, word: Operand, ty: Ty) -> Operand {
        if ty == Ty::Bool { self.lane(LaneOp::ISub, &[NONE, word]) } else { word }
    }

    /// An operand as a MIR word in each lane.
    fn lanes_to_word(&mut self, value: Operand, ty: Ty) -> Operand {
        match (value, ty) {
            (Operand::Varying(_), Ty::Bool) => {
                self.lane(LaneOp::And, &[value, Operand::constant(1)])
            }
            _ => value,
        }
    }

    /// An operand of lane code, in a register of its own if it is uniform.
    fn in_reg(&mut self, operand: Operand) -> Reg {
        let reg = operand.reg().or_else(|| self.lane(LaneOp::Copy, &[operand]).reg());
        reg.expect("a lane operation gives a varying value")
    }
}
