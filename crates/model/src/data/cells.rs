//! From the cells of a column or a map to words, for laws and for a model's values alike.
//!
//! No cell is skipped or guessed. A quantity needs a unit, and the checker reads it, so it means
//! what it means in the model.

use gcl_check::data::Element;
use gcl_table::read::{Cell, CellReader, Conversion, Map, MapPart, Parsed, Resolve, Table, Wanted};

use crate::Scalar;

/// How cells are to be read. Its errors are messages without the file's name.
pub struct Reading<'a> {
    pub element: &'a Element,
    /// The unit of numbers for which the file gives none.
    pub unit: Option<&'a str>,
    pub resolve: Resolve<'a>,
}

impl Reading<'_> {
    /// The words of the column that `name` stands for.
    pub fn column(&self, table: &Table, name: &str) -> Result<Vec<u64>, String> {
        let (column, wanted) = (table.column(name)?, self.wanted());
        let header = column.header;
        let in_header = |cause| format!("column `{header}`: {cause}");
        let unit = self.unit(column.unit(&wanted)).map_err(in_header)?;
        let mut reader = column.reader(wanted, unit);
        reader.check_header(self.resolve).map_err(in_header)?;
        self.words(reader, column.cells(), |line| format!("column `{header}`, row {line}"))
    }

    /// The words of one part of a map.
    pub fn map(&self, map: &Map, part: MapPart) -> Result<Vec<u64>, String> {
        let name = match part {
            MapPart::Side => "side",
            MapPart::Top => "top",
            MapPart::Body => "body",
        };
        let in_part = |cause| format!("the {name} of the map: {cause}");
        let unit = self.unit(map.unit(part)).map_err(in_part)?;
        let mut reader = map.reader(self.wanted(), unit);
        reader.check_header(self.resolve).map_err(in_part)?;
        let is_bare = |(_, cell): (_, Cell<'_>)| cell.to_string().ends_with(char::is_numeric);
        if unit.is_empty()
            && matches!(self.element, Element::Quantity)
            && map.cells(part).any(is_bare)
            && let Some(label) = map.stray_unit()
        {
            return Err(in_part(format!(
                "it has no unit, but {label} seems to give one; name its unit in the call, as \
                 \"1\" if it has none"
            )));
        }
        self.words(reader, map.cells(part), |(line, at)| {
            format!("row {line}, column {at} (the {name})")
        })
    }

    /// The unit of bare numbers, where the file gives them the unit `written`.
    fn unit<'u>(&'u self, written: &'u str) -> Result<&'u str, String> {
        match self.unit {
            None => Ok(written),
            Some(given) if written.is_empty() || given == written => Ok(given),
            Some(given) => {
                let meaning = Conversion::of(given, self.resolve)?;
                let is_difference = given.starts_with("delta_") || given.starts_with('Δ');
                match Conversion::of(written, self.resolve) {
                    Ok(other) if other == meaning => Ok(given),
                    // A file does not tell a rise of 10 °C from a temperature, but the model may.
                    Ok(other) if is_difference && is_step_of(meaning, other) => Ok(given),
                    // A header such as `Power (total)` has no unit, though it seems to.
                    Err(_) if !gcl_table::read::is_familiar(written) => Ok(given),
                    _ => {
                        Err(format!("the file gives the unit {written:?}, but the model {given:?}"))
                    }
                }
            }
        }
    }

    fn words<'c, P>(
        &self,
        mut reader: CellReader,
        cells: impl Iterator<Item = (P, Cell<'c>)>,
        name: impl Fn(P) -> String,
    ) -> Result<Vec<u64>, String> {
        let (mut words, mut nanos) = (Vec::new(), Vec::new());
        for (place, cell) in cells {
            let parsed = reader.read(cell, self.resolve);
            let parsed = parsed.map_err(|cause| format!("{}: {cause}", name(place)))?;
            words.push(Scalar::from_cell(parsed).words().0);
            if let Parsed::Datetime(instant) = parsed {
                nanos.push(instant.nanos as u64);
            }
        }
        words.append(&mut nanos);
        Ok(words)
    }

    fn wanted(&self) -> Wanted {
        match self.element {
            Element::Quantity => Wanted::Quantity,
            Element::Int => Wanted::Int,
            Element::Bool => Wanted::Bool,
            Element::Label(labels) => Wanted::Label(labels.clone()),
            Element::Datetime(scale) => Wanted::Datetime(*scale),
        }
    }
}

/// Whether one unit of `difference` is one degree of `scale`.
fn is_step_of(difference: Conversion, scale: Conversion) -> bool {
    scale.has_offset() && (scale.apply(1.0) - scale.apply(0.0) - difference.apply(1.0)).abs() < 1e-9
}
