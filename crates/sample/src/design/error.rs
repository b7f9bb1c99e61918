//! Why the inputs of a plan cannot be drawn.

use super::copula::MAX_CORRELATED;
use super::joe_kuo::DIMENSIONS;

/// A fault in the slots, the correlations or the choice of design.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DesignError {
    #[error("`{input}` has the slot of another input")]
    SharedSlot { input: String },
    #[error("a correlation names input {position}, which the plan lacks")]
    UnknownInput { position: usize },
    #[error("`{input}` cannot be correlated with itself")]
    SelfCorrelation { input: String },
    #[error("`{input}` is drawn with `rows: joint`, which a correlation would break apart")]
    CorrelatedRow { input: String },
    #[error("the correlation of `{}` and `{}` is given twice", .inputs[0], .inputs[1])]
    RepeatedPair { inputs: [String; 2] },
    #[error("the correlation of `{}` and `{}` must be from -1 to 1, not {rho}", .inputs[0], .inputs[1])]
    CorrelationRange { inputs: [String; 2], rho: f64 },
    #[error(
        "the correlations among {} are impossible together: their matrix is not positive \
         semidefinite (a pair that is not given has correlation 0)",
        listed(.inputs)
    )]
    Impossible { inputs: Vec<String> },
    #[error(
        "correlations link `{input}` into a set of {size} inputs; the limit is {MAX_CORRELATED}"
    )]
    TooManyCorrelated { input: String, size: usize },
    #[error(
        "Sobol points have at most {DIMENSIONS} dimensions, but {inputs} varying inputs need \
         {needed}{}; use the method `lhs` or `random`",
        if needed > inputs { " for a sensitivity study" } else { "" }
    )]
    SobolDimensions { inputs: usize, needed: usize },
    #[error(
        "a Latin hypercube of {samples} samples has no sample {sample}: they count from 0, \
         and their values depend on the number of samples"
    )]
    OutsideHypercube { sample: u64, samples: u64 },
}

fn listed(inputs: &[String]) -> String {
    let (last, others) = inputs.split_last().expect("an impossible set has several inputs");
    format!("`{}` and `{last}`", others.join("`, `"))
}

impl From<DesignError> for crate::Error {
    fn from(error: DesignError) -> Self {
        Self::Design(error.to_string())
    }
}
