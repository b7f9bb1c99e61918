//! Assigns registers in one pass, evicting the value whose next use is furthest away.
//!
//! Registers that the body's own values leave free hold uniform values for the whole loop.

use cranelift_entity::SecondaryMap;
use iced_x86::{Code, Register};
use smallvec::SmallVec;

use super::encode::{Assembler, Operand};
use super::{Arg, Body, Class, Function, Inst, Isa, Memory, Virtual};
use crate::batch::frame::{LINE, Layout};

/// An instruction needs at most this many vectors at once, so this many are never pinned.
const SCRATCH: usize = 4;

struct Allocator<'a> {
    body: &'a Body,
    isa: Isa,
    asm: Assembler,
    /// The positions of the uses still to come, the nearest last.
    uses: SecondaryMap<Virtual, Vec<usize>>,
    homes: SecondaryMap<Virtual, Option<Memory>>,
    registers: SecondaryMap<Virtual, Option<Register>>,
    /// By class: the free registers, and the values that may be evicted.
    free: [Vec<Register>; 2],
    held: [Vec<Virtual>; 2],
    spills: usize,
}

pub fn emit(body: &Body, layout: Layout, isa: Isa) -> Function {
    let (first, count) = isa.pick((Register::YMM0, 16), (Register::ZMM0, 32));
    // Mask register 0 cannot mask an instruction.
    let free = [
        (0..count).map(|n: u32| first + n).collect(),
        (1..8u32).map(|n| Register::K0 + n).collect(),
    ];
    let mut allocator = Allocator {
        body,
        isa,
        asm: Assembler::new(body, layout, isa),
        uses: SecondaryMap::new(),
        homes: SecondaryMap::new(),
        registers: SecondaryMap::new(),
        free,
        held: Default::default(),
        spills: 0,
    };
    body.values.iter().for_each(|(value, data)| allocator.homes[value] = data.home);
    for (at, inst) in body.insts.iter().enumerate().rev() {
        inst.reads().for_each(|value| allocator.uses[value].push(at));
    }
    allocator.pin_uniforms();
    allocator.asm.begin_loop();
    body.insts.iter().for_each(|inst| allocator.inst(inst));
    Function { bytes: allocator.asm.finish(), spill_bytes: allocator.spills * LINE }
}

impl Allocator<'_> {
    fn is_uniform(&self, value: Virtual) -> bool {
        matches!(self.homes[value], Some(Memory::Constant(_) | Memory::Slot(_)))
    }

    fn class(&self, value: Virtual) -> usize {
        self.body.values[value].class as usize
    }

    fn pin_uniforms(&mut self) {
        let mut changes = vec![0isize; self.body.insts.len() + 1];
        let mut first: SecondaryMap<Virtual, Option<usize>> = SecondaryMap::new();
        for (at, inst) in self.body.insts.iter().enumerate() {
            inst.dst.into_iter().for_each(|dst| first[dst] = Some(at));
        }
        for value in self
            .body
            .values
            .keys()
            .filter(|&value| !self.is_uniform(value) && self.class(value) == 0)
        {
            if let (Some(&last), Some(&next)) = (self.uses[value].first(), self.uses[value].last())
            {
                changes[first[value].unwrap_or(next)] += 1;
                changes[last] -= 1;
            }
        }
        let alive = changes
            .iter()
            .scan(0, |alive, change| Some(*alive + change).inspect(|now| *alive = *now));
        let spare = self.free[0].len().saturating_sub(alive.max().unwrap_or(0) as usize + SCRATCH);

        let mut uniforms: Vec<Virtual> =
            self.body.values.keys().filter(|&value| self.is_uniform(value)).collect();
        uniforms.retain(|&value| !self.uses[value].is_empty());
        uniforms
            .sort_by_key(|&value| (self.is_operand(value), usize::MAX - self.uses[value].len()));
        for value in uniforms.into_iter().take(spare) {
            self.fetch(value, &[]);
            self.held[0].pop();
        }
    }

    /// Whether an instruction can read the value where it rests. AVX2 cannot broadcast an operand.
    fn is_operand(&self, value: Virtual) -> bool {
        self.homes[value]
            .is_some_and(|home| self.isa == Isa::Avx512 || !matches!(home, Memory::Slot(_)))
    }

    fn inst(&mut self, inst: &Inst) {
        let reads: SmallVec<[Virtual; 5]> = inst.reads().collect();
        let mut operands: SmallVec<[Operand; 4]> = SmallVec::new();
        for arg in &inst.args {
            operands.push(match *arg {
                Arg::RegOrMem(value)
                    if self.registers[value].is_none()
                        && self.is_operand(value)
                        && (self.uses[value].len() == 1 || self.free[0].len() <= SCRATCH) =>
                {
                    Operand::Mem(self.homes[value].expect("an operand in memory has a home"))
                }
                Arg::Reg(value) | Arg::RegOrMem(value) => Operand::Reg(self.fetch(value, &reads)),
                Arg::Mem(memory) => Operand::Mem(memory),
                Arg::Imm(byte) => Operand::Imm(byte),
            });
        }
        let mask = inst.mask.map(|mask| self.fetch(mask, &reads));

        // A tied destination is written before the operands are read, so it is chosen while they
        // still hold their registers. Any other may take the register of one that ends here.
        let tied = inst.tied.map(|value| self.overwritable(value, &reads));
        for &value in &reads {
            self.uses[value].pop();
            self.release_if_dead(value);
        }
        if let Some(dst) = inst.dst {
            let register = tied.unwrap_or_else(|| self.take(self.class(dst), &reads));
            self.hold(dst, register);
            operands.insert(0, Operand::Reg(register));
        }
        self.asm.vector(inst.code, &operands, mask);
        inst.dst.into_iter().for_each(|dst| self.release_if_dead(dst));
    }

    /// A register with the value in it that nothing else needs.
    fn overwritable(&mut self, value: Virtual, keep: &[Virtual]) -> Register {
        if self.uses[value].len() == 1
            && let Some(register) = self.unhold(value)
        {
            return register;
        }
        let register = self.take(0, keep);
        match self.registers[value] {
            Some(source) => {
                let code = self
                    .isa
                    .pick(Code::VEX_Vmovapd_ymm_ymmm256, Code::EVEX_Vmovapd_zmm_k1z_zmmm512);
                self.asm.vector(code, &[Operand::Reg(register), Operand::Reg(source)], None);
            }
            None => self.load(register, value),
        }
        register
    }

    fn fetch(&mut self, value: Virtual, keep: &[Virtual]) -> Register {
        self.registers[value].unwrap_or_else(|| {
            let register = self.take(self.class(value), keep);
            self.load(register, value);
            self.hold(value, register);
            register
        })
    }

    fn load(&mut self, register: Register, value: Virtual) {
        let home = self.homes[value].expect("a value outside the registers has a home");
        let code = match (self.body.values[value].class, home) {
            (Class::Mask, _) => Code::VEX_Kmovb_kr_km8,
            (Class::Vector, Memory::Constant(_) | Memory::Slot(_)) => self
                .isa
                .pick(Code::VEX_Vbroadcastsd_ymm_m64, Code::EVEX_Vbroadcastsd_zmm_k1z_xmmm64),
            (Class::Vector, Memory::Column(_) | Memory::Spill(_)) => {
                self.isa.pick(Code::VEX_Vmovupd_ymm_ymmm256, Code::EVEX_Vmovupd_zmm_k1z_zmmm512)
            }
        };
        self.asm.vector(code, &[Operand::Reg(register), Operand::Mem(home)], None);
    }

    fn hold(&mut self, value: Virtual, register: Register) {
        self.registers[value] = Some(register);
        self.held[self.class(value)].push(value);
    }

    /// Takes its register from a value, unless it has none or is pinned.
    fn unhold(&mut self, value: Virtual) -> Option<Register> {
        let held = &mut self.held[self.class(value)];
        held.swap_remove(held.iter().position(|&other| other == value)?);
        self.registers[value].take()
    }

    fn release_if_dead(&mut self, value: Virtual) {
        if self.uses[value].is_empty()
            && let Some(register) = self.unhold(value)
        {
            self.free[self.class(value)].push(register);
        }
    }

    /// A free register, made so if need be by evicting a value other than those to `keep`.
    fn take(&mut self, class: usize, keep: &[Virtual]) -> Register {
        if let Some(register) = self.free[class].pop() {
            return register;
        }
        let candidates = self.held[class].iter().copied().filter(|value| !keep.contains(value));
        let victim = candidates
            .max_by_key(|&value| self.uses[value].last())
            .expect("operands never fill the registers");
        let register = self.unhold(victim).expect("a held value has a register");
        if self.homes[victim].is_none() {
            let home = Memory::Spill(self.spills);
            (self.homes[victim], self.spills) = (Some(home), self.spills + 1);
            let code = match self.body.values[victim].class {
                Class::Mask => Code::VEX_Kmovb_m8_kr,
                Class::Vector => {
                    self.isa.pick(Code::VEX_Vmovupd_ymmm256_ymm, Code::EVEX_Vmovupd_zmmm512_k1z_zmm)
                }
            };
            self.asm.vector(code, &[Operand::Mem(home), Operand::Reg(register)], None);
        }
        register
    }
}
