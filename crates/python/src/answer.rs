//! The questions of the library, and their answers.

use std::path::{Path, PathBuf};

use gcl_api::{Control, Error, Outcome, Point};
use gcl_report::Document;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::Lent;
use crate::error::{OrRaise, detached, refuse};
use crate::leaf::{Leaf, leaves};

/// One result, with the model that it is of.
#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Answer {
    model: gcl_api::Model,
    found: Found,
}

enum Found {
    Budget(gcl_api::Budget),
    Optimum(gcl_api::Optimum),
    Solution(gcl_api::Solution),
    Fit(gcl_api::Fit),
    Reliability(gcl_api::Reliability),
    Comparison(gcl_api::Comparison),
}

impl Answer {
    /// A fit without `columns` reads the study's table.
    pub fn ask(
        model: &gcl_api::Model,
        question: &str,
        (study, columns): (&gcl_api::Study, &[(&str, &[f64])]),
        control: Control<'_>,
    ) -> Result<Answer, Error> {
        let found = match question {
            "budget" => Found::Budget(model.budget(study, control)?),
            "optimize" => Found::Optimum(model.optimize(study, control)?),
            "reliability" => Found::Reliability(model.reliability(study, control)?),
            "seek" => Found::Solution(model.seek(study, control)?),
            "fit" if columns.is_empty() => Found::Fit(model.fit(study, control)?),
            "fit" => Found::Fit(model.fit_columns(columns, study, control)?),
            _ => return Err(Error::Option(format!("unknown question `{question}`"))),
        };
        Ok(Answer { model: model.clone(), found })
    }

    pub fn compare(
        [old, new]: [&gcl_api::Model; 2],
        study: &gcl_api::Study,
        control: Control<'_>,
    ) -> Result<Answer, Error> {
        Ok(Answer {
            model: new.clone(),
            found: Found::Comparison(old.compare(new, study, control)?),
        })
    }

    fn points(&self) -> Vec<&Point> {
        match &self.found {
            Found::Budget(_) | Found::Reliability(_) | Found::Comparison(_) => Vec::new(),
            Found::Optimum(optimum) => optimum.designs.iter().map(|design| &design.point).collect(),
            Found::Solution(solution) => vec![&solution.point],
            Found::Fit(fit) => vec![&fit.point],
        }
    }

    fn laid_out(&self) -> gcl_report::Answer {
        let replay = &|point: &Point| {
            let values = point.overrides.iter().map(|it| format!("{:?}: {:?}", it.name, it.text));
            format!("model.run({{{}}})", Vec::from_iter(values).join(", "))
        };
        match &self.found {
            Found::Budget(budget) => gcl_report::Answer::of_budget(budget),
            Found::Optimum(optimum) => gcl_report::Answer::of_optimum(optimum, replay),
            Found::Solution(solution) => gcl_report::Answer::of_solution(solution, replay),
            Found::Fit(fit) => gcl_report::Answer::of_fit(fit, replay),
            Found::Comparison(found) => gcl_report::Answer::of_comparison(found),
            Found::Reliability(found) => gcl_report::Answer::of_reliability(found, replay),
        }
    }

    fn write(&self, path: &Path) -> Result<(), Error> {
        gcl_api::export::spare_inputs([path], self.model.input_files(&[]))?;
        match &self.found {
            Found::Optimum(it) if it.designs.len() == 1 && it.designs[0].is_feasible => {
                it.designs[0].point.save(&self.model, path)
            }
            Found::Solution(it) if it.is_solved => it.point.save(&self.model, path),
            Found::Fit(it) if it.is_converged => it.save(&self.model, path),
            _ => Err(Error::Option("there is no single answer to save".to_owned())),
        }
    }
}

#[pymethods]
impl Answer {
    fn json(&self) -> String {
        let json = match &self.found {
            Found::Budget(budget) => budget.to_json(),
            Found::Optimum(optimum) => optimum.to_json(),
            Found::Solution(solution) => solution.to_json(),
            Found::Fit(fit) => fit.to_json(),
            Found::Comparison(found) => found.to_json(),
            Found::Reliability(found) => found.to_json(|_| None),
        };
        json.to_string()
    }

    #[getter]
    fn is_success(&self) -> bool {
        match &self.found {
            Found::Budget(budget) => budget.is_complete() && !budget.partial,
            Found::Optimum(optimum) => optimum.outcome == Outcome::Optimal,
            Found::Solution(solution) => solution.is_solved,
            Found::Fit(fit) => fit.is_converged,
            Found::Comparison(found) => found.is_success(),
            Found::Reliability(found) => found.is_success(),
        }
    }

    fn text(&self) -> String {
        self.laid_out().to_text()
    }

    fn html(&self, py: Python<'_>, title: &str, command: &str) -> PyResult<String> {
        detached(py, || {
            let values = self.points().into_iter().take(1).flat_map(|it| it.overrides.clone());
            let (model, engine) = (self.model.with_overrides(values)?, Default::default());
            let write = |document: &Document<'_>| self.laid_out().to_html(document);
            Ok(Document::of(&model, engine, title, command, Vec::new(), write))
        })
    }

    fn overrides(&self) -> Vec<Vec<(&str, &str)>> {
        let points = self.points().into_iter();
        points
            .map(|point| point.overrides.iter().map(|it| (&*it.name, &*it.text)).collect())
            .collect()
    }

    fn residuals<'py>(&self, py: Python<'py>) -> Vec<(&str, Bound<'py, PyBytes>)> {
        let Found::Fit(fit) = &self.found else { return Vec::new() };
        let pairs = fit.residuals.iter().map(|it| {
            let left =
                it.measured.iter().zip(&it.fitted).map(|(measured, fitted)| measured - fitted);
            (&*it.name, bytes(py, left))
        });
        pairs.collect()
    }

    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        detached(py, || self.write(&path))
    }
}

fn bytes<'py>(py: Python<'py>, floats: impl Iterator<Item = f64>) -> Bound<'py, PyBytes> {
    PyBytes::new(py, &Vec::from_iter(floats.flat_map(f64::to_ne_bytes)))
}

/// One flat array for each header. An empty one is refused.
pub fn lend(columns: &[(String, Bound<'_, PyAny>)]) -> PyResult<Vec<(Lent<f64>, usize)>> {
    let lend = |(name, array): &(String, Bound<'_, PyAny>)| match array.len()? {
        0 => refuse(array.py(), format!("the column `{name}` is empty")),
        rows => Ok((Lent::new(array, rows)?, rows)),
    };
    columns.iter().map(lend).collect()
}

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Jacobian(pub std::sync::Mutex<gcl_api::Jacobian>);

#[pymethods]
impl Jacobian {
    fn leaves(&self) -> (Vec<Leaf>, Vec<Leaf>) {
        let jacobian = self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        (leaves(jacobian.inputs()), leaves(jacobian.outputs()))
    }

    fn call<'py>(
        &self,
        py: Python<'py>,
        point: Vec<f64>,
    ) -> PyResult<(Bound<'py, PyBytes>, Vec<String>)> {
        let called = py.detach(|| {
            let mut jacobian = self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
            let outputs = jacobian.outputs().len();
            let mut numbers = vec![0.0; outputs * (1 + jacobian.inputs().len())];
            let (values, slopes) = numbers.split_at_mut(outputs);
            jacobian.call(&point, values, slopes).map(|()| (numbers, jacobian.missing().to_vec()))
        });
        called.or_raise(py).map(|(numbers, missing)| (bytes(py, numbers.into_iter()), missing))
    }
}
