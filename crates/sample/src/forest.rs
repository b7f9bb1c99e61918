//! The fixed tree in which the chunks' moments are merged.
//!
//! Floating-point merges depend on their order, so the order is fixed by position alone: a subtree
//! covers 2^k chunks from a multiple of 2^k, and is always the merge of its two halves. Any set of
//! chunks reduces to the same few subtrees, whoever computed them and in whatever order.

use crate::moments::Moments;

/// The complete subtrees over some chunks, ordered by position. A run of consecutive chunks needs
/// at most two for each doubling of its length.
#[derive(Default)]
pub struct Forest {
    subtrees: Vec<Subtree>,
    /// Buffers of merged subtrees, kept so that a chunk needs no allocation.
    spare: Vec<Vec<Moments>>,
}

struct Subtree {
    first: u64,
    chunks: u64,
    /// One for each output.
    moments: Vec<Moments>,
}

impl Forest {
    /// Adds a chunk with the moments of each output.
    pub fn add(&mut self, chunk: u64, leaf: impl Iterator<Item = Moments>) {
        let mut moments = self.spare.pop().unwrap_or_default();
        moments.clear();
        moments.extend(leaf);
        self.insert(Subtree { first: chunk, chunks: 1, moments });
    }

    /// Moves all of `other`, which must cover different chunks, into this forest.
    pub fn absorb(&mut self, other: &mut Self) {
        for subtree in other.subtrees.drain(..) {
            self.insert(subtree);
        }
        other.spare.append(&mut self.spare);
        other.spare.truncate(u64::BITS as usize);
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
            let (mut left, right) = if is_left { (new, old) } else { (old, new) };
            for (left, &right) in left.moments.iter_mut().zip(&right.moments) {
                *left = left.merge(right);
            }
            left.chunks *= 2;
            self.spare.push(right.moments);
            new = left;
        }
    }

    /// The moments of one output over all the chunks.
    pub fn total(&self, output: usize) -> Moments {
        self.subtrees
            .iter()
            .rfold(Moments::default(), |later, subtree| subtree.moments[output].merge(later))
    }
}

#[cfg(test)]
mod tests {
    use gcl_runtime::{Width, random, reduce};

    use super::*;

    #[test]
    fn the_order_of_chunks_does_not_show() {
        let build = |stride: u64| {
            let (mut whole, mut part) = (Forest::default(), Forest::default());
            for step in 0..1000 {
                let chunk = step * stride % 1000;
                let values = [random::unit(random::bits(1, chunk))];
                part.add(
                    chunk,
                    [Moments::new(&values, &reduce::summary(Width::best(), &values))].into_iter(),
                );
                if step % 37 == 0 {
                    whole.absorb(&mut part);
                }
            }
            whole.absorb(&mut part);
            assert_eq!(whole.subtrees.len(), 1000u32.count_ones() as usize);
            whole.total(0)
        };
        assert_eq!(build(1).count(), 1000);
        assert_eq!(build(1), build(999));
        assert_eq!(build(1), build(317));
    }
}
