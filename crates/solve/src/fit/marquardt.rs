//! Levenberg and Marquardt's method in Moré's form, with a trust region and with bounds.

use super::Triangle;
use crate::Variable;
use crate::dense::{Singular, add_scaled, difference, dot, length};

/// Singular values below this share of the largest are rounding.
const NEGLIGIBLE: f64 = 1e-14;

/// How the size of a step is measured, and the first radius as a share of the start's own size.
#[derive(Clone, Copy)]
pub enum Metric {
    /// By the change in the residuals, at the steepest that each variable has been.
    Effect(f64),
    /// By the relative change in each variable.
    Relative(f64),
}

#[derive(Clone, Debug)]
pub struct Estimate {
    pub x: Vec<f64>,
    pub triangle: Triangle,
}

impl Estimate {
    /// The variables that no bound holds back.
    pub(crate) fn loose(&self, variables: &[Variable]) -> Vec<usize> {
        let is_loose = |&at: &usize| {
            let slope = dot(&self.triangle.columns[at], self.triangle.residuals());
            let Variable { low, high, .. } = variables[at];
            !(self.x[at] <= low && slope > 0.0 || self.x[at] >= high && slope < 0.0 || low == high)
        };
        (0..self.x.len()).filter(is_loose).collect()
    }

    /// The `loose` columns, each divided by its scale.
    pub(crate) fn decomposed(&self, loose: &[usize], scales: &[f64]) -> Singular {
        let scaled =
            |&at: &usize| self.triangle.columns[at].iter().map(|x| x / scales[at]).collect();
        Singular::of_columns(loose.iter().map(scaled).collect())
    }

    /// The length of each column, or 1 for one of zeros.
    pub(crate) fn effects(&self) -> Vec<f64> {
        let lengths = self.triangle.columns[..self.x.len()].iter().map(|column| length(column));
        lengths.map(|length| if length.is_normal() { length } else { 1.0 }).collect()
    }
}

/// Lowers the misfit from `start` for at most `steps` evaluations. `linearise` gives `None` where
/// the model fails. A last step is taken unseen if the one after it would change the residuals by
/// under the share `slack` of the misfit.
pub fn descend(
    variables: &[Variable],
    (start, metric): (&[f64], Metric),
    (steps, slack): (usize, f64),
    linearise: &mut dyn FnMut(&[f64]) -> Option<Triangle>,
) -> Option<Estimate> {
    let mut evaluate = |x: Vec<f64>| {
        linearise(&x).filter(Triangle::is_finite).map(|triangle| Estimate { x, triangle })
    };
    let mut here = evaluate(start.to_vec())?;
    let (mut scales, mut radius, mut model) = (here.effects(), None, None);
    let (mut last_promise, mut last_change) = (f64::INFINITY, 0.0);
    for _ in 0..steps {
        let (loose, singular) = model.get_or_insert_with(|| {
            for (at, scale) in scales.iter_mut().enumerate() {
                *scale = match metric {
                    Metric::Effect(_) => scale.max(length(&here.triangle.columns[at])),
                    Metric::Relative(_) if start[at] == 0.0 => {
                        1.0 / here.x[at].abs().max(variables[at].size())
                    }
                    Metric::Relative(_) => 1.0 / here.x[at].abs().max(1e-3 * start[at].abs()),
                };
            }
            let loose = here.loose(variables);
            let singular = here.decomposed(&loose, &scales);
            (loose, singular)
        });
        let scaled =
            |x: &[f64]| length(&Vec::from_iter(x.iter().zip(&scales).map(|(x, scale)| x * scale)));
        let (Metric::Effect(first) | Metric::Relative(first)) = metric;
        let (misfit, size) = (here.triangle.misfit(), scaled(&here.x));
        let radius = radius.get_or_insert(first * if size > 0.0 { size } else { misfit.max(1.0) });
        let (step, is_full) = step_within(singular, here.triangle.residuals(), *radius);
        let mut x = here.x.clone();
        for (&at, step) in loose.iter().zip(&step) {
            x[at] = variables[at].clamp(x[at] + step / scales[at]);
        }
        let way = difference(&x, &here.x);
        let mut change = vec![0.0; way.len() + 1];
        way.iter()
            .zip(&here.triangle.columns)
            .for_each(|(&way, column)| add_scaled(&mut change, way, column));
        let is_tiny = way.iter().zip(&x).all(|(way, x)| way.abs() <= 4e-16 * x.abs());
        if is_tiny || misfit == 0.0 || is_full && length(&change) <= 1e-9 * misfit {
            break;
        }
        change.iter_mut().for_each(|change| *change /= misfit);
        let size_of_change = length(&change);
        if is_full
            && size_of_change <= 1e-4
            && size_of_change * size_of_change < slack * last_change
        {
            return Some(Estimate { x, ..here });
        }
        last_change = if is_full { size_of_change } else { 0.0 };
        let promised =
            -dot(&change, &change) - 2.0 * dot(&change, here.triangle.residuals()) / misfit;
        let there = evaluate(x);
        let share = there.as_ref().map_or(f64::INFINITY, |there| there.triangle.misfit() / misfit);
        let gained = (1.0 - share) * (1.0 + share);
        // Near the end the sum of squares is all rounding, while the step is still sound.
        let is_fine = is_full && promised.abs() <= 1e-13 && gained.abs() <= 1e-11;
        if is_fine && promised.abs() >= std::mem::replace(&mut last_promise, promised.abs()) {
            break;
        }
        let is_better = is_fine || gained > 0.0 && gained > 1e-4 * promised;
        if !is_better || !is_fine && gained < 0.25 * promised {
            *radius = radius.min(length(&step)) * if share > 10.0 { 0.2 } else { 0.5 };
        } else if gained > 0.75 * promised || is_full {
            *radius = radius.max(2.0 * length(&step));
        }
        if let Some(there) = there.filter(|_| is_better) {
            (here, model) = (there, None);
        }
        if *radius <= 1e-15 * size || !radius.is_normal() {
            break;
        }
    }
    Some(here)
}

/// The step of at most about `radius` that lowers the residuals most, and whether it is undamped.
fn step_within(singular: &Singular, residuals: &[f64], radius: f64) -> (Vec<f64>, bool) {
    let largest = singular.values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let terms =
        singular.values.iter().zip(&singular.left).map(|(&value, left)| match value / largest {
            share if share > NEGLIGIBLE => (share, -dot(left, residuals) / value / largest),
            _ => (1.0, 0.0),
        });
    let terms = Vec::from_iter(terms);
    let shares =
        |damping: f64| Vec::from_iter(terms.iter().map(|(s, g)| s * g / (s * s + damping)));
    let mut damping = 0.0;
    for _ in 0..60 {
        let shares = shares(damping);
        let size = length(&shares);
        if size <= 1.05 * radius {
            break;
        }
        let rates = shares
            .iter()
            .zip(&terms)
            .map(|(x, (s, _))| (x / size) * (x / size) / (s * s + damping));
        damping += (size / radius - 1.0) / rates.sum::<f64>();
    }
    let mut step = vec![0.0; terms.len()];
    shares(damping)
        .iter()
        .zip(&singular.right)
        .for_each(|(&share, right)| add_scaled(&mut step, share, right));
    (step, damping == 0.0)
}
