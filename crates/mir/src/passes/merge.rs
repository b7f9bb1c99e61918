//! Merges branches on one condition, so that their sides can share what they compute.
//!
//! Checks change order, so this is only for programs whose failures need not be told apart.

use rustc_hash::FxHashMap;

use super::footprint::Footprint;
use crate::analysis::Subscripts;
use crate::{Block, If, Inst, Program, Value, has_open_loop, size};

/// How many instructions may stand between the two.
const LOOK_BACK: usize = 32;

/// The most instructions in the two and between them, nested ones included.
const MAX_SIZE: usize = 512;

/// Returns whether any branches were merged.
pub fn merge_branches(program: &Program, block: &mut Block) -> bool {
    let mut changed = false;
    let mut sizes = Vec::new();
    for inst in std::mem::take(block) {
        let own = size(std::slice::from_ref(&inst));
        match (find_partner(program, block, &sizes, &inst, own), inst) {
            (Some((from, to)), Inst::If(later)) => {
                let mut merged = block.remove(from);
                if let Inst::If(earlier) = &mut merged {
                    join(earlier, *later);
                }
                block.insert(to, merged);
                let total = sizes.remove(from) + own;
                sizes.insert(to, total);
                changed = true;
            }
            (_, inst) => {
                block.push(inst);
                sizes.push(own);
            }
        }
    }
    for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
        changed |= merge_branches(program, nested);
    }
    changed
}

/// The position of an earlier branch on the same condition, and the position for the two as one.
fn find_partner(
    program: &Program,
    block: &[Inst],
    sizes: &[usize],
    later: &Inst,
    own: usize,
) -> Option<(usize, usize)> {
    let Inst::If(it) = later else { return None };
    let is_partner = |at: &usize| matches!(&block[*at], Inst::If(other) if other.cond == it.cond);
    let at = (0..block.len()).rev().take(LOOK_BACK).find(is_partner)?;
    if own + sizes[at..].iter().sum::<usize>() > MAX_SIZE {
        return None;
    }
    if has_open_loop(program, &block[at + 1..])
        || has_open_loop(program, std::slice::from_ref(later))
    {
        return None;
    }
    let footprint = |inst| Footprint::of(program, &Subscripts::default(), inst);
    let mut between = Footprint::default();
    block[at + 1..].iter().for_each(|inst| between.absorb(&footprint(inst)));
    if !footprint(later).follows(&between) {
        return Some((at, at));
    }
    (!between.follows(&footprint(&block[at]))).then_some((at, block.len() - 1))
}

fn join(earlier: &mut If, later: If) {
    for (first, second) in
        [(&mut earlier.then, later.then), (&mut earlier.otherwise, later.otherwise)]
    {
        let names: FxHashMap<Value, Value> =
            earlier.results.iter().copied().zip(first.yields.iter().copied()).collect();
        let rename = |value| names.get(&value).copied().unwrap_or(value);
        for mut inst in second.body {
            inst.rename(&rename);
            first.body.push(inst);
        }
        first.yields.extend(second.yields.into_iter().map(rename));
    }
    earlier.results.extend(later.results);
}
