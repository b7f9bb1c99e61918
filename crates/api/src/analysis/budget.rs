//! `budget`: the uncertainty budget of JCGM 100, checked by sampling as JCGM 101 prescribes.

mod inputs;
mod json;

use gcl_model::surface::{Shape, Surface};
use gcl_sample::law::coverage_factor;

use super::jacobian::{MAX_ENTRIES, quantities};
use crate::{Control, Error, Figures, Leaf, NumberSummary, Outputs, Study, Unit, refuse};
use inputs::Uncertain;

/// The samples of the check, unless the model is slow.
const SAMPLES: f64 = 1e6;

/// What [`Model::budget`](crate::Model::budget) found. All numbers are in SI.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Budget {
    /// The probability that each expanded uncertainty covers.
    pub coverage: f64,
    /// One for each quantity among the outputs.
    pub outputs: Vec<OutputBudget>,
    /// How many samples the check drew.
    pub samples: u64,
    /// Whether the check was cancelled.
    pub partial: bool,
    /// What the budget leaves out, or assumes.
    pub notes: Vec<String>,
}

/// The budget of one output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OutputBudget {
    /// The output.
    pub leaf: Leaf,
    /// Its value with each input at its own; NaN if it has none.
    pub value: f64,
    /// The combined standard uncertainty; NaN if a coefficient is missing.
    pub u: f64,
    /// The effective degrees of freedom; `None` is infinite.
    pub dof: Option<f64>,
    /// Whether correlated inputs with finite degrees of freedom make those only a guide.
    pub is_dof_doubtful: bool,
    /// The coverage factor.
    pub k: f64,
    /// One for each uncertain quantity.
    pub inputs: Vec<Contribution>,
    /// One for each pair of correlated inputs that both contribute.
    pub covariances: Vec<Covariance>,
    /// The check by sampling, unless no sample gave a value.
    pub monte_carlo: Option<MonteCarlo>,
}

/// One input's row in a budget.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contribution {
    /// The input.
    pub name: String,
    /// Its units.
    pub unit: Unit,
    /// The mean of its law, or the location of a `student_t`.
    pub value: f64,
    /// Its standard uncertainty: the sd of its law, or the scale of a `student_t`.
    pub u: f64,
    /// Its degrees of freedom; `None` is infinite.
    pub dof: Option<f64>,
    /// The derivative of the output by it; NaN if that is not finite.
    pub coefficient: f64,
}

/// The row of two correlated inputs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Covariance {
    /// Their positions among the inputs.
    pub inputs: [usize; 2],
    /// The correlation of their values. For laws other than normal it is less than that of the copula.
    pub r: f64,
    /// What the pair adds to the square of the combined uncertainty.
    pub variance: f64,
}

/// The test of JCGM 101, clause 8.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MonteCarlo {
    /// The mean of the samples.
    pub mean: f64,
    /// Their sd.
    pub sd: f64,
    /// Their probabilistically symmetric coverage interval.
    pub interval: [f64; 2],
    /// The linear interval, with only those degrees of freedom that the draws have.
    pub linear: [f64; 2],
    /// Half a unit in the first digit of the combined uncertainty, and at most a fifth of it.
    pub tolerance: f64,
    /// Whether every sample had a value, and each end of the linear interval is within the tolerance.
    pub agrees: bool,
}

impl crate::Model {
    /// The uncertainty budget of each output, for the inputs that [`Model::sample`](Self::sample)
    /// would draw with the same study.
    pub fn budget(&self, study: &Study, control: Control<'_>) -> Result<Budget, Error> {
        let (mut options, coverage) =
            (study.sample.options(), study.sample.coverage.unwrap_or(0.95));
        let model = self.0.with_laws(&options.vary)?;
        let leaves = quantities(&model, &options.outputs)?;
        options.outputs = Outputs::named(leaves.iter().map(|leaf| &*leaf.name));
        (options.quantiles, options.coverage) =
            (vec![0.5 - 0.5 * coverage, 0.5 + 0.5 * coverage], None);
        (options.sensitivity, options.all_inputs, options.details, options.tolerance) =
            (false, false, false, None);
        let setup = crate::sample::setup(&model, &options)?;
        let Uncertain { rows, drawn_dofs, words, varied, pairs, mut notes } =
            Uncertain::new(&setup)?;
        if rows.len() * leaves.len() > MAX_ENTRIES / 10 {
            return refuse(format!(
                "a budget may have {} rows; choose fewer outputs with --output",
                MAX_ENTRIES / 10
            ));
        }
        let surface = Surface::new(
            &model,
            Shape { inputs: setup.params(), varied, outputs: &leaves, ..Shape::default() },
        )?;
        let code = surface.slopes(options.engine, rows.len())?;
        let (mut values, mut slopes) =
            (vec![0.0; leaves.len()], vec![0.0; rows.len() * leaves.len()]);
        let mut causes = Vec::new();
        code.probe().jacobian(&words, (&mut values, &mut slopes), |_, failure| {
            causes.extend(code.message(failure).filter(|cause| !causes.contains(cause)));
        });
        notes.extend(causes.iter().map(|cause| format!("With each input at its value, {cause}.")));

        let affordable = (2e9 / surface.cost()).clamp(0.1 * SAMPLES, SAMPLES);
        options.samples = study.sample.samples.unwrap_or(affordable as u64 / 100_000 * 100_000);
        let report = self.sampler(&options)?.run(control)?;
        let erred = report.errors.iter().map(|it| {
            format!("`{}` fails in {} of the samples: {}.", it.node, it.count, it.message)
        });
        notes.extend(erred.take(8).chain(setup.labels.notes.iter().cloned()));

        let sampled = rustc_hash::FxHashMap::from_iter(
            report.outputs.iter().map(|it| (&it.name, &it.figures)),
        );
        let mut outputs = Vec::new();
        for (at, leaf) in leaves.into_iter().enumerate() {
            let coefficients = slopes[at..].iter().step_by(values.len());
            let inputs = rows
                .iter()
                .zip(coefficients)
                .map(|(row, &coefficient)| Contribution { coefficient, ..row.clone() });
            let mut output =
                OutputBudget::new((leaf, values[at]), inputs.collect(), &pairs, coverage);
            if let Some(Figures::Real(summary)) = sampled.get(&output.leaf.name) {
                // Only a `student_t` is drawn with its degrees of freedom.
                let inputs = output
                    .inputs
                    .iter()
                    .zip(&drawn_dofs)
                    .map(|(row, &dof)| Contribution { dof, ..row.clone() });
                let drawn = OutputBudget::new(
                    (output.leaf.clone(), output.value),
                    inputs.collect(),
                    &pairs,
                    coverage,
                );
                output.monte_carlo = Some(drawn.check(summary, report.samples));
            }
            outputs.push(output);
        }
        Ok(Budget { coverage, outputs, samples: report.samples, partial: report.partial, notes })
    }
}

impl Budget {
    /// Whether every output has a value and an uncertainty.
    pub fn is_complete(&self) -> bool {
        self.outputs.iter().all(|output| output.value.is_finite() && output.u.is_finite())
    }
}

impl Contribution {
    /// Its share of the output's standard uncertainty, with its sign.
    pub fn effect(&self) -> f64 {
        if self.u == 0.0 { 0.0 } else { self.coefficient * self.u }
    }
}

impl OutputBudget {
    fn new(
        (leaf, value): (Leaf, f64),
        inputs: Vec<Contribution>,
        pairs: &[([usize; 2], f64)],
        coverage: f64,
    ) -> Self {
        // Sums are in units of the largest effect, so that fourth powers stay in range.
        let unit =
            inputs.iter().map(|input| input.effect().abs()).fold(f64::MIN_POSITIVE, f64::max);
        let effect = |at: usize| inputs[at].effect() / unit;
        let pairs =
            Vec::from_iter(pairs.iter().filter(|&&([a, b], r)| effect(a) * effect(b) * r != 0.0));
        // Correlated inputs are one component, with the fewest degrees of freedom of any (Willink).
        let mut sets = Vec::from_iter(0..inputs.len());
        for &&([a, b], _) in &pairs {
            let (from, to) = (sets[b], sets[a]);
            if from != to {
                sets.iter_mut().filter(|set| **set == from).for_each(|set| *set = to);
            }
        }
        let mut components = vec![(0.0, f64::INFINITY); inputs.len()];
        for (at, input) in inputs.iter().enumerate() {
            let (variance, dof) = &mut components[sets[at]];
            (*variance, *dof) =
                (*variance + effect(at) * effect(at), dof.min(input.dof.unwrap_or(*dof)));
        }
        let term = |[a, b]: [usize; 2], r: f64| 2.0 * r * effect(a) * effect(b);
        pairs.iter().for_each(|&&(pair, r)| components[sets[pair[0]]].0 += term(pair, r));
        let variance: f64 = components.iter().map(|component| component.0).sum();
        let doubt: f64 = components.iter().map(|(variance, dof)| variance * variance / dof).sum();
        let dof = Some(variance * variance / doubt).filter(|dof| dof.is_finite());
        let is_dof_doubtful =
            pairs.iter().any(|pair| pair.0.iter().any(|&at| inputs[at].dof.is_some()));
        let covariances = pairs.iter().map(|&&(pair, r)| Covariance {
            inputs: pair,
            r,
            variance: term(pair, r) * unit * unit,
        });
        let (covariances, k) = (covariances.collect(), coverage_factor(coverage, dof));
        let u = if variance < 0.0 { 0.0 } else { variance.sqrt() * unit };
        OutputBudget {
            leaf,
            value,
            u,
            dof,
            is_dof_doubtful,
            k,
            inputs,
            covariances,
            monte_carlo: None,
        }
    }

    /// The expanded uncertainty: half the width of the linear coverage interval.
    pub fn expanded(&self) -> f64 {
        self.k * self.u
    }

    fn check(&self, summary: &NumberSummary, samples: u64) -> MonteCarlo {
        let first_digit = format!("{:.0e}", self.u)
            .split_once('e')
            .and_then(|parts| format!("5e{}", parts.1).parse().ok());
        let tolerance = first_digit.map_or(0.0, |half: f64| (0.1 * half).min(0.2 * self.u));
        let interval = [summary.quantiles[0], summary.quantiles[1]];
        let linear = [self.value - self.expanded(), self.value + self.expanded()];
        let is_near = |(end, other): (&f64, f64)| {
            (end - other).abs() <= tolerance + 4.0 * f64::EPSILON * end.abs()
        };
        let agrees = summary.count == samples && interval.iter().zip(linear).all(is_near);
        MonteCarlo { mean: summary.mean, sd: summary.sd, interval, linear, tolerance, agrees }
    }
}
