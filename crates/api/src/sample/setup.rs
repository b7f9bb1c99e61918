//! The program and the plan for sampling a model. Both are the same for every engine.
//!
//! The inputs that the results need come first in the plan. Others follow only if they are to be
//! shown, and since they come last they leave the draws of the first as they are.

use gcl_lower::Request;
use gcl_mir::analysis::{Continuity, continuity};
use gcl_mir::{Program, Ty};
use gcl_model::Model;
use gcl_model::binding::Binding;
use gcl_model::laws::{Draws, Varied, support};
use gcl_model::leaf::Lister;
use gcl_model::value::scales::Scales;
use gcl_sample::{Correlation, Dependence, Guard, Law, Plan};
use rustc_hash::FxHashSet;

use super::factors::{self, Factors};
use super::{Caption, Correlate, InputReport, Labels, SampleOptions, refused};
use crate::{Error, refuse};

/// The most leaves that one run summarises. Each takes some kilobytes on every thread.
const MAX_LEAVES: usize = 1_000_000;

pub(crate) struct Setup {
    /// Optimised for the ranges of the draws. Every input word is drawn.
    pub program: Program,
    /// The declaration behind each of the program's.
    pub origins: Vec<gcl_graph::DeclId>,
    pub plan: Plan,
    pub labels: Labels,
    /// For each input of the plan, the degrees of freedom that its law states.
    pub dofs: Vec<Option<f64>>,
    pub warnings: Vec<crate::Diagnostic>,
    /// Every param that is drawn, also those that the plan leaves out.
    pub binding: Binding,
    /// How many of those the plan has.
    used: usize,
    /// The inputs that the plan leaves out. Their slots follow those of the plan.
    pub spare: Vec<gcl_sample::Input>,
}

impl Setup {
    /// `None` if the model has nothing to vary. It has been checked with the laws in `options`.
    pub fn new(model: &Model, options: &SampleOptions) -> Result<Option<Setup>, Error> {
        let graph = model.graph();
        let Draws { mut varied, fixed, data, warnings, mut notes } =
            Draws::new(model, &options.vary)?;
        model.require_inputs(
            varied.iter().filter(|varied| varied.is_whole()).map(|varied| varied.param),
        )?;
        let selections = options.outputs.select(graph)?;
        if varied.is_empty() {
            return Ok(None);
        }

        let asserts = model.assertions();
        let written: Vec<_> =
            selections.iter().map(|selection| selection.decl).chain(asserts).collect();
        if written.is_empty() {
            return refuse(
                "the model has no node or assertion to summarise; name a param with --output",
            );
        }
        let links = factors::links(graph, &varied, &options.correlate, &mut notes)?;
        let whole: FxHashSet<_> =
            varied.iter().filter(|varied| varied.is_whole()).map(|varied| varied.param).collect();
        let mut needed = model.reach(written.iter().copied(), |param| whole.contains(&param));
        needed.extend(links.iter().flat_map(|link| link.ends.map(|end| end.0)));
        varied.sort_by_key(|varied| !needed.contains(&varied.param));
        let shows_all = options.sensitivity || options.all_inputs;
        let used =
            &varied[..varied.partition_point(|varied| shows_all || needed.contains(&varied.param))];

        let (mut binding, mut lister) = (Binding::default(), Lister::new(model));
        for Varied { param, size, draws } in &varied {
            binding.bind(*param, *size, draws.iter().map(|draw| &draw.leaf));
        }
        let inputs = binding.params[..used.len()].to_vec();
        lister.scales = Scales::steady(model, &written, &inputs)?;
        let request = Request {
            outputs: written,
            inputs,
            float_seconds: true,
            verdicts: true,
            ..Request::default()
        };
        let lowered = model.lower(&request)?;

        let Factors { correlations, names: factors, groups } = Factors::new(graph, used, &links);
        let origins = lowered.computed().collect();
        let mut program = lowered.program;
        let draws = varied.iter().flat_map(|varied| &varied.draws);
        let mut inputs = Vec::from_iter(draws.map(|draw| gcl_sample::Input {
            name: draw.leaf.name.clone(),
            slot: binding.slot(&draw.leaf),
            law: draw.law.clone(),
            bounds: draw.bounds,
        }));
        let spare = inputs.split_off(program.inputs.len());
        let mut plan = Plan { inputs, correlations, groups, ..Plan::default() };
        let mut leaves = Vec::new();
        let (values, asserts) = lowered.outputs.split_at(selections.len());
        for (selection, output) in selections.iter().zip(values) {
            for (_, leaf) in selection.leaves(graph, &mut lister, MAX_LEAVES + 1)? {
                if leaves.len() == MAX_LEAVES {
                    return refuse(format!(
                        "with `{}` there are over {MAX_LEAVES} outputs; choose fewer with --output, \
                         which takes single elements too",
                        leaf.declaration
                    ));
                }
                let (caption, slot) = (Caption::new(&leaf), |word| (output.slot + word) as usize);
                let guard = |&(word, value)| Guard { slot: slot(word), value };
                plan.outputs.push(gcl_sample::Output {
                    node: output.decl.as_u32(),
                    slot: slot(leaf.place.word),
                    kind: caption.kind,
                    guards: leaf.place.tags.iter().map(guard).collect(),
                    dependence: Default::default(),
                });
                leaves.push(caption);
            }
        }
        for assert in asserts {
            let slot = assert.slot as usize;
            plan.assertions.push(gcl_sample::Assertion { node: assert.decl.as_u32(), slot });
        }
        for (draw, input) in varied.iter().flat_map(|varied| &varied.draws).zip(&plan.inputs) {
            if let Some(range) = support(draw, program.inputs[input.slot]) {
                program.promise(input.slot, range);
            }
        }
        gcl_mir::optimize(&mut program);
        note_dependences(&program, &mut plan);

        let dofs = varied.iter().flat_map(|varied| &varied.draws).map(|draw| draw.dof);
        let (dofs, used) = (dofs.take(plan.inputs.len()).collect(), used.len());
        let draws = varied.into_iter().flat_map(|varied| varied.draws).take(plan.inputs.len());
        let (inputs, input_leaves): (_, Vec<Caption>) = draws
            .map(|draw| {
                let (law, caption) = (draw.text.to_string(), Caption::new(&draw.leaf));
                (InputReport { name: draw.leaf.name, law, removed: draw.removed }, caption)
            })
            .unzip();
        plan.input_kinds = input_leaves.iter().map(|leaf| leaf.kind).collect();
        let named = |pair: &Correlation| {
            Correlate::new(&plan.inputs[pair.a].name, &plan.inputs[pair.b].name, pair.rho)
        };
        let labels = Labels {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            model_hash: model.hash(&data),
            inputs,
            input_leaves,
            correlations: plan.correlations.iter().map(named).collect(),
            fixed,
            notes,
            factors,
            leaves,
            assertions: asserts
                .iter()
                .map(|assert| program.decls[assert.decl].name.clone())
                .collect(),
        };
        Ok(Some(Setup { program, origins, plan, labels, dofs, used, warnings, binding, spare }))
    }

    /// The params that the plan draws.
    pub fn params(&self) -> &[gcl_lower::Input] {
        &self.binding.params[..self.used]
    }

    /// The input words of one sample, for `program`.
    pub fn point(&self, options: &gcl_sample::Options, sample: u64) -> Result<Vec<u64>, Error> {
        words(&self.plan, options, sample)
    }

    /// The input words of one sample, for a program with all of `params`.
    pub fn whole_point(
        &self,
        options: &gcl_sample::Options,
        sample: u64,
    ) -> Result<Vec<u64>, Error> {
        let mut plan = self.plan.clone();
        plan.inputs.extend_from_slice(&self.spare);
        words(&plan, options, sample)
    }
}

fn note_dependences(program: &Program, plan: &mut Plan) {
    let mut inputs = vec![Continuity::Stepped; program.inputs.len()];
    for input in plan.inputs.iter().filter(|input| program.inputs[input.slot] == Ty::F64) {
        inputs[input.slot] = match input.law {
            Law::Constant { .. } => Continuity::Constant,
            Law::Discrete { .. } | Law::Empirical { .. } | Law::Joint { .. } => Continuity::Stepped,
            _ => Continuity::Continuous,
        };
    }
    let levels = continuity(program, &inputs);
    for output in &mut plan.outputs {
        output.dependence = match levels[output.slot] {
            Continuity::Constant => Dependence::Constant,
            Continuity::Continuous => Dependence::Continuous,
            Continuity::Stepped => Dependence::Stepped,
        };
    }
}

fn words(plan: &Plan, options: &gcl_sample::Options, sample: u64) -> Result<Vec<u64>, Error> {
    let mut words = vec![0; plan.inputs.len()];
    for (input, word) in
        plan.inputs.iter().zip(gcl_sample::draw(plan, options, sample).map_err(refused)?)
    {
        words[input.slot] = word;
    }
    Ok(words)
}
