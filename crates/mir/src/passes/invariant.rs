//! Finds the instructions of a block that depend on nothing that varies, and moves such loops and
//! branches out of the loops around them. Simplifying hoists only single operations.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::copy::Mentions;
use crate::{Array, Block, Inst, Op, Program, Value, has_open_loop, walk};

/// A chain of arrays can spread a dependence backwards, one link a round.
const MAX_ROUNDS: usize = 6;

/// What one instruction needs and touches, with all that is nested in it.
#[derive(Default)]
struct Summary {
    uses: SmallVec<[Value; 4]>,
    loads: SmallVec<[Array; 1]>,
    stores: SmallVec<[Array; 1]>,
}

/// The instructions of one block, and which of them vary.
pub struct Dependence {
    summaries: Vec<Summary>,
    /// The instruction that defines each value of the block.
    owners: FxHashMap<Value, usize>,
    /// The last instruction that writes each array.
    writers: FxHashMap<Array, usize>,
    pub varies: Vec<bool>,
}

impl Dependence {
    /// `is_fixed` judges the values from outside, and `is_stable` the arrays that the block does
    /// not write. Instructions for which `stays` holds count as varying.
    pub fn of(
        block: &[Inst],
        mentions: &Mentions,
        is_fixed: impl Fn(Value) -> bool,
        is_stable: impl Fn(Array) -> bool,
        stays: impl Fn(&Inst) -> bool,
    ) -> Dependence {
        let summaries: Vec<Summary> = block.iter().map(Summary::of).collect();
        let (mut owners, mut writers) = (FxHashMap::default(), FxHashMap::default());
        let mut stores = FxHashMap::<Array, u32>::default();
        for (at, (inst, summary)) in block.iter().zip(&summaries).enumerate() {
            inst.defines(|value| _ = owners.insert(value, at));
            for &array in &summary.stores {
                writers.insert(array, at);
                *stores.entry(array).or_default() += 1;
            }
        }
        let is_sound = |array: &Array| match stores.get(array) {
            Some(&count) => count == mentions.get(*array).stores,
            None => is_stable(*array),
        };
        let varies = block.iter().zip(&summaries).map(|(inst, summary)| {
            !summary.uses.iter().all(|value| owners.contains_key(value) || is_fixed(*value))
                || !summary.loads.iter().chain(&summary.stores).all(is_sound)
                || stays(inst)
        });
        let varies = varies.collect();
        let mut dependence = Dependence { summaries, owners, writers, varies };
        dependence.spread();
        dependence
    }

    /// Marks all that needs a varying instruction. An array varies if such an instruction writes
    /// it, or reads it before it is complete.
    pub fn spread(&mut self) {
        let mut arrays = FxHashSet::default();
        for _ in 0..MAX_ROUNDS {
            let mut is_settled = true;
            let mut trusted = FxHashSet::<Array>::default();
            for (at, summary) in self.summaries.iter().enumerate() {
                let mut owners = summary.uses.iter().filter_map(|value| self.owners.get(value));
                let touched = || summary.loads.iter().chain(&summary.stores);
                self.varies[at] |= owners.any(|&owner| self.varies[owner])
                    || touched().any(|array| arrays.contains(array));
                if !self.varies[at] {
                    trusted.extend(touched());
                    continue;
                }
                let is_early =
                    |array: &&Array| self.writers.get(array).is_some_and(|&writer| writer >= at);
                for array in summary.loads.iter().filter(is_early).chain(&summary.stores) {
                    is_settled &= !(arrays.insert(*array) && trusted.contains(array));
                }
            }
            if is_settled {
                return;
            }
        }
        self.varies.fill(true);
    }

    pub fn writes(&self, at: usize) -> &[Array] {
        &self.summaries[at].stores
    }
}

impl Summary {
    fn of(inst: &Inst) -> Summary {
        let (mut summary, mut own) = (Summary::default(), FxHashSet::default());
        let is_nested = inst.blocks().next().is_some();
        walk(std::slice::from_ref(inst), &mut |inst| {
            inst.uses(|value| summary.uses.push(value));
            if is_nested {
                inst.defines(|value| _ = own.insert(value));
                inst.binds(|value| _ = own.insert(value));
            }
            match inst {
                Inst::Load { array, .. } => summary.loads.push(*array),
                Inst::Store { array, .. } => summary.stores.push(*array),
                Inst::Op { .. } | Inst::Require { .. } | Inst::If(_) | Inst::Loop(_) => {}
            }
        });
        summary.uses.retain(|value| !own.contains(value));
        summary
    }
}

/// Whether an instruction holds a value that must not be folded.
pub fn is_opaque(inst: &Inst) -> bool {
    crate::contains(std::slice::from_ref(inst), |inst| {
        matches!(inst, Inst::Op { op: Op::Opaque, .. })
    })
}

/// Returns whether anything left a loop. Checks change order.
pub fn hoist(program: &Program, mentions: &Mentions, block: &mut Block) -> bool {
    let mut changed = false;
    for mut inst in std::mem::take(block) {
        inst.blocks_mut().for_each(|nested| changed |= hoist(program, mentions, nested));
        let mut bound = FxHashSet::default();
        inst.binds(|value| _ = bound.insert(value));
        if let Inst::Loop(it) = &mut inst
            && program.word(it.end).is_some_and(|end| it.start < end as i64)
            && it.body.iter().any(|inst| matches!(inst, Inst::Loop(_) | Inst::If(_)))
        {
            let is_open = |inst: &Inst| has_open_loop(program, std::slice::from_ref(inst));
            let is_fixed = |value| !bound.contains(&value);
            let dependence = Dependence::of(&it.body, mentions, is_fixed, |_| true, is_open);
            let mut varies = dependence.varies.into_iter();
            let before = block.len();
            block.extend(it.body.extract_if(.., |_| varies.next() == Some(false)));
            changed |= block.len() > before;
        }
        block.push(inst);
    }
    changed
}
