//! Least squares: the best fit from a start, and how well the data determine it.

pub(crate) mod marquardt;
mod triangle;

pub use marquardt::Estimate;
pub use triangle::Triangle;

use crate::dense::{Rows, dot, length};
use crate::dice::Dice;
use crate::{Search, Variable};
use marquardt::{Metric, descend};

/// The nanoseconds that further starts may take.
const BUDGET: f64 = 4e8;
/// A combination of variables with less effect than this, against that of each alone, has none.
const INDISTINCT: f64 = 1e-10;
const METRICS: [Metric; 4] =
    [Metric::Relative(0.2), Metric::Effect(100.0), Metric::Effect(0.1), Metric::Relative(2.0)];

/// The residuals and their slopes at a point, or `None` if the model fails there.
pub type Linearise<'a> = &'a mut dyn FnMut(&[f64]) -> Option<Triangle>;

/// The best of several searches, and whether it lies in another basin than the start's.
/// `size` is the length of the weighted measurements, and the cost is that of one `linearise`.
pub fn search(
    search: &Search<'_>,
    size: f64,
    linearise: Linearise<'_>,
) -> Option<(Estimate, bool)> {
    let Search { variables, seed, .. } = *search;
    let start = Vec::from_iter(variables.iter().map(|it| it.clamp(it.start)));
    let each = search.cost + 3000.0 + 40.0 * (variables.len() as f64).powi(3);
    let (allowed, spent) = ((BUDGET / each) as usize, std::cell::Cell::new(0));
    let mut counted = |x: &[f64]| {
        spent.set(spent.get() + 1);
        if (search.is_cancelled)() { None } else { linearise(x) }
    };
    let is_better = |a: &Estimate, b: &Estimate| {
        a.triangle.misfit() < b.triangle.misfit() * (1.0 - 1e-7) - 1e-14 * size
    };
    let is_sound = |found: &Estimate| {
        found.is_converged(variables, size) && found.spread(variables).indistinct.is_empty()
    };
    let choose = |found: &[Estimate]| {
        let best =
            found.iter().min_by(|a, b| a.triangle.misfit().total_cmp(&b.triangle.misfit()))?;
        // Terms of a model can often trade places. The start says which is meant to be which.
        let key = |it: &Estimate| {
            (!it.is_converged(variables, size), (1e3 * distance(&it.x, &start)) as u64)
        };
        found.iter().filter(|other| !is_better(best, other)).min_by_key(|it| key(it)).cloned()
    };
    let mut found = Vec::new();
    for metric in METRICS {
        if spent.get() < allowed || !found.iter().any(is_sound) {
            found.extend(descend(
                variables,
                (&start, metric),
                (allowed.clamp(400, 3000), 0.0),
                &mut counted,
            ));
        }
    }
    let own = choose(&found);
    let (mut dice, has_own) = (Dice::new(seed, "fit", 0), own.as_ref().is_some_and(is_sound));
    let (tries, allowed) =
        if has_own { (12, allowed / 8) } else { (96, spent.get() + allowed.max(600)) };
    for number in (0..tries).take_while(|_| spent.get() < allowed && !(search.is_cancelled)()) {
        let reach = [0.7, 2.0, 5.0][number % 3];
        let beside = variables.iter().zip(&start).map(|(variable, &x)| match x {
            0.0 => variable.clamp(variable.size() * dice.signed()),
            _ => variable.clamp(x * libm::exp(reach * dice.signed())),
        });
        let beside = Vec::from_iter(beside);
        let beside = match variables.iter().all(Variable::is_bounded) && number % 2 == 0 {
            true => dice.point(variables, number / 2).collect(),
            false => beside,
        };
        found.extend(descend(
            variables,
            (&beside, METRICS[number / 3 % 2]),
            (300, 0.0),
            &mut counted,
        ));
    }
    match (own, choose(&found)?) {
        (Some(own), best) if !is_better(&best, &own) && (has_own || !is_sound(&best)) => {
            Some((own, false))
        }
        (_, best) if (search.is_cancelled)() => Some((best, true)),
        (_, best) => {
            Some((descend(variables, (&best.x, METRICS[1]), (3000, 0.0), &mut counted)?, true))
        }
    }
}

/// Goes on from a point that is nearly right, such as the fit to some of the rows.
pub fn refine(variables: &[Variable], start: &[f64], linearise: Linearise<'_>) -> Option<Estimate> {
    descend(variables, (start, METRICS[1]), (300, 1e-7), linearise)
}

/// How far apart two points are, in decades and in changes of sign.
pub(crate) fn distance(x: &[f64], start: &[f64]) -> f64 {
    let way = |(x, start): (&f64, &f64)| {
        let size = if *start == 0.0 { 1.0 } else { 1e-3 * start.abs() };
        libm::asinh(x / size) - libm::asinh(start / size)
    };
    length(&Vec::from_iter(x.iter().zip(start).map(way)))
}

/// How the estimate moves with errors in the data.
pub struct Spread {
    /// For residuals of variance 1. A variable that a bound holds has none.
    pub covariance: Rows,
    /// Sets of variables that can change together without changing a residual.
    pub indistinct: Vec<Vec<usize>>,
    /// The variables that a bound holds.
    pub held: Vec<usize>,
    /// How many combinations of the variables the data determine.
    pub rank: usize,
}

impl Estimate {
    /// Whether what a further step could take off the residuals is nothing beside what remains, or
    /// beside the rounding of measurements of this `size`. This is Bates and Watts's offset.
    pub fn is_converged(&self, variables: &[Variable], size: f64) -> bool {
        let singular = self.decomposed(&self.loose(variables), &self.effects());
        let pairs = singular.values.iter().zip(&singular.left).filter(|pair| *pair.0 > INDISTINCT);
        let parts = pairs.map(|(value, left)| dot(left, self.triangle.residuals()) / value);
        length(&Vec::from_iter(parts)) <= 1e-4 * self.triangle.misfit() + 1e-13 * size
    }

    pub fn spread(&self, variables: &[Variable]) -> Spread {
        let (loose, effects, size) = (self.loose(variables), self.effects(), self.x.len());
        let singular = self.decomposed(&loose, &effects);
        let (mut covariance, mut rank) = (vec![vec![0.0; size]; size], 0);
        let mut indistinct: Vec<Vec<usize>> = Vec::new();
        for (&value, right) in singular.values.iter().zip(&singular.right) {
            let members = || loose.iter().copied().zip(right);
            if value > INDISTINCT {
                rank += 1;
                for ((a, x), (b, y)) in members().flat_map(|a| members().map(move |b| (a, b))) {
                    covariance[a][b] += x / value / effects[a] * (y / value / effects[b]);
                }
                continue;
            }
            let mut set = Vec::from_iter(members().filter(|it| it.1.abs() > 1e-5).map(|it| it.0));
            let overlaps = |other: &mut Vec<usize>| other.iter().any(|at| set.contains(at));
            let joined = Vec::from_iter(indistinct.extract_if(.., overlaps).flatten());
            set.extend(joined);
            set.sort_unstable();
            set.dedup();
            indistinct.push(set);
        }
        indistinct.sort();
        let held = (0..size).filter(|at| !loose.contains(at)).collect();
        Spread { covariance, indistinct, held, rank }
    }
}
