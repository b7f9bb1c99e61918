//! Name, type and dimension checker for Graphcal.

pub mod dim;
pub mod display;
pub mod graph;
mod options;
pub mod types;

pub use graph::Graph;
pub use options::{Expected, Extra, Options, Override};
