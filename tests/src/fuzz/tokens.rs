//! The rough structure that models, TOML, JSON and tables share: tokens, and groups of them.

use std::ops::Range;

/// Tokens of one class can often stand in for one another.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Number,
    LowerWord,
    UpperWord,
    /// A word after `@`.
    Reference,
    Operator,
    Other,
}

/// Every token but spaces.
pub fn tokens(text: &[u8]) -> Vec<(Class, Range<usize>)> {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii();
    let is_operator = |byte: u8| b"+-*/^%<>=!&|~".contains(&byte);
    let (mut found, mut start) = (Vec::new(), 0);
    while let Some(&first) = text.get(start) {
        let class = match first {
            b'0'..=b'9' => Class::Number,
            b'A'..=b'Z' => Class::UpperWord,
            b'@' => Class::Reference,
            _ if is_word(first) => Class::LowerWord,
            _ if is_operator(first) => Class::Operator,
            _ => Class::Other,
        };
        let goes_on = |at: &usize| match (class, text[*at]) {
            (Class::Number, b'.') => text.get(at + 1).is_some_and(u8::is_ascii_digit),
            (Class::Number, b'-') => text[at - 1] == b'e',
            (Class::Operator, byte) => is_operator(byte),
            (Class::Other, _) => false,
            (_, byte) => is_word(byte),
        };
        let end = start + 1 + (start + 1..text.len()).take_while(goes_on).count();
        if !first.is_ascii_whitespace() {
            found.push((class, start..end));
        }
        start = end;
    }
    found
}

/// Each pair of brackets, each item between separators, and what follows each `=` or `:` in one.
/// They come with the byte that marks their kind.
pub fn subtrees(text: &[u8]) -> Vec<(u8, Range<usize>)> {
    struct Level {
        open: usize,
        item: usize,
        value: Option<usize>,
    }
    let mut found = Vec::new();
    let mut levels = vec![Level { open: 0, item: 0, value: None }];
    for (at, &byte) in text.iter().enumerate() {
        let is_nested = levels.len() > 1;
        let level = levels.last_mut().expect("the outermost level stays");
        match byte {
            b'(' | b'[' | b'{' => levels.push(Level { open: at, item: at + 1, value: None }),
            b'=' | b':' if level.value.is_none() => level.value = Some(at + 1),
            b',' | b';' | b')' | b']' | b'}' => {
                found.extend(level.value.take().map(|start| (b'=', start..at)));
                found.push(match byte {
                    b';' => (b';', level.item..at + 1),
                    _ => (b',', level.item..at),
                });
                level.item = at + 1;
                if is_nested && !matches!(byte, b',' | b';') {
                    found.push((byte, level.open..at + 1));
                    levels.pop();
                }
            }
            _ => {}
        }
    }
    let mut start = 0;
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        found.push((b'\n', start..start + line.len()));
        start += line.len();
    }
    found
}
