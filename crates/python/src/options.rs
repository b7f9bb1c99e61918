//! Options, from Python's values.

use gcl_api::{Correlate, Engine, Outputs, Override, SampleOptions, Vary};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyMapping};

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

pub fn sample(mapping: &Bound<'_, PyMapping>) -> PyResult<SampleOptions> {
    let (py, mut options) = (mapping.py(), SampleOptions::default());
    for item in mapping.items()? {
        let (key, value): (String, Bound<'_, PyAny>) = item.extract()?;
        if !value.is_none()
            && let Err(cause) = set(&mut options, &key, &value)
        {
            let cause = cause.value(py).to_string();
            let cause = cause.trim_start_matches("error: ");
            return refuse(py, format!("`{key}` cannot be {}: {cause}", value.repr()?));
        }
    }
    Ok(options)
}

fn set(options: &mut SampleOptions, key: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    match key {
        "samples" => options.samples = value.extract()?,
        "seed" => options.seed = value.extract()?,
        "method" => {
            options.method = value.extract::<String>()?.parse().map_err(PyValueError::new_err)?;
        }
        "threads" => options.threads = Some(value.extract()?),
        "engine" => options.engine = engine(value.py(), &value.extract::<String>()?)?,
        "vary" => {
            let laws: Vec<(String, String)> = value.extract()?;
            options.vary = laws.into_iter().map(|(name, law)| Vary::new(name, law)).collect();
        }
        "correlate" => {
            let pairs = value.extract::<Vec<(String, String, f64)>>()?.into_iter();
            options.correlate = pairs.map(|(a, b, rho)| Correlate::new(a, b, rho)).collect();
        }
        "outputs" => options.outputs = outputs(value)?,
        "quantiles" => options.quantiles = value.extract()?,
        "coverage" => options.coverage = Some(value.extract()?),
        "histogram_bars" => options.histogram_bars = value.extract()?,
        "sensitivity" => options.sensitivity = value.extract()?,
        "tolerance" => options.tolerance = Some(value.extract()?),
        "all_inputs" => options.all_inputs = value.extract()?,
        "details" => options.details = value.extract()?,
        _ => return Err(PyValueError::new_err("there is no such option")),
    }
    Ok(())
}
