//! Which params are drawn, and by what law.
//!
//! A law from the options comes first. Then comes the param's `#[vary]`, unless the param is
//! overridden. A part that no law names is uniform if it has both bounds, unless the param is
//! overridden, `#[fixed]`, bound by an `include`, or reads a param or a node; the last two are
//! recomputed in each sample. Params go by their qualified names, so each instance of a dag has draws
//! of its own.

use std::collections::BTreeMap;
use std::sync::Arc;

use gcl_graph::laws::{Step, Variation};
use gcl_graph::{Bound, DeclId, DeclKind};
use gcl_lower::{Form, Layout, LeafKind};
use gcl_sample::law::{Bounds, Law, Quantile};
use rustc_hash::{FxHashMap, FxHashSet};

use super::joint::{self, Member};
use super::{Laws, Vary, one_line};
use crate::leaf::Lister;
use crate::leaf::walk::{self, Part};
use crate::render::source;
use crate::{Error, Leaf, Model};

/// What happens to the params of a model.
#[derive(Default)]
pub struct Draws {
    pub varied: Vec<Varied>,
    /// The names of the independent params that keep their value, and of such parts of others.
    pub fixed: Vec<String>,
    /// The words of all measured data that the laws read.
    pub data: Vec<u64>,
    /// What was passed over in those data, or is in doubt.
    pub warnings: Vec<crate::Diagnostic>,
    /// What a reader of the results should know of how the inputs hang together.
    pub notes: Vec<String>,
}

/// A param with at least one part that is drawn.
pub struct Varied {
    pub param: DeclId,
    /// In the order of text output.
    pub draws: Vec<Draw>,
    /// The number of words in its value.
    pub size: u32,
}

impl Varied {
    /// Whether every word is drawn, so that the param needs no default.
    pub fn is_whole(&self) -> bool {
        self.draws.len() == self.size as usize
    }
}

pub struct Draw {
    pub law: Law,
    pub bounds: Bounds,
    /// The law as it was written.
    pub text: Arc<str>,
    /// The probability that the law has outside the bounds.
    pub removed: f64,
    pub constant: bool,
    /// The degrees of freedom that its law states.
    pub dof: Option<f64>,
    pub leaf: Leaf,
}

impl Draws {
    /// `model` has been checked with the laws in `vary`.
    pub fn new(model: &Model, vary: &[Vary]) -> Result<Draws, Error> {
        let graph = model.graph();
        let independent: FxHashSet<_> = model.independent_params().collect();
        let mut named = laws_by_param(model);
        independent.iter().for_each(|&param| _ = named.entry(param).or_default());
        let (mut lister, mut params) = (Lister::new(model), Vec::new());
        for &param in named.keys() {
            params.push((param, lister.layout(param)?));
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

        let mut inputs = Draws::default();
        let mut assigner = Assigner { model, laws: &laws, last: None };
        for ((param, layout), claims) in params.iter().zip(&claims) {
            let (decl, is_independent) = (&graph[*param], independent.contains(param));
            let (mut draws, mut fixed, mut error) = (Vec::new(), Vec::new(), None);
            let exists = |part: &Part<'_>| {
                part.tags.iter().all(|&(word, tag)| {
                    nominal.get(param).is_some_and(|words| words[word as usize] == tag)
                })
            };
            let by_bounds = is_independent && !decl.overridden && !graph.fixed.contains(param);
            let name = decl.qualified[..].into();
            if by_bounds || !claims.is_empty() {
                walk::for_each(&graph.types, decl, &decl.qualified, layout, &mut |part| {
                    let mut leaf = || lister.leaf(*param, &name, &part);
                    let draw = match claims.get(&part.word) {
                        _ if error.is_some() || !exists(&part) => return,
                        Some(&(law, position)) => assigner.by_law(leaf(), law, position).map(Some),
                        None if by_bounds && model.limits().range(part.bounds).is_some() => {
                            assigner.by_bounds(&part, leaf())
                        }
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
            let drawn = draws.iter().filter_map(|draw| claims.get(&draw.leaf.place.word));
            let drawn: FxHashSet<_> = drawn.map(|claim| claim.0).collect();
            if let Some(law) =
                claims.values().map(|claim| claim.0).filter(|law| !drawn.contains(law)).min()
            {
                let reason = "it names a field that the param's value does not have";
                return Err(laws.error(law, &decl.qualified, reason));
            }
            if draws.is_empty() {
                fixed = vec![decl.qualified.clone()];
            } else {
                inputs.varied.push(Varied { param: *param, size: layout.words, draws });
            }
            inputs.fixed.extend(fixed.into_iter().filter(|_| is_independent));
        }
        let mut measured = Vec::new();
        for Varied { param, draws, .. } in &mut inputs.varied {
            let claims = &claims[params.partition_point(|other| other.0 < *param)];
            measured.extend(draws.iter_mut().filter_map(|draw| {
                let &(law, position) = claims.get(&draw.leaf.place.word)?;
                laws.measured.contains_key(&law).then_some(Member { draw, law, position })
            }));
        }
        inputs.notes = joint::join(&laws, vary, measured)?;
        Ok(Draws { data: laws.data(), warnings: laws.warnings, ..inputs })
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
pub(super) fn words_at(whole: &Layout, path: &[Step]) -> Vec<u32> {
    let (mut layout, mut leaf, mut elements) = (whole, 0, vec![0]);
    for &step in path {
        match (step, &layout.form) {
            (Step::Key(key), Form::Indexed { size, item, .. }) => {
                elements.iter_mut().for_each(|element| *element = *element * size + key);
                layout = item;
            }
            (Step::Every(_), Form::Indexed { size, item, .. }) => {
                elements = elements
                    .iter()
                    .flat_map(|element| element * size..(element + 1) * size)
                    .collect();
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
    let guards = |leaf: &gcl_lower::Leaf| match leaf.kind {
        LeafKind::Tag(union) => graph.types[union].fields().next().is_some(),
        _ => false,
    };
    let wanted = params
        .filter(|(param, layout)| graph[*param].body.is_some() && layout.leaves.iter().any(guards));
    let wanted: Vec<_> = wanted.map(|(param, _)| param).collect();
    Ok(if wanted.is_empty() { Vec::new() } else { model.nominal_words(wanted)? }
        .into_iter()
        .collect())
}

/// Makes the [`Draw`] of each part, from a law or from its bounds.
struct Assigner<'a> {
    model: &'a Model,
    laws: &'a Laws<'a>,
    /// The last law that was checked, with what that gave. Neighbours mostly share theirs.
    last: Option<(Law, Bounds, Quantile)>,
}

impl Assigner<'_> {
    fn by_law(&mut self, leaf: Leaf, number: usize, position: usize) -> Result<Draw, Error> {
        let laws = self.laws;
        let refuse = |reason: String| laws.error(number, &leaf.name, &reason);
        let (law, bounds) = (laws.law(number, position).map_err(refuse)?, bounds(&leaf)?);
        let checked = match self.last.take() {
            Some(last) if last.0 == law && last.1 == bounds => last,
            _ => (law.clone(), bounds, Quantile::new(&law, bounds).map_err(refuse)?),
        };
        let (removed, constant) = (checked.2.removed(), checked.2.is_constant());
        self.last = Some(checked);
        Ok(Draw {
            law,
            bounds,
            text: laws.text(number),
            removed,
            constant,
            dof: laws.dof(number, position),
            leaf,
        })
    }

    fn by_bounds(&self, part: &Part<'_>, leaf: Leaf) -> Result<Option<Draw>, Error> {
        // The text must read back as the same law.
        let shown = |bound: &Option<Bound>, si: f64| {
            let literal = bound.as_ref().filter(|bound| bound.text.is_some());
            let written = literal.map(|bound| one_line(self.model.sources().slice(bound.span)));
            written.filter(|text| text.contains('.')).unwrap_or_else(|| {
                format!("{} {}", source::float(si), leaf.unit.si_label()).trim_end().to_owned()
            })
        };
        let is_level = self.model.graph().senses.within(part.bounds).is_in_decibels();
        let (law, [min, max]) = match bounds(&leaf)? {
            Bounds::Float { min, .. } if is_level && min <= 0.0 => {
                return Err(Error::Option(format!(
                    "cannot draw `{}` evenly in decibels: its minimum has no level; write both bounds in decibels, or neither",
                    leaf.name
                )));
            }
            Bounds::Float { min, max } => (
                if is_level { Law::LogUniform { min, max } } else { Law::Uniform { min, max } },
                [shown(&part.bounds.min, min), shown(&part.bounds.max, max)],
            ),
            Bounds::Int { min, max } => {
                (Law::UniformInt { min, max }, [min, max].map(|end| end.to_string()))
            }
            Bounds::None => return Ok(None),
        };
        let name = if matches!(law, Law::LogUniform { .. }) { "loguniform" } else { "uniform" };
        let (text, constant) = (format!("{name}(min: {min}, max: {max})"), leaf.min == leaf.max);
        Ok(Some(Draw {
            law,
            bounds: Bounds::None,
            text: text.into(),
            removed: 0.0,
            constant,
            dof: None,
            leaf,
        }))
    }
}

fn bounds(leaf: &Leaf) -> Result<Bounds, Error> {
    Ok(match leaf.kind {
        crate::LeafKind::Quantity => {
            let (min, max) = leaf.float_bounds(f64::INFINITY);
            Bounds::Float { min, max }
        }
        crate::LeafKind::Int => match leaf.int_bounds() {
            Some((min, max)) => Bounds::Int { min, max },
            None => {
                let message =
                    format!("cannot draw `{}`: no Int lies between its bounds", leaf.name);
                return Err(Error::Option(message));
            }
        },
        _ => Bounds::None,
    })
}
