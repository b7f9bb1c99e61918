//! Operations on datetimes in the form that engines use: words in, one word out.

use hifitime::Epoch;

use super::{Field, Instant, MOST_SECONDS, Scale};
use crate::Fault;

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
        // `hifitime` panics on NaN and saturates at its own limits, which lie outside ours.
        if number.is_nan() || number.abs() > 2.0 * MOST_SECONDS as f64 {
            return Err(Fault::DatetimeRange);
        }
        Scale::Utc.instant(match self {
            Count::JulianDay => Epoch::from_jde_utc(number),
            Count::ModifiedJulianDay => Epoch::from_mjd_utc(number),
            Count::UnixSeconds => Epoch::from_unix_seconds(number),
        })
    }

    fn of(self, instant: Instant) -> f64 {
        // The sums are exact in seconds, where `hifitime`'s durations would saturate.
        let days = |origin: i64| {
            (instant.seconds.wrapping_add(origin) as f64 + instant.nanos as f64 / 1e9) / 86_400.0
        };
        match self {
            Count::JulianDay => days(2_440_587 * 86_400 + 43_200),
            Count::ModifiedJulianDay => days(40_587 * 86_400),
            Count::UnixSeconds => instant.since(Instant::default()),
        }
    }
}
