//! The text and JSON layouts of an evaluation. Scripts depend on both, byte for byte.

mod grid;
mod json;
pub mod source;
mod text;

pub use json::pretty;
pub use text::Stream;
pub use text::qualified_key;
