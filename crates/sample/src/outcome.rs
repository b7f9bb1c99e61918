//! The result of a run. It does not depend on the engine, its lanes, the threads or the CPU.

/// Everything a run found. `outputs` and `assertions` are in the order of the plan.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    /// The samples evaluated: always the first ones, and all of them unless `cancelled`.
    pub samples: u64,
    pub cancelled: bool,
    pub outputs: Vec<OutputSummary>,
    pub assertions: Vec<AssertionSummary>,
    /// Ordered by first sample, then by node.
    pub errors: Vec<ErrorSummary>,
    /// The samples in which a node failed or an assertion did not hold.
    pub bad_samples: u64,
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
    /// The standard error of `mean`.
    pub mean_error: f64,
    pub min: Extreme,
    pub max: Extreme,
    /// One for each probability in the options. That of `p` is the least sampled value with at
    /// least a share `p` of the samples at or below it, to 0.1 % of the output's spread.
    pub quantiles: Vec<f64>,
    pub histogram: Option<Histogram>,
}

/// An extreme value and the first sample that has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extreme {
    pub value: f64,
    pub sample: u64,
}

/// Bars of equal width from `low` to `high`, for display.
#[derive(Clone, Debug, PartialEq)]
pub struct Histogram {
    pub low: f64,
    pub high: f64,
    pub counts: Vec<u64>,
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
