//! A tally as a shard stores it. One that was read can be merged, but counts no more chunks.

use std::ops::Range;

use super::{AssertionTally, OutputTally, Tally};
use crate::chunk::ErrorCounts;
use crate::distribution::Distribution;
use crate::sums::Sums;
use crate::wire::{Wire, total};
use crate::{Extreme, Kind, Run, record};

record!(Tally: samples, bad_samples, outputs, assertions, errors, locator; replicated: false);
record!(OutputTally: min, max, distribution, frequencies; torn: 0);
record!(Extreme: value, sample);
record!(AssertionTally: count, failed, first_sample);

impl Wire for ErrorCounts {
    fn put(&self, out: &mut Vec<u8>) {
        let mut errors: Vec<_> = self.iter().map(|(&key, &counts)| (key, counts)).collect();
        errors.sort_unstable();
        errors.put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Vec::take(bytes).map(Self::from_iter)
    }
}

impl Tally {
    /// Whether this could be the tally of these `samples` of `run`, which have these `sums`.
    pub fn is_sound(&self, run: &Run, samples: &Range<u64>, sums: &Sums) -> bool {
        let is_output = |(index, (output, &kind)): (usize, (&OutputTally, &Kind))| {
            output.distribution.is_some() == run.options.counts_values(kind)
                && output.is_sound(kind, sums.moments(index).count(), samples)
        };
        let is_assertion = |it: &AssertionTally| {
            it.failed <= it.count
                && it.count <= self.samples
                && it.first_sample.map_or(it.failed == 0, |first| samples.contains(&first))
        };
        let is_error = |(count, first): &(u64, u64)| {
            (1..=self.samples).contains(count) && samples.contains(first)
        };
        self.samples == samples.end - samples.start
            && self.bad_samples <= self.samples
            && self.outputs.len() == run.kinds.len()
            && self.outputs.iter().zip(&run.kinds).enumerate().all(is_output)
            && self.assertions.len() == run.assertions
            && self.assertions.iter().all(is_assertion)
            && self.errors.values().all(is_error)
            && self.locator.is_some() == run.options.details
            && self.locator.iter().all(|locator| locator.is_sound(run, samples))
    }

    /// Whether two sound tallies of one run started from the same pilot.
    pub fn is_like(&self, other: &Self) -> bool {
        fn distributions(tally: &Tally) -> impl Iterator<Item = &Distribution> {
            tally.outputs.iter().filter_map(|output| output.distribution.as_ref())
        }
        distributions(self).zip(distributions(other)).all(|(ours, theirs)| ours.is_like(theirs))
            && self.locator.iter().zip(&other.locator).all(|(ours, theirs)| ours.is_like(theirs))
    }

    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    pub fn torn(&self) -> impl Iterator<Item = u64> {
        self.outputs.iter().map(|output| output.torn)
    }

    /// The greatest magnitude among an output's values; 0 if it has none.
    pub fn magnitude(&self, output: usize) -> f64 {
        let OutputTally { min, max, .. } = &self.outputs[output];
        max.value.max(-min.value).max(0.0)
    }
}

impl OutputTally {
    /// `count` is the number of its numeric values.
    fn is_sound(&self, kind: Kind, count: u64, samples: &Range<u64>) -> bool {
        let Self { min, max, distribution, frequencies, torn } = self;
        let is_sampled = |it: &Extreme| it.value.is_finite() && samples.contains(&it.sample);
        let has_extremes = match count {
            0 => min.value == f64::INFINITY && max.value == f64::NEG_INFINITY,
            _ => is_sampled(min) && is_sampled(max) && min.value <= max.value,
        };
        let has_frequencies = match kind {
            Kind::Category { count: categories } => count == 0 && frequencies.len() == categories,
            Kind::Float | Kind::Int | Kind::Bool => frequencies.is_empty(),
        };
        has_extremes
            && has_frequencies
            && *torn <= samples.end - samples.start
            && total(frequencies.iter().copied()) <= u128::from(samples.end - samples.start)
            && distribution.iter().all(|it| it.is_sound(count, min.value..=max.value))
    }
}
