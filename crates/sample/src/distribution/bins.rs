//! Bins with a linear core and logarithmic tails, for outputs with many values.
//!
//! A value's bin is read off the leading bits of its distance from a centre plus a spread. A bin
//! is thus never wider than 1/2048 of that sum, and the bins reach over all finite numbers.

use std::collections::BTreeMap;

use super::shape::Cell;
use crate::wire::{Wire, total};
use crate::{record, simd};

/// The bits of a float below those that select one of 2048 bins in a doubling.
const SHIFT: u32 = 52 - 11;

/// Everything is scaled by this, so that no distance plus spread overflows.
const SHRINK: f64 = 0.25;

/// The stored range of bins grows in steps of this many.
const GROWTH: i32 = 512;

/// No finite number lies further than this many bins from the centre.
const REACH: i32 = 1 << (63 - SHIFT);

/// Numbers the bins, upwards from 0 at the centre and downwards from -1.
#[derive(Clone, Copy)]
pub struct Grid {
    centre: f64,
    /// A power of two.
    spread: f64,
}

impl Grid {
    pub(super) fn new(centre: f64, spread: f64) -> Self {
        let spread = spread.min(f64::MAX) * SHRINK;
        // A centre of zero is made negative, which puts both zeros in bin 0.
        Self {
            centre: -(0.0 - centre * SHRINK),
            spread: f64::from_bits(spread.to_bits() >> 52 << 52),
        }
    }

    /// Never decreases as `value` rises.
    #[inline(always)]
    pub fn bin(self, value: f64) -> i32 {
        let upper_half = |x: f64| (x.to_bits() >> 32) as i32;
        let distance = value * SHRINK - self.centre;
        let above_spread =
            upper_half(distance.abs() + self.spread).wrapping_sub(upper_half(self.spread));
        (above_spread >> (SHIFT - 32)) ^ (upper_half(distance) >> 31)
    }

    /// Where a bin begins. This may be infinite for the outermost ones.
    fn edge(self, bin: i32) -> f64 {
        let distance =
            f64::from_bits(self.spread.to_bits() + (u64::from(bin.unsigned_abs()) << SHIFT))
                - self.spread;
        (self.centre + distance.copysign(f64::from(bin))) / SHRINK
    }
}

/// The count of each bin. Only the low 16 bits are in the array, so that it stays in the cache.
#[derive(Clone)]
pub struct Bins {
    pub(super) grid: Grid,
    /// The bin of `low[0]`.
    first: i32,
    low: Vec<u16>,
    carried: BTreeMap<i32, u64>,
}

impl Bins {
    pub fn new(grid: Grid) -> Self {
        Self { grid, first: 0, low: Vec::new(), carried: BTreeMap::new() }
    }

    pub fn add(&mut self, values: &[f64], min: f64, max: f64) {
        self.cover(self.grid.bin(min), self.grid.bin(max) + 1);
        let mut offsets = [0; 256];
        let low = self.low.as_mut_slice();
        for values in values.chunks(offsets.len()) {
            simd::locate(self.grid, self.first, values, &mut offsets);
            let mut count = |offset: u32| {
                if let Some(count) = low.get_mut(offset as usize) {
                    *count = count.wrapping_add(1);
                    if *count == 0 {
                        carry(&mut self.carried, self.first + offset as i32, 1);
                    }
                }
            };
            let (groups, rest) = offsets[..values.len()].as_chunks::<8>();
            for group in groups {
                group.iter().copied().for_each(&mut count);
            }
            rest.iter().copied().for_each(count);
        }
    }

    /// Extends the array over the bins from `first` up to `end`.
    fn cover(&mut self, first: i32, end: i32) {
        if first < self.first {
            let extra = (self.first - first + GROWTH) as usize;
            self.low.reserve_exact(extra);
            self.low.splice(..0, std::iter::repeat_n(0, extra));
            self.first -= extra as i32;
        }
        if end > self.first + self.low.len() as i32 {
            let len = (end - self.first + GROWTH) as usize;
            self.low.reserve_exact(len - self.low.len());
            self.low.resize(len, 0);
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.cover(other.first, other.first + other.low.len() as i32);
        let ours = &mut self.low[(other.first - self.first) as usize..];
        for ((ours, theirs), bin) in ours.iter_mut().zip(other.low).zip(other.first..) {
            let overflowed;
            (*ours, overflowed) = ours.overflowing_add(theirs);
            if overflowed {
                carry(&mut self.carried, bin, 1);
            }
        }
        for (bin, count) in other.carried {
            carry(&mut self.carried, bin, count);
        }
    }

    fn count(&self, bin: i32) -> u64 {
        let low = usize::try_from(bin - self.first).ok().and_then(|index| self.low.get(index));
        low.map_or(0, |&low| u64::from(low)) + self.carried.get(&bin).map_or(0, |high| high << 16)
    }

    /// The count of each bin from `first` on.
    fn counts(&self) -> Vec<u64> {
        let mut counts: Vec<_> = self.low.iter().map(|&low| u64::from(low)).collect();
        for (bin, high) in &self.carried {
            counts[(bin - self.first) as usize] += high << 16;
        }
        counts
    }

    /// Whether it holds `count` values, with the `atoms` among them.
    pub fn is_sound(&self, count: u64, atoms: &[(f64, u64)]) -> bool {
        let is_held = |&(value, _): &(f64, u64)| {
            let bin = self.grid.bin(value);
            let inside = atoms.iter().filter(|atom| self.grid.bin(atom.0) == bin);
            value.is_finite() && total(inside.map(|it| it.1)) <= u128::from(self.count(bin))
        };
        total(self.counts()) == u128::from(count) && atoms.iter().all(is_held)
    }

    /// The occupied bins in rising order, within `min` and `max`, with the atoms split out of theirs.
    pub fn cells(self, mut atoms: Vec<(f64, u64)>, min: f64, max: f64) -> Vec<Cell> {
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut atoms = atoms.as_slice();
        let mut carried = self.carried.into_iter().peekable();
        let mut cells = Vec::new();
        for (low, bin) in self.low.into_iter().zip(self.first..) {
            let count = u64::from(low)
                + carried.next_if(|next| next.0 == bin).map_or(0, |next| next.1 << 16);
            if count == 0 {
                continue;
            }
            let inside;
            (inside, atoms) =
                atoms.split_at(atoms.partition_point(|atom| self.grid.bin(atom.0) <= bin));
            let [low, high] = [bin, bin + 1].map(|bin| self.grid.edge(bin).max(min).min(max));
            let mut rest =
                Cell { low, high, count: count - inside.iter().map(|atom| atom.1).sum::<u64>() };
            for &(value, count) in inside {
                cells.extend([rest.split_below(value), Cell::point(value, count)]);
            }
            cells.push(rest);
        }
        cells
    }
}

record!(Grid: centre, spread);

/// The stored bins reach from the centre to the outermost occupied ones, so those of two shards
/// leave no gap that merging would have to fill.
impl Wire for Bins {
    fn put(&self, out: &mut Vec<u8>) {
        let (counts, centre) = (self.counts(), -self.first as usize);
        let start = counts.iter().position(|&count| count > 0).map_or(centre, |it| it.min(centre));
        let end = counts.iter().rposition(|&it| it > 0).map_or(centre, |it| centre.max(it + 1));
        self.grid.put(out);
        (centre - start, counts[start..end].to_vec()).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (grid, (below, counts)): (Grid, (usize, Vec<u64>)) = Wire::take(bytes)?;
        let reach = below.max(counts.len().checked_sub(below)?);
        let is_grid = grid.centre.is_finite() && grid.spread.is_normal() && grid.spread > 0.0;
        if !is_grid || reach > REACH as usize {
            return None;
        }
        let first = -(below as i32);
        let high = (first..).zip(&counts).map(|(bin, count)| (bin, count >> 16));
        let low = counts.iter().map(|&count| count as u16).collect();
        Some(Self { grid, first, low, carried: high.filter(|it| it.1 > 0).collect() })
    }
}

#[cold]
fn carry(carried: &mut BTreeMap<i32, u64>, bin: i32, count: u64) {
    *carried.entry(bin).or_default() += count;
}
