//! Takes words, numbers and strings from the front of one line of text.

use std::str::FromStr;

use crate::Ty;

/// A failure gives its cause, and the parser adds the line.
pub type Outcome<T = ()> = Result<T, String>;

/// Tables are indexed by the numbers in names, so this bounds the memory that a short text takes.
const MAX_NUMBER: u32 = 1 << 22;

/// What is left of a line.
pub struct Line<'a>(pub &'a str);

impl<'a> Line<'a> {
    pub fn is_empty(&self) -> bool {
        self.0.trim_start().is_empty()
    }

    pub fn starts_with(&self, text: &str) -> bool {
        self.0.trim_start().starts_with(text)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.0.trim_start().strip_prefix(text).map(|rest| self.0 = rest).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Outcome {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> String {
        match self.0.split_whitespace().next() {
            Some(found) => format!("expected {what}, found `{found}`"),
            None => format!("expected {what}, found the end of the line"),
        }
    }

    /// Takes a name or a number, if `read` accepts it.
    pub fn word<T>(&mut self, what: &str, read: impl FnOnce(&str) -> Option<T>) -> Outcome<T> {
        let rest = self.0.trim_start();
        let is_end = |&(at, c): &(usize, char)| {
            !(c.is_ascii_alphanumeric() || matches!(c, '.' | '-')) || rest[at..].starts_with("..")
        };
        let end = rest.char_indices().find(is_end).map_or(rest.len(), |(at, _)| at);
        let found = read(&rest[..end]).ok_or_else(|| self.expected(what))?;
        self.0 = &rest[end..];
        Ok(found)
    }

    pub fn integer<T: FromStr>(&mut self) -> Outcome<T> {
        self.word("a whole number", |word| word.parse().ok())
    }

    /// The number in a name such as `v3`.
    pub fn numbered(&mut self, prefix: &str) -> Outcome<u32> {
        let what = format!("`{prefix}N`");
        let number = self.word(&what, |word| word.strip_prefix(prefix)?.parse().ok())?;
        if number > MAX_NUMBER {
            return Err(format!("{number} is above the limit of {MAX_NUMBER}"));
        }
        Ok(number)
    }

    pub fn ty(&mut self) -> Outcome<Ty> {
        let mut types = [Ty::F64, Ty::I64, Ty::Bool].into_iter();
        self.word("a type", |word| types.find(|ty| ty.to_string() == word))
    }

    /// A constant, whose spelling gives its type.
    pub fn literal(&mut self) -> Outcome<(Ty, u64)> {
        self.word("a value", |word| match word {
            "true" | "false" => Some((Ty::Bool, u64::from(word == "true"))),
            _ if word.contains(['.', 'e']) => {
                word.parse().ok().filter(|x: &f64| x.is_finite()).map(|x| (Ty::F64, x.to_bits()))
            }
            _ => word.parse().ok().map(|n: i64| (Ty::I64, n as u64)),
        })
    }

    pub fn literal_of(&mut self, expected: Ty) -> Outcome<u64> {
        match self.literal()? {
            (ty, word) if ty == expected => Ok(word),
            (ty, _) => Err(format!("expected a constant of {expected}, found one of {ty}")),
        }
    }

    /// One or more items, with commas between them.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Outcome<T>) -> Outcome<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A string in quotes, with Rust's escapes.
    pub fn string(&mut self) -> Outcome<String> {
        self.expect("\"")?;
        let (mut text, mut chars) = (String::new(), self.0.chars());
        loop {
            text.push(match chars.next().ok_or("the string is not closed")? {
                '"' => break,
                '\\' => escape(&mut chars).ok_or("the string has an unknown escape")?,
                c => c,
            });
        }
        self.0 = chars.as_str();
        Ok(text)
    }
}

fn escape(chars: &mut std::str::Chars<'_>) -> Option<char> {
    Some(match chars.next()? {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        '0' => '\0',
        'u' => {
            let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
            *chars = rest.chars();
            char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
        }
        c @ ('"' | '\\') => c,
        _ => return None,
    })
}
