//! Datetimes as users see them: an instant, its time scale and the zone to show it in.

use std::fmt;
use std::sync::Arc;

use crate::time::{self, Instant, Scale};

/// A point in time, exact to the nanosecond.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Datetime {
    #[doc(hidden)]
    pub instant: Instant,
    #[doc(hidden)]
    pub clock: Clock,
}

/// The time scale of a datetime and its display zone, if it has one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clock {
    #[doc(hidden)]
    pub scale: Scale,
    #[doc(hidden)]
    pub zone: Option<Arc<str>>,
}

impl Datetime {
    /// Its scale and zone.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The whole seconds since 1970 on the calendar of its scale, and the nanoseconds past them.
    /// In a leap second those are a billion or more.
    pub fn since_1970(&self) -> (i64, u32) {
        (self.instant.seconds, self.instant.nanos as u32)
    }
}

impl Clock {
    /// The name of the time scale, such as `UTC`.
    pub fn scale(&self) -> &'static str {
        self.scale.name()
    }

    /// The IANA name of the display zone.
    pub fn zone(&self) -> Option<&str> {
        self.zone.as_deref()
    }

    /// The datetime `seconds` after the start of 1970 on this scale, rounded to `decimals` places.
    /// At most six are kept, as a float holds no more of a present-day date.
    pub fn at(&self, seconds: f64, decimals: u32) -> Datetime {
        let (whole, steps) = (seconds.floor(), 10i64.pow(decimals.min(6)));
        let fraction = ((seconds - whole) * steps as f64).round() as i64;
        let instant = Instant {
            seconds: (whole as i64).saturating_add(fraction / steps),
            nanos: fraction % steps * (1_000_000_000 / steps),
        };
        Datetime { instant, clock: self.clone() }
    }

    /// The Unix time of the moment `seconds` after the start of 1970 on this scale. `None` if UTC
    /// has no such datetime.
    pub fn unix_seconds(&self, seconds: f64) -> Option<f64> {
        let own = self.at(seconds, 6).instant;
        Some(seconds + own.convert(self.scale, Scale::Utc).ok()?.since(own))
    }
}

impl fmt::Display for Datetime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&match &self.clock.zone {
            Some(zone) => time::format_zoned(self.instant, self.clock.scale, zone),
            None => time::format(self.instant, self.clock.scale),
        })
    }
}
