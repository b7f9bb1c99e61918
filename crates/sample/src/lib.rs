//! Laws, designs and streaming statistics for Graphcal.

mod evaluator;
mod outcome;
mod plan;

pub use evaluator::{Evaluator, LaneFailure};
pub use outcome::{
    AssertionSummary, ErrorSummary, Extreme, Histogram, NumberSummary, Outcome, OutputSummary,
};
pub use plan::{
    Assertion, Control, Error, Guard, Input, Kind, Law, MAX_SAMPLES, MAX_THREADS, Options, Output,
    Plan,
};
