//! The module `graphcal_jit._native`, a thin layer over `gcl-api`. `_native.pyi` describes it.
//!
//! Whatever may take time runs without the GIL.

mod answer;
mod arrays;
mod error;
mod function;
mod leaf;
mod model;
mod options;
mod sample;
mod study;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

use crate::error::OrRaise;

#[pyfunction]
fn match_headers(
    py: Python<'_>,
    headers: Vec<String>,
    params: Vec<String>,
    others: Vec<String>,
) -> PyResult<Vec<(Option<usize>, String)>> {
    gcl_api::match_headers(&headers, &params, &others).or_raise(py)
}

/// Runs the `graphcal` command, and gives its exit code.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    let code = py.detach(|| graphcal_jit::main(arguments));
    (0..u8::MAX).find(|&number| ExitCode::from(number) == code).unwrap_or(u8::MAX)
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(match_headers, module)?)?;
    module.add_class::<answer::Answer>()?;
    module.add_class::<answer::Jacobian>()?;
    module.add_class::<function::Function>()?;
    module.add_class::<leaf::Conversion>()?;
    module.add_class::<leaf::Leaf>()?;
    module.add_class::<model::Evaluation>()?;
    module.add_class::<model::Model>()?;
    module.add_class::<sample::Merger>()?;
    module.add_class::<sample::Report>()?;
    module.add_class::<sample::Sampler>()?;
    module.add_class::<study::Study>()
}
