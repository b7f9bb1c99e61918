//! The passes. None changes a bit of any result: there is no reassociation and no contraction.

mod dead;
mod fold;
mod footprint;
mod fuse;
mod memory;
mod peel;
mod range;
mod scopes;
mod simplify;

use crate::{Decl, Program};

/// What a pass must keep of a program's failures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Failures {
    /// Every declaration's first failure, with its site and details.
    Exact,
    /// Only whether anything fails.
    Any,
}

/// Folds constants, shares common subexpressions, hoists invariants and removes dead code.
///
/// Outputs, failures, declaration ids and slots stay exactly as they were.
pub fn optimize(program: &mut Program) {
    tidy(program, Failures::Exact);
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
    tidy(&mut flat, Failures::Any);

    let mut body = std::mem::take(&mut flat.decls[id].body);
    let peeled = peel::align_starts(&mut flat, &mut body);
    flat.decls[id].body = body;
    if peeled {
        tidy(&mut flat, Failures::Any);
    }

    // Forwarding removes loads, which can free more loops to fuse.
    for _ in 0..2 {
        let mut body = std::mem::take(&mut flat.decls[id].body);
        let fused = fuse::fuse_loops(&flat, &mut body);
        flat.decls[id].body = body;
        if !fused {
            break;
        }
        tidy(&mut flat, Failures::Any);
    }
    flat
}

/// A second round finds what the first one's removals exposed, such as branches left empty.
fn tidy(program: &mut Program, failures: Failures) {
    for _ in 0..2 {
        simplify::simplify(program, failures);
        if !dead::remove_dead_code(program) {
            break;
        }
    }
}
