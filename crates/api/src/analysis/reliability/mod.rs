//! `reliability`: how often each assertion fails, however rare that is.

mod json;
mod proof;

use gcl_lower::Conditions;
use gcl_model::surface::{Code, Shape, Surface};
use gcl_sample::rare::{self, Basis, Doubt, Event, Job, Space};

use super::assertions_of;
use super::free::Point;
use super::searched::Meter;
use crate::sample::{Setup, refused};
use crate::study::Gate;
use crate::{Control, Error, InputReport, Leaf, Outputs, Study, refuse};

const DEFAULT_PRECISION: f64 = 0.02;
/// The most elements of one condition that have margins of their own.
const MAX_ELEMENTS: u32 = 64;
/// Populations are held whole, and a tangent plane takes an evaluation for each input.
const MAX_INPUTS: usize = 10_000;

/// What [`Model::reliability`](crate::Model::reliability) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reliability {
    /// For each assertion, how often it does not hold or cannot be evaluated.
    pub assertions: Vec<(String, Rate)>,
    /// How often a node fails, if one was seen to.
    pub errors: Option<Rate>,
    /// How often any of those happens.
    pub any: Rate,
    /// The law of each number that is drawn.
    pub inputs: Vec<InputReport>,
    /// The judgement of `any`, if there is a `max_fail_rate`.
    pub gate: Option<Gate>,
    /// How often the model was evaluated.
    pub evaluations: u64,
    /// The seed of the draws.
    pub seed: u64,
    /// Whether the run was cancelled.
    pub partial: bool,
    /// What a reader should know of the inputs and the margins.
    pub notes: Vec<String>,
}

/// The probability of one kind of failure.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rate {
    /// The estimate. It is 0 where there is only a bound.
    pub fail_rate: f64,
    /// Its standard error over itself, from independent replicates.
    pub relative_error: Option<f64>,
    /// Its 95 % interval, or its bound.
    pub interval: [f64; 2],
    /// `counting`, `importance sampling`, `splitting` or `sum` for an estimate. For a bound it is
    /// `proof`, `search` or `no failure seen`.
    pub method: &'static str,
    /// Why the method cannot vouch for the figure, if it cannot.
    pub doubt: Option<String>,
    /// The share of the failures in which a node fails.
    pub error_share: f64,
    /// The params by their part in failure, the largest first. The parts add up to 1.
    pub importance: Vec<(String, f64)>,
    /// The likeliest point of each region that was found, the largest first.
    pub design_points: Vec<DesignPoint>,
}

/// The likeliest failure in one region.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DesignPoint {
    /// The region's share of the failures.
    pub share: f64,
    /// How far the point is from the medians, in standard normal space.
    pub distance: f64,
    /// Every number that is drawn.
    pub point: Point,
    /// The node that fails there, if one does.
    pub error: Option<String>,
}

impl crate::Model {
    /// Estimates how often each assertion fails and how often a node does, down to 10^-15, for the
    /// inputs that [`Model::sample`](Self::sample) would draw with the same study.
    ///
    /// ```
    /// use gcl_api::{Control, LoadOptions, Model, Study};
    ///
    /// let source = "
    ///     #[vary(normal(mean: 0.0, sd: 1.0))]
    ///     param x: Dimensionless = 0.0;
    ///     assert is_small = @x < 6.0;
    /// ";
    /// let model = Model::from_source("tail.gcl", source, &LoadOptions::default())?;
    /// let found = model.reliability(&Study::default(), Control::default())?;
    /// assert!(found.is_success() && (found.any.fail_rate / 9.866e-10 - 1.0).abs() < 0.05);
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn reliability(&self, study: &Study, control: Control<'_>) -> Result<Reliability, Error> {
        let (mut options, _modes) = (study.sample.options(), crate::StandardModes::enter());
        let model = &self.0.with_laws(&options.vary)?;
        let assertions = chosen(assertions_of(model)?, study)?;
        // Every input is drawn, since any node may fail. One param stands for the outputs.
        let first =
            model.declared_params().first().map(|&param| model.graph()[param].qualified.clone());
        (options.all_inputs, options.outputs) =
            (true, Outputs::named(first.filter(|_| assertions.is_empty())));
        let setup = crate::sample::setup(model, &options)?;
        let space = Space::new(&setup.plan).map_err(refused)?;
        if !(1..=MAX_INPUTS).contains(&space.dimensions()) {
            return refuse(format!(
                "{} numbers vary, and `reliability` takes from 1 to {MAX_INPUTS}",
                space.dimensions()
            ));
        }
        let conditions = Some(Conditions { most_elements: MAX_ELEMENTS, eases_bounds: false });
        let shape = Shape {
            inputs: setup.params(),
            outputs: &assertions,
            conditions,
            computes_all: true,
            ..Shape::default()
        };
        let surface = Surface::new(model, shape)?;
        let code = surface.values(options.engine, 512)?;
        let events = events(&surface, &assertions);
        let meter = Meter::new(control);
        let job = Job {
            space: &space,
            events: &events,
            evaluator: &|| Box::new(code.evaluator()),
            cost: surface.cost(),
            precision: study.question.precision.unwrap_or(DEFAULT_PRECISION),
            samples: study.question.max_evaluations,
            seed: options.seed,
            threads: code.threads(options.threads)?,
            cancelled: &|| control.is_cancelled(),
            counter: &|count| _ = meter.add(count),
        };

        let reader =
            Reader { model, setup: &setup, code: &code, leaves: drawn_leaves(model, &setup)? };
        let (mut rates, mut firsts) = (Vec::new(), Vec::new());
        let proved = proof::bounds(&surface, (&setup, &space), &events, control);
        for (at, proved) in proved.into_iter().enumerate() {
            let estimate = match proved {
                Some(bound) => rare::Estimate::bound(Basis::Negligible, bound),
                None => {
                    job.estimate(at, assertions.get(at).map_or("a node fails", |leaf| &leaf.name))
                }
            };
            firsts.push(estimate.first);
            let rate = reader.rate(estimate)?;
            rates.push(Rate {
                method: if proved.is_some() { "proof" } else { rate.method },
                ..rate
            });
        }
        let errors = rates.pop().filter(|rate| rate.fail_rate > 0.0 || assertions.is_empty());
        let any = Rate::of_any(rates.iter().chain(&errors).zip(firsts), errors.as_ref());
        let partial = control.is_cancelled();
        let gate = study.sample.max_fail_rate.map(|max_fail_rate| {
            // A bound from plain samples holds even where nothing more can be said.
            let is_sound = rates
                .iter()
                .chain(&errors)
                .all(|rate| rate.doubt.is_none() || rate.method == UNSEEN);
            Gate {
                max_fail_rate,
                upper_bound: any.interval[1],
                passed: is_sound && !partial && any.interval[1] <= max_fail_rate,
            }
        });
        let mut notes = setup.labels.notes.clone();
        notes.extend(surface.unmeasured());
        let assertions = assertions.into_iter().map(|leaf| leaf.name).zip(rates).collect();
        let (inputs, evaluations) = (setup.labels.inputs.clone(), meter.total());
        Ok(Reliability {
            assertions,
            errors,
            any,
            inputs,
            gate,
            evaluations,
            seed: options.seed,
            partial,
            notes,
        })
    }
}

const UNSEEN: &str = "no failure seen";

fn chosen(mut assertions: Vec<Leaf>, study: &Study) -> Result<Vec<Leaf>, Error> {
    let Some(names) = &study.question.assert else { return Ok(assertions) };
    if let Some(name) =
        names.iter().find(|name| assertions.iter().all(|leaf| leaf.name != name.trim()))
    {
        let known = gcl_model::binding::listing(assertions.iter().map(|leaf| &*leaf.name));
        return refuse(format!(
            "the model has no assertion `{name}`; it has {}",
            known.as_deref().unwrap_or("none")
        ));
    }
    assertions.retain(|leaf| names.iter().any(|name| name.trim() == leaf.name));
    Ok(assertions)
}

/// One for each assertion, and then that of a node's failure, to which the bounds of nodes lead.
fn events(surface: &Surface, assertions: &[Leaf]) -> Vec<Event> {
    let slots = |suits: &dyn Fn(&gcl_model::surface::Margin) -> bool| {
        let margins = surface
            .margins
            .iter()
            .enumerate()
            .filter(|(_, margin)| margin.is_measured && suits(margin));
        margins.map(|(at, _)| surface.place(assertions.len() + at).1).collect()
    };
    let events = assertions.iter().enumerate().map(|(at, leaf)| {
        let (node, slot) = surface.place(at);
        let assertion = Some(gcl_sample::Assertion { node: node.as_u32(), slot });
        Event { assertion, margins: slots(&|margin| margin.decl == leaf.place.decl) }
    });
    events.chain([Event { assertion: None, margins: slots(&|margin| margin.is_bound) }]).collect()
}

/// The leaf of each input of the plan, with its slot.
fn drawn_leaves(model: &gcl_model::Model, setup: &Setup) -> Result<Vec<(Leaf, usize)>, Error> {
    let params = Vec::from_iter(setup.params().iter().map(|input| input.param));
    let leaves = gcl_model::stack::deep(|| model.param_leaves(&params))?
        .into_iter()
        .flat_map(|list| list.leaves);
    Ok(leaves
        .filter_map(|leaf| {
            setup.binding.find(leaf.place.decl, leaf.place.word).map(|slot| (leaf, slot))
        })
        .collect())
}

/// Gives an estimate its names and units.
struct Reader<'a> {
    model: &'a gcl_model::Model,
    setup: &'a Setup,
    code: &'a Code,
    leaves: Vec<(Leaf, usize)>,
}

impl Reader<'_> {
    fn rate(&self, estimate: rare::Estimate) -> Result<Rate, Error> {
        let (fail_rate, error) = estimate.rate;
        let doubt = match (estimate.doubt, estimate.basis) {
            (Some(Doubt::Imprecise), _) => Some("it did not reach the precision"),
            (Some(Doubt::Lopsided), _) => Some("a few samples carry it, so the rate may be higher"),
            (Some(Doubt::Contradicted), _) => {
                Some("another search found the rate to be far higher")
            }
            (None, Basis::Unseen) => Some(
                "no failure was found and no margin leads to one, so there is only the bound of plain samples",
            ),
            (None, _) => None,
        };
        let method = match estimate.basis {
            Basis::Counting => "counting",
            Basis::ImportanceSampling => "importance sampling",
            Basis::Splitting => "splitting",
            Basis::Negligible => "search",
            Basis::Unseen => UNSEEN,
        };
        let params = self
            .leaves
            .chunk_by(|a, b| a.0.place.decl == b.0.place.decl)
            .filter(|_| !estimate.importance.is_empty());
        let shares = params.map(|param| {
            (
                param[0].0.declaration.to_string(),
                param.iter().map(|leaf| estimate.importance[leaf.1]).sum::<f64>(),
            )
        });
        let mut importance = Vec::from_iter(shares);
        importance.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Rate {
            fail_rate,
            relative_error: Some(error / fail_rate).filter(|error| error.is_finite()),
            interval: estimate.interval,
            method,
            doubt: doubt.map(str::to_owned),
            error_share: if fail_rate > 0.0 { estimate.erred / fail_rate } else { 0.0 },
            importance,
            design_points: estimate
                .regions
                .iter()
                .map(|region| self.design_point(region))
                .collect::<Result<_, _>>()?,
        })
    }

    fn design_point(&self, region: &rare::Region) -> Result<DesignPoint, Error> {
        let mut probe = self.code.probe();
        (0..self.setup.plan.inputs.len())
            .for_each(|slot| probe.input(slot)[0] = region.words[slot]);
        probe.run(1);
        let error = probe.failures().iter().find_map(|failure| self.code.message(&failure.1));
        let params = Vec::from_iter(
            self.leaves
                .iter()
                .map(|(leaf, slot)| (leaf.clone(), leaf.kind.scalar(region.words[*slot]))),
        );
        // A param that is drawn only in part may have a default that cannot be written down.
        let point = Point::new(self.model, params.clone())
            .unwrap_or(Point { params, overrides: Vec::new() });
        Ok(DesignPoint { share: region.share, distance: region.distance, point, error })
    }
}

impl Rate {
    /// The sum of the parts in which each kind of failure is the first. A kind with only a bound
    /// adds that to the interval.
    fn of_any<'a>(
        parts: impl Iterator<Item = (&'a Rate, (f64, f64))>,
        errors: Option<&Rate>,
    ) -> Rate {
        let (mut fail_rate, mut variance, mut bounds, mut doubt, mut rates) =
            (0.0, 0.0, 0.0, None, Vec::new());
        for (rate, (first, error)) in parts {
            (fail_rate, variance) = (fail_rate + first, variance + error * error);
            if rate.fail_rate == 0.0 || rate.doubt.is_some() {
                bounds += (rate.interval[1] - rate.fail_rate).max(0.0);
            }
            doubt = doubt.or(rate.doubt.clone());
            rates.push(rate);
        }
        if let [only] = rates[..] {
            return Rate { importance: Vec::new(), design_points: Vec::new(), ..only.clone() };
        }
        let (fail_rate, reach) = (f64::min(fail_rate, 1.0), 2.0 * f64::sqrt(variance));
        Rate {
            fail_rate,
            relative_error: Some(0.5 * reach / fail_rate).filter(|error| error.is_finite()),
            interval: [(fail_rate - reach).max(0.0), (fail_rate + reach + bounds).min(1.0)],
            method: "sum",
            doubt,
            error_share: errors.map_or(0.0, |errors| (errors.fail_rate / fail_rate).min(1.0)),
            importance: Vec::new(),
            design_points: Vec::new(),
        }
    }

    /// The reliability index: the normal score that is exceeded as often. A rate of 0 or 1 has none.
    pub fn beta(&self) -> Option<f64> {
        let mut score = [self.fail_rate];
        (self.fail_rate > 0.0 && self.fail_rate < 1.0).then(|| {
            gcl_sample::law::normal::quantile_in_place(gcl_runtime::Width::best(), &mut score);
            0.0 - score[0]
        })
    }
}

impl Reliability {
    /// Whether the gate passes or, without one, the method vouches for every figure.
    pub fn is_success(&self) -> bool {
        self.gate.map_or(self.any.doubt.is_none() && !self.partial, |gate| gate.passed)
    }
}
