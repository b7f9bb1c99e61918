//! Histograms that show the bulk of the values, however far a few of them lie.

use super::shape::{Shape, share};
use crate::{Histogram, Profile};

/// The most bars in a histogram, whatever was asked for.
const MAX_BARS: usize = 1000;

const PROFILE_BARS: usize = 60;
const CURVE_STEPS: u32 = 200;

/// The shares of the values that may be left out at either end, in the order they are tried.
const CUTS: [f64; 5] = [0.0, 0.001, 0.005, 0.025, 0.1];

/// The middle half of the values should span this share of a histogram.
const LEAST_BULK: f64 = 0.06;

impl Shape {
    /// At most `bars` bars, which leave out the values that would squeeze the others together. Each
    /// covers equally many whole numbers, if the values are such.
    pub fn histogram(&self, bars: usize) -> Histogram {
        let ([mut low, mut high], mut bars) = (self.bulk(|value| value).0, bars.min(MAX_BARS));
        if low == high {
            bars = 1;
        } else if self.whole_numbers && high.max(-low) < 1e15 {
            let width = ((high - low + 1.0) / bars as f64).ceil();
            bars = ((high - low + 1.0) / width).ceil() as usize;
            low -= 0.5;
            high = low + width * bars as f64;
        }
        self.bars([low, high], bars, |value| value)
    }

    /// The same for the decimal logarithms, if the values are positive and span so many decades
    /// that no bars of equal width show them.
    pub fn decades(&self, bars: usize) -> Option<Histogram> {
        let is_wide = self.min > 0.0 && !self.whole_numbers && self.bulk(|value| value).1 > 0.005;
        (is_wide && self.quantile(0.75) > 3.0 * self.quantile(0.25))
            .then(|| self.bars(self.bulk(libm::log10).0, bars.min(MAX_BARS), libm::log10))
    }

    /// The range to show on a `scale`, and the share that was cut from an end for it.
    fn bulk(&self, scale: fn(f64) -> f64) -> ([f64; 2], f64) {
        let half = |p: f64| 0.5 * scale(self.quantile(p));
        let whole = [self.min, self.max].map(scale);
        // Where one value dominates, a wider middle stands in for the middle half.
        let middles = [0.25, 0.025, 0.001].into_iter().map(|p| half(1.0 - p) - half(p));
        let Some(middle) = middles.into_iter().find(|&width| width > 0.0) else {
            return (whole, 0.0);
        };
        let fits = |&cut: &f64| middle >= LEAST_BULK * (half(1.0 - cut) - half(cut));
        let cut = CUTS.into_iter().find(fits).unwrap_or(CUTS[CUTS.len() - 1]);
        // An end that is near anyway stays.
        let (low, high) = (half(cut), half(1.0 - cut));
        let near = 0.25 * (high - low);
        let low = if low - 0.5 * whole[0] <= near { whole[0] } else { 2.0 * low };
        ([low, if 0.5 * whole[1] - high <= near { whole[1] } else { 2.0 * high }], cut)
    }

    fn bars(&self, [low, high]: [f64; 2], bars: usize, scale: impl Fn(f64) -> f64) -> Histogram {
        let mut counts = vec![0; bars];
        for cell in &self.cells {
            if scale(cell.high) >= low && scale(cell.low) <= high {
                let bar = (share(low, high, scale(self.tidy(cell.at(0.5)))) * bars as f64) as usize;
                counts[bar.min(bars - 1)] += cell.count;
            }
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
}
