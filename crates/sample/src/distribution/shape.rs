//! Reads quantiles, coverage intervals and histograms off counted values.

use crate::student::Z;
use crate::{Histogram, Kind, Profile};

/// The most bars in a histogram, whatever was asked for.
const MAX_BARS: usize = 1000;

const PROFILE_BARS: usize = 60;
const CURVE_STEPS: u32 = 200;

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
        self.value(self.rank(p))
    }

    /// The standard error of a quantile of independent values: the binomial scatter of its rank,
    /// times the slope of the values over the ranks of its 95 % interval.
    pub fn quantile_error(&self, p: f64) -> f64 {
        let (count, rank) = (self.count(), self.rank(p));
        let scatter = (p * (1.0 - p) * count as f64).sqrt().max(1.0);
        let reach = (Z * scatter).ceil() as u64;
        let (low, high) = (rank.saturating_sub(reach).max(1), count.min(rank + reach));
        let slope = self.half_width(low, high) / (high - low).max(1) as f64;
        (slope * scatter * 2.0).min(f64::MAX)
    }

    /// The shortest interval that holds at least a share `p` of the values; the lowest of equals.
    pub fn shortest(&self, p: f64) -> [f64; 2] {
        let span = self.rank(p) - 1;
        let last = self.count() - span;
        // The width is linear in the rank until one of the two ends leaves its cell.
        let edges = self.ranks.iter().flat_map(|&end| [end, end + 1]);
        let starts = edges.flat_map(|edge| [edge, edge.saturating_sub(span)]);
        let mut best = (self.half_width(1, 1 + span), 1);
        for start in starts.filter(|start| (2..=last).contains(start)) {
            let candidate = (self.half_width(start, start + span), start);
            if candidate < best {
                best = candidate;
            }
        }
        [self.value(best.1), self.value(best.1 + span)]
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

    /// Half the distance between the values of two ranks, which cannot overflow.
    fn half_width(&self, low: u64, high: u64) -> f64 {
        0.5 * self.value(high) - 0.5 * self.value(low)
    }

    fn value(&self, rank: u64) -> f64 {
        if rank <= 1 {
            return self.min;
        }
        if rank >= self.count() {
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

    pub fn profile(&self) -> Profile {
        let at = |step| self.quantile(f64::from(step) / f64::from(CURVE_STEPS));
        Profile {
            histogram: self.histogram(PROFILE_BARS),
            curve: (0..=CURVE_STEPS).map(at).collect(),
        }
    }

    fn tidy(&self, value: f64) -> f64 {
        (if self.whole_numbers { value.round() } else { value }) + 0.0
    }
}
