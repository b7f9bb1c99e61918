//! Factors a correlation matrix, or finds the inputs that make it impossible.
//!
//! Singular matrices are ordinary (a correlation of 1 gives one), so the test and the factor are
//! separate: the test lifts the diagonal by a hair, and the factor pivots. Both are stable.

/// An eigenvalue this little below zero is taken for rounding.
const SLACK: f64 = 1e-10;

/// A variance left over that is this small counts as none.
const NEGLIGIBLE: f64 = 1e-13;

/// About how many multiplications each search for a smaller set at fault may take.
const BUDGET: usize = 100_000_000;

/// A symmetric matrix with ones on its diagonal.
pub type Correlations = [Vec<f64>];

/// The rows of a lower triangular factor, each with the position of its input in the matrix.
pub type Factor = Vec<(usize, Vec<f64>)>;

/// The factor of `matrix`, or a set of its inputs whose correlations cannot hold together.
pub fn factor(matrix: &Correlations) -> Result<Factor, Vec<usize>> {
    let all: Vec<usize> = (0..matrix.len()).collect();
    match first_impossible(matrix, &all) {
        None => Ok(pivoted(matrix)),
        Some(last) => {
            let mut set = shrink(matrix, all[..=last].to_vec());
            set.sort_unstable();
            Err(smallest(matrix, set.len()).unwrap_or(set))
        }
    }
}

fn pivoted(matrix: &Correlations) -> Factor {
    let mut rows: Factor = (0..matrix.len()).map(|input| (input, Vec::new())).collect();
    let mut left = vec![1.0f64; matrix.len()];
    for k in 0..rows.len() {
        let larger = |best: usize, i: usize| left[rows[i].0] > left[rows[best].0];
        let best = (k..rows.len()).fold(k, |best, i| if larger(best, i) { i } else { best });
        rows.swap(k, best);
        let (done, rest) = rows.split_at_mut(k + 1);
        let (pivot, weights) = &mut done[k];
        if left[*pivot] <= NEGLIGIBLE {
            break;
        }
        let root = left[*pivot].sqrt();
        for (input, row) in rest {
            // The limit keeps each variance at 1 when a tiny pivot magnifies the slack.
            let limit = left[*input].max(0.0).sqrt();
            let weight = ((matrix[*input][*pivot] - dot(row, weights)) / root).clamp(-limit, limit);
            left[*input] -= weight * weight;
            row.push(weight);
        }
        weights.push(root);
    }
    rows
}

/// The first place in `set` at which the inputs so far are impossible.
fn first_impossible(matrix: &Correlations, set: &[usize]) -> Option<usize> {
    let mut rows: Vec<Vec<f64>> = Vec::with_capacity(set.len());
    for (place, &input) in set.iter().enumerate() {
        let mut row = Vec::with_capacity(place + 1);
        for (k, above) in rows.iter().enumerate() {
            row.push((matrix[input][set[k]] - dot(&row, above)) / above[k]);
        }
        let left = 1.0 + SLACK - dot(&row, &row);
        if left <= 0.0 {
            return Some(place);
        }
        row.push(left.sqrt());
        rows.push(row);
    }
    None
}

/// Drops the needless inputs of a set that only its last input makes impossible. That input is
/// needed, so it moves to the front, and what follows the new first failure is not.
fn shrink(matrix: &Correlations, mut set: Vec<usize>) -> Vec<usize> {
    let (mut needed, mut work) = (0, 0);
    while needed < set.len() && work < BUDGET {
        work += set.len().pow(3) / 6;
        set.rotate_right(1);
        needed += 1;
        let Some(last) = first_impossible(matrix, &set) else { break };
        set.truncate(last + 1);
    }
    set
}

/// Tries the sets of fewer than `known` inputs, smallest first, while the budget lasts.
fn smallest(matrix: &Correlations, known: usize) -> Option<Vec<usize>> {
    let mut work = 0;
    for size in 3..known {
        let mut set: Vec<usize> = (0..size).collect();
        loop {
            work += 50 * size + size.pow(3) / 6;
            if work > BUDGET {
                return None;
            }
            if first_impossible(matrix, &set).is_some() {
                return Some(set);
            }
            let Some(k) = (0..size).rfind(|&k| set[k] < matrix.len() - size + k) else { break };
            let start = set[k] + 1;
            set.splice(k.., start..start + size - k);
        }
    }
    None
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
