//! One equation between two limits, by Chandrupatla's method: inverse quadratic interpolation
//! where three points allow it, and bisection elsewhere.

use gcl_mir::{Piece, Term, Value};
use gcl_runtime::math::Unary;

use super::Equations;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::Part;

/// Enough to bisect the whole range of floats twice.
const MAX_TRIALS: i64 = 5000;
/// The most trials in a row that may fail.
const MAX_MISSES: f64 = 256.0;
/// Below this size, the tolerance is absolute.
const LEAST_SIZE: f64 = 1e-290;
/// The square root of the precision, 2^-26.
const HALF_THE_BITS: f64 = 1.0 / 67_108_864.0;
/// Bisection would take a thousand trials to reach a root at zero, so this trial is there.
const TRIAL_AT_ZERO: i64 = 8;

/// Two points and their residuals: `[a, f(a), b, f(b)]`.
type Ends = [Value; 4];

impl Lowerer<'_> {
    /// The root of the only equation, between `min` and `max`.
    pub(super) fn root_between(&mut self, it: &Equations, min: Value, max: Value) -> Result<Value> {
        let ((at_min, min_ok), (at_max, max_ok)) = (self.probe(it, min)?, self.probe(it, max)?);
        let needs_search = (!(self.code.formulas().term(min_ok) & max_ok)).value;
        let ends = self.rare_branch(needs_search, |this, needs_search| match needs_search {
            true => this.find_ends(it, [min, at_min, max, at_max], [min_ok, max_ok]),
            false => Ok(vec![min, at_min, max, at_max]),
        })?;
        let f = self.code.formulas();
        let [a, fa, b, fb] = f.terms(&ends);
        let at_an_end = fa.equals(0.0) | fb.equals(0.0);
        let changes = (at_an_end | opposite(fa, fb)).value;
        let (at_an_end, end) = (at_an_end.value, fa.equals(0.0).pick(a, b).value);
        let message = two_ends(it, "needs a change of sign, but the residual is ", " and ", "");
        self.code.require(changes, &ends, message);
        let root = self.branch(at_an_end, |this, at_an_end| {
            Ok(vec![if at_an_end { end } else { this.narrow(it, &ends)? }])
        })?;
        Ok(root[0])
    }

    /// The residual at `x`, and whether there is one.
    fn probe(&mut self, it: &Equations, x: Value) -> Result<(Value, Value)> {
        let residual = |this: &mut Self| Ok(vec![this.trial(it, &[Part::Scalar(x)])?[0].scalar()]);
        self.attempt(residual).map(|(residual, ok)| (residual[0], ok))
    }

    /// Other ends, where the residual fails at a limit. From a point where it does not, this
    /// halves its way towards each such limit until the sign changes.
    fn find_ends(&mut self, it: &Equations, ends: Ends, ok: [Value; 2]) -> Result<Vec<Value>> {
        let f = self.code.formulas();
        let ([min, at_min, max, at_max], [min_ok, max_ok]) = (f.terms(&ends), f.terms(&ok));
        let (x, fx) = (min_ok.pick(min, max), min_ok.pick(at_min, at_max));
        let inits = [x, fx, x, fx, min, max, min_ok | max_ok, f.term(0.5), f.term(false)];
        let (inits, most) = (inits.map(|term| term.value), f.term(MAX_TRIALS).value);
        let (last, _) = self.repeat_until(most, &inits, |this, pass, state| {
            let f = this.code.formulas();
            let [a, _, b, _, low, high, is_inside, share, is_odd] = f.terms(state);
            // The first point is looked for evenly, and by turns close to the lower limit.
            let near = (0..4).fold(share, |share, _| share * share);
            let guess = low + (high - low) * is_odd.pick(near, share);
            let ((left, has_left), (right, has_right)) = (halve(low, a), halve(b, high));
            let goes_left = has_left & (is_odd | !has_right);
            let x = is_inside.pick(goes_left.pick(left, right), guess);
            let chosen = [x, goes_left, has_left | has_right].map(|term| term.value);
            let (fx, ok) = this.probe(it, chosen[0])?;

            let f = this.code.formulas();
            let [a, fa, b, fb, low, high, is_inside, share, is_odd] = f.terms(state);
            let ([x, goes_left, has_room], [fx, ok]) = (f.terms(&chosen), f.terms(&[fx, ok]));
            let found = ok & (fx.equals(0.0) | is_inside & (opposite(fx, fa) | fa.equals(0.0)));
            let moves = [goes_left, !goes_left].map(|side| ok & (side | !is_inside));
            let misses = [goes_left, !goes_left].map(|side| !ok & side & is_inside);
            let gives_up = is_inside.pick(!has_room, f.term(pass).above(MAX_MISSES as i64));
            let next = [
                moves[0].pick(x, a),
                moves[0].pick(fx, fa),
                moves[1].pick(x, b),
                moves[1].pick(fx, fb),
                misses[0].pick(x, low),
                misses[1].pick(x, high),
                is_inside | ok,
                is_odd.pick(elsewhere(share), share),
                !is_odd,
                found | gives_up,
            ];
            Ok(next.map(|term| term.value).to_vec())
        })?;
        self.insist(it, last[6], &[Part::Scalar(ends[0])])?;
        Ok(last[..4].to_vec())
    }

    /// Closes in on a change of sign, and makes sure that it is a root.
    fn narrow(&mut self, it: &Equations, ends: &[Value]) -> Result<Value> {
        let f = self.code.formulas();
        let [a, fa, b, fb] = f.terms(ends);
        let inits = [a, fa, b, fb, f.term(0.5), (fa - fb).abs(), f.term(0.0)];
        let (inits, most) = (inits.map(|term| term.value), f.term(MAX_TRIALS).value);
        let (last, _) = self.repeat_until(most, &inits, |this, pass, state| {
            let f = this.code.formulas();
            let [a, fa, b, fb, share] = f.terms(state);
            let (low, high, least) = (a.min(b), a.max(b), tolerance([a, fa, b, fb]));
            let x = (a + (b - a) * share).max(low + least).min(high - least).max(low);
            let tries_zero = f.term(pass).equals(TRIAL_AT_ZERO) & low.below(0.0) & high.above(0.0);
            let x = tries_zero.pick(0.0, x).value;
            let (fx, ok) = this.probe(it, x)?;

            let f = this.code.formulas();
            let [a, fa, b, fb, share, rise, misses] = f.terms(state);
            let [x, fx, ok] = f.terms(&[x, fx, ok]);
            // The new point becomes `a`, and `c` is the end that it displaces.
            let (x, fx) = (ok.pick(x, a), ok.pick(fx, fa));
            let crosses = opposite(fx, fa);
            let (c, fc) = (crosses.pick(b, a), crosses.pick(fb, fa));
            let ends = [x, fx, crosses.pick(a, b), crosses.pick(fa, fb)];
            let [a, fa, b, fb] = ends;
            let (width, least) = ((b - a).abs(), tolerance(ends));
            let misses = ok.pick(0.0, misses + 1.0);
            let next = [
                ok.pick(interpolate(ends, c, fc), elsewhere(share)),
                (width * HALF_THE_BITS).above(least).pick((fa - fb).abs(), rise),
                misses,
                fa.equals(0.0) | width.at_most(least * 2.0) | misses.above(MAX_MISSES),
            ];
            Ok(ends.iter().chain(&next).map(|term| term.value).collect())
        })?;

        let f = self.code.formulas();
        let ([a, fa, b, fb, _, rise], [_, first, _, second]) = (f.terms(&last), f.terms(ends));
        let least = fa.abs().min(fb.abs());
        let is_narrow = (b - a).abs().at_most(tolerance([a, fa, b, fb]) * 2.0);
        // Over the last half of the bits, the rise between the ends falls at a root. It stays at a
        // step and grows at a pole. Rounding makes steps too, but small ones.
        let falls = (fa - fb).abs().at_most(rise * 0.5);
        let is_noise = least.at_most(first.abs().min(second.abs()) * HALF_THE_BITS);
        let is_root = (least.equals(0.0) | is_narrow & (falls | is_noise)).value;
        let (root, rises) = (fa.abs().equals(least).pick(a, b).value, a.below(b));
        let shown = [(a, b), (fa, fb), (b, a), (fb, fa)].map(|(x, y)| rises.pick(x, y).value);
        let start = "found a pole, a step or a gap: the residual goes from ";
        self.code.require(is_root, &shown, two_ends(it, start, " to ", " without a zero"));
        Ok(root)
    }
}

/// The next point as a share of the way from `a` to `b`. `c` lies beyond `a`.
fn interpolate<'f, 'a>(
    [a, fa, b, fb]: [Term<'f, 'a>; 4],
    c: Term<'f, 'a>,
    fc: Term<'f, 'a>,
) -> Term<'f, 'a> {
    // Without progress the step is a bisection. The stand-ins keep every quotient finite.
    let gains = fa.abs().below(fc.abs());
    let fc = gains.pick(fc, fa * 2.0);
    let fb = fa.equals(0.0).pick(-fc, fb);
    let (xi, phi) = (((a - b) / (c - b)).max(1e-30), (fa - fb) / (fc - fb));
    let is_monotonic = (phi * phi).below(xi) & ((phi - 1.0) * (phi - 1.0)).below(-xi + 1.0);
    let share =
        fa / (fb - fa) * (fc / (fb - fc)) + (xi - 1.0) / xi * (fa / (fc - fa)) * (fb / (fc - fb));
    (gains & is_monotonic).pick(share, 0.5)
}

/// One or two units in the last place of the better end.
fn tolerance<'f, 'a>([a, fa, b, fb]: [Term<'f, 'a>; 4]) -> Term<'f, 'a> {
    fa.abs().below(fb.abs()).pick(a, b).abs().max(LEAST_SIZE) * f64::EPSILON
}

fn opposite<'f, 'a>(x: Term<'f, 'a>, y: Term<'f, 'a>) -> Term<'f, 'a> {
    x.min(y).below(0.0) & x.max(y).above(0.0)
}

/// The middle, and whether it is a new point.
fn halve<'f, 'a>(low: Term<'f, 'a>, high: Term<'f, 'a>) -> (Term<'f, 'a>, Term<'f, 'a>) {
    let middle = low * 0.5 + high * 0.5;
    (middle, middle.above(low) & middle.below(high))
}

/// Another share between 0 and 1. Steps of the golden ratio leave the smallest gaps.
fn elsewhere<'f, 'a>(share: Term<'f, 'a>) -> Term<'f, 'a> {
    let moved = share + super::GOLDEN_RATIO;
    moved - moved.unary(Unary::Floor)
}

/// A message whose details are [`Ends`].
fn two_ends(it: &Equations, start: &str, between: &str, end: &str) -> Vec<Piece> {
    let [a, b] = [0, 2].map(|detail| it.unknowns[0].residual_at(detail + 1, detail));
    let start = text(format!("root() for `{}` {start}", it.unknowns[0].name));
    [&[start][..], &a, &[text(between)], &b, &[text(end)]].concat()
}
