//! Load, evaluate and sample Graphcal models.
//!
//! A [`Model`] is a checked program. It runs on either [`Engine`], with equal bits and equal errors.
//! The engines see plain SI numbers; this crate puts the units back on. It never touches a terminal.
//!
//! [`Model::params`] and [`Model::outputs`] describe a model. [`Model::function`] compiles it for many
//! points or for columns, and [`Model::sample`] propagates uncertainty through it.
//!
//! ```
//! use gcl_api::{Engine, Figures, LoadOptions, Model, SampleOptions};
//!
//! let source = "
//!     param speed: Velocity(min: 10.0 m/s, max: 30.0 m/s) = 25.0 m/s;
//!     node distance: Length = @speed * 100.0 s -> km;
//! ";
//! let model = Model::from_source("trip.gcl", source, &LoadOptions::default())?;
//! assert_eq!(model.evaluate(Engine::Jit)?.to_text(), "speed    = 25 m/s\ndistance = 2.5 km\n");
//!
//! let report = model.sample(&SampleOptions::default())?;
//! let Figures::Real(distance) = &report.outputs[0].figures else { panic!("a length is real") };
//! assert!((distance.mean - 2000.0).abs() < 5.0 * distance.mean_error);
//! # Ok::<(), gcl_api::Error>(())
//! ```

#![warn(missing_docs)]

mod analysis;
mod bench;
mod cases;
mod format;
mod function;
mod model;
mod prove;
mod sample;
pub mod study;

pub use analysis::{
    Budget, Change, Comparison, Constraint, Contribution, Covariance, Design, DesignPoint,
    Difference, Estimate, Fit, Flips, Jacobian, MonteCarlo, Optimum, Outcome, OutputBudget, Point,
    Rate, Reliability, Residuals, Solution, Target,
};
pub use cases::{Over, RowOptions, RowSummary, Sweep};
pub use format::format_text;
pub use function::{
    ColumnEvaluator, Function, InputColumn, OutputColumn, PointEvaluator, RowError,
};
pub use gcl_graph::dialect::Dialect;
#[doc(hidden)]
pub use gcl_model::Temperature;
pub use gcl_model::{
    Assertion, Axis, Blockage, Chart, Clock, Complex, Datetime, Diagnostic, Enclosure, Engine,
    Entry, EntryKind, Error, Evaluation, Evidence, Failure, Leaf, LeafKind, LoadOptions, Location,
    Operand, Outputs, Override, Plots, Quantity, RootCause, Scalar, Status, Unit, Value, Vary,
    View,
};
pub use gcl_sample::{
    AssertionSummary, Extreme, Histogram, Method, NoIndices, NumberSummary, Sensitivity, SobolIndex,
};
pub use gcl_table::read::Conversion;
pub use gcl_table::write as export;
pub use model::Model;
pub use prove::{Claim, Counterexample, Held, Hold, LeafRange, Proof, ProveOptions, Verdict};
pub use sample::{
    AssertionReport, Control, Correlate, ErrorReport, Figures, InputReport, Merger, OutputReport,
    SampleOptions, SampleReport, Sampler, SensitivityReport, Shard,
};
pub use study::Study;

// These serve the command line, the report, the language server and the Python package.
#[doc(hidden)]
pub use {
    analysis::Found,
    bench::{BenchReport, Timing},
    cases::{Chunk, Grid, Watcher},
    format::Formatted,
    gcl_ide as ide,
    gcl_model::calculation::{Calculation, Check, Side, Statement, Term},
    gcl_model::evaluate::{Compiled, Evaluator},
    gcl_model::leaf::Path as LeafPath,
    gcl_model::project::shown_path,
    gcl_model::value::with_named_units,
    gcl_model::{Dependency, Role, Stage, render::Stream},
    gcl_runtime::{environment::StandardModes, interrupt::with_hook as with_interrupt},
    gcl_sample::law::family::listing as law_listing,
    gcl_sample::{InputRates, Profile, RateBin, Region, ScatterPoint, interval, upper_bound},
    gcl_syntax::{did_you_mean, nearest, visible},
    gcl_table::encoding::decode as decode_text,
    gcl_table::read::{is_panic_handled, match_headers},
    sample::{Band, BandPoint, Details, FailureMap, InputScale},
};

/// `gcl_model::testing`, for the models of this crate.
#[cfg(feature = "testing")]
#[doc(hidden)]
pub mod testing {
    use gcl_model::testing;

    use crate::{Evaluation, Model};

    pub fn agree(model: &Model) -> Result<Evaluation, String> {
        testing::agree(&model.0)
    }

    pub fn agree_in_every_way(model: &Model) -> Result<Evaluation, String> {
        testing::agree_in_every_way(&model.0)
    }

    pub fn agree_in_turn(model: &Model, turn: u64) -> Result<Evaluation, String> {
        testing::agree_in_turn(&model.0, turn)
    }

    pub fn margins_agree(model: &Model) -> Result<usize, String> {
        testing::margins_agree(&model.0)
    }

    pub fn slopes_agree(model: &Model) -> Result<usize, String> {
        testing::slopes_agree(&model.0)
    }

    pub fn assembly_for(target: &str, model: &Model) -> Result<String, String> {
        testing::assembly_for(target, &model.0)
    }
}

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    const fn is_sent<T: Send>() {}
    is_shared::<(Model, Function, Sampler, Evaluation, SampleReport, Error, RowError, Shard, Merger)>(
    );
    is_sent::<(PointEvaluator, ColumnEvaluator)>();
};

/// Fails for a request that cannot be followed.
fn refuse<T>(message: impl Into<String>) -> Result<T, Error> {
    Err(Error::Option(message.into()))
}
