//! The settings of a run of samples.

use std::str::FromStr;

use gcl_sample::Method;

use crate::{Engine, Error, Outputs, Vary};

/// The settings of a run of samples. The result does not depend on `threads` or `engine`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SampleOptions {
    /// How many samples to draw: the most with a `tolerance`, the base samples with `sensitivity`.
    pub samples: u64,
    /// Selects the draws.
    pub seed: u64,
    /// How the samples are spread.
    pub method: Method,
    /// `None` takes all the cores that the process may use.
    pub threads: Option<usize>,
    /// What evaluates the samples.
    pub engine: Engine,
    /// Laws that replace those of the model. One for a part of a param wins over one for more of
    /// it; of two for the same part, the last wins.
    pub vary: Vec<Vary>,
    /// Correlations between the inputs. All others are zero.
    pub correlate: Vec<Correlate>,
    /// What to summarise.
    pub outputs: Outputs,
    /// Probabilities from 0 to 1.
    pub quantiles: Vec<f64>,
    /// The probability of each output's shortest coverage interval.
    pub coverage: Option<f64>,
    /// The most bars in each output's histogram. A run with no bars, no coverage and no quantiles
    /// is the fastest.
    pub histogram_bars: usize,
    /// Whether to estimate Sobol indices.
    pub sensitivity: bool,
    /// Stops once the 95 % interval of every mean is within this share of its output's sd.
    pub tolerance: Option<f64>,
    /// Whether to draw and report also the inputs that no output or assertion needs, as a table of
    /// samples should. It changes no figure, and `sensitivity` implies it.
    pub all_inputs: bool,
    /// Whether to gather the [data for charts](crate::Details). It changes no figure.
    pub details: bool,
}

impl Default for SampleOptions {
    fn default() -> Self {
        let run = gcl_sample::Options::default();
        SampleOptions {
            samples: run.samples,
            seed: run.seed,
            method: run.method,
            threads: run.threads,
            engine: Engine::default(),
            vary: Vec::new(),
            correlate: Vec::new(),
            outputs: Outputs::default(),
            quantiles: run.quantiles,
            coverage: run.coverage,
            histogram_bars: run.histogram_bars,
            sensitivity: run.sensitivity,
            tolerance: run.tolerance,
            all_inputs: false,
            details: run.details,
        }
    }
}

impl SampleOptions {
    /// The settings that do not depend on the model.
    pub(super) fn for_sampler(&self) -> gcl_sample::Options {
        let mut quantiles = self.quantiles.clone();
        quantiles.sort_by(f64::total_cmp);
        quantiles.dedup();
        gcl_sample::Options {
            samples: self.samples,
            seed: self.seed,
            method: self.method,
            threads: self.threads,
            quantiles,
            histogram_bars: self.histogram_bars,
            coverage: self.coverage,
            sensitivity: self.sensitivity,
            tolerance: self.tolerance,
            details: self.details,
        }
    }
}

/// The correlation of two inputs in a Gaussian copula. It can be parsed from `a,b=rho`.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Correlate {
    /// A param, element or field that is drawn.
    pub a: String,
    /// Another one.
    pub b: String,
    /// From -1 to 1.
    pub rho: f64,
}

impl Correlate {
    /// Correlates the inputs `a` and `b`.
    pub fn new(a: impl Into<String>, b: impl Into<String>, rho: f64) -> Correlate {
        Correlate { a: a.into(), b: b.into(), rho }
    }
}

impl FromStr for Correlate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Correlate, Error> {
        let read = || {
            let (pair, rho) = text.rsplit_once('=')?;
            // A comma between brackets separates keys.
            let mut in_key = false;
            let mut names = pair.split(|letter| {
                in_key = letter == '[' || in_key && letter != ']';
                letter == ',' && !in_key
            });
            let mut name = || names.next().map(|name| name.trim().to_owned());
            let (a, b, rho) = (name()?, name()?, rho.trim().parse().ok()?);
            (name().is_none() && !a.is_empty() && !b.is_empty()).then_some(Correlate { a, b, rho })
        };
        read().ok_or_else(|| {
            Error::Option(format!(
                "cannot read the correlation `{text}`: expected A,B=RHO, such as 'mass,isp=0.5'"
            ))
        })
    }
}
