//! The report of a sweep: its axes, the range of each output, and its charts.

mod charts;

use gcl_api::export::{Cells, Column, Field, Kind};
use gcl_api::{Evaluation, Grid, RowSummary};

use crate::chart::Dimension;
use crate::digits::{grouped, trimmed};
use crate::graph::{Mark, Marks};
use crate::page::{Page, Style};
use crate::values;

/// The most rows of a sweep that is also listed in full, and the most columns.
const MAX_LISTED: usize = 50;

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

/// Returns the assertions that fail somewhere in `grid`.
pub fn write<'a>(
    page: &mut Page,
    grid: &'a Grid,
    summary: &RowSummary,
    nominal: Option<&Evaluation>,
) -> Marks<'a> {
    let all: Vec<_> = grid
        .fields
        .iter()
        .zip(&grid.columns)
        .map(|(field, column)| Series { field, column })
        .collect();
    let axis = |at: usize| Axis {
        series: all[at],
        points: grid.kept[at],
        stride: grid.kept[at + 1..].iter().product(),
    };
    let axes: Vec<_> = (0..grid.kept.len()).map(axis).collect();
    let results = &all[axes.len()..all.len() - 1];
    let (outputs, assertions) = results.split_at(results.len() - grid.assertions);
    let rows: usize = grid.kept.iter().product();

    write_verdict(page, summary);
    if (rows as u64) < summary.rows {
        let text = format!(
            "Charts and tables cover {} of the {} points, spread evenly over the grid. Extremes and failures may lie between them.",
            grouped(rows as u64),
            grouped(summary.rows),
        );
        page.banner(Style::Warning, &text);
    }
    page.section("Inputs");
    let table = axes.iter().zip(&grid.shape).map(|(axis, &points)| {
        let shown =
            if axis.points as u64 == points { String::new() } else { axis.points.to_string() };
        let numbers = [axis.text(0), axis.text(axis.points - 1), grouped(points), shown];
        let names =
            [Style::Name.of(&axis.series.field.name), Style::Plain.of(&axis.series.field.unit)];
        names.into_iter().chain(numbers.map(|number| Style::Number.of(number))).collect()
    });
    page.table(&["Swept", "Unit", "First", "Last", "Points", "Shown"], table);
    if let Some(nominal) = nominal {
        values::write_fixed(page, nominal, |name| {
            axes.iter().all(|axis| axis.series.field.name != name)
        });
    }

    page.section("Results");
    write_ranges(page, &axes, outputs, rows);
    let mut varying: Vec<_> = outputs
        .iter()
        .copied()
        .filter(|series| (1..rows).any(|row| series.number(row) != series.number(0)))
        .collect();
    // The elements of one long array must not crowd out the other outputs.
    varying.sort_by_key(|series| series.field.name.contains('['));
    charts::write_outputs(page, &axes, &varying);
    let violated = write_assertions(page, &axes, assertions, rows);
    if rows <= MAX_LISTED && all.len() <= MAX_LISTED {
        page.section("Points");
        let cell = |series: &Series<'_>, row| match series.field.kind {
            Kind::Text => Style::Bad.of(series.text(row)),
            _ => Style::Number.of(series.text(row)),
        };
        let head: Vec<_> = all.iter().map(|series| series.field.header()).collect();
        page.table(
            &head,
            (0..rows).map(|row| all.iter().map(|series| cell(series, row)).collect()),
        );
    }
    violated.iter().map(|series| (&series.field.name[..], Mark::Failed)).collect()
}

fn write_verdict(page: &mut Page, summary: &RowSummary) {
    let [all, failed, violated] = [summary.rows, summary.failed, summary.violated].map(grouped);
    if summary.is_success() {
        page.banner(
            Style::Good,
            &format!("None of {all} points had an error or failed an assertion."),
        );
    }
    if summary.violated > 0 {
        page.banner(
            Style::Bad,
            &format!("An assertion does not pass at {violated} of {all} points."),
        );
    }
    if let Some(first) = &summary.first_error {
        page.banner(
            Style::Bad,
            &format!("{failed} of {all} points had an error. The first: {first}"),
        );
    }
}

fn write_ranges(page: &mut Page, axes: &[Axis<'_>], outputs: &[Series<'_>], rows: usize) {
    let table = outputs.iter().filter(|output| !output.dimension().is_discrete()).map(|output| {
        let mut cells =
            vec![Style::Name.of(&output.field.name), Style::Plain.of(&output.field.unit)];
        let numbers = (0..rows).filter_map(|row| Some((row, output.number(row)?)));
        let least = numbers.clone().min_by(|a, b| a.1.total_cmp(&b.1));
        match least.zip(numbers.min_by(|a, b| b.1.total_cmp(&a.1))) {
            None => cells.push(Style::Bad.of("no point gave it a value")),
            Some((min, max)) if min.1 == max.1 => {
                cells.push(Style::Plain.of(format!("always {}", output.text(min.0))))
            }
            Some((min, max)) => {
                for row in [min.0, max.0] {
                    cells.extend([
                        Style::Number.of(output.text(row)),
                        Style::Plain.of(place(axes, row)),
                    ]);
                }
            }
        }
        cells
    });
    page.table(&["Output", "Unit", "Least", "at", "Greatest", "at"], table);
    let fixed = outputs.iter().filter(|output| output.dimension().is_discrete()).map(|output| {
        let seen = std::collections::BTreeSet::from_iter((0..rows).map(|row| output.text(row)));
        let seen: Vec<_> = seen.into_iter().filter(|text| !text.is_empty()).collect();
        vec![Style::Name.of(&output.field.name), Style::Plain.of(seen.join(", "))]
    });
    page.table(&["Output", "Values"], fixed);
}

fn write_assertions<'a>(
    page: &mut Page,
    axes: &[Axis<'_>],
    assertions: &[Series<'a>],
    rows: usize,
) -> Vec<Series<'a>> {
    if assertions.is_empty() {
        return Vec::new();
    }
    page.section("Assertions");
    let (mut table, mut violated) = (Vec::new(), Vec::new());
    for assertion in assertions {
        let bad: Vec<_> =
            (0..rows).filter(|&row| charts::verdict(assertion, row) != charts::PASS).collect();
        violated.extend(bad.first().map(|_| *assertion));
        table.push(vec![
            Style::Name.of(&assertion.field.name),
            if bad.is_empty() { Style::Good.of("PASS") } else { Style::Bad.of("FAIL") },
            Style::Number.of(format!("{} of {}", grouped(bad.len() as u64), grouped(rows as u64))),
            Style::Plain.of(bad.first().map_or(String::new(), |&row| place(axes, row))),
        ]);
    }
    table.sort_by_key(|row| row[1].0 == Style::Good);
    page.table(&["Assertion", "Result", "Points shown that do not pass", "First at"], table);
    charts::write_assertions(page, axes, &violated);
    violated
}

/// The value of each of `axes` in `row`.
fn place<'a>(axes: impl IntoIterator<Item = &'a Axis<'a>>, row: usize) -> String {
    let part = |Axis { series, .. }: &Axis<'_>| {
        format!("{} = {} {}", series.field.name, series.text(row), series.field.unit)
            .trim_end()
            .to_owned()
    };
    axes.into_iter().map(part).collect::<Vec<_>>().join(", ")
}

impl Axis<'_> {
    fn text(&self, point: usize) -> String {
        self.series.text(point * self.stride)
    }
}

impl Series<'_> {
    fn is_present(&self, row: usize) -> bool {
        self.column.present.as_ref().is_none_or(|present| present[row])
    }

    fn dimension(&self) -> Dimension {
        let Field { name, unit, kind } = self.field;
        match kind {
            Kind::Float | Kind::Int | Kind::Text | Kind::Mixed => Dimension::number(name, unit),
            Kind::Bool => Dimension::labels(name, &["false", "true"].map(String::from)),
            Kind::Label(labels) => Dimension::labels(name, labels),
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
