//! Reads and writes datetimes, and knows time zones.
//!
//! The zones come from a bundled copy of the IANA database, so results do not depend on the system.

use jiff::Timestamp;
use jiff::tz::{Offset, TimeZone, TimeZoneDatabase};

use super::calendar::{DAY, date, days_to};
use super::offsets::precedes_leap;
use super::{Instant, NANOS, Scale};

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
        Suffix::None | Suffix::Zulu => on_scale(text, clock, Scale::Utc),
        Suffix::Offset(ahead) => {
            on_scale(text, Instant { seconds: clock.seconds - ahead, ..clock }, Scale::Utc)
        }
        Suffix::Scale(scale) => {
            on_scale(text, clock, scale)?.convert(scale, Scale::Utc).map_err(|it| invalid(text, it))
        }
    }
}

/// Reads a wall-clock time in a zone, as UTC. An offset in the text must be the zone's at that
/// moment. Without one, a skipped time moves forward by the gap, and a repeated one is the first.
pub fn parse_zoned(text: &str, name: &str) -> Result<Instant, String> {
    let (clock, suffix) = parse(text)?;
    if let Suffix::Zulu | Suffix::Scale(_) = suffix {
        return Err(invalid(text, "a wall-clock time in a zone takes no `Z` or time scale"));
    }
    let zone =
        find_zone(name).ok_or_else(|| format!("unknown time zone `{}`", name.escape_debug()))?;
    let written = if let Suffix::Offset(ahead) = suffix { Some(ahead) } else { None };
    let moment =
        Timestamp::from_second(clock.seconds - written.unwrap_or(0)).and_then(
            |moment| match written {
                Some(_) => Ok(moment),
                None => zone.to_timestamp(Offset::UTC.to_datetime(moment)),
            },
        );
    let moment = moment.map_err(|error| invalid(text, error))?;
    let own = i64::from(zone.to_offset(moment).seconds());
    if written.is_some_and(|ahead| ahead != own) {
        return Err(invalid(text, format_args!("{name} is then at {}", offset(own))));
    }
    on_scale(text, Instant { seconds: moment.as_second(), ..clock }, Scale::Utc)
}

/// Reads a date and time of day on the calendar of a scale.
pub fn parse_on(text: &str, scale: Scale) -> Result<Instant, String> {
    match parse(text)? {
        (clock, Suffix::None) => on_scale(text, clock, scale),
        _ => Err(invalid(
            text,
            format_args!("a time on {} takes no zone, offset or second scale", scale.name()),
        )),
    }
}

/// Refuses a second 60 that `scale` does not have.
fn on_scale(text: &str, instant: Instant, scale: Scale) -> Result<Instant, String> {
    match instant.is_leap() && !(scale == Scale::Utc && precedes_leap(instant.seconds)) {
        true => Err(invalid(text, format_args!("{} has no leap second then", scale.name()))),
        false => Ok(instant),
    }
}

pub fn is_zone(name: &str) -> bool {
    find_zone(name).is_some()
}

/// `2031-06-02T08:15:00 TT`, with nine decimals if there is a fraction.
pub fn format(instant: Instant, scale: Scale) -> String {
    match instant.nanos % NANOS {
        0 => format!("{} {}", clock(instant), scale.name()),
        nanos => format!("{}.{nanos:09} {}", clock(instant), scale.name()),
    }
}

/// `2031-06-02T10:15:00+02:00[Europe/Oslo]`, in whole seconds. Zones end at the years ±9999;
/// beyond them, and for an unknown zone, this is [`format`].
pub fn format_zoned(instant: Instant, scale: Scale, zone: &str) -> String {
    let zoned = || {
        let (utc, rules) = (instant.convert(scale, Scale::Utc).ok()?, find_zone(zone)?);
        let ahead = i64::from(rules.to_offset(Timestamp::from_second(utc.seconds).ok()?).seconds());
        let local = clock(Instant { seconds: utc.seconds + ahead, ..utc });
        Some(format!("{local}{}[{}]", offset(ahead), rules.iana_name().unwrap_or(zone)))
    };
    zoned().unwrap_or_else(|| format(instant, scale))
}

fn offset(ahead: i64) -> String {
    let (sign, size) = (if ahead < 0 { '-' } else { '+' }, ahead.abs());
    let seconds = if size % 60 == 0 { String::new() } else { format!(":{:02}", size % 60) };
    format!("{sign}{:02}:{:02}{seconds}", size / 3600, size / 60 % 60)
}

fn clock(instant @ Instant { seconds, .. }: Instant) -> String {
    let ((year, month, day), time) = (date(seconds.div_euclid(DAY)), seconds.rem_euclid(DAY));
    let sign = if year < 0 { "-" } else { "" };
    format!(
        "{sign}{:04}-{month:02}-{day:02}T{:02}:{:02}:{:02}",
        year.abs(),
        time / 3600,
        time / 60 % 60,
        time % 60 + i64::from(instant.is_leap())
    )
}

fn find_zone(name: &str) -> Option<TimeZone> {
    // `TimeZone::get` would prefer the system's files once any crate of a program enables them.
    TimeZoneDatabase::bundled().get(name).ok().filter(|zone| !zone.is_unknown())
}

fn invalid(text: &str, cause: impl std::fmt::Display) -> String {
    format!("invalid datetime {text:?}: {cause}")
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
    let seconds = days * DAY + hour * 3600 + minute * 60 + second.min(59);
    let instant = match (second, nanos) {
        // A fraction may round up to the next second.
        (_, NANOS) => Instant { seconds: seconds + 1, nanos: 0 },
        (60, _) => Instant { seconds, nanos: nanos + NANOS },
        _ => Instant { seconds, nanos },
    };
    Ok((instant, suffix))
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

    /// The nearest number of nanoseconds.
    fn fraction(&mut self) -> Option<i64> {
        let Some(rest) = self.0.strip_prefix('.') else { return Some(0) };
        let digits;
        (digits, self.0) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let tenths: i64 = format!("{digits:0<10.10}").parse().ok()?;
        (!digits.is_empty()).then_some((tenths + 5) / 10)
    }
}
