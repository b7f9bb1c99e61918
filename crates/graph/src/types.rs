//! Types, indexes and unions. All are monomorphic and interned, so equal types have equal ids.

use std::ops;

use cranelift_entity::{PrimaryMap, entity_impl};
use gcl_runtime::time::Scale;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Bounds;
use crate::dialect::Presentation;
use crate::dim::{DimId, Dims};
use crate::display::{DisplayUnit, format_number};

/// An interned [`Type`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TypeId(u32);
entity_impl!(TypeId);

impl TypeId {
    /// [`Type::Error`].
    pub const ERROR: TypeId = TypeId(0);
    /// [`Type::Int`].
    pub const INT: TypeId = TypeId(1);
    /// [`Type::Bool`].
    pub const BOOL: TypeId = TypeId(2);
    /// The dimensionless scalar.
    pub const FLOAT: TypeId = TypeId(3);
}

/// An [`Index`]. Declared indexes are distinct; nat indexes of one size share an id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct IndexId(u32);
entity_impl!(IndexId);

/// A [`Union`]: one `type` declaration with one list of arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct UnionId(u32);
entity_impl!(UnionId);

/// The type of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// A finite float in SI units.
    Scalar(DimId),
    Int,
    Bool,
    /// A whole number of nanoseconds on a time scale.
    Datetime(Scale),
    /// A position on an index, counted from 0: a label, or a loop variable of any index.
    Key(IndexId),
    Union(UnionId),
    /// One axis. `T[I, J]` is `Indexed(I, Indexed(J, T))`.
    Indexed(IndexId, TypeId),
    /// The placeholder after an error. Nothing in a checked graph has this type.
    Error,
}

/// A finite, ordered, non-empty axis.
#[derive(Clone, Debug)]
pub struct Index {
    /// The name in output: as declared, or `__nat_range_3`, which is `Fin(3)` in later programs.
    pub name: String,
    /// The number of positions, at least 1.
    pub size: u32,
    pub kind: IndexKind,
}

/// What the positions of an [`Index`] stand for.
#[derive(Clone, Debug)]
pub enum IndexKind {
    Named(Vec<String>),
    Range(Range),
    Nat,
}

/// The coordinates of a range index.
#[derive(Clone, Debug)]
pub struct Range {
    pub start: f64,
    pub spacing: Spacing,
    pub dim: DimId,
    /// The unit that keys are written in; `None` for bare SI numbers.
    pub unit: Option<DisplayUnit>,
    /// What that unit says of the coordinates.
    pub sense: crate::sense::Sense,
}

/// How the coordinates of a [`Range`] follow its start. They may descend.
#[derive(Clone, Copy, Debug)]
pub enum Spacing {
    /// Whole steps, each coordinate rounded once.
    Step(f64),
    /// The same, but exactly `end` at the position `last`.
    StepTo { step: f64, last: u32, end: f64 },
    /// Weighted means of the start and of `end`, which is at the position `last`, at least 1.
    Even { last: u32, end: f64 },
}

impl Range {
    /// The coordinate at `position`, in SI.
    pub fn coordinate(&self, position: u32) -> f64 {
        match self.spacing {
            Spacing::StepTo { last, end, .. } if position == last => end,
            Spacing::Step(step) | Spacing::StepTo { step, .. } => {
                f64::from(position).mul_add(step, self.start)
            }
            Spacing::Even { last, end } => {
                let share = f64::from(position) / f64::from(last);
                (1.0 - share).mul_add(self.start, share * end)
            }
        }
    }
}

impl Index {
    /// Its name, unless it is a counted axis that only its size names.
    pub fn declared_name(&self) -> Option<&str> {
        let is_made = self.name.starts_with("__nat_range_") || self.name.starts_with("Fin(");
        (!is_made).then_some(&self.name)
    }

    /// The key of every position as output shows it: `Day`, `0.5 min` or `#2`.
    pub fn keys(&self) -> Vec<String> {
        match &self.kind {
            IndexKind::Named(labels) => labels.clone(),
            IndexKind::Nat => (0..self.size).map(|position| format!("#{position}")).collect(),
            IndexKind::Range(range) => {
                let write = |number: fn(f64) -> String| -> Vec<String> {
                    let key = |value| match &range.unit {
                        Some(unit) => {
                            unit.attach(number(unit.notation.tidy(unit.to_number(value))))
                        }
                        None => number(value),
                    };
                    (0..self.size).map(|position| key(range.coordinate(position))).collect()
                };
                // Keys that are equal at six decimals get all their digits.
                let rounded = write(|value| match format!("{value:.6}") {
                    fixed if fixed.parse() == Ok(0.0) => format_number(value),
                    fixed => fixed,
                });
                let distinct = rounded.iter().collect::<FxHashSet<_>>().len() == rounded.len();
                write(if distinct { format_number } else { |value| value.to_string() })
            }
        }
    }

    /// The name of a position in failure messages: its label, or `#2` on any other index.
    pub fn position_name(&self, position: u32) -> String {
        match &self.kind {
            IndexKind::Named(labels) => labels[position as usize].clone(),
            IndexKind::Range(_) | IndexKind::Nat => format!("#{position}"),
        }
    }
}

/// A tagged union with its generic arguments substituted. A record has one constructor.
#[derive(Clone, Debug)]
pub struct Union {
    /// The name for messages, arguments included.
    pub name: String,
    pub constructors: Vec<Constructor>,
}

impl Union {
    /// The fields of all its constructors, in declared order.
    pub fn fields(&self) -> impl Iterator<Item = &Field> {
        self.constructors.iter().flat_map(|constructor| &constructor.fields)
    }

    pub fn field(&self, constructor: u32, field: u32) -> &Field {
        &self.constructors[constructor as usize].fields[field as usize]
    }
}

/// One alternative of a [`Union`]. Its position there is its tag.
#[derive(Clone, Debug)]
pub struct Constructor {
    pub name: String,
    /// In declared order.
    pub fields: Vec<Field>,
}

/// A payload field.
#[derive(Clone, Debug)]
pub struct Field {
    pub name: String,
    pub ty: TypeId,
    /// Checked at every construction.
    pub bounds: Bounds,
}

/// Every type of a program. Index it with a [`TypeId`], [`IndexId`] or [`UnionId`].
#[derive(Clone, Debug)]
pub struct Types {
    pub presentation: Presentation,
    pub dims: Dims,
    pub indexes: PrimaryMap<IndexId, Index>,
    pub unions: PrimaryMap<UnionId, Union>,
    types: PrimaryMap<TypeId, Type>,
    ids: FxHashMap<Type, TypeId>,
    nats: FxHashMap<u32, IndexId>,
    /// The record that holds each `Complex<D>`.
    complexes: FxHashMap<DimId, UnionId>,
}

impl Default for Types {
    fn default() -> Self {
        let mut types = Types {
            presentation: Presentation::default(),
            dims: Dims::default(),
            indexes: PrimaryMap::new(),
            unions: PrimaryMap::new(),
            types: PrimaryMap::new(),
            ids: FxHashMap::default(),
            nats: FxHashMap::default(),
            complexes: FxHashMap::default(),
        };
        for ty in [Type::Error, Type::Int, Type::Bool, Type::Scalar(DimId::ONE)] {
            types.intern(ty);
        }
        types
    }
}

impl Types {
    /// The axes of `ty`, outermost first, and the type of its elements.
    pub fn axes(&self, mut ty: TypeId) -> (Vec<IndexId>, TypeId) {
        let mut axes = Vec::new();
        while let Type::Indexed(index, inner) = self[ty] {
            axes.push(index);
            ty = inner;
        }
        (axes, ty)
    }

    /// `ty` without its axes.
    pub fn element(&self, mut ty: TypeId) -> TypeId {
        while let Type::Indexed(_, inner) = self[ty] {
            ty = inner;
        }
        ty
    }

    /// `ty` as a user would write it.
    pub fn name(&self, ty: TypeId) -> String {
        match self[ty] {
            Type::Scalar(dim) => self.dims.name(dim),
            Type::Int => "Int".to_owned(),
            Type::Bool => "Bool".to_owned(),
            Type::Datetime(Scale::Utc) => "Datetime".to_owned(),
            Type::Datetime(scale) => format!("Datetime<{}>", scale.name()),
            Type::Key(index) => match &self[index] {
                Index { kind: IndexKind::Named(_), name, .. } => name.clone(),
                Index { kind: IndexKind::Range(_), name, .. } => format!("Key<{name}>"),
                Index { kind: IndexKind::Nat, size, .. } => format!("Key<Fin({size})>"),
            },
            Type::Union(union) => self[union].name.clone(),
            Type::Indexed(..) => {
                let (axes, element) = self.axes(ty);
                let axes: Vec<_> = axes.into_iter().map(|index| self.index_name(index)).collect();
                format!("{}[{}]", self.name(element), axes.join(", "))
            }
            Type::Error => "?".to_owned(),
        }
    }

    /// `index` as it is written in a type: its name, or the size of a nat index.
    pub fn index_name(&self, index: IndexId) -> String {
        match &self[index] {
            Index { kind: IndexKind::Nat, size, .. } => size.to_string(),
            Index { name, .. } => name.clone(),
        }
    }

    /// The `D` of a `Complex<D>`, which is held as a record of `re` and `im`.
    pub fn complex_dim(&self, ty: TypeId) -> Option<DimId> {
        let Type::Union(union) = self[ty] else { return None };
        let part = self[union].constructors.first()?.fields.first()?;
        let Type::Scalar(dim) = self[part.ty] else { return None };
        (self.complexes.get(&dim) == Some(&union)).then_some(dim)
    }

    pub fn complex(&mut self, dim: DimId) -> UnionId {
        let ty = self.intern(Type::Scalar(dim));
        *self.complexes.entry(dim).or_insert_with(|| {
            let part = |name: &str| Field { name: name.to_owned(), ty, bounds: Bounds::default() };
            let fields = vec![part("re"), part("im")];
            self.unions.push(Union {
                name: format!("Complex<{}>", self.dims.name(dim)),
                constructors: vec![Constructor { name: "complex".to_owned(), fields }],
            })
        })
    }

    pub fn intern(&mut self, ty: Type) -> TypeId {
        if let Type::Indexed(_, TypeId::ERROR) = ty {
            return TypeId::ERROR;
        }
        *self.ids.entry(ty).or_insert_with(|| self.types.push(ty))
    }

    /// Gives sized axes the names that output shows. Until then they have those of messages.
    pub fn name_fin_axes(&mut self) {
        self.nats.iter().for_each(|(size, &id)| self.indexes[id].name = format!("Fin({size})"));
    }

    pub fn nat(&mut self, size: u32) -> IndexId {
        *self.nats.entry(size).or_insert_with(|| {
            self.indexes.push(Index {
                name: format!("__nat_range_{size}"),
                size,
                kind: IndexKind::Nat,
            })
        })
    }
}

impl ops::Index<TypeId> for Types {
    type Output = Type;
    fn index(&self, id: TypeId) -> &Type {
        &self.types[id]
    }
}

impl ops::Index<IndexId> for Types {
    type Output = Index;
    fn index(&self, id: IndexId) -> &Index {
        &self.indexes[id]
    }
}

impl ops::Index<UnionId> for Types {
    type Output = Union;
    fn index(&self, id: UnionId) -> &Union {
        &self.unions[id]
    }
}
