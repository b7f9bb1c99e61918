//! The error function and its relatives, as functions of the language.
//!
//! Each keeps its relative accuracy in the far tails, and is within 7 ulp of the true value.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use super::coefficients::ERF;
use super::{Function, Normal, tail_ratio};
use crate::math::common::{Double, polynomial};
use crate::math::exp::exp;
use crate::simd::Lanes;

#[inline(always)]
pub fn erf<L: Lanes>(x: L) -> L {
    // From 6 on the result is 1, and the limit keeps the exponential from underflowing.
    let a = x.abs().clamp(0.0, 6.0);
    L::select(a.lt(1.0), near_zero(a), L::from(1.0) - beyond(a)).or(x.sign_bit())
}

#[inline(always)]
pub fn erfc<L: Lanes>(x: L) -> L {
    let x = x.clamp(-6.0, 28.0);
    let tail = beyond(x.abs());
    let far = L::select(x.lt(0.0), L::from(2.0) - tail, tail);
    L::select(x.abs().lt(0.5), L::from(1.0) - near_zero(x), far)
}

#[inline(always)]
pub fn cdf<L: Lanes>(z: L) -> L {
    let z = z.clamp(-40.0, 9.0);
    let near = near_zero(z * FRAC_1_SQRT_2).mul_add(0.5, 0.5);
    L::select(z.abs().lt(0.75), near, super::cdf(z, tail_ratio(z)))
}

/// Infinite at 0 and at 1, and NaN beyond them.
#[inline(always)]
pub fn quantile<L: Lanes>(p: L) -> L {
    let inside = p.gt(0.0) & p.lt(1.0);
    let safe = L::select(inside, p, 0.5);
    let end =
        L::select(p.eq(0.0), f64::NEG_INFINITY, L::select(p.eq(1.0), f64::INFINITY, f64::NAN));
    L::select(inside, super::quantile(safe, Normal::begin(safe)), end)
}

/// erf x for |x| ≤ 1.
#[inline(always)]
fn near_zero<L: Lanes>(x: L) -> L {
    x.mul_add(polynomial(x * x, &ERF), x)
}

/// erfc a for a ≥ 0. The exponential magnifies any rounding, so it is given the exact square; the
/// ratio does not.
#[inline(always)]
fn beyond<L: Lanes>(a: L) -> L {
    let power = Double::product(a.negate(), a);
    let ratio = tail_ratio(a * SQRT_2) * 2.0;
    exp(power.hi) * ratio.mul_add(power.lo, ratio)
}
