//! The fixed tree in which the chunks' sums are merged.
//!
//! Floating-point merges depend on their order, so the order is fixed by position alone: a subtree
//! covers 2^k chunks from a multiple of 2^k, and is always the merge of its two halves. Any set of
//! chunks reduces to the same few subtrees, whoever computed them and in whatever order.

use std::ops::Range;

use crate::chunk::CHUNK;
use crate::sums::Sums;
use crate::width::NARROW_OUTPUTS;
use crate::{Run, record};

/// The complete subtrees over some chunks, ordered by position. A run of consecutive chunks needs
/// at most two for each doubling of its length.
#[derive(Clone, Default)]
pub struct Forest {
    subtrees: Vec<Subtree>,
    /// Buffers of merged subtrees, kept so that a chunk needs no allocation.
    spare: Vec<Sums>,
}

#[derive(Clone)]
struct Subtree {
    first: u64,
    chunks: u64,
    sums: Sums,
}

impl Forest {
    /// Adds a chunk, whose empty sums `fill` completes.
    pub fn add(&mut self, chunk: u64, fill: impl FnOnce(&mut Sums)) {
        let mut sums = self.spare.pop().unwrap_or_default();
        sums.clear();
        fill(&mut sums);
        self.insert(Subtree { first: chunk, chunks: 1, sums });
    }

    /// Moves all of `other`, which must cover different chunks, into this forest.
    pub fn absorb(&mut self, other: &mut Self) {
        for subtree in other.subtrees.drain(..) {
            self.insert(subtree);
        }
        other.spare.append(&mut self.spare);
        let is_wide =
            other.spare.first().is_some_and(|sums| sums.moments.capacity() > 2 * NARROW_OUTPUTS);
        other.spare.truncate(if is_wide { 1 } else { u64::BITS as usize });
    }

    fn insert(&mut self, mut new: Subtree) {
        let mut at = self.subtrees.partition_point(|subtree| subtree.first < new.first);
        loop {
            let is_left = new.first & new.chunks == 0;
            let beside = if is_left { at } else { at.wrapping_sub(1) };
            let is_sibling =
                |old: &Subtree| old.chunks == new.chunks && old.first == new.first ^ new.chunks;
            if !self.subtrees.get(beside).is_some_and(is_sibling) {
                return self.subtrees.insert(at, new);
            }
            at = beside;
            let old = self.subtrees.remove(at);
            let (mut left, mut right) = if is_left { (new, old) } else { (old, new) };
            left.sums.merge(&mut right.sums);
            left.chunks *= 2;
            right.sums.clear();
            self.spare.push(right.sums);
            new = left;
        }
    }

    /// Whether these are the subtrees of just the given `chunks` of `run`.
    pub fn is_sound(&self, run: &Run, mut chunks: Range<u64>) -> bool {
        let is_next = |subtree: &Subtree| {
            let Some(level) = (chunks.end - chunks.start).checked_ilog2() else { return false };
            let (first, size) = (chunks.start, 1 << level.min(chunks.start.trailing_zeros()));
            chunks.start += size;
            let samples = (run.options.samples - first * CHUNK as u64).min(size * CHUNK as u64);
            (subtree.first, subtree.chunks) == (first, size) && subtree.sums.is_sound(run, samples)
        };
        self.subtrees.iter().all(is_next) && chunks.is_empty()
    }

    /// The sums over all the chunks.
    pub fn total(&self) -> Sums {
        let sums = self.subtrees.iter().rev().map(|subtree| subtree.sums.clone());
        let total = sums.reduce(|mut later, mut sums| {
            sums.merge(&mut later);
            sums
        });
        total.unwrap_or_default()
    }
}

record!(Forest: subtrees; spare: Vec::new());
record!(Subtree: first, chunks, sums);

#[cfg(test)]
mod tests {
    use gcl_runtime::{Width, random, reduce};

    use super::*;
    use crate::moments::Moments;

    #[test]
    fn the_order_of_chunks_does_not_show() {
        let build = |stride: u64| {
            let (mut whole, mut part) = (Forest::default(), Forest::default());
            for step in 0..1000 {
                let chunk = step * stride % 1000;
                let values = [random::unit(random::bits(1, chunk))];
                let moments = Moments::new(&values, &reduce::summary(Width::best(), &values));
                part.add(chunk, |sums| sums.moments.push(moments));
                if step % 37 == 0 {
                    whole.absorb(&mut part);
                }
            }
            whole.absorb(&mut part);
            assert_eq!(whole.subtrees.len(), 1000u32.count_ones() as usize);
            whole.total().moments(0)
        };
        assert_eq!(build(1).count(), 1000);
        assert_eq!(build(1), build(999));
        assert_eq!(build(1), build(317));
    }
}
