//! The name of a value or of a part of one: `tank.level`, `flow[Day]`, `m[A][#2]`.

use std::fmt;

/// A name in the one spelling that output uses. Names are built and taken apart only here.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Path(String);

impl Path {
    /// A name as a user wrote it: `m[A, B]` is another way to write `m[A][B]`.
    pub fn parse(name: &str) -> Path {
        Path(name.trim().replace(", ", "][").replace(',', "]["))
    }

    /// A name that is spelt as output spells it.
    pub fn new(name: impl Into<String>) -> Path {
        Path(name.into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn push_field(&mut self, field: &str) {
        self.0.extend([".", field]);
    }

    pub fn push_key(&mut self, key: &str) {
        self.0.extend(["[", key, "]"]);
    }

    /// Goes back to when its text had this `length`.
    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// `name`, then the names of the values that it is a part of.
    pub fn prefixes(name: &str) -> impl Iterator<Item = &str> {
        // A point between brackets belongs to a number.
        let mut in_key = false;
        let ends = name.char_indices().rev().filter(move |&(_, letter)| {
            in_key = letter == ']' || in_key && letter != '[';
            letter == '[' || letter == '.' && !in_key
        });
        std::iter::once(name).chain(ends.map(|(end, _)| &name[..end]))
    }

    /// Where each key of `name` lies, without its brackets.
    pub fn keys(name: &str) -> impl Iterator<Item = std::ops::Range<usize>> {
        name.match_indices('[').filter_map(|(at, _)| Some(at + 1..at + name[at..].find(']')?))
    }

    /// Whether `name` is this value or a part of it.
    pub fn holds(&self, name: &str) -> bool {
        Path::prefixes(name).any(|prefix| prefix == self.0)
    }

    /// The fields of `name` alone: `.tank.level` for `[Day].tank[#2].level`.
    pub fn without_keys(name: &str) -> String {
        name.split('[').map(|piece| piece.split_once(']').map_or(piece, |(_, rest)| rest)).collect()
    }

    /// One spelling for `m[Row.A, 2]` and `m[A][#2]`.
    pub fn loose(name: &str) -> String {
        let pieces = name.split(['[', ',']).enumerate().map(|(position, piece)| {
            let key = piece.trim().trim_start_matches('#');
            let end = key.find(']').unwrap_or(key.len());
            let is_label = position > 0 && key.starts_with(char::is_alphabetic);
            let start = key[..end].find('.').filter(|_| is_label).map_or(0, |dot| dot + 1);
            key[start..].replace(']', "")
        });
        pieces.collect::<Vec<_>>().join("[")
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
