//! The passes. None changes a bit of any result: there is no reassociation and no contraction.

mod buffers;
mod carries;
pub(crate) mod copy;
mod dead;
mod flatten;
mod fold;
mod footprint;
mod fuse;
mod guide;
mod hopeful;
mod invariant;
mod lazy;
mod memory;
mod merge;
mod neighbours;
mod peel;
mod powers;
mod precompute;
mod promote;
mod reciprocals;
mod scopes;
mod selects;
mod simplify;
mod split;
mod tabulate;
#[cfg(test)]
mod tests;
mod unroll;
mod window;
mod zeros;

pub use flatten::{flatten, speculate};
pub use neighbours::carry_neighbours;

use crate::Program;
use crate::analysis::Ranges;

/// What a pass must keep of a program's failures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Failures {
    /// Every declaration's first failure, with its site and details.
    Exact,
    /// Only whether anything fails.
    Any,
    /// Any failure must still fail or raise one of the processor's flags, but others may as well.
    Watched,
}

/// Folds constants, shares common subexpressions, hoists invariants, and removes dead code and
/// the checks that cannot fail.
///
/// Outputs, failures, declaration ids and slots stay exactly as they were, at every point that
/// keeps the promises.
pub fn optimize(program: &mut Program) {
    tidy(program, Failures::Exact);
}

/// A second round finds what the first one's removals exposed, such as branches left empty.
fn tidy(program: &mut Program, failures: Failures) {
    for _ in 0..2 {
        let ranges = Ranges::of(program);
        simplify::Simplifier::new(program, failures, ranges).run();
        debug_verify(program);
        if !dead::remove_dead_code(program) {
            break;
        }
        debug_verify(program);
    }
}

/// In a debug build, panics at the call of a pass that has left the program invalid.
#[track_caller]
fn debug_verify(program: &Program) {
    if cfg!(debug_assertions)
        && let Err(problem) = crate::verify(program)
    {
        panic!("a pass has left the program invalid: {problem}\n{program}");
    }
}
