//! Facts about a program that the passes and the native engines share. Nothing here changes one.

mod arrays;
mod continuity;
pub mod cost;
mod loops;
mod ranges;
mod subscripts;

pub use arrays::{Extent, Extents};
pub use continuity::{Continuity, continuity};
pub use loops::{fixed_end, has_open_loop};
pub use ranges::Ranges;
pub use subscripts::{Linear, Stride, Subscripts};
