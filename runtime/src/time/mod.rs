//! Datetimes: whole nanoseconds on one of nine time scales.
//!
//! Arithmetic and the calendar are exact integer work on the scale's own clock, which has no leap
//! seconds. `hifitime` relates the scales to one another, and `jiff` knows the time zones.

#[cfg(test)]
mod assumptions;
mod calendar;
mod clock;
mod offsets;
mod routine;
mod scale;
#[cfg(test)]
mod tests;
mod text;

pub use calendar::Field;
pub use clock::{Clock, Datetime};
pub use routine::{Count, Part, Routine};
pub use scale::Scale;
pub use text::{format, format_zoned, is_zone, parse_on, parse_utc, parse_zoned};

use crate::Fault;

const NANOS: i64 = 1_000_000_000;

/// About 3.27 million years either side of 1970, just inside what `hifitime` holds on every scale.
const MOST_SECONDS: i64 = 32_760 * 36_525 * 86_400;

/// The time since 1970-01-01T00:00:00 on a scale's own calendar. On UTC this is Unix time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Instant {
    pub seconds: i64,
    /// Below a billion, except in a leap second: that has the `seconds` of the one before it, and a
    /// billion more here. Arithmetic takes it for the second after it, as Unix time does.
    pub nanos: i64,
}

impl Instant {
    /// Carries whole seconds out of `nanos`, and checks the range.
    #[inline]
    pub fn new(seconds: i64, nanos: i64) -> Result<Self, Fault> {
        let seconds = seconds.saturating_add(nanos.div_euclid(NANOS));
        if !(-MOST_SECONDS..=MOST_SECONDS).contains(&seconds) {
            return Err(Fault::DatetimeRange);
        }
        Ok(Instant { seconds, nanos: nanos.rem_euclid(NANOS) })
    }

    fn from_total(nanos: i128) -> Result<Self, Fault> {
        let seconds = i64::try_from(nanos / i128::from(NANOS)).map_err(|_| Fault::DatetimeRange)?;
        Instant::new(seconds, (nanos % i128::from(NANOS)) as i64)
    }

    fn total(self) -> i128 {
        i128::from(self.seconds) * i128::from(NANOS) + i128::from(self.nanos)
    }

    /// The instant `duration` seconds later, to the nearest nanosecond.
    #[inline]
    pub fn plus(self, duration: f64) -> Result<Self, Fault> {
        self.plus_units(duration, 1)
    }

    /// The instant `count` units of so many `seconds` later. Only the fraction is ever rounded.
    #[inline]
    fn plus_units(self, count: f64, seconds: i64) -> Result<Self, Fault> {
        if !count.is_finite() {
            return Err(Fault::DatetimeRange);
        }
        let whole = count.trunc();
        let nanos = ((count - whole) * (seconds * NANOS) as f64).round() as i64;
        let seconds = self.seconds.saturating_add((whole as i64).saturating_mul(seconds));
        Instant::new(seconds, self.nanos.wrapping_add(nanos))
    }

    pub fn is_leap(self) -> bool {
        self.nanos >= NANOS
    }

    /// The seconds from `earlier` to this instant.
    #[inline]
    pub fn since(self, earlier: Instant) -> f64 {
        let seconds = self.seconds.wrapping_sub(earlier.seconds) as f64;
        let nanos = self.nanos.wrapping_sub(earlier.nanos) as f64;
        // A short span is a whole number of nanoseconds that a float holds, so it rounds only once.
        if seconds.abs() < 9e6 { (seconds * 1e9 + nanos) / 1e9 } else { seconds + nanos / 1e9 }
    }
}
