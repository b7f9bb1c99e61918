//! From a cell to the value of a param.

use gcl_runtime::time::{Instant, Scale};
use rustc_hash::FxHashMap;

use super::names::loose;
use super::number::Marks;
use super::units::{Conversion, Resolve};
use super::{Cell, listing, quoted, trim};

/// The most units that a column remembers. A unit that is new takes a check of the model.
const MAX_UNITS: usize = 4096;
/// The longest unit, in bytes.
const MAX_UNIT_BYTES: usize = 200;

/// What the cells of a column must be.
#[derive(Clone, Debug)]
pub enum Wanted {
    Quantity,
    Int,
    Bool,
    Label(Vec<String>),
    Datetime(Scale),
}

/// The value in a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Parsed {
    /// Finite, in SI.
    Float(f64),
    Int(i64),
    Bool(bool),
    Label(u32),
    Datetime(Instant),
}

/// The bounds of a quantity, in SI.
#[derive(Clone, Copy)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
    /// Whether they are those of a small temperature, which may be a difference.
    pub may_be_difference: bool,
}

impl Limits {
    pub const NONE: Limits = Limits { min: f64::MIN, max: f64::MAX, may_be_difference: false };

    /// `number` in SI. One that is on a bound as written is inside it, however the two were rounded.
    #[inline]
    pub fn convert(&self, number: f64, conversion: Conversion) -> f64 {
        let si = conversion.apply(number);
        if si < self.min || si > self.max { self.outside(number, conversion) } else { si }
    }

    #[cold]
    fn outside(&self, number: f64, conversion: Conversion) -> f64 {
        let si = conversion.apply(number);
        let bound = if si < self.min { self.min } else { self.max };
        let size = bound.abs().max(conversion.apply(0.0) * f64::from(conversion.has_offset()));
        // A number with all its digits is a float in its own right, not a rounded decimal.
        let is_short = || format!("{number:.14e}").parse() == Ok(number);
        if si.is_finite() && (si - bound).abs() <= 4.0 * f64::EPSILON * size && is_short() {
            return bound;
        }
        let step = if conversion == Conversion::Fahrenheit { number * 5.0 / 9.0 } else { number };
        let is_step = self.may_be_difference
            && conversion.has_offset()
            && (self.min..=self.max).contains(&step);
        if is_step { step } else { si }
    }
}

/// Reads the cells of one column, and remembers the units that it has met.
#[derive(Clone)]
pub struct CellReader {
    wanted: Wanted,
    marks: Marks,
    header_unit: String,
    limits: Limits,
    /// For numbers without a unit of their own, once it is known.
    usual: Option<Conversion>,
    units: FxHashMap<String, Result<Conversion, String>>,
    labels: FxHashMap<String, u32>,
    /// `None` for a spelling that several labels share.
    loose_labels: FxHashMap<String, Option<u32>>,
}

impl CellReader {
    pub(super) fn new(wanted: Wanted, header_unit: &str, marks: Marks) -> CellReader {
        let (mut labels, mut loose_labels) = (FxHashMap::default(), FxHashMap::default());
        if let Wanted::Label(names) = &wanted {
            for (name, position) in names.iter().zip(0..) {
                labels.insert(name.clone(), position);
                // A key of a sized axis is also written as its position.
                labels.extend(name.strip_prefix('#').map(|number| (number.to_owned(), position)));
                let entry = loose_labels.entry(loose_label(name));
                entry.and_modify(|shared| *shared = None).or_insert(Some(position));
            }
        }
        let (header_unit, units) = (header_unit.to_owned(), FxHashMap::default());
        CellReader {
            wanted,
            marks,
            header_unit,
            limits: Limits::NONE,
            usual: None,
            units,
            labels,
            loose_labels,
        }
    }

    /// The same reader, for a header with this unit.
    pub fn in_unit(self, unit: &str) -> CellReader {
        CellReader::new(self.wanted, unit, self.marks).within(self.limits)
    }

    /// The same reader, for a quantity with these bounds.
    pub fn within(self, limits: Limits) -> CellReader {
        CellReader { limits, ..self }
    }

    /// Whether a unit so far has had an offset.
    pub fn has_met_degrees(&self) -> bool {
        self.units.values().flatten().any(|conversion| conversion.has_offset())
    }

    /// Checks the unit in the header, if there is one.
    pub fn check_header(&mut self, resolve: Resolve<'_>) -> Result<(), String> {
        match (&self.wanted, &*self.header_unit) {
            (_, "") | (Wanted::Int | Wanted::Bool | Wanted::Label(_), "-" | "1") => Ok(()),
            (Wanted::Quantity, _) => self.conversion("", resolve).map(drop),
            (Wanted::Datetime(scale), unit) if unit.eq_ignore_ascii_case(scale.name()) => Ok(()),
            (_, unit) => Err(format!("only a quantity takes a unit such as {}", quoted(unit))),
        }
    }

    /// Whether a cell is a number that needs a unit, and neither it nor the header has one.
    pub fn lacks_unit(&mut self, cell: Cell<'_>, resolve: Resolve<'_>) -> bool {
        matches!(self.wanted, Wanted::Quantity)
            && self.header_unit.is_empty()
            && super::number::is_number(&cell.to_string())
            && self.conversion("", resolve).is_err()
    }

    /// The value of a cell, or why it has none.
    #[inline]
    pub fn read(&mut self, cell: Cell<'_>, resolve: Resolve<'_>) -> Result<Parsed, String> {
        if let Some(conversion) = self.usual {
            let number = match cell {
                Cell::Text(text) => self.marks.quick(text),
                Cell::Float(float) => Some(float),
                Cell::Int(int) => Some(int as f64),
                Cell::Empty | Cell::Bool(_) => None,
            };
            if let Some(si) = number.map(|number| self.limits.convert(number, conversion))
                && si.is_finite()
                && (si >= 0.0 || !conversion.has_offset())
            {
                return Ok(Parsed::Float(si));
            }
        }
        match cell {
            Cell::Text(text) => self.text(trim(text), self.marks, resolve),
            _ => self.text(&cell.to_string(), Marks::PLAIN, resolve),
        }
    }

    fn text(&mut self, text: &str, marks: Marks, resolve: Resolve<'_>) -> Result<Parsed, String> {
        let not = |what: &str| format!("{} is not {what}", quoted(text));
        match &self.wanted {
            _ if text.is_empty() => Err("the cell is empty".to_owned()),
            Wanted::Quantity => {
                let (number, unit) = marks.read(text)?;
                let conversion = self.conversion(&unit, resolve)?;
                match self.limits.convert(number.parse().map_err(|_| not("a number"))?, conversion)
                {
                    si if !si.is_finite() => Err(not("finite in SI units")),
                    si if si < 0.0 && conversion.has_offset() => Err(not("above absolute zero")),
                    si => Ok(Parsed::Float(si)),
                }
            }
            Wanted::Int => {
                let spelt = || {
                    let (number, unit) = marks.read(text)?;
                    whole(&number).filter(|_| unit.is_empty()).ok_or_else(|| not("an Int"))
                };
                text.parse().or_else(|_| spelt()).map(Parsed::Int)
            }
            Wanted::Bool => {
                let is_any =
                    |words: [&str; 4]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
                match (is_any(["true", "yes", "1", "1.0"]), is_any(["false", "no", "0", "0.0"])) {
                    (false, false) => Err(not("`true` or `false`")),
                    (is_true, _) => Ok(Parsed::Bool(is_true)),
                }
            }
            Wanted::Label(names) => self
                .label(text)
                .map(Parsed::Label)
                .ok_or_else(|| not(&format!("one of {}", listing(names.iter().cloned(), 12)))),
            Wanted::Datetime(scale) => super::dates::read(text, *scale).map(Parsed::Datetime),
        }
    }

    fn label(&self, text: &str) -> Option<u32> {
        // `Side.Left` is `Left`, but `0.5` is not `5`.
        let bare = text.rsplit_once('.').filter(|halves| halves.0.starts_with(char::is_alphabetic));
        [text, bare.map_or(text, |halves| halves.1)].into_iter().find_map(|text| {
            self.labels.get(text).copied().or_else(|| *self.loose_labels.get(&loose_label(text))?)
        })
    }

    /// The conversion for a cell with this unit. Without one, it has the header's.
    fn conversion(&mut self, own: &str, resolve: Resolve<'_>) -> Result<Conversion, String> {
        let unit = if own.is_empty() { &self.header_unit } else { own };
        let conversion = match self.units.get(unit) {
            Some(known) => known.clone()?,
            None if unit.len() > MAX_UNIT_BYTES => {
                return Err(format!("{} is too long for a unit", quoted(unit)));
            }
            None => {
                if self.units.len() == MAX_UNITS {
                    self.units.clear();
                }
                let found = Conversion::of(unit, resolve);
                self.units.insert(unit.to_owned(), found.clone());
                found?
            }
        };
        if own.is_empty() {
            self.usual = Some(conversion);
        }
        Ok(conversion)
    }
}

/// A hyphen counts in a label that is no word: `-1` is not `1`.
fn loose_label(label: &str) -> String {
    if label.starts_with(char::is_alphabetic) { loose(label) } else { label.to_owned() }
}

/// The Int that a number such as `3.0` or `1.5e3` is exactly.
fn whole(number: &str) -> Option<i64> {
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (before, after) = digits.split_once('.').unwrap_or((digits, ""));
    let after = after.trim_end_matches('0');
    let shift = exponent.parse::<i32>().ok()?.checked_sub(after.len().try_into().ok()?)?;
    let digits: i128 = format!("{before}{after}").parse().ok()?;
    let power = 10i128.checked_pow(shift.unsigned_abs())?;
    let value = if shift < 0 {
        (digits % power == 0).then(|| digits / power)
    } else {
        digits.checked_mul(power)
    };
    value?.try_into().ok()
}
