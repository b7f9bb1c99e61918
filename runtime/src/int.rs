//! Checked Int arithmetic: a result is exact or a [`Fault`], never wrapped.

use crate::Fault;

/// `a + b`.
#[inline]
pub fn add(a: i64, b: i64) -> Result<i64, Fault> {
    a.checked_add(b).ok_or(Fault::IntOverflow)
}

/// `a - b`.
#[inline]
pub fn sub(a: i64, b: i64) -> Result<i64, Fault> {
    a.checked_sub(b).ok_or(Fault::IntOverflow)
}

/// `a * b`.
#[inline]
pub fn mul(a: i64, b: i64) -> Result<i64, Fault> {
    a.checked_mul(b).ok_or(Fault::IntOverflow)
}

/// `a / b`, truncated toward zero.
#[inline]
pub fn div(a: i64, b: i64) -> Result<i64, Fault> {
    if b == 0 {
        return Err(Fault::IntDivisionByZero);
    }
    a.checked_div(b).ok_or(Fault::IntOverflow)
}

/// `a % b`, with the sign of `a`. It overflows wherever the quotient does.
#[inline]
pub fn rem(a: i64, b: i64) -> Result<i64, Fault> {
    if b == 0 {
        return Err(Fault::IntModuloByZero);
    }
    a.checked_rem(b).ok_or(Fault::IntOverflow)
}

/// `-a`.
#[inline]
pub fn neg(a: i64) -> Result<i64, Fault> {
    a.checked_neg().ok_or(Fault::IntNegationOverflow)
}

/// `base ^ exponent`, with `0 ^ 0` equal to 1.
///
/// The checker refuses negative exponents; one that arrives here counts as an overflow.
#[inline]
pub fn pow(base: i64, exponent: i64) -> Result<i64, Fault> {
    if exponent < 0 {
        return Err(Fault::IntOverflow);
    }
    // From 64 on only the bases -1, 0 and 1 have a result, and it depends on parity alone.
    let exponent = exponent.min(64 + (exponent & 1)) as u32;
    base.checked_pow(exponent).ok_or(Fault::IntOverflow)
}

/// `to_int(x)`: truncates toward zero.
#[inline]
pub fn from_float(x: f64) -> Result<i64, Fault> {
    const LIMIT: f64 = -(i64::MIN as f64);
    if (-LIMIT..LIMIT).contains(&x) { Ok(x as i64) } else { Err(Fault::IntConversion) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_of_the_range_fail() {
        assert_eq!(add(i64::MAX, 1), Err(Fault::IntOverflow));
        assert_eq!(sub(i64::MIN, 1), Err(Fault::IntOverflow));
        assert_eq!(mul(1 << 32, 1 << 31), Err(Fault::IntOverflow));
        assert_eq!(div(i64::MIN, -1), Err(Fault::IntOverflow));
        assert_eq!(rem(i64::MIN, -1), Err(Fault::IntOverflow));
        assert_eq!(neg(i64::MIN), Err(Fault::IntNegationOverflow));
    }

    #[test]
    fn division_truncates() {
        assert_eq!((div(-7, 2), rem(-7, 2)), (Ok(-3), Ok(-1)));
        assert_eq!(div(1, 0), Err(Fault::IntDivisionByZero));
        assert_eq!(rem(1, 0), Err(Fault::IntModuloByZero));
    }

    #[test]
    fn powers_take_any_exponent() {
        assert_eq!(pow(0, 0), Ok(1));
        assert_eq!(pow(-2, 63), Ok(i64::MIN));
        assert_eq!(pow(2, 63), Err(Fault::IntOverflow));
        assert_eq!(pow(2, 1 << 32), Err(Fault::IntOverflow));
        assert_eq!(pow(0, 1 << 32), Ok(0));
        assert_eq!((pow(-1, i64::MAX), pow(-1, i64::MAX - 1)), (Ok(-1), Ok(1)));
    }

    #[test]
    fn conversion_accepts_a_half_open_range() {
        assert_eq!(from_float(-2.9), Ok(-2));
        assert_eq!(from_float(i64::MIN as f64), Ok(i64::MIN));
        assert_eq!(from_float(-(i64::MIN as f64)), Err(Fault::IntConversion));
        assert_eq!(from_float(f64::NAN), Err(Fault::IntConversion));
    }
}
