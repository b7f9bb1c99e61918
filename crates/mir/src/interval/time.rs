//! Intervals for the operations on datetimes.

use gcl_runtime::time::{Field, Part, Routine, Scale};

use super::{Inference, Interval, Ints};
use crate::Ty;

const NANOS: Ints = Ints { low: 0, high: 999_999_999 };

/// Those of a datetime that may lie in a leap second.
const LEAP_NANOS: Ints = Ints { low: 0, high: 1_999_999_999 };

/// No sum or difference of such seconds wraps.
const SECONDS: Ints = Ints { low: -(1 << 60), high: 1 << 60 };

/// The seconds of the 3,000 years either side of 1970, where changes of scale are bounded.
const HISTORY: Ints = Ints { low: -100_000_000_000, high: 100_000_000_000 };

/// More than the offset between any two scales, and so than any step back at a leap second.
const MOST_OFFSET: i64 = 100;

fn within(inner: Ints, outer: Ints) -> bool {
    inner.hull(outer) == outer
}

pub(super) fn infer(routine: Routine, args: &[Interval]) -> Inference {
    let (ty, part) = match routine {
        Routine::Add(part) | Routine::Convert { part, .. } | Routine::FromCount(_, part) => {
            (Ty::I64, Some(part))
        }
        Routine::Difference | Routine::ToCount(_) => (Ty::F64, None),
        Routine::Field(field) => {
            return Inference {
                range: Interval::Int(of(field, args[0].as_ints())),
                never_fails: true,
            };
        }
    };
    let bounds = bounds(routine, args);
    let range = match part {
        Some(Part::Nanos) if matches!(routine, Routine::Convert { to: Scale::Utc, .. }) => {
            Interval::Int(LEAP_NANOS)
        }
        Some(Part::Nanos) => Interval::Int(NANOS),
        Some(Part::Seconds) | None => bounds.unwrap_or(Interval::all(ty)),
    };
    Inference { range, never_fails: bounds.is_some() || !routine.can_fail() }
}

/// Bounds a float result, or the seconds of a datetime that is sure to exist.
fn bounds(routine: Routine, args: &[Interval]) -> Option<Interval> {
    let instant = |at: usize, limit| {
        let (seconds, nanos) = (args[at], args[at + 1]);
        (within(seconds.as_ints(), limit) && within(nanos.as_ints(), LEAP_NANOS))
            .then(|| [seconds.words(), nanos.words()])
    };
    // Each routine rises with these operands.
    let rising = |routine: Routine, ty, operands: [[u64; 2]; 4]| {
        let at = |end: usize| routine.eval(operands.map(|ends| ends[end])).ok();
        Some(Interval::point(ty, at(0)?).hull(Interval::point(ty, at(1)?)))
    };
    let padded = |n: Ints| Interval::ints(n.low - MOST_OFFSET, n.high + MOST_OFFSET);
    const UNUSED: [u64; 2] = [0; 2];
    match routine {
        Routine::Add(_) => {
            let [seconds, nanos] = instant(0, SECONDS)?;
            rising(Routine::Add(Part::Seconds), Ty::I64, [seconds, nanos, args[2].words(), UNUSED])
        }
        Routine::Difference => {
            let ([seconds, nanos], [[a, b], [c, d]]) = (instant(0, SECONDS)?, instant(2, SECONDS)?);
            rising(routine, Ty::F64, [seconds, nanos, [b, a], [d, c]])
        }
        Routine::ToCount(_) => {
            let [seconds, nanos] = instant(0, SECONDS)?;
            rising(routine, Ty::F64, [seconds, nanos, UNUSED, UNUSED])
        }
        Routine::Convert { .. } => instant(0, HISTORY).map(|_| padded(args[0].as_ints())),
        Routine::FromCount(count, _) => {
            let routine = Routine::FromCount(count, Part::Seconds);
            let seconds = rising(routine, Ty::I64, [args[0].words(), UNUSED, UNUSED, UNUSED])?;
            Some(seconds.as_ints()).filter(|range| within(*range, HISTORY)).map(padded)
        }
        Routine::Field(_) => None,
    }
}

fn of(field: Field, seconds: Ints) -> Ints {
    const DAY: i64 = 86_400;
    if !within(seconds, SECONDS) && field == Field::Year {
        return Ints::ALL;
    }
    let (first, last) = (field.of(seconds.low), field.of(seconds.high));
    // A field rises until it starts again. Within this many seconds it cannot also catch up.
    let (low, high, span) = match field {
        Field::Year => return Ints { low: first, high: last },
        Field::Month => (1, 12, 330 * DAY),
        Field::Day => (1, 31, 26 * DAY),
        Field::Hour => (0, 23, DAY - 3600),
        Field::Minute => (0, 59, 3540),
        Field::Second => (0, 59, 59),
        Field::Weekday => (0, 6, 6 * DAY),
        Field::DayOfYear => (1, 366, 363 * DAY),
    };
    let rises = seconds.high.abs_diff(seconds.low) <= span as u64 && first <= last;
    if rises { Ints { low: first, high: last } } else { Ints { low, high } }
}
