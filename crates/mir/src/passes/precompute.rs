//! Evaluates, while compiling, the loops that no input reaches. Their arrays become tables.
//!
//! An instruction that fails, or for which the fuel does not last, stays as it is.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use super::copy::Mentions;
use super::invariant::{Dependence, is_opaque};
use crate::{Array, Block, Builder, Inst, Loop, Program, Storage, Value, fixed_end};

/// `fuel` is the number of instructions that may still be evaluated. Returns whether any was.
pub fn precompute(
    program: &mut Program,
    mentions: &Mentions,
    fuel: &mut u64,
    block: &mut Block,
) -> bool {
    let (words, arrays) = Default::default();
    Evaluator { program, mentions, fuel, words, arrays }.replace(block)
}

struct Evaluator<'a> {
    program: &'a mut Program,
    mentions: &'a Mentions,
    fuel: &'a mut u64,
    words: SecondaryMap<Value, u64>,
    arrays: FxHashMap<Array, Vec<u64>>,
}

impl Evaluator<'_> {
    fn replace(&mut self, block: &mut Block) -> bool {
        let mut changed = false;
        if block.iter().any(|inst| matches!(inst, Inst::Loop(_) | Inst::Store { .. })) {
            let program = &*self.program;
            let is_table = |array| program.table(array).is_some();
            let is_constant = |value| program.word(value).is_some();
            let mut dependence =
                Dependence::of(block, self.mentions, is_constant, is_table, is_opaque);
            self.evaluate(block, &mut dependence);
            changed = dependence.varies.contains(&false);
            self.commit(block, &dependence);
        }
        for nested in block.iter_mut().flat_map(Inst::blocks_mut) {
            changed |= self.replace(nested);
        }
        changed
    }

    fn evaluate(&mut self, block: &[Inst], dependence: &mut Dependence) {
        let mut failures = 0;
        for (at, inst) in block.iter().enumerate() {
            if !dependence.varies[at]
                && (self.steps(inst) > *self.fuel || self.inst(inst).is_none())
            {
                // Each failure costs a pass over the block, so many end the search.
                failures += 1;
                let given_up = if failures < 8 { at + 1 } else { block.len() };
                dependence.varies[at..given_up].fill(true);
                dependence.spread();
            }
        }
    }

    fn commit(&mut self, block: &mut Block, dependence: &Dependence) {
        for (at, inst) in std::mem::take(block).into_iter().enumerate() {
            if dependence.varies[at] {
                block.push(inst);
                continue;
            }
            for &array in dependence.writes(at) {
                if let Some(words) = self.arrays.remove(&array) {
                    self.program.arrays[array].storage = Storage::Table(words.into());
                } else if self.program.is_scratch(array) {
                    let zeros = vec![0; self.program.arrays[array].len as usize];
                    self.program.arrays[array].storage = Storage::Table(zeros.into());
                }
            }
            inst.defines(|value| {
                let constant = self.program.constant(self.program.ty(value), self.words[value]);
                Builder::new(self.program, block).alias(value, constant);
            });
        }
        self.arrays.clear();
    }

    /// The instructions that evaluation is sure to run, unless one fails.
    fn steps(&self, inst: &Inst) -> u64 {
        let Inst::Loop(it) = inst else { return 1 };
        let passes = fixed_end(self.program, it).map_or(0, |end| (end - it.start).max(0) as u64);
        let body = it.body.iter().fold(1, |sum: u64, inst| sum.saturating_add(self.steps(inst)));
        passes.saturating_mul(body)
    }

    fn get(&self, value: Value) -> u64 {
        self.program.word(value).unwrap_or_else(|| self.words[value])
    }

    fn block(&mut self, block: &[Inst]) -> Option<()> {
        *self.fuel = self.fuel.checked_sub(1 + block.len() as u64)?;
        block.iter().try_for_each(|inst| self.inst(inst))
    }

    fn inst(&mut self, inst: &Inst) -> Option<()> {
        match inst {
            Inst::Op { dst, op, args, .. } => {
                let mut words = [0; 4];
                words.iter_mut().zip(args).for_each(|(word, arg)| *word = self.get(*arg));
                self.words[*dst] = self.program.fold(*op, words)?;
            }
            Inst::Require { cond, .. } => (self.get(*cond) != 0).then_some(())?,
            Inst::Load { dst, array, index } => {
                let words = match self.program.table(*array) {
                    Some(words) => words,
                    None => self.arrays.get(array)?,
                };
                self.words[*dst] = *words.get(self.get(*index) as usize)?;
            }
            Inst::Store { array, index, value } => {
                let (index, word) = (self.get(*index) as usize, self.get(*value));
                let len = self.program.arrays[*array].len as usize;
                *self.arrays.entry(*array).or_insert_with(|| vec![0; len]).get_mut(index)? = word;
            }
            Inst::If(it) => {
                let side = if self.get(it.cond) != 0 { &it.then } else { &it.otherwise };
                self.block(&side.body)?;
                for (result, value) in it.results.iter().zip(&side.yields) {
                    self.words[*result] = self.get(*value);
                }
            }
            Inst::Loop(it) => self.repeat(it)?,
        }
        Some(())
    }

    fn repeat(&mut self, it: &Loop) -> Option<()> {
        let mut carried: Vec<u64> = it.carried.iter().map(|carry| self.get(carry.init)).collect();
        for index in it.start..self.get(it.end) as i64 {
            self.words[it.index] = index as u64;
            for (carry, word) in it.carried.iter().zip(&carried) {
                self.words[carry.param] = *word;
            }
            self.block(&it.body)?;
            for (carry, word) in it.carried.iter().zip(&mut carried) {
                *word = self.get(carry.next);
            }
            if it.exit.is_some_and(|exit| self.get(exit) != 0) {
                break;
            }
        }
        it.carried.iter().zip(carried).for_each(|(carry, word)| self.words[carry.result] = word);
        Some(())
    }
}
