//! A loaded model, and its evaluation at the defaults.

use std::path::PathBuf;

use gcl_api::{Dialect, Found, LoadOptions, ProveOptions};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::answer::{Answer, Jacobian, lend};
use crate::error::detached;
use crate::function::Function;
use crate::leaf::{Conversion, Leaf, Value, leaves, scalar};
use crate::options;
use crate::sample::{Sampler, watch};
use crate::study::Study;

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Model(pub gcl_api::Model);

#[pymethods]
impl Model {
    #[staticmethod]
    #[pyo3(signature = (path, overrides, root = None, dialect = None))]
    fn from_file(
        py: Python<'_>,
        path: PathBuf,
        overrides: Vec<(String, String)>,
        root: Option<PathBuf>,
        dialect: Option<&str>,
    ) -> PyResult<Model> {
        let load =
            LoadOptions::default().with_overrides(options::overrides(overrides)).with_root(root);
        let load = load.with_dialect(dialect.and_then(Dialect::from_name));
        detached(py, || gcl_api::Model::from_file(path, &load)?.with_data(&[])).map(Model)
    }

    #[staticmethod]
    #[pyo3(signature = (name, text, overrides, dialect = None))]
    fn from_source(
        py: Python<'_>,
        name: &str,
        text: &str,
        overrides: Vec<(String, String)>,
        dialect: Option<&str>,
    ) -> PyResult<Model> {
        let load = LoadOptions::default().with_overrides(options::overrides(overrides));
        let load = load.with_dialect(dialect.and_then(Dialect::from_name));
        detached(py, || gcl_api::Model::from_source(name, text, &load)?.with_data(&[])).map(Model)
    }

    #[staticmethod]
    fn from_bytes(py: Python<'_>, data: &[u8]) -> PyResult<Model> {
        detached(py, || gcl_api::Model::from_bytes(data)).map(Model)
    }

    fn to_bytes(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        detached(py, || self.0.to_bytes())
    }

    fn with_overrides(&self, py: Python<'_>, overrides: Vec<(String, String)>) -> PyResult<Model> {
        detached(py, || self.0.with_overrides(options::overrides(overrides))).map(Model)
    }

    fn overrides_for(
        &self,
        py: Python<'_>,
        values: Vec<(Bound<'_, Leaf>, Bound<'_, PyAny>)>,
    ) -> PyResult<Vec<(String, String)>> {
        let values = values.iter().map(|(leaf, value)| {
            let leaf = &leaf.get().0;
            Ok((leaf, scalar(&leaf.kind, value)?))
        });
        let values = values.collect::<PyResult<Vec<_>>>()?;
        let overrides = detached(py, || self.0.overrides_for(&values))?;
        Ok(overrides.into_iter().map(|value| (value.name, value.text)).collect())
    }

    fn with_data(&self, py: Python<'_>, study: &Study) -> PyResult<Model> {
        let vary = study.options().vary;
        detached(py, || self.0.with_data(&vary)).map(Model)
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().iter().map(ToString::to_string).collect()
    }

    fn files(&self) -> Vec<(String, &str)> {
        self.0.files().map(|(path, text)| (path.display().to_string(), text)).collect()
    }

    fn params(&self, py: Python<'_>) -> PyResult<Vec<Leaf>> {
        Ok(leaves(&detached(py, || self.0.params())?))
    }

    fn outputs(&self, py: Python<'_>, outputs: &Bound<'_, PyAny>) -> PyResult<Vec<Leaf>> {
        let outputs = options::outputs(outputs)?;
        Ok(leaves(&detached(py, || self.0.outputs(&outputs))?))
    }

    fn conversion(&self, py: Python<'_>, leaf: &Leaf, unit: &str) -> PyResult<Conversion> {
        detached(py, || self.0.conversion(&leaf.0, unit)).map(Conversion)
    }

    fn read_cells(
        &self,
        py: Python<'_>,
        leaf: &Leaf,
        cells: Vec<String>,
        unit: &str,
    ) -> PyResult<Vec<Py<PyAny>>> {
        let cells = detached(py, || self.0.read_cells(&leaf.0, &cells, unit))?;
        let objects = cells.into_iter().map(|cell| match cell {
            Ok(scalar) => Value(scalar).into_py_any(py),
            Err(cause) => cause.into_py_any(py),
        });
        objects.collect()
    }

    fn run(&self, py: Python<'_>, engine: &str) -> PyResult<Evaluation> {
        let engine = options::engine(py, engine)?;
        detached(py, || self.0.evaluate(engine)).map(Evaluation)
    }

    fn function(
        &self,
        py: Python<'_>,
        inputs: Vec<String>,
        outputs: &Bound<'_, PyAny>,
        engine: &str,
    ) -> PyResult<Function> {
        let (outputs, engine) = (options::outputs(outputs)?, options::engine(py, engine)?);
        detached(py, || self.0.function(&inputs, &outputs, engine)).map(Function::new)
    }

    #[pyo3(signature = (outputs, free, budget = None))]
    fn prove(
        &self,
        py: Python<'_>,
        outputs: &Bound<'_, PyAny>,
        free: Vec<String>,
        budget: Option<u64>,
    ) -> PyResult<(String, Vec<String>)> {
        let mut prove = ProveOptions::default();
        (prove.outputs, prove.free) = (options::outputs(outputs)?, free);
        prove.budget = budget.unwrap_or(prove.budget);
        watch(py, None, |control| {
            let proof = self.0.prove_with(&prove, control)?;
            Ok((
                proof.to_json().to_string(),
                proof.warnings.iter().map(ToString::to_string).collect(),
            ))
        })
    }

    fn ask(
        &self,
        py: Python<'_>,
        question: &str,
        study: &Study,
        columns: Vec<(String, Bound<'_, PyAny>)>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Answer> {
        let lent = lend(&columns)?;
        let cells = Vec::from_iter(lent.iter().map(|(array, rows)| array.cells(0..*rows)));
        let columns =
            Vec::from_iter(columns.iter().zip(&cells).map(|(it, cells)| (&*it.0, &**cells)));
        watch(py, progress, |control| {
            let found = match question {
                "fit" if !columns.is_empty() => {
                    Found::Fit(self.0.fit_columns(&columns, &study.study, control)?)
                }
                _ => Found::ask(&self.0, question, &study.study, control)?,
            };
            Ok(Answer { model: self.0.clone(), found })
        })
    }

    fn compare(
        &self,
        py: Python<'_>,
        old: &Model,
        study: &Study,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Answer> {
        watch(py, progress, |control| {
            let found = Found::Comparison(old.0.compare(&self.0, &study.study, control)?);
            Ok(Answer { model: self.0.clone(), found })
        })
    }

    fn jacobian(
        &self,
        py: Python<'_>,
        inputs: Vec<String>,
        outputs: &Bound<'_, PyAny>,
        engine: &str,
    ) -> PyResult<Jacobian> {
        let (outputs, engine) = (options::outputs(outputs)?, options::engine(py, engine)?);
        detached(py, || self.0.jacobian(&inputs, &outputs, engine)).map(|it| Jacobian(it.into()))
    }

    fn sampler(&self, py: Python<'_>, study: &Study) -> PyResult<Sampler> {
        let options = study.options();
        detached(py, || self.0.sampler(&options)).map(Sampler)
    }
}

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Evaluation(pub gcl_api::Evaluation);

#[pymethods]
impl Evaluation {
    fn json(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_json())
    }

    fn text(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.to_explained_text())
    }

    #[getter]
    fn is_success(&self) -> bool {
        self.0.is_success()
    }
}
