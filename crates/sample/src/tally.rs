//! Everything counted in a run apart from floating-point sums.
//!
//! Tallies hold only integers and sampled values, so they merge exactly, in any order. One tally
//! must see its chunks in rising order, since it keeps the first sample of each event.

mod stored;

use gcl_runtime::{Width, reduce};

use crate::chunk::{Chunk, Column, ErrorCounts};
use crate::design::Design;
use crate::distribution::Distribution;
use crate::mean::Extent;
use crate::moments::Moments;
use crate::regions::Locator;
use crate::replicates::Replicates;
use crate::sums::Sums;
use crate::{
    AssertionSummary, ErrorSummary, Extreme, Kind, Method, NumberSummary, Options, Outcome, Output,
    OutputSummary, Plan, Presentation, Sensitivity, binomial, parallel, simd,
};

/// Up to this many categories, a vector pass for each is quicker than one scalar pass.
const FEW_CATEGORIES: usize = 8;

const DECADE_BARS: usize = 40;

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
    /// The base samples that have a value on both matrices, but not on some mixture of them.
    torn: u64,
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
        method: Method,
        distributions: Vec<Option<Distribution>>,
        locator: Option<Locator>,
    ) -> Self {
        let outputs =
            plan.outputs.iter().zip(distributions).map(|(output, distribution)| OutputTally {
                min: Extreme { value: f64::INFINITY, sample: 0 },
                max: Extreme { value: f64::NEG_INFINITY, sample: 0 },
                distribution,
                torn: 0,
                frequencies: if let Kind::Category { count } = output.kind {
                    vec![0; count]
                } else {
                    Vec::new()
                },
            });
        Self {
            replicated: method != Method::Random,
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
        let (strip, mut later) = (chunk.plan.strip(), Sums::default());
        self.add_strip(chunk, first, len.min(strip), sums);
        for offset in (strip..len).step_by(strip) {
            // Only an interruption leaves a strip short, unless it is the last.
            if chunk.len < strip {
                break;
            }
            later.clear();
            self.add_strip(chunk, first + offset as u64, strip.min(len - offset), &mut later);
            sums.merge(&mut later);
        }
    }

    fn add_strip(&mut self, chunk: &mut Chunk<'_>, first: u64, len: usize, sums: &mut Sums) {
        chunk.evaluate(first, len);
        self.samples += chunk.len as u64;
        self.add_errors(&chunk.errors);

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
            sums.ranges.push([tally.min.value, tally.max.value]);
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
        self.add_errors(&other.errors);
    }

    pub fn add_torn(&mut self, output: usize, count: u64) {
        self.outputs[output].torn += count;
    }

    fn add_errors(&mut self, errors: &ErrorCounts) {
        for (&key, &(count, first)) in errors {
            let ours = self.errors.entry(key).or_insert((0, first));
            *ours = (ours.0 + count, ours.1.min(first));
        }
    }

    pub fn first_failures(&self) -> impl Iterator<Item = Option<u64>> {
        self.assertions.iter().map(|assertion| assertion.first_sample)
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
        let finished = parallel::map(self.outputs, options.thread_count(), |index, tally| {
            tally.finish(&plan.outputs[index], options, (&sums, index), samples)
        });
        let (outputs, presentations, indices): (_, _, Vec<_>) = finished.into_iter().collect();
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
            outputs,
            presentations,
            assertions: assertions.collect(),
            errors,
            bad_samples: self.bad_samples,
            sensitivity: indices.into_iter().flatten().collect(),
        }
    }
}

type Finished = (OutputSummary, Presentation, Option<Sensitivity>);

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
        self.torn += other.torn;
    }

    fn finish(
        self,
        output: &Output,
        options: &Options,
        (sums, index): (&Sums, usize),
        samples: u64,
    ) -> Finished {
        let (moments, (min, max)) = (sums.moments(index), (self.min.value, self.max.value));
        let extent = Extent::new(output, moments, [min, max], samples);
        let effects = || sums.effects.get(index).cloned().unwrap_or_default();
        let indices = options.sensitivity.then(|| effects().finish(extent, samples, self.torn));
        if moments.count() == 0 {
            let summary = match self.frequencies.iter().any(|&count| count > 0) {
                true => OutputSummary::Frequencies(self.frequencies),
                false => OutputSummary::Empty,
            };
            return (summary, Presentation::default(), indices);
        }
        let estimate = extent.mean(moments, sums.replicates.get(index));
        let shape = self.distribution.map(|it| it.finish(output.kind, min, max));
        let (shape, bars) = (shape.as_ref(), options.histogram_bars);
        let levels = || options.quantiles.iter();
        let shortest = shape.zip(options.coverage).map(|(shape, p)| shape.shortest(p));
        let summary = NumberSummary {
            count: moments.count(),
            mean: estimate.mean,
            sd: moments.sd(),
            mean_error: estimate.error,
            mean_interval: estimate.interval,
            min: self.min,
            max: self.max,
            quantiles: levels().filter_map(|&p| Some(shape?.quantile(p))).collect(),
            quantile_errors: levels().filter_map(|&p| Some(shape?.quantile_error(p))).collect(),
            shortest: shortest.map(|it| it[0]),
            histogram: shape.filter(|_| bars > 0).map(|shape| shape.histogram(bars)),
            profile: shape.filter(|_| options.details).map(|shape| Box::new(shape.profile())),
        };
        let presentation = Presentation {
            shortest_errors: shortest.map_or([0.0; 2], |it| it[1]),
            decades: shape
                .filter(|_| bars > 0 || options.details)
                .and_then(|it| it.decades(DECADE_BARS)),
        };
        (OutputSummary::Number(summary), presentation, indices)
    }
}
