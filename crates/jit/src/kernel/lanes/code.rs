//! The form of a lane loop that the emitters take: SSA on registers, with addresses spelt out.

use cranelift_entity::{PrimaryMap, entity_impl};
use gcl_mir::Cmp;
use smallvec::SmallVec;

use crate::kernel::plan::LaneOp;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Val(u32);
entity_impl!(Val);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Vector,
    /// One of AVX-512's mask registers. Elsewhere a boolean is a vector.
    Mask,
    Word,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Def {
    Computed,
    /// In a vector, the same in every lane.
    Const(u64),
    /// A word at this offset in the frame, which the function does not write.
    Slot(usize),
    /// One of the function's rows.
    Row(usize),
}

#[derive(Default)]
pub struct Function {
    pub values: PrimaryMap<Val, (Class, Def)>,
    /// Constant vectors whose lanes differ.
    pub rows: Vec<[u64; 8]>,
    pub body: Vec<Inst>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Base {
    None,
    Frame,
    /// The frame plus the offset of the current lanes within a column.
    Cursor,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    pub base: Base,
    pub offset: Option<Val>,
    pub bytes: i32,
}

pub enum Inst {
    Op {
        dst: Val,
        op: Op,
        args: SmallVec<[Val; 4]>,
    },
    /// A vector, or a word.
    Load {
        dst: Val,
        from: Address,
    },
    /// One word, into every lane.
    Broadcast {
        dst: Val,
        from: Address,
    },
    Store {
        to: Address,
        value: Val,
        mask: Option<Val>,
    },
    /// For lane `l`, the words from `base + 8 * index[l] + l * lane_bytes` on. An even number of
    /// words is read, and only the low half of each index counts.
    Rows {
        dsts: SmallVec<[Val; 4]>,
        base: Val,
        index: Val,
        lane_bytes: i32,
    },
    Region(Box<Region>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Lane(LaneOp),
    /// `a * b - c`.
    MulSub,
    /// `c - a * b`.
    SubMul,
    /// The mask of lanes that are not finite.
    NotFinite,
    ToMask,
    ToVector,
    /// A word in every lane.
    Splat,
    /// The entries of two vectors, at the low four bits of a third.
    Permute,
    /// The address of a base, as a word.
    Address(Base),
    Word(WordOp),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum WordOp {
    Add,
    Sub,
    Mul,
    And,
    Or,
    Xor,
    /// `if a cmp b { c } else { d }`.
    Choose(Cmp),
    /// The same for `a < b` without sign.
    ChooseBelow,
}

pub struct Region {
    pub control: Control,
    pub carried: Vec<Carried>,
    pub body: Vec<Inst>,
}

#[derive(Clone, Copy)]
pub enum Control {
    /// Runs while the cursor is at most `last`, and moves it on by `bytes` after each pass.
    Lanes {
        last: Val,
        bytes: i32,
        may_skip: bool,
    },
    /// Runs `count` times, or never if that is not positive.
    Repeat {
        count: Val,
    },
    If {
        cmp: Cmp,
        args: [Val; 2],
    },
    /// Runs once if a boolean holds in any lane.
    Any(Val),
}

#[derive(Clone, Copy)]
pub struct Carried {
    pub param: Val,
    pub init: Val,
    pub next: Val,
    pub result: Val,
}

impl Control {
    pub fn uses(self) -> SmallVec<[Val; 2]> {
        match self {
            Control::Lanes { last: value, .. }
            | Control::Repeat { count: value }
            | Control::Any(value) => [value].into_iter().collect(),
            Control::If { args, .. } => args.into(),
        }
    }
}

impl Inst {
    /// Visits what this instruction reads, leaving aside a region's body and carried values.
    pub fn uses(&self, visit: impl FnMut(Val)) {
        let values: SmallVec<[Val; 4]> = match self {
            Inst::Op { args, .. } => args.clone(),
            Inst::Load { from, .. } | Inst::Broadcast { from, .. } => {
                from.offset.into_iter().collect()
            }
            Inst::Store { to, value, mask } => {
                to.offset.into_iter().chain([*value]).chain(*mask).collect()
            }
            Inst::Rows { base, index, .. } => [*base, *index].into_iter().collect(),
            Inst::Region(region) => region.control.uses().into_iter().collect(),
        };
        values.into_iter().for_each(visit);
    }
}
