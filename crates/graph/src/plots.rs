//! Plots, figures and layers.

use crate::DeclId;

/// A plot, a figure or a layer.
#[derive(Clone, Debug)]
pub struct Plot {
    pub form: Form,
    /// Those that the form knows, such as `title`.
    pub properties: Vec<Property>,
    /// Whether output shows it on its own, and not only inside figures and layers.
    pub standalone: bool,
}

/// What a [`Plot`] is made of.
#[derive(Clone, Debug)]
pub enum Form {
    Single(Single),
    /// Single plots side by side.
    Figure(Vec<DeclId>),
    /// Single plots on top of one another.
    Layer(Vec<DeclId>),
}

/// The mark and the data of a `plot`.
#[derive(Clone, Debug)]
pub struct Single {
    pub mark: String,
    pub mark_properties: Vec<Property>,
    pub channels: Vec<Channel>,
}

/// A named string, float or Bool.
#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub source: Content,
}

/// One entry of `encode`.
#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// A value has any number of axes, and one display unit for all of its elements.
    pub source: Content,
    /// Whether its leftmost operand is a reference, so that its dimension titles its axis.
    pub is_reference: bool,
}

/// What a property or a channel holds.
#[derive(Clone, Debug)]
pub enum Content {
    Text(String),
    Value(DeclId),
}
