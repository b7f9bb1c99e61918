//! The time scales, and conversion between them.

use std::sync::OnceLock;

use hifitime::{Duration, Epoch, TimeScale};

use super::{Instant, NANOS, offsets};
use crate::Fault;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scale {
    Utc,
    Tai,
    Tt,
    Tdb,
    Et,
    Gpst,
    Gst,
    Bdt,
    Qzsst,
}

impl Scale {
    pub const ALL: [Scale; 9] = {
        use Scale::*;
        [Utc, Tai, Tt, Tdb, Et, Gpst, Gst, Bdt, Qzsst]
    };

    /// The name in source and in output.
    pub fn name(self) -> &'static str {
        ["UTC", "TAI", "TT", "TDB", "ET", "GPST", "GST", "BDT", "QZSST"][self as usize]
    }

    pub fn from_name(name: &str) -> Option<Scale> {
        Scale::ALL.into_iter().find(|scale| scale.name() == name)
    }

    fn hifitime(self) -> TimeScale {
        use TimeScale::*;
        [UTC, TAI, TT, TDB, ET, GPST, GST, BDT, QZSST][self as usize]
    }

    /// The nanoseconds from `hifitime`'s origin of this scale to ours.
    fn origin(self) -> i128 {
        static ORIGINS: OnceLock<[i128; 9]> = OnceLock::new();
        let origin = |scale: Scale| Epoch::from_gregorian_at_midnight(1970, 1, 1, scale.hifitime());
        ORIGINS.get_or_init(|| Scale::ALL.map(|scale| origin(scale).duration.total_nanoseconds()))
            [self as usize]
    }

    pub(super) fn epoch(self, instant: Instant) -> Epoch {
        Epoch::from_duration(
            Duration::from_total_nanoseconds(instant.total() + self.origin()),
            self.hifitime(),
        )
    }

    /// An epoch of this scale.
    pub(super) fn instant(self, epoch: Epoch) -> Result<Instant, Fault> {
        Instant::from_total(epoch.duration.total_nanoseconds() - self.origin())
    }
}

impl Instant {
    /// The same moment on another scale.
    #[inline]
    pub fn convert(self, from: Scale, to: Scale) -> Result<Instant, Fault> {
        if from == to {
            return Ok(self);
        }
        offsets::shift(self, from, to).map_or_else(|| self.convert_by_epoch(from, to), Ok)
    }

    /// The definition of [`Self::convert`] for two different scales.
    pub(super) fn convert_by_epoch(self, from: Scale, to: Scale) -> Result<Instant, Fault> {
        if from == Scale::Utc && (NANOS..2 * NANOS).contains(&self.nanos) {
            let before = Instant { nanos: self.nanos - NANOS, ..self }.convert(from, Scale::Tai)?;
            return Instant::new(before.seconds + 1, before.nanos)?.convert(Scale::Tai, to);
        }
        let source = from.epoch(Instant::new(self.seconds, self.nanos)?);
        let mut target = source.to_time_scale(to.hifitime());
        if to == Scale::Utc {
            // `hifitime` looks the offset up by TAI in a table kept by UTC, so it applies a leap
            // second up to 37 s early. The offset in force at its answer is the one to use.
            let tai = |epoch: Epoch| epoch.to_time_scale(TimeScale::TAI).duration;
            let corrected = Epoch::from_utc_duration(target.duration + (tai(source) - tai(target)));
            if tai(corrected) == tai(source) {
                target = corrected;
            } else if let Ok(before) = to.instant(target)
                && offsets::precedes_leap(before.seconds)
            {
                return Ok(Instant { nanos: before.nanos + NANOS, ..before });
            }
        }
        to.instant(target)
    }
}
