//! The report of a sweep or of a table of cases. Tables cover every row, and charts a grid of them.

mod census;
mod charts;
mod tables;

use gcl_api::export::{Cells, Column, Field, Kind};
use gcl_api::{Grid, RowSummary};

use crate::chart::Dimension;
use crate::digits::{grouped, trimmed};
use crate::graph::{Mark, Marks};
use crate::page::{Page, Style, row};
use crate::{Document, values};
pub use census::Census;
use tables::Tables;

/// One column of the grid.
#[derive(Clone, Copy)]
struct Series<'a> {
    field: &'a Field,
    column: &'a Column,
}

/// One of the swept params.
struct Axis<'a> {
    series: Series<'a>,
    /// The number of points that the grid kept.
    points: usize,
    /// The rows from one of them to the next.
    stride: usize,
}

/// Only a sweep has a `grid`. Returns the assertions that fail somewhere.
pub fn write<'a>(
    page: &mut Page,
    document: &Document<'_>,
    (census, summary): (&'a Census, &RowSummary),
    grid: Option<&Grid>,
) -> Marks<'a> {
    let tables = Tables { census, document, noun: if grid.is_some() { "point" } else { "case" } };
    tables.write_verdict(page, summary);
    if census.rows == 0 {
        return Marks::new();
    }
    let all = grid.map_or(Vec::new(), |grid| Series::all(&grid.fields, &grid.columns));
    let kept = grid.map_or(&[][..], |grid| &grid.kept);
    let axis = |at: usize| Axis {
        series: all[at],
        points: kept[at],
        stride: kept[at + 1..].iter().product(),
    };
    let (axes, rows) = (Vec::from_iter((0..kept.len()).map(axis)), kept.iter().product::<usize>());
    let results = &all[axes.len()..];
    let (outputs, verdicts) =
        results.split_at(results.len().saturating_sub(1 + census.assertions.len()));
    if grid.is_some() && (rows as u64) < summary.rows {
        let [rows, all] = [rows as u64, summary.rows].map(grouped);
        page.banner(Style::Warning, &match census.rows == summary.rows {
            true => format!("The charts show {rows} of the {all} points, with the first failures among them. Tables count every point."),
            false => format!("Charts and tables cover only {rows} of the {all} points. Extremes and failures may lie between them."),
        });
    }

    tables.write_assertions(page, summary);
    let plane = charts::Plane::of(&axes, verdicts);
    if census.passing < census.rows && grid.is_some() {
        charts::write_verdicts(page, &plane, verdicts);
    }
    tables.write_ranges(page);
    let mut varying = Vec::from_iter(
        outputs
            .iter()
            .copied()
            .filter(|series| (1..rows).any(|row| series.number(row) != series.number(0))),
    );
    // The elements of one long array must not crowd out the other outputs.
    varying.sort_by_key(|series| series.field.name.contains('['));
    charts::write_outputs(page, &plane, &varying);
    tables.write_rows(page);

    page.section("Inputs");
    let table = axes.iter().zip(grid.iter().flat_map(|grid| &grid.shape)).map(|(axis, &points)| {
        let shown =
            if axis.points as u64 == points { String::new() } else { axis.points.to_string() };
        let numbers = [axis.text(0), axis.text(axis.points - 1), grouped(points), shown];
        let names =
            [Style::Name.of(&axis.series.field.name), Style::Plain.of(&axis.series.field.unit)];
        row(names, numbers)
    });
    page.table(&["Swept", "Unit", "First", "Last", "Points", "Shown"], table);
    let given = census.fields[..census.inputs].iter().map(|field| &*field.name);
    if grid.is_none() {
        page.table(
            &["From the table"],
            given
                .clone()
                .filter(|name| document.owner(name).is_some())
                .map(|name| vec![Style::Name.of(name)]),
        );
    }
    values::write_fixed(page, document, given);
    tables.assertions().filter(|it| it.1.failed > 0).map(|it| (it.0, Mark::Failed)).collect()
}

/// The value of each of `inputs` in `row`.
fn place<'a>(inputs: impl Iterator<Item = &'a Series<'a>>, row: usize) -> String {
    let part = |series: &Series<'_>| {
        format!("{} = {} {}", series.field.name, series.text(row), series.field.unit)
            .trim_end()
            .to_owned()
    };
    Vec::from_iter(inputs.filter(|series| !series.text(row).is_empty()).map(part)).join(", ")
}

impl Axis<'_> {
    fn text(&self, point: usize) -> String {
        self.series.text(point * self.stride)
    }
}

impl<'a> Series<'a> {
    fn all(fields: &'a [Field], columns: &'a [Column]) -> Vec<Series<'a>> {
        fields.iter().zip(columns).map(|(field, column)| Series { field, column }).collect()
    }

    fn is_present(&self, row: usize) -> bool {
        self.column.present.as_ref().is_none_or(|present| present[row])
    }

    fn dimension(&self) -> Dimension {
        let Field { name, unit, kind } = self.field;
        match kind {
            Kind::Float | Kind::Int | Kind::Text | Kind::Mixed => Dimension::number(name, unit),
            Kind::Bool => Dimension::labels(name, ["false", "true"]),
            Kind::Label(labels) => Dimension::labels(name, labels.iter()),
            Kind::Datetime(clock) => Dimension::time(name, clock),
        }
    }

    /// The number that [`Dimension::value`] takes.
    fn number(&self, row: usize) -> Option<f64> {
        let number = match &self.column.cells {
            Cells::Float(cells) => cells[row],
            Cells::Int(cells) => cells[row] as f64,
            Cells::Bool(cells) => u8::from(cells[row]).into(),
            Cells::Label(cells) => cells[row].into(),
            Cells::Datetime(cells) => cells[row].0 as f64 + f64::from(cells[row].1) * 1e-9,
            Cells::Text(_) | Cells::Mixed(_) => return None,
        };
        self.is_present(row).then_some(number)
    }

    fn text(&self, row: usize) -> String {
        self.digits(row, 7)
    }

    /// The cell as text, a float to at most `digits` significant digits.
    fn digits(&self, row: usize, digits: i32) -> String {
        match (&self.column.cells, &self.field.kind, self.number(row)) {
            _ if !self.is_present(row) => String::new(),
            (Cells::Int(cells), ..) => cells[row].to_string(),
            (Cells::Bool(cells), ..) => cells[row].to_string(),
            (Cells::Text(cells), ..) => cells[row].clone(),
            (Cells::Label(cells), Kind::Label(labels), _) => labels[cells[row] as usize].clone(),
            (_, Kind::Datetime(clock), Some(seconds)) => clock.at(seconds, 6).to_string(),
            (_, _, number) => number.map_or(String::new(), |number| trimmed(number, digits)),
        }
    }
}
