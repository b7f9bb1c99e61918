//! Sets of points in standard normal space, and the random numbers that make them.

use gcl_runtime::{Width, normal, random};

/// A column for each dimension.
#[derive(Clone, Default)]
pub struct Points {
    pub columns: Vec<Vec<f64>>,
}

/// Points that stand for a distribution, each with its weight.
#[derive(Clone, Default)]
pub struct Cloud {
    pub points: Points,
    pub weights: Vec<f64>,
}

/// A stream of random numbers, named by its purpose.
pub struct Dice {
    key: u64,
    thrown: u64,
}

impl Dice {
    pub fn new(seed: u64, purpose: &str) -> Dice {
        Dice { key: random::key(seed, purpose), thrown: 0 }
    }

    /// An independent stream.
    pub fn branch(&self, purpose: &str, number: usize) -> Dice {
        Dice::new(self.key, &format!("{purpose} {number}"))
    }

    pub fn share(&mut self) -> f64 {
        self.thrown += 1;
        random::unit(random::bits(self.key, self.thrown))
    }

    pub fn fill_normal(&mut self, values: &mut [f64]) {
        random::fill_unit(Width::best(), self.key, self.thrown + 1, values);
        normal::quantile_in_place(Width::best(), values);
        self.thrown += values.len() as u64;
    }

    pub fn normal(&mut self, dimensions: usize, count: usize, sd: f64) -> Points {
        let mut points = Points::zeros(dimensions, count);
        for column in &mut points.columns {
            self.fill_normal(column);
            if sd != 1.0 {
                column.iter_mut().for_each(|z| *z *= sd);
            }
        }
        points
    }

    /// `count` positions in ascending order, each as often as its weight says, to within one.
    pub fn resample(&mut self, weights: &[f64], count: usize) -> Vec<usize> {
        let step = weights.iter().sum::<f64>() / count as f64;
        let (mut next, mut reached, mut chosen) = (self.share() * step, 0.0, Vec::new());
        for (at, weight) in weights.iter().enumerate().filter(|pair| *pair.1 > 0.0) {
            reached += weight;
            while next <= reached && chosen.len() < count {
                chosen.push(at);
                next += step;
            }
        }
        chosen.last().copied().into_iter().for_each(|last| chosen.resize(count, last));
        chosen
    }
}

impl Points {
    pub fn zeros(dimensions: usize, count: usize) -> Points {
        Points { columns: vec![vec![0.0; count]; dimensions] }
    }

    /// `count` points, each coordinate of which `coordinate` gives from its point and its dimension.
    pub fn of(dimensions: usize, count: usize, coordinate: impl Fn(usize, usize) -> f64) -> Points {
        let column = |dimension| (0..count).map(|at| coordinate(at, dimension)).collect();
        Points { columns: (0..dimensions).map(column).collect() }
    }

    pub fn len(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    pub fn row(&self, at: usize) -> Vec<f64> {
        self.columns.iter().map(|column| column[at]).collect()
    }

    pub fn gather(&self, positions: &[usize]) -> Points {
        Points { columns: self.columns.iter().map(|column| gather(column, positions)).collect() }
    }

    /// Takes the points of `trial` at these `positions` in place of its own.
    pub fn accept(&mut self, trial: &Points, positions: &[usize]) {
        for (own, trial) in self.columns.iter_mut().zip(&trial.columns) {
            positions.iter().for_each(|&at| own[at] = trial[at]);
        }
    }

    pub fn append(&mut self, other: &Points) {
        self.columns.resize(other.columns.len().max(self.columns.len()), Vec::new());
        self.columns
            .iter_mut()
            .zip(&other.columns)
            .for_each(|(own, other)| own.extend_from_slice(other));
    }

    /// The square of each point's distance from `centre`, or from the origin if that is empty.
    pub fn squares(&self, centre: &[f64]) -> Vec<f64> {
        let mut squares = vec![0.0; self.len()];
        for (dimension, column) in self.columns.iter().enumerate() {
            let centre = centre.get(dimension).copied().unwrap_or(0.0);
            squares.iter_mut().zip(column).for_each(|(sum, z)| *sum += (z - centre) * (z - centre));
        }
        squares
    }
}

impl Cloud {
    pub fn even(points: Points, total: f64) -> Cloud {
        Cloud { weights: vec![total / points.len() as f64; points.len()], points }
    }

    pub fn append(&mut self, other: &Cloud) {
        self.points.append(&other.points);
        self.weights.extend_from_slice(&other.weights);
    }

    pub fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    /// At most `count` points of equal weight, with the same total.
    pub fn thinned(&self, count: usize, dice: &mut Dice) -> Cloud {
        match self.weights.len() <= count {
            true => self.clone(),
            false => {
                Cloud::even(self.points.gather(&dice.resample(&self.weights, count)), self.total())
            }
        }
    }
}

pub fn gather(values: &[f64], positions: &[usize]) -> Vec<f64> {
    positions.iter().map(|&at| values[at]).collect()
}

/// How many points of equal weight would tell as much.
pub fn effective(weights: &[f64]) -> f64 {
    let total: f64 = weights.iter().sum();
    if total > 0.0 {
        1.0 / weights.iter().map(|w| (w / total) * (w / total)).sum::<f64>()
    } else {
        0.0
    }
}

/// In an order that no vector width changes.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    a.iter().zip(b).for_each(|(a, b)| (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]));
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
