//! Between byte offsets and the protocol's lines and columns.
//!
//! A line ends at `\n`, `\r\n` or `\r`. A position past the end of its line or of the text means
//! that end, and one inside a character means its start.

use std::ops::Range;

use lsp_types::Position;

/// What a column counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16,
}

/// A text with the start of each line.
pub struct Lines {
    text: String,
    starts: Vec<usize>,
    encoding: Encoding,
    /// The end of each character that has more bytes than columns, and the surplus up to there. So
    /// a very long line costs no more than a short one.
    wide: Vec<(usize, usize)>,
}

impl Lines {
    pub fn new(text: String, encoding: Encoding) -> Lines {
        let bytes = text.as_bytes();
        let ends = text.match_indices(['\n', '\r']).map(|(at, _)| at);
        let ends = ends.filter(|&at| !bytes[at..].starts_with(b"\r\n"));
        let starts = std::iter::once(0).chain(ends.map(|at| at + 1)).collect();
        let (mut surplus, mut wide) = (0, Vec::new());
        if encoding == Encoding::Utf16 && !text.is_ascii() {
            for (at, character) in text.char_indices().filter(|(_, it)| !it.is_ascii()) {
                surplus += character.len_utf8() - character.len_utf16();
                wide.push((at + character.len_utf8(), surplus));
            }
        }
        Lines { text, starts, encoding, wide }
    }

    /// The columns before `offset`, as if the text were one line.
    fn units(&self, offset: usize) -> usize {
        offset
            - self.wide[..self.wide.partition_point(|it| it.0 <= offset)]
                .last()
                .map_or(0, |it| it.1)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.starts.get(position.line as usize) else { return self.text.len() };
        let (line, column) = (self.line(position.line as usize), position.character as usize);
        let units = self.units(start).saturating_add(column);
        let passed = &self.wide[..self.wide.partition_point(|it| it.0 - it.1 <= units)];
        start + line.floor_char_boundary(units + passed.last().map_or(0, |it| it.1) - start)
    }

    pub fn position(&self, offset: usize) -> Position {
        let number = self.starts.partition_point(|&start| start <= offset) - 1;
        let line = self.line(number);
        let start = self.starts[number];
        let column =
            self.units(start + line.floor_char_boundary(offset - start)) - self.units(start);
        Position::new(number as u32, column as u32)
    }

    pub fn range(&self, bytes: &Range<usize>) -> lsp_types::Range {
        lsp_types::Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    /// The text with `new` in place of `range`, or of everything.
    pub fn edited(&self, range: Option<lsp_types::Range>, new: String) -> Lines {
        let Some(range) = range else { return Lines::new(new, self.encoding) };
        let (a, b) = (self.offset(range.start), self.offset(range.end));
        Lines::new([&self.text[..a.min(b)], &new, &self.text[a.max(b)..]].concat(), self.encoding)
    }

    fn line(&self, number: usize) -> &str {
        let end = self.starts.get(number + 1).copied().unwrap_or(self.text.len());
        self.text[self.starts[number]..end].trim_end_matches(['\n', '\r'])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "é🚀x\r\nb\rc\n";

    #[test]
    fn columns_count_in_the_agreed_encoding() {
        for (encoding, column) in [(Encoding::Utf16, 3), (Encoding::Utf8, 6)] {
            let lines = Lines::new(TEXT.into(), encoding);
            for (offset, line, column) in [(6, 0, column), (9, 1, 0), (12, 2, 1), (13, 3, 0)] {
                assert_eq!(lines.position(offset), Position::new(line, column));
                assert_eq!(lines.offset(Position::new(line, column)), offset);
            }
        }
    }

    #[test]
    fn positions_outside_the_text_are_clamped() {
        for (encoding, inside) in [(Encoding::Utf16, 2), (Encoding::Utf8, 4)] {
            let lines = Lines::new(TEXT.into(), encoding);
            assert_eq!(lines.offset(Position::new(0, inside)), 2);
            assert_eq!(lines.offset(Position::new(0, u32::MAX)), 7);
            assert_eq!(lines.offset(Position::new(9, 0)), TEXT.len());
            assert_eq!(lines.position(8), lines.position(7));
            assert_eq!(lines.position(99), Position::new(3, 0));
        }
    }
}
