//! Reading tables: delimited text, JSON Lines, Parquet and workbooks, from a file or a stream.
//!
//! A [`Reader`] finds the header and cuts the rest into [`Chunk`]s, which any thread can parse into
//! [`Rows`]. A [`CellReader`] turns the cells of one column into values. Three rules hold:
//!
//! - The reader waits for input only while it has no whole row, so a pipe is answered line by line.
//!   What it learns by looking ahead, it learns from text that has already arrived.
//! - Nothing is guessed. A header, row or cell with two readings is an error.
//! - Errors are messages without the file's name, which the caller adds.

#[cfg(feature = "parquet")]
mod arrow;
mod cells;
mod dates;
mod decoder;
mod delimited;
mod grid;
mod guard;
mod header;
mod json;
mod lines;
mod map;
mod names;
mod number;
#[cfg(feature = "parquet")]
mod parquet;
mod rows;
mod skipped;
mod summary;
#[cfg(test)]
mod tests;
mod units;
mod whole;
mod workbook;

#[cfg(not(feature = "parquet"))]
use crate::no_parquet as parquet;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use gcl_runtime::time::{self, Instant, Scale};

pub use cells::{CellReader, Limits, Parsed, Wanted};
use decoder::Decoder;
pub use grid::Grid;
pub use guard::is_panic_handled;
pub use json::read_object;
use lines::{Block, Lines};
pub use map::{Map, MapPart};
use names::Names;
pub use names::{Column, match_headers, split_unit};
use number::Marks;
pub use rows::{Cell, Rows};
use skipped::Skipped;
pub use units::{Conversion, Resolve, is_familiar};
pub use whole::{Table, TableColumn};

/// A chunk has at most this many cells, or one row.
const MAX_CHUNK_CELLS: usize = 1 << 20;
/// The most rows that are looked at to learn how a table is written.
const SAMPLE_ROWS: usize = 1000;
const NANOS: i128 = 1_000_000_000;

/// How a table is stored. It is told from the content, never from the file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Also text with columns that spaces separate.
    Csv,
    Tsv,
    JsonLines,
    Parquet,
    Workbook,
}

/// A table whose header has been read.
pub struct Reader {
    columns: Vec<Column>,
    marks: Marks,
    body: Body,
    skipped: Skipped,
    notes: Vec<String>,
}

enum Body {
    Delimited(Lines, delimited::Layout),
    Sheet(Lines, delimited::Layout, Arc<[Column]>),
    Json(Lines, Arc<json::Keys>),
    Parquet(parquet::Groups),
}

/// Consecutive rows that may not be parsed yet.
pub struct Chunk(Unparsed);

enum Unparsed {
    Delimited(Block, delimited::Layout),
    Sheet(Block, delimited::Layout, Arc<[Column]>),
    Json(Block, Arc<json::Keys>),
    Decoded(Rows),
}

impl Reader {
    /// Opens a table with a column for at least one of `params`. A header among `others` is known
    /// to mean something else, however close it is to a param's name.
    ///
    /// Of a workbook it reads `sheet`, or else the only sheet with such columns. To name a sheet of
    /// any other file is an error.
    pub fn open(
        path: &Path,
        params: &[String],
        others: &[String],
        sheet: Option<&str>,
    ) -> Result<Reader, String> {
        let file = File::open(path).map_err(cause)?;
        let is_seekable = file.metadata().map_err(cause)?.is_file();
        let whole = if is_seekable { Some(file.try_clone().map_err(cause)?) } else { None };
        Reader::new(Box::new(file), whole, is_seekable, &Names::new(params, others), sheet)
    }

    /// Like [`Reader::open`], for input that arrives over time.
    pub fn stream(
        input: Box<dyn Read + Send>,
        params: &[String],
        others: &[String],
        sheet: Option<&str>,
    ) -> Result<Reader, String> {
        Reader::new(input, None, false, &Names::new(params, others), sheet)
    }

    /// Like [`Reader::open`], for the contents of a file.
    pub fn memory(
        bytes: Arc<[u8]>,
        params: &[String],
        others: &[String],
        sheet: Option<&str>,
    ) -> Result<Reader, String> {
        let input = Box::new(io::Cursor::new(bytes));
        Reader::new(input, None, true, &Names::new(params, others), sheet)
    }

    fn new(
        input: Box<dyn Read + Send>,
        whole: Option<File>,
        never_waits: bool,
        names: &Names<'_>,
        sheet: Option<&str>,
    ) -> Result<Reader, String> {
        let mut decoder = Decoder::new(input);
        if decoder.starts_with(workbook::ZIP)? || decoder.starts_with(workbook::COMPOUND)? {
            let bytes = decoder.into_bytes(workbook::MAX_BYTES)?;
            let (lines, found) = workbook::open(&bytes, names, sheet)?;
            let body = Body::Sheet(lines, found.layout, found.columns.clone().into());
            return Ok(Reader {
                notes: found.notes,
                ..Reader::of(found.columns, found.marks, body)
            });
        } else if let Some(sheet) = sheet {
            return Err(no_workbook(sheet));
        }
        if decoder.starts_with(b"PAR1\x15")? {
            let file = whole.map_or_else(|| decoder.spool(), Ok).map_err(cause)?;
            let groups = parquet::Groups::open(file)?;
            let columns = names.columns(&groups.headers())?;
            return Ok(Reader::of(columns, Marks::PLAIN, Body::Parquet(groups)));
        }
        let mut lines = Lines::new(decoder)?;
        if never_waits {
            lines.read_ahead();
        }
        if json::is_json(&mut lines)? {
            let headers = json::headers(&lines)?;
            let body = Body::Json(lines, Arc::new(json::Keys::new(&headers)));
            return Ok(Reader::of(names.columns(&headers)?, Marks::PLAIN, body));
        }
        let header = header::Search::in_text(names).seek(&mut lines)?;
        let header::Found { columns, layout, marks, notes } = header.read_on(&mut lines, names)?;
        Ok(Reader { notes, ..Reader::of(columns, marks, Body::Delimited(lines, layout)) })
    }

    fn of(columns: Vec<Column>, marks: Marks, body: Body) -> Reader {
        Reader { columns, marks, body, skipped: Skipped::default(), notes: Vec::new() }
    }

    /// What has been passed over that a user should know of, such as empty rows inside the table.
    /// There are a few short notes at most. Ask after the last chunk.
    pub fn take_notes(&mut self) -> Vec<String> {
        self.notes.drain(..).chain(self.skipped.take_notes()).collect()
    }

    pub fn format(&self) -> Format {
        match &self.body {
            Body::Delimited(_, layout) if layout.separator == b'\t' => Format::Tsv,
            Body::Delimited(..) => Format::Csv,
            Body::Sheet(..) => Format::Workbook,
            Body::Json(..) => Format::JsonLines,
            Body::Parquet(_) => Format::Parquet,
        }
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// A reader for the cells of a column, in the unit of its header.
    pub fn cell_reader(&self, column: usize, wanted: Wanted) -> CellReader {
        CellReader::new(wanted, &self.columns[column].unit, self.marks)
    }

    /// Up to `max_rows` further rows: fewer if no more have arrived. `None` at the end.
    pub fn next_chunk(&mut self, max_rows: usize) -> Result<Option<Chunk>, String> {
        let max_rows = max_rows.min(MAX_CHUNK_CELLS / self.columns.len()).max(1);
        let unparsed = match &mut self.body {
            Body::Delimited(lines, layout) => (self.skipped.take(lines, max_rows, *layout)?)
                .map(|block| Unparsed::Delimited(block, *layout)),
            Body::Sheet(lines, layout, columns) => (self.skipped.take(lines, max_rows, *layout)?)
                .map(|block| Unparsed::Sheet(block, *layout, columns.clone())),
            Body::Json(lines, keys) => (lines.take(max_rows, None, |_| true)?)
                .map(|block| Unparsed::Json(block, keys.clone())),
            Body::Parquet(groups) => groups.take(max_rows)?.map(Unparsed::Decoded),
        };
        Ok(unparsed.map(Chunk))
    }
}

impl CellReader {
    /// A reader for values given in an option, which have a decimal point and their own units.
    pub fn of_option(wanted: Wanted) -> CellReader {
        CellReader::new(wanted, "", Marks::PLAIN)
    }
}

impl Chunk {
    /// Its rows, without blank ones and comments. There may be none.
    pub fn parse(self) -> Rows {
        match self.0 {
            Unparsed::Delimited(block, layout) => delimited::parse(block, layout),
            Unparsed::Sheet(block, layout, columns) => workbook::parse(block, layout, &columns),
            Unparsed::Json(block, keys) => json::parse(block, &keys),
            Unparsed::Decoded(rows) => rows,
        }
    }
}

fn no_workbook(sheet: &str) -> String {
    format!("it is not a workbook, so it has no sheet {}", quoted(sheet))
}

fn cause(error: io::Error) -> String {
    error.to_string()
}

/// The date and time this many nanoseconds after the start of 1970.
fn moment(nanos: i128) -> String {
    let instant =
        Instant { seconds: nanos.div_euclid(NANOS) as i64, nanos: nanos.rem_euclid(NANOS) as i64 };
    time::format(instant, Scale::Utc).trim_end_matches(" UTC").to_owned()
}

/// The first `most` of `items`, and a mark if there are more.
fn listing(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let more = if items.len() > most { ", …" } else { "" };
    Vec::from_iter(items.take(most)).join(", ") + more
}

/// The start of a user's text, quoted so that it cannot disturb a message.
fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Without spaces of any kind at its ends, the invisible ones included.
#[inline]
fn trim(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => text,
        _ => text.trim_matches(|letter: char| {
            letter.is_whitespace()
                || matches!(letter, '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}')
        }),
    }
}

/// The ASCII form of a full-width character or a minus sign.
fn narrow(letter: char) -> char {
    match letter {
        '\u{FF01}'..='\u{FF5E}' => char::from((letter as u32 - 0xFEE0) as u8),
        '−' | '‐' | '‑' | '‒' | '–' => '-',
        _ if letter.is_whitespace() => ' ',
        _ => letter,
    }
}
