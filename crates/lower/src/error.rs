//! Why a checked graph cannot be lowered, and the limits behind those reasons.

use crate::Origin;

/// The most elements, and the most words, in one value.
pub(crate) const MAX_VALUE_WORDS: u64 = 1 << 27;
/// The most words in a program's arrays, and separately in its inputs and in its outputs.
pub(crate) const MAX_PROGRAM_WORDS: u64 = 1 << 28;
/// The most leaves in one type.
pub(crate) const MAX_LEAVES: usize = 1 << 16;
/// The most steps on the paths to the leaves of all types together.
pub(crate) const MAX_STEPS: usize = 8_000_000;
/// The most axes and unions around one leaf, and the most bounds evaluated inside one another.
pub(crate) const MAX_DEPTH: usize = 128;

/// The most passes that the loops of one evaluation may make.
pub(crate) const MAX_PASSES: u64 = 100_000_000_000;
/// The most leaves in the values of all expressions together, apart from the first of each.
pub(crate) const MAX_HANDLED_LEAVES: usize = 4_000_000;

/// The most numbers that one search solves for. Each of its steps inverts a dense matrix.
pub(crate) const MAX_UNKNOWNS: u32 = 1000;

/// A [`Problem`] and its place. The caller finds the span in the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}")]
pub struct Error {
    pub origin: Origin,
    pub problem: Problem,
}

/// What stops a declaration from being lowered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Problem {
    #[error("a value holds more than {MAX_VALUE_WORDS} numbers")]
    ValueTooLarge,
    #[error("the model's values hold more than {MAX_PROGRAM_WORDS} numbers")]
    ProgramTooLarge,
    #[error("a type has more than {MAX_LEAVES} fields, counting nested ones")]
    TooManyLeaves,
    #[error("the model's expressions handle more than {MAX_HANDLED_LEAVES} fields of records")]
    TooManyHandledLeaves,
    #[error("the model's types have more than {MAX_STEPS} fields, counting each once per level")]
    TypesTooLarge,
    #[error("the model's loops would make more than {MAX_PASSES} passes")]
    TooManyPasses,
    #[error("the `root` nodes of one cycle have more than {MAX_UNKNOWNS} elements")]
    TooManyUnknowns,
    #[error("a type is nested more than {MAX_DEPTH} levels deep")]
    TypeTooDeep,
    #[error(
        "the bound of a field depends on itself, or on others more than {MAX_DEPTH} levels deep"
    )]
    CircularBound,
    /// A required param is needed, and is not an input in every word.
    #[error("a required param has no value")]
    MissingValue,
    /// An input is not a param, is listed twice, or names a word past the end of the value.
    #[error("an input must name words of a param, and each param once")]
    InvalidInput,
}

pub(crate) type Result<T> = std::result::Result<T, Problem>;
