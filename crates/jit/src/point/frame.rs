//! The working memory of the one-point code, in words: a flag, a record and a mark per
//! declaration, then scratch arrays, float constants and the values that pass between functions.

use std::ops::Range;

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_mir::{Array, DeclId, MAX_DETAILS, Program, Value};

/// The word that is nonzero once any check has failed.
pub const ANY_FAILED: usize = 0;

/// A record is a status and the failed check's operands. The status is zero, one more than the
/// number of the check, or [`DEPENDENCY_FAILED`].
pub const RECORD_WORDS: usize = 1 + MAX_DETAILS;

pub const DEPENDENCY_FAILED: u64 = u64::MAX;

pub fn record(decl: DeclId) -> usize {
    ANY_FAILED + 1 + decl.index() * RECORD_WORDS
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
pub struct Frame {
    pub words: usize,
    values: SecondaryMap<Value, usize>,
    arrays: SecondaryMap<Array, usize>,
}

impl Frame {
    pub fn new(program: &Program) -> Self {
        Frame {
            words: marks(program.decls.len()).end,
            values: SecondaryMap::new(),
            arrays: SecondaryMap::new(),
        }
    }

    pub fn value(&mut self, value: Value) -> usize {
        reserve(&mut self.values[value], &mut self.words, 1)
    }

    /// The constants that have been given a word, with which every frame must start.
    pub fn constants(&self, program: &Program) -> Vec<(usize, u64)> {
        let placed = self.values.iter().filter(|&(_, &place)| place != 0);
        placed.filter_map(|(value, &place)| Some((place, program.word(value)?))).collect()
    }

    pub fn array(&mut self, array: Array, len: u32) -> usize {
        reserve(&mut self.arrays[array], &mut self.words, len as usize)
    }
}

fn reserve(place: &mut usize, words: &mut usize, len: usize) -> usize {
    if *place == 0 {
        *place = *words;
        *words += len;
    }
    *place
}
