//! The formats with a line for each row: CSV, TSV and JSON Lines.
//!
//! CSV and TSV quote as RFC 4180 does, end lines with a line feed and leave a missing value empty.
//! Text that a spreadsheet would run as a formula gets an apostrophe before it.

use gcl_runtime::time::{self, Instant, Scale};

use super::{Cells, Column, Field, Kind, Mixed};

/// How cells are set out in a line.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Separated(u8),
    Json,
}

/// Turns rows into lines.
pub(super) struct Lines {
    dialect: Dialect,
    places: Vec<Place>,
}

/// What all the cells of a column share, ready to be copied.
struct Place {
    /// The separator and, in JSON, the key.
    lead: Vec<u8>,
    labels: Vec<Vec<u8>>,
    scale: Scale,
}

impl Lines {
    pub fn new(dialect: Dialect, fields: &[Field]) -> Lines {
        let quoted = |text: &String| {
            let mut bytes = Vec::new();
            dialect.text(text, &mut bytes);
            bytes
        };
        let place = |(position, field): (usize, &Field)| Place {
            lead: match (dialect, position) {
                (Dialect::Separated(_), 0) => Vec::new(),
                (Dialect::Separated(separator), _) => vec![separator],
                (Dialect::Json, 0) => [b"{", &*quoted(&field.header()), b":"].concat(),
                (Dialect::Json, _) => [b",", &*quoted(&field.header()), b":"].concat(),
            },
            labels: match &field.kind {
                Kind::Label(labels) => labels.iter().map(quoted).collect(),
                _ => Vec::new(),
            },
            scale: if let Kind::Datetime(clock) = &field.kind { clock.scale } else { Scale::Utc },
        };
        Lines { dialect, places: fields.iter().enumerate().map(place).collect() }
    }

    /// What comes before the first row.
    pub fn header(&self, fields: &[Field]) -> Vec<u8> {
        let mut bytes = Vec::new();
        if self.dialect != Dialect::Json {
            for (place, field) in self.places.iter().zip(fields) {
                bytes.extend_from_slice(&place.lead);
                self.dialect.text(&field.header(), &mut bytes);
            }
            bytes.push(b'\n');
        }
        bytes
    }

    pub fn encode(&self, columns: &[Column], rows: usize) -> Vec<u8> {
        let is_json = self.dialect == Dialect::Json;
        let width: usize = self.places.iter().map(|place| place.lead.len() + 20).sum();
        let mut bytes = Vec::with_capacity(rows * width);
        for row in 0..rows {
            let start = bytes.len();
            for (place, column) in self.places.iter().zip(columns) {
                match *place.lead {
                    [separator] => bytes.push(separator),
                    _ => bytes.extend_from_slice(&place.lead),
                }
                if column.has(row) {
                    self.cell(place, &column.cells, row, &mut bytes);
                } else if is_json {
                    bytes.extend_from_slice(b"null");
                }
            }
            if is_json {
                bytes.push(b'}');
            } else if bytes.len() == start {
                // Readers skip a blank line, which would move every later row.
                bytes.extend_from_slice(b"\"\"");
            }
            bytes.push(b'\n');
        }
        bytes
    }

    #[inline]
    fn cell(&self, place: &Place, cells: &Cells, row: usize, bytes: &mut Vec<u8>) {
        let mut put = |text: &str| bytes.extend_from_slice(text.as_bytes());
        match cells {
            Cells::Float(cells) if self.dialect == Dialect::Json && !cells[row].is_finite() => {
                put("null");
            }
            Cells::Float(cells) => put(zmij::Buffer::new().format(cells[row])),
            Cells::Int(cells) => put(itoa::Buffer::new().format(cells[row])),
            Cells::Bool(cells) => put(if cells[row] { "true" } else { "false" }),
            Cells::Label(cells) => bytes.extend_from_slice(&place.labels[cells[row] as usize]),
            Cells::Datetime(cells) => self.dialect.text(&datetime(cells[row], place.scale), bytes),
            Cells::Text(cells) => self.dialect.text(&cells[row], bytes),
            Cells::Mixed(cells) => match &cells[row] {
                Mixed::Text(text) => self.dialect.text(text, bytes),
                Mixed::Literal(text) => put(text),
            },
        }
    }
}

impl Dialect {
    fn text(self, text: &str, bytes: &mut Vec<u8>) {
        if self == Dialect::Json {
            return serde_json::to_writer(bytes, text).expect("memory takes any string");
        }
        // Every separator is quoted, since a spreadsheet may split at another than the one in use.
        let needs_quotes = text.bytes().any(|byte| b"\",;\t\r\n".contains(&byte));
        bytes.extend(needs_quotes.then_some(b'"'));
        bytes.extend(is_formula(text).then_some(b'\''));
        if needs_quotes {
            bytes.extend_from_slice(text.replace('"', "\"\"").as_bytes());
            bytes.push(b'"');
        } else {
            bytes.extend_from_slice(text.as_bytes());
        }
    }
}

/// A number with a sign is no formula, with a decimal point or a decimal comma.
fn is_formula(text: &str) -> bool {
    let is_number = |text: &str| {
        text.ends_with(|last: char| !last.is_alphabetic())
            && text.replace(',', ".").parse::<f64>().is_ok()
    };
    let text = text.trim();
    text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) && !is_number(text)
}

/// RFC 3339 for UTC, which other tools read as a date. Another scale is named after the time.
pub(super) fn datetime((seconds, nanos): (i64, u32), scale: Scale) -> String {
    let mut text = time::format(Instant { seconds, nanos: nanos.into() }, scale);
    if let Some(length) = text.strip_suffix(" UTC").map(str::len) {
        text.replace_range(length.., "Z");
    }
    text
}
