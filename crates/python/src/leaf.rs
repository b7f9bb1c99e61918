//! Single numbers: what describes them, their values as Python objects, and their units.

use gcl_api::{LeafKind, Scalar};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyNotImplementedError;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::error::refuse;

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Leaf(pub gcl_api::Leaf);

pub fn leaves(leaves: &[gcl_api::Leaf]) -> Vec<Leaf> {
    leaves.iter().cloned().map(Leaf).collect()
}

#[pymethods]
impl Leaf {
    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    #[getter]
    fn declaration(&self) -> &str {
        &self.0.declaration
    }

    #[getter]
    fn kind(&self) -> PyResult<&'static str> {
        Ok(match self.0.kind {
            LeafKind::Quantity => "quantity",
            LeafKind::Int => "int",
            LeafKind::Bool => "bool",
            LeafKind::Label(_) => "label",
            LeafKind::Datetime(_) => "datetime",
            _ => return Err(unknown_kind()),
        })
    }

    #[getter]
    fn si_unit(&self) -> &str {
        self.0.unit.si_label()
    }

    #[getter]
    fn unit(&self) -> &str {
        self.0.unit.label()
    }

    #[getter]
    fn scale(&self) -> f64 {
        self.0.unit.scale()
    }

    #[getter]
    fn conversion(&self) -> Conversion {
        Conversion(self.0.unit.conversion())
    }

    #[getter]
    fn min(&self) -> Option<Value> {
        self.0.min.map(Value)
    }

    #[getter]
    fn max(&self) -> Option<Value> {
        self.0.max.map(Value)
    }

    #[getter(default)]
    fn default_value(&self) -> Option<Value> {
        self.0.default.map(Value)
    }

    #[getter]
    fn labels(&self) -> &[String] {
        if let LeafKind::Label(labels) = &self.0.kind { labels } else { &[] }
    }

    #[getter]
    fn time_scale(&self) -> Option<&str> {
        if let LeafKind::Datetime(clock) = &self.0.kind { Some(clock.scale()) } else { None }
    }

    #[getter]
    fn is_assertion(&self) -> bool {
        self.0.is_assertion
    }
}

/// A scalar on its way to Python.
pub struct Value(pub Scalar);

impl<'py> IntoPyObject<'py> for Value {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0 {
            Scalar::Float(si) => si.into_bound_py_any(py),
            Scalar::Int(int) => int.into_bound_py_any(py),
            Scalar::Bool(truth) => truth.into_bound_py_any(py),
            Scalar::Label(position) => position.into_bound_py_any(py),
            Scalar::Datetime(seconds, nanos) => (seconds, nanos).into_bound_py_any(py),
            _ => Err(unknown_kind()),
        }
    }
}

pub fn scalar(kind: &LeafKind, value: &Bound<'_, PyAny>) -> PyResult<Scalar> {
    match kind {
        LeafKind::Quantity => value.extract().map(Scalar::Float),
        LeafKind::Int => value.extract().map(Scalar::Int),
        LeafKind::Bool => value.extract().map(Scalar::Bool),
        LeafKind::Label(_) => value.extract().map(Scalar::Label),
        LeafKind::Datetime(_) => {
            value.extract().map(|(whole, nanos)| Scalar::Datetime(whole, nanos))
        }
        _ => Err(unknown_kind()),
    }
}

pub fn unknown_kind() -> PyErr {
    PyNotImplementedError::new_err("this type of value has no Python form")
}

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Conversion(pub gcl_api::Conversion);

#[pymethods]
impl Conversion {
    #[new]
    fn new(scale: f64) -> Conversion {
        Conversion(gcl_api::Conversion::Times(scale))
    }

    #[getter]
    fn factor(&self) -> Option<f64> {
        if let gcl_api::Conversion::Times(scale) = self.0 { Some(scale) } else { None }
    }

    #[getter]
    fn is_level(&self) -> bool {
        matches!(self.0, gcl_api::Conversion::Level(_))
    }

    fn invert<'py>(&self, py: Python<'py>, floats: &[u8]) -> Bound<'py, PyByteArray> {
        let number = |bytes: &[u8; 8]| self.0.invert(f64::from_ne_bytes(*bytes)).to_ne_bytes();
        PyByteArray::new(py, &Vec::from_iter(floats.as_chunks().0.iter().flat_map(number)))
    }

    pub fn apply(&self, py: Python<'_>, number: f64) -> PyResult<f64> {
        match self.0.apply(number) {
            si if si < 0.0 && self.0.has_offset() => {
                refuse(py, format!("{number} degrees is below absolute zero"))
            }
            si => Ok(si),
        }
    }
}
