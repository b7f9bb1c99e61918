//! Emits a lane loop's function for AVX2 or AVX-512, which Cranelift cannot.
//!
//! It takes three small steps: choose instructions, assign registers, and have `iced-x86` encode
//! the result. The function follows the System V convention, takes the frame, and holds its own
//! constants.

mod allocate;
mod encode;
mod liveness;
mod operations;
mod select;

use cranelift_entity::PrimaryMap;
use gcl_runtime::Width;
use iced_x86::Code;
use smallvec::SmallVec;

use super::code::{self, Base, Carried, Class, Val};

/// The alignment that a function's bytes need.
pub const ALIGNMENT: u64 = 64;

pub struct Function {
    pub bytes: Vec<u8>,
    /// The bytes after the end of the frame in which it keeps what its registers cannot hold.
    pub spill_bytes: usize,
    /// The instructions, if a listing was asked for.
    pub text: String,
}

/// `width` must be AVX2 or AVX-512.
pub fn emit(function: &code::Function, frame_bytes: usize, width: Width, lists: bool) -> Function {
    let isa = if width == Width::Avx512 { Isa::Avx512 } else { Isa::Avx2 };
    let body = select::select(function, isa);
    allocate::emit(&body, encode::Assembler::new(&body.constants, frame_bytes, isa, lists), isa)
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

    /// The instruction that copies a register.
    fn move_code(self, class: Class) -> Code {
        match class {
            Class::Vector => {
                self.pick(Code::VEX_Vmovapd_ymm_ymmm256, Code::EVEX_Vmovapd_zmm_k1z_zmmm512)
            }
            Class::Mask => Code::VEX_Kmovb_kr_km8,
            Class::Word => Code::Mov_r64_rm64,
        }
    }

    fn load_code(self, class: Class) -> Code {
        let vector = self.pick(Code::VEX_Vmovupd_ymm_ymmm256, Code::EVEX_Vmovupd_zmm_k1z_zmmm512);
        if class == Class::Vector { vector } else { self.move_code(class) }
    }

    fn store_code(self, class: Class) -> Code {
        match class {
            Class::Vector => {
                self.pick(Code::VEX_Vmovupd_ymmm256_ymm, Code::EVEX_Vmovupd_zmmm512_k1z_zmm)
            }
            Class::Mask => Code::VEX_Kmovb_m8_kr,
            Class::Word => Code::Mov_rm64_r64,
        }
    }

    /// The instruction that reads one word into every lane.
    fn broadcast_code(self) -> Code {
        self.pick(Code::VEX_Vbroadcastsd_ymm_m64, Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64)
    }
}

/// Where a value can be read without the help of any other.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    /// This many words into the function's constants: one word, or a whole vector.
    Constant(usize),
    Row(usize),
    /// A word, this many bytes into the frame.
    Slot(usize),
    /// A vector, this many bytes from the cursor.
    Column(i32),
    /// This many bytes after the end of the frame.
    Spill(usize),
}

/// The spill slot through which words pass between vectors and other registers.
const TRANSIT: usize = 0;

#[derive(Clone, Copy)]
enum Arg {
    Reg(Val),
    /// The one operand that an instruction may read from memory.
    RegOrMem(Val),
    Home(Home),
    /// `base + first + second * scale + bytes`, of which at most two are registers.
    Mem {
        base: Base,
        first: Option<Val>,
        second: Option<(Val, u32)>,
        bytes: i32,
    },
    Imm(i32),
    /// The register that holds the cursor.
    Cursor,
}

struct Inst {
    code: Code,
    dst: Option<Val>,
    /// The value that the destination must hold beforehand.
    tied: Option<Val>,
    args: SmallVec<[Arg; 3]>,
    mask: Option<Val>,
}

impl Inst {
    fn reads(&self) -> impl Iterator<Item = Val> {
        let args = self.args.iter().flat_map(|arg| match *arg {
            Arg::Reg(value) | Arg::RegOrMem(value) => [Some(value), None],
            Arg::Mem { first, second, .. } => [first, second.map(|pair| pair.0)],
            Arg::Home(_) | Arg::Imm(_) | Arg::Cursor => [None, None],
        });
        args.chain([self.tied, self.mask]).flatten()
    }
}

enum Item {
    Inst(Inst),
    Region(Region),
}

/// The instructions before a region, and the last of its body, set the processor's flags for its
/// jumps. The moves that registers need in between leave those as they are.
struct Region {
    /// The jump over the body.
    skip: Option<Code>,
    /// The jump back to its start.
    repeat: Option<Code>,
    /// No `next` is the `param` of another.
    carried: Vec<Carried>,
    body: Vec<Item>,
}

/// A function before registers are assigned.
#[derive(Default)]
struct Body {
    items: Vec<Item>,
    /// A value with a home is defined by no instruction.
    values: PrimaryMap<Val, (Class, Option<Home>)>,
    constants: Vec<u64>,
}
