//! The cells of a sheet as they lie, without a header.

use std::io;
use std::sync::Arc;

use super::decoder::Decoder;
use super::delimited::split;
use super::lines::Lines;
use super::number::{self, Marks};
use super::{Cell, SAMPLE_ROWS, no_workbook, workbook};

/// The most cells in a grid.
const MAX_CELLS: usize = 1 << 22;
/// Of those that part as many numbers, the first is taken.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// Rows of any length.
pub struct Grid {
    /// Each with the number that messages give it.
    rows: Vec<(u64, Vec<String>)>,
    marks: Marks,
}

impl Grid {
    pub fn read(bytes: &Arc<[u8]>, sheet: Option<&str>) -> Result<Grid, String> {
        if bytes.starts_with(workbook::ZIP) || bytes.starts_with(workbook::COMPOUND) {
            let rows = rows(workbook::lines(bytes, sheet)?, b',', workbook::cells)?;
            return Ok(Grid { rows, marks: Marks::PLAIN });
        } else if let Some(sheet) = sheet {
            return Err(no_workbook(sheet));
        }
        let mut lines = Lines::new(Decoder::new(Box::new(io::Cursor::new(bytes.clone()))))?;
        lines.read_ahead();
        let score = |&separator: &u8| {
            let records = lines.arrived(Some(separator)).take(SAMPLE_ROWS);
            let cells = records.flat_map(|record| split(record.text, separator));
            let scores = cells.map(|cell| match &*cell {
                "" => 0,
                cell if number::is_quantity(cell) => 2,
                // Words cost less than numbers gain, so that a title cannot decide.
                cell => -i64::from(cell.contains(char::is_numeric)),
            });
            scores.sum::<i64>()
        };
        let separator = SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',');
        let cells = |record: &str| split(record, separator).into_iter().map(Into::into).collect();
        let rows = rows(lines, separator, cells)?;
        let sample = rows.iter().take(SAMPLE_ROWS).flat_map(|row| &row.1).map(String::as_str);
        Ok(Grid { marks: Marks::learn(separator, sample), rows })
    }

    pub(super) fn rows(&self) -> usize {
        self.rows.len()
    }

    pub(super) fn width(&self, row: usize) -> usize {
        self.rows[row].1.len()
    }

    pub(super) fn line(&self, row: usize) -> u64 {
        self.rows[row].0
    }

    pub(super) fn marks(&self) -> Marks {
        self.marks
    }

    pub(super) fn cell(&self, row: usize, at: usize) -> Cell<'_> {
        match self.rows[row].1.get(at) {
            Some(text) if !text.is_empty() => Cell::Text(text),
            _ => Cell::Empty,
        }
    }

    /// Whether a cell is a number, with or without a unit.
    pub(super) fn is_figure(&self, row: usize, at: usize) -> bool {
        self.rows[row].1.get(at).is_some_and(|text| number::is_quantity(text))
    }
}

fn rows(
    mut lines: Lines,
    separator: u8,
    cells: impl Fn(&str) -> Vec<String>,
) -> Result<Vec<(u64, Vec<String>)>, String> {
    let (mut rows, mut size) = (Vec::new(), 0);
    while let Some(block) = lines.take(SAMPLE_ROWS, Some(separator), |_| true)? {
        for record in block.records(Some(separator)) {
            let row = cells(record.text);
            size += row.len().max(1);
            if size > MAX_CELLS {
                return Err(format!("it has more than {MAX_CELLS} cells"));
            }
            rows.push((record.line, row));
        }
    }
    Ok(rows)
}
