//! Sequential quadratic programming, with damped BFGS updates and a line search on an exact penalty.

use crate::dense::{Rows, add_scaled, diagonal, difference, dot, inverse_factor, largest, length};
use crate::quadratic::{Quadratic, Step};

/// Constraints that are short by no more than this count as met, until the answer is made exact.
pub const NEARLY: f64 = 1e-9;
/// Progress is judged over so many steps.
const WINDOW: usize = 25;

/// A cost to lower while every margin stays positive. All is scaled so that a unit is a long step,
/// and so that slopes are near 1.
pub trait Smooth {
    fn bounds(&self) -> (&[f64], &[f64]);
    /// `None` where the model fails.
    fn at(&mut self, z: &[f64]) -> Option<Point>;
    fn slopes(&mut self, point: &Point) -> Slopes;
}

#[derive(Clone)]
pub struct Point {
    pub z: Vec<f64>,
    pub cost: f64,
    pub margins: Vec<f64>,
}

#[derive(Clone)]
pub struct Slopes {
    pub gradient: Vec<f64>,
    pub normals: Rows,
}

impl Point {
    pub fn violation(&self) -> f64 {
        self.margins.iter().fold(0.0, |worst, margin| worst.max(-margin))
    }

    pub fn merit(&self, weights: &[f64]) -> f64 {
        let penalties = self.margins.iter().zip(weights).map(|(margin, w)| w * (-margin).max(0.0));
        self.cost + penalties.sum::<f64>()
    }
}

impl Slopes {
    /// The gradient of the Lagrangian.
    fn combined(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut sum = self.gradient.clone();
        let active = self.normals.iter().zip(multipliers).filter(|pair| *pair.1 > 0.0);
        active.for_each(|(normal, multiplier)| add_scaled(&mut sum, -multiplier, normal));
        sum
    }
}

/// The step of the quadratic model at `z`.
pub fn step(
    problem: &impl Smooth,
    factor: &Rows,
    (z, values): (&[f64], &[f64]),
    Slopes { gradient, normals }: &Slopes,
) -> Option<Step> {
    let (low, high) = problem.bounds();
    let (low, high) = (&difference(low, z), &difference(high, z));
    Quadratic { factor, gradient, normals, values, low, high }.solve()
}

/// The point at `share` of the way along `direction`, and on a bound if it is within rounding of one.
pub fn moved(problem: &mut impl Smooth, z: &[f64], share: f64, direction: &[f64]) -> Option<Point> {
    let (low, high) = problem.bounds();
    let coordinate = |at: usize| match z[at] + share * direction[at] {
        next if next < low[at] + 1e-14 => low[at],
        next if next > high[at] - 1e-14 => high[at],
        next => next,
    };
    let next = Vec::from_iter((0..z.len()).map(coordinate));
    problem.at(&next)
}

/// Goes downhill from `point` until no step helps. That alone does not make the result a minimum.
pub fn descend(problem: &mut impl Smooth, mut point: Point) -> Point {
    let size = point.z.len();
    let mut slopes = problem.slopes(&point);
    let (mut hessian, mut updates) = (diagonal(size, 1.0), 0);
    let (mut weights, mut costs) = (vec![0.0; point.margins.len()], Vec::new());
    for _ in 0..300 + 12 * size {
        let steepness = length(&slopes.gradient);
        let planned = inverse_factor(&hessian, 1e-9 * steepness).and_then(|factor| {
            Some((step(problem, &factor, (&point.z, &point.margins), &slopes)?, factor))
        });
        let Some((step, factor)) = planned else {
            if updates == 0 {
                break;
            }
            (hessian, updates) = (diagonal(size, steepness.max(1e-12)), 0);
            continue;
        };
        for (weight, multiplier) in weights.iter_mut().zip(&step.multipliers) {
            let needed = (1.2 * multiplier).max(0.01 * steepness);
            *weight = needed.max(0.5 * (needed + *weight));
        }
        let rate = dot(&slopes.gradient, &step.direction) - (point.merit(&weights) - point.cost);
        let is_done = rate.abs() <= 1e-15 * point.cost.abs() && point.violation() <= 1e-13;
        if is_done || largest(&step.direction) <= 1e-15 {
            break;
        }
        let Some(next) = search(problem, (&point, &slopes, &factor), &step, (&weights, rate))
        else {
            break;
        };
        let next_slopes = problem.slopes(&next);
        let change = [&next_slopes, &slopes].map(|slopes| slopes.combined(&step.multipliers));
        let (way, change) = (difference(&next.z, &point.z), difference(&change[0], &change[1]));
        update(&mut hessian, &way, change, updates == 0);
        (point, slopes, updates) = (next, next_slopes, updates + 1);
        costs.push((point.cost, point.violation()));
        if is_stagnant(&costs) {
            break;
        }
    }
    point
}

/// Whether the last steps have changed neither the cost nor the violation.
fn is_stagnant(history: &[(f64, f64)]) -> bool {
    let Some(recent) = history.last_chunk::<WINDOW>() else { return false };
    let ((_, before), (cost, violation)) = (recent[0], recent[WINDOW - 1]);
    match violation <= 1e3 * NEARLY {
        true => recent.iter().all(|step| (step.0 - cost).abs() <= 1e-10 * cost.abs()),
        false => recent.iter().all(|step| (step.1 - before).abs() <= 1e-3 * before),
    }
}

/// A point along `step` whose merit falls by some of what its `rate` promises.
fn search(
    problem: &mut impl Smooth,
    (point, slopes, factor): (&Point, &Slopes, &Rows),
    Step { direction, .. }: &Step,
    (weights, rate): (&[f64], f64),
) -> Option<Point> {
    let (merit, reach) = (point.merit(weights), largest(direction));
    let is_enough = |trial: &Point, share: f64| {
        let gain = trial.merit(weights) - merit;
        gain < 0.0 && gain <= 1e-4 * share * rate
    };
    let mut share = (1.0 / reach).min(1.0);
    while share * reach > 1e-15 {
        let Some(trial) = moved(problem, &point.z, share, direction) else {
            share *= 0.5;
            continue;
        };
        if is_enough(&trial, share) {
            return Some(trial);
        }
        // Curved constraints spoil a good step by a little, which a second one takes back.
        if share == 1.0 && trial.violation() > 0.0 {
            let pairs = trial.margins.iter().zip(&slopes.normals);
            let values =
                Vec::from_iter(pairs.map(|(margin, normal)| margin - dot(normal, direction)));
            let corrected = step(problem, factor, (&point.z, &values), slopes)
                .and_then(|step| moved(problem, &point.z, 1.0, &step.direction));
            if let Some(corrected) = corrected.filter(|trial| is_enough(trial, 1.0)) {
                return Some(corrected);
            }
        }
        let excess = trial.merit(weights) - merit - share * rate;
        let least = -0.5 * share * rate / excess;
        share *= if least.is_nan() { 0.5 } else { least.clamp(0.1, 0.5) };
    }
    None
}

/// Powell's damping keeps the matrix positive where the Lagrangian is not convex.
fn update(hessian: &mut Rows, way: &[f64], mut change: Vec<f64>, is_first: bool) {
    let measured = dot(way, &change);
    if is_first && measured > 0.0 {
        *hessian = diagonal(way.len(), (measured / dot(way, way)).clamp(1e-4, 1e6));
    }
    let image = Vec::from_iter(hessian.iter().map(|row| dot(row, way)));
    let expected = dot(way, &image);
    if measured < 0.2 * expected {
        let share = 0.8 * expected / (expected - measured);
        change
            .iter_mut()
            .zip(&image)
            .for_each(|(y, image)| *y = share * *y + (1.0 - share) * image);
    }
    let curvature = dot(way, &change);
    if curvature.is_normal() && expected.is_normal() {
        for (at, row) in hessian.iter_mut().enumerate() {
            add_scaled(row, change[at] / curvature, &change);
            add_scaled(row, -image[at] / expected, &image);
        }
    }
}

/// The search for the least violation: one more variable eases every margin, and is the cost.
pub struct Eased<'a, P> {
    problem: &'a mut P,
    bounds: [Vec<f64>; 2],
    /// The violation that the further variable's 1 stands for.
    unit: f64,
}

impl<'a, P: Smooth> Eased<'a, P> {
    /// The eased problem, and `point` in it.
    pub fn new(problem: &'a mut P, point: &Point) -> (Self, Point) {
        let (low, high) = problem.bounds();
        let bounds = [[low, &[0.0]].concat(), [high, &[f64::INFINITY]].concat()];
        let eased = Eased { problem, bounds, unit: point.violation().max(1.0) };
        let start = eased.lift(point, point.violation() / eased.unit);
        (eased, start)
    }

    fn lift(&self, point: &Point, ease: f64) -> Point {
        let margins = point.margins.iter().map(|margin| margin / self.unit + ease).collect();
        Point { z: [&point.z[..], &[ease]].concat(), cost: ease, margins }
    }
}

impl<P: Smooth> Smooth for Eased<'_, P> {
    fn bounds(&self) -> (&[f64], &[f64]) {
        (&self.bounds[0], &self.bounds[1])
    }

    fn at(&mut self, z: &[f64]) -> Option<Point> {
        let point = self.problem.at(&z[..z.len() - 1])?;
        Some(self.lift(&point, point.violation() / self.unit))
    }

    fn slopes(&mut self, Point { z, cost, margins }: &Point) -> Slopes {
        let margins = margins.iter().map(|margin| (margin - cost) * self.unit).collect();
        let inner = Point { z: z[..z.len() - 1].to_vec(), cost: 0.0, margins };
        let mut normals = self.problem.slopes(&inner).normals;
        for normal in &mut normals {
            normal.iter_mut().for_each(|slope| *slope /= self.unit);
            normal.push(1.0);
        }
        Slopes { gradient: [vec![0.0; z.len() - 1], vec![1.0]].concat(), normals }
    }
}
