//! Positions in source text, and the store that turns them back into text.

use std::sync::OnceLock;

use cranelift_entity::{PrimaryMap, entity_impl};

/// Identifies one text in [`Sources`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct FileId(u32);
entity_impl!(FileId, "file");

/// A half-open range of bytes in one file. A byte-order mark counts as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The span of a byte range. The parser refuses texts whose offsets exceed 32 bits.
    pub fn new(file: FileId, range: std::ops::Range<usize>) -> Span {
        Span { file, start: range.start as u32, end: range.end as u32 }
    }

    /// The smallest span covering both, or `self` if they lie in different files.
    pub fn to(self, other: Span) -> Span {
        if self.file != other.file {
            return self;
        }
        Span { file: self.file, start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// The name and text of every file, override and law of one compilation.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: PrimaryMap<FileId, File>,
}

#[derive(Clone, Debug)]
struct File {
    name: String,
    text: String,
    /// The offset of each line break, found when the first message needs it.
    breaks: OnceLock<Vec<usize>>,
}

impl Sources {
    pub fn new() -> Sources {
        Sources::default()
    }

    /// Adds a file. A lone CR becomes an LF, so that lines are counted alike and no offset moves.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        let mut text = text.into();
        if text.contains('\r') {
            let runs: Vec<_> = text.split("\r\n").map(|run| run.replace('\r', "\n")).collect();
            text = runs.join("\r\n");
        }
        self.files.push(File { name: name.into(), text, breaks: OnceLock::new() })
    }

    /// The file's name; empty for an id from another store.
    pub fn name(&self, file: FileId) -> &str {
        self.files.get(file).map_or("", |source| &source.name)
    }

    /// The file's text; empty for an id from another store.
    pub fn text(&self, file: FileId) -> &str {
        self.files.get(file).map_or("", |source| &source.text)
    }

    /// The text under a span; empty if the span does not fit its file.
    pub fn slice(&self, span: Span) -> &str {
        self.text(span.file).get(span.range()).unwrap_or("")
    }

    /// The line and the column in characters, both from 1, where a span starts.
    pub fn line_column(&self, span: Span) -> (usize, usize) {
        let Some(File { text, breaks, .. }) = self.files.get(span.file) else { return (1, 1) };
        let breaks = breaks.get_or_init(|| text.match_indices('\n').map(|found| found.0).collect());
        let at = text.floor_char_boundary(span.start as usize);
        let above = &breaks[..breaks.partition_point(|&offset| offset < at)];
        let line = &text[above.last().map_or(0, |offset| offset + 1)..at];
        (above.len() + 1, line.trim_start_matches('\u{feff}').chars().count() + 1)
    }
}
