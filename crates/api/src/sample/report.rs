//! The result of sampling, and its JSON form. All numbers are in SI, and a datetime is Unix time.

use std::time::Duration;

use gcl_sample::{AssertionSummary, NumberSummary};
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::json;

use crate::{Clock, Engine, Unit};

/// What a run of samples found. Only `engine` and the times depend on how it was run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampleReport {
    /// How many samples were evaluated.
    pub samples: u64,
    /// The seed of the draws.
    pub seed: u64,
    /// Whether the run was stopped before its last sample.
    pub partial: bool,
    /// The engine that ran.
    pub engine: Engine,
    /// The params, elements and fields that were drawn.
    pub varied: Vec<String>,
    /// The params, elements and fields that kept their value.
    pub fixed: Vec<String>,
    /// The probabilities of each output's quantiles.
    pub quantiles: Vec<f64>,
    /// One for each leaf of each output.
    pub outputs: Vec<OutputReport>,
    /// One for each assertion.
    pub assertions: Vec<AssertionReport>,
    /// One for each node and cause, in the order they first occurred.
    pub errors: Vec<ErrorReport>,
    /// The samples in which a node failed or an assertion did not hold.
    pub bad_samples: u64,
    /// The time spent on loading and compiling the model.
    pub compile_time: Duration,
    /// The time spent on sampling.
    pub sample_time: Duration,
}

/// The figures of one leaf of an output.
#[derive(Clone, Debug, PartialEq)]
pub struct OutputReport {
    /// Such as `propellant`, `flow[Day]` or `tank.level`.
    pub name: String,
    /// Its units.
    pub unit: Unit,
    /// Its figures.
    pub figures: Figures,
}

/// The distribution of one leaf.
#[derive(Clone, Debug, PartialEq)]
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
pub struct AssertionReport {
    /// The declared name.
    pub name: String,
    /// Its counts and rate.
    pub summary: AssertionSummary,
}

/// How often a node failed for one cause. Its dependents are not counted.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct ErrorReport {
    /// The declaration that failed.
    pub node: String,
    /// Its message in the first such sample.
    pub message: String,
    /// The number of such samples.
    pub count: u64,
    /// The first of them, counted from 0.
    pub first_sample: u64,
}

impl SampleReport {
    /// Whether no sample erred or failed an assertion.
    pub fn is_success(&self) -> bool {
        self.bad_samples == 0
    }

    /// The JSON form, indented by two spaces.
    pub fn to_json(&self) -> String {
        crate::render::pretty(self)
    }
}

impl AssertionReport {
    /// The one-sided upper 95 % bound on the failure rate: about 3/N if no sample failed.
    pub fn upper_bound(&self) -> f64 {
        gcl_sample::upper_bound(self.summary.failed, self.summary.count)
    }
}

/// An object with its members in the order given.
struct Object<I>(I);

impl<K: Serialize, V: Serialize, I: Iterator<Item = (K, V)> + Clone> Serialize for Object<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.clone())
    }
}

impl Serialize for SampleReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let outputs = self
            .outputs
            .iter()
            .map(|output| (&output.name, Leaf { output, quantiles: &self.quantiles }));
        let assertions = self.assertions.iter().map(|assertion| (&assertion.name, assertion));
        let timing = [
            ("compile_s", self.compile_time.as_secs_f64()),
            ("sample_s", self.sample_time.as_secs_f64()),
        ];
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("samples", &self.samples)?;
        map.serialize_entry("seed", &self.seed)?;
        map.serialize_entry("method", "random")?;
        if self.partial {
            map.serialize_entry("partial", &true)?;
        }
        map.serialize_entry("varied", &self.varied)?;
        map.serialize_entry("fixed", &self.fixed)?;
        map.serialize_entry("outputs", &Object(outputs))?;
        map.serialize_entry("assertions", &Object(assertions))?;
        map.serialize_entry("errors", &self.errors)?;
        map.serialize_entry("bad_samples", &self.bad_samples)?;
        map.serialize_entry("engine", self.engine.name())?;
        map.serialize_entry("timing", &Object(timing.into_iter()))?;
        map.end()
    }
}

struct Leaf<'a> {
    output: &'a OutputReport,
    quantiles: &'a [f64],
}

/// The figures of a datetime that are points in time, as text.
#[derive(serde::Serialize)]
struct Dates<Q> {
    mean: String,
    min: String,
    max: String,
    quantiles: Q,
}

impl Leaf<'_> {
    /// Writes `summary`, with `place` applied to each figure that is not a spread.
    fn numbers<M: SerializeMap, T: Serialize>(
        &self,
        map: &mut M,
        summary: &NumberSummary,
        place: impl Fn(f64) -> T + Copy,
    ) -> Result<(), M::Error> {
        map.serialize_entry("count", &summary.count)?;
        map.serialize_entry("mean", &place(summary.mean))?;
        map.serialize_entry("sd", &summary.sd)?;
        map.serialize_entry("mean_error", &summary.mean_error)?;
        map.serialize_entry("min", &place(summary.min.value))?;
        map.serialize_entry("max", &place(summary.max.value))?;
        map.serialize_entry("quantiles", &self.quantiles(summary, place))
    }

    fn quantiles<T: Serialize>(
        &self,
        summary: &NumberSummary,
        place: impl Fn(f64) -> T + Copy,
    ) -> impl Serialize {
        let values = summary.quantiles.iter().copied().map(place);
        Object(self.quantiles.iter().map(f64::to_string).zip(values))
    }
}

impl Serialize for Leaf<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let is_datetime = matches!(self.output.figures, Figures::Dates(..));
        map.serialize_entry("unit", if is_datetime { "s" } else { self.output.unit.si_label() })?;
        match &self.output.figures {
            Figures::Empty => map.serialize_entry("count", &0)?,
            Figures::Real(summary) | Figures::Whole(summary) => {
                self.numbers(&mut map, summary, |number| number)?;
            }
            Figures::Dates(summary, clock) => {
                self.numbers(&mut map, summary, |seconds| clock.unix_seconds(seconds))?;
                map.serialize_entry("time_scale", clock.scale())?;
                if let Some(zone) = clock.zone() {
                    map.serialize_entry("display_tz", zone)?;
                }
                let date = |seconds| clock.at(seconds, 6).to_string();
                let dates = Dates {
                    mean: date(summary.mean),
                    min: date(summary.min.value),
                    max: date(summary.max.value),
                    quantiles: self.quantiles(summary, date),
                };
                map.serialize_entry("datetimes", &dates)?;
            }
            Figures::Frequencies(counts) => {
                let total: u64 = counts.iter().map(|count| count.1).sum();
                let shares =
                    counts.iter().map(|(name, count)| (name, *count as f64 / total.max(1) as f64));
                map.serialize_entry("count", &total)?;
                map.serialize_entry(
                    "counts",
                    &Object(counts.iter().map(|(name, count)| (name, count))),
                )?;
                map.serialize_entry("frequencies", &Object(shares))?;
            }
        }
        map.end()
    }
}

impl Serialize for AssertionReport {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let AssertionSummary { count, failed, fail_rate, interval, first_sample } = self.summary;
        json!({
            "count": count,
            "failed": failed,
            "fail_rate": fail_rate,
            "interval": interval,
            "first_sample": first_sample,
        })
        .serialize(serializer)
    }
}
