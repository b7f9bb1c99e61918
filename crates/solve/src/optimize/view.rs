//! One objective of a design problem, as one thread evaluates it.

use super::{Design, Goal};
use crate::dense::Rows;
use crate::{Function, Kind};

pub struct View<'a> {
    pub design: &'a Design<'a>,
    pub goal: Goal,
    function: Box<dyn Function + 'a>,
    /// The numbers of the real variables.
    pub reals: Vec<usize>,
    /// The best point so far that meets everything.
    pub best: Option<Trial>,
}

/// An evaluated point at which nothing fails.
#[derive(Clone, Debug)]
pub struct Trial {
    pub x: Vec<f64>,
    pub cost: f64,
    /// With a cap on another objective, that is the last.
    pub margins: Vec<f64>,
    /// Whether every constraint is met, by the model's own verdicts.
    pub holds: bool,
}

impl Trial {
    /// The worst margin in units of `scales`: 0 if all hold, and else above 0.
    pub fn violation(&self, scales: &[f64]) -> f64 {
        let shares = self.margins.iter().zip(scales).map(|(margin, scale)| -margin / scale);
        if self.holds { 0.0 } else { shares.fold(f64::MIN_POSITIVE, f64::max) }
    }

    /// Feasible points come first, by their cost, and then the others, by their violation.
    pub fn rank(&self, scales: &[f64]) -> Rank {
        Rank(self.violation(scales), self.cost)
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Rank(pub f64, pub f64);

impl Rank {
    pub const FAILED: Rank = Rank(f64::INFINITY, f64::INFINITY);

    pub fn order(&self, other: &Rank) -> std::cmp::Ordering {
        self.0.total_cmp(&other.0).then(self.1.total_cmp(&other.1))
    }
}

impl<'a> View<'a> {
    pub fn new(design: &'a Design<'a>, goal: Goal) -> View<'a> {
        let variables = design.search.variables.iter().enumerate();
        let reals = variables.filter(|(_, it)| it.kind == Kind::Real).map(|(at, _)| at).collect();
        View { design, goal, function: design.functions.function(), reals, best: None }
    }

    pub fn is_cancelled(&self) -> bool {
        (self.design.search.is_cancelled)()
    }

    pub fn at(&mut self, x: &[f64]) -> Option<Trial> {
        let mut found = None;
        self.each(x, |_, trial| found = Some(trial.clone()));
        found
    }

    /// Shows `visit` each of `points` that does not fail, with its number.
    pub fn each(&mut self, points: &[f64], mut visit: impl FnMut(usize, &Trial)) {
        let (size, width) = (self.design.search.variables.len(), self.design.width());
        let group = ((1 << 16) / (size + width)).clamp(1, 1024);
        let mut rows = vec![0.0; width * group.min(points.len() / size)];
        let mut trial = Trial { x: Vec::new(), cost: 0.0, margins: Vec::new(), holds: false };
        for (first, points) in (0..).step_by(group).zip(points.chunks(group * size)) {
            if self.is_cancelled() {
                return;
            }
            self.function.values(points, &mut rows[..points.len() / size * width]);
            for (number, (x, row)) in (first..).zip(points.chunks(size).zip(rows.chunks(width))) {
                if row[0].is_nan() {
                    continue;
                }
                x.clone_into(&mut trial.x);
                row[1 + self.design.objectives..].clone_into(&mut trial.margins);
                let room = self.goal.cap.map(|(other, most)| most - row[1 + other]);
                trial.margins.extend(room);
                trial.cost = row[1 + self.goal.objective];
                trial.holds = row[0] > 0.0 && room.is_none_or(|room| room >= 0.0);
                if trial.holds && self.best.as_ref().is_none_or(|best| trial.cost < best.cost) {
                    self.best = Some(trial.clone());
                }
                visit(number, &trial);
            }
        }
    }

    /// For each real variable, the slope of the cost and then of each margin. Where one is not
    /// finite, as for a root at zero, a difference over a share of its `steps` stands in.
    pub fn slopes(&mut self, x: &[f64], steps: &[f64]) -> Rows {
        let (width, Goal { objective, cap }) = (self.design.width(), self.goal);
        let mut rows = vec![0.0; width * self.reals.len()];
        self.function.slopes(x, &mut rows);
        let own = |row: &[f64]| {
            let margins = row[1 + self.design.objectives..].iter().copied();
            let cap = cap.map(|(other, _)| -row[1 + other]);
            Vec::from_iter([row[1 + objective]].into_iter().chain(margins).chain(cap))
        };
        let mut slopes = Vec::from_iter(rows.chunks(width).map(own));
        for (at, row) in slopes.iter_mut().enumerate() {
            if row.iter().any(|slope| !slope.is_finite()) {
                let guesses = self.differences(x, self.reals[at], 1e-8 * steps[at]);
                for (at, slope) in row.iter_mut().enumerate().filter(|it| !it.1.is_finite()) {
                    *slope = guesses.get(at).copied().filter(|it| it.is_finite()).unwrap_or(0.0);
                }
            }
        }
        slopes
    }

    fn differences(&mut self, x: &[f64], variable: usize, step: f64) -> Vec<f64> {
        let mut shifted = |step: f64| {
            let mut x = x.to_vec();
            x[variable] += step;
            self.at(&x).map(|trial| (step, [vec![trial.cost], trial.margins].concat()))
        };
        let pair = shifted(0.0).zip(shifted(step).or_else(|| shifted(-step)));
        pair.map_or(Vec::new(), |((_, here), (step, there))| {
            here.iter().zip(there).map(|(here, there)| (there - here) / step).collect()
        })
    }
}
