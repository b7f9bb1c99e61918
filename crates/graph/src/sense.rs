//! What a number stands for beyond its dimension, as far as the units that it was written in tell.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{Bounds, DeclId, ExprId};

/// Which of its two meanings a value in kelvin has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temperature {
    /// A place on the scale, as `20.0 degC` is.
    Point,
    /// The distance between two, as `20.0 delta_degC` is.
    Difference,
}

/// The sense of a number, or of all the elements of an indexed value.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Sense {
    /// Nothing is known. Beside a value of known sense, it is taken to fit.
    #[default]
    Unknown,
    /// Nothing is known, and nothing may be assumed: it was made from absolute temperatures by a
    /// product, or its elements differ.
    Mixed,
    /// A sum of temperatures whose weights add up to this: 1 for a point, 0 for a difference. A rate
    /// such as `degC/W` has 0 too.
    Degrees(f64),
    /// Written in kelvin, and so large that it is more likely a point than a difference.
    Large,
    /// Something less a [`Sense::Large`], and so more likely a difference than a point.
    Remainder,
    /// Written or shown in decibels.
    Level,
    /// A product of values in decibels.
    Product,
    /// By constructor and position.
    Fields(Arc<BTreeMap<(u32, u32), Sense>>),
}

impl Sense {
    pub const POINT: Sense = Sense::Degrees(1.0);
    pub const DIFFERENCE: Sense = Sense::Degrees(0.0);

    pub fn temperature(&self) -> Option<Temperature> {
        match self {
            Sense::Degrees(1.0) => Some(Temperature::Point),
            Sense::Degrees(0.0) => Some(Temperature::Difference),
            _ => None,
        }
    }

    pub fn is_in_decibels(&self) -> bool {
        matches!(self, Sense::Level | Sense::Product)
    }

    pub fn field(&self, constructor: u32, field: u32) -> &Sense {
        let Sense::Fields(fields) = self else { return &Sense::Unknown };
        fields.get(&(constructor, field)).unwrap_or(&Sense::Unknown)
    }

    /// The sense of a value that is either this or `other`.
    pub fn join(&self, other: &Sense) -> Sense {
        use Sense::*;
        match (self, other) {
            (Fields(ours), Fields(theirs)) => {
                let mut fields = BTreeMap::clone(ours);
                for (&key, sense) in theirs.iter() {
                    let known = fields.entry(key).or_default();
                    *known = known.join(sense);
                }
                Fields(Arc::new(fields))
            }
            (Unknown, known) | (known, Unknown) => known.clone(),
            (Large | Remainder, known) | (known, Large | Remainder) => known.clone(),
            (Level, Product) | (Product, Level) => Product,
            _ if self == other => self.clone(),
            _ => Mixed,
        }
    }
}

/// The senses of a program. They are empty unless it uses degrees or decibels.
#[derive(Clone, Debug, Default)]
pub struct Senses {
    pub decls: FxHashMap<DeclId, Sense>,
    /// By the expression of a bound.
    pub bounds: FxHashMap<ExprId, Sense>,
}

impl Senses {
    pub fn of(&self, decl: DeclId) -> &Sense {
        self.decls.get(&decl).unwrap_or(&Sense::Unknown)
    }

    /// What `bounds` say of the value between them.
    pub fn within(&self, bounds: &Bounds) -> Sense {
        let senses = bounds.iter().filter_map(|bound| self.bounds.get(&bound.expr));
        senses.fold(Sense::Unknown, |all, sense| all.join(sense))
    }
}
