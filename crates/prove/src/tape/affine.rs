//! Bounds that see cancellation, as in `(a + b) - a` or `x * (1 - x)`.
//!
//! A weighted sum of terms is rewritten, latest term first, as a weighted sum of their operands plus
//! a bounded error. Weights of one term meet before it is expanded, and so can cancel. The error
//! covers curvature, the program's rounding, and the rounding of this analysis.

use std::collections::BTreeMap;

use gcl_mir::Op;
use gcl_mir::interval::{Floats, Interval, infer};
use gcl_runtime::math::{Binary, Unary};

use super::{Id, Kind, Tape};

/// The most terms to expand, outside and inside a loop.
const EXPANSIONS: [u64; 2] = [1024, 24];

/// Relative room for the rounding of a few operations.
const SLACK: f64 = 2.0 * f64::EPSILON;
/// Absolute room for underflow. Its products with ordinary numbers are normal, and so are fast.
const FLOOR: f64 = 1e-150;

/// A term is within `error` of `offset` plus its first operands times the `slopes`.
struct Line {
    offset: f64,
    slopes: [f64; 3],
    error: f64,
}

fn size(x: Floats) -> f64 {
    x.low.abs().max(x.high.abs())
}

/// A member of `x`, and a distance from it that covers `x`.
fn centre(x: Floats) -> (f64, f64) {
    let middle = x.low.midpoint(x.high);
    (middle, (x.high - middle).max(middle - x.low) * (1.0 + SLACK))
}

/// Bounds the true result of an operation on reals, if it has no singularity there.
fn real(op: Op, args: &[Floats]) -> Option<Floats> {
    let ranges = [args[0], args[args.len() - 1]].map(Interval::Float);
    let inference = infer(op, &ranges);
    let Floats { low, high } = inference.range.as_floats();
    let outwards = Floats { low: low.next_down(), high: high.next_up() };
    (inference.never_fails && size(outwards).is_finite()).then_some(outwards)
}

impl Tape {
    /// Narrows a float that has a value to the range of its affine form.
    pub fn tighten(&mut self, id: Id) {
        if let (Kind::Op(_), Interval::Float(_)) = (self.kind(id), self.range(id)) {
            let range = self.bound_sum(&[(id, 1.0)]);
            // A contradiction only shows that no point gets here.
            let _ = self.narrow(id, Interval::Float(range));
        }
    }

    /// Bounds the exact sum of some floats that have values, each times a weight.
    pub(super) fn bound_sum(&mut self, sum: &[(Id, f64)]) -> Floats {
        // Much of the time must go into evaluation itself, and loops must leave some for what follows.
        let allowance = if self.loops > 0 { 5_000 } else { 25_000 };
        if self.affine_steps > allowance + self.steps / 2 {
            return Floats::ALL;
        }
        let before = self.steps;
        let [flat, curved] =
            [Tape::line, Tape::tangent].map(|rule| self.expand(sum, rule).unwrap_or(Floats::ALL));
        self.affine_steps += self.steps - before;
        Interval::Float(flat)
            .intersection(Interval::Float(curved))
            .map_or(flat, Interval::as_floats)
    }

    fn expand(&mut self, sum: &[(Id, f64)], rule: fn(&Tape, Id) -> Option<Line>) -> Option<Floats> {
        let mut weights = BTreeMap::new();
        sum.iter().for_each(|&(id, weight)| *weights.entry(id).or_insert(0.0) += weight);
        let last = self.steps + 2 * EXPANSIONS[usize::from(self.loops > 0)];
        let (mut offset, mut error) = (0.0, 0.0);
        while let Some((id, weight)) = weights.pop_last() {
            if weight == 0.0 {
                continue;
            }
            self.steps += 2;
            let line = if self.steps < last { rule(self, id) } else { None };
            let line = line.unwrap_or_else(|| {
                let (offset, error) = centre(self.floats(id));
                Line { offset, slopes: [0.0; 3], error }
            });
            let part: f64 = weight * line.offset;
            offset += part;
            error += weight.abs() * line.error + SLACK * (part.abs() + offset.abs()) + FLOOR;
            for (arg, slope) in self.terms[id as usize].args.into_iter().zip(line.slopes) {
                if slope != 0.0 {
                    let (total, part) = (weights.entry(arg).or_insert(0.0), weight * slope);
                    *total += part;
                    error += (SLACK * (part.abs() + total.abs()) + FLOOR) * size(self.floats(arg));
                }
            }
        }
        let error = error * (1.0 + 1e-9);
        let range = Floats { low: (offset - error).next_down(), high: (offset + error).next_up() };
        (range.low.is_finite() && range.high.is_finite()).then_some(range)
    }

    /// The form of a term that is linear in its operands, but for rounding.
    fn line(&self, id: Id) -> Option<Line> {
        let (op, [a, b, ..]) = self.operation(id)?;
        let fixed = |id| self.word(id).map(f64::from_bits);
        let slopes = match op {
            Op::FAdd => [1.0, 1.0, 0.0],
            Op::FSub => [1.0, -1.0, 0.0],
            Op::FNeg => [-1.0, 0.0, 0.0],
            Op::FAbs if self.floats(a).low >= 0.0 => [1.0, 0.0, 0.0],
            Op::FAbs if self.floats(a).high <= 0.0 => [-1.0, 0.0, 0.0],
            Op::FMul | Op::Fma => {
                let addend = f64::from(op == Op::Fma);
                fixed(a).map(|a| [0.0, a, addend]).or(fixed(b).map(|b| [b, 0.0, addend]))?
            }
            Op::Binary(Binary::Div) => {
                [Some(1.0 / fixed(b)?).filter(|inverse| inverse.is_normal())?, 0.0, 0.0]
            }
            Op::FMin | Op::FMax => {
                let (a, b) = (self.floats(a), self.floats(b));
                let is_first = (a.high <= b.low) == (op == Op::FMin);
                let slopes = [f64::from(is_first), f64::from(!is_first), 0.0];
                (a.high <= b.low || b.high <= a.low).then_some(slopes)?
            }
            _ => return None,
        };
        Some(Line { offset: 0.0, slopes, error: SLACK * size(self.floats(id)) + FLOOR })
    }

    /// As [`Self::line`], and by the mean value theorem for smooth operations.
    fn tangent(&self, id: Id) -> Option<Line> {
        const DIV: Op = Op::Binary(Binary::Div);
        let (op, [a, b, ..]) = self.operation(id)?;
        if let line @ Some(_) = self.line(id) {
            return line;
        }
        let point = |x: f64| Floats { low: x, high: x };
        let x = self.floats(a);
        let y = if matches!(op, Op::FMul | Op::Binary(_)) { self.floats(b) } else { point(0.0) };
        let derivatives = match op {
            Op::FMul => [y, x],
            DIV => {
                let second = real(DIV, &[real(DIV, &[x, y])?, y])?;
                [real(DIV, &[point(1.0), y])?, real(Op::FNeg, &[second])?]
            }
            Op::Binary(Binary::Pow) if y.low == y.high && x.low > 0.0 => {
                [real(Op::FMul, &[y, real(DIV, &[real(op, &[x, y])?, x])?])?, point(0.0)]
            }
            Op::Unary(function) => {
                let of = |function| real(Op::Unary(function), &[x]);
                let derivative = match function {
                    Unary::Sqrt => real(DIV, &[point(0.5), of(Unary::Sqrt)?])?,
                    Unary::Exp | Unary::Expm1 => of(Unary::Exp)?,
                    Unary::Ln if x.low > 0.0 => real(DIV, &[point(1.0), x])?,
                    Unary::Sin => of(Unary::Cos)?,
                    Unary::Cos => real(Op::FNeg, &[of(Unary::Sin)?])?,
                    _ => return None,
                };
                [derivative, point(0.0)]
            }
            _ => return None,
        };
        let centres = [centre(x), centre(y)];
        let middle = op.eval([centres[0].0.to_bits(), centres[1].0.to_bits(), 0, 0]);
        let middle = f64::from_bits(middle.ok()?);
        // A library function may be off by 2 ulp, at the centre and at the point itself.
        let rounding = 2.0 * SLACK * (middle.abs() + size(self.floats(id))) + FLOOR;
        let mut line = Line { offset: middle, slopes: [0.0; 3], error: rounding };
        // What a product leaves over is the product of the two deviations, counted once.
        let share = if op == Op::FMul { 0.5 } else { 1.0 };
        for (at, (centre_at, radius)) in centres.into_iter().enumerate() {
            let (slope, spread) = centre(derivatives[at]);
            line.slopes[at] = slope;
            line.offset -= slope * centre_at;
            line.error += share * (spread * radius);
            line.error += SLACK * ((slope * centre_at).abs() + line.offset.abs());
        }
        // Over a wide range the tangent says less than the term's own range.
        (line.error < centre(self.floats(id)).1).then_some(line)
    }
}
