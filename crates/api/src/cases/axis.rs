//! The axes of a sweep: from what the user wrote to the value at each position.
//!
//! An axis of quantities is laid out and written in the user's unit. Its SI values are those
//! numbers converted, as they are when the rows are read back as cases. So a range in decibels is
//! even in decibels.

use std::str::FromStr;

use super::spacing::{Spacing, rounded};
use super::sweep::MAX_ROWS;
use crate::export::Field;
use crate::{Engine, Error, Function, Leaf, LeafKind, Scalar, refuse};
use gcl_model::Model;
use gcl_model::leaf::Path;
use gcl_table::read::{Cell, CellReader, Conversion};

/// The points of a range that gives no count.
const DEFAULT_POINTS: u64 = 11;

/// The points of a logarithmic range of Ints are listed, to drop those that round alike.
const MAX_LISTED: u64 = 1_000_000;

/// One axis of a sweep, parsed from text.
///
/// | Text | Points |
/// |---|---|
/// | `isp = 300.0 s .. 330.0 s : 31` | 31, evenly spaced |
/// | `gain = 1.0 .. 1000.0 : 4 log` | 4, each a constant factor from the last |
/// | `isp = 300.0 s, 311.0 s` | Those listed |
/// | `isp`, `isp : 31` | Between the declared bounds; every label; `false` and `true` |
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Over {
    name: String,
    /// What follows the name.
    rest: String,
}

impl FromStr for Over {
    type Err = Error;

    fn from_str(text: &str) -> Result<Over, Error> {
        let (name, rest) = text.split_at(text.find(['=', ':']).unwrap_or(text.len()));
        if name.trim().is_empty() {
            return refuse(format!(
                "cannot read the axis `{text}`: expected a param's name first, as in 'isp = 300.0 s .. 330.0 s : 31'"
            ));
        }
        Ok(Over { name: name.trim().to_owned(), rest: rest.trim().to_owned() })
    }
}

pub(super) struct Axis {
    pub leaf: Leaf,
    pub len: u64,
    /// From the numbers of [`Axis::at`] to SI.
    pub conversion: Conversion,
    unit: String,
    points: Points,
}

enum Points {
    Listed(Vec<Scalar>),
    Floats(Spacing),
    Ints(i128, i128),
    /// The ends in nanoseconds.
    Times(i128, i128),
}

const NANOS: i128 = 1_000_000_000;

impl Axis {
    pub fn field(&self) -> Field {
        self.leaf.field(&self.unit)
    }

    pub fn at(&self, position: u64) -> Scalar {
        let nearest = |first: i128, last: i128| {
            let steps = i128::from(self.len - 1).max(1);
            first + (2 * (last - first) * i128::from(position) + steps).div_euclid(2 * steps)
        };
        match &self.points {
            Points::Listed(values) => values[position as usize],
            Points::Floats(spacing) => Scalar::Float(spacing.at(position)),
            Points::Ints(first, last) => Scalar::Int(nearest(*first, *last) as i64),
            Points::Times(first, last) => {
                let time = nearest(*first, *last);
                Scalar::Datetime(time.div_euclid(NANOS) as i64, time.rem_euclid(NANOS) as u32)
            }
        }
    }
}

pub(super) fn resolve(model: &Model, params: &[Leaf], over: &Over) -> Result<Axis, Error> {
    let name = Path::parse(&over.name).to_string();
    let leaf = match params.iter().find(|leaf| leaf.name == name) {
        Some(leaf) => leaf,
        None => {
            // The binder knows a param's other names, and the error for one that selects nothing.
            let function =
                Function::new(model, &[&name], &Default::default(), Engine::Interpreter)?;
            let parts = function.inputs();
            let first = parts.first().map_or("", |leaf| &leaf.name);
            let is_same = |leaf: &&Leaf| matches!(parts, [part] if (part.place.decl, part.place.word) == (leaf.place.decl, leaf.place.word));
            params.iter().find(is_same).ok_or_else(|| {
                Error::Option(format!("an axis takes one part of `{name}`, such as `{first}`"))
            })?
        }
    };
    axis(model, leaf, &over.rest)
        .map_err(|cause| Error::Option(format!("cannot sweep `{name}`: {cause}")))
}

fn axis(model: &Model, leaf: &Leaf, rest: &str) -> Result<Axis, String> {
    let (values, count) = split_count(leaf, rest);
    let (texts, is_range): (Vec<_>, _) = match values.strip_prefix('=').map(str::trim) {
        None => (Vec::new(), !matches!(leaf.kind, LeafKind::Bool | LeafKind::Label(_))),
        Some(values) => match values.split_once("..") {
            Some((_, last)) if last.starts_with('.') || last.contains("..") => {
                return Err("a range has two ends with ` .. ` between them".to_owned());
            }
            Some((first, last)) => (vec![first.trim(), last.trim()], true),
            None => {
                let list = values.strip_prefix('[').and_then(|list| list.strip_suffix(']'));
                (list.unwrap_or(values).split(',').map(str::trim).collect(), false)
            }
        },
    };
    let mut values = if texts.is_empty() { declared(leaf)? } else { read(model, leaf, &texts)? };
    let is_log = count.is_some_and(|count| count.contains("log"));
    let (unit, conversion) = choose_unit(model, leaf, &texts, is_log, &mut values);
    // Even steps in decibels are logarithmic already.
    let is_level = matches!(conversion, Conversion::Level(_));
    let count =
        count.map(|count| if is_level { count.replace("log", "") } else { count.to_owned() });
    let (points, len) = match (is_range, count) {
        (true, count) => range(values[0], values[1], &count.unwrap_or_default())?,
        (false, None) => listed(values),
        (false, Some(_)) => return Err("only a range `FIRST .. LAST` takes a count".to_owned()),
    };
    Ok(Axis { leaf: leaf.clone(), len, conversion, unit, points })
}

/// The colon before the count of a range of datetimes has a space before it, unlike their own.
fn split_count<'a>(leaf: &Leaf, text: &'a str) -> (&'a str, Option<&'a str>) {
    let split = match leaf.kind {
        LeafKind::Datetime(_) if text.starts_with('=') => text.split_once(" :"),
        _ => text.split_once(':'),
    };
    split.map_or((text, None), |(values, count)| (values, Some(count)))
}

/// What a bare name stands for.
fn declared(leaf: &Leaf) -> Result<Vec<Scalar>, String> {
    match (&leaf.kind, leaf.min, leaf.max) {
        (LeafKind::Bool, ..) => Ok(vec![Scalar::Bool(false), Scalar::Bool(true)]),
        (LeafKind::Label(labels), ..) => Ok((0..labels.len() as u32).map(Scalar::Label).collect()),
        (LeafKind::Quantity | LeafKind::Int, Some(min), Some(max)) => Ok(vec![min, max]),
        _ => Err(format!(
            "it does not declare both bounds; give a range, as in '{} = FIRST .. LAST : 11'",
            leaf.name
        )),
    }
}

fn read(model: &Model, leaf: &Leaf, texts: &[&str]) -> Result<Vec<Scalar>, String> {
    let mut reader = leaf.cell_reader(CellReader::of_option);
    let read = |text: &&str| match text.trim_matches('"') {
        "" => Err("a value is missing".to_owned()),
        text => reader
            .read(Cell::Text(text), &|unit| model.cell_unit(leaf, unit))
            .map(Scalar::from_cell),
    };
    texts.iter().map(read).collect()
}

/// Puts SI `values` into the unit of the first text, or else the display unit, if that changes no
/// bit of them or is a level. Gives the unit and its conversion.
fn choose_unit(
    model: &Model,
    leaf: &Leaf,
    texts: &[&str],
    is_log: bool,
    values: &mut [Scalar],
) -> (String, Conversion) {
    let (si, shown) = (leaf.unit.si_label(), leaf.unit.label());
    let unit = match texts.first() {
        Some(text) => match (text.split_once(' '), text.find("dB")) {
            (Some((_, unit)), _) => unit.trim(),
            (None, Some(at)) => &text[at..],
            (None, None) if leaf.unit.is_level() => si,
            (None, None) => shown,
        },
        // The bounds say whether the range is in decibels, as they do for a law.
        None => match (leaf.place.has_level_bounds, leaf.unit.is_level()) {
            (true, false) if si.is_empty() => "dB",
            (true, false) => "dBW",
            (false, true) => si,
            (true, true) | (false, false) => shown,
        },
    };
    let mut convert = || {
        let conversion = model.unit_conversion(leaf, unit).ok()?;
        let is_level = matches!(conversion, Conversion::Level(_));
        // Degrees and percentages stay in SI, unless the model itself shows them so.
        let is_used = is_level
            || matches!(conversion, Conversion::Times(_))
            || leaf.unit.conversion() == conversion;
        let exact = |si: f64| {
            let number = conversion.invert(si);
            let exact = [rounded(number, 15), number]
                .into_iter()
                .find(|&number| conversion.apply(number) == si);
            exact
                .or(is_level.then_some(number))
                .filter(|number| number.is_finite())
                .map(Scalar::Float)
        };
        if !is_used || is_log && conversion.has_offset() {
            return None;
        }
        let numbers = values.iter().map(|value| exact(value.si()?)).collect::<Option<Vec<_>>>()?;
        values.copy_from_slice(&numbers);
        Some((unit.to_owned(), conversion))
    };
    let is_other = leaf.kind == LeafKind::Quantity && unit != si;
    is_other.then(&mut convert).flatten().unwrap_or((si.to_owned(), Conversion::Times(1.0)))
}

fn listed(values: Vec<Scalar>) -> (Points, u64) {
    let len = values.len() as u64;
    (Points::Listed(values), len)
}

/// `count` is what follows the colon: a number, `log`, both or nothing.
fn range(first: Scalar, last: Scalar, count: &str) -> Result<(Points, u64), String> {
    let (number, is_log) = match count.split_whitespace().collect::<Vec<_>>()[..] {
        [] | ["linear"] => (None, false),
        ["log"] => (None, true),
        [number] | [number, "linear"] => (Some(number), false),
        [number, "log"] | ["log", number] => (Some(number), true),
        _ => return Err(format!("expected `COUNT` or `COUNT log` after `:`, found {count:?}")),
    };
    let count = number.map(|number| parse_count(number, first == last)).transpose()?;
    let len = count.unwrap_or(if first == last { 1 } else { DEFAULT_POINTS });
    let log = |first, last| {
        Spacing::log(first, last, len - 1)
            .ok_or("a logarithmic range cannot reach or cross zero".to_owned())
    };
    match (first, last, is_log) {
        (Scalar::Float(first), Scalar::Float(last), false) => {
            Ok((Points::Floats(Spacing::linear(first, last, len - 1)), len))
        }
        (Scalar::Float(first), Scalar::Float(last), true) => {
            Ok((Points::Floats(log(first, last)?), len))
        }
        (Scalar::Int(first), Scalar::Int(last), false) => {
            let all = first.abs_diff(last).saturating_add(1);
            match count.unwrap_or(all) {
                len if len > all => Err(format!("the range holds only {all} whole numbers")),
                len => Ok((Points::Ints(first.into(), last.into()), len)),
            }
        }
        (Scalar::Int(_), Scalar::Int(_), true) if len > MAX_LISTED => {
            Err(format!("a logarithmic range of Ints has at most {MAX_LISTED} points"))
        }
        (Scalar::Int(first), Scalar::Int(last), true) => {
            let spacing = log(first as f64, last as f64)?;
            let inner = (1..len - 1).map(|step| spacing.at(step).round() as i64);
            let inner = inner.map(|number| number.clamp(first.min(last), first.max(last)));
            let mut values =
                Vec::from_iter([first].into_iter().chain(inner).chain([last]).map(Scalar::Int));
            values.dedup();
            Ok(listed(values))
        }
        (Scalar::Datetime(a, a_nanos), Scalar::Datetime(b, b_nanos), false) => {
            let time = |seconds: i64, nanos: u32| i128::from(seconds) * NANOS + i128::from(nanos);
            Ok((Points::Times(time(a, a_nanos), time(b, b_nanos)), len))
        }
        (Scalar::Datetime(..), ..) => Err("datetimes have no logarithm".to_owned()),
        _ => Err("only numbers and datetimes have a range; list the values with commas".to_owned()),
    }
}

fn parse_count(text: &str, are_ends_equal: bool) -> Result<u64, String> {
    let least = if are_ends_equal { 1.0 } else { 2.0 };
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (least..=MAX_ROWS as f64).contains(&count) => {
            Ok(count as u64)
        }
        _ => Err(format!("the count {text:?} is not a whole number from {least} to {MAX_ROWS}")),
    }
}
