//! Which params are drawn, and by what law.
//!
//! A law from the options comes first. Then comes the param's `#[vary]`, unless the param is
//! overridden. A part that no law names is uniform if it has both bounds, unless the param is
//! overridden, bound by an `include`, or reads a param or a node; the last two are recomputed in each
//! sample. Params go by their qualified names, so each instance of a dag has draws of its own.

use std::collections::BTreeMap;
use std::sync::Arc;

use gcl_check::graph::{Bound, DeclId, DeclKind};
use gcl_check::laws::{Step, Variation};
use gcl_lower::{Form, Layout, Layouts, LeafKind, Origin, Request};
use gcl_sample::law::{Bounds, Law, Quantile};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Vary;
use super::laws::{Laws, one_line};
use super::outputs::Leaf;
use super::parts::{self, Part};
use crate::compare::Trace;
use crate::constants::Limit;
use crate::decode::Names;
use crate::scales::Scales;
use crate::{Error, Model};

/// What happens to the params of a model.
#[derive(Default)]
pub(super) struct Inputs {
    pub varied: Vec<Varied>,
    /// The names of the independent params that keep their value, and of such parts of others.
    pub fixed: Vec<String>,
    /// The words of all measured data that the laws read.
    pub data: Vec<u64>,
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
    pub bounds: Bounds,
    /// The law as it was written.
    pub text: Arc<str>,
    /// The probability that the law has outside the bounds.
    pub removed: f64,
    pub constant: bool,
    pub leaf: Leaf,
}

impl Inputs {
    /// `model` has been checked with the laws in `vary`.
    pub fn new(model: &Model, vary: &[Vary]) -> Result<Inputs, Error> {
        let graph = model.graph();
        let independent: FxHashSet<_> = model.independent_params().collect();
        let mut named = laws_by_param(model);
        independent.iter().for_each(|&param| _ = named.entry(param).or_default());
        let mut layouts = Layouts::new(&graph.types);
        let mut params = Vec::new();
        for &param in named.keys() {
            let place = |problem| {
                model.lowering_error(gcl_lower::Error { origin: Origin::Decl(param), problem })
            };
            params.push((param, layouts.of(graph[param].ty).map_err(place)?));
        }
        // For each param, the law of each word, and the word's position among those of the law.
        let claims: Vec<FxHashMap<u32, (usize, usize)>> = (params.iter())
            .map(|(param, layout)| {
                let claims = named[param].iter().flat_map(|&law| {
                    let words = words_at(layout, &graph.variations[law].path);
                    words.into_iter().enumerate().map(move |(at, word)| (word, (law, at)))
                });
                claims.collect()
            })
            .collect();
        let in_force = claims.iter().flat_map(|claims| claims.values().map(|claim| claim.0));
        let laws = Laws::evaluate(model, vary, in_force.collect())?;
        let nominal =
            nominal_words(model, params.iter().map(|(param, layout)| (*param, &**layout)))?;

        let (mut inputs, mut drawer) = (Inputs::default(), Drawer::new(model, &laws));
        for ((param, layout), claims) in params.iter().zip(&claims) {
            let (decl, is_independent) = (&graph[*param], independent.contains(param));
            let (mut draws, mut fixed, mut error) = (Vec::new(), Vec::new(), None);
            let exists = |part: &Part<'_>| {
                part.tags.iter().all(|&(word, tag)| {
                    nominal.get(param).is_some_and(|words| words[word as usize] == tag)
                })
            };
            let by_bounds = is_independent && !decl.overridden;
            if by_bounds || !claims.is_empty() {
                parts::for_each(&graph.types, decl, &decl.qualified, layout, &mut |part| {
                    let draw = match claims.get(&part.word) {
                        _ if error.is_some() || !exists(&part) => return,
                        Some(&(law, position)) => drawer.by_law(&part, law, position).map(Some),
                        None if by_bounds => drawer.by_bounds(&part),
                        None => Ok(None),
                    };
                    match draw {
                        Ok(Some(draw)) => draws.push(draw),
                        Ok(None) => fixed.push(part.name.to_owned()),
                        Err(found) => error = Some(found),
                    }
                });
            }
            error.map_or(Ok(()), Err)?;
            let drawn = draws.iter().filter_map(|draw| claims.get(&draw.word));
            let drawn: FxHashSet<_> = drawn.map(|claim| claim.0).collect();
            if let Some(law) = claims.values().map(|it| it.0).filter(|it| !drawn.contains(it)).min()
            {
                let reason = "it names a field that the param's value does not have";
                return Err(laws.error(law, &decl.qualified, reason));
            }
            if draws.is_empty() {
                fixed = vec![decl.qualified.clone()];
            } else {
                let whole = draws.len() == layout.words as usize;
                inputs.varied.push(Varied { param: *param, whole, draws });
            }
            inputs.fixed.extend(fixed.into_iter().filter(|_| is_independent));
        }
        Ok(Inputs { data: laws.data(), ..inputs })
    }
}

/// The laws that apply to each param, as positions among the graph's, the strongest last.
fn laws_by_param(model: &Model) -> BTreeMap<DeclId, Vec<usize>> {
    let graph = model.graph();
    let running: FxHashSet<_> =
        graph.order.iter().filter(|&&id| graph[id].kind == DeclKind::Param).collect();
    let mut laws = BTreeMap::<_, Vec<_>>::new();
    for (law, Variation { param, option, .. }) in graph.variations.iter().enumerate() {
        if running.contains(param) && (option.is_some() || !graph[*param].overridden) {
            laws.entry(*param).or_default().push(law);
        }
    }
    for laws in laws.values_mut() {
        laws.sort_by_key(|&law| {
            let Variation { path, option, .. } = &graph.variations[law];
            (path.iter().filter(|step| matches!(step, Step::Key(_))).count(), *option)
        });
    }
    laws
}

/// The words that `path` leads to, with the last axis fastest.
fn words_at(whole: &Layout, path: &[Step]) -> Vec<u32> {
    let (mut layout, mut leaf, mut elements) = (whole, 0, vec![0]);
    for &step in path {
        match (step, &layout.form) {
            (Step::Key(key), Form::Indexed { size, item, .. }) => {
                elements.iter_mut().for_each(|element| *element = *element * size + key);
                layout = item;
            }
            (Step::Every(_), Form::Indexed { size, item, .. }) => {
                elements = elements.iter().flat_map(|it| it * size..(it + 1) * size).collect();
                layout = item;
            }
            (Step::Field { constructor, field }, Form::Union { constructors, .. }) => {
                let member = &constructors[constructor as usize][field as usize];
                (layout, leaf) = (&member.layout, leaf + member.first);
            }
            _ => unreachable!("the checker followed this path through the same type"),
        }
    }
    elements.into_iter().map(|element| whole.leaves[leaf].start + element).collect()
}

/// The values of the params that hold a union with fields. Such a union keeps its constructor, and
/// only that constructor's fields are drawn.
fn nominal_words<'a>(
    model: &Model,
    params: impl Iterator<Item = (DeclId, &'a Layout)>,
) -> Result<FxHashMap<DeclId, Vec<u64>>, Error> {
    let graph = model.graph();
    let guards = |leaf: &gcl_lower::Leaf| {
        matches!(leaf.kind, LeafKind::Tag(union)
            if graph.types[union].constructors.iter().any(|it| !it.fields.is_empty()))
    };
    let wanted = params
        .filter(|(param, layout)| graph[*param].body.is_some() && layout.leaves.iter().any(guards));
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

/// Gives parts their laws.
struct Drawer<'a> {
    model: &'a Model,
    laws: &'a Laws<'a>,
    names: Names<'a>,
    /// The last law that was checked, with what that gave. Neighbours mostly share theirs.
    last: Option<(Law, Bounds, Quantile)>,
}

impl<'a> Drawer<'a> {
    fn new(model: &'a Model, laws: &'a Laws<'a>) -> Self {
        Drawer { model, laws, names: Names::new(&model.graph().types), last: None }
    }

    fn by_law(&mut self, part: &Part<'_>, number: usize, position: usize) -> Result<Draw, Error> {
        let laws = self.laws;
        let refuse = |reason: String| laws.error(number, part.name, &reason);
        let (law, bounds) = (laws.law(number, position).map_err(refuse)?, self.bounds(part)?);
        let checked = match self.last.take() {
            Some(last) if last.0 == law && last.1 == bounds => last,
            _ => (law.clone(), bounds, Quantile::new(&law, bounds).map_err(refuse)?),
        };
        let (removed, constant) = (checked.2.removed(), checked.2.is_constant());
        self.last = Some(checked);
        Ok(Draw { bounds, removed, constant, ..self.draw(part, law, laws.text(number)) })
    }

    fn by_bounds(&mut self, part: &Part<'_>) -> Result<Option<Draw>, Error> {
        let Some((low, high)) = self.model.limits().range(part.bounds) else { return Ok(None) };
        let (law, constant) = match self.bounds(part)? {
            Bounds::Float { min, max } => (Law::Uniform { min, max }, min == max),
            Bounds::Int { min, max } => (Law::UniformInt { min, max }, min == max),
            Bounds::None => return Ok(None),
        };
        // The text must read back as the same law.
        let mut shown = |bound: &Option<Bound>, limit: Limit| {
            let literal = bound.as_ref().filter(|bound| bound.text.is_some());
            let written = literal.map(|bound| one_line(self.model.sources().slice(bound.span)));
            written.filter(|text| text.contains('.')).unwrap_or_else(|| {
                let LeafKind::Scalar(dim) = part.kind else { unreachable!("it is a float") };
                let (number, unit) =
                    (format!("{:?}", limit.to_float()), self.names.unit(dim, None));
                let number = if number.contains('.') { number } else { number.replace('e', ".0e") };
                format!("{number} {}", unit.si_label()).trim_end().to_owned()
            })
        };
        let (min, max) = match law {
            Law::UniformInt { min, max } => (min.to_string(), max.to_string()),
            _ => (shown(&part.bounds.min, low), shown(&part.bounds.max, high)),
        };
        let text = format!("uniform(min: {min}, max: {max})");
        Ok(Some(Draw { constant, ..self.draw(part, law, text.into()) }))
    }

    fn draw(&mut self, part: &Part<'_>, law: Law, text: Arc<str>) -> Draw {
        Draw {
            name: part.name.to_owned(),
            word: part.word,
            law,
            bounds: Bounds::None,
            text,
            removed: 0.0,
            constant: false,
            leaf: Leaf::new(part, &mut self.names, &Scales::default()),
        }
    }

    fn bounds(&self, part: &Part<'_>) -> Result<Bounds, Error> {
        let limit = |bound: &Option<Bound>| self.model.limits().of(bound.as_ref()?);
        Ok(match (part.kind, limit(&part.bounds.min), limit(&part.bounds.max)) {
            (LeafKind::Scalar(_), min, max) => Bounds::Float {
                min: min.map_or(f64::NEG_INFINITY, Limit::to_float),
                max: max.map_or(f64::INFINITY, Limit::to_float),
            },
            (LeafKind::Int, min, max) => {
                let (least, most) = (i128::from(i64::MIN), i128::from(i64::MAX));
                let min = min.map_or(least, |min| min.to_whole(f64::ceil).max(least));
                let max = max.map_or(most, |max| max.to_whole(f64::floor).min(most));
                if min > max {
                    let message =
                        format!("cannot draw `{}`: no Int lies between its bounds", part.name);
                    return Err(Error::Option(message));
                }
                Bounds::Int { min: min as i64, max: max as i64 }
            }
            _ => Bounds::None,
        })
    }
}
