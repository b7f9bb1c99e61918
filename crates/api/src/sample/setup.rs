//! The program and the plan for sampling a model. Both are the same for every engine.

use gcl_check::graph::{DeclId, DeclKind, Graph};
use gcl_lower::{Request, Words};
use gcl_mir::Program;
use gcl_sample::Plan;
use rustc_hash::FxHashSet;

use super::Outputs;
use super::inputs::{Inputs, Varied};
use super::outputs::Leaf;
use crate::scales::Scales;
use crate::{Error, Model};

pub(crate) struct Setup {
    /// Optimised. Every input word is drawn.
    pub program: Program,
    pub plan: Plan,
    /// One for each output of the plan.
    pub leaves: Vec<Leaf>,
    pub fixed: Vec<String>,
}

impl Setup {
    /// `None` if the model has nothing to vary.
    pub fn new(model: &Model, outputs: &Outputs) -> Result<Option<Setup>, Error> {
        let graph = model.graph();
        let Inputs { mut varied, fixed } = Inputs::new(model)?;
        model.require_inputs(varied.iter().filter(|it| it.whole).map(|it| it.param))?;
        let selections = outputs.select(graph)?;
        if varied.is_empty() {
            return Ok(None);
        }

        let asserts =
            graph.outputs.iter().copied().filter(|&id| graph[id].kind == DeclKind::Assert);
        let written: Vec<_> =
            selections.iter().map(|selection| selection.decl).chain(asserts).collect();
        if written.is_empty() {
            let message =
                "the model has no node or assertion to summarise; name a param with --output";
            return Err(Error::Option(message.to_owned()));
        }
        let needed = with_dependencies(graph, &written);
        varied.retain(|it| needed.contains(&it.param));
        let inputs: Vec<_> = varied.iter().map(request_input).collect();
        let scales = Scales::steady(model, &written, &inputs)?;
        let request = Request {
            outputs: written,
            inputs,
            float_seconds: true,
            verdicts: true,
            ..Request::default()
        };
        let lowered = model.lower(&request)?;

        let (mut program, mut plan, mut leaves) = (lowered.program, Plan::default(), Vec::new());
        for (varied, &first) in varied.into_iter().zip(&lowered.inputs) {
            let mut words: Vec<_> = varied.draws.iter().map(|draw| draw.word).collect();
            words.sort_unstable();
            plan.inputs.extend(varied.draws.into_iter().map(|draw| {
                let slot = first as usize + words.partition_point(|&word| word < draw.word);
                gcl_sample::Input { name: draw.name, slot, law: draw.law }
            }));
        }
        let (values, asserts) = lowered.outputs.split_at(selections.len());
        for (selection, output) in selections.iter().zip(values) {
            selection.add_leaves(graph, &scales, output, &mut plan.outputs, &mut leaves)?;
        }
        for assert in asserts {
            let slot = assert.slot as usize;
            plan.assertions.push(gcl_sample::Assertion { node: assert.decl.as_u32(), slot });
        }
        gcl_mir::optimize(&mut program);
        Ok(Some(Setup { program, plan, leaves, fixed }))
    }

    /// The input words of one sample.
    pub fn point(&self, seed: u64, sample: u64) -> Result<Vec<u64>, Error> {
        let mut words = vec![0; self.program.inputs.len()];
        for (input, word) in
            self.plan.inputs.iter().zip(gcl_sample::draw(&self.plan, seed, sample)?)
        {
            words[input.slot] = word;
        }
        Ok(words)
    }
}

fn with_dependencies(graph: &Graph, decls: &[DeclId]) -> FxHashSet<DeclId> {
    let mut needed: FxHashSet<_> = decls.iter().copied().collect();
    for id in graph.order.iter().rev() {
        if needed.contains(id) {
            needed.extend(&graph[*id].deps);
        }
    }
    needed
}

fn request_input(varied: &Varied) -> gcl_lower::Input {
    let words = if varied.whole {
        Words::All
    } else {
        Words::Only(varied.draws.iter().map(|draw| draw.word).collect())
    };
    gcl_lower::Input { param: varied.param, words }
}
