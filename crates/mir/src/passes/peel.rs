//! Peels the first pass off loops that start one earlier than a neighbour with the same end.
//!
//! A `for` starts at 0, while `unfold`, `min` and `max` start at 1. Once peeled they can be fused.

use rustc_hash::FxHashSet;

use super::copy::{self, Mentions};
use super::fuse::bounds;
use crate::{Block, Inst, Program, size};

/// The largest body that is copied. One with a loop of its own would gain too little.
const MAX_BODY: usize = 512;

/// Returns whether any loop was peeled.
pub fn align_starts(program: &mut Program, mentions: &mut Mentions, block: &mut Block) -> bool {
    let mut changed = false;
    for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
        changed |= align_starts(program, mentions, nested);
    }
    // Fusing gains only where the two share an array that it may remove.
    let arrays = |program: &Program, inst: &Inst, shift: i64| -> Vec<_> {
        let Some((start, end)) = bounds(program, inst) else { return Vec::new() };
        let arrays = copy::counts(std::slice::from_ref(inst)).into_keys();
        let arrays = arrays.filter(|&array| program.is_scratch(array));
        arrays.map(|array| (start + shift, end, array)).collect()
    };
    let partners: FxHashSet<_> = block.iter().flat_map(|inst| arrays(program, inst, 0)).collect();
    for mut inst in std::mem::take(block) {
        if arrays(program, &inst, 1).iter().any(|wanted| partners.contains(wanted))
            && let Inst::Loop(it) = &mut inst
            && size(&it.body) <= MAX_BODY
            && !it.body.iter().any(|inst| matches!(inst, Inst::Loop(_)))
        {
            let start = program.int(it.start);
            let first = copy::pass(program, mentions, it, start, &it.inits());
            block.extend(first.body);
            it.carried.iter_mut().zip(first.nexts).for_each(|(carry, next)| carry.init = next);
            it.start += 1;
            changed = true;
        }
        block.push(inst);
    }
    changed
}
