//! A batch kernel before any instruction is chosen. It knows neither vector width nor block size.
//!
//! A *uniform* value is the same in every lane and lives in a [`Slot`]. A *varying* value is a
//! [`Reg`]; between lane loops it rests in a column. A uniform boolean is 0 or 1, and a varying
//! one is a mask of 64 equal bits.

use std::sync::Arc;

use cranelift_entity::entity_impl;
use gcl_mir::{Cmp, Op, Ty};
use gcl_runtime::math::{Binary, Unary};
use smallvec::SmallVec;

/// A varying value.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Reg(u32);
entity_impl!(Reg, "r");

/// The number of a word among the uniform values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot(pub usize);

/// Becomes nonzero when a uniform check fails, which flags every lane.
pub const ALL_FLAGGED: Slot = Slot(0);

/// The column that is nonzero in lanes that may have failed. Inputs and then outputs follow it.
pub const FLAGS: usize = 0;

pub struct Plan {
    pub steps: Vec<Step>,
    pub slots: usize,
    pub columns: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Uniform {
    Const(u64),
    Slot(Slot),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    Uniform(Uniform),
    Varying(Reg),
}

impl Operand {
    pub const fn constant(word: u64) -> Self {
        Operand::Uniform(Uniform::Const(word))
    }

    pub fn reg(self) -> Option<Reg> {
        match self {
            Operand::Varying(reg) => Some(reg),
            Operand::Uniform(_) => None,
        }
    }
}

/// A column.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Column(usize),
    /// The column `first + index`, where the index is known to be in range.
    Element {
        first: usize,
        index: Slot,
    },
    /// Wherever this value rests. None is left once columns are assigned.
    Home(Reg),
}

/// An array of words that all lanes share.
#[derive(Clone, Debug)]
pub enum Words {
    Table(Arc<[u64]>),
    Slots(Slot),
}

#[derive(Debug)]
pub enum Step {
    Scalar(Scalar),
    /// Straight-line code that runs for every lane.
    Lanes(Vec<LaneInst>),
    Call(Call),
    /// Runs the body for each index in `start..end`, which is not empty.
    Repeat {
        index: Slot,
        start: i64,
        end: i64,
        body: Vec<Step>,
    },
    /// Counts up from `start` while some lane is active and not flagged.
    While {
        index: Slot,
        start: i64,
        active: Place,
        body: Vec<Step>,
    },
    /// Skips a body that no lane needs.
    Guard {
        mask: Guard,
        body: Vec<Step>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Guard {
    Uniform(Uniform),
    Varying(Place),
}

/// Work on uniform values.
#[derive(Debug)]
pub enum Scalar {
    /// A checked operation sets `failed` to 0 or 1.
    Op {
        dst: Slot,
        op: Op,
        args: SmallVec<[(Uniform, Ty); 4]>,
        failed: Option<Slot>,
    },
    /// Assigns all at once.
    Assign(Vec<(Slot, Uniform)>),
    Clamp {
        dst: Slot,
        index: Uniform,
        len: u32,
    },
    Load {
        dst: Slot,
        array: Words,
        index: Uniform,
    },
    Store {
        array: Slot,
        index: Uniform,
        value: Uniform,
    },
}

/// Work on whole columns, done by a function of the runtime.
#[derive(Debug)]
pub struct Call {
    pub routine: Routine,
    pub args: SmallVec<[Place; 4]>,
    pub results: SmallVec<[Place; 2]>,
}

#[derive(Debug)]
pub enum Routine {
    Unary(Unary),
    Binary(Binary),
    /// Any operation, lane by lane. The second result is the mask of lanes that failed.
    Evaluate(Op),
    LookUp {
        array: Words,
        len: u32,
    },
    Gather {
        first: usize,
        len: u32,
    },
    /// Takes the value and the subscript.
    Scatter {
        first: usize,
        len: u32,
    },
}

#[derive(Clone, Debug)]
pub enum LaneInst {
    Op {
        dst: Reg,
        op: LaneOp,
        args: SmallVec<[Operand; 3]>,
    },
    Load {
        dst: Reg,
        from: Place,
    },
    Store {
        to: Place,
        value: Operand,
    },
    /// Flags the lanes of a mask.
    Flag {
        lanes: Operand,
    },
    /// Flags the lanes, within a mask, where a float is not finite.
    Test {
        value: Reg,
        mask: Option<Operand>,
    },
}

/// The operations that every vector unit has. Integer arithmetic wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LaneOp {
    Copy,
    FAdd,
    FSub,
    FMul,
    FDiv,
    Fma,
    FSqrt,
    Floor,
    Ceil,
    Trunc,
    FMin,
    FMax,
    FCmp(Cmp),
    IAdd,
    ISub,
    ICmp(Cmp),
    ToFloat,
    And,
    Or,
    Xor,
    Select,
}

impl LaneInst {
    pub fn operands(&self) -> SmallVec<[Operand; 3]> {
        match self {
            LaneInst::Op { args, .. } => args.clone(),
            LaneInst::Load { .. } => SmallVec::new(),
            LaneInst::Store { value: operand, .. } | LaneInst::Flag { lanes: operand } => {
                [*operand].into_iter().collect()
            }
            LaneInst::Test { value, mask } => {
                [Operand::Varying(*value)].into_iter().chain(*mask).collect()
            }
        }
    }

    pub fn regs(&self) -> impl Iterator<Item = Reg> + use<> {
        self.operands().into_iter().filter_map(Operand::reg)
    }

    pub fn dst(&self) -> Option<Reg> {
        match self {
            LaneInst::Op { dst, .. } | LaneInst::Load { dst, .. } => Some(*dst),
            LaneInst::Store { .. } | LaneInst::Flag { .. } | LaneInst::Test { .. } => None,
        }
    }
}

impl Step {
    pub fn body_mut(&mut self) -> Option<&mut Vec<Step>> {
        match self {
            Step::Repeat { body, .. } | Step::While { body, .. } | Step::Guard { body, .. } => {
                Some(body)
            }
            Step::Scalar(_) | Step::Lanes(_) | Step::Call(_) => None,
        }
    }

    /// Visits the columns that this step mentions, in order of access, apart from those of its body.
    pub fn places_mut(&mut self, mut visit: impl FnMut(&mut Place)) {
        match self {
            Step::Lanes(insts) => {
                for inst in insts {
                    if let LaneInst::Load { from: place, .. } | LaneInst::Store { to: place, .. } =
                        inst
                    {
                        visit(place);
                    }
                }
            }
            Step::Call(call) => call.args.iter_mut().chain(&mut call.results).for_each(visit),
            Step::While { active: place, .. } | Step::Guard { mask: Guard::Varying(place), .. } => {
                visit(place)
            }
            Step::Scalar(_) | Step::Repeat { .. } | Step::Guard { mask: Guard::Uniform(_), .. } => {
            }
        }
    }
}
