//! The event of an integration: looking for it, locating it, and reading it.
//!
//! The condition is tested at the end of each step and at each output, so no event that lasts for an
//! output interval is missed. A point where the condition itself fails counts as past the event; it
//! is an error only if no event lies before it.

use gcl_graph::types::Type;
use gcl_graph::{EventPart, ExprId, ExprKind, LocalId, OfState};
use gcl_mir::{Op, Value};

use super::Equation;
use super::solver::{Solver, Status, first_status};
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Place};

/// This many halvings leave 1e-12 of a step, which is the least tolerance.
const HALVINGS: u32 = 40;
/// The share of a step over which the slope of a condition is taken.
const SLOPE_SHARE: f64 = 1e-6;

/// The condition of a run, within the last step of `solver`.
#[derive(Clone, Copy)]
pub(super) struct Event<'e> {
    pub equation: &'e Equation<'e>,
    pub until: OfState,
    pub solver: &'e Solver,
}

/// A comparison within a condition, and the `let`s that it can read.
struct Comparison {
    bindings: Vec<(LocalId, ExprId)>,
    sides: [ExprId; 2],
}

impl Lowerer<'_> {
    /// `has_event` or `event_time`.
    pub fn event(&mut self, part: EventPart, node: ExprId) -> Result<Value> {
        let ExprKind::Decl(id) = self.graph[node].kind else {
            unreachable!("a node has the event")
        };
        // This fails if the node has failed or is unfinished, and then there is no event to find.
        self.leaves(node, 0..0)?;
        let until = self.graph.integration(id).and_then(|it| it.until);
        let known = until.and_then(|until| self.events.get(&until.body).copied());
        let [happened, time] =
            known.unwrap_or([self.code.program.boolean(false), self.code.float(0.0)]);
        if part == EventPart::Happened {
            return Ok(happened);
        }
        let message = format!(
            "event_time() has no value: `{}` reached the end of its axis without its event",
            self.graph[id].name
        );
        self.code.require(happened, &[], vec![text(message)]);
        Ok(time)
    }

    /// Looks for the event at `target` or at the end of the last step, whichever comes first. If that
    /// step is clear to its end, another is tried before.
    pub(super) fn step_and_watch(
        &mut self,
        equation: &Equation<'_>,
        until: OfState,
        solver: &Solver,
        target: Value,
    ) -> Result<Solver> {
        let is_clear = self.code.formulas().term(solver.cleared).at_least(solver.elapsed).value;
        let carried = self.branch(is_clear, |this, is_clear| {
            Ok(if is_clear { this.try_step(equation, solver)?.carried() } else { solver.carried() })
        })?;
        let solver = solver.with(&carried);
        let probed = self.code.op(Op::FMin, &[solver.elapsed, target]);
        let stops = self.stops_at(Event { equation, until, solver: &solver }, probed)?;
        let f = self.code.formulas();
        let stops = f.term(stops) & f.term(solver.status).equals(Status::Running);
        Ok(Solver {
            status: first_status(&f, &[(stops.value, Status::Stopped)], solver.status),
            cleared: stops.pick(solver.cleared, probed).value,
            probed,
            ..solver
        })
    }

    /// Whether the condition holds or fails at `elapsed`.
    pub(super) fn stops_at(&mut self, event: Event<'_>, elapsed: Value) -> Result<Value> {
        let (holds, ok) = self.attempt(|this| this.condition_at(event, elapsed))?;
        Ok((!self.code.formulas().term(ok) | holds[0]).value)
    }

    /// The condition's value at `elapsed`.
    fn condition_at(&mut self, event: Event<'_>, elapsed: Value) -> Result<Vec<Value>> {
        let Event { equation, until, solver } = event;
        let state = self.interpolate(equation, solver, elapsed)?;
        let time = self.time_at(equation, elapsed);
        Ok(vec![self.evaluate(until, &state, time)?[0].scalar()])
    }

    /// Locates the event, notes it for those who read it, and holds the state from there on.
    pub(super) fn settle_event(&mut self, event: Event<'_>, place: &Place) -> Result<()> {
        let Event { equation, until, solver } = event;
        let has_stopped = self.code.formulas().term(solver.status).equals(Status::Stopped).value;
        let found = self.branch(has_stopped, |this, has_stopped| match has_stopped {
            true => this.locate(event),
            false => Ok(vec![solver.elapsed; 2]),
        })?;
        let time = self.time_at(equation, found[1]);
        self.events.insert(until.body, [has_stopped, time]);

        // The state that is held is the last before the event, which keeps to a bound that the event guards.
        let held = self.interpolate(equation, solver, found[0])?;
        self.for_each(equation.outputs, |this, output| {
            let elapsed = this.elapsed_at(equation, output);
            let is_later = (this.code.formulas().term(elapsed).above(found[0]) & has_stopped).value;
            let item = this.item_place(place, equation.outputs, output);
            let leaves = equation.state.leaves.iter().zip(&held).zip(&*item.arrays);
            for ((leaf, &part), &array) in leaves {
                this.over(leaf, &[], |this, i, _| {
                    let at = this.code.flat(item.position, leaf.len, i);
                    let args = [is_later, this.element(part, i), this.code.load(array, at)];
                    let value = this.code.op(Op::Select, &args);
                    this.code.store(array, at, value);
                    Ok(Vec::new())
                })?;
            }
            Ok(())
        })
    }

    /// The elapsed times just before and at the event.
    fn locate(&mut self, event: Event<'_>) -> Result<Vec<Value>> {
        let solver = event.solver;
        let ends = [self.code.formulas().term(solver.cleared).max(0.0).value, solver.probed];
        let halvings = self.code.int(HALVINGS);
        let ends = self.repeat((0, halvings), &ends, |this, _, ends| {
            let middle = ((this.code.formulas().term(ends[0]) + ends[1]) * 0.5).value;
            let stops = this.stops_at(event, middle)?;
            let f = this.code.formulas();
            let stops = f.term(stops);
            Ok(vec![stops.pick(ends[0], middle).value, stops.pick(middle, ends[1]).value])
        })?;
        self.check_condition(event, ends[1])?;
        let shift = self.event_shift(event, [ends[0], ends[1]])?;
        let f = self.code.formulas();
        Ok(ends.iter().map(|&end| shift.map_or(end, |shift| (f.term(end) - shift).value)).collect())
    }

    /// Fails with the condition's own error, if it was a failure that stopped the run.
    fn check_condition(&mut self, event: Event<'_>, elapsed: Value) -> Result<()> {
        let (_, ok) = self.attempt(|this| this.condition_at(event, elapsed))?;
        let equation = event.equation;
        self.unless(ok, |this| {
            this.condition_at(event, elapsed)?;
            let (always, time) = (this.code.program.boolean(true), this.time_at(equation, elapsed));
            this.give_up(equation, always, time, "the condition is undefined or too large there");
            Ok(())
        })
    }

    /// A zero whose derivative is that of the event's time, negated, which halving does not have.
    /// The comparison that changes between `ends` stays balanced as the event moves.
    fn event_shift(&mut self, event: Event<'_>, ends: [Value; 2]) -> Result<Option<Value>> {
        if !self.is_differentiable {
            return Ok(None);
        }
        let Event { equation, until, solver } = event;
        let f = self.code.formulas();
        let [taken, end] = f.terms(&[solver.taken, solver.elapsed]);
        // The second point for the slope lies before the event, unless the step does not reach there.
        let (reach, low) = (taken * SLOPE_SHARE, f.term(ends[0]));
        let other = (low - reach).at_least(end - taken).pick(low - reach, low + reach).value;
        let mut shift = self.code.float(0.0);
        for Comparison { bindings, sides } in self.comparisons(until.body) {
            let (gaps, ok) = self.attempt(|this| {
                let gap = |elapsed| {
                    this.locals[until.state] = this.interpolate(equation, solver, elapsed)?;
                    this.locals[until.time] = vec![Part::Scalar(this.time_at(equation, elapsed))];
                    this.bind_lets(&bindings)?;
                    let sides = [this.scalar(sides[0])?, this.scalar(sides[1])?];
                    Ok(this.code.op(Op::FSub, &sides))
                };
                [ends[0], ends[1], other].into_iter().map(gap).collect()
            })?;
            let f = self.code.formulas();
            let [before, after, further] = f.terms(&gaps);
            let changes = before.min(after).at_most(0.0) & before.max(after).at_least(0.0);
            let decides = changes & before.differs(further) & ok;
            let run = f.term(ends[0]) - other;
            let per_gap = (run / decides.pick(before - further, 1.0)).held();
            shift = decides.pick((before - before.held()) * per_gap, shift).value;
        }
        Ok(Some(shift))
    }

    /// The comparisons of floats that `condition` joins with `&&`, `||`, `!` and `if`.
    fn comparisons(&self, condition: ExprId) -> Vec<Comparison> {
        let (graph, mut found) = (self.graph, Vec::new());
        let mut pending = vec![(condition, Vec::new())];
        while let Some((id, outer)) = pending.pop() {
            match &graph[id].kind {
                &ExprKind::Compare { left, right, .. }
                    if matches!(graph.types[graph[left].ty], Type::Scalar(_)) =>
                {
                    found.push(Comparison { bindings: outer, sides: [left, right] });
                }
                ExprKind::Let { bindings, body } => {
                    let all = [&outer[..], bindings].concat();
                    let values = bindings.iter().enumerate();
                    pending
                        .extend(values.map(|(at, one)| (one.1, all[..outer.len() + at].to_vec())));
                    pending.push((*body, all));
                }
                kind @ (ExprKind::Chain { .. } | ExprKind::Not(_) | ExprKind::If { .. }) => {
                    kind.for_each_child(|child| pending.push((child, outer.clone())));
                }
                _ => {}
            }
        }
        found
    }
}
