//! What the checker asks of data files. Their cells arrive as words, through [`DataFiles`].

use gcl_graph::display::DisplayUnit;
use gcl_graph::types::{Type, TypeId, Types};
use gcl_runtime::time::Scale;

use crate::Unreadable;

/// The data files that a program may name. The description of a failure is a whole message.
pub trait DataFiles {
    /// Announces a column before any is read, so that one pass over its file can serve them all.
    fn expect(&self, sheet: Sheet<'_>, column: &str);

    /// The number of rows below the header, which is at least 1.
    fn rows(&self, sheet: Sheet<'_>) -> Result<usize, Unreadable>;

    /// The values in one part of a sheet.
    fn read(&self, sheet: Sheet<'_>, request: &Request<'_>) -> Result<Block, Unreadable>;

    /// The warnings since the last call.
    fn take_notes(&self) -> Vec<String>;
}

/// A data file, or one sheet of a workbook.
#[derive(Clone, Copy)]
pub struct Sheet<'a> {
    /// The dotted path of the source file that names it; `None` for the entry file and for options.
    pub module: Option<&'a str>,
    /// The path as written, from the folder of that source file.
    pub file: &'a str,
    pub name: Option<&'a str>,
}

/// Some cells of a sheet, and how to read them.
pub struct Request<'a> {
    pub part: Part<'a>,
    pub element: &'a Element,
    /// The unit of numbers for which the file gives none.
    pub unit: Option<&'a str>,
    /// The labels of the axis that a column runs over, if it has any.
    pub row_labels: &'a [String],
    /// What a unit means in the model, if it has the dimension of the values.
    pub resolve: &'a dyn Fn(&str) -> Result<DisplayUnit, String>,
}

/// A column of a table, or one of the three parts of a two-way map.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part<'a> {
    Column(&'a str),
    Side,
    Top,
    Body,
}

/// What each cell holds.
#[derive(Clone)]
pub enum Element {
    Quantity,
    Int,
    Bool,
    Label(Vec<String>),
    Datetime(Scale),
}

/// Values that have been read.
pub struct Block {
    /// The length of each axis, none of them 0.
    pub shape: Vec<usize>,
    /// As in [`ExprKind::Data`](gcl_graph::ExprKind::Data).
    pub words: Vec<u64>,
}

impl Element {
    /// `None` if no cell can hold a `ty`.
    pub fn of(types: &Types, ty: TypeId) -> Option<Element> {
        Some(match types[ty] {
            Type::Scalar(_) => Element::Quantity,
            Type::Int => Element::Int,
            Type::Bool => Element::Bool,
            Type::Datetime(scale) => Element::Datetime(scale),
            Type::Key(index) => Element::Label(types[index].keys()),
            Type::Union(union) => {
                let labels = types[union].constructors.iter().map(|constructor| {
                    constructor.fields.is_empty().then(|| constructor.name.clone())
                });
                Element::Label(labels.collect::<Option<_>>()?)
            }
            Type::Indexed(..) | Type::Error => return None,
        })
    }
}
