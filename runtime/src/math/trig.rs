//! Circular functions and their inverses.
//!
//! Angles are reduced by quarter turns with π/2 held in three floats. Sine and cosine each have
//! their own polynomial, so neither leaves [-1, 1] and both reach 1 exactly.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, FRAC_PI_4};

use super::coefficients::{ASIN, ATAN, COS, SIN};
use super::common::{Double, ROUNDER, polynomial, two_to};
use crate::simd::{Lanes, Mask};

const FRAC_PI_2_MID: f64 = 6.123233995736766e-17;
const FRAC_PI_2_LO: f64 = -1.4973849048591698e-33;

/// Reduction leaves angles up to this one as they are.
const SMALL_ANGLE: f64 = 0.785;
/// Larger angles need more of π, and go to `libm` lane by lane.
const HUGE_ANGLE: f64 = two_to(32);

#[inline(always)]
pub fn sin<L: Lanes>(x: L) -> L {
    if x.abs().le(SMALL_ANGLE).all() {
        return small_sin(x).or(x.sign_bit());
    }
    let angle = Reduced::new(x.abs());
    with_huge_angles(x, sine(angle.r(), angle.k_bits).xor(x.sign_bit()), |x, _| libm::sin(x))
}

#[inline(always)]
pub fn cos<L: Lanes>(x: L) -> L {
    if x.abs().le(SMALL_ANGLE).all() {
        return small_cos(x);
    }
    let angle = Reduced::new(x.abs());
    with_huge_angles(x, sine(angle.r(), angle.k_bits + 1.0), |x, _| libm::cos(x))
}

#[inline(always)]
pub fn tan<L: Lanes>(x: L) -> L {
    let angle = Reduced::new(x.abs());
    let Double { hi: r, lo } = angle.r_double();
    let z = r * r;
    let sin = Double::mul_add(r * z, polynomial(z, &SIN), r).nudge(lo * z.mul_add(-0.5, 1.0));
    let cos = Double::mul_add(z, polynomial(z, &COS), 1.0.into()).nudge(lo.negate() * r);
    let odd = angle.k_bits.odd_bits();
    let ratio = Double::select(odd, cos, sin).over(Double::select(odd, sin, cos)).round();
    let y = ratio.xor(angle.k_bits.shift_left(63)).xor(x.sign_bit());
    with_huge_angles(x, y, |x, _| libm::tan(x))
}

#[inline(always)]
pub fn asin<L: Lanes>(x: L) -> L {
    if x.abs().le(0.5).all() {
        let (a, z) = (x.abs(), x * x);
        return (a + a * (z * polynomial(z, &ASIN))).or(x.sign_bit());
    }
    let (near_one, s, tail) = asin_parts(x.abs());
    let quarters = L::select(near_one, 1.0, 0.0);
    let u = s * quarters.mul_add(-3.0, 1.0);
    let head = Double::ordered_sum(quarters * FRAC_PI_2, u);
    (head.hi + u.mul_add(tail, quarters.mul_add(FRAC_PI_2_MID, head.lo))).or(x.sign_bit())
}

#[inline(always)]
pub fn acos<L: Lanes>(x: L) -> L {
    let (near_one, s, tail) = asin_parts(x.abs());
    let quarters = L::select(near_one, L::select(x.lt(0.0), 2.0, 0.0), 1.0);
    let u = (s * L::select(near_one, 2.0, -1.0)).xor(x.sign_bit());
    quarters.mul_add(FRAC_PI_2, u + u.mul_add(tail, quarters * FRAC_PI_2_MID))
}

#[inline(always)]
pub fn atan<L: Lanes>(x: L) -> L {
    atan2(x, 1.0.into())
}

/// IEEE `atan2`, except that the origin gives zero whatever the sign of `x`.
#[inline(always)]
pub fn atan2<L: Lanes>(y: L, x: L) -> L {
    let steep = y.abs().gt(x.abs());
    let (small, large) = (L::select(steep, x, y).abs(), L::select(steep, y, x).abs());

    // From a ratio of 1/2 on, measure from the diagonal. The difference is exact there.
    let equal = small.eq(large);
    let diagonal = (large - small).le(small) | equal;
    let shrink = L::select(large.gt(1.0), 0.5, 1.0);
    let above = L::select(diagonal, (small - large) * shrink, small);
    let below = L::select(diagonal, small.mul_add(shrink, large * shrink), large);
    let t = L::select(equal, 0.0, above / below);

    // The angle is `eighths` of a turn plus atan t; each mirror image negates t.
    let left = x.lt(0.0);
    let eighths = L::select(diagonal, 1.0, L::select(steep, 2.0, 0.0));
    let eighths = L::select(left, L::from(4.0) - eighths, eighths);
    let t = L::select(steep ^ left, t.negate(), t);
    let z = t * t;
    let head = Double::ordered_sum(eighths * FRAC_PI_4, t);
    let lo = eighths.mul_add(0.5 * FRAC_PI_2_MID, head.lo);
    let angle = head.hi + (t * z).mul_add(polynomial(z, &ATAN), lo);
    L::select(equal & large.eq(0.0), 0.0, angle).or(y.sign_bit())
}

/// Gives `(near_one, s, tail)` with asin s = s + s * tail. Up to 1/2, `s` is `a`. Nearer to one,
/// asin a = π/2 - 2 asin s.
#[inline(always)]
fn asin_parts<L: Lanes>(a: L) -> (L::Mask, L, L) {
    let near_one = a.gt(0.5);
    let z = a.mul_add(-0.5, 0.5).lesser(a * a);
    (near_one, L::select(near_one, z.sqrt(), a), z * polynomial(z, &ASIN))
}

/// The sine of `r` plus the number of quarter turns in the low bits of `k_bits`.
#[inline(always)]
fn sine<L: Lanes>(r: L, k_bits: L) -> L {
    L::select(k_bits.odd_bits(), small_cos(r), small_sin(r)).xor(k_bits.shift_left(62).sign_bit())
}

#[inline(always)]
fn small_sin<L: Lanes>(r: L) -> L {
    let z = r * r;
    (r * z).mul_add(polynomial(z, &SIN), r)
}

#[inline(always)]
fn small_cos<L: Lanes>(r: L) -> L {
    let z = r * r;
    z.mul_add(polynomial(z, &COS), 1.0)
}

/// Infinite and NaN lanes are NaN already, and stay off the slow path.
#[inline(always)]
fn with_huge_angles<L: Lanes>(x: L, y: L, f: fn(f64, f64) -> f64) -> L {
    if x.abs().le(HUGE_ANGLE).all() {
        return y;
    }
    std::hint::cold_path();
    let huge = x.abs().gt(HUGE_ANGLE) & x.abs().le(f64::MAX);
    if (!huge).all() { y } else { y.patch(huge, x, x, f) }
}

/// An angle split exactly into `k * FRAC_PI_2 + rest`.
#[derive(Clone, Copy)]
struct Reduced<L> {
    k: L,
    /// Holds `k` as an integer in its low bits.
    k_bits: L,
    rest: L,
}

impl<L: Lanes> Reduced<L> {
    #[inline(always)]
    fn new(x: L) -> Self {
        let k_bits = x.mul_add(FRAC_2_PI, ROUNDER);
        let k = k_bits - ROUNDER;
        Self { k, k_bits, rest: k.mul_add(-FRAC_PI_2, x) }
    }

    /// The angle minus `k` true quarter turns.
    #[inline(always)]
    fn r(self) -> L {
        self.k.mul_add(-FRAC_PI_2_LO, self.k.mul_add(-FRAC_PI_2_MID, self.rest))
    }

    #[inline(always)]
    fn r_double(self) -> Double<L> {
        let r = Double::product(self.k, (-FRAC_PI_2_MID).into()).plus(self.rest);
        Double::ordered_sum(r.hi, self.k.mul_add(-FRAC_PI_2_LO, r.lo))
    }
}
