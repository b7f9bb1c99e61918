//! The working memory of a kernel: a header, the columns, the other slots, and room for what lane
//! loops cannot keep in registers. The header and each column start on a cache line.
//!
//! Two kernels with equal lanes therefore have their flags, inputs and outputs in the same places.

use super::plan::{HEADER, Plan, Slot};
use crate::Error;
use crate::scalar::WORD;

pub const LINE: usize = 64;
const PAGE: usize = 4096;
const TOUCHED_PAGES: usize = 512;

#[derive(Clone, Copy)]
pub struct Layout {
    pub lanes: usize,
    columns: usize,
    pub bytes: usize,
}

impl Layout {
    /// Every offset in the frame fits 31 bits.
    pub fn new(plan: &Plan, lanes: usize) -> Result<Self, Error> {
        // A look-up reads one word past its element.
        let words = plan.slots + plan.columns * lanes + 1;
        Layout { lanes, columns: plan.columns, bytes: 0 }
            .grown((words * WORD).next_multiple_of(LINE))
    }

    pub fn grown(self, bytes: usize) -> Result<Self, Error> {
        let bytes = self.bytes + bytes;
        i32::try_from(bytes).map(|_| Layout { bytes, ..self }).map_err(|_| Error::TooLarge)
    }

    pub fn column_bytes(self) -> usize {
        self.lanes * WORD
    }

    pub fn slot(self, slot: Slot) -> usize {
        slot.0 * WORD + if slot.0 < HEADER { 0 } else { self.columns * self.column_bytes() }
    }

    pub fn column(self, column: usize) -> usize {
        HEADER * WORD + column * self.column_bytes()
    }
}

/// Zeroed words that start on a cache line.
pub struct Aligned {
    memory: Vec<u64>,
    origin: usize,
    len: usize,
}

impl Aligned {
    pub fn new(len: usize) -> Self {
        let mut memory = vec![0u64; len + LINE / WORD];
        // A masked store to a page that has never been written takes a hundred times as long, and
        // one that stores nothing leaves the page so. The flags are such a column.
        for word in memory.iter_mut().step_by(PAGE / WORD).take(TOUCHED_PAGES) {
            *word = std::hint::black_box(0);
        }
        Aligned { origin: memory.as_ptr().addr().wrapping_neg() % LINE / WORD, memory, len }
    }
}

impl std::ops::Deref for Aligned {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        &self.memory[self.origin..][..self.len]
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut self.memory[self.origin..][..self.len]
    }
}
