//! Roots, remainders and rounding.

use super::coefficients::CBRT;
use super::common::{Double, ROUNDER, exp2_whole, polynomial, two_to};
use super::log::Split;
use crate::simd::{Lanes, Mask};

#[inline(always)]
pub fn cbrt<L: Lanes>(x: L) -> L {
    const UP: f64 = 1.259921049894873; // ∛2
    const DOWN: f64 = 1.0 / UP;

    // |x| = 2^(3 * thirds) * v, where v = 2^j * m and j is -1, 0 or 1.
    let a = x.abs();
    let split = Split::new(a);
    let thirds = split.k.mul_add(1.0 / 3.0, ROUNDER) - ROUNDER;
    let j = thirds.mul_add(-3.0, split.k);
    let m = split.f + 1.0;
    let v = m * exp2_whole(j);
    let root_of_2j = j.mul_add(0.5 * (UP + DOWN) - 1.0, 0.5 * (UP - DOWN)).mul_add(j, 1.0);
    let guess = polynomial(m, &CBRT) * root_of_2j;

    // One step of Halley's method on an exact residual triples the number of good digits.
    let square = Double::product(guess, guess);
    let excess = square.lo.mul_add(guess, square.hi.mul_add(guess, v.negate()));
    let root = (excess / v.mul_add(-3.0, excess * -2.0)).mul_add(guess, guess);
    L::select(a.gt(0.0) & a.le(f64::MAX), root * exp2_whole(thirds), a).or(x.sign_bit())
}

#[inline(always)]
pub fn hypot<L: Lanes>(a: L, b: L) -> L {
    let (a, b) = (a.abs(), b.abs());
    let (small, large) = (a.lesser(b), b.greater(a));
    // Scaling by a power of two keeps the squares in range and rounds nothing.
    let (huge, tiny) = (large.gt(two_to(480)), large.lt(two_to(-480)));
    let scale = L::select(huge, two_to(-600), L::select(tiny, two_to(600), 1.0));
    let unscale = L::select(huge, two_to(600), L::select(tiny, two_to(-600), 1.0));
    let (small, large) = (small * scale, large * scale);
    let y = large.mul_add(large, small * small).sqrt() * unscale;
    L::select(a.eq(f64::INFINITY) | b.eq(f64::INFINITY), f64::INFINITY, y)
}

/// C's `fmod`, which is always exact.
#[inline(always)]
pub fn rem<L: Lanes>(x: L, y: L) -> L {
    let (a, b) = (x.abs(), y.abs());
    // The rounded quotient is right or one too large.
    let quotient = (a / b).trunc();
    let rest = quotient.negate().mul_add(b, a);
    let rest = L::select(a.lt(b), a, L::select(rest.lt(0.0), rest + b, rest)).or(x.sign_bit());
    let inexact = quotient.ge(two_to(52)) & a.le(f64::MAX) & b.gt(0.0);
    if (!inexact).all() { rest } else { rest.patch(inexact, x, y, libm::fmod) }
}

/// Rounds ties away from zero.
#[inline(always)]
pub fn round<L: Lanes>(x: L) -> L {
    // A full half would carry the float just below 0.5 up to 1.
    (x + L::from(0.5f64.next_down()).or(x.sign_bit())).trunc()
}
