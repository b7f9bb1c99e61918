//! The laws by which params vary.

use gcl_syntax::Span;

use crate::DeclId;
use crate::types::{IndexId, TypeId};

/// A law for some or all of the numbers in one param.
#[derive(Clone, Debug)]
pub struct Variation {
    pub param: DeclId,
    /// The way from the param's value to the numbers. It ends at a value without axes.
    pub path: Vec<Step>,
    /// The type there: a scalar, Int, Bool, key, or union without fields.
    pub element: TypeId,
    /// Its position in the table of laws.
    pub family: usize,
    /// Each argument under its name. `dof` may be among those of any family.
    pub arguments: Vec<(&'static str, Argument)>,
    /// Whether it is the law of the level of what it draws. Its arguments are still in SI.
    pub in_decibels: bool,
    /// Its position among the laws from outside the files; `None` for an attribute.
    pub option: Option<usize>,
    /// The law as written.
    pub span: Span,
}

/// One level of a [`Variation::path`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// One position on an axis.
    Key(u32),
    /// Every position on an axis.
    Every(IndexId),
    Field {
        constructor: u32,
        field: u32,
    },
}

/// The value of one argument of a law.
#[derive(Clone, Debug)]
pub enum Argument {
    /// A list has one axis of its own. Any other has either no axes, or those of the
    /// [`Step::Every`] steps and so a value for each number that is drawn.
    Value(DeclId),
    /// A `mean` that was left out: the nominal value of each number that is drawn.
    Nominal,
    Text(String),
}
