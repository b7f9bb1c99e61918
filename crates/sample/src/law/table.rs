//! Inverts a density numerically, once, into a piecewise polynomial of the probability.
//!
//! The density is given by its logarithm, which must be concave with its peak at zero. Only its
//! shape matters, so truncation is as accurate far in a tail as in the middle. A stretch is
//! integrated at Chebyshev points; half of them fit the inverse and the others check it, and the
//! error sets the width of the next try. Masses are summed from the nearer end, so both tails keep
//! their relative accuracy.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use gcl_runtime::Width;
use gcl_runtime::piecewise::{self, Piece, TERMS, polynomial};

const POINTS: usize = 2 * TERMS - 1;

/// The error allowed in a piece, as a share of its width, and so roughly of its probability.
const TOLERANCE: f64 = 5e-10;
/// A tail ends where the log density has fallen by this much.
const DEPTH: f64 = 56.0;
/// A density that needs more tries is not smooth, and is given up.
const MAX_TRIES: usize = 20_000;

/// The guide has 32 cells for each power of two of the tail probability, from 2^-60 to 1.
const LEAST: f64 = 1.0 / (1u64 << 60) as f64;
const CELL_SHIFT: u32 = 47;
const CELLS: usize = 60 * 32;

type LogDensity<'a> = &'a dyn Fn(f64) -> f64;

#[derive(Debug)]
pub struct Table {
    /// The pieces from the lower end to the median, then from the upper end to the median.
    pieces: Vec<Piece>,
    /// For each piece, the tail probability at which the next takes over.
    ends: Vec<f64>,
    /// The first piece that each cell of the lower tail can reach, then the same for the upper.
    guide: Vec<u16>,
    /// The largest magnitude that a draw can have.
    pub reach: f64,
}

/// A stretch of the density, with its inverse over the share of its mass from -1 to 1.
struct Stretch {
    mass: f64,
    coefficients: [f64; TERMS],
}

impl Table {
    /// The inverse CDF within `range`, or `None` if floats cannot resolve the density there.
    pub fn new(log: LogDensity<'_>, range: (f64, f64)) -> Option<Self> {
        let stretches = cover(log, 0.0, range)?;
        let total: f64 = stretches.iter().map(|stretch| stretch.mass).sum();
        if !total.is_normal() {
            return None;
        }
        let ends = [(stretches.first()?, -1.0), (stretches.last()?, 1.0)];
        let [low, high] = ends.map(|(stretch, s)| polynomial(&stretch.coefficients, s).abs());
        let mut table =
            Self { pieces: Vec::new(), ends: Vec::new(), guide: Vec::new(), reach: low.max(high) };
        table.add_tail(stretches.iter(), total, 1.0);
        table.add_tail(stretches.iter().rev(), total, -1.0);
        Some(table)
    }

    fn add_tail<'a>(&mut self, from_end: impl Iterator<Item = &'a Stretch>, total: f64, sign: f64) {
        let (mut index, mut start) = (self.pieces.len(), 0.0);
        for &Stretch { mass, coefficients } in from_end {
            let mass = mass / total;
            let (centre, gain) = (start + 0.5 * mass, sign * 2.0 / mass);
            start += mass;
            let end = if start < 0.5 { start } else { f64::INFINITY };
            self.pieces.push(Piece::new(centre, gain, coefficients));
            self.ends.push(end);
            if end.is_infinite() {
                break;
            }
        }
        for cell in 0..CELLS as u64 {
            while self.ends[index] < f64::from_bits(LEAST.to_bits() + (cell << CELL_SHIFT)) {
                index += 1;
            }
            self.guide.push(index as u16);
        }
    }

    pub fn apply(&self, width: Width, values: &mut [f64]) {
        let mut numbers = [0u32; 256];
        for values in values.chunks_mut(numbers.len()) {
            let numbers = &mut numbers[..values.len()];
            width.run(
                #[inline(always)]
                || {
                    for (u, cell) in values.iter_mut().zip(&mut *numbers) {
                        // Positive floats are ordered as their bits.
                        let bits = u.to_bits().min((1.0 - *u).to_bits()).max(LEAST.to_bits());
                        let first = if *u > 0.5 { CELLS as u64 } else { 0 };
                        *cell = (first + ((bits - LEAST.to_bits()) >> CELL_SHIFT)) as u32;
                        *u = f64::from_bits(bits);
                    }
                },
            );
            for (&tail, number) in values.iter().zip(&mut *numbers) {
                let mut index = usize::from(self.guide[*number as usize]);
                index += usize::from(tail.to_bits() > self.ends[index].to_bits());
                while tail > self.ends[index] {
                    std::hint::cold_path();
                    index += 1;
                }
                *number = index as u32;
            }
            piecewise::evaluate(width, &self.pieces, numbers, values);
        }
    }
}

/// The share of the mass above `floor` that lies outside `range`, with relative accuracy.
pub fn outside(log: LogDensity<'_>, floor: f64, (low, high): (f64, f64)) -> f64 {
    let mass = |from: f64, to: f64| {
        let peak = 0.0f64.max(from).min(to);
        let height = if from < to { libm::exp(log(peak)) } else { 0.0 };
        let stretches = if height > 0.0 { cover(log, peak, (from, to)) } else { None };
        stretches.iter().flatten().fold(0.0, |sum, stretch| sum + height * stretch.mass)
    };
    let outside = mass(floor, low) + mass(high, f64::INFINITY);
    if outside == 0.0 { 0.0 } else { outside / (outside + mass(low, high)) }
}

/// Cuts the part of a range that matters into stretches, with masses relative to `peak`'s density.
fn cover(log: LogDensity<'_>, peak: f64, (low, high): (f64, f64)) -> Option<Vec<Stretch>> {
    let top = log(peak);
    let relative = |y: f64| log(peak + y) - top;
    let (low, high) = (-extent(&|y| relative(-y), peak - low), extent(&relative, high - peak));
    let mut stretches = Vec::new();
    let (mut from, mut width) = (low, (high - low) / 64.0);
    for _ in 0..MAX_TRIES {
        if from >= high {
            return Some(stretches);
        }
        // A density may bend sharply at its peak alone, so no stretch passes over that.
        let to = (from + width).min(if from < 0.0 { 0.0 } else { high });
        let (stretch, error) = fit(&relative, from, to);
        // The error grows as the eighth power of the width.
        width = (to - from) * (0.9 / error.sqrt().sqrt().sqrt()).clamp(0.25, 4.0);
        if error <= 1.0 {
            stretches.push(stretch);
            from = to;
        }
    }
    None
}

/// The distance at which the log density has fallen by [`DEPTH`], or `limit` if that is less.
fn extent(log: LogDensity<'_>, limit: f64) -> f64 {
    // Halving the bits finds the scale and the digits alike.
    let (mut inside, mut beyond) = (0, limit.abs().to_bits());
    while beyond - inside > 1 {
        let middle = inside + (beyond - inside) / 2;
        if log(f64::from_bits(middle)) > -DEPTH { inside = middle } else { beyond = middle }
    }
    f64::from_bits(beyond)
}

/// A stretch with its error, as a multiple of what is allowed.
fn fit(log: LogDensity<'_>, from: f64, to: f64) -> (Stretch, f64) {
    let Rule { points, weights } = &*RULE;
    let half = 0.5 * (to - from);
    let middle = from + half;
    let density = points.map(|point| libm::exp(log(middle + half * point)));
    let masses = weights.map(|row| row.iter().zip(&density).map(|(w, f)| w * f).sum::<f64>());
    let mass = masses[POINTS - 1];
    let shares = masses.map(|below| 2.0 * below / mass - 1.0);

    // Newton's divided differences, then multiplied out into powers.
    let mut coefficients: [f64; TERMS] = from_fn(|i| points[2 * i]);
    for order in 1..TERMS {
        for i in (order..TERMS).rev() {
            let run = shares[2 * i] - shares[2 * (i - order)];
            coefficients[i] = (coefficients[i] - coefficients[i - 1]) / run;
        }
    }
    for node in (0..TERMS - 1).rev() {
        for i in node..TERMS - 1 {
            coefficients[i] -= shares[2 * node] * coefficients[i + 1];
        }
    }
    // Beyond a probability of about 1e-7, the tolerance grows as the draws get rarer.
    let highest = density[0].max(density[POINTS - 1]);
    let tolerance = 2.0 * TOLERANCE * (1e-7 / highest).sqrt().sqrt().max(1.0);
    let error = |i: usize| (polynomial(&coefficients, shares[i]) - points[i]).abs() / tolerance;
    let error = (1..POINTS).step_by(2).map(error).map(|e| if e.is_nan() { f64::MAX } else { e });
    let error = error.fold(0.0, f64::max);
    coefficients = coefficients.map(|c| c * half);
    coefficients[0] += middle;
    (Stretch { mass: mass * half, coefficients }, error)
}

/// Chebyshev points from -1 to 1, and for each the weights that integrate from -1 up to it.
struct Rule {
    points: [f64; POINTS],
    weights: [[f64; POINTS]; POINTS],
}

static RULE: LazyLock<Rule> = LazyLock::new(|| {
    const N: usize = POINTS - 1;
    let cosines: [f64; 2 * N] = from_fn(|i| libm::cos(PI * i as f64 / N as f64));
    let chebyshev = |k: usize, point: usize| cosines[k * (N - point) % (2 * N)];
    let primitive = |k: usize, point: usize| {
        let term = |k: usize| if k == 0 { 0.0 } else { chebyshev(k, point) / (2 * k) as f64 };
        if k == 0 { chebyshev(1, point) } else { term(k + 1) - term(k - 1) }
    };
    let halved = |i: usize| if i.is_multiple_of(N) { 0.5 } else { 1.0 };
    let weight = |to: usize, j: usize| {
        let term = |k| halved(k) * chebyshev(k, j) * (primitive(k, to) - primitive(k, 0));
        (0..=N).map(term).sum::<f64>() * halved(j) * 2.0 / N as f64
    };
    Rule { points: from_fn(|i| chebyshev(1, i)), weights: from_fn(|to| from_fn(|j| weight(to, j))) }
});
