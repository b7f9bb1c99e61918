//! Means and variances that neither overflow nor underflow, for any finite values.

use gcl_runtime::Width;
use gcl_runtime::math::two_to;
use gcl_runtime::reduce::{self, Summary};

use crate::record;
use crate::student::StandardError;
use crate::wire::Wire;

/// Values beyond this magnitude, or within its inverse, are rescaled before they are squared.
const LARGE: f64 = two_to(400);

/// The ratio between one scale and the next. A power of two, so rescaling is exact.
const STEP: f64 = two_to(600);

/// A unit in which values can be squared: `STEP` to the power -1, 0 or 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scale(i8);

impl Scale {
    /// The scale for values up to `magnitude`.
    pub fn of(magnitude: f64) -> Self {
        Self(i8::from(magnitude > LARGE) - i8::from(magnitude < 1.0 / LARGE))
    }

    pub fn unit(self) -> f64 {
        [1.0 / STEP, 1.0, STEP][(self.0 + 1) as usize]
    }

    pub fn inverse(self) -> f64 {
        Self(-self.0).unit()
    }

    /// The factor that takes a value in this scale to a `larger` or equal one.
    pub fn ratio(self, larger: Self) -> f64 {
        self.unit() * larger.inverse()
    }
}

/// The count, mean and squared scatter of some values, in units of `scale`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Moments {
    count: u64,
    mean: f64,
    m2: f64,
    scale: Scale,
}

impl Moments {
    /// The moments of `values`, given their plain summary. Only extreme values are read again.
    pub fn new(values: &[f64], plain: &Summary) -> Self {
        let scale = Scale::of(plain.max.max(-plain.min));
        let (mean, m2) = if plain.min == plain.max {
            (plain.min * scale.inverse() + 0.0, 0.0)
        } else if scale == Scale::default() {
            (plain.mean, plain.m2)
        } else {
            let scaled: Vec<f64> = values.iter().map(|x| x * scale.inverse()).collect();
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

    fn at_scale(self, scale: Scale) -> Self {
        let ratio = self.scale.ratio(scale);
        Self { mean: self.mean * ratio, m2: self.m2 * ratio * ratio, scale, ..self }
    }

    /// Whether these could be the moments of at most `samples` values.
    pub fn is_sound(self, samples: u64) -> bool {
        self.count <= samples && self.mean.is_finite() && self.m2.is_finite()
    }

    pub fn scale(self) -> Scale {
        self.scale
    }

    pub fn count(self) -> u64 {
        self.count
    }

    pub fn mean(self) -> f64 {
        self.mean * self.scale.unit()
    }

    pub fn sd(self) -> f64 {
        self.root(1.0)
    }

    /// The error of the mean, if the values are independent.
    pub fn error(self) -> StandardError {
        StandardError { value: self.root(self.count as f64), dof: self.count.saturating_sub(1) }
    }

    /// The root of the variance over `divisor`, held to the largest float.
    fn root(self, divisor: f64) -> f64 {
        let variance = self.m2 / (self.count.max(2) - 1) as f64;
        (variance.sqrt() / divisor.sqrt() * self.scale.unit()).min(f64::MAX)
    }
}

record!(Moments: count, mean, m2, scale);

impl Wire for Scale {
    fn put(&self, out: &mut Vec<u8>) {
        i64::from(self.0).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        i64::take(bytes).filter(|power| (-1..=1).contains(power)).map(|power| Self(power as i8))
    }
}
