//! What the sampler needs from an engine.
//!
//! Values cross this boundary as 64-bit words: the bits of an `f64`, an `i64`, or 0 and 1.

/// Evaluates a model on a block of samples. Each thread gets one of its own.
///
/// Columns are slot-major: slot `s` of lane `l` is word `s * lanes() + l`.
pub trait Evaluator {
    /// The length of every column: a power of two from 1 to 1024.
    fn lanes(&self) -> usize;

    /// The input columns. The sampler writes all lanes of the slots that its plan names before
    /// each run, and leaves the other slots alone.
    fn inputs(&mut self) -> &mut [u64];

    /// Evaluates the first `count` lanes.
    fn run(&mut self, count: usize);

    /// The output columns of the last run. The words of a node that failed may hold anything.
    fn outputs(&self) -> &[u64];

    /// One record for each declaration that failed in a lane of the last run, sorted by lane.
    fn failures(&self) -> &[LaneFailure];
}

/// A declaration that has no value in one lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LaneFailure {
    pub lane: u32,
    /// The declaration. Numbers are dense: the sampler indexes tables by them.
    pub node: u32,
    /// A code for the cause that all engines agree on, or `None` if a dependency failed.
    pub cause: Option<u64>,
}
