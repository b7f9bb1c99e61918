//! Finds where in the inputs the failures lie.
//!
//! Each input's values are cut into bins at the quantiles of the run's first draws. After that
//! there are only counts, extremes and the least sample numbers, so parts of a run merge exactly,
//! in any order. The points of a scatter are kept as sample numbers and drawn again at the end.

mod stored;

use std::cmp::Reverse;

use crate::chunk::{CHUNK, Chunk};
use crate::design::{Design, Matrix};
use crate::mask::Mask;
use crate::{Kind, Plan};

/// The most bins for one input.
const BINS: usize = 16;
/// The most inputs that are watched, and the most pairs of an input and an assertion.
const MAX_INPUTS: usize = 1024;
const MAX_PAIRS: usize = 1 << 17;
/// The most regions in a result, inputs in a region, and points of each sort in its scatter.
const MAX_REGIONS: usize = 24;
const TELLING: usize = 8;
const POINTS: usize = 300;

/// Where in the inputs a run's failures lie.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Regions {
    /// The commonest failures first, each with its assertion, or `None` for the errors.
    pub found: Vec<(Option<usize>, Region)>,
    /// How many of the plan's last inputs were not watched.
    pub unmapped_inputs: usize,
    /// How many assertions failed and have no region, with the errors counted as one.
    pub unmapped_failures: usize,
}

/// Where in the inputs one assertion fails, or some node does.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The number of failing samples.
    pub failed: u64,
    /// Up to 8 inputs, the most telling first.
    pub inputs: Vec<InputRates>,
    /// The first failing samples, at most 300.
    pub failing: Vec<ScatterPoint>,
    /// The first passing samples, at most 300.
    pub passing: Vec<ScatterPoint>,
}

/// How a failure's rate changes with one input.
#[derive(Clone, Debug, PartialEq)]
pub struct InputRates {
    /// Its position among the inputs.
    pub input: usize,
    /// The share of the variance of failing or not that its bins explain, less what chance would.
    pub share: f64,
    /// Up to 16, in rising order and about equally likely.
    pub bins: Vec<RateBin>,
}

/// The samples in which an input was from `low` to `high`, both of which were drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RateBin {
    pub low: f64,
    pub high: f64,
    /// Those in which the assertion could be evaluated; at least 1.
    pub count: u64,
    pub failed: u64,
}

/// One sample, at its values of the two most telling inputs. The second is 0 if there is only one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ScatterPoint {
    pub sample: u64,
    pub at: [f64; 2],
}

/// The counts behind [`Regions`]. One locator must see its chunks in rising order.
#[derive(Clone)]
pub struct Locator {
    inputs: Vec<Margin>,
    /// The errors, then the watched assertions.
    events: Vec<Event>,
    /// For each input, the bin of each sample in the latest chunk.
    places: Vec<u8>,
}

#[derive(Clone)]
struct Margin {
    kind: Kind,
    /// Where each bin but the first begins. Unused ones are infinite.
    edges: [f64; BINS - 1],
    counts: [u64; BINS],
    lows: [f64; BINS],
    highs: [f64; BINS],
}

#[derive(Clone, Default)]
struct Event {
    failed: Binned,
    /// Where an assertion could not be evaluated.
    skipped: Binned,
    failing: Vec<u64>,
    passing: Vec<u64>,
}

/// A count for each bin of each input. It is empty until a sample is counted.
#[derive(Clone, Default)]
struct Binned(Vec<[u64; BINS]>);

impl Locator {
    /// An empty locator for a run of `samples`.
    pub fn new(plan: &Plan, design: &Design, samples: u64) -> Self {
        let count = samples.min(CHUNK as u64) as usize;
        let mut pilots = vec![Vec::new(); plan.input_kinds.len().min(MAX_INPUTS)];
        let mut words = vec![0; design.slots() * 64];
        for first in (0..count).step_by(64) {
            let len = (count - first).min(64);
            design.fill_block(Matrix::A, first as u64, len, 64, &mut words);
            for ((pilot, input), &kind) in
                pilots.iter_mut().zip(&plan.inputs).zip(&plan.input_kinds)
            {
                pilot.extend(words[input.slot * 64..][..len].iter().map(|&it| number(kind, it)));
            }
        }
        let inputs: Vec<_> =
            plan.input_kinds.iter().copied().zip(pilots).map(Margin::new).collect();
        let assertions = plan.assertions.len().min(MAX_PAIRS / inputs.len().max(1));
        let places = vec![0; inputs.len() * CHUNK];
        Self { inputs, events: vec![Event::default(); 1 + assertions], places }
    }

    /// Counts the samples that `chunk` evaluated last. It must keep its rows.
    pub fn add(&mut self, chunk: &Chunk<'_>) {
        let places = self.places.chunks_exact_mut(CHUNK);
        for (input, (margin, places)) in self.inputs.iter_mut().zip(places).enumerate() {
            margin.add(&chunk.feed.drawn(input)[..chunk.len], places);
        }
        let all = Mask::first_few(chunk.len);
        for (position, event) in self.events.iter_mut().enumerate() {
            let (failed, skipped) = match position.checked_sub(1) {
                None => (chunk.erred(), Mask::default()),
                Some(assertion) => {
                    let erred = chunk.failed_at(chunk.plan.assertions[assertion].node);
                    let failed = chunk.assertion(assertion).1;
                    (failed.unwrap_or_default(), erred.copied().unwrap_or_default())
                }
            };
            event.failed.add(failed, &self.places);
            event.skipped.add(skipped, &self.places);
            let passed = all.without(failed).without(skipped);
            for (kept, samples) in [(&mut event.failing, failed), (&mut event.passing, passed)] {
                let room = POINTS - kept.len();
                kept.extend(samples.iter().take(room).map(|row| chunk.first + row as u64));
            }
        }
    }

    /// Adds the counts of other chunks of the same run.
    pub fn merge(&mut self, other: Self) {
        for (ours, theirs) in self.inputs.iter_mut().zip(other.inputs) {
            for bin in 0..BINS {
                ours.counts[bin] += theirs.counts[bin];
                ours.lows[bin] = ours.lows[bin].min(theirs.lows[bin]);
                ours.highs[bin] = ours.highs[bin].max(theirs.highs[bin]);
            }
        }
        for (ours, theirs) in self.events.iter_mut().zip(other.events) {
            ours.failed.merge(theirs.failed);
            ours.skipped.merge(theirs.skipped);
            for (kept, more) in
                [(&mut ours.failing, theirs.failing), (&mut ours.passing, theirs.passing)]
            {
                kept.extend(more);
                kept.sort_unstable();
                kept.truncate(POINTS);
            }
        }
    }

    /// `failures` is the number of assertions that failed, plus one if there were errors.
    pub fn finish(self, plan: &Plan, design: &Design, failures: usize) -> Regions {
        let mut events: Vec<_> =
            self.events.iter().enumerate().filter(|it| it.1.failed.total() > 0).collect();
        events.sort_by_key(|it| Reverse(it.1.failed.total()));
        events.truncate(MAX_REGIONS);
        Regions {
            unmapped_inputs: plan.inputs.len() - self.inputs.len(),
            unmapped_failures: failures.saturating_sub(events.len()),
            found: (events.into_iter())
                .map(|(position, event)| {
                    (position.checked_sub(1), self.region(event, plan, design))
                })
                .collect(),
        }
    }

    fn region(&self, event: &Event, plan: &Plan, design: &Design) -> Region {
        let rates = |(input, margin): (usize, &Margin)| {
            let bin = |bin: usize| RateBin {
                low: margin.lows[bin],
                high: margin.highs[bin],
                count: margin.counts[bin] - event.skipped.get(input, bin),
                failed: event.failed.get(input, bin),
            };
            let bins: Vec<_> = (0..BINS).map(bin).filter(|bin| bin.count > 0).collect();
            InputRates { input, share: explained(&bins), bins }
        };
        let mut inputs: Vec<_> = self.inputs.iter().enumerate().map(rates).collect();
        inputs.sort_by(|a, b| b.share.total_cmp(&a.share));
        inputs.truncate(TELLING);

        let mut words = vec![0; design.slots()];
        let mut point = |&sample: &u64| {
            design.fill_block(Matrix::A, sample, 1, 1, &mut words);
            let value = |it: &InputRates| {
                number(self.inputs[it.input].kind, words[plan.inputs[it.input].slot])
            };
            ScatterPoint { sample, at: [0, 1].map(|rank| inputs.get(rank).map_or(0.0, value)) }
        };
        let failing = event.failing.iter().map(&mut point).collect();
        let passing = event.passing.iter().map(&mut point).collect();
        Region { failed: event.failed.total(), inputs, failing, passing }
    }
}

impl Margin {
    fn new((kind, mut pilot): (Kind, Vec<f64>)) -> Self {
        pilot.sort_unstable_by(f64::total_cmp);
        let mut values = match kind {
            Kind::Bool => vec![0.0, 1.0],
            Kind::Category { count } if count <= BINS => (0..count).map(|it| it as f64).collect(),
            Kind::Float | Kind::Int | Kind::Category { .. } => pilot.clone(),
        };
        values.dedup();
        if values.len() > BINS {
            values = (0..BINS).map(|bin| pilot[bin * pilot.len() / BINS]).collect();
        }
        Self {
            kind,
            edges: std::array::from_fn(|bin| values.get(bin + 1).copied().unwrap_or(f64::INFINITY)),
            counts: [0; BINS],
            lows: [f64::INFINITY; BINS],
            highs: [f64::NEG_INFINITY; BINS],
        }
    }

    fn add(&mut self, words: &[u64], places: &mut [u8]) {
        for (&word, place) in words.iter().zip(places) {
            let value = number(self.kind, word);
            let bin = self.edges.iter().filter(|&&edge| edge <= value).count();
            *place = bin as u8;
            self.counts[bin] += 1;
            self.lows[bin] = self.lows[bin].min(value);
            self.highs[bin] = self.highs[bin].max(value);
        }
    }
}

impl Binned {
    fn add(&mut self, samples: Mask, places: &[u8]) {
        if samples == Mask::default() {
            return;
        }
        let rows: Vec<_> = samples.iter().collect();
        self.0.resize(places.len() / CHUNK, [0; BINS]);
        for (counts, places) in self.0.iter_mut().zip(places.chunks_exact(CHUNK)) {
            rows.iter().for_each(|&row| counts[usize::from(places[row])] += 1);
        }
    }

    fn merge(&mut self, other: Self) {
        self.0.resize(self.0.len().max(other.0.len()), [0; BINS]);
        let pairs = self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened());
        pairs.for_each(|(ours, theirs)| *ours += theirs);
    }

    fn get(&self, input: usize, bin: usize) -> u64 {
        self.0.get(input).map_or(0, |counts| counts[bin])
    }

    fn total(&self) -> u64 {
        self.0.first().map_or(0, |counts| counts.iter().sum())
    }
}

/// An input's word as a number, with both zeros as one.
fn number(kind: Kind, word: u64) -> f64 {
    match kind {
        Kind::Float => f64::from_bits(word) + 0.0,
        Kind::Int | Kind::Bool | Kind::Category { .. } => word as i64 as f64,
    }
}

/// Pearson's statistic, less its degrees of freedom, for each sample.
fn explained(bins: &[RateBin]) -> f64 {
    let count = bins.iter().map(|bin| bin.count).sum::<u64>() as f64;
    let rate = bins.iter().map(|bin| bin.failed).sum::<u64>() as f64 / count;
    if rate == 1.0 {
        return 0.0;
    }
    let square = |bin: &RateBin| {
        let excess = bin.failed as f64 - rate * bin.count as f64;
        excess * excess / bin.count as f64
    };
    let statistic = bins.iter().map(square).sum::<f64>() / (rate * (1.0 - rate));
    ((statistic - (bins.len() - 1) as f64) / count).clamp(0.0, 1.0)
}
