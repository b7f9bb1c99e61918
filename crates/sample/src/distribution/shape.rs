//! Reads quantiles and histograms off counted values.

use crate::{Histogram, Kind};

/// The most bars in a histogram, whatever was asked for.
const MAX_BARS: usize = 1000;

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

    fn at(self, share: f64) -> f64 {
        (self.low + (self.high - self.low) * share).min(self.high)
    }
}

/// How far `value` lies from `low` towards `high`, from 0 to 1.
fn share(low: f64, high: f64, value: f64) -> f64 {
    let scale = if (high - low).is_finite() { 1.0 } else { 0.5 };
    if high > low {
        ((value * scale - low * scale) / (high * scale - low * scale)).clamp(0.0, 1.0)
    } else {
        0.0
    }
}

/// All of an output's values, as cells in rising order.
pub struct Shape {
    cells: Vec<Cell>,
    /// The number of values up to the end of each cell.
    ranks: Vec<u64>,
    whole_numbers: bool,
    min: f64,
    max: f64,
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
        let count = self.ranks.last().copied().unwrap_or(0);
        // The factor forgives the rounding of `p`: 0.07 of 100 values are 7, not 8.
        let rank = (p * count as f64 * (1.0 - 2.0 * f64::EPSILON)).ceil() as u64;
        if rank <= 1 {
            return self.min;
        }
        if rank >= count || p == 1.0 {
            return self.max;
        }
        let index = self.ranks.partition_point(|&end| end < rank);
        let cell = self.cells[index];
        let within = cell.count - (self.ranks[index] - rank);
        self.tidy(cell.at((within as f64 - 0.5) / cell.count as f64))
    }

    /// At most `bars` bars over all the values. Each covers equally many whole numbers, if the
    /// values are such.
    pub fn histogram(&self, bars: usize) -> Histogram {
        let (mut low, mut high, mut bars) = (self.min, self.max, bars.min(MAX_BARS));
        if low == high {
            bars = 1;
        } else if self.whole_numbers && high.max(-low) < 1e15 {
            let width = ((high - low + 1.0) / bars as f64).ceil();
            bars = ((high - low + 1.0) / width).ceil() as usize;
            low -= 0.5;
            high = low + width * bars as f64;
        }
        let mut counts = vec![0; bars];
        for cell in &self.cells {
            let bar = (share(low, high, self.tidy(cell.at(0.5))) * bars as f64) as usize;
            counts[bar.min(bars - 1)] += cell.count;
        }
        Histogram { low, high, counts }
    }

    fn tidy(&self, value: f64) -> f64 {
        (if self.whole_numbers { value.round() } else { value }) + 0.0
    }
}
