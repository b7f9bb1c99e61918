//! The math functions, for one value and for columns.
#![allow(unsafe_code)]

use crate::Width;

/// A function of one value.
pub type UnaryScalarFn = extern "C" fn(f64) -> f64;
/// A function of two values.
pub type BinaryScalarFn = extern "C" fn(f64, f64) -> f64;
/// A function of one column. `n` is a multiple of 8, and `out` may equal `a`.
pub type UnaryColumnFn = unsafe extern "C" fn(out: *mut f64, a: *const f64, n: usize);
/// A function of two columns. `n` is a multiple of 8, and `out` may equal `a` or `b`.
pub type BinaryColumnFn = unsafe extern "C" fn(out: *mut f64, a: *const f64, b: *const f64, n: usize);

macro_rules! operations {
    ($kind:ident($($arg:ident),*) $scalar:ty, $column:ty; $($op:ident $name:literal $f:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind { $($op),* }
        impl $kind {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$op),*];
            pub fn name(self) -> &'static str { match self { $(Self::$op => $name),* } }
            pub fn eval(self, $($arg: f64),*) -> f64 { self.scalar_fn()($($arg),*) }
            pub fn scalar_fn(self) -> $scalar { match self { $(Self::$op => operations!(@scalar $kind $f)),* } }
            pub fn column_fn(self, _: Width) -> $column { match self { $(Self::$op => operations!(@column $kind $f)),* } }
            /// Applies the function to slices of one length, which may be any.
            pub fn apply(self, _: Width, out: &mut [f64], $($arg: &[f64]),*) {
                for (i, out) in out.iter_mut().enumerate() { *out = self.eval($($arg[i]),*); }
            }
        }
    };
    (@scalar Unary $f:expr) => {{ extern "C" fn f(a: f64) -> f64 { $f(a) } f }};
    (@scalar Binary $f:expr) => {{ extern "C" fn f(a: f64, b: f64) -> f64 { $f(a, b) } f }};
    (@column Unary $f:expr) => {{ unsafe extern "C" fn f(out: *mut f64, a: *const f64, n: usize) {
        // SAFETY: the caller passes columns of `n` values.
        for i in 0..n { unsafe { *out.add(i) = $f(*a.add(i)) } } } f }};
    (@column Binary $f:expr) => {{ unsafe extern "C" fn f(out: *mut f64, a: *const f64, b: *const f64, n: usize) {
        // SAFETY: the caller passes columns of `n` values.
        for i in 0..n { unsafe { *out.add(i) = $f(*a.add(i), *b.add(i)) } } } f }};
}

operations! { Unary(a) UnaryScalarFn, UnaryColumnFn;
    Sqrt "sqrt" f64::sqrt, Cbrt "cbrt" libm::cbrt, Exp "exp" libm::exp, Expm1 "expm1" libm::expm1,
    Ln "ln" libm::log, Log1p "log1p" libm::log1p, Log2 "log2" libm::log2, Log10 "log10" libm::log10,
    Sinh "sinh" libm::sinh, Cosh "cosh" libm::cosh, Tanh "tanh" libm::tanh,
    Asinh "asinh" libm::asinh, Acosh "acosh" libm::acosh, Atanh "atanh" libm::atanh,
    Sin "sin" libm::sin, Cos "cos" libm::cos, Tan "tan" libm::tan,
    Asin "asin" libm::asin, Acos "acos" libm::acos, Atan "atan" libm::atan,
    Floor "floor" f64::floor, Ceil "ceil" f64::ceil, Round "round" f64::round, Trunc "trunc" f64::trunc,
}

operations! { Binary(a, b) BinaryScalarFn, BinaryColumnFn;
    Div "div" std::ops::Div::div, Rem "rem" libm::fmod, Pow "pow" libm::pow, Atan2 "atan2" libm::atan2,
    Hypot "hypot" libm::hypot, Log "log" |a, b| libm::log(a) / libm::log(b),
}

impl Unary {
    /// Replaces every value by its result.
    pub fn apply_in_place(self, _: Width, values: &mut [f64]) {
        values.iter_mut().for_each(|x| *x = self.eval(*x));
    }
}
