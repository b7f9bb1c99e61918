//! The working memory of the one-point code, in words: a flag, a count, a record and a mark per
//! declaration, then scratch arrays, float constants, the values that pass between functions and
//! the frame of its kernels.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_mir::{Array, DeclId, MAX_DETAILS, Program, Value};

use crate::kernel::frame::LINE;
use crate::scalar::WORD;

/// The word that is nonzero once any check has failed.
pub const ANY_FAILED: usize = 0;

/// A record is a status and the failed check's operands. The status is zero, one more than the
/// number of the check, or [`DEPENDENCY_FAILED`].
pub const RECORD_WORDS: usize = 1 + MAX_DETAILS;

pub const DEPENDENCY_FAILED: u64 = u64::MAX;

/// The cycles of long loops since they last asked whether to stop.
pub const WORK: usize = 1;

/// A longer array starts on a cache line.
const SHORT_ARRAY: usize = 16;

pub fn record(decl: DeclId) -> usize {
    WORK + 1 + decl.index() * RECORD_WORDS
}

/// The word and the bit that mark a declaration whose record has a status.
pub fn mark(decls: usize, decl: DeclId) -> (usize, u64) {
    (marks(decls).start + decl.index() / 64, 1 << (decl.index() % 64))
}

pub fn marks(decls: usize) -> Range<usize> {
    let start = record(DeclId::new(decls));
    start..start + decls.div_ceil(64)
}

/// Gives out words on first use.
#[derive(Default)]
pub struct Frame {
    pub words: usize,
    /// Where a copy of the inputs starts, if kernels need one.
    pub inputs: Option<usize>,
    values: SecondaryMap<Value, usize>,
    arrays: SecondaryMap<Array, usize>,
}

impl Frame {
    pub fn new(program: &Program) -> Self {
        Frame { words: marks(program.decls.len()).end, ..Frame::default() }
    }

    pub fn value(&mut self, value: Value) -> usize {
        if self.values[value] == 0 {
            (self.values[value], self.words) = (self.words, self.words + 1);
        }
        self.values[value]
    }

    /// The constants that have been given a word, with which every frame must start.
    pub fn constants(&self, program: &Program) -> Vec<(usize, u64)> {
        let placed = self.values.iter().filter(|&(_, &place)| place != 0);
        placed.filter_map(|(value, &place)| Some((place, program.word(value)?))).collect()
    }

    pub fn array(&mut self, array: Array, len: u32) -> usize {
        if self.arrays[array] == 0 {
            self.arrays[array] = self.take(len as usize, len as usize > SHORT_ARRAY);
        }
        self.arrays[array]
    }

    pub fn inputs(&mut self, program: &Program) -> usize {
        let start = self.inputs.unwrap_or_else(|| self.aligned(program.inputs.len()));
        *self.inputs.insert(start)
    }

    /// Words that start on a cache line.
    pub fn aligned(&mut self, len: usize) -> usize {
        self.take(len, true)
    }

    fn take(&mut self, len: usize, is_aligned: bool) -> usize {
        let start = self.words.next_multiple_of(if is_aligned { LINE / WORD } else { 1 });
        self.words = start + len;
        start
    }
}
