//! Encodes the loop around a body, and the addresses in it.
//!
//! `rdi` is the frame and `rsi` the frame plus the offset of the current lanes within a column.
//! The function starts with a jump over its constants, each of which fills 32 bytes.

use iced_x86::{Code, Encoder, Instruction, OpKind, Register};

use super::{Arg, Body, Isa, Memory};
use crate::batch::frame::{LINE, Layout};
use crate::batch::plan::{Place, Slot};

const FRAME: Register = Register::RDI;
const CURSOR: Register = Register::RSI;
const END: Register = Register::RDX;
/// These hold how far a subscript's column lies from the first of its array.
const DISTANCES: [Register; 5] =
    [Register::RCX, Register::R8, Register::R9, Register::R10, Register::R11];
/// Any further distance is computed here before each use.
const SPARE: Register = Register::RAX;

const CONSTANT_BYTES: usize = 32;
const BREAKPOINT: u8 = 0xcc;

#[derive(Clone, Copy)]
pub enum Operand {
    Reg(Register),
    Mem(Memory),
    Imm(u8),
}

/// `base + index + displacement`.
#[derive(Clone, Copy)]
struct Address(Register, Register, usize);

pub struct Assembler {
    encoder: Encoder,
    layout: Layout,
    isa: Isa,
    len: usize,
    head: usize,
    subscripts: Vec<Slot>,
}

impl Assembler {
    pub fn new(body: &Body, layout: Layout, isa: Isa) -> Self {
        let mut asm = Assembler {
            encoder: Encoder::new(64),
            layout,
            isa,
            len: 0,
            head: 0,
            subscripts: Vec::new(),
        };
        if !body.constants.is_empty() {
            let start = (1 + body.constants.len()) * CONSTANT_BYTES;
            asm.branch(Code::Jmp_rel32_64, start);
            let mut bytes = asm.encoder.take_buffer();
            bytes.resize(CONSTANT_BYTES, BREAKPOINT);
            bytes.extend(body.constants.iter().flat_map(|word| [word.to_le_bytes(); 4]).flatten());
            asm.encoder.set_buffer(bytes);
            asm.len = start;
        }

        let args = body.insts.iter().flat_map(|inst| &inst.args);
        let accessed =
            args.filter_map(|arg| if let Arg::Mem(memory) = arg { Some(*memory) } else { None });
        for memory in accessed.chain(body.values.values().filter_map(|data| data.home)) {
            if let Memory::Column(Place::Element { index, .. }) = memory
                && !asm.subscripts.contains(&index)
                && let Some(&register) = DISTANCES.get(asm.subscripts.len())
            {
                asm.subscripts.push(index);
                asm.distance(register, index);
            }
        }
        asm
    }

    pub fn begin_loop(&mut self) {
        self.encode(Instruction::with2(Code::Mov_r64_rm64, CURSOR, FRAME).expect("valid operands"));
        self.read(Code::Lea_r64_m, END, Address(FRAME, Register::None, self.layout.column_bytes()));
        self.head = self.len;
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.encode(
            Instruction::with2(Code::Add_rm64_imm8, CURSOR, self.isa.pick(32, 64))
                .expect("valid operands"),
        );
        self.encode(Instruction::with2(Code::Cmp_r64_rm64, CURSOR, END).expect("valid operands"));
        self.branch(Code::Jne_rel32_64, self.head);
        self.encode(Instruction::with(Code::VEX_Vzeroupper));
        self.encode(Instruction::with(Code::Retnq));
        self.encoder.take_buffer()
    }

    pub fn vector(&mut self, code: Code, operands: &[Operand], mask: Option<Register>) {
        let mut inst = Instruction::default();
        inst.set_code(code);
        inst.set_op_mask(mask.unwrap_or(Register::None));
        for (position, &operand) in (0..).zip(operands) {
            match operand {
                Operand::Reg(register) => {
                    inst.set_op_kind(position, OpKind::Register);
                    inst.set_op_register(position, register);
                }
                Operand::Imm(byte) => {
                    inst.set_op_kind(position, OpKind::Immediate8);
                    inst.set_immediate8(byte);
                }
                Operand::Mem(memory) => {
                    set_address(&mut inst, position, self.address(memory));
                    let is_word = matches!(memory, Memory::Constant(_) | Memory::Slot(_));
                    let broadcasts =
                        self.isa == Isa::Avx512 && code != Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64;
                    inst.set_is_broadcast(is_word && broadcasts);
                }
            }
        }
        self.encode(inst);
    }

    fn address(&mut self, memory: Memory) -> Address {
        let none = Register::None;
        match memory {
            Memory::Constant(number) => Address(Register::RIP, none, (1 + number) * CONSTANT_BYTES),
            Memory::Slot(slot) => Address(FRAME, none, self.layout.slot(slot)),
            Memory::Spill(number) => Address(FRAME, none, self.layout.bytes + number * LINE),
            Memory::Column(Place::Column(column)) => {
                Address(CURSOR, none, self.layout.column(column))
            }
            Memory::Column(Place::Element { first, index }) => {
                let kept = self.subscripts.iter().position(|&slot| slot == index);
                if kept.is_none() {
                    self.distance(SPARE, index);
                }
                Address(
                    CURSOR,
                    kept.map_or(SPARE, |kept| DISTANCES[kept]),
                    self.layout.column(first),
                )
            }
            Memory::Column(Place::Home(_)) => unreachable!("columns have been assigned"),
        }
    }

    fn distance(&mut self, register: Register, index: Slot) {
        self.read(
            Code::Mov_r64_rm64,
            register,
            Address(FRAME, Register::None, self.layout.slot(index)),
        );
        let shift = self.layout.column_bytes().trailing_zeros();
        self.encode(
            Instruction::with2(Code::Shl_rm64_imm8, register, shift).expect("valid operands"),
        );
    }

    fn read(&mut self, code: Code, register: Register, address: Address) {
        let mut inst = Instruction::default();
        inst.set_code(code);
        inst.set_op0_register(register);
        set_address(&mut inst, 1, address);
        self.encode(inst);
    }

    fn branch(&mut self, code: Code, target: usize) {
        self.encode(Instruction::with_branch(code, target as u64).expect("a branch"));
    }

    fn encode(&mut self, inst: Instruction) {
        self.len += self
            .encoder
            .encode(&inst, self.len as u64)
            .expect("the selector makes only valid instructions");
    }
}

/// With `rip` as the base, the displacement is the target's offset in the function.
fn set_address(inst: &mut Instruction, position: u32, Address(base, index, displacement): Address) {
    inst.set_op_kind(position, OpKind::Memory);
    inst.set_memory_base(base);
    inst.set_memory_index(index);
    inst.set_memory_displacement64(displacement as u64);
    // A size of one asks for the shortest form that fits.
    inst.set_memory_displ_size(if base == Register::RIP { 8 } else { 1 });
}
