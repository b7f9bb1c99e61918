//! What display units need from a run: dynamic scales, and the choices of branches and subscripts.
//! They are extra outputs of a program.

use std::borrow::Cow;

use gcl_graph::display::{Computed, Display, DisplayUnit};
use gcl_graph::{DeclId, ExprId, Graph};
use gcl_lower::{Input, Lowered, Origin, Request};
use rustc_hash::FxHashSet;

use crate::engine::trace::Trace;
use crate::{Error, Model};

/// The scales that have a value. A unit whose scale has none shows as SI.
#[derive(Default)]
pub struct Scales(Computed);

/// The expressions that showing `decls` at one point needs, each once.
pub fn needed(graph: &Graph, decls: &[DeclId]) -> Vec<ExprId> {
    with_scales(graph, decls, graph.display_rules.needs(decls))
}

fn with_scales(graph: &Graph, decls: &[DeclId], mut scales: Vec<ExprId>) -> Vec<ExprId> {
    for &decl in decls {
        graph[decl].display.for_each_scale(&mut |scale| scales.push(scale));
    }
    scales.sort_unstable();
    scales.dedup();
    scales
}

impl Scales {
    /// The scales of one run of a program whose extras are those that [`needed`] lists.
    pub fn read(lowered: &Lowered, trace: &Trace) -> Scales {
        let computed = lowered.extras.iter().filter(|extra| trace.failure(extra.decl).is_none());
        let scales = computed.filter_map(|extra| match lowered.origins[extra.decl] {
            Origin::Extra(expr) => Some((expr, extra.words(&trace.outputs).to_vec())),
            Origin::Decl(_) => None,
        });
        Scales(scales.collect())
    }

    /// The scales of `decls` that no input reaches, and that are thus the same in every sample.
    pub fn steady(model: &Model, decls: &[DeclId], inputs: &[Input]) -> Result<Scales, Error> {
        let extras = with_scales(model.graph(), decls, Vec::new());
        if extras.is_empty() {
            return Ok(Scales::default());
        }
        let request = Request { extras, inputs: inputs.to_vec(), ..Request::default() };
        let mut lowered = model.lower(&request)?;
        let mut varying: FxHashSet<_> =
            inputs.iter().filter_map(|input| lowered.decls[input.param]).collect();
        for (id, decl) in &lowered.program.decls {
            if decl.deps.iter().any(|dep| varying.contains(dep)) {
                varying.insert(id);
            }
        }
        lowered.extras.retain(|extra| !varying.contains(&extra.decl));
        let trace = Trace::interpret(&lowered.program, &vec![0; lowered.program.inputs.len()]);
        Ok(Scales::read(&lowered, &trace))
    }

    /// The unit that `display` gives a scalar.
    pub fn unit(&self, display: &Display) -> Option<DisplayUnit> {
        let Display::Dynamic(unit) = display else { return display.unit().cloned() };
        Some(DisplayUnit::linear(unit.label.clone(), f64::from_bits(self.0.get(&unit.scale)?[0])))
    }

    /// The display of `decl` in this run.
    pub fn display<'g>(&self, graph: &'g Graph, decl: DeclId) -> Cow<'g, Display> {
        let chosen = graph.display_rules.display(decl, &self.0);
        chosen.map_or(Cow::Borrowed(&graph[decl].display), Cow::Owned)
    }
}
