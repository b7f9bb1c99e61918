//! What a caller adds to a program from outside its files.

/// Additions to the entry file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Replacements for the defaults of params. The last one of a name wins.
    pub overrides: Vec<Override>,
    /// Further expressions to check in the entry file's scope.
    pub extras: Vec<Extra>,
}

/// A value for a param, as `--set` gives it.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    /// The source text of an expression.
    pub text: String,
}

/// An expression that becomes an unlisted node, found in [`Graph::extras`](crate::Graph::extras).
#[derive(Clone, Debug)]
pub struct Extra {
    /// The node's name, and that of its source in diagnostics. Nothing can refer to it.
    pub name: String,
    /// The source text of an expression.
    pub text: String,
    pub expected: Expected,
}

/// The type that an [`Extra`] must have.
#[derive(Clone, Debug)]
pub enum Expected {
    /// Any type; the caller reads it from the node.
    Any,
    Dimensionless,
    /// The type of the named declaration, without its axes.
    ElementOf(String),
}
