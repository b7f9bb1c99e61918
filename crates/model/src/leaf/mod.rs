//! The single numbers of params and outputs, and how names select them.

mod cells;
mod given;
mod list;
mod outputs;
mod path;
#[cfg(test)]
mod tests;
pub(crate) mod walk;

use std::sync::Arc;

use gcl_graph::DeclId;
use gcl_mir::interval::Interval;
use gcl_runtime::time::Instant;

pub use self::cells::set_cell;
pub use self::list::{LeafList, Lister};
pub use self::outputs::{Outputs, default_outputs};
pub use self::path::Path;
use crate::{Clock, Datetime, Error, Quantity, Temperature, Unit};

/// Years 1 to 9999, in seconds since 1970.
const CALENDAR: std::ops::RangeInclusive<i64> = -62_135_596_800..=253_402_300_799;

/// One number of a declaration: a plain value, an element, a field, or the constructor of a union.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leaf {
    /// Such as `isp`, `flow[Day]` or `tank.level`. A union's constructor has the name of the union.
    pub name: String,
    /// The name of the param, node or assertion that it belongs to.
    pub declaration: Arc<str>,
    /// Its type.
    pub kind: LeafKind,
    /// Its SI unit, and its display unit unless that changes with the params.
    pub unit: Unit,
    /// Its inclusive lower bound. Those of a datetime are enforced, but not listed.
    pub min: Option<Scalar>,
    /// Its inclusive upper bound.
    pub max: Option<Scalar>,
    /// Its value in the model as loaded. Only the leaves of `Model::params` and of
    /// `Function::inputs` have one.
    pub default: Option<Scalar>,
    /// Whether it is the Bool that says if an assertion passes.
    pub is_assertion: bool,
    #[doc(hidden)]
    pub place: Place,
}

/// The type of a [`Leaf`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum LeafKind {
    /// A float, with or without a dimension.
    Quantity,
    /// An `Int`.
    Int,
    /// A `Bool`.
    Bool,
    /// One of these labels or constructors.
    Label(Arc<[String]>),
    /// A point in time on this clock.
    Datetime(Clock),
}

/// The value of a [`Leaf`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scalar {
    /// A quantity in SI.
    Float(f64),
    /// An `Int`.
    Int(i64),
    /// A `Bool`.
    Bool(bool),
    /// A position in the list of [`LeafKind::Label`].
    Label(u32),
    /// The seconds since 1970 on the calendar of the leaf's scale, and the nanoseconds past them.
    Datetime(i64, u32),
}

/// Where a leaf lies among the words of its declaration.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    pub decl: DeclId,
    pub word: u32,
    /// The word of a datetime's nanoseconds.
    pub nanos: Option<u32>,
    /// The leaf exists only where each of these words has this tag.
    pub tags: Vec<(u32, u64)>,
    /// Its key on the innermost range index that holds it, or else on a long counted axis.
    pub along: Option<Box<AxisPoint>>,
    /// Whether its bounds are written in decibels.
    pub has_level_bounds: bool,
    temperature: Option<Temperature>,
}

/// The place of a leaf on a range index.
#[derive(Clone, Debug, PartialEq)]
pub struct AxisPoint {
    /// The name of the leaf without that key.
    pub series: String,
    pub axis: String,
    pub axis_unit: Unit,
    pub at: f64,
}

impl Leaf {
    fn assertion(decl: DeclId, name: &str) -> Leaf {
        Leaf {
            name: name.to_owned(),
            declaration: name.into(),
            kind: LeafKind::Bool,
            unit: Unit::default(),
            min: None,
            max: None,
            default: None,
            is_assertion: true,
            place: Place {
                decl,
                word: 0,
                nanos: None,
                tags: Vec::new(),
                along: None,
                has_level_bounds: false,
                temperature: None,
            },
        }
    }

    /// Whether it is a temperature or a difference of them, if the units of its default or its
    /// bounds tell. A value in `K` may be either.
    #[doc(hidden)]
    pub fn temperature(&self) -> Option<Temperature> {
        self.place.temperature
    }

    /// The value of the label or constructor with this name.
    pub fn label(&self, name: &str) -> Option<Scalar> {
        let LeafKind::Label(labels) = &self.kind else { return None };
        Some(Scalar::Label(labels.iter().position(|label| label == name)? as u32))
    }

    /// Its value among the `words` of its declaration; `None` if its union has another constructor.
    #[inline]
    #[doc(hidden)]
    pub fn read(&self, words: &[u64]) -> Option<Scalar> {
        let Place { word, nanos, .. } = &self.place;
        if !self.exists_in(words) {
            return None;
        }
        let word = words[*word as usize];
        Some(match self.kind {
            LeafKind::Datetime(_) => {
                Scalar::Datetime(word as i64, words[(*nanos)? as usize] as u32)
            }
            ref kind => kind.scalar(word),
        })
    }

    /// Whether each union around it has its constructor in the `words` of its declaration.
    #[inline]
    fn exists_in(&self, words: &[u64]) -> bool {
        self.place.tags.iter().all(|&(word, tag)| words[word as usize] == tag)
    }

    /// Stores `value` among the `words` of its declaration.
    pub(crate) fn write(&self, words: &mut [u64], value: Scalar) {
        let (word, nanos) = value.words();
        words[self.place.word as usize] = word;
        self.place.nanos.into_iter().for_each(|at| words[at as usize] = nanos);
    }

    /// The bounds of a quantity, with `-open` and `open` for those that it lacks.
    pub(crate) fn float_bounds(&self, open: f64) -> (f64, f64) {
        let [min, max] = [self.min, self.max].map(|bound| bound.and_then(Scalar::si));
        (min.unwrap_or(-open), max.unwrap_or(open))
    }

    /// The least and the greatest Int within its bounds, if there is any.
    pub(crate) fn int_bounds(&self) -> Option<(i64, i64)> {
        let end = |bound: Option<Scalar>, open| bound.map_or(open, |end| end.words().0 as i64);
        Some((end(self.min, i64::MIN), end(self.max, i64::MAX))).filter(|(min, max)| min <= max)
    }

    /// The least and the greatest value of a word in `interval`.
    #[doc(hidden)]
    pub fn ends(&self, interval: Interval, nanos: Option<Interval>) -> [Scalar; 2] {
        let (floats, ints) = (interval.as_floats(), interval.as_ints());
        let ints = [ints.low, ints.high];
        match &self.kind {
            LeafKind::Quantity => [floats.low, floats.high].map(Scalar::Float),
            LeafKind::Int => ints.map(Scalar::Int),
            LeafKind::Bool => ints.map(|word| Scalar::Bool(word > 0)),
            LeafKind::Label(labels) => {
                ints.map(|word| Scalar::Label(word.clamp(0, labels.len() as i64 - 1) as u32))
            }
            LeafKind::Datetime(_) => {
                let nanos = nanos
                    .map_or([0, i64::MAX], |range| [range.as_ints().low, range.as_ints().high]);
                let last = if ints[1] % 86_400 == 86_399 { 1_999_999_999 } else { 999_999_999 };
                [0, 1].map(|end| {
                    Scalar::Datetime(
                        ints[end],
                        nanos[end].clamp(0, [999_999_999, last][end]) as u32,
                    )
                })
            }
        }
    }

    /// A value as `eval` prints it.
    #[doc(hidden)]
    pub fn text(&self, value: Scalar) -> String {
        match (value, &self.kind) {
            (Scalar::Float(si), _) => Quantity::fitted(si, self.unit.clone()).to_string(),
            (Scalar::Int(number), _) => number.to_string(),
            (Scalar::Bool(truth), _) => truth.to_string(),
            (Scalar::Label(at), LeafKind::Label(labels)) => labels[at as usize].clone(),
            (Scalar::Datetime(seconds, nanos), LeafKind::Datetime(clock))
                if CALENDAR.contains(&seconds) =>
            {
                let instant = Instant { seconds, nanos: nanos.into() };
                Datetime { instant, clock: clock.clone() }.to_string()
            }
            (Scalar::Label(_) | Scalar::Datetime(..), _) => "any date".to_owned(),
        }
    }

    /// Every value that the type and the bounds of `leaf` allow.
    #[doc(hidden)]
    pub fn interval(&self) -> Result<Interval, Error> {
        Ok(match &self.kind {
            LeafKind::Quantity => {
                let (low, high) = self.float_bounds(f64::MAX);
                Interval::floats(low, high)
            }
            LeafKind::Int => {
                let empty =
                    || Error::Option(format!("no Int lies in the bounds of `{}`", self.name));
                let (low, high) = self.int_bounds().ok_or_else(empty)?;
                Interval::ints(low, high)
            }
            LeafKind::Bool => Interval::ints(0, 1),
            LeafKind::Label(labels) => Interval::ints(0, labels.len() as i64 - 1),
            LeafKind::Datetime(_) => unreachable!("a datetime is always held"),
        })
    }
}

impl LeafKind {
    #[inline]
    #[doc(hidden)]
    pub fn takes(&self, value: Scalar) -> bool {
        match value {
            Scalar::Float(_) => matches!(self, LeafKind::Quantity),
            Scalar::Int(_) => matches!(self, LeafKind::Int),
            Scalar::Bool(_) => matches!(self, LeafKind::Bool),
            Scalar::Label(_) => matches!(self, LeafKind::Label(_)),
            Scalar::Datetime(..) => matches!(self, LeafKind::Datetime(_)),
        }
    }

    /// The value of a word. That of a datetime has no nanoseconds.
    #[inline]
    #[doc(hidden)]
    pub fn scalar(&self, word: u64) -> Scalar {
        match self {
            LeafKind::Quantity => Scalar::Float(f64::from_bits(word)),
            LeafKind::Int => Scalar::Int(word as i64),
            LeafKind::Bool => Scalar::Bool(word != 0),
            LeafKind::Label(_) => Scalar::Label(word as u32),
            LeafKind::Datetime(_) => Scalar::Datetime(word as i64, 0),
        }
    }

    #[doc(hidden)]
    pub fn noun(&self) -> &'static str {
        match self {
            LeafKind::Quantity => "a float",
            LeafKind::Int => "an Int",
            LeafKind::Bool => "a Bool",
            LeafKind::Label(_) => "a label",
            LeafKind::Datetime(_) => "a datetime",
        }
    }
}

impl Scalar {
    /// The SI number of a quantity.
    pub fn si(self) -> Option<f64> {
        if let Scalar::Float(si) = self { Some(si) } else { None }
    }

    /// Its word, and that of a datetime's nanoseconds.
    #[inline]
    #[doc(hidden)]
    pub fn words(self) -> (u64, u64) {
        match self {
            Scalar::Float(si) => (si.to_bits(), 0),
            Scalar::Int(number) => (number as u64, 0),
            Scalar::Bool(truth) => (truth.into(), 0),
            Scalar::Label(position) => (position.into(), 0),
            Scalar::Datetime(seconds, nanos) => (seconds as u64, nanos.into()),
        }
    }
}
