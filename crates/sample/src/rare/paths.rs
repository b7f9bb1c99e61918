//! Moves a population to an event in stages, by waste-free sequential Monte Carlo (Dau and Chopin).
//!
//! One path follows a margin down, as subset simulation does. The other starts from a far wider law,
//! under which the event is common, and narrows it; no margin can lead that one astray. A path's
//! stages can be run again with fresh points, which gives an unbiased estimate.

use super::points::{Dice, Points, effective, gather};
use super::worker::{Aim, Worker};

/// The states that each chain adds to the population.
pub const CHAIN: usize = 8;
/// The share of a population that passes a level.
const PASSING: f64 = 0.16;
/// A path ends when its event would be rarer than this.
pub const NEGLIGIBLE: f64 = 1e-19;
/// The widths of the laws that are tried, until one makes the event common enough.
const WIDTHS: [f64; 6] = [1.3, 1.7, 2.3, 3.0, 4.0, 5.5];
const SCOUTS: usize = 256;
const MAX_STAGES: usize = 400;

#[derive(Clone, Default)]
pub struct Path {
    pub aim: Aim,
    /// The sd of the law that the first points come from, and how many there are for each chain.
    start: (f64, usize),
    stages: Vec<Stage>,
    pub end: End,
    /// The probability of the last stage.
    pub probability: f64,
    /// The rough sd of its logarithm.
    pub scatter: f64,
    /// The last population, which lies in the event if that was reached.
    pub points: Points,
    /// Some independent points of the event under a wide law.
    pub scouts: Points,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum End {
    Reached,
    /// The stages have become [`NEGLIGIBLE`] first.
    Negligible,
    /// The margin is level, or no point of the wide laws has the event.
    #[default]
    Lost,
}

/// The normal law of sd `width`, where the score is at most `level`.
#[derive(Clone)]
struct Stage {
    width: f64,
    level: f64,
    /// For each dimension, the share of a fresh draw in a move.
    steps: Vec<f64>,
}

struct Population {
    points: Points,
    scores: Vec<f64>,
    width: f64,
}

impl Population {
    /// `count` points of the law of sd `width`. Only those with a score up to `level` are kept.
    fn draw(
        worker: &mut Worker<'_>,
        aim: &Aim,
        (width, level): (f64, f64),
        count: usize,
        dice: &mut Dice,
    ) -> Population {
        let mut all = Population { points: Points::default(), scores: Vec::new(), width };
        for first in (0..count).step_by(1024).take_while(|_| !worker.job.is_cancelled()) {
            let points = dice.normal(worker.dimensions(), 1024.min(count - first), width);
            let scores = worker.evaluate(&points, aim).scores;
            let kept = Vec::from_iter((0..scores.len()).filter(|&at| scores[at] <= level));
            all.points.append(&points.gather(&kept));
            all.scores.extend(gather(&scores, &kept));
        }
        all
    }

    /// How much likelier each point is at a further stage, as a factor and its multiples.
    fn weights(&self, squares: &[f64], width: f64, level: f64) -> (f64, Vec<f64>) {
        if width == self.width {
            return (1.0, self.scores.iter().map(|&score| f64::from(score <= level)).collect());
        }
        let rate = 0.5 / (width * width) - 0.5 / (self.width * self.width);
        let least = squares.iter().copied().fold(f64::MAX, f64::min);
        let mut weights =
            Vec::from_iter(squares.iter().map(|square| (rate * (least - square)).max(-600.0)));
        gcl_runtime::math::Unary::Exp.apply_in_place(gcl_runtime::Width::best(), &mut weights);
        (
            libm::exp(
                self.points.columns.len() as f64 * libm::log(self.width / width) - rate * least,
            ),
            weights,
        )
    }

    /// Runs a chain from each of `seeds`. Gives all their states, and the share of moves that were taken.
    fn moved(
        &self,
        seeds: &[usize],
        (worker, aim): (&mut Worker<'_>, &Aim),
        stage: &Stage,
        dice: &mut Dice,
    ) -> (Population, f64) {
        let (mut here, mut scores) = (self.points.gather(seeds), gather(&self.scores, seeds));
        let mut all =
            Population { points: here.clone(), scores: scores.clone(), width: stage.width };
        let (mut trial, mut taken) = (here.clone(), 0);
        for pass in 1..CHAIN {
            // Long and short moves take turns, since a region may be wide and narrow at once.
            let stretch = [1.0, 0.6, 1.5][pass % 3];
            for ((trial, here), &step) in
                trial.columns.iter_mut().zip(&here.columns).zip(&stage.steps)
            {
                let step = (stretch * step).min(1.0);
                let (kept, fresh) = ((1.0 - step * step).sqrt(), step * stage.width);
                dice.fill_normal(trial);
                trial.iter_mut().zip(here).for_each(|(z, here)| *z = kept * here + fresh * *z);
            }
            let found = worker.evaluate(&trial, aim).scores;
            let moves = Vec::from_iter((0..found.len()).filter(|&at| found[at] <= stage.level));
            here.accept(&trial, &moves);
            moves.iter().for_each(|&at| scores[at] = found[at]);
            taken += moves.len();
            all.points.append(&here);
            all.scores.extend_from_slice(&scores);
        }
        (all, taken as f64 / (seeds.len() * (CHAIN - 1)) as f64)
    }
}

impl Path {
    fn new(aim: &Aim, start: (f64, usize)) -> Path {
        Path { aim: aim.clone(), start, probability: 1.0, ..Path::default() }
    }

    /// Down the margin of `aim`, with so many chains.
    pub fn by_margin(worker: &mut Worker<'_>, aim: &Aim, chains: usize, dice: &mut Dice) -> Path {
        let population = Population::draw(worker, aim, (1.0, f64::INFINITY), chains * CHAIN, dice);
        Path::new(aim, (1.0, CHAIN)).follow(worker, population, chains, dice, |population, _| {
            let mut scores = population.scores.clone();
            scores.sort_unstable_by(f64::total_cmp);
            // A margin with steps has many equal scores, and the next step down must do.
            let lower = scores.partition_point(|score| Some(score) < scores.last());
            let level = match lower.checked_sub(1) {
                Some(lower) => scores[lower.min((PASSING * scores.len() as f64) as usize)],
                None => *scores.first().filter(|score| **score < 0.0)?,
            };
            Some((1.0, level))
        })
    }

    /// From a wide law, of which up to `tries` points are drawn for each chain.
    pub fn by_width(
        worker: &mut Worker<'_>,
        aim: &Aim,
        (chains, tries): (usize, usize),
        dice: &mut Dice,
    ) -> Path {
        let is_common =
            |found: &Population, tries: usize| found.scores.len() * 64 >= chains * tries;
        let mut start = None;
        for width in WIDTHS {
            // A first look spares the rest where the event is common, and perhaps slow.
            let glance = Population::draw(worker, aim, (width, -1.0), chains, dice);
            let more = if is_common(&glance, 16) { CHAIN / 2 } else { tries };
            let found = (Population::draw(worker, aim, (width, -1.0), chains * more, dice), more);
            let is_enough = found.0.scores.len() >= chains / 2 || is_common(&found.0, found.1);
            start = Some(found).filter(|found| !found.0.scores.is_empty()).or(start);
            if is_enough {
                break;
            }
        }
        let Some((population, tries)) = start else { return Path::new(aim, (1.0, CHAIN)) };
        let mut path = Path::new(aim, (population.width, tries));
        path.probability = population.scores.len() as f64 / (chains * tries) as f64;
        path.scouts =
            population.points.gather(&Vec::from_iter(0..population.scores.len().min(SCOUTS)));
        path.scatter = 1.0 / population.scores.len() as f64;
        path.follow(worker, population, chains, dice, |population, squares| {
            let keeps_enough = |width| {
                effective(&population.weights(squares, width, -1.0).1) >= 0.4 * squares.len() as f64
            };
            let (mut low, mut high) = (1.0, population.width);
            if keeps_enough(low) {
                return Some((low, -1.0));
            }
            for _ in 0..8 {
                let middle = 0.5 * (low + high);
                if keeps_enough(middle) { high = middle } else { low = middle }
            }
            Some((low, -1.0))
        })
    }

    /// `next` gives the width and the level of the stage after a population, with its squares.
    fn follow(
        mut self,
        worker: &mut Worker<'_>,
        mut population: Population,
        chains: usize,
        dice: &mut Dice,
        next: impl Fn(&Population, &[f64]) -> Option<(f64, f64)>,
    ) -> Path {
        let mut reach: f64 = 0.7;
        while self.end == End::Lost && self.stages.len() < MAX_STAGES && !worker.job.is_cancelled()
        {
            let squares = population.points.squares(&[]);
            let Some((width, level)) = next(&population, &squares) else { break };
            let (factor, weights) = population.weights(&squares, width, level);
            self.probability *= factor * weights.iter().sum::<f64>() / weights.len() as f64;
            self.scatter += 6.0 * (1.0 / effective(&weights) - 1.0 / weights.len() as f64);
            let seeds = dice.resample(&weights, chains);
            let steps =
                population.points.columns.iter().map(|column| {
                    reach * (spread(&gather(column, &seeds)) / width).clamp(1e-9, 1.0)
                });
            let stage = Stage { width, level, steps: steps.collect() };
            let taken;
            (population, taken) = population.moved(&seeds, (worker, &self.aim), &stage, dice);
            reach = (reach * libm::exp(2.5 * (taken - 0.4))).min(1.5);
            self.stages.push(stage);
            if width == 1.0 && level < 0.0 {
                self.end = End::Reached;
            } else if self.probability < NEGLIGIBLE {
                self.end = End::Negligible;
            }
        }
        Path { points: population.points, scatter: self.scatter.sqrt(), ..self }
    }

    /// The sd of the law that it starts from.
    pub fn width(&self) -> f64 {
        self.start.0
    }

    /// The evaluations of [`Path::repeat`] for each chain.
    pub fn cost(&self) -> usize {
        self.start.1 + self.stages.len() * (CHAIN - 1)
    }

    /// An independent run through the same stages: its estimate, and its last population.
    pub fn repeat(&self, worker: &mut Worker<'_>, chains: usize, dice: &mut Dice) -> (f64, Points) {
        let ((width, tries), first) = (self.start, &self.stages[0]);
        let mut population =
            Population::draw(worker, &self.aim, (width, first.level), chains * tries, dice);
        let mut probability = population.scores.len() as f64 / (chains * tries) as f64;
        for stage in &self.stages {
            let squares = if stage.width == population.width {
                Vec::new()
            } else {
                population.points.squares(&[])
            };
            let (factor, weights) = population.weights(&squares, stage.width, stage.level);
            let total: f64 = weights.iter().sum();
            if total <= 0.0 || worker.job.is_cancelled() {
                return (0.0, Points::default());
            }
            probability *= factor * total / weights.len() as f64;
            population = population
                .moved(&dice.resample(&weights, chains), (worker, &self.aim), stage, dice)
                .0;
        }
        (probability, population.points)
    }
}

/// The sd of `values`. That of values which are all one point tells nothing, and is 1.
fn spread(values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let sd =
        (values.iter().map(|x| (x - mean) * (x - mean)).sum::<f64>() / values.len() as f64).sqrt();
    if sd > 1e-12 { sd } else { 1.0 }
}
