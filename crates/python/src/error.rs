//! From the library's errors to the package's exceptions, whose classes are written in Python.

use std::cell::Cell;
use std::time::{Duration, Instant};

use gcl_api::{Diagnostic, Error, StandardModes, with_interrupt};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// How often long work looks for Ctrl-C.
pub const POLL_TIME: Duration = Duration::from_millis(50);

pub trait OrRaise<T> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T>;
}

impl<T> OrRaise<T> for Result<T, Error> {
    fn or_raise(self, py: Python<'_>) -> PyResult<T> {
        self.map_err(|error| exception(py, &error).map_or_else(|other| other, PyErr::from_value))
    }
}

/// Fails as the library does for a bad option.
pub fn refuse<T>(py: Python<'_>, message: String) -> PyResult<T> {
    Err(Error::Option(message)).or_raise(py)
}

/// Does `work` without the GIL. An exception from a signal's handler ends it, and is raised.
pub fn detached<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (result, raised) = py.detach(|| {
        let (asked, raised) = (Cell::new(None), Cell::new(None));
        let should_stop = || {
            let now = Instant::now();
            if now - asked.get().unwrap_or(now) < POLL_TIME {
                asked.set(asked.get().or(Some(now)));
                return false;
            }
            asked.set(Some(now));
            Python::attach(|py| py.check_signals())
                .map_err(|error| raised.set(Some(error)))
                .is_err()
        };
        let _modes = StandardModes::enter();
        (with_interrupt(&should_stop, work).0, raised.take())
    });
    raised.map_or_else(|| result.or_raise(py), Err)
}

fn exception<'py>(py: Python<'py>, error: &Error) -> PyResult<Bound<'py, PyAny>> {
    let (kind, text) = match error {
        Error::Compile(_) => ("compile", error.to_string()),
        Error::Read { .. } | Error::Write { .. } => ("file", error.message()),
        _ => ("option", error.message()),
    };
    let diagnostics = error.diagnostics().iter().map(|diagnostic| fields(py, diagnostic));
    let arguments = (kind, text, diagnostics.collect::<PyResult<Vec<_>>>()?);
    py.import("graphcal_jit._errors")?.call_method1("from_native", arguments)
}

fn fields<'py>(py: Python<'py>, diagnostic: &Diagnostic) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("code", &diagnostic.code)?;
    fields.set_item("message", &diagnostic.message)?;
    fields.set_item("hint", &diagnostic.hint)?;
    fields.set_item("file", &diagnostic.file)?;
    fields.set_item("line", diagnostic.line)?;
    fields.set_item("column", diagnostic.column)?;
    fields.set_item("excerpt", diagnostic.to_string())?;
    Ok(fields)
}
