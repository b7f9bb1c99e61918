//! Operations on datetimes in the form that engines use: words in, one word out.

use super::calendar::DAY;
use super::{Field, Instant, Scale};
use crate::Fault;

/// The seconds from day 0 of each count to 1970.
const JULIAN_ORIGIN: i64 = 2_440_587 * DAY + DAY / 2;
const MODIFIED_ORIGIN: i64 = 40_587 * DAY;

/// One of the two integers of an [`Instant`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Seconds,
    Nanos,
}

/// A way to number the moments of UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Count {
    JulianDay,
    ModifiedJulianDay,
    UnixSeconds,
}

/// A datetime operand is two integers, seconds first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// A datetime plus a float of seconds.
    Add(Part),
    /// The first datetime minus the second, as a float of seconds.
    Difference,
    /// A datetime on another scale.
    Convert { from: Scale, to: Scale, part: Part },
    /// A float as a UTC datetime.
    FromCount(Count, Part),
    /// A UTC datetime as a float.
    ToCount(Count),
    /// A field of the scale's own calendar. The one operand is the seconds.
    Field(Field),
}

impl Routine {
    /// Whether it can leave the range of datetimes.
    pub fn can_fail(self) -> bool {
        matches!(self, Routine::Add(_) | Routine::Convert { .. } | Routine::FromCount(..))
    }

    /// Any words are allowed: engines also evaluate lanes whose results they discard.
    #[inline]
    pub fn eval(self, [a, b, c, d]: [u64; 4]) -> Result<u64, Fault> {
        let instant =
            |seconds: u64, nanos: u64| Instant { seconds: seconds as i64, nanos: nanos as i64 };
        let (result, part) = match self {
            Routine::Add(part) => (instant(a, b).plus(f64::from_bits(c))?, part),
            Routine::Convert { from, to, part } => (instant(a, b).convert(from, to)?, part),
            Routine::FromCount(count, part) => (count.instant(f64::from_bits(a))?, part),
            Routine::Difference => return Ok(instant(a, b).since(instant(c, d)).to_bits()),
            Routine::ToCount(count) => return Ok(count.of(instant(a, b)).to_bits()),
            Routine::Field(field) => return Ok(field.of(a as i64) as u64),
        };
        Ok(match part {
            Part::Seconds => result.seconds,
            Part::Nanos => result.nanos,
        } as u64)
    }
}

impl Count {
    fn instant(self, number: f64) -> Result<Instant, Fault> {
        let (origin, unit) = match self {
            Count::JulianDay => (-JULIAN_ORIGIN, DAY),
            Count::ModifiedJulianDay => (-MODIFIED_ORIGIN, DAY),
            Count::UnixSeconds => (0, 1),
        };
        Instant { seconds: origin, nanos: 0 }.plus_units(number, unit)
    }

    fn of(self, instant: Instant) -> f64 {
        let days = |origin: i64| {
            (instant.seconds.wrapping_add(origin) as f64 + instant.nanos as f64 / 1e9) / 86_400.0
        };
        match self {
            Count::JulianDay => days(JULIAN_ORIGIN),
            Count::ModifiedJulianDay => days(MODIFIED_ORIGIN),
            Count::UnixSeconds => instant.since(Instant::default()),
        }
    }
}
