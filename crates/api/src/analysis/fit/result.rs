//! A fit's estimates, their uncertainties and the residuals.

use gcl_model::Model;
use gcl_sample::law::coverage_factor;

use super::data::{Data, Pairing};
use crate::analysis::free::{Free, Point};
use crate::{Error, Leaf, Study, Unit};

/// What [`Model::fit`](crate::Model::fit) found. All numbers are in SI.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// Whether no further step could lower the residuals.
    pub is_converged: bool,
    /// One for each free number.
    pub params: Vec<Estimate>,
    /// The same values, as changes to the model.
    pub point: Point,
    /// The probability of each interval.
    pub coverage: f64,
    /// A row for each of `params`. It is NaN for one without an sd.
    pub correlations: Vec<Vec<f64>>,
    /// Sets of params that the data cannot tell apart. One alone has no effect at all.
    pub indistinct: Vec<Vec<String>>,
    /// The measurements, less the unknowns that they determine.
    pub dof: u64,
    /// The scatter of the measurements about the fit, if they all have one dimension.
    pub residual_sd: Option<f64>,
    /// With stated uncertainties, the weighted sum of squares over `dof`, which should be near 1.
    pub reduced_chi_square: Option<f64>,
    /// One for each matched node.
    pub residuals: Vec<Residuals>,
    /// How often the model was evaluated.
    pub evaluations: u64,
    /// Whether the search was cancelled.
    pub partial: bool,
    /// What a reader should know of the data and the search.
    pub notes: Vec<String>,
    /// Whether the sds come from stated uncertainties, and not from the scatter.
    pub(super) is_weighted: bool,
}

/// One fitted number.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The param, element or field.
    pub leaf: Leaf,
    /// Its least-squares value.
    pub value: f64,
    /// Its standard deviation, unless the data do not determine it or a bound holds it.
    pub sd: Option<f64>,
    /// Its interval, from the model as linear about the fit, and within its bounds.
    pub interval: Option<[f64; 2]>,
    /// Whether the data would take it past a bound.
    pub is_at_bound: bool,
}

/// The measurements of one node beside its fitted values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Residuals {
    /// The node.
    pub name: String,
    /// Its units.
    pub unit: Unit,
    /// One for each row; NaN where it has none.
    pub measured: Vec<f64>,
    /// One for each row.
    pub fitted: Vec<f64>,
    /// The root of the mean square of their differences.
    pub rms: f64,
    /// The number that the table gives the row with the largest difference, and that difference.
    pub largest: (u64, f64),
    /// What charts go along: its name, its units, and its value in each row.
    #[doc(hidden)]
    pub abscissa: (String, Unit, Vec<f64>),
}

impl Fit {
    pub(super) fn new(
        model: &Model,
        study: &Study,
        (free, end): (&Free, &gcl_solve::fit::Estimate),
        (pairings, data, fitted): (&[Pairing], &Data<'_>, Vec<Vec<f64>>),
    ) -> Result<Fit, Error> {
        let (spread, coverage) =
            (end.spread(&free.variables), study.sample.coverage.unwrap_or(0.95));
        let counts = Vec::from_iter(data.matches.iter().map(|it| it.count()));
        let dof = (counts.iter().sum::<usize>() - spread.rank) as f64;
        let scatter = (dof > 0.0).then(|| end.triangle.misfit() / dof.sqrt());
        let is_weighted = data.matches[0].uncertainties.is_some();
        let (scale, k) = match is_weighted {
            true => (Some(1.0), coverage_factor(coverage, None)),
            false => (scatter, coverage_factor(coverage, Some(dof.max(1.0)))),
        };
        let is_known = |at: &usize| {
            !spread.held.contains(at) && !spread.indistinct.iter().any(|set| set.contains(at))
        };
        let sizes = Vec::from_iter(
            (0..end.x.len())
                .map(|at| if is_known(&at) { spread.covariance[at][at].sqrt() } else { f64::NAN }),
        );
        let params =
            free.leaves.iter().zip(&free.variables).enumerate().map(|(at, (leaf, variable))| {
                let (value, sd) =
                    (end.x[at], scale.map(|scale| scale * sizes[at]).filter(|sd| sd.is_finite()));
                let interval = sd.map(|sd| {
                    [(value - k * sd).max(variable.low), (value + k * sd).min(variable.high)]
                });
                Estimate {
                    leaf: leaf.clone(),
                    value,
                    sd,
                    interval,
                    is_at_bound: spread.held.contains(&at),
                }
            });
        let correlations = spread.covariance.iter().enumerate().map(|(a, row)| {
            let entry = |b: usize| {
                if a == b && is_known(&a) {
                    1.0
                } else {
                    (row[b] / (sizes[a] * sizes[b])).clamp(-1.0, 1.0)
                }
            };
            (0..row.len()).map(entry).collect()
        });
        let residuals = pairings
            .iter()
            .zip(fitted)
            .enumerate()
            .map(|(at, (pairing, fitted))| Residuals::new(pairing, data, at, fitted));
        let residuals = Vec::from_iter(residuals);
        let squares =
            residuals.iter().zip(&counts).map(|(it, &count)| it.rms * it.rms * count as f64);
        let is_alike = residuals.iter().all(|it| it.unit.si == residuals[0].unit.si);
        let residual_sd = if is_weighted {
            scatter.map(|_| (squares.sum::<f64>() / dof).sqrt())
        } else {
            scatter
        };

        let mut notes = [&free.notes[..], &data.notes].concat();
        for (pairing, count) in pairings.iter().zip(counts).filter(|it| it.1 < data.rows) {
            notes.push(format!(
                "Rows without a measurement of `{}` are left out: {}.",
                pairing.name,
                data.rows - count
            ));
        }
        let reduced_chi_square = scatter.filter(|_| is_weighted).map(|scatter| scatter * scatter);
        // The upper 0.1 % point of chi-square, by Wilson and Hilferty.
        let limit = 1.0 - 2.0 / (9.0 * dof) + 3.09 * (2.0 / (9.0 * dof)).sqrt();
        if let Some(scatter) =
            scatter.filter(|scatter| is_weighted && scatter * scatter > limit * limit * limit)
        {
            notes.push(format!(
                "The residuals are {scatter:.1} times what the stated uncertainties allow. The model misses something, \
                 or those are too small, and so are the sds here."
            ));
        }
        let names = |set: &Vec<usize>| set.iter().map(|&at| free.leaves[at].name.clone()).collect();
        Ok(Fit {
            is_converged: false,
            params: params.collect(),
            point: free.point(model, &end.x)?,
            coverage,
            correlations: correlations.collect(),
            indistinct: spread.indistinct.iter().map(names).collect(),
            dof: dof as u64,
            residual_sd: residual_sd.filter(|_| is_alike),
            reduced_chi_square,
            residuals,
            evaluations: 0,
            partial: false,
            notes,
            is_weighted,
        })
    }
}

impl Residuals {
    fn new(pairing: &Pairing, data: &Data<'_>, number: usize, fitted: Vec<f64>) -> Residuals {
        let (own, leaves) = (&data.matches[number], &pairing.leaves);
        let rms =
            own.length(|row, measured| measured - fitted[row]) / (own.count().max(1) as f64).sqrt();
        let differences = own
            .measured
            .iter()
            .zip(&fitted)
            .map(|(measured, fitted)| measured - fitted)
            .enumerate();
        let (row, largest) = differences
            .fold((0, 0.0_f64), |most, row| if row.1.abs() > most.1.abs() { row } else { most });
        let ends =
            leaves[0].place.along.as_ref().zip(leaves[leaves.len() - 1].place.along.as_ref());
        let abscissa = match (own.places.as_ref().zip(ends), data.abscissa()) {
            (Some((places, (first, last))), _) => {
                let step = (last.at - first.at) / (leaves.len() - 1) as f64;
                (
                    first.axis.clone(),
                    first.axis_unit.clone(),
                    places.iter().map(|place| first.at + place * step).collect(),
                )
            }
            (None, Some((leaf, values))) => (leaf.name.clone(), leaf.unit.clone(), values.to_vec()),
            (None, None) => (
                "row".to_owned(),
                Unit::default(),
                (0..data.rows).map(|row| data.line(row) as f64).collect(),
            ),
        };
        let (name, unit, measured) =
            (pairing.name.clone(), leaves[0].unit.clone(), own.measured.to_vec());
        Residuals {
            name,
            unit,
            measured,
            fitted,
            rms,
            largest: (data.line(row), largest),
            abscissa,
        }
    }
}
