//! Gives out slots and columns. Arrays of one length share columns when their extents allow.

use std::ops::Range;

use gcl_mir::Array;
use gcl_mir::analysis::Extent;
use rustc_hash::FxHashMap;

use crate::kernel::plan::Slot;

/// How many of the latest runs of columns of one length are tried.
const LOOK_BACK: usize = 16;

pub struct Storage {
    pub slots: usize,
    pub columns: usize,
    /// The first slot or column of each scratch array.
    firsts: FxHashMap<Array, usize>,
    /// By length: runs of columns, each with the end of the last extent that uses it.
    runs: FxHashMap<u32, Vec<(usize, u32)>>,
}

impl Storage {
    pub fn new(slots: usize, columns: usize) -> Storage {
        Storage { slots, columns, firsts: FxHashMap::default(), runs: FxHashMap::default() }
    }

    pub fn slot(&mut self) -> Slot {
        self.slots(1)
    }

    pub fn slots(&mut self, count: usize) -> Slot {
        self.slots += count;
        Slot(self.slots - count)
    }

    pub fn column(&mut self) -> usize {
        self.columns += 1;
        self.columns - 1
    }

    pub fn uniform_array(&mut self, array: Array, len: u32) -> Slot {
        let first = self.firsts.get(&array).copied().unwrap_or_else(|| self.slots(len as usize).0);
        self.firsts.insert(array, first);
        Slot(first)
    }

    pub fn varying_array(&mut self, array: Array, len: u32, extent: Extent) -> Range<usize> {
        let first = *self.firsts.entry(array).or_insert_with(|| {
            let runs = self.runs.entry(len).or_default();
            let free = runs.iter().rev().take(LOOK_BACK).position(|run| run.1 < extent.first);
            let first = match free {
                Some(back) => runs.remove(runs.len() - 1 - back).0,
                None => {
                    self.columns += len as usize;
                    self.columns - len as usize
                }
            };
            runs.push((first, extent.last));
            first
        });
        first..first + len as usize
    }
}
