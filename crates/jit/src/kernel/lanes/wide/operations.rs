//! Chooses x86 instructions for operations.
//!
//! With AVX2 a boolean is a vector of masks. With AVX-512 it stays in a mask register from a
//! comparison to its use, and is a vector only in memory.

use gcl_mir::Cmp;
use iced_x86::Code::{self, *};

use super::Arg::{Imm, Reg, RegOrMem};
use super::select::Selector;
use super::{Arg, Home, Isa, TRANSIT};
use crate::kernel::lanes::code::{Base, Class, Def, Op, Val, WordOp};
use crate::kernel::plan::LaneOp;

/// The classes of `vfpclasspd`: both NaNs and both infinities.
const NOT_FINITE: i32 = 0x99;

/// An instruction for AVX2, and the same for AVX-512.
type Codes = [Code; 2];

impl Selector<'_> {
    pub(super) fn op(&mut self, dst: Val, op: Op, args: &[Val]) {
        match op {
            Op::Lane(op) if self.body.values[args[0]].0 == Class::Mask && op != LaneOp::Select => {
                self.mask_logic(dst, op, args)
            }
            Op::Lane(op) => self.lane_op(dst, op, args),
            Op::MulSub => self.fused(MUL_SUB, dst, args),
            Op::SubMul => self.fused(SUB_MUL, dst, args),
            Op::NotFinite => {
                let args = [RegOrMem(args[0]), Imm(NOT_FINITE)];
                self.emit(EVEX_Vfpclasspd_kr_k1_zmmm512b64_imm8, Some(dst), &args);
            }
            Op::ToMask => _ = self.emit(EVEX_Vpmovq2m_kr_zmm, Some(dst), &[Reg(args[0])]),
            Op::ToVector => _ = self.emit(EVEX_Vpmovm2q_zmm_kr, Some(dst), &[Reg(args[0])]),
            Op::Splat => {
                let transit = Arg::Home(Home::Spill(TRANSIT));
                self.emit(Mov_rm64_r64, None, &[transit, Reg(args[0])]);
                self.broadcast(dst, transit);
            }
            Op::Permute => {
                let tables = [Reg(args[0]), RegOrMem(args[1])];
                self.emit_tied(EVEX_Vpermi2pd_zmm_k1z_zmm_zmmm512b64, dst, args[2], &tables);
            }
            Op::Address(base) => {
                let address = Arg::Mem { base, first: None, second: None, bytes: 0 };
                self.emit(Lea_r64_m, Some(dst), &[address]);
            }
            Op::Word(op) => self.word_op(dst, op, args),
        }
    }

    fn word_op(&mut self, dst: Val, op: WordOp, args: &[Val]) {
        let (a, b, immediate) = (args[0], args[1], self.immediate(args[1]));
        let code = match (op, immediate) {
            (WordOp::Add, _) => {
                let second = immediate.is_none().then_some((b, 1));
                let sum = Arg::Mem {
                    base: Base::None,
                    first: Some(a),
                    second,
                    bytes: immediate.unwrap_or(0),
                };
                self.emit(Lea_r64_m, Some(dst), &[sum]);
                return;
            }
            (WordOp::Mul, Some(factor)) => {
                self.emit(Imul_r64_rm64_imm32, Some(dst), &[RegOrMem(a), Imm(factor)]);
                return;
            }
            (WordOp::Mul, None) => Imul_r64_rm64,
            (WordOp::Sub, _) => Sub_r64_rm64,
            (WordOp::And, _) => And_r64_rm64,
            (WordOp::Or, _) => Or_r64_rm64,
            (WordOp::Xor, _) => Xor_r64_rm64,
            (WordOp::Choose(Cmp::Eq), _) => Cmove_r64_rm64,
            (WordOp::Choose(Cmp::Ne), _) => Cmovne_r64_rm64,
            (WordOp::Choose(Cmp::Lt), _) => Cmovl_r64_rm64,
            (WordOp::Choose(Cmp::Le), _) => Cmovle_r64_rm64,
            (WordOp::Choose(Cmp::Gt), _) => Cmovg_r64_rm64,
            (WordOp::Choose(Cmp::Ge), _) => Cmovge_r64_rm64,
            (WordOp::ChooseBelow, _) => Cmovb_r64_rm64,
        };
        if let [_, _, yes, no] = *args {
            self.compare(a, b);
            return self.emit_tied(code, dst, no, &[RegOrMem(yes)]);
        }
        self.emit_tied(code, dst, a, &[RegOrMem(b)]);
    }

    fn mask_logic(&mut self, dst: Val, op: LaneOp, args: &[Val]) {
        let code = match op {
            LaneOp::And => VEX_Kandb_kr_kr_kr,
            LaneOp::Or => VEX_Korb_kr_kr_kr,
            LaneOp::Xor => VEX_Kxorb_kr_kr_kr,
            _ => unreachable!("other operations take vectors"),
        };
        self.emit(code, Some(dst), &[Reg(args[0]), Reg(args[1])]);
    }

    fn binary(&mut self, codes: Codes, dst: Val, a: Val, b: Val) {
        self.emit(self.isa.pick(codes[0], codes[1]), Some(dst), &[Reg(a), RegOrMem(b)]);
    }

    /// Puts an operand that rests in memory second, where it needs no register.
    fn resting_last(&self, a: Val, b: Val) -> (Val, Val) {
        if self.rests(a) && !self.rests(b) { (b, a) } else { (a, b) }
    }

    fn commutative(&mut self, codes: Codes, dst: Val, a: Val, b: Val) {
        let (a, b) = self.resting_last(a, b);
        self.binary(codes, dst, a, b);
    }

    fn fused(&mut self, codes: Codes, dst: Val, args: &[Val]) {
        let (a, b) = self.resting_last(args[0], args[1]);
        self.emit_tied(self.isa.pick(codes[0], codes[1]), dst, args[2], &[Reg(a), RegOrMem(b)]);
    }

    fn unary(&mut self, codes: Codes, dst: Val, args: &[Arg]) {
        self.emit(self.isa.pick(codes[0], codes[1]), Some(dst), args);
    }

    fn lane_op(&mut self, dst: Val, op: LaneOp, args: &[Val]) {
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        match op {
            LaneOp::Copy => _ = self.emit(self.isa.move_code(Class::Vector), Some(dst), &[Reg(a)]),
            LaneOp::FAdd => self.commutative(ADD, dst, a, b),
            LaneOp::FSub => self.binary(SUB, dst, a, b),
            LaneOp::FMul => self.commutative(MUL, dst, a, b),
            LaneOp::FDiv => self.binary(DIV, dst, a, b),
            LaneOp::Fma => self.fused(MUL_ADD, dst, args),
            LaneOp::FSqrt => self.unary(SQRT, dst, &[RegOrMem(a)]),
            LaneOp::Floor => self.unary(ROUND, dst, &[RegOrMem(a), Imm(0b1001)]),
            LaneOp::Ceil => self.unary(ROUND, dst, &[RegOrMem(a), Imm(0b1010)]),
            LaneOp::Trunc => self.unary(ROUND, dst, &[RegOrMem(a), Imm(0b1011)]),
            // These give their second operand on a tie, and our rule gives `a`.
            LaneOp::FMin => self.binary(MIN, dst, b, a),
            LaneOp::FMax => self.binary(MAX, dst, b, a),
            LaneOp::FCmp(cmp) => {
                self.unary(COMPARE, dst, &[Reg(a), RegOrMem(b), Imm(predicate(cmp))])
            }
            LaneOp::ICmp(cmp) => self.compare_ints(dst, cmp, a, b),
            LaneOp::IAdd => self.commutative(INT_ADD, dst, a, b),
            LaneOp::ISub => self.binary(INT_SUB, dst, a, b),
            LaneOp::IMul32 => self.commutative(INT_MUL, dst, a, b),
            // This one would broadcast only half of a word.
            LaneOp::Min32 => self.unary(INT_MIN, dst, &[Reg(a), Reg(b)]),
            LaneOp::ShiftLeft(bits) => self.unary(SHIFT, dst, &[Reg(a), Imm(bits.into())]),
            LaneOp::ToFloat => self.convert(dst, a),
            LaneOp::And => self.commutative(AND, dst, a, b),
            LaneOp::Or => self.commutative(OR, dst, a, b),
            LaneOp::Xor => self.commutative(XOR, dst, a, b),
            LaneOp::Select => self.select(dst, a, b, args[2]),
        }
    }

    fn select(&mut self, dst: Val, mask: Val, yes: Val, no: Val) {
        let is_zero =
            |value| self.function.values.get(value) == Some(&(Class::Vector, Def::Const(0)));
        match self.isa {
            Isa::Avx512 => {
                let args = [Reg(no), RegOrMem(yes)];
                self.emit(EVEX_Vblendmpd_zmm_k1z_zmm_zmmm512b64, Some(dst), &args).mask =
                    Some(mask);
            }
            Isa::Avx2 if is_zero(no) => self.commutative(AND, dst, mask, yes),
            Isa::Avx2 if is_zero(yes) => {
                self.emit(VEX_Vandnpd_ymm_ymm_ymmm256, Some(dst), &[Reg(mask), RegOrMem(no)]);
            }
            Isa::Avx2 => {
                let args = [Reg(no), RegOrMem(yes), Reg(mask)];
                self.emit(VEX_Vblendvpd_ymm_ymm_ymmm256_ymm, Some(dst), &args);
            }
        }
    }

    fn compare_ints(&mut self, dst: Val, cmp: Cmp, a: Val, b: Val) {
        if self.isa == Isa::Avx512 {
            let args = [Reg(a), RegOrMem(b), Imm(predicate(cmp))];
            self.emit(EVEX_Vpcmpq_kr_k1_zmm_zmmm512b64_imm8, Some(dst), &args);
            return;
        }
        let (code, args) = match cmp {
            Cmp::Eq | Cmp::Ne => (VEX_Vpcmpeqq_ymm_ymm_ymmm256, [Reg(a), RegOrMem(b)]),
            Cmp::Gt | Cmp::Le => (VEX_Vpcmpgtq_ymm_ymm_ymmm256, [Reg(a), RegOrMem(b)]),
            Cmp::Lt | Cmp::Ge => (VEX_Vpcmpgtq_ymm_ymm_ymmm256, [Reg(b), RegOrMem(a)]),
        };
        if matches!(cmp, Cmp::Eq | Cmp::Gt | Cmp::Lt) {
            self.emit(code, Some(dst), &args);
            return;
        }
        let (opposite, ones) = (self.vector(code, &args), self.constant(u64::MAX));
        self.binary(XOR, dst, opposite, ones);
    }

    /// A constant vector of AVX2.
    fn constant(&mut self, word: u64) -> Val {
        let known = self.body.constants.chunks(4).position(|chunk| chunk[0] == word);
        let at = known.map_or(self.body.constants.len(), |number| 4 * number);
        self.body.constants.extend(known.is_none().then_some([word; 4]).into_iter().flatten());
        self.body.values.push((Class::Vector, Some(Home::Constant(at))))
    }

    /// AVX2 has no conversion from `i64`. Each half of the integer becomes the significand of a
    /// float with a large, known offset. Removing the offsets is exact, so only the sum rounds.
    fn convert(&mut self, dst: Val, n: Val) {
        if self.isa == Isa::Avx512 {
            self.emit(EVEX_Vcvtqq2pd_zmm_k1z_zmmm512b64_er, Some(dst), &[RegOrMem(n)]);
            return;
        }
        // 2^52, 2^84 + 2^63, and their sum.
        let offsets = [0x4330_0000_0000_0000, 0x4530_0000_8000_0000, 0x4530_0000_8010_0000];
        let [low_offset, high_offset, both] = offsets.map(|bits| self.constant(bits));
        let args = [Reg(n), RegOrMem(low_offset), Imm(0b1010_1010)];
        let low = self.vector(VEX_Vpblendd_ymm_ymm_ymmm256_imm8, &args);
        let high = self.vector(VEX_Vpsrlq_ymm_ymm_imm8, &[Reg(n), Imm(32)]);
        let high = self.vector(XOR[0], &[Reg(high), RegOrMem(high_offset)]);
        let high = self.vector(SUB[0], &[Reg(high), RegOrMem(both)]);
        self.binary(ADD, dst, high, low);
    }
}

/// The immediate of `vcmppd` and `vpcmpq`. They differ only on NaN, which no live lane holds.
fn predicate(cmp: Cmp) -> i32 {
    match cmp {
        Cmp::Eq => 0,
        Cmp::Lt => 1,
        Cmp::Le => 2,
        Cmp::Ne => 4,
        Cmp::Ge => 5,
        Cmp::Gt => 6,
    }
}

const ADD: Codes = [VEX_Vaddpd_ymm_ymm_ymmm256, EVEX_Vaddpd_zmm_k1z_zmm_zmmm512b64_er];
const SUB: Codes = [VEX_Vsubpd_ymm_ymm_ymmm256, EVEX_Vsubpd_zmm_k1z_zmm_zmmm512b64_er];
const MUL: Codes = [VEX_Vmulpd_ymm_ymm_ymmm256, EVEX_Vmulpd_zmm_k1z_zmm_zmmm512b64_er];
const DIV: Codes = [VEX_Vdivpd_ymm_ymm_ymmm256, EVEX_Vdivpd_zmm_k1z_zmm_zmmm512b64_er];
const MUL_ADD: Codes =
    [VEX_Vfmadd231pd_ymm_ymm_ymmm256, EVEX_Vfmadd231pd_zmm_k1z_zmm_zmmm512b64_er];
const MUL_SUB: Codes =
    [VEX_Vfmsub231pd_ymm_ymm_ymmm256, EVEX_Vfmsub231pd_zmm_k1z_zmm_zmmm512b64_er];
const SUB_MUL: Codes =
    [VEX_Vfnmadd231pd_ymm_ymm_ymmm256, EVEX_Vfnmadd231pd_zmm_k1z_zmm_zmmm512b64_er];
const SQRT: Codes = [VEX_Vsqrtpd_ymm_ymmm256, EVEX_Vsqrtpd_zmm_k1z_zmmm512b64_er];
const ROUND: Codes = [VEX_Vroundpd_ymm_ymmm256_imm8, EVEX_Vrndscalepd_zmm_k1z_zmmm512b64_imm8_sae];
const COMPARE: Codes = [VEX_Vcmppd_ymm_ymm_ymmm256_imm8, EVEX_Vcmppd_kr_k1_zmm_zmmm512b64_imm8_sae];
const MIN: Codes = [VEX_Vminpd_ymm_ymm_ymmm256, EVEX_Vminpd_zmm_k1z_zmm_zmmm512b64_sae];
const MAX: Codes = [VEX_Vmaxpd_ymm_ymm_ymmm256, EVEX_Vmaxpd_zmm_k1z_zmm_zmmm512b64_sae];
const AND: Codes = [VEX_Vandpd_ymm_ymm_ymmm256, EVEX_Vandpd_zmm_k1z_zmm_zmmm512b64];
const OR: Codes = [VEX_Vorpd_ymm_ymm_ymmm256, EVEX_Vorpd_zmm_k1z_zmm_zmmm512b64];
const XOR: Codes = [VEX_Vxorpd_ymm_ymm_ymmm256, EVEX_Vxorpd_zmm_k1z_zmm_zmmm512b64];
const INT_ADD: Codes = [VEX_Vpaddq_ymm_ymm_ymmm256, EVEX_Vpaddq_zmm_k1z_zmm_zmmm512b64];
const INT_SUB: Codes = [VEX_Vpsubq_ymm_ymm_ymmm256, EVEX_Vpsubq_zmm_k1z_zmm_zmmm512b64];
const INT_MUL: Codes = [VEX_Vpmuldq_ymm_ymm_ymmm256, EVEX_Vpmuldq_zmm_k1z_zmm_zmmm512b64];
const INT_MIN: Codes = [VEX_Vpminud_ymm_ymm_ymmm256, EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32];
const SHIFT: Codes = [VEX_Vpsllq_ymm_ymm_imm8, EVEX_Vpsllq_zmm_k1z_zmmm512b64_imm8];
