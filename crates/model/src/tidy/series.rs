//! Takes the values of an evaluation apart into series: one for each field, with all its elements.
//!
//! The series follow from the declared types, so a failure empties cells and changes no column.

use std::sync::Arc;

use gcl_graph::display::Display;
use gcl_graph::types::{IndexId, IndexKind, Types};
use gcl_lower::{Form, Layout, Leaf, LeafKind};
use gcl_table::write::{Cells, Column, Field, Kind};
use rustc_hash::FxHashMap;

use crate::leaf::Path;
use crate::leaf::walk::is_shared;
use crate::value::decode::Names;
use crate::value::scales::Scales;
use crate::{Clock, Unit, Value};

/// One number of a value at every position of the axes around it, the last axis fastest.
pub struct Series {
    /// Its name has no keys, as in `state.speed`.
    pub field: Field,
    pub axes: Vec<IndexId>,
    pub column: Column,
}

pub struct Splitter<'a> {
    types: &'a Types,
    names: Names<'a>,
    axes: Vec<IndexId>,
    found: Vec<Series>,
}

/// Where the walk of a [`Layout`] stands.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    name: &'a Path,
    /// The leaves from the current one on.
    leaves: &'a [Leaf],
    display: &'a Display,
}

impl<'a> Splitter<'a> {
    pub fn new(types: &'a Types) -> Self {
        Splitter { types, names: Names::new(types), axes: Vec::new(), found: Vec::new() }
    }

    /// The series of a declaration. They have empty cells if it has no `value`.
    pub fn split(
        &mut self,
        name: &str,
        (layout, display): (&Layout, &Display),
        value: Option<&Value>,
    ) -> Vec<Series> {
        self.walk(
            layout,
            Cursor { name: &Path::new(name), leaves: &layout.leaves, display },
            &[value],
        );
        std::mem::take(&mut self.found)
    }

    /// The column of an axis, with a cell for each position.
    pub fn axis(&mut self, id: IndexId) -> (Field, Column) {
        let index = &self.types[id];
        let name = index.declared_name().unwrap_or("index");
        match &index.kind {
            IndexKind::Named(labels) => {
                let kind = Kind::Label(labels.as_slice().into());
                (Field::plain(name, kind), Cells::Label((0..index.size).collect()).into())
            }
            IndexKind::Nat => {
                (Field::plain(name, Kind::Int), Cells::Int((0..index.size.into()).collect()).into())
            }
            IndexKind::Range(range) => {
                let unit = self.names.range_unit(range);
                floats(name, unit, (0..index.size).map(|at| Some(range.coordinate(at))))
            }
        }
    }

    /// `values` has an item for each position of the axes so far.
    fn walk(&mut self, layout: &Layout, cursor: Cursor<'_>, values: &[Option<&Value>]) {
        let types = self.types;
        if let Some(dim) = types.complex_dim(layout.ty) {
            let unit = self.unit(dim, cursor.display, values);
            for (at, part) in ["re", "im"].into_iter().enumerate() {
                let numbers = values.iter().map(|value| match (*value)? {
                    Value::Complex(complex) => Some([complex.re, complex.im][at]),
                    _ => None,
                });
                self.push(floats(&format!("{}.{part}", cursor.name), unit.clone(), numbers));
            }
            return;
        }
        match &layout.form {
            Form::Leaf | Form::Datetime(_) => self.leaf(cursor, values),
            Form::Indexed { index, size, item } => {
                let entries = values.iter().flat_map(|&value| {
                    (0..*size as usize).map(move |at| match value? {
                        Value::Indexed { entries, .. } => entries.get(at),
                        _ => None,
                    })
                });
                self.axes.push(*index);
                let cursor = Cursor { display: cursor.display.entry(0), ..cursor };
                self.walk(item, cursor, &Vec::from_iter(entries));
                self.axes.pop();
            }
            Form::Union { union, constructors } => {
                let (union, has_tag) = (&types[*union], constructors.len() > 1);
                if has_tag {
                    self.leaf(cursor, values);
                }
                for (members, own) in constructors.iter().zip(&union.constructors) {
                    for (at, (member, field)) in members.iter().zip(&own.fields).enumerate() {
                        let mut name = cursor.name.clone();
                        if has_tag && is_shared(union, &field.name) {
                            name.push_field(&own.name);
                        }
                        name.push_field(&field.name);
                        let fields = values.iter().map(|value| match (*value)? {
                            Value::Union { constructor, fields } if **constructor == *own.name => {
                                Some(&fields.get(at)?.1)
                            }
                            _ => None,
                        });
                        let (leaves, display) =
                            (&cursor.leaves[member.first..], cursor.display.field(at));
                        let cursor = Cursor { name: &name, leaves, display };
                        self.walk(&member.layout, cursor, &Vec::from_iter(fields));
                    }
                }
            }
        }
    }

    fn leaf(&mut self, Cursor { name, leaves, display }: Cursor<'_>, values: &[Option<&Value>]) {
        let (name, types) = (name.as_str(), self.types);
        let quantities = values.iter().map(|value| (*value)?.si());
        let ints = || {
            let int = |value: &Value| if let Value::Int(int) = value { Some(*int) } else { None };
            (
                Field::plain(name, Kind::Int),
                column(Cells::Int, values.iter().map(|value| int((*value)?))),
            )
        };
        let found = match leaves[0].kind {
            LeafKind::Scalar(dim) => floats(name, self.unit(dim, display, values), quantities),
            LeafKind::Int => ints(),
            LeafKind::Bool => {
                let truths = values.iter().map(|value| Some(*(*value)? == Value::Bool(true)));
                (Field::plain(name, Kind::Bool), column(Cells::Bool, truths))
            }
            LeafKind::Key(index) => match &types[index].kind {
                IndexKind::Named(all) => labels(name, all.as_slice().into(), values),
                IndexKind::Nat => ints(),
                IndexKind::Range(range) => floats(name, self.names.range_unit(range), quantities),
            },
            LeafKind::Tag(union) => labels(name, self.names.constructors(union).into(), values),
            LeafKind::Seconds(scale) => {
                let instants = values.iter().map(|value| match (*value)? {
                    Value::Datetime(datetime) => Some(datetime.since_1970()),
                    _ => None,
                });
                let clock = Clock { scale, zone: display.zone().cloned() };
                (Field::plain(name, Kind::Datetime(clock)), column(Cells::Datetime, instants))
            }
            LeafKind::Nanos => unreachable!("nanoseconds are read with their seconds"),
        };
        self.push(found);
    }

    /// The unit that all of `values` are shown in, or SI if they differ.
    fn unit(
        &mut self,
        dim: gcl_graph::dim::DimId,
        display: &Display,
        values: &[Option<&Value>],
    ) -> Unit {
        let mut units = values.iter().filter_map(|value| match (*value)? {
            Value::Quantity(quantity) => Some(&quantity.unit),
            Value::Complex(complex) => Some(&complex.unit),
            _ => None,
        });
        match units.next() {
            Some(first) if units.all(|unit| unit == first) => first.clone(),
            Some(_) => self.names.unit(dim, None),
            None => self.names.unit(dim, Scales::default().unit(display)),
        }
    }

    fn push(&mut self, (field, column): (Field, Column)) {
        self.found.push(Series { field, axes: self.axes.clone(), column });
    }
}

/// A column whose cells are empty where `items` are `None`.
pub fn column<T: Default>(
    cells: fn(Vec<T>) -> Cells,
    items: impl Iterator<Item = Option<T>>,
) -> Column {
    let (present, items): (Vec<_>, _) =
        items.map(|item| (item.is_some(), item.unwrap_or_default())).unzip();
    Column { cells: cells(items), present: present.contains(&false).then_some(present) }
}

fn floats(
    name: &str,
    unit: Unit,
    si: impl Iterator<Item = Option<f64>> + Clone,
) -> (Field, Column) {
    let unit = unit.fit(si.clone().flatten());
    let field = Field { name: name.to_owned(), unit: unit.label().to_owned(), kind: Kind::Float };
    (field, column(Cells::Float, si.map(|si| Some(unit.convert(si?)))))
}

fn labels(name: &str, all: Arc<[String]>, values: &[Option<&Value>]) -> (Field, Column) {
    let positions: FxHashMap<_, _> = all.iter().map(String::as_str).zip(0..).collect();
    let cells = values.iter().map(|value| match (*value)? {
        Value::Label { variant: label, .. } | Value::Union { constructor: label, .. } => {
            positions.get(&**label).copied()
        }
        _ => None,
    });
    let cells = column(Cells::Label, cells);
    (Field::plain(name, Kind::Label(all)), cells)
}
