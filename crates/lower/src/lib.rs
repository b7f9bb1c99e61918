//! Lowering of checked Graphcal models to MIR.
//!
//! [`lower`] erases units and structure: every value becomes the scalars and flat arrays of its
//! [`Layout`]. The code it emits keeps these rules:
//!
//! - Instructions stand in the language's order of evaluation, so the first to fail is the error.
//! - An operation has no site only if it cannot fail where it stands.
//! - Code grows with the source and its inline calls, never with the size of an index.
//! - Recursion follows the nesting of the source, never a chain of operators or of declarations.

mod assert;
mod bounds;
mod call;
mod complex;
mod conditions;
mod control;
mod cycle;
mod datetime;
mod decl;
mod dialect;
mod error;
mod expr;
mod group;
mod indexed;
mod input;
mod integrate;
mod interp;
mod iterate;
mod key;
mod layout;
mod lowerer;
mod lu;
mod matrix;
mod mean;
mod memory;
mod notes;
mod plan;
mod recurrence;
mod request;
mod root;
mod scalar;
mod stdev;
#[cfg(test)]
mod tests;
mod union;

pub use conditions::Condition;
pub use decl::lower;
pub use error::{Error, Problem};
pub use layout::{Form, Layout, Layouts, Leaf, LeafKind, Member, Step};
pub use notes::{Enclosure, Notes, Operand, Scene};
pub use request::{Conditions, Constants, Input, Lowered, Origin, Output, Request, Words};
