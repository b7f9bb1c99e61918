//! The three generations of the language, and how each spells the same thing.

use super::Generator;

#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    Base,
    Later,
    Punctuated,
}

impl Generator {
    pub(super) fn is_later(&self) -> bool {
        self.spelling != Spelling::Base
    }

    pub(super) fn is_punctuated(&self) -> bool {
        self.spelling == Spelling::Punctuated
    }

    /// Whether to write a later form here, which a base program never does.
    pub(super) fn later(&mut self, percent: u32) -> bool {
        self.is_later() && self.chance(percent)
    }

    /// A member of a module, an instance or a call. `member` may be a list in braces.
    pub(super) fn member(&self, owner: &str, member: &str) -> String {
        format!("{owner}{}{member}", if self.is_punctuated() { "::" } else { "." })
    }

    pub(super) fn qualified_label(&self, index: &str, label: &str) -> String {
        format!("{index}{}{label}", if self.is_punctuated() { '#' } else { '.' })
    }

    /// The binding of an index, a dimension or a type. `keyword` is that of its declaration.
    pub(super) fn item_binding(&self, keyword: &str, name: &str, value: &str) -> String {
        let marker = if self.is_punctuated() { format!("{keyword} ") } else { String::new() };
        format!("{marker}{name}: {value}")
    }

    /// The first line of a file. Later programs mix in base forms, so they must state their dialect.
    pub(super) fn dialect_comment(&mut self) -> &'static str {
        if self.is_later() { "// dialect: later\n" } else { self.pick(&["", "// dialect: base\n"]) }
    }
}
