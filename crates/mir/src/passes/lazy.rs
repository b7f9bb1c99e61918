//! Computes an element where it is read, if few of an array's are and none can fail.
//!
//! A look-up in the result of a `for` is the usual case: it reads two elements of many.

use rustc_hash::FxHashMap;

use super::copy::{self, Mentions};
use super::fuse::bounds;
use crate::{Array, Block, Builder, Inst, Loop, Program, Value, size};

/// The largest body that is copied.
const MAX_BODY: usize = 256;

/// The most reads of one array that are replaced.
const MAX_READS: u32 = 8;

/// How many instructions may stand between the loop and its last reader.
const LOOK_AHEAD: usize = 256;

/// Returns whether any array was replaced. Its loop is then dead.
pub fn defer_elements(program: &mut Program, mentions: &mut Mentions, block: &mut Block) -> bool {
    let mut changed = false;
    for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
        changed |= defer_elements(program, mentions, nested);
    }
    for at in (0..block.len()).rev() {
        let Some((array, element)) = filled(program, mentions, &block[at]) else { continue };
        let (Inst::Loop(it), loads) = (&block[at], mentions.get(array).loads) else { continue };
        let Some(len) = readers(&block[at + 1..], it, array, loads) else { continue };

        let mut it = (**it).clone();
        it.body.retain(|inst| !matches!(inst, Inst::Store { .. }));
        let mut readers: Block = block.drain(at + 1..at + 1 + len).collect();
        substitute(program, &mut readers, array, &it, element);
        block.splice(at + 1..at + 1, readers);
        changed = true;
    }
    changed
}

/// The array and the element of a loop that only fills one array, which is read seldom enough.
fn filled(program: &Program, mentions: &Mentions, inst: &Inst) -> Option<(Array, Value)> {
    let (Inst::Loop(it), (0, end)) = (inst, bounds(program, inst)?) else { return None };
    let &Inst::Store { array, index, value } = it.body.last()? else { return None };
    let counts = mentions.get(array);
    let is_sparse = (1..=MAX_READS).contains(&counts.loads) && i64::from(counts.loads) * 2 <= end;
    let is_plain = index == it.index && it.carried.is_empty() && counts.stores == 1;
    if !is_sparse || !is_plain || size(&it.body) > MAX_BODY {
        return None;
    }
    let is_pure = !crate::contains(&it.body[..it.body.len() - 1], |inst| match inst {
        Inst::Load { array: read, .. } => *read == array,
        Inst::Loop(inner) => crate::fixed_end(program, inner).is_none(),
        _ => inst.is_checked() || matches!(inst, Inst::Store { .. }),
    });
    (is_pure && program.is_scratch(array)).then_some((array, value))
}

/// How many instructions hold all `loads` of the array, if each of those runs at most once and
/// sees the memory that the loop saw.
fn readers(rest: &[Inst], it: &Loop, array: Array, mut loads: u32) -> Option<usize> {
    let sources = copy::counts(&it.body);
    for (at, inst) in rest.iter().enumerate().take(LOOK_AHEAD) {
        let counts = copy::counts(std::slice::from_ref(inst));
        if counts.iter().any(|(array, own)| own.stores > 0 && sources.contains_key(array)) {
            return None;
        }
        loads -= single_loads(std::slice::from_ref(inst), array);
        if loads == 0 {
            return Some(at + 1);
        }
    }
    None
}

/// The loads of an array that stand in no loop.
fn single_loads(block: &[Inst], array: Array) -> u32 {
    let loads = block.iter().map(|inst| match inst {
        Inst::Load { array: read, .. } => u32::from(*read == array),
        Inst::If(_) => inst.blocks().map(|side| single_loads(side, array)).sum(),
        Inst::Op { .. } | Inst::Require { .. } | Inst::Store { .. } | Inst::Loop(_) => 0,
    });
    loads.sum()
}

fn substitute(program: &mut Program, block: &mut Block, array: Array, it: &Loop, element: Value) {
    for mut inst in std::mem::take(block) {
        match inst {
            Inst::Load { dst, array: read, index } if read == array => {
                // The body is known not to fail only for the loop's own indexes.
                let last = program.word(it.end).expect("the loop is counted") as i64 - 1;
                let (first, last) = (program.int(0), program.int(last));
                let index = Builder::new(program, block).clamp(index, first, last);
                let mut names = FxHashMap::from_iter([(it.index, index)]);
                block.extend(copy::copy(program, &it.body, &mut names));
                Builder::new(program, block).alias(dst, *names.get(&element).unwrap_or(&element));
            }
            _ => {
                inst.blocks_mut().for_each(|side| substitute(program, side, array, it, element));
                block.push(inst);
            }
        }
    }
}
