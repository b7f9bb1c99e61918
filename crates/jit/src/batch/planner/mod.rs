//! Plans a batch kernel from flattened MIR.
//!
//! Both sides of a branch are computed under masks and their results selected. A model's loop goes
//! outside the loop over lanes. Checks only flag lanes; they never change the flow of control,
//! except that a flagged lane no longer keeps an open loop going.

mod arrays;
mod control;
mod ops;
mod whole;

use cranelift_entity::{EntityRef, EntitySet, SecondaryMap};
use gcl_mir::{Array, Def, Inst, Op, Program, Ty, Value};
use rustc_hash::FxHashMap;

use super::columns;
use super::plan::{
    ALL_FLAGGED, FLAGS, LaneInst, LaneOp, Operand, Place, Plan, Reg, Scalar, Slot, Uniform,
};
use super::schedule::Schedule;
use super::vary::{self, Varying};
use crate::finite;

/// Where division and square roots go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Divider {
    InLaneLoops,
    /// The runtime's kernels, when they are wider than the lane loops.
    InKernels,
}

const ALL: Operand = Operand::constant(u64::MAX);
const NONE: Operand = Operand::constant(0);

struct Planner<'p> {
    program: &'p Program,
    divider: Divider,
    varying: Varying,
    tested: EntitySet<Value>,
    operands: SecondaryMap<Value, Option<Operand>>,
    /// The first slot or column of each scratch array.
    arrays: SecondaryMap<Array, Option<usize>>,
    /// Values that rest in columns of the inputs.
    homes: FxHashMap<Reg, Place>,
    /// For integers that were computed as floats, those floats.
    floats: FxHashMap<Operand, Operand>,
    regs: usize,
    slots: usize,
    columns: usize,
    schedule: Schedule,
    /// The boolean that tells which lanes run the current block, unless all do.
    mask: Option<Operand>,
}

pub fn plan(program: &Program, divider: Divider) -> Plan {
    let varying = vary::analyse(program);
    let mut planner = Planner {
        program,
        divider,
        tested: finite::tested(program, |value| varying.values.contains(value)),
        varying,
        operands: SecondaryMap::new(),
        arrays: SecondaryMap::new(),
        homes: FxHashMap::default(),
        floats: FxHashMap::default(),
        regs: 0,
        slots: ALL_FLAGGED.0 + 1,
        columns: FLAGS + 1 + program.inputs.len() + program.outputs,
        schedule: Schedule::default(),
        mask: None,
    };
    for decl in program.decls.values() {
        planner.block(&decl.body);
        decl.outputs.iter().for_each(|&output| planner.output(output));
    }
    let mut steps = planner.schedule.finish();
    let columns = columns::assign(&mut steps, &planner.homes, planner.columns);
    Plan { steps, slots: planner.slots, columns }
}

impl Planner<'_> {
    fn block(&mut self, block: &[Inst]) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, site } => {
                    let args: Vec<_> =
                        args.iter().map(|&arg| (self.get(arg), self.program.ty(arg))).collect();
                    let result = self.op(*op, &args, site.is_some());
                    self.set(*dst, result);
                }
                Inst::Require { cond, .. } => {
                    let cond = self.get(*cond);
                    let failed = self.logic(Op::Not, &[cond]);
                    self.flag(failed);
                }
                Inst::Load { dst, array, index } => {
                    let index = self.get(*index);
                    let value = self.load(*array, index);
                    self.set(*dst, value);
                }
                Inst::Store { array, index, value } => {
                    let (index, value) = (self.get(*index), self.get(*value));
                    self.store(*array, index, value);
                }
                Inst::If(it) => self.branch(it),
                Inst::Loop(it) => self.repeat(it),
            }
        }
    }

    fn get(&mut self, value: Value) -> Operand {
        let data = self.program.values[value];
        match data.def {
            Def::Const(word) => Operand::constant(word),
            Def::Computed => self.operands[value].expect("a value is defined before it is used"),
            Def::Input(slot) => {
                let word = match self.operands[value] {
                    Some(word) => word,
                    None => self.input(Place::Column(FLAGS + 1 + slot as usize)),
                };
                self.operands[value] = Some(word);
                self.word_to_lanes(word, data.ty)
            }
        }
    }

    fn set(&mut self, value: Value, operand: Operand) {
        self.operands[value] = Some(operand);
        if let (true, Operand::Varying(reg)) = (self.tested.contains(value), operand) {
            let mask = self.mask.map(|mask| self.in_lanes(mask, Ty::Bool));
            self.schedule.lane(LaneInst::Test { value: reg, mask }, None);
        }
    }

    /// Flags the lanes of the current mask where a boolean holds.
    fn flag(&mut self, failed: Operand) {
        if failed == NONE {
            return;
        }
        match self.masked(failed) {
            Operand::Uniform(failed) => {
                let args = [Uniform::Slot(ALL_FLAGGED), failed]
                    .into_iter()
                    .map(|arg| (arg, Ty::Bool))
                    .collect();
                self.schedule.scalar(Scalar::Op {
                    dst: ALL_FLAGGED,
                    op: Op::Or,
                    args,
                    failed: None,
                });
            }
            lanes @ Operand::Varying(_) => self.schedule.lane(LaneInst::Flag { lanes }, None),
        }
    }

    fn masked(&mut self, cond: Operand) -> Operand {
        match self.mask {
            Some(mask) => self.logic(Op::And, &[mask, cond]),
            None => cond,
        }
    }

    fn logic(&mut self, op: Op, args: &[Operand]) -> Operand {
        let args: Vec<_> = args.iter().map(|&arg| (arg, Ty::Bool)).collect();
        self.op(op, &args, false)
    }

    fn select(&mut self, cond: Operand, then: Operand, otherwise: Operand, ty: Ty) -> Operand {
        self.op(Op::Select, &[(cond, Ty::Bool), (then, ty), (otherwise, ty)], false)
    }

    fn reg(&mut self) -> Reg {
        self.regs += 1;
        Reg::new(self.regs - 1)
    }

    fn slot(&mut self) -> Slot {
        self.slots += 1;
        Slot(self.slots - 1)
    }

    /// A value that rests in a column which nothing writes.
    fn input(&mut self, place: Place) -> Operand {
        let reg = self.reg();
        self.homes.insert(reg, place);
        Operand::Varying(reg)
    }

    fn lane(&mut self, op: LaneOp, args: &[Operand]) -> Operand {
        if let Some(earlier) = self.schedule.find(op, args) {
            return Operand::Varying(earlier);
        }
        let dst = self.reg();
        self.schedule.lane(LaneInst::Op { dst, op, args: args.into() }, None);
        Operand::Varying(dst)
    }

    /// An operand as lane code wants it: a uniform boolean becomes a mask.
    fn in_lanes(&mut self, operand: Operand, ty: Ty) -> Operand {
        match (operand, ty) {
            (Operand::Uniform(Uniform::Const(word)), Ty::Bool) => {
                Operand::constant(word.wrapping_neg())
            }
            (Operand::Uniform(_), Ty::Bool) => self.op(Op::INeg, &[(operand, Ty::I64)], false),
            _ => operand,
        }
    }

    /// A column of MIR words as a varying value.
    fn word_to_lanes(&mut self, word: Operand, ty: Ty) -> Operand {
        if ty == Ty::Bool { self.lane(LaneOp::ISub, &[NONE, word]) } else { word }
    }

    /// The column of an operand of lane code.
    fn column(&mut self, operand: Operand) -> Place {
        let reg = operand.reg().or_else(|| self.lane(LaneOp::Copy, &[operand]).reg());
        Place::Home(reg.expect("a lane operation gives a varying value"))
    }
}
