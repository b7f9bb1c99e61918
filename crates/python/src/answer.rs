//! The questions of the library, and their answers.

use std::path::PathBuf;

use gcl_api::{Error, Found, Override};
use gcl_report::Document;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::arrays::Lent;
use crate::error::{OrRaise, detached, refuse};
use crate::leaf::{Leaf, leaves};

/// One result, with the model that it is of.
#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Answer {
    pub model: gcl_api::Model,
    pub found: Found,
}

impl Answer {
    fn laid_out(&self) -> gcl_report::Answer {
        gcl_report::Answer::of(&self.found, &|point| {
            let values = point.overrides.iter().map(|it| format!("{:?}: {:?}", it.name, it.text));
            format!("model.run({{{}}})", Vec::from_iter(values).join(", "))
        })
    }

    fn values(&self) -> impl Iterator<Item = &Override> {
        self.found.point().into_iter().flat_map(|point| &point.overrides)
    }
}

#[pymethods]
impl Answer {
    fn json(&self) -> String {
        self.found.to_json(|_| None).to_string()
    }

    #[getter]
    fn is_success(&self) -> bool {
        self.found.is_success()
    }

    fn text(&self) -> String {
        self.laid_out().to_text()
    }

    fn html(&self, py: Python<'_>, title: &str, command: &str) -> PyResult<String> {
        detached(py, || {
            let (model, engine) =
                (self.model.with_overrides(self.values().cloned())?, Default::default());
            let write = |document: &Document<'_>| self.laid_out().to_html(document);
            Ok(Document::of(&model, engine, title, command, Vec::new(), write))
        })
    }

    fn overrides(&self) -> Vec<(&str, &str)> {
        self.values().map(|value| (&*value.name, &*value.text)).collect()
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
        detached(py, || {
            gcl_api::export::spare_inputs([&path], self.model.input_files(&[]))?;
            let nothing = || Error::Option("there is no single answer to save".to_owned());
            self.found.save(&self.model, &path).ok_or_else(nothing)?
        })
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
