//! The tangent of each operation. A tangent of zero gives zero even where the slope is infinite, so
//! that an input which is not being moved spoils nothing.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI, LN_2, LN_10};

use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::{Count, Routine};

use crate::{Formulas, Op, Term, Value};

/// That of `result`, which is `op` of `args`. `None` stands for zero.
pub(super) fn tangent(
    formulas: &Formulas<'_>,
    op: Op,
    args: &[Value],
    result: Value,
    tangents: &[Option<Value>],
) -> Option<Value> {
    let arg = |at: usize| formulas.term(args[at.min(args.len() - 1)]);
    let d = |at: usize| tangents.get(at).copied().flatten().map(|tangent| formulas.term(tangent));
    let or_zero = |at| d(at).unwrap_or(formulas.term(0.0));
    let (a, b, y) = (arg(0), arg(1), formulas.term(result));
    let seconds = |count| if count == Count::UnixSeconds { 1.0 } else { 86_400.0 };
    let tangent = match op {
        Op::FAdd => sum(d(0), d(1)),
        Op::FSub => sum(d(0), d(1).map(|db| -db)),
        Op::FMul => sum(d(0).map(|da| da * b), d(1).map(|db| a * db)),
        Op::Fma => sum(sum(d(0).map(|da| da * b), d(1).map(|db| a * db)), d(2)),
        Op::FNeg => d(0).map(|da| -da),
        Op::FAbs => d(0).map(|da| da * a.apply(Op::FSign)),
        Op::FMin => Some(b.below(a).pick(or_zero(1), or_zero(0))),
        Op::FMax => Some(b.above(a).pick(or_zero(1), or_zero(0))),
        Op::Select => Some(a.pick(or_zero(1), or_zero(2))),
        Op::Opaque | Op::Time(Routine::Convert { .. }) => d(0),
        Op::Unary(function) => unary(function, a, y, d(0)?),
        Op::Binary(function) => binary(function, [a, b, y], d(0), d(1)),
        Op::Time(Routine::Add(_)) => sum(d(0), d(2)),
        Op::Time(Routine::Difference) => sum(d(0), d(2).map(|earlier| -earlier)),
        Op::Time(Routine::FromCount(count, _)) => d(0).map(|da| da * seconds(count)),
        Op::Time(Routine::ToCount(count)) => d(0).map(|da| da / seconds(count)),
        _ => None,
    };
    tangent.map(|tangent| tangent.value)
}

fn sum<'f, 'a>(a: Option<Term<'f, 'a>>, b: Option<Term<'f, 'a>>) -> Option<Term<'f, 'a>> {
    a.zip(b).map(|(a, b)| a + b).or(a).or(b)
}

/// `tangent / divisor`, which is zero if the tangent is.
fn over<'f, 'a>(tangent: Term<'f, 'a>, divisor: Term<'f, 'a>) -> Term<'f, 'a> {
    tangent / tangent.equals(0.0).pick(1.0, divisor)
}

/// `y` is `function` of `x`.
fn unary<'f, 'a>(
    function: Unary,
    x: Term<'f, 'a>,
    y: Term<'f, 'a>,
    dx: Term<'f, 'a>,
) -> Option<Term<'f, 'a>> {
    use Unary::*;
    let cosine = || ((-x + 1.0) * (x + 1.0)).unary(Sqrt);
    let secant = || x.with(Op::Binary(Binary::Hypot), 1.0);
    // Beyond 40 a bell has underflowed, and the square could overflow.
    let bell = |z: Term<'f, 'a>, rate: f64| {
        let size = z.abs().min(40.0);
        (size * size * -rate).unary(Exp)
    };
    let density = |z| bell(z, 0.5) * (0.5 * FRAC_2_SQRT_PI * FRAC_1_SQRT_2);
    Some(match function {
        Erf => dx * (bell(x, 1.0) * FRAC_2_SQRT_PI),
        Erfc => dx * (bell(x, 1.0) * -FRAC_2_SQRT_PI),
        NormalCdf => dx * density(x),
        NormalQuantile => over(dx, density(y)),
        Sqrt => over(dx, y * 2.0),
        Cbrt => over(dx, y * y * 3.0),
        Exp => dx * y,
        Expm1 => dx * x.unary(Exp),
        Ln | LnHigh => dx / x,
        Log1p => dx / (x + 1.0),
        Log2 => dx / x / LN_2,
        Log10 => dx / x / LN_10,
        Sinh => dx * x.unary(Cosh),
        Cosh => dx * x.unary(Sinh),
        // `1 - y^2` would lose every digit in the tails.
        Tanh => {
            let small = (x.abs().min(400.0) * -2.0).unary(Exp);
            dx * (small * 4.0 / ((small + 1.0) * (small + 1.0)))
        }
        Asinh => dx / secant(),
        Acosh => over(dx, (x - 1.0).unary(Sqrt) * (x + 1.0).unary(Sqrt)),
        Atanh => dx / ((-x + 1.0) * (x + 1.0)),
        Sin => dx * x.unary(Cos),
        Cos => -dx * x.unary(Sin),
        Tan => dx * (y * y + 1.0),
        Asin => over(dx, cosine()),
        Acos => over(-dx, cosine()),
        Atan => {
            let secant = secant();
            dx / secant / secant
        }
        Floor | Ceil | Round | Trunc | LnLow => return None,
    })
}

/// `y` is `function` of `a` and `b`.
fn binary<'f, 'a>(
    function: Binary,
    [a, b, y]: [Term<'f, 'a>; 3],
    da: Option<Term<'f, 'a>>,
    db: Option<Term<'f, 'a>>,
) -> Option<Term<'f, 'a>> {
    Some(match function {
        Binary::Div => sum(da, db.map(|db| -y * db))? / b,
        Binary::Rem => sum(da, db.map(|db| -((a - y) / b).unary(Unary::Round) * db))?,
        Binary::Pow => {
            let by_base = da.map(|da| {
                // At zero the slope is 0 above the first power, and infinite between that and 0.
                let is_zero = a.equals(0.0);
                let is_flat = is_zero & (b.at_least(1.0) | b.equals(0.0));
                let power = (is_zero & b.equals(1.0)).pick(1.0, is_zero.pick(b.min(1.0), y));
                let power = (is_zero & b.above(1.0)).pick(0.0, power);
                over(da * b * power, is_flat.pick(1.0, a))
            });
            let by_exponent = db.map(|db| {
                let is_idle = db.equals(0.0) | a.equals(0.0);
                db * y * is_idle.pick(1.0, a).unary(Unary::Ln)
            });
            sum(by_base, by_exponent)?
        }
        Binary::Atan2 => {
            let radius = a.with(Op::Binary(Binary::Hypot), b);
            let is_origin = radius.equals(0.0);
            // At the origin any movement turns the angle at once.
            let moved = sum(da.map(Term::abs), db.map(Term::abs))?;
            let turned =
                sum(da.map(|da| da * over(b, radius)), db.map(|db| -db * over(a, radius)))?;
            over(is_origin.pick(moved, turned), radius)
        }
        Binary::Hypot => sum(da.map(|da| da * over(a, y)), db.map(|db| db * over(b, y)))?,
        Binary::Log => sum(da.map(|da| da / a), db.map(|db| -y * db / b))? / b.unary(Unary::Ln),
        Binary::ExpSum => sum(da, db)? * y,
    })
}
