//! Sampling: ties a model to the sampler, and gives the sampler's numbers their names and units.

mod adapters;
mod constant_laws;
mod control;
mod details;
mod factors;
mod inputs;
mod json;
mod labels;
mod laws;
mod measured;
mod merger;
mod options;
mod outputs;
pub(crate) mod parts;
mod report;
mod setup;
mod shard;
mod support;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use gcl_jit::{BatchCode, VectorOptions};
use gcl_mir::DeclId;
use gcl_sample::{ErrorSummary, MAX_SAMPLES, Method};

use crate::compare::Trace;
use crate::compiled::Point;
use crate::{Engine, Error, Evaluation, Model, Stage, stack};
use adapters::{Batches, Points};
pub use control::Control;
pub use details::{Band, BandPoint, Details, FailureMap, InputScale};
use labels::{Explained, Labels};
pub(crate) use laws::data_source;
pub(crate) use measured::read_data;
pub use merger::Merger;
pub use options::{Correlate, SampleOptions, Vary};
pub use outputs::Outputs;
pub(crate) use outputs::{Leaf, default_outputs, prefixes, spelled};
pub use report::{
    AssertionReport, ErrorReport, Figures, InputReport, OutputReport, SampleReport,
    SensitivityReport,
};
pub(crate) use setup::Setup;
pub use shard::Shard;

/// A model compiled for sampling.
pub struct Sampler {
    model: Model,
    engine: Engine,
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
    `param mass: Mass(min: 1.0 kg, max: 2.0 kg) = 1.5 kg;`, or a law, as in \
    --vary 'mass ~ normal(mean: @mass, sd: 0.1 kg)'. Bounds do not vary a param that is given a \
    value with --set, or whose default reads a param or a node";

impl Model {
    /// Compiles the model and samples it.
    pub fn sample(&self, options: &SampleOptions) -> Result<SampleReport, Error> {
        self.sampler(options)?.run(Control::default())
    }

    /// Compiles the outputs and the assertions, with what they depend on, for sampling.
    ///
    /// A param, element or field is drawn by its law in `options`, or else by its `#[vary]`, or
    /// else uniformly if it has both bounds. An override pins a param against the last two, and a
    /// default that reads a param or a node is recomputed in place of the last.
    pub fn sampler(&self, options: &SampleOptions) -> Result<Sampler, Error> {
        let start = Instant::now();
        let model = self.with_laws(&options.vary)?;
        stack::deep(|| {
            let setup = Setup::new(&model, options)?
                .ok_or_else(|| Error::Option(NOTHING_TO_VARY.to_owned()))?;
            let code = match options.engine {
                Engine::Interpreter => Code::Interpreter(gcl_interp::Code::compile(&setup.program)),
                Engine::Jit => {
                    Code::Jit(BatchCode::compile(&setup.program, &VectorOptions::default())?)
                }
            };
            Ok(Sampler {
                model,
                engine: options.engine,
                setup,
                code,
                options: options.for_sampler(),
                compile_time: self.load_time() + start.elapsed(),
            })
        })
    }
}

impl Sampler {
    /// Draws and evaluates the samples. Every run gives the same figures.
    pub fn run(&self, control: Control<'_>) -> Result<SampleReport, Error> {
        let start = Instant::now();
        let (setup, options, control) = (&self.setup, &self.options, control.for_sampler());
        let outcome = match &self.code {
            Code::Interpreter(code) => {
                let evaluator = || Points::new(code.machine(), &setup.program);
                gcl_sample::run(&setup.plan, options, control, evaluator)?
            }
            Code::Jit(code) => {
                gcl_sample::run(&setup.plan, options, control, || Batches::new(code.machine()))?
            }
        };
        let errors = self.explain(&outcome.errors)?;
        let mut report = Labels::new(self).report(options, outcome, errors);
        (report.engine, report.compile_time) = (self.engine, self.compile_time);
        report.sample_time = start.elapsed();
        Ok(report)
    }

    /// The whole model at one sample, counted from 0, with the bits that a run has there.
    pub fn replay(&self, sample: u64) -> Result<Evaluation, Error> {
        // The points of a Latin hypercube depend on their number; those of other designs go on.
        let count = match self.options.method {
            Method::Lhs => self.options.samples,
            Method::Random | Method::Sobol => MAX_SAMPLES,
        };
        if sample >= count {
            let message =
                format!("cannot replay sample {sample}: there are {count}, counted from 0");
            return Err(Error::Option(message));
        }
        let words = self.setup.whole_point(&self.options, sample)?;
        self.model.evaluate_at(Point { inputs: &self.setup.params, words: &words }, self.engine)
    }

    /// The text of one stage of compiling what is sampled.
    pub fn emit(&self, stage: Stage) -> Result<String, Error> {
        stack::deep(|| stage.text(&self.setup.program))
    }

    pub(crate) fn setup(&self) -> &Setup {
        &self.setup
    }

    fn name(&self, node: u32) -> String {
        self.setup.program.decls[DeclId::from_u32(node)].name.clone()
    }

    /// Finds each error's message by replaying its first sample.
    fn explain(&self, errors: &[ErrorSummary]) -> Result<Vec<Explained>, Error> {
        if errors.is_empty() { Ok(Vec::new()) } else { stack::deep(|| self.replay_errors(errors)) }
    }

    fn replay_errors(&self, errors: &[ErrorSummary]) -> Result<Vec<Explained>, Error> {
        let program = &self.setup.program;
        let mut machine = gcl_interp::Code::compile(program).machine();
        let mut explained = Vec::new();
        for errors in errors.chunk_by(|a, b| a.first_sample == b.first_sample) {
            let first_sample = errors[0].first_sample;
            let trace =
                Trace::run(&mut machine, program, &self.setup.point(&self.options, first_sample)?);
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
                explained.push(Explained { node, message });
            }
        }
        Ok(explained)
    }
}
