//! Hands every sample to a consumer, in order and in bounded memory.

use std::any::Any;

use crate::LaneFailure;
use crate::chunk::Chunk;
use crate::mask::Mask;

/// What a sink makes of some rows before their turn comes.
pub type Prepared = Box<dyn Any + Send>;

/// Receives exactly the samples that the outcome counts. In a sensitivity analysis these are the
/// base samples.
pub trait RowSink: Sync {
    /// Converts rows, on any thread and in any order. A few results for each thread may wait.
    fn prepare(&self, rows: &Rows<'_>) -> Prepared;

    /// Takes the converted rows in sample order, one call at a time. An error ends the run.
    fn write(&self, prepared: Prepared) -> Result<(), String>;
}

/// Up to 1024 consecutive samples. Inputs, outputs and assertions are numbered as in the plan.
pub struct Rows<'a> {
    chunk: &'a Chunk<'a>,
    present: Vec<Option<Mask>>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(chunk: &'a Chunk<'a>) -> Self {
        let present = chunk.plan.outputs.iter().map(|output| chunk.present(output));
        Self { chunk, present: present.collect() }
    }

    /// The number of the sample in row 0.
    pub fn first(&self) -> u64 {
        self.chunk.first
    }

    pub fn count(&self) -> usize {
        self.chunk.len
    }

    pub fn input(&self, input: usize) -> &[u64] {
        &self.chunk.feed.drawn(input)[..self.count()]
    }

    /// An output's words. They mean nothing in a row where `has_output` is false.
    pub fn output(&self, output: usize) -> &[u64] {
        self.chunk.words(self.chunk.plan.outputs[output].slot)
    }

    /// Whether the output's node did not fail in this row, and its guards hold.
    pub fn has_output(&self, output: usize, row: usize) -> bool {
        self.present[output].as_ref().is_none_or(|present| present.contains(row))
    }

    /// Whether an assertion holds in a row, or `None` if it could not be evaluated.
    pub fn assertion(&self, assertion: usize, row: usize) -> Option<bool> {
        let assertion = self.chunk.plan.assertions[assertion];
        let erred = self.chunk.failed_at(assertion.node).is_some_and(|mask| mask.contains(row));
        (!erred).then(|| self.chunk.words(assertion.slot)[row] != 0)
    }

    /// The failed declarations, sorted by row, which is given as `lane`.
    pub fn failures(&self) -> &[LaneFailure] {
        &self.chunk.failures
    }
}
