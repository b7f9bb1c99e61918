//! Unrolls short loops while simplifying, so that each pass is folded as soon as it is copied and
//! the bounds of the loops inside it become constant.

use super::copy::{self, Mentions};
use super::simplify::Simplifier;
use crate::{Array, Inst, Loop, Program, size};

/// The most instructions that one nest of loops may become, before folding.
const MAX_NEST: i64 = 2500;

const MAX_FOLLOWER: usize = 10;

/// What a round of simplification may unroll.
pub struct Unrolling {
    pub most_passes: i64,
    /// The instructions that may still be added, before folding.
    pub budget: i64,
    pub mentions: Mentions,
    /// Whether a loop around the current one is being unrolled.
    pub is_inside: bool,
}

impl Unrolling {
    /// A round of this many passes takes only small loops over arrays that other code has already
    /// been unrolled on.
    pub const FOLLOWING: i64 = 36;

    pub fn admits(&self, program: &Program, it: &Loop, end: i64) -> bool {
        let passes = end.saturating_sub(it.start);
        let is_spelt_out = |array: Array| {
            let counts = self.mentions.get(array);
            i64::from(program.arrays[array].len) <= Self::FOLLOWING
                && i64::from(counts.loads + counts.stores) > passes
        };
        let follows = || {
            size(&it.body) <= MAX_FOLLOWER && copy::counts(&it.body).into_keys().any(is_spelt_out)
        };
        it.exit.is_none()
            && passes <= self.most_passes
            && (self.most_passes < Self::FOLLOWING || follows())
    }
}

impl Simplifier<'_> {
    /// Emits the passes of a loop that ends at `end` one after another, if that is allowed.
    pub(super) fn unroll(&mut self, it: &Loop, end: i64) -> bool {
        let Some(rules) = &self.unrolling else { return false };
        let (passes, was_inside) = (end.saturating_sub(it.start), rules.is_inside);
        if !rules.admits(self.program, it, end) {
            return false;
        }
        let size = match self.unrolled_size(&it.body, rules.most_passes) {
            _ if was_inside => 0,
            Some(body) if body * passes <= MAX_NEST.min(rules.budget) => body * passes,
            Some(_) | None => return false,
        };
        let mut carried = it.inits();
        for index in it.start..end {
            let (index, rules) = (self.program.int(index), self.unrolling.as_mut());
            let rules = rules.expect("the round goes on unrolling");
            let pass = copy::pass(self.program, &mut rules.mentions, it, index, &carried);
            rules.is_inside = true;
            self.block(pass.body);
            carried = pass.nexts.into_iter().map(|next| self.resolve(next)).collect();
        }
        it.carried.iter().zip(carried).for_each(|(carry, last)| self.replace(carry.result, last));
        if let Some(rules) = &mut self.unrolling {
            (rules.is_inside, rules.budget) = (was_inside, rules.budget - size);
        }
        true
    }

    /// The size of a block without its loops, unless one of them is too long.
    fn unrolled_size(&self, block: &[Inst], most_passes: i64) -> Option<i64> {
        block.iter().try_fold(0, |size, inst| {
            let passes = match inst {
                Inst::Loop(it) if it.exit.is_some() => return None,
                Inst::Loop(it) => {
                    let end = self.facts.range(self.program, self.resolve(it.end)).high;
                    Some(end.saturating_sub(it.start).max(0)).filter(|&n| n <= most_passes)?
                }
                _ => 1,
            };
            let mut nested = inst.blocks().map(|nested| self.unrolled_size(nested, most_passes));
            let nested = nested.try_fold(0, |sum, size| Some(sum + size?))?;
            Some(size + 1 + passes * nested).filter(|&size| size <= MAX_NEST)
        })
    }
}
