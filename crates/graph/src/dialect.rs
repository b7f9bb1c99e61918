//! The dialect of each file, and what depends on it.
//!
//! Every spelling is parsed in every dialect. The dialect of a file decides which [`Rule`]s apply
//! to it, and how the checker reads the few texts that both dialects accept with different results.
//! That of the entry file also selects the [`Presentation`].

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
    /// The exponent of a dimensionless base need not be constant.
    RuntimeExponent,
    /// A whole literal exponent is an exact ratio too, as a written fraction always is.
    ExactPowers,
    /// `to_int` fails on a number that is not whole.
    ExactToInt,
    /// An expression that fails with either type of `count` gets the errors of the Int.
    IntCounts,
    IndexedFields,
    DatetimeBounds,
    /// A multi-declaration may be `pub`.
    PublicSlots,
    /// Each `include` of a file makes its own instance.
    SeparateInstances,
    /// An `import` runs nothing of its file.
    InertImports,
    /// A negative tolerance is an evaluation error.
    NegativeToleranceFails,
    /// So is a product, quotient or power that underflows to zero.
    UnderflowFails,
}

/// How results are listed and written. The default is that of the base dialect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Presentation {
    /// The members of an instance go by qualified names, and its selections stand for them.
    pub qualifies_members: bool,
    /// Output leaves out [`Graph::internals`](crate::Graph::internals) unless it is asked for them.
    pub hides_internals: bool,
    /// A display unit follows its value wherever that is passed on unchanged.
    pub follows_units: bool,
    /// It does so through a computed subscript of a table too.
    pub follows_table_units: bool,
    /// A sized axis is called `Fin(3)`.
    pub names_fin_axes: bool,
    /// Numbers have seven significant digits, not six decimals.
    pub significant_digits: bool,
    /// Names are written `tank::depth` and `Tank#Aft`, not with dots.
    pub punctuates_names: bool,
    /// JSON says whether the model is complete even when it is.
    pub tells_progress: bool,
}

impl Dialects {
    /// Whether `rule` applies to the text at `span`.
    pub fn follows(&self, rule: Rule, span: Span) -> bool {
        self.of(span) == Dialect::Later && (rule != Rule::UnderflowFails || self.punctuation)
    }

    /// The dialect of the text at `span`.
    pub fn of(&self, span: Span) -> Dialect {
        self.choice(span).unwrap_or(self.inferred())
    }

    pub fn presentation(&self) -> Presentation {
        let later = self.entry.unwrap_or(self.inferred()) == Dialect::Later;
        let punctuated = later && self.punctuation;
        Presentation {
            qualifies_members: later,
            hides_internals: later,
            follows_units: later,
            follows_table_units: punctuated,
            names_fin_axes: later,
            significant_digits: punctuated,
            punctuates_names: punctuated,
            tells_progress: punctuated,
        }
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
