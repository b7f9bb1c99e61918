//! Laws whose inverse CDF is a formula of the runtime's column kernels.
//!
//! Truncation squeezes the uniform into the probabilities between the bounds. That loses digits as
//! the range narrows, so a law that keeps little of its mass is left to a table.

use std::f64::consts::FRAC_PI_2;

use gcl_runtime::Width;
use gcl_runtime::math::Unary::{self, Exp, Expm1, Ln, Log1p, Sin};
use gcl_runtime::normal::Normal;

use super::normal;
use super::quantile::{Truncated, share};
use super::smooth::{Smooth, log_ratio};

/// The least probability between the bounds. It costs the uniform 6 of its bits.
const LEAST_MASS: f64 = 1.0 / 64.0;

/// A formula, as the passes that it makes over a column.
#[derive(Debug)]
pub struct Closed(Vec<Pass>);

#[derive(Clone, Copy, Debug)]
enum Pass {
    /// `x * .0 + .1`.
    Affine(f64, f64),
    /// The same, for a probability that must stay strictly inside (0, 1).
    Squeeze(f64, f64),
    Kernel(Unary),
    NormalQuantile(Normal),
    Square,
}

use Pass::{Affine, Kernel, NormalQuantile, Square, Squeeze};

const NEGATE: Pass = Affine(-1.0, 0.0);

impl Closed {
    /// The formula for `law` from `min` to `max`, or `None` if it has none that is accurate there.
    pub fn new(law: Smooth, (min, max): (f64, f64)) -> Truncated<Self> {
        let quantile = |mean, sd, min: f64, max: f64| {
            NormalQuantile(Normal { mean, sd, min: min.max(f64::MIN), max: max.min(f64::MAX) })
        };
        let (below, above, mut passes) = match law {
            Smooth::Normal { mean, sd } => (
                normal::cdf((min - mean) / sd),
                normal::cdf((mean - max) / sd),
                vec![quantile(mean, sd, min, max)],
            ),
            Smooth::LogNormal { median, sigma } => (
                normal::cdf(log_ratio(min, median, min - median) / sigma),
                normal::cdf(-log_ratio(max, median, max - median) / sigma),
                vec![quantile(0.0, sigma, f64::MIN, f64::MAX), Kernel(Exp), Affine(median, 0.0)],
            ),
            Smooth::Gumbel { location, scale } => (
                libm::exp(-libm::exp((location - min) / scale)),
                -libm::expm1(-libm::exp((location - max) / scale)),
                vec![Kernel(Ln), NEGATE, Kernel(Ln), Affine(-scale, location)],
            ),
            Smooth::Gamma { shape: 1.0, power, scale, location } => {
                let hazard = |x: f64| libm::pow((x - location) / scale, power);
                let mut passes = vec![NEGATE, Kernel(Log1p)];
                if power == 1.0 {
                    passes.push(Affine(-scale, location));
                } else {
                    passes.extend([NEGATE, Kernel(Ln), Affine(1.0 / power, 0.0), Kernel(Exp)]);
                    passes.push(Affine(scale, location));
                }
                (-libm::expm1(-hazard(min)), libm::exp(-hazard(max)), passes)
            }
            Smooth::Beta { alpha: 0.5, beta: 0.5, min: start, max: end }
                if (end - start).is_finite() =>
            {
                let mass = |part| libm::asin(share(part, (start, end)).sqrt()) / FRAC_PI_2;
                let angle = Affine(FRAC_PI_2, 0.0);
                let passes = vec![angle, Kernel(Sin), Square, Affine(end - start, start)];
                (mass((start, min)), mass((max, end)), passes)
            }
            Smooth::Gamma { .. } | Smooth::Beta { .. } | Smooth::Student { .. } => return None,
        };
        let removed = below + above;
        if removed > 0.0 {
            passes.insert(0, Squeeze(1.0 - removed, below));
        }
        (1.0 - removed >= LEAST_MASS).then_some((Self(passes), removed))
    }

    /// The log-uniform law from `start` to `end`, which truncation leaves log-uniform.
    pub fn log_uniform(start: f64, end: f64, (min, max): (f64, f64)) -> (Self, f64) {
        let length = |from: f64, to: f64| log_ratio(to, from, to - from);
        let kept = length(min, max);
        let passes = if kept < 700.0 {
            vec![Affine(kept, 0.0), Kernel(Expm1), Affine(min, min)]
        } else {
            vec![Affine(kept, libm::log(min)), Kernel(Exp)]
        };
        (Self(passes), (length(start, min) + length(max, end)) / length(start, end))
    }

    /// Whether the last pass already clamps to the bounds.
    pub fn clamps(&self) -> bool {
        matches!(self.0.last(), Some(NormalQuantile(_)))
    }

    #[inline(always)]
    pub fn apply(&self, width: Width, values: &mut [f64]) {
        for &pass in &self.0 {
            match pass {
                Affine(a, b) => values.iter_mut().for_each(|x| *x = *x * a + b),
                Squeeze(a, b) => {
                    values.iter_mut().for_each(|p| *p = normal::inside_unit(*p * a + b));
                }
                Kernel(function) => function.apply_in_place(width, values),
                NormalQuantile(law) => law.quantile_in_place(width, values),
                Square => values.iter_mut().for_each(|x| *x *= *x),
            }
        }
    }
}
