//! Sampling: ties a model to the sampler, and gives the sampler's numbers their names and units.

mod caption;
mod control;
mod details;
mod factors;
mod findings;
mod json;
mod labels;
mod merger;
mod options;
mod report;
mod setup;
mod shard;
mod table;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use gcl_mir::{DeclId, has_open_loop};
use gcl_runtime::interrupt;
use gcl_sample::{ErrorSummary, MAX_SAMPLES, MAX_THREADS, Method};

use crate::{Engine, Error, Evaluation, Stage, refuse};
use caption::Caption;
pub use control::Control;
pub use details::{Band, BandPoint, Details, FailureMap, InputScale};
use gcl_model::engine::PointCode;
use gcl_model::engine::block::BlockCode;
use gcl_model::engine::memory::Need;
use gcl_model::engine::sampled::SampledBlock;
use gcl_model::engine::trace::Trace;
use gcl_model::evaluate::Point;
use gcl_model::{Model, stack};
use labels::{Explained, Labels};
pub use merger::Merger;
pub use options::{Correlate, SampleOptions};
pub use report::{
    AssertionReport, ErrorReport, Figures, InputReport, OutputReport, SampleReport,
    SensitivityReport,
};
pub(crate) use setup::Setup;
pub use shard::Shard;

/// A model compiled for sampling.
pub struct Sampler {
    model: Model,
    files: Vec<std::path::PathBuf>,
    engine: Engine,
    setup: Setup,
    code: BlockCode,
    options: gcl_sample::Options,
    compile_time: Duration,
}

/// A short run is cut into at least this many blocks for each thread.
const BLOCKS_PER_THREAD: u64 = 4;

/// That of the threads that the sampler starts.
const STACK_BYTES: usize = 2 << 20;

const NOTHING_TO_VARY: &str = "the model has nothing to vary. Give a param both bounds, as in \
    `param mass: Mass(min: 1.0 kg, max: 2.0 kg) = 1.5 kg;`, or a law, as in \
    --vary 'mass ~ normal(mean: @mass, sd: 0.1 kg)'. Bounds do not vary a param that is given a \
    value with --set, that is #[fixed], or whose default reads a param or a node";

impl crate::Model {
    /// Compiles the model and samples it.
    pub fn sample(&self, options: &SampleOptions) -> Result<SampleReport, Error> {
        self.sampler(options)?.run(Control::default())
    }

    /// Compiles the outputs and the assertions, with what they depend on, for sampling.
    ///
    /// A param, element or field is drawn by its law in `options`, or else by its `#[vary]`, or
    /// else uniformly if it has both bounds and is not `#[fixed]`. An override pins a param against the last two, and a
    /// default that reads a param or a node is recomputed in place of the last.
    pub fn sampler(&self, options: &SampleOptions) -> Result<Sampler, Error> {
        let start = Instant::now();
        let (model, vary) = (self.0.with_laws(&options.vary)?, &options.vary);
        stack::deep(|| {
            let setup = setup(&model, options)?;
            let (engine, keeps_rows, options) =
                (options.engine, options.all_inputs, options.for_sampler());
            let threads = options.thread_count().max(1);
            let share = options.samples / BLOCKS_PER_THREAD / threads as u64;
            let lanes = if threads == 1 { usize::MAX } else { share.max(1) as usize };
            let lanes = lanes.min(setup.plan.strip());
            let beside = gcl_sample::bytes_per_thread(&setup.plan, &options, keeps_rows);
            let code = BlockCode::compile(&setup.program, engine, lanes, (threads, beside))?;
            let compile_time = self.0.load_time() + start.elapsed();
            let files = model.input_files(vary);
            Ok(Sampler { model, files, engine, setup, code, options, compile_time })
        })
    }
}

impl Sampler {
    /// Draws and evaluates the samples. Every run gives the same figures.
    pub fn run(&self, control: Control<'_>) -> Result<SampleReport, Error> {
        let start = Instant::now();
        let (options, control) = (&self.fitted_options()?, control.for_sampler());
        let outcome = gcl_sample::run(&self.setup.plan, options, control, || self.evaluator())
            .map_err(refused)?;
        let errors = self.explain(&outcome.errors, control)?;
        let first_failures = outcome.assertions.iter().map(|assertion| assertion.first_sample);
        let findings = self.findings((&outcome.errors, &errors), first_failures, control)?;
        let mut report = self.setup.labels.report(options, outcome, errors);
        findings.attach(&mut report);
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
            return refuse(format!(
                "cannot replay sample {sample}: there are {count}, counted from 0"
            ));
        }
        let words = self.setup.whole_point(&self.options, sample)?;
        self.model
            .evaluate_at(Point { inputs: &self.setup.binding.params, words: &words }, self.engine)
    }

    /// The text of one stage of compiling what is sampled.
    #[doc(hidden)]
    pub fn emit(&self, stage: Stage) -> Result<String, Error> {
        stack::deep(|| stage.text(&self.setup.program))
    }

    /// What its laws passed over in their data files, such as a row of totals.
    pub fn warnings(&self) -> &[crate::Diagnostic] {
        &self.setup.warnings
    }

    /// The files that the model and its laws read.
    #[doc(hidden)]
    pub fn input_files(&self) -> &[std::path::PathBuf] {
        &self.files
    }

    fn evaluator(&self) -> SampledBlock {
        SampledBlock::new(self.code.machine())
    }

    /// The options, with no more threads than there is memory for.
    fn fitted_options(&self) -> Result<gcl_sample::Options, Error> {
        let (wanted, need) =
            (self.options.thread_count(), Need { stack: STACK_BYTES, ..self.code.need });
        // The sampler refuses a number that is out of range.
        let threads = if wanted <= MAX_THREADS { need.threads(wanted)? } else { wanted };
        Ok(gcl_sample::Options { threads: Some(threads), ..self.options.clone() })
    }

    fn name(&self, node: u32) -> String {
        self.setup.program.decls[DeclId::from_u32(node)].name.clone()
    }

    /// Finds each error's message by replaying its first sample.
    fn explain(
        &self,
        errors: &[ErrorSummary],
        control: gcl_sample::Control<'_>,
    ) -> Result<Vec<Explained>, Error> {
        if errors.is_empty() {
            return Ok(Vec::new());
        }
        stack::deep(|| control.stopper().watch(|| self.replay_errors(errors)).0)
    }

    fn replay_errors(&self, errors: &[ErrorSummary]) -> Result<Vec<Explained>, Error> {
        let program = &self.setup.program;
        // The interpreter starts at once, but would take minutes over a long loop.
        let engine = if program.decls.values().any(|decl| has_open_loop(program, &decl.body)) {
            self.engine
        } else {
            Engine::Interpreter
        };
        let mut machine = PointCode::compile(program, engine)?.machine();
        let mut explained = Vec::new();
        for errors in errors.chunk_by(|a, b| a.first_sample == b.first_sample) {
            let first_sample = errors[0].first_sample;
            let trace =
                Trace::run(&mut *machine, program, &self.setup.point(&self.options, first_sample)?);
            for error in errors {
                let failure = trace.failure(DeclId::from_u32(error.node));
                let culprit = failure.map(|failure| program.blame.culprit(failure).as_u32());
                let node = self.name(culprit.unwrap_or(error.node));
                let lost = || "the run was interrupted before the cause was found".to_owned();
                let message = (interrupt::has_fired().then(lost))
                    .or_else(|| failure?.cause.message(program))
                    .ok_or_else(|| {
                        Error::coded(
                            gcl_syntax::Code::X001,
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

/// What `model` draws. It has been checked with the laws in `options`.
pub(crate) fn setup(model: &Model, options: &SampleOptions) -> Result<Setup, Error> {
    stack::deep(|| Setup::new(model, options))?
        .ok_or_else(|| Error::Option(NOTHING_TO_VARY.to_owned()))
}

pub(crate) fn refused(error: gcl_sample::Error) -> Error {
    Error::Option(error.to_string())
}
