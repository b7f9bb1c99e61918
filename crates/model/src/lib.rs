//! A checked model, and what every command needs of it: its files, the leaves of its values, the
//! binding of inputs, its laws, the engines, and results with their units back on.
//!
//! It knows no command. `gcl-api` builds those on it, and re-exports the types that users see.

pub mod binding;
pub mod calculation;
pub mod constants;
pub mod data;
mod dependencies;
pub mod engine;
pub mod evaluate;
pub mod evidence;
pub mod laws;
pub mod leaf;
mod model;
mod params;
mod plot;
pub mod project;
pub mod render;
pub mod stack;
pub mod surface;
#[cfg(feature = "testing")]
pub mod testing;
mod tidy;
pub mod value;

pub use dependencies::{Dependency, Role};
pub use engine::Engine;
pub use evaluate::Stage;
pub use evidence::{Enclosure, Evidence, Location, Operand, RootCause};
pub use gcl_error::{Diagnostic, Error};
pub use gcl_graph::sense::Temperature;
pub use gcl_runtime::time::{Clock, Datetime};
pub use laws::Vary;
pub use leaf::{Leaf, LeafKind, Outputs, Scalar};
pub use model::{LoadOptions, Model, Override};
pub use plot::{Chart, Plots};
pub use value::evaluation::{
    Assertion, Blockage, Entry, EntryKind, Evaluation, Failure, Status, View,
};
pub use value::{Axis, Complex, Quantity, Unit, Value};

use gcl_graph::dialect::Dialect;
use gcl_table::encoding;
use value::{decode, scales, verdict};
