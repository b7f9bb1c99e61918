//! Why the inputs of a plan cannot be drawn.

use std::fmt;

use super::copula::MAX_CORRELATED;
use super::joe_kuo::DIMENSIONS;

/// A fault in the slots, the correlations or the choice of design.
#[derive(Clone, Debug, PartialEq)]
pub enum DesignError {
    SharedSlot { input: String },
    UnknownInput { position: usize },
    SelfCorrelation { input: String },
    RepeatedPair { inputs: [String; 2] },
    CorrelationRange { inputs: [String; 2], rho: f64 },
    Impossible { inputs: Vec<String> },
    TooManyCorrelated { input: String, size: usize },
    SobolDimensions { inputs: usize, needed: usize },
    OutsideHypercube { sample: u64, samples: u64 },
}

impl fmt::Display for DesignError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::SharedSlot { input } => write!(f, "`{input}` has the slot of another input"),
            Self::UnknownInput { position } => {
                write!(f, "a correlation names input {position}, which the plan lacks")
            }
            Self::SelfCorrelation { input } => {
                write!(f, "`{input}` cannot be correlated with itself")
            }
            Self::RepeatedPair { inputs: [a, b] } => {
                write!(f, "the correlation of `{a}` and `{b}` is given twice")
            }
            Self::CorrelationRange { inputs: [a, b], rho } => {
                write!(f, "the correlation of `{a}` and `{b}` must be from -1 to 1, not {rho}")
            }
            Self::Impossible { inputs } => {
                write!(f, "the correlations among ")?;
                for (i, input) in inputs.iter().enumerate() {
                    let comma = if i + 1 == inputs.len() { " and " } else { ", " };
                    write!(f, "{}`{input}`", if i == 0 { "" } else { comma })?;
                }
                write!(
                    f,
                    " are impossible together: their matrix is not positive semidefinite (a pair \
                     that is not given has correlation 0)"
                )
            }
            Self::TooManyCorrelated { input, size } => write!(
                f,
                "correlations link `{input}` into a set of {size} inputs; the limit is \
                 {MAX_CORRELATED}"
            ),
            Self::SobolDimensions { inputs, needed } => write!(
                f,
                "Sobol points have at most {DIMENSIONS} dimensions, but {inputs} varying inputs \
                 need {needed}{}; use the method `lhs` or `random`",
                if needed > inputs { " for a sensitivity study" } else { "" }
            ),
            Self::OutsideHypercube { sample, samples } => write!(
                f,
                "a Latin hypercube of {samples} samples has no sample {sample}: they count from 0, \
                 and their values depend on the number of samples"
            ),
        }
    }
}

impl From<DesignError> for crate::Error {
    fn from(error: DesignError) -> Self {
        Self::Design(error.to_string())
    }
}
