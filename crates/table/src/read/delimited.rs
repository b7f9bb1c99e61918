//! The rows of CSV, TSV and text whose columns spaces separate.
//!
//! Quoting is that of RFC 4180, and spaces may surround a cell. It is stricter than most readers in
//! one way: text after a closing quote is an error, since a stray quote may have swallowed rows.

use std::borrow::Cow;

use super::lines::{Block, closing_quote};
use super::rows::{Rows, Slot};
use super::trim;

/// As a separator, any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';
/// As a separator, a tab or two spaces and more, so that a cell may hold single ones.
pub(super) const GAPS: u8 = 0;

/// The shape of the rows below a header.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub separator: u8,
    pub width: usize,
    /// A row may go on with empty cells up to this count. Any more could come from a split cell.
    pub padded_width: usize,
    /// A row may end after this many cells, where only comments would follow.
    pub least_width: usize,
    /// In a sheet, the number of columns to the left of the table.
    pub margin: Option<usize>,
}

/// A cell as it is written.
pub(super) enum Raw<'a> {
    Bare(&'a str),
    /// What lies between the quotes.
    Quoted(&'a str),
    Malformed(&'a str),
}

/// Calls `visit` with each cell of a record.
#[inline]
pub(super) fn each_cell<'a>(mut rest: &'a str, separator: u8, mut visit: impl FnMut(Raw<'a>)) {
    if is_spaced(separator) {
        return each_word(rest, separator, visit);
    }
    let length = |text: &str| text.bytes().position(|byte| byte == separator).unwrap_or(text.len());
    loop {
        rest = &rest[rest.bytes().take_while(|&byte| byte == b' ').count()..];
        let end = match rest.strip_prefix('"').map(|inside| closing_quote(inside.as_bytes())) {
            None => {
                let end = length(rest);
                visit(Raw::Bare(trim(&rest[..end])));
                end
            }
            Some(closing) => {
                let after = closing.map_or(0, |closing| closing + 2);
                let end = after + length(&rest[after..]);
                visit(match trim(&rest[after..end]) {
                    "" => Raw::Quoted(&rest[1..after - 1]),
                    _ => Raw::Malformed(&rest[..end]),
                });
                end
            }
        };
        match rest.get(end + 1..) {
            Some(next) => rest = next,
            None => return,
        }
    }
}

pub(super) fn is_spaced(separator: u8) -> bool {
    matches!(separator, SPACES | GAPS)
}

fn each_word<'a>(record: &'a str, separator: u8, mut visit: impl FnMut(Raw<'a>)) {
    let mut rest = trim(record);
    while !rest.is_empty() {
        let bytes = rest.as_bytes();
        let closing = bytes.strip_prefix(b"\"").and_then(closing_quote);
        let after = closing.map_or(0, |closing| closing + 2);
        let is_gap = |&at: &usize| match bytes[at..] {
            [b'\t', ..] | [b' ', b' ' | b'\t', ..] => true,
            [first, ..] => first == b' ' && separator == SPACES,
            [] => false,
        };
        let end = (after..bytes.len()).find(is_gap).unwrap_or(bytes.len());
        visit(match after {
            0 => Raw::Bare(&rest[..end]),
            _ if end == after => Raw::Quoted(&rest[1..end - 1]),
            _ => Raw::Malformed(&rest[..end]),
        });
        rest = rest[end..].trim_start();
    }
}

/// The trimmed cells of a record.
pub(super) fn split(record: &str, separator: u8) -> Vec<Cow<'_, str>> {
    let mut cells = Vec::new();
    each_cell(record, separator, |raw| {
        cells.push(match raw {
            Raw::Quoted(text) if text.contains('"') => trim(text).replace("\"\"", "\"").into(),
            Raw::Bare(text) | Raw::Quoted(text) | Raw::Malformed(text) => trim(text).into(),
        });
    });
    cells
}

pub(super) fn parse(block: Block, layout: Layout) -> Rows {
    let Layout { separator, width, padded_width, least_width, .. } = layout;
    let mut rows = Rows { width, ..Rows::default() };
    for record in block.records(Some(separator)) {
        let (mut count, mut filled, mut problem) = (0, 0, None);
        each_cell(record.text, separator, |raw| {
            count += 1;
            let slot = match raw {
                Raw::Quoted(text) if text.contains('"') => rows.make(&text.replace("\"\"", "\"")),
                Raw::Bare(text) => Slot::within(&block.text, text),
                Raw::Quoted(text) if trim(text).is_empty() => Slot::Empty,
                Raw::Quoted(text) => Slot::within(&block.text, text),
                Raw::Malformed(text) => {
                    problem = Some(format!("cell {count} goes on after its closing quote"));
                    Slot::within(&block.text, text)
                }
            };
            if !matches!(slot, Slot::Empty) {
                filled = count;
            }
            if count <= width {
                rows.slots.push(slot);
            }
        });
        let is_ragged = count < least_width || count > padded_width || filled > width;
        rows.end_row(record.line, problem.or_else(|| is_ragged.then(|| ragged(count, layout))));
    }
    Rows { source: block.text, ..rows }
}

#[cold]
fn ragged(count: usize, Layout { separator, width, .. }: Layout) -> String {
    let cells = if count == 1 { "cell" } else { "cells" };
    let advice = match separator {
        b',' if count > width => "; quote a cell that holds a comma",
        _ => "",
    };
    format!("it has {count} {cells}, but the header has {width}{advice}")
}
