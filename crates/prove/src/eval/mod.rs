//! Evaluation of a program on a whole box of inputs.
//!
//! A check that may fail is noted as a suspect, and evaluation goes on for the points that pass it.
//! So a declaration without a suspect succeeds wherever its dependencies do.

mod control;
mod memory;

use cranelift_entity::SecondaryMap;
use gcl_mir::interval::Interval;
use gcl_mir::{Array, DeclId, Def, Entity, Inst, Program, SiteId, Value};

use crate::region::Span;
use crate::tape::{Id, Kind, NONE, Tape, Unreachable};

/// The steps after which an evaluation is given up.
const MOST_STEPS: u64 = 6_000_000;

/// Why evaluation does not go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    /// No point of the box gets further.
    Unreachable,
    /// It takes too many steps, so nothing is known.
    TooLong,
}

impl From<Unreachable> for Stop {
    fn from(_: Unreachable) -> Stop {
        Stop::Unreachable
    }
}

/// A check that may fail somewhere in the box.
#[derive(Clone)]
pub struct Suspect {
    pub site: Option<SiteId>,
    /// The terms that decide whether it is reached and whether it fails.
    pub terms: Vec<Id>,
    /// A guess at the share of the box where it fails.
    pub risk: f32,
}

#[derive(Clone, Default)]
pub struct Outcome {
    pub stop: Option<Stop>,
    /// The declaration's first.
    pub suspect: Option<Suspect>,
}

pub struct Evaluator<'a> {
    program: &'a Program,
    pub tape: Tape,
    values: SecondaryMap<Value, Id>,
    /// The elements of scratch arrays, allotted at the first store.
    arrays: SecondaryMap<Array, Vec<Id>>,
    allotted: Vec<Array>,
    /// The elements overwritten since the outermost open fork, with their earlier terms.
    journal: Vec<(memory::Cell, Id)>,
    forks: u32,
    suspect: Option<Suspect>,
    /// Those of the declarations that the last run covered.
    pub outcomes: SecondaryMap<DeclId, Outcome>,
    /// The totals of all runs.
    pub steps: u64,
    pub runs: u64,
}

impl<'a> Evaluator<'a> {
    pub fn new(program: &'a Program) -> Self {
        Evaluator {
            program,
            tape: Tape::default(),
            values: SecondaryMap::with_default(NONE),
            arrays: SecondaryMap::new(),
            allotted: Vec::new(),
            journal: Vec::new(),
            forks: 0,
            suspect: None,
            outcomes: SecondaryMap::new(),
            steps: 0,
            runs: 0,
        }
    }

    /// Evaluates some declarations, which ascend and include all their dependencies.
    pub fn run(&mut self, spans: &[Span], decls: &[DeclId]) {
        let program = self.program;
        self.tape.clear();
        self.allotted.drain(..).for_each(|array| self.arrays[array].clear());
        for span in spans {
            let kind = if span.is_point() { Kind::Exact } else { Kind::Unknown };
            self.tape.fresh(kind, &[], span.interval());
        }
        for &id in decls {
            let decl = &program.decls[id];
            let stop = decl.deps.iter().find_map(|&dep| self.outcomes[dep].stop);
            let stop = stop.or_else(|| self.block(&decl.body).err());
            self.outcomes[id] = Outcome { stop, suspect: self.suspect.take() };
        }
        self.steps += self.tape.steps + (spans.len() + decls.len()) as u64 + 16;
        self.runs += 1;
    }

    /// The term and the range of one word of an output, whose declaration did not stop.
    pub fn output(&mut self, source: Entity, position: u32) -> (Id, Interval) {
        let before = self.tape.steps;
        let id = match source {
            Entity::Value(value) => self.term(value),
            Entity::Array(array) => self.element(array, position),
        };
        self.tape.tighten(id);
        self.steps += self.tape.steps - before + 1;
        (id, self.tape.range(id))
    }

    fn term(&mut self, value: Value) -> Id {
        let data = self.program.values[value];
        match data.def {
            Def::Const(word) => self.tape.constant(data.ty, word),
            Def::Input(number) => number,
            Def::Computed => self.values[value],
        }
    }

    fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.tape.steps += steps;
        if self.tape.steps > MOST_STEPS { Err(Stop::TooLong) } else { Ok(()) }
    }

    fn block(&mut self, block: &[Inst]) -> Result<(), Stop> {
        self.spend(block.len() as u64 + 1)?;
        block.iter().try_for_each(|inst| self.inst(inst))
    }

    fn inst(&mut self, inst: &Inst) -> Result<(), Stop> {
        match inst {
            Inst::Op { dst, op, args, site } => {
                let mut terms = [NONE; 4];
                terms.iter_mut().zip(args).for_each(|(term, &arg)| *term = self.term(arg));
                let (terms, ty) = (&terms[..args.len()], self.program.ty(*dst));
                self.values[*dst] = match (self.tape.apply(*op, terms, ty), *site) {
                    (Some((id, true)), _) | (Some((id, false)), None) => id,
                    (Some((id, false)), Some(site)) => {
                        let causes = self.tape.causes(*op, terms);
                        self.suspect(site, causes, self.tape.risk(*op, terms[0]));
                        id
                    }
                    (None, Some(site)) => {
                        self.suspect(site, terms, 1.0);
                        return Err(Stop::Unreachable);
                    }
                    (None, None) => self.tape.fresh(Kind::Unknown, terms, Interval::all(ty)),
                };
            }
            Inst::Require { cond, site, .. } => {
                let cond = self.term(*cond);
                let holds = self.tape.decide(cond);
                if holds != Some(true) {
                    self.suspect(*site, &[cond], 1.0 - self.tape.chance(cond));
                }
                if holds == Some(false) {
                    return Err(Stop::Unreachable);
                }
            }
            Inst::Load { dst, array, index } => {
                let index = self.term(*index);
                self.values[*dst] = self.load(*array, index)?;
            }
            Inst::Store { array, index, value } => {
                let (index, value) = (self.term(*index), self.term(*value));
                self.store(*array, index, value)?;
            }
            Inst::If(it) => self.conditional(it)?,
            Inst::Loop(it) => self.repetition(it)?,
        }
        Ok(())
    }

    fn suspect(&mut self, site: SiteId, terms: &[Id], risk: f32) {
        if self.suspect.is_none() {
            let terms = [terms, self.tape.path()].concat();
            self.suspect = Some(Suspect { site: Some(site), terms, risk });
        }
    }
}
