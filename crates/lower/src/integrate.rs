//! `integrate … until`: Dormand and Prince's pair of orders 5 and 4, with dense output.
//!
//! A counted loop runs over the outputs, so all lanes store at one subscript. Inside it an open loop
//! steps until it has passed that output, which each lane does on its own. A run that meets its event
//! or cannot go on only notes that; the event is located, or the failure explained, after the loops.
//!
//! Steps are measured in the time *elapsed* since the start, which always rises and keeps its digits
//! on an axis that starts far from zero.

mod event;
mod schedule;
mod solver;
mod step;

use gcl_graph::types::{IndexKind, Range};
use gcl_graph::{Integrate, OfState};
use gcl_mir::{Op, Piece, Value};

use self::event::Event;
use self::schedule::Schedule;
use self::solver::{Solver, Status};
use crate::Layout;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts, Place, parts};

const DEFAULT_TOLERANCE: f64 = 1e-8;
/// Below the first, rounding decides the error. Above the second, its estimate means nothing.
const TOLERANCES: [f64; 2] = [1e-12, 1e-2];

/// What stays the same throughout a run.
struct Equation<'e> {
    rate: OfState,
    until: Option<OfState>,
    state: &'e Layout,
    range: &'e Range,
    outputs: u32,
    tolerance: Value,
    schedule: Schedule,
}

impl Equation<'_> {
    fn end(&self) -> f64 {
        self.range.coordinate(self.outputs - 1)
    }

    fn span(&self) -> f64 {
        (self.end() - self.range.start).abs().min(f64::MAX)
    }

    /// 1 on an axis that rises, and -1 on one that falls.
    fn direction(&self) -> f64 {
        if self.end() < self.range.start { -1.0 } else { 1.0 }
    }
}

impl Lowerer<'_> {
    pub fn integrate(&mut self, it: &Integrate, layout: &Layout, place: &Place) -> Result<()> {
        let (graph, (index, outputs, state)) = (self.graph, layout.axis());
        let IndexKind::Range(range) = &graph.types[index].kind else {
            unreachable!("the checker found this axis to be a range")
        };
        let init = self.value(it.init)?;
        let (tolerance, schedule) = (self.step_tolerance(it)?, self.schedule(it)?);
        let equation = &Equation {
            rate: it.rate,
            until: it.until,
            state,
            range,
            outputs,
            tolerance,
            schedule,
        };

        let first = self.start(equation, &init)?;
        let count = self.code.int(outputs);
        let last = self.repeat((0, count), &first.carried(), |this, i, carried| {
            let target = this.elapsed_at(equation, i);
            let solver = this.reach(equation, &first.with(carried), target)?;
            let value = this.interpolate(equation, &solver, target)?;
            let place = this.item_place(place, outputs, i);
            this.write(&value, state, &place)?;
            Ok(solver.carried())
        })?;
        let last = first.with(&last);
        self.conclude(equation, &last, place)?;

        let result = self.read(place, layout);
        // No constructor has made these states, so none has checked their fields.
        self.validate(&result, layout)
    }

    fn step_tolerance(&mut self, it: &Integrate) -> Result<Value> {
        let Some(tolerance) = it.tolerance else { return Ok(self.code.float(DEFAULT_TOLERANCE)) };
        let ([least, most], given) = (TOLERANCES, self.fixed(tolerance)?[0]);
        let f = self.code.formulas();
        let used = f.term(given).max(least).min(most).held();
        let (used, valid) = (used.value, used.equals(given).value);
        let message = format!("integrate() needs a tolerance from {least:e} to {most:e}, not ");
        self.code.require(valid, &[given], vec![text(message), Piece::Float { detail: 0 }]);
        Ok(used)
    }

    /// Goes on until the last step covers `target`, and the event has been looked for up to there.
    fn reach(&mut self, equation: &Equation<'_>, solver: &Solver, target: Value) -> Result<Solver> {
        let is_due = |this: &mut Self, solver: &Solver| {
            let f = this.code.formulas();
            (f.term(solver.status).equals(Status::Running) & f.term(solver.cleared).below(target))
                .value
        };
        let due = is_due(self, solver);
        let carried = self.branch(due, |this, due| {
            if !due {
                return Ok(solver.carried());
            }
            // A pass tries a step, or looks for the event at the end of the last one.
            let most = this.code.int(equation.most_steps() as i64 + 2);
            let pass = |this: &mut Self, _, carried: &[Value]| {
                let before = solver.with(carried);
                let after = match equation.until {
                    Some(until) => this.step_and_watch(equation, until, &before, target)?,
                    None => {
                        let after = this.try_step(equation, &before)?;
                        Solver { cleared: after.elapsed, ..after }
                    }
                };
                let due = is_due(this, &after);
                Ok([after.carried(), vec![this.code.op(Op::Not, &[due])]].concat())
            };
            Ok(this.repeat_until(most, &solver.carried(), pass)?.0)
        })?;
        Ok(solver.with(&carried))
    }

    /// Settles the event, and fails a run that has reached neither that nor the end.
    fn conclude(&mut self, equation: &Equation<'_>, solver: &Solver, place: &Place) -> Result<()> {
        let f = self.code.formulas();
        let [is_stuck, has_vanished, is_exhausted] =
            [Status::Stuck, Status::Vanished, Status::Exhausted]
                .map(|status| f.term(solver.status).equals(status).value);
        let at = self.time_at(equation, solver.elapsed);
        let causes = [
            (
                has_vanished,
                "the step vanishes there, as it does where a solution grows without bound",
            ),
            (
                is_exhausted,
                "the steps are too short for this axis; the problem is too stiff for the method, \
                or its rate keeps switching",
            ),
        ];
        for (holds, cause) in causes {
            self.give_up(equation, holds, at, cause);
        }

        let carried = self.branch(is_stuck, |this, is_stuck| {
            Ok(if is_stuck {
                this.cross_edge(equation, solver)?.carried()
            } else {
                solver.carried()
            })
        })?;
        match equation.until {
            Some(until) => {
                self.settle_event(Event { equation, until, solver: &solver.with(&carried) }, place)
            }
            None => Ok(()),
        }
    }

    /// Fails a run that got stuck with the rate's own error, unless its event lies at that very edge.
    fn cross_edge(&mut self, equation: &Equation<'_>, stuck: &Solver) -> Result<Solver> {
        let solver = self.follow_tangent(equation, stuck)?;
        let time = self.time_at(equation, solver.elapsed);
        let stops = match equation.until {
            Some(until) => {
                self.stops_at(Event { equation, until, solver: &solver }, solver.elapsed)?
            }
            None => self.code.program.boolean(false),
        };
        self.unless(stops, |this| {
            this.evaluate(equation.rate, &solver.state, time)?;
            let always = this.code.program.boolean(true);
            this.give_up(equation, always, time, "the rate is undefined or too large there");
            Ok(())
        })?;
        Ok(Solver { status: self.code.formulas().term(Status::Stopped).value, ..solver })
    }

    fn give_up(&mut self, equation: &Equation<'_>, holds: Value, at: Value, cause: &str) {
        let unit = self.graph.types.dims.si_label(equation.range.dim);
        let rest = format!("{}{unit}: {cause}", if unit.is_empty() { "" } else { " " });
        let message =
            vec![text("integrate() cannot get past "), Piece::Float { detail: 0 }, text(rest)];
        let valid = self.code.op(Op::Not, &[holds]);
        self.code.require(valid, &[at], message);
    }

    fn evaluate(&mut self, function: OfState, state: &[Part], time: Value) -> Result<Parts> {
        self.locals[function.state] = state.to_vec();
        self.locals[function.time] = parts(&[time]);
        self.noting_time(time, |this| this.value(function.body))
    }

    fn elapsed_at(&mut self, equation: &Equation<'_>, output: Value) -> Value {
        let coordinate = self.coordinate_at(equation.range, output);
        let f = self.code.formulas();
        (f.term(coordinate) - equation.range.start).abs().min(equation.span()).value
    }

    /// The coordinate after `elapsed`. Rounding cannot take it past the end of the axis.
    fn time_at(&mut self, equation: &Equation<'_>, elapsed: Value) -> Value {
        let (f, start, end) = (self.code.formulas(), equation.range.start, equation.end());
        let time = match end < start {
            true => (f.term(start) - elapsed).max(end),
            false if start == 0.0 => f.term(elapsed).min(end),
            false => (f.term(start) + elapsed).min(end),
        };
        time.value
    }
}
