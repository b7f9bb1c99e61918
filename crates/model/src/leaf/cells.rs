//! Leaves as the columns of a table, and cells as their values.

use gcl_table::read::{Cell, CellReader, Conversion, Parsed, Wanted};
use gcl_table::write::{Cells, Field, Kind};

use crate::{Error, Leaf, LeafKind, Model, Scalar};

impl Model {
    pub fn conversion(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, Error> {
        Conversion::of(unit, &|unit| self.scale(leaf, unit)).map_err(about(leaf))
    }

    pub fn read_cells(
        &self,
        leaf: &Leaf,
        cells: &[impl AsRef<str>],
        unit: &str,
    ) -> Result<Vec<Result<Scalar, String>>, Error> {
        let resolve = |unit: &str| self.scale(leaf, unit);
        let mut reader = CellReader::of_option(leaf.wanted()).in_unit(unit);
        reader.check_header(&resolve).map_err(about(leaf))?;
        let cells = cells.iter().map(|text| Cell::Text(text.as_ref()));
        Ok(cells.map(|cell| reader.read(cell, &resolve).map(Scalar::from_cell)).collect())
    }
}

fn about(leaf: &Leaf) -> impl Fn(String) -> Error {
    move |cause| Error::Option(format!("`{}`: {cause}", leaf.name))
}

impl Leaf {
    /// What its cells must hold.
    #[doc(hidden)]
    pub fn wanted(&self) -> Wanted {
        match &self.kind {
            LeafKind::Quantity => Wanted::Quantity,
            LeafKind::Int => Wanted::Int,
            LeafKind::Bool => Wanted::Bool,
            LeafKind::Label(labels) => Wanted::Label(labels.to_vec()),
            LeafKind::Datetime(clock) => Wanted::Datetime(clock.scale),
        }
    }

    /// The column for it, whose numbers are in `unit`.
    #[doc(hidden)]
    pub fn field(&self, unit: &str) -> Field {
        let kind = match &self.kind {
            LeafKind::Quantity => Kind::Float,
            LeafKind::Int => Kind::Int,
            LeafKind::Bool => Kind::Bool,
            LeafKind::Label(labels) => Kind::Label(labels.clone()),
            LeafKind::Datetime(clock) => Kind::Datetime(clock.clone()),
        };
        Field { name: self.name.clone(), unit: unit.to_owned(), kind }
    }

    #[doc(hidden)]
    pub fn zeros(&self, rows: usize) -> Cells {
        match self.kind {
            LeafKind::Quantity => Cells::Float(vec![0.0; rows]),
            LeafKind::Int => Cells::Int(vec![0; rows]),
            LeafKind::Bool => Cells::Bool(vec![false; rows]),
            LeafKind::Label(_) => Cells::Label(vec![0; rows]),
            LeafKind::Datetime(_) => Cells::Datetime(vec![(0, 0); rows]),
        }
    }
}

impl Scalar {
    #[inline]
    #[doc(hidden)]
    pub fn from_cell(parsed: Parsed) -> Scalar {
        match parsed {
            Parsed::Float(si) => Scalar::Float(si),
            Parsed::Int(number) => Scalar::Int(number),
            Parsed::Bool(truth) => Scalar::Bool(truth),
            Parsed::Label(position) => Scalar::Label(position),
            Parsed::Datetime(instant) => Scalar::Datetime(instant.seconds, instant.nanos as u32),
        }
    }
}

#[inline]
pub fn set_cell(cells: &mut Cells, row: usize, value: Scalar) {
    match (cells, value) {
        (Cells::Float(cells), Scalar::Float(value)) => cells[row] = value,
        (Cells::Int(cells), Scalar::Int(value)) => cells[row] = value,
        (Cells::Bool(cells), Scalar::Bool(value)) => cells[row] = value,
        (Cells::Label(cells), Scalar::Label(value)) => cells[row] = value,
        (Cells::Datetime(cells), Scalar::Datetime(seconds, nanos)) => cells[row] = (seconds, nanos),
        _ => unreachable!("a value has the kind of its leaf"),
    }
}
