//! The passes. None changes a bit of any result: there is no reassociation and no contraction.

mod carries;
mod dead;
mod fold;
mod footprint;
mod fuse;
mod memory;
mod merge;
mod peel;
mod ranges;
mod scopes;
mod selects;
mod simplify;
mod window;

use crate::{Block, Decl, DeclId, Program};
use ranges::Ranges;

/// What a pass must keep of a program's failures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Failures {
    /// Every declaration's first failure, with its site and details.
    Exact,
    /// Only whether anything fails.
    Any,
}

/// What a round of simplification is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Optimize,
    Flatten,
    /// The last round of flattening, with the rules that would hide matches from other rules.
    Finish,
}

impl Goal {
    fn failures(self) -> Failures {
        match self {
            Goal::Optimize => Failures::Exact,
            Goal::Flatten | Goal::Finish => Failures::Any,
        }
    }
}

/// Folds constants, shares common subexpressions, hoists invariants, and removes dead code and
/// the checks that cannot fail.
///
/// Outputs, failures, declaration ids and slots stay exactly as they were, at every point that
/// keeps the promises.
pub fn optimize(program: &mut Program) {
    tidy(program, Goal::Optimize);
}

/// The program as one declaration, with its loops fused, for the batch compiler.
///
/// It fails, at any of the sites, exactly when some declaration of `program` fails, and otherwise
/// gives the same outputs. An unchecked instruction may come ahead of the check that guarded it,
/// so at a failing point an engine must bear any operands there.
pub fn flatten(program: &Program) -> Program {
    let mut flat = program.clone();
    let mut whole = Decl { name: "model".to_owned(), ..Decl::default() };
    for (_, decl) in std::mem::take(&mut flat.decls) {
        whole.body.extend(decl.body);
        whole.outputs.extend(decl.outputs);
    }
    let id = flat.decls.push(whole);
    tidy(&mut flat, Goal::Flatten);

    apply(&mut flat, id, peel::align_starts);
    // Forwarding removes loads, which can free more loops to fuse.
    for _ in 0..3 {
        if !apply(&mut flat, id, |program, body| fuse::fuse_loops(program, body)) {
            break;
        }
    }
    let outputs = flat.decls[id].outputs.clone();
    apply(&mut flat, id, |program, body| window::carry_windows(program, body, &outputs));
    apply(&mut flat, id, |program, body| merge::merge_branches(program, body));
    let ranges = Ranges::of(&flat);
    apply(&mut flat, id, |program, body| carries::cheapen(program, &ranges, body));
    let ranges = Ranges::of(&flat);
    simplify::simplify(&mut flat, Goal::Finish, ranges);
    dead::remove_dead_code(&mut flat);
    flat
}

/// Runs a pass on a flattened program's body, and tidies up if it reports a change.
fn apply(
    program: &mut Program,
    id: DeclId,
    pass: impl FnOnce(&mut Program, &mut Block) -> bool,
) -> bool {
    let mut body = std::mem::take(&mut program.decls[id].body);
    let changed = pass(program, &mut body);
    program.decls[id].body = body;
    if changed {
        tidy(program, Goal::Flatten);
    }
    changed
}

/// A second round finds what the first one's removals exposed, such as branches left empty.
fn tidy(program: &mut Program, goal: Goal) {
    for _ in 0..2 {
        let ranges = Ranges::of(program);
        simplify::simplify(program, goal, ranges);
        if !dead::remove_dead_code(program) {
            break;
        }
    }
}
