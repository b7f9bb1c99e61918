//! Checks the arguments of a law. Every refusal names the argument as the user wrote it.

use super::Law;

/// Up to here a Poisson draw is exact as an `f64`.
const MAX_POISSON_MEAN: f64 = 1e15;

/// The range of shapes within which the tables' variables neither overflow nor underflow.
const SHAPES: (f64, f64) = (1e-9, 1e18);

type Checked = Result<(), String>;

pub fn check(law: &Law) -> Checked {
    match *law {
        Law::Constant { .. } | Law::Joint { .. } => Ok(()),
        Law::Decibels { ref level } => check(level).map_err(|fault| fault + ", in decibels"),
        Law::Uniform { min, max } | Law::Arcsine { min, max } => {
            ordered(&[("min", min), ("max", max)])
        }
        Law::UniformInt { min, max } if min <= max => Ok(()),
        Law::UniformInt { min, max } => Err(format!("`min` ({min}) must be at most `max` ({max})")),
        Law::LogUniform { min, max } => {
            positive("min", min).and(ordered(&[("min", min), ("max", max)]))
        }
        Law::Normal { mean, sd } => finite("mean", mean).and(not_negative("sd", sd)),
        Law::LogNormal { mean, sd } => {
            positive("mean", mean).and(not_negative("sd", sd))?;
            require(sd / mean <= 1e150, "sd", "at most 1e150 times `mean`", sd)
        }
        Law::LogNormalMedian { median, sigma } => {
            positive("median", median).and(not_negative("sigma", sigma))
        }
        Law::Triangular { min, mode, max } | Law::Pert { min, mode, max } => {
            ordered(&[("min", min), ("mode", mode), ("max", max)])
        }
        Law::Trapezoid { min, low, high, max } => {
            ordered(&[("min", min), ("low", low), ("high", high), ("max", max)])
        }
        Law::StudentT { location, scale, dof } => {
            finite("location", location).and(not_negative("scale", scale)).and(shape("dof", dof))
        }
        Law::Gumbel { location, scale } => {
            finite("location", location).and(not_negative("scale", scale))
        }
        Law::Gev { location, scale, shape } => {
            finite("location", location).and(not_negative("scale", scale))?;
            require(shape.abs() <= 10.0, "shape", "from -10 to 10", shape)
        }
        Law::Weibull { shape: k, scale, location } => {
            shape("shape", k).and(not_negative("scale", scale)).and(finite("location", location))
        }
        Law::Exponential { mean } => not_negative("mean", mean),
        Law::Gamma { shape: k, scale } => {
            shape("shape", k).and(not_negative("scale", scale))?;
            let representable = scale == 0.0 || (k * scale).is_normal();
            require(representable, "scale", "such that a float holds the mean", scale)
        }
        Law::Beta { alpha, beta, min, max } => {
            shape("alpha", alpha).and(shape("beta", beta))?;
            ordered(&[("min", min), ("max", max)])
        }
        Law::Bernoulli { p } => require((0.0..=1.0).contains(&p), "p", "from 0 to 1", p),
        Law::Poisson { mean } => {
            require((0.0..=MAX_POISSON_MEAN).contains(&mean), "mean", "from 0 to 1e15", mean)
        }
        Law::Discrete { ref words, ref weights } => choice(words.len(), weights),
        Law::Empirical { ref values } if values.is_empty() => Err("`column` has no values".into()),
        Law::Empirical { ref values } => values.iter().try_for_each(|&x| finite("column", x)),
    }
}

fn choice(count: usize, weights: &[f64]) -> Checked {
    if count == 0 {
        return Err("`values` must not be empty".into());
    }
    if weights.len() != count {
        return Err(format!("`weights` has {} entries, but `values` has {count}", weights.len()));
    }
    weights.iter().try_for_each(|&weight| not_negative("weights", weight))?;
    if weights.iter().all(|&weight| weight == 0.0) {
        return Err("`weights` must not all be zero".into());
    }
    Ok(())
}

fn require(holds: bool, name: &str, rule: &str, value: f64) -> Checked {
    if holds { Ok(()) } else { Err(format!("`{name}` must be {rule}, not {value:?}")) }
}

fn finite(name: &str, value: f64) -> Checked {
    require(value.is_finite(), name, "finite", value)
}

pub(super) fn positive(name: &str, value: f64) -> Checked {
    finite(name, value).and(require(value > 0.0, name, "above zero", value))
}

pub(super) fn not_negative(name: &str, value: f64) -> Checked {
    finite(name, value).and(require(value >= 0.0, name, "zero or more", value))
}

fn shape(name: &str, value: f64) -> Checked {
    positive(name, value)?;
    require((SHAPES.0..=SHAPES.1).contains(&value), name, "from 1e-9 to 1e18", value)
}

fn ordered(points: &[(&str, f64)]) -> Checked {
    points.iter().try_for_each(|&(name, value)| finite(name, value))?;
    let ends = [points[0], points[points.len() - 1]];
    for pair in [&ends[..]].into_iter().chain(points.windows(2)) {
        let ((first, a), (second, b)) = (pair[0], pair[1]);
        if a > b {
            return Err(format!("`{first}` ({a:?}) must be at most `{second}` ({b:?})"));
        }
    }
    Ok(())
}
