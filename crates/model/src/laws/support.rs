//! The range that every draw of an input lies in. The compiler drops checks on the strength of it,
//! so it may be too wide but never too narrow.

use gcl_mir::Ty;
use gcl_mir::interval::Interval;
use gcl_sample::law::Bounds;

use gcl_graph::DeclId;
use rustc_hash::FxHashMap;

use super::{Draw, Draws, Varied};
use crate::{Error, Model};

/// More scales than any uniform inside (0, 1) can take a normal, Gumbel or exponential draw away.
const REACH: f64 = 50.0;

/// `None` for a Bool, of which there is nothing to promise.
pub fn support(draw: &Draw, ty: Ty) -> Option<Interval> {
    // Bounds far out in a tail take the draws with them.
    within(draw, ty, if draw.removed < 0.9 { REACH } else { f64::INFINITY })
}

/// For each word of a param that has a law, all that it can draw; `None` if that has no bound.
/// The laws' `warnings` are stored.
pub fn drawn_ranges(
    model: &Model,
    warnings: &mut Vec<crate::Diagnostic>,
) -> Result<FxHashMap<(DeclId, u32), Option<Interval>>, Error> {
    let mut ranges = FxHashMap::default();
    if model.graph().variations.is_empty() {
        return Ok(ranges);
    }
    let draws = Draws::new(model, &[])?;
    *warnings = draws.warnings;
    for Varied { param, draws, .. } in draws.varied {
        for draw in draws {
            let ty = if draw.leaf.kind == crate::LeafKind::Quantity { Ty::F64 } else { Ty::I64 };
            let is_bounded = |range: &Interval| match *range {
                Interval::Float(x) => x.low > f64::MIN && x.high < f64::MAX,
                Interval::Int(n) => n.high < i64::MAX,
            };
            ranges.insert(
                (param, draw.leaf.place.word),
                within(&draw, ty, f64::INFINITY).filter(is_bounded),
            );
        }
    }
    Ok(ranges)
}

fn within(draw: &Draw, ty: Ty, reach: f64) -> Option<Interval> {
    match ty {
        Ty::F64 => {
            let (mut low, mut high) = draw.law.float_support(reach);
            if let Bounds::Float { min, max } = draw.bounds {
                (low, high) = (low.max(min), high.min(max));
            }
            (low <= high).then(|| Interval::floats(low, high))
        }
        Ty::I64 => {
            let (mut low, mut high) = draw.law.int_support();
            if let Bounds::Int { min, max } = draw.bounds {
                (low, high) = (low.max(min), high.min(max));
            }
            (low <= high).then(|| Interval::ints(low, high))
        }
        Ty::Bool => None,
    }
}
