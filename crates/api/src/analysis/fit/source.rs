//! The columns of a fit, from a table or from memory, as numbers in SI.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use gcl_model::Model;
use gcl_table::read::{Cell, Conversion, Reader, Table, match_headers, split_unit};

use crate::{Error, Leaf, LeafKind, Scalar};

/// A column whose empty cells are NaN. Ints, Bools and labels are whole floats.
pub(super) type Numbers<'a> = Cow<'a, [f64]>;

/// Where the measurements come from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    File(&'a Path, Option<&'a str>),
    Memory(&'a [(&'a str, &'a [f64])]),
}

pub(super) struct Source<'a> {
    /// Each header, with the position of the name that it stands for.
    pub headers: Vec<(String, Option<usize>)>,
    body: Body<'a>,
}

enum Body<'a> {
    /// With the name that each column was read under.
    Table(Box<Table>, Vec<String>),
    Memory(&'a [(&'a str, &'a [f64])]),
}

impl Origin<'_> {
    pub fn refusal(self, cause: &str) -> Error {
        Error::Option(match self {
            Origin::File(path, _) => format!("`{}`: {cause}", path.display()),
            Origin::Memory(_) => format!("the data: {cause}"),
        })
    }
}

impl<'a> Source<'a> {
    /// Finds the columns of `names`, and keeps those whose unit `is_wanted` too. `others` are known
    /// to be none of the names.
    pub fn open(
        origin: Origin<'a>,
        (names, others): (&[String], &[String]),
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Source<'a>, String> {
        let (path, sheet) = match origin {
            Origin::File(path, sheet) => (path, sheet),
            Origin::Memory(columns) => {
                let headers = Vec::from_iter(columns.iter().map(|column| column.0.to_owned()));
                let found =
                    match_headers(&headers, names, others).map_err(|error| error.message())?;
                if let Some((name, _)) =
                    columns.iter().find(|column| column.1.len() != columns[0].1.len())
                {
                    return Err(format!("`{name}` and `{}` differ in length", columns[0].0));
                }
                let headers =
                    headers.into_iter().zip(found).map(|(header, found)| (header, found.0));
                return Ok(Source { headers: headers.collect(), body: Body::Memory(columns) });
            }
        };
        let bytes: Arc<[u8]> = match path.is_file() {
            true => gcl_model::data::read_file(path),
            false => gcl_model::data::read_stream(path),
        }
        .map_err(|error| format!("cannot read it: {error}"))?;
        let columns = Reader::memory(bytes.clone(), names, others, sheet)?.columns().to_vec();
        let kept = Vec::from_iter(
            columns.into_iter().filter(|it| it.param.is_some() || is_wanted(&it.unit)),
        );
        let asked = Vec::from_iter(
            kept.iter().map(|it| it.param.map_or(&it.name, |at| &names[at]).clone()),
        );
        let table = Box::new(Table::read(&bytes, sheet, &asked)?);
        Ok(Source {
            headers: kept.into_iter().map(|it| (it.header, it.param)).collect(),
            body: Body::Table(table, asked),
        })
    }

    pub fn rows(&self) -> usize {
        match &self.body {
            Body::Table(table, _) => table.rows(),
            Body::Memory(columns) => columns.first().map_or(0, |column| column.1.len()),
        }
    }

    /// The number by which the user knows each row, unless that is its position.
    pub fn lines(&self) -> Option<Vec<u64>> {
        let Body::Table(table, _) = &self.body else { return None };
        Some((0..table.rows()).map(|row| table.line(row)).collect())
    }

    pub fn notes(&self) -> &[String] {
        if let Body::Table(table, _) = &self.body { table.notes() } else { &[] }
    }

    /// The position of the column for the name at this position.
    pub fn find(&self, name: usize) -> Option<usize> {
        self.headers.iter().position(|header| header.1 == Some(name))
    }

    /// The values of `leaf` in a column, and of a datetime also the nanoseconds.
    pub fn values(
        &self,
        column: usize,
        leaf: &Leaf,
        model: &Model,
        notes: &mut Vec<String>,
    ) -> Result<[Numbers<'a>; 2], String> {
        self.read(column, leaf, &|unit| model.cell_unit(leaf, unit), notes)
    }

    /// The same with another meaning for each unit.
    pub fn read(
        &self,
        column: usize,
        leaf: &Leaf,
        resolve: &dyn Fn(&str) -> Result<Conversion, String>,
        notes: &mut Vec<String>,
    ) -> Result<[Numbers<'a>; 2], String> {
        let header = &self.headers[column].0;
        let (table, name) = match &self.body {
            Body::Table(table, names) => (table, &names[column]),
            Body::Memory(columns) => {
                let numbers = in_memory(columns[column], leaf, resolve)
                    .map_err(|cause| format!("column `{header}`: {cause}"));
                return Ok([numbers?, Cow::Borrowed(&[])]);
            }
        };
        let cells = table.column(name)?;
        let mut reader = leaf.cell_reader(|wanted| {
            let unit = cells.unit(&wanted).to_owned();
            cells.reader(wanted, &unit)
        });
        reader.check_header(resolve).map_err(|cause| format!("column `{header}`: {cause}"))?;
        let (mut numbers, mut nanos) = (Vec::new(), Vec::new());
        for (line, cell) in cells.cells() {
            let value =
                (!matches!(cell, Cell::Empty)).then(|| reader.read(cell, resolve)).transpose();
            let value = value.map_err(|cause| format!("row {line}, column `{header}`: {cause}"))?;
            numbers.push(value.map(Scalar::from_cell).map_or(f64::NAN, |value| {
                nanos.extend(matches!(value, Scalar::Datetime(..)).then(|| value.words().1 as f64));
                value.si().unwrap_or(value.words().0 as i64 as f64)
            }));
        }
        notes.extend(leaf.doubt(&reader));
        Ok([numbers.into(), nanos.into()])
    }
}

/// A header without a unit is in SI.
fn in_memory<'a>(
    (header, numbers): (&str, &'a [f64]),
    leaf: &Leaf,
    resolve: &dyn Fn(&str) -> Result<Conversion, String>,
) -> Result<Numbers<'a>, String> {
    let choices = match &leaf.kind {
        LeafKind::Quantity => None,
        LeafKind::Int => Some(-9e15..=9e15),
        LeafKind::Bool => Some(0.0..=1.0),
        LeafKind::Label(labels) => Some(0.0..=labels.len() as f64 - 1.0),
        _ => return Err("datetimes must come from a file".to_owned()),
    };
    let is_sound = |x: &f64| {
        x.is_nan()
            || x.is_finite()
                && choices.as_ref().is_none_or(|all| all.contains(x) && x.fract() == 0.0)
    };
    let numbers: Numbers<'a> = match split_unit(header).1 {
        unit if unit.is_empty() || header == leaf.name || choices.is_some() => numbers.into(),
        unit => {
            let conversion = Conversion::of(unit, resolve)?;
            numbers.iter().map(|&x| conversion.apply(x)).collect()
        }
    };
    match numbers.iter().position(|x| !is_sound(x)) {
        Some(row) => Err(format!(
            "row {row}: {} is not {}",
            numbers[row],
            leaf.kind.noun().replace("a float", "finite")
        )),
        None => Ok(numbers),
    }
}
