//! Reads and writes datetimes, and knows time zones.
//!
//! The zones come from a bundled copy of the IANA database, so results do not depend on the system.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone, TimeZoneDatabase};

use super::calendar::{DAY, date, days_to};
use super::{Instant, Scale};

/// What follows the date and time of day.
#[derive(PartialEq)]
enum Suffix {
    None,
    Zulu,
    /// Seconds ahead of UTC.
    Offset(i64),
    Scale(Scale),
}

/// Reads a moment as UTC. An offset or another scale in the text is converted.
pub fn parse_utc(text: &str) -> Result<Instant, String> {
    let (clock, suffix) = parse(text)?;
    match suffix {
        Suffix::None | Suffix::Zulu => Ok(clock),
        Suffix::Offset(ahead) => Instant::new(clock.seconds - ahead, clock.nanos),
        Suffix::Scale(scale) => clock.convert(scale, Scale::Utc),
    }
    .map_err(|fault| invalid(text, fault))
}

/// Reads a wall-clock time in a zone, as UTC. A skipped time moves forward by the gap, and a
/// repeated one is the first.
pub fn parse_zoned(text: &str, zone: &str) -> Result<Instant, String> {
    let (clock, suffix) = parse(text)?;
    if let Suffix::Zulu | Suffix::Scale(_) = suffix {
        return Err(invalid(text, "a wall-clock time in a zone takes no `Z` or time scale"));
    }
    let zone = find_zone(zone).ok_or_else(|| format!("unknown time zone `{zone}`"))?;
    let moment = Timestamp::from_second(clock.seconds)
        .and_then(|clock| zone.to_timestamp(Offset::UTC.to_datetime(clock)));
    Ok(Instant {
        seconds: moment.map_err(|error| invalid(text, error))?.as_second(),
        nanos: clock.nanos,
    })
}

/// Reads a date and time of day on the calendar of a scale.
pub fn parse_on(text: &str, scale: Scale) -> Result<Instant, String> {
    match parse(text)? {
        (clock, Suffix::None) => Ok(clock),
        _ => Err(invalid(
            text,
            format_args!("a time on {} takes no zone, offset or second scale", scale.name()),
        )),
    }
}

pub fn is_zone(name: &str) -> bool {
    find_zone(name).is_some()
}

/// `2031-06-02T08:15:00 TT`, with nine decimals if there is a fraction.
pub fn format(instant: Instant, scale: Scale) -> String {
    match instant.nanos {
        0 => format!("{} {}", clock(instant.seconds), scale.name()),
        nanos => format!("{}.{nanos:09} {}", clock(instant.seconds), scale.name()),
    }
}

/// `2031-06-02T10:15:00+02:00[Europe/Oslo]`, in whole seconds. Zones end at the years ±9999;
/// beyond them, and for an unknown zone, this is [`format`].
pub fn format_zoned(instant: Instant, scale: Scale, zone: &str) -> String {
    let zoned = || {
        let utc = instant.convert(scale, Scale::Utc).ok()?.seconds;
        let rules = find_zone(zone)?;
        let ahead = i64::from(rules.to_offset(Timestamp::from_second(utc).ok()?).seconds());
        let (sign, size) = (if ahead < 0 { '-' } else { '+' }, ahead.abs());
        let seconds = if size % 60 == 0 { String::new() } else { format!(":{:02}", size % 60) };
        let name = rules.iana_name().unwrap_or(zone);
        Some(format!(
            "{}{sign}{:02}:{:02}{seconds}[{name}]",
            clock(utc + ahead),
            size / 3600,
            size / 60 % 60
        ))
    };
    zoned().unwrap_or_else(|| format(instant, scale))
}

fn clock(seconds: i64) -> String {
    let ((year, month, day), time) = (date(seconds.div_euclid(DAY)), seconds.rem_euclid(DAY));
    let sign = if year < 0 { "-" } else { "" };
    format!(
        "{sign}{:04}-{month:02}-{day:02}T{:02}:{:02}:{:02}",
        year.abs(),
        time / 3600,
        time / 60 % 60,
        time % 60
    )
}

fn find_zone(name: &str) -> Option<TimeZone> {
    // `TimeZone::get` would prefer the system's files once any crate of a program enables them.
    TimeZoneDatabase::bundled().get(name).ok().filter(|zone| !zone.is_unknown())
}

fn invalid(text: &str, cause: impl std::fmt::Display) -> String {
    format!("invalid datetime \"{text}\": {cause}")
}

fn parse(text: &str) -> Result<(Instant, Suffix), String> {
    const FORM: &str = "expected YYYY-MM-DD, then optionally Thh:mm[:ss[.fraction]] and Z, an offset or a time scale";
    let ([year, month, day, hour, minute, second, nanos], suffix) =
        Reader(text.trim()).all().ok_or_else(|| invalid(text, FORM))?;
    let days = days_to(year, month, day);
    if date(days) != (year, month, day) {
        return Err(invalid(text, "there is no such date"));
    }
    if hour > 23 || minute > 59 || second > 60 {
        return Err(invalid(text, "there is no such time of day"));
    }
    Ok((
        Instant { seconds: days * DAY + hour * 3600 + minute * 60 + second.min(59), nanos },
        suffix,
    ))
}

/// The text still to be read.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn all(mut self) -> Option<([i64; 7], Suffix)> {
        let mut fields =
            [self.number("", 4)?, self.number("-", 2)?, self.number("-", 2)?, 0, 0, 0, 0];
        if let Some(hour) = self.number("T", 2).or_else(|| self.number(" ", 2)) {
            (fields[3], fields[4]) = (hour, self.number(":", 2)?);
            if let Some(second) = self.number(":", 2) {
                (fields[5], fields[6]) = (second, self.fraction()?);
            }
        }
        let suffix = match self.0.split_at_checked(1) {
            None if self.0.is_empty() => Suffix::None,
            Some(("Z", "")) => Suffix::Zulu,
            Some((" ", name)) => Suffix::Scale(Scale::from_name(name)?),
            Some((sign @ ("+" | "-"), _)) => {
                let (hours, minutes) = (self.number(sign, 2)?, self.number(":", 2)?);
                (self.0.is_empty() && hours < 24 && minutes < 60).then_some(())?;
                Suffix::Offset((hours * 3600 + minutes * 60) * if sign == "-" { -1 } else { 1 })
            }
            _ => return None,
        };
        Some((fields, suffix))
    }

    fn number(&mut self, prefix: &str, width: usize) -> Option<i64> {
        let (digits, rest) = self.0.strip_prefix(prefix)?.split_at_checked(width)?;
        digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
        self.0 = rest;
        digits.parse().ok()
    }

    /// Nanoseconds; further digits are dropped.
    fn fraction(&mut self) -> Option<i64> {
        let Some(rest) = self.0.strip_prefix('.') else { return Some(0) };
        let digits;
        (digits, self.0) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        (!digits.is_empty()).then(|| format!("{digits:0<9.9}").parse().ok())?
    }
}
