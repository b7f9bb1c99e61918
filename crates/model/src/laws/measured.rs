//! Measured data for an `empirical` law: one column of a table, read as a model's `column` is.

use std::path::PathBuf;
use std::sync::Arc;

use gcl_check::Unreadable;
use gcl_check::data::Element;
use gcl_graph::laws::Variation;
use gcl_table::read::{Conversion, Table};

use crate::Model;
use crate::data::cells::Reading;
use crate::data::{about, read_file};
use crate::params::unreadable_unit;

/// A column of a data file.
pub struct DataColumn<'a> {
    pub path: PathBuf,
    /// The path as the law writes it.
    pub file: &'a str,
    pub sheet: Option<&'a str>,
    pub column: &'a str,
    /// Whether the law is in the model's text.
    pub is_own: bool,
}

/// The cells of a column.
pub(super) struct Measured {
    pub words: Vec<u64>,
    /// The row of each in its file.
    pub lines: Vec<u64>,
}

/// The word of each cell of `source`, as a value for the law `model.graph().variations[law]`, and
/// the warnings. The error is a message.
pub(super) fn read(
    model: &Model,
    law: usize,
    source: &DataColumn<'_>,
) -> Result<(Measured, Vec<String>), String> {
    let graph = model.graph();
    let element = Element::of(&graph.types, graph.variations[law].element);
    let element = element.unwrap_or(Element::Label(Vec::new()));
    let reading =
        Reading { element: &element, unit: None, resolve: &|unit| scale(model, law, unit) };
    let about = |message: &String| about(source.file, source.sheet, message);
    let table = Table::read(&read_data(model, source)?, source.sheet, &[source.column.to_owned()]);
    let table = table.map_err(|cause| about(&cause))?;
    let words = reading.column(&table, source.column).map_err(|cause| about(&cause))?;
    let lines = table.column(source.column)?.cells().map(|cell| cell.0).collect();
    Ok((Measured { words, lines }, table.notes().iter().map(about).collect()))
}

/// The bytes of the file, if the model may and can read it.
pub fn read_data(model: &Model, source: &DataColumn<'_>) -> Result<Arc<[u8]>, String> {
    let (snapshot, DataColumn { path, file, .. }) = (model.snapshot(), source);
    if let Some(bytes) = snapshot.data.bytes.get(path) {
        return Ok(bytes.clone());
    } else if !source.is_own {
        return read_file(path)
            .map_err(|error| format!("cannot read `{}`: {error}", path.display()));
    }
    // A model may come from anyone, so its own laws stay within its project.
    snapshot.data_on_disk(path).map_err(|cause| match cause {
        Unreadable::Failed(cause) => format!("cannot read `{file}`: {cause}"),
        Unreadable::OutsideRoot => format!(
            "cannot read `{file}`: it lies outside the project root; move it there, or give the \
             law with --vary"
        ),
    })
}

/// One `unit` in SI, if that has the dimension that the law draws.
fn scale(model: &Model, law: usize, unit: &str) -> Result<Conversion, String> {
    let model = model.with_unit(unit).map_err(|error| unreadable_unit(unit, &error))?;
    let graph = model.graph();
    let (one, &Variation { element, .. }) = (graph.extras[0], &graph.variations[law]);
    let [found, wanted] = [graph[one].ty, element].map(|ty| graph.types.name(ty));
    if graph[one].ty != element {
        return Err(match unit {
            "" => format!("{wanted} needs a unit, in the cell or in the header as `name [unit]`"),
            _ => format!("{unit:?} is a unit of {found}, not of {wanted}"),
        });
    }
    model.added_conversion(unit)
}
