//! Spares a loop the copy of its state at the end of each pass.
//!
//! Two passes become one: the first writes the new state as before, and the second writes the
//! one after that back into the old state's array.

use rustc_hash::FxHashMap;

use super::copy::{self, Mentions};
use super::fuse::bounds;
use crate::{Array, Block, Builder, Carry, Inst, Loop, Op, Program, Ty, size};

/// The largest body that is copied. Inner loops go first, so this also bounds growth by nesting.
const MAX_BODY: usize = 800;

const FEWEST_PASSES: i64 = 6;

/// Returns whether any loop was changed.
pub fn swap_buffers(program: &mut Program, mentions: &mut Mentions, block: &mut Block) -> bool {
    let mut changed = false;
    for mut inst in std::mem::take(block) {
        inst.blocks_mut().for_each(|nested| changed |= swap_buffers(program, mentions, nested));
        if let (Some((start, end)), Inst::Loop(it)) = (bounds(program, &inst), &mut inst)
            && end.saturating_sub(start) >= FEWEST_PASSES
            && crate::fixed_end(program, it).is_some()
            && size(&it.body) <= MAX_BODY
            && let Some(pairs) = take_copies(program, mentions, &mut it.body)
        {
            double(program, mentions, (**it).clone(), end, &pairs, block);
            changed = true;
        } else {
            block.push(inst);
        }
    }
    changed
}

/// Removes the loops that end `body` by copying new states over the old ones. Gives each old
/// state's array with that of the new.
fn take_copies(
    program: &Program,
    mentions: &mut Mentions,
    body: &mut Block,
) -> Option<Vec<(Array, Array)>> {
    let own = copy::counts(body);
    let mut pairs: Vec<(Array, Array)> = Vec::new();
    let mut at = body.len();
    while let Some(before) = at.checked_sub(1) {
        at = before;
        if matches!(body[at], Inst::Op { .. } | Inst::Require { .. }) {
            continue;
        }
        let Some(more) = copies(program, &body[at]) else { break };
        let mut arrays: Vec<Array> =
            pairs.iter().chain(&more).flat_map(|pair| [pair.0, pair.1]).collect();
        arrays.sort_unstable();
        let is_apart = arrays.windows(2).all(|pair| pair[0] != pair[1]);
        let suits =
            |(old, new): &(Array, Array)| own[old].stores == 1 && own[new] == mentions.get(*new);
        if !is_apart || !more.iter().all(suits) {
            break;
        }
        pairs.extend(more);
        body.remove(at);
    }
    (!pairs.is_empty()).then_some(pairs)
}

/// The targets and the sources of a loop that does nothing but copy whole arrays.
fn copies(program: &Program, inst: &Inst) -> Option<Vec<(Array, Array)>> {
    let (Inst::Loop(it), (0, end)) = (inst, bounds(program, inst)?) else { return None };
    let is_whole =
        |array: Array, index| index == it.index && i64::from(program.arrays[array].len) == end;
    let (mut sources, mut pairs) = (FxHashMap::default(), Vec::new());
    for inst in &it.body {
        match *inst {
            Inst::Load { dst, array, index } if is_whole(array, index) => {
                sources.insert(dst, array);
            }
            Inst::Store { array, index, value } if is_whole(array, index) => {
                pairs.push((array, *sources.get(&value)?));
            }
            _ => return None,
        }
    }
    (it.carried.is_empty() && pairs.iter().all(|pair| program.is_scratch(pair.1))).then_some(pairs)
}

/// Appends the loop of double passes, and the last pass if their number is odd.
fn double(
    program: &mut Program,
    mentions: &mut Mentions,
    it: Loop,
    end: i64,
    pairs: &[(Array, Array)],
    block: &mut Block,
) {
    let inits = it.inits();
    let (params, mut results) = (program.fresh_like_each(&inits), program.fresh_like_each(&inits));
    let count = program.fresh(Ty::I64);
    let (mut body, mut carried) = (Block::new(), params.clone());
    for half in 0..2 {
        let (two, first) = (program.int(2), program.int(it.start + half));
        let mut code = Builder::new(program, &mut body);
        let index = code.unchecked(Op::IMul, &[count, two]);
        let index = code.unchecked(Op::IAdd, &[index, first]);
        // The loads of the removed copies still count, so the new states' arrays keep their names.
        let mut pass = copy::pass(program, mentions, &it, index, &carried);
        if half == 1 {
            let names = pairs.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
            copy::rename_arrays(&mut pass.body, &names);
        }
        body.extend(pass.body);
        carried = pass.nexts;
    }
    let carried = Carry::zip(&params, &inits, &carried, &results);
    let half = program.int((end - it.start) / 2);
    let doubled = Loop { index: count, start: 0, end: half, carried, body, exit: None };
    block.push(Inst::Loop(Box::new(doubled)));

    if (end - it.start) % 2 == 1 {
        let index = program.int(end - 1);
        let last = copy::pass(program, mentions, &it, index, &results);
        block.extend(last.body);
        pairs.iter().for_each(|&(old, new)| copy_array(program, old, new, block));
        results = last.nexts;
    }
    for (carry, result) in it.carried.iter().zip(results) {
        Builder::new(program, block).alias(carry.result, result);
    }
}

fn copy_array(program: &mut Program, to: Array, from: Array, block: &mut Block) {
    let end = program.int(program.arrays[to].len.into());
    let mut code = Builder::new(program, block);
    let open = code.open_loop((0, end), &[]);
    let value = code.load(from, open.index);
    code.store(to, open.index, value);
    code.close_loop(open, &[], None);
}
