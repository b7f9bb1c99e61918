//! The proleptic Gregorian calendar, over the whole range of an instant.
//!
//! Dates are counted in eras of 400 years whose years start in March, so that the leap day is last.

pub const DAY: i64 = 86_400;
const ERA: i64 = 146_097;
/// The days from 0000-03-01 to 1970-01-01.
const SHIFT: i64 = 719_468;

/// A part of a date or of a time of day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Field {
    Year,
    Month,
    Day,
    Hour,
    Minute,
    Second,
    /// Monday is 0.
    Weekday,
    /// The first of January is 1.
    DayOfYear,
}

impl Field {
    /// This field of the instant with these whole seconds.
    #[inline]
    pub fn of(self, seconds: i64) -> i64 {
        let (days, time) = (seconds.div_euclid(DAY), seconds.rem_euclid(DAY));
        match self {
            Field::Year => date(days).0,
            Field::Month => date(days).1,
            Field::Day => date(days).2,
            Field::Hour => time / 3600,
            Field::Minute => time / 60 % 60,
            Field::Second => time % 60,
            Field::Weekday => (days + 3).rem_euclid(7),
            Field::DayOfYear => days - days_to(date(days).0, 1, 1) + 1,
        }
    }
}

/// The year, month and day that lie `days` after 1970-01-01.
#[inline]
pub fn date(days: i64) -> (i64, i64, i64) {
    let (era, day_of_era) = ((days + SHIFT).div_euclid(ERA), (days + SHIFT).rem_euclid(ERA) as u32);
    let year = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / 146_096) / 365;
    let day_of_year = day_of_era - (365 * year + year / 4 - year / 100);
    let from_march = (5 * day_of_year + 2) / 153;
    let (month, day) = ((from_march + 2) % 12 + 1, day_of_year - (153 * from_march + 2) / 5 + 1);
    (era * 400 + i64::from(year) + i64::from(month <= 2), month.into(), day.into())
}

/// The days from 1970-01-01 to a date.
#[inline]
pub fn days_to(year: i64, month: i64, day: i64) -> i64 {
    let from_march = year - i64::from(month <= 2);
    let (era, year) = (from_march.div_euclid(400), from_march.rem_euclid(400));
    let day_of_year = (153 * ((month + 9) % 12) + 2) / 5 + day - 1;
    era * ERA + year * 365 + year / 4 - year / 100 + day_of_year - SHIFT
}
