//! Where steps must end, how long they may be, and how many a run may take.
//!
//! An error estimate sees only what the stages see, so a quiet stretch could let a step grow past a
//! pulse. Steps therefore end on the knots of each table that is read at the time itself.
//! Where the rate may hold pulses that cannot be foreseen so, no step is longer than an output interval.

use gcl_graph::{ExprId, ExprKind, Integrate, OfState};
use gcl_mir::{Term, Value};
use rustc_hash::FxHashSet;

use super::Equation;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::View;

/// A run may take this many steps at once, and earns the others as it advances. So a stiff problem
/// is refused early, without a guess at whether it is stiff.
const FREE_STEPS: f64 = 20_000.0;
const EARNED_STEPS: f64 = 1_000_000.0;
/// What each knot adds to the first, and each output to the second.
const STEPS_PER_POINT: f64 = 50.0;

pub(super) struct Schedule {
    /// The knots of each table, and their number.
    tables: Vec<(View, u32)>,
    /// Whether the rate reads the time in another way, or looks up something else.
    may_pulse: bool,
}

impl Equation<'_> {
    pub(super) fn longest_step(&self) -> f64 {
        let intervals = if self.schedule.may_pulse { (self.outputs - 1).max(1) } else { 1 };
        self.span() / f64::from(intervals)
    }

    /// The steps that are allowed at the start, and the others.
    fn budget(&self) -> [f64; 2] {
        let knots: f64 = self.schedule.tables.iter().map(|table| f64::from(table.1)).sum();
        let outputs = f64::from(self.outputs);
        [FREE_STEPS + STEPS_PER_POINT * knots, EARNED_STEPS + STEPS_PER_POINT * outputs]
    }

    pub(super) fn most_steps(&self) -> f64 {
        self.budget().iter().sum::<f64>() + 2.0
    }

    pub(super) fn allowed_steps<'f, 'a>(&self, elapsed: Term<'f, 'a>) -> Term<'f, 'a> {
        let [free, earned] = self.budget();
        elapsed * (earned / self.span().max(1e-290)) + free
    }
}

impl Lowerer<'_> {
    pub(super) fn schedule(&mut self, it: &Integrate) -> Result<Schedule> {
        let mut schedule = self.survey(it.rate)?;
        // The condition is tested at each output anyway, so only its knots matter.
        if let Some(until) = it.until {
            self.survey(until)?
                .tables
                .into_iter()
                .for_each(|(knots, count)| schedule.add(knots, count));
        }
        Ok(schedule)
    }

    fn survey(&mut self, function: OfState) -> Result<Schedule> {
        let graph = self.graph;
        let is_time =
            |id: ExprId| matches!(graph[id].kind, ExprKind::Local(it) if it == function.time);
        let mut schedule = Schedule { tables: Vec::new(), may_pulse: false };
        let (mut pending, mut seen) = (vec![function.body], FxHashSet::default());
        while let Some(id) = pending.pop() {
            if !seen.insert(id) {
                continue;
            }
            match &graph[id].kind {
                ExprKind::Interp { args, .. } => {
                    let inputs = args.len() / 2;
                    for (&input, &knots) in args[..inputs].iter().zip(&args[inputs..]) {
                        if is_time(input) && self.is_at_hand(knots) {
                            schedule
                                .add(self.value(knots)?[0].view(), self.layout(knots)?.elements);
                        } else {
                            schedule.may_pulse = true;
                        }
                    }
                    pending.extend(&args[inputs..]);
                }
                kind => {
                    schedule.may_pulse |= is_time(id);
                    if let ExprKind::Inline { callee, .. } = kind {
                        pending
                            .extend(graph[*callee].order.iter().filter_map(|&id| graph[id].body));
                    }
                    kind.for_each_child(|child| pending.push(child));
                }
            }
        }
        Ok(schedule)
    }

    /// Whether `expr` has a value before the first step, which takes no work and cannot fail.
    fn is_at_hand(&self, expr: ExprId) -> bool {
        match &self.graph[expr].kind {
            ExprKind::Decl(decl) => !self.failed.contains(decl),
            ExprKind::Data(_) => true,
            ExprKind::Field { base, .. } => self.is_at_hand(*base),
            _ => false,
        }
    }

    /// The first knot after `elapsed`, or else the end.
    pub(super) fn next_stop(&mut self, equation: &Equation<'_>, elapsed: Value) -> Result<Value> {
        let (mut stop, time) = (self.code.float(equation.span()), self.time_at(equation, elapsed));
        let (start, rises) = (equation.range.start, equation.direction() > 0.0);
        for &(knots, count) in &equation.schedule.tables {
            let low =
                if count > 1 { self.find_segment(time, knots, count)? } else { self.code.int(0) };
            // The time may have rounded to just short of a knot that has been reached.
            for offset in if rises { [0i64, 1, 2] } else { [-1, 0, 1] } {
                let f = self.code.formulas();
                let at = (f.term(low) + offset).max(0i64).min(i64::from(count) - 1).value;
                let knot = self.load(knots, at);
                let f = self.code.formulas();
                let knot = if rises { f.term(knot) - start } else { f.term(start) - knot };
                stop = knot.above(elapsed).pick(knot.min(stop), stop).value;
            }
        }
        Ok(stop)
    }
}

impl Schedule {
    fn add(&mut self, knots: View, count: u32) {
        let is_same = |known: &(View, u32)| {
            (known.0.array, known.0.offset, known.1) == (knots.array, knots.offset, count)
        };
        if !self.tables.iter().any(is_same) {
            self.tables.push((knots, count));
        }
    }
}
