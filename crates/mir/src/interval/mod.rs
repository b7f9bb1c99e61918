//! Interval arithmetic for every [`Op`].
//!
//! An interval bounds the words that the runtime computes, not the real numbers behind them. Since
//! rounding is monotone, a correctly rounded operation has its extremes at the corners and needs no
//! margin. Library functions are only nearly monotone, so their ends are moved outwards.
//!
//! ```
//! use gcl_mir::Op;
//! use gcl_mir::interval::{Interval, infer};
//!
//! let sum = infer(Op::FAdd, &[Interval::floats(1.0, 2.0), Interval::floats(-4.0, 0.5)]);
//! assert_eq!(sum.range, Interval::floats(-3.0, 2.5));
//! assert!(sum.never_fails);
//! ```

mod float;
mod int;
#[cfg(test)]
mod tests;
mod time;

pub use float::Floats;
pub use int::Ints;

use crate::{Op, Ty};

/// A set of words of one type, never empty. Bools count as the Ints 0 and 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interval {
    Float(Floats),
    Int(Ints),
}

/// What is known of an operation's result.
#[derive(Clone, Copy, Debug)]
pub struct Inference {
    /// Holds whenever the operation succeeds.
    pub range: Interval,
    pub never_fails: bool,
}

impl Interval {
    /// Every value of a type.
    pub fn all(ty: Ty) -> Interval {
        match ty {
            Ty::F64 => Interval::Float(Floats::ALL),
            Ty::I64 => Interval::Int(Ints::ALL),
            Ty::Bool => Interval::ints(0, 1),
        }
    }

    pub fn point(ty: Ty, word: u64) -> Interval {
        match ty {
            Ty::F64 => Interval::floats(f64::from_bits(word), f64::from_bits(word)),
            Ty::I64 | Ty::Bool => Interval::Int(Ints::point(word as i64)),
        }
    }

    /// The finite floats from `low` to `high`. An infinite or NaN end leaves that side open.
    pub fn floats(low: f64, high: f64) -> Interval {
        Interval::Float(Floats::new(low, high))
    }

    pub fn ints(low: i64, high: i64) -> Interval {
        Interval::Int(Ints { low, high })
    }

    pub fn contains(self, word: u64) -> bool {
        match self {
            Interval::Float(floats) => floats.contains(f64::from_bits(word)),
            Interval::Int(ints) => ints.contains(word as i64),
        }
    }

    /// The least interval that holds both, which have one type.
    pub fn hull(self, other: Interval) -> Interval {
        match self {
            Interval::Float(floats) => Interval::Float(floats.hull(other.as_floats())),
            Interval::Int(ints) => Interval::Int(ints.hull(other.as_ints())),
        }
    }

    /// The members of both, which have one type.
    pub fn intersection(self, other: Interval) -> Option<Interval> {
        match self {
            Interval::Float(a) => {
                let b = other.as_floats();
                let (low, high) = (a.low.max(b.low), a.high.min(b.high));
                (low <= high).then_some(Interval::Float(Floats { low, high }))
            }
            Interval::Int(a) => {
                let b = other.as_ints();
                a.overlaps(b).then(|| Interval::ints(a.low.max(b.low), a.high.min(b.high)))
            }
        }
    }

    /// The words at the two ends.
    pub(crate) fn words(self) -> [u64; 2] {
        match self {
            Interval::Float(x) => [x.low.to_bits(), x.high.to_bits()],
            Interval::Int(n) => [n.low as u64, n.high as u64],
        }
    }

    /// The only member of an interval of Ints or Bools.
    pub fn single(self) -> Option<i64> {
        let Ints { low, high } = self.as_ints();
        (low == high).then_some(low)
    }

    /// All floats, if this is not an interval of floats.
    pub fn as_floats(self) -> Floats {
        match self {
            Interval::Float(floats) => floats,
            Interval::Int(_) => Floats::ALL,
        }
    }

    /// All Ints, if this is an interval of floats.
    pub fn as_ints(self) -> Ints {
        match self {
            Interval::Float(_) => Ints::ALL,
            Interval::Int(ints) => ints,
        }
    }
}

/// Bounds an operation whose operands vary independently, each within its interval.
///
/// # Panics
/// If there are fewer intervals than operands.
pub fn infer(op: Op, args: &[Interval]) -> Inference {
    let (x, n) = (|at: usize| args[at].as_floats(), |at: usize| args[at].as_ints());
    let total = |range| Inference { range, never_fails: true };
    let truth = |outcome: Option<bool>| {
        total(
            outcome
                .map_or(Interval::all(Ty::Bool), |holds| Interval::point(Ty::Bool, holds.into())),
        )
    };
    match op {
        Op::FAdd => float::between(x(0).low + x(1).low, x(0).high + x(1).high),
        Op::FSub => float::between(x(0).low - x(1).high, x(0).high - x(1).low),
        Op::FMul => x(0).corners(x(1), |a, b| a * b),
        Op::FNeg => float::between(-x(0).high, -x(0).low),
        Op::FAbs => total(Interval::Float(x(0).abs())),
        Op::FMin => x(0).corners(x(1), f64::min),
        Op::FMax => x(0).corners(x(1), f64::max),
        Op::FSign => float::between(
            if x(0).low > 0.0 { 1.0 } else { -1.0 },
            if x(0).high < 0.0 { -1.0 } else { 1.0 },
        ),
        Op::Fma => {
            let [low, high] =
                [x(2).low, x(2).high].map(|c| x(0).corners(x(1), |a, b| a.mul_add(b, c)));
            let never_fails = low.never_fails && high.never_fails;
            Inference { range: low.range.hull(high.range), never_fails }
        }
        Op::Unary(function) => float::unary(function, x(0)),
        Op::Binary(function) => float::binary(function, x(0), x(1)),
        Op::FCmp(cmp) => truth(compare(cmp, [x(0).low, x(0).high], [x(1).low, x(1).high])),
        Op::ICmp(cmp) => truth(compare(cmp, [n(0).low, n(0).high], [n(1).low, n(1).high])),
        Op::IAdd => n(0).corners(n(1), |a, b| a + b),
        Op::ISub => n(0).corners(n(1), |a, b| a - b),
        Op::IMul => n(0).corners(n(1), |a, b| a * b),
        Op::INeg => n(0).corners(n(0), |a, _| -a),
        Op::IMin | Op::And => n(0).corners(n(1), i128::min),
        Op::IMax | Op::Or => n(0).corners(n(1), i128::max),
        Op::Xor => n(0).corners(n(1), |a, b| a ^ b),
        Op::Not => n(0).corners(n(0), |a, _| a ^ 1),
        Op::IDiv => n(0).quotient(n(1)),
        Op::IRem => n(0).remainder(n(1)),
        Op::IPow => n(0).power(n(1)),
        Op::ToFloat => float::between(n(0).low as f64, n(0).high as f64),
        Op::ToInt => match [x(0).low, x(0).high].map(gcl_runtime::int::from_float) {
            [Ok(low), Ok(high)] => total(Interval::ints(low, high)),
            _ => Inference { range: Interval::all(Ty::I64), never_fails: false },
        },
        Op::Time(routine) => time::infer(routine, args),
        Op::Select => total(match args[0].single() {
            Some(0) => args[2],
            Some(_) => args[1],
            None => args[1].hull(args[2]),
        }),
        Op::Opaque => total(args[0]),
    }
}

/// Bounds the product of a float with itself, which is tighter than that of two independent ones.
pub fn square(x: Floats) -> Inference {
    x.abs().corners(x.abs(), |a, b| a * b)
}

/// The outcome of a comparison, if it is the same for all members.
fn compare<T: PartialOrd + Copy>(cmp: crate::Cmp, a: [T; 2], b: [T; 2]) -> Option<bool> {
    use crate::Cmp::{Eq, Ge, Gt, Le, Lt, Ne};
    match cmp {
        Eq | Ne if a[1] < b[0] || b[1] < a[0] => Some(cmp == Ne),
        Eq | Ne => (a[0] == b[1] && a[1] == b[0]).then_some(cmp == Eq),
        Lt | Le | Gt | Ge => {
            Some(cmp.holds(a[0], b[1])).filter(|outcome| *outcome == cmp.holds(a[1], b[0]))
        }
    }
}
