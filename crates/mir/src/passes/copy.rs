//! Copies of a loop's body, for the passes that peel, unroll and split loops.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::program::walk_mut;
use crate::{Array, Block, Entity, Inst, Loop, Output, Program, Value, walk};

/// How often each array is read and written.
#[derive(Default)]
pub struct Mentions(SecondaryMap<Array, Counts>);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub loads: u32,
    pub stores: u32,
}

impl Mentions {
    /// An output counts as a load.
    pub fn of(block: &[Inst], outputs: &[Output]) -> Mentions {
        let mut mentions = Mentions::default();
        counts(block).into_iter().for_each(|(array, counts)| mentions.0[array] = counts);
        for output in outputs {
            if let Entity::Array(array) = output.source {
                mentions.0[array].loads += 1;
            }
        }
        mentions
    }

    pub fn get(&self, array: Array) -> Counts {
        self.0[array]
    }
}

/// How often a block reads and writes each array that it mentions.
pub fn counts(block: &[Inst]) -> FxHashMap<Array, Counts> {
    let mut counts = FxHashMap::<Array, Counts>::default();
    walk(block, &mut |inst| match inst {
        Inst::Load { array, .. } => counts.entry(*array).or_default().loads += 1,
        Inst::Store { array, .. } => counts.entry(*array).or_default().stores += 1,
        Inst::Op { .. } | Inst::Require { .. } | Inst::If(_) | Inst::Loop(_) => {}
    });
    counts
}

/// A copy of one pass of a loop.
pub struct Pass {
    pub body: Block,
    /// What it hands to the next pass.
    pub nexts: Vec<Value>,
}

/// Copies the body for an `index` and carried values. Arrays that only the body mentions are
/// replaced with new ones, so that each stays local to one block.
pub fn pass(
    program: &mut Program,
    mentions: &mut Mentions,
    it: &Loop,
    index: Value,
    carried: &[Value],
) -> Pass {
    let params = it.carried.iter().map(|carry| carry.param).zip(carried.iter().copied());
    let mut names: FxHashMap<Value, Value> = params.chain([(it.index, index)]).collect();
    let mut body = copy(program, &it.body, &mut names);

    let mut arrays = FxHashMap::default();
    for (array, own) in counts(&body) {
        if program.is_scratch(array) && own.stores > 0 && own == mentions.0[array] {
            let fresh = program.arrays.push(program.arrays[array].clone());
            mentions.0[fresh] = own;
            arrays.insert(array, fresh);
        } else {
            mentions.0[array].loads += own.loads;
            mentions.0[array].stores += own.stores;
        }
    }
    rename_arrays(&mut body, &arrays);
    let nexts =
        it.carried.iter().map(|carry| names.get(&carry.next).copied().unwrap_or(carry.next));
    Pass { body, nexts: nexts.collect() }
}

/// A copy of a block that defines new values. `names` gives the replacements for values from
/// outside, and receives the new ones.
pub fn copy(program: &mut Program, block: &[Inst], names: &mut FxHashMap<Value, Value>) -> Block {
    walk(block, &mut |inst| {
        let mut refresh = |value| {
            let fresh = program.fresh_like(value);
            program.origins.inherit(fresh, value);
            names.insert(value, fresh);
        };
        inst.defines(&mut refresh);
        inst.binds(&mut refresh);
    });
    let mut copy = block.to_vec();
    let rename = |value| names.get(&value).copied().unwrap_or(value);
    copy.iter_mut().for_each(|inst| inst.rename(&rename));
    copy
}

pub fn rename_arrays(block: &mut [Inst], names: &FxHashMap<Array, Array>) {
    walk_mut(block, &mut |inst| {
        if let Inst::Load { array, .. } | Inst::Store { array, .. } = inst {
            *array = names.get(array).copied().unwrap_or(*array);
        }
    });
}
