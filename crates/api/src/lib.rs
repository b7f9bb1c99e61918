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

mod bench;
mod block;
mod cases;
mod compare;
mod compiled;
mod constants;
mod datetime;
mod decode;
mod dependencies;
mod encoding;
mod engine;
mod error;
mod evaluation;
pub mod export;
mod format;
mod function;
#[doc(hidden)]
pub mod ide;
mod input;
mod leaf;
mod memory;
mod model;
mod params;
mod plot;
mod project;
mod prove;
mod render;
mod sample;
mod scales;
mod stack;
pub mod study;
mod tables;
#[doc(hidden)]
pub mod testing;
mod unfinished;
mod value;
mod verdict;

pub use bench::{BenchReport, Timing};
pub use cases::{Grid, Over, RowOptions, RowSummary, Sweep};
pub use compiled::Stage;
#[doc(hidden)]
pub use compiled::{Compiled, Evaluator};
pub use datetime::{Clock, Datetime};
pub use dependencies::{Dependency, Role};
pub use encoding::decode as decode_text;
pub use engine::Engine;
pub use error::{Diagnostic, Error};
pub use evaluation::{Assertion, Blockage, Entry, EntryKind, Evaluation, Failure, Status, View};
pub use format::{Formatted, format_text};
pub use function::{
    ColumnEvaluator, Function, InputColumn, OutputColumn, PointEvaluator, RowError,
};
pub use gcl_check::dialect::Dialect;
#[doc(hidden)]
pub use gcl_runtime::{environment::StandardModes, interrupt::with_hook as with_interrupt};
pub use gcl_sample::{
    AssertionSummary, Extreme, Histogram, InputRates, Method, NoIndices, NumberSummary, Profile,
    RateBin, Region, ScatterPoint, Sensitivity, SobolIndex, interval, upper_bound,
};
#[doc(hidden)]
pub use gcl_syntax::visible;
pub use leaf::{Leaf, LeafKind, Scalar};
pub use model::{LoadOptions, Model, Override};
pub use plot::{Chart, Plots};
pub use prove::{Claim, Counterexample, Held, Hold, LeafRange, Proof, ProveOptions, Verdict};
pub use render::Stream;
pub use sample::{
    AssertionReport, Band, BandPoint, Control, Correlate, Details, ErrorReport, FailureMap,
    Figures, InputReport, InputScale, Merger, OutputReport, Outputs, SampleOptions, SampleReport,
    Sampler, SensitivityReport, Shard, Vary,
};
pub use study::Study;
#[doc(hidden)]
pub use tables::is_panic_handled;
pub use tables::{Conversion, match_headers};
pub use value::{Axis, Complex, Quantity, Unit, Value};

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    const fn is_sent<T: Send>() {}
    is_shared::<(Model, Function, Sampler, Evaluation, SampleReport, Error, RowError, Shard, Merger)>(
    );
    is_sent::<(PointEvaluator, ColumnEvaluator)>();
};
