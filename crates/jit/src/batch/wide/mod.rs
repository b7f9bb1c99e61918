//! Emits a lane loop for AVX2 or AVX-512, which Cranelift cannot.
//!
//! A lane loop is straight-line code, so this takes only three small steps: choose instructions,
//! assign registers, and have `iced-x86` encode the result. The function follows the System V
//! convention, takes the frame, and holds its own constants.

mod allocate;
mod encode;
mod select;

use cranelift_entity::{PrimaryMap, entity_impl};
use gcl_runtime::Width;
use iced_x86::Code;
use smallvec::SmallVec;

use super::frame::Layout;
use super::plan::{LaneInst, Place, Slot};

/// The alignment that a function's bytes need.
pub const ALIGNMENT: u64 = 64;

pub struct Function {
    pub bytes: Vec<u8>,
    /// The bytes after the end of the layout in which it keeps what its registers cannot hold.
    pub spill_bytes: usize,
}

/// `width` must be AVX2 or AVX-512.
pub fn emit(insts: &[LaneInst], layout: Layout, width: Width) -> Function {
    let isa = if width == Width::Avx512 { Isa::Avx512 } else { Isa::Avx2 };
    allocate::emit(&select::select(insts, isa), layout, isa)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Isa {
    Avx2,
    Avx512,
}

impl Isa {
    fn pick<T>(self, avx2: T, avx512: T) -> T {
        if self == Isa::Avx2 { avx2 } else { avx512 }
    }
}

/// A value that wants a register.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Virtual(u32);
entity_impl!(Virtual);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Vector,
    /// One of AVX-512's mask registers.
    Mask,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Memory {
    /// An entry of the function's constants.
    Constant(usize),
    Slot(Slot),
    Column(Place),
    Spill(usize),
}

#[derive(Clone, Copy)]
struct VirtualData {
    class: Class,
    /// Where the value can be read at any time. If so, no instruction defines it.
    home: Option<Memory>,
}

#[derive(Clone, Copy)]
enum Arg {
    Reg(Virtual),
    /// The one operand that an instruction may read from memory.
    RegOrMem(Virtual),
    Mem(Memory),
    Imm(u8),
}

struct Inst {
    code: Code,
    dst: Option<Virtual>,
    /// The value that the destination must hold beforehand.
    tied: Option<Virtual>,
    args: SmallVec<[Arg; 3]>,
    mask: Option<Virtual>,
}

impl Inst {
    fn reads(&self) -> impl Iterator<Item = Virtual> {
        let args = self.args.iter().filter_map(|arg| match *arg {
            Arg::Reg(value) | Arg::RegOrMem(value) => Some(value),
            Arg::Mem(_) | Arg::Imm(_) => None,
        });
        args.chain(self.tied).chain(self.mask)
    }
}

/// One pass of the loop, before registers are assigned.
#[derive(Default)]
struct Body {
    insts: Vec<Inst>,
    values: PrimaryMap<Virtual, VirtualData>,
    constants: Vec<u64>,
}
