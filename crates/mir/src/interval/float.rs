//! Intervals of floats.

use std::f64::consts::PI;

use gcl_runtime::math::{Binary, Unary};

use super::{Inference, Interval};

/// The finite floats from `low` to `high`, both included. A zero stands for both zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Floats {
    pub low: f64,
    pub high: f64,
}

/// A library function is within 7 ulp of a monotone one, so between two arguments it can exceed
/// its results there by 14 ulp. This relative margin is at least 16.
const MARGIN: f64 = 16.0 * f64::EPSILON;

/// Past this, the turning points of a periodic function are not located.
const LARGEST_ANGLE: f64 = 1e6;

const UNKNOWN: Inference = Inference { range: Interval::Float(Floats::ALL), never_fails: false };

impl Floats {
    pub const ALL: Floats = Floats { low: f64::MIN, high: f64::MAX };

    pub(super) fn new(low: f64, high: f64) -> Floats {
        let finite = |x: f64, open| if x.is_nan() { open } else { x.clamp(f64::MIN, f64::MAX) };
        Floats { low: finite(low, f64::MIN), high: finite(high, f64::MAX) }
    }

    pub fn contains(self, x: f64) -> bool {
        self.low <= x && x <= self.high
    }

    pub fn hull(self, other: Floats) -> Floats {
        Floats { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// Neither end is a negative zero, which an odd power would tell apart.
    pub(super) fn abs(self) -> Floats {
        let (a, b) = (self.low.abs(), self.high.abs());
        Floats { low: if self.contains(0.0) { 0.0 } else { a.min(b) }, high: a.max(b) }
    }

    /// For a function that is monotone in each operand, and so has its extremes at the corners.
    pub(super) fn corners(self, other: Floats, f: impl Fn(f64, f64) -> f64) -> Inference {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        for a in [self.low, self.high] {
            for b in [other.low, other.high] {
                let result = f(a, b);
                if result.is_nan() {
                    return UNKNOWN;
                }
                (low, high) = (low.min(result), high.max(result));
            }
        }
        between(low, high)
    }
}

/// For an operation whose unchecked results run from `low` to `high`.
pub(super) fn between(low: f64, high: f64) -> Inference {
    Inference {
        range: Interval::floats(low, high),
        never_fails: low.is_finite() && high.is_finite(),
    }
}

/// Makes room for the errors of a library function that never gives less than `least`.
fn padded(inference: Inference, least: f64) -> Inference {
    let Floats { low, high } = inference.range.as_floats();
    let margin = |x: f64| x.abs() * MARGIN + f64::MIN_POSITIVE;
    between((low - margin(low)).max(least), high + margin(high)).given(inference.never_fails)
}

impl Inference {
    fn given(self, is_defined: bool) -> Inference {
        Inference { never_fails: self.never_fails && is_defined, ..self }
    }
}

pub(super) fn unary(function: Unary, x: Floats) -> Inference {
    use Unary::*;
    const OPEN: f64 = f64::NEG_INFINITY;
    // The function is monotone on the part of `x` that lies in its domain.
    let monotone = |x: Floats, low: f64, high: f64| {
        let part = Floats { low: x.low.clamp(low, high), high: x.high.clamp(low, high) };
        let (a, b) = (function.eval(part.low), function.eval(part.high));
        if a.is_nan() || b.is_nan() {
            UNKNOWN
        } else {
            between(a.min(b), a.max(b)).given(part == x)
        }
    };
    // These kernels reach a limit by taking a tail that is never negative from it.
    let saturating = |least: f64, most: f64| {
        let Floats { low, high } = padded(monotone(x, f64::MIN, f64::MAX), least).range.as_floats();
        between(low, high.min(most))
    };
    let inference = match function {
        Erf => saturating(-1.0, 1.0),
        Erfc => saturating(0.0, 2.0),
        NormalCdf => saturating(0.0, 1.0),
        NormalQuantile => padded(monotone(x, 0.0, 1.0), OPEN),
        Floor | Ceil | Round | Trunc => monotone(x, f64::MIN, f64::MAX),
        Sqrt => monotone(x, 0.0, f64::MAX),
        // Near zero the kernel adds a term with the sign of `x` to 1.
        Exp => padded(monotone(x, f64::MIN, f64::MAX), if x.low >= 0.0 { 1.0 } else { 0.0 }),
        Cbrt | Expm1 | Sinh | Tanh | Asinh | Atan => padded(monotone(x, f64::MIN, f64::MAX), OPEN),
        Cosh => padded(monotone(x.abs(), 0.0, f64::MAX), 0.0),
        Ln | Log2 | Log10 | LnHigh => padded(monotone(x, 0.0, f64::MAX), OPEN),
        LnLow => between(-1e-13, 1e-13).given(x.low > 0.0),
        Log1p => padded(monotone(x, -1.0, f64::MAX), OPEN),
        Acosh => padded(monotone(x, 1.0, f64::MAX), OPEN),
        Acos => padded(monotone(x, -1.0, 1.0), 0.0),
        Asin | Atanh => padded(monotone(x, -1.0, 1.0), OPEN),
        Tan if meets(x, 0.5, 1.0) => UNKNOWN,
        Tan => padded(monotone(x, f64::MIN, f64::MAX), OPEN),
        Sin | Cos => {
            let crest = if function == Sin { 0.5 } else { 0.0 };
            let ends = || monotone(x, f64::MIN, f64::MAX).range.as_floats();
            let low = if meets(x, crest + 1.0, 2.0) { -1.0 } else { ends().low };
            let high = if meets(x, crest, 2.0) { 1.0 } else { ends().high };
            // Near a crest the kernels add a term that is never positive to 1.
            let Floats { low, high } = padded(between(low, high), -1.0).range.as_floats();
            between(low, high.min(1.0))
        }
    };
    Inference {
        never_fails: inference.never_fails || !crate::Op::Unary(function).can_fail(),
        ..inference
    }
}

/// Whether `x` may hold `(phase + k * period) * PI` for a whole `k`.
fn meets(x: Floats, phase: f64, period: f64) -> bool {
    let turns = |angle: f64| (angle / PI - phase) / period;
    x.abs().high > LARGEST_ANGLE || (turns(x.low) - 1e-9).ceil() <= turns(x.high) + 1e-9
}

pub(super) fn binary(function: Binary, a: Floats, b: Floats) -> Inference {
    let corners = |a: Floats, b| a.corners(b, |a, b| function.eval(a, b));
    match function {
        Binary::Div if b.contains(0.0) => {
            let tiny = 0f64.next_up();
            let sides = [Floats { high: -tiny, ..b }, Floats { low: tiny, ..b }].into_iter();
            let sides = sides.filter(|side| side.low <= side.high);
            let range = sides.map(|b| a.corners(b, |a, b| a / b).range).reduce(Interval::hull);
            range.map_or(UNKNOWN, |range| Inference { range, never_fails: false })
        }
        Binary::Rem if a.abs().high < b.abs().low => between(a.low, a.high),
        // The remainder rises with the dividend until the quotient changes.
        Binary::Rem
            if b.low == b.high
                && (a.low >= 0.0 || a.high <= 0.0)
                && a.high - a.low < b.low.abs()
                && function.eval(a.low, b.low) <= function.eval(a.high, b.low) =>
        {
            corners(a, b)
        }
        Binary::Div => a.corners(b, |a, b| a / b),
        Binary::Rem => {
            let most = b.abs().high;
            between(a.low.clamp(-most, 0.0), a.high.clamp(0.0, most)).given(!b.contains(0.0))
        }
        Binary::Pow if a.low > 0.0 || (a.low == 0.0 && b.low > 0.0) => {
            padded(corners(a.abs(), b), 0.0)
        }
        Binary::Pow if b.low == b.high && b.low.fract() == 0.0 => {
            let size = padded(corners(a.abs(), b), 0.0);
            let Floats { low: least, high: most } = size.range.as_floats();
            let odd = match (b.low > 0.0, a.high < 0.0) {
                (_, true) => between(-most, -least),
                (true, false) => padded(corners(a, b), f64::NEG_INFINITY),
                (false, false) => between(-most, most),
            };
            if b.low % 2.0 == 0.0 { size } else { odd.given(size.never_fails) }
        }
        // Clear of the origin and of the cut along the negative axis, corners bound the angle.
        Binary::Atan2 if b.low > 0.0 || !a.contains(0.0) => {
            padded(corners(a, b), f64::NEG_INFINITY)
        }
        Binary::Atan2 => padded(between(-PI, PI), f64::NEG_INFINITY),
        Binary::Hypot => padded(corners(a.abs(), b.abs()), 0.0),
        Binary::Log if a.low > 0.0 && b.low > 0.0 && !b.contains(1.0) => {
            padded(corners(a, b), f64::NEG_INFINITY)
        }
        Binary::ExpSum => {
            between(0.0, f64::MAX).given(a.abs().high < 700.0 && b.abs().high < 1e-13)
        }
        Binary::Pow | Binary::Log => UNKNOWN,
    }
}
