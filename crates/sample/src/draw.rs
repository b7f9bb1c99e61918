//! Drawing one sample again, apart from any run.

use crate::design::Design;
use crate::{Error, Options, Plan};

/// The inputs of one sample, as a word for each of `plan.inputs`: what a run with these options
/// gave its evaluator.
pub fn draw(plan: &Plan, options: &Options, sample: u64) -> Result<Vec<u64>, Error> {
    Design::sample(plan, options, sample)
}
