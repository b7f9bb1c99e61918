//! The floating-point sums over some chunks: all that must be merged in a fixed order.

use crate::mean::{Estimate, Extent};
use crate::moments::Moments;
use crate::replicates::Replicates;
use crate::sensitivity::Effects;
use crate::student::Z;
use crate::{Dependence, Method, Output, Plan, Run, record};

/// Each list has an entry for every output, or is empty if the run does not need it.
#[derive(Clone, Default)]
pub struct Sums {
    pub moments: Vec<Moments>,
    pub replicates: Vec<Replicates>,
    pub effects: Vec<Effects>,
    /// The least and the greatest value, to judge a tolerance by. Shards keep those in their tally.
    pub ranges: Vec<[f64; 2]>,
}

impl Sums {
    pub fn clear(&mut self) {
        self.moments.clear();
        self.replicates.clear();
        self.effects.clear();
        self.ranges.clear();
    }

    /// Adds the sums of later chunks, which are of no use afterwards.
    pub fn merge(&mut self, later: &mut Self) {
        for (ours, &theirs) in self.moments.iter_mut().zip(&later.moments) {
            *ours = ours.merge(theirs);
        }
        for (ours, theirs) in self.replicates.iter_mut().zip(&later.replicates) {
            ours.merge(theirs);
        }
        for (ours, theirs) in self.effects.iter_mut().zip(&mut later.effects) {
            ours.merge(theirs);
        }
        for (ours, theirs) in self.ranges.iter_mut().zip(&later.ranges) {
            *ours = [ours[0].min(theirs[0]), ours[1].max(theirs[1])];
        }
    }

    /// Whether these could be the sums of so many `samples` of `run`.
    pub fn is_sound(&self, run: &Run, samples: u64) -> bool {
        let each_if = |needed: bool| if needed { run.kinds.len() } else { 0 };
        self.moments.len() == run.kinds.len()
            && self.replicates.len() == each_if(run.options.method != Method::Random)
            && self.effects.len() == each_if(run.options.sensitivity)
            && self.moments.iter().all(|it| it.is_sound(samples))
            && self.effects.iter().all(|it| it.is_sound(run.factors, samples))
    }

    pub fn moments(&self, output: usize) -> Moments {
        self.moments.get(output).copied().unwrap_or_default()
    }

    /// Whether `samples` samples have fixed every mean to `tolerance` standard deviations.
    pub fn within(&self, plan: &Plan, samples: u64, tolerance: f64) -> bool {
        // Frequencies have no error of their own, and an output that has shown no spread gives
        // nothing to judge by. Both take as many samples as a mean of independent values would.
        let is_long = Z <= tolerance * (samples as f64).sqrt();
        let is_fixed = |(index, output): (usize, &Output)| {
            let moments = self.moments(index);
            if moments.sd() == 0.0 {
                return is_long || output.dependence == Dependence::Constant;
            }
            let extent = Extent::new(output, moments, self.ranges[index], samples);
            let Estimate { mean, interval, .. } = extent.mean(moments, self.replicates.get(index));
            interval.is_some_and(|[low, high]| {
                (mean - low).max(high - mean) <= tolerance * moments.sd()
            })
        };
        let varies = plan.outputs.iter().any(|output| output.dependence != Dependence::Constant);
        (varies || is_long) && plan.outputs.iter().enumerate().all(is_fixed)
    }
}

record!(Sums: moments, replicates, effects; ranges: Vec::new());
