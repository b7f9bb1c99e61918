//! The text and JSON layouts of an evaluation. Scripts depend on both, byte for byte.

mod grid;
mod json;
mod text;

pub(crate) use json::pretty;
pub use text::Stream;
pub(crate) use text::qualified_key;
