//! The rows between a header and its body: units, statistics such as `Avg`, and rules.
//!
//! They are told from rows of data by having words above numbers. A first row that only lacks its
//! values is data, and fails like any other.

use std::borrow::Cow;

use super::candidate::{uncommented, words};
use super::{MAX_HEADINGS, Row, filled, has_number};
use crate::read::delimited::{GAPS, SPACES, is_spaced, split};
use crate::read::names::{Column, loose};
use crate::read::number::{is_number, is_quantity, starts_like_number};
use crate::read::units::is_familiar;
use crate::read::{quoted, trim};

/// What a logger did to the readings of an interval.
const STATISTICS: [&str; 14] = [
    "average", "avg", "max", "maximum", "mean", "min", "minimum", "sample", "smp", "std", "sum",
    "tot", "total", "wvc",
];
/// What a row of units says of a column that has none. `TS` and `RN` are Campbell's.
const NO_UNIT: [&str; 17] = [
    "",
    "#",
    "1",
    "bool",
    "count",
    "counts",
    "date",
    "dimensionless",
    "fraction",
    "label",
    "n/a",
    "none",
    "ratio",
    "rn",
    "text",
    "ts",
    "unitless",
];
const MISSING: [&str; 9] = ["?", "inf", "missing", "n/a", "na", "nan", "none", "null", "tbd"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Units,
    /// Blank, a rule, statistics or the header again.
    Known,
    /// Words that pass for a heading only beside a row of units.
    Words,
    Data,
}

/// The cells of a record below the header. A comment has none, unless it gives units.
pub(super) fn cells(record: &str, separator: u8, width: usize) -> Row<'_> {
    let is_marked = is_spaced(separator) || record.starts_with("# ");
    let comment = uncommented(record).filter(|_| is_marked);
    let text = comment.unwrap_or(record);
    let mut row = split(text, separator);
    if is_spaced(separator) && !has_number(&row) {
        let mut readings = [SPACES, GAPS].into_iter().map(|separator| words(text, separator));
        row = readings.find(|row| row.len() == width).unwrap_or(row);
    }
    let units = || row.iter().filter(|cell| is_unit(cell) || *cell == "-").count();
    if comment.is_some() && (2 * units() < filled(&row) || has_number(&row) || row.len() < width) {
        row.clear();
    }
    row
}

/// Gives the columns their units. The result is the number of rows before the body, and a note if
/// one of them was not understood.
pub(super) fn take(
    columns: &mut [Column],
    rows: &[Row<'_>],
    separator: u8,
    line: impl Fn(usize) -> u64,
) -> Result<(usize, Option<String>), String> {
    let Some(body) = rows.iter().position(|row| is_data(row, columns)) else {
        return Ok((0, None));
    };
    let is_numeric = |column| {
        let mut cells = rows[body..].iter().take(20).filter_map(|row| row.get(column));
        cells.any(|cell: &Cow<'_, str>| is_quantity(cell))
    };
    let numeric: Vec<_> = (0..columns.len()).filter(|&column| is_numeric(column)).collect();
    let mut kinds = Vec::new();
    for (position, row) in rows[..body].iter().enumerate().filter(|pair| filled(pair.1) > 0) {
        let has_units = kinds.iter().any(|&(_, kind)| kind == Kind::Units);
        match kind(row, columns, &numeric, has_units) {
            Kind::Data => break,
            _ if kinds.len() == MAX_HEADINGS => break,
            kind => kinds.push((position, kind)),
        }
    }
    let has_units = kinds.iter().any(|&(_, kind)| kind == Kind::Units);
    let (mut count, mut note) = (0, None);
    for (position, kind) in kinds {
        let (row, line) = (&rows[position], line(position));
        match kind {
            Kind::Units if is_spaced(separator) && row.len() != columns.len() => {
                return Err(format!(
                    "row {line} has {} units for {} columns; write `-` for a column without one",
                    row.len(),
                    columns.len()
                ));
            }
            Kind::Units => {
                give_units(columns, row).map_err(|cause| format!("row {line}: {cause}"))?
            }
            Kind::Words if has_units => {
                note.get_or_insert(format!("row {line} is taken as a further heading"));
            }
            Kind::Known => {}
            Kind::Words | Kind::Data => break,
        }
        count = position + 1;
    }
    Ok((count, note))
}

fn is_data(row: &Row<'_>, columns: &[Column]) -> bool {
    // Beside other units, `1` is that of a pure number.
    let has_unit = row.iter().any(|cell| is_unit(cell));
    row.iter().zip(columns).any(|(cell, column)| match column.param {
        _ if has_unit && bare(cell) == "1" => false,
        Some(_) => starts_like_number(bare(cell)),
        None => is_number(cell),
    })
}

/// What a row is that lies above the first row with a number.
fn kind(row: &Row<'_>, columns: &[Column], numeric: &[usize], has_units: bool) -> Kind {
    let is_rule = |cell: &str| cell.len() > 2 && cell.chars().all(|mark| "-=_:+ ".contains(mark));
    let mut pairs = row.iter().zip(columns);
    if pairs.all(|(cell, column)| cell.is_empty() || is_rule(cell) || repeats(cell, column)) {
        return Kind::Known;
    }
    let cells = numeric.iter().filter_map(|&column| Some((&**row.get(column)?, &columns[column])));
    let cells: Vec<_> =
        cells.filter(|(cell, column)| !cell.is_empty() && !repeats(cell, column)).collect();
    let mut values = cells.iter().filter(|pair| pair.1.param.is_some()).map(|pair| pair.0);
    // `Min` is a statistic below units or beside other statistics, and else minutes.
    let are_statistics = !cells.is_empty()
        && cells.iter().all(|pair| is_statistic(pair.0))
        && (has_units || !cells.iter().all(|pair| is_familiar(pair.0)));
    if are_statistics {
        Kind::Known
    } else if cells.iter().any(|pair| is_unit(pair.0)) || (row[0] == "TS" && !has_units) {
        Kind::Units
    } else if has_number(row)
        || (has_units && values.clone().next().is_none())
        || values.any(|cell| is_missing(cell) || cell.starts_with('-'))
    {
        Kind::Data
    } else {
        Kind::Words
    }
}

fn give_units(columns: &mut [Column], row: &Row<'_>) -> Result<(), String> {
    for (column, cell) in columns.iter_mut().zip(row) {
        let (unit, spelt) = (bare(cell), loose(bare(cell)));
        let is_date_pattern = ["yy", "hh:"].iter().any(|part| spelt.contains(part));
        let is_none = NO_UNIT.contains(&&*spelt);
        if is_none || is_date_pattern || repeats(cell, column) {
            continue;
        } else if column.unit.is_empty() {
            column.unit = unit.to_owned();
            column.header = format!("{} [{unit}]", column.header);
        } else if column.param.is_some() && column.unit != unit {
            let (header, unit) = (quoted(&column.header), quoted(unit));
            return Err(format!("column {header} is given a second unit, {unit}"));
        }
    }
    Ok(())
}

/// Whether a cell has its column's heading, as when the two are merged.
fn repeats(cell: &str, column: &Column) -> bool {
    cell == column.header || (cell == column.name && !is_familiar(cell))
}

/// Without the brackets around it.
fn bare(cell: &str) -> &str {
    let within = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
    trim([('[', ']'), ('(', ')')].into_iter().find_map(within).unwrap_or(cell))
}

fn is_unit(cell: &str) -> bool {
    let is_bracketed = bare(cell).len() < cell.len() && !starts_like_number(bare(cell));
    let is_symbol = cell.starts_with(['°', '‰', '℃', '℉']) || cell == "ppm";
    // A channel `T1` starts as tonnes do, but no lone unit has such a power.
    let stem = cell.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let is_name =
        stem.chars().all(char::is_alphabetic) && !matches!(&cell[stem.len()..], "" | "2" | "3");
    let is_known = is_symbol || is_familiar(cell.strip_prefix("1/").unwrap_or(cell));
    (is_bracketed || (is_known && !is_name)) && !is_missing(bare(cell))
}

fn is_statistic(cell: &str) -> bool {
    STATISTICS.iter().any(|word| word.eq_ignore_ascii_case(bare(cell)))
}

pub(super) fn is_unit_or_statistic(cell: &str) -> bool {
    is_unit(cell) || is_statistic(cell)
}

/// Whether a cell stands for a value that is not there, as `NaN` and a spreadsheet's errors do.
pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
        || cell.strip_prefix('#').is_some_and(|rest| rest.starts_with(char::is_uppercase))
}
