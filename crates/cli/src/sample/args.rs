//! The options of `graphcal sample`, as one source gives them: the command line or a study file.
//!
//! Nothing here has a default, so that an option left out can be told from one that is given.

use std::path::PathBuf;

use clap::{ValueEnum, ValueHint};

use super::parse;
use crate::common::{Changes, Format};
use crate::emit::Emit;

pub const EXAMPLES: &str = "\
Examples:
  graphcal sample rocket.gcl
  graphcal sample rocket.gcl -n 1e8 --seed 7 --output delta_v --quantiles 0.001,0.999
  graphcal sample rocket.gcl --vary 'isp ~ normal(mean: @isp, sd: 3.0 s)' --out draws.csv
  graphcal sample rocket.gcl --method sobol --sensitivity --report rocket.html
  graphcal sample --study margins.toml --max-fail-rate 0.001 --format json
  graphcal sample rocket.gcl -n 1e12 --shard 7/100 --save run/7.shard

Laws:
  uniform, loguniform, arcsine (min, max)    normal (mean, sd)
  triangular, pert (min, mode, max)          lognormal (mean, sd) or (median, sigma)
  trapezoid (min, low, high, max)            student_t (location, scale, dof)
  beta (alpha, beta, min, max)               gumbel (location, scale)
  weibull (shape, scale, location)           gamma (shape, scale)
  exponential, poisson (mean)                bernoulli (p)
  choice (values, weights)                   empirical (file, column)

Exit code: 0 for success, 1 if a value or an assertion failed in a sample (or, with
--max-fail-rate, in too many), 2 for any other error, 130 after Ctrl-C, which prints the result so far.";

const DRAWS: &str = "What is drawn";
const SHARDS: &str = "Sharing a run between machines";
const RESULTS: &str = "What is reported";

#[derive(Default, clap::Args)]
pub struct Args {
    /// The model's .gcl file
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath, required_unless_present = "study")]
    pub model: Option<PathBuf>,

    /// Take options from a TOML file; those on the command line win
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub study: Option<PathBuf>,

    #[command(flatten)]
    pub changes: Changes,

    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "T")]
    pub threads: Option<usize>,

    /// What evaluates the model; the result is the same [default: jit]
    #[arg(long, value_enum)]
    pub engine: Option<EngineName>,

    /// Print this stage of compilation and stop
    #[arg(long, value_enum, value_name = "STAGE", conflicts_with_all = ["out", "report", "replay", "shard"])]
    pub emit: Option<Emit>,

    /// How many samples to draw, such as 5000, 1_000_000 or 1e9 [default: 100000]
    #[arg(short = 'n', long, value_name = "N", value_parser = parse::count, help_heading = DRAWS)]
    pub samples: Option<u64>,

    /// Selects the draws; equal seeds give equal results [default: 0]
    #[arg(long, value_parser = parse::count, help_heading = DRAWS)]
    pub seed: Option<u64>,

    /// Draw a param, element or field from a law, such as 'bore ~ normal(mean: @bore, sd: 0.1 mm)' (repeatable)
    #[arg(long, value_name = "NAME ~ LAW", help_heading = DRAWS)]
    pub vary: Vec<String>,

    /// Tie two inputs by a Gaussian copula, such as 'bore,stroke=0.8' (repeatable)
    #[arg(long, value_name = "A,B=RHO", help_heading = DRAWS)]
    pub correlate: Vec<String>,

    /// How the samples are spread [default: random]
    #[arg(long, value_enum, help_heading = DRAWS)]
    pub method: Option<MethodName>,

    /// Stop before N samples once each mean is known, at 95 %, to this share of its output's sd
    #[arg(long, value_name = "SHARE", value_parser = parse::fraction, help_heading = DRAWS)]
    pub tolerance: Option<f64>,

    /// A node, or one element or field of it, to summarise (repeatable) [default: the nodes that no other node uses]
    #[arg(long, value_name = "NAME", help_heading = RESULTS)]
    pub output: Vec<String>,

    /// Summarise every node
    #[arg(long, conflicts_with = "output", help_heading = RESULTS)]
    pub all_outputs: bool,

    /// Probabilities separated by commas, or 'none' [default: 0.025,0.5,0.975]
    #[arg(long, value_name = "LIST", value_parser = parse::quantiles, help_heading = RESULTS)]
    pub quantiles: Option<parse::Quantiles>,

    /// The probability that the shortest coverage interval holds [default: 0.95, unless quantiles are 'none']
    #[arg(long, value_name = "P", value_parser = parse::fraction, help_heading = RESULTS)]
    pub coverage: Option<f64>,

    /// Rank the inputs by their first-order and total Sobol indices, from N base samples
    #[arg(long, help_heading = RESULTS)]
    pub sensitivity: bool,

    /// Leave out the Sobol indices that a study asks for
    #[arg(long, conflicts_with = "sensitivity", help_heading = RESULTS)]
    pub no_sensitivity: bool,

    /// Succeed if the upper 95 % bound on the share of failing samples is at most this, such as 0.001 or 0.1%
    #[arg(long, value_name = "P", value_parser = parse::probability, help_heading = RESULTS)]
    pub max_fail_rate: Option<f64>,

    /// Also write every sample to a .csv, .tsv, .jsonl or .parquet file; with '-', CSV goes to standard output and the summary to standard error
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = RESULTS)]
    pub out: Option<PathBuf>,

    /// Also write an HTML page with charts, which opens offline
    #[arg(long, value_name = "FILE.html", value_hint = ValueHint::FilePath, help_heading = RESULTS)]
    pub report: Option<PathBuf>,

    /// Print only this sample, counted from 0, as eval would
    #[arg(long, value_name = "I", value_parser = parse::count, conflicts_with_all = ["out", "report"], help_heading = RESULTS)]
    pub replay: Option<u64>,

    /// The layout of the output [default: text]
    #[arg(long, value_enum, help_heading = RESULTS)]
    pub format: Option<Format>,

    /// Run only share K of N, counted from 1; 'graphcal merge' joins the shares
    #[arg(long, value_name = "K/N", value_parser = parse::share, help_heading = SHARDS)]
    pub shard: Option<parse::Share>,

    /// Where the shard is saved
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = SHARDS)]
    pub save: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum EngineName {
    Jit,
    Interpreter,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MethodName {
    /// Independent draws
    Random,
    /// Latin hypercubes
    Lhs,
    /// Scrambled Sobol points
    Sobol,
}
