//! Integer and calendar arithmetic done with floats, since vector units cannot divide integers.
//!
//! A float holds a whole number of up to 53 bits exactly, and every step here stays below that.
//! A lane whose numbers are too large is flagged, so the one-point code gives its result.

use gcl_mir::{Cmp, Op, Ty, Value};
use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::{Field, Part, Routine};

use super::Planner;
use crate::kernel::plan::{LaneOp, Operand};

/// Adding this to a whole number below [`LARGEST`] leaves that number in the low bits.
const SHIFT: f64 = (3u64 << 51) as f64;
const LARGEST: f64 = (1u64 << 51) as f64;

/// Within the range of datetimes, and small enough for [`Planner::quotient`].
const MOST_SECONDS: f64 = 1e14;

fn number(x: f64) -> Operand {
    Operand::constant(x.to_bits())
}

/// Whether floats can compute an operation on datetimes.
pub fn covers(routine: Routine) -> bool {
    matches!(routine, Routine::Add(_) | Routine::Difference)
        || matches!(routine, Routine::Field(field) if field != Field::DayOfYear)
}

impl Planner<'_> {
    /// The result of a varying operation whose numbers are known to be too small to need a test.
    pub(super) fn bounded_op(
        &mut self,
        dst: Value,
        op: Op,
        args: &[Value],
        operands: &[(Operand, Ty)],
    ) -> Option<Operand> {
        let varies = operands.iter().any(|(operand, _)| operand.reg().is_some());
        if !varies || !matches!(op, Op::ToInt | Op::IMul | Op::IDiv | Op::IRem) {
            return None;
        }
        let range = |value| self.facts.ranges().get(self.program, value);
        let is_short = |value| {
            let ints = range(value).as_ints();
            i32::try_from(ints.low).is_ok() && i32::try_from(ints.high).is_ok()
        };
        let a = operands[0].0;
        if op == Op::ToInt {
            let whole = is_short(dst).then(|| self.apply(Op::Unary(Unary::Trunc), &[a]))?;
            return Some(self.as_int(whole));
        }
        if !args.iter().all(|&arg| is_short(arg)) {
            return None;
        }
        if op == Op::IMul {
            return Some(self.lane(LaneOp::IMul32, &[a, operands[1].0]));
        }
        let divisor = self.program.word(args[1]).map(|word| word as i64 as f64);
        let divisor =
            divisor.filter(|&divisor| divisor > 0.0 && range(args[0]).as_ints().low >= 0)?;
        let x = self.exact(a, f64::INFINITY);
        let whole =
            if op == Op::IDiv { self.quotient(x, divisor) } else { self.remainder(x, divisor) };
        Some(self.as_int(whole))
    }

    /// The result of an operation with a varying operand, if floats can compute it.
    pub(super) fn with_floats(&mut self, op: Op, args: &[Operand]) -> Option<Operand> {
        let whole = match op {
            Op::ToFloat => {
                // Adding zero removes the sign that a rounded zero may have.
                let float = *self.floats.get(&args[0])?;
                return Some(self.apply(Op::FAdd, &[float, number(0.0)]));
            }
            Op::ToInt => {
                self.below(args[0], LARGEST);
                self.apply(Op::Unary(Unary::Trunc), args)
            }
            Op::IMul => {
                // An operand that rounds makes a product that is zero or too large.
                let factors =
                    [self.exact(args[0], f64::INFINITY), self.exact(args[1], f64::INFINITY)];
                let product = self.apply(Op::FMul, &factors);
                self.below(product, LARGEST)
            }
            Op::IDiv | Op::IRem => {
                let (a, b) = (self.exact(args[0], LARGEST), self.exact(args[1], LARGEST));
                let by_zero = self.apply(Op::FCmp(Cmp::Eq), &[b, number(0.0)]);
                self.flag(by_zero);
                let ratio = self.apply(Op::Binary(Binary::Div), &[a, b]);
                let quotient = self.apply(Op::Unary(Unary::Trunc), &[ratio]);
                if op == Op::IDiv {
                    quotient
                } else {
                    let taken = self.apply(Op::FMul, &[quotient, b]);
                    self.apply(Op::FSub, &[a, taken])
                }
            }
            Op::Time(Routine::Add(part)) => self.later(args, part),
            Op::Time(Routine::Field(field)) if field != Field::DayOfYear => {
                self.field(args[0], field)
            }
            Op::Time(Routine::Difference) => return Some(self.difference(args)),
            _ => return None,
        };
        Some(self.as_int(whole))
    }

    fn as_int(&mut self, whole: Operand) -> Operand {
        let shifted = self.lane(LaneOp::FAdd, &[whole, number(SHIFT)]);
        let int = self.lane(LaneOp::ISub, &[shifted, number(SHIFT)]);
        self.floats.insert(int, whole);
        int
    }

    /// Flags the lanes where the size of `x` is not below `limit`.
    fn below(&mut self, x: Operand, limit: f64) -> Operand {
        let size = self.apply(Op::FAbs, &[x]);
        let inside = self.apply(Op::FCmp(Cmp::Lt), &[size, number(limit)]);
        let outside = self.apply(Op::Not, &[inside]);
        self.flag(outside);
        x
    }

    /// An integer as a float, flagged from `limit` on.
    fn exact(&mut self, int: Operand, limit: f64) -> Operand {
        let (float, known) = match self.floats.get(&int) {
            Some(&float) => (float, LARGEST),
            None => (self.apply(Op::ToFloat, &[int]), f64::INFINITY),
        };
        if limit < known { self.below(float, limit) } else { float }
    }

    /// `x * factor + addend`.
    fn scaled(&mut self, x: Operand, factor: f64, addend: Operand) -> Operand {
        self.apply(Op::Fma, &[x, number(factor), addend])
    }

    /// The floor of `x / divisor` for a whole `x` below 2^50. The added half keeps the product
    /// further from a whole number than rounding can move it.
    fn quotient(&mut self, x: Operand, divisor: f64) -> Operand {
        let near = self.scaled(x, 1.0 / divisor, number(0.5 / divisor));
        self.apply(Op::Unary(Unary::Floor), &[near])
    }

    fn remainder(&mut self, x: Operand, divisor: f64) -> Operand {
        let quotient = self.quotient(x, divisor);
        self.scaled(quotient, -divisor, x)
    }

    fn later(&mut self, args: &[Operand], part: Part) -> Operand {
        let seconds = self.apply(Op::Unary(Unary::Trunc), &[args[2]]);
        self.below(seconds, MOST_SECONDS);
        let rest = self.apply(Op::FSub, &[args[2], seconds]);
        let rest = self.apply(Op::FMul, &[rest, number(1e9)]);
        let rest = self.apply(Op::Unary(Unary::Round), &[rest]);
        let nanos = self.exact(args[1], f64::INFINITY);
        let nanos = self.apply(Op::FAdd, &[rest, nanos]);
        let (start, carry) = (self.exact(args[0], f64::INFINITY), self.quotient(nanos, 1e9));
        let seconds = self.apply(Op::FAdd, &[seconds, carry]);
        let seconds = self.apply(Op::FAdd, &[start, seconds]);
        // Either part fails if the sum is no datetime.
        let seconds = self.below(seconds, MOST_SECONDS);
        if part == Part::Nanos { self.scaled(carry, -1e9, nanos) } else { seconds }
    }

    /// The steps of `Instant::since`, with one division for both of its cases.
    fn difference(&mut self, args: &[Operand]) -> Operand {
        let [seconds, nanos] = [0, 1].map(|part| {
            let gap = self.apply(Op::ISub, &[args[part], args[part + 2]]);
            self.apply(Op::ToFloat, &[gap])
        });
        let size = self.apply(Op::FAbs, &[seconds]);
        let short = self.apply(Op::FCmp(Cmp::Lt), &[size, number(9e6)]);
        let total = self.scaled(seconds, 1e9, nanos);
        let nanos = self.select(short, total, nanos, Ty::F64);
        let part = self.apply(Op::Binary(Binary::Div), &[nanos, number(1e9)]);
        let long = self.apply(Op::FAdd, &[seconds, part]);
        self.select(short, part, long, Ty::F64)
    }

    fn field(&mut self, seconds: Operand, field: Field) -> Operand {
        let seconds = self.exact(seconds, MOST_SECONDS);
        let (unit, cycle, offset) = match field {
            Field::Second => return self.remainder(seconds, 60.0),
            Field::Minute => (60.0, 60.0, 0.0),
            Field::Hour => (3600.0, 24.0, 0.0),
            Field::Weekday => (86_400.0, 7.0, 3.0),
            Field::Year | Field::Month | Field::Day | Field::DayOfYear => {
                return self.date(seconds, field);
            }
        };
        let count = self.quotient(seconds, unit);
        let count = self.apply(Op::FAdd, &[count, number(offset)]);
        self.remainder(count, cycle)
    }

    /// The year, month or day, counted in quarter days from 0000-03-01 (Neri and Schneider, 2023).
    fn date(&mut self, seconds: Operand, field: Field) -> Operand {
        let days = self.quotient(seconds, 86_400.0);
        let quarters = self.scaled(days, 4.0, number(4.0 * 719_468.0 + 3.0));
        let in_century = self.remainder(quarters, 146_097.0);
        let day_of_century = self.quotient(in_century, 4.0);
        let century_quarters = self.scaled(day_of_century, 4.0, number(3.0));
        let in_year = self.remainder(century_quarters, 1461.0);
        let day_of_year = self.quotient(in_year, 4.0);
        // Months are counted from 0 for March, and five of them make 153 days.
        let fifths = self.scaled(day_of_year, 5.0, number(2.0));
        let month = self.quotient(fifths, 153.0);
        if field == Field::Day {
            let in_month = self.remainder(fifths, 153.0);
            let day = self.quotient(in_month, 5.0);
            return self.apply(Op::FAdd, &[day, number(1.0)]);
        }
        let next_year = self.quotient(month, 10.0);
        if field == Field::Month {
            let shift = self.scaled(next_year, -12.0, number(3.0));
            return self.apply(Op::FAdd, &[month, shift]);
        }
        let (century, year) =
            (self.quotient(quarters, 146_097.0), self.quotient(century_quarters, 1461.0));
        let year = self.scaled(century, 100.0, year);
        self.apply(Op::FAdd, &[year, next_year])
    }
}
