//! Display units: how a declaration's value is shown. They never change the value itself.

pub mod rules;

use std::sync::Arc;

pub use gcl_runtime::notation::Notation;

pub use self::rules::{Computed, Rules};
use crate::ExprId;

/// A unit to show a scalar in.
#[derive(Clone, Debug, PartialEq)]
pub struct DisplayUnit {
    /// Such as `km/hour` or `kg / (m * s^2)`; empty if all factors cancel.
    pub label: Arc<str>,
    /// One step of the unit in SI, or the reference of a level.
    pub scale: f64,
    pub notation: Notation,
}

impl DisplayUnit {
    /// A unit whose numbers are the SI values divided by `scale`.
    pub fn linear(label: Arc<str>, scale: f64) -> DisplayUnit {
        DisplayUnit { label, scale, notation: Notation::Linear }
    }

    /// `number` of this unit in SI.
    pub fn to_si(&self, number: f64) -> f64 {
        self.notation.to_si(number, self.scale)
    }

    /// The number that shows `si`. It is not finite if there is none.
    pub fn to_number(&self, si: f64) -> f64 {
        self.notation.to_number(si, self.scale)
    }

    /// `number` followed by the label, if there is one.
    pub fn attach(&self, number: String) -> String {
        if self.label.is_empty() { number } else { format!("{number} {}", self.label) }
    }
}

/// A unit whose scale is known only once the program has run.
#[derive(Clone, Debug, PartialEq)]
pub struct DynamicUnit {
    pub label: Arc<str>,
    /// A scalar without free locals. The declaration that is shown in this unit evaluates it too,
    /// so it is finite and nonzero whenever that declaration has a value.
    pub scale: ExprId,
}

/// The display units of a value, shaped like the value.
///
/// Walk it beside the value with [`entry`](Self::entry) and [`field`](Self::field), and ask for
/// the [`unit`](Self::unit) at a scalar.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Display {
    /// SI throughout.
    #[default]
    Si,
    /// The unit of a scalar, or of every element of an indexed value.
    Unit(DisplayUnit),
    /// The same for a unit whose scale reads a value.
    Dynamic(DynamicUnit),
    /// The IANA time zone of a datetime, or of every element of an indexed value.
    Zone(Arc<str>),
    /// One per field of the constructor, in declared order.
    Fields(Arc<[Display]>),
    /// One per position of the outermost axis.
    Entries(Arc<[Display]>),
    /// That of each position of the outermost axis.
    Every(Arc<Display>),
}

impl Display {
    /// The display of an indexed value whose entries all have `entry`.
    pub fn every(entry: Display) -> Display {
        match entry {
            Display::Fields(_) | Display::Entries(_) | Display::Every(_) => {
                Display::Every(Arc::new(entry))
            }
            Display::Si | Display::Unit(_) | Display::Dynamic(_) | Display::Zone(_) => entry,
        }
    }

    /// The display of a field or of an entry, whichever the value has.
    pub fn part(&self, position: usize) -> &Display {
        if let Display::Fields(_) = self { self.field(position) } else { self.entry(position) }
    }

    /// The display of the element at `position` of the outermost axis.
    pub fn entry(&self, position: usize) -> &Display {
        match self {
            Display::Entries(entries) => entries.get(position).unwrap_or(&Display::Si),
            Display::Unit(_) | Display::Dynamic(_) | Display::Zone(_) => self,
            Display::Every(entry) => entry,
            Display::Si | Display::Fields(_) => &Display::Si,
        }
    }

    /// The display of the field at `position` in declared order.
    pub fn field(&self, position: usize) -> &Display {
        match self {
            Display::Fields(fields) => fields.get(position).unwrap_or(&Display::Si),
            // Both parts of a complex value have its unit.
            Display::Unit(_) | Display::Dynamic(_) => self,
            _ => &Display::Si,
        }
    }

    /// The unit of a scalar; `None` means SI, unless the unit is dynamic.
    pub fn unit(&self) -> Option<&DisplayUnit> {
        match self {
            Display::Unit(unit) => Some(unit),
            _ => None,
        }
    }

    /// The time zone of a datetime; `None` means its own scale.
    pub fn zone(&self) -> Option<&Arc<str>> {
        match self {
            Display::Zone(zone) => Some(zone),
            _ => None,
        }
    }

    /// Whether any part is in degrees with an offset.
    pub fn has_offset(&self) -> bool {
        match self {
            Display::Unit(unit) => unit.notation.has_offset(),
            Display::Every(entry) => entry.has_offset(),
            Display::Fields(parts) | Display::Entries(parts) => parts.iter().any(Self::has_offset),
            Display::Si | Display::Dynamic(_) | Display::Zone(_) => false,
        }
    }

    /// Calls `visit` on the scale of each dynamic unit.
    pub fn for_each_scale(&self, visit: &mut impl FnMut(ExprId)) {
        match self {
            Display::Dynamic(unit) => visit(unit.scale),
            Display::Every(entry) => entry.for_each_scale(visit),
            Display::Fields(parts) | Display::Entries(parts) => {
                parts.iter().for_each(|part| part.for_each_scale(visit));
            }
            Display::Si | Display::Unit(_) | Display::Zone(_) => {}
        }
    }
}

/// A number without the zeros that end its decimals.
fn trim(text: &str) -> &str {
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
}

/// A number as text output shows it: six decimals without trailing zeros, or scientific notation
/// where those would cut it to fewer than four significant digits.
pub fn format_number(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let (fixed, scientific) = (trim(&format!("{value:.6}")).to_owned(), format!("{value:.6e}"));
    if value.abs() >= 1e-3 || fixed.parse::<f64>() == scientific.parse() {
        return fixed;
    }
    match scientific.split_once('e') {
        Some((mantissa, exponent)) => format!("{}e{exponent}", trim(mantissa)),
        None => scientific,
    }
}

/// A number with seven significant digits without trailing zeros, in
/// scientific notation below 1e-4 and from 1e15. Digits before the point are never dropped.
pub fn format_significant(value: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    let scientific = format!("{value:.6e}");
    let parts = scientific.split_once('e');
    match parts.and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((_, exponent @ -4..15)) => {
            trim(&format!("{value:.*}", (6 - exponent).max(0) as usize)).to_owned()
        }
        Some((digits, exponent)) => format!("{}e{exponent}", trim(digits)),
        None => scientific,
    }
}
