//! How a run with very many outputs, such as the steps of long traces, stays within its memory.
//!
//! A *wide* run reads each chunk in strips, and has a smaller pilot and smaller tables. All three
//! follow from the number of outputs alone, so threads, engines and shards still agree.

use crate::Plan;
use crate::chunk::CHUNK;
use crate::distribution::KEPT_WHOLE;

/// A run with more outputs than this is wide. It gives neither rows nor Sobol indices.
pub const NARROW_OUTPUTS: usize = 10_000;

/// The words that a strip should stay within, and the fewest samples in one. Replicates and the
/// staged draws need a multiple of 32.
const STRIP_WORDS: usize = 1 << 23;
const LEAST_STRIP: usize = 32;

/// The same for the pilot, which only one thread holds.
const PILOT_WORDS: usize = 1 << 25;
const LEAST_PILOT: usize = 128;

impl Plan {
    pub fn is_wide(&self) -> bool {
        self.outputs.len() > NARROW_OUTPUTS
    }

    /// The samples that are evaluated and counted at a time. No evaluator may have more lanes.
    pub fn strip(&self) -> usize {
        self.samples_within(STRIP_WORDS, LEAST_STRIP)
    }

    /// The samples from which a long run chooses its bins: a whole number of strips.
    pub(crate) fn pilot(&self) -> usize {
        self.samples_within(PILOT_WORDS, LEAST_PILOT)
    }

    /// A run of up to this many samples keeps every value.
    pub(crate) fn kept_whole(&self) -> u64 {
        if self.is_wide() { self.pilot() as u64 } else { KEPT_WHOLE }
    }

    fn samples_within(&self, words: usize, least: usize) -> usize {
        if !self.is_wide() {
            return CHUNK;
        }
        1 << (words / self.outputs.len()).clamp(least, CHUNK).ilog2()
    }
}
