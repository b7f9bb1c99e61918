//! Grids for values of two or more axes. All cells of a value are in one unit.

use std::iter;

use gcl_graph::dialect::Presentation;

use super::text::{pad, qualified_key};
use crate::{Unit, Value};

/// Whether `value` has at least two axes.
pub(super) fn applies_to(value: &Value) -> bool {
    matches!(entries(value).first(), Some(Value::Indexed { .. }))
}

/// Writes the heading and the grids of `value`, after a blank line.
pub(super) fn write<E>(
    name: &str,
    value: &Value,
    presentation: Presentation,
    line: &mut impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    let unit = Unit { significant_digits: presentation.significant_digits, ..common_unit(value) };
    line("")?;
    match unit.label() {
        "" => line(&format!("{name}:"))?,
        label => line(&format!("{name} ({label}):"))?,
    }
    slices(value, &unit, presentation, line)
}

fn entries(value: &Value) -> &[Value] {
    if let Value::Indexed { entries, .. } = value { entries } else { &[] }
}

fn keys(value: &Value) -> &[String] {
    if let Value::Indexed { axis, .. } = value { &axis.keys } else { &[] }
}

/// The unit of the first cell.
fn common_unit(value: &Value) -> Unit {
    let mut cells = vec![value];
    while let Some(Value::Indexed { .. }) = cells.first() {
        cells = cells.into_iter().flat_map(entries).collect();
    }
    match cells.first() {
        Some(Value::Quantity(first)) => first.unit.shared_by(cells.iter().copied()),
        _ => Unit::default(),
    }
}

fn slices<E>(
    value: &Value,
    unit: &Unit,
    presentation: Presentation,
    line: &mut impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    match value {
        Value::Indexed { axis, entries } if entries.first().is_some_and(applies_to) => {
            axis.keys.iter().zip(entries).try_for_each(|(key, slice)| {
                line("")?;
                line(&format!("  [{}]", qualified_key(&axis.name, key, presentation)))?;
                slices(slice, unit, presentation, line)
            })
        }
        _ => grid(value, unit, line),
    }
}

fn grid<E>(
    value: &Value,
    unit: &Unit,
    line: &mut impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    let cell = |cell: &Value| {
        cell.si().map_or_else(|| cell.leaf_text(), |si| unit.digits(unit.convert(si)))
    };
    let columns = entries(value).first().map_or(&[][..], keys);
    let header: Vec<_> = iter::once(String::new()).chain(columns.iter().cloned()).collect();
    let rows: Vec<Vec<_>> = iter::zip(keys(value), entries(value))
        .map(|(key, row)| iter::once(key.clone()).chain(entries(row).iter().map(cell)).collect())
        .collect();

    let mut widths = vec![0; header.len()];
    for row in iter::once(&header).chain(&rows) {
        iter::zip(&mut widths, row)
            .for_each(|(width, text)| *width = text.chars().count().max(*width));
    }
    let rule = |[left, joint, right]: [&str; 3]| {
        let dashes: Vec<_> = widths.iter().map(|width| "─".repeat(width + 2)).collect();
        format!("{left}{}{right}", dashes.join(joint))
    };
    let row_text = |row: &[String]| {
        let mut text = format!("│ {} │", pad(&row[0], widths[0]));
        for (cell, width) in iter::zip(row, &widths).skip(1) {
            text.extend([&pad("", width + 1 - cell.chars().count()), cell, " │"]);
        }
        text
    };

    line(&rule(["╭", "┬", "╮"]))?;
    line(&row_text(&header))?;
    line(&rule(["├", "┼", "┤"]))?;
    rows.iter().try_for_each(|row| line(&row_text(row)))?;
    line(&rule(["╰", "┴", "╯"]))
}
