//! A kernel before any instruction is chosen. It knows neither vector width nor block size.
//!
//! A *uniform* value is the same in every lane and lives in a [`Slot`]. A *varying* value is a
//! [`Reg`]; between lane loops it rests in a column. A uniform boolean is 0 or 1, and a varying
//! one is a mask of 64 equal bits.

use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::{SecondaryMap, entity_impl};
use gcl_mir::{Cmp, Op, Ty, Value};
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
/// How many lanes run, a multiple of eight. Packing lowers it.
pub const COUNT: Slot = Slot(1);
/// Where the lanes are the passes of a loop, the index of the first.
pub const FIRST: Slot = Slot(2);
/// Nonzero if the caller watches the processor's flags, so that a raised one ends open loops.
pub const IS_WATCHED: Slot = Slot(3);
/// Counts the passes of open loops.
pub const PASSES: Slot = Slot(4);
/// The cycles of long loops since they last asked whether to stop.
pub const WORK: Slot = Slot(5);
/// The slots above lie among this many, which start every frame.
pub const HEADER: usize = 8;

/// The column that is nonzero in lanes that may have failed. Inputs and then outputs follow it.
pub const FLAGS: usize = 0;

pub struct Plan {
    pub steps: Vec<Step>,
    pub slots: usize,
    pub columns: usize,
    /// Whether any step writes or reads the flags.
    pub uses_flags: bool,
    pub origins: SecondaryMap<Reg, Option<Value>>,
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

/// `offset` plus each slot times its factor, wrapping. As a subscript it is known to be in range.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: SmallVec<[(Slot, i64); 2]>,
    pub offset: i64,
}

/// Consecutive words, one for each lane.
#[derive(Clone, Debug)]
pub enum Place {
    Column(usize),
    /// One of the columns of an array.
    Element {
        array: Range<usize>,
        index: Sum,
    },
    /// A stretch of an array that the lanes share, from the first lane's subscript on.
    Run {
        array: Words,
        index: Sum,
    },
    /// Wherever this value rests. None is left once columns are assigned.
    Home(Reg),
}

/// An array of words that all lanes share.
#[derive(Clone, Debug)]
pub enum Words {
    Table(Arc<[u64]>),
    Slots(Slot),
    /// In the caller's memory, this many words from the frame. A word after the last can be read.
    Outside(isize),
}

/// An array of which each lane reaches an element of its own choice.
#[derive(Clone, Debug)]
pub enum Elements {
    Shared(Words),
    /// The columns from this one on.
    Columns(usize),
}

#[derive(Debug)]
pub enum Step {
    Scalar(Scalar),
    /// Code that runs for every lane: straight, or mostly nests.
    Lanes(Vec<LaneInst>),
    Call(Call),
    Repeat(Counter, Vec<Step>),
    When(Uniform, Vec<Step>),
    /// Runs the body if some lane needs it.
    Guard(Region),
    /// Counts up from `start` while some lane is in the mask and not flagged. The body sets `step`.
    While {
        index: Slot,
        start: i64,
        step: Uniform,
        most_passes: f64,
        region: Region,
    },
}

/// Counts from `start` up to `end`, which may come first.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    pub index: Slot,
    pub start: i64,
    pub end: Uniform,
    /// How many passes to expect.
    pub passes: f64,
    /// The cycles of a pass for one vector, if the loop asks now and then whether to stop.
    pub polled: Option<i64>,
}

/// Steps that only the lanes of a mask need.
#[derive(Debug)]
pub struct Region {
    pub mask: Place,
    pub body: Vec<Step>,
    /// The first of three slots for what the region remembers while it runs.
    pub state: Slot,
    pub packing: Option<Packing>,
}

/// What it takes to move the lanes of a region's mask to the front, and back afterwards.
#[derive(Debug)]
pub struct Packing {
    /// The columns whose contents cross the region's edge, or that of a pass.
    pub columns: Vec<Range<usize>>,
    /// The column in which the moves are noted.
    pub log: usize,
    /// The cycles that the body takes for eight lanes.
    pub cost: f64,
}

/// Work on uniform values.
#[derive(Clone, Debug)]
pub enum Scalar {
    /// A checked operation sets `failed` to 0 or 1.
    Op {
        dst: Slot,
        op: Op,
        args: SmallVec<[(Uniform, Ty); 4]>,
        failed: Option<Slot>,
    },
    Sum {
        dst: Slot,
        sum: Sum,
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
        index: Sum,
    },
    Store {
        array: Slot,
        index: Sum,
        value: Uniform,
    },
}

/// Work on whole columns, done by a function of the runtime.
#[derive(Debug)]
pub struct Call {
    pub routine: Routine,
    pub args: Vec<Place>,
    pub results: Vec<Place>,
}

#[derive(Debug)]
pub enum Routine {
    Unary(Unary),
    Binary(Binary),
    /// Any operation, lane by lane. The second result is the mask of lanes that failed.
    Evaluate(Op),
    /// Takes the value and the subscript. A subscript out of range writes nothing.
    Scatter {
        array: Elements,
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
    /// With a mask, the other lanes keep what they hold.
    Store {
        to: Place,
        value: Operand,
        mask: Option<Operand>,
    },
    /// Reads the element `index + shift`, where each index lies in `0..len`. Only a table is read
    /// with a shift, and gives any word beyond its ends.
    LookUp {
        dst: Reg,
        array: Elements,
        index: Reg,
        len: u32,
        shift: i64,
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
    /// Uniform work inside a nest, whose result never reaches the frame.
    Scalar(Scalar),
    Nest(Box<Nest>),
}

/// A loop or a branch inside a lane loop. Its values stay in registers.
#[derive(Clone, Debug)]
pub struct Nest {
    pub control: Control,
    pub carried: Vec<Carried>,
    pub body: Vec<LaneInst>,
}

#[derive(Clone, Copy, Debug)]
pub enum Control {
    Repeat(Counter),
    /// One pass if the boolean holds in any lane at hand, and otherwise none.
    If(Operand),
}

/// As [`gcl_mir::Carry`].
#[derive(Clone, Copy, Debug)]
pub struct Carried {
    pub param: Reg,
    pub init: Operand,
    pub next: Operand,
    pub result: Reg,
    pub is_mask: bool,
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
    /// The product of two Ints that each fit 32 bits.
    IMul32,
    /// The lesser of each half, without sign. With a constant below 2^32 it clamps a subscript.
    Min32,
    ICmp(Cmp),
    ShiftLeft(u8),
    ToFloat,
    And,
    Or,
    Xor,
    Select,
}

impl Operand {
    pub const fn constant(word: u64) -> Self {
        Operand::Uniform(Uniform::Const(word))
    }

    pub const fn slot(slot: Slot) -> Self {
        Operand::Uniform(Uniform::Slot(slot))
    }

    pub fn reg(self) -> Option<Reg> {
        match self {
            Operand::Varying(reg) => Some(reg),
            Operand::Uniform(_) => None,
        }
    }
}

impl From<Uniform> for Sum {
    fn from(uniform: Uniform) -> Sum {
        match uniform {
            Uniform::Const(word) => Sum { terms: SmallVec::new(), offset: word as i64 },
            Uniform::Slot(slot) => Sum { terms: [(slot, 1)].into_iter().collect(), offset: 0 },
        }
    }
}

impl LaneInst {
    /// Visits this instruction and all that are nested in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a LaneInst)) {
        visit(self);
        if let LaneInst::Nest(nest) = self {
            nest.body.iter().for_each(|inst| inst.walk(visit));
        }
    }

    /// Visits the varying values that this instruction reads, apart from those read in its body.
    pub fn uses(&self, visit: impl FnMut(Reg)) {
        let operands: SmallVec<[Operand; 4]> = match self {
            LaneInst::Op { args, .. } => args.iter().copied().collect(),
            LaneInst::Load { .. } | LaneInst::Scalar(_) => SmallVec::new(),
            LaneInst::Store { value, mask, .. } => mask.iter().copied().chain([*value]).collect(),
            LaneInst::LookUp { index, .. } => [Operand::Varying(*index)].into_iter().collect(),
            LaneInst::Flag { lanes } => [*lanes].into_iter().collect(),
            LaneInst::Test { value, mask } => {
                mask.iter().copied().chain([Operand::Varying(*value)]).collect()
            }
            LaneInst::Nest(nest) => {
                let cond = if let Control::If(cond) = nest.control { Some(cond) } else { None };
                nest.carried.iter().flat_map(|carry| [carry.init, carry.next]).chain(cond).collect()
            }
        };
        operands.into_iter().filter_map(Operand::reg).for_each(visit);
    }

    /// Visits the values that this instruction defines for those after it.
    pub fn defines(&self, mut visit: impl FnMut(Reg)) {
        match self {
            LaneInst::Op { dst, .. }
            | LaneInst::Load { dst, .. }
            | LaneInst::LookUp { dst, .. } => visit(*dst),
            LaneInst::Nest(nest) => nest.carried.iter().for_each(|carry| visit(carry.result)),
            LaneInst::Store { .. }
            | LaneInst::Flag { .. }
            | LaneInst::Test { .. }
            | LaneInst::Scalar(_) => {}
        }
    }

    fn places_mut(&mut self, visit: &mut impl FnMut(&mut Place)) {
        match self {
            LaneInst::Load { from: place, .. } | LaneInst::Store { to: place, .. } => visit(place),
            LaneInst::Nest(nest) => nest.body.iter_mut().for_each(|inst| inst.places_mut(visit)),
            LaneInst::Op { .. }
            | LaneInst::LookUp { .. }
            | LaneInst::Flag { .. }
            | LaneInst::Test { .. }
            | LaneInst::Scalar(_) => {}
        }
    }
}

/// The number of instructions, nested ones included.
pub fn size(insts: &[LaneInst]) -> usize {
    let mut count = 0;
    insts.iter().for_each(|inst| inst.walk(&mut |_| count += 1));
    count
}

/// Whether any instruction, nested ones included, `suits`.
pub fn contains(insts: &[LaneInst], suits: fn(&LaneInst) -> bool) -> bool {
    insts.iter().any(|inst| {
        suits(inst) || matches!(inst, LaneInst::Nest(nest) if contains(&nest.body, suits))
    })
}

impl Step {
    pub fn body(&self) -> Option<&Vec<Step>> {
        match self {
            Step::Repeat(_, body) | Step::When(_, body) => Some(body),
            Step::Guard(region) | Step::While { region, .. } => Some(&region.body),
            Step::Scalar(_) | Step::Lanes(_) | Step::Call(_) => None,
        }
    }

    pub fn body_mut(&mut self) -> Option<&mut Vec<Step>> {
        match self {
            Step::Repeat(_, body) | Step::When(_, body) => Some(body),
            Step::Guard(region) | Step::While { region, .. } => Some(&mut region.body),
            Step::Scalar(_) | Step::Lanes(_) | Step::Call(_) => None,
        }
    }

    /// Visits the places that this step mentions, in order of access, apart from those of its body.
    pub fn places_mut(&mut self, mut visit: impl FnMut(&mut Place)) {
        match self {
            Step::Lanes(insts) => insts.iter_mut().for_each(|inst| inst.places_mut(&mut visit)),
            Step::Call(call) => call.args.iter_mut().chain(&mut call.results).for_each(visit),
            Step::Guard(region) | Step::While { region, .. } => visit(&mut region.mask),
            Step::Scalar(_) | Step::Repeat(..) | Step::When(..) => {}
        }
    }
}
