//! Exponentials, powers and hyperbolic functions.
//!
//! All reduce their argument to `k ln 2 + r` with |r| ≤ ln 2 / 2, and scale a polynomial in `r`.

use std::f64::consts::{LN_2, LOG2_E};

use super::coefficients::{EXP, EXP_FINE};
use super::common::{Double, ROUNDER, exp2_whole, polynomial};
use super::log::{LN_2_LO, ln_double};
use crate::simd::{Lanes, Mask};

/// Up to this magnitude, e^x is a normal number.
const NORMAL: f64 = 708.0;
/// From this magnitude on, e^x is zero or infinite.
const SATURATED: f64 = 750.0;

#[inline(always)]
pub fn exp<L: Lanes>(x: L) -> L {
    if x.abs().le(NORMAL).all() {
        let x = Reduced::new(x);
        x.scale_normal(x.exp())
    } else {
        std::hint::cold_path();
        let x = Reduced::new(x.clamp(-SATURATED, SATURATED));
        x.scale(x.exp())
    }
}

#[inline(always)]
pub fn expm1<L: Lanes>(x: L) -> L {
    let y = expm1_double(x.clamp(-40.0, NORMAL)).hi.or(x.sign_bit());
    let large = x.gt(NORMAL);
    if (!large).all() { y } else { L::select(large, exp(x), y) }
}

/// IEEE `pow`. The error before the last rounding is below half an ulp unless the result nears the
/// ends of the range, so powers that a float can hold come out exactly.
#[inline(always)]
pub fn pow<L: Lanes>(x: L, y: L) -> L {
    let ln = ln_double(x.abs());
    let mut power = Double::product(y, ln.hi);
    power.lo = y.mul_add(ln.lo, power.lo);
    if (x.gt(0.0) & power.hi.abs().le(NORMAL)).all() {
        let reduced = Reduced::new(power.hi);
        return reduced.scale_normal(reduced.exp_fine(power.lo));
    }
    let whole = y.trunc().eq(y);
    let odd = whole & !(y * 0.5).trunc().eq(y * 0.5);
    if ((x.gt(0.0) | (x.lt(0.0) & whole)) & power.hi.abs().le(NORMAL)).all() {
        let reduced = Reduced::new(power.hi);
        let magnitude = reduced.scale_normal(reduced.exp_fine(power.lo));
        return magnitude.or(L::select(odd, x.sign_bit(), 0.0));
    }
    std::hint::cold_path();
    let reduced = Reduced::new(power.hi.clamp(-SATURATED, SATURATED));
    let lo = L::select(power.hi.abs().lt(SATURATED), power.lo, 0.0);
    let magnitude = reduced.scale(reduced.exp_fine(lo));

    let one = y.eq(0.0) | x.eq(1.0) | (x.eq(-1.0) & whole);
    let signed = L::select(one, 1.0, magnitude).or(L::select(odd, x.sign_bit(), 0.0));
    L::select(x.lt(0.0) & x.ge(f64::MIN) & !whole, f64::NAN, signed)
}

/// e^(high + low) as [`pow`] finds it, where that is a normal number and `low` is only the rounding
/// error of `high`. NaN elsewhere.
#[inline(always)]
pub fn exp_sum<L: Lanes>(high: L, low: L) -> L {
    let reduced = Reduced::new(high);
    let is_usual = high.abs().le(NORMAL) & low.abs().le(1e-12);
    L::select(is_usual, reduced.scale_normal(reduced.exp_fine(low)), f64::NAN)
}

#[inline(always)]
pub fn sinh<L: Lanes>(x: L) -> L {
    // With m = e^x - 1, 2 sinh x = m + m / (m + 1), in which nothing cancels.
    let m = expm1_double(x.abs());
    let ratio = m.over(m.plus(1.0.into()));
    let y = m.plus(ratio.hi).nudge(ratio.lo).round() * 0.5;
    with_large_lanes(x.abs(), y).or(x.sign_bit())
}

#[inline(always)]
pub fn cosh<L: Lanes>(x: L) -> L {
    let reduced = Reduced::new(x.abs());
    let e = reduced.scale_normal(reduced.exp_fine(0.0.into()));
    with_large_lanes(x.abs(), e.mul_add(0.5, L::from(0.5) / e))
}

#[inline(always)]
pub fn tanh<L: Lanes>(x: L) -> L {
    let m = expm1_double(L::from(20.0).lesser(x.abs()) * 2.0);
    m.over(m.plus(2.0.into())).round().or(x.sign_bit())
}

/// Replaces `y` by e^x / 2 where e^x itself comes close to overflowing.
#[inline(always)]
fn with_large_lanes<L: Lanes>(x: L, y: L) -> L {
    let moderate = x.le(NORMAL);
    if moderate.all() {
        return y;
    }
    std::hint::cold_path();
    let reduced = Reduced::new(x.clamp(0.0, SATURATED));
    L::select(moderate, y, reduced.scale(reduced.exp() * 0.5))
}

/// e^x - 1 for |x| ≤ [`NORMAL`].
#[inline(always)]
fn expm1_double<L: Lanes>(x: L) -> Double<L> {
    let x = Reduced::new(x);
    let r_lo = x.k * -LN_2_LO;
    let r = x.r + r_lo;
    let tail = (r * r).mul_add(polynomial(r, &EXP_FINE), r_lo);
    let scale = x.scale_normal(1.0.into());
    let offset = Double::sum(scale, (-1.0).into());
    let head = Double::mul_add(scale, x.r, offset.hi);
    Double::ordered_sum(head.hi, scale.mul_add(tail, head.lo + offset.lo))
}

/// An argument split exactly into `k * LN_2 + r`.
#[derive(Clone, Copy)]
struct Reduced<L> {
    k: L,
    /// Holds `k` as an integer in its low bits.
    k_bits: L,
    r: L,
}

impl<L: Lanes> Reduced<L> {
    #[inline(always)]
    fn new(x: L) -> Self {
        let k_bits = x.mul_add(LOG2_E, ROUNDER);
        let k = k_bits - ROUNDER;
        Self { k, k_bits, r: k.mul_add(-LN_2, x) }
    }

    /// e^x / 2^k.
    #[inline(always)]
    fn exp(self) -> L {
        let r = self.k.mul_add(-LN_2_LO, self.r);
        polynomial(r, &EXP).mul_add(r, 1.0).mul_add(r, 1.0)
    }

    /// e^(x + lo) / 2^k, with only the last rounding of any weight.
    #[inline(always)]
    fn exp_fine(self, lo: L) -> L {
        let r_lo = self.k.mul_add(-LN_2_LO, lo);
        let r = self.r + r_lo;
        let head = Double::ordered_sum(1.0.into(), self.r);
        head.hi + (r * r).mul_add(polynomial(r, &EXP_FINE), head.lo + r_lo)
    }

    /// `y * 2^k` where that is normal.
    #[inline(always)]
    fn scale_normal(self, y: L) -> L {
        y.add_bits(self.k_bits.shift_left(52))
    }

    /// `y * 2^k`, which may underflow or overflow.
    #[inline(always)]
    fn scale(self, y: L) -> L {
        let half = (self.k * 0.5).floor();
        y * exp2_whole(half) * exp2_whole(self.k - half)
    }
}
