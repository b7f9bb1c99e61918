//! `optimize`: the best values of the free params at which every assertion holds.

mod constraints;
mod json;

use gcl_lower::Conditions;
use gcl_model::Model;
use gcl_model::surface::Shape;
use gcl_solve::optimize::{self, Status};

use super::free::{Free, Point};
use super::searched::Searched;
use super::{assertions_of, leaves_of};
use crate::{Control, Error, Evaluation, Leaf, LeafKind, Study, refuse};
pub use constraints::Constraint;
use constraints::Constraints;

/// The most elements of one condition that are constraints of their own.
const MAX_ELEMENTS: u32 = 100_000;
/// The most pairs of a free number and a constraint.
const MAX_SLOPES: usize = 20_000_000;

/// What [`Model::optimize`](crate::Model::optimize) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// That of the design, or the worst among those of a front.
    pub outcome: Outcome,
    /// Each objective, and whether it was maximised.
    pub objectives: Vec<(Leaf, bool)>,
    /// One, or with two objectives the best trade-offs, from the best for the first.
    pub designs: Vec<Design>,
    /// The whole model at the first design.
    pub evaluation: Evaluation,
    /// How many points the search for that design started from.
    pub starts: usize,
    /// How many of those ended as well as it.
    pub agreed: usize,
    /// How often the model was evaluated, counting all derivatives at a point as once.
    pub evaluations: u64,
    /// Whether the search was cancelled.
    pub partial: bool,
    /// What a reader should know of the search.
    pub notes: Vec<String>,
}

/// How a search for a design ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Outcome {
    /// Every assertion holds, and no nearby point is better.
    Optimal,
    /// No point was found at which all hold, and no nearby point comes closer.
    Infeasible,
    /// Neither could be shown.
    Stalled,
}

/// One point that a search ended at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Design {
    /// The free params.
    pub point: Point,
    /// The value of each objective, in SI; NaN if it has none.
    pub objectives: Vec<f64>,
    /// One for each assertion.
    pub constraints: Vec<Constraint>,
    /// The bounds of params and nodes that are active or broken.
    pub bounds: Vec<Constraint>,
    /// Whether `run` succeeds at this point.
    pub is_feasible: bool,
}

impl crate::Model {
    /// Moves the free params within their bounds to the best objective at which every assertion
    /// holds and no node fails. The result is a local optimum: the best of several starts.
    ///
    /// ```
    /// use gcl_api::{Control, LoadOptions, Model, Outcome, Study};
    ///
    /// let source = "
    ///     param radius: Length(min: 1.0 cm, max: 1.0 m) = 0.2 m;
    ///     param height: Length(min: 1.0 cm, max: 1.0 m) = 0.2 m;
    ///     node sheet: Area = 2.0 * PI * @radius * (@radius + @height);
    ///     assert holds_a_litre = PI * @radius^2 * @height >= 1.0 L;
    /// ";
    /// let model = Model::from_source("can.gcl", source, &LoadOptions::default())?;
    /// let mut study = Study::default();
    /// study.set("minimize", "sheet")?;
    /// let optimum = model.optimize(&study, Control::default())?;
    ///
    /// let size = |name| optimum.designs[0].point.get(name).and_then(|value| value.si()).unwrap();
    /// assert_eq!(optimum.outcome, Outcome::Optimal);
    /// assert!((size("height") / size("radius") - 2.0).abs() < 1e-6);
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn optimize(&self, study: &Study, control: Control<'_>) -> Result<Optimum, Error> {
        let (model, graph) = (&self.0, self.0.graph());
        let (objectives, assertions) = (objectives(model, study)?, assertions_of(model)?);
        let outputs =
            Vec::from_iter(objectives.iter().map(|it| it.0.clone()).chain(assertions.clone()));
        // A param that only a constraint reads may still be what lets the others move.
        let bounded =
            graph.order.iter().copied().filter(|&id| {
                !graph[id].deps.is_empty() && graph[id].bounds.iter().next().is_some()
            });
        let roots = Vec::from_iter(outputs.iter().map(|leaf| leaf.place.decl).chain(bounded));
        let free = Free::new(model, study, (&roots, "the objective, like each assertion,"))?;
        for (objective, _) in &objectives {
            free.require_effect(model, &[objective], "the objective")?;
        }
        let conditions = Some(Conditions { most_elements: MAX_ELEMENTS, eases_bounds: true });
        let shape = Shape { outputs: &outputs, conditions, computes_all: true, ..Shape::default() };
        let (inputs, surface) = free.surface(model, &[], shape)?;
        let (margins, count) = (&surface.margins, objectives.len());
        if margins.len() * free.leaves.len() > MAX_SLOPES {
            let (free, margins) = (free.leaves.len(), margins.len());
            return refuse(format!(
                "{free} free numbers times {margins} constraints is over {MAX_SLOPES}"
            ));
        }

        let signs = Vec::from_iter(objectives.iter().map(|it| if it.1 { -1.0 } else { 1.0 }));
        let mapping = |results: &[f64], row: &mut [f64]| {
            let (verdicts, found) = results[count..].split_at(assertions.len());
            let is_met = |(margin, found): (&gcl_model::surface::Margin, &f64)| {
                !margin.is_bound || *found >= 0.0
            };
            row[0] = f64::from(!verdicts.contains(&0.0) && margins.iter().zip(found).all(is_met));
            (0..count).for_each(|at| row[1 + at] = signs[at] * results[at]);
            row[1 + count..].copy_from_slice(found);
        };
        let searched =
            Searched::new(&surface, (&free.variables, &inputs), &mapping, study, control)?;
        let found = searched.search(study, |search| {
            let design = optimize::Design {
                search,
                functions: &searched,
                objectives: count,
                margins: margins.len(),
            };
            if count == 1 {
                Vec::from_iter(optimize::optimize(&design))
            } else {
                optimize::front(&design)
            }
        })?;

        let (engine, partial) = (study.sample.engine.unwrap_or_default(), control.is_cancelled());
        let constraints = Constraints { model, free: &free, assertions: &assertions, margins };
        let (mut designs, mut first, mut outcome) = (Vec::new(), None, Outcome::Optimal);
        for end in found.iter().map(Some).chain(found.is_empty().then_some(None)) {
            let x = end.map_or_else(|| free.start(), |end| end.x.clone());
            let (point, results) = (free.point(model, &x)?, searched.results(&x).ok());
            let evaluation = point.evaluate(model, engine, surface.cost())?;
            let results = results.unwrap_or_else(|| vec![f64::NAN; surface.results()]);
            // Prices under a cap on another objective are not those of the model.
            let sign = (count == 1).then_some(signs[0]);
            let (constraints, bounds) =
                end.map(|end| constraints.at(end, &results[count..], sign)).unwrap_or_default();
            let is_feasible = evaluation.is_success();
            outcome = outcome.max(match end.map(|end| end.status) {
                Some(Status::Optimal) if is_feasible && !partial => Outcome::Optimal,
                Some(Status::Infeasible) => Outcome::Infeasible,
                _ => Outcome::Stalled,
            });
            designs.push(Design {
                point,
                objectives: results[..count].to_vec(),
                constraints,
                bounds,
                is_feasible,
            });
            first.get_or_insert(evaluation);
        }
        let mut notes = free.notes.clone();
        notes.extend(surface.unmeasured());
        notes.extend(remark(found.first(), &free, designs[0].is_feasible).filter(|_| !partial));
        let (starts, agreed) = found.first().map_or((0, 0), |end| (end.starts, end.agreed));
        let (evaluation, evaluations) = (first.expect("there is a design"), searched.meter.total());
        Ok(Optimum {
            outcome,
            objectives,
            designs,
            evaluation,
            starts,
            agreed,
            evaluations,
            partial,
            notes,
        })
    }
}

fn objectives(model: &Model, study: &Study) -> Result<Vec<(Leaf, bool)>, Error> {
    let mut objectives: Vec<(Leaf, bool)> = Vec::new();
    for (names, is_maximized) in
        [(&study.question.minimize, false), (&study.question.maximize, true)]
    {
        for name in names.iter().flatten() {
            let mut leaves = leaves_of(model, name)?;
            match &leaves[..] {
                [leaf] if objectives.iter().any(|known| known.0 == *leaf) => {
                    return refuse(format!("`{name}` is an objective twice"));
                }
                [leaf] if matches!(leaf.kind, LeafKind::Quantity | LeafKind::Int) => {
                    objectives.push((leaves.remove(0), is_maximized))
                }
                [leaf] => {
                    return refuse(format!(
                        "`{name}` is {}, and an objective must be a number",
                        leaf.kind.noun()
                    ));
                }
                _ => {
                    let first = leaves.first().map_or(&**name, |leaf| &leaf.name);
                    return refuse(format!(
                        "`{name}` is several numbers; name one, such as `{first}`, or a node that combines them"
                    ));
                }
            }
        }
    }
    match objectives.len() {
        0 => refuse("name an objective with --minimize or --maximize"),
        1 | 2 => Ok(objectives),
        count => {
            refuse(format!("there are {count} objectives; give one, or two for their trade-off"))
        }
    }
}

/// What sets this end apart from an ordinary one.
fn remark(end: Option<&optimize::Optimum>, free: &Free, is_feasible: bool) -> Option<String> {
    let is_discrete = free.leaves.iter().any(|leaf| leaf.kind != LeafKind::Quantity);
    let Some(end) = end else {
        return Some(
            "A node fails at every point that was tried. The values are those of the start."
                .to_owned(),
        );
    };
    Some(match (end.status, end.runaway) {
        (_, Some(at)) => format!("`{}` runs away; give it bounds.", free.leaves[at].name),
        (Status::Stalled, _) if is_feasible => "The objective still slopes here, but no step helps: the model may jump, be noisy or fail nearby.".to_owned(),
        (Status::Stalled, _) => "The constraints were not met, nor shown to conflict. An `==` on floats needs `~=` and a tolerance.".to_owned(),
        (Status::Optimal, _) if end.prices.is_none() => {
            "The optimum is at a jump, or beside points where a node fails. It was settled without slopes, and has no prices.".to_owned()
        }
        _ if is_discrete && end.is_exhaustive => "Every combination of the whole numbers and labels was tried.".to_owned(),
        _ => return None,
    })
}

impl Outcome {
    /// `optimal`, `infeasible` or `stalled`.
    pub fn name(self) -> &'static str {
        match self {
            Outcome::Optimal => "optimal",
            Outcome::Infeasible => "infeasible",
            Outcome::Stalled => "stalled",
        }
    }
}
