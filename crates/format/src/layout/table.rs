//! Tables: a row to a line, with columns of numbers flush right and the others flush left.

use gcl_syntax::concrete::Rule;

use super::{Layout, Part};
use crate::print::Op;

/// A cell with more bytes of tokens than this may be broken, and does not widen its column.
const MAX_CELL: usize = 60;

struct Cell {
    /// The position of the spaces before it, which are counted when all rows are known.
    padding: usize,
    /// With its comma or colon. `None` if the cell is left out of the alignment.
    width: Option<usize>,
    is_text: bool,
}

#[derive(Clone, Copy, Default)]
struct Column {
    width: usize,
    is_text: bool,
}

impl Layout<'_> {
    pub(super) fn table(&mut self, parts: &[Part]) {
        let is_section = |part: &Part| self.is(*part, Rule::section);
        let (head, rest) = parts.split_at(parts.iter().position(is_section).unwrap_or(0));
        let Some((close, sections)) = rest.split_last() else { return };
        if let ([section], [name @ .., open]) = (sections, head)
            && let values = self.parts(*section)
            && self.is_series(&values)
        {
            self.sequence(Rule::table, name);
            self.space();
            return self.list(Rule::table, &[&[*open], &values[..], &[*close]].concat());
        }
        self.sequence(Rule::table, head);
        let mut rows = Vec::new();
        self.indented(1, |this| {
            for section in sections {
                for line in this.parts(*section) {
                    this.newline();
                    if this.is(line, Rule::slice) {
                        this.part(line);
                    } else {
                        rows.push(this.row(line));
                    }
                }
            }
        });
        self.newline();
        self.part(*close);
        self.align(&rows);
    }

    /// Whether the rows are short single values of which the author put several on a line.
    fn is_series(&self, rows: &[Part]) -> bool {
        let is_value = |row: &Part| {
            self.is(*row, Rule::row)
                && self.parts(*row).len() == 2
                && self.source.is_short(self.tokens(*row), MAX_CELL / 2)
        };
        rows.iter().all(is_value)
            && rows[1..].iter().any(|row| !self.source.starts_line(self.tokens(*row).start))
    }

    /// Writes a row or a header. Its first cell is the label, which may be empty.
    fn row(&mut self, row: Part) -> Vec<Cell> {
        let parts = self.parts(row);
        let colon = parts.iter().position(|part| self.punctuation(*part) == ":");
        let (label, values) = parts.split_at(colon.map_or(0, |at| at + 1));
        let mut cells = vec![self.cell(label, true)];
        let values: Vec<_> = values.chunk_by(|_, right| self.rule(*right).is_none()).collect();
        for value in values {
            let start = self.tokens(value[0]).start;
            let first = self.source.token(start + usize::from(self.source.token(start) == "-"));
            let is_number = first.starts_with(|first: char| first.is_ascii_digit());
            cells.push(self.cell(value, self.is(row, Rule::row) && !is_number));
        }
        cells
    }

    fn cell(&mut self, parts: &[Part], is_text: bool) -> Cell {
        let padding = self.ops.len();
        self.ops.push(Op::Spaces(0));
        let write = |this: &mut Self| parts.iter().for_each(|part| this.part(*part));
        if !parts.is_empty() && !self.source.is_short(self.extent(parts), MAX_CELL) {
            write(self);
            return Cell { padding, width: None, is_text };
        }
        self.flat(write);
        let width = self.ops[padding..].iter().map(|op| op.width(self.source)).sum();
        Cell { padding, width: Some(width), is_text }
    }

    fn align(&mut self, rows: &[Vec<Cell>]) {
        let mut columns = vec![Column::default(); rows.iter().map(Vec::len).max().unwrap_or(0)];
        for row in rows {
            for (cell, column) in row.iter().zip(&mut columns) {
                column.width = column.width.max(cell.width.unwrap_or(0));
                column.is_text |= cell.is_text;
            }
        }
        for row in rows {
            let mut owed = 0;
            for (cell, column) in row.iter().zip(&columns) {
                let slack = cell.width.map_or(0, |width| column.width - width);
                let (before, after) = if column.is_text { (0, slack) } else { (slack, 0) };
                self.ops[cell.padding] = Op::Spaces(owed + before);
                owed = after + usize::from(column.width > 0 || cell.width.is_none());
            }
        }
    }
}
