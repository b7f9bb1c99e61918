//! From columns of inputs to the columns that follow them: outputs, assertions and the error.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::{RowOptions, RowSummary};
use crate::export::{Cells, Column, Field, Kind};
use crate::{ColumnEvaluator, Error, Function, InputColumn, Leaf, OutputColumn};
use gcl_model::Model;

/// What is wrong with some rows of a chunk.
#[derive(Default)]
pub(super) struct Faults(BTreeMap<usize, String>);

impl Faults {
    pub fn add(&mut self, row: usize, message: &str) {
        let text = self.0.entry(row).or_default();
        text.extend([if text.is_empty() { "" } else { "; " }, message]);
    }
}

/// A compiled model, and which of its outputs get a column.
pub(super) struct Calculation {
    function: Function,
    /// False for an output that is an input too, and so has its column already.
    is_written: Vec<bool>,
    pub threads: usize,
}

/// One thread's means to evaluate a [`Calculation`].
pub(super) struct Worker<'a> {
    calculation: &'a Calculation,
    evaluator: Option<ColumnEvaluator>,
}

impl Calculation {
    pub fn new(model: &Model, inputs: &[&Leaf], options: &RowOptions) -> Result<Self, Error> {
        let names: Vec<_> = inputs.iter().map(|leaf| &*leaf.name).collect();
        let function = Function::new(model, &names, &options.outputs, options.engine)?;
        // A model that cannot be compiled is refused before anything is written.
        let threads = function
            .fitting_threads(options.threads.unwrap_or_else(gcl_model::engine::block::cores))?;
        let key = |leaf: &Leaf| (leaf.place.decl, leaf.place.word);
        let given: FxHashSet<_> = function.inputs().iter().map(key).collect();
        let is_written =
            function.outputs().iter().map(|leaf| !given.contains(&key(leaf))).collect();
        Ok(Calculation { function, is_written, threads })
    }

    /// The fields of the columns that [`Worker::evaluate`] gives.
    pub fn fields(&self) -> Vec<Field> {
        let outputs = self.function.outputs().iter().zip(&self.is_written).filter(|pair| *pair.1);
        let mut fields: Vec<_> = outputs.map(|(leaf, _)| leaf.field(leaf.unit.label())).collect();
        let leaves = self.function.inputs().iter().chain(self.function.outputs());
        let mut error = "error".to_owned();
        while leaves.clone().any(|leaf| leaf.name == error) {
            error.push('_');
        }
        fields.push(Field::plain(error, Kind::Text));
        fields
    }

    pub fn assertions(&self) -> usize {
        self.function.outputs().iter().filter(|leaf| leaf.is_assertion).count()
    }

    pub fn worker(&self) -> Worker<'_> {
        Worker { calculation: self, evaluator: None }
    }
}

impl Worker<'_> {
    /// Evaluates `rows` rows of SI inputs. A row that has a fault already gets no values.
    /// `number` gives the number by which the user knows a row.
    pub fn evaluate(
        &mut self,
        rows: usize,
        inputs: &[Column],
        mut faults: Faults,
        number: impl Fn(usize) -> u64,
    ) -> Result<(Vec<Column>, RowSummary), Error> {
        let Calculation { function, is_written, .. } = self.calculation;
        let evaluator = match &mut self.evaluator {
            Some(evaluator) => evaluator,
            empty => empty.insert(function.column_evaluator()?),
        };
        let room = |leaf: &Leaf| (leaf.zeros(rows), vec![true; rows]);
        let mut outputs: Vec<_> = function.outputs().iter().map(room).collect();
        let mut errors = evaluator.evaluate(
            rows,
            &Vec::from_iter(inputs.iter().map(|column| as_input(&column.cells))),
            &mut Vec::from_iter(
                outputs.iter_mut().map(|output| as_output(&mut output.0, &mut output.1)),
            ),
        )?;
        errors.retain(|error| !faults.0.contains_key(&error.row()));
        for (_, present) in &mut outputs {
            faults.0.keys().for_each(|&row| present[row] = false);
        }
        errors.iter().for_each(|error| faults.add(error.row(), &error.to_string()));

        let (mut columns, mut is_violated) = (Vec::new(), vec![false; rows]);
        let outputs = function.outputs().iter().zip(outputs).zip(is_written).filter(|pair| *pair.1);
        for ((leaf, (mut cells, mut present)), _) in outputs {
            match &mut cells {
                Cells::Float(cells) => convert(leaf, cells, &mut present, &mut faults),
                Cells::Bool(holds) if leaf.is_assertion => {
                    (0..rows).for_each(|row| is_violated[row] |= present[row] && !holds[row]);
                }
                _ => {}
            }
            columns.push(Column { cells, present: present.contains(&false).then_some(present) });
        }
        let first = faults.0.first_key_value();
        let summary = RowSummary {
            warnings: Vec::new(),
            rows: rows as u64,
            failed: faults.0.len() as u64,
            violated: is_violated.iter().filter(|&&violated| violated).count() as u64,
            first_error: first.map(|(&row, error)| format!("row {}: {error}", number(row))),
        };
        let (mut texts, mut present) = (vec![String::new(); rows], vec![false; rows]);
        for (row, text) in faults.0 {
            (texts[row], present[row]) = (text, true);
        }
        columns.push(Column { cells: Cells::Text(texts), present: Some(present) });
        Ok((columns, summary))
    }
}

/// Puts SI numbers into the display unit of `leaf`.
fn convert(leaf: &Leaf, cells: &mut [f64], present: &mut [bool], faults: &mut Faults) {
    if leaf.unit.display.is_none() {
        return;
    }
    for (row, cell) in cells.iter_mut().enumerate() {
        let si = std::mem::replace(cell, leaf.unit.convert(*cell));
        if present[row] && !cell.is_finite() {
            present[row] = false;
            let cause = match leaf.unit.is_level() {
                true => format!("{} has no level", leaf.text(crate::Scalar::Float(si))),
                false => "too large to show".to_owned(),
            };
            faults.add(row, &format!("{}: {cause} in {}", leaf.name, leaf.unit.label()));
        }
    }
}

fn as_input(cells: &Cells) -> InputColumn<'_> {
    match cells {
        Cells::Float(cells) => InputColumn::Float(cells),
        Cells::Int(cells) => InputColumn::Int(cells),
        Cells::Bool(cells) => InputColumn::Bool(cells),
        Cells::Label(cells) => InputColumn::Label(cells),
        Cells::Datetime(cells) => InputColumn::Datetime(cells),
        Cells::Text(_) | Cells::Mixed(_) => unreachable!("no leaf holds text"),
    }
}

fn as_output<'a>(cells: &'a mut Cells, present: &'a mut [bool]) -> OutputColumn<'a> {
    let column: OutputColumn<'a> = match cells {
        Cells::Float(cells) => cells.as_mut_slice().into(),
        Cells::Int(cells) => cells.as_mut_slice().into(),
        Cells::Bool(cells) => cells.as_mut_slice().into(),
        Cells::Label(cells) => cells.as_mut_slice().into(),
        Cells::Datetime(cells) => cells.as_mut_slice().into(),
        Cells::Text(_) | Cells::Mixed(_) => unreachable!("no leaf holds text"),
    };
    column.with_presence(present)
}
