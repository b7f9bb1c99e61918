//! A model as a function from some inputs to numbers, margins and their derivatives, for the
//! commands that search. No range is promised for an input, so every check stays in the code.

mod margins;
mod probe;

use std::sync::Arc;

use gcl_graph::{DeclId, DeclKind};
use gcl_lower::{Conditions, Input, Request};
use gcl_mir::analysis::{Subscripts, cost};
use gcl_mir::{Cause, Failure, Program};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::margins::Margin;
pub(crate) use self::margins::display_of;
pub use self::probe::Probe;
use crate::engine::block::{BlockCode, cores};
use crate::{Engine, Error, Leaf, LeafKind, Model, stack};

/// What a [`Surface`] is to compute.
#[derive(Default)]
pub struct Shape<'a> {
    pub inputs: &'a [Input],
    /// The input slots that derivatives are taken by.
    pub varied: Vec<usize>,
    /// Numbers, Bools and assertions.
    pub outputs: &'a [Leaf],
    /// Adds the margins of those assertions, and of the bounds of what is computed.
    pub conditions: Option<Conditions>,
    /// Whether every declaration is computed, so that any may fail.
    pub computes_all: bool,
}

/// Its results are the outputs of its [`Shape`], and then its margins.
pub struct Surface {
    model: Model,
    program: Program,
    origins: Vec<DeclId>,
    varied: Vec<usize>,
    results: Vec<Column>,
    pub margins: Vec<Margin>,
}

/// Where a result lies among the output words, and how it becomes a float.
struct Column {
    decl: gcl_mir::DeclId,
    slot: usize,
    reading: Reading,
    /// It exists only where each of these slots has this tag.
    tags: Vec<(usize, u64)>,
}

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Float,
    /// Also a Bool, as 0 or 1.
    Int,
    HalfMargin,
    /// A Bool in the place of a margin, which is then infinite.
    Verdict,
}

/// A [`Surface`] made ready to run, with or without its derivatives.
pub struct Code {
    surface: Arc<Surface>,
    block: BlockCode,
    /// With derivatives, the program that computes them.
    derived: Option<Program>,
}

impl Surface {
    pub fn new(model: &Model, shape: Shape<'_>) -> Result<Arc<Surface>, Error> {
        stack::deep(|| {
            let mut seen = FxHashSet::default();
            let written =
                shape.outputs.iter().map(|leaf| leaf.place.decl).filter(|&decl| seen.insert(decl));
            let request = Request {
                roots: match shape.computes_all {
                    true => model.graph().statements().collect(),
                    false => shape.inputs.iter().map(|input| input.param).collect(),
                },
                outputs: written.collect(),
                inputs: shape.inputs.to_vec(),
                verdicts: true,
                differentiable: !shape.varied.is_empty(),
                conditions: shape.conditions,
                ..Request::default()
            };
            let lowered = model.lower(&request)?;
            let written: FxHashMap<_, _> = request.outputs.iter().zip(&lowered.outputs).collect();
            let column = |leaf: &Leaf| {
                let output = written[&leaf.place.decl];
                let slot = |word: u32| (output.slot + word) as usize;
                let reading =
                    if leaf.kind == LeafKind::Quantity { Reading::Float } else { Reading::Int };
                let tags = leaf.place.tags.iter().map(|&(word, tag)| (slot(word), tag)).collect();
                Column { decl: output.decl, slot: slot(leaf.place.word), reading, tags }
            };
            let mut results = Vec::from_iter(shape.outputs.iter().map(column));
            for condition in &lowered.conditions {
                let decl = lowered.decls[condition.decl].expect("a condition has been computed");
                let reading =
                    if condition.has_margin { Reading::HalfMargin } else { Reading::Verdict };
                let slots = condition.slot as usize..(condition.slot + condition.len) as usize;
                results.extend(slots.map(|slot| Column { decl, slot, reading, tags: Vec::new() }));
            }
            Ok(Arc::new(Surface {
                model: model.clone(),
                origins: lowered.computed().collect(),
                margins: margins::describe(model, &lowered.conditions),
                program: lowered.program,
                varied: shape.varied,
                results,
            }))
        })
    }

    pub fn inputs(&self) -> usize {
        self.program.inputs.len()
    }

    pub fn results(&self) -> usize {
        self.results.len()
    }

    /// The declaration that computes a result, and its output slot. A margin is stored halved.
    pub fn place(&self, result: usize) -> (gcl_mir::DeclId, usize) {
        (self.results[result].decl, self.results[result].slot)
    }

    pub fn optimized(&self) -> Program {
        let mut program = self.program.clone();
        stack::deep(|| gcl_mir::optimize(&mut program));
        program
    }

    /// A note on the assertions with a part that has no margin.
    pub fn unmeasured(&self) -> Option<String> {
        let lacking = self.margins.iter().filter(|margin| !margin.is_measured && !margin.is_bound);
        let mut names =
            Vec::from_iter(lacking.map(|margin| &*self.model.graph()[margin.decl].name));
        names.dedup();
        let names = crate::binding::listing(names.into_iter())?;
        Some(format!("No margin, so the verdict alone is used, for all or part of: {names}."))
    }

    /// A guess at the nanoseconds of one evaluation. It depends on the model alone, so that a
    /// search which plans by it gives the same result everywhere.
    pub fn cost(&self) -> f64 {
        let (program, subscripts) = (&self.program, Subscripts::of(&self.program));
        let cycles =
            program.decls.values().map(|decl| cost::of_block(program, &subscripts, &decl.body));
        stack::deep(move || cycles.sum::<f64>()) / 16.0 + 1.0
    }

    /// Code for at most `lanes` points at a time.
    pub fn values(self: &Arc<Self>, engine: Engine, lanes: usize) -> Result<Code, Error> {
        stack::deep(|| {
            let block = block_code(&self.optimized(), engine, lanes)?;
            Ok(Code { surface: self.clone(), block, derived: None })
        })
    }

    /// Code for at most `lanes` pairs of a point and a direction at a time.
    pub fn slopes(self: &Arc<Self>, engine: Engine, lanes: usize) -> Result<Code, Error> {
        stack::deep(|| {
            let mut program = gcl_mir::with_derivatives(&self.program, &self.varied);
            gcl_mir::optimize(&mut program);
            let block = block_code(&program, engine, lanes)?;
            Ok(Code { surface: self.clone(), block, derived: Some(program) })
        })
    }

    /// The declaration that `failure` is of, and whether it is only of its derivative.
    fn culprit(&self, failure: &Failure) -> (DeclId, bool) {
        let (number, count) = (failure.decl.as_u32() as usize, self.program.decls.len());
        let own = Failure { decl: gcl_mir::DeclId::from_u32((number % count) as u32), ..*failure };
        let decl = if number < count { self.program.blame.culprit(&own) } else { own.decl };
        (self.origins[decl.as_u32() as usize], number >= count)
    }
}

fn block_code(program: &Program, engine: Engine, lanes: usize) -> Result<BlockCode, Error> {
    BlockCode::compile(program, engine, lanes.next_power_of_two().max(8), (cores(), 0))
}

impl Code {
    pub fn probe(&self) -> Probe {
        Probe::new(self.surface.clone(), self.block.machine())
    }

    pub fn evaluator(&self) -> crate::engine::sampled::SampledBlock {
        crate::engine::sampled::SampledBlock::new(self.block.machine())
    }

    /// As many of the `wanted` threads as there is memory for.
    pub fn threads(&self, wanted: Option<usize>) -> Result<usize, Error> {
        self.block.need.threads(wanted.unwrap_or_else(cores).max(1))
    }

    /// What failed and where, unless it only follows from another failure.
    pub fn message(&self, failure: &Failure) -> Option<String> {
        let Surface { model, program, .. } = &*self.surface;
        let (decl, is_derivative) = self.surface.culprit(failure);
        let (decl, sources) = (&model.graph()[decl], model.sources());
        let place =
            format!("{}:{}", sources.name(decl.span.file), sources.line_column(decl.span).0);
        let cause = (failure.cause != Cause::Dependency)
            .then(|| failure.cause.message(self.derived.as_ref().unwrap_or(program)))??;
        Some(match is_derivative {
            true => format!("{place}: `{}` has no finite derivative", decl.name),
            false => format!("{place}: `{}` fails: {cause}", decl.name),
        })
    }
}

impl Model {
    /// `decls` and all that they read. A param among `inputs` that is given whole reads nothing.
    pub fn reach(
        &self,
        decls: impl IntoIterator<Item = DeclId>,
        is_given: impl Fn(DeclId) -> bool,
    ) -> FxHashSet<DeclId> {
        let graph = self.graph();
        let mut needed = FxHashSet::from_iter(decls);
        for &id in graph.order.iter().rev() {
            if needed.contains(&id) && !(graph[id].kind == DeclKind::Param && is_given(id)) {
                needed.extend(&graph[id].deps);
            }
        }
        needed
    }
}
