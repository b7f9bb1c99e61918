//! The columns of a table that name no param. They reach the output as they came.

use rustc_hash::FxHashSet;

use crate::Leaf;
use crate::export::{Cells, Column, Field, Kind, Mixed};
use gcl_table::read::{self as tables, Cell, Rows};

/// Goes before the header of a carried column whose name a result has.
const KEPT: &str = "input";

/// Where a column of the output comes from.
pub(super) enum Origin {
    /// The next of the inputs.
    Input,
    Carried(usize, Kind),
}

/// The table's columns as they are written. If they end with exactly the `results`, those are from
/// an earlier run and give way. Any other column is kept, under another header if it must be.
pub(super) fn layout(
    columns: &[tables::Column],
    params: &[Leaf],
    results: &[Field],
    carried_kind: impl Fn(usize) -> Kind,
) -> (Vec<Origin>, Vec<Field>) {
    let own = columns.len().saturating_sub(results.len());
    let is_rerun = columns[own..]
        .iter()
        .map(|column| column.header.clone())
        .eq(results.iter().map(Field::header));
    let columns = if is_rerun { &columns[..own] } else { columns };
    let input = |param: usize| params[param].field(params[param].unit.si_label());
    let inputs = columns.iter().filter_map(|column| column.param).map(input);
    let mut taken: FxHashSet<_> =
        inputs.chain(results.to_vec()).map(|field| field.header()).collect();
    let place = |(position, column): (usize, &tables::Column)| match column.param {
        Some(param) => (Origin::Input, input(param)),
        None => {
            let mut header = column.header.clone();
            if header.is_empty() {
                header = format!("column {}", position + 1);
            }
            if taken.contains(&header) {
                let kept = format!("{KEPT}.{header}");
                header = if taken.contains(&kept) { header } else { kept };
            }
            // With its position in it, a header that is repeated many times stays short.
            while !taken.insert(header.clone()) {
                header = format!("{KEPT}{}.{header}", position + 1);
            }
            let kind = carried_kind(position);
            (Origin::Carried(position, kind.clone()), Field::plain(header, kind))
        }
    };
    columns.iter().enumerate().map(place).unzip()
}

/// The type of a column whose cells all have the same, as far as these rows tell.
pub(super) fn kind_of(rows: &Rows, column: usize) -> Kind {
    let kind = |row| match rows.cell(row, column) {
        Cell::Empty => None,
        Cell::Text(_) => Some(Kind::Text),
        Cell::Float(_) => Some(Kind::Float),
        Cell::Int(_) => Some(Kind::Int),
        Cell::Bool(_) => Some(Kind::Bool),
    };
    (0..rows.len()).find_map(kind).unwrap_or(Kind::Text)
}

pub(super) fn carried(rows: &Rows, column: usize, kind: &Kind) -> Column {
    let all = || (0..rows.len()).map(|row| rows.cell(row, column));
    let mixed = |cell: Cell<'_>| match cell {
        Cell::Float(number) if number.is_finite() => Mixed::Literal(format!("{number:?}")),
        Cell::Int(_) | Cell::Bool(_) => Mixed::Literal(cell.to_string()),
        Cell::Empty | Cell::Text(_) | Cell::Float(_) => Mixed::Text(cell.to_string()),
    };
    let cells = match kind {
        Kind::Float => Cells::Float(
            all().map(|cell| if let Cell::Float(x) = cell { x } else { f64::NAN }).collect(),
        ),
        Kind::Int => {
            Cells::Int(all().map(|cell| if let Cell::Int(n) = cell { n } else { 0 }).collect())
        }
        Kind::Bool => Cells::Bool(all().map(|cell| matches!(cell, Cell::Bool(true))).collect()),
        Kind::Mixed => Cells::Mixed(all().map(mixed).collect()),
        Kind::Text | Kind::Label(_) | Kind::Datetime(_) => {
            Cells::Text(all().map(|cell| cell.to_string()).collect())
        }
    };
    Column { cells, present: Some(all().map(|cell| !matches!(cell, Cell::Empty)).collect()) }
}
