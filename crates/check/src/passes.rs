//! Passes over the typed graph. Each is a function of the graph and of the side tables that it names.

pub mod bounds;
pub mod constants;
pub mod displays;
pub mod linear;
pub mod order;
pub mod senses;
