//! Vectors of floats behind one trait, so that a kernel is written once for every width.
//!
//! Every operation of [`Lanes`] is exactly defined, lane by lane, by its `f64` form; only the
//! payload of a NaN may differ. Code generic over [`Lanes`] must be `#[inline(always)]` and free of
//! closures: it gets its instructions by being inlined into the function that [`run`] picks.

#[cfg(target_arch = "aarch64")]
mod neon;
mod pair;
mod scalar;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Not, Sub};

use crate::Width;
use pair::Pair;

/// Work that can be compiled for any instruction set.
pub trait Job {
    type Output;
    fn run<I: Isa>(self) -> Self::Output;
}

/// Runs `job` at `width`, or at the widest below it that the processor has.
#[inline]
pub fn run<J: Job>(width: Width, job: J) -> J::Output {
    cfg_select! {
        target_arch = "x86_64" => x86::run(width, job),
        target_arch = "aarch64" => neon::run(width, job),
        _ => (width, run_portable(job)).1,
    }
}

#[inline(never)]
fn run_portable<J: Job>(job: J) -> J::Output {
    job.run::<Portable>()
}

/// The vector types of one instruction set.
pub trait Isa {
    /// One register. Its lane count divides 8.
    type One: Lanes;
    /// Several registers in lockstep, which hides the latency of a long chain of operations.
    type Many: Lanes;
    /// Exactly eight lanes, for work whose result depends on the lane count.
    type Eight: Lanes;
}

pub struct Portable;

impl Isa for Portable {
    type One = f64;
    type Many = f64;
    type Eight = Pair<Pair<Pair<f64>>>;
}

/// The most lanes that any [`Lanes`] type has.
const MAX_LANES: usize = 32;

/// One truth value per lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    const COUNT: usize;

    /// Bit `i` is lane `i`.
    fn bits(self) -> u32;
    fn all(self) -> bool;
}

/// A vector of floats. An `f64` operand stands for that value in every lane.
pub trait Lanes:
    Copy
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    const COUNT: usize = Self::Mask::COUNT;
    type Mask: Mask + BitXor<Output = Self::Mask>;

    /// Reads the first [`Self::COUNT`] values.
    fn load(from: &[f64]) -> Self;
    /// Writes the first [`Self::COUNT`] values.
    fn store(self, to: &mut [f64]);

    /// The first number of each of the first [`Self::COUNT`] rows, then the second, and so on.
    fn transpose(rows: &[&[f64; 4]]) -> [Self; 4];

    /// `self * b + c`, rounded once.
    fn fused(self, b: Self, c: Self) -> Self;
    fn negate(self) -> Self;
    fn sqrt(self) -> Self;
    fn floor(self) -> Self;
    fn ceil(self) -> Self;
    fn trunc(self) -> Self;
    /// `self` if it is less, otherwise `other`, so a NaN in `other` survives.
    fn lesser(self, other: Self) -> Self;
    /// `self` if it is greater, otherwise `other`, so a NaN in `other` survives.
    fn greater(self, other: Self) -> Self;

    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    /// Adds the bit patterns as wrapping integers.
    fn add_bits(self, other: Self) -> Self;
    /// Multiplies the bit patterns as wrapping integers.
    fn mul_bits(self, factor: u64) -> Self;
    fn shift_left(self, count: u32) -> Self;
    fn shift_right(self, count: u32) -> Self;

    fn less(self, other: Self) -> Self::Mask;
    fn less_or_equal(self, other: Self) -> Self::Mask;
    fn equal(self, other: Self) -> Self::Mask;
    /// The lanes whose lowest bit is set.
    fn odd_bits(self) -> Self::Mask;
    fn blend(mask: Self::Mask, yes: Self, no: Self) -> Self;

    #[inline(always)]
    fn splat_bits(bits: u64) -> Self {
        f64::from_bits(bits).into()
    }

    #[inline(always)]
    fn mul_add(self, b: impl Into<Self>, c: impl Into<Self>) -> Self {
        self.fused(b.into(), c.into())
    }

    #[inline(always)]
    fn lt(self, other: impl Into<Self>) -> Self::Mask {
        self.less(other.into())
    }

    #[inline(always)]
    fn le(self, other: impl Into<Self>) -> Self::Mask {
        self.less_or_equal(other.into())
    }

    #[inline(always)]
    fn gt(self, other: impl Into<Self>) -> Self::Mask {
        other.into().less(self)
    }

    #[inline(always)]
    fn ge(self, other: impl Into<Self>) -> Self::Mask {
        other.into().less_or_equal(self)
    }

    #[inline(always)]
    fn eq(self, other: impl Into<Self>) -> Self::Mask {
        self.equal(other.into())
    }

    #[inline(always)]
    fn select(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self::blend(mask, yes.into(), no.into())
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and(Self::splat_bits(u64::MAX >> 1))
    }

    /// A zero with the sign of `self`.
    #[inline(always)]
    fn sign_bit(self) -> Self {
        self.and((-0.0).into())
    }

    /// Limits the value to `[low, high]`, keeping NaN.
    #[inline(always)]
    fn clamp(self, low: f64, high: f64) -> Self {
        Self::from(high).lesser(Self::from(low).greater(self))
    }

    /// Replaces the lanes in `mask` by `f` of the same lanes of `a` and `b`, one at a time.
    #[inline(always)]
    fn patch(self, mask: Self::Mask, a: Self, b: Self, f: fn(f64, f64) -> f64) -> Self {
        let mut lanes = [[0.0; MAX_LANES]; 3];
        self.store(&mut lanes[0]);
        a.store(&mut lanes[1]);
        b.store(&mut lanes[2]);
        patch_lanes(&mut lanes, mask.bits(), f);
        Self::load(&lanes[0])
    }
}

/// The lanes of a vector of eight.
#[inline(always)]
pub fn lanes(vector: impl Lanes) -> [f64; 8] {
    let mut lanes = [0.0; 8];
    vector.store(&mut lanes);
    lanes
}

/// Adds eight numbers in a fixed order.
#[inline(always)]
pub fn total([a, b, c, d, e, f, g, h]: [f64; 8]) -> f64 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

#[cold]
#[inline(never)]
fn patch_lanes([out, a, b]: &mut [[f64; MAX_LANES]; 3], mut mask: u32, f: fn(f64, f64) -> f64) {
    while mask != 0 {
        let lane = mask.trailing_zeros() as usize;
        out[lane] = f(a[lane], b[lane]);
        mask &= mask - 1;
    }
}
