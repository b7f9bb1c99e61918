//! From a failing point of the program to overrides under which the model itself fails.

use std::cell::Cell;
use std::rc::Rc;

use gcl_graph::DeclId;
use gcl_mir::{Machine, Program};
use gcl_prove::Goal;
use gcl_runtime::interrupt;
use rustc_hash::FxHashMap;

use super::domain::{Domain, Ranged};
use super::{Counterexample, Verdict};
use crate::{Engine, Error, Failure, Override, Status, refuse};
use gcl_model::Model;
use gcl_model::engine::trace::Trace;
use gcl_model::render::source;

/// How many points of one claim may go unconfirmed. Each costs a load of the model.
const MAX_REJECTED: u32 = 8;
/// How many evaluations may go into shortening the overrides of one point.
const MAX_TRIALS: usize = 64;

/// How often one of those may ask whether to go on, which is about every 65,000 instructions.
const MAX_POLLS: u32 = 64;
/// How many points are remembered. Dependents mostly fail at the same few.
const MAX_REMEMBERED: usize = 128;

/// What fails at one point, by name. The overrides are left out, since all share them.
type Failures = Rc<FxHashMap<String, Counterexample>>;

pub(super) struct Witnesses<'a> {
    model: &'a Model,
    domain: &'a Domain,
    program: &'a Program,
    machine: Box<dyn Machine>,
    /// `None` for a point that took too long.
    tried: FxHashMap<Vec<u64>, Option<Trace>>,
    evaluated: FxHashMap<Vec<u64>, Failures>,
    interrupted: &'a dyn Fn() -> bool,
    /// The verdict so far, and the number of points that led to it.
    verdicts: FxHashMap<DeclId, (Verdict, u32)>,
}

impl<'a> Witnesses<'a> {
    pub fn new(
        model: &'a Model,
        domain: &'a Domain,
        program: &'a Program,
        interrupted: &'a dyn Fn() -> bool,
    ) -> Self {
        let machine = Box::new(gcl_interp::Code::compile(program).machine());
        let (tried, evaluated, verdicts) = Default::default();
        Witnesses { model, domain, program, machine, tried, evaluated, interrupted, verdicts }
    }

    /// Tries a point at which `goal` fails in the program, and says whether to stop looking.
    pub fn consider(&mut self, id: DeclId, goal: &Goal, point: &[u64]) -> bool {
        if self.tried.len() + self.evaluated.len() > MAX_REMEMBERED {
            (self.tried, self.evaluated) = Default::default();
        }
        let point = self.simplified(goal, point);
        let verdict = self.confirm(id, &point).unwrap_or_else(|error| {
            let cause = error.message();
            Verdict::Undecided(format!(
                "it seems to fail at a point that --set cannot give: {cause}"
            ))
        });
        let tries = self.verdicts.get(&id).map_or(0, |known| known.1) + 1;
        let is_final = matches!(verdict, Verdict::Fails(_)) || tries >= MAX_REJECTED;
        self.verdicts.insert(id, (verdict, tries));
        is_final
    }

    /// What the points of `id` have shown, if it had any.
    pub fn verdict(&mut self, id: DeclId) -> Option<Verdict> {
        self.verdicts.remove(&id).map(|known| known.0)
    }

    /// `point`, with as many params at their defaults as the failure allows.
    fn simplified(&mut self, goal: &Goal, point: &[u64]) -> Vec<u64> {
        let mut point = point.to_vec();
        let mut pending = vec![&self.domain.params[..]];
        for _ in 0..MAX_TRIALS {
            let Some(params) = pending.pop() else { break };
            let mut trial = point.clone();
            params.iter().for_each(|param| reset(param, &mut trial));
            if trial == point || self.fails(goal, &trial) {
                point = trial;
            } else if params.len() > 1 {
                let (front, back) = params.split_at(params.len() / 2);
                pending.extend([front, back]);
            }
        }
        point
    }

    fn fails(&mut self, goal: &Goal, point: &[u64]) -> bool {
        let polls = Cell::new(0);
        let is_over = || polls.replace(polls.get() + 1) > MAX_POLLS || (self.interrupted)();
        let run = || Trace::run(&mut *self.machine, self.program, point);
        let trace = self.tried.entry(point.to_vec()).or_insert_with(|| {
            let (trace, is_cut) = interrupt::with_hook(&is_over, run);
            (!is_cut).then_some(trace)
        });
        let Some(trace) = trace else { return false };
        trace.failure(goal.decl).is_some()
            || (goal.expect.iter())
                .any(|(slot, allowed)| !allowed.contains(trace.outputs[*slot as usize] as i64))
    }

    fn confirm(&mut self, id: DeclId, point: &[u64]) -> Result<Verdict, Error> {
        let graph = self.model.graph();
        let values: Vec<_> = (self.domain.params.iter())
            .map(|ranged| (ranged, ranged.value(point)))
            .filter(|(it, value)| it.default.as_ref() != Some(value))
            .map(|(it, value)| (it.param, value))
            .collect();
        let write = |(param, words): &(DeclId, Vec<u64>)| {
            let decl = &graph[*param];
            Override::new(&decl.qualified, source::value(&graph.types, decl.ty, words))
        };
        let overrides: Vec<_> = values.iter().map(write).collect();
        let failures = match self.evaluated.get(point) {
            Some(failures) => failures.clone(),
            None => {
                match interrupt::with_hook(self.interrupted, || self.evaluate(&overrides, &values))
                {
                    (_, true) => {
                        return Ok(Verdict::Undecided(
                            "it seems to fail, but the search was interrupted".to_owned(),
                        ));
                    }
                    (failures, false) => failures?,
                }
            }
        };
        self.evaluated.insert(point.to_vec(), failures.clone());
        Ok(match failures.get(&graph[id].name) {
            Some(found) => Verdict::Fails(Counterexample { overrides, ..found.clone() }),
            None => Verdict::Undecided(
                "it mentions a value that can fail, and may never read it there".to_owned(),
            ),
        })
    }

    /// Loads and evaluates the model as `eval --set` does. The params must come out as `values`.
    fn evaluate(
        &self,
        overrides: &[Override],
        values: &[(DeclId, Vec<u64>)],
    ) -> Result<Failures, Error> {
        let model = self.model.with_overrides(overrides.iter().cloned())?;
        let graph = model.graph();
        let params: FxHashMap<_, _> =
            model.free_params().map(|id| (&graph[id].qualified, id)).collect();
        let given: Vec<_> =
            overrides.iter().filter_map(|value| params.get(&value.name).copied()).collect();
        let read = model.param_leaves(&given)?;
        if !read
            .iter()
            .map(|list| list.default_words())
            .eq(values.iter().map(|value| Some(value.1.clone())))
        {
            return refuse("its text reads back as other values");
        }
        let evaluation = model.evaluate(Engine::Interpreter)?;
        let fault = |message, is_inherited, affected| Counterexample {
            overrides: Vec::new(),
            message,
            is_inherited,
            affected,
        };
        let values = evaluation.entries.into_iter().filter_map(|entry| {
            let failure = entry.value.err()?;
            let is_inherited = matches!(failure, Failure::Dependencies(_) | Failure::Blocked(_));
            Some((entry.name, fault(failure.to_string(), is_inherited, Vec::new())))
        });
        let asserts = evaluation.assertions.into_iter().filter_map(|assertion| {
            let (message, affected) = match assertion.status {
                Status::Fail { message, affected } => (message, affected),
                Status::Error { message } => (message, Vec::new()),
                Status::Blocked(blockage) => (Failure::Blocked(blockage).to_string(), Vec::new()),
                _ => return None,
            };
            let is_inherited = message.starts_with("dependency failed");
            Some((assertion.name, fault(message, is_inherited, affected)))
        });
        Ok(Rc::new(values.chain(asserts).collect()))
    }
}

/// Puts the inputs of `param` at their defaults, if it has any.
fn reset(param: &Ranged, point: &mut [u64]) {
    let Some(default) = &param.default else { return };
    param.slots.iter().for_each(|&(word, slot)| point[slot] = default[word]);
}
