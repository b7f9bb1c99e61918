//! Conversion among the scales that differ by a fixed offset or by leap seconds.
//!
//! This is a shortcut: its tables are read from `hifitime` once, and it declines wherever a sum
//! might not give the same answer.

use std::sync::LazyLock;

use hifitime::leap_seconds::LatestLeapSeconds;

use super::{Instant, MOST_SECONDS, NANOS, Scale};

/// More seconds than any two scales differ by.
const MARGIN: i64 = 128;

/// The seconds from 1900, where the table of leap seconds starts counting, to 1970.
const UNIX_ORIGIN: i64 = 2_208_988_800;

struct Tables {
    /// The nanoseconds by which each scale is ahead of TAI, where that is fixed.
    fixed: [Option<i64>; Scale::ALL.len()],
    /// The Unix time of each leap, and the nanoseconds by which UTC is ahead of TAI from then on.
    leaps: Vec<(i64, i64)>,
}

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    let fixed = Scale::ALL.map(|scale| match scale {
        Scale::Utc | Scale::Tdb | Scale::Et => None,
        Scale::Tai | Scale::Tt | Scale::Gpst | Scale::Gst | Scale::Bdt | Scale::Qzsst => {
            Some(Instant::default().convert_by_epoch(Scale::Tai, scale).ok()?.total() as i64)
        }
    });
    let leaps = LatestLeapSeconds::default()
        .filter(|leap| leap.announced_by_iers)
        .map(|leap| (leap.timestamp_tai_s as i64 - UNIX_ORIGIN, -(leap.delta_at as i64) * NANOS));
    Tables { fixed, leaps: leaps.collect() }
});

/// The moment on scale `to`, unless it is near a leap second or an end of the range, or a scale is
/// a dynamical one.
#[inline]
pub fn shift(instant: Instant, from: Scale, to: Scale) -> Option<Instant> {
    let Instant { seconds, nanos } = instant;
    if !(MARGIN - MOST_SECONDS..MOST_SECONDS - MARGIN).contains(&seconds)
        || !(0..NANOS).contains(&nanos)
    {
        return None;
    }
    let tables = &*TABLES;
    let ahead = |scale| match scale {
        Scale::Utc => tables.utc_ahead(seconds),
        other => tables.fixed[other as usize],
    };
    Instant::new(seconds, nanos + ahead(to)? - ahead(from)?).ok()
}

/// Whether a leap second follows this second of UTC. The first step, to 1972, was none.
pub fn precedes_leap(seconds: i64) -> bool {
    TABLES.leaps[1..].iter().any(|leap| leap.0 - 1 == seconds)
}

impl Tables {
    #[inline]
    fn utc_ahead(&self, seconds: i64) -> Option<i64> {
        match self.leaps.iter().rfind(|leap| leap.0 - MARGIN <= seconds) {
            Some(&(start, ahead)) => (seconds >= start + MARGIN).then_some(ahead),
            None => Some(0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random;

    #[test]
    fn a_shift_equals_the_conversion_by_epoch() {
        let around = [-129, -128, -70, -1, 0, 1, 37, 70, 127, 128, 86_400];
        let leaps = TABLES.leaps.iter().flat_map(|leap| around.map(|step| leap.0 + step));
        let anywhere = (0..600).map(|i| random::bits(3, i) as i64 >> (17 + i % 20));
        let ends = [MARGIN - MOST_SECONDS, MOST_SECONDS - MARGIN - 1];
        let mut shifted = 0;
        for seconds in leaps.chain(anywhere).chain(ends) {
            for nanos in [0, 816_000_000, NANOS - 1] {
                let instant = Instant { seconds, nanos };
                for (from, to) in Scale::ALL.into_iter().flat_map(|a| Scale::ALL.map(|b| (a, b))) {
                    if let Some(found) = shift(instant, from, to).filter(|_| from != to) {
                        let expected = instant.convert_by_epoch(from, to);
                        assert_eq!(Ok(found), expected, "{instant:?} {from:?} {to:?}");
                        shifted += 1;
                    }
                }
            }
        }
        assert!(shifted > 90_000, "{shifted}");
    }
}
