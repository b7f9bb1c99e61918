//! The NEON vectors, which every aarch64 processor has.
#![allow(unsafe_code)]

use std::arch::aarch64::*;
use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use super::vector::{arithmetic, intrinsics, operators};
use super::{Isa, Job, Lanes, Mask, Pair, run_portable};
use crate::Width;

#[inline]
pub fn run<J: Job>(width: Width, job: J) -> J::Output {
    if width == Width::Portable { run_portable(job) } else { run_neon(job) }
}

#[inline(never)]
fn run_neon<J: Job>(job: J) -> J::Output {
    job.run::<Neon>()
}

struct Neon;

impl Isa for Neon {
    type One = F2;
    type Many = Pair<Pair<F2>>;
    type Eight = Pair<Pair<F2>>;
}

#[derive(Clone, Copy)]
struct F2(float64x2_t);

/// Each lane is all ones or all zeros.
#[derive(Clone, Copy)]
struct M2(uint64x2_t);

arithmetic!(F2: Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64, Div div vdivq_f64);
operators!(M2: BitAnd bitand vandq_u64, BitOr bitor vorrq_u64, BitXor bitxor veorq_u64);

impl Not for M2 {
    type Output = Self;
    intrinsics! { not(self) -> Self = self ^ Self(vdupq_n_u64(u64::MAX)); }
}

impl Mask for M2 {
    const COUNT: usize = 2;

    intrinsics! {
        bits(self) -> u32 = (vgetq_lane_u64::<0>(self.0) & 1 | vgetq_lane_u64::<1>(self.0) & 2) as u32;
        all(self) -> bool = vminvq_u32(vreinterpretq_u32_u64(self.0)) != 0;
    }
}

impl From<f64> for F2 {
    intrinsics! { from(x: f64) -> Self = Self(vdupq_n_f64(x)); }
}

impl F2 {
    intrinsics! {
        int(self) -> uint64x2_t = vreinterpretq_u64_f64(self.0);
        from_int(bits: uint64x2_t) -> Self = Self(vreinterpretq_f64_u64(bits));
    }
}

/// NEON has no 64-bit product. One 32-bit multiplication by the factor's swapped halves gives both
/// cross terms, and a widening one the rest.
#[inline]
#[target_feature(enable = "neon")]
fn multiply(x: uint64x2_t, factor: u64) -> uint64x2_t {
    let swapped = vreinterpretq_u32_u64(vdupq_n_u64(factor.rotate_left(32)));
    let cross = vpaddlq_u32(vmulq_u32(vreinterpretq_u32_u64(x), swapped));
    vmlal_n_u32(vshlq_n_u64::<32>(cross), vmovn_u64(x), factor as u32)
}

impl Lanes for F2 {
    type Mask = M2;

    intrinsics! {
        load(from: &[f64]) -> Self = Self(vld1q_f64(from[..2].as_ptr()));
        store(self, to: &mut [f64]) -> () = vst1q_f64(to[..2].as_mut_ptr(), self.0);
        transpose(rows: &[&[f64; 4]]) -> [Self; 4] = {
            let (a, b) = (Self::load(rows[0]).0, Self::load(rows[1]).0);
            let (c, d) = (Self::load(&rows[0][2..]).0, Self::load(&rows[1][2..]).0);
            [Self(vzip1q_f64(a, b)), Self(vzip2q_f64(a, b)), Self(vzip1q_f64(c, d)), Self(vzip2q_f64(c, d))]
        };
        fused(self, b: Self, c: Self) -> Self = Self(vfmaq_f64(c.0, self.0, b.0));
        negate(self) -> Self = Self(vnegq_f64(self.0));
        sqrt(self) -> Self = Self(vsqrtq_f64(self.0));
        floor(self) -> Self = Self(vrndmq_f64(self.0));
        ceil(self) -> Self = Self(vrndpq_f64(self.0));
        trunc(self) -> Self = Self(vrndq_f64(self.0));
        // NEON's own minimum and maximum order the zeros and spread NaN, which `f64`'s form does not.
        lesser(self, b: Self) -> Self = Self::blend(self.less(b), self, b);
        greater(self, b: Self) -> Self = Self::blend(b.less(self), self, b);
        and(self, b: Self) -> Self = Self::from_int(vandq_u64(self.int(), b.int()));
        or(self, b: Self) -> Self = Self::from_int(vorrq_u64(self.int(), b.int()));
        xor(self, b: Self) -> Self = Self::from_int(veorq_u64(self.int(), b.int()));
        add_bits(self, b: Self) -> Self = Self::from_int(vaddq_u64(self.int(), b.int()));
        mul_bits(self, factor: u64) -> Self = Self::from_int(multiply(self.int(), factor));
        shift_left(self, count: u32) -> Self =
            Self::from_int(vshlq_u64(self.int(), vdupq_n_s64(count.into())));
        shift_right(self, count: u32) -> Self =
            Self::from_int(vshlq_u64(self.int(), vdupq_n_s64(-i64::from(count))));
        less(self, b: Self) -> M2 = M2(vcltq_f64(self.0, b.0));
        less_or_equal(self, b: Self) -> M2 = M2(vcleq_f64(self.0, b.0));
        equal(self, b: Self) -> M2 = M2(vceqq_f64(self.0, b.0));
        odd_bits(self) -> M2 = M2(vtstq_u64(self.int(), vdupq_n_u64(1)));
        blend(mask: M2, yes: Self, no: Self) -> Self = Self(vbslq_f64(mask.0, yes.0, no.0));
    }
}
