//! What the kernels share: polynomials, rounding to whole numbers and two-float arithmetic.

use crate::simd::Lanes;

/// Adding this rounds a value below 2^51 to a whole number and leaves it in the sum's low bits.
pub const ROUNDER: f64 = 1.5 * two_to(52);

/// 2^n for a normal result.
pub const fn two_to(n: i64) -> f64 {
    f64::from_bits(((1023 + n) as u64) << 52)
}

/// 2^k for whole `k` in [-1022, 1023].
#[inline(always)]
pub fn exp2_whole<L: Lanes>(k: L) -> L {
    (k + (ROUNDER + 1023.0)).shift_left(52)
}

/// Evaluates a polynomial, lowest power first.
#[inline(always)]
pub fn polynomial<L: Lanes, const N: usize>(x: L, coefficients: &[f64; N]) -> L {
    let mut sum = L::from(coefficients[N - 1]);
    for i in (0..N - 1).rev() {
        sum = sum.mul_add(x, coefficients[i]);
    }
    sum
}

/// The unrounded sum `hi + lo`, where `lo` is around an ulp of `hi` or less.
#[derive(Clone, Copy)]
pub struct Double<L> {
    pub hi: L,
    pub lo: L,
}

impl<L: Lanes> Double<L> {
    /// The exact sum of any two values.
    #[inline(always)]
    pub fn sum(a: L, b: L) -> Self {
        let hi = a + b;
        let b_part = hi - a;
        Self { hi, lo: (a - (hi - b_part)) + (b - b_part) }
    }

    /// The exact sum, where `large` is zero or no smaller in magnitude than `small`.
    #[inline(always)]
    pub fn ordered_sum(large: L, small: L) -> Self {
        let hi = large + small;
        Self { hi, lo: (large - hi) + small }
    }

    /// The exact product.
    #[inline(always)]
    pub fn product(a: L, b: L) -> Self {
        let hi = a * b;
        Self { hi, lo: a.mul_add(b, hi.negate()) }
    }

    /// `a * b + c`, where `c` is zero or outweighs the product.
    #[inline(always)]
    pub fn mul_add(a: L, b: L, c: L) -> Self {
        let hi = a.mul_add(b, c);
        Self { hi, lo: a.mul_add(b, c - hi) }
    }

    #[inline(always)]
    pub fn select(mask: L::Mask, yes: Self, no: Self) -> Self {
        Self { hi: L::select(mask, yes.hi, no.hi), lo: L::select(mask, yes.lo, no.lo) }
    }

    /// Adds a correction that is as small as `lo`.
    #[inline(always)]
    pub fn nudge(self, small: L) -> Self {
        Self { hi: self.hi, lo: self.lo + small }
    }

    #[inline(always)]
    pub fn plus(self, b: L) -> Self {
        Self::sum(self.hi, b).nudge(self.lo)
    }

    #[inline(always)]
    pub fn over(self, divisor: Self) -> Self {
        let inverse = L::from(1.0) / divisor.hi;
        let hi = self.hi * inverse;
        let rest =
            hi.negate().mul_add(divisor.hi, self.hi) + hi.negate().mul_add(divisor.lo, self.lo);
        Self { hi, lo: rest * inverse }
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let hi = self.hi.sqrt();
        let rest = hi.negate().mul_add(hi, self.hi) + self.lo;
        // The floor keeps the root of zero from being 0 / 0.
        Self { hi, lo: rest / (hi + hi).greater(f64::MIN_POSITIVE.into()) }
    }

    #[inline(always)]
    pub fn round(self) -> L {
        self.hi + self.lo
    }
}
