//! A locator as a shard stores it. One that was read can be merged, but counts no more chunks.

use std::ops::Range;

use super::{BINS, Binned, Event, Locator, Margin, POINTS};
use crate::wire::total;
use crate::{Run, record};

record!(Locator: inputs, events; places: Vec::new());
record!(Margin: kind, counts, lows, highs; edges: [f64::INFINITY; BINS - 1]);
record!(Event: failed, skipped, failing, passing);

record!(Binned: 0);

impl Locator {
    /// Whether these could be the counts of these `samples` of `run`.
    pub fn is_sound(&self, run: &Run, samples: &Range<u64>) -> bool {
        self.inputs.len() <= run.removed.len()
            && self.events.len() <= run.assertions.saturating_add(1)
            && self.inputs.iter().all(|margin| margin.is_sound(samples.end - samples.start))
            && self.events.iter().all(|event| event.is_sound(&self.inputs, samples))
    }

    /// Whether both watch the same inputs and events.
    pub fn is_like(&self, other: &Self) -> bool {
        self.events.len() == other.events.len()
            && self.inputs.iter().map(|it| it.kind).eq(other.inputs.iter().map(|it| it.kind))
    }
}

impl Margin {
    fn is_sound(&self, samples: u64) -> bool {
        let is_bin = |bin: usize| match (self.counts[bin], self.lows[bin], self.highs[bin]) {
            (0, low, high) => low == f64::INFINITY && high == f64::NEG_INFINITY,
            (_, low, high) => low.is_finite() && high.is_finite() && low <= high,
        };
        total(self.counts) == u128::from(samples) && (0..BINS).all(is_bin)
    }
}

impl Event {
    fn is_sound(&self, inputs: &[Margin], samples: &Range<u64>) -> bool {
        let Self { failed, skipped, failing, passing } = self;
        let is_whole = |binned: &Binned| {
            let is_even = |pair: &[[u64; BINS]]| total(pair[0]) == total(pair[1]);
            [0, inputs.len()].contains(&binned.0.len()) && binned.0.windows(2).all(is_even)
        };
        let holds = |(input, margin): (usize, &Margin)| {
            let counted = |bin| total([failed.get(input, bin), skipped.get(input, bin)]);
            (0..BINS).all(|bin| counted(bin) <= u128::from(margin.counts[bin]))
        };
        let are_points =
            |kept: &[u64]| kept.len() <= POINTS && kept.iter().all(|it| samples.contains(it));
        is_whole(failed)
            && is_whole(skipped)
            && inputs.iter().enumerate().all(holds)
            && are_points(failing)
            && are_points(passing)
    }
}
