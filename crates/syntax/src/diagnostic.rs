//! The one form in which every phase reports a problem.
//!
//! A rendered diagnostic is short whatever the source looks like: only a bounded window around
//! each label reaches the renderer.

use std::borrow::Cow;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use crate::parse::start_of;
use crate::{Code, FileId, Sources, Span};

/// Lines longer than this many bytes are shown as a window around the label.
const LONG_LINE: usize = 400;
/// Bytes kept on each side of a label in a long line, and of the label itself.
const WINDOW: usize = 40;
/// The most bytes of source that one excerpt covers.
const LONG_EXCERPT: usize = 2000;
const MAX_LABELS: usize = 12;
const LONG_MESSAGE: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub message: String,
    /// The places concerned, the main one first. A label's text may be empty.
    pub labels: Vec<(Span, String)>,
    pub help: Option<String>,
    /// The text to put in the place of a span, if that is certainly what was meant.
    pub fix: Option<(Span, &'static str)>,
}

impl Diagnostic {
    pub fn error(code: Code, message: impl Into<String>) -> Diagnostic {
        let message = message.into();
        Diagnostic {
            code,
            severity: Severity::Error,
            message,
            labels: Vec::new(),
            help: None,
            fix: None,
        }
    }

    pub fn warning(code: Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(code, message) }
    }

    #[must_use]
    pub fn with_label(mut self, span: Span, text: impl Into<String>) -> Diagnostic {
        self.labels.push((span, text.into()));
        self
    }

    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    /// Mends it by writing `text` at `offset` in the file of its main place.
    #[must_use]
    pub fn with_insertion(mut self, offset: usize, text: &'static str) -> Diagnostic {
        self.fix = self.span().map(|span| (Span::new(span.file, offset..offset), text));
        self
    }

    /// The main place concerned.
    pub fn span(&self) -> Option<Span> {
        self.labels.first().map(|(span, _)| *span)
    }

    /// The code, message, excerpts and hint, without a final newline.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut title = level.primary_title(shorten(&self.message, LONG_MESSAGE));
        if self.code != Code::Uncoded {
            title = title.id(format!("graphcal::{}", self.code.as_str()));
        }
        let mut group = Group::with_title(title);
        for excerpt in self.excerpts(sources) {
            let name = visible(sources.name(excerpt.file));
            let text = &sources.text(excerpt.file)[excerpt.range.clone()];
            let (line, column) =
                sources.line_column(Span::new(excerpt.file, excerpt.range.clone()));
            let mut snippet = Snippet::source(text).line_start(line);
            if column == 1 {
                snippet = snippet.path(name);
            } else {
                // The renderer would count columns from the start of the window.
                let (_, column) = sources.line_column(self.labels[excerpt.labels[0].0].0);
                group = group.element(Origin::path(name).line(line).char_column(column));
            }
            for (number, range) in excerpt.labels {
                let kind =
                    if number == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let label = &self.labels[number].1;
                let label = (!label.is_empty()).then(|| shorten(label, LONG_LINE));
                let range = range.start - excerpt.range.start..range.end - excerpt.range.start;
                snippet = snippet.annotation(kind.span(range).label(label));
            }
            group = group.element(snippet);
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(shorten(help, LONG_MESSAGE)));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }

    /// Groups the labels that lie close together.
    fn excerpts(&self, sources: &Sources) -> Vec<Excerpt> {
        let mut excerpts: Vec<Excerpt> = Vec::new();
        for (number, (span, _)) in self.labels.iter().enumerate().take(MAX_LABELS) {
            let text = sources.text(span.file);
            let (range, marked) = window(text, span.range());
            let near = excerpts.iter_mut().find_map(|excerpt| {
                let both = excerpt.range.start.min(range.start)..excerpt.range.end.max(range.end);
                (excerpt.file == span.file && is_short(&text[both.clone()]))
                    .then_some((excerpt, both))
            });
            match near {
                Some((excerpt, both)) => {
                    excerpt.range = both;
                    excerpt.labels.push((number, marked));
                }
                None => excerpts.push(Excerpt {
                    file: span.file,
                    range,
                    labels: vec![(number, marked)],
                }),
            }
        }
        excerpts
    }
}

impl std::fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.code != Code::Uncoded {
            write!(f, "graphcal::{}: ", self.code.as_str())?;
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

struct Excerpt {
    file: FileId,
    range: Range<usize>,
    /// Each label's position in the diagnostic, and the bytes to underline.
    labels: Vec<(usize, Range<usize>)>,
}

/// The bytes to show for a span, and the part of them to underline.
fn window(text: &str, span: Range<usize>) -> (Range<usize>, Range<usize>) {
    let first = start_of(text);
    let start = text.floor_char_boundary(span.start).max(first);
    let end = text.floor_char_boundary(span.end).max(start);
    // No line this long is shown whole, so its ends need not be found.
    let reach = 2 * LONG_LINE.max(LONG_EXCERPT).max(WINDOW);
    let back = text.floor_char_boundary(start.saturating_sub(reach)).max(first);
    let line_start = text[back..start].rfind('\n').map_or(back, |at| back + at + 1);
    let line_end = |from: usize| {
        let to = text.floor_char_boundary(from + reach);
        text[from..to].find(['\r', '\n']).map_or(to, |at| from + at)
    };
    if is_short(&text[line_start..line_end(end)]) {
        return (line_start..line_end(end), start..end);
    }
    let line_end = line_end(start);
    if line_end - line_start <= LONG_LINE {
        return (line_start..line_end, start..end.min(line_end));
    }
    let end = text.floor_char_boundary(end.min(start + WINDOW).min(line_end));
    let from = text.floor_char_boundary(start.saturating_sub(WINDOW).max(line_start));
    (from..text.floor_char_boundary((end + WINDOW).min(line_end)), start..end)
}

fn is_short(text: &str) -> bool {
    text.len() <= LONG_EXCERPT && text.lines().all(|line| line.len() <= LONG_LINE)
}

/// The text, cut to about `limit` bytes.
pub(crate) fn shorten(text: &str, limit: usize) -> String {
    let rest = if text.len() <= limit { "" } else { "…" };
    format!("{}{rest}", visible(&text[..text.floor_char_boundary(limit)]))
}

/// The text with an escape in place of each character that a terminal would act on, apart from
/// line breaks and tabs.
pub fn visible(text: &str) -> Cow<'_, str> {
    let is_hidden = |letter: char| letter.is_control() && !matches!(letter, '\n' | '\t');
    if !text.contains(is_hidden) {
        return text.into();
    }
    let spelt = |letter: char| match is_hidden(letter) {
        true => letter.escape_debug().to_string(),
        false => letter.to_string(),
    };
    text.chars().map(spelt).collect()
}
