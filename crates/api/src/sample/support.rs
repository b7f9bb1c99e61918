//! The range that every draw of an input lies in. The compiler drops checks on the strength of it,
//! so it may be too wide but never too narrow.

use gcl_mir::Ty;
use gcl_mir::interval::Interval;
use gcl_sample::law::{Bounds, Law};

use gcl_check::graph::DeclId;
use gcl_sample::Kind;
use rustc_hash::FxHashMap;

use super::inputs::{Draw, Inputs, Varied};
use crate::{Error, Model};

/// More scales than any uniform inside (0, 1) can take a normal, Gumbel or exponential draw away.
const REACH: f64 = 50.0;

/// `None` for a Bool, of which there is nothing to promise.
pub(super) fn support(draw: &Draw, ty: Ty) -> Option<Interval> {
    // Bounds far out in a tail take the draws with them.
    within(draw, ty, if draw.removed < 0.9 { REACH } else { f64::INFINITY })
}

/// For each word of a param that has a law, all that it can draw; `None` if that has no bound.
pub(crate) fn drawn_ranges(
    model: &Model,
) -> Result<FxHashMap<(DeclId, u32), Option<Interval>>, Error> {
    let mut ranges = FxHashMap::default();
    if model.graph().variations.is_empty() {
        return Ok(ranges);
    }
    for Varied { param, draws, .. } in Inputs::new(model, &[])?.varied {
        for draw in draws {
            let ty = if draw.leaf.kind == Kind::Float { Ty::F64 } else { Ty::I64 };
            let is_bounded = |range: &Interval| match *range {
                Interval::Float(x) => x.low > f64::MIN && x.high < f64::MAX,
                Interval::Int(n) => n.high < i64::MAX,
            };
            ranges.insert((param, draw.word), within(&draw, ty, f64::INFINITY).filter(is_bounded));
        }
    }
    Ok(ranges)
}

fn within(draw: &Draw, ty: Ty, reach: f64) -> Option<Interval> {
    match ty {
        Ty::F64 => {
            let (mut low, mut high) = floats(draw, reach);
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

fn floats(draw: &Draw, reach: f64) -> (f64, f64) {
    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
    let around = |centre: f64, scale: f64| match scale {
        0.0 => (centre, centre),
        _ => (centre - reach * scale, centre + reach * scale),
    };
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
