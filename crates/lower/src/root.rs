//! The search for the unknowns of a system of equations.

use gcl_graph::System;

use crate::error::{Problem, Result};
use crate::lowerer::Lowerer;
use crate::memory::Parts;

impl Lowerer<'_> {
    /// One value for each unknown.
    pub fn solve(&mut self, _system: &System) -> Result<Vec<Parts>> {
        Err(Problem::MissingValue)
    }
}
