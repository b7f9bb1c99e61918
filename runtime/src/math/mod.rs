//! The math functions, for one value and for columns.
//!
//! Each is written once over [`Lanes`], so one value and a column of any width give the same bits
//! (NaNs aside, which may differ in sign and payload). Results are within 2 ulp of the true value,
//! or 7 for the error function and its relatives, and follow IEEE 754 for zeros, infinities and NaN.
//! Checking them is left to [`crate::float`].
//!
//! A kernel branches only on whole vectors, to skip the handling of special values, and both sides
//! of such a branch agree on ordinary lanes. Two cases are slow, since they go to the `libm` crate
//! lane by lane: angles above 2^32 and remainders whose quotient reaches 2^52.
#![allow(unsafe_code)]

mod algebraic;
mod coefficients;
pub(crate) mod common;
mod entry;
pub(crate) mod exp;
pub(crate) mod log;
#[cfg(test)]
mod tests;
mod trig;

use crate::Width;
use crate::normal::functions as normal;
use crate::simd::Lanes;
use entry::{Entries, Kernel};

pub use common::two_to;

/// A function of one value.
pub type UnaryScalarFn = extern "C" fn(f64) -> f64;

/// A function of two values.
pub type BinaryScalarFn = extern "C" fn(f64, f64) -> f64;

/// A function of one column, whose lanes may hold any bits.
///
/// # Safety
///
/// `n` is a multiple of 8, and every pointer is valid for `n` values. `out` either equals an input
/// or does not overlap it. No alignment beyond that of `f64` is needed.
pub type UnaryColumnFn = unsafe extern "C" fn(out: *mut f64, a: *const f64, n: usize);

/// A function of two columns. The caller's duties are those of [`UnaryColumnFn`].
pub type BinaryColumnFn =
    unsafe extern "C" fn(out: *mut f64, a: *const f64, b: *const f64, n: usize);

macro_rules! operations {
    (
        $(#[$doc:meta])*
        $kind:ident: $scalar:ty, $column:ty, $entries:ident;
        $($op:ident $name:literal |$a:ident $(, $b:ident)?| $body:expr,)*
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind {
            $(#[doc = concat!("`", $name, "`")] $op,)*
        }

        impl $kind {
            /// Every operation, in declaration order.
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$op),*];

            /// The name in messages and in the text form of MIR.
            #[inline]
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$op => $name,)*
                }
            }

            /// The function for one value, with hardware FMA where the processor has it.
            #[inline]
            pub fn scalar_fn(self) -> $scalar {
                self.entries().scalar()
            }

            /// The function for columns.
            pub fn column_fn(self, width: Width) -> $column {
                self.entries().column(width)
            }

            #[inline]
            fn entries(self) -> &'static Entries<$scalar, $column> {
                // A static keeps the kernels compiled here, whatever crate inlines this function.
                static ENTRIES: [Entries<$scalar, $column>; $kind::ALL.len()] = [$({
                    struct $op;
                    impl Kernel for $op {
                        #[inline(always)]
                        fn eval<L: Lanes>($a: L, _second: L) -> L {
                            $(let $b = _second;)?
                            $body
                        }
                    }
                    entry::$entries::<$op>()
                }),*];
                &ENTRIES[self as usize]
            }
        }
    };
}

operations! {
    /// A function of one float.
    Unary: UnaryScalarFn, UnaryColumnFn, unary;
    Sqrt "sqrt" |x| x.sqrt(),
    Cbrt "cbrt" |x| algebraic::cbrt(x),
    Exp "exp" |x| exp::exp(x),
    Expm1 "expm1" |x| exp::expm1(x),
    Ln "ln" |x| log::ln(x),
    Log1p "log1p" |x| log::log1p(x),
    Log2 "log2" |x| log::log2(x),
    Log10 "log10" |x| log::log10(x),
    Sinh "sinh" |x| exp::sinh(x),
    Cosh "cosh" |x| exp::cosh(x),
    Tanh "tanh" |x| exp::tanh(x),
    Asinh "asinh" |x| log::asinh(x),
    Acosh "acosh" |x| log::acosh(x),
    Atanh "atanh" |x| log::atanh(x),
    Erf "erf" |x| normal::erf(x),
    Erfc "erfc" |x| normal::erfc(x),
    NormalCdf "normal_cdf" |x| normal::cdf(x),
    NormalQuantile "normal_quantile" |p| normal::quantile(p),
    Sin "sin" |x| trig::sin(x),
    Cos "cos" |x| trig::cos(x),
    Tan "tan" |x| trig::tan(x),
    Asin "asin" |x| trig::asin(x),
    Acos "acos" |x| trig::acos(x),
    Atan "atan" |x| trig::atan(x),
    Floor "floor" |x| x.floor(),
    Ceil "ceil" |x| x.ceil(),
    Round "round" |x| algebraic::round(x),
    Trunc "trunc" |x| x.trunc(),
    // With `ExpSum`, these are the steps of a power whose base is positive.
    LnHigh "ln_high" |x| log::ln_double(x).hi,
    LnLow "ln_low" |x| log::ln_low(x),
}

operations! {
    /// An operator or function of two floats, taken in the order they are written.
    Binary: BinaryScalarFn, BinaryColumnFn, binary;
    Div "div" |a, b| a / b,
    Rem "rem" |a, b| algebraic::rem(a, b),
    Pow "pow" |x, y| exp::pow(x, y),
    Atan2 "atan2" |y, x| trig::atan2(y, x),
    Hypot "hypot" |a, b| algebraic::hypot(a, b),
    Log "log" |x, base| log::log(x, base),
    ExpSum "exp_sum" |high, low| exp::exp_sum(high, low),
}

impl Unary {
    /// The unchecked result, which may be infinite or NaN.
    #[inline]
    pub fn eval(self, x: f64) -> f64 {
        if self == Self::Sqrt { x.sqrt() } else { self.scalar_fn()(x) }
    }

    /// Writes the result for each of `a` to `out`.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    pub fn apply(self, width: Width, out: &mut [f64], a: &[f64]) {
        assert_eq!(out.len(), a.len(), "columns differ in length");
        let whole = out.len() & !7;
        // SAFETY: both slices hold `whole` values, and cannot overlap.
        unsafe { self.column_fn(width)(out.as_mut_ptr(), a.as_ptr(), whole) };
        for i in whole..out.len() {
            out[i] = self.eval(a[i]);
        }
    }

    /// Replaces every value by its result.
    pub fn apply_in_place(self, width: Width, values: &mut [f64]) {
        let whole = values.len() & !7;
        let start = values.as_mut_ptr();
        // SAFETY: the slice holds `whole` values, and the output may equal the input.
        unsafe { self.column_fn(width)(start, start, whole) };
        for x in &mut values[whole..] {
            *x = self.eval(*x);
        }
    }
}

impl Binary {
    /// The unchecked result, which may be infinite or NaN.
    #[inline]
    pub fn eval(self, a: f64, b: f64) -> f64 {
        if self == Self::Div { a / b } else { self.scalar_fn()(a, b) }
    }

    /// Writes the result for each pair from `a` and `b` to `out`.
    ///
    /// # Panics
    ///
    /// If the lengths differ.
    pub fn apply(self, width: Width, out: &mut [f64], a: &[f64], b: &[f64]) {
        assert!(out.len() == a.len() && a.len() == b.len(), "columns differ in length");
        let whole = out.len() & !7;
        // SAFETY: all slices hold `whole` values, and `out` cannot overlap the others.
        unsafe { self.column_fn(width)(out.as_mut_ptr(), a.as_ptr(), b.as_ptr(), whole) };
        for i in whole..out.len() {
            out[i] = self.eval(a[i], b[i]);
        }
    }
}
