//! A design problem around one point, in coordinates that suit a local search.

use super::sqp::{Point, Slopes, Smooth};
use super::view::{Trial, View};
use crate::dense::length;

/// Stands for the margin of a condition that holds and has none.
const AMPLE: f64 = 1e30;

/// What a unit step of a variable is.
#[derive(Clone, Copy, PartialEq)]
pub enum Units {
    /// Its range, or a factor of e if that range spans a decade.
    Range,
    /// Its own size, which suits an answer that is small within its bounds.
    Size,
}

pub struct Scaled<'v, 'a> {
    pub view: &'v mut View<'a>,
    origin: Vec<f64>,
    /// For each real variable, its unit step; `None` for a factor of e.
    steps: Vec<Option<f64>>,
    bounds: [Vec<f64>; 2],
    /// The units of the cost and then of each margin.
    scales: Vec<f64>,
}

impl<'v, 'a> Scaled<'v, 'a> {
    /// The problem, and `trial` in it. Without `scales`, the margins' slopes there are 1.
    pub fn new(
        view: &'v mut View<'a>,
        trial: &Trial,
        units: Units,
        scales: Option<&[f64]>,
    ) -> Option<(Self, Point)> {
        let (mut steps, mut bounds) = (Vec::new(), [Vec::new(), Vec::new()]);
        for &at in &view.reals {
            let (variable, x) = (&view.design.search.variables[at], trial.x[at]);
            let whole =
                if variable.is_bounded() { variable.size() } else { variable.size().max(x.abs()) };
            let step = match units {
                Units::Range if variable.low > 0.0 && variable.high >= 8.0 * variable.low => None,
                Units::Size if x != 0.0 => Some(x.abs().clamp(1e-9 * whole, whole)),
                Units::Range | Units::Size => Some(whole),
            };
            for (ends, end) in bounds.iter_mut().zip([variable.low, variable.high]) {
                ends.push(step.map_or_else(|| libm::log(end / x), |step| (end - x) / step));
            }
            steps.push(step);
        }
        let (origin, ones) = (trial.x.clone(), vec![1.0; 1 + trial.margins.len()]);
        let mut scaled = Scaled { view, origin, steps, bounds, scales: ones };
        let z = vec![0.0; scaled.steps.len()];
        let Slopes { gradient, normals } = scaled.slopes(&scaled.point(&z, trial)?);
        let slopes = [&gradient].into_iter().chain(&normals);
        let scale = |(slopes, value): (&Vec<f64>, &f64)| {
            [length(slopes), value.abs()].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
        };
        scaled.scales =
            slopes.zip([&trial.cost].into_iter().chain(&trial.margins)).map(scale).collect();
        if let Some(scales) = scales {
            scaled.scales[1..].copy_from_slice(scales);
        }
        let point = scaled.point(&z, trial)?;
        Some((scaled, point))
    }

    /// The variables at `z`. At a bound they are exactly on it.
    pub fn x(&self, z: &[f64]) -> Vec<f64> {
        let mut x = self.origin.clone();
        for (number, &at) in self.view.reals.iter().enumerate() {
            let (variable, z) = (&self.view.design.search.variables[at], z[number]);
            x[at] = variable.clamp(match self.steps[number] {
                _ if z <= self.bounds[0][number] => variable.low,
                _ if z >= self.bounds[1][number] => variable.high,
                Some(step) => x[at] + step * z,
                None => x[at] * libm::exp(z),
            });
        }
        x
    }

    pub fn trial(&mut self, z: &[f64]) -> Option<Trial> {
        self.view.at(&self.x(z))
    }

    /// `None` if a condition without a margin is not met, since nothing then leads back.
    pub fn point(&self, z: &[f64], trial: &Trial) -> Option<Point> {
        let scaled = |(&margin, scale): (&f64, &f64)| {
            (margin > f64::NEG_INFINITY).then(|| (margin / scale).clamp(-AMPLE, AMPLE))
        };
        let margins =
            trial.margins.iter().zip(&self.scales[1..]).map(scaled).collect::<Option<_>>()?;
        Some(Point { z: z.to_vec(), cost: trial.cost / self.scales[0], margins })
    }

    /// What a unit step changes each real variable by, at `x`.
    fn rates(&self, x: &[f64]) -> Vec<f64> {
        self.steps.iter().zip(&self.view.reals).map(|(step, &at)| step.unwrap_or(x[at])).collect()
    }

    /// From multipliers at `z`: how fast the cost falls as each margin is eased, and then as the
    /// lower and as the upper bound of each variable is.
    pub fn prices(&self, z: &[f64], multipliers: &[f64]) -> Vec<f64> {
        let (count, rates) = (self.scales.len() - 1, self.rates(&self.x(z)));
        let margins = multipliers.iter().zip(&self.scales[1..]);
        let mut prices = Vec::from_iter(margins.map(|(it, scale)| it * self.scales[0] / scale));
        for side in multipliers[count..].chunks(multipliers[count..].len().div_ceil(2).max(1)) {
            let mut all = vec![0.0; self.origin.len()];
            for ((&at, multiplier), rate) in self.view.reals.iter().zip(side).zip(&rates) {
                all[at] = multiplier * self.scales[0] / rate;
            }
            prices.extend(all);
        }
        prices.resize(count + 2 * self.origin.len(), 0.0);
        prices
    }
}

impl Smooth for Scaled<'_, '_> {
    fn bounds(&self) -> (&[f64], &[f64]) {
        (&self.bounds[0], &self.bounds[1])
    }

    fn at(&mut self, z: &[f64]) -> Option<Point> {
        self.trial(z).and_then(|trial| self.point(z, &trial))
    }

    fn slopes(&mut self, point: &Point) -> Slopes {
        let x = self.x(&point.z);
        let rates = self.rates(&x);
        let rows = self.view.slopes(&x, &rates);
        let mut normals = self.scales.iter().enumerate().map(|(result, scale)| {
            Vec::from_iter(rows.iter().zip(&rates).map(|(row, rate)| row[result] * rate / scale))
        });
        Slopes { gradient: normals.next().unwrap_or_default(), normals: normals.collect() }
    }
}
