//! The operators and built-in functions that expressions apply.

/// The operators of a chain. `And` and `Or` evaluate both sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
}

/// The operators of a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

/// The aggregations. `Sum`, `Min` and `Max` take scalars or Ints, `Mean` and `Stdev` scalars,
/// `Any` and `All` Bools, and `Count` anything. `Count` gives the type of its expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reduction {
    Sum,
    Min,
    Max,
    Mean,
    /// With the divisor n - 1.
    Stdev,
    Any,
    All,
    Count,
}

/// The operation of [`ExprKind::KeyOf`](super::ExprKind::KeyOf). The axis is that of the
/// expression's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KeyOp {
    /// The first position of the least of the operand's scalars or Ints.
    ArgMin,
    /// The first position of the greatest.
    ArgMax,
    /// An Int as a position. It fails outside the axis.
    Checked,
    /// The largest coordinate at or below a scalar. It fails if there is none.
    Floor,
    /// The smallest coordinate at or above a scalar. It fails if there is none.
    Ceil,
    /// The closest coordinate; of two, that at the earlier position.
    Nearest,
    /// A key of a nat index, moved up on one that is large enough. With 0 it may be indexed.
    Shift(u32),
}

/// What [`ExprKind::Interp`](super::ExprKind::Interp) does beyond the ends of its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outside {
    Fail,
    /// Holds the value at the end.
    Clamp,
    /// Continues the last segment.
    Extend,
}

/// An enum of operations, each with its name.
macro_rules! operations {
    ($(#[$doc:meta])* $enum:ident: $($variant:ident $name:literal,)*) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $enum {
            $($variant,)*
        }

        impl $enum {
            pub const ALL: &[$enum] = &[$($enum::$variant,)*];

            /// The name in source and in failure messages.
            pub fn name(self) -> &'static str {
                match self {
                    $($enum::$variant => $name,)*
                }
            }
        }
    };
}

operations! {
    /// The built-in functions. Those up to `Clamp` take and give scalars, and `Abs`, `Min`, `Max`
    /// and `Clamp` also Ints. `ToFloat` takes an Int
    /// and `ToInt` gives one. `FromJd` to `FromUnix` give a datetime, and `ToJd` to `DayOfYear`
    /// take one; `ToScale` converts to the scale of its expression's type. `Complex` to `Conj`
    /// take or give complex values, as `Abs` and `Exp` may.
    ///
    /// The checker alone writes the rest. `SignOrZero`, `ExactInt` and `IsoWeekday` are the later
    /// dialect's readings. `OwnClock` gives the UTC datetime with the same calendar fields.
    /// `RatioPower` takes a scalar and two Int literals in lowest terms, the second positive.
    /// `Guarded` evaluates two values and gives the first. `UnitScale` gives its argument, and
    /// fails unless that is positive.
    Function:
    Sqrt "sqrt", Cbrt "cbrt", Exp "exp", Expm1 "expm1", Ln "ln", Log1p "log1p", Log2 "log2",
    Log10 "log10", Log "log", Sinh "sinh", Cosh "cosh", Tanh "tanh", Asinh "asinh", Acosh "acosh",
    Erf "erf", Erfc "erfc", NormalCdf "normal_cdf", NormalQuantile "normal_quantile",
    Atanh "atanh", Sin "sin", Cos "cos", Tan "tan", Asin "asin", Acos "acos", Atan "atan",
    Atan2 "atan2", Floor "floor", Ceil "ceil", Round "round", Trunc "trunc", Abs "abs", Sign "sign",
    Min "min", Max "max", Hypot "hypot", Clamp "clamp", ToFloat "to_float", ToInt "to_int",
    FromJd "from_jd", FromMjd "from_mjd", FromUnix "from_unix", ToJd "to_jd", ToMjd "to_mjd",
    ToUnix "to_unix", ToScale "to_scale", Year "year", Month "month", Day "day", Hour "hour",
    Minute "minute", Second "second", Weekday "weekday", DayOfYear "day_of_year",
    Complex "complex", ToComplex "to_complex", Polar "polar", Re "re", Im "im", Phase "phase",
    Conj "conj", SignOrZero "sign", ExactInt "to_int", IsoWeekday "weekday", OwnClock "own_clock",
    RatioPower "^", Guarded "->", UnitScale "unit",
}

operations! {
    /// The operations of [`ExprKind::Matrix`](super::ExprKind::Matrix). The type of the elements
    /// selects the semiring: `Bool`, `Int`, a scalar, or `MinPlus`, which is the only union
    /// that is added or multiplied. Its constructors are `NoPath`, then `Path`.
    MatrixOp:
    Product "product", Norm "norm", Dot "dot", Matmul "matmul", Transpose "transpose",
    Trace "trace", Outer "outer", Cross "cross", Solve "solve", Inverse "inverse", Det "det",
    Diag "diag", PickAny "pick_any", ReduceRows "reduce_rows", ReduceCols "reduce_cols",
    Reduce "reduce", Nrows "nrows", Ncols "ncols", Nvals "nvals", EwiseAdd "ewise_add",
    EwiseMul "ewise_mul", Mask "mask",
}
