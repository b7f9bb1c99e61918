//! NumPy arrays as columns, through the buffer protocol.
//!
//! The caller's arrays are only read, and only as numbers for which every bit pattern is valid.
//! Results go to arrays that Python cannot reach until they are finished.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::ops::Range;
use std::slice;

use gcl_api::{InputColumn, Leaf, LeafKind, OutputColumn, Scalar};
use pyo3::buffer::{Element, PyBuffer};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::refuse;
use crate::leaf::{Conversion, scalar, unknown_kind};

/// A type of cell, with NumPy's name for it.
pub trait Cell: Element + Copy + Send + Sync {
    const DTYPE: &str;
}

macro_rules! cells {
    ($($cell:ty: $dtype:literal),*) => {$(
        impl Cell for $cell {
            const DTYPE: &str = $dtype;
        }
    )*};
}

cells!(f64: "float64", i64: "int64", u32: "uint32", u8: "bool");

/// The buffer of an array of `T::DTYPE`. PyO3 has no element type for NumPy's `bool`.
fn buffer<T: Cell>(array: &Bound<'_, PyAny>) -> PyResult<PyBuffer<T>> {
    match T::DTYPE {
        "bool" => PyBuffer::get(&array.call_method1("view", ("uint8",))?),
        _ => PyBuffer::get(array),
    }
}

/// A caller's flat array.
pub struct Lent<T> {
    buffer: PyBuffer<T>,
    /// In cells.
    step: usize,
}

impl<T: Cell> Lent<T> {
    /// Copies `array` only if it has another type, is not aligned or runs backwards.
    pub fn new(array: &Bound<'_, PyAny>, rows: usize) -> PyResult<Lent<T>> {
        let py = array.py();
        let options = PyDict::new(py);
        options.set_item("casting", "safe")?;
        options.set_item("copy", false)?;
        let array = array.call_method("astype", (T::DTYPE,), Some(&options))?;
        let lend = |array: &Bound<'_, PyAny>| {
            let buffer = buffer::<T>(array).ok().filter(|buffer| buffer.shape() == [rows])?;
            let stride = usize::try_from(buffer.strides()[0]).ok()?;
            (stride % size_of::<T>() == 0 && buffer.suboffsets().is_none())
                .then(|| Lent { buffer, step: stride / size_of::<T>() })
        };
        if let Some(lent) = lend(&array) {
            return Ok(lent);
        }
        match lend(&array.call_method0("copy")?) {
            Some(lent) => Ok(lent),
            None => refuse(
                py,
                format!("expected {rows} rows, found the shape {}", array.getattr("shape")?),
            ),
        }
    }

    /// From the first of `rows` to the last, with what lies between them.
    fn span(&self, rows: Range<usize>) -> &[T] {
        assert!(rows.start < rows.end && rows.end <= self.buffer.shape()[0]);
        let length = (rows.len() - 1) * self.step + 1;
        // SAFETY: The buffer keeps its memory alive and in place, and PyO3 has checked its type and
        // alignment. Both ends are cells of it, so all between them is in one allocation. As with
        // NumPy's own functions, other threads must not write to an array that is being read.
        unsafe {
            slice::from_raw_parts(
                self.buffer.buf_ptr().cast::<T>().add(rows.start * self.step),
                length,
            )
        }
    }

    pub fn cells(&self, rows: Range<usize>) -> Cow<'_, [T]> {
        let span = self.span(rows.clone());
        match self.step {
            1 => Cow::Borrowed(span),
            step => (0..rows.len()).map(|row| span[row * step]).collect(),
        }
    }
}

/// The values of one input.
pub enum Input {
    Same(Scalar),
    Float(Lent<f64>, gcl_api::Conversion),
    Int(Lent<i64>),
    Bool(Lent<u8>),
    Label(Lent<u32>),
    Datetime { seconds: Lent<i64>, nanos: Lent<i64> },
}

/// Some rows of an [`Input`].
pub enum Slab<'a> {
    Ready(InputColumn<'a>),
    Int(Cow<'a, [i64]>),
    Bool(Vec<bool>),
    Label(Cow<'a, [u32]>),
    Datetime(Vec<(i64, u32)>),
}

impl Input {
    pub fn new(
        leaf: &Leaf,
        value: &Bound<'_, PyAny>,
        unit: Option<&Conversion>,
        rows: usize,
    ) -> PyResult<Input> {
        let py = value.py();
        if !value.is_instance(&py.import("numpy")?.getattr("ndarray")?)? {
            return Ok(Input::Same(match (scalar(&leaf.kind, value)?, unit) {
                (Scalar::Float(number), Some(unit)) => Scalar::Float(unit.apply(py, number)?),
                (scalar, _) => scalar,
            }));
        }
        Ok(match leaf.kind {
            LeafKind::Quantity => {
                let unit = unit.map_or(gcl_api::Conversion::Times(1.0), |unit| unit.0);
                Input::Float(Lent::new(value, rows)?, unit)
            }
            LeafKind::Int => Input::Int(Lent::new(value, rows)?),
            LeafKind::Bool => Input::Bool(Lent::new(value, rows)?),
            LeafKind::Label(_) => Input::Label(Lent::new(value, rows)?),
            LeafKind::Datetime(_) => {
                let part = |at: usize| Lent::new(&value.get_item((py.Ellipsis(), at))?, rows);
                Input::Datetime { seconds: part(0)?, nanos: part(1)? }
            }
            _ => return Err(unknown_kind()),
        })
    }

    /// `rows` must not be empty.
    pub fn slab(&self, rows: Range<usize>) -> Slab<'_> {
        match self {
            Input::Same(value) => Slab::Ready(InputColumn::Same(*value)),
            Input::Float(lent, unit) => Slab::Ready(InputColumn::Strided {
                cells: lent.span(rows),
                step: lent.step,
                unit: *unit,
            }),
            Input::Int(lent) => Slab::Int(lent.cells(rows)),
            Input::Bool(lent) => {
                Slab::Bool(lent.cells(rows).iter().map(|&byte| byte != 0).collect())
            }
            Input::Label(lent) => Slab::Label(lent.cells(rows)),
            Input::Datetime { seconds, nanos } => {
                let (seconds, nanos) = (seconds.cells(rows.clone()), nanos.cells(rows));
                // The model refuses nanoseconds that are out of range.
                let nanos = nanos.iter().map(|&nanos| u32::try_from(nanos).unwrap_or(u32::MAX));
                Slab::Datetime(seconds.iter().copied().zip(nanos).collect())
            }
        }
    }
}

impl Slab<'_> {
    pub fn column(&self) -> InputColumn<'_> {
        match self {
            Slab::Ready(column) => *column,
            Slab::Int(cells) => InputColumn::Int(cells),
            Slab::Bool(cells) => InputColumn::Bool(cells),
            Slab::Label(cells) => InputColumn::Label(cells),
            Slab::Datetime(cells) => InputColumn::Datetime(cells),
        }
    }
}

/// A new flat array, to which there is no other reference.
pub struct Fresh<T> {
    array: Py<PyAny>,
    buffer: PyBuffer<T>,
}

impl<T: Cell> Fresh<T> {
    fn zeros(py: Python<'_>, length: usize) -> PyResult<Fresh<T>> {
        let array = py.import("numpy")?.call_method1("zeros", (length, T::DTYPE))?;
        let buffer = buffer::<T>(&array)?;
        assert!(!buffer.readonly() && buffer.is_c_contiguous() && buffer.item_count() == length);
        Ok(Fresh { array: array.unbind(), buffer })
    }

    pub fn holding<'py>(py: Python<'py>, cells: &[T]) -> PyResult<Bound<'py, PyAny>> {
        let mut fresh = Fresh::zeros(py, cells.len())?;
        fresh.cells().copy_from_slice(cells);
        Ok(fresh.array.into_bound(py))
    }

    fn cells(&mut self) -> &mut [T] {
        // SAFETY: The buffer is writable, contiguous, aligned and initialised. Nothing else refers
        // to it, and NumPy allocates even for an empty array.
        unsafe { slice::from_raw_parts_mut(self.buffer.buf_ptr().cast(), self.buffer.item_count()) }
    }
}

/// A new array of truth values.
pub struct Flags(Fresh<u8>);

impl Flags {
    fn zeros(py: Python<'_>, length: usize) -> PyResult<Flags> {
        Fresh::zeros(py, length).map(Flags)
    }

    fn cells(&mut self) -> &mut [bool] {
        let bytes = self.0.cells();
        // SAFETY: The bytes start as zeros, and are written only through this slice.
        unsafe { slice::from_raw_parts_mut(bytes.as_mut_ptr().cast(), bytes.len()) }
    }
}

/// Room for one output.
pub struct Output {
    values: Values,
    /// A quantity has none, since it is NaN where it is absent.
    present: Option<Flags>,
}

enum Values {
    Float(Fresh<f64>),
    Int(Fresh<i64>),
    Bool(Flags),
    Label(Fresh<u32>),
    Datetime(Vec<(i64, u32)>),
}

impl Output {
    pub fn new(py: Python<'_>, kind: &LeafKind, rows: usize) -> PyResult<Output> {
        let present = (*kind != LeafKind::Quantity).then(|| Flags::zeros(py, rows)).transpose()?;
        let values = match kind {
            LeafKind::Quantity => Values::Float(Fresh::zeros(py, rows)?),
            LeafKind::Int => Values::Int(Fresh::zeros(py, rows)?),
            LeafKind::Bool => Values::Bool(Flags::zeros(py, rows)?),
            LeafKind::Label(_) => Values::Label(Fresh::zeros(py, rows)?),
            LeafKind::Datetime(_) => {
                let mut cells = Vec::new();
                cells
                    .try_reserve_exact(rows)
                    .map_err(|cause| PyMemoryError::new_err(cause.to_string()))?;
                cells.resize(rows, (0, 0));
                Values::Datetime(cells)
            }
            _ => return Err(unknown_kind()),
        };
        Ok(Output { values, present })
    }

    pub fn column(&mut self, rows: Range<usize>) -> OutputColumn<'_> {
        let column: OutputColumn<'_> = match &mut self.values {
            Values::Float(array) => (&mut array.cells()[rows.clone()]).into(),
            Values::Int(array) => (&mut array.cells()[rows.clone()]).into(),
            Values::Bool(array) => (&mut array.cells()[rows.clone()]).into(),
            Values::Label(array) => (&mut array.cells()[rows.clone()]).into(),
            Values::Datetime(cells) => (&mut cells[rows.clone()]).into(),
        };
        match &mut self.present {
            Some(present) => column.with_presence(&mut present.cells()[rows]),
            None => column,
        }
    }

    /// The values, and which are present unless all are.
    pub fn finish(self, py: Python<'_>) -> PyResult<(Bound<'_, PyAny>, Option<Bound<'_, PyAny>>)> {
        let values = match self.values {
            Values::Float(fresh) => fresh.array.into_bound(py),
            Values::Int(fresh) => fresh.array.into_bound(py),
            Values::Bool(Flags(fresh)) => fresh.array.into_bound(py),
            Values::Label(fresh) => fresh.array.into_bound(py),
            Values::Datetime(cells) => {
                let mut fresh = Fresh::<i64>::zeros(py, 2 * cells.len())?;
                for (pair, &(seconds, nanos)) in fresh.cells().chunks_exact_mut(2).zip(&cells) {
                    pair.copy_from_slice(&[seconds, nanos.into()]);
                }
                fresh.array.bind(py).call_method1("reshape", (cells.len(), 2))?
            }
        };
        let present = match self.present.map(|Flags(fresh)| fresh.array.into_bound(py)) {
            Some(present) if !present.call_method0("all")?.is_truthy()? => Some(present),
            _ => None,
        };
        Ok((values, present))
    }
}
