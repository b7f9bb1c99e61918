//! The ways a single operation can fail, and the message of each.

use std::fmt;

/// Why an operation gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    /// Float `/` or `%` by zero.
    DivisionByZero,
    /// An operator gave an infinity.
    Overflow,
    /// An operator gave NaN.
    InvalidOperation,
    /// The named function gave NaN.
    InvalidArgument(&'static str),
    /// The named function gave an infinity.
    InfiniteResult(&'static str),
    /// Int `/` by zero.
    IntDivisionByZero,
    /// Int `%` by zero.
    IntModuloByZero,
    /// An Int result does not fit in 64 bits.
    IntOverflow,
    /// The smallest Int was negated.
    IntNegationOverflow,
    /// `to_int` met a value outside the range of Int.
    IntConversion,
    /// A datetime left the range that can be represented.
    DatetimeRange,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DivisionByZero => f.write_str("division by zero"),
            Self::Overflow => f.write_str("arithmetic overflow (result is infinite)"),
            Self::InvalidOperation => f.write_str("invalid arithmetic operation (result is NaN)"),
            Self::InvalidArgument(name) => write!(f, "invalid argument for {name} (result is NaN)"),
            Self::InfiniteResult(name) => write!(f, "{name} produced infinite result"),
            Self::IntDivisionByZero => f.write_str("integer division by zero"),
            Self::IntModuloByZero => f.write_str("integer modulo by zero"),
            Self::IntOverflow => f.write_str("integer arithmetic overflow"),
            Self::IntNegationOverflow => f.write_str("integer negation overflow"),
            Self::DatetimeRange => f.write_str("datetime is outside the representable range"),
            Self::IntConversion => f.write_str("to_int argument is outside the range of Int"),
        }
    }
}

impl std::error::Error for Fault {}
