//! Which params are drawn, and by what law.
//!
//! A part of a param is drawn if it has both bounds. A param that is overridden keeps its value, and
//! one that an `include` binds or whose value reads a param or a node is recomputed in each sample.
//! Params go by their qualified names, so each instance of a dag has draws of its own.

use gcl_check::graph::DeclId;
use gcl_lower::{Layout, Layouts, LeafKind, Origin, Request};
use gcl_sample::Law;
use rustc_hash::FxHashMap;

use super::parts::{self, Part};
use crate::compare::Trace;
use crate::{Error, Model};

/// What happens to the independent params of a model.
#[derive(Default)]
pub(super) struct Inputs {
    pub varied: Vec<Varied>,
    /// The names of the params that keep their value, and of such parts of the varied ones.
    pub fixed: Vec<String>,
}

/// A param with at least one part that is drawn.
pub(super) struct Varied {
    pub param: DeclId,
    /// In the order of text output.
    pub draws: Vec<Draw>,
    /// Whether every word is drawn, so that the param needs no default.
    pub whole: bool,
}

pub(super) struct Draw {
    pub name: String,
    pub word: u32,
    pub law: Law,
}

impl Inputs {
    pub fn new(model: &Model) -> Result<Inputs, Error> {
        let graph = model.graph();
        let mut layouts = Layouts::new(&graph.types);
        let mut params = Vec::new();
        for param in model.independent_params() {
            let place = |problem| {
                model.lowering_error(gcl_lower::Error { origin: Origin::Decl(param), problem })
            };
            params.push((param, layouts.of(graph[param].ty).map_err(place)?));
        }
        params.sort_by_key(|param| param.0);
        let nominal =
            nominal_words(model, params.iter().map(|(param, layout)| (*param, &**layout)))?;

        let mut inputs = Inputs::default();
        for (param, layout) in &params {
            let (mut draws, mut fixed, mut error) = (Vec::new(), Vec::new(), None);
            let exists = |part: &Part<'_>| {
                part.tags.iter().all(|&(word, tag)| {
                    nominal.get(param).is_some_and(|words| words[word as usize] == tag)
                })
            };
            let decl = &graph[*param];
            if !decl.overridden {
                parts::for_each(
                    &graph.types,
                    decl,
                    &decl.qualified,
                    layout,
                    &mut |part| match law(model, &part) {
                        _ if !exists(&part) => {}
                        Ok(Some(law)) => {
                            draws.push(Draw { name: part.name.to_owned(), word: part.word, law })
                        }
                        Ok(None) => fixed.push(part.name.to_owned()),
                        Err(found) => error = Some(found),
                    },
                );
            }
            error.map_or(Ok(()), Err)?;
            if draws.is_empty() {
                inputs.fixed.push(decl.qualified.clone());
            } else {
                inputs.fixed.append(&mut fixed);
                inputs.varied.push(Varied {
                    param: *param,
                    whole: draws.len() == layout.words as usize,
                    draws,
                });
            }
        }
        Ok(inputs)
    }
}

/// The values of the params that hold a union. A union keeps its constructor, and only that
/// constructor's fields are drawn.
fn nominal_words<'a>(
    model: &Model,
    params: impl Iterator<Item = (DeclId, &'a Layout)>,
) -> Result<FxHashMap<DeclId, Vec<u64>>, Error> {
    let has_tag =
        |layout: &Layout| layout.leaves.iter().any(|leaf| matches!(leaf.kind, LeafKind::Tag(_)));
    let wanted =
        params.filter(|(param, layout)| model.graph()[*param].body.is_some() && has_tag(layout));
    let request = Request { outputs: wanted.map(|param| param.0).collect(), ..Request::default() };
    if request.outputs.is_empty() {
        return Ok(FxHashMap::default());
    }
    let lowered = model.lower(&request)?;
    let trace = Trace::interpret(&lowered.program, &[]);
    let values = request
        .outputs
        .iter()
        .zip(&lowered.outputs)
        .filter(|(_, output)| trace.failure(output.decl).is_none());
    Ok(values.map(|(&param, output)| (param, output.words(&trace.outputs).to_vec())).collect())
}

fn law(model: &Model, part: &Part<'_>) -> Result<Option<Law>, Error> {
    let Some((min, max)) = model.limits().range(part.bounds) else { return Ok(None) };
    match part.kind {
        LeafKind::Scalar(_) => Ok(Some(Law::Uniform { min: min.to_float(), max: max.to_float() })),
        LeafKind::Int => {
            let min = i64::try_from(min.to_whole(f64::ceil).max(i64::MIN.into()));
            let max = i64::try_from(max.to_whole(f64::floor).min(i64::MAX.into()));
            match (min, max) {
                (Ok(min), Ok(max)) if min <= max => Ok(Some(Law::UniformInt { min, max })),
                _ => Err(Error::Option(format!(
                    "cannot draw `{}`: no Int lies between its bounds",
                    part.name
                ))),
            }
        }
        LeafKind::Bool | LeafKind::Key(_) | LeafKind::Tag(_) => Ok(None),
        LeafKind::Seconds(_) | LeafKind::Nanos => Ok(None),
    }
}
