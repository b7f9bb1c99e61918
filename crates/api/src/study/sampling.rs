//! The options of `graphcal sample`. Each is declared here once, with its help, and becomes a
//! flag, a key of study files and a keyword that Python can pass.

use std::path::PathBuf;

use gcl_model::leaf::Path;

use super::setting::settings;
use super::{Form, parse};
use crate::{Correlate, Engine, Method, Outputs, Override, SampleOptions, Vary};

const DEFAULT_COVERAGE: f64 = 0.95;
const METHODS: &[(&str, &str)] = &[
    ("random", "Independent draws"),
    ("lhs", "Latin hypercubes"),
    ("sobol", "Scrambled Sobol points"),
];

settings! {
    /// How a study samples its model. The fields are the options of `graphcal sample`.
    sample: Sampling {
        /// How many threads to use [default: all cores]
        threads: usize = parse::size, Form::One("T"), General, Execution;
        /// What evaluates the model; the result is the same [default: jit]
        engine: Engine = parse::engine, Form::Choice("ENGINE", &[("jit", ""), ("interpreter", "")]), General, Execution;
        /// How many samples to draw, such as 5000, 1_000_000 or 1e9 [default: 100000]
        samples: u64 = parse::count, Form::One("N"), Draws, Design;
        /// Selects the draws; equal seeds give equal results [default: 0]
        seed: u64 = parse::count, Form::One("SEED"), Draws, Design;
        /// Draw a param, element or field from a law, such as 'bore ~ normal(mean: @bore, sd: 0.1 mm)' (repeatable)
        vary: Vec<Vary> = parse::item, Form::Pairs("NAME ~ LAW", " ~ "), Draws, Design;
        /// Tie two inputs by a Gaussian copula, such as 'bore,stroke=0.8' (repeatable)
        correlate: Vec<Correlate> = parse::item, Form::Pairs("A,B=RHO", "="), Draws, Design;
        /// A node, or one element or field of it, to summarise (repeatable) [default: the nodes that no other node uses]
        output: Vec<String> = parse::name, Form::Repeated("NAME"), Results, Design;
        /// Summarise every node
        all_outputs: bool = parse::plain, Form::Flag, Results, Design;
        /// How the samples are spread [default: random]
        method: Method = parse::plain, Form::Choice("METHOD", METHODS), Draws, Design;
        /// Probabilities separated by commas, or 'none' [default: 0.025,0.5,0.975]
        quantiles: Vec<f64> = parse::quantiles, Form::List("LIST"), Results, Summary;
        /// The probability that the shortest coverage interval holds [default: 0.95, unless quantiles are 'none']
        coverage: f64 = parse::fraction, Form::One("P"), Results, Summary;
        /// Stop before N samples once each mean is known, at 95 %, to this share of its output's sd
        tolerance: f64 = parse::fraction, Form::One("SHARE"), Draws, Summary;
        /// Rank the inputs by their first-order and total Sobol indices, from N base samples
        sensitivity: bool = parse::plain, Form::Flag, Results, Design;
        /// Succeed if the upper 95 % bound on the share of failing samples is at most this, such as 0.001 or 0.1%
        max_fail_rate: f64 = parse::probability, Form::One("P"), Results, Verdict;
        /// Also write every sample to a .csv, .tsv, .jsonl, .parquet or .xlsx file; with '-', CSV goes to standard output and the summary to standard error
        out: PathBuf = parse::plain, Form::Path("FILE"), Results, Summary;
        /// Also write an HTML page with charts, which opens offline
        report: PathBuf = parse::plain, Form::Path("FILE.html"), Results, Summary;
        /// Print only this sample, counted from 0, as eval would
        replay: u64 = parse::count, Form::One("I"), Results, Execution;
        /// The layout of the output [default: text]
        format: String = parse::plain, Form::Choice("FORMAT", &[("text", ""), ("json", "")]), Results, Execution;
        /// Run only share K of N, counted from 1; 'graphcal merge' joins the shares
        shard: (u64, u64) = parse::share, Form::One("K/N"), Shards, Execution;
        /// Where the shard is saved
        save: PathBuf = parse::plain, Form::Path("FILE"), Shards, Execution;
    }
}

impl Sampling {
    /// The bars of a histogram that is shown beside the figures.
    #[doc(hidden)]
    pub const HISTOGRAM_BARS: usize = 40;

    /// The settings of the run, with the defaults of `graphcal sample`. They ask for no histogram.
    /// Writing files, replaying and running a shard are left to the caller.
    pub fn options(&self) -> SampleOptions {
        let (given, default) = (self.clone(), SampleOptions::default());
        let quantiles = given.quantiles.unwrap_or(default.quantiles);
        SampleOptions {
            samples: given.samples.unwrap_or(default.samples),
            seed: given.seed.unwrap_or(default.seed),
            method: given.method.unwrap_or(default.method),
            threads: given.threads,
            engine: given.engine.unwrap_or(default.engine),
            vary: given.vary.unwrap_or_default(),
            correlate: given.correlate.unwrap_or_default(),
            outputs: match given.output {
                Some(names) => Outputs::Named(names),
                None if given.all_outputs == Some(true) => Outputs::All,
                None => Outputs::Default,
            },
            coverage: given.coverage.or((!quantiles.is_empty()).then_some(DEFAULT_COVERAGE)),
            quantiles,
            histogram_bars: default.histogram_bars,
            sensitivity: given.sensitivity.unwrap_or(default.sensitivity),
            tolerance: given.tolerance,
            all_inputs: given.out.is_some(),
            details: given.report.is_some(),
        }
    }

    /// These options over those of `base`, whose laws yield to the values in `given` too.
    pub(super) fn over(&self, base: &Sampling, given: &[Override]) -> Sampling {
        let mut merged = self.or(base);
        if self.output.is_some() || self.all_outputs == Some(true) {
            (merged.output, merged.all_outputs) = (self.output.clone(), self.all_outputs);
        }
        let (laws, pairs) = (self.vary.iter().flatten(), self.correlate.iter().flatten());
        let is_given = |name: &str| given.iter().any(|value| Path::new(&value.name).holds(name));
        let has_law = |name: &str| laws.clone().any(|law| Path::new(&law.name).holds(name));
        let is_pinned = |name: &str| is_given(name) && !has_law(name);

        let kept =
            base.vary.iter().flatten().filter(|law| !is_given(&law.name) && !has_law(&law.name));
        merged.vary = Some(kept.chain(laws.clone()).cloned().collect());
        let kept = base.correlate.iter().flatten().filter(|Correlate { a, b, .. }| {
            let is_same = |pair: &Correlate| [(a, b), (b, a)].contains(&(&pair.a, &pair.b));
            !is_pinned(a) && !is_pinned(b) && !pairs.clone().any(is_same)
        });
        merged.correlate = Some(kept.chain(pairs.clone()).cloned().collect());
        merged
    }
}
