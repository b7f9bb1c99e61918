//! One step: its stages, its error, and the length of the next.
//!
//! The stages are a loop, so the rate is lowered once. Where it is small, the passes unroll that loop
//! and turn the stages' arrays into values.

use gcl_mir::{Array, Op, Ty, Value};
use gcl_runtime::math::Unary;

use super::Equation;
use super::solver::{Solver, Status, first_status};
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts};

const STAGES: usize = 7;
/// Where in the step each stage lies.
const NODES: [f64; STAGES] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
/// The weights of the earlier stages in each. The last stage is the result.
#[rustfmt::skip]
const WEIGHTS: [[f64; STAGES - 1]; STAGES] = [
    [0.0; 6],
    [0.2, 0.0, 0.0, 0.0, 0.0, 0.0],
    [3.0 / 40.0, 9.0 / 40.0, 0.0, 0.0, 0.0, 0.0],
    [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0, 0.0, 0.0, 0.0],
    [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0, 0.0, 0.0],
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0, 0.0],
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The result of order 5 less that of order 4.
#[rustfmt::skip]
const ERROR: [f64; STAGES] = [
    71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -0.025,
];
/// The highest term of Shampine's dense output, which has order 4.
const DENSE: [f64; STAGES] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// A state beyond this has grown without bound.
const HUGE: f64 = 1e70;
/// The stages of a step that is far too long could overflow the rate. So each is held below a
/// multiple of its leaf's peak, within these limits, and a result that comes near is rejected.
const STAGE_GROWTH: f64 = 1e6;
const STAGE_LIMITS: [f64; 2] = [1e30, 1e75];
const NEAR_LIMIT: f64 = 1e-3;

/// A component counts as at least this share of the largest that its leaf has been.
const FLOOR: f64 = 1e-6;
/// The least error that is asked for, as a share of that largest value.
const ROUNDING: f64 = 1e-15;
/// Keeps a state that is all zeros from dividing by zero.
const TINY: f64 = 1e-280;
/// Errors further than this factor from the allowed one all change the step alike.
const ERROR_REACH: f64 = 1e6;

/// An *instant* is this share of the elapsed time, or 256 roundings of it. An error is also allowed
/// to be what the rate does in an instant. No relative error could be met otherwise where a state
/// leaves zero by a jump in its rate.
const INSTANT: f64 = 1.0 / (1u64 << 44) as f64;
/// The share of the axis that is added to the elapsed time for that, so that the start has instants.
const HEAD_START: f64 = 1e-6;
/// In instants: the shortest step, the longest in which a failure of the rate is final, and the
/// longest that may be suspected of nearing a pole.
const SHORTEST: f64 = 1.0 / 32.0;
const STUCK: f64 = 64.0;
const SUSPECT: f64 = 65536.0;
/// A jump needs the allowance of an instant once or twice. A pole needs it in ever shorter steps, and
/// would be stepped over in the end. This many of those in a row end the run.
const MOST_SUSPICION: f64 = 6.0;

/// The stages of a step.
struct Trial {
    /// Its length, with the sign of the axis's direction.
    signed: Value,
    /// For each leaf, the rates of one stage after those of another.
    rates: Vec<Array>,
    result: Parts,
    /// What the stages of each leaf were held below.
    limits: Vec<Value>,
    /// Whether the rate could be evaluated at every stage.
    is_defined: Value,
}

/// How a step's error compares with what is allowed.
struct Verdict {
    /// The largest ratio of the two in any component.
    ratio: Value,
    /// Whether the step would also do without the allowance of an instant.
    is_strict: Value,
    peaks: Vec<Value>,
}

impl Lowerer<'_> {
    /// Tries a step, and takes it if its error is small enough.
    pub(super) fn try_step(&mut self, equation: &Equation<'_>, solver: &Solver) -> Result<Solver> {
        let from = self.code.formulas().term(solver.elapsed).max(0.0).value;
        let stop = self.next_stop(equation, from)?;
        let f = self.code.formulas();
        let stop = f.term(solver.elapsed).below(0.0).pick(0.0, stop);
        let wanted = f.term(solver.proposed).min(equation.longest_step());
        // A step is stretched a little rather than leave a sliver.
        let lands = (wanted * 1.01 + from).at_least(stop);
        let to = lands.pick(stop, wanted + from).held();
        let instant = (f.term(from) + equation.span() * HEAD_START) * INSTANT;
        let [wanted, lands, length, to, instant] =
            [wanted, lands, to - from, to, instant].map(|term| term.value);

        let trial = self.stages(equation, solver, [from, length, to])?;
        let verdict = self.judge(equation, solver, &trial, instant)?;

        let f = self.code.formulas();
        let [h, instant, is_defined] = f.terms(&[length, instant, trial.is_defined]);
        let ratio = is_defined.pick(verdict.ratio, ERROR_REACH).held();
        let accepted = ratio.at_most(1.0) & is_defined;
        // The power -3/16 is near enough to -1/5, and square roots need no call.
        let fourth = ratio.unary(Unary::Sqrt).unary(Unary::Sqrt);
        let factor = fourth.unary(Unary::Sqrt).unary(Unary::Sqrt) * 0.9 / fourth;
        let next = h * factor.max(0.2).min(f.term(solver.was_rejected).pick(1.0, 10.0));
        // A step that was cut short says nothing against the length that was wanted.
        let next = (accepted & lands).pick(next.max(wanted), next).max(instant * SHORTEST);

        let is_suspect = !f.term(verdict.is_strict) & h.below(solver.taken);
        let is_suspect = is_suspect & h.below(instant * SUSPECT);
        let suspicion = is_suspect.pick(f.term(solver.suspicion) + 1.0, 0.0);
        let is_huge = verdict.peaks.iter().map(|&peak| f.term(peak).above(HUGE));
        let diverges = is_huge.fold(suspicion.at_least(MOST_SUSPICION), |any, one| any | one);
        let has_vanished = accepted.pick(diverges, h.at_most(instant * (2.0 * SHORTEST)));
        let is_stuck = !is_defined & h.at_most(instant * STUCK);
        let tries = f.term(solver.tries) + 1.0;
        let cases = [
            (is_stuck.value, Status::Stuck),
            (has_vanished.value, Status::Vanished),
            (tries.above(equation.allowed_steps(f.term(from))).value, Status::Exhausted),
        ];
        let tried = Solver {
            status: first_status(&f, &cases, solver.status),
            elapsed: accepted.pick(to, is_stuck.pick(from, solver.elapsed)).value,
            taken: accepted.pick(h, solver.taken).value,
            proposed: is_stuck.pick(h, next).held().value,
            was_rejected: (!accepted).value,
            tries: tries.value,
            suspicion: accepted.pick(suspicion, solver.suspicion).value,
            ..solver.clone()
        };
        let accepted = accepted.value;
        let carried = self.branch(accepted, |this, accepted| {
            if !accepted {
                return Ok(tried.carried());
            }
            let taken = Solver { peaks: verdict.peaks.clone(), ..tried.clone() };
            Ok(this.take_step(equation, &taken, &trial)?.carried())
        })?;
        Ok(tried.with(&carried))
    }

    fn stages(
        &mut self,
        equation: &Equation<'_>,
        solver: &Solver,
        [from, length, to]: [Value; 3],
    ) -> Result<Trial> {
        let leaves = &equation.state.leaves;
        let signed =
            if equation.direction() < 0.0 { self.code.op(Op::FNeg, &[length]) } else { length };
        let rates = leaves.iter().map(|leaf| self.scratch_array(Ty::F64, leaf.len * STAGES as u32));
        let rates: Vec<_> = rates.collect::<Result<_>>()?;
        let keep = |this: &mut Self, stage: Value, rate: &[Part]| {
            leaves.iter().zip(rate).zip(&rates).try_for_each(|((leaf, &part), &array)| {
                let pass = |this: &mut Self, i, _: &[Value]| {
                    let (value, at) = (this.element(part, i), this.code.flat(stage, leaf.len, i));
                    this.code.store(array, at, value);
                    Ok(Vec::new())
                };
                this.over(leaf, &[], pass).map(drop)
            })
        };
        let [nodes, weights] = [&NODES[..], WEIGHTS.as_flattened()]
            .map(|table| self.constant_array(Ty::F64, table.iter().map(|x| x.to_bits()).collect()));
        let (nodes, weights) = (nodes?, weights?);
        let (f, [least, most]) = (self.code.formulas(), STAGE_LIMITS);
        // Before the first step no peak is known.
        let least = f.term(solver.elapsed).below(0.0).pick(most, least);
        let limit = |&peak: &Value| (f.term(peak) * STAGE_GROWTH).max(least).min(most).value;
        let limits: Vec<_> = solver.peaks.iter().map(limit).collect();
        let state_at = |this: &mut Self, stage: Value| {
            this.vector(leaves, |this, at, i| {
                let (zero, end) = (this.code.float(0.0), (stage, STAGES as u32 - 1));
                let sum = this.repeat_at_most(end, &[zero], |this, earlier, sum| {
                    let weight = this.code.flat(stage, STAGES as u32 - 1, earlier);
                    let rate = this.code.flat(earlier, leaves[at].len, i);
                    let terms = [this.code.load(weights, weight), this.code.load(rates[at], rate)];
                    Ok(vec![this.code.op(Op::Fma, &[terms[0], terms[1], sum[0]])])
                })?[0];
                let start = this.element(solver.state[at], i);
                let state = this.code.op(Op::Fma, &[signed, sum, start]);
                let f = this.code.formulas();
                Ok(f.term(state).max(-f.term(limits[at])).min(limits[at]).value)
            })
        };

        let [first, last, end] = [0, STAGES as u32 - 1, STAGES as u32].map(|n| self.code.int(n));
        keep(self, first, &solver.rate)?;
        let inits = [self.code.program.boolean(true)];
        let is_defined = self.repeat((1, end), &inits, |this, stage, so_far| {
            let (state, node) = (state_at(this, stage)?, this.code.load(nodes, stage));
            let elapsed = this.code.op(Op::Fma, &[node, length, from]);
            let elapsed = this.code.op(Op::FMin, &[elapsed, to]);
            let time = this.time_at(equation, elapsed);
            let ok = this.succeeds(|this| {
                let rate = this.evaluate(equation.rate, &state, time)?;
                keep(this, stage, &rate)
            })?;
            Ok(vec![this.code.op(Op::And, &[so_far[0], ok])])
        })?[0];
        let result = state_at(self, last)?;
        Ok(Trial { signed, rates, result, limits, is_defined })
    }

    /// The rates of one element at all stages.
    fn stage_rates(&mut self, rates: Array, len: u32, position: Value) -> [Value; STAGES] {
        std::array::from_fn(|stage| {
            let stage = self.code.int(stage as u32);
            let at = self.code.flat(stage, len, position);
            self.code.load(rates, at)
        })
    }

    /// The step's length times a weighted sum of `rates`.
    fn weighted(&mut self, trial: &Trial, weights: [f64; STAGES], rates: [Value; STAGES]) -> Value {
        let mut sum = self.code.float(0.0);
        for (weight, rate) in weights.into_iter().zip(rates).filter(|term| term.0 != 0.0) {
            let weight = self.code.float(weight);
            sum = self.code.op(Op::Fma, &[weight, rate, sum]);
        }
        self.code.op(Op::FMul, &[trial.signed, sum])
    }

    fn judge(
        &mut self,
        equation: &Equation<'_>,
        solver: &Solver,
        trial: &Trial,
        instant: Value,
    ) -> Result<Verdict> {
        let mut worst = vec![self.code.float(1.0 / ERROR_REACH), self.code.program.boolean(true)];
        let mut peaks = Vec::new();
        for (at, leaf) in equation.state.leaves.iter().enumerate() {
            let peak = self.over(leaf, &[solver.peaks[at]], |this, i, peak| {
                let result = this.element(trial.result[at], i);
                Ok(vec![this.code.formulas().term(result).abs().max(peak[0]).held().value])
            })?[0];
            peaks.push(peak);
            let f = self.code.formulas();
            let is_wild = (f.term(trial.limits[at]) * NEAR_LIMIT).below(peak);
            worst[0] = is_wild.pick(ERROR_REACH, worst[0]).value;
            let floor = ((f.term(equation.tolerance) * FLOOR).max(ROUNDING) * peak + TINY).value;
            worst = self.over(leaf, &worst, |this, i, worst| {
                let rates = this.stage_rates(trial.rates[at], leaf.len, i);
                let error = this.weighted(trial, ERROR, rates);
                let ends = [&solver.state, &trial.result].map(|end| this.element(end[at], i));
                let f = this.code.formulas();
                let larger = |a: Value, b: Value| f.term(a).abs().max(f.term(b).abs());
                let strict = larger(ends[0], ends[1]) * equation.tolerance + floor;
                let allowed = larger(rates[0], rates[STAGES - 1]) * instant + strict;
                let error = f.term(error).abs();
                let ratio = error.min(allowed * ERROR_REACH) / allowed;
                Ok(vec![ratio.max(worst[0]).value, (error.at_most(strict) & worst[1]).value])
            })?;
        }
        Ok(Verdict { ratio: worst[0], is_strict: worst[1], peaks })
    }

    /// Moves the state to the end of `trial`, and fits the curve through it.
    fn take_step(
        &mut self,
        equation: &Equation<'_>,
        solver: &Solver,
        trial: &Trial,
    ) -> Result<Solver> {
        self.renew(equation, solver.clone(), |this, at, i| {
            let rates = this.stage_rates(trial.rates[at], equation.state.leaves[at].len, i);
            let highest = this.weighted(trial, DENSE, rates);
            let [start, end] = [&solver.state, &trial.result].map(|end| this.element(end[at], i));
            let (f, rate) = (this.code.formulas(), rates[STAGES - 1]);
            let change = f.term(end) - start;
            let second = f.term(trial.signed) * rates[0] - change;
            let third = change - f.term(trial.signed) * rate - second;
            [end, rate, change.value, second.value, third.value, highest]
        })
    }
}
