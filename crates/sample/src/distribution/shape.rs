//! Reads quantiles and coverage intervals off counted values.

use crate::student::Z;
use crate::{Kind, law};

/// Some values, taken to lie evenly from `low` to `high`.
#[derive(Clone, Copy)]
pub struct Cell {
    pub low: f64,
    pub high: f64,
    pub count: u64,
}

impl Cell {
    pub fn point(value: f64, count: u64) -> Self {
        Self { low: value + 0.0, high: value + 0.0, count }
    }

    /// Removes and returns the part below `value`.
    pub fn split_below(&mut self, value: f64) -> Self {
        let count = (share(self.low, self.high, value) * self.count as f64) as u64;
        let below = Self { low: self.low.min(value), high: value, count };
        *self = Self { low: value, high: self.high.max(value), count: self.count - count };
        below
    }

    pub fn at(self, share: f64) -> f64 {
        (self.low + (self.high - self.low) * share).min(self.high)
    }
}

/// How far `value` lies from `low` towards `high`, from 0 to 1.
pub fn share(low: f64, high: f64, value: f64) -> f64 {
    if high > low { law::share((low, value), (low, high)).clamp(0.0, 1.0) } else { 0.0 }
}

/// All of an output's values, as cells in rising order.
pub struct Shape {
    pub(super) cells: Vec<Cell>,
    /// The number of values up to the end of each cell.
    ranks: Vec<u64>,
    pub(super) whole_numbers: bool,
    pub(super) min: f64,
    pub(super) max: f64,
}

impl Shape {
    pub(super) fn new(cells: Vec<Cell>, kind: Kind, min: f64, max: f64) -> Self {
        let ranks = cells.iter().scan(0, |rank, cell| {
            *rank += cell.count;
            Some(*rank)
        });
        Self { ranks: ranks.collect(), cells, whole_numbers: kind != Kind::Float, min, max }
    }

    /// The least value with at least a share `p` of the values at or below it.
    pub fn quantile(&self, p: f64) -> f64 {
        self.value(self.rank(p))
    }

    /// The standard error of a quantile of independent values, with the resolution of its cell.
    /// 1.96 times it reaches the values at both ends of the 95 % interval of its rank.
    pub fn quantile_error(&self, p: f64) -> f64 {
        let (count, rank) = (self.count(), self.rank(p));
        let reach = (Z * (p * (1.0 - p) * count as f64).sqrt() + 1.0).ceil() as u64;
        let [below, above] = self.half_widths(rank, reach);
        // Past the last sample the values are taken to thin out.
        let is_near_end = rank <= reach || rank + reach > count;
        let distance = below.max(above) * if is_near_end { 4.0 } else { 2.0 };
        libm::hypot(distance / Z, self.resolution(rank)).min(f64::MAX)
    }

    /// Half the distances to the values that lie `reach` ranks below and above.
    fn half_widths(&self, rank: u64, reach: u64) -> [f64; 2] {
        let values =
            [rank.saturating_sub(reach), rank, rank + reach].map(|it| 0.5 * self.value(it));
        [values[1] - values[0], values[2] - values[1]]
    }

    /// Half of how far the value of a rank may lie from that of the sample.
    fn resolution(&self, rank: u64) -> f64 {
        if rank <= 1 || rank >= self.count() {
            return 0.0;
        }
        let Cell { low, high, .. } = self.cells[self.ranks.partition_point(|&end| end < rank)];
        match self.whole_numbers {
            true => (0.5 * high.floor() - 0.5 * low.ceil()).max(0.0),
            false => 0.5 * high - 0.5 * low,
        }
    }

    /// The shortest interval that holds at least a share `p` of the values, the lowest of equals,
    /// and the rough errors of its ends.
    pub fn shortest(&self, p: f64) -> [[f64; 2]; 2] {
        let span = self.rank(p) - 1;
        let last = self.count() - span;
        let mut best = (0.5 * self.value(1 + span) - 0.5 * self.value(1), 1);
        // The width is linear in the rank until one of the two ends leaves its cell.
        for shift in [0, span] {
            let mut cells = [0; 2];
            let ends = &self.ranks[self.ranks.partition_point(|&end| end <= shift)..];
            let starts = ends.iter().flat_map(|end| [end - shift, end - shift + 1]);
            for start in starts.take_while(|&start| start <= last) {
                let [low, high] = [0, 1].map(|end| {
                    let rank = start + end as u64 * span;
                    cells[end] +=
                        self.ranks[cells[end]..].iter().take_while(|&&it| it < rank).count();
                    self.value_in(cells[end], rank)
                });
                if (0.5 * high - 0.5 * low, start) < best {
                    best = (0.5 * high - 0.5 * low, start);
                }
            }
        }
        // The width is flat near its least, so the place settles only with the cube root of the count.
        let count = self.count() as f64;
        let drift =
            ((0.17 * libm::pow(count, 2.0 / 3.0)) as u64).min(best.1 - 1).min(last - best.1);
        let ranks = [best.1, best.1 + span];
        let error = |rank: u64| {
            let [below, above] = self.half_widths(rank, drift);
            (2.0 * below.min(above)).max(self.quantile_error(rank as f64 / count))
        };
        [ranks.map(|rank| self.value(rank)), ranks.map(error)]
    }

    fn count(&self) -> u64 {
        self.ranks.last().copied().unwrap_or(0)
    }

    /// The rank, from 1, of the quantile `p`.
    fn rank(&self, p: f64) -> u64 {
        // The factor forgives the rounding of `p`: 0.07 of 100 values are 7, not 8.
        let rank = (p * self.count() as f64 * (1.0 - 2.0 * f64::EPSILON)).ceil() as u64;
        if p == 1.0 { self.count() } else { rank.max(1) }
    }

    fn value(&self, rank: u64) -> f64 {
        self.value_in(self.ranks.partition_point(|&end| end < rank), rank)
    }

    /// The value of a rank that lies in the cell at `index`.
    fn value_in(&self, index: usize, rank: u64) -> f64 {
        if rank <= 1 {
            return self.min;
        }
        if rank >= self.count() {
            return self.max;
        }
        let cell = self.cells[index];
        let within = cell.count - (self.ranks[index] - rank);
        self.tidy(cell.at((within as f64 - 0.5) / cell.count as f64))
    }

    pub(super) fn tidy(&self, value: f64) -> f64 {
        if self.whole_numbers {
            std::hint::cold_path();
            return libm::round(value) + 0.0;
        }
        value + 0.0
    }
}
