//! Means and variances that neither overflow nor underflow, for any finite values.

use gcl_runtime::Width;
use gcl_runtime::reduce::{self, Summary};

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// Values beyond this magnitude, or within its inverse, are rescaled before they are squared.
const LARGE: f64 = power_of_two(400);

/// The ratio between one scale and the next. A power of two, so rescaling is exact.
const STEP: f64 = power_of_two(600);

/// The count, mean and squared scatter of some values, in units of `STEP` to the power `scale`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    m2: f64,
    /// -1, 0 or 1.
    scale: i8,
}

impl Moments {
    /// The moments of `values`, given their plain summary. Only extreme values are read again.
    pub fn new(values: &[f64], plain: &Summary) -> Self {
        let magnitude = plain.max.max(-plain.min);
        let scale = i8::from(magnitude > LARGE) - i8::from(magnitude < 1.0 / LARGE);
        let (mean, m2) = if plain.min == plain.max {
            (plain.min * unit(-scale) + 0.0, 0.0)
        } else if scale == 0 {
            (plain.mean, plain.m2)
        } else {
            let scaled: Vec<f64> = values.iter().map(|x| x * unit(-scale)).collect();
            let summary = reduce::summary(Width::best(), &scaled);
            (summary.mean, summary.m2)
        };
        Self { count: plain.count, mean, m2, scale }
    }

    /// The moments of both sets, by the update of Chan, Golub and LeVeque.
    pub fn merge(self, later: Self) -> Self {
        if self.count == 0 || later.count == 0 {
            return if self.count == 0 { later } else { self };
        }
        let scale = self.scale.max(later.scale);
        let (left, right) = (self.at_scale(scale), later.at_scale(scale));
        let count = left.count + right.count;
        let gap = right.mean - left.mean;
        let shift = gap * (right.count as f64 / count as f64);
        Self {
            count,
            mean: left.mean + shift,
            m2: left.m2 + right.m2 + gap * shift * left.count as f64,
            scale,
        }
    }

    fn at_scale(mut self, scale: i8) -> Self {
        while self.scale < scale {
            self = Self {
                mean: self.mean / STEP,
                m2: self.m2 / STEP / STEP,
                scale: self.scale + 1,
                ..self
            };
        }
        self
    }

    pub fn count(self) -> u64 {
        self.count
    }

    pub fn mean(self) -> f64 {
        self.mean * unit(self.scale)
    }

    pub fn sd(self) -> f64 {
        self.root(1.0)
    }

    pub fn mean_error(self) -> f64 {
        self.root(self.count as f64)
    }

    /// The root of the variance over `divisor`, held to the largest float.
    fn root(self, divisor: f64) -> f64 {
        let variance = self.m2 / (self.count.max(2) - 1) as f64;
        (variance.sqrt() / divisor.sqrt() * unit(self.scale)).min(f64::MAX)
    }
}

fn unit(scale: i8) -> f64 {
    [1.0 / STEP, 1.0, STEP][(scale + 1) as usize]
}
