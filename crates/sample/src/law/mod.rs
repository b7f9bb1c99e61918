//! The laws that inputs are drawn from.
//!
//! Every law is drawn through its inverse CDF, one uniform to a draw and rising with it, so
//! truncation, copulas and stratified designs compose. A draw is finite and inside its bounds, and
//! its bits depend on neither the vector width nor its place in a column.
//!
//! ```
//! use gcl_runtime::Width;
//! use gcl_sample::law::{Bounds, Law, Quantile};
//!
//! let positive = Bounds::Float { min: 0.0, max: f64::INFINITY };
//! let quantile = Quantile::new(&Law::Normal { mean: 0.0, sd: 1.0 }, positive)?;
//! let mut column = [0.5f64.to_bits()];
//! quantile.apply(Width::best(), &mut column);
//! assert!((f64::from_bits(column[0]) - 0.674_489_750_196).abs() < 1e-12);
//! assert!((quantile.removed() - 0.5).abs() < 1e-15);
//! # Ok::<(), String>(())
//! ```

mod arguments;
mod closed;
mod discrete;
pub mod family;
mod gev;
mod moments;
pub mod normal;
mod poisson;
mod quantile;
mod smooth;
mod table;
#[cfg(test)]
mod tests;
mod trapezoid;

pub use moments::{correlation, coverage_factor, joint_correlation, moments};
pub use quantile::Quantile;

use crate::choice;
use crate::wire::Wire;
pub(crate) use quantile::share;

/// The distribution of an input, with its arguments in SI. Draws are floats unless said otherwise.
#[derive(Clone, Debug, PartialEq)]
pub enum Law {
    /// Always the same word.
    Constant {
        word: u64,
    },
    Uniform {
        min: f64,
        max: f64,
    },
    /// An integer, uniform with both ends included.
    UniformInt {
        min: i64,
        max: i64,
    },
    LogUniform {
        min: f64,
        max: f64,
    },
    Arcsine {
        min: f64,
        max: f64,
    },
    Normal {
        mean: f64,
        sd: f64,
    },
    /// By the mean and sd of the variable itself.
    LogNormal {
        mean: f64,
        sd: f64,
    },
    /// By the median and the sd of the logarithm.
    LogNormalMedian {
        median: f64,
        sigma: f64,
    },
    Triangular {
        min: f64,
        mode: f64,
        max: f64,
    },
    Pert {
        min: f64,
        mode: f64,
        max: f64,
    },
    /// Flat from `low` to `high`.
    Trapezoid {
        min: f64,
        low: f64,
        high: f64,
        max: f64,
    },
    StudentT {
        location: f64,
        scale: f64,
        dof: f64,
    },
    /// The law of maxima.
    Gumbel {
        location: f64,
        scale: f64,
    },
    /// The generalised law of maxima. A positive shape is a heavy upper tail.
    Gev {
        location: f64,
        scale: f64,
        shape: f64,
    },
    Weibull {
        shape: f64,
        scale: f64,
        location: f64,
    },
    Exponential {
        mean: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    Beta {
        alpha: f64,
        beta: f64,
        min: f64,
        max: f64,
    },
    /// The word 1 with probability `p`, otherwise 0.
    Bernoulli {
        p: f64,
    },
    /// An integer.
    Poisson {
        mean: f64,
    },
    /// One of `words`, in proportion to its weight. The [`Bounds`] say how the words are read and
    /// ordered; without any they keep their order.
    Discrete {
        words: Vec<u64>,
        weights: Vec<f64>,
    },
    /// One of `values`, all equally likely. Under [`Bounds::Int`] they are drawn as integers.
    Empirical {
        values: Vec<f64>,
    },
    /// One of `words`, all equally likely and all within the bounds. Inputs with the same `rows`
    /// share one stream of that name, and so take the same position. The words keep their order,
    /// so this law alone does not rise with its uniform.
    Joint {
        rows: String,
        words: Vec<u64>,
    },
    /// A positive value whose level, in decibels above 1 in SI, has the continuous law `level`.
    Decibels {
        level: Box<Law>,
    },
}

impl Law {
    /// The name of the stream that it shares with the other columns of its rows.
    pub fn rows(&self) -> Option<&str> {
        if let Law::Joint { rows, .. } = self { Some(rows) } else { None }
    }
}

/// The range that a law is truncated to, ends included. An open side has the extreme of its type.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Bounds {
    #[default]
    None,
    Float {
        min: f64,
        max: f64,
    },
    Int {
        min: i64,
        max: i64,
    },
}

impl Bounds {
    pub fn contains(self, word: u64) -> bool {
        match self {
            Self::None => true,
            Self::Float { min, max } => (min..=max).contains(&f64::from_bits(word)),
            Self::Int { min, max } => (min..=max).contains(&(word as i64)),
        }
    }

    fn floats(self) -> Result<(f64, f64), String> {
        match self {
            Self::None => Ok((f64::NEG_INFINITY, f64::INFINITY)),
            Self::Float { min, max } if min <= max => Ok((min, max)),
            Self::Float { .. } => Err(REVERSED.into()),
            Self::Int { .. } => Err("the law draws floats, but the input is an integer".into()),
        }
    }

    fn ints(self) -> Result<(i64, i64), String> {
        match self {
            Self::None => Ok((i64::MIN, i64::MAX)),
            Self::Int { min, max } if min <= max => Ok((min, max)),
            Self::Int { .. } => Err(REVERSED.into()),
            Self::Float { .. } => Err("the law draws integers, but the input is a float".into()),
        }
    }

    fn no_mass(self) -> String {
        let range = match self {
            Self::None => String::new(),
            Self::Float { min, max } => format!(" [{min:?}, {max:?}] (in SI)"),
            Self::Int { min, max } => format!(" [{min}, {max}]"),
        };
        format!("the law has no probability within the bounds{range}")
    }
}

const REVERSED: &str = "the lower bound must be at most the upper bound";

// Shard files keep these tags.
choice!(Law:
    0 => Constant { word },
    1 => Uniform { min, max },
    2 => UniformInt { min, max },
    3 => LogUniform { min, max },
    4 => Arcsine { min, max },
    5 => Normal { mean, sd },
    6 => LogNormal { mean, sd },
    7 => LogNormalMedian { median, sigma },
    8 => Triangular { min, mode, max },
    9 => Pert { min, mode, max },
    10 => Trapezoid { min, low, high, max },
    11 => StudentT { location, scale, dof },
    12 => Gumbel { location, scale },
    13 => Weibull { shape, scale, location },
    14 => Exponential { mean },
    15 => Gamma { shape, scale },
    16 => Beta { alpha, beta, min, max },
    17 => Bernoulli { p },
    18 => Poisson { mean },
    19 => Discrete { words, weights },
    20 => Empirical { values },
    21 => Decibels { level },
    22 => Gev { location, scale, shape },
    23 => Joint { rows, words },
);

/// The law of a level. It is not itself in decibels, so reading cannot recurse without end.
impl Wire for Box<Law> {
    fn put(&self, out: &mut Vec<u8>) {
        Law::put(self, out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        if bytes.first() == Some(&21) { None } else { Law::take(bytes).map(Box::new) }
    }
}
