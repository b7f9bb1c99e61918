//! The working memory of a batch: the uniform slots, then the columns. Both start on a cache line.

use super::plan::{Plan, Slot};
use crate::Error;
use crate::scalar::WORD;

pub const LINE: usize = 64;

/// The runtime's kernels take multiples of this many lanes.
const FEWEST_LANES: usize = 8;

/// Block sizes to try in turn, each with the most memory that its columns may take. Large blocks
/// must fit the L1 cache; below 64 lanes the cost per step outweighs a miss there.
const BLOCKS: [(usize, usize); 5] =
    [(256, 24 << 10), (128, 32 << 10), (64, 1 << 20), (32, 4 << 20), (16, 16 << 20)];

#[derive(Clone, Copy)]
pub struct Layout {
    pub lanes: usize,
    first_column: usize,
    pub bytes: usize,
}

impl Layout {
    /// Every offset in the frame fits 31 bits.
    pub fn new(plan: &Plan) -> Result<Self, Error> {
        let fitting = BLOCKS.into_iter().find(|&(lanes, most)| plan.columns * lanes * WORD <= most);
        let lanes = fitting.map_or(FEWEST_LANES, |(lanes, _)| lanes);
        let first_column = (plan.slots * WORD).next_multiple_of(LINE);
        let bytes = first_column + plan.columns * lanes * WORD;
        Layout { lanes, first_column, bytes }.with_spills(0)
    }

    /// Adds room at the end for what lane loops cannot keep in registers.
    pub fn with_spills(self, bytes: usize) -> Result<Self, Error> {
        let bytes = self.bytes + bytes;
        i32::try_from(bytes).map(|_| Layout { bytes, ..self }).map_err(|_| Error::TooLarge)
    }

    pub fn column_bytes(self) -> usize {
        self.lanes * WORD
    }

    pub fn slot(self, slot: Slot) -> usize {
        slot.0 * WORD
    }

    pub fn column(self, column: usize) -> usize {
        self.first_column + column * self.column_bytes()
    }
}
