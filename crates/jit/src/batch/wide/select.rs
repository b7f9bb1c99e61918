//! Chooses x86 instructions for lane operations.
//!
//! With AVX2 a boolean is a vector of masks. With AVX-512 it stays in a mask register from a
//! comparison to its use, and is a vector only in memory.

use gcl_mir::Cmp;
use iced_x86::Code::{self, *};
use rustc_hash::FxHashMap;

use super::Arg::{Imm, Mem, Reg, RegOrMem};
use super::{Arg, Body, Class, Inst, Isa, Memory, Virtual, VirtualData};
use crate::batch::plan::{FLAGS, LaneInst, LaneOp, Operand, Place, Uniform};

const ZERO: Operand = Operand::constant(0);
const ONES: Operand = Operand::constant(u64::MAX);
const FLAG_COLUMN: Memory = Memory::Column(Place::Column(FLAGS));

/// The classes of `vfpclasspd`: both NaNs and both infinities.
const NOT_FINITE: u8 = 0x99;

/// A load is left to its uses only if they are this near, which bounds the search for stores.
const NEAR: usize = 256;

struct Selector {
    isa: Isa,
    body: Body,
    vectors: FxHashMap<Operand, Virtual>,
    masks: FxHashMap<Operand, Virtual>,
    flags: Option<Virtual>,
}

pub fn select(insts: &[LaneInst], isa: Isa) -> Body {
    let uses =
        insts.iter().enumerate().flat_map(|(at, inst)| inst.regs().map(move |reg| (reg, at)));
    let last_use: FxHashMap<_, _> = uses.collect();
    let (vectors, masks) = Default::default();
    let mut selector = Selector { isa, body: Body::default(), vectors, masks, flags: None };
    for (at, inst) in insts.iter().enumerate() {
        match *inst {
            LaneInst::Op { dst, op, ref args } => {
                let value = selector.op(op, args);
                selector.define(Operand::Varying(dst), value);
            }
            LaneInst::Load { dst, from } => {
                let life = &insts[at..last_use.get(&dst).map_or(at, |&last| last)];
                let value =
                    if life.len() < NEAR && !life.iter().any(|inst| may_overwrite(inst, from)) {
                        selector.resting(Memory::Column(from))
                    } else {
                        let code = isa.pick(VEX_Vmovupd_ymm_ymmm256, EVEX_Vmovupd_zmm_k1z_zmmm512);
                        selector.push(code, Class::Vector, &[Mem(Memory::Column(from))])
                    };
                selector.define(Operand::Varying(dst), value);
            }
            LaneInst::Store { to, value } => {
                let value = selector.vector(value);
                selector.store(Memory::Column(to), value, None);
            }
            LaneInst::Flag { lanes } => {
                let lanes = selector.mask(lanes);
                selector.flag(lanes);
            }
            LaneInst::Test { value, mask } => selector.test(Operand::Varying(value), mask),
        }
    }
    match (selector.flags, isa) {
        (None, _) => {}
        (Some(flags), Isa::Avx2) => selector.store(FLAG_COLUMN, flags, None),
        (Some(flags), Isa::Avx512) => {
            let ones = selector.vector(ONES);
            selector.store(FLAG_COLUMN, ones, Some(flags));
        }
    }
    selector.body
}

fn may_overwrite(inst: &LaneInst, place: Place) -> bool {
    match (inst, place) {
        (LaneInst::Store { to: Place::Column(written), .. }, Place::Column(read)) => {
            *written == read
        }
        _ => matches!(inst, LaneInst::Store { .. }),
    }
}

impl Selector {
    fn resting(&mut self, home: Memory) -> Virtual {
        self.body.values.push(VirtualData { class: Class::Vector, home: Some(home) })
    }

    fn push(&mut self, code: Code, class: Class, args: &[Arg]) -> Virtual {
        let dst = self.body.values.push(VirtualData { class, home: None });
        self.body.insts.push(Inst {
            code,
            dst: Some(dst),
            tied: None,
            args: args.into(),
            mask: None,
        });
        dst
    }

    fn last(&mut self) -> &mut Inst {
        self.body.insts.last_mut().expect("an instruction has just been added")
    }

    fn store(&mut self, to: Memory, value: Virtual, mask: Option<Virtual>) {
        let code = self.isa.pick(VEX_Vmovupd_ymmm256_ymm, EVEX_Vmovupd_zmmm512_k1z_zmm);
        self.body.insts.push(Inst {
            code,
            dst: None,
            tied: None,
            args: [Mem(to), Reg(value)][..].into(),
            mask,
        });
    }

    fn define(&mut self, operand: Operand, value: Virtual) {
        match self.body.values[value].class {
            Class::Vector => self.vectors.insert(operand, value),
            Class::Mask => self.masks.insert(operand, value),
        };
    }

    fn vector(&mut self, operand: Operand) -> Virtual {
        if let Some(&value) = self.vectors.get(&operand) {
            return value;
        }
        let value = match operand {
            Operand::Uniform(Uniform::Const(word)) => {
                self.body.constants.push(word);
                self.resting(Memory::Constant(self.body.constants.len() - 1))
            }
            Operand::Uniform(Uniform::Slot(slot)) => self.resting(Memory::Slot(slot)),
            Operand::Varying(_) => {
                self.push(EVEX_Vpmovm2q_zmm_kr, Class::Vector, &[Reg(self.masks[&operand])])
            }
        };
        self.define(operand, value);
        value
    }

    /// A boolean in the form that selects and flags take.
    fn mask(&mut self, operand: Operand) -> Virtual {
        if let Some(&value) = self.masks.get(&operand) {
            return value;
        }
        let vector = self.vector(operand);
        if self.isa == Isa::Avx2 {
            return vector;
        }
        let value = self.push(EVEX_Vpmovq2m_kr_zmm, Class::Mask, &[Reg(vector)]);
        self.define(operand, value);
        value
    }

    fn binary(&mut self, codes: [Code; 2], a: Virtual, b: Virtual) -> Virtual {
        self.push(self.isa.pick(codes[0], codes[1]), Class::Vector, &[Reg(a), RegOrMem(b)])
    }

    /// Puts an operand that rests in memory second, where it needs no register.
    fn commutative(&mut self, codes: [Code; 2], a: Virtual, b: Virtual) -> Virtual {
        let rests = |value: Virtual| self.body.values[value].home.is_some();
        if rests(a) && !rests(b) { self.binary(codes, b, a) } else { self.binary(codes, a, b) }
    }

    /// `a * b + c`.
    fn fused(&mut self, a: Virtual, b: Virtual, c: Virtual) -> Virtual {
        let code = self
            .isa
            .pick(VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er);
        let dst = self.push(code, Class::Vector, &[Reg(a), RegOrMem(b)]);
        self.last().tied = Some(c);
        dst
    }

    fn earlier_flags(&mut self) -> Virtual {
        self.flags.unwrap_or_else(|| self.resting(FLAG_COLUMN))
    }

    fn flag(&mut self, lanes: Virtual) {
        self.flags = Some(match (self.isa, self.flags) {
            (Isa::Avx2, _) => {
                let flags = self.earlier_flags();
                self.commutative(OR, lanes, flags)
            }
            (Isa::Avx512, Some(flags)) => {
                self.push(VEX_Korb_kr_kr_kr, Class::Mask, &[Reg(flags), Reg(lanes)])
            }
            (Isa::Avx512, None) => lanes,
        });
    }

    fn test(&mut self, value: Operand, mask: Option<Operand>) {
        let (value, mask) = (self.vector(value), mask.map(|mask| self.mask(mask)));
        match (self.isa, mask) {
            (Isa::Avx512, _) => {
                let args = [RegOrMem(value), Imm(NOT_FINITE)];
                let lanes = self.push(EVEX_Vfpclasspd_kr_k1_zmmm512b64_imm8, Class::Mask, &args);
                self.last().mask = mask;
                self.flag(lanes);
            }
            // Flags are zeros or NaNs, and only a finite value times zero adds nothing to them.
            (Isa::Avx2, None) => {
                let (zero, flags) = (self.vector(ZERO), self.earlier_flags());
                self.flags = Some(self.fused(value, zero, flags));
            }
            (Isa::Avx2, Some(mask)) => {
                let zero_or_nan = self.binary(SUB, value, value);
                let lanes = self.binary(AND, zero_or_nan, mask);
                self.flag(lanes);
            }
        }
    }

    fn op(&mut self, op: LaneOp, args: &[Operand]) -> Virtual {
        if op == LaneOp::Select {
            return self.select(args[0], args[1], args[2]);
        }
        if let Some(value) = self.mask_logic(op, args) {
            return value;
        }
        let values: Vec<Virtual> = args.iter().map(|&arg| self.vector(arg)).collect();
        let (a, b) = (values[0], values[values.len().min(2) - 1]);
        match op {
            LaneOp::Copy | LaneOp::Select => {
                let code = self.isa.pick(VEX_Vmovapd_ymm_ymmm256, EVEX_Vmovapd_zmm_k1z_zmmm512);
                self.push(code, Class::Vector, &[Reg(a)])
            }
            LaneOp::FAdd => self.commutative(ADD, a, b),
            LaneOp::FSub => self.binary(SUB, a, b),
            LaneOp::FMul => self.commutative(MUL, a, b),
            LaneOp::FDiv => self.binary(DIV, a, b),
            LaneOp::Fma => self.fused(a, b, values[2]),
            LaneOp::FSqrt => {
                let code =
                    self.isa.pick(VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er);
                self.push(code, Class::Vector, &[RegOrMem(a)])
            }
            LaneOp::Floor => self.round(a, 0b1001),
            LaneOp::Ceil => self.round(a, 0b1010),
            LaneOp::Trunc => self.round(a, 0b1011),
            // These give their second operand on a tie, and our rule gives `a`.
            LaneOp::FMin => self.binary(MIN, b, a),
            LaneOp::FMax => self.binary(MAX, b, a),
            LaneOp::FCmp(cmp) => {
                let code = self.isa.pick(
                    VEX_Vcmppd_ymm_ymm_ymmm256_imm8,
                    EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae,
                );
                let class = self.isa.pick(Class::Vector, Class::Mask);
                self.push(code, class, &[Reg(a), RegOrMem(b), Imm(predicate(cmp))])
            }
            LaneOp::ICmp(cmp) => self.compare_ints(cmp, a, b),
            LaneOp::IAdd => self.commutative(INT_ADD, a, b),
            LaneOp::ISub => self.binary(INT_SUB, a, b),
            LaneOp::ToFloat => self.convert(a),
            LaneOp::And => self.commutative(AND, a, b),
            LaneOp::Or => self.commutative(OR, a, b),
            LaneOp::Xor => self.commutative(XOR, a, b),
        }
    }

    fn round(&mut self, x: Virtual, mode: u8) -> Virtual {
        let code = self
            .isa
            .pick(VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae);
        self.push(code, Class::Vector, &[RegOrMem(x), Imm(mode)])
    }

    /// Logic on booleans of which one is in a mask register.
    fn mask_logic(&mut self, op: LaneOp, args: &[Operand]) -> Option<Virtual> {
        let code = match op {
            LaneOp::And => VEX_Kandb_kr_kr_kr,
            LaneOp::Or => VEX_Korb_kr_kr_kr,
            LaneOp::Xor => VEX_Kxorb_kr_kr_kr,
            _ => return None,
        };
        let is_number = |arg: &Operand| {
            matches!(arg, Operand::Uniform(Uniform::Const(_))) && ![ZERO, ONES].contains(arg)
        };
        let is_mask = |arg: &Operand| arg.reg().is_some() && self.masks.contains_key(arg);
        if args.iter().any(is_number) || !args.iter().any(is_mask) {
            return None;
        }
        let a = self.mask(args[0]);
        if op == LaneOp::Xor && args[1] == ONES {
            return Some(self.push(VEX_Knotb_kr_kr, Class::Mask, &[Reg(a)]));
        }
        let b = self.mask(args[1]);
        Some(self.push(code, Class::Mask, &[Reg(a), Reg(b)]))
    }

    fn select(&mut self, cond: Operand, then: Operand, otherwise: Operand) -> Virtual {
        let (mask, yes, no) = (self.mask(cond), self.vector(then), self.vector(otherwise));
        match self.isa {
            Isa::Avx512 => {
                let dst = self.push(
                    EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64,
                    Class::Vector,
                    &[Reg(no), RegOrMem(yes)],
                );
                self.last().mask = Some(mask);
                dst
            }
            Isa::Avx2 if otherwise == ZERO => self.commutative(AND, mask, yes),
            Isa::Avx2 if then == ZERO => {
                self.push(VEX_Vandnpd_ymm_ymm_ymmm256, Class::Vector, &[Reg(mask), RegOrMem(no)])
            }
            Isa::Avx2 => self.push(
                VEX_Vblendvpd_ymm_ymm_ymmm256_ymm,
                Class::Vector,
                &[Reg(no), RegOrMem(yes), Reg(mask)],
            ),
        }
    }

    fn compare_ints(&mut self, cmp: Cmp, a: Virtual, b: Virtual) -> Virtual {
        if self.isa == Isa::Avx512 {
            let args = [Reg(a), RegOrMem(b), Imm(predicate(cmp))];
            return self.push(EVEX_Vpcmpq_kr_k1_zmm_zmmm512b64_imm8, Class::Mask, &args);
        }
        let (code, a, b) = match cmp {
            Cmp::Eq | Cmp::Ne => (VEX_Vpcmpeqq_ymm_ymm_ymmm256, a, b),
            Cmp::Gt | Cmp::Le => (VEX_Vpcmpgtq_ymm_ymm_ymmm256, a, b),
            Cmp::Lt | Cmp::Ge => (VEX_Vpcmpgtq_ymm_ymm_ymmm256, b, a),
        };
        let holds = self.push(code, Class::Vector, &[Reg(a), RegOrMem(b)]);
        if matches!(cmp, Cmp::Eq | Cmp::Gt | Cmp::Lt) {
            return holds;
        }
        let ones = self.vector(ONES);
        self.binary(XOR, holds, ones)
    }

    /// AVX2 has no conversion from `i64`. Each half of the integer becomes the significand of a
    /// float with a large, known offset. Removing the offsets is exact, so only the sum rounds.
    fn convert(&mut self, n: Virtual) -> Virtual {
        if self.isa == Isa::Avx512 {
            return self.push(EVEX_Vcvtqq2pd_zmm_k1z_zmmm512b64_er, Class::Vector, &[RegOrMem(n)]);
        }
        // 2^52, 2^84 + 2^63, and their sum.
        let offsets = [0x4330_0000_0000_0000, 0x4530_0000_8000_0000, 0x4530_0000_8010_0000];
        let [low_offset, high_offset, both] =
            offsets.map(|bits| self.vector(Operand::constant(bits)));
        let args = [Reg(n), RegOrMem(low_offset), Imm(0b1010_1010)];
        let low = self.push(VEX_Vpblendd_ymm_ymm_ymmm256_imm8, Class::Vector, &args);
        let high = self.push(VEX_Vpsrlq_ymm_ymm_imm8, Class::Vector, &[Reg(n), Imm(32)]);
        let high = self.binary(XOR, high, high_offset);
        let high = self.binary(SUB, high, both);
        self.binary(ADD, high, low)
    }
}

/// The immediate of `vcmppd` and `vpcmpq`. They differ only on NaN, which no live lane holds.
fn predicate(cmp: Cmp) -> u8 {
    match cmp {
        Cmp::Eq => 0,
        Cmp::Lt => 1,
        Cmp::Le => 2,
        Cmp::Ne => 4,
        Cmp::Ge => 5,
        Cmp::Gt => 6,
    }
}

const ADD: [Code; 2] = [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er];
const SUB: [Code; 2] = [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er];
const MUL: [Code; 2] = [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er];
const DIV: [Code; 2] = [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er];
const MIN: [Code; 2] = [VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae];
const MAX: [Code; 2] = [VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae];
const AND: [Code; 2] = [VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64];
const OR: [Code; 2] = [VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64];
const XOR: [Code; 2] = [VEX_Vxorpd_ymm_ymm_ymmm256, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64];
const INT_ADD: [Code; 2] = [VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64];
const INT_SUB: [Code; 2] = [VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64];
