//! Equations within a box: as many residuals as variables, all brought to zero.

use crate::dense::length;
use crate::dice::Dice;
use crate::fit::marquardt::{Metric, descend};
use crate::fit::{Triangle, distance};
use crate::{Function, Search, Variable};

/// The nanoseconds that further starts may take.
const BUDGET: f64 = 2e8;
/// A residual is zero if the variables would explain it by moving this share of their size.
const PRECISION: f64 = 1e-10;

#[derive(Clone, Debug)]
pub struct Found {
    /// The solutions that were seen, that of the start first, then by their distance from it.
    pub solutions: Vec<Vec<f64>>,
    /// If there is none, the point that came nearest. `None` if the function failed everywhere.
    pub nearest: Option<Vec<f64>>,
}

/// A row of `function` is its residuals.
pub fn seek(search: &Search<'_>, function: &mut dyn Function) -> Found {
    let Search { variables, seed, cost, .. } = *search;
    let size = variables.len();
    let start = Vec::from_iter(variables.iter().map(|it| it.clamp(it.start)));
    let each = 3000.0 + cost * (16 + 3 * size) as f64 + 40.0 * (size as f64).powi(3);
    let tries = ((BUDGET / (30.0 * each)) as usize).clamp(4, 48);
    let screened = ((0.05 * BUDGET / (cost + 20.0)) as usize).clamp(64, 4096);
    let (mut dice, mut points) = (Dice::new(seed, "seek", 0), start.clone());
    (1..screened).for_each(|number| points.extend(dice.point(variables, number)));
    let mut rows = vec![0.0; points.len()];
    function.values(&points, &mut rows);
    let mut pairs =
        Vec::from_iter(points.chunks(size).zip(rows.chunks(size)).filter(|it| !it.1[0].is_nan()));
    let scales = Vec::from_iter((0..size).map(|at| {
        let mut sizes =
            Vec::from_iter(pairs.iter().map(|pair| pair.1[at].abs()).filter(|x| x.is_normal()));
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 4).copied().unwrap_or(1.0)
    }));
    let misfit =
        |row: &[f64]| length(&Vec::from_iter(row.iter().zip(&scales).map(|(x, scale)| x / scale)));
    // The start, and then by turns a point with small residuals and any point.
    let plain = Vec::from_iter(pairs.iter().map(|pair| pair.0));
    pairs.sort_by(|a, b| misfit(a.1).total_cmp(&misfit(b.1)));
    let starts = plain.into_iter().zip(pairs).flat_map(|(plain, best)| [plain, best.0]).take(tries);

    let (mut found, mut least) = (Found { solutions: Vec::new(), nearest: None }, f64::INFINITY);
    let mut own = 0;
    for from in starts {
        let mut equations =
            Equations { variables, function, scales: &scales, is_cancelled: search.is_cancelled };
        let linearise = &mut |x: &[f64]| equations.linearise(x);
        let Some(end) = descend(variables, (from, Metric::Effect(1.0)), (300, 0.0), linearise)
        else {
            continue;
        };
        if equations.are_solved(&end.x) {
            if found.solutions.iter().all(|known| equations.are_apart(known, &end.x)) {
                own += usize::from(from == start);
                found.solutions.push(end.x);
            }
        } else if end.triangle.misfit() < least {
            (least, found.nearest) = (end.triangle.misfit(), Some(end.x));
        }
    }
    found.solutions[own.min(1)..]
        .sort_by(|a, b| distance(a, &start).total_cmp(&distance(b, &start)));
    found
}

struct Equations<'a> {
    variables: &'a [Variable],
    function: &'a mut dyn Function,
    scales: &'a [f64],
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
}

impl Equations<'_> {
    /// The slopes by each variable, and then the residuals.
    fn columns(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let size = x.len();
        let mut columns = vec![0.0; size * (size + 1)];
        let (slopes, residuals) = columns.split_at_mut(size * size);
        self.function.values(x, residuals);
        if residuals[0].is_nan() || (self.is_cancelled)() {
            return None;
        }
        self.function.slopes(x, slopes);
        slopes.iter_mut().filter(|slope| !slope.is_finite()).for_each(|slope| *slope = 0.0);
        Some(columns)
    }

    fn linearise(&mut self, x: &[f64]) -> Option<Triangle> {
        let (mut columns, mut triangle) = (self.columns(x)?, Triangle::new(x.len()));
        columns.iter_mut().zip(self.scales.iter().cycle()).for_each(|(x, scale)| *x /= scale);
        triangle.add(&mut columns);
        Some(triangle)
    }

    fn size(&self, x: &[f64], at: usize) -> f64 {
        let variable = &self.variables[at];
        let usual = if variable.start == 0.0 { variable.size() } else { variable.start.abs() };
        x[at].abs().max(1e-4 * usual.min(variable.size()))
    }

    /// Near a pole a tiny move explains any residual, so it must also be small among its kind.
    fn are_solved(&mut self, x: &[f64]) -> bool {
        let (size, Some(columns)) = (x.len(), self.columns(x)) else { return false };
        (0..size).all(|row| {
            let reach: f64 =
                (0..size).map(|at| columns[at * size + row].abs() * self.size(x, at)).sum();
            let residual = columns[size * size + row].abs();
            residual
                <= (PRECISION * reach)
                    .min(1e-4 * self.scales[row])
                    .max(1e-15 * reach.min(self.scales[row]))
        })
    }

    /// Rounding spreads a double root over half the digits, and a triple one over a third.
    fn are_apart(&self, a: &[f64], b: &[f64]) -> bool {
        (0..a.len()).any(|at| (a[at] - b[at]).abs() > 1e-4 * self.size(a, at))
    }
}
