//! One evaluation for each row: of a table of cases, or of a grid.
//!
//! Rows go through in chunks, on all cores, and come out in order. Neither the engine, the number
//! of threads nor the size of a chunk can show in the result.

mod axis;
mod carried;
mod evaluate;
mod grid;
mod inputs;
mod spacing;
mod sweep;
mod table;

use std::path::Path;

use crate::export::{Encoder, Field, Format, TableWriter};
use crate::{Engine, Error, Outputs};
pub use axis::Over;
use gcl_table::write::Container;
pub use grid::Grid;
pub use sweep::Sweep;

/// How the rows of a table or a sweep are evaluated and written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowOptions {
    /// What gets a column after the inputs. Every assertion does.
    pub outputs: Outputs,
    /// What evaluates the rows.
    pub engine: Engine,
    /// All cores if `None`.
    pub threads: Option<usize>,
    /// The format to write. By default the extension of the path names it.
    pub format: Option<Format>,
    /// The sheet to read, if the cases are a workbook. By default, the only one that has them.
    pub sheet: Option<String>,
}

/// Some rows of results, in order.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Chunk<'a> {
    /// The inputs, the outputs, the assertions and the error.
    pub fields: &'a [Field],
    /// One for each field.
    pub columns: &'a [crate::export::Column],
    /// How many of them are inputs.
    pub inputs: usize,
    /// How many of them are assertions.
    pub assertions: usize,
}

/// What is shown every row, if anything is.
pub type Watcher<'a> = Option<&'a mut (dyn FnMut(Chunk<'_>) + Send)>;

/// How the rows fared.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RowSummary {
    /// The number of rows.
    pub rows: u64,
    /// The rows with an error.
    pub failed: u64,
    /// The rows in which an assertion does not pass.
    pub violated: u64,
    /// The first error, with its row.
    pub first_error: Option<String>,
    /// What was passed over in the table of cases, such as empty rows inside it.
    pub warnings: Vec<String>,
}

impl RowSummary {
    /// Whether every row has all its values and passes every assertion.
    pub fn is_success(&self) -> bool {
        self.failed == 0 && self.violated == 0
    }

    fn append(&mut self, later: RowSummary) {
        for warning in later.warnings {
            self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
        }
        self.rows += later.rows;
        self.failed += later.failed;
        self.violated += later.violated;
        self.first_error = self.first_error.take().or(later.first_error);
    }
}

impl RowOptions {
    fn create(&self, path: &Path, fields: Vec<Field>) -> Result<(Encoder, TableWriter), Error> {
        TableWriter::create_in(path, Container::of(path, self.format)?, fields)
    }
}

/// The numbers of rows in successive chunks. They start small, so that a short table of costly rows
/// is still shared among the threads, and grow until a chunk takes about a megabyte.
fn chunk_sizes(columns: usize) -> impl FnMut() -> usize {
    let (most, mut rows) = (((1 << 15) / columns).max(2), 64);
    move || {
        rows = (rows + rows / 4).min(most);
        rows
    }
}
