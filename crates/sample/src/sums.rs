//! The floating-point sums over some chunks: all that must be merged in a fixed order.

use crate::moments::Moments;
use crate::replicates::Replicates;
use crate::sensitivity::Effects;
use crate::student::{StandardError, Z};
use crate::{Kind, Method, Plan, Run, record};

/// Each list has an entry for every output, or is empty if the run does not need it.
#[derive(Clone, Default)]
pub struct Sums {
    pub moments: Vec<Moments>,
    pub replicates: Vec<Replicates>,
    pub effects: Vec<Effects>,
}

impl Sums {
    pub fn clear(&mut self) {
        self.moments.clear();
        self.replicates.clear();
        self.effects.clear();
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

    /// The error of an output's mean under the run's design.
    pub fn error(&self, output: usize) -> StandardError {
        let moments = self.moments(output);
        self.replicates.get(output).map_or(moments.error(), |replicates| replicates.error(moments))
    }

    /// Whether `samples` samples have fixed every mean to `tolerance` standard deviations.
    pub fn within(&self, plan: &Plan, samples: u64, tolerance: f64) -> bool {
        let mut spread = false;
        for output in (0..plan.outputs.len()).filter(|&i| self.moments(i).count() > 0) {
            let sd = self.moments(output).sd();
            if self.error(output).reach().is_none_or(|reach| reach > tolerance * sd) {
                return false;
            }
            spread |= sd > 0.0;
        }
        // Frequencies have no error of their own, and a run that has seen no spread has nothing to
        // judge by. Both take as many samples as a mean of independent values would.
        let counted =
            plan.outputs.iter().any(|output| matches!(output.kind, Kind::Category { .. }));
        (spread && !counted) || Z <= tolerance * (samples as f64).sqrt()
    }
}

record!(Sums: moments, replicates, effects);
