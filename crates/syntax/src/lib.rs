//! The parser and syntax tree of Graphcal, and the diagnostics that every phase reports.
//!
//! This crate knows nothing of types or files. Bad input gives a [`Diagnostic`], never a panic.
//!
//! ```
//! use gcl_syntax::{Sources, parse_file};
//!
//! let mut sources = Sources::new();
//! let id = sources.add("tank.gcl", "param mass: Mass = 3 kg;\nnode n: Int = 2;");
//! let (file, errors) = parse_file(id, sources.text(id));
//! assert_eq!(file.decls.len(), 1);
//! assert!(errors[0].render(&sources, false).contains("graphcal::P003"));
//! ```

pub mod ast;
mod build;
mod code;
pub mod concrete;
mod diagnostic;
mod explain;
mod parse;
pub mod scan;
mod span;
mod suggest;
#[cfg(test)]
mod tests;

pub use code::Code;
pub use diagnostic::{Diagnostic, Severity, visible};
pub use parse::{mend_file, parse_expr, parse_file, parse_law, parse_unit};
pub use span::{FileId, Sources, Span};
pub use suggest::{did_you_mean, nearest};

/// The deepest nesting of brackets, prefix operators, powers and postfixes that is accepted.
pub const MAX_DEPTH: usize = 256;
/// The most bytes in one source text.
pub const MAX_SOURCE_BYTES: usize = 16 << 20;
/// Errors past this many are dropped.
pub const MAX_ERRORS: usize = 100;
