//! What to draw, what to watch and how to run.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use gcl_runtime::interrupt;

use crate::width::NARROW_OUTPUTS;
use crate::{Bounds, Correlation, Law, Method, Place, RowSink, record};

/// The most samples in one run. Up to here every count is exact as an `f64`.
pub const MAX_SAMPLES: u64 = 1 << 53;

/// The most threads in one run.
pub const MAX_THREADS: usize = 4096;

/// The varying inputs and the watched results of a model.
#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub inputs: Vec<Input>,
    /// How the words of each input are read. Only [`Options::details`] needs them.
    pub input_kinds: Vec<Kind>,
    pub outputs: Vec<Output>,
    pub assertions: Vec<Assertion>,
    pub correlations: Vec<Correlation>,
    /// The factors of a sensitivity analysis, each as positions in `inputs`. No input may be in
    /// two, and correlated inputs must share one. If there are none, each input is a factor.
    pub groups: Vec<Vec<usize>>,
}

/// One scalar that is drawn anew for each sample.
#[derive(Clone, Debug)]
pub struct Input {
    /// Selects the stream of draws, so no two inputs may share it.
    pub name: String,
    pub slot: usize,
    pub law: Law,
    /// Truncates the law.
    pub bounds: Bounds,
}

/// One scalar leaf of a node's value.
#[derive(Clone, Debug)]
pub struct Output {
    pub node: u32,
    pub slot: usize,
    pub kind: Kind,
    /// The leaf counts only in samples where all of these hold.
    pub guards: Vec<Guard>,
    pub dependence: Dependence,
}

/// How an output follows the inputs, as far as the model's form shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Dependence {
    Constant,
    Continuous,
    /// It may jump, and no number of samples shows that it does not.
    #[default]
    Stepped,
}

/// How the words of an output are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A finite `f64`.
    Float,
    /// An `i64`, summarised as the nearest `f64`.
    Int,
    /// 0 or 1, summarised as that number.
    Bool,
    /// A label or constructor, numbered from 0 up to `count`, which gets frequencies.
    Category { count: usize },
}

/// Holds where an output slot has the given word, as a union's tag does for one constructor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Guard {
    pub slot: usize,
    pub value: u64,
}

/// An output slot that is 0 where the assertion fails.
#[derive(Clone, Copy, Debug)]
pub struct Assertion {
    pub node: u32,
    pub slot: usize,
}

/// The settings of a run. Only `threads` cannot show in the result.
#[derive(Clone, Debug)]
pub struct Options {
    /// With a `tolerance`, the most samples; with `sensitivity`, the base samples.
    pub samples: u64,
    pub seed: u64,
    pub method: Method,
    /// `None` takes all the cores that the process may use.
    pub threads: Option<usize>,
    /// Probabilities from 0 to 1.
    pub quantiles: Vec<f64>,
    /// The most bars in each output's histogram; 0 for none. Histograms cost what quantiles cost,
    /// and nothing beside them.
    pub histogram_bars: usize,
    /// The probability, strictly between 0 and 1, of each output's shortest coverage interval.
    pub coverage: Option<f64>,
    /// Whether to estimate Sobol indices, for one more evaluation of each sample and another for
    /// each factor. All other figures stay as they are.
    pub sensitivity: bool,
    /// Ends the run at the first checkpoint where the 95 % interval of every numeric output's mean
    /// reaches no further than this share of the output's standard deviation to either side.
    /// Checkpoints lie at 2^14 samples and at each doubling. A Latin hypercube cannot stop early.
    pub tolerance: Option<f64>,
    /// Whether to give each numeric output a profile, and to find where in the inputs the failures
    /// lie. All other figures stay as they are.
    pub details: bool,
}

// Shard files keep the options before the semicolon.
record!(Options: samples, seed, method, quantiles, histogram_bars, coverage, sensitivity, details;
    threads: None, tolerance: None);

impl Default for Options {
    fn default() -> Self {
        Self {
            samples: 100_000,
            seed: 0,
            method: Method::Random,
            threads: None,
            quantiles: vec![0.025, 0.5, 0.975],
            histogram_bars: 0,
            coverage: None,
            sensitivity: false,
            tolerance: None,
            details: false,
        }
    }
}

impl Options {
    /// The threads to use, if there is work for them.
    pub fn thread_count(&self) -> usize {
        self.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// Whether an output of `kind` needs the distribution of its values.
    pub(crate) fn counts_values(&self, kind: Kind) -> bool {
        let wanted = !self.quantiles.is_empty()
            || self.histogram_bars > 0
            || self.coverage.is_some()
            || self.details;
        wanted && !matches!(kind, Kind::Category { .. })
    }
}

/// Ways to follow and stop a run.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    /// Receives the number of finished samples, never decreasing, from any thread, one call at a
    /// time and up to thousands of times a second.
    pub progress: Option<&'a (dyn Fn(u64) + Sync)>,
    /// Once this is set the run ends soon, with the result of its first samples.
    pub cancel: Option<&'a AtomicBool>,
    /// Receives every sample.
    pub rows: Option<&'a dyn RowSink>,
}

/// A cancelled run has this long to finish the chunks that it has begun.
const GRACE: Duration = Duration::from_millis(200);

/// Interrupts the evaluations of a cancelled run, once their time is up.
pub struct Stopper<'a> {
    cancel: Option<&'a AtomicBool>,
    noticed: OnceLock<Instant>,
}

impl<'a> Control<'a> {
    pub fn stopper(self) -> Stopper<'a> {
        Stopper { cancel: self.cancel, noticed: OnceLock::new() }
    }
}

impl Stopper<'_> {
    /// Gives the result of `work`, and whether it was interrupted.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> (T, bool) {
        let is_due = || {
            self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
                && self.noticed.get_or_init(Instant::now).elapsed() > GRACE
        };
        interrupt::with_hook(&is_due, work)
    }
}

/// Why a run could not start or go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("the number of samples must be from 1 to 2^53, not {0}")]
    Samples(u64),
    #[error("the number of threads must be from 1 to {MAX_THREADS}, not {0}")]
    Threads(usize),
    #[error("a quantile must be from 0 to 1, not {0}")]
    Quantile(f64),
    #[error("the coverage must be above 0 and below 1, not {0}")]
    Coverage(f64),
    #[error("the tolerance must be above 0 and below 1, not {0}")]
    Tolerance(f64),
    /// A tolerance was given for a Latin hypercube.
    #[error(
        "a Latin hypercube is stratified only once it is complete, so it cannot stop at a \
         tolerance; use the method `sobol` or `random`"
    )]
    ToleranceWithLhs,
    /// A tolerance was given for a share of a run.
    #[error(
        "a run in shards cannot stop at a tolerance, since no shard sees the error of the \
         whole run; give the number of samples instead"
    )]
    ToleranceWithShares,
    /// There is no such share.
    #[error("there is no shard {}/{}: in K/N, K must be from 1 to N", .0.number, .0.count)]
    Place(Place),
    /// A share was cancelled before its end.
    #[error("shard {}/{} was interrupted, so it has no result; run it again", .0.number, .0.count)]
    Interrupted(Place),
    /// Rows or Sobol indices, as named, were asked of a run with so many outputs.
    #[error(
        "{0} takes at most {NARROW_OUTPUTS} outputs, but there are {1}; choose fewer with \
         --output, which takes single elements too"
    )]
    TooWide(&'static str, usize),
    /// The factors of a sensitivity analysis are unfit, with the reason.
    #[error("{0}")]
    Factors(String),
    /// An input's law is invalid, or has no probability within its bounds.
    #[error("cannot draw `{input}`: {reason}")]
    Law { input: String, reason: String },
    /// The method or the correlations cannot be carried out, with the reason.
    #[error("{0}")]
    Design(String),
    /// The row sink failed, with its message.
    #[error("{0}")]
    Sink(String),
    #[error("`{input}` is drawn twice")]
    RepeatedInput { input: String },
    /// The evaluator's columns do not fit the plan.
    #[error("the evaluator does not fit the sampling plan: {0}")]
    Layout(String),
}
