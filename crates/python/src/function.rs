//! A compiled function, at one point and over arrays.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use gcl_api::{Error, Evidence, PointEvaluator, RowError, Scalar};
use pyo3::prelude::*;

use crate::arrays::{Fresh, Input, Output};
use crate::error::{detached, refuse};
use crate::leaf::{Conversion, Leaf, Value, leaves, scalar};

/// Rows are evaluated in slabs that take about this long, with a look for Ctrl-C between them.
const SLAB_TIME: Duration = Duration::from_millis(50);
const FIRST_SLAB: usize = 64;
/// Bounds the memory for one slab's failures, and the wait if later rows cost more than earlier ones.
const MAX_SLAB: usize = 1 << 21;

/// What failed, and why.
type Message = (String, String);
type Array<'py> = Bound<'py, PyAny>;
type Columns<'py> = (Vec<(Array<'py>, Option<Array<'py>>)>, Array<'py>, Array<'py>, Vec<Message>);

#[pyclass(frozen, module = "graphcal_jit._native")]
pub struct Function {
    function: gcl_api::Function,
    /// The evaluators that no thread is using.
    idle: Mutex<Vec<PointEvaluator>>,
}

impl Function {
    pub fn new(function: gcl_api::Function) -> Function {
        Function { function, idle: Mutex::default() }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<PointEvaluator>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn point(&self, py: Python<'_>, values: &[Bound<'_, PyAny>]) -> PyResult<Vec<Scalar>> {
        self.check_count(py, values.len())?;
        let point = self.function.inputs().iter().zip(values);
        point.map(|(leaf, value)| scalar(&leaf.kind, value)).collect()
    }

    fn check_count(&self, py: Python<'_>, found: usize) -> PyResult<()> {
        match self.function.inputs().len() {
            wanted if wanted == found => Ok(()),
            wanted => refuse(py, format!("expected {wanted} input(s), found {found}")),
        }
    }
}

#[pymethods]
impl Function {
    #[getter]
    fn inputs(&self) -> Vec<Leaf> {
        leaves(self.function.inputs())
    }

    #[getter]
    fn outputs(&self) -> Vec<Leaf> {
        leaves(self.function.outputs())
    }

    fn call(
        &self,
        py: Python<'_>,
        values: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<(Vec<Option<Value>>, Vec<Message>)> {
        let point = self.point(py, &values)?;
        detached(py, || {
            let idle = self.idle().pop();
            let mut evaluator = idle.map_or_else(|| self.function.point_evaluator(), Ok)?;
            let errors = match evaluator.evaluate(&point) {
                Ok(()) => Vec::new(),
                Err(_) => evaluator.errors().map(|error| message(&error)).collect(),
            };
            let outputs =
                (0..self.function.outputs().len()).map(|at| evaluator.output(at).map(Value));
            let outputs = outputs.collect();
            self.idle().push(evaluator);
            Ok((outputs, errors))
        })
    }

    /// The evidence for each failure of a call, as text.
    fn evidence(&self, py: Python<'_>, values: Vec<Bound<'_, PyAny>>) -> PyResult<Vec<String>> {
        let point = self.point(py, &values)?;
        detached(py, || {
            let mut evaluator = self.function.point_evaluator()?;
            let evidence =
                evaluator.evaluate(&point).map_or_else(|_| evaluator.evidence(), |()| Vec::new());
            Ok(evidence.iter().map(|evidence| Evidence::lines(evidence, "").join("\n")).collect())
        })
    }

    fn columns<'py>(
        &self,
        py: Python<'py>,
        rows: usize,
        inputs: Vec<(Array<'py>, Option<Bound<'py, Conversion>>)>,
        threads: Option<usize>,
    ) -> PyResult<Columns<'py>> {
        self.check_count(py, inputs.len())?;
        let inputs = (self.function.inputs().iter().zip(&inputs))
            .map(|(leaf, (value, unit))| {
                Input::new(leaf, value, unit.as_ref().map(Bound::get), rows)
            })
            .collect::<PyResult<Vec<_>>>()?;
        let outputs = self.function.outputs().iter().map(|leaf| Output::new(py, &leaf.kind, rows));
        let outputs = outputs.collect::<PyResult<Vec<_>>>()?;
        let failures = Failures::default();
        let mut run = Run {
            function: &self.function,
            inputs,
            outputs,
            failures,
            threads,
            rows,
            done: 0,
            slab: FIRST_SLAB,
        };
        while run.done < rows {
            detached(py, || run.advance())?;
            py.check_signals()?;
        }
        let Run { outputs, failures: Failures { rows, causes, messages, .. }, .. } = run;
        let outputs =
            outputs.into_iter().map(|output| output.finish(py)).collect::<PyResult<_>>()?;
        Ok((outputs, Fresh::holding(py, &rows)?, Fresh::holding(py, &causes)?, messages))
    }
}

/// An evaluation of columns that is under way.
struct Run<'a> {
    function: &'a gcl_api::Function,
    inputs: Vec<Input>,
    outputs: Vec<Output>,
    failures: Failures,
    threads: Option<usize>,
    rows: usize,
    done: usize,
    slab: usize,
}

impl Run<'_> {
    /// Evaluates further rows, until there are none or it is time to look for Ctrl-C.
    fn advance(&mut self) -> Result<(), Error> {
        let start = Instant::now();
        while self.done < self.rows && start.elapsed() < SLAB_TIME {
            let (rows, begun) = (self.done..self.rows.min(self.done + self.slab), Instant::now());
            let slabs: Vec<_> = self.inputs.iter().map(|input| input.slab(rows.clone())).collect();
            let inputs: Vec<_> = slabs.iter().map(|slab| slab.column()).collect();
            let mut outputs: Vec<_> =
                self.outputs.iter_mut().map(|output| output.column(rows.clone())).collect();
            let errors =
                self.function.evaluate_columns(rows.len(), &inputs, &mut outputs, self.threads)?;
            errors.iter().for_each(|error| self.failures.add(rows.start, error));
            let growth = SLAB_TIME.div_duration_f64(begun.elapsed()).min(16.0);
            self.slab = ((self.slab as f64 * growth) as usize)
                .next_multiple_of(FIRST_SLAB)
                .clamp(FIRST_SLAB, MAX_SLAB);
            self.done = rows.end;
        }
        Ok(())
    }
}

/// The failures of many rows, with each message once.
#[derive(Default)]
struct Failures {
    rows: Vec<i64>,
    causes: Vec<i64>,
    messages: Vec<Message>,
    positions: HashMap<Message, i64>,
}

impl Failures {
    fn add(&mut self, first_row: usize, error: &RowError) {
        let cause = self.positions.entry(message(error)).or_insert_with_key(|message| {
            self.messages.push(message.clone());
            self.messages.len() as i64 - 1
        });
        self.causes.push(*cause);
        self.rows.push((first_row + error.row()) as i64);
    }
}

fn message(error: &RowError) -> Message {
    (error.name().to_owned(), error.message())
}
