//! The result of sampling. All numbers are in SI.

use std::time::Duration;

use gcl_sample::{AssertionSummary, Method, NumberSummary, Sensitivity};

use crate::{Clock, Correlate, Details, Engine, Unit};

/// What a run of samples found. Only `engine` and the times depend on how it was run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampleReport {
    /// How many samples were evaluated.
    pub samples: u64,
    /// The seed of the draws.
    pub seed: u64,
    /// How the samples were spread.
    pub method: Method,
    /// The version of this library that drew the samples.
    pub version: String,
    /// SHA-256 of the model's files, its overrides and the measured data of its laws, in hex.
    pub model_hash: String,
    /// Whether the run was stopped before its last sample.
    pub partial: bool,
    /// The tolerance that was asked for.
    pub tolerance: Option<f64>,
    /// Whether it was met.
    pub converged: Option<bool>,
    /// The engine that ran.
    pub engine: Engine,
    /// The params, elements and fields that were drawn.
    pub varied: Vec<String>,
    /// The law of each of them.
    pub inputs: Vec<InputReport>,
    /// Their correlations.
    pub correlations: Vec<Correlate>,
    /// The params, elements and fields that kept their value.
    pub fixed: Vec<String>,
    /// What to know of how the inputs hang together, such as that columns of one file were drawn
    /// independently.
    pub notes: Vec<String>,
    /// The probabilities of each output's quantiles.
    pub quantiles: Vec<f64>,
    /// The probability of each output's shortest coverage interval.
    pub coverage: Option<f64>,
    /// One for each leaf of each output.
    pub outputs: Vec<OutputReport>,
    /// One for each of `outputs`, or none if it was not asked for.
    pub sensitivity: Vec<SensitivityReport>,
    /// One for each assertion.
    pub assertions: Vec<AssertionReport>,
    /// One for each node and cause, in the order they first occurred.
    pub errors: Vec<ErrorReport>,
    /// The samples in which a node failed or an assertion did not hold.
    pub bad_samples: u64,
    /// The data for charts, if they were asked for.
    pub details: Option<Details>,
    /// The time spent on loading and compiling the model.
    pub compile_time: Duration,
    /// The time spent on sampling.
    pub sample_time: Duration,
    pub(super) replay_command: Option<String>,
}

/// How one number was drawn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct InputReport {
    /// Such as `isp`, `flow[Day]` or `tank.level`.
    pub name: String,
    /// Its law, as written.
    pub law: String,
    /// The probability that the law has outside the param's bounds.
    pub removed: f64,
}

/// The Sobol indices of one leaf of an output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SensitivityReport {
    /// The name of the leaf.
    pub output: String,
    /// The name of each factor: a param, or correlated params joined by `+`.
    pub factors: Vec<String>,
    /// The indices, in the order of `factors`.
    pub summary: Sensitivity,
}

/// The figures of one leaf of an output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OutputReport {
    /// Such as `propellant`, `flow[Day]` or `tank.level`.
    pub name: String,
    /// Its units.
    pub unit: Unit,
    /// Its figures.
    pub figures: Figures,
    #[doc(hidden)]
    pub presentation: gcl_sample::Presentation,
}

/// The distribution of one leaf.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Figures {
    /// No sample gave it a value.
    Empty,
    /// Of a quantity.
    Real(NumberSummary),
    /// Of an `Int`, or of a `Bool` as 0 or 1.
    Whole(NumberSummary),
    /// Of a datetime, in seconds since 1970 on its own scale: see [`Clock::at`].
    Dates(NumberSummary, Clock),
    /// The number of samples with each label or constructor, in declared order.
    Frequencies(Vec<(String, u64)>),
}

/// How often an assertion did not hold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AssertionReport {
    /// The declared name.
    pub name: String,
    /// Its counts and rate.
    pub summary: AssertionSummary,
    /// The comparisons that decided it in the first sample that failed.
    pub evidence: Vec<crate::Evidence>,
}

/// How often a node failed for one cause. Its dependents are not counted.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ErrorReport {
    /// The declaration that failed.
    pub node: String,
    /// Its message in the first such sample.
    pub message: String,
    /// The number of such samples.
    pub count: u64,
    /// The first of them, counted from 0.
    pub first_sample: u64,
    /// What the failure shows in that sample.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub evidence: Vec<crate::Evidence>,
}

impl SampleReport {
    /// Whether no sample erred or failed an assertion.
    pub fn is_success(&self) -> bool {
        self.bad_samples == 0
    }

    /// The one-sided upper 95 % bound on the share of samples that erred or failed an assertion.
    pub fn bad_upper_bound(&self) -> f64 {
        gcl_sample::upper_bound(self.bad_samples, self.samples)
    }

    /// Makes the JSON form follow each sample number with `COMMAND --replay NUMBER`.
    #[doc(hidden)]
    pub fn set_replay_command(&mut self, command: String) {
        self.replay_command = Some(command);
    }

    pub(super) fn replay(&self, sample: Option<u64>) -> Option<String> {
        Some(format!("{} --replay {}", self.replay_command.as_ref()?, sample?))
    }

    /// The JSON form, indented by two spaces.
    pub fn to_json(&self) -> String {
        gcl_model::render::pretty(self)
    }
}

impl AssertionReport {
    /// The one-sided upper 95 % bound on the failure rate: about 3/N if no sample failed.
    pub fn upper_bound(&self) -> f64 {
        gcl_sample::upper_bound(self.summary.failed, self.summary.count)
    }
}
