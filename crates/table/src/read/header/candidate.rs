//! The ways to read a line as a header.
//!
//! Any title is words with spaces between them. So a line is split at spaces only if no separator
//! shows a param in it, and the row below has a cell for each word.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::{MAX_HEADINGS, Row, Search, extent, filled, has_number};
use crate::read::delimited::{GAPS, SPACES, is_spaced, split};
use crate::read::lines::Records;
use crate::read::number::{is_number, starts_like_number};
use crate::read::units::is_familiar;

/// A row that may be the header.
pub(super) struct Candidate {
    /// That of the rows below.
    pub separator: u8,
    pub cells: Vec<String>,
    /// The cells that name a param: their positions, and the params'.
    pub named: Vec<(usize, usize)>,
    pub is_comment: bool,
}

impl Search<'_> {
    /// The best reading of a record, whose `text` may depend on the separator.
    pub(super) fn candidate<'t>(
        &self,
        text: impl Fn(u8) -> &'t str,
        below: Records<'_>,
    ) -> Candidate {
        let separated = self.separated(&text);
        if !separated.named.is_empty() {
            return separated;
        }
        let spaced = self.spaced(text(b',')).filter_map(|reading| reading.above(below.clone()));
        spaced.max_by_key(|reading| reading.named.len()).unwrap_or(separated)
    }

    /// Whether only the next line can tell if this one is a header or a title.
    pub(super) fn needs_row_below(&self, line: &str) -> bool {
        self.spaced(line).any(|reading| !reading.named.is_empty())
            && !self.spaced(line).any(|reading| reading.is_all_params())
            && self.separated(|_| line).named.is_empty()
    }

    fn separated<'t>(&self, text: impl Fn(u8) -> &'t str) -> Candidate {
        let readings = self.separators.iter().rev().flat_map(|&separator| {
            let text = text(separator);
            let reading =
                |text, is_comment| self.reading(split(text, separator), separator, is_comment);
            // NumPy writes its header as a comment. A mark without a space may be part of a heading.
            match (text.strip_prefix("# "), text.strip_prefix('#')) {
                (Some(comment), _) => vec![reading(comment, true)],
                (None, Some(comment)) => vec![reading(comment, true), reading(text, false)],
                (None, None) => vec![reading(text, false)],
            }
        });
        let best = readings.max_by_key(|reading| (reading.named.len(), reading.cells.len()));
        best.expect("there is a separator")
    }

    /// The readings of a line as several words, none of them a number.
    fn spaced(&self, line: &str) -> impl Iterator<Item = Candidate> {
        let comment = uncommented(line);
        let separators: &[u8] = if self.separators.len() > 1 { &[GAPS, SPACES] } else { &[] };
        separators.iter().filter_map(move |&separator| {
            let mut cells: Row<'_> = Vec::new();
            for word in words(comment.unwrap_or(line), separator) {
                match cells.last_mut() {
                    Some(name) if word.starts_with(['[', '(']) => {
                        name.to_mut().extend([" ", &word])
                    }
                    _ => cells.push(word),
                }
            }
            let is_separated = |cell: &Cow<'_, str>| {
                cell.split(['[', '(']).next().is_some_and(|name| name.contains([',', ';', '|']))
            };
            (cells.len() > 1 && !has_number(&cells) && !cells.iter().any(is_separated))
                .then(|| self.reading(cells, separator, comment.is_some()))
        })
    }

    fn reading(&self, cells: Row<'_>, separator: u8, is_comment: bool) -> Candidate {
        let cells: Vec<_> = cells.into_iter().map(Cow::into_owned).collect();
        let named = cells.iter().enumerate();
        let named =
            named.filter_map(|(column, cell)| Some((column, self.names.param(cell, column)?)));
        Candidate { separator, named: named.collect(), cells, is_comment }
    }
}

impl Candidate {
    /// These words as the header of the first row of numbers, if that has a cell for each.
    fn above(self, below: Records<'_>) -> Option<Candidate> {
        let lines = below.take(2 * MAX_HEADINGS).map(|record| record.text);
        let mut lines = lines.filter(|line| uncommented(line).is_none());
        let Some(line) = lines.find(|line| has_number(&split(line, SPACES))) else {
            return self.is_all_params().then_some(self);
        };
        let separator = [SPACES, GAPS].into_iter().find(|&separator| {
            let row = split(line, separator);
            // In `share %` above `81 %`, the second word is no column.
            let is_unit = |(heading, cell): (&String, &Cow<'_, str>)| {
                is_familiar(heading) && is_familiar(cell) && !is_number(cell)
            };
            row.len() == self.cells.len() && !self.cells.iter().zip(&row).skip(1).any(is_unit)
        })?;
        Some(Candidate { separator, ..self })
    }

    fn is_all_params(&self) -> bool {
        self.named.len() == self.cells.len()
    }

    pub fn params(&self) -> usize {
        self.named.iter().map(|pair| pair.1).collect::<FxHashSet<_>>().len()
    }

    pub fn extent(&self) -> usize {
        extent(&self.cells)
    }

    pub fn is_alone(&self) -> bool {
        filled(&self.cells) == 1
    }

    pub fn has_number(&self) -> bool {
        has_number(&self.cells)
    }

    /// Whether it looks more like a title, a comment or a setting than like a header.
    pub fn is_weak(&self) -> bool {
        self.is_comment || self.is_alone() || self.has_number() || is_spaced(self.separator)
    }

    /// Whether a row has a number or a date below one of its params.
    pub fn has_value_in(&self, row: &Row<'_>) -> bool {
        self.named.iter().any(|pair| row.get(pair.0).is_some_and(|cell| starts_like_number(cell)))
    }
}

/// A line without the mark that makes it a comment, if it has one.
pub(super) fn uncommented(line: &str) -> Option<&str> {
    line.strip_prefix('#').or(line.strip_prefix("% "))
}

/// The words of a line. What lies between brackets is one.
pub(super) fn words(line: &str, separator: u8) -> Row<'_> {
    let (mut words, mut depth): (Row<'_>, usize) = (Vec::new(), 0);
    for word in split(line, separator) {
        let is_inside = depth > 0;
        depth += word.matches(['[', '(']).count();
        depth = depth.saturating_sub(word.matches([']', ')']).count());
        match words.last_mut() {
            Some(last) if is_inside => last.to_mut().extend([" ", &word]),
            _ => words.push(word),
        }
    }
    words
}
