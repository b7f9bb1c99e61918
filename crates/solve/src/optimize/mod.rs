//! The best design within a box, under constraints.
//!
//! Screening and evolution propose starts, each start is taken to its minimum with exact slopes,
//! and the discrete variables then move by neighbours. The result is a local minimum.

mod discrete;
mod explore;
mod front;
mod local;
mod scaled;
mod sqp;
mod stationary;
mod view;

pub use front::front;

use gcl_runtime::parallel::in_parallel;

use crate::dice::Dice;
use crate::{Functions, Kind, Search};
use explore::Screen;
use local::End;
use view::{Trial, View};

/// The nanoseconds that each stage may take if evaluations are cheap enough to fill them.
const SCREENING: f64 = 1e7;
const EVOLUTION: f64 = 4e6;
const DESCENTS: f64 = 3e8;
const ENUMERATION: f64 = 5e8;
/// Costs that differ by this share are the same minimum.
const SAME: f64 = 1e-6;

/// A row of its function is: 1 if every constraint holds and else 0, the costs, and the margins.
/// A condition that has no margin gives an infinite one.
pub struct Design<'a> {
    pub search: Search<'a>,
    pub functions: &'a dyn Functions,
    pub objectives: usize,
    pub margins: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Every constraint holds, and no small move improves the point.
    Optimal,
    /// No point was found that meets the constraints, and no small move comes nearer to one.
    Infeasible,
    /// Neither could be shown.
    Stalled,
}

#[derive(Clone, Debug)]
pub struct Optimum {
    pub status: Status,
    pub x: Vec<f64>,
    /// How fast the cost falls as each margin is eased, then each lower bound, then each upper one.
    /// For an infeasible point it is the violation that falls. An optimum at a jump has none.
    pub prices: Option<Vec<f64>>,
    /// How widely each margin varies over the box.
    pub scales: Vec<f64>,
    pub starts: usize,
    /// How many of them ended as well as `x`.
    pub agreed: usize,
    /// Whether every combination of the discrete variables was tried.
    pub is_exhaustive: bool,
    /// A variable along which the cost falls without end, or levels out only by rounding.
    pub runaway: Option<usize>,
}

/// The cost to lower, and a cap on another.
#[derive(Clone, Copy)]
struct Goal {
    objective: usize,
    cap: Option<(usize, f64)>,
}

/// `None` if the function fails at every point that was tried.
pub fn optimize(design: &Design<'_>) -> Option<Optimum> {
    Run::new(design, Goal { objective: 0, cap: None }, 1.0).solve(&[])
}

impl Design<'_> {
    fn width(&self) -> usize {
        1 + self.objectives + self.margins
    }
}

struct Run<'a> {
    design: &'a Design<'a>,
    goal: Goal,
    /// The share of the usual effort.
    effort: f64,
    /// The nanoseconds of one evaluation, and of one local search.
    evaluation: f64,
    descent: f64,
    reals: usize,
}

impl<'a> Run<'a> {
    fn new(design: &'a Design<'a>, goal: Goal, effort: f64) -> Run<'a> {
        let Search { variables, cost, .. } = design.search;
        let evaluation = cost + 8.0 * (variables.len() + design.width()) as f64;
        let reals = variables.iter().filter(|variable| variable.kind == Kind::Real).count();
        let (n, m) = (reals as f64, design.margins as f64);
        let step = 4000.0 + (3.0 * n + 40.0) * evaluation + n * n * (n + 0.5 * m);
        let descent = if reals == 0 { 200.0 + 16.0 * evaluation } else { (30.0 + 2.0 * n) * step };
        Run { design, goal, effort, evaluation, descent, reals }
    }

    /// How many jobs of `each` fit in `time`.
    fn count(&self, time: f64, each: f64, least: usize, most: usize) -> usize {
        let most = (most as f64 * self.effort) as usize;
        ((time * self.effort / each) as usize).min(most).max(least)
    }

    fn each<T: Send>(
        &self,
        (count, time): (usize, f64),
        job: impl Fn(&mut View<'a>, usize) -> T + Sync,
    ) -> Vec<T> {
        let threads = if count as f64 * time > 2e6 { self.design.search.threads } else { 1 };
        in_parallel((threads, count), || View::new(self.design, self.goal), job)
    }

    fn descend(&self, starts: &[Vec<f64>], scales: &[f64]) -> Vec<End> {
        let ends = self.each((starts.len(), self.descent), |view, at| {
            view.at(&starts[at]).map(|start| local::minimize(view, start, scales))
        });
        ends.into_iter().flatten().collect()
    }

    /// `hints` are further starts.
    fn solve(&self, hints: &[Vec<f64>]) -> Option<Optimum> {
        let (variables, view) =
            (self.design.search.variables, &mut View::new(self.design, self.goal));
        let mut starts = vec![Vec::from_iter(variables.iter().map(|it| it.clamp(it.start)))];
        let first = view.at(&starts[0]);
        let wanted = self.count(DESCENTS, self.descent, if hints.is_empty() { 2 } else { 0 }, 36);
        let screen =
            explore::screen(view, self.count(SCREENING, self.evaluation, 64, 16_384), wanted);
        let Screen { scales, spread, .. } = &screen;
        let combinations = discrete::combinations(variables);
        let each = if self.reals == 0 { self.evaluation } else { self.descent };
        let is_exhaustive = combinations * each <= ENUMERATION * self.effort || combinations <= 8.0;
        starts.extend(hints.iter().chain(&screen.starts).cloned());
        if is_exhaustive && self.reals == 0 {
            starts = Vec::from_iter(discrete::enumerate(view, scales));
        } else if self.reals <= 40 {
            let budget = self.count(EVOLUTION, self.evaluation, 256, 30_000);
            let runs = if combinations > 1.0 { 12 } else { 3 };
            let found = self
                .each((runs, EVOLUTION), |view, run| explore::evolve(view, scales, run, budget));
            starts.extend(found.into_iter().flatten().map(|trial| trial.x));
        }
        let mut ends = self.descend(&starts, scales);
        let is_cancelled = self.design.search.is_cancelled;
        if is_cancelled() {
            ends.extend(view.best.take().into_iter().chain(first).map(End::unproven));
        }
        let mut best = best_of(&ends, &screen)?;
        if self.reals > 0 && combinations > 1.0 && is_exhaustive {
            let all = (0..combinations as usize).map(|number| {
                let mut x = best.trial.x.clone();
                discrete::choose(variables, number, &mut x);
                x
            });
            best = best_of(
                &[self.descend(&Vec::from_iter(all), scales), vec![best]].concat(),
                &screen,
            )?;
        } else if !is_exhaustive {
            self.climb(&mut ends, scales);
            best = best_of(&ends, &screen)?;
        }
        best = self.shaken(best, &screen);
        let mut is_settled = best.prices.is_some();
        if !is_settled && self.reals <= 12 && !is_cancelled() {
            (best, is_settled) = self.without_slopes(best, &screen);
        }
        let agreed = ends.iter().filter(|end| is_as_good(end, &best, scales, *spread)).count();
        let runaway = runaway(view, &best.trial);
        let status = match (is_settled && runaway.is_none() && !is_cancelled(), best.trial.holds) {
            (true, true) => Status::Optimal,
            (true, false) => Status::Infeasible,
            (false, _) => Status::Stalled,
        };
        let (starts, agreed) = (starts.len(), agreed.clamp(1, starts.len()));
        let End { trial, prices } = best;
        Some(Optimum {
            status,
            x: trial.x,
            prices,
            scales: screen.scales,
            starts,
            agreed,
            is_exhaustive,
            runaway,
        })
    }

    /// Takes the best few ends on through their discrete neighbours.
    fn climb(&self, ends: &mut [End], scales: &[f64]) {
        let variables = self.design.search.variables;
        ends.sort_by(|a, b| a.trial.rank(scales).order(&b.trial.rank(scales)));
        let budget = self.count(DESCENTS, self.descent, 200 + 40 * variables.len(), 1 << 20);
        for end in ends.iter_mut().take(self.count(DESCENTS, 100.0 * self.descent, 1, 8)) {
            let solve = |points: &[Vec<f64>]| self.descend(points, scales);
            *end = discrete::climb(variables, (end.clone(), scales), budget, solve);
        }
    }

    /// A saddle is stationary too, but a search from beside it does not come back.
    fn shaken(&self, mut best: End, screen: &Screen) -> End {
        let Search { variables, seed, .. } = self.design.search;
        for round in (0..8).filter(|_| self.reals > 0) {
            let mut dice = Dice::new(seed, "shake", round);
            let beside =
                variables.iter().zip(&best.trial.x).map(|(variable, &x)| match variable.kind {
                    Kind::Real => {
                        let size =
                            if x == 0.0 { variable.size() } else { x.abs().min(variable.size()) };
                        variable.clamp(x + 1e-3 * size * dice.signed())
                    }
                    Kind::Whole | Kind::Choice => x,
                });
            let Some(end) = self.descend(&[beside.collect()], &screen.scales).pop() else { break };
            let has_gained = !is_as_good(&best, &end, &screen.scales, screen.spread);
            best = best_of(&[best, end], screen).expect("there are two");
            if !has_gained {
                break;
            }
        }
        best
    }

    /// At a jump, or at the edge of a region that fails, slopes show nothing. The point is then
    /// settled if independent runs of evolution all converge, and two of them on it.
    fn without_slopes(&self, best: End, screen: &Screen) -> (End, bool) {
        let budget = self.count(100.0 * EVOLUTION, self.evaluation, 2000, 400_000);
        let found = self.each((4, 100.0 * EVOLUTION), |view, run| {
            explore::evolve(view, &screen.scales, 100 + run, budget).map(End::unproven)
        });
        let found = Vec::from_iter(found.into_iter().flatten());
        let best = best_of(&[&found[..], &[best]].concat(), screen).expect("there is one");
        let agreed =
            found.iter().filter(|end| is_as_good(end, &best, &screen.scales, screen.spread));
        // Rounding alone may keep an equality from holding, and that proves no conflict.
        let is_clear = best.trial.holds || best.trial.violation(&screen.scales) > 1e-9;
        let is_settled = agreed.count() >= 2 && is_clear;
        (best, is_settled)
    }
}

/// A variable that has gained by going far towards an open side, and would not lose by going on.
fn runaway(view: &mut View<'_>, best: &Trial) -> Option<usize> {
    let variables = view.design.search.variables;
    (0..variables.len()).filter(|_| best.holds).find(|&at| {
        let (variable, x) = (&variables[at], best.x[at]);
        let limit = if x > variable.start { variable.high } else { variable.low };
        let mut cost_at = |value: f64| {
            let mut point = best.x.clone();
            point[at] = variable.clamp(value);
            view.at(&point).filter(|trial| trial.holds).map(|trial| trial.cost)
        };
        limit.is_infinite()
            && (x - variable.start).abs() > 10.0 * variable.size()
            && (x.abs() > 1e100
                || cost_at(2.0 * x).is_some_and(|further| further <= best.cost)
                    && cost_at(variable.start).is_some_and(|before| before > best.cost))
    })
}

/// Whether `end` is no worse than `best`, but for the precision of a search.
fn is_as_good(end: &End, best: &End, scales: &[f64], spread: f64) -> bool {
    let (end, best) = (end.trial.rank(scales), best.trial.rank(scales));
    match best.0 {
        0.0 => end.0 == 0.0 && end.1 <= best.1 + SAME * best.1.abs() + 1e-18 * spread,
        least => end.0 <= least * (1.0 + 1e-4),
    }
}

/// Of the ends that are as good as any, the best that is proven.
fn best_of(ends: &[End], Screen { scales, spread, .. }: &Screen) -> Option<End> {
    let order = |a: &&End, b: &&End| a.trial.rank(scales).order(&b.trial.rank(scales));
    let best = ends.iter().min_by(order)?;
    let proven =
        ends.iter().filter(|end| end.prices.is_some() && is_as_good(end, best, scales, *spread));
    Some(proven.min_by(order).unwrap_or(best).clone())
}
