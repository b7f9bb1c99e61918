//! The range that every draw of an input lies in. The compiler drops checks on the strength of it,
//! so it may be too wide but never too narrow.

use gcl_mir::Ty;
use gcl_mir::interval::Interval;
use gcl_sample::law::{Bounds, Law};

use super::inputs::Draw;

/// More scales than any uniform inside (0, 1) can take a normal, Gumbel or exponential draw away.
const REACH: f64 = 50.0;

/// `None` for a Bool, of which there is nothing to promise.
pub(super) fn support(draw: &Draw, ty: Ty) -> Option<Interval> {
    match ty {
        Ty::F64 => {
            let (mut low, mut high) = floats(draw);
            if let Bounds::Float { min, max } = draw.bounds {
                (low, high) = (low.max(min), high.min(max));
            }
            (low <= high).then(|| Interval::floats(low, high))
        }
        Ty::I64 => {
            let (mut low, mut high) = ints(&draw.law);
            if let Bounds::Int { min, max } = draw.bounds {
                (low, high) = (low.max(min), high.min(max));
            }
            (low <= high).then(|| Interval::ints(low, high))
        }
        Ty::Bool => None,
    }
}

fn floats(draw: &Draw) -> (f64, f64) {
    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
    // Bounds far out in a tail take the draws with them.
    let reach = if draw.removed < 0.9 { REACH } else { f64::INFINITY };
    let around = |centre: f64, scale: f64| (centre - reach * scale, centre + reach * scale);
    let hull = |(low, high): (f64, f64), x: f64| (low.min(x), high.max(x));
    let empty = (OPEN.1, OPEN.0);
    match draw.law {
        Law::Uniform { min, max }
        | Law::LogUniform { min, max }
        | Law::Arcsine { min, max }
        | Law::Triangular { min, max, .. }
        | Law::Pert { min, max, .. }
        | Law::Trapezoid { min, max, .. }
        | Law::Beta { min, max, .. } => (min, max),
        Law::Normal { mean, sd } => around(mean, sd),
        Law::Gumbel { location, scale } => around(location, scale),
        Law::Exponential { mean } => (0.0, reach * mean),
        Law::LogNormal { .. } | Law::LogNormalMedian { .. } | Law::Gamma { .. } => (0.0, OPEN.1),
        Law::Weibull { location, .. } => (location, OPEN.1),
        Law::Constant { word } => hull(empty, f64::from_bits(word)),
        Law::Discrete { ref words, .. } => {
            words.iter().map(|it| f64::from_bits(*it)).fold(empty, hull)
        }
        Law::Empirical { ref values } => values.iter().copied().fold(empty, hull),
        Law::StudentT { .. }
        | Law::UniformInt { .. }
        | Law::Bernoulli { .. }
        | Law::Poisson { .. } => OPEN,
    }
}

fn ints(law: &Law) -> (i64, i64) {
    match *law {
        Law::UniformInt { min, max } => (min, max),
        Law::Constant { word } => (word as i64, word as i64),
        Law::Bernoulli { .. } => (0, 1),
        Law::Poisson { .. } => (0, i64::MAX),
        Law::Discrete { ref words, .. } => words.iter().fold((i64::MAX, i64::MIN), |ends, word| {
            (ends.0.min(*word as i64), ends.1.max(*word as i64))
        }),
        _ => (i64::MIN, i64::MAX),
    }
}
