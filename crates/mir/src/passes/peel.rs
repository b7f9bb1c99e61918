//! Peels the first pass off loops that start one earlier than a neighbour with the same end.
//!
//! A `for` starts at 0, while `unfold`, `min` and `max` start at 1. Once peeled they can be fused.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fuse::{bounds, size};
use crate::{Block, Inst, Loop, Program, Value, walk};

/// The largest body that is copied. Inner loops go first, so this also bounds growth by nesting.
const MAX_BODY: usize = 512;

/// Returns whether any loop was peeled.
pub fn align_starts(program: &mut Program, block: &mut Block) -> bool {
    let mut changed = false;
    for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
        changed |= align_starts(program, nested);
    }
    let all_bounds: FxHashSet<(i64, i64)> =
        block.iter().filter_map(|inst| bounds(program, inst)).collect();
    if all_bounds.len() < 2 {
        return changed;
    }
    for mut inst in std::mem::take(block) {
        if bounds(program, &inst).is_some_and(|(start, end)| all_bounds.contains(&(start + 1, end)))
            && let Inst::Loop(it) = &mut inst
            && size(&it.body) <= MAX_BODY
        {
            block.extend(peel(program, it));
            changed = true;
        }
        block.push(inst);
    }
    changed
}

/// Returns a copy of the first pass, and makes the loop go on from there.
fn peel(program: &mut Program, it: &mut Loop) -> Block {
    let mut names: FxHashMap<Value, Value> =
        it.carried.iter().map(|carry| (carry.param, carry.init)).collect();
    names.insert(it.index, program.int(it.start));
    walk(&it.body, &mut |inst| {
        let mut refresh = |value| {
            names.insert(value, program.fresh(program.ty(value)));
        };
        inst.defines(&mut refresh);
        if let Inst::Loop(inner) = inst {
            refresh(inner.index);
            inner.carried.iter().for_each(|carry| refresh(carry.param));
        }
    });
    let rename = |value| names.get(&value).copied().unwrap_or(value);
    let mut first = it.body.clone();
    first.iter_mut().for_each(|inst| inst.rename(&rename));
    it.carried.iter_mut().for_each(|carry| carry.init = rename(carry.next));
    it.start += 1;
    first
}
