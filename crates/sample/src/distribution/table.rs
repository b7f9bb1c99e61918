//! Exact counts of each value, for outputs whose pilot had few values or none.
//!
//! The pilot may have missed a rare branch with many values. Past a limit, the table therefore
//! drops trailing bits from its keys: the fewest that bring all its values within the limit, which
//! no order of arrival can change.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::grid::FINEST;
use super::shape::Cell;
use crate::record;
use crate::wire::{Wire, total};

/// A table has up to this many cells for each mark that a ruler has in a doubling.
const CELLS_PER_MARK: usize = 32;

#[derive(Clone)]
pub struct Table {
    /// A direct-mapped cache of values and their counts, which are not yet in `cells`.
    recent: Vec<(f64, u64)>,
    cells: FxHashMap<u64, Cell>,
    dropped_bits: u32,
    /// The resolution, as that of a ruler.
    pub(super) bits: u32,
}

impl Table {
    /// A table that is quick for about `expected` values.
    pub fn new(expected: usize, bits: u32) -> Self {
        let recent = vec![(0.0, 0); (16 * expected).next_power_of_two().max(16).min(1 << bits)];
        Self { recent, cells: FxHashMap::default(), dropped_bits: 0, bits }
    }

    pub fn add(&mut self, value: f64, count: u64) {
        self.insert(Cell::point(value, count));
    }

    pub fn add_each(&mut self, values: &[f64]) {
        let mut recent = std::mem::take(&mut self.recent);
        let last = recent.len() - 1;
        for &value in values {
            let bits = value.to_bits();
            let hash = (bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 53;
            let slot = &mut recent[hash as usize & last];
            if slot.0.to_bits() == bits {
                slot.1 += 1;
            } else {
                let (value, count) = std::mem::replace(slot, (value, 1));
                self.add(value, count);
            }
        }
        self.recent = recent;
    }

    #[inline(never)]
    fn insert(&mut self, cell: Cell) {
        if cell.count == 0 {
            return;
        }
        self.place(cell);
        while self.cells.len() > CELLS_PER_MARK << self.bits {
            self.coarsen(self.dropped_bits + 1);
        }
    }

    fn place(&mut self, cell: Cell) {
        let join = |old: &mut Cell| {
            *old = Cell {
                low: old.low.min(cell.low),
                high: old.high.max(cell.high),
                count: old.count + cell.count,
            };
        };
        self.cells.entry(cell.low.to_bits() >> self.dropped_bits).and_modify(join).or_insert(cell);
    }

    fn coarsen(&mut self, dropped_bits: u32) {
        self.dropped_bits = dropped_bits;
        let cells: Vec<Cell> = self.cells.drain().map(|(_, cell)| cell).collect();
        cells.into_iter().for_each(|cell| self.place(cell));
    }

    pub fn merge(&mut self, other: Self) {
        if other.dropped_bits > self.dropped_bits {
            self.coarsen(other.dropped_bits);
        }
        other.cells.into_values().for_each(|cell| self.insert(cell));
        other.recent.into_iter().for_each(|(value, count)| self.add(value, count));
    }

    /// Whether it holds `count` values, all within `range`.
    pub fn is_sound(&self, count: u64, range: RangeInclusive<f64>) -> bool {
        let counts = self.cells.values().map(|cell| cell.count);
        total(counts.chain(self.recent.iter().map(|it| it.1))) == u128::from(count)
            && (self.cells.values())
                .all(|it| range.contains(&it.low) && (it.low..=*range.end()).contains(&it.high))
    }

    /// The cells in rising order.
    pub fn cells(self) -> Vec<Cell> {
        self.settle().1
    }

    /// The bits that are dropped once all values are placed, and the cells in rising order.
    fn settle(mut self) -> (u32, Vec<Cell>) {
        for (value, count) in std::mem::take(&mut self.recent) {
            self.add(value, count);
        }
        let mut cells: Vec<Cell> = self.cells.into_values().collect();
        cells.sort_unstable_by(|a, b| a.low.total_cmp(&b.low));
        (self.dropped_bits, cells)
    }
}

record!(Cell: low, high, count);

impl Table {
    pub fn put(&self, out: &mut Vec<u8>) {
        self.clone().settle().put(out);
    }

    pub fn take(bits: u32, bytes: &mut &[u8]) -> Option<Self> {
        let limit = (bits <= FINEST).then(|| CELLS_PER_MARK << bits)?;
        let (dropped_bits, cells): (u32, Vec<Cell>) = Wire::take(bytes)?;
        if dropped_bits > u64::BITS - limit.ilog2() || cells.len() > limit {
            return None;
        }
        let keyed = cells.iter().map(|&cell| (cell.low.to_bits() >> dropped_bits, cell));
        let table = Self { cells: keyed.collect(), dropped_bits, ..Self::new(0, bits) };
        (table.cells.len() == cells.len()).then_some(table)
    }
}
