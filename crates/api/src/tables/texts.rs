//! Headers, units and cells of a table that the caller holds, read as those of a file are.

use super::names::Names;
use super::number::Marks;
use super::{Cell, CellReader, Conversion, Parsed};
use crate::cases::wanted;
use crate::{Error, Leaf, Model, Scalar};

/// For each header, the position among `params` of the one that it names, and its unit. A header
/// among `others` is known to mean something else, however close it is to a param's name.
pub fn match_headers(
    headers: &[String],
    params: &[String],
    others: &[String],
) -> Result<Vec<(Option<usize>, String)>, Error> {
    let columns = Names::new(params, others).columns(headers).map_err(Error::Option)?;
    Ok(columns.into_iter().map(|column| (column.param, column.unit)).collect())
}

impl Model {
    /// As [`Model::unit_scale`], for a unit as a table may write it: also `°C`, `%` or `kg/m3`.
    pub fn conversion(&self, leaf: &Leaf, unit: &str) -> Result<Conversion, Error> {
        Conversion::of(unit, &|unit| self.scale(leaf, unit)).map_err(about(leaf))
    }

    /// The value for `leaf` in each cell, or why it has none. `unit` is that of the header.
    pub fn read_cells(
        &self,
        leaf: &Leaf,
        cells: &[impl AsRef<str>],
        unit: &str,
    ) -> Result<Vec<Result<Scalar, String>>, Error> {
        let resolve = |unit: &str| self.scale(leaf, unit);
        let mut reader = CellReader::new(wanted(leaf), unit, Marks::PLAIN);
        reader.check_header(&resolve).map_err(about(leaf))?;
        let scalar = |parsed| match parsed {
            Parsed::Float(si) => Scalar::Float(si),
            Parsed::Int(int) => Scalar::Int(int),
            Parsed::Bool(truth) => Scalar::Bool(truth),
            Parsed::Label(position) => Scalar::Label(position),
            Parsed::Datetime(at) => Scalar::Datetime(at.seconds, at.nanos as u32),
        };
        let cells = cells.iter().map(|text| Cell::Text(text.as_ref()));
        Ok(cells.map(|cell| reader.read(cell, &resolve).map(scalar)).collect())
    }
}

fn about(leaf: &Leaf) -> impl Fn(String) -> Error {
    move |cause| Error::Option(format!("`{}`: {cause}", leaf.name))
}
