//! Everything counted in a run apart from floating-point sums.
//!
//! Tallies hold only integers and sampled values, so they merge exactly, in any order. One tally
//! must see its chunks in rising order, since it keeps the first sample of each event.

mod stored;

use gcl_runtime::{Width, reduce};

use crate::chunk::{Chunk, Column, ErrorCounts};
use crate::design::Design;
use crate::distribution::Distribution;
use crate::moments::Moments;
use crate::regions::Locator;
use crate::replicates::Replicates;
use crate::student::StandardError;
use crate::sums::Sums;
use crate::{
    AssertionSummary, ErrorSummary, Extreme, Kind, NumberSummary, Options, Outcome, OutputSummary,
    Plan, binomial, simd,
};

/// Up to this many categories, a vector pass for each is quicker than one scalar pass.
const FEW_CATEGORIES: usize = 8;

#[derive(Clone)]
pub struct Tally {
    /// Whether the design has replicates.
    replicated: bool,
    samples: u64,
    bad_samples: u64,
    outputs: Vec<OutputTally>,
    assertions: Vec<AssertionTally>,
    errors: ErrorCounts,
    locator: Option<Locator>,
}

/// The parts of an outcome that are not counted.
pub struct Ending<'a> {
    pub cancelled: bool,
    pub design: &'a Design,
}

#[derive(Clone)]
struct OutputTally {
    min: Extreme,
    max: Extreme,
    distribution: Option<Distribution>,
    /// Empty unless the output is a category.
    frequencies: Vec<u64>,
}

#[derive(Clone, Default)]
struct AssertionTally {
    count: u64,
    failed: u64,
    first_sample: Option<u64>,
}

impl Tally {
    /// An empty tally, given the empty distribution of each output that needs one.
    pub fn new(
        plan: &Plan,
        distributions: Vec<Option<Distribution>>,
        replicates: usize,
        locator: Option<Locator>,
    ) -> Self {
        let outputs =
            plan.outputs.iter().zip(distributions).map(|(output, distribution)| OutputTally {
                min: Extreme { value: f64::INFINITY, sample: 0 },
                max: Extreme { value: f64::NEG_INFINITY, sample: 0 },
                distribution,
                frequencies: if let Kind::Category { count } = output.kind {
                    vec![0; count]
                } else {
                    Vec::new()
                },
            });
        Self {
            replicated: replicates > 1,
            samples: 0,
            bad_samples: 0,
            outputs: outputs.collect(),
            assertions: vec![AssertionTally::default(); plan.assertions.len()],
            errors: ErrorCounts::default(),
            locator,
        }
    }

    /// Evaluates and counts `len` samples from `first` on, and fills in their `sums`.
    pub fn add(&mut self, chunk: &mut Chunk<'_>, first: u64, len: usize, sums: &mut Sums) {
        chunk.evaluate(first, len, &mut self.errors);
        self.samples += len as u64;

        let mut bad = chunk.erred();
        for (index, tally) in self.assertions.iter_mut().enumerate() {
            let (count, failed) = chunk.assertion(index);
            tally.count += count;
            if let Some(failed) = failed {
                tally.failed += failed.count();
                tally.first_sample =
                    tally.first_sample.or_else(|| Some(first + failed.iter().next()? as u64));
                bad = bad.union(failed);
            }
        }
        self.bad_samples += bad.count();
        if let Some(locator) = &mut self.locator {
            locator.add(chunk);
        }

        for (output, tally) in chunk.plan.outputs.iter().zip(&mut self.outputs) {
            let column = chunk.column(output);
            let moments = match output.kind {
                Kind::Float | Kind::Int | Kind::Bool => tally.add_numbers(first, &column),
                Kind::Category { .. } => {
                    tally.add_categories(column.words);
                    Moments::default()
                }
            };
            sums.moments.push(moments);
            if self.replicated {
                let values = &column.values()[..moments.count() as usize];
                let positions = column.present.as_ref().map(|present| present.iter());
                sums.replicates.push(Replicates::new(values, positions, moments));
            }
        }
    }

    /// Adds a tally of other chunks of the same run.
    pub fn merge(&mut self, other: Self) {
        self.samples += other.samples;
        self.bad_samples += other.bad_samples;
        for (ours, theirs) in self.outputs.iter_mut().zip(other.outputs) {
            ours.merge(theirs);
        }
        for (ours, theirs) in self.assertions.iter_mut().zip(other.assertions) {
            ours.count += theirs.count;
            ours.failed += theirs.failed;
            ours.first_sample = ours.first_sample.into_iter().chain(theirs.first_sample).min();
        }
        if let (Some(ours), Some(theirs)) = (&mut self.locator, other.locator) {
            ours.merge(theirs);
        }
        for (key, (count, first)) in other.errors {
            let ours = self.errors.entry(key).or_insert((0, first));
            *ours = (ours.0 + count, ours.1.min(first));
        }
    }

    /// The errors, ordered by first sample, then by node.
    pub fn errors(&self) -> Vec<ErrorSummary> {
        let mut errors: Vec<_> = (self.errors.iter())
            .map(|(&(node, cause), &(count, first_sample))| ErrorSummary {
                node,
                cause,
                count,
                first_sample,
            })
            .collect();
        errors.sort_unstable_by_key(|error| (error.first_sample, error.node, error.cause));
        errors
    }

    pub fn finish(self, plan: &Plan, options: &Options, sums: Sums, ending: Ending<'_>) -> Outcome {
        let (samples, errors) = (self.samples, self.errors());
        let regions = self.locator.map(|locator| {
            let assertions = self.assertions.iter().filter(|it| it.failed > 0).count();
            locator.finish(plan, ending.design, assertions + usize::from(!self.errors.is_empty()))
        });
        let outputs = self.outputs.into_iter().zip(&plan.outputs).enumerate();
        let assertions =
            self.assertions.into_iter().map(|AssertionTally { count, failed, first_sample }| {
                let (fail_rate, interval) =
                    (failed as f64 / count.max(1) as f64, binomial::interval(failed, count));
                AssertionSummary { count, failed, fail_rate, interval, first_sample }
            });
        Outcome {
            samples,
            cancelled: ending.cancelled,
            converged: (options.tolerance)
                .map(|tolerance| !ending.cancelled && sums.within(plan, samples, tolerance)),
            removed: ending.design.removed(),
            regions,
            outputs: outputs
                .map(|(i, (tally, output))| {
                    tally.finish(output.kind, options, sums.moments(i), sums.error(i))
                })
                .collect(),
            assertions: assertions.collect(),
            errors,
            bad_samples: self.bad_samples,
            sensitivity: (plan.outputs.iter().filter(|_| options.sensitivity))
                .zip(sums.effects.into_iter().chain(std::iter::repeat_with(Default::default)))
                .map(|(output, effects)| effects.finish(output.kind, samples))
                .collect(),
        }
    }
}

impl OutputTally {
    fn add_numbers(&mut self, first: u64, column: &Column<'_>) -> Moments {
        let values = column.values();
        if values.is_empty() {
            return Moments::default();
        }
        let summary = reduce::summary(Width::best(), values);
        let find = |value: f64| {
            let index = values.iter().position(|&x| x == value).unwrap_or(0);
            Extreme { value: values[index], sample: first + column.position(index) as u64 }
        };
        if summary.min < self.min.value {
            self.min = find(summary.min);
        }
        if summary.max > self.max.value {
            self.max = find(summary.max);
        }
        if let Some(distribution) = &mut self.distribution {
            distribution.add(values, summary.min, summary.max);
        }
        Moments::new(values, &summary)
    }

    fn add_categories(&mut self, words: &[u64]) {
        if self.frequencies.len() <= FEW_CATEGORIES {
            for (category, count) in self.frequencies.iter_mut().enumerate() {
                *count += simd::count_word(words, category as u64);
            }
        } else {
            for &word in words {
                if let Some(count) = self.frequencies.get_mut(word as usize) {
                    *count += 1;
                }
            }
        }
    }

    fn merge(&mut self, other: Self) {
        if (other.min.value, other.min.sample) < (self.min.value, self.min.sample) {
            self.min = other.min;
        }
        if (-other.max.value, other.max.sample) < (-self.max.value, self.max.sample) {
            self.max = other.max;
        }
        if let (Some(ours), Some(theirs)) = (&mut self.distribution, other.distribution) {
            ours.merge(theirs);
        }
        for (ours, theirs) in self.frequencies.iter_mut().zip(other.frequencies) {
            *ours += theirs;
        }
    }

    fn finish(
        self,
        kind: Kind,
        options: &Options,
        moments: Moments,
        error: StandardError,
    ) -> OutputSummary {
        let count = moments.count();
        if count == 0 {
            let counted = self.frequencies.iter().any(|&count| count > 0);
            return if counted {
                OutputSummary::Frequencies(self.frequencies)
            } else {
                OutputSummary::Empty
            };
        }
        let (min, max) = (self.min.value, self.max.value);
        let mut mean = moments.mean().max(min).min(max) + 0.0;
        if kind == Kind::Bool {
            // The mean is a ratio of counts, which the merges have rounded.
            mean = (mean * count as f64).round() / count as f64;
        }
        let shape = self.distribution.map(|distribution| distribution.finish(kind, min, max));
        let shape = shape.as_ref();
        let levels = || options.quantiles.iter();
        OutputSummary::Number(NumberSummary {
            count,
            mean,
            sd: moments.sd(),
            mean_error: error.value,
            mean_interval: error.around(mean),
            min: self.min,
            max: self.max,
            quantiles: levels().filter_map(|&p| Some(shape?.quantile(p))).collect(),
            quantile_errors: levels().filter_map(|&p| Some(shape?.quantile_error(p))).collect(),
            shortest: shape.zip(options.coverage).map(|(shape, p)| shape.shortest(p)),
            histogram: (shape.filter(|_| options.histogram_bars > 0))
                .map(|shape| shape.histogram(options.histogram_bars)),
            profile: shape.filter(|_| options.details).map(|shape| Box::new(shape.profile())),
        })
    }
}
