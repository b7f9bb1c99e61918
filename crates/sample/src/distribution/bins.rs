//! The counts in the bins of a [`Grid`], for outputs with many values.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::grid::{Grid, Ruler};
use super::shape::Cell;
use crate::wire::{Wire, total};

/// The stored range of bins grows in steps of this many.
const GROWTH: i32 = 256;

/// No finite number lies further than this many bins from the centre.
const REACH: i32 = 1 << 27;

/// The count of each bin. Only the low 16 bits are in the array, so that it stays in the cache.
#[derive(Clone)]
pub struct Bins {
    grid: Grid,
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
            self.grid.locate(self.first, values, &mut offsets);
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

    /// Whether it holds `count` values, all within `range`, with the `atoms` among them.
    pub fn is_sound(&self, count: u64, range: RangeInclusive<f64>, atoms: &[(f64, u64)]) -> bool {
        // The extremes of no values are infinite.
        let [first, last] =
            [range.start(), range.end()].map(|end| self.grid.bin(end.clamp(f64::MIN, f64::MAX)));
        let is_inside = |(&count, bin): (&u64, i32)| count == 0 || (first..=last).contains(&bin);
        let is_held = |&(value, _): &(f64, u64)| {
            let bin = self.grid.bin(value);
            let inside = atoms.iter().filter(|atom| self.grid.bin(atom.0) == bin);
            value.is_finite() && total(inside.map(|it| it.1)) <= u128::from(self.count(bin))
        };
        let counts = self.counts();
        total(counts.iter().copied()) == u128::from(count)
            && counts.iter().zip(self.first..).all(is_inside)
            && (count == 0 || self.count(first) > 0 && self.count(last) > 0)
            && atoms.iter().all(is_held)
    }

    /// The occupied bins in rising order, within `min` and `max`, with the atoms split out of theirs.
    pub fn cells(mut self, mut atoms: Vec<(f64, u64)>, min: f64, max: f64) -> Vec<Cell> {
        atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut atoms = atoms.as_slice();
        let mut carried = std::mem::take(&mut self.carried).into_iter().peekable();
        let (first, last) = (self.grid.bin(min), self.grid.bin(max));
        let (mut cells, mut high) = (Vec::with_capacity((last - first) as usize + 1), min);
        let counts = self.low[(first - self.first) as usize..].iter().zip(first..=last);
        for ((&count, bin), edge) in counts.zip(self.grid.edges_after(min)) {
            let low = std::mem::replace(&mut high, edge.max(min).min(max));
            let count = u64::from(count)
                + carried.next_if(|next| next.0 == bin).map_or(0, |next| next.1 << 16);
            if count == 0 {
                continue;
            }
            let inside;
            (inside, atoms) = atoms
                .split_at(atoms.iter().take_while(|atom| self.grid.bin(atom.0) <= bin).count());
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

/// The stored bins reach from the centre to the outermost occupied ones, so those of two shards
/// leave no gap that merging would have to fill.
impl Bins {
    pub fn put(&self, out: &mut Vec<u8>) {
        let (counts, centre) = (self.counts(), -self.first as usize);
        let start = counts.iter().position(|&count| count > 0).map_or(centre, |it| it.min(centre));
        let end = counts.iter().rposition(|&it| it > 0).map_or(centre, |it| centre.max(it + 1));
        self.put_grid(out);
        (centre - start, counts[start..end].to_vec()).put(out);
    }

    pub fn put_grid(&self, out: &mut Vec<u8>) {
        Vec::from_iter(self.grid.rulers.iter().map(|&ruler| (ruler, ruler.bits))).put(out);
    }

    pub fn take(bytes: &mut &[u8]) -> Option<Self> {
        let mut rulers: Vec<(Ruler, u32)> = Wire::take(bytes)?;
        rulers.iter_mut().for_each(|(ruler, bits)| ruler.bits = *bits);
        Self::take_counts(rulers.into_iter().map(|ruler| ruler.0).collect(), bytes)
    }

    pub fn take_counts(rulers: Vec<Ruler>, bytes: &mut &[u8]) -> Option<Self> {
        let (grid, (below, counts)): (_, (usize, Vec<u64>)) =
            (Grid::of(rulers)?, Wire::take(bytes)?);
        if below.max(counts.len().checked_sub(below)?) > REACH as usize {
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
