//! The probability of a rare event, by a method that is hard to fool.
//!
//! Populations travel to the event along each of its margins, and from a wide law that ignores
//! margins. A mixture is fitted to all that they find, and importance sampling from it gives the
//! estimate, in independent replicates. Where no mixture will do, a population's own stages are
//! replicated. An estimate that the populations contradict is not vouched for.

mod mixture;
mod paths;
mod points;
mod proposal;
mod regions;
mod replicates;
mod worker;

use gcl_runtime::parallel::in_parallel;

pub use crate::design::Space;
use crate::student::StandardError;
use crate::{Assertion, Evaluator, binomial};
use mixture::Mixture;
use paths::{CHAIN, End, Path};
use points::Dice;
use proposal::Proposal;
pub use regions::Region;
use replicates::{Sampler, Tally};
use worker::{Aim, Worker};

/// Rates below this are only said to be so.
pub const LEAST_RATE: f64 = 1e-15;
/// The most margins of one event that get a population of their own.
const MAX_PARTS: usize = 12;
/// The nanoseconds that a population may take, that an estimate is given even if it needs less, and
/// that it may take at most.
const POPULATION: f64 = 3e7;
const SPARE: f64 = 3e7;
const LONGEST: f64 = 1e11;

/// An assertion that does not hold or cannot be evaluated, or else the failure of any node.
#[derive(Clone, Debug)]
pub struct Event {
    pub assertion: Option<Assertion>,
    /// The output slots of floats that are negative where parts of it occur.
    pub margins: Vec<usize>,
}

pub struct Job<'a> {
    pub space: &'a Space,
    pub events: &'a [Event],
    pub evaluator: &'a (dyn Fn() -> Box<dyn Evaluator> + Sync),
    /// A guess at the nanoseconds of one evaluation, the same on every machine.
    pub cost: f64,
    /// The relative standard error to reach.
    pub precision: f64,
    /// The most evaluations of one estimate. By default they follow from the cost.
    pub samples: Option<u64>,
    pub seed: u64,
    pub threads: usize,
    pub cancelled: &'a (dyn Fn() -> bool + Sync),
    /// Is told of each batch of evaluations.
    pub counter: &'a (dyn Fn(usize) + Sync),
}

/// What an estimate rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Counting,
    ImportanceSampling,
    Splitting,
    /// Every search says that the rate is below [`LEAST_RATE`].
    Negligible,
    /// No search found the event or could rule it out. Its bound is that of plain samples.
    Unseen,
}

/// Why an estimate is not vouched for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    Imprecise,
    /// A few points or replicates carry it.
    Lopsided,
    /// A population found the event to be far likelier.
    Contradicted,
}

#[derive(Clone, Debug)]
pub struct Estimate {
    pub basis: Basis,
    pub doubt: Option<Doubt>,
    /// The probability and its standard error.
    pub rate: (f64, f64),
    /// The same where no earlier event occurs too.
    pub first: (f64, f64),
    pub interval: [f64; 2],
    /// The part of the probability in which a node fails.
    pub erred: f64,
    /// For each input slot, its share in the event.
    pub importance: Vec<f64>,
    pub regions: Vec<Region>,
}

impl Job<'_> {
    fn is_cancelled(&self) -> bool {
        (self.cancelled)()
    }

    fn each(&self) -> f64 {
        self.cost + self.space.cost() + 25.0
    }

    /// The evaluations that the precision needs, if one has this relative variance.
    fn needed(&self, variance: f64) -> f64 {
        (1.6 * variance / (self.precision * self.precision)).max(SPARE / self.each())
    }

    fn most(&self) -> f64 {
        self.samples.map_or(LONGEST / self.each(), |samples| samples as f64)
    }

    /// The estimate for the event at this position. `name` selects its random numbers.
    pub fn estimate(&self, event: usize, name: &str) -> Estimate {
        let (worker, dice) = (&mut Worker::new(self), &mut Dice::new(self.seed, name));
        let (aim, parts) = aims(worker, event, dice);
        let standard = Mixture::standard(self.space.dimensions());
        let plain = |wanted: f64, most: f64, name| {
            Tally::run(
                self,
                &aim,
                &Sampler::Weighted(&standard, None),
                (wanted, most),
                &dice.branch(name, 0),
            )
        };
        let pilot = plain(0.0, 0.0, "pilot");
        let variance = (1.0 - pilot.probability().0) / pilot.probability().0;
        if pilot.hits() >= 100
            && (self.needed(variance) * self.each() <= 5.0 * SPARE || variance < 30.0)
            || self.is_cancelled()
        {
            let tally = if self.is_cancelled() {
                pilot
            } else {
                plain(self.needed(variance), self.most(), "count")
            };
            return self.conclude(worker, &aim, Basis::Counting, &tally, dice);
        }

        let paths = self.explore(&aim, &parts, dice);
        let reached = Vec::from_iter(paths.iter().filter(|path| path.end == End::Reached));
        let likeliest = reached.iter().map(|path| path.probability).fold(0.0, f64::max);
        let is_negligible = |path: &Path| path.end == End::Negligible || path.end == End::Reached;
        if likeliest < 0.01 * LEAST_RATE
            && pilot.hits() == 0
            && paths.iter().any(|path| !path.aim.is_part && is_negligible(path))
        {
            return Estimate::bound(Basis::Negligible, LEAST_RATE);
        } else if reached.is_empty() {
            // Nodes that no search could make fail are the usual case, and not worth more samples.
            let effort = if self.events[event].assertion.is_some() {
                20.0 * SPARE / self.each()
            } else {
                0.0
            };
            let effort = self.samples.map_or(effort, |samples| samples as f64);
            let tally = if effort > pilot.spent && !self.is_cancelled() {
                plain(effort, effort, "count")
            } else {
                pilot
            };
            return self.conclude(worker, &aim, Basis::Counting, &tally, dice);
        }
        let mut estimate = self.by_proposal(worker, &aim, (&reached, 0), dice);
        // A path's own estimate is sometimes far too high, so fresh ones get the last word.
        if estimate.as_ref().is_some_and(|it| it.doubt == Some(Doubt::Contradicted))
            && !self.is_cancelled()
        {
            let (fresh, mut all) =
                (self.explore(&aim, &parts, &dice.branch("again", 0)), reached.clone());
            all.extend(fresh.iter().filter(|path| path.end == End::Reached));
            estimate = self.by_proposal(worker, &aim, (&all, reached.len()), dice).or(estimate);
        }
        if estimate
            .as_ref()
            .is_none_or(|it| it.doubt.is_some_and(|doubt| doubt != Doubt::Imprecise))
            && !self.is_cancelled()
        {
            estimate = self.by_stages(worker, &aim, &reached, dice).or(estimate);
        }
        estimate.unwrap_or_else(|| Estimate {
            doubt: Some(Doubt::Imprecise),
            rate: (likeliest, f64::INFINITY),
            ..Estimate::bound(Basis::Splitting, 1.0)
        })
    }

    /// A path from a wide law, one down the least of the margins, and one down each of several.
    fn explore(&self, aim: &Aim, parts: &[Aim], dice: &Dice) -> Vec<Path> {
        let chains = |share: f64| {
            256 * ((share * POPULATION / (self.each() * (20 * CHAIN * 256) as f64)) as usize)
                .clamp(1, 8)
        };
        let led =
            Vec::from_iter([aim].into_iter().filter(|aim| !aim.margins.is_empty()).chain(parts));
        in_parallel(
            (self.threads, 1 + led.len()),
            || Worker::new(self),
            |worker, number| {
                let dice = &mut dice.branch("path", number);
                match number.checked_sub(1).map(|at| led[at]) {
                    None => Path::by_width(worker, aim, (chains(1.0), 32), dice),
                    Some(aim) => Path::by_margin(
                        worker,
                        aim,
                        chains(if aim.is_part { 0.25 } else { 1.0 }),
                        dice,
                    ),
                }
            },
        )
    }

    /// The proposal covers all `paths`. Those from `judges` on may contradict its estimate.
    fn by_proposal(
        &self,
        worker: &mut Worker<'_>,
        aim: &Aim,
        (paths, judges): (&[&Path], usize),
        dice: &mut Dice,
    ) -> Option<Estimate> {
        let count = 1024 * ((0.3 * POPULATION / self.each() / 1024.0) as usize).clamp(8, 32);
        let proposal = Proposal::new(worker, aim, paths, count, dice)?;
        let sampler = Sampler::Weighted(&proposal.mixture, Some(proposal.mixture.density()));
        let tally = Tally::run(
            self,
            aim,
            &sampler,
            (self.needed(proposal.variance), self.most()),
            &dice.branch("weighted", judges),
        );
        // The proposal covers the points of the wide path, whose own estimate is too wild to go by.
        let paths =
            &Vec::from_iter(paths[judges..].iter().copied().filter(|path| path.width() == 1.0));
        Some(
            self.conclude(worker, aim, Basis::ImportanceSampling, &tally, dice)
                .checked(paths, worker.floor),
        )
    }

    /// Replicates the path of the whole event that found most of it.
    fn by_stages(
        &self,
        worker: &mut Worker<'_>,
        aim: &Aim,
        paths: &[&Path],
        dice: &mut Dice,
    ) -> Option<Estimate> {
        let merit = |path: &Path| path.probability * if path.width() > 1.0 { 0.4 } else { 1.0 };
        let path = paths
            .iter()
            .filter(|path| !path.aim.is_part)
            .max_by(|a, b| merit(a).total_cmp(&merit(b)))?;
        let variance =
            path.scatter * path.scatter * (path.cost() * path.points.len() / CHAIN) as f64;
        let wanted = 0.5 * self.needed(variance);
        let tally = Tally::run(
            self,
            aim,
            &Sampler::Staged(path),
            (wanted, self.most()),
            &dice.branch("staged", 0),
        );
        Some(
            self.conclude(worker, aim, Basis::Splitting, &tally, dice).checked(paths, worker.floor),
        )
    }

    fn conclude(
        &self,
        worker: &mut Worker<'_>,
        aim: &Aim,
        basis: Basis,
        tally: &Tally,
        dice: &mut Dice,
    ) -> Estimate {
        let ((rate, error), samples) =
            (tally.probability(), (tally.spent as u64).max(tally.hits()));
        if tally.hits() == 0 {
            let is_plain = basis == Basis::Counting && !self.is_cancelled();
            let bound = Estimate::bound(
                Basis::Unseen,
                if is_plain { binomial::upper_bound(0, samples) } else { 1.0 },
            );
            return Estimate { doubt: (!is_plain).then_some(Doubt::Imprecise), ..bound };
        }
        let error = libm::hypot(error, 0.5 * self.space.resolution());
        let interval = match basis {
            Basis::Counting if !self.is_cancelled() => binomial::interval(tally.hits(), samples),
            _ => {
                let reach =
                    StandardError { value: error / rate, dof: tally.len() as u64 - 1 }.reach();
                reach.map_or([0.0, 1.0], |reach| {
                    [rate * libm::exp(-reach), (rate * libm::exp(reach)).min(1.0)]
                })
            }
        };
        let doubt = match basis {
            Basis::ImportanceSampling if tally.is_lopsided(self.precision) => Some(Doubt::Lopsided),
            Basis::Splitting if tally.concentration().1 > 0.1 => Some(Doubt::Lopsided),
            _ => (error > self.precision * rate || self.is_cancelled()).then_some(Doubt::Imprecise),
        };
        let (cloud, mut estimate) = (tally.kept(), Estimate::bound(basis, 1.0));
        if cloud.total() > 0.0 && !self.is_cancelled() {
            estimate.importance = regions::importance(self.space, &cloud);
            estimate.regions = regions::regions(worker, aim, &cloud.thinned(2048, dice), dice);
        }
        Estimate {
            doubt,
            rate: (rate.min(1.0), error),
            first: tally.first(),
            interval,
            erred: tally.erred(),
            ..estimate
        }
    }
}

impl Estimate {
    pub fn bound(basis: Basis, upper: f64) -> Estimate {
        let (rate, first, importance, regions) = Default::default();
        Estimate {
            basis,
            doubt: None,
            rate,
            first,
            interval: [0.0, upper],
            erred: 0.0,
            importance,
            regions,
        }
    }

    /// A path or a trial that is far above the estimate has seen what that has not.
    fn checked(mut self, paths: &[&Path], floor: f64) -> Estimate {
        if floor > self.interval[1] {
            (self.doubt, self.interval[1]) = (Some(Doubt::Contradicted), (4.0 * floor).min(1.0));
        }
        let upper = self.interval[1];
        let is_far_above =
            |path: &Path| path.probability > upper * libm::exp(0.5 + 3.5 * path.scatter);
        for path in paths.iter().filter(|path| is_far_above(path)) {
            self.doubt = Some(Doubt::Contradicted);
            self.interval[1] =
                self.interval[1].max(path.probability * libm::exp(2.0 * path.scatter)).min(1.0);
        }
        self
    }
}

/// The aim of the whole event, and those of the parts that are nearest to failing.
fn aims(worker: &mut Worker<'_>, event: usize, dice: &mut Dice) -> (Aim, Vec<Aim>) {
    let own = &worker.job.events[event];
    let margins = worker.margins(&dice.normal(worker.dimensions(), 256, 1.0), own);
    let (mut scaled, mut parts) = (Vec::new(), Vec::new());
    for (&slot, mut values) in own.margins.iter().zip(margins) {
        values.retain(|value| value.abs() < f64::MAX);
        values.sort_by(f64::total_cmp);
        let at = |eighth: usize| {
            values.get(values.len().saturating_sub(1) * eighth / 8).copied().unwrap_or(0.0)
        };
        let sizes = [at(7) - at(1), at(8) - at(0), 0.1 * at(4).abs()];
        let scale = sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0);
        scaled.push((slot, scale));
        if at(8) > at(0) {
            parts.push((at(4) / scale, Aim { event, margins: vec![(slot, scale)], is_part: true }));
        }
    }
    parts.sort_by(|a, b| a.0.total_cmp(&b.0));
    parts.truncate(if scaled.len() > 1 { MAX_PARTS } else { 0 });
    (Aim { event, margins: scaled, is_part: false }, parts.into_iter().map(|part| part.1).collect())
}
