//! Any number of equations from a start, by Newton's method with exact derivatives.
//!
//! A step is halved until the step that would follow it, with the same derivatives, is shorter
//! (Deuflhard's natural monotonicity test). That does not depend on the units of the residuals.
//! Where there is no step, as at a start of zero flows, the point is nudged.

use gcl_mir::{Array, Op, Term, Ty, Value};

use super::{Equations, GOLDEN_RATIO};
use crate::control::Yields;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::lu::Grid;

const MAX_STEPS: i64 = 200;
const MAX_TRIALS: i64 = 100;
/// An unknown's scale is its size, and at least this share of its start, or of 1 if that is zero.
const FLOOR: f64 = 1e-4;
/// The first and the largest nudge, as shares of the start.
const NUDGES: [f64; 2] = [1e-3, 1e3];
/// A step that is this share of its unknown ends the search.
const SETTLED: f64 = 1e-12;
/// So does one of this share, if the steps have begun to square or have ceased to shrink.
const CLOSE: f64 = 1e-8;
/// Rounding may spoil the test of a step of this share.
const NOISE: f64 = 1e-7;
/// The share of its first size to which each residual must have fallen. Steps are short at a cusp
/// too.
const FALLEN: f64 = 1e-6;

/// The memory of a search.
struct Search {
    x: Array,
    limits: [Array; 2],
    /// The size of each start, or 1.
    typical: Array,
    scales: Array,
    residuals: Array,
    /// How small each residual must get. Negative until there are derivatives.
    allowed: Array,
    step: Array,
    /// The size of each element of the step before, or zero once that has ceased to shrink.
    before: Array,
    /// The direction of a nudge. Its elements differ, which breaks any symmetry.
    nudge: Array,
    inverse: Grid,
}

/// What one step hands to the next.
#[derive(Clone, Copy)]
struct State {
    /// The largest element of the step, relative to its scale.
    length: Value,
    /// The share of the step that is tried first.
    share: Value,
    last_nudge: Value,
    is_nudge: Value,
    has_shrunk: Value,
    /// Whether the residuals have fallen and the step is within the noise.
    is_near: Value,
    /// Whether the step is the last.
    is_last: Value,
}

impl State {
    fn of(values: &[Value]) -> Self {
        let [length, share, last_nudge, is_nudge, has_shrunk, is_near, is_last] =
            std::array::from_fn(|at| values[at]);
        State { length, share, last_nudge, is_nudge, has_shrunk, is_near, is_last }
    }
}

impl Lowerer<'_> {
    /// Turns `x` from the start into the solution, within `limits`.
    pub(super) fn newton(&mut self, it: &Equations, x: Array, limits: [Array; 2]) -> Result<()> {
        let weight = |i| (0.5 + (f64::from(i + 1) * GOLDEN_RATIO).fract()).to_bits();
        let weights = self.constant_array(Ty::F64, (0..it.size).map(weight).collect())?;
        let search = Search {
            x,
            limits,
            typical: self.filled(it, 1.0)?,
            scales: self.filled(it, 1.0)?,
            residuals: self.filled(it, 0.0)?,
            allowed: self.filled(it, -1.0)?,
            step: self.filled(it, 0.0)?,
            before: self.filled(it, f64::MAX)?,
            nudge: self.filled(it, 0.0)?,
            inverse: self.grid(it.size, it.size)?,
        };
        let (inverse, zero) = (search.inverse.view.array, self.code.float(0.0));
        self.store_each(inverse, |_, _| Ok(zero))?;
        let written = [x, search.typical, search.nudge, search.step];
        let read = [x, limits[0], limits[1], weights];
        self.sweep((read, &written), &[], |[x, min, max, weight], _| {
            let x = x.max(min).min(max);
            let typical = x.equals(0.0).pick(1.0, x.abs());
            vec![x, typical, typical * weight, typical * weight]
        })?;

        // The first step is a nudge of length zero, which finds a start that has residuals.
        let [no, yes] = [false, true].map(|truth| self.code.program.boolean(truth));
        let (inits, most) = ([zero, zero, zero, yes, no, no, no, no], self.code.int(MAX_STEPS));
        let (last, has_ended) = self.repeat_until(most, &inits, |this, _, carried| {
            let state = State::of(carried);
            let moved = this.line_search(it, &search, state)?;
            let f = this.code.formulas();
            let has_begun = (f.term(moved) | carried[7]).value;
            let ends = (!f.term(moved) | state.is_last).value;
            let mut next = this.branch(ends, |this, ends| match ends {
                true => Ok(carried[..7].to_vec()),
                false => this.find_step(it, &search, state),
            })?;
            let f = this.code.formulas();
            let ends = f.term(State::of(&next).last_nudge).abs().above(NUDGES[1]) | ends;
            next.extend([has_begun, ends.value]);
            Ok(next)
        })?;

        let start = self.unpack(it, x);
        self.insist(it, last[7], &start)?;
        let (state, f) = (State::of(&last), self.code.formulas());
        // Towards a multiple root at zero, the steps shrink for ever.
        let rests = f.term(state.length).at_most(SETTLED) | has_ended;
        let has_failed = (!(rests & state.is_near | state.is_last)).value;
        self.when_rare(has_failed, |this| this.report(it, &search))
    }

    /// Moves along the step as far as does good. Gives whether any share of it does.
    fn line_search(&mut self, it: &Equations, search: &Search, state: State) -> Result<Value> {
        let (x, residuals) = (self.filled(it, 0.0)?, self.filled(it, 0.0)?);
        let most = self.code.int(MAX_TRIALS);
        let (_, moved) = self.repeat_until(most, &[state.share], |this, _, share| {
            let read = [search.x, search.step, search.limits[0], search.limits[1]];
            this.sweep((read, &[x]), &[], |[x, step, min, max], _| {
                vec![(x + step * share[0]).max(min).min(max)]
            })?;
            let ok = this.succeeds(|this| this.residuals(it, x, residuals))?;
            let next = this.times(search.inverse, residuals, false)?;
            let next = this.largest(it.size, |this, i| Ok(this.code.load(next, i)))?;
            let f = this.code.formulas();
            let [share, length, is_nudge] = f.terms(&[share[0], state.length, state.is_nudge]);
            let needs_no_test = is_nudge | state.is_last | length.at_most(CLOSE / 10.0);
            let wider = share.equals(0.0).pick(NUDGES[0], share * -1.25);
            let is_good = (needs_no_test | f.term(next).below(length)) & ok;
            Ok(vec![is_nudge.pick(wider, share * 0.5).value, is_good.value])
        })?;
        let read = [x, residuals, search.x, search.residuals];
        self.sweep((read, &read[2..]), &[], |[x, residual, old_x, old_residual], _| {
            let moved = x.beside(moved);
            vec![moved.pick(x, old_x), moved.pick(residual, old_residual)]
        })?;
        Ok(moved)
    }

    /// Works out the step from the present point, and the [`State`] that goes with it.
    fn find_step(&mut self, it: &Equations, search: &Search, state: State) -> Yields {
        let &Search { x, scales, residuals, allowed, before, step, inverse, .. } = search;
        let (shares, ones) = (self.filled(it, 0.0)?, self.filled(it, 1.0)?);
        self.sweep(([x, search.typical], &[scales, shares]), &[], |[x, typical], _| {
            let scale = x.abs().max(typical * FLOOR).max(f64::MIN_POSITIVE);
            vec![scale, x / scale]
        })?;
        let matrix = self.grid(it.size, it.size)?;
        let exists = self.jacobian(it, [x, scales], matrix)?;
        let is_regular = self.try_to_invert(matrix, inverse)?;
        let is_regular = self.code.op(Op::And, &[exists, is_regular]);
        let entries = inverse.view.array;
        self.sweep(([entries], &[entries]), &[], |[entry], _| {
            vec![entry.beside(is_regular).pick(entry, 0.0)]
        })?;

        // `terms` is the size of what the unknowns add to each residual, and so of its rounding.
        let (terms, reach) = (self.times(matrix, shares, true)?, self.times(matrix, ones, true)?);
        let (yes, zero) = (self.code.program.boolean(true), self.code.float(0.0));
        let read = [residuals, terms, reach, allowed];
        let rows =
            self.sweep((read, &[allowed]), &[yes; 3], |[r, terms, reach, allowed], all| {
                let (r, terms) = (r.abs(), r.beside(exists).pick(terms, 0.0));
                let allowed = (allowed.below(0.0) & is_regular).pick((r + reach) * FALLEN, allowed);
                vec![
                    allowed,
                    r.equals(0.0) & all[0],
                    r.at_most(terms * (8.0 * f64::EPSILON)) & all[1],
                    r.at_most(allowed.max(terms * SETTLED)) & all[2],
                ]
            })?;

        let relative = self.times(inverse, residuals, false)?;
        let read = [relative, scales, x, before, search.nudge];
        let steps = self.sweep((read, &[step, before]), &[zero, yes], |elements, all| {
            let [relative, scale, x, before, nudge] = elements;
            let (is_regular, step) = (x.beside(is_regular), -relative * scale);
            let (size, x) = (step.abs(), x.abs());
            let squares = size.at_most(x * CLOSE) & size.at_most(before * 1e-4);
            let is_noise = relative.abs().at_most(CLOSE) & size.at_least(before);
            let is_settled = size.at_most(x * SETTLED) | squares | is_noise;
            let before = is_regular.pick(is_noise.pick(0.0, size), f64::MAX);
            vec![
                is_regular.pick(step, nudge),
                before,
                relative.abs().max(all[0]),
                is_settled & all[1],
            ]
        })?;

        let f = self.code.formulas();
        let ([is_exact, is_rounding, has_fallen], [length, is_settled]) =
            (f.terms(&rows), f.terms(&steps));
        let (is_regular, last_nudge) = (f.term(is_regular), f.term(state.last_nudge));
        // Steps are short beside a pole too, but there they grow.
        let has_shrunk = is_regular & length.at_most(state.length) | state.has_shrunk;
        let is_sound = is_regular & has_fallen & has_shrunk;
        let is_last = is_exact | is_rounding & has_shrunk | is_sound & is_settled;
        let nudge = last_nudge.equals(0.0).pick(NUDGES[0], last_nudge * -4.0);
        let is_nudge = !is_regular & !is_last;
        let next: [Term; 7] = [
            length,
            is_regular.pick(1.0, is_last.pick(0.0, nudge)),
            is_nudge.pick(nudge, last_nudge),
            is_nudge,
            has_shrunk,
            is_regular & has_fallen & length.at_most(NOISE),
            is_last,
        ];
        Ok(next.map(|term| term.value).to_vec())
    }

    /// Fails, with the residual that is furthest from zero for its size.
    fn report(&mut self, it: &Equations, search: &Search) -> Result<()> {
        let inits = [self.code.int(0), self.code.float(-1.0)];
        let size = self.code.int(it.size);
        let worst = self.repeat((0, size), &inits, |this, i, worst| {
            let row = [search.residuals, search.allowed].map(|array| this.code.load(array, i));
            let f = this.code.formulas();
            let [r, allowed] = f.terms(&row).map(Term::abs);
            let share = r / (r + allowed / FALLEN).max(f64::MIN_POSITIVE);
            let wins = share.above(worst[1]);
            Ok(vec![wins.pick(i, worst[0]).value, wins.pick(share, worst[1]).value])
        })?[0];
        let [r, x] = [search.residuals, search.x].map(|array| self.code.load(array, worst));
        for unknown in &it.unknowns {
            let f = self.code.formulas();
            let position = f.term(worst) - i64::from(unknown.first);
            let is_later = position.at_least(i64::from(unknown.layout.elements)).value;
            let details = [position.value, r, x];
            let mut message = self.position_pieces(&unknown.layout);
            let name = &unknown.name;
            message.push(text(format!("root() for `{name}` did not converge: the residual is ")));
            message.extend(unknown.residual_at(1, 2));
            self.code.require(is_later, &details, message);
        }
        Ok(())
    }
}
