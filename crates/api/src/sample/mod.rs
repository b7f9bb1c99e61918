//! Sampling: ties a model to the sampler, and gives the sampler's numbers their names and units.

mod adapters;
mod inputs;
mod outputs;
mod parts;
mod report;
mod setup;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use gcl_jit::{BatchCode, BatchOptions};
use gcl_mir::DeclId;
use gcl_sample::{Control, ErrorSummary};
use rustc_hash::FxHashMap;

use crate::compare::Trace;
use crate::{Engine, Error, Model, stack};
use adapters::{Batches, Points};
pub use outputs::Outputs;
pub(crate) use outputs::default_outputs;
pub use report::{AssertionReport, ErrorReport, Figures, OutputReport, SampleReport};
pub(crate) use setup::Setup;

/// The settings of a run of samples. The result does not depend on `threads` or `engine`.
#[derive(Clone, Debug)]
pub struct SampleOptions {
    /// How many samples to draw.
    pub samples: u64,
    /// Selects the draws.
    pub seed: u64,
    /// `None` takes all the cores that the process may use.
    pub threads: Option<usize>,
    /// What evaluates the samples.
    pub engine: Engine,
    /// What to summarise.
    pub outputs: Outputs,
    /// Probabilities from 0 to 1.
    pub quantiles: Vec<f64>,
    /// The most bars in each output's histogram. A run with no bars and no quantiles is the fastest.
    pub histogram_bars: usize,
}

impl Default for SampleOptions {
    fn default() -> Self {
        let gcl_sample::Options { samples, seed, threads, quantiles, histogram_bars } =
            Default::default();
        let (engine, outputs) = Default::default();
        SampleOptions { samples, seed, threads, engine, outputs, quantiles, histogram_bars }
    }
}

/// A model compiled for sampling.
pub struct Sampler {
    setup: Setup,
    code: Code,
    options: gcl_sample::Options,
    compile_time: Duration,
}

enum Code {
    Interpreter(gcl_interp::Code),
    Jit(BatchCode),
}

const NOTHING_TO_VARY: &str = "the model has nothing to vary. Give a param both bounds, as in \
    `param mass: Mass(min: 1.0 kg, max: 2.0 kg) = 1.5 kg;`. A param is not drawn if it is given a value \
    with --set, or if its default reads a param or a node";

impl Model {
    /// Compiles the model and samples it.
    pub fn sample(&self, options: &SampleOptions) -> Result<SampleReport, Error> {
        self.sampler(options)?.run(Control::default())
    }

    /// Compiles the outputs and the assertions, with what they depend on, for sampling.
    ///
    /// Every param, element and field that has both bounds is drawn uniformly between them, unless
    /// the param is overridden or its default reads a param or a node.
    pub fn sampler(&self, options: &SampleOptions) -> Result<Sampler, Error> {
        let start = Instant::now();
        let SampleOptions {
            samples,
            seed,
            threads,
            engine,
            outputs,
            mut quantiles,
            histogram_bars,
        } = options.clone();
        quantiles.sort_by(f64::total_cmp);
        quantiles.dedup();
        let options = gcl_sample::Options { samples, seed, threads, quantiles, histogram_bars };
        stack::deep(|| {
            let setup = Setup::new(self, &outputs)?
                .ok_or_else(|| Error::Option(NOTHING_TO_VARY.to_owned()))?;
            let code = match engine {
                Engine::Interpreter => Code::Interpreter(gcl_interp::Code::compile(&setup.program)),
                Engine::Jit => {
                    Code::Jit(BatchCode::compile(&setup.program, &BatchOptions::default())?)
                }
            };
            Ok(Sampler { setup, code, options, compile_time: self.load_time() + start.elapsed() })
        })
    }
}

impl Sampler {
    /// Draws and evaluates the samples. Every run gives the same figures.
    pub fn run(&self, control: Control<'_>) -> Result<SampleReport, Error> {
        let start = Instant::now();
        let (setup, options) = (&self.setup, &self.options);
        let (engine, outcome) = match &self.code {
            Code::Interpreter(code) => {
                let evaluator = || Points::new(code.machine(), &setup.program);
                (Engine::Interpreter, gcl_sample::run(&setup.plan, options, control, evaluator)?)
            }
            Code::Jit(code) => (
                Engine::Jit,
                gcl_sample::run(&setup.plan, options, control, || Batches::new(code.machine()))?,
            ),
        };
        let assertions = setup.plan.assertions.iter().zip(outcome.assertions);
        Ok(SampleReport {
            samples: outcome.samples,
            seed: options.seed,
            partial: outcome.cancelled,
            engine,
            varied: setup.plan.inputs.iter().map(|input| input.name.clone()).collect(),
            fixed: setup.fixed.clone(),
            quantiles: options.quantiles.clone(),
            outputs: setup
                .leaves
                .iter()
                .zip(outcome.outputs)
                .filter_map(|(leaf, it)| leaf.report(it))
                .collect(),
            assertions: assertions
                .map(|(it, summary)| AssertionReport { name: self.name(it.node), summary })
                .collect(),
            errors: if outcome.errors.is_empty() {
                Vec::new()
            } else {
                stack::deep(|| self.explain(&outcome.errors))?
            },
            bad_samples: outcome.bad_samples,
            compile_time: self.compile_time,
            sample_time: start.elapsed(),
        })
    }

    fn name(&self, node: u32) -> String {
        self.setup.program.decls[DeclId::from_u32(node)].name.clone()
    }

    /// Finds each error's message by replaying its first sample. Errors that read alike are merged.
    fn explain(&self, errors: &[ErrorSummary]) -> Result<Vec<ErrorReport>, Error> {
        let program = &self.setup.program;
        let mut machine = gcl_interp::Code::compile(program).machine();
        let mut reports = Vec::<ErrorReport>::new();
        let mut positions = FxHashMap::default();
        for errors in errors.chunk_by(|a, b| a.first_sample == b.first_sample) {
            let first_sample = errors[0].first_sample;
            let trace = Trace::run(
                &mut machine,
                program,
                &self.setup.point(self.options.seed, first_sample)?,
            );
            for error in errors {
                let node = self.name(error.node);
                let failure = trace.failure(DeclId::from_u32(error.node));
                let message = failure
                    .and_then(|failure| failure.cause.message(program))
                    .ok_or_else(|| {
                        Error::coded(
                            "X001",
                            format!(
                                "`{node}` failed in sample {first_sample}, but not in its replay"
                            ),
                        )
                    })?;
                let position =
                    *positions.entry((error.node, message.clone())).or_insert_with(|| {
                        reports.push(ErrorReport { node, message, count: 0, first_sample });
                        reports.len() - 1
                    });
                reports[position].count += error.count;
            }
        }
        Ok(reports)
    }
}
