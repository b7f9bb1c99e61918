//! The test that a point is a minimum to first order, and the steps along a kink if it is not.
//!
//! At a kink no one gradient is small. There the test takes the gradients of points very close by
//! too, and asks for a direction that is downhill for all of them, as Goldstein did.

use super::sqp::{NEARLY, Point, Slopes, Smooth, moved, step};
use crate::dense::{Rows, diagonal, difference, largest, length};
use crate::quadratic::Quadratic;

/// What remains of the gradient, as a share of its own size or of the cost.
const FLAT: f64 = 2e-6;
/// The distances within which gradients are gathered.
const RADII: [f64; 3] = [1e-4, 1e-6, 1e-8];

/// The multipliers of the margins and bounds, if the gradient at `point` is theirs alone.
pub fn multipliers(problem: &mut impl Smooth, point: &Point) -> Option<Vec<f64>> {
    let mut slopes = problem.slopes(point);
    let size = length(&slopes.gradient).max(point.cost.abs()).max(f64::MIN_POSITIVE);
    slopes.gradient.iter_mut().for_each(|slope| *slope /= size);
    let factor = diagonal(point.z.len(), 1.0);
    let step = step(problem, &factor, (&point.z, &met(point)), &slopes)?;
    let is_flat = largest(&step.direction) <= FLAT && point.violation() <= NEARLY;
    is_flat.then(|| step.multipliers.iter().map(|multiplier| multiplier * size).collect())
}

/// The margins, with rounding taken off those that bind.
fn met(point: &Point) -> Vec<f64> {
    point.margins.iter().map(|&margin| if margin < 1e-12 { 0.0 } else { margin }).collect()
}

/// Follows kinks downhill. Gives the last point, and its multipliers if it is stationary.
pub fn along_kinks(problem: &mut impl Smooth, mut point: Point) -> (Point, Option<Vec<f64>>) {
    let (mut found, size) = (None, point.z.len());
    for radius in RADII {
        let mut bundle = Bundle::new(problem.slopes(&point));
        found = None;
        for _ in 0..(60 + 30 * size).min(2_000_000 / size.max(1).pow(2)) {
            let Some((direction, multipliers)) = bundle.direction(problem, &point) else { break };
            let reach = largest(&direction);
            if reach <= FLAT {
                found = Some(multipliers);
                break;
            }
            let weights = Vec::from_iter(multipliers.iter().map(|it| 2.0 * it + 0.1 * bundle.size));
            let Some(mut trial) = moved(problem, &point.z, radius / reach, &direction) else {
                break;
            };
            let needed = 0.05 * radius * reach * bundle.size;
            if trial.merit(&weights) > point.merit(&weights) - needed {
                if !bundle.add(problem.slopes(&trial), &point, radius) {
                    break;
                }
                continue;
            }
            let mut share = 2.0 * radius / reach;
            while let Some(further) = moved(problem, &point.z, share, &direction)
                .filter(|it| it.merit(&weights) < trial.merit(&weights) && it.violation() <= NEARLY)
            {
                (trial, share) = (further, 2.0 * share);
            }
            point = trial;
            bundle = Bundle::new(problem.slopes(&point));
        }
    }
    let found = found.filter(|_| point.violation() <= 10.0 * NEARLY);
    (point, found)
}

/// The slopes at a point, and those of the other sides of its kinks.
struct Bundle {
    gradients: Rows,
    /// Each with the number of its margin. Those of the point itself come first.
    normals: Vec<(usize, Vec<f64>)>,
    /// That of the longest gradient.
    size: f64,
}

impl Bundle {
    fn new(Slopes { gradient, normals }: Slopes) -> Bundle {
        let size = length(&gradient).max(f64::MIN_POSITIVE);
        Bundle {
            gradients: vec![gradient],
            normals: normals.into_iter().enumerate().collect(),
            size,
        }
    }

    /// Says whether any of `slopes` was new. Mere curvature does not make a normal new: both sides
    /// of a narrow band would then forbid every step.
    fn add(&mut self, slopes: Slopes, point: &Point, radius: f64) -> bool {
        let differs = |a: &[f64], b: &[f64], by: f64| length(&difference(a, b)) > by * length(a);
        let count = self.gradients.len() + self.normals.len();
        if self.gradients.iter().all(|known| differs(known, &slopes.gradient, 1e-7)) {
            self.size = self.size.max(length(&slopes.gradient));
            self.gradients.push(slopes.gradient);
        }
        for (number, normal) in slopes.normals.into_iter().enumerate() {
            if point.margins[number] <= 10.0 * radius * length(&normal)
                && (self.normals.iter().filter(|known| known.0 == number))
                    .all(|known| differs(&known.1, &normal, 0.02))
            {
                self.normals.push((number, normal));
            }
        }
        self.gradients.len() + self.normals.len() > count
    }

    /// The steepest way down for all gradients at once. A last variable bounds each one's rate.
    fn direction(&self, problem: &impl Smooth, point: &Point) -> Option<(Vec<f64>, Vec<f64>)> {
        let (size, count, margins) = (point.z.len(), point.margins.len(), met(point));
        let own = self.normals.iter().map(|(_, normal)| [normal, &[0.0][..]].concat());
        let rates = (self.gradients.iter())
            .map(|gradient| gradient.iter().map(|slope| -slope / self.size).chain([1.0]).collect());
        let values = self.normals.iter().map(|&(number, _)| margins[number]);
        let (low, high) = problem.bounds();
        let mut factor = diagonal(size + 1, 1.0);
        factor[size][size] = 10.0;
        let mut step = Quadratic {
            factor: &factor,
            gradient: &[vec![0.0; size], vec![1.0]].concat(),
            normals: &Vec::from_iter(own.chain(rates)),
            values: &Vec::from_iter(values.chain(self.gradients.iter().map(|_| 0.0))),
            low: &[difference(low, &point.z), vec![f64::NEG_INFINITY]].concat(),
            high: &[difference(high, &point.z), vec![f64::INFINITY]].concat(),
        }
        .solve()?;
        let mut multipliers = vec![0.0; count];
        for (&(number, _), multiplier) in self.normals.iter().zip(&step.multipliers) {
            multipliers[number] += multiplier;
        }
        let bounds = &step.multipliers[self.normals.len() + self.gradients.len()..];
        multipliers.extend(bounds[..size].iter().chain(&bounds[size + 1..][..size]));
        multipliers.iter_mut().for_each(|multiplier| *multiplier *= self.size);
        step.direction.pop();
        Some((step.direction, multipliers))
    }
}
