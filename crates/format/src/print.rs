//! Chooses the line breaks, and puts the comments back between the tokens.
//!
//! A group stays on one line if it fits there with what follows it up to the next possible break.
//! Widths come from running totals, so each choice takes constant time.

use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::source::Document;

const WIDTH: usize = 100;
const INDENT: usize = 4;
/// Deeper lines are not indented further, so the output stays proportional to the input.
const MAX_LEVEL: usize = 20;
/// The most spaces that are spent to bring a comment in line with its neighbours.
const MAX_COMMENT_PADDING: usize = 24;

pub enum Op {
    Token(usize),
    /// Tokens and what lies between them, as written.
    Verbatim(Range<usize>),
    Spaces(usize),
    /// A line break if the innermost group is broken, and otherwise this many spaces.
    Break(usize),
    Newline,
    Indent,
    Dedent,
    Open(Group),
    Close,
}

#[derive(Clone, Copy)]
pub struct Group {
    pub kind: Kind,
    /// The position of its [`Op::Close`].
    pub close: usize,
    /// Whether it holds a comment or a newline, and so cannot be one line.
    pub is_forced: bool,
}

/// All but `Plain` are a value after `=` or the like, which may move to an indented line.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Plain,
    /// Moves unless it fits.
    Formula,
    /// Moves if that keeps it on one line, and otherwise opens its bracket where it is.
    Bracketed,
    /// Opens its bracket where it is.
    Block,
}

pub fn print(source: &Document, ops: &[Op]) -> String {
    let (offsets, stops) = measure(source, ops);
    let mut page =
        Page { source, lines: vec![Line::default()], level: 0, spaces: 0, newline: true };
    // For each open group, whether it is broken, and the level to return to.
    let mut groups: Vec<(bool, usize)> = Vec::new();
    let mut next_token = 0;
    for (at, op) in ops.iter().enumerate() {
        match op {
            Op::Token(token) => {
                page.token(*token, source.token(*token));
                next_token = token + 1;
            }
            Op::Verbatim(tokens) => {
                let text = source.slice(tokens.clone()).replace("\r\n", "\n");
                page.token(tokens.start, &text.replace('\r', "\n"));
                next_token = tokens.end;
            }
            Op::Break(_) if groups.last().is_some_and(|group| group.0) => page.newline = true,
            Op::Spaces(count) | Op::Break(count) => page.spaces += count,
            Op::Newline => (page.newline, page.spaces) = (true, 0),
            Op::Indent => page.level += 1,
            Op::Dedent => page.level -= 1,
            Op::Open(group) => {
                let width_to = |end: usize| offsets[stops[end]] - offsets[at];
                let fits = |column| !group.is_forced && column + width_to(group.close) <= WIDTH;
                let column = page.column(next_token);
                if group.kind == Kind::Plain {
                    groups.push((!fits(column), page.level));
                    continue;
                }
                let opens_here = column + 1 + width_to(at) <= WIDTH;
                let stays = match group.kind {
                    _ if source.follows_comment(next_token) => false,
                    _ if fits(column + 1) => true,
                    Kind::Plain | Kind::Formula => false,
                    Kind::Bracketed => opens_here && !fits(margin(page.level + 1)),
                    Kind::Block => opens_here,
                };
                groups.push((false, page.level));
                if stays {
                    page.spaces += 1;
                } else {
                    (page.newline, page.level) = (true, page.level + 1);
                }
            }
            Op::Close => page.level = groups.pop().map_or(0, |group| group.1),
        }
    }
    page.finish()
}

/// For each operation, its column if all were one line, and the next place where a line may end.
fn measure(source: &Document, ops: &[Op]) -> (Vec<usize>, Vec<usize>) {
    let mut offsets = vec![0; ops.len() + 1];
    for (at, op) in ops.iter().enumerate() {
        offsets[at + 1] = offsets[at] + op.width(source);
    }
    let mut stops = vec![ops.len(); ops.len()];
    for at in (1..ops.len()).rev() {
        let may_end = match &ops[at] {
            Op::Break(_) | Op::Newline => true,
            Op::Token(token) => source.follows_comment(*token),
            Op::Open(group) => group.kind != Kind::Plain,
            Op::Verbatim(_) | Op::Spaces(_) | Op::Indent | Op::Dedent | Op::Close => false,
        };
        stops[at - 1] = if may_end { at } else { stops[at] };
    }
    (offsets, stops)
}

impl Op {
    /// The columns that it takes where nothing is broken.
    pub fn width(&self, source: &Document) -> usize {
        match self {
            Op::Token(token) => source.token(*token).width(),
            Op::Spaces(count) | Op::Break(count) => *count,
            Op::Open(group) => usize::from(group.kind != Kind::Plain),
            Op::Verbatim(_) | Op::Newline | Op::Indent | Op::Dedent | Op::Close => 0,
        }
    }
}

fn margin(level: usize) -> usize {
    level.min(MAX_LEVEL) * INDENT
}

#[derive(Default)]
struct Line<'a> {
    code: String,
    width: usize,
    comment: Option<&'a str>,
}

/// The output. White space is held back until a token follows, so no line ends in any.
struct Page<'a> {
    source: &'a Document<'a>,
    /// Never empty.
    lines: Vec<Line<'a>>,
    level: usize,
    spaces: usize,
    newline: bool,
}

impl<'a> Page<'a> {
    /// Where `token` would start if it came now.
    fn column(&self, token: usize) -> usize {
        if self.newline {
            margin(self.level)
        } else if self.source.follows_comment(token) {
            margin(self.level + 1)
        } else {
            self.lines[self.lines.len() - 1].width + self.spaces
        }
    }

    fn line(&mut self) -> &mut Line<'a> {
        self.lines.last_mut().expect("a page has a line")
    }

    fn token(&mut self, token: usize, text: &str) {
        if self.newline || self.source.follows_comment(token) {
            self.break_before(token);
        }
        let spaces = std::mem::take(&mut self.spaces);
        self.write(spaces, text);
    }

    /// Writes the comments and blank lines before a token, and starts its line.
    fn break_before(&mut self, token: usize) {
        let (comments, breaks) = self.source.comments(token);
        let closes = matches!(self.source.token(token), ")" | "]" | "}");
        let mut opens = token == 0 || matches!(self.source.token(token - 1), "(" | "[" | "{");
        let inner = self.level + usize::from(closes || !self.newline);
        for comment in comments {
            if comment.breaks == 0 && token > 0 {
                self.line().comment = Some(comment.text);
            } else {
                self.start_line(comment.breaks > 1 && !opens);
                self.write(margin(inner), comment.text);
                opens = false;
            }
        }
        if token < self.source.token_count() {
            self.start_line(breaks > 1 && !opens && !closes);
            let padding = if self.newline { self.spaces } else { 0 };
            self.spaces = padding + margin(if closes { self.level } else { inner });
        }
        self.newline = false;
    }

    fn start_line(&mut self, after_blank: bool) {
        if !self.line().code.is_empty() {
            self.lines.extend((0..=usize::from(after_blank)).map(|_| Line::default()));
        }
    }

    fn write(&mut self, spaces: usize, text: &str) {
        let line = self.line();
        line.code.extend(std::iter::repeat_n(' ', spaces));
        line.code.push_str(text);
        line.width = match text.rsplit_once('\n') {
            Some((_, last)) => last.width(),
            None => line.width + spaces + text.width(),
        };
    }

    /// Joins the lines. Comments at the ends of neighbouring lines start in one column.
    fn finish(mut self) -> String {
        self.newline = true;
        self.break_before(self.source.token_count());
        self.lines.pop_if(|line| line.code.is_empty());
        let neighbours = |a: &Line, b: &Line| {
            a.comment.is_some() && b.comment.is_some() && !b.code.contains('\n')
        };
        let mut text = String::new();
        for run in self.lines.chunk_by(neighbours) {
            let widest = run.iter().map(|line| line.width).max().unwrap_or(0);
            let is_even = run.iter().all(|line| widest - line.width <= MAX_COMMENT_PADDING);
            for line in run {
                text.push_str(&line.code);
                if let Some(comment) = line.comment {
                    let padding = if is_even { widest - line.width } else { 0 };
                    text.extend(std::iter::repeat_n(' ', padding + 1));
                    text.push_str(comment);
                }
                text.push('\n');
            }
        }
        text
    }
}
