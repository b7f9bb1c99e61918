//! Cuts arriving text into whole records.
//!
//! A record ends at LF, CRLF or CR. Given a separator, a cell that starts with a quote may hold line
//! breaks; without one, a record is a line.

use memchr::{memchr, memchr2_iter, memchr3};

use super::decoder::{Decoder, Next};

/// The longest record. It also bounds what a quote that is never closed can swallow.
const MAX_RECORD_BYTES: usize = 8 << 20;
const AHEAD_BYTES: usize = 1 << 18;

pub(super) struct Lines {
    decoder: Decoder,
    text: String,
    /// Where the next record starts in `text`.
    start: usize,
    /// The line of that record.
    line: u64,
    /// The text so far ended in a CR that has been taken, so an LF may still belong to it.
    is_after_return: bool,
    has_ended: bool,
}

/// Whole records, with their line breaks.
pub(super) struct Block {
    pub text: String,
    line: u64,
    /// The lines of the records that are no rows, in order.
    passed: Vec<u64>,
}

/// One record, without its line break.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub text: &'a str,
    pub line: u64,
}

/// The whole records at the start of a text.
#[derive(Clone)]
pub(super) struct Records<'a> {
    rest: &'a str,
    line: u64,
    separator: Option<u8>,
}

impl Lines {
    pub fn new(mut decoder: Decoder) -> Result<Lines, String> {
        decoder.start()?;
        let text = String::new();
        Ok(Lines { decoder, text, start: 0, line: 1, is_after_return: false, has_ended: false })
    }

    /// The records that have arrived. They stay to be taken.
    pub fn arrived(&self, separator: Option<u8>) -> Records<'_> {
        Records { rest: &self.text[self.start..], line: self.line, separator }
    }

    /// Waits until a record has arrived. False at the end.
    pub fn wait(&mut self, separator: Option<u8>) -> Result<bool, String> {
        while self.arrived(separator).next().is_none() {
            let (line, pending) = (self.line, self.text.len() - self.start);
            if self.has_ended && pending == 0 {
                return Ok(false);
            } else if self.has_ended {
                return Err(format!("row {line}: a quote is never closed"));
            } else if pending > MAX_RECORD_BYTES {
                return Err(format!("row {line} is longer than 8 MiB, or a quote is never closed"));
            }
            self.read().map_err(|cause| format!("row {line}: {cause}"))?;
        }
        Ok(true)
    }

    /// Waits until a line has arrived after the next one. An error comes up when its row is reached.
    pub fn wait_for_second(&mut self) {
        while self.arrived(None).nth(1).is_none()
            && !self.has_ended
            && self.text.len() - self.start <= MAX_RECORD_BYTES
            && self.read().is_ok()
        {}
    }

    /// For a file, where reading never waits: lets its first rows arrive, a last one without a line
    /// break among them. An error comes up again when its row is reached.
    pub fn read_ahead(&mut self) {
        while !self.has_ended && self.text.len() < AHEAD_BYTES && self.read().is_ok() {}
    }

    fn read(&mut self) -> Result<(), String> {
        self.text.drain(..self.start);
        self.start = 0;
        match self.decoder.more(&mut self.text) {
            Next::More => {}
            Next::End => {
                self.has_ended = true;
                let is_open = !self.text.is_empty() && !self.text.ends_with(['\n', '\r']);
                self.text.extend(is_open.then_some('\n'));
            }
            Next::Invalid(cause) => return Err(cause),
        }
        if std::mem::take(&mut self.is_after_return) && self.text.starts_with('\n') {
            self.start = 1;
        }
        Ok(())
    }

    /// Passes over up to `count` records that have arrived.
    pub fn skip(&mut self, count: usize, separator: Option<u8>) {
        self.advance(count, separator, |_| {});
    }

    /// Shows up to `count` records to `visit`, passes over them and gives their text.
    fn advance(
        &mut self,
        count: usize,
        separator: Option<u8>,
        visit: impl FnMut(Record<'_>),
    ) -> &str {
        let mut records = self.arrived(separator);
        records.by_ref().take(count).for_each(visit);
        let (start, end, line) = (self.start, self.text.len() - records.rest.len(), records.line);
        (self.start, self.line) = (end, line);
        self.is_after_return |= start < end && end == self.text.len() && self.text.ends_with('\r');
        &self.text[start..end]
    }

    /// At least one record and at most `count`, of which the block shows those that `is_row`
    /// accepts. `None` at the end.
    pub fn take(
        &mut self,
        count: usize,
        separator: Option<u8>,
        mut is_row: impl FnMut(Record<'_>) -> bool,
    ) -> Result<Option<Block>, String> {
        if !self.wait(separator)? {
            return Ok(None);
        }
        let (line, mut passed) = (self.line, Vec::new());
        let text = self.advance(count, separator, |record| {
            passed.extend((!is_row(record)).then_some(record.line));
        });
        Ok(Some(Block { text: text.into(), line, passed }))
    }
}

impl Block {
    pub fn records(&self, separator: Option<u8>) -> impl Iterator<Item = Record<'_>> {
        let records = Records { rest: &self.text, line: self.line, separator };
        records.filter(|record| self.passed.binary_search(&record.line).is_err())
    }
}

impl<'a> Iterator for Records<'a> {
    type Item = Record<'a>;

    #[inline]
    fn next(&mut self) -> Option<Record<'a>> {
        let bytes = self.rest.as_bytes();
        let (mut end, mut lines) = (0, 1);
        loop {
            end += memchr3(b'\n', b'\r', b'"', &bytes[end..])?;
            if bytes[end] != b'"' {
                break;
            }
            let is_opening = self.separator.is_some_and(|separator| {
                let before = bytes[..end].iter().rfind(|&&byte| byte != b' ');
                before.is_none_or(|&byte| byte == separator)
            });
            end += 1;
            if is_opening {
                let inside = &bytes[end..end + closing_quote(&bytes[end..])?];
                let breaks = memchr2_iter(b'\n', b'\r', inside);
                lines += breaks.filter(|&at| !inside[at..].starts_with(b"\r\n")).count() as u64;
                end += inside.len() + 1;
            }
        }
        let record = Record { text: &self.rest[..end], line: self.line };
        self.rest = &self.rest[end + 1 + usize::from(bytes[end..].starts_with(b"\r\n"))..];
        self.line += lines;
        Some(record)
    }
}

/// The position of the first quote that is not doubled.
pub(super) fn closing_quote(bytes: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr(b'"', &bytes[at..])?;
        if bytes.get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        at += 2;
    }
}
