//! A table of measurements in memory: the columns that were asked for, without its rows of totals.
//!
//! The file is parsed once, and cells stay as written until someone says what they hold.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use super::names::Names;
use super::number::Marks;
use super::{Body, Cell, CellReader, Reader, Rows, Wanted, match_headers, split_unit, summary};

/// The most cells that are kept. A compressed file may hold far more of them than bytes.
const MAX_CELLS: usize = 1 << 27;
const CHUNK_ROWS: usize = 4096;
/// How many of the first rows, and of the last, are kept with all their columns.
const HEAD_ROWS: usize = 200;
const TAIL_ROWS: usize = 16;

/// Some columns of a table, with at least one row.
pub struct Table {
    asked: Vec<String>,
    pub(super) headers: Vec<String>,
    pub(super) marks: Marks,
    /// The cells of each column, without `lines`, and its position among the headers.
    pub(super) kept: Vec<(usize, Rows)>,
    lines: Vec<u64>,
    /// The first row whose cells cannot be trusted, and why.
    problem: Option<(usize, String)>,
    pub(super) head: Vec<Vec<String>>,
    pub(super) tail: VecDeque<Vec<String>>,
    notes: Vec<String>,
}

/// A column of a [`Table`].
pub struct TableColumn<'t> {
    pub header: &'t str,
    table: &'t Table,
    stored: &'t Rows,
    unit: String,
}

impl Table {
    /// Reads the columns that `names` stand for. One that is missing is an error only if all are.
    pub fn read(bytes: &Arc<[u8]>, sheet: Option<&str>, names: &[String]) -> Result<Table, String> {
        let mut reader = open(bytes, sheet, names)?;
        if let Body::Sheet(_, _, columns) = &mut reader.body {
            // The caller may yet give a column a unit, so percentages must keep their own.
            Arc::make_mut(columns).iter_mut().for_each(|column| column.header += " [%]");
        }
        let headers: Vec<_> = reader.columns().iter().map(|column| column.header.clone()).collect();
        let mut positions: Vec<_> =
            names.iter().filter_map(|name| Some(find(&headers, name).ok()?.0)).collect();
        positions.sort_unstable();
        positions.dedup();
        let kept =
            positions.into_iter().map(|at| (at, Rows { width: 1, ..Rows::default() })).collect();
        let (lines, problem, head, tail, notes) = Default::default();
        let (asked, marks) = (names.to_vec(), reader.marks);
        let mut table = Table { asked, headers, marks, kept, lines, problem, head, tail, notes };
        while let Some(chunk) = reader.next_chunk(CHUNK_ROWS)? {
            table.append(&chunk.parse())?;
        }
        table.notes = reader.take_notes();
        let (rows, notes) = summary::measurements(&table);
        table.lines.truncate(rows);
        table.notes.extend(notes);
        match table.problem.take().filter(|problem| problem.0 < rows) {
            Some((row, problem)) => Err(format!("row {}: {problem}", table.lines[row])),
            None if rows == 0 => Err("there are no rows below the header".to_owned()),
            None => Ok(table),
        }
    }

    fn append(&mut self, rows: &Rows) -> Result<(), String> {
        if (self.lines.len() + rows.len()) * self.kept.len().max(1) > MAX_CELLS {
            return Err(format!("the columns that are read have more than {MAX_CELLS} cells"));
        }
        let whole = |row| (0..rows.width).map(|at| rows.cell(row, at).to_string()).collect();
        self.head.extend((0..rows.len()).take(HEAD_ROWS - self.head.len()).map(whole));
        self.tail.extend((rows.len().saturating_sub(TAIL_ROWS)..rows.len()).map(whole));
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_ROWS));
        for row in 0..rows.len() {
            if self.problem.is_none() {
                self.problem = rows.problem(row).map(|cause| (self.lines.len(), cause.to_owned()));
            }
            self.lines.push(rows.line(row));
            for (position, stored) in &mut self.kept {
                stored.push(rows.cell(row, *position))?;
            }
        }
        Ok(())
    }

    /// Whether reading again for `name` could find no more.
    pub fn was_asked(&self, name: &str) -> bool {
        self.asked.iter().any(|asked| asked == name)
    }

    pub fn rows(&self) -> usize {
        self.lines.len()
    }

    /// The number that messages give a row.
    pub fn line(&self, row: usize) -> u64 {
        self.lines[row]
    }

    /// What was passed over, or is in doubt.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The column of one of the names that it was read for.
    pub fn column(&self, name: &str) -> Result<TableColumn<'_>, String> {
        let (position, unit) = find(&self.headers, name)?;
        let kept = self.kept.iter().find(|kept| kept.0 == position);
        let (_, stored) = kept.ok_or_else(|| format!("the column `{name}` was not read"))?;
        Ok(TableColumn { header: &self.headers[position], table: self, stored, unit })
    }

    /// Fails if a column names the rows by `labels`, but in another order.
    pub fn check_order(&self, labels: &[String]) -> Result<(), String> {
        let mut reader = CellReader::new(Wanted::Label(labels.to_vec()), "", self.marks);
        let mut refusal = Ok(());
        for (at, header) in self.headers.iter().enumerate().filter(|_| labels.len() == self.rows())
        {
            let mut seen = vec![false; labels.len()];
            let found = self.head.iter().take(self.rows()).map(|row| {
                match reader.read(Cell::Text(&row[at]), &|_| Err(String::new())) {
                    Ok(super::Parsed::Label(label)) => {
                        (!std::mem::replace(&mut seen[label as usize], true))
                            .then_some(label as usize)
                    }
                    _ => None,
                }
            });
            let Some(found) = found.collect::<Option<Vec<_>>>() else { continue };
            let Some(row) = (0..found.len()).find(|&row| found[row] != row) else { return Ok(()) };
            refusal = Err(format!(
                "column `{header}`, row {}: this is `{}`, where the axis has `{}`; put the rows in \
                 the order of the labels",
                self.lines[row], labels[found[row]], labels[row]
            ));
        }
        refusal
    }
}

impl TableColumn<'_> {
    /// Its cells, each with the number of its row.
    pub fn cells(&self) -> impl Iterator<Item = (u64, Cell<'_>)> {
        self.table.lines.iter().enumerate().map(|(row, &line)| (line, self.stored.cell(row, 0)))
    }

    /// The unit in its header.
    pub fn unit(&self, wanted: &Wanted) -> &str {
        // The name that was asked for may be the whole header, unit and all.
        if matches!(wanted, Wanted::Quantity) { split_unit(self.header).1 } else { &self.unit }
    }

    /// A reader for its cells, whose numbers are in `unit`.
    pub fn reader(&self, wanted: Wanted, unit: &str) -> CellReader {
        CellReader::new(wanted, unit, self.table.marks)
    }
}

/// The position and the unit of the column that `name` stands for.
fn find(headers: &[String], name: &str) -> Result<(usize, String), String> {
    let columns =
        match_headers(headers, &[name.to_owned()], &[]).map_err(|error| error.message())?;
    let found = columns.into_iter().enumerate().find(|column| column.1.0.is_some());
    found.map(|(position, (_, unit))| (position, unit)).ok_or(format!("no column names `{name}`"))
}

fn open(bytes: &Arc<[u8]>, sheet: Option<&str>, names: &[String]) -> Result<Reader, String> {
    if names.is_empty() {
        return Reader::new(
            Box::new(io::Cursor::new(bytes.clone())),
            None,
            true,
            &Names::any(),
            sheet,
        );
    }
    let open = |names: &[String]| Reader::memory(bytes.clone(), names, &[], sheet);
    open(names).or_else(|first| {
        // A misspelt name must not hide the columns of the others.
        let is_found = |name: &&String| open(std::slice::from_ref(name)).is_ok();
        let found: Vec<_> = names.iter().filter(is_found).cloned().collect();
        if found.is_empty() { Err(first) } else { open(&found) }
    })
}
