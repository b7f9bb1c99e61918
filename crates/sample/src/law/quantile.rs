//! Chooses how a law is inverted within its bounds.

use std::sync::Arc;

use gcl_runtime::math::Unary;
use gcl_runtime::notation::{Notation, decibels};
use gcl_runtime::{Width, random};

use super::closed::Closed;
use super::discrete::{self, Steps, whole_part};
use super::gev::Gev;
use super::smooth::{Smooth, Tabled};
use super::trapezoid::Trapezoid;
use super::{Bounds, Law, arguments, poisson};

/// The inverse CDF of a checked, truncated law. Clones share their tables.
#[derive(Clone, Debug)]
pub struct Quantile {
    form: Arc<Form>,
    removed: f64,
}

#[derive(Debug)]
pub(super) enum Form {
    Constant(u64),
    Uniform {
        min: f64,
        max: f64,
    },
    UniformInt {
        min: i64,
        max: i64,
    },
    /// A curve, and the range that rounding must not take it out of.
    Curve {
        curve: Curve,
        min: f64,
        max: f64,
    },
    Steps(Steps),
    /// Words that are all equally likely.
    Even(Vec<u64>),
    Poisson(poisson::Wide),
}

#[derive(Debug)]
pub(super) enum Curve {
    Closed(Closed),
    Trapezoid(Trapezoid),
    Tabled(Tabled),
    /// The draws of the law's Gumbel variable, and the law.
    Gev(Quantile, Gev),
    /// The draws of a level.
    Decibels(Quantile),
}

/// A form with the probability that the bounds removed, or `None` if they left none.
pub(super) type Truncated<T = Form> = Option<(T, f64)>;

impl Quantile {
    /// Prepares `law` within `bounds`, or says which argument is wrong.
    pub fn new(law: &Law, bounds: Bounds) -> Result<Self, String> {
        arguments::check(law)?;
        let (form, removed) = truncate(law, bounds)?.ok_or_else(|| bounds.no_mass())?;
        Ok(Self { form: Arc::new(form), removed: removed.clamp(0.0, 1.0) })
    }

    /// Turns the bits of uniforms strictly inside (0, 1) into the words of draws.
    pub fn apply(&self, width: Width, column: &mut [u64]) {
        match *self.form {
            Form::Constant(word) => column.fill(word),
            Form::Uniform { min, max } => {
                random::uniform_in_place(width, min, max, bytemuck::cast_slice_mut(column));
            }
            Form::UniformInt { min, max } => {
                let size = u128::from(max.abs_diff(min)) + 1;
                for word in column {
                    let fraction = (f64::from_bits(*word) * (1u128 << 64) as f64) as u64;
                    *word = (min as u64).wrapping_add(((u128::from(fraction) * size) >> 64) as u64);
                }
            }
            Form::Curve { ref curve, min, max } => width.run(
                #[inline(always)]
                || {
                    let values: &mut [f64] = bytemuck::cast_slice_mut(column);
                    match curve {
                        Curve::Closed(closed) => closed.apply(width, values),
                        Curve::Trapezoid(trapezoid) => trapezoid.apply(values),
                        Curve::Tabled(tabled) => tabled.apply(width, values),
                        Curve::Gev(reduced, law) => {
                            reduced.apply(width, bytemuck::cast_slice_mut(values));
                            law.apply(width, values);
                        }
                        Curve::Decibels(level) => {
                            level.apply(width, bytemuck::cast_slice_mut(values));
                            values.iter_mut().for_each(|x| *x *= std::f64::consts::LN_10 / 10.0);
                            Unary::Exp.apply_in_place(width, values);
                        }
                    }
                    if !matches!(curve, Curve::Closed(closed) if closed.clamps()) {
                        values.iter_mut().for_each(|x| *x = x.clamp(min, max));
                    }
                },
            ),
            Form::Steps(ref steps) => steps.apply(width, column),
            Form::Even(ref words) => width.run(
                #[inline(always)]
                || {
                    let last = (words.len() - 1) as f64;
                    for word in column.iter_mut() {
                        *word = whole_part((f64::from_bits(*word) * words.len() as f64).min(last));
                    }
                    column.iter_mut().for_each(|word| *word = words[*word as usize]);
                },
            ),
            Form::Poisson(ref wide) => wide.apply(width, column),
        }
    }

    /// The probability that the law has outside the bounds.
    pub fn removed(&self) -> f64 {
        self.removed
    }

    /// Whether every draw is the same.
    pub fn is_constant(&self) -> bool {
        matches!(*self.form, Form::Constant(_))
    }

    /// The range, if draws are uniform floats.
    pub fn uniform(&self) -> Option<(f64, f64)> {
        if let Form::Uniform { min, max } = *self.form { Some((min, max)) } else { None }
    }

    /// The probability of the first word and the two words, if every draw is one of two.
    pub fn either(&self) -> Option<(f64, [u64; 2])> {
        if let Form::Steps(steps) = &*self.form { steps.either() } else { None }
    }

    /// The range, if draws are uniform integers. [`Self::apply`] has only the bits of one float to
    /// choose among them, so a very wide range is better drawn from random words.
    pub fn uniform_int(&self) -> Option<(i64, i64)> {
        if let Form::UniformInt { min, max } = *self.form { Some((min, max)) } else { None }
    }
}

fn truncate(law: &Law, bounds: Bounds) -> Result<Truncated, String> {
    let smooth = match *law {
        Law::Constant { word } => return discrete::weighted(&[word], &[1.0], bounds),
        Law::Decibels { ref level } => {
            return of_level(level, law.float_support(f64::INFINITY), bounds);
        }
        Law::Bernoulli { p } => {
            return bounds.ints().and_then(|_| discrete::weighted(&[0, 1], &[1.0 - p, p], bounds));
        }
        Law::Discrete { ref words, ref weights } => {
            return discrete::weighted(words, weights, bounds);
        }
        Law::Empirical { ref values } => return discrete::empirical(values, bounds),
        Law::Joint { ref words, .. } => return discrete::joint(words, bounds),
        Law::UniformInt { min, max } => return Ok(discrete::uniform(min, max, bounds.ints()?)),
        Law::Poisson { mean } => return Ok(poisson::truncate(mean, bounds.ints()?)),
        Law::Uniform { min, max } => return within((min, max), bounds, |to| uniform(min, max, to)),
        Law::LogUniform { min, max } => {
            return within((min, max), bounds, |to| {
                curve(Some(Closed::log_uniform(min, max, to)), Curve::Closed, to)
            });
        }
        Law::Triangular { min, mode, max } => return trapezoid([min, mode, mode, max], bounds),
        Law::Trapezoid { min, low, high, max } => return trapezoid([min, low, high, max], bounds),
        Law::Normal { mean, sd } => Smooth::Normal { mean, sd },
        Law::LogNormal { mean, sd } => {
            let ratio = sd / mean;
            let sigma = if ratio < 1e-9 { ratio } else { libm::log1p(ratio * ratio).sqrt() };
            Smooth::LogNormal { median: mean / libm::hypot(1.0, ratio), sigma }
        }
        Law::LogNormalMedian { median, sigma } => Smooth::LogNormal { median, sigma },
        Law::Gumbel { location, scale } => Smooth::Gumbel { location, scale },
        Law::Gev { location, scale, shape } => match (Gev { location, scale, shape }) {
            law if law.is_gumbel() => Smooth::Gumbel { location, scale },
            law => return extreme_value(law, bounds),
        },
        Law::StudentT { location, scale, dof } => Smooth::Student { location, scale, dof },
        Law::Weibull { shape, scale, location } => {
            Smooth::Gamma { shape: 1.0, power: shape, scale, location }
        }
        Law::Exponential { mean } => {
            Smooth::Gamma { shape: 1.0, power: 1.0, scale: mean, location: 0.0 }
        }
        Law::Gamma { shape, scale } => Smooth::Gamma { shape, power: 1.0, scale, location: 0.0 },
        Law::Arcsine { min, max } => Smooth::Beta { alpha: 0.5, beta: 0.5, min, max },
        Law::Beta { alpha, beta, min, max } => Smooth::Beta { alpha, beta, min, max },
        Law::Pert { min, mode, max } => {
            let peak = if min < max { share((min, mode), (min, max)) } else { 0.5 };
            Smooth::Beta { alpha: 1.0 + 4.0 * peak, beta: 5.0 - 4.0 * peak, min, max }
        }
    };
    within(smooth.support(), bounds, |to| {
        curve(Closed::new(smooth, to), Curve::Closed, to)
            .or_else(|| curve(Tabled::new(smooth, to), Curve::Tabled, to))
    })
}

impl Law {
    /// The range of its floats, which may be too wide but never too narrow. An open tail is cut at
    /// `reach` times its scale where that is known to be safe.
    pub fn float_support(&self, reach: f64) -> (f64, f64) {
        const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
        let around = |centre: f64, scale: f64| match scale {
            0.0 => (centre, centre),
            _ => (centre - reach * scale, centre + reach * scale),
        };
        let hull = |(low, high): (f64, f64), x: f64| (low.min(x), high.max(x));
        let empty = (OPEN.1, OPEN.0);
        match *self {
            Law::Uniform { min, max }
            | Law::LogUniform { min, max }
            | Law::Arcsine { min, max }
            | Law::Triangular { min, max, .. }
            | Law::Pert { min, max, .. }
            | Law::Trapezoid { min, max, .. }
            | Law::Beta { min, max, .. } => (min, max),
            Law::Decibels { ref level } => {
                let (low, high) = level.float_support(reach);
                let value = |level| Notation::Level.to_si(level, 1.0);
                (
                    if low > -3000.0 { value(low) } else { 0.0 },
                    if high < 3000.0 { value(high) } else { OPEN.1 },
                )
            }
            Law::Normal { mean, sd } => around(mean, sd),
            Law::Gumbel { location, scale } => around(location, scale),
            Law::Gev { location, scale, shape } => Gev { location, scale, shape }.support(),
            Law::Exponential { mean } => (0.0, reach * mean),
            Law::LogNormal { .. } | Law::LogNormalMedian { .. } | Law::Gamma { .. } => {
                (0.0, OPEN.1)
            }
            Law::Weibull { location, .. } => (location, OPEN.1),
            Law::Constant { word } => hull(empty, f64::from_bits(word)),
            Law::Discrete { ref words, .. } | Law::Joint { ref words, .. } => {
                words.iter().map(|it| f64::from_bits(*it)).fold(empty, hull)
            }
            Law::Empirical { ref values } => values.iter().copied().fold(empty, hull),
            Law::StudentT { .. }
            | Law::UniformInt { .. }
            | Law::Bernoulli { .. }
            | Law::Poisson { .. } => OPEN,
        }
    }

    /// Likewise, the range of its integers.
    pub fn int_support(&self) -> (i64, i64) {
        match *self {
            Law::UniformInt { min, max } => (min, max),
            Law::Constant { word } => (word as i64, word as i64),
            Law::Bernoulli { .. } => (0, 1),
            Law::Poisson { .. } => (0, i64::MAX),
            Law::Discrete { ref words, .. } | Law::Joint { ref words, .. } => {
                words.iter().fold((i64::MAX, i64::MIN), |ends, word| {
                    (ends.0.min(*word as i64), ends.1.max(*word as i64))
                })
            }
            _ => (i64::MIN, i64::MAX),
        }
    }
}

fn of_level(level: &Law, support: (f64, f64), bounds: Bounds) -> Result<Truncated, String> {
    let (low, high) = bounds.floats()?;
    let [min, max] =
        [low, high].map(|end| if end > 0.0 { decibels(end) } else { f64::NEG_INFINITY });
    let max = if high.is_finite() { max } else { high };
    if support.0 == support.1 || low == high || high <= 0.0 {
        return within(support, bounds, |_| None);
    }
    let truncated = truncate(level, Bounds::Float { min, max })?;
    within(support, bounds, |to| {
        let (form, removed) = truncated?;
        let level = Quantile { form: Arc::new(form), removed };
        curve(Some((level, removed)), Curve::Decibels, to)
    })
}

fn extreme_value(law: Gev, bounds: Bounds) -> Result<Truncated, String> {
    within(law.support(), bounds, |to| {
        let (min, max) = law.reduced(to);
        let standard = Law::Gumbel { location: 0.0, scale: 1.0 };
        let reduced = Quantile::new(&standard, Bounds::Float { min, max }).ok()?;
        let removed = reduced.removed;
        curve(Some((reduced, removed)), |reduced| Curve::Gev(reduced, law), to)
    })
}

/// Cuts a float law's support to the bounds, and calls `build` if a range remains.
fn within(
    support: (f64, f64),
    bounds: Bounds,
    build: impl FnOnce((f64, f64)) -> Truncated,
) -> Result<Truncated, String> {
    let (low, high) = bounds.floats()?;
    let (min, max) = (support.0.max(low), support.1.min(high));
    Ok(if min < max {
        build((min, max))
    } else if min == max && min.is_finite() && (support.0 == support.1 || low == high) {
        let removed = if support.0 == support.1 { 0.0 } else { 1.0 };
        Some((Form::Constant(min.to_bits()), removed))
    } else {
        None
    })
}

fn curve<T>(built: Truncated<T>, wrap: impl Fn(T) -> Curve, (min, max): (f64, f64)) -> Truncated {
    let (min, max) = (min.max(f64::MIN), max.min(f64::MAX));
    built.map(|(built, removed)| (Form::Curve { curve: wrap(built), min, max }, removed))
}

fn uniform(min: f64, max: f64, to: (f64, f64)) -> Truncated {
    let removed = share((min, to.0), (min, max)) + share((to.1, max), (min, max));
    Some((Form::Uniform { min: to.0, max: to.1 }, removed))
}

fn trapezoid(corners: [f64; 4], bounds: Bounds) -> Result<Truncated, String> {
    within((corners[0], corners[3]), bounds, |to| {
        curve(Trapezoid::new(corners, to), Curve::Trapezoid, to)
    })
}

/// The length of `part` over that of `whole`, which may be more than a float holds.
pub(crate) fn share(part: (f64, f64), whole: (f64, f64)) -> f64 {
    let factor = if (whole.1 - whole.0).is_finite() { 1.0 } else { 0.5 };
    (factor * part.1 - factor * part.0) / (factor * whole.1 - factor * whole.0)
}
