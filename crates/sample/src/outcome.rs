//! The result of a run. It does not depend on the engine, its lanes, the threads or the CPU.

use std::fmt;

use crate::Regions;

/// Everything a run found. `outputs` and `assertions` are in the order of the plan.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The samples evaluated: all of them, unless the run was `cancelled` or met its tolerance.
    pub samples: u64,
    pub cancelled: bool,
    /// Whether the result is within the tolerance, if there was one.
    pub converged: Option<bool>,
    /// For each input, the probability of its law that lies outside its bounds.
    pub removed: Vec<f64>,
    pub outputs: Vec<OutputSummary>,
    /// One for each output.
    pub presentations: Vec<Presentation>,
    pub assertions: Vec<AssertionSummary>,
    /// Ordered by first sample, then by node.
    pub errors: Vec<ErrorSummary>,
    /// The samples in which a node failed or an assertion did not hold.
    pub bad_samples: u64,
    /// One for each output, or none if it was not asked for.
    pub sensitivity: Vec<Sensitivity>,
    /// Where the failures lie, if details were asked for.
    pub regions: Option<Regions>,
}

/// The figures of one output.
#[derive(Clone, Debug, PartialEq)]
pub enum OutputSummary {
    /// No sample gave the output a value.
    Empty,
    Number(NumberSummary),
    /// The number of samples in each category.
    Frequencies(Vec<u64>),
}

/// The figures of a float, `Int` or `Bool` output.
#[derive(Clone, Debug, PartialEq)]
pub struct NumberSummary {
    /// The samples in which the output had a value; at least 1.
    pub count: u64,
    pub mean: f64,
    /// The standard deviation with `count - 1` degrees of freedom; 0 for a single value.
    pub sd: f64,
    /// The standard error of `mean`: from `sd` for random samples, and from the scatter of the
    /// replicates for other designs.
    pub mean_error: f64,
    /// The 95 % interval of `mean`, which reaches further on the side of a long tail. It is `None`
    /// for a single value.
    pub mean_interval: Option<[f64; 2]>,
    pub min: Extreme,
    pub max: Extreme,
    /// One for each probability in the options. That of `p` is the least sampled value with at
    /// least a share `p` of the samples at or below it, as closely as the bins show.
    pub quantiles: Vec<f64>,
    /// The standard error of each of `quantiles`, from the values at neighbouring ranks and the
    /// width of its bin. It takes the samples as independent, and so errs on the large side for a stratified design.
    pub quantile_errors: Vec<f64>,
    /// The shortest interval that holds the share of the values given as `coverage`.
    pub shortest: Option<[f64; 2]>,
    pub histogram: Option<Histogram>,
    /// Its shape, if details were asked for.
    pub profile: Option<Box<Profile>>,
}

/// What it takes to show an output's figures well.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Presentation {
    /// The rough errors of the ends of the shortest interval.
    pub shortest_errors: [f64; 2],
    /// A histogram of the decimal logarithms, for positive values that span decades.
    pub decades: Option<Histogram>,
}

/// The shape of an output's distribution, for charts.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    /// At most 60 bars.
    pub histogram: Histogram,
    /// The quantiles at 201 evenly spaced probabilities from 0 to 1.
    pub curve: Vec<f64>,
}

/// An extreme value and the first sample that has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extreme {
    pub value: f64,
    pub sample: u64,
}

/// Bars of equal width from `low` to `high`, for display. Far values may lie outside.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<u64>,
}

/// How much of one output's variance each factor explains.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensitivity {
    /// The base samples in which all evaluations gave the output a value.
    pub count: u64,
    /// The other base samples. If there are any, the indices describe only what remains.
    pub left_out: u64,
    /// One for each factor.
    pub indices: Result<Vec<SobolIndex>, NoIndices>,
}

/// The Sobol indices of one factor, with 95 % intervals. Estimates are not held to 0..1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SobolIndex {
    pub first: f64,
    pub total: f64,
    pub first_interval: [f64; 2],
    pub total_interval: [f64; 2],
}

/// Why an output has no Sobol indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NoIndices {
    Constant,
    Category,
    TooFewSamples,
    Overflow,
}

impl fmt::Display for NoIndices {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Constant => "the output is constant, so it has no variance to share out",
            Self::Category => "a label or constructor has no variance",
            Self::TooFewSamples => "too few base samples gave a value in all their evaluations for the indices to be unbiased",
            Self::Overflow => "the output's values span too many orders of magnitude",
        })
    }
}

/// How often an assertion did not hold.
#[derive(Clone, Debug, PartialEq)]
pub struct AssertionSummary {
    /// The samples in which the assertion could be evaluated.
    pub count: u64,
    pub failed: u64,
    /// `failed / count`, or 0 if `count` is 0.
    pub fail_rate: f64,
    /// The two-sided 95 % Clopper-Pearson interval of the rate.
    pub interval: [f64; 2],
    pub first_sample: Option<u64>,
}

/// How often a node failed for one cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ErrorSummary {
    pub node: u32,
    pub cause: u64,
    pub count: u64,
    pub first_sample: u64,
}
