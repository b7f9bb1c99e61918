//! `seek`: the values of the free params at which nodes have given values.

use gcl_model::Model;
use gcl_model::leaf::Lister;
use gcl_model::surface::Shape;
use gcl_solve::Functions;
use serde_json::{Value as Json, json};

use super::free::{Free, MAX_FREE, Point};
use super::searched::Searched;
use super::{leaves_of, require_quantities};
use crate::{Control, Error, Evaluation, Leaf, Status, Study, refuse};

/// The most further solutions that are reported.
const MAX_OTHERS: usize = 8;

/// What [`Model::seek`](crate::Model::seek) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Whether every target is met. If not, the point is the one that came nearest.
    pub is_solved: bool,
    /// The solution that the defaults lead to, or else the nearest to them.
    pub point: Point,
    /// One for each number with a target.
    pub targets: Vec<Target>,
    /// Some further solutions that were seen within the bounds.
    pub others: Vec<Point>,
    /// The whole model at the point, with its assertions.
    pub evaluation: Evaluation,
    /// How often the model was evaluated.
    pub evaluations: u64,
    /// Whether the search was cancelled.
    pub partial: bool,
    /// What a reader should know of the search.
    pub notes: Vec<String>,
}

/// A number that was to have a value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Target {
    /// The number.
    pub leaf: Leaf,
    /// What it was to be, in SI.
    pub wanted: f64,
    /// What it is; NaN if it has no value.
    pub found: f64,
}

impl crate::Model {
    /// Finds values of the free params, as many as there are targets, that meet those targets.
    /// Assertions are evaluated at the result, and do not steer the search.
    pub fn seek(&self, study: &Study, control: Control<'_>) -> Result<Solution, Error> {
        let (model, nodes, wanted) = targets(&self.0, study)?;
        let (model, count, outputs) = (&model, nodes.len(), [&nodes[..], &wanted].concat());
        let roots = Vec::from_iter(outputs.iter().map(|leaf| leaf.place.decl));
        let free = Free::new(model, study, (&roots, "the target"))?;
        require_quantities(&free.leaves, "what `seek` moves")?;
        if free.leaves.len() != count {
            let names = gcl_model::binding::listing(free.leaves.iter().map(|leaf| &*leaf.name));
            return refuse(format!(
                "there must be as many free numbers as targets, but there are {} ({}) and {count}; choose them with --free",
                free.leaves.len(),
                names.unwrap_or_default()
            ));
        }
        for (node, wanted) in nodes.iter().zip(&wanted) {
            free.require_effect(model, &[node, wanted], "the target")?;
        }
        let (inputs, surface) =
            free.surface(model, &[], Shape { outputs: &outputs, ..Shape::default() })?;
        let mapping = |results: &[f64], row: &mut [f64]| {
            (0..count).for_each(|at| row[at] = results[at] - results[count + at])
        };
        let searched =
            Searched::new(&surface, (&free.variables, &inputs), &mapping, study, control)?;
        let found = searched
            .search(study, |search| gcl_solve::seek::seek(&search, &mut *searched.function()))?;

        let x = found
            .solutions
            .first()
            .or(found.nearest.as_ref())
            .cloned()
            .unwrap_or_else(|| free.start());
        let engine = study.sample.engine.unwrap_or_default();
        let evaluate = |x: &[f64]| free.point(model, x)?.evaluate(&self.0, engine, surface.cost());
        let (x, evaluation) = match found.solutions.is_empty() {
            true => evaluate(&x).map(|evaluation| (x, evaluation))?,
            false => on_the_safe_side(&free, x, evaluate)?,
        };
        let (point, mut notes) = (free.point(model, &x)?, free.notes.clone());
        let results = searched.results(&x).unwrap_or_else(|cause| {
            notes.push(format!(
                "The model fails at every point that was tried. At the start: {cause}"
            ));
            vec![f64::NAN; 2 * count]
        });
        let target = |(at, leaf)| Target { leaf, found: results[at], wanted: results[count + at] };
        let others = found.solutions.iter().skip(1).take(MAX_OTHERS).map(|x| free.point(model, x));
        Ok(Solution {
            is_solved: !found.solutions.is_empty(),
            evaluation,
            point,
            targets: nodes.into_iter().enumerate().map(target).collect(),
            others: others.collect::<Result<_, _>>()?,
            evaluations: searched.meter.total(),
            partial: control.is_cancelled(),
            notes,
        })
    }
}

/// A target is often the very limit of an assertion. Of the points within rounding of a solution,
/// this takes one at which most assertions hold.
fn on_the_safe_side(
    free: &Free,
    x: Vec<f64>,
    evaluate: impl Fn(&[f64]) -> Result<Evaluation, Error>,
) -> Result<(Vec<f64>, Evaluation), Error> {
    let broken =
        |it: &Evaluation| it.assertions.iter().filter(|it| it.status != Status::Pass).count();
    let mut best = (x.clone(), evaluate(&x)?);
    for share in [2e-15, -2e-15, 1e-13, -1e-13] {
        for (at, variable) in free.variables.iter().enumerate().take(4) {
            if broken(&best.1) == 0 {
                return Ok(best);
            }
            let mut beside = best.0.clone();
            beside[at] = (x[at] + share * x[at]).clamp(variable.low, variable.high);
            let evaluation = evaluate(&beside)?;
            if broken(&evaluation) < broken(&best.1) {
                best = (beside, evaluation);
            }
        }
    }
    Ok(best)
}

/// The model with the wanted values as extras, the numbers that have a target, and those values.
fn targets(model: &Model, study: &Study) -> Result<(Model, Vec<Leaf>, Vec<Leaf>), Error> {
    let texts = study.question.target.as_deref().unwrap_or_default();
    if texts.len() > MAX_FREE {
        return refuse(format!("{} targets are given, and at most {MAX_FREE} may be", texts.len()));
    }
    let mut given = Vec::new();
    for text in texts {
        let sides = text
            .split_once('=')
            .map(|(name, value)| (name.trim(), value.trim_start_matches('=').trim()));
        let Some((name, value)) = sides.filter(|sides| !sides.0.is_empty() && !sides.1.is_empty())
        else {
            return refuse(format!(
                "cannot read the target `{text}`: expected NODE=EXPRESSION, such as 'margin = 0.0 kg'"
            ));
        };
        let name = name.trim_start_matches('@');
        let leaves = leaves_of(model, name)?;
        require_quantities(&leaves, "a target")?;
        // What reads as a cell, such as `20 °C` or `5`, need not be an expression.
        let cell = leaves
            .first()
            .and_then(|leaf| model.read_cells(leaf, &[value], "").ok()?.pop()?.ok()?.si());
        let value = cell.map_or(value.to_owned(), |si| {
            gcl_model::render::source::quantity(si, leaves[0].unit.si_label())
        });
        given.push((name, value));
    }
    if given.is_empty() {
        return refuse("give a target, such as --target 'margin = 0.0 kg'");
    }
    let model = model.with_extras(
        given.iter().map(|(name, value)| (format!("--target {name}"), value.clone())),
    )?;
    let (mut nodes, mut wanted) = (Vec::<Leaf>::new(), Vec::new());
    for ((name, text), &extra) in given.iter().zip(&model.graph().extras) {
        let (own, values) =
            (leaves_of(&model, name)?, Lister::new(&model).leaves(extra, name)?.leaves);
        if values.len() != 1 && values.len() != own.len() {
            return refuse(format!(
                "`{name}` is {} numbers, and its target {}",
                own.len(),
                values.len()
            ));
        }
        for (node, value) in own.into_iter().zip(values.iter().cycle()) {
            if value.kind != node.kind || value.unit.si_label() != node.unit.si_label() {
                let types = &model.graph().types;
                let found = types.name(types.element(model.graph()[extra].ty));
                let needed =
                    Some(node.unit.si_label()).filter(|unit| !unit.is_empty()).unwrap_or("no unit");
                return refuse(format!(
                    "the target `{text}` has the wrong dimension, {found}; `{name}` is in {needed}"
                ));
            } else if nodes.contains(&node) {
                return refuse(format!("`{}` has two targets", node.name));
            }
            nodes.push(node);
            wanted.push(value.clone());
        }
    }
    Ok((model, nodes, wanted))
}

impl Solution {
    /// What `graphcal seek --format json` prints, without its command line.
    pub fn to_json(&self) -> Json {
        let targets = self.targets.iter().map(|it| {
            (
                &*it.leaf.name,
                json!({ "target": it.wanted, "value": it.found, "unit": it.leaf.unit.si_label() }),
            )
        });
        let assertions = self
            .evaluation
            .assertions
            .iter()
            .map(|it| (&*it.name, json!({ "holds": it.status == Status::Pass })));
        json!({
            "status": if self.is_solved { "solved" } else { "unsolved" },
            "params": self.point.to_json(),
            "targets": Json::from_iter(targets),
            "other_solutions": Vec::from_iter(self.others.iter().map(Point::to_json)),
            "assertions": Json::from_iter(assertions),
            "evaluations": self.evaluations,
            "partial": self.partial,
            "notes": self.notes,
        })
    }
}
