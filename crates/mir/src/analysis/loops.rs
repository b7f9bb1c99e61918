//! Tells counted loops from those whose length only evaluation shows.

use crate::{Inst, Loop, Program, contains};

/// A loop longer than any index is treated as open, so that a failure cuts it short.
pub(super) const LONGEST_COUNTED: i64 = 1 << 24;

/// The end of a loop that always makes the same, bounded number of passes.
///
/// Native code runs on after a failure. That is harmless in such a loop; any other must stop.
pub fn fixed_end(program: &Program, it: &Loop) -> Option<i64> {
    let end = program.word(it.end)? as i64;
    (it.exit.is_none() && end.saturating_sub(it.start) <= LONGEST_COUNTED).then_some(end)
}

/// Whether `block` holds a loop without a [`fixed_end`].
///
/// No pass may move such a loop ahead of a check: it could run without end at a point that fails.
pub fn has_open_loop(program: &Program, block: &[Inst]) -> bool {
    contains(block, |inst| matches!(inst, Inst::Loop(it) if fixed_end(program, it).is_none()))
}
