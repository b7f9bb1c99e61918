//! Laws, designs and streaming statistics for Graphcal.
//!
//! [`run`] draws the inputs of a [`Plan`], passes them through an [`Evaluator`] on each thread and
//! summarises the outputs in flat memory. The crate knows no engine. An [`Outcome`] depends on the
//! plan, the options and the model's values alone: not on threads, lanes or the processor.
//!
//! ```
//! use gcl_sample::*;
//!
//! /// A model whose output is its input.
//! struct Identity([u64; 64]);
//!
//! impl Evaluator for Identity {
//!     fn lanes(&self) -> usize { 64 }
//!     fn inputs(&mut self) -> &mut [u64] { &mut self.0 }
//!     fn run(&mut self, _count: usize) {}
//!     fn outputs(&self) -> &[u64] { &self.0 }
//!     fn failures(&self) -> &[LaneFailure] { &[] }
//! }
//!
//! let law = Law::UniformInt { min: 1, max: 6 };
//! let (kind, dependence) = (Kind::Int, Dependence::Stepped);
//! let plan = Plan {
//!     inputs: vec![Input { name: "die".into(), slot: 0, law, bounds: Bounds::None }],
//!     outputs: vec![Output { node: 0, slot: 0, kind, guards: vec![], dependence }],
//!     ..Plan::default()
//! };
//! let outcome = run(&plan, &Options::default(), Control::default(), || Identity([0; 64]))?;
//! let OutputSummary::Number(die) = &outcome.outputs[0] else { unreachable!() };
//! assert!((die.mean - 3.5).abs() < 4.0 * die.mean_error);
//! assert_eq!(draw(&plan, &Options::default(), die.max.sample)?, [6]);
//! # Ok::<(), Error>(())
//! ```

mod binomial;
mod chunk;
mod crew;
mod design;
mod distribution;
mod driver;
mod evaluator;
mod feed;
mod forest;
pub mod law;
mod mask;
mod mean;
mod moments;
mod outcome;
mod parallel;
mod plan;
pub mod rare;
mod regions;
mod replicates;
mod rows;
mod schedule;
mod sensitivity;
mod share;
mod simd;
mod student;
mod sums;
mod tally;
#[cfg(test)]
mod tests;
mod width;
pub mod wire;

pub use binomial::{interval, upper_bound};
pub use design::{Correlation, Draws, Method, draw};
pub use driver::{bytes_per_thread, run};
pub use evaluator::{Evaluator, LaneFailure};
pub use law::{Bounds, Law};
pub use outcome::{
    AssertionSummary, ErrorSummary, Extreme, Histogram, NoIndices, NumberSummary, Outcome,
    OutputSummary, Presentation, Profile, Sensitivity, SobolIndex,
};
pub use plan::{
    Assertion, Control, Dependence, Error, Guard, Input, Kind, MAX_SAMPLES, MAX_THREADS, Options,
    Output, Plan,
};
pub use regions::{InputRates, RateBin, Region, Regions, ScatterPoint};
pub use rows::{Prepared, RowSink, Rows};
pub use share::{Assembly, Place, Run, Share, run_share};
