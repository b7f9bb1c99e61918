//! The columns of a table that name a param: from their cells to SI values.

use rustc_hash::FxHashMap;

use super::evaluate::Faults;
use crate::export::{Cells, Column};
use crate::{Leaf, Scalar};
use gcl_model::Model;
use gcl_model::leaf::set_cell;
use gcl_table::read::{Cell, CellReader, Reader, Rows};

/// The column of a param.
#[derive(Clone)]
pub(super) struct Input<'a> {
    pub leaf: &'a Leaf,
    pub column: usize,
    header: String,
    reader: CellReader,
}

pub(super) fn bind<'a>(
    model: &Model,
    reader: &Reader,
    params: &'a [Leaf],
) -> Result<Vec<Input<'a>>, String> {
    let mut inputs = Vec::new();
    for (column, about) in reader.columns().iter().enumerate() {
        let Some(leaf) = about.param.map(|param| &params[param]) else { continue };
        let (mut reader, header) =
            (leaf.cell_reader(|wanted| reader.cell_reader(column, wanted)), &about.header);
        (reader.check_header(&|unit| model.cell_unit(leaf, unit)))
            .map_err(|cause| format!("column `{header}`: {cause}"))?;
        inputs.push(Input { leaf, column, header: header.clone(), reader });
    }
    Ok(inputs)
}

/// A column of SI values for each input, and the rows that cannot be read.
pub(super) fn read_inputs(
    model: &Model,
    inputs: &mut [Input<'_>],
    rows: &Rows,
) -> (Vec<Column>, Faults) {
    let (count, mut faults) = (rows.len(), Faults::default());
    let is_whole = |row| rows.problem(row).inspect(|problem| faults.add(row, problem)).is_none();
    let are_whole: Vec<_> = (0..count).map(is_whole).collect();
    let (mut columns, mut empty) = (Vec::new(), Vec::new());
    for (position, input) in inputs.iter_mut().enumerate() {
        let Input { leaf, column, header, reader } = input;
        let (mut cells, mut present) = (leaf.zeros(count), are_whole.clone());
        let resolve = |unit: &str| model.cell_unit(leaf, unit);
        for row in (0..count).filter(|&row| are_whole[row]) {
            match rows.cell(row, *column) {
                Cell::Empty => empty.push((position, row)),
                cell => match reader.read(cell, &resolve) {
                    Ok(value) => {
                        set_cell(&mut cells, row, Scalar::from_cell(value));
                        continue;
                    }
                    Err(cause) => faults.add(row, &format!("column `{header}`: {cause}")),
                },
            }
            present[row] = false;
        }
        columns.push(Column { cells, present: present.contains(&false).then_some(present) });
    }
    if !empty.is_empty() {
        let places = inputs.iter().map(|input| (input.leaf.place.decl, input.leaf.place.word));
        let by_place: FxHashMap<_, _> = places.zip(&columns).collect();
        for (position, row) in empty {
            let Input { leaf, header, .. } = &inputs[position];
            // The field of a constructor that the row does not have needs no value.
            let is_other = |&(word, tag): &(u32, u64)| {
                let cells = by_place.get(&(leaf.place.decl, word)).map(|column| &column.cells);
                matches!(cells, Some(Cells::Label(tags)) if u64::from(tags[row]) != tag)
            };
            if !leaf.place.tags.iter().any(is_other) {
                faults.add(row, &format!("column `{header}`: the cell is empty"));
            }
        }
    }
    (columns, faults)
}

impl Input<'_> {
    /// A warning, if its cells so far may have been meant otherwise.
    pub fn doubt(&self) -> Option<String> {
        self.leaf.doubt(&self.reader)
    }

    /// Refuses the column if its first number has no unit, and needs one.
    pub fn require_unit(&mut self, model: &Model, rows: &Rows) -> Result<(), String> {
        let whole = (0..rows.len()).filter(|&row| rows.problem(row).is_none());
        let mut cells = whole.map(|row| (row, rows.cell(row, self.column)));
        match cells.find(|(_, cell)| !matches!(cell, Cell::Empty)) {
            Some((row, cell))
                if self.reader.lacks_unit(cell, &|unit| model.cell_unit(self.leaf, unit)) =>
            {
                Err(format!(
                    "row {}, column `{}`: {cell} has no unit; give one in the header, as in `{}`, or in each cell",
                    rows.line(row),
                    self.header,
                    self.leaf.field(self.leaf.unit.label()).header()
                ))
            }
            _ => Ok(()),
        }
    }
}
