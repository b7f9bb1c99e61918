//! The records below a header that are no rows: blank ones, comments and remarks.
//!
//! To pass over an empty row moves every later row up, so that is noted. Records are judged in
//! order, before their chunk goes to another thread, and the notes do not depend on where it is cut.

use std::mem::take;

use super::delimited::{Layout, is_spaced, split};
use super::header::extent;
use super::lines::{Block, Lines, Record};
use super::number::{is_number, starts_like_number};

/// The most rows that a note lists.
const MAX_LISTED: usize = 5;

#[derive(Default)]
pub(super) struct Skipped {
    /// Empty rows with rows before and after them.
    inside: Tally,
    /// Empty rows since the last row.
    trailing: Tally,
    remarks: Tally,
    has_rows: bool,
}

#[derive(Default)]
struct Tally {
    count: u64,
    first: Vec<u64>,
}

enum Kind {
    Row,
    Blank,
    Comment,
    /// A sentence that a blank line sets off from the rows, as in the legend below an export.
    Remark,
}

impl Skipped {
    /// The next block of `lines`, without the records that are no rows.
    pub fn take(
        &mut self,
        lines: &mut Lines,
        count: usize,
        layout: Layout,
    ) -> Result<Option<Block>, String> {
        lines.take(count, Some(layout.separator), |record| self.is_row(record, layout))
    }

    #[inline]
    fn is_row(&mut self, record: Record<'_>, layout: Layout) -> bool {
        let is_set_off = self.trailing.count > 0;
        if !is_set_off && is_plain_row(record.text, layout) {
            self.has_rows = true;
            return true;
        }
        match kind(record.text, layout) {
            Kind::Blank if self.has_rows => self.trailing.add(record.line),
            Kind::Blank | Kind::Comment => {}
            Kind::Remark if is_set_off => self.remarks.add(record.line),
            Kind::Row | Kind::Remark => {
                let Tally { count, first } = take(&mut self.trailing);
                self.inside.count += count;
                self.inside.first.extend(first);
                self.inside.first.truncate(MAX_LISTED);
                self.has_rows = true;
                return true;
            }
        }
        false
    }

    pub fn take_notes(&mut self) -> impl Iterator<Item = String> + use<> {
        let empty = take(&mut self.inside).note("empty and passed over, so later rows move up");
        empty.into_iter().chain(take(&mut self.remarks).note("text beside the table, passed over"))
    }
}

/// Whether the first bytes already show a row, as they nearly always do.
#[inline]
fn is_plain_row(record: &str, layout: Layout) -> bool {
    let is_lead = |&byte: &u8| {
        matches!(byte, b' ' | b'"') || (byte == layout.separator && layout.margin.is_none())
    };
    let first = record.bytes().find(|byte| !is_lead(byte));
    layout.margin.unwrap_or(0) == 0
        && first.is_some_and(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+'))
}

fn kind(record: &str, Layout { separator, width, padded_width, margin, .. }: Layout) -> Kind {
    let mut cells = split(record, separator);
    if let Some(margin) = margin {
        cells.truncate(margin + width);
        cells.drain(..margin.min(cells.len()));
    }
    let filled = extent(&cells);
    if filled == 0 {
        // A lone `""` is how a table of one column writes a missing value.
        return if width == 1 && record == "\"\"" { Kind::Row } else { Kind::Blank };
    }
    let is_ragged = !(width..=padded_width).contains(&cells.len()) || filled > width;
    let is_odd = filled == 1 || (is_ragged && margin.is_none());
    if !is_odd && !is_spaced(separator) {
        return Kind::Row;
    }
    let start = if margin.is_some() { &cells[0] } else { record };
    let lead = if is_spaced(separator) { record.trim_start() } else { &cells[0] };
    let is_sentence = lead.contains(": ") || lead.split_whitespace().nth(2).is_some();
    let has_values = match is_spaced(separator) {
        true => 2 * cells.iter().filter(|cell| is_number(cell)).count() >= cells.len(),
        false => cells.iter().any(|cell| is_number(cell)),
    };
    if start.starts_with("# ") || start == "```" {
        Kind::Comment
    } else if is_odd && is_sentence && !has_values && !starts_like_number(lead) && width > 1 {
        Kind::Remark
    } else {
        Kind::Row
    }
}

impl Tally {
    fn add(&mut self, line: u64) {
        self.count += 1;
        self.first.extend((self.first.len() < MAX_LISTED).then_some(line));
    }

    fn note(self, what: &str) -> Option<String> {
        let lines: Vec<_> = self.first.iter().map(u64::to_string).collect();
        Some(match (self.count - lines.len() as u64, lines.split_last()?) {
            (0, (only, [])) => format!("row {only} is {what}"),
            (0, (last, before)) => format!("rows {} and {last} are {what}", before.join(", ")),
            (more, _) => format!("rows {} and {more} more are {what}", lines.join(", ")),
        })
    }
}
