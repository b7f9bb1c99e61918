//! The dialect of each file, and the rules that depend on it.

use gcl_syntax::ast::Mark;
use gcl_syntax::{FileId, Span};
use rustc_hash::FxHashMap;

pub use gcl_syntax::ast::Dialect;

/// The dialects of a program's files. Text from outside the files goes by the entry file's.
#[derive(Clone, Debug, Default)]
pub struct Dialects {
    /// The dialect that each file's comment, or else the option, names.
    pub chosen: FxHashMap<FileId, Option<Dialect>>,
    pub entry: Option<Dialect>,
    /// The program's first later spelling.
    pub later: Option<Mark>,
    /// The program's first form that both later generations refuse.
    pub base: Option<Mark>,
    /// Whether the program has the punctuation of release alpha.35.
    pub punctuation: bool,
}

/// A rule of the later dialect, which the base one lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rule {
    /// A negative tolerance is an evaluation error.
    NegativeToleranceFails,
    /// So is a product, quotient or power that underflows to zero.
    UnderflowFails,
}

impl Dialects {
    /// Whether `rule` applies to the text at `span`.
    pub fn follows(&self, rule: Rule, span: Span) -> bool {
        self.is_later(span) && (rule != Rule::UnderflowFails || self.punctuation)
    }

    pub fn is_later(&self, span: Span) -> bool {
        self.choice(span).unwrap_or(self.inferred()) == Dialect::Later
    }

    pub fn presents_later(&self) -> bool {
        self.entry.unwrap_or(self.inferred()) == Dialect::Later
    }

    pub fn presents_l35(&self) -> bool {
        self.punctuation && self.presents_later()
    }

    /// What to append to an evaluation error that only the later dialect raises at `span`.
    pub fn error_note(&self, span: Span) -> &'static str {
        match self.choice(span) {
            Some(_) => "",
            None => " (the later dialect was inferred; `// dialect: base` selects the other)",
        }
    }

    /// The dialect of the text at `span`, unless it is only inferred.
    pub fn choice(&self, span: Span) -> Option<Dialect> {
        self.chosen.get(&span.file).copied().unwrap_or(self.entry)
    }

    fn inferred(&self) -> Dialect {
        if self.later.is_some() && self.base.is_none() { Dialect::Later } else { Dialect::Base }
    }
}
