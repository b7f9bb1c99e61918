//! What we rely on in `hifitime` and `jiff`, pinned so that another version cannot change it unseen.

use hifitime::leap_seconds::LatestLeapSeconds;
use hifitime::{Duration, Epoch, TimeScale};

use super::*;

fn utc(text: &str) -> Instant {
    parse_utc(text).unwrap()
}

#[test]
fn no_datetime_saturates_a_duration() {
    for scale in Scale::ALL {
        for seconds in [-MOST_SECONDS, -1, 0, MOST_SECONDS - 1] {
            let instant = Instant { seconds, nanos: NANOS - 1 };
            let epoch = scale.epoch(instant);
            assert_eq!(scale.instant(epoch), Ok(instant));
            for duration in [epoch.duration, epoch.to_tai_duration()] {
                assert!(Duration::MIN < duration && duration < Duration::MAX, "{scale:?}");
            }
        }
    }
}

#[test]
fn a_count_beyond_the_range_is_refused_and_not_saturated() {
    for count in [Count::JulianDay, Count::ModifiedJulianDay, Count::UnixSeconds] {
        for number in [f64::NAN, f64::INFINITY, f64::MAX, 1.5e14, -1.5e14] {
            let result = Routine::FromCount(count, Part::Seconds).eval([number.to_bits(); 4]);
            assert_eq!(result, Err(Fault::DatetimeRange), "{count:?} {number}");
        }
    }
}

/// A count becomes nanoseconds as a float, which holds every whole second until the year 2116.
#[test]
fn whole_unix_seconds_are_exact() {
    for seconds in [-4_611_686_017, -1, 1_700_000_001, 4_611_686_017_i64] {
        let part = |part| {
            Routine::FromCount(Count::UnixSeconds, part).eval([(seconds as f64).to_bits(); 4])
        };
        assert_eq!([Part::Seconds, Part::Nanos].map(part), [Ok(seconds as u64), Ok(0)]);
    }
}

#[test]
fn leap_seconds_are_whole_ordered_and_stamped_in_utc() {
    let leaps = Vec::from_iter(LatestLeapSeconds::default().filter(|leap| leap.announced_by_iers));
    assert!(leaps.iter().map(|leap| leap.delta_at).eq((10..=37).map(f64::from)));
    let since_1900 = |date| utc(date).since(utc("1900-01-01"));
    assert_eq!(leaps[0].timestamp_tai_s, since_1900("1972-01-01"));
    assert_eq!(leaps[27].timestamp_tai_s, since_1900("2017-01-01"));
    let early = utc("1971-12-31");
    assert_eq!(early.convert_by_epoch(Scale::Utc, Scale::Tai), Ok(early));
}

/// Once this fails, the correction in `convert_by_epoch` can go.
#[test]
fn hifitime_applies_a_leap_second_early() {
    let before = Epoch::from_gregorian_utc(2016, 12, 31, 23, 59, 50, 0);
    let back = before.to_time_scale(TimeScale::TAI).to_time_scale(TimeScale::UTC);
    assert_eq!(before.duration - back.duration, Duration::from_seconds(1.0));
}

#[test]
fn zones_are_bundled_ignore_case_and_end_at_the_year_9999() {
    assert!(!jiff::tz::TimeZoneDatabase::bundled().is_definitively_empty());
    let summer = |text| format_zoned(utc(text), Scale::Utc, "europe/oslo");
    assert_eq!(summer("9000-07-01"), "9000-07-01T02:00:00+02:00[Europe/Oslo]");
    let beyond = utc("9999-12-31").plus(1e6).unwrap();
    assert_eq!(format_zoned(beyond, Scale::Utc, "Europe/Oslo"), format(beyond, Scale::Utc));
}
