//! Logarithms and inverse hyperbolic functions.
//!
//! All split their argument into `2^k (1 + f)` with `1 + f` in [√½, √2), and use
//! `ln(1 + f) = 2 atanh(f / (2 + f))`, whose series is short enough to need no table.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E, LOG10_2, LOG10_E};

use super::coefficients::{LN, LN_FINE};
use super::common::{Double, polynomial, two_to};
use crate::simd::{Lanes, Mask};

// Each is the true constant minus its nearest float.
pub const LN_2_LO: f64 = 2.3190468138462996e-17;
const LOG2_E_LO: f64 = 2.0355273740931033e-17;
const LOG10_E_LO: f64 = 1.098319650216765e-17;
const LOG10_2_LO: f64 = -2.8037281277851704e-18;
const TWELFTH_LO: f64 = 4.625929269271485e-18;

/// Above this, x² ± 1 is x² to well within an ulp; below its inverse, x + x³ is x.
const LARGE: f64 = two_to(28);

#[inline(always)]
pub fn ln<L: Lanes>(x: L) -> L {
    let x = Split::new(x);
    x.or_special(x.k.mul_add(LN_2, x.f + x.k.mul_add(LN_2_LO, x.tail())))
}

#[inline(always)]
pub fn log2<L: Lanes>(x: L) -> L {
    let x = Split::new(x);
    x.or_special(x.k + x.f.mul_add(LOG2_E, x.tail().mul_add(LOG2_E, x.f * LOG2_E_LO)))
}

#[inline(always)]
pub fn log10<L: Lanes>(x: L) -> L {
    let x = Split::new(x);
    let small = x.tail().mul_add(LOG10_E, x.f.mul_add(LOG10_E_LO, x.k * LOG10_2_LO));
    x.or_special(x.k.mul_add(LOG10_2, x.f.mul_add(LOG10_E, small)))
}

#[inline(always)]
pub fn log1p<L: Lanes>(x: L) -> L {
    let y = ln_of_double(Double::sum(1.0.into(), x), 0.0.into());
    L::select(x.abs().lt(1.0 / LARGE), (x * -0.5).mul_add(x, x), y)
}

/// ln x / ln base, divided before rounding so that `log(1000, 10)` is 3.
#[inline(always)]
pub fn log<L: Lanes>(x: L, base: L) -> L {
    let (x, base) = (ln_double(x), ln_double(base));
    let y = x.over(base).round();
    L::select(y.abs().gt(0.0), y, x.hi / base.hi)
}

#[inline(always)]
pub fn asinh<L: Lanes>(x: L) -> L {
    let a = x.abs();
    L::select(a.lt(1.0 / LARGE), a, ln_of_root_sum(a, 1.0)).or(x.sign_bit())
}

#[inline(always)]
pub fn acosh<L: Lanes>(x: L) -> L {
    L::select(x.ge(1.0), ln_of_root_sum(x, -1.0), f64::NAN)
}

#[inline(always)]
pub fn atanh<L: Lanes>(x: L) -> L {
    let (a, one) = (x.abs(), L::from(1.0));
    let ratio = Double::ordered_sum(one, a).over(Double::ordered_sum(one, a.negate()));
    let y = ln_of_double(ratio, 0.0.into()) * 0.5;
    L::select(a.lt(1.0 / LARGE), a, y).or(x.sign_bit())
}

/// ln(x + √(x² + offset)).
#[inline(always)]
fn ln_of_root_sum<L: Lanes>(x: L, offset: f64) -> L {
    let square = Double::product(x, x).plus(offset.into());
    let sum = Double::ordered_sum(square.hi, square.lo).sqrt().plus(x);
    let large = x.gt(LARGE);
    let argument = Double::select(large, Double { hi: x, lo: 0.0.into() }, sum);
    ln_of_double(argument, L::select(large, 1.0, 0.0))
}

/// ln(x * 2^doublings).
#[inline(always)]
fn ln_of_double<L: Lanes>(x: Double<L>, doublings: L) -> L {
    let split = Split::new(x.hi);
    let k = split.k + doublings;
    let small = k.mul_add(LN_2_LO, x.lo / x.hi) + split.tail();
    split.or_special(k.mul_add(LN_2, split.f + small))
}

/// ln x to about 64 bits, which a power needs because its exponent magnifies the error.
#[inline(always)]
pub fn ln_double<L: Lanes>(x: L) -> Double<L> {
    // With its low bits clear, this part of ln 2 can be multiplied by any exponent exactly.
    const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xfff);
    const LN_2_REST: f64 = (LN_2 - LN_2_HEAD) + LN_2_LO;

    // ln(1 + f) = s + s³/12 + s⁵ P(s²), where s + s_lo = f / (1 + f/2).
    let x = Split::new(x);
    let half = x.f * 0.5;
    let inverse = L::from(1.0) / (half + 1.0);
    let s = x.f * inverse;
    let s_lo = s.negate().mul_add(half, x.f - s) * inverse;
    let square = Double::product(s, s);
    let z = square.hi;
    let cube = Double::product(z, s);
    let head = Double::mul_add(cube.hi, (1.0 / 12.0).into(), s);
    let sum = Double::ordered_sum(x.k * LN_2_HEAD, head.hi);

    let slope = z.mul_add(1.0 / 16.0, 0.25).mul_add(z, 1.0);
    let lo = s_lo.mul_add(slope, x.k.mul_add(LN_2_REST, head.lo + sum.lo));
    let lo = square.lo.mul_add(s, cube.lo).mul_add(1.0 / 12.0, lo);
    let lo = cube.hi.mul_add(z.mul_add(polynomial(z, &LN_FINE), TWELFTH_LO), lo);
    let y = Double::ordered_sum(sum.hi, lo);
    Double { hi: x.or_special(y.hi), lo: y.lo }
}

/// What the high part of [`ln_double`] leaves out, or NaN where that is not finite.
#[inline(always)]
pub fn ln_low<L: Lanes>(x: L) -> L {
    let ln = ln_double(x);
    L::select(ln.hi.abs().le(f64::MAX), ln.lo, f64::NAN)
}

/// A positive finite `x` as `2^k (1 + f)`.
#[derive(Clone, Copy)]
pub struct Split<L> {
    pub k: L,
    pub f: L,
    x: L,
    all_normal: bool,
}

impl<L: Lanes> Split<L> {
    #[inline(always)]
    pub fn new(x: L) -> Self {
        const LOW: u64 = FRAC_1_SQRT_2.to_bits();
        const BIAS: f64 = two_to(52) + 1023.0;

        let all_normal = (x.ge(f64::MIN_POSITIVE) & x.le(f64::MAX)).all();
        let (normal, bias) = if all_normal {
            (x, L::from(BIAS))
        } else {
            std::hint::cold_path();
            let tiny = x.lt(f64::MIN_POSITIVE);
            (L::select(tiny, x * two_to(54), x), L::select(tiny, BIAS + 54.0, BIAS))
        };
        // The offset carries into the exponent exactly when the significand reaches √2.
        let shifted = normal.add_bits(L::splat_bits(1.0f64.to_bits() - LOW));
        let k = shifted.shift_right(52).or(two_to(52).into()) - bias;
        let m = shifted.and(L::splat_bits((1 << 52) - 1)).add_bits(L::splat_bits(LOW));
        Self { k, f: m - 1.0, x, all_normal }
    }

    /// ln(1 + f) - f.
    #[inline(always)]
    fn tail(self) -> L {
        let s = self.f / (self.f + 2.0);
        let z = s * s;
        s * z.mul_add(polynomial(z, &LN), self.f.negate())
    }

    /// `y`, except where `x` is not positive and finite: there, what every logarithm gives.
    #[inline(always)]
    fn or_special(self, y: L) -> L {
        if self.all_normal {
            return y;
        }
        std::hint::cold_path();
        let x = self.x;
        let special = L::select(x.eq(0.0), f64::NEG_INFINITY, L::select(x.lt(0.0), f64::NAN, x));
        L::select(x.gt(0.0) & x.le(f64::MAX), y, special)
    }
}
