//! Points tried on the interpreter, and the failures that they have shown.

use std::cell::Cell;

use cranelift_entity::{EntitySet, SecondaryMap};
use gcl_mir::{DeclId, Inst, Machine, Program};
use gcl_runtime::interrupt;

use crate::Problem;
use crate::region::Span;

/// The steps charged when the caller does not confirm a failure.
const REFUSAL_STEPS: u64 = 20_000;

/// The steps charged each time that the interpreter asks whether to go on.
const POLL_STEPS: u64 = 8192;

/// A point may take this many steps, however little is left of the budget.
const LEAST_ALLOWED: u64 = 2_000_000;

/// Asked with the number of a goal and the input words at which it was seen to fail.
pub type Confirm<'a> = &'a mut dyn FnMut(usize, &[u64]) -> bool;

pub struct Witnesses<'a> {
    problem: &'a Problem<'a>,
    confirm: Confirm<'a>,
    machine: Box<dyn Machine>,
    outputs: Vec<u64>,
    /// The steps charged for one point.
    cost: u64,
    random: u64,
    /// For each goal, a confirmed failure.
    pub points: Vec<Option<Vec<u64>>>,
    /// The declarations that fail at a point confirmed for every goal that depends on them.
    pub refuted: EntitySet<DeclId>,
    /// For each declaration, whether it failed at the last point.
    failed: SecondaryMap<DeclId, bool>,
    pub steps: u64,
}

/// About the instructions that a block runs. A loop that may end early counts as a short one.
fn length(program: &Program, block: &[Inst]) -> u64 {
    let inst = |inst: &Inst| {
        let passes = match inst {
            Inst::Loop(it) => {
                let end = program.word(it.end).map_or(64, |end| end as i64);
                let most = if it.exit.is_some() { 256 } else { i64::MAX };
                end.saturating_sub(it.start).clamp(1, most) as u64
            }
            _ => 1,
        };
        let nested = inst.blocks().map(|block| length(program, block)).max().unwrap_or(0);
        nested.saturating_add(1).saturating_mul(passes)
    };
    block.iter().map(inst).fold(0, u64::saturating_add).min(1 << 40)
}

impl<'a> Witnesses<'a> {
    pub fn new(problem: &'a Problem<'a>, confirm: Confirm<'a>) -> Self {
        let program = problem.program;
        let length: u64 = program.decls.values().map(|decl| length(program, &decl.body)).sum();
        let words = program.inputs.len() + program.outputs + problem.goals.len();
        Witnesses {
            problem,
            confirm,
            machine: Box::new(gcl_interp::Code::compile(program).machine()),
            outputs: vec![0; program.outputs],
            // The interpreter is many times faster than evaluation with intervals.
            cost: (length + words as u64) / 8 + 8,
            random: 0,
            points: vec![None; problem.goals.len()],
            refuted: EntitySet::new(),
            failed: SecondaryMap::new(),
            steps: 0,
        }
    }

    /// The next of a fixed sequence of numbers spread over `0..1`.
    pub fn draw(&mut self) -> f64 {
        self.random =
            self.random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.random >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Tries one point of a box. Successive turns try different kinds of point.
    pub fn probe(&mut self, spans: &[Span], turn: u32) {
        let word = |span: &Span| match turn {
            _ if span.is_point() => span.highest(),
            0 => {
                self.steps += 16;
                span.simplest()
            }
            1 => span.lowest(),
            2 => span.highest(),
            3 => span.onwards(),
            _ if turn.is_multiple_of(2) => span.at(self.draw()),
            _ if self.draw() < 0.5 => span.lowest(),
            _ => span.highest(),
        };
        let point: Vec<u64> = spans.iter().map(word).collect();
        self.visit(&point);
    }

    /// The word in an output slot of `decl` at the last point, if it succeeded there.
    pub fn output(&self, decl: DeclId, slot: usize) -> Option<u64> {
        (!self.failed[decl]).then(|| self.outputs[slot])
    }

    /// Whether a declaration succeeded at the last point, with the outputs that a goal expects.
    pub fn held(&self, decl: DeclId, goal: Option<usize>) -> bool {
        let mut expected = goal.iter().flat_map(|&goal| &self.problem.goals[goal].expect);
        !self.failed[decl]
            && expected.all(|(slot, ints)| ints.contains(self.outputs[*slot as usize] as i64))
    }

    fn visit(&mut self, point: &[u64]) {
        let allowed = self.problem.budget.saturating_sub(self.steps).max(LEAST_ALLOWED);
        let spent = Cell::new(0);
        let is_over =
            || spent.replace(spent.get() + POLL_STEPS) > allowed || (self.problem.interrupted)();
        let (failures, is_cut) = interrupt::with_hook(&is_over, || {
            Vec::from_iter(
                self.machine.run(point, &mut self.outputs).iter().map(|failure| failure.decl),
            )
        });
        self.steps += if is_cut { spent.get() } else { self.cost.max(spent.get()) };
        self.failed.clear();
        if is_cut {
            // Nothing is known of this point.
            return self.problem.program.decls.keys().for_each(|decl| self.failed[decl] = true);
        }
        failures.iter().for_each(|&decl| self.failed[decl] = true);
        let mut is_confirmed = true;
        for (number, goal) in self.problem.goals.iter().enumerate() {
            if self.points[number].is_some() || self.held(goal.decl, Some(number)) {
                continue;
            }
            if (self.confirm)(number, point) {
                self.points[number] = Some(point.to_vec());
            } else {
                self.steps += REFUSAL_STEPS;
                is_confirmed = false;
            }
        }
        for decl in failures.into_iter().filter(|_| is_confirmed) {
            self.refuted.insert(decl);
        }
    }
}
