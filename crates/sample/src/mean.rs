//! The error and the 95 % interval of a mean, for awkward outputs too.
//!
//! Student's interval is too narrow in two cases. The replicates of a stratified design can all
//! miss a sliver of a step in the same way, and so agree. And most runs of a skewed output lack the
//! rare large values, which lowers their mean and their scatter together.

use crate::moments::Moments;
use crate::replicates::Replicates;
use crate::student::StandardError;
use crate::{Dependence, Kind, binomial};

/// Sixteen replicates that agree may hide this many samples on the wrong side of a step, as a
/// standard error.
const HIDDEN_SAMPLES: f64 = 1.6;

/// The long side of an interval makes room for this many more samples as far out as the extreme.
const UNSEEN_EXTREMES: f64 = 3.0;

/// What the errors of an output's figures depend on, beside its sums.
#[derive(Clone, Copy)]
pub struct Extent {
    pub kind: Kind,
    /// `Stepped` also if some samples gave no value.
    pub dependence: Dependence,
    pub min: f64,
    pub max: f64,
}

pub struct Estimate {
    pub mean: f64,
    pub error: f64,
    /// `None` for a single value.
    pub interval: Option<[f64; 2]>,
}

impl Extent {
    /// The extent of an output whose values, in so many `samples`, have `moments` and a `range`.
    pub fn new(
        output: &crate::Output,
        moments: Moments,
        [min, max]: [f64; 2],
        samples: u64,
    ) -> Self {
        let [below, above] = [0.5 * moments.mean() - 0.5 * min, 0.5 * max - 0.5 * moments.mean()];
        // Only values that lie at their two extremes scatter this much, however smooth the formula.
        let is_steep = min < max && moments.sd() > 1.9 * below.sqrt() * above.sqrt();
        let is_stepped = is_steep || moments.count() < samples;
        let dependence = if is_stepped { Dependence::Stepped } else { output.dependence };
        Extent { kind: output.kind, dependence, min, max }
    }

    /// Half the range, which cannot overflow.
    pub fn half_range(self) -> f64 {
        0.5 * self.max - 0.5 * self.min
    }

    /// `replicates` are those of a stratified design. There must be some values.
    pub fn mean(self, moments: Moments, replicates: Option<&Replicates>) -> Estimate {
        let (count, Self { kind, min, max, .. }) = (moments.count() as f64, self);
        let mut mean = moments.mean().max(min).min(max) + 0.0;
        let mut error = replicates.map_or(moments.error(), |it| it.error(moments));
        if replicates.is_some() && self.dependence == Dependence::Stepped {
            let hidden = self.half_range() / count * 2.0 * HIDDEN_SAMPLES;
            error =
                StandardError { value: libm::hypot(error.value, hidden).min(f64::MAX), ..error };
        }
        let mut interval = error.around(mean);
        if let Some([low, high]) = &mut interval {
            let skew = (max / count - mean / count) - (mean / count - min / count);
            let room = UNSEEN_EXTREMES * skew.clamp(-error.value, error.value);
            *low = (*low + room.min(0.0)).max(f64::MIN);
            *high = (*high + room.max(0.0)).min(f64::MAX);
        }
        if kind == Kind::Bool {
            // The mean is a ratio of counts, which the merges have rounded.
            let trues = (mean * count).round();
            mean = trues / count;
            let exact = binomial::interval(trues as u64, moments.count());
            interval = interval.map(|[low, high]| match self.dependence {
                Dependence::Constant => [mean, mean],
                _ if replicates.is_none() || min == max => exact,
                _ => [low.max(exact[0]), high.min(exact[1])],
            });
        }
        Estimate { mean, error: error.value, interval }
    }
}
