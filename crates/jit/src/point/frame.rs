//! The working memory of the one-point code, in words: a flag, a record per declaration, then
//! scratch arrays and the values that pass between functions.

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

/// Gives out words on first use.
pub struct Frame {
    pub words: usize,
    values: SecondaryMap<Value, usize>,
    arrays: SecondaryMap<Array, usize>,
}

impl Frame {
    pub fn new(program: &Program) -> Self {
        Frame {
            words: record(program.decls.next_key()),
            values: SecondaryMap::new(),
            arrays: SecondaryMap::new(),
        }
    }

    pub fn value(&mut self, value: Value) -> usize {
        reserve(&mut self.values[value], &mut self.words, 1)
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
