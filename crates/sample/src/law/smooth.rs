//! Laws with a smooth density, drawn through a table.
//!
//! Each is written in a variable `y` that makes its log density concave and its tails no heavier
//! than exponential: the logarithm for a gamma law, the logit for a beta law, and so on. Both `y`
//! and the log density are measured from an anchor, the likeliest point within the bounds, so that
//! neither a far tail nor a narrow range loses digits.

use gcl_runtime::Width;
use gcl_runtime::math::Unary;
use libm::{asinh, exp, hypot, log, log1p};

use super::quantile::Truncated;
use super::table::{self, Table};

#[derive(Clone, Copy, Debug)]
pub enum Smooth {
    Normal {
        mean: f64,
        sd: f64,
    },
    LogNormal {
        median: f64,
        sigma: f64,
    },
    Gumbel {
        location: f64,
        scale: f64,
    },
    /// `((x - location) / scale)^power` has the gamma law of `shape`. Weibull's has shape 1.
    Gamma {
        shape: f64,
        power: f64,
        scale: f64,
        location: f64,
    },
    Beta {
        alpha: f64,
        beta: f64,
        min: f64,
        max: f64,
    },
    Student {
        location: f64,
        scale: f64,
        dof: f64,
    },
}

#[derive(Debug)]
pub struct Tabled {
    table: Table,
    map: Map,
}

/// A log density that is zero at `y = 0`, where it has the given slope.
#[derive(Clone, Copy)]
enum Density {
    Normal {
        slope: f64,
    },
    /// The gamma variable is `w e^(sign y)`.
    Gamma {
        slope: f64,
        w: f64,
        sign: f64,
    },
    /// The beta variable has the odds `e^y p / q`, and its shapes add up to `n`.
    Beta {
        slope: f64,
        n: f64,
        p: f64,
        q: f64,
    },
}

/// The way from `y` to a draw. At `y = 0` it gives the anchor `x`.
#[derive(Clone, Copy, Debug)]
enum Map {
    /// `x + slope y (1 + bend y)`.
    Quadratic { x: f64, slope: f64, bend: f64 },
    /// `origin + size e^(rate y)`.
    Exp { x: f64, origin: f64, size: f64, rate: f64 },
    /// The anchor lies twice `below` above `min`, and twice `above` below `max`.
    Logistic { x: f64, min: f64, max: f64, below: f64, above: f64 },
    /// `origin + size sinh(asinh z + y / 2)`.
    Sinh { x: f64, origin: f64, size: f64, z: f64 },
}

impl Tabled {
    pub fn new(law: Smooth, (min, max): (f64, f64)) -> Truncated<Self> {
        let support = law.support();
        let range = |map: Map| {
            let low = if min == support.0 { f64::NEG_INFINITY } else { map.invert(min) };
            (low, if max == support.1 { f64::INFINITY } else { map.invert(max) })
        };
        let (mut density, mut map) = law.anchor(None);
        let (low, high) = range(map);
        let removed = table::outside(&|y| density.log(y), f64::NEG_INFINITY, (low, high));
        if low > 0.0 || high < 0.0 {
            (density, map) = law.anchor(Some(if low > 0.0 { min } else { max }));
        }
        let (low, high) = range(map);
        if !(low <= 0.0 && high >= 0.0 && density.log(0.0) == 0.0) {
            return None;
        }
        if high - low < 1e-290 && density.log(low).min(density.log(high)) > -1e-12 {
            // So short a range underflows in `y`, and the density is flat across it.
            let map = Map::Quadratic { x: min, slope: max - min, bend: 0.0 };
            return Some((Self { table: Table::new(&|_| 0.0, (0.0, 1.0))?, map }, removed));
        }
        let table = Table::new(&|y| density.log(y), (low, high))?;
        Some((Self { map: map.within(table.reach), table }, removed))
    }

    #[inline(always)]
    pub fn apply(&self, width: Width, values: &mut [f64]) {
        self.table.apply(width, values);
        self.map.apply(width, values);
    }
}

impl Smooth {
    /// The range of the draws, which is one point for a law without spread.
    pub fn support(self) -> (f64, f64) {
        match self {
            Self::Normal { mean: x, sd: 0.0 }
            | Self::LogNormal { median: x, sigma: 0.0 }
            | Self::Gumbel { location: x, scale: 0.0 }
            | Self::Gamma { location: x, scale: 0.0, .. }
            | Self::Student { location: x, scale: 0.0, .. } => (x, x),
            Self::Normal { .. } | Self::Gumbel { .. } | Self::Student { .. } => {
                (f64::NEG_INFINITY, f64::INFINITY)
            }
            Self::LogNormal { .. } => (0.0, f64::INFINITY),
            Self::Gamma { location, .. } => (location, f64::INFINITY),
            Self::Beta { min, max, .. } => (min, max),
        }
    }

    /// The law as seen from a point, or from the peak of its density in `y`.
    fn anchor(self, at: Option<f64>) -> (Density, Map) {
        match self {
            Self::Normal { mean, sd } => {
                let x = at.unwrap_or(mean);
                let map = Map::Quadratic { x, slope: sd, bend: 0.0 };
                (Density::Normal { slope: (mean - x) / sd }, map)
            }
            Self::LogNormal { median, sigma } => {
                let x = at.unwrap_or(median);
                let slope = -log_ratio(x, median, x - median) / sigma;
                (Density::Normal { slope }, Map::Exp { x, origin: 0.0, size: x, rate: sigma })
            }
            Self::Gumbel { location, scale } => {
                let x = at.unwrap_or(location);
                let w = exp((location - x) / scale);
                let map = Map::Quadratic { x, slope: scale, bend: 0.0 };
                (Density::Gamma { slope: w - 1.0, w, sign: -1.0 }, map)
            }
            Self::Gamma { shape, power, scale, location } => {
                let size = at.map_or(shape * scale, |x| x - location);
                let w = at.map_or(shape, |_| libm::pow(size / scale, power));
                let x = at.unwrap_or(location + size);
                let map = Map::Exp { x, origin: location, size, rate: 1.0 / power };
                (Density::Gamma { slope: shape - w, w, sign: 1.0 }, map)
            }
            Self::Beta { alpha, beta, min, max } => {
                let (n, half) = (alpha + beta, 0.5 * max - 0.5 * min);
                let (below, above) = match at {
                    Some(x) => (0.5 * x - 0.5 * min, 0.5 * max - 0.5 * x),
                    None => (alpha / n * half, beta / n * half),
                };
                let peak = if below < above { min + 2.0 * below } else { max - above - above };
                let (p, q) = (below / half, above / half);
                let slope = at.map_or(0.0, |_| alpha * q - beta * p);
                let map = Map::Logistic { x: at.unwrap_or(peak), min, max, below, above };
                (Density::Beta { slope, n, p, q }, map)
            }
            Self::Student { location, scale, dof } => {
                let (x, size) = (at.unwrap_or(location), scale * dof.sqrt());
                let z = (x - location) / size;
                let [p, q] = [-2.0, 2.0].map(|factor| 1.0 / (1.0 + exp(factor * asinh(z))));
                let slope = -0.5 * dof * (z / hypot(1.0, z));
                (Density::Beta { slope, n: dof, p, q }, Map::Sinh { x, origin: location, size, z })
            }
        }
    }
}

impl Density {
    fn log(self, y: f64) -> f64 {
        match self {
            Self::Normal { slope } => y * (slope - 0.5 * y),
            Self::Gamma { slope, w, sign } => slope * y - w * exp_excess(sign * y),
            Self::Beta { slope, n, p, q } => {
                // ln(q e^(-p y) + p e^(q y)), whose terms of first order cancel.
                let bend = if q * y > 30.0 {
                    q * y + log(p + q * exp(-y))
                } else if p * y < -30.0 {
                    -p * y + log(q + p * exp(y))
                } else {
                    log1p(q * exp_excess(-p * y) + p * exp_excess(q * y))
                };
                slope * y - n * bend
            }
        }
    }
}

impl Map {
    /// The `y` of a point inside the support.
    fn invert(self, to: f64) -> f64 {
        match self {
            Self::Quadratic { x, slope, .. } => (to - x) / slope,
            Self::Exp { x, origin, size, rate } => log_ratio(to - origin, size, to - x) / rate,
            Self::Logistic { x, min, max, below, above } => {
                let step = 0.5 * to - 0.5 * x;
                log_ratio(0.5 * to - 0.5 * min, below, step)
                    - log_ratio(0.5 * max - 0.5 * to, above, -step)
            }
            Self::Sinh { x, origin, size, z } => {
                let (other, step) = ((to - origin) / size, (to - x) / size);
                if step.abs() < 0.5 * z.abs() {
                    let ratio = other / z;
                    2.0 * asinh(step * (1.0 + ratio) / (ratio * hypot(1.0, z) + hypot(1.0, other)))
                } else {
                    2.0 * (asinh(other) - asinh(z))
                }
            }
        }
    }

    /// The most accurate form for `y` up to `reach` in magnitude. Close to the anchor that is the
    /// series, since the full formula rounds at the size of the way from its origin.
    fn within(self, reach: f64) -> Self {
        let (x, slope, bend, rate) = match self {
            Self::Quadratic { .. } => return self,
            Self::Exp { x, size, rate, .. } => (x, size * rate, 0.5 * rate, rate),
            Self::Logistic { x, below, above, .. } => {
                let half = below + above;
                (x, below * (above / half) * 2.0, 0.5 * (above - below) / half, 1.0)
            }
            Self::Sinh { x, size, z, .. } => {
                (x, 0.5 * size * hypot(1.0, z), 0.25 * z / hypot(1.0, z), 1.0)
            }
        };
        if reach * rate < 1e-5 { Self::Quadratic { x, slope, bend } } else { self }
    }

    #[inline(always)]
    fn apply(self, width: Width, values: &mut [f64]) {
        match self {
            Self::Quadratic { x, slope, bend } => {
                values.iter_mut().for_each(|y| *y = x + slope * (*y * (1.0 + bend * *y)));
            }
            Self::Exp { origin, size, rate, .. } => {
                values.iter_mut().for_each(|y| *y *= rate);
                Unary::Exp.apply_in_place(width, values);
                values.iter_mut().for_each(|y| *y = origin + size * *y);
            }
            Self::Logistic { min, max, below, above, .. } => {
                let (shift, half) = (log_ratio(below, above, below - above), below + above);
                let mut odds = [0.0; 64];
                for values in values.chunks_mut(odds.len()) {
                    let odds = &mut odds[..values.len()];
                    odds.iter_mut().zip(&*values).for_each(|(odds, y)| *odds = -(y + shift).abs());
                    Unary::Exp.apply_in_place(width, odds);
                    for (y, odds) in values.iter_mut().zip(&*odds) {
                        let from_end = half * (2.0 * odds / (1.0 + odds));
                        *y = if *y + shift < 0.0 { min + from_end } else { max - from_end };
                    }
                }
            }
            Self::Sinh { origin, size, z, .. } => {
                let shift = asinh(z);
                values.iter_mut().for_each(|y| *y = shift + 0.5 * *y);
                Unary::Sinh.apply_in_place(width, values);
                values.iter_mut().for_each(|y| *y = origin + size * *y);
            }
        }
    }
}

/// `ln(a / b)`, given also `a - b`, without cancellation or overflow.
pub fn log_ratio(a: f64, b: f64, difference: f64) -> f64 {
    if difference.abs() < 0.5 * b {
        log1p(difference / b)
    } else if (a / b).is_normal() {
        log(a / b)
    } else {
        log(a) - log(b)
    }
}

/// `e^x - 1 - x`, with relative accuracy near zero.
pub fn exp_excess(x: f64) -> f64 {
    const SERIES: [f64; 7] =
        [1.0 / 40320.0, 1.0 / 5040.0, 1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5];
    if x.abs() < 0.05 {
        x * x * SERIES.iter().fold(0.0, |sum, term| sum * x + term)
    } else {
        exp(x) - 1.0 - x
    }
}
