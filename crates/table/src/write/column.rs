//! The columns of a table: what they are called, and the cells of one batch of rows.

use std::sync::Arc;

use crate::Clock;

/// The name, unit and type of a column.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Such as `isp` or `flow[Day]`.
    pub name: String,
    /// The unit that its numbers are in; empty if they have none.
    pub unit: String,
    /// The type of its cells.
    pub kind: Kind,
}

/// The type of a column. Each takes the [`Cells`] of the same name.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    /// Written with the fewest digits that read back as the same bits.
    Float,
    /// Exact over all 64 bits.
    Int,
    /// `true` or `false`.
    Bool,
    /// One of these names.
    Label(Arc<[String]>),
    /// On this clock's time scale. Text keeps nanoseconds. Parquet keeps microseconds, since its
    /// nanoseconds span only the years 1678 to 2261.
    Datetime(Clock),
    /// Any text.
    Text,
    /// Text, numbers and truth values side by side. Parquet holds them all as text.
    Mixed,
}

/// One column of a batch of rows.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    /// One for each row. That of a row without a value is never read.
    pub cells: Cells,
    /// Which rows have a value, unless all do.
    pub present: Option<Vec<bool>>,
}

/// The values of a column.
#[derive(Clone, Debug, PartialEq)]
pub enum Cells {
    /// Floats in the field's unit.
    Float(Vec<f64>),
    /// Integers.
    Int(Vec<i64>),
    /// Truth values.
    Bool(Vec<bool>),
    /// Positions among the field's labels.
    Label(Vec<u32>),
    /// As [`Datetime::since_1970`](gcl_runtime::time::Datetime::since_1970) gives them.
    Datetime(Vec<(i64, u32)>),
    /// Texts.
    Text(Vec<String>),
    /// Cells that each have their own type.
    Mixed(Vec<Mixed>),
}

/// A cell of a column that has no single type.
#[derive(Clone, Debug, PartialEq)]
pub enum Mixed {
    /// Text, which JSON puts in quotes.
    Text(String),
    /// A number or truth value as JSON spells it.
    Literal(String),
}

impl Field {
    /// A column without a unit.
    pub fn plain(name: impl Into<String>, kind: Kind) -> Field {
        Field { name: name.into(), unit: String::new(), kind }
    }

    /// Its name in every format: `isp [s]`.
    pub fn header(&self) -> String {
        match &*self.unit {
            "" => self.name.clone(),
            unit => format!("{} [{unit}]", self.name),
        }
    }
}

impl From<Cells> for Column {
    fn from(cells: Cells) -> Column {
        Column { cells, present: None }
    }
}

impl Column {
    pub(super) fn len(&self) -> usize {
        match &self.cells {
            Cells::Float(cells) => cells.len(),
            Cells::Int(cells) => cells.len(),
            Cells::Bool(cells) => cells.len(),
            Cells::Label(cells) => cells.len(),
            Cells::Datetime(cells) => cells.len(),
            Cells::Text(cells) => cells.len(),
            Cells::Mixed(cells) => cells.len(),
        }
    }

    #[inline]
    pub(super) fn has(&self, row: usize) -> bool {
        self.present.as_ref().is_none_or(|present| present[row])
    }

    /// Whether these are `rows` cells of `kind`.
    pub(super) fn fits(&self, kind: &Kind, rows: usize) -> bool {
        self.len() == rows
            && self.present.as_ref().is_none_or(|present| present.len() == rows)
            && matches!(
                (&self.cells, kind),
                (Cells::Float(_), Kind::Float)
                    | (Cells::Int(_), Kind::Int)
                    | (Cells::Bool(_), Kind::Bool)
                    | (Cells::Label(_), Kind::Label(_))
                    | (Cells::Datetime(_), Kind::Datetime(_))
                    | (Cells::Text(_), Kind::Text)
                    | (Cells::Mixed(_), Kind::Mixed)
            )
    }
}
