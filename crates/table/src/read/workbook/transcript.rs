//! The cells of a sheet as lines of text, and back.
//!
//! Texts are quoted and numbers and truth values are not, so each keeps its type. A number that is
//! shown as a percentage has its stored value and a `%`. Long sheets go to a temporary file.

use std::collections::BTreeMap;
use std::io::{BufWriter, Seek, Write};

use tempfile::SpooledTempFile;

use crate::read::decoder::Decoder;
use crate::read::delimited::{Layout, Raw, each_cell};
use crate::read::lines::{Block, Lines};
use crate::read::names::{Column, split_unit};
use crate::read::rows::{Rows, Slot};
use crate::read::{cause, trim};

const MAX_ROWS: u64 = 1 << 20;
const MAX_COLUMNS: u64 = 1 << 14;
const MEMORY_BYTES: usize = 8 << 20;

/// How many bytes a workbook may still come to. Real ones unpack to less than 50 times their size.
pub(super) struct Allowance(u64);

/// A cell as the transcript spells it.
#[derive(Clone, Default)]
pub(super) struct Entry(String);

/// Takes the cells of a sheet, row after row.
pub(super) struct Transcript<'a> {
    allowance: &'a mut Allowance,
    text: BufWriter<SpooledTempFile>,
    row: u64,
    cells: Vec<Entry>,
    is_empty: bool,
    /// From the first row and column of merged cells to their last.
    merges: BTreeMap<(u64, u64), (u64, u64)>,
    /// By column, a cell that reaches down to some later row.
    reaching: BTreeMap<u64, (u64, Entry)>,
}

impl Allowance {
    pub fn for_file(bytes: usize) -> Allowance {
        Allowance((200 * bytes as u64).clamp(64 << 20, 4 << 30))
    }

    pub fn left(&self) -> u64 {
        self.0
    }
}

impl Entry {
    pub fn text(text: &str) -> Entry {
        if trim(text).is_empty() {
            return Entry::default();
        }
        let line = text.replace("\r\n", " ").replace(['\r', '\n', '\0'], " ");
        Entry(format!("\"{}\"", line.replace('"', "\"\"")))
    }

    pub fn number(number: f64) -> Entry {
        Entry(zmij::Buffer::new().format(number).trim_end_matches(".0").to_owned())
    }

    pub fn percentage(fraction: f64) -> Entry {
        Entry(Entry::number(fraction).0 + "%")
    }

    pub fn quantity(number: f64, unit: &str) -> Entry {
        Entry::text(&quantity(number, unit))
    }

    pub fn truth(truth: bool) -> Entry {
        Entry(truth.to_string())
    }

    /// A formula that no spreadsheet has computed. No param accepts it.
    pub fn uncomputed() -> Entry {
        Entry::text("#FORMULA without a stored value; recalculate and save")
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn bytes(&self) -> u64 {
        self.0.len() as u64 + 1
    }
}

/// A number and its unit, never with the three decimals that could pass for thousands.
fn quantity(number: f64, unit: &str) -> String {
    let digits = Entry::number(number).0;
    let is_doubtful = digits.split_once('.').is_some_and(|halves| halves.1.len() == 3);
    format!("{digits}{} {unit}", if is_doubtful && !digits.contains('e') { "0" } else { "" })
}

impl<'a> Transcript<'a> {
    pub fn new(allowance: &'a mut Allowance) -> Transcript<'a> {
        let text = BufWriter::new(SpooledTempFile::new(MEMORY_BYTES));
        let (cells, merges, reaching) = Default::default();
        Transcript { allowance, text, row: 0, cells, is_empty: true, merges, reaching }
    }

    /// Announces merged cells, before any cell of a later row. Rows and columns count from 0.
    pub fn merge(&mut self, first: (u64, u64), last: (u64, u64)) {
        self.merges.insert(first, (last.0.min(MAX_ROWS - 1), last.1.min(MAX_COLUMNS - 1)));
    }

    pub fn put(&mut self, row: u64, column: u64, entry: Entry) -> Result<(), String> {
        if entry.is_empty() {
            return Ok(());
        } else if row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(format!("it has more than {MAX_ROWS} rows or {MAX_COLUMNS} columns"));
        } else if row < self.row {
            return Err(super::damaged("its rows are out of order"));
        }
        while self.row < row {
            self.end_row()?;
        }
        self.is_empty = false;
        self.set(column, entry)
    }

    /// Fails if so many more bytes would be too many.
    pub fn expect(&self, bytes: u64) -> Result<(), String> {
        match bytes <= self.allowance.0 {
            true => Ok(()),
            false => Err("it has too many cells for a workbook of its size".to_owned()),
        }
    }

    fn set(&mut self, column: u64, entry: Entry) -> Result<(), String> {
        let bytes = entry.bytes() + column.saturating_sub(self.cells.len() as u64);
        self.expect(bytes)?;
        self.allowance.0 -= bytes;
        let column = column as usize;
        self.cells.resize(self.cells.len().max(column + 1), Entry::default());
        self.cells[column] = entry;
        Ok(())
    }

    /// A merged cell holds for each of its rows. Across columns it is a title or one column's
    /// value, so it is not repeated, except for the `%` that a pure number would not miss.
    fn end_row(&mut self) -> Result<(), String> {
        let row = self.row;
        for (column, (_, entry)) in self.reaching.clone() {
            self.set(column, entry)?;
        }
        let starting: Vec<_> = self
            .merges
            .range((row, 0)..(row + 1, 0))
            .map(|(first, last)| (first.1, *last))
            .collect();
        for (column, last) in starting {
            let entry = self.cells.get(column as usize).filter(|entry| !entry.is_empty());
            let Some(entry) = entry.cloned() else { continue };
            if entry.0.trim_matches(['"', '[', ']', '(', ')', ' ']) == "%" {
                (column + 1..=last.1).try_for_each(|column| self.set(column, entry.clone()))?;
            }
            self.reaching.insert(column, (last.0, entry));
        }
        self.reaching.retain(|_, (last, _)| *last > row);
        // The mark keeps the decoder from guessing at the first bytes.
        let mut line = String::from(if row == 0 { "\u{FEFF}" } else { "" });
        for (column, entry) in self.cells.drain(..).enumerate() {
            line.extend([if column > 0 { "," } else { "" }, &entry.0]);
        }
        self.row += 1;
        writeln!(self.text, "{line}").map_err(cause)
    }

    /// The lines, unless the sheet has no cell.
    pub fn finish(mut self) -> Result<Option<Lines>, String> {
        if self.is_empty {
            return Ok(None);
        }
        while !self.cells.is_empty() || !self.reaching.is_empty() {
            self.end_row()?;
        }
        let mut text = self.text.into_inner().map_err(|error| cause(error.into_error()))?;
        text.rewind().map_err(cause)?;
        let mut lines = Lines::new(Decoder::new(Box::new(text)))?;
        lines.read_ahead();
        Ok(Some(lines))
    }
}

/// The rows of a transcript. What stands beside the table is no part of it.
pub(in crate::read) fn parse(block: Block, layout: Layout, columns: &[Column]) -> Rows {
    let mut rows = Rows { width: layout.width, ..Rows::default() };
    for record in block.records(Some(layout.separator)) {
        let mut positions = (0usize..).map(|cell| cell.checked_sub(layout.margin.unwrap_or(0)));
        each_cell(record.text, layout.separator, |raw| {
            let column = positions.next().flatten().and_then(|position| columns.get(position));
            let Some(column) = column else { return };
            let slot = match raw {
                Raw::Quoted(text) if text.contains('"') => rows.make(&text.replace("\"\"", "\"")),
                Raw::Quoted(text) | Raw::Malformed(text) => Slot::within(&block.text, text),
                Raw::Bare("") => Slot::Empty,
                Raw::Bare(text @ ("true" | "false")) => Slot::Bool(text == "true"),
                Raw::Bare(text) => number(text, column, &mut rows),
            };
            rows.slots.push(slot);
        });
        rows.end_row(record.line, None);
    }
    Rows { source: block.text, ..rows }
}

fn number(text: &str, column: &Column, rows: &mut Rows) -> Slot {
    let digits = text.trim_end_matches('%');
    let float = digits.parse().unwrap_or(f64::NAN);
    if digits == text || matches!(split_unit(&column.header).1, "" | "-" | "1") {
        return digits.parse().map_or(Slot::Float(float), Slot::Int);
    }
    // The header's unit must not apply to the stored fraction, so the cell gets its own.
    rows.make(&percentage(float))
}

/// The cells of one line of a transcript, as text.
pub(in crate::read) fn cells(record: &str) -> Vec<String> {
    let mut cells = Vec::new();
    each_cell(record, b',', |raw| {
        cells.push(match raw {
            Raw::Quoted(text) | Raw::Malformed(text) => trim(text).replace("\"\"", "\""),
            Raw::Bare(text) => {
                match text.strip_suffix('%').and_then(|digits| digits.parse().ok()) {
                    Some(fraction) => percentage(fraction),
                    None => text.to_owned(),
                }
            }
        });
    });
    cells
}

fn percentage(float: f64) -> String {
    let exact = format!("{float:e}");
    let shifted = exact.split_once('e').and_then(|(mantissa, exponent)| {
        format!("{mantissa}e{}", exponent.parse::<i32>().ok()? + 2).parse().ok()
    });
    quantity(shifted.unwrap_or(float), "%")
}
