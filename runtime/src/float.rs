//! Checked float arithmetic: a result is finite or a [`Fault`]. Underflow is silent.

use crate::Fault;
use crate::math::{Binary, Unary};

/// `a + b`.
#[inline]
pub fn add(a: f64, b: f64) -> Result<f64, Fault> {
    operator_result(a + b)
}

/// `a - b`.
#[inline]
pub fn sub(a: f64, b: f64) -> Result<f64, Fault> {
    operator_result(a - b)
}

/// `a * b`.
#[inline]
pub fn mul(a: f64, b: f64) -> Result<f64, Fault> {
    operator_result(a * b)
}

/// `a / b`.
#[inline]
pub fn div(a: f64, b: f64) -> Result<f64, Fault> {
    if b == 0.0 { Err(Fault::DivisionByZero) } else { operator_result(a / b) }
}

/// `a % b`, with the sign of `a`.
#[inline]
pub fn rem(a: f64, b: f64) -> Result<f64, Fault> {
    if b == 0.0 { Err(Fault::DivisionByZero) } else { operator_result(Binary::Rem.eval(a, b)) }
}

/// `a ^ b`.
#[inline]
pub fn pow(a: f64, b: f64) -> Result<f64, Fault> {
    operator_result(Binary::Pow.eval(a, b))
}

/// Applies a function of one argument.
#[inline]
pub fn unary(op: Unary, x: f64) -> Result<f64, Fault> {
    function_result(op.name(), op.eval(x))
}

/// Applies an operator or a function of two arguments.
#[inline]
pub fn binary(op: Binary, a: f64, b: f64) -> Result<f64, Fault> {
    match op {
        Binary::Div => div(a, b),
        Binary::Rem => rem(a, b),
        Binary::Pow => pow(a, b),
        Binary::Atan2 | Binary::Hypot | Binary::Log | Binary::ExpSum => {
            function_result(op.name(), op.eval(a, b))
        }
    }
}

/// The smaller value; `a` on a tie, which shows in the sign of a zero.
#[inline]
pub fn min(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

/// The larger value; `a` on a tie, which shows in the sign of a zero.
#[inline]
pub fn max(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// 1 or -1 by the sign bit, so zeros have a sign too.
#[inline]
pub fn sign(x: f64) -> f64 {
    1.0f64.copysign(x)
}

#[inline]
fn operator_result(x: f64) -> Result<f64, Fault> {
    finite_or(x, Fault::InvalidOperation, Fault::Overflow)
}

#[inline]
fn function_result(name: &'static str, x: f64) -> Result<f64, Fault> {
    finite_or(x, Fault::InvalidArgument(name), Fault::InfiniteResult(name))
}

#[inline]
fn finite_or(x: f64, nan: Fault, infinite: Fault) -> Result<f64, Fault> {
    if x.is_finite() {
        return Ok(x);
    }
    std::hint::cold_path();
    Err(if x.is_nan() { nan } else { infinite })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operators_and_functions_fail_in_their_own_words() {
        let cases = [
            (div(0.0, -0.0), "division by zero"),
            (binary(Binary::Rem, 1.0, 0.0), "division by zero"),
            (mul(1e200, 1e200), "arithmetic overflow (result is infinite)"),
            (pow(0.0, -1.0), "arithmetic overflow (result is infinite)"),
            (pow(-8.0, 0.5), "invalid arithmetic operation (result is NaN)"),
            (unary(Unary::Sqrt, -4.0), "invalid argument for sqrt (result is NaN)"),
            (unary(Unary::Ln, 0.0), "ln produced infinite result"),
            (binary(Binary::Log, 2.0, 1.0), "log produced infinite result"),
        ];
        for (result, message) in cases {
            assert_eq!(result.unwrap_err().to_string(), message);
        }
        assert_eq!(mul(1e-200, 1e-200), Ok(0.0));
    }

    #[test]
    fn zeros_keep_their_sign() {
        assert_eq!((sign(0.0), sign(-0.0)), (1.0, -1.0));
        assert_eq!((sign(min(0.0, -0.0)), sign(max(-0.0, 0.0))), (1.0, -1.0));
    }
}
