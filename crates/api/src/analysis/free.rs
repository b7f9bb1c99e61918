//! The params that a search moves, and the point that it ends at.

use std::path::Path;
use std::sync::Arc;

use gcl_graph::DeclId;
use gcl_model::Model;
use gcl_model::surface::{Shape, Surface};
use gcl_solve::{Kind, Variable};
use rustc_hash::FxHashSet;
use serde_json::Value as Json;

use super::scalar_json;
use crate::export::AtomicFile;
use crate::function::Inputs;
use crate::{Engine, Error, Evaluation, Leaf, LeafKind, LeafPath, Override, Scalar, Study, refuse};

/// The searches keep dense matrices of this order.
pub(super) const MAX_FREE: usize = 1000;
/// Whole numbers up to here are exact as floats.
const EXACT: f64 = (1u64 << 53) as f64;

const NOTHING_FREE: &str = "nothing is free. Name a param with --free, or give one both bounds, as in \
    `param span: Length(min: 8.0 m, max: 14.0 m) = 10.0 m;`. Bounds do not free a param that has a law, \
    is #[fixed], is given with --set, or whose default reads a param or a node";

pub(super) struct Free {
    pub leaves: Vec<Leaf>,
    pub variables: Vec<Variable>,
    pub notes: Vec<String>,
}

/// Values for some params of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// Each number that was free or drawn, with its value.
    pub params: Vec<(Leaf, Scalar)>,
    /// The same bit for bit, for [`Model::with_overrides`](crate::Model::with_overrides).
    pub overrides: Vec<Override>,
}

impl Free {
    /// Those that `study` names, or else those with both bounds. One that none of `roots` reads is
    /// refused if it was named, and is otherwise held. `readers` names the roots in messages.
    pub fn new(
        model: &Model,
        study: &Study,
        (roots, readers): (&[DeclId], &str),
    ) -> Result<Free, Error> {
        let named = study.question.free.as_deref().unwrap_or_default();
        let mut leaves = match named {
            [] => bounded(model, study)?,
            names => Inputs::select(model, &Vec::from_iter(names.iter().map(|name| name.trim())))?,
        };
        let read = model.reach(roots.iter().copied(), |_| false);
        let mut idle = Vec::from_iter(
            leaves.extract_if(.., |leaf| !read.contains(&leaf.place.decl)).map(|it| it.declaration),
        );
        idle.dedup();
        let idle = gcl_model::binding::listing(idle.iter().map(|name| &**name));
        match (&idle, leaves.len()) {
            (Some(idle), count) if count == 0 || !named.is_empty() => {
                return refuse(format!(
                    "{readers} does not depend on the free `{idle}`; name others with --free"
                ));
            }
            (_, 0) => return refuse(NOTHING_FREE),
            (_, count) if count > MAX_FREE => {
                return refuse(format!("{count} numbers are free, and at most {MAX_FREE} may be"));
            }
            _ => {}
        }
        let notes =
            idle.map(|idle| format!("Held, since {readers} does not depend on them: {idle}."));
        let variables = leaves.iter().map(variable).collect::<Result<_, _>>()?;
        Ok(Free { leaves, variables, notes: Vec::from_iter(notes) })
    }

    /// Fails unless one of `roots` reads a free number. The first of them plays this `role`.
    pub fn require_effect(&self, model: &Model, roots: &[&Leaf], role: &str) -> Result<(), Error> {
        let read = model.reach(roots.iter().map(|leaf| leaf.place.decl), |_| false);
        match self.leaves.iter().any(|leaf| read.contains(&leaf.place.decl)) {
            true => Ok(()),
            false => {
                refuse(format!("{role} `{}` does not depend on any free param", roots[0].name))
            }
        }
    }

    /// Compiles the results of `shape`, with the free numbers and then `others` as inputs, and with
    /// slopes by the free ones that are real.
    pub fn surface(
        &self,
        model: &Model,
        others: &[&Leaf],
        shape: Shape<'_>,
    ) -> Result<(Inputs, Arc<Surface>), Error> {
        let names = Vec::from_iter(
            self.leaves.iter().chain(others.iter().copied()).map(|leaf| &*leaf.name),
        );
        let (inputs, params) = gcl_model::stack::deep(|| Inputs::new(model, &names))?;
        if let Some(gap) = inputs.gaps.first() {
            return refuse(format!(
                "`{}` has no value for a constructor that may be chosen",
                gap.name
            ));
        }
        // An answer that could not be written down is refused before the search.
        self.point(model, &self.start())?;
        let reals =
            self.variables.iter().zip(&inputs.slots).filter(|pair| pair.0.kind == Kind::Real);
        let varied = reals.map(|pair| pair.1.word).collect();
        Ok((inputs, Surface::new(model, Shape { inputs: &params, varied, ..shape })?))
    }

    pub fn start(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.start).collect()
    }

    pub fn point(&self, model: &Model, x: &[f64]) -> Result<Point, Error> {
        let word = |leaf: &Leaf, x: f64| {
            if leaf.kind == LeafKind::Quantity { x.to_bits() } else { x as i64 as u64 }
        };
        let values = self
            .leaves
            .iter()
            .zip(x)
            .map(|(leaf, &x)| (leaf.clone(), leaf.kind.scalar(word(leaf, x))));
        Point::new(model, values.collect())
    }
}

/// The numbers with both bounds, of the params that nothing else decides.
fn bounded(model: &Model, study: &Study) -> Result<Vec<Leaf>, Error> {
    let graph = model.graph();
    let mut open = FxHashSet::from_iter(model.independent_params());
    open.retain(|&param| !graph[param].overridden && !graph.fixed.contains(&param));
    graph.variations.iter().for_each(|law| _ = open.remove(&law.param));
    let laws =
        Vec::from_iter(study.sample.vary.iter().flatten().map(|law| LeafPath::parse(&law.name)));
    let mut leaves = model.params()?;
    leaves.retain(|leaf| {
        let exists = leaf.place.tags.is_empty() || leaf.default.is_some();
        let is_drawn = laws.iter().any(|law| law.holds(&leaf.name));
        leaf.min.is_some()
            && leaf.max.is_some()
            && open.contains(&leaf.place.decl)
            && exists
            && !is_drawn
    });
    Ok(leaves)
}

fn variable(leaf: &Leaf) -> Result<Variable, Error> {
    let number = |value: Scalar| value.si().unwrap_or(value.words().0 as i64 as f64);
    let ends = |open: f64| {
        [leaf.min.map_or(-open, number).max(-open), leaf.max.map_or(open, number).min(open)]
    };
    let (kind, [low, high]) = match &leaf.kind {
        LeafKind::Quantity => (Kind::Real, ends(f64::INFINITY)),
        LeafKind::Int => (
            Kind::Whole,
            ends(EXACT).map(|end| if end.abs() < EXACT { end } else { end * f64::INFINITY }),
        ),
        LeafKind::Bool => (Kind::Choice, [0.0, 1.0]),
        LeafKind::Label(labels) => (Kind::Choice, [0.0, labels.len() as f64 - 1.0]),
        _ => {
            return refuse(format!(
                "`{}` is a datetime, which cannot be free; free a time that is added to it",
                leaf.name
            ));
        }
    };
    if low > high {
        return refuse(format!("no value lies within the bounds of `{}`", leaf.name));
    }
    let middle = Some(0.5 * low + 0.5 * high).filter(|middle| middle.is_finite());
    let start = leaf.default.map(number).or(middle).unwrap_or(1.0).clamp(low, high);
    Ok(Variable { low, high, start: if kind == Kind::Real { start } else { start.round() }, kind })
}

impl Point {
    pub(super) fn new(model: &Model, params: Vec<(Leaf, Scalar)>) -> Result<Point, Error> {
        let mut overrides = model
            .overrides_for(&Vec::from_iter(params.iter().map(|(leaf, value)| (leaf, *value))))?;
        overrides
            .iter_mut()
            .for_each(|value| value.text = value.text.replace(",\n}", " }").replace('\n', " "));
        Ok(Point { params, overrides })
    }

    /// The value of the number with this name.
    pub fn get(&self, name: &str) -> Option<Scalar> {
        self.params.iter().find(|param| param.0.name == name).map(|param| param.1)
    }

    /// Writes a file for `--input`, which also has the values that `model` was given.
    pub fn save(&self, model: &crate::Model, path: &Path) -> Result<(), Error> {
        write_file(path, &format!("{:#}\n", self.values(model)))
    }

    /// The text of each value that `model` was given, with those of this point in their place.
    pub(super) fn values(&self, model: &crate::Model) -> Json {
        let own = self.overrides.iter().map(|value| (&*value.name, &*value.text));
        model.0.overrides().chain(own).collect()
    }

    /// The whole model here, just as `run` would give it.
    pub(super) fn evaluate(
        &self,
        model: &Model,
        engine: Engine,
        cost: f64,
    ) -> Result<Evaluation, Error> {
        let engine = if cost < 1e5 { Engine::Interpreter } else { engine };
        model.with_overrides(self.overrides.iter().cloned())?.evaluate(engine)
    }

    pub(super) fn to_json(&self) -> Json {
        self.params.iter().map(|(leaf, value)| (&*leaf.name, scalar_json(leaf, *value))).collect()
    }
}

pub(super) fn write_file(path: &Path, text: &str) -> Result<(), Error> {
    AtomicFile::save(path, text.as_bytes())
        .map_err(|source| Error::Write { path: path.into(), source })
}
