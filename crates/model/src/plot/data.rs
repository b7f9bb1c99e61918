//! The rows of a plot: how the values of its channels are written and lined up.

use gcl_graph::types::{IndexId, Types};
use serde_json::{Map, Value as Json};

use crate::{Unit, Value};

/// The most rows in one plot.
const MAX_ROWS: usize = 2_000_000;

/// The values of one channel.
pub(super) struct Column<'a> {
    pub name: &'a str,
    pub axes: Vec<IndexId>,
    /// The last axis runs fastest.
    pub cells: Vec<Json>,
    /// Of a scalar.
    pub unit: Option<Unit>,
}

impl<'a> Column<'a> {
    pub fn text(name: &'a str, text: &str) -> Self {
        Column { name, axes: Vec::new(), cells: vec![text.into()], unit: None }
    }

    pub fn new(name: &'a str, axes: Vec<IndexId>, value: &Value) -> Result<Self, String> {
        let mut elements = Vec::new();
        flatten(value, &mut elements);
        if elements.len() > MAX_ROWS {
            return Err(format!("channel `{name}` has more than {MAX_ROWS} values"));
        }
        if let Value::Complex(_) = elements[0] {
            return Err(format!(
                "channel `{name}` is complex; plot its `re`, `im`, `abs` or `phase`"
            ));
        }
        // One axis has one unit, so an element that overflows in it puts them all in SI.
        let unit = match elements[0] {
            Value::Quantity(first) => Some(first.unit.shared_by(elements.iter().copied())),
            _ => None,
        };
        let cell = |element: &Value| match element {
            Value::Quantity(it) => number(unit.as_ref().unwrap_or(&it.unit).convert(it.si)),
            Value::Complex(complex) => complex.to_string().into(),
            Value::Int(n) => number(*n as f64),
            Value::Bool(holds) => holds.to_string().into(),
            Value::Datetime(datetime) => datetime.to_string().into(),
            Value::Label { variant: name, .. } | Value::Union { constructor: name, .. } => {
                name[..].into()
            }
            Value::Indexed { .. } => unreachable!("the axes have been flattened"),
        };
        let cells = elements.into_iter().map(cell).collect();
        Ok(Column { name, axes, cells, unit })
    }
}

fn flatten<'v>(value: &'v Value, elements: &mut Vec<&'v Value>) {
    match value {
        Value::Indexed { entries, .. } => entries.iter().for_each(|entry| flatten(entry, elements)),
        element => elements.push(element),
    }
}

fn number(x: f64) -> Json {
    if x.fract() == 0.0 && x.abs() < f64::from(i32::MAX) { (x as i64).into() } else { x.into() }
}

/// One row per position of the longest column, or per cell of the first with the most axes.
pub(super) fn rows(types: &Types, columns: &[Column<'_>]) -> Result<Vec<Json>, String> {
    let grid = columns
        .iter()
        .rev()
        .max_by_key(|column| column.axes.len())
        .filter(|column| column.axes.len() > 1);
    let longest = columns.iter().map(|column| column.cells.len()).max().unwrap_or(0);
    let mut rows = vec![Map::new(); grid.map_or(longest, |grid| grid.cells.len())];
    for column in columns {
        let steps = grid.map(|grid| steps(types, grid, column)).transpose()?;
        for (number, row) in rows.iter_mut().enumerate() {
            let element = match &steps {
                Some(steps) => steps
                    .iter()
                    .fold(0, |flat, &(stride, size)| flat * size + number / stride % size),
                None if column.axes.is_empty() => 0,
                None => number,
            };
            let Some(cell) = column.cells.get(element) else { break };
            row.insert(column.name.to_owned(), cell.clone());
        }
    }
    Ok(rows.into_iter().map(Json::Object).collect())
}

/// For each axis of `column`, its stride among the cells of `grid` and its size. An index that
/// occurs more than once is matched in order.
fn steps(
    types: &Types,
    grid: &Column<'_>,
    column: &Column<'_>,
) -> Result<Vec<(usize, usize)>, String> {
    let size = |axis: &IndexId| types[*axis].size as usize;
    let mut free: Vec<_> = grid.axes.iter().map(Some).collect();
    let step = |axis: &IndexId| {
        let Some(at) = free.iter().position(|&other| other == Some(axis)) else {
            let (name, index) = (column.name, types.index_name(*axis));
            return Err(format!(
                "channel `{name}` has an axis `{index}` that `{}` lacks",
                grid.name
            ));
        };
        free[at] = None;
        Ok((grid.axes[at + 1..].iter().map(size).product(), size(axis)))
    };
    column.axes.iter().map(step).collect()
}
