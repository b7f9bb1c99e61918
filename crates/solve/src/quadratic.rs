//! Strictly convex quadratic programs, by the dual active-set method of Goldfarb and Idnani.

use crate::dense::{Rows, add_scaled, dot, length, rotate};

/// A constraint is met if it is short by no more than this.
const SLACK: f64 = 1e-13;

/// The least of `gradient·d + d'Bd / 2` where `values + normals d >= 0` and `low <= d <= high`.
pub struct Quadratic<'a> {
    /// Vectors whose outer products sum to the inverse of `B`.
    pub factor: &'a Rows,
    pub gradient: &'a [f64],
    pub normals: &'a [Vec<f64>],
    pub values: &'a [f64],
    pub low: &'a [f64],
    pub high: &'a [f64],
}

pub struct Step {
    pub direction: Vec<f64>,
    /// Of the constraints, then of the lower bounds, then of the upper ones.
    pub multipliers: Vec<f64>,
}

/// The active constraints, with the factors that step along them.
struct Active {
    numbers: Vec<usize>,
    multipliers: Vec<f64>,
    /// The first of these span the active normals, in the metric of `B`.
    basis: Rows,
    /// The columns of the triangle that gives those normals in that basis.
    triangle: Rows,
}

impl Quadratic<'_> {
    /// `None` if no step meets all the constraints.
    pub fn solve(&self) -> Option<Step> {
        gcl_runtime::Width::best().run(
            #[inline(always)]
            || self.solve_inline(),
        )
    }

    #[inline(always)]
    fn solve_inline(&self) -> Option<Step> {
        let count = self.values.len() + 2 * self.gradient.len();
        let mut direction = vec![0.0; self.gradient.len()];
        for vector in self.factor {
            add_scaled(&mut direction, -dot(vector, self.gradient), vector);
        }
        let (numbers, multipliers, triangle) = Default::default();
        let mut active = Active { numbers, multipliers, basis: self.factor.clone(), triangle };
        let (mut is_active, mut is_refined) = (vec![false; count], false);
        for _ in 0..40 * self.gradient.len() + 200 {
            let mut worst = None;
            for number in (0..count).filter(|&number| !is_active[number]) {
                let value = self.value(number, &direction);
                if value < worst.map_or(-SLACK, |(_, worst)| worst) {
                    worst = Some((number, value));
                }
            }
            match worst {
                Some((number, _)) => {
                    self.add(number, &mut active, &mut direction)?;
                    is_active.fill(false);
                    active.numbers.iter().for_each(|&number| is_active[number] = true);
                    is_refined = false;
                }
                None if is_refined => {
                    let mut multipliers = vec![0.0; count];
                    for (&number, &multiplier) in active.numbers.iter().zip(&active.multipliers) {
                        multipliers[number] = multiplier.max(0.0);
                    }
                    let is_finite = direction.iter().all(|x| x.is_finite());
                    return is_finite.then_some(Step { direction, multipliers });
                }
                None => {
                    self.refine(&active, &mut direction);
                    is_refined = true;
                }
            }
        }
        None
    }

    #[inline(always)]
    fn value(&self, number: usize, direction: &[f64]) -> f64 {
        let size = direction.len();
        match number.checked_sub(self.values.len()) {
            None => self.values[number] + dot(&self.normals[number], direction),
            Some(at) if at < size => direction[at] - self.low[at],
            Some(at) => self.high[at - size] - direction[at - size],
        }
    }

    /// The component of a constraint's normal along `vector`.
    #[inline(always)]
    fn along(&self, number: usize, vector: &[f64]) -> f64 {
        match number.checked_sub(self.values.len()) {
            None => dot(&self.normals[number], vector),
            Some(at) if at < vector.len() => vector[at],
            Some(at) => -vector[at - vector.len()],
        }
    }

    /// Moves onto a constraint, and lets go of those whose multipliers reach zero on the way.
    #[inline(always)]
    fn add(&self, number: usize, active: &mut Active, direction: &mut [f64]) -> Option<()> {
        let mut multiplier = 0.0;
        loop {
            let held = active.numbers.len();
            let mut normal = Vec::with_capacity(direction.len());
            for vector in &active.basis {
                normal.push(self.along(number, vector));
            }
            let mut free = vec![0.0; direction.len()];
            for (&share, vector) in normal.iter().zip(&active.basis).skip(held) {
                add_scaled(&mut free, share, vector);
            }
            let mut rates = normal[..held].to_vec();
            for (at, column) in active.triangle.iter().enumerate().rev() {
                rates[at] /= column[at];
                let rate = rates[at];
                add_scaled(&mut rates[..at], -rate, column);
            }
            let releases = (0..held).filter(|&at| rates[at] > 0.0);
            let release = (releases.map(|at| (active.multipliers[at].max(0.0) / rates[at], at)))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let size = length(&normal[held..]);
            let full = (size > 1e-11 * length(&normal))
                .then(|| -self.value(number, direction) / size / size);
            let reaches = full.is_some_and(|full| release.is_none_or(|release| full <= release.0));
            let step = if reaches { full? } else { release?.0 };
            if full.is_some() {
                add_scaled(direction, step, &free);
            }
            add_scaled(&mut active.multipliers, -step, &rates);
            multiplier += step;
            if reaches {
                active.take(number, multiplier, normal, free);
                return Some(());
            }
            active.release(release?.1);
        }
    }

    /// Undoes the rounding of a long way from the unconstrained minimum.
    #[inline(always)]
    fn refine(&self, active: &Active, direction: &mut [f64]) {
        let mut shares = Vec::new();
        for (at, (&number, column)) in active.numbers.iter().zip(&active.triangle).enumerate() {
            shares.push((-self.value(number, direction) - dot(&shares, column)) / column[at]);
        }
        for (&share, vector) in shares.iter().zip(&active.basis) {
            add_scaled(direction, share, vector);
        }
    }
}

impl Active {
    /// One reflection turns the next vector of the basis towards `free`.
    #[inline(always)]
    fn take(&mut self, number: usize, multiplier: f64, mut normal: Vec<f64>, mut free: Vec<f64>) {
        let held = self.numbers.len();
        let size = length(&normal[held..]).copysign(normal[held]);
        add_scaled(&mut free, size, &self.basis[held]);
        normal[held] += size;
        let factor = -1.0 / (size * normal[held]);
        for (vector, &share) in self.basis.iter_mut().zip(&normal).skip(held) {
            add_scaled(vector, factor * share, &free);
        }
        normal.truncate(held);
        normal.push(-size);
        self.triangle.push(normal);
        self.numbers.push(number);
        self.multipliers.push(multiplier);
    }

    #[inline(always)]
    fn release(&mut self, position: usize) {
        self.numbers.remove(position);
        self.multipliers.remove(position);
        self.triangle.remove(position);
        for at in position..self.triangle.len() {
            let (a, b) = (self.triangle[at][at], self.triangle[at][at + 1]);
            let size = libm::hypot(a, b);
            let turn = (a / size, b / size);
            for column in &mut self.triangle[at..] {
                let (upper, lower) = column[at..at + 2].split_at_mut(1);
                rotate(upper, lower, turn);
            }
            self.triangle[at].pop();
            let (upper, lower) = self.basis[at..].split_at_mut(1);
            rotate(&mut upper[0], &mut lower[0], turn);
        }
    }
}
