//! Small dense algebra, with sums in an order that no vector width changes.

const LANES: usize = 8;

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        (0..LANES).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    let halves: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (halves[0] + halves[2]) + (halves[1] + halves[3]) + rest
}

/// `sum += factor * term`.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// The Euclidean length, also where the squares overflow or underflow.
#[inline(always)]
pub fn length(a: &[f64]) -> f64 {
    let square = dot(a, a);
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    match largest(a) {
        0.0 => 0.0,
        size => size * a.iter().map(|x| (x / size) * (x / size)).sum::<f64>().sqrt(),
    }
}

pub fn largest(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |most, x| x.abs().max(most))
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// Turns two vectors in their plane.
#[inline(always)]
pub fn rotate(a: &mut [f64], b: &mut [f64], (cos, sin): (f64, f64)) {
    for (a, b) in a.iter_mut().zip(b) {
        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
    }
}

/// Vectors of one length.
pub type Rows = Vec<Vec<f64>>;

pub fn diagonal(size: usize, value: f64) -> Rows {
    (0..size).map(|row| (0..size).map(|at| if at == row { value } else { 0.0 }).collect()).collect()
}

/// The rows of the inverse of the Cholesky factor of `matrix + shift`, if that is positive.
pub fn inverse_factor(matrix: &Rows, shift: f64) -> Option<Rows> {
    let size = matrix.len();
    let (mut factor, mut inverse) = (Rows::new(), Rows::new());
    for (at, given) in matrix.iter().enumerate() {
        let mut row = given[..=at].to_vec();
        for (before, above) in factor.iter().enumerate() {
            row[before] = (row[before] - dot(&row[..before], above)) / above[before];
        }
        let square = row[at] + shift - dot(&row[..at], &row);
        row[at] = (square > 1e-15 * given[at] && square.is_finite()).then(|| square.sqrt())?;
        let mut inverted = vec![0.0; size];
        inverted[at] = 1.0 / row[at];
        for (before, above) in inverse.iter().enumerate() {
            add_scaled(&mut inverted[..=before], -row[before] / row[at], above);
        }
        factor.push(row);
        inverse.push(inverted);
    }
    Some(inverse)
}

/// A matrix as `U S V'`, by one-sided Jacobi rotations, which keep small singular values accurate.
pub struct Singular {
    pub values: Vec<f64>,
    /// For each value, its column of `U S` and its column of `V`.
    pub left: Rows,
    pub right: Rows,
}

impl Singular {
    pub fn of_columns(mut left: Rows) -> Singular {
        let mut right = diagonal(left.len(), 1.0);
        for _ in 0..60 {
            let mut has_turned = false;
            for pair in (0..left.len()).flat_map(|b| (0..b).map(move |a| [a, b])) {
                let [a, b] = left.get_disjoint_mut(pair).expect("the two differ");
                let (aa, bb, ab) = (dot(a, a), dot(b, b), dot(a, b));
                if ab.abs() > 1e-15 * aa.sqrt() * bb.sqrt() && aa.min(bb) > 1e-200 {
                    let ratio = (aa - bb) / (2.0 * ab);
                    let tan = ratio.signum() / (ratio.abs() + libm::hypot(1.0, ratio));
                    let cos = 1.0 / (1.0 + tan * tan).sqrt();
                    rotate(a, b, (cos, cos * tan));
                    let [a, b] = right.get_disjoint_mut(pair).expect("the two differ");
                    rotate(a, b, (cos, cos * tan));
                    has_turned = true;
                }
            }
            if !has_turned {
                break;
            }
        }
        Singular { values: left.iter().map(|column| length(column)).collect(), left, right }
    }
}
