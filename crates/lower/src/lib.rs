//! Lowering of checked Graphcal models to MIR.

mod error;
mod layout;
mod request;

pub use error::{Error, Problem};
pub use layout::{Form, Layout, Layouts, Leaf, LeafKind, Member, Step};
pub use request::{Constants, Input, Lowered, Origin, Output, Request, Words};
