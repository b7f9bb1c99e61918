//! `fit`: the least-squares values of the free params, and how well the data determine them.

mod data;
mod result;
mod rows;
mod source;
mod store;

use gcl_model::surface::{Probe, Shape};
use gcl_solve::fit::{self, Estimate as End};
use gcl_solve::{Search, Variable};

use super::free::Free;
use super::require_quantities;
use super::searched::Meter;
use crate::{Control, Error, Study, refuse};
use data::Data;
pub use result::{Estimate, Fit, Residuals};
use rows::Rows;
use source::Origin;

/// A long table is first fitted by so many of its rows, and a very long one then by more.
const PILOT_ROWS: usize = 2048;
const SECOND_ROWS: usize = 65_536;

impl crate::Model {
    /// Fits the free params, from their defaults and within their bounds, so that the matched nodes
    /// come nearest to the study's table. Its other columns set params.
    pub fn fit(&self, study: &Study, control: Control<'_>) -> Result<Fit, Error> {
        let Some(path) = &study.question.data else {
            return refuse("give the table of measurements with --data");
        };
        self.fit_to(Origin::File(path, study.question.sheet.as_deref()), study, control)
    }

    /// As [`Model::fit`](Self::fit), to columns in memory. A header may have a unit, as in
    /// `load [kN]`; without one its numbers are in SI. A measurement that is NaN is left out.
    ///
    /// ```
    /// use gcl_api::{Control, LoadOptions, Model, Study};
    ///
    /// let source = "
    ///     param stiffness: Force / Length = 1.0 N/m;
    ///     param load: Force;
    ///     node stretch: Length = @load / @stiffness;
    /// ";
    /// let model = Model::from_source("spring.gcl", source, &LoadOptions::default())?;
    /// let mut study = Study::default();
    /// study.set("free", "stiffness")?;
    /// study.set("match", "stretch")?;
    /// let columns = [("load", &[1.0, 2.0, 3.0][..]), ("stretch [mm]", &[2.1, 3.95, 6.0])];
    /// let fit = model.fit_columns(&columns, &study, Control::default())?;
    /// assert!(fit.is_converged && (fit.params[0].value - 500.0).abs() < 1e-6);
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn fit_columns(
        &self,
        columns: &[(&str, &[f64])],
        study: &Study,
        control: Control<'_>,
    ) -> Result<Fit, Error> {
        self.fit_to(Origin::Memory(columns), study, control)
    }

    fn fit_to(
        &self,
        origin: Origin<'_>,
        study: &Study,
        control: Control<'_>,
    ) -> Result<Fit, Error> {
        let (model, _modes) = (&self.0, crate::StandardModes::enter());
        let pairings = data::pairings(model, study)?;
        let outputs = Vec::from_iter(pairings.iter().flat_map(|it| it.leaves.iter().cloned()));
        let roots = Vec::from_iter(pairings.iter().map(|it| it.leaves[0].place.decl));
        let mut free = Free::new(model, study, (&roots, "what is matched"))?;
        let data = Data::read(model, &model.params()?, &pairings, origin)
            .map_err(|cause| origin.refusal(&cause))?;
        for (leaf, _) in &data.inputs {
            let Some(at) = free.leaves.iter().position(|other| other.name == leaf.name) else {
                continue;
            };
            if study.question.free.is_some() || free.leaves.len() == 1 {
                return Err(origin.refusal(&format!(
                    "a column sets `{}`, so it cannot be free; name others with --free",
                    leaf.name
                )));
            }
            free.leaves.remove(at);
            free.variables.remove(at);
        }
        require_quantities(&free.leaves, "what is fitted")?;
        let (unknowns, count) =
            (free.leaves.len(), data.matches.iter().map(|it| it.count()).sum::<usize>());
        if count < unknowns {
            return Err(origin.refusal(&format!(
                "it has {count} measurements, fewer than the {unknowns} unknowns"
            )));
        }
        let given = Vec::from_iter(data.inputs.iter().map(|input| &input.0));
        let (inputs, surface) =
            free.surface(model, &given, Shape { outputs: &outputs, ..Shape::default() })?;
        let lanes = if data.has_traces() { unknowns } else { data.rows.min(512) };
        let (code, meter) =
            (surface.slopes(study.sample.engine.unwrap_or_default(), lanes)?, Meter::new(control));
        let threads = code.threads(study.sample.threads)?;
        let rows = Rows {
            surface: &surface,
            code: &code,
            inputs: &inputs,
            data: &data,
            threads,
            meter: &meter,
        };

        // Squares in unlike units cannot be added, so each node is then weighted by its own scatter.
        let is_mixed = outputs.iter().any(|leaf| leaf.unit.si != outputs[0].unit.si)
            && data.matches[0].uncertainties.is_none();
        let weight = |it: &data::Match<'_>| {
            Some((it.count() as f64).sqrt() / it.length(|_, measured| measured))
                .filter(|it| is_mixed && it.is_normal())
        };
        let weights = data.matches.iter().map(|it| weight(it).unwrap_or(1.0)).collect();
        let mut solver = Solver {
            rows,
            probe: code.probe(),
            variables: &free.variables,
            weights,
            seed: study.sample.seed.unwrap_or_default(),
        };
        let Some((mut end, has_moved)) = solver.solve() else {
            return match solver.rows.failure(&mut solver.probe, &free.start()) {
                Some((row, cause)) => Err(origin.refusal(&format!(
                    "row {}: at the defaults, and at every other start, {cause}",
                    data.line(row)
                ))),
                None if control.is_cancelled() => {
                    refuse("the fit was stopped before its first step")
                }
                None => refuse(
                    "the residuals overflow at the defaults; give the free params better ones with --set",
                ),
            };
        };
        if is_mixed {
            end = solver.reweighted(end);
        }
        let is_converged =
            end.is_converged(&free.variables, solver.size(&data)) && !control.is_cancelled();
        let fitted = solver.rows.fitted(&mut solver.probe, &end.x);
        let mut fit = Fit::new(model, study, (&free, &end), (&pairings, &data, fitted))?;
        (fit.is_converged, fit.evaluations, fit.partial) =
            (is_converged, meter.total(), control.is_cancelled());
        let remarks = [
            (
                has_moved,
                "The defaults do not lead to the best fit, which was found from another start.",
            ),
            (
                is_mixed,
                "The matched nodes differ in dimension, so each is weighted by its own residual sd.",
            ),
        ];
        fit.notes
            .extend(remarks.iter().filter(|remark| remark.0).map(|remark| remark.1.to_owned()));
        Ok(fit)
    }
}

struct Solver<'a> {
    rows: Rows<'a>,
    probe: Probe,
    variables: &'a [Variable],
    /// One for each match.
    weights: Vec<f64>,
    seed: u64,
}

impl Solver<'_> {
    /// The best fit, and whether it is not where the defaults lead.
    fn solve(&mut self) -> Option<(End, bool)> {
        let data = self.rows.data;
        let pilot = PILOT_ROWS.max(64 * self.variables.len());
        if data.rows > 4 * pilot && !data.has_traces() {
            let mut found = self.search(&data.thinned(pilot));
            if let Some((end, _)) =
                found.as_mut().filter(|_| data.rows > 4 * SECOND_ROWS.max(pilot))
            {
                end.x = self
                    .refine(&data.thinned(SECOND_ROWS), &end.x)
                    .map_or(end.x.clone(), |nearer| nearer.x);
            }
            let refined =
                found.and_then(|(end, has_moved)| Some((self.refine(data, &end.x)?, has_moved)));
            let is_enough = |end: &End| {
                end.is_converged(self.variables, self.size(data))
                    || self.rows.meter.control.is_cancelled()
            };
            if let Some(refined) = refined.filter(|found| is_enough(&found.0)) {
                return Some(refined);
            }
        }
        self.search(data)
    }

    fn search(&mut self, data: &Data<'_>) -> Option<(End, bool)> {
        let (rows, size, count) =
            (Rows { data, ..self.rows }, self.size(data), self.variables.len() as f64);
        let lanes = (rows.evaluations() as f64 * count).max(8.0);
        let search = Search {
            variables: self.variables,
            cost: 3.0 * lanes * rows.surface.cost() + data.rows as f64 * (4.0 + count * count),
            seed: self.seed,
            threads: rows.threads,
            is_cancelled: &|| rows.meter.control.is_cancelled(),
        };
        fit::search(&search, size, &mut |x| rows.linearise(&mut self.probe, x, &self.weights))
    }

    fn refine(&mut self, data: &Data<'_>, start: &[f64]) -> Option<End> {
        let rows = Rows { data, ..self.rows };
        // The start is always evaluated, so that a fit that is stopped has a result.
        let is_stopped = |x: &[f64]| x != start && rows.meter.control.is_cancelled();
        fit::refine(self.variables, start, &mut |x| {
            (!is_stopped(x)).then(|| rows.linearise(&mut self.probe, x, &self.weights))?
        })
    }

    /// The length of the weighted measurements.
    fn size(&self, data: &Data<'_>) -> f64 {
        let lengths = data.matches.iter().zip(&self.weights).map(|(it, weight)| {
            weight
                * it.length(|row, measured| {
                    it.uncertainties.as_ref().map_or(measured, |u| measured / u[row])
                })
        });
        lengths.sum()
    }

    /// Fits again with each match weighted by its residuals, until those settle.
    fn reweighted(&mut self, mut end: End) -> End {
        for _ in 0..50 {
            let fitted = self.rows.fitted(&mut self.probe, &end.x);
            let mut has_settled = true;
            for ((it, fitted), weight) in
                self.rows.data.matches.iter().zip(fitted).zip(&mut self.weights)
            {
                let scatter = it
                    .length(|row, measured| fitted[row] - measured)
                    .max(1e-9 * it.length(|_, measured| measured));
                let next = Some((it.count() as f64).sqrt() / scatter)
                    .filter(|it| it.is_normal())
                    .unwrap_or(*weight);
                has_settled &= (next / *weight - 1.0).abs() <= 1e-6;
                *weight = next;
            }
            end = self.refine(self.rows.data, &end.x).unwrap_or(end);
            if has_settled {
                break;
            }
        }
        end
    }
}
