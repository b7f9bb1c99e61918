//! What a stored number means, going by its cell's format.
//!
//! A spreadsheet stores dates, times and durations as days, and percentages as fractions. Each
//! becomes what a table in text would hold, so that none can pass for a bare number.

use calamine::{Data, ExcelDateTime};

use super::transcript::Entry;
use crate::read::moment;
use crate::read::units::is_familiar;

const DAY_MILLIS: f64 = 86_400_000.0;
/// The days from the start of Excel's calendar to 1970, and to the year 10000.
const DAYS_TO_1970: f64 = 25_569.0;
const DAYS_TO_END: f64 = 2_958_466.0;
const DAYS_TO_1904: f64 = 1462.0;

/// What a format adds to a number.
#[derive(Clone, Default)]
pub(super) enum Format {
    #[default]
    Plain,
    Percentage,
    /// `mm:ss`, which has no hour to make it a time of day.
    Minutes,
    /// As in `0.0 "kg"`.
    Unit(String),
}

impl Format {
    /// One of those that a file need not spell out.
    pub fn built_in(id: u32) -> Format {
        match id {
            9 | 10 => Format::Percentage,
            45 | 47 => Format::Minutes,
            _ => Format::Plain,
        }
    }

    pub fn of(code: &str) -> Format {
        let (mut symbols, mut literal) = (String::new(), String::new());
        let mut letters = code.chars();
        while let Some(letter) = letters.next() {
            match letter {
                ';' => break,
                '"' => literal.extend(letters.by_ref().take_while(|&letter| letter != '"')),
                '\\' => literal.extend(letters.next()),
                '_' | '*' => drop(letters.next()),
                '[' => letters.by_ref().take_while(|&letter| letter != ']').for_each(drop),
                '°' => literal.push(letter),
                _ => symbols.push(letter.to_ascii_lowercase()),
            }
        }
        let unit = literal.trim();
        // A comma after the digits shows the number in thousands, so the unit is not the value's.
        let is_scaled = symbols.trim_end().ends_with(',');
        if symbols.contains('%') {
            Format::Percentage
        } else if symbols.starts_with("mm:ss") || symbols.starts_with("m:ss") {
            Format::Minutes
        } else if !is_scaled && (is_familiar(unit) || unit.starts_with('°')) {
            Format::Unit(unit.to_owned())
        } else {
            Format::Plain
        }
    }

    /// The entry for a cell with this format, in a workbook whose days may count from 1904.
    pub fn entry(&self, data: &Data, is_1904: bool) -> Entry {
        match data {
            Data::Empty => Entry::default(),
            Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => {
                Entry::text(text)
            }
            Data::Bool(truth) => Entry::truth(*truth),
            Data::Error(error) => Entry::text(&error.to_string()),
            Data::Int(int) => self.number(*int as f64),
            Data::Float(float) => self.number(*float),
            Data::DateTime(days) => self.days(days, is_1904),
        }
    }

    pub fn number(&self, number: f64) -> Entry {
        match self {
            Format::Plain | Format::Minutes => Entry::number(number),
            Format::Percentage => Entry::percentage(number),
            Format::Unit(unit) => Entry::quantity(number, unit),
        }
    }

    fn days(&self, stored: &ExcelDateTime, is_1904: bool) -> Entry {
        let days = stored.as_f64();
        if stored.is_duration() || matches!(self, Format::Minutes) {
            return duration(days * 86_400.0);
        }
        // Excel counts a 29 February in 1900, which had none.
        let shift = if is_1904 { DAYS_TO_1904 } else { f64::from(u8::from(days < 60.0)) };
        if (0.0..1.0).contains(&days) {
            clock(days * 86_400.0)
        } else if (1.0..DAYS_TO_END).contains(&days) {
            let millis = ((days + shift - DAYS_TO_1970) * DAY_MILLIS).round();
            Entry::text(moment(millis as i128 * 1_000_000).trim_end_matches("T00:00:00"))
        } else {
            Entry::text(&format!("#DATE {days:e}"))
        }
    }
}

/// Rounded to microseconds, since a fraction of a day is rarely exact.
pub(super) fn duration(seconds: f64) -> Entry {
    Entry::quantity((seconds * 1e6).round() / 1e6, "s")
}

/// A time of day.
pub(super) fn clock(seconds: f64) -> Entry {
    let moment = moment((seconds * 1e3).round() as i128 * 1_000_000);
    Entry::text(moment.split_once('T').map_or(&moment, |halves| halves.1))
}
