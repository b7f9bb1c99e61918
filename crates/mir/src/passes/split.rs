//! Splits a loop where a comparison of its index with a constant changes its outcome.
//!
//! The ends of a grid then have passes of their own, and the ranges decide the comparison in all.

use super::copy::{self, Mentions};
use super::fuse::bounds;
use crate::analysis::Subscripts;
use crate::{Block, Builder, Carry, Inst, Loop, Op, Program, Ty, Value, size, walk};

const FEWEST_PASSES: i64 = 12;
const MOST_CUTS: usize = 4;
const MAX_BODY: usize = 400;

/// `budget` is the number of instructions that may still be added. Returns whether any were.
pub fn split_loops(
    program: &mut Program,
    mentions: &mut Mentions,
    budget: &mut usize,
    block: &mut Block,
) -> bool {
    let mut changed = false;
    for inst in std::mem::take(block) {
        let first = block.len();
        let cuts = cuts(program, &inst).filter(|(_, added)| added <= budget);
        match (cuts, inst) {
            (Some((cuts, added)), Inst::Loop(it)) => {
                *budget -= added;
                split(program, mentions, &it, &cuts, block);
                changed = true;
            }
            (_, inst) => block.push(inst),
        }
        for nested in block[first..].iter_mut().flat_map(Inst::blocks_mut) {
            changed |= split_loops(program, mentions, budget, nested);
        }
    }
    changed
}

/// The bounds of the pieces, and the instructions that they add.
fn cuts(program: &Program, inst: &Inst) -> Option<(Vec<i64>, usize)> {
    let (Inst::Loop(it), (start, end)) = (inst, bounds(program, inst)?) else { return None };
    let size = size(&it.body);
    if crate::fixed_end(program, it).is_none() || end - start < FEWEST_PASSES || size > MAX_BODY {
        return None;
    }
    let subscripts = Subscripts::within(program, std::slice::from_ref(inst));
    // The factor of the index and the rest.
    let line = |value: Value| {
        let form = subscripts.form(program, value);
        match form.terms[..] {
            [] => Some((0, i128::from(form.offset))),
            [(term, factor)] if term == it.index => Some((i128::from(factor), form.offset.into())),
            _ => None,
        }
    };
    let mut cuts = vec![start, end];
    walk(&it.body, &mut |inst| {
        if let Inst::Op { op: Op::ICmp(cmp), args, .. } = inst
            && let (Some(a), Some(b)) = (line(args[0]), line(args[1]))
            && a.0 != b.0
        {
            let holds = |index: i128| cmp.holds(a.0 * index + a.1, b.0 * index + b.1);
            let near = (b.1 - a.1) / (a.0 - b.0);
            let inside =
                (near - 1..=near + 1).filter(|&at| i128::from(start) < at && at < end.into());
            cuts.extend(inside.filter(|&at| holds(at - 1) != holds(at)).map(|at| at as i64));
        }
    });
    cuts.sort_unstable();
    cuts.dedup();
    let added = cuts.len() - 2;
    (1..=MOST_CUTS).contains(&added).then_some((cuts, added * size))
}

fn split(
    program: &mut Program,
    mentions: &mut Mentions,
    it: &Loop,
    cuts: &[i64],
    block: &mut Block,
) {
    let mut inits = it.inits();
    for piece in cuts.windows(2) {
        let (params, results) = (program.fresh_like_each(&inits), program.fresh_like_each(&inits));
        let (index, end) = (program.fresh(Ty::I64), program.int(piece[1]));
        let copy::Pass { body, nexts } = copy::pass(program, mentions, it, index, &params);
        let carried = Carry::zip(&params, &inits, &nexts, &results);
        let piece = Loop { index, start: piece[0], end, carried, body, exit: None };
        block.push(Inst::Loop(Box::new(piece)));
        inits = results;
    }
    for (carry, result) in it.carried.iter().zip(inits) {
        Builder::new(program, block).alias(carry.result, result);
    }
}
