//! Leaves as the columns of a table, and cells as their values.

use gcl_table::read::{Cell, CellReader, Conversion, Limits, Parsed, Wanted};
use gcl_table::write::{Cells, Field, Kind};

use crate::Temperature;
use crate::{Error, Leaf, LeafKind, Model, Scalar};

/// No temperature that is written in degrees is usually colder than this, in kelvin.
const CRYOGENIC: f64 = 200.0;

impl Model {
    /// How a cell in `unit` becomes a value of `leaf`. Degrees have no offset if that is a difference.
    pub fn cell_unit(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, String> {
        if leaf.kind == LeafKind::Quantity && unit == leaf.unit.si_label() {
            return Ok(Conversion::Times(1.0));
        }
        Ok(match self.unit_conversion(leaf, unit)? {
            Conversion::Celsius if leaf.is_difference() == Some(true) => Conversion::Times(1.0),
            Conversion::Fahrenheit if leaf.is_difference() == Some(true) => {
                Conversion::Times(5.0 / 9.0)
            }
            conversion => conversion,
        })
    }

    pub fn conversion(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, Error> {
        Conversion::of(unit, &|unit| self.cell_unit(leaf, unit)).map_err(about(leaf))
    }

    pub fn read_cells(
        &self,
        leaf: &Leaf,
        cells: &[impl AsRef<str>],
        unit: &str,
    ) -> Result<Vec<Result<Scalar, String>>, Error> {
        let resolve = |unit: &str| self.cell_unit(leaf, unit);
        let mut reader = leaf.cell_reader(CellReader::of_option).in_unit(unit);
        reader.check_header(&resolve).map_err(about(leaf))?;
        let cells = cells.iter().map(|text| Cell::Text(text.as_ref()));
        Ok(cells.map(|cell| reader.read(cell, &resolve).map(Scalar::from_cell)).collect())
    }
}

fn about(leaf: &Leaf) -> impl Fn(String) -> Error {
    move |cause| Error::Option(format!("`{}`: {cause}", leaf.name))
}

impl Leaf {
    /// The reader that `make` gives for its kind of cell, held to its bounds.
    #[doc(hidden)]
    pub fn cell_reader(&self, make: impl FnOnce(Wanted) -> CellReader) -> CellReader {
        make(self.wanted()).within(self.limits())
    }

    #[doc(hidden)]
    pub fn limits(&self) -> Limits {
        let [min, max] = [self.min, self.max].map(|bound| bound.and_then(Scalar::si));
        let may_be_difference =
            self.is_difference().is_none() && max.is_some_and(|max| max <= CRYOGENIC);
        Limits { min: min.unwrap_or(f64::MIN), max: max.unwrap_or(f64::MAX), may_be_difference }
    }

    /// Whether it is a difference of temperatures, if its default and bounds leave no doubt.
    fn is_difference(&self) -> Option<bool> {
        let numbers =
            || [self.default, self.min, self.max].into_iter().flatten().filter_map(Scalar::si);
        let usual = self.default.or(self.max).and_then(Scalar::si);
        match self.temperature() {
            Some(kind) => Some(kind == Temperature::Difference),
            None if numbers().any(|kelvin| kelvin < 0.0) => Some(true),
            None => usual.is_none_or(|kelvin| kelvin > CRYOGENIC).then_some(false),
        }
    }

    /// A warning, if `reader` has read degrees for it that may have been meant otherwise.
    #[doc(hidden)]
    pub fn doubt(&self, reader: &CellReader) -> Option<String> {
        (reader.has_met_degrees() && self.is_difference().is_none()).then(|| {
            let reading = match self.limits().may_be_difference {
                true => "as whichever of the two lies within its bounds",
                false => "as a temperature, so 10 °C is 283.15 K",
            };
            format!(
                "`{}` is small enough to be a difference of temperatures, and degrees are read {reading}; \
                 write Δ°C for a difference, or its default in `degC` or `delta_degC`",
                self.declaration
            )
        })
    }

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
