//! Tells a header from a row that only names a param, above the header that the body belongs to.
//!
//! Exports start with settings, `Elevation,1800`, or with a small table about the site or the
//! channels. Two tables that could each be the body are refused.

use super::candidate::Candidate;
use super::headings::{is_missing, is_unit_or_statistic};
use super::{MAX_HEADINGS, Row, Search, extent, filled, has_number};
use crate::read::SAMPLE_ROWS;
use crate::read::delimited::split;
use crate::read::lines::Records;
use crate::read::number::starts_like_number;

/// How far below a title a header is taken on its own merits, without a body.
const NEAR: usize = 20;

/// A later row with a better claim.
pub(super) struct Rival {
    /// The number of records between the two.
    pub distance: usize,
    /// Whether the earlier row was the header of something.
    pub had_rows: bool,
}

/// What lies between a row and a later one.
#[derive(Default)]
struct Between {
    /// The records that are not blank.
    lines: usize,
    /// Those of them with a value for a param.
    rows: usize,
    ends_blank: bool,
}

impl Search<'_> {
    /// The rival of `found`, which is on `line`, among the records `below` it.
    pub(super) fn rival(
        &self,
        found: &Candidate,
        line: u64,
        mut below: Records<'_>,
    ) -> Result<Option<Rival>, String> {
        let (mut between, is_weak) = (Between::default(), found.is_weak());
        for distance in 0..SAMPLE_ROWS {
            let Some(record) = below.next() else { break };
            let cells = split(record.text, found.separator);
            let is_row = found.has_value_in(&cells);
            let is_near = is_weak && between.rows == 0 && distance < NEAR;
            if filled(&cells) > 0 && (is_near || !is_row) {
                let later = self.candidate(|_| record.text, below.clone());
                let wins = (is_near && is_better(found, &later))
                    || takes_body(found, &later, &between, below.clone()).ok_or_else(|| {
                        let second = record.line;
                        format!("rows {line} and {second} each head a table; keep one of the two")
                    })?;
                if wins {
                    let had_rows = between.rows > 0 || (between.lines > 0 && !is_weak);
                    return Ok(Some(Rival { distance, had_rows }));
                }
            }
            between.lines += usize::from(filled(&cells) > 0);
            between.rows += usize::from(is_row);
            between.ends_blank = filled(&cells) == 0;
        }
        Ok(None)
    }
}

/// Whether `later` is more of a header than a title or a note is.
fn is_better(found: &Candidate, later: &Candidate) -> bool {
    let is_equal = later.params() == found.params() && !found.is_alone() && !later.has_number();
    let is_alike = later.is_comment || !found.is_comment;
    (later.params() > found.params() || is_equal) && !(is_alike && is_units_of(found, later))
}

/// Whether `later` names params only because a unit or a statistic is spelt like one.
fn is_units_of(found: &Candidate, later: &Candidate) -> bool {
    later.extent() <= found.extent()
        && later.params() <= found.params()
        && !found.has_number()
        && later.named.iter().all(|pair| is_unit_or_statistic(&later.cells[pair.0]))
}

/// Whether the body belongs to `later`. `None` if each has a body of its own.
fn takes_body(
    found: &Candidate,
    later: &Candidate,
    between: &Between,
    below: Records<'_>,
) -> Option<bool> {
    let is_heading = !later.has_number()
        && later.cells != found.cells
        && (!later.is_comment || found.is_weak() || later.params() > 1)
        && !later.cells.iter().any(|cell| is_missing(cell));
    let body = if is_heading { body(found, later, below, between.rows + 1) } else { Vec::new() };
    let Some(first) = body.first() else { return Some(false) };
    let is_wider = later.extent() > found.extent();
    if later.named.is_empty() {
        // Without a param to show for it, only a heading above each number counts.
        let mut headings = later.cells.iter().filter(|cell| !cell.is_empty());
        let heads_numbers = filled(&later.cells) > 1
            && first.iter().all(|cell| cell.is_empty() || starts_like_number(cell))
            && !headings.all(|cell| is_unit_or_statistic(cell));
        let is_narrower = later.extent() < found.extent() && body.len() > 1;
        // Two words in a table of two columns may be no more than a bad row.
        let is_certain = is_wider || is_narrower || between.ends_blank || later.extent() > 2;
        return match between.rows {
            _ if !heads_numbers => Some(false),
            0 => Some(is_wider || found.has_number()),
            _ if !is_certain => Some(false),
            rows => (rows == 1 && (is_wider || is_narrower)).then_some(true),
        };
    }
    let (is_as_good, is_longer) = (later.params() >= found.params(), body.len() > between.rows);
    let is_aligned = later.named == found.named && later.extent() == found.extent();
    let is_repeated =
        is_aligned && later.named.iter().all(|pair| later.cells[pair.0] == found.cells[pair.0]);
    match between.rows {
        0 if is_units_of(found, later) || (is_aligned && between.lines == 0) => Some(false),
        0 => Some(found.is_weak() || between.lines > 0 || is_as_good || is_wider),
        _ if is_repeated => Some(false),
        // The same columns in other units are more of the same table, not its true header.
        _ if is_aligned => None,
        1 => (is_as_good || is_longer).then_some(true),
        _ => (is_as_good && is_longer).then_some(true),
    }
}

/// The first rows that fit below `later`, up to `limit`.
fn body<'a>(
    found: &Candidate,
    later: &Candidate,
    below: Records<'a>,
    limit: usize,
) -> Vec<Row<'a>> {
    let is_row = |row: &Row<'_>| {
        let has_its_shape = extent(row) == later.extent() && later.extent() != found.extent();
        later.has_value_in(row) || ((has_its_shape || later.named.is_empty()) && has_number(row))
    };
    let rows = below.take(limit + MAX_HEADINGS).map(|record| split(record.text, later.separator));
    rows.filter(is_row).take_while(|row| extent(row) <= later.extent()).take(limit).collect()
}
