//! A quick pass over tokens that needs no grammar: it collects comments, measures nesting before
//! anything recurses, and finds where to resume after an error.

use std::ops::Range;

use crate::MAX_DEPTH;

/// The most characters in a name, which every message and output row about it repeats.
pub(crate) const MAX_NAME_LENGTH: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Str,
    Comment,
    Punctuation,
    /// A character that starts no token, or a string without its closing quote.
    Stray,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn starts_declaration(&self) -> bool {
        matches!(
            self.text,
            "#[" | "assert"
                | "base"
                | "const"
                | "dag"
                | "dim"
                | "figure"
                | "import"
                | "include"
                | "index"
                | "layer"
                | "node"
                | "param"
                | "plot"
                | "pub"
                | "type"
                | "unit"
        )
    }

    pub fn is_reserved(&self) -> bool {
        self.kind == Kind::Word
            && (self.starts_declaration()
                || matches!(
                    self.text,
                    "as" | "else" | "false" | "for" | "if" | "match" | "table" | "true"
                ))
    }
}

/// The tokens from a byte offset onwards, comments included.
pub fn tokens(text: &str, mut at: usize) -> impl Iterator<Item = Token<'_>> {
    let bytes = text.as_bytes();
    let run = move |mut at: usize, continues: fn(u8) -> bool| {
        while at < bytes.len() && continues(bytes[at]) {
            at += 1;
        }
        at
    };
    std::iter::from_fn(move || {
        let start = run(at, |byte| matches!(byte, b' ' | b'\t' | b'\r' | b'\n'));
        let (kind, end) = match &bytes[start..] {
            [] => return None,
            [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => {
                (Kind::Word, run(start, |byte| byte.is_ascii_alphanumeric() || byte == b'_'))
            }
            // `°C` and `°F`.
            [0xC2, 0xB0, b'C' | b'F', ..] => (Kind::Word, start + 3),
            [b'0'..=b'9', ..] => {
                let digits = |at| run(at, |byte| byte.is_ascii_digit() || byte == b'_');
                let mut end = digits(start);
                if let [b'.', b'0'..=b'9', ..] = bytes[end..] {
                    end = digits(end + 1);
                }
                if let [b'e' | b'E', b'0'..=b'9', ..]
                | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] = bytes[end..]
                {
                    end = digits(end + 2);
                }
                (Kind::Number, end)
            }
            [b'/', b'/', ..] => (Kind::Comment, run(start, |byte| !matches!(byte, b'\n' | b'\r'))),
            [b'"', ..] => {
                let end = run(start + 1, |byte| byte != b'"' && byte != b'\n');
                if bytes.get(end) == Some(&b'"') {
                    (Kind::Str, end + 1)
                } else {
                    (Kind::Stray, end)
                }
            }
            [b'+', b'/', b'-', ..] => (Kind::Punctuation, start + 3),
            [b'=' | b'!' | b'<' | b'>' | b'~', b'=', ..]
            | [b'-' | b'=', b'>', ..]
            | [b'&', b'&', ..]
            | [b'|', b'|', ..]
            | [b':', b':', ..]
            | [b'#', b'[', ..] => (Kind::Punctuation, start + 2),
            [byte, ..] if b"()[]{}<>+-*/%^!=,;:.@#|".contains(byte) => {
                (Kind::Punctuation, start + 1)
            }
            _ => (Kind::Stray, text.ceil_char_boundary(start + 1)),
        };
        at = end;
        Some(Token { kind, text: &text[start..end], start })
    })
}

/// The tokens from a byte offset onwards, without comments.
pub fn code_tokens(text: &str, at: usize) -> impl Iterator<Item = Token<'_>> {
    tokens(text, at).filter(|token| token.kind != Kind::Comment)
}

#[derive(Default)]
pub(crate) struct Survey {
    pub comments: Vec<Range<usize>>,
    pub depth: usize,
    /// The token that passes the limit on nesting. The survey stops there.
    pub too_deep: Option<Range<usize>>,
    /// The start of the first name that is longer than [`MAX_NAME_LENGTH`].
    pub long_name: Option<Range<usize>>,
}

/// The constructs without brackets that are open within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Level {
    /// The depth of everything outside, and of the bracket itself.
    outer: usize,
    /// Prefix operators, powers and postfixes of the current operand.
    operators: usize,
    /// Keywords that await their `{`.
    heads: usize,
    untils: usize,
    /// Each `<` that may open generic arguments.
    angles: usize,
    in_lambda_names: bool,
}

pub(crate) fn survey(text: &str, start: usize) -> Survey {
    let mut survey = Survey::default();
    let mut outer: Vec<Level> = Vec::new();
    let mut level = Level::default();
    let (mut after_operand, mut previous) = (false, "");
    let depth = |l: &Level| l.outer + l.operators + l.heads + l.untils + l.angles;
    for token in tokens(text, start) {
        match token.text {
            _ if token.kind == Kind::Comment => {
                survey.comments.push(token.range());
                continue;
            }
            word if token.kind == Kind::Word && word.len() > MAX_NAME_LENGTH => {
                survey.long_name.get_or_insert(token.start..token.start + 1);
            }
            "(" | "[" | "{" | "#[" => {
                if token.text == "{" {
                    level.angles = 0;
                    level.heads = level.heads.saturating_sub(usize::from(after_operand));
                }
                outer.push(level);
                level = Level { outer: depth(&level) + 1, ..Level::default() };
                if let ("[", true, Some(enclosing)) = (token.text, after_operand, outer.last_mut())
                {
                    enclosing.operators += 1;
                }
            }
            ")" | "]" | "}" => level = outer.pop().unwrap_or_default(),
            ";" => level = Level { outer: level.outer, ..Level::default() },
            "if" | "match" | "for" | "table" => level.heads += 1,
            // The branches of an `else if` lie side by side.
            "else" => (level.operators, level.angles) = (0, 0),
            "-" | "!" if !after_operand => level.operators += 1,
            "^" | "." | "::" | "#" => level.operators += 1,
            "|" => {
                level.untils += usize::from(previous == "until" && !level.in_lambda_names);
                level.in_lambda_names = !level.in_lambda_names;
            }
            "," if !level.in_lambda_names && level.heads == 0 && level.angles == 0 => {
                (level.operators, level.untils) = (0, 0);
            }
            "<" => (level.operators, level.angles) = (0, level.angles + 1),
            ">" => (level.operators, level.angles) = (0, level.angles.saturating_sub(1)),
            "," | "+" | "-" | "*" | "/" => level.operators = 0,
            "@" => level.angles = 0,
            _ if token.kind == Kind::Punctuation => (level.operators, level.angles) = (0, 0),
            _ => {}
        }
        after_operand = match token.kind {
            Kind::Word => !matches!(token.text, "if" | "else" | "match"),
            Kind::Punctuation => matches!(token.text, ")" | "]" | "}"),
            Kind::Number | Kind::Str | Kind::Comment | Kind::Stray => true,
        };
        previous = token.text;
        survey.depth = survey.depth.max(depth(&level));
        if survey.depth > MAX_DEPTH {
            survey.too_deep = Some(token.range());
            break;
        }
    }
    survey
}

/// Where the next declaration starts, given that the one at `start` has an error at `error`.
///
/// A declaration's first word counts if it is outside all brackets and follows a `;`, a `}` or a
/// line break, or if it is in the first column, since the error may be a bracket left open.
pub(crate) fn resume(text: &str, start: usize, error: usize) -> Option<usize> {
    let mut open = 0usize;
    let mut tokens = code_tokens(text, start);
    let mut previous = tokens.next()?;
    open += usize::from(matches!(previous.text, "(" | "[" | "{" | "#["));
    for token in tokens {
        if token.start >= error && token.starts_declaration() && previous.text != "," {
            let gap = &text[previous.range().end..token.start];
            let separated = matches!(previous.text, ";" | "}") || gap.contains('\n');
            if gap.ends_with('\n') || (open == 0 && separated) {
                return Some(token.start);
            }
        }
        match token.text {
            "(" | "[" | "{" | "#[" => open += 1,
            ")" | "]" | "}" => open = open.saturating_sub(1),
            _ => {}
        }
        previous = token;
    }
    None
}
