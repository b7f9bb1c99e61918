//! The operations, and their meaning in terms of the runtime.

use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::Routine;
use gcl_runtime::{Fault, float, int};

use crate::Ty;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    FAdd,
    FSub,
    FMul,
    FNeg,
    FAbs,
    /// `if b < a { b } else { a }`.
    FMin,
    /// `if b > a { b } else { a }`.
    FMax,
    /// 1 or -1, by the sign bit.
    FSign,
    /// `a * b + c`, rounded once.
    Fma,
    Unary(Unary),
    /// Float division, remainder and power are among these.
    Binary(Binary),
    FCmp(Cmp),
    IAdd,
    ISub,
    IMul,
    IDiv,
    IRem,
    INeg,
    IPow,
    IMin,
    IMax,
    ICmp(Cmp),
    ToFloat,
    ToInt,
    /// An operation on datetimes, each of which is two integers.
    Time(Routine),
    And,
    Or,
    Xor,
    Not,
    /// `if a { b } else { c }`, for any type.
    Select,
    /// Its operand, of any type, hidden from constant folding.
    Opaque,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cmp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Cmp {
    #[inline]
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Cmp::Eq => a == b,
            Cmp::Ne => a != b,
            Cmp::Lt => a < b,
            Cmp::Le => a <= b,
            Cmp::Gt => a > b,
            Cmp::Ge => a >= b,
        }
    }

    /// The comparison that holds where this one does not. Floats are finite, so it is exact.
    pub fn inverse(self) -> Cmp {
        match self {
            Cmp::Eq => Cmp::Ne,
            Cmp::Ne => Cmp::Eq,
            Cmp::Lt => Cmp::Ge,
            Cmp::Le => Cmp::Gt,
            Cmp::Gt => Cmp::Le,
            Cmp::Ge => Cmp::Lt,
        }
    }
}

impl Op {
    /// The types of the operands and of the result, or `None` if they follow the last operand.
    pub fn signature(self) -> Option<(&'static [Ty], Ty)> {
        use Ty::{Bool, F64, I64};
        Some(match self {
            Op::FNeg | Op::FAbs | Op::FSign | Op::Unary(_) => (&[F64], F64),
            Op::FAdd | Op::FSub | Op::FMul | Op::FMin | Op::FMax | Op::Binary(_) => {
                (&[F64, F64], F64)
            }
            Op::Fma => (&[F64, F64, F64], F64),
            Op::FCmp(_) => (&[F64, F64], Bool),
            Op::IAdd
            | Op::ISub
            | Op::IMul
            | Op::IDiv
            | Op::IRem
            | Op::IPow
            | Op::IMin
            | Op::IMax => (&[I64, I64], I64),
            Op::INeg => (&[I64], I64),
            Op::ICmp(_) => (&[I64, I64], Bool),
            Op::ToFloat => (&[I64], F64),
            Op::ToInt => (&[F64], I64),
            Op::Time(Routine::Add(_)) => (&[I64, I64, F64], I64),
            Op::Time(Routine::Difference) => (&[I64; 4], F64),
            Op::Time(Routine::Convert { .. }) => (&[I64, I64], I64),
            Op::Time(Routine::FromCount(..)) => (&[F64], I64),
            Op::Time(Routine::ToCount(_)) => (&[I64, I64], F64),
            Op::Time(Routine::Field(_)) => (&[I64], I64),
            Op::And | Op::Or | Op::Xor => (&[Bool, Bool], Bool),
            Op::Not => (&[Bool], Bool),
            Op::Select | Op::Opaque => return None,
        })
    }

    /// Whether some finite operands make [`Op::eval`] fail.
    pub fn can_fail(self) -> bool {
        use Unary::*;
        match self {
            Op::Unary(Cbrt | Tanh | Asinh | Sin | Cos | Atan | Floor | Ceil | Round | Trunc) => {
                false
            }
            Op::Unary(Erf | Erfc | NormalCdf) => false,
            Op::Unary(_) => true,
            Op::Binary(function) => function != Binary::Atan2,
            Op::Time(routine) => routine.can_fail(),
            Op::FAdd | Op::FSub | Op::FMul | Op::Fma | Op::ToInt => true,
            Op::IAdd | Op::ISub | Op::IMul | Op::IDiv | Op::IRem | Op::INeg | Op::IPow => true,
            Op::FNeg | Op::FAbs | Op::FMin | Op::FMax | Op::FSign | Op::FCmp(_) => false,
            Op::IMin | Op::IMax | Op::ICmp(_) | Op::ToFloat => false,
            Op::And | Op::Or | Op::Xor | Op::Not | Op::Select | Op::Opaque => false,
        }
    }

    /// Whether a product, quotient or power of nonzero floats, which gave `result`, fell below the
    /// normal ones.
    #[inline]
    pub(crate) fn underflows(self, [a, b, ..]: [u64; 4], result: u64) -> bool {
        let (x, y) = (f64::from_bits(a), f64::from_bits(b));
        let result = match self {
            Op::Fma => x * y,
            Op::FMul | Op::Binary(Binary::Div | Binary::Pow) => f64::from_bits(result),
            _ => return false,
        };
        result.abs() < f64::MIN_POSITIVE && x != 0.0 && y != 0.0
    }

    /// The checked result. Words past the operation's arity are ignored.
    #[inline]
    pub fn eval(self, args: [u64; 4]) -> Result<u64, Fault> {
        let [a, b, c, _] = args;
        let (x, y, z) = (f64::from_bits(a), f64::from_bits(b), f64::from_bits(c));
        let (m, n) = (a as i64, b as i64);
        Ok(match self {
            Op::FAdd => float::add(x, y)?.to_bits(),
            Op::FSub => float::sub(x, y)?.to_bits(),
            Op::FMul => float::mul(x, y)?.to_bits(),
            Op::FNeg => (-x).to_bits(),
            Op::FAbs => x.abs().to_bits(),
            Op::FMin => float::min(x, y).to_bits(),
            Op::FMax => float::max(x, y).to_bits(),
            Op::FSign => float::sign(x).to_bits(),
            Op::Fma => Some(x.mul_add(y, z))
                .filter(|sum| sum.is_finite())
                .ok_or(Fault::Overflow)?
                .to_bits(),
            Op::Unary(function) => float::unary(function, x)?.to_bits(),
            Op::Binary(function) => float::binary(function, x, y)?.to_bits(),
            Op::FCmp(cmp) => cmp.holds(x, y).into(),
            Op::IAdd => int::add(m, n)? as u64,
            Op::ISub => int::sub(m, n)? as u64,
            Op::IMul => int::mul(m, n)? as u64,
            Op::IDiv => int::div(m, n)? as u64,
            Op::IRem => int::rem(m, n)? as u64,
            Op::INeg => int::neg(m)? as u64,
            Op::IPow => int::pow(m, n)? as u64,
            Op::IMin => m.min(n) as u64,
            Op::IMax => m.max(n) as u64,
            Op::ICmp(cmp) => cmp.holds(m, n).into(),
            Op::ToFloat => (m as f64).to_bits(),
            Op::ToInt => int::from_float(x)? as u64,
            Op::Time(routine) => routine.eval(args)?,
            Op::And => a & b,
            Op::Or => a | b,
            Op::Xor => a ^ b,
            Op::Not => a ^ 1,
            Op::Select => {
                if a != 0 {
                    b
                } else {
                    c
                }
            }
            Op::Opaque => a,
        })
    }
}
