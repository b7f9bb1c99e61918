//! Encodes instructions, and the entry and the exit around them.
//!
//! `rdi` is the frame and `rsi` the cursor. The function starts by saving registers and jumping
//! over its constants.

use std::fmt::Write;

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};

use super::{Home, Isa};
use crate::kernel::lanes::code::Base;
use crate::scalar::WORD;

const FRAME: Register = Register::RDI;
const CURSOR: Register = Register::RSI;

/// In the order in which they are given out. The caller expects those from [`SAVED`] on to be kept.
pub const WORD_REGISTERS: [Register; 13] = {
    use Register::*;
    [RAX, RCX, RDX, R8, R9, R10, R11, RBX, RBP, R12, R13, R14, R15]
};
const SAVED: usize = 7;

/// The bytes before the constants.
const ENTRY_BYTES: usize = 64;
const BREAKPOINT: u8 = 0xcc;

#[derive(Clone, Copy)]
pub enum Operand {
    Reg(Register),
    /// With `true`, one word for every lane.
    Home(Home, bool),
    Mem(Address),
    Imm(i32),
}

/// `base + index * scale + bytes`.
#[derive(Clone, Copy)]
pub struct Address {
    base: Register,
    index: (Register, u32),
    bytes: i64,
}

impl Operand {
    pub const CURSOR: Operand = Operand::Reg(CURSOR);

    pub fn address(
        base: Base,
        first: Option<Register>,
        second: Option<(Register, u32)>,
        bytes: i32,
    ) -> Operand {
        let (base, index) = match base {
            Base::None => (first.unwrap_or(Register::None), second),
            Base::Frame => (FRAME, first.map(|register| (register, 1))),
            Base::Cursor => (CURSOR, first.map(|register| (register, 1))),
        };
        Operand::Mem(Address {
            base,
            index: index.unwrap_or((Register::None, 1)),
            bytes: bytes.into(),
        })
    }
}

pub struct Assembler {
    encoder: Encoder,
    frame_bytes: usize,
    len: usize,
    /// Where the instructions start.
    start: usize,
    /// How many of the word registers, in their order, are used.
    words_used: usize,
    /// For each forward jump, where it ends and where it lands.
    landings: Vec<(usize, usize)>,
    text: Option<String>,
}

impl Assembler {
    pub fn new(constants: &[u64], frame_bytes: usize, isa: Isa, lists: bool) -> Self {
        let mut bytes = vec![BREAKPOINT; ENTRY_BYTES];
        bytes.extend(constants.iter().flat_map(|word| word.to_le_bytes()));
        bytes.resize(bytes.len().next_multiple_of(isa.pick(32, 64)), BREAKPOINT);
        let (start, mut encoder) = (bytes.len(), Encoder::new(64));
        encoder.set_buffer(bytes);
        let (landings, text) = (Vec::new(), lists.then(String::new));
        let mut asm =
            Assembler { encoder, frame_bytes, len: start, start, words_used: 0, landings, text };
        asm.inst(Code::Mov_r64_rm64, &[Operand::CURSOR, Operand::Reg(FRAME)], None);
        asm
    }

    /// The bytes, and the listing.
    pub fn finish(mut self) -> (Vec<u8>, String) {
        let saved = WORD_REGISTERS[SAVED..self.words_used.max(SAVED)]
            .iter()
            .map(|register| [Operand::Reg(*register)]);
        saved.clone().rev().for_each(|register| self.inst(Code::Pop_r64, &register, None));
        self.inst(Code::VEX_Vzeroupper, &[], None);
        self.inst(Code::Retnq, &[], None);
        let (mut bytes, body) =
            (self.encoder.take_buffer(), self.text.as_mut().map(std::mem::take));
        for &(end, target) in &self.landings {
            bytes[end - 4..end].copy_from_slice(&((target - end) as u32).to_le_bytes());
        }

        self.len = 0;
        saved.for_each(|register| self.inst(Code::Push_r64, &register, None));
        self.jump(Code::Jmp_rel32_64, self.start);
        bytes[..self.len].copy_from_slice(&self.encoder.take_buffer());
        (bytes, self.text.into_iter().chain(body).collect())
    }

    pub fn label(&mut self) -> usize {
        self.len
    }

    /// Returns where the jump ends, by which [`Self::land`] can give it a later target.
    pub fn jump(&mut self, code: Code, target: usize) -> usize {
        let at = self.len;
        self.encode(&Instruction::with_branch(code, target as u64).expect("a branch"));
        let name = if target == 0 { format!("past_{:x}", self.len) } else { format!("{target:x}") };
        self.list(at, code, || name);
        self.len
    }

    pub fn land(&mut self, jump: usize) {
        self.landings.push((jump, self.len));
        self.text.iter_mut().for_each(|text| _ = writeln!(text, "past_{jump:x}:"));
    }

    pub fn inst(&mut self, code: Code, operands: &[Operand], mask: Option<Register>) {
        let mut inst = Instruction::default();
        inst.set_code(code);
        inst.set_op_mask(mask.unwrap_or(Register::None));
        for (position, &operand) in (0..).zip(operands) {
            match operand {
                Operand::Reg(register) => {
                    let number = WORD_REGISTERS.iter().position(|&word| word == register);
                    self.words_used = self.words_used.max(number.map_or(0, |number| number + 1));
                    let is_half = code == Code::Mov_r32_rm32;
                    let register = if is_half {
                        Register::EAX + (register as u32 - Register::RAX as u32)
                    } else {
                        register
                    };
                    inst.set_op_kind(position, OpKind::Register);
                    inst.set_op_register(position, register);
                }
                Operand::Imm(number) => {
                    use Code::{
                        Add_rm64_imm32, Cmp_rm64_imm32, Imul_r64_rm64_imm32, Sub_rm64_imm32,
                    };
                    if matches!(
                        code,
                        Add_rm64_imm32 | Sub_rm64_imm32 | Cmp_rm64_imm32 | Imul_r64_rm64_imm32
                    ) {
                        inst.set_op_kind(position, OpKind::Immediate32to64);
                        inst.set_immediate32to64(number.into());
                    } else {
                        inst.set_op_kind(position, OpKind::Immediate8);
                        inst.set_immediate8(number as u8);
                    }
                }
                Operand::Home(home, broadcasts) => {
                    set_address(&mut inst, position, self.address(home));
                    inst.set_is_broadcast(broadcasts);
                }
                Operand::Mem(address) => set_address(&mut inst, position, address),
            }
        }
        let at = self.len;
        self.encode(&inst);
        self.list(at, code, || describe(&inst));
    }

    fn address(&self, home: Home) -> Address {
        let (base, bytes) = match home {
            Home::Constant(words) | Home::Row(words) => {
                (Register::RIP, (ENTRY_BYTES + words * WORD) as i64)
            }
            Home::Slot(bytes) => (FRAME, bytes as i64),
            Home::Column(bytes) => (CURSOR, bytes.into()),
            Home::Spill(bytes) => (FRAME, (self.frame_bytes + bytes) as i64),
        };
        Address { base, index: (Register::None, 1), bytes }
    }

    fn encode(&mut self, inst: &Instruction) {
        let len = self.encoder.encode(inst, self.len as u64);
        self.len += len.expect("the selector makes only valid instructions");
    }

    fn list(&mut self, at: usize, code: Code, operands: impl FnOnce() -> String) {
        if let Some(text) = &mut self.text {
            let line = format!("{at:6x}  {:?} {}", code.mnemonic(), operands());
            *text += line.to_lowercase().trim_end();
            text.push('\n');
        }
    }
}

/// With `rip` as the base, the displacement is the target's offset in the function.
fn set_address(inst: &mut Instruction, position: u32, Address { base, index, bytes }: Address) {
    inst.set_op_kind(position, OpKind::Memory);
    inst.set_memory_base(base);
    inst.set_memory_index(index.0);
    inst.set_memory_index_scale(index.1);
    inst.set_memory_displacement64(bytes as u64);
    // A size of one asks for the shortest form that fits.
    inst.set_memory_displ_size(if base == Register::RIP { 8 } else { 1 });
}

/// The operands in Intel's order.
fn describe(inst: &Instruction) -> String {
    let operand = |position: u32| {
        let text = match inst.op_kind(position) {
            OpKind::Register => format!("{:?}", inst.op_register(position)),
            OpKind::Memory => {
                let index = match inst.memory_index() {
                    Register::None => String::new(),
                    index => format!("+{index:?}*{}", inst.memory_index_scale()),
                };
                let (bytes, spread) = (
                    inst.memory_displacement64() as i64,
                    if inst.is_broadcast() { "{1to8}" } else { "" },
                );
                format!("[{:?}{index}{bytes:+}]{spread}", inst.memory_base())
            }
            _ => (inst.immediate(position) as i64).to_string(),
        };
        match inst.op_mask() {
            mask if position == 0 && mask != Register::None => format!("{text}{{{mask:?}}}"),
            _ => text,
        }
    };
    (0..inst.op_count()).map(operand).collect::<Vec<_>>().join(", ")
}
