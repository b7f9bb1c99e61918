//! The estimate itself: independent replicates of one unbiased method, until they agree well enough.

use gcl_runtime::parallel::in_parallel;

use super::Job;
use super::mixture::{Density, Mixture};
use super::paths::Path;
use super::points::{Cloud, Dice};
use super::worker::{Aim, Worker};

/// The replicates of a first round.
pub const REPLICATES: usize = 64;
/// The points of a block of importance sampling, and the chains of a replicate of a path.
pub const BLOCK: usize = 512;
const CHAINS: usize = 128;
/// About so many points are kept, to show where the event lies.
const KEPT: usize = 4096;

/// How one replicate is made.
pub enum Sampler<'a> {
    /// From a proposal. Without a density, that is the standard law.
    Weighted(&'a Mixture, Option<Density>),
    Staged(&'a Path),
}

/// What one replicate found. Each sum is its estimate of a probability.
#[derive(Clone, Default)]
struct Replicate {
    all: f64,
    /// Where no earlier event is too, and where a node failed.
    first: f64,
    erred: f64,
    heaviest: f64,
    hits: u64,
    kept: Cloud,
}

#[derive(Default)]
pub struct Tally {
    replicates: Vec<Replicate>,
    /// The evaluations that they took.
    pub spent: f64,
}

impl Sampler<'_> {
    /// The evaluations of the least replicate.
    pub fn unit(&self) -> usize {
        match self {
            Sampler::Weighted(..) => BLOCK,
            Sampler::Staged(path) => path.cost() * CHAINS,
        }
    }

    fn replicate(
        &self,
        worker: &mut Worker<'_>,
        aim: &Aim,
        (units, keeps): (usize, usize),
        dice: &mut Dice,
    ) -> Option<Replicate> {
        let mut replicate = Replicate::default();
        for _ in 0..units {
            let (cloud, outcomes, reached) = match self {
                Sampler::Weighted(mixture, density) => {
                    let drawn = mixture.draw(BLOCK, dice);
                    let outcomes = worker.evaluate_with(&drawn, aim, true);
                    let reached = outcomes.reached();
                    let points = drawn.gather(&reached);
                    let weights = density.as_ref().map_or_else(
                        || vec![1.0; reached.len()],
                        |density| density.weights(&points),
                    );
                    let weights =
                        weights.iter().map(|weight| weight / (BLOCK * units) as f64).collect();
                    (Cloud { points, weights }, outcomes, reached)
                }
                Sampler::Staged(path) => {
                    let (probability, points) = path.repeat(worker, CHAINS, dice);
                    let (outcomes, reached) =
                        (worker.evaluate_with(&points, aim, true), (0..points.len()).collect());
                    (Cloud::even(points, probability / units as f64), outcomes, reached)
                }
            };
            if worker.job.is_cancelled() {
                return None;
            }
            for (&at, &weight) in reached.iter().zip(&cloud.weights) {
                replicate.all += weight;
                replicate.first += if outcomes.are_first[at] { weight } else { 0.0 };
                replicate.erred += if outcomes.erred[at] { weight } else { 0.0 };
                replicate.heaviest = replicate.heaviest.max(weight);
            }
            replicate.hits += reached.len() as u64;
            if keeps > 0 {
                replicate.kept.append(&cloud);
                if replicate.kept.weights.len() > 32 * keeps {
                    replicate.kept = replicate.kept.thinned(4 * keeps, &mut dice.branch("kept", 0));
                }
            }
        }
        let chosen =
            dice.resample(&replicate.kept.weights, keeps.min(replicate.kept.weights.len()));
        replicate.kept = Cloud::even(replicate.kept.points.gather(&chosen), replicate.all);
        Some(replicate)
    }
}

impl Tally {
    /// Replicates of about `wanted` evaluations in all, and then more until the error is within
    /// the precision or `most` are spent.
    pub fn run(
        job: &Job<'_>,
        aim: &Aim,
        sampler: &Sampler<'_>,
        (wanted, most): (f64, f64),
        dice: &Dice,
    ) -> Tally {
        let units =
            (wanted.min(most) / (REPLICATES * sampler.unit()) as f64).ceil().max(1.0) as usize;
        let (mut tally, mut count) = (Tally::default(), REPLICATES);
        let each = (units * sampler.unit()) as f64;
        while count > 0 && !job.is_cancelled() {
            let first = tally.replicates.len();
            let keeps = if first == 0 { KEPT / REPLICATES } else { 0 };
            let made = in_parallel(
                (job.threads, count),
                || Worker::new(job),
                |worker, number| {
                    sampler.replicate(
                        worker,
                        aim,
                        (units, keeps),
                        &mut dice.branch("replicate", first + number),
                    )
                },
            );
            tally.replicates.extend(made.into_iter().flatten());
            tally.spent += count as f64 * each;
            let mut excess = tally.relative_error() / job.precision;
            // One heavy point may be chance, which a few more rounds will show.
            if tally.is_lopsided(job.precision) && tally.len() < 16 * REPLICATES {
                excess = excess.max(1.6);
            }
            let needed = (tally.replicates.len() as f64 * (1.2 * excess * excess - 1.0))
                .clamp(32.0, 4.0 * tally.replicates.len().max(8) as f64);
            count =
                if excess <= 1.0 { 0 } else { needed.min((most - tally.spent) / each) as usize };
        }
        tally
    }

    pub fn len(&self) -> usize {
        self.replicates.len()
    }

    /// The mean of what `part` gives for each replicate, and its standard error.
    fn estimate(&self, part: impl Fn(&Replicate) -> f64) -> (f64, f64) {
        let count = self.replicates.len() as f64;
        let mean = self.replicates.iter().map(&part).sum::<f64>() / count.max(1.0);
        let squares: f64 =
            self.replicates.iter().map(|it| (part(it) - mean) * (part(it) - mean)).sum();
        (mean, if count > 1.0 { (squares / (count * (count - 1.0))).sqrt() } else { f64::INFINITY })
    }

    pub fn probability(&self) -> (f64, f64) {
        self.estimate(|it| it.all)
    }

    /// The same where no earlier event is too.
    pub fn first(&self) -> (f64, f64) {
        self.estimate(|it| it.first)
    }

    pub fn erred(&self) -> f64 {
        self.estimate(|it| it.erred).0
    }

    pub fn relative_error(&self) -> f64 {
        let (mean, error) = self.probability();
        if mean > 0.0 { error / mean } else { f64::INFINITY }
    }

    pub fn hits(&self) -> u64 {
        self.replicates.iter().map(|it| it.hits).sum()
    }

    /// The largest share of the estimate that one point has, and that one replicate has.
    pub fn concentration(&self) -> (f64, f64) {
        let total: f64 = self.replicates.iter().map(|it| it.all).sum();
        let most = |part: fn(&Replicate) -> f64| {
            self.replicates.iter().map(part).fold(0.0, f64::max) / total
        };
        (most(|it| it.heaviest), most(|it| it.all))
    }

    /// Whether one point carries nearly as much as the error that is allowed.
    pub fn is_lopsided(&self, precision: f64) -> bool {
        self.concentration().0 > 0.75 * precision.max(0.01)
    }

    /// A sample of the event.
    pub fn kept(&self) -> Cloud {
        let mut cloud = Cloud::default();
        self.replicates.iter().for_each(|replicate| cloud.append(&replicate.kept));
        cloud
    }
}
