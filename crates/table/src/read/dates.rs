//! Dates as people and programs write them. One whose day and month could change places is refused.

use gcl_runtime::time::{self, Instant, Scale};

use super::quoted;

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

/// The moment in a cell. Without a zone or a scale it is on `scale`.
pub(super) fn read(cell: &str, scale: Scale) -> Result<Instant, String> {
    // The offset before `[Europe/Oslo]` fixes the moment.
    let has_offset = |text: &str| text.get(11..).is_some_and(|clock| clock.contains(['+', '-']));
    let text = cell.split_once('[').map(|(moment, _)| moment).filter(|moment| has_offset(moment));
    let text = match text.unwrap_or(cell) {
        // A year with a sign is written only by programs, in full.
        text if text.starts_with(['-', '+']) => text.to_owned(),
        text => standard(text).map_err(|cause| format!("{} {cause}", quoted(cell)))?,
    };
    let bare = text.strip_suffix(scale.name()).and_then(|bare| bare.strip_suffix(' '));
    time::parse_on(bare.unwrap_or(&text), scale).or_else(|_| {
        time::parse_utc(&text)?.convert(Scale::Utc, scale).map_err(|fault| fault.to_string())
    })
}

const NO_DATE: &str = "is not a date such as 2031-06-02T08:15:00Z or 2 Jun 2031 8:15";

/// The text as `2031-06-02T08:15:00`, followed by its zone.
fn standard(text: &str) -> Result<String, &'static str> {
    let mut rest = text;
    let mut parts = Vec::new();
    while parts.len() < 3 {
        let kind = if rest.starts_with(|first: char| first.is_ascii_digit()) {
            char::is_ascii_digit
        } else {
            char::is_ascii_alphabetic
        };
        let part = take(&mut rest, |letter| kind(&letter));
        let is_weekday = WEEKDAYS.iter().any(|day| part.to_lowercase().starts_with(day));
        if part.is_empty() {
            return Err(NO_DATE);
        } else if part.len() == 8 && parts.is_empty() && rest.starts_with('T') {
            parts.extend([&part[..4], &part[4..6], &part[6..]]);
        } else if !is_weekday && !["st", "nd", "rd", "th"].contains(&part) {
            parts.push(part);
        }
        if parts.len() < 3 {
            take(&mut rest, |letter| " ,-/.".contains(letter));
        }
    }
    let is_dotted = text[..text.len() - rest.len()].matches('.').count() == 2;
    let (year, month, day) = match (parts[0], parts[1], parts[2]) {
        (year, month, day) if is_year(year) => (year, month, day),
        (_, _, year) if !is_year(year) => return Err("is not a date with four digits in its year"),
        (month, day, year) if named(month).is_some() => (year, month, day),
        // Whoever writes points between the numbers puts the day first.
        (day, month, year) if named(month).is_some() || is_dotted => (year, month, day),
        _ => {
            return Err(
                "may have the day or the month first; start with the year, as in 2031-06-02, or name the month",
            );
        }
    };
    let month = named(month).or(month.parse().ok()).ok_or(NO_DATE)?;
    let day: u8 = day.parse().map_err(|_| NO_DATE)?;
    Ok(format!("{year}-{month:02}-{day:02}T{}", clock(rest)?))
}

/// What follows a date, as `08:15:00` and a zone.
fn clock(mut rest: &str) -> Result<String, &'static str> {
    let is_separated = !take(&mut rest, |letter| " ,T_".contains(letter)).is_empty();
    let clock = take(&mut rest, |letter| letter.is_ascii_digit() || ":.,".contains(letter))
        .replace(',', ".");
    let fields: Vec<_> = match clock.len() {
        0 if rest.is_empty() => vec!["0", "00"],
        _ if !is_separated => return Err(NO_DATE),
        4 | 6 if !clock.contains([':', '.']) => vec![&clock[..2], &clock[2..4], &clock[4..]],
        _ => clock.split(':').collect(),
    };
    let (mut hour, minute, second): (u8, _, _) = match fields[..] {
        [hour, minute] | [hour, minute, ""] => (hour.parse().or(Err(NO_DATE))?, minute, "00"),
        [hour, minute, second] => (hour.parse().or(Err(NO_DATE))?, minute, second),
        _ => return Err(NO_DATE),
    };
    let half = rest.trim_start().get(..2).map(str::to_lowercase);
    if let Some(half @ ("am" | "pm")) = half.as_deref() {
        if !(1..=12).contains(&hour) {
            return Err("has an hour that does not go with AM or PM");
        }
        hour = hour % 12 + if half == "pm" { 12 } else { 0 };
        rest = &rest.trim_start()[2..];
    }
    let zone = match rest.trim_start() {
        "GMT" => "Z".to_owned(),
        offset if !offset.starts_with(['+', '-']) || !offset.is_ascii() => rest.to_owned(),
        offset if offset.len() == 3 => format!("{offset}:00"),
        offset if offset.len() == 5 => format!("{}:{}", &offset[..3], &offset[3..]),
        offset => offset.to_owned(),
    };
    Ok(format!("{hour:02}:{minute}:{second}{zone}"))
}

fn take<'a>(text: &mut &'a str, is_wanted: impl Fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *text) = text.split_at(text.find(|letter| !is_wanted(letter)).unwrap_or(text.len()));
    taken
}

fn is_year(part: &str) -> bool {
    part.len() == 4 && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// The number of a month from three or more of the letters of its English name.
fn named(part: &str) -> Option<usize> {
    let part = part.to_lowercase();
    MONTHS.iter().position(|month| part.len() >= 3 && month.starts_with(&part)).map(|at| at + 1)
}
