//! Plots, figures and layers as Vega-Lite specifications.
//!
//! Their data come from a program of their own, so no other use of a model pays for them.

mod data;
mod spec;
#[cfg(test)]
mod tests;

use gcl_graph::plots::{Content, Form, Plot};
use gcl_graph::{DeclId, Graph};
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Serialize, Serializer};

use crate::{Engine, Error, Model, decode, render, stack};

/// What the plots of a model show. It serialises as the array of its charts.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Plots {
    /// The public plots, then the figures, then the layers.
    pub charts: Vec<Chart>,
    /// One for each plot, figure or layer that was left out because it could not be evaluated.
    pub warnings: Vec<String>,
}

/// A plot, a figure or a layer.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Chart {
    /// The declared name.
    pub name: String,
    /// A complete Vega-Lite specification, data included.
    pub spec: serde_json::Value,
}

impl Model {
    pub fn plots(&self, engine: Engine) -> Result<Plots, Error> {
        let graph = self.graph();
        if graph.listed_plots.is_empty() {
            return Ok(Plots::default());
        }
        let plots = with_members(graph);
        let outputs: Vec<_> = plots.iter().flat_map(|id| sources(&graph.plots[id])).collect();
        let (lowered, trace) = self.run_for(&outputs, &[], engine)?;
        let values = stack::deep(|| decode::values(graph, &outputs, &lowered, &trace));
        let writer = spec::Writer { graph, values };
        let (mut specs, mut warnings) = (FxHashMap::default(), Vec::new());
        for id in plots {
            match writer.spec(&graph.plots[&id], &specs) {
                Ok(spec) => _ = specs.insert(id, spec),
                Err(cause) => {
                    let keyword = match graph.plots[&id].form {
                        Form::Single(_) => "plot",
                        Form::Figure(_) => "figure",
                        Form::Layer(_) => "layer",
                    };
                    warnings.push(format!("{keyword} `{}` is left out: {cause}", graph[id].name));
                }
            }
        }
        let shown = graph.listed_plots.iter().filter(|id| graph.plots[id].standalone);
        let charts = shown
            .filter_map(|&id| {
                Some(Chart { name: graph[id].name.clone(), spec: specs.remove(&id)? })
            })
            .collect();
        Ok(Plots { charts, warnings })
    }
}

/// The listed plots, each figure and layer after its members.
fn with_members(graph: &Graph) -> Vec<DeclId> {
    let mut seen = FxHashSet::default();
    let family = |id| match &graph.plots[id].form {
        Form::Single(_) => [].iter().chain([id]),
        Form::Figure(members) | Form::Layer(members) => members.iter().chain([id]),
    };
    graph.listed_plots.iter().flat_map(family).copied().filter(|&id| seen.insert(id)).collect()
}

/// The declarations that hold the values of `plot`.
fn sources(plot: &Plot) -> impl Iterator<Item = DeclId> {
    let (mark, channels) = match &plot.form {
        Form::Single(single) => (&single.mark_properties[..], &single.channels[..]),
        Form::Figure(_) | Form::Layer(_) => (&[][..], &[][..]),
    };
    let properties = plot.properties.iter().chain(mark).map(|property| &property.source);
    properties.chain(channels.iter().map(|channel| &channel.source)).filter_map(|source| {
        match source {
            Content::Value(id) => Some(*id),
            Content::Text(_) => None,
        }
    })
}

impl Plots {
    /// The array of charts, indented by two spaces.
    pub fn to_json(&self) -> String {
        render::pretty(self)
    }
}

impl Serialize for Plots {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.charts.serialize(serializer)
    }
}
