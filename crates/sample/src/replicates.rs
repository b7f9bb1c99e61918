//! The error of a mean under a stratified design, from the scatter of its independent replicates.
//!
//! Failed samples leave the replicates with unequal counts, so the mean is treated as a ratio of
//! two totals: each replicate contributes the sum of its values' distances from the overall mean.

use crate::design::REPLICATES;
use crate::moments::{Moments, Scale};
use crate::student::StandardError;
use crate::{record, simd};

/// One number for each replicate.
pub type Each = [f64; REPLICATES];

/// The count of each replicate's values and the sum of their distances from `centre`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Replicates {
    counts: Each,
    sums: Each,
    centre: f64,
    scale: Scale,
}

impl Replicates {
    /// The sums of a chunk's `values`, which have `moments` and, unless they fill the chunk from
    /// its start, lie at `positions`.
    pub fn new(
        values: &[f64],
        positions: Option<impl Iterator<Item = usize>>,
        moments: Moments,
    ) -> Self {
        let scale = moments.scale();
        let (factor, centre) = (scale.inverse(), moments.mean() * scale.inverse());
        let mut this = Self { centre, scale, ..Self::default() };
        let (mut values, mut start) = (values, 0);
        if positions.is_none() {
            let rows;
            (rows, values) = values.as_chunks();
            this.counts = [rows.len() as f64; REPLICATES];
            this.sums = simd::replicate_sums(rows, factor, centre);
            start = rows.len() * REPLICATES;
        }
        for (value, position) in values.iter().zip(positions.into_iter().flatten().chain(start..)) {
            this.counts[position % REPLICATES] += 1.0;
            this.sums[position % REPLICATES] += value * factor - centre;
        }
        this
    }

    pub fn merge(&mut self, later: &Self) {
        if self.counts == Each::default() {
            *self = *later;
        } else if later.counts != Each::default() {
            let scale = self.scale.max(later.scale);
            let (ours, theirs) = (self.scale.ratio(scale), later.scale.ratio(scale));
            (self.scale, self.centre) = (scale, self.centre * ours);
            let gap = later.centre * theirs - self.centre;
            for r in 0..REPLICATES {
                self.sums[r] =
                    self.sums[r] * ours + (later.sums[r] * theirs + gap * later.counts[r]);
                self.counts[r] += later.counts[r];
            }
        }
    }

    /// The error of the mean of the values, which have `moments`.
    pub fn error(&self, moments: Moments) -> StandardError {
        let used = self.counts.iter().filter(|&&count| count > 0.0).count();
        if used < 2 {
            return moments.error();
        }
        let count = moments.count() as f64;
        let mean = self.sums.iter().sum::<f64>() / count;
        let shares = self.sums.iter().zip(self.counts).map(|(sum, n)| (sum - n * mean) / count);
        let variance = shares.map(|x| x * x).sum::<f64>() * used as f64 / (used - 1) as f64;
        let value = (variance.sqrt() * self.scale.unit()).min(f64::MAX);
        StandardError { value, dof: used as u64 - 1 }
    }
}

record!(Replicates: scale, centre, counts, sums);
