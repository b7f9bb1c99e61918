//! Finds starts for the local searches, by screening the box and by evolution.

use super::view::{Rank, Trial, View};
use crate::dice::Dice;
use crate::{Kind, Variable};

/// The points that the scales of the margins are taken from, and that starts are chosen among.
const ELITE: usize = 256;

pub struct Screen {
    /// How widely each margin varies over the box.
    pub scales: Vec<f64>,
    /// The same for the cost.
    pub spread: f64,
    /// The most promising first.
    pub starts: Vec<Vec<f64>>,
}

pub fn screen(view: &mut View<'_>, count: usize, wanted: usize) -> Screen {
    let (variables, seed) = (view.design.search.variables, view.design.search.seed);
    let (mut dice, size) = (Dice::new(seed, "screen", 0), variables.len());
    let (mut points, mut first) = (Vec::new(), Vec::new());
    // Where most of the box fails, it takes more points to find any.
    while first.len() < 16 && points.len() < 16 * count * size {
        let known = points.len();
        (0..count.min(ELITE)).for_each(|number| points.extend(dice.point(variables, number)));
        view.each(&points[known..], |_, trial| first.push(trial.clone()));
    }
    let margins = view.design.margins + usize::from(view.goal.cap.is_some());
    let scales = (0..margins).map(|at| spread(first.iter().map(|trial| trial.margins[at])));
    let (scales, spread) = (Vec::from_iter(scales), spread(first.iter().map(|trial| trial.cost)));
    points = first.iter().flat_map(|trial| &trial.x).copied().collect();
    let mut ranked = Vec::from_iter(first.iter().map(|trial| trial.rank(&scales)).zip(0..));
    (first.len()..count).for_each(|number| points.extend(dice.point(variables, number)));
    view.each(&points[first.len() * size..], |number, trial| {
        ranked.push((trial.rank(&scales), first.len() + number));
    });

    let point = |number: usize| &points[number * size..][..size];
    // A narrow constraint ranks by nearness to itself alone, so a penalty ranks them too.
    let mut by_penalty = ranked.clone();
    by_penalty.iter_mut().for_each(|(rank, _)| *rank = Rank(0.0, rank.1 / spread + 3.0 * rank.0));
    let mut lists = [ranked, by_penalty].map(|mut list| {
        list.sort_by(|a, b| a.0.order(&b.0));
        let elite = Vec::from_iter(list.iter().take(ELITE).map(|&(_, number)| point(number)));
        most_isolated(variables, &elite).into_iter()
    });
    let mut plain = first.into_iter().map(|trial| trial.x);
    let mut starts = Vec::new();
    for turn in 0..3 * wanted {
        let start = lists.get_mut(turn % 3).map_or_else(|| plain.next(), Iterator::next);
        starts.extend(start.filter(|start| !starts.contains(start)));
    }
    starts.truncate(wanted);
    Screen { scales, spread, starts }
}

/// The distance between the quartiles of the finite `values`, or else their size.
fn spread(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values.filter(|value| value.is_finite()));
    values.sort_by(f64::total_cmp);
    let at = |quarter: usize| {
        values.get(values.len().saturating_sub(1) * quarter / 4).map_or(0.0, |x| *x)
    };
    [at(3) - at(1), at(4) - at(0), at(2).abs()].into_iter().find(|x| x.is_normal()).unwrap_or(1.0)
}

/// Points in order of merit, by their distance from any better one. The first lie in different basins.
fn most_isolated(variables: &[Variable], points: &[&[f64]]) -> Vec<Vec<f64>> {
    let units = Vec::from_iter(variables.iter().map(|variable| 1.0 / variable.size()));
    let square = |a: &[f64], b: &[f64]| {
        let ways = a.iter().zip(b).zip(&units).map(|((a, b), unit)| (a - b) * unit);
        ways.map(|way| way * way).sum::<f64>()
    };
    let gap =
        |at: usize| points[..at].iter().map(|b| square(points[at], b)).fold(f64::MAX, f64::min);
    let mut gaps = Vec::from_iter((0..points.len()).map(|at| (gap(at), at)));
    gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
    gaps.into_iter().map(|(_, at)| points[at].to_vec()).collect()
}

/// Differential evolution, for about `budget` evaluations. It needs no slopes and no margins.
pub fn evolve(view: &mut View<'_>, scales: &[f64], run: usize, budget: usize) -> Option<Trial> {
    let (variables, seed) = (view.design.search.variables, view.design.search.seed);
    let (mut dice, size) = (Dice::new(seed, "evolve", run), variables.len());
    let count = (8 * size).clamp(32, 96);
    let mut points = Vec::new();
    (0..count).for_each(|number| points.extend(dice.point(variables, number)));
    let (mut trials, mut ranks) = (points.clone(), vec![Rank::FAILED; count]);
    for _ in 0..(budget / count).max(2) {
        view.each(&trials, |number, trial| {
            let rank = trial.rank(scales);
            if rank <= ranks[number] {
                ranks[number] = rank;
                points[number * size..][..size].copy_from_slice(&trial.x);
            }
        });
        let is_level = |rank: &Rank| {
            rank.0 == ranks[0].0 && (rank.1 - ranks[0].1).abs() <= 1e-11 * rank.1.abs()
        };
        if ranks.iter().all(is_level) || view.is_cancelled() {
            break;
        }
        for (number, trial) in trials.chunks_mut(size).enumerate() {
            let [a, b, c, rival] = [(); 4].map(|()| dice.below(count));
            let base = if ranks[rival] < ranks[a] { rival } else { a };
            let (factor, forced) = (0.4 + 0.5 * dice.share(), dice.below(size));
            // Changing few variables suits separable costs, and changing all suits slanted valleys.
            let rate = if dice.share() < 0.3 { 0.1 } else { 0.95 };
            for (at, variable) in variables.iter().enumerate() {
                let [own, base, b, c] =
                    [number, base, b, c].map(|member| points[member * size + at]);
                let jump = dice.share();
                trial[at] = variable.clamp(match (base + factor * (b - c), variable.kind) {
                    _ if at != forced && dice.share() > rate => own,
                    (_, Kind::Choice) if b != c || jump < 0.03 => {
                        variable.low + dice.below(variable.size() as usize + 1) as f64
                    }
                    (x, Kind::Whole) => x + 0.55 * (2.0 * jump - 1.0),
                    (x, Kind::Real) if x < variable.low => 0.5 * (own + variable.low),
                    (x, Kind::Real) if x > variable.high => 0.5 * (own + variable.high),
                    (x, _) => x,
                });
            }
        }
    }
    let best = (0..count).min_by(|&a, &b| ranks[a].order(&ranks[b]))?;
    view.at(&points[best * size..][..size])
}
