//! Moments and extremes of a slice.

use crate::Width;

/// What a slice of finite values reduces to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Summary {
    /// How many values there were.
    pub count: u64,
    /// Their mean; 0 if there were none.
    pub mean: f64,
    /// The sum of squared distances from the mean.
    pub m2: f64,
    /// The smallest value; +∞ if there were none.
    pub min: f64,
    /// The largest value; −∞ if there were none.
    pub max: f64,
}

/// Reduces finite `values`.
pub fn summary(_: Width, values: &[f64]) -> Summary {
    let mean = values.iter().sum::<f64>() / values.len().max(1) as f64;
    Summary {
        count: values.len() as u64,
        mean,
        m2: values.iter().map(|x| (x - mean) * (x - mean)).sum(),
        min: values.iter().copied().fold(f64::INFINITY, f64::min),
        max: values.iter().copied().fold(f64::NEG_INFINITY, f64::max),
    }
}
