//! Parsed rows, the same for every format. Cells point into the text they came from.

use std::fmt;

/// One cell. Every cell of a CSV file is text or empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Empty,
    Text(&'a str),
    Float(f64),
    Int(i64),
    Bool(bool),
}

/// Rows with one cell for each column.
#[derive(Default)]
pub struct Rows {
    pub(super) width: usize,
    /// Row after row.
    pub(super) slots: Vec<Slot>,
    pub(super) source: String,
    /// The text of cells that the source does not hold as it reads.
    pub(super) made: String,
    pub(super) lines: Vec<u64>,
    /// In the order of their rows.
    pub(super) problems: Vec<(usize, String)>,
}

/// A cell as it is stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Empty,
    Source(u32, u32),
    Made(u32, u32),
    Float(f64),
    Int(i64),
    Bool(bool),
}

impl Rows {
    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }

    pub fn len(&self) -> usize {
        self.lines.len()
    }

    /// The number of the line on which a row starts, from 1. In Parquet, its position.
    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    /// Why the cells of a row cannot be trusted.
    #[inline]
    pub fn problem(&self, row: usize) -> Option<&str> {
        let found = self.problems.binary_search_by_key(&row, |problem| problem.0).ok()?;
        Some(&self.problems[found].1)
    }

    #[inline]
    pub fn cell(&self, row: usize, column: usize) -> Cell<'_> {
        match self.slots[row * self.width + column] {
            Slot::Empty => Cell::Empty,
            Slot::Source(start, end) => Cell::Text(&self.source[start as usize..end as usize]),
            Slot::Made(start, end) => Cell::Text(&self.made[start as usize..end as usize]),
            Slot::Float(float) => Cell::Float(float),
            Slot::Int(int) => Cell::Int(int),
            Slot::Bool(bool) => Cell::Bool(bool),
        }
    }

    /// Stores the text of a cell.
    pub(super) fn make(&mut self, text: &str) -> Slot {
        let start = self.made.len() as u32;
        self.made.push_str(text);
        Slot::Made(start, self.made.len() as u32)
    }

    /// Appends a copy of `cell`.
    pub(super) fn push(&mut self, cell: Cell<'_>) -> Result<(), String> {
        let slot = match cell {
            Cell::Text(text) if self.made.len() + text.len() > u32::MAX as usize => {
                return Err("a column holds more than 4 GiB of text".to_owned());
            }
            Cell::Text(text) => self.make(text),
            Cell::Empty => Slot::Empty,
            Cell::Float(float) => Slot::Float(float),
            Cell::Int(int) => Slot::Int(int),
            Cell::Bool(bool) => Slot::Bool(bool),
        };
        self.slots.push(slot);
        Ok(())
    }

    /// Ends a row, cutting or padding its slots to the width.
    pub(super) fn end_row(&mut self, line: u64, problem: Option<String>) {
        self.problems.extend(problem.map(|problem| (self.lines.len(), problem)));
        self.lines.push(line);
        self.slots.resize(self.lines.len() * self.width, Slot::Empty);
    }
}

impl Slot {
    /// The cell `part`, which is a slice of `source`.
    #[inline]
    pub fn within(source: &str, part: &str) -> Slot {
        if part.is_empty() {
            return Slot::Empty;
        }
        let start = part.as_ptr().addr() - source.as_ptr().addr();
        Slot::Source(start as u32, (start + part.len()) as u32)
    }
}

impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Cell::Empty => Ok(()),
            Cell::Text(text) => f.write_str(text),
            Cell::Float(float) => f.write_str(zmij::Buffer::new().format(float)),
            Cell::Int(int) => int.fmt(f),
            Cell::Bool(bool) => bool.fmt(f),
        }
    }
}
