//! What an integration carries from step to step, and the curve through its last step.
//!
//! A vector is one [`Part`] for each leaf of the state. Its scalars are carried as values, and each
//! of its other leaves has an array of its own.

use gcl_mir::{Formulas, Op, Operand, Program, Ty, Value};

use super::Equation;
use crate::Leaf;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Part, Parts};

/// The first step that is tried, as a share of the axis.
const FIRST_STEP: f64 = 1.0 / 1024.0;

#[derive(Clone, Copy)]
pub(super) enum Status {
    Running,
    /// The condition holds, or cannot be evaluated, at [`Solver::probed`].
    Stopped,
    /// The rate fails within a step too short to matter.
    Stuck,
    Vanished,
    /// The steps so far are too many for the distance that they have covered.
    Exhausted,
}

impl Operand for Status {
    fn value(self, program: &mut Program) -> Value {
        program.int(self as i64)
    }
}

#[derive(Clone)]
pub(super) struct Solver {
    pub status: Value,
    /// Where the last accepted step ends, or -1 before the first. That one has no length: it only
    /// finds the rate at the start, so that the rate need not be lowered once more.
    pub elapsed: Value,
    /// The length of that step.
    pub taken: Value,
    /// The length of the next step, or of the one that got stuck.
    pub proposed: Value,
    pub was_rejected: Value,
    /// The steps that have been tried, as a float.
    pub tries: Value,
    /// How many steps in a row have looked like the approach to a pole.
    pub suspicion: Value,
    /// How far the run is known to have no event, and where it last looked for one.
    pub cleared: Value,
    pub probed: Value,
    /// The largest magnitude so far in each leaf.
    pub peaks: Vec<Value>,
    /// The state and its rate at `elapsed`.
    pub state: Parts,
    pub rate: Parts,
    /// The coefficients of the dense output.
    pub curve: [Parts; 4],
}

impl Solver {
    fn scalars(&mut self) -> impl Iterator<Item = &mut Value> {
        let Solver {
            status,
            elapsed,
            taken,
            proposed,
            was_rejected,
            tries,
            suspicion,
            cleared,
            probed,
            peaks,
            state,
            rate,
            curve,
        } = self;
        let vectors = [state, rate].into_iter().chain(curve).flatten();
        [status, elapsed, taken, proposed, was_rejected, tries, suspicion, cleared, probed]
            .into_iter()
            .chain(peaks)
            .chain(vectors.filter_map(|part| match part {
                Part::Scalar(value) => Some(value),
                Part::View(_) => None,
            }))
    }

    /// The values for a loop to carry or a branch to yield.
    pub fn carried(&self) -> Vec<Value> {
        self.clone().scalars().map(|value| *value).collect()
    }

    /// The solver with the same arrays that has these [`carried`](Self::carried) values.
    pub fn with(&self, carried: &[Value]) -> Solver {
        let mut solver = self.clone();
        solver.scalars().zip(carried).for_each(|(slot, &value)| *slot = value);
        solver
    }
}

impl Lowerer<'_> {
    pub(super) fn start(&mut self, equation: &Equation<'_>, init: &[Part]) -> Result<Solver> {
        let leaves = &equation.state.leaves;
        let mut zeros = || self.zeros(leaves);
        let (rate, curve) = (zeros()?, [zeros()?, zeros()?, zeros()?, zeros()?]);
        let state = self.vector(leaves, |this, at, i| Ok(this.element(init[at], i)))?;
        let [zero, before, proposed] =
            [0.0, -1.0, equation.span() * FIRST_STEP].map(|x| self.code.float(x));
        Ok(Solver {
            status: Status::Running.value(&mut self.code.program),
            elapsed: before,
            taken: zero,
            proposed,
            was_rejected: self.code.program.boolean(false),
            tries: zero,
            suspicion: zero,
            cleared: before,
            probed: zero,
            peaks: vec![zero; leaves.len()],
            state,
            rate,
            curve,
        })
    }

    /// The state at `elapsed`, or at the nearer end of the last step if that does not cover it.
    pub(super) fn interpolate(
        &mut self,
        equation: &Equation<'_>,
        solver: &Solver,
        elapsed: Value,
    ) -> Result<Parts> {
        let f = self.code.formulas();
        let taken = f.term(solver.taken);
        // Measuring from the end gives exactly the step's result there.
        let back = (f.term(solver.elapsed) - elapsed).min(taken).max(0.0);
        let back = back / taken.max(f64::MIN_POSITIVE);
        let (back, forth) = (back.value, (f.term(1.0) - back).value);
        self.vector(&equation.state.leaves, |this, at, i| {
            let [change, a, b, c] = solver.curve.each_ref().map(|term| this.element(term[at], i));
            let end = this.element(solver.state[at], i);
            let mut sum = c;
            for (share, term) in [(back, b), (forth, a), (forth, this.code.op(Op::FNeg, &[change]))]
            {
                sum = this.code.op(Op::Fma, &[share, sum, term]);
            }
            Ok(this.code.op(Op::Fma, &[back, sum, end]))
        })
    }

    /// Makes the step that got stuck along the tangent, which is then the curve from the start on.
    pub(super) fn follow_tangent(
        &mut self,
        equation: &Equation<'_>,
        solver: &Solver,
    ) -> Result<Solver> {
        let f = self.code.formulas();
        let beyond = f.term(solver.elapsed) + solver.proposed;
        let [step, whole] =
            [f.term(solver.proposed), beyond].map(|length| (length * equation.direction()).value);
        let (beyond, zero) = (beyond.value, f.term(0.0).value);
        let moved = Solver { elapsed: beyond, taken: beyond, probed: beyond, ..solver.clone() };
        self.renew(equation, moved, |this, at, i| {
            let [state, rate] = [&solver.state, &solver.rate].map(|of| this.element(of[at], i));
            let state = this.code.op(Op::Fma, &[step, rate, state]);
            [state, rate, this.code.op(Op::FMul, &[whole, rate]), zero, zero, zero]
        })
    }

    /// Replaces the state, the rate and the curve, in that order, for each leaf and position.
    pub(super) fn renew(
        &mut self,
        equation: &Equation<'_>,
        mut solver: Solver,
        values: impl Fn(&mut Self, usize, Value) -> [Value; 6],
    ) -> Result<Solver> {
        for (at, leaf) in equation.state.leaves.iter().enumerate() {
            let vectors =
                [&mut solver.state, &mut solver.rate].into_iter().chain(&mut solver.curve);
            self.over(leaf, &[], |this, i, _| {
                for (vector, value) in vectors.zip(values(this, at, i)) {
                    match &mut vector[at] {
                        Part::Scalar(carried) => *carried = value,
                        Part::View(view) => this.code.store(view.array, i, value),
                    }
                }
                Ok(Vec::new())
            })?;
        }
        Ok(solver)
    }

    /// A new vector. `element` takes the number of a leaf and a position in it.
    pub(super) fn vector(
        &mut self,
        leaves: &[Leaf],
        element: impl Fn(&mut Self, usize, Value) -> Result<Value>,
    ) -> Result<Parts> {
        let part = |(at, leaf): (usize, &Leaf)| {
            if !leaf.is_array() {
                let first = self.code.int(0);
                return element(self, at, first).map(Part::Scalar);
            }
            let array = self.scratch_array(Ty::F64, leaf.len)?;
            self.store_each(array, |this, i| element(this, at, i))?;
            Ok(self.whole(array))
        };
        leaves.iter().enumerate().map(part).collect()
    }

    /// Runs `pass` for each position in `leaf`, with no loop if that is a scalar.
    pub(super) fn over(
        &mut self,
        leaf: &Leaf,
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Result<Vec<Value>>,
    ) -> Result<Vec<Value>> {
        let (first, end) = (self.code.int(0), self.code.int(leaf.len));
        if leaf.is_array() { self.repeat((0, end), inits, pass) } else { pass(self, first, inits) }
    }
}

/// The first of `cases` whose condition holds, or else `status`.
pub(super) fn first_status(f: &Formulas<'_>, cases: &[(Value, Status)], status: Value) -> Value {
    cases.iter().rfold(status, |rest, &(holds, case)| f.term(holds).pick(case, rest).value)
}
