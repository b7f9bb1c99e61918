//! The Poisson law.
//!
//! Where few counts carry the mass they are listed, with weights relative to the likeliest one, so
//! no tail is too far. Otherwise a draw is the rounded draw of a smooth density whose integral
//! around each count is that count's probability, to about 11 digits.

use gcl_runtime::Width;

use super::discrete;
use super::quantile::{Form, Truncated};
use super::smooth::{exp_excess, log_ratio};
use super::table::{self, Table};

/// The most counts listed on each side of the likeliest. More are needed only for a mean above
/// [`LARGE`], and only where the weights change by about 1 % a count or less.
const MAX_LISTED: usize = 4096;
const LARGE: f64 = 1e5;

/// A Poisson law spread over too many counts to list.
#[derive(Debug)]
pub struct Wide {
    /// The distance from `peak`.
    table: Table,
    peak: i64,
    min: i64,
    max: i64,
}

impl Wide {
    pub fn apply(&self, width: Width, column: &mut [u64]) {
        // Adding this rounds a float to a whole number, which is left in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        self.table.apply(width, bytemuck::cast_slice_mut(column));
        width.run(
            #[inline(always)]
            || {
                for word in column {
                    let rounded = (f64::from_bits(*word) + ROUNDER).to_bits();
                    let offset = rounded.wrapping_sub(ROUNDER.to_bits()) as i64;
                    *word = (self.peak + offset).clamp(self.min, self.max) as u64;
                }
            },
        );
    }
}

pub fn truncate(mean: f64, (min, max): (i64, i64)) -> Truncated {
    let min = min.max(0);
    if min > max || (mean == 0.0 && min > 0) {
        return None;
    }
    let peak = (mean as i64).clamp(min, max);
    let [mut below, above] =
        [min, max].map(|end| walk(mean, peak, end, 1e-20).take(MAX_LISTED).collect::<Vec<_>>());
    let form = if below.len().max(above.len()) < MAX_LISTED {
        below.reverse();
        discrete::steps([below, vec![(1.0, peak as u64)], above].concat())?
    } else {
        let table = Table::new(&density(mean, peak), offsets(peak, min, max))?;
        Form::Poisson(Wide { table, peak, min, max })
    };
    Some((form, removed(mean, min, max)))
}

/// The counts after `peak` towards `end` with their relative weights, while those exceed `least`.
fn walk(mean: f64, peak: i64, end: i64, least: f64) -> impl Iterator<Item = (f64, u64)> {
    let next = move |&(weight, count): &(f64, i64)| match count.cmp(&end) {
        std::cmp::Ordering::Less => Some((weight * mean / (count + 1) as f64, count + 1)),
        std::cmp::Ordering::Greater => Some((weight * count as f64 / mean, count - 1)),
        std::cmp::Ordering::Equal => None,
    };
    let steps = std::iter::successors(Some((1.0, peak)), next).skip(1);
    steps.take_while(move |step| step.0 > least).map(|(weight, count)| (weight, count as u64))
}

fn removed(mean: f64, min: i64, max: i64) -> f64 {
    let mode = mean as i64;
    if (min, max) == (0, i64::MAX) {
        return 0.0;
    }
    if mean > LARGE {
        // The density is negligible long before half the mean, and means nothing near zero.
        let floor = -0.5 * mean;
        let (low, high) = offsets(mode, min, max);
        return table::outside(&density(mean, mode), floor, (low.max(floor), high.max(floor)));
    }
    let all = walk(mean, mode, 0, 1e-300).chain(walk(mean, mode, i64::MAX, 1e-300));
    let (mut total, mut outside) = (0.0, 0.0);
    for (weight, count) in all.chain([(1.0, mode as u64)]) {
        total += weight;
        if !(min..=max).contains(&(count as i64)) {
            outside += weight;
        }
    }
    outside / total
}

/// The range around `peak` that rounds to the counts from `min` to `max`.
fn offsets(peak: i64, min: i64, max: i64) -> (f64, f64) {
    ((min - peak) as f64 - 0.5, (max - peak) as f64 + 0.5)
}

/// The log of the smooth density at a distance from `peak`, up to a constant. It is Stirling's
/// series for the probability, less what averaging over a unit interval adds to it.
fn density(mean: f64, peak: i64) -> impl Fn(f64) -> f64 {
    let peak = peak as f64;
    let tilt = log_ratio(mean, peak, mean - peak);
    move |y| {
        let (count, log) = (peak + y, libm::log1p(y / peak));
        let slope = tilt - log - 0.5 / count;
        y * tilt - count * exp_excess(-log) - 0.5 * log - (1.0 / count + slope * slope) / 24.0
    }
}
