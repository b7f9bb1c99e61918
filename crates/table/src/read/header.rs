//! Finds the header of a CSV or TSV file, and learns how the rows below it are written.
//!
//! The header is the first row that names a param, and its separator is the one that shows most of
//! them. So titles need no mark, and a pipe need not send a second line.

use std::borrow::Cow;

use super::delimited::{Layout, split};
use super::lines::{Lines, Records};
use super::names::{Column, Names};
use super::number::{self, Marks};
use super::{SAMPLE_ROWS, trim, units};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// The most lines above a header.
const MAX_PREAMBLE: usize = 1000;

pub(super) struct Found {
    pub columns: Vec<Column>,
    pub layout: Layout,
    pub marks: Marks,
}

/// A row that may be the header.
struct Candidate {
    separator: u8,
    cells: Vec<String>,
    params: usize,
    is_comment: bool,
}

/// Reads up to the first row of data.
pub(super) fn find(lines: &mut Lines, names: &Names<'_>) -> Result<Found, String> {
    let Candidate { separator, cells: mut headers, .. } = seek(lines, names)?;
    let header_cells = headers.len();
    headers
        .truncate(headers.iter().rposition(|header| !header.is_empty()).map_or(0, |last| last + 1));
    let mut columns = names.columns(&headers)?;

    let records = lines.arrived(Some(separator)).take(SAMPLE_ROWS);
    let sample: Vec<_> = records.map(|record| split(record.text, separator)).collect();
    let has_units = sample.len() > 1 && take_units(&mut columns, &sample[0], &sample[1]);
    let (layout, marks) =
        learn(&columns, &sample[usize::from(has_units)..], separator, header_cells);
    lines.skip(has_units.into(), Some(separator));
    Ok(Found { columns, layout, marks })
}

fn learn(
    columns: &[Column],
    sample: &[Vec<Cow<'_, str>>],
    separator: u8,
    header_cells: usize,
) -> (Layout, Marks) {
    let width = columns.len();
    let rows = || {
        sample.iter().filter(|row| row.len() >= width && row.iter().any(|cell| !cell.is_empty()))
    };
    // Some programs end every row with a separator, but not the header. One row is no habit.
    let habit = rows().map(Vec::len).min().filter(|_| rows().nth(1).is_some());
    let padded_width = habit.unwrap_or(0).max(header_cells);
    let cells = rows().flat_map(|row| row.iter().zip(columns));
    let marks =
        Marks::learn(separator, cells.filter(|pair| pair.1.param.is_some()).map(|pair| &**pair.0));
    (Layout { separator, width, padded_width }, marks)
}

/// Passes over everything up to the end of the header.
fn seek(lines: &mut Lines, names: &Names<'_>) -> Result<Candidate, String> {
    let mut separators = SEPARATORS.to_vec();
    // The rows of words that named no param, for the message.
    let mut passed: Vec<Vec<String>> = Vec::new();
    for _ in 0..MAX_PREAMBLE {
        if !lines.wait(None)? {
            break;
        }
        let line = lines.arrived(None).next().map_or("", |record| record.text);
        if let Some(separator) = declared_separator(line) {
            separators = vec![separator];
            lines.skip(1, None);
            continue;
        } else if line.contains('\0') {
            return Err("it is not a CSV, TSV, JSON Lines or Parquet file".to_owned());
        }
        let found = candidate(lines, &separators, names);
        if found.params > 0 && !is_outdone(&found, lines.arrived(None), &separators, names) {
            lines.skip(1, Some(found.separator));
            return Ok(found);
        }
        lines.skip(1, None);
        if !found.has_number() {
            passed.push(found.cells);
        } else if lines.arrived(None).next().is_none() {
            // Whoever sent this row is waiting for its answer.
            break;
        }
    }
    let filled = |row: &&Vec<String>| row.iter().filter(|cell| !cell.is_empty()).count();
    match passed.iter().rev().max_by_key(filled).filter(|row| filled(row) > 0) {
        Some(row) => Err(names.columns(row).err().unwrap_or_else(|| names.none_in(&[]))),
        None => Err(names.none_in(&[])),
    }
}

/// Excel's `sep=;`.
fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_matches(['"', ' ']).to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        b"\\t" => Some(b'\t'),
        &[separator, ..] => SEPARATORS.contains(&separator).then_some(separator),
        [] => None,
    }
}

/// The best reading of the next record.
fn candidate(lines: &Lines, separators: &[u8], names: &Names<'_>) -> Candidate {
    let text = |separator| {
        let record = lines.arrived(Some(separator)).next().or_else(|| lines.arrived(None).next());
        record.map_or("", |record| record.text)
    };
    Candidate::best(text, separators, names)
}

/// Whether a row that names a param is only a title or a note above the real header.
fn is_outdone(found: &Candidate, rest: Records<'_>, separators: &[u8], names: &Names<'_>) -> bool {
    let is_alone = found.cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
    (found.is_comment || is_alone || found.has_number())
        && rest.skip(1).take(20).any(|record| {
            let later = Candidate::best(|_| record.text, separators, names);
            later.params > found.params
                || (later.params == found.params && !is_alone && !later.has_number())
        })
}

impl Candidate {
    fn best<'a>(text: impl Fn(u8) -> &'a str, separators: &[u8], names: &Names<'_>) -> Candidate {
        let reading = |&separator: &u8| {
            let text = text(separator);
            // NumPy writes its header as a comment.
            let comment = text.strip_prefix("# ");
            let cells = split(comment.unwrap_or(text), separator);
            let params = cells.iter().filter(|cell| names.is_param(cell)).count();
            let cells = cells.into_iter().map(Cow::into_owned).collect();
            Candidate { separator, cells, params, is_comment: comment.is_some() }
        };
        let best = separators
            .iter()
            .rev()
            .map(reading)
            .max_by_key(|reading| (reading.params, reading.cells.len()));
        best.expect("there is a separator")
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| number::is_number(cell))
    }
}

/// Gives the columns their units, if `row` holds units above the numbers of `below`.
fn take_units(columns: &mut [Column], row: &[Cow<'_, str>], below: &[Cow<'_, str>]) -> bool {
    fn unit(cell: &str) -> &str {
        let within = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
        trim([('[', ']'), ('(', ')')].into_iter().find_map(within).unwrap_or(cell))
    }
    let mut has_unit = false;
    for (position, column) in columns.iter().enumerate().filter(|column| column.1.param.is_some()) {
        let (Some(cell), Some(below)) = (row.get(position), below.get(position)) else {
            return false;
        };
        if !matches!(unit(cell), "" | "-") {
            has_unit = true;
            let is_unit = unit(cell).len() < cell.len() || units::is_familiar(cell);
            let is_above_number = number::is_number(below) && !number::is_number(unit(cell));
            if !is_unit || !is_above_number || !["", unit(cell)].contains(&&*column.unit) {
                return false;
            }
        }
    }
    for (column, cell) in columns.iter_mut().zip(row).filter(|_| has_unit) {
        if column.unit.is_empty() && !matches!(unit(cell), "" | "-") {
            column.unit = unit(cell).to_owned();
            column.header = format!("{} [{}]", column.header, column.unit);
        }
    }
    has_unit
}
