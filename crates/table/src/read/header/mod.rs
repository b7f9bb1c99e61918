//! Finds the header of a table in text or in a sheet, and learns how the rows below it are written.
//!
//! The header is the first row that names a param, unless what has arrived below it shows that the
//! body belongs to another. Its separator is the one that shows most params. So titles need no mark,
//! and a pipe need not send a second line.

mod candidate;
mod headings;
mod rival;

use std::borrow::Cow;

use super::SAMPLE_ROWS;
use super::delimited::{Layout, split};
use super::lines::Lines;
use super::names::{Column, Names, loose};
use super::number::{self, Marks};
use candidate::Candidate;

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The most lines above a header.
const MAX_PREAMBLE: usize = 1000;
/// The most lines of units and further headings between a header and its body.
const MAX_HEADINGS: usize = 6;

type Row<'a> = Vec<Cow<'a, str>>;

/// What a header is looked for with.
pub(super) struct Search<'a> {
    names: &'a Names<'a>,
    separators: Vec<u8>,
    is_sheet: bool,
}

/// The row that the body belongs to.
pub(super) struct Header {
    row: Candidate,
    is_sheet: bool,
    note: Option<String>,
}

pub(super) struct Found {
    pub columns: Vec<Column>,
    pub layout: Layout,
    pub marks: Marks,
    pub notes: Vec<String>,
}

impl<'a> Search<'a> {
    pub fn in_text(names: &'a Names<'a>) -> Search<'a> {
        Search { names, separators: SEPARATORS.to_vec(), is_sheet: false }
    }

    /// For the transcript of a sheet.
    pub fn in_sheet(names: &'a Names<'a>) -> Search<'a> {
        Search { names, separators: vec![b','], is_sheet: true }
    }

    /// Passes over everything up to the end of the header.
    pub fn seek(mut self, lines: &mut Lines) -> Result<Header, String> {
        // The rows of words that named no param, for the message.
        let mut passed: Vec<Vec<String>> = Vec::new();
        // A row that named a param and had rows of its own.
        let mut outdone = None;
        for _ in 0..MAX_PREAMBLE {
            if !lines.wait(None)? {
                break;
            }
            let Some(record) = lines.arrived(None).next() else { break };
            let line = record.line;
            if let Some(separator) = declared_separator(record.text).filter(|_| !self.is_sheet) {
                self.separators = vec![separator];
                lines.skip(1, None);
                continue;
            } else if record.text.contains('\0') {
                return Err("it is not text, a workbook or a Parquet file".to_owned());
            } else if self.needs_row_below(record.text) {
                lines.wait_for_second();
            }
            let found = self.next_candidate(lines);
            if !found.named.is_empty() {
                let separator = Some(found.separator);
                let mut below = lines.arrived(separator);
                below.next();
                let Some(rival) = self.rival(&found, line, below)? else {
                    lines.skip(1, separator);
                    let note = outdone.and_then(|(first, param): (u64, usize)| {
                        let param = self.names.params().get(param)?;
                        Some(format!("the header is row {line}; row {first}, which names `{param}`, sets nothing"))
                    });
                    return Ok(Header { row: found, is_sheet: self.is_sheet, note });
                };
                outdone = outdone.or(rival.had_rows.then_some((line, found.named[0].1)));
                lines.skip(1 + rival.distance, separator);
                continue;
            }
            lines.skip(1, None);
            if !found.has_number() {
                passed.push(found.cells);
            } else if lines.arrived(None).next().is_none() {
                // Whoever sent this row is waiting for its answer.
                break;
            }
        }
        let names = self.names;
        match passed.iter().rev().max_by_key(|row| filled(row)).filter(|row| filled(row) > 0) {
            Some(row) => Err(names.columns(row).err().unwrap_or_else(|| names.none_in(&[]))),
            None => Err(names.none_in(&[])),
        }
    }

    /// The best reading of the next record.
    fn next_candidate(&self, lines: &Lines) -> Candidate {
        let mut below = lines.arrived(None);
        let line = below.next();
        let text = |separator| {
            lines.arrived(Some(separator)).next().or(line).map_or("", |record| record.text)
        };
        self.candidate(text, below)
    }
}

impl Header {
    /// The number of params that it names.
    pub fn params(&self) -> usize {
        self.row.params()
    }

    /// Whether a number stands below a param in one of the next rows.
    pub fn has_values(&self, lines: &Lines) -> bool {
        let separator = self.row.separator;
        let mut records = lines.arrived(Some(separator)).take(SAMPLE_ROWS);
        records.any(|record| self.row.has_value_in(&split(record.text, separator)))
    }

    /// Reads up to the first row of data.
    pub fn read_on(self, lines: &mut Lines, names: &Names<'_>) -> Result<Found, String> {
        let Candidate { separator, cells: mut headers, .. } = self.row;
        let header_cells = headers.len();
        headers.truncate(extent(&headers));
        let records: Vec<_> = lines.arrived(Some(separator)).take(SAMPLE_ROWS).collect();
        let cells = |text| headings::cells(text, separator, headers.len());
        let mut sample: Vec<_> = records.iter().map(|record| cells(record.text)).collect();

        // Columns without a heading hold remarks, unless they are as full as an index is.
        let margin = self.is_sheet.then(|| {
            let rows = sample.iter().filter(|row| is_headed(row, &headers)).count();
            let is_margin = |&column: &usize| {
                let has_cell = |row: &&Row<'_>| {
                    is_headed(row, &headers) && row.get(column).is_some_and(|cell| !cell.is_empty())
                };
                headers[column].is_empty() && 2 * sample.iter().filter(has_cell).count() <= rows
            };
            (0..headers.len()).take_while(is_margin).count()
        });
        if let Some(margin) = margin {
            for row in &mut sample {
                row.truncate(headers.len());
                row.drain(..margin.min(row.len()));
            }
            headers.drain(..margin);
        }

        let mut columns = names.columns(&headers)?;
        let line = |row: usize| records[row].line;
        let (count, note) = headings::take(&mut columns, &sample, separator, line)?;
        let body = &sample[count..];
        let marks = learn_marks(&columns, body, separator, self.is_sheet);
        let layout = Layout { margin, ..learn_layout(&columns, body, separator, header_cells) };
        lines.skip(count, Some(separator));
        Ok(Found { columns, layout, marks, notes: self.note.into_iter().chain(note).collect() })
    }
}

/// Whether a row has a cell below one of the headings.
fn is_headed(row: &Row<'_>, headers: &[String]) -> bool {
    row.iter().zip(headers).any(|(cell, header)| !cell.is_empty() && !header.is_empty())
}

fn learn_layout(
    columns: &[Column],
    body: &[Row<'_>],
    separator: u8,
    header_cells: usize,
) -> Layout {
    let width = columns.len();
    let rows = || body.iter().filter(|row| row.len() >= width && filled(row) > 0);
    // Some programs end every row with a separator, but not the header. One row is no habit.
    let habit = rows().map(Vec::len).min().filter(|_| rows().nth(1).is_some());
    let padded_width = habit.unwrap_or(0).max(header_cells);
    // LabVIEW heads a last column for comments, and writes its separator only before one.
    let last = &columns[width - 1];
    let is_optional = last.param.is_none()
        && loose(&last.name) == "comment"
        && body.iter().filter(|row| row.len() + 1 == width).count() > rows().count();
    let least_width = width - usize::from(is_optional);
    Layout { separator, width, padded_width, least_width, margin: None }
}

fn learn_marks(columns: &[Column], body: &[Row<'_>], separator: u8, is_sheet: bool) -> Marks {
    let rows = body.iter().filter(|row| is_sheet || row.len() + 1 >= columns.len());
    let cells = rows.flat_map(|row| row.iter().zip(columns));
    let cells = cells.filter(|pair| pair.1.param.is_some()).map(|pair| &**pair.0);
    // The numbers of a sheet say nothing about how its texts are spelt.
    let is_stored = |cell: &str| is_sheet && cell.trim_end_matches('%').parse::<f64>().is_ok();
    Marks::learn(separator, cells.filter(|cell| !is_stored(cell)))
}

/// Excel's `sep=;`.
fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        b"\\t" => Some(b'\t'),
        &[separator, ..] => SEPARATORS.contains(&separator).then_some(separator),
        [] => None,
    }
}

/// The number of cells that are not empty.
fn filled(row: &[impl AsRef<str>]) -> usize {
    row.iter().filter(|cell| !cell.as_ref().is_empty()).count()
}

/// The number of cells up to the last that is not empty.
pub(super) fn extent(row: &[impl AsRef<str>]) -> usize {
    row.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)
}

fn has_number(row: &[impl AsRef<str>]) -> bool {
    row.iter().any(|cell| number::is_number(cell.as_ref()))
}
