//! Options, from Python's values.

use gcl_api::{Engine, Outputs, Override};
use pyo3::prelude::*;
use pyo3::types::PyBool;

use crate::error::refuse;

pub fn overrides(pairs: Vec<(String, String)>) -> impl Iterator<Item = Override> {
    pairs.into_iter().map(|(name, text)| Override::new(name, text))
}

pub fn engine(py: Python<'_>, name: &str) -> PyResult<Engine> {
    match [Engine::Jit, Engine::Interpreter].into_iter().find(|engine| engine.name() == name) {
        Some(engine) => Ok(engine),
        None => refuse(py, format!("unknown engine `{name}`; use `jit` or `interpreter`")),
    }
}

pub fn outputs(value: &Bound<'_, PyAny>) -> PyResult<Outputs> {
    if value.is_none() {
        Ok(Outputs::Default)
    } else if value.is(PyBool::new(value.py(), true)) {
        Ok(Outputs::All)
    } else {
        value.extract().map(Outputs::Named)
    }
}
