//! Why a point or a row failed. Making such an error allocates nothing: its text is written on demand.

use std::fmt;

use gcl_mir::{Cause, Failure};

use super::Function;

/// A failure at one point, or in one row. It displays as `name: message`.
#[derive(Clone)]
pub struct RowError {
    function: Function,
    row: usize,
    why: Why,
}

#[derive(Clone, Copy)]
pub(super) enum Why {
    Failed(Failure),
    NotFinite { input: usize, value: f64 },
    BelowAbsoluteZero(usize),
    Gap(usize),
    InputKind(usize),
    OutputKind(usize),
    InputCount(usize),
    OutputCount(usize),
}

impl Why {
    /// `None` for a declaration that failed only because another did.
    pub fn own(failure: &Failure) -> Option<Why> {
        (failure.cause != Cause::Dependency).then_some(Why::Failed(*failure))
    }
}

impl RowError {
    pub(super) fn new(function: &Function, row: usize, why: Why) -> RowError {
        RowError { function: function.clone(), row, why }
    }

    /// The row, counted from 0. A single point is row 0.
    pub fn row(&self) -> usize {
        self.row
    }

    /// The declaration or leaf that failed; `inputs` or `outputs` if their number is wrong.
    pub fn name(&self) -> &str {
        let shared = &*self.function.0;
        match self.why {
            Why::Failed(failure) => {
                &shared.program.decls[shared.program.blame.culprit(&failure)].name
            }
            Why::NotFinite { input, .. }
            | Why::BelowAbsoluteZero(input)
            | Why::InputKind(input) => &shared.inputs.leaves[input].name,
            Why::Gap(gap) => &shared.inputs.gaps[gap].name,
            Why::OutputKind(output) => &shared.outputs[output].name,
            Why::InputCount(_) => "inputs",
            Why::OutputCount(_) => "outputs",
        }
    }

    /// The cause. For a declaration it is the one that [`Model::evaluate`](crate::Model::evaluate) gives.
    pub fn message(&self) -> String {
        let (inputs, outputs) = (self.function.inputs(), self.function.outputs());
        match self.why {
            Why::Failed(failure) => {
                failure.cause.message(&self.function.0.program).unwrap_or_default()
            }
            Why::NotFinite { value, .. } => format!("{value} is not a finite number"),
            Why::BelowAbsoluteZero(_) => "the temperature is below absolute zero".to_owned(),
            Why::Gap(_) => "this field has no default and is not an input".to_owned(),
            Why::InputKind(input) => format!("this input takes {}", inputs[input].kind.noun()),
            Why::OutputKind(output) => format!("this output is {}", outputs[output].kind.noun()),
            Why::InputCount(found) => format!("expected {}, found {found}", inputs.len()),
            Why::OutputCount(found) => format!("expected at most {}, found {found}", outputs.len()),
        }
    }
}

impl fmt::Display for RowError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name(), self.message())
    }
}

impl fmt::Debug for RowError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "row {}: {self}", self.row)
    }
}

impl std::error::Error for RowError {}
