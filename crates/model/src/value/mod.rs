//! Values as users see them: numbers with their units, in the shape of their types.

pub mod decode;
pub(crate) mod evaluation;
mod named;
pub mod scales;
mod unfinished;
pub(crate) mod verdict;

use std::fmt;
use std::sync::Arc;

use gcl_graph::display::{Notation, format_number, format_significant};
use gcl_table::read::Conversion;

use crate::Datetime;
pub use named::with_named_units;

/// The value of a const, param or node.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A float, with or without a dimension.
    Quantity(Quantity),
    /// A `Complex<D>`.
    Complex(Complex),
    /// An `Int`.
    Int(i64),
    /// A `Bool`.
    Bool(bool),
    /// A point in time.
    Datetime(Datetime),
    /// One label of a named index.
    Label {
        /// The name of the index.
        index: Arc<str>,
        /// The label.
        variant: Arc<str>,
        /// What the program writes between the two: `.` or `#`.
        separator: char,
    },
    /// A record, or one alternative of a union.
    Union {
        /// The name of the constructor.
        constructor: Arc<str>,
        /// The payload, in declared order.
        fields: Vec<(Arc<str>, Value)>,
    },
    /// One entry per key of an axis. Further axes nest.
    Indexed {
        /// The outermost axis.
        axis: Arc<Axis>,
        /// In the order of the axis.
        entries: Vec<Value>,
    },
}

/// A finite float in SI, and the unit to show it in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quantity {
    /// The value in SI base units.
    pub si: f64,
    /// How it is shown.
    pub unit: Unit,
}

/// Two finite floats in SI, and the unit to show both in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Complex {
    /// The real part in SI base units.
    pub re: f64,
    /// The imaginary part in SI base units.
    pub im: f64,
    /// How it is shown.
    pub unit: Unit,
}

/// The SI unit of a quantity and its display unit, if it has one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Unit {
    #[doc(hidden)]
    pub si: Arc<str>,
    #[doc(hidden)]
    pub display: Option<gcl_graph::display::DisplayUnit>,
    #[doc(hidden)]
    pub significant_digits: bool,
}

/// An axis of an indexed value.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Axis {
    /// The name of the index.
    pub name: Arc<str>,
    /// The keys as output shows them: `Day`, `0.5 min` or `#2`.
    pub keys: Vec<String>,
}

impl Value {
    /// The SI number of a quantity.
    pub fn si(&self) -> Option<f64> {
        if let Value::Quantity(quantity) = self { Some(quantity.si) } else { None }
    }

    /// The field of a record or the entry of an indexed value that has this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        match self {
            Value::Union { fields, .. } => {
                fields.iter().find(|field| *field.0 == *name).map(|field| &field.1)
            }
            Value::Indexed { axis, entries } => {
                entries.get(axis.keys.iter().position(|key| key == name)?)
            }
            Value::Quantity(_)
            | Value::Complex(_)
            | Value::Int(_)
            | Value::Bool(_)
            | Value::Datetime(_)
            | Value::Label { .. } => None,
        }
    }
}

impl Unit {
    /// The SI unit in base symbols; empty if there is no dimension.
    pub fn si_label(&self) -> &str {
        &self.si
    }

    /// The label of the display unit, or else of the SI unit.
    pub fn label(&self) -> &str {
        self.display.as_ref().map_or(&self.si, |unit| &unit.label)
    }

    /// One of the unit that [`Unit::label`] names, in SI. Of `degC` or `degF` it is the size of a
    /// degree, and of a level its reference, so only [`Unit::convert`] gives numbers in those.
    pub fn scale(&self) -> f64 {
        self.display.as_ref().map_or(1.0, |unit| unit.scale)
    }

    /// An SI number in the unit that [`Unit::label`] names: with its offset, or as a level. It is
    /// not for spreads, which have no offset. The level of zero or less is not finite.
    pub fn convert(&self, si: f64) -> f64 {
        self.display.as_ref().map_or(si, |unit| unit.to_number(si))
    }

    /// How numbers in the unit that [`Unit::label`] names become SI.
    pub fn conversion(&self) -> Conversion {
        Conversion::of_notation(self.notation(), self.scale())
    }

    /// The unit for a difference of its values: itself, or SI if it has an offset or is a level.
    #[doc(hidden)]
    pub fn of_differences(&self) -> Unit {
        let display = self.display.clone().filter(|unit| unit.notation.is_linear());
        Unit { display, ..self.clone() }
    }

    fn notation(&self) -> Notation {
        self.display.as_ref().map_or(Notation::Linear, |unit| unit.notation)
    }

    /// Whether its numbers are in decibels.
    #[doc(hidden)]
    pub fn is_level(&self) -> bool {
        self.notation() == Notation::Level
    }

    /// The digits that text output shows for `number`.
    #[doc(hidden)]
    pub fn digits(&self, number: f64) -> String {
        let number = self.notation().tidy(number);
        if self.significant_digits { format_significant(number) } else { format_number(number) }
    }

    /// This unit if it suits all of `values`, or else plain SI. An offset suits only those that
    /// have one of their own.
    #[doc(hidden)]
    pub fn shared_by<'v>(&self, values: impl Iterator<Item = &'v Value> + Clone) -> Unit {
        let differs = |value: &Value| matches!(value, Value::Quantity(other) if other.unit.notation().has_offset() != self.notation().has_offset());
        let display = self.display.clone().filter(|_| !values.clone().any(differs));
        Unit { display, ..self.clone() }.fit(values.filter_map(Value::si))
    }

    /// This unit, or plain SI if one of the numbers would overflow in it or has no level.
    #[doc(hidden)]
    pub fn fit(mut self, numbers: impl IntoIterator<Item = f64>) -> Unit {
        if numbers.into_iter().any(|si| !self.convert(si).is_finite()) {
            self.display = None;
        }
        self
    }
}

impl Quantity {
    #[doc(hidden)]
    pub fn new(si: f64, unit: Unit) -> Quantity {
        Quantity { si, unit }
    }

    /// `si` in `unit`, or in plain SI if it has no finite number there.
    pub(crate) fn fitted(si: f64, unit: Unit) -> Quantity {
        Quantity { si, unit: unit.fit([si]) }
    }
}

impl fmt::Display for Complex {
    /// Such as `2 - 5i [mm]`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [re, im] = [self.re, self.im].map(|part| self.unit.convert(part));
        let sign = if im < 0.0 { '-' } else { '+' };
        write!(f, "{} {sign} {}i", self.unit.digits(re), self.unit.digits(im.abs()))?;
        match self.unit.label() {
            "" => Ok(()),
            label => write!(f, " [{label}]"),
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.unit.digits(self.unit.convert(self.si)))?;
        match self.unit.label() {
            "" => Ok(()),
            label => write!(f, " {label}"),
        }
    }
}
