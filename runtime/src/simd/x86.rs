//! The AVX2 and AVX-512 vectors.
//!
//! Their methods are safe to call because the types are private to this file: other code meets
//! them only as the [`Isa`] that [`run`] hands out, after it has checked the processor.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use super::vector::{arithmetic, intrinsics, operators};
use super::{Isa, Job, Lanes, Mask, Pair, run_portable};
use crate::Width;

#[inline]
pub fn run<J: Job>(width: Width, job: J) -> J::Output {
    match width.usable() {
        Width::Portable | Width::Neon => run_portable(job),
        // SAFETY: `usable` gives only widths that the processor has.
        Width::Avx2 => unsafe { run_avx2(job) },
        // SAFETY: as above.
        Width::Avx512 => unsafe { run_avx512(job) },
    }
}

#[target_feature(enable = "avx2,fma")]
fn run_avx2<J: Job>(job: J) -> J::Output {
    align_stack();
    job.run::<Avx2>()
}

#[target_feature(enable = "avx2,fma,avx512f,avx512dq")]
fn run_avx512<J: Job>(job: J) -> J::Output {
    align_stack();
    job.run::<Avx512>()
}

/// Makes the caller align its frame. Otherwise its vectors are spilt across cache lines, and at some
/// depths of the stack across pages, which has cost a fifth of a run.
#[inline(always)]
fn align_stack() {
    #[repr(align(64))]
    struct Line(#[expect(dead_code, reason = "only its place matters")] u8);
    std::hint::black_box(&mut Line(0));
}

struct Avx2;

impl Isa for Avx2 {
    type One = F4;
    type Many = Pair<Pair<F4>>;
    type Eight = Pair<F4>;
}

struct Avx512;

impl Isa for Avx512 {
    type One = F8;
    type Many = Pair<Pair<F8>>;
    type Eight = F8;
}

#[derive(Clone, Copy)]
struct F4(__m256d);

/// Only the sign bit of each lane counts.
#[derive(Clone, Copy)]
struct M4(__m256d);

#[derive(Clone, Copy)]
struct F8(__m512d);

#[derive(Clone, Copy)]
struct M8(__mmask8);

arithmetic!(F4: Add add _mm256_add_pd, Sub sub _mm256_sub_pd);
arithmetic!(F4: Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
arithmetic!(F8: Add add _mm512_add_pd, Sub sub _mm512_sub_pd);
arithmetic!(F8: Mul mul _mm512_mul_pd, Div div _mm512_div_pd);
operators!(M4: BitAnd bitand _mm256_and_pd, BitOr bitor _mm256_or_pd, BitXor bitxor _mm256_xor_pd);
operators!(M8: BitAnd bitand u8::bitand, BitOr bitor u8::bitor, BitXor bitxor u8::bitxor);

const FLOOR: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
const CEIL: i32 = _MM_FROUND_TO_POS_INF | _MM_FROUND_NO_EXC;
const TRUNC: i32 = _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC;

impl Not for M4 {
    type Output = Self;
    intrinsics! { not(self) -> Self = self ^ Self(F4::splat_bits(u64::MAX).0); }
}

impl Mask for M4 {
    const COUNT: usize = 4;

    intrinsics! {
        bits(self) -> u32 = _mm256_movemask_pd(self.0) as u32;
        all(self) -> bool = self.bits() == 0xf;
    }
}

impl From<f64> for F4 {
    intrinsics! { from(x: f64) -> Self = Self(transmute::<[f64; 4], __m256d>([x; 4])); }
}

impl F4 {
    intrinsics! {
        int(self) -> __m256i = _mm256_castpd_si256(self.0);
        from_int(bits: __m256i) -> Self = Self(_mm256_castsi256_pd(bits));
    }
}

/// Returns `x`, computed no later than this point of the program.
///
/// Short of registers, the compiler would finish one vector of a [`Pair`] before starting the next.
/// The chains are longer than the processor looks ahead, so it would then sit waiting on latency.
#[inline]
#[target_feature(enable = "avx2")]
fn in_order(mut x: __m256d) -> __m256d {
    // SAFETY: the assembly is empty.
    unsafe { asm!("/* {0} */", inout(ymm_reg) x, options(nomem, nostack, preserves_flags)) };
    x
}

/// Returns `x`, of which the compiler then knows nothing.
#[inline]
#[target_feature(enable = "avx2")]
fn opaque(mut x: __m256i) -> __m256i {
    // SAFETY: the assembly is empty.
    unsafe { asm!("/* {0} */", inout(ymm_reg) x, options(pure, nomem, nostack, preserves_flags)) };
    x
}

/// A 64-bit product from two multiplications, where the compiler would use three: one 32-bit
/// multiplication by the factor's swapped halves gives both cross terms.
#[inline]
#[target_feature(enable = "avx2")]
fn multiply_4(x: __m256i, factor: u64) -> __m256i {
    let splat = |word: u64| opaque(_mm256_set1_epi64x(word as i64));
    let low = _mm256_mul_epu32(x, splat(factor));
    let cross = _mm256_mullo_epi32(x, splat(factor.rotate_left(32)));
    let upper = _mm256_and_si256(cross, splat(u64::MAX << 32));
    _mm256_add_epi64(_mm256_add_epi64(low, upper), _mm256_slli_epi64::<32>(cross))
}

/// A 64-bit product that overwrites its operand. Some Intel cores wait for the old value of this
/// instruction's destination, so any other register would chain one product to the next.
#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
fn multiply_8(mut x: __m512i, factor: u64) -> __m512i {
    // SAFETY: the instruction is part of AVX-512 DQ, and touches only these registers.
    unsafe {
        asm!(
            "vpmullq {0}, {0}, {1}",
            inout(zmm_reg) x,
            in(zmm_reg) _mm512_set1_epi64(factor as i64),
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    x
}

/// The numbers at `first` and after it in each of four rows.
#[inline]
#[target_feature(enable = "avx2")]
fn pairs_4(rows: &[&[f64; 4]], first: usize) -> [F4; 2] {
    let pair = |row: usize| _mm_set_pd(rows[row][first + 1], rows[row][first]);
    let (even, odd) = (_mm256_set_m128d(pair(2), pair(0)), _mm256_set_m128d(pair(3), pair(1)));
    [F4(_mm256_unpacklo_pd(even, odd)), F4(_mm256_unpackhi_pd(even, odd))]
}

#[inline]
#[target_feature(enable = "avx512f")]
fn transpose_8(rows: &[&[f64; 4]]) -> [F8; 4] {
    let two = |low: usize| {
        let low_half = _mm512_castpd256_pd512(F4::load(rows[low]).0);
        _mm512_insertf64x4::<1>(low_half, F4::load(rows[low + 2]).0)
    };
    let (a, b, c, d) = (two(0), two(1), two(4), two(5));
    let (even, more_even) = (_mm512_unpacklo_pd(a, b), _mm512_unpacklo_pd(c, d));
    let (odd, more_odd) = (_mm512_unpackhi_pd(a, b), _mm512_unpackhi_pd(c, d));
    [
        F8(_mm512_shuffle_f64x2::<0x88>(even, more_even)),
        F8(_mm512_shuffle_f64x2::<0x88>(odd, more_odd)),
        F8(_mm512_shuffle_f64x2::<0xdd>(even, more_even)),
        F8(_mm512_shuffle_f64x2::<0xdd>(odd, more_odd)),
    ]
}

impl Lanes for F4 {
    type Mask = M4;

    intrinsics! {
        load(from: &[f64]) -> Self = Self(_mm256_loadu_pd(from[..4].as_ptr()));
        store(self, to: &mut [f64]) -> () = _mm256_storeu_pd(to[..4].as_mut_ptr(), self.0);
        transpose(rows: &[&[f64; 4]]) -> [Self; 4] = {
            let ([a, b], [c, d]) = (pairs_4(rows, 0), pairs_4(rows, 2));
            [a, b, c, d]
        };
        fused(self, b: Self, c: Self) -> Self = Self(in_order(_mm256_fmadd_pd(self.0, b.0, c.0)));
        negate(self) -> Self = Self::from(-0.0) - self;
        sqrt(self) -> Self = Self(_mm256_sqrt_pd(self.0));
        floor(self) -> Self = Self(_mm256_round_pd::<FLOOR>(self.0));
        ceil(self) -> Self = Self(_mm256_round_pd::<CEIL>(self.0));
        trunc(self) -> Self = Self(_mm256_round_pd::<TRUNC>(self.0));
        lesser(self, b: Self) -> Self = Self(_mm256_min_pd(self.0, b.0));
        greater(self, b: Self) -> Self = Self(_mm256_max_pd(self.0, b.0));
        and(self, b: Self) -> Self = Self(_mm256_and_pd(self.0, b.0));
        or(self, b: Self) -> Self = Self(_mm256_or_pd(self.0, b.0));
        xor(self, b: Self) -> Self = Self(_mm256_xor_pd(self.0, b.0));
        add_bits(self, b: Self) -> Self = Self::from_int(_mm256_add_epi64(self.int(), b.int()));
        mul_bits(self, factor: u64) -> Self = Self::from_int(multiply_4(self.int(), factor));
        shift_left(self, count: u32) -> Self =
            Self::from_int(_mm256_sll_epi64(self.int(), _mm_cvtsi32_si128(count as i32)));
        shift_right(self, count: u32) -> Self =
            Self::from_int(_mm256_srl_epi64(self.int(), _mm_cvtsi32_si128(count as i32)));
        less(self, b: Self) -> M4 = M4(_mm256_cmp_pd::<_CMP_LT_OQ>(self.0, b.0));
        less_or_equal(self, b: Self) -> M4 = M4(_mm256_cmp_pd::<_CMP_LE_OQ>(self.0, b.0));
        equal(self, b: Self) -> M4 = M4(_mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, b.0));
        odd_bits(self) -> M4 = M4(self.shift_left(63).0);
        blend(mask: M4, yes: Self, no: Self) -> Self = Self(_mm256_blendv_pd(no.0, yes.0, mask.0));
    }
}

impl Not for M8 {
    type Output = Self;
    intrinsics! { not(self) -> Self = Self(!self.0); }
}

impl Mask for M8 {
    const COUNT: usize = 8;

    intrinsics! {
        bits(self) -> u32 = self.0.into();
        all(self) -> bool = self.0 == 0xff;
    }
}

impl From<f64> for F8 {
    intrinsics! { from(x: f64) -> Self = Self(transmute::<[f64; 8], __m512d>([x; 8])); }
}

impl F8 {
    intrinsics! {
        int(self) -> __m512i = _mm512_castpd_si512(self.0);
        from_int(bits: __m512i) -> Self = Self(_mm512_castsi512_pd(bits));
    }
}

impl Lanes for F8 {
    type Mask = M8;

    intrinsics! {
        load(from: &[f64]) -> Self = Self(_mm512_loadu_pd(from[..8].as_ptr()));
        store(self, to: &mut [f64]) -> () = _mm512_storeu_pd(to[..8].as_mut_ptr(), self.0);
        transpose(rows: &[&[f64; 4]]) -> [Self; 4] = transpose_8(rows);
        fused(self, b: Self, c: Self) -> Self = Self(_mm512_fmadd_pd(self.0, b.0, c.0));
        negate(self) -> Self = Self::from(-0.0) - self;
        sqrt(self) -> Self = Self(_mm512_sqrt_pd(self.0));
        floor(self) -> Self = Self(_mm512_roundscale_pd::<FLOOR>(self.0));
        ceil(self) -> Self = Self(_mm512_roundscale_pd::<CEIL>(self.0));
        trunc(self) -> Self = Self(_mm512_roundscale_pd::<TRUNC>(self.0));
        lesser(self, b: Self) -> Self = Self(_mm512_min_pd(self.0, b.0));
        greater(self, b: Self) -> Self = Self(_mm512_max_pd(self.0, b.0));
        and(self, b: Self) -> Self = Self(_mm512_and_pd(self.0, b.0));
        or(self, b: Self) -> Self = Self(_mm512_or_pd(self.0, b.0));
        xor(self, b: Self) -> Self = Self(_mm512_xor_pd(self.0, b.0));
        add_bits(self, b: Self) -> Self = Self::from_int(_mm512_add_epi64(self.int(), b.int()));
        mul_bits(self, factor: u64) -> Self = Self::from_int(multiply_8(self.int(), factor));
        shift_left(self, count: u32) -> Self =
            Self::from_int(_mm512_sll_epi64(self.int(), _mm_cvtsi32_si128(count as i32)));
        shift_right(self, count: u32) -> Self =
            Self::from_int(_mm512_srl_epi64(self.int(), _mm_cvtsi32_si128(count as i32)));
        less(self, b: Self) -> M8 = M8(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, b.0));
        less_or_equal(self, b: Self) -> M8 = M8(_mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, b.0));
        equal(self, b: Self) -> M8 = M8(_mm512_cmp_pd_mask::<_CMP_EQ_OQ>(self.0, b.0));
        odd_bits(self) -> M8 = M8(_mm512_test_epi64_mask(self.int(), _mm512_set1_epi64(1)));
        blend(mask: M8, yes: Self, no: Self) -> Self =
            Self(_mm512_mask_blend_pd(mask.0, no.0, yes.0));
    }
}
