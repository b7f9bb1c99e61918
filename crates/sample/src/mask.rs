//! Sets of the samples in a chunk.

use crate::chunk::CHUNK;
use crate::simd;

/// A set of the samples in a chunk.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mask([u64; CHUNK / 64]);

impl Mask {
    pub fn matching(words: &[u64], value: u64) -> Self {
        let mut mask = Self::default();
        simd::match_word(words, value, &mut mask.0);
        mask
    }

    pub fn first_few(count: usize) -> Self {
        Self(std::array::from_fn(|i| ((1u128 << count.saturating_sub(64 * i).min(64)) - 1) as u64))
    }

    pub fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    fn combine(self, other: Self, op: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|i| op(self.0[i], other.0[i])))
    }

    pub fn union(self, other: Self) -> Self {
        self.combine(other, |a, b| a | b)
    }

    pub fn common(self, other: Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    pub fn contains(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    /// Sets to zero those of a whole chunk's `values` that are not in the set.
    pub fn zero_others(self, values: &mut [f64]) {
        if !self.is_full() {
            Self(self.0.map(|bits| !bits)).iter().for_each(|index| values[index] = 0.0);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.iter().all(|&bits| bits == u64::MAX)
    }

    /// Sets `kept` to those of `words` that are in the set.
    pub fn gather(&self, words: &[u64], kept: &mut Vec<u64>) {
        kept.resize(self.count() as usize, 0);
        let mut rest = kept.as_mut_slice();
        for (mut bits, words) in self.0.into_iter().zip(words.chunks(64)) {
            let part;
            (part, rest) = rest.split_at_mut(bits.count_ones() as usize);
            for word in part {
                *word = words[bits.trailing_zeros() as usize];
                bits &= bits - 1;
            }
        }
    }

    pub fn without(self, other: Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }

    /// The members in rising order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(i, &bits)| {
            std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)))
                .take_while(|&bits| bits != 0)
                .map(move |bits| 64 * i + bits.trailing_zeros() as usize)
        })
    }
}
