//! The evidence from which the checker infers a file's dialect.
//!
//! Only what syntax alone decides is marked. Function and unit names are no evidence, and a bare
//! index name used as a type, or an unmarked import of a dimension, needs resolved names.

use crate::Span;

/// Which generation of the language settles text that both accept with different results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    /// Release alpha.9.
    Base,
    /// Releases alpha.25 and alpha.35.
    Later,
}

impl Dialect {
    /// The dialect that is called `base` or `later`.
    pub fn from_name(name: &str) -> Option<Dialect> {
        [Dialect::Base, Dialect::Later].into_iter().find(|dialect| dialect.name() == name)
    }

    /// `base` or `later`.
    pub fn name(self) -> &'static str {
        match self {
            Dialect::Base => "base",
            Dialect::Later => "later",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub kind: MarkKind,
    /// The form in users' words, such as "a `Fin` axis".
    pub what: &'static str,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MarkKind {
    /// A spelling of the later dialect, other than its punctuation.
    Later,
    /// The punctuation of release alpha.35: `::`, `#` and marked bindings.
    Punctuation,
    /// A base form that both later generations refuse.
    BaseOnly,
    /// `pub` in a multi-declaration, which needs the later dialect but is no sign of it.
    PubInMulti,
}
