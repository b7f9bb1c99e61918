//! One evaluation as a table, in the wide or the long form that `docs/commands.md` describes.

mod series;

use std::ops::Range;
use std::path::Path;

use gcl_graph::types::{IndexId, Types};
use gcl_runtime::time::Instant;
use gcl_table::write::{Cells, Column, Container, Field, Kind, TableWriter, spare_inputs};
use rustc_hash::{FxHashMap, FxHashSet};

use self::series::{Series, Splitter, column};
use crate::binding::Directory;
use crate::leaf::Lister;
use crate::{Datetime, Error, Evaluation, Failure, Model, Status, stack};

/// The most cells that are encoded at once.
const BATCH_CELLS: usize = 1 << 20;

/// Up to here a float holds every whole number.
const EXACT: u64 = 1 << 53;

/// A declaration. One that was not asked for has no series, and is listed only for its error.
struct Item<'a> {
    name: &'a str,
    series: Vec<Series>,
    error: Option<String>,
}

impl Model {
    pub fn write_values(
        &self,
        evaluation: &Evaluation,
        only: &[String],
        (path, container): (&Path, Container),
    ) -> Result<(), Error> {
        spare_inputs([path], self.input_files(&[]))?;
        let items = stack::deep(|| self.items(evaluation, only))?;
        let table = Table { types: &self.graph().types, items: &items, path, container };
        let mut shapes = table.series().map(|series| &series.axes).filter(|axes| !axes.is_empty());
        match shapes.next() {
            None => table.write_wide(&[]),
            Some(first) if shapes.all(|axes| axes == first) => table.write_wide(first),
            Some(_) => table.write_long(),
        }
    }

    fn items<'a>(
        &self,
        evaluation: &'a Evaluation,
        only: &[String],
    ) -> Result<Vec<Item<'a>>, Error> {
        let (graph, mut items) = (self.graph(), Vec::new());
        let (directory, mut lister) = (Directory::of_values(graph), Lister::new(self));
        let mut splitter = Splitter::new(&graph.types);
        let unknown =
            |name: &str| Error::Option(format!("the model lists no declaration `{name}`"));
        let asked: FxHashSet<_> = only.iter().map(String::as_str).collect();
        let is_asked = |name: &str| asked.is_empty() || asked.contains(name);
        for entry in &evaluation.entries {
            let (name, mut series) = (&*entry.name, Vec::new());
            if is_asked(name) {
                let (decl, _) = directory.find(name).ok_or_else(|| unknown(name))?;
                let shape = (&*lister.layout(decl)?, &graph[decl].display);
                series = splitter.split(name, shape, entry.value.as_ref().ok());
            }
            items.push(Item {
                name,
                series,
                error: entry.value.as_ref().err().map(Failure::to_string),
            });
        }
        for assertion in &evaluation.assertions {
            let (holds, error) = match &assertion.status {
                Status::Pass => (Some(true), None),
                Status::Fail { message, .. } => (Some(false), Some(message.clone())),
                Status::Error { message } => (None, Some(message.clone())),
                Status::Blocked(blockage) => {
                    (None, Some(Failure::Blocked(blockage.clone()).to_string()))
                }
            };
            let series = is_asked(&assertion.name).then(|| Series {
                field: Field::plain(&assertion.name, Kind::Bool),
                axes: Vec::new(),
                column: column(Cells::Bool, [holds].into_iter()),
            });
            items.push(Item { name: &assertion.name, series: Vec::from_iter(series), error });
        }
        let listed: FxHashSet<_> = items.iter().map(|item| item.name).collect();
        only.iter()
            .find(|name| !listed.contains(name.as_str()))
            .map_or(Ok(items), |name| Err(unknown(name)))
    }
}

struct Table<'a> {
    types: &'a Types,
    items: &'a [Item<'a>],
    path: &'a Path,
    container: Container,
}

/// An axis of a series, whose position changes every `stride` rows.
struct Step {
    stride: usize,
    size: usize,
}

impl Step {
    /// The cells of the axis beside these `rows`.
    fn keys(&self, keys: &Column, rows: Range<usize>) -> Column {
        gather(keys, rows.map(|row| Some(row / self.stride % self.size)))
    }
}

impl Table<'_> {
    fn series(&self) -> impl Iterator<Item = &Series> {
        self.items.iter().flat_map(|item| &item.series)
    }

    /// The step of each of `axes`, and the number of rows that they span.
    fn steps(&self, axes: &[IndexId]) -> (Vec<Step>, usize) {
        let sizes = axes.iter().map(|&axis| self.types[axis].size as usize);
        let rows = sizes.clone().product();
        let steps = sizes.scan(rows, |stride, size| {
            *stride /= size;
            Some(Step { stride: *stride, size })
        });
        (steps.collect(), rows)
    }

    /// A row for each position of `axes`, and a column for each series.
    fn write_wide(&self, axes: &[IndexId]) -> Result<(), Error> {
        let mut taken = Taken(self.series().map(|series| series.field.name.clone()).collect());
        let mut splitter = Splitter::new(self.types);
        let (mut fields, keys): (Vec<_>, Vec<_>) =
            axes.iter().map(|&axis| splitter.axis(axis)).unzip();
        fields.iter_mut().for_each(|field| taken.claim(field));
        fields.extend(self.series().map(|series| series.field.clone()));
        let mut last = Field::plain("error", Kind::Text);
        taken.claim(&mut last);
        fields.push(last);
        let errors = self
            .items
            .iter()
            .filter_map(|item| Some(format!("{}: {}", item.name, item.error.as_ref()?)));
        let errors = Vec::from_iter(errors).join("; ");

        let ((steps, count), width) = (self.steps(axes), fields.len());
        let (encoder, mut writer) = TableWriter::create_in(self.path, self.container, fields)?;
        writer.expect_rows(count as u64)?;
        for rows in batches(count, width) {
            let keys = steps.iter().zip(&keys).map(|(step, keys)| step.keys(keys, rows.clone()));
            let values = self.series().map(|series| {
                let is_single = series.axes.is_empty();
                gather(
                    &series.column,
                    rows.clone().map(|row| Some(if is_single { 0 } else { row })),
                )
            });
            // A message can name every element, so repeating it would square the size of the file.
            let errors =
                rows.clone().map(|row| (row == 0 && !errors.is_empty()).then(|| errors.clone()));
            let columns = keys.chain(values).chain([column(Cells::Text, errors)]);
            writer.write(encoder.encode(&Vec::from_iter(columns)))?;
        }
        writer.finish()
    }

    /// A row for each number, and a column for each axis.
    fn write_long(&self) -> Result<(), Error> {
        let text = |name| Field::plain(name, Kind::Text);
        let last = [Field::plain("value", Kind::Float), text("unit"), text("text"), text("error")];
        let mut taken =
            Taken(last.iter().map(|field| field.name.clone()).chain(["name".into()]).collect());
        let (mut fields, mut places) = (vec![text("name")], FxHashMap::default());
        let (mut splitter, mut keys, mut blanks) =
            (Splitter::new(self.types), FxHashMap::default(), Vec::new());
        for series in self.series() {
            for (&axis, role) in series.axes.iter().zip(self.roles(&series.axes)) {
                keys.entry(axis).or_insert_with(|| splitter.axis(axis));
                places.entry(role).or_insert_with(|| {
                    let mut field = keys[&axis].0.clone();
                    taken.claim(&mut field);
                    fields.push(field);
                    blanks.push(axis);
                    blanks.len() - 1
                });
            }
        }
        fields.extend(last);

        let width = fields.len();
        let (encoder, mut writer) = TableWriter::create_in(self.path, self.container, fields)?;
        for item in self.items {
            // What has no value needs only one row for its error.
            let has_values = |series: &&Series| item.error.is_none() || has(&series.column, 0);
            let mut all = Vec::from_iter(item.series.iter().filter(has_values));
            let failed = Series {
                field: text(item.name),
                axes: Vec::new(),
                column: column(Cells::Text, [None].into_iter()),
            };
            all.extend((all.is_empty() && item.error.is_some()).then_some(&failed));
            for series in all {
                let ((steps, count), roles) = (self.steps(&series.axes), self.roles(&series.axes));
                for rows in batches(count, width) {
                    let repeated = |text: &str| {
                        column(
                            Cells::Text,
                            rows.clone().map(|_| (!text.is_empty()).then(|| text.to_owned())),
                        )
                    };
                    let mut columns = vec![repeated(&series.field.name)];
                    columns.extend(
                        blanks.iter().map(|axis| gather(&keys[axis].1, rows.clone().map(|_| None))),
                    );
                    for ((axis, step), role) in series.axes.iter().zip(&steps).zip(&roles) {
                        columns[1 + places[role]] = step.keys(&keys[axis].1, rows.clone());
                    }
                    columns.extend([
                        column(Cells::Float, rows.clone().map(|row| number(series, row))),
                        repeated(&series.field.unit),
                        column(Cells::Text, rows.clone().map(|row| word(series, row))),
                        repeated(item.error.as_deref().unwrap_or_default()),
                    ]);
                    writer.write(encoder.encode(&columns))?;
                }
            }
        }
        writer.finish()
    }

    /// Which column each of `axes` has in the long form. Counted axes without a name share theirs,
    /// and an axis that a value has twice needs two.
    fn roles(&self, axes: &[IndexId]) -> Vec<(Option<IndexId>, usize)> {
        let ids =
            Vec::from_iter(axes.iter().map(|&axis| self.types[axis].declared_name().map(|_| axis)));
        let repeats = |at: usize| ids[..at].iter().filter(|&&id| id == ids[at]).count();
        (0..ids.len()).map(|at| (ids[at], repeats(at))).collect()
    }
}

/// The names that columns have so far.
struct Taken(FxHashSet<String>);

impl Taken {
    fn claim(&mut self, field: &mut Field) {
        while !self.0.insert(field.name.clone()) {
            field.name.push('_');
        }
    }
}

fn batches(rows: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let size = (BATCH_CELLS / width).max(1);
    (0..rows).step_by(size).map(move |first| first..rows.min(first + size))
}

fn has(column: &Column, row: usize) -> bool {
    column.present.as_ref().is_none_or(|present| present[row])
}

/// The cells at these `rows`, and an empty one for `None`.
fn gather(from: &Column, rows: impl Iterator<Item = Option<usize>>) -> Column {
    let rows = rows.map(|row| row.filter(|&row| has(from, row)));
    match &from.cells {
        Cells::Float(cells) => column(Cells::Float, rows.map(|row| Some(cells[row?]))),
        Cells::Int(cells) => column(Cells::Int, rows.map(|row| Some(cells[row?]))),
        Cells::Bool(cells) => column(Cells::Bool, rows.map(|row| Some(cells[row?]))),
        Cells::Label(cells) => column(Cells::Label, rows.map(|row| Some(cells[row?]))),
        Cells::Datetime(cells) => column(Cells::Datetime, rows.map(|row| Some(cells[row?]))),
        Cells::Text(_) | Cells::Mixed(_) => unreachable!("no value is text"),
    }
}

/// The cell of the long form's `value`.
fn number(series: &Series, row: usize) -> Option<f64> {
    match &series.column.cells {
        _ if !has(&series.column, row) => None,
        Cells::Float(cells) => Some(cells[row]),
        Cells::Int(cells) => (cells[row].unsigned_abs() <= EXACT).then_some(cells[row] as f64),
        _ => None,
    }
}

/// The cell of the long form's `text`, for what `value` cannot hold.
fn word(series: &Series, row: usize) -> Option<String> {
    match (&series.column.cells, &series.field.kind) {
        _ if !has(&series.column, row) || number(series, row).is_some() => None,
        (Cells::Int(cells), _) => Some(cells[row].to_string()),
        (Cells::Bool(cells), _) => Some(cells[row].to_string()),
        (Cells::Label(cells), Kind::Label(labels)) => Some(labels[cells[row] as usize].clone()),
        (Cells::Datetime(cells), Kind::Datetime(clock)) => {
            let instant = Instant { seconds: cells[row].0, nanos: cells[row].1.into() };
            Some(Datetime { instant, clock: clock.clone() }.to_string())
        }
        _ => None,
    }
}
