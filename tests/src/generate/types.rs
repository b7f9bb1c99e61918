//! The generator's own picture of types, independent of the checker's.

use super::{Generator, datetimes};

pub type AxisId = usize;
pub type UnionId = usize;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Scalar(Dim),
    Int,
    Bool,
    Datetime(datetimes::Scale),
    Complex(Dim),
    /// In a base program, only a named axis has keys.
    Key(AxisId),
    Union(UnionId),
    /// Further axes nest, outermost first.
    Indexed(AxisId, Box<Type>),
}

/// The exponents of the dimensions in [`BASES`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dim([i32; 5]);

/// Base dimensions, each with its SI unit and another unit.
const BASES: [(&str, &str, &str); 5] = [
    ("Length", "m", "cm"),
    ("Time", "s", "min"),
    ("Mass", "kg", "g"),
    ("Angle", "rad", "deg"),
    ("Stock", "item", "dozen"),
];

/// Declares the one dimension of [`BASES`] that the prelude lacks, and one derived from it.
pub const OWN_DIMENSIONS: [&str; 4] = [
    "pub base dim Stock;",
    "pub dim Flow = Stock / Time;",
    "pub base unit item: Stock;",
    "pub unit dozen: Stock = 12 item;",
];

#[derive(Clone)]
pub struct Axis {
    /// As written in a type.
    pub name: String,
    pub len: usize,
    pub kind: AxisKind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum AxisKind {
    Named,
    Range(Dim),
    Nat,
}

#[derive(Clone)]
pub struct Union {
    /// As written in a type.
    pub name: String,
    /// A record has one, named like the type.
    pub constructors: Vec<Constructor>,
}

#[derive(Clone)]
pub struct Constructor {
    pub name: String,
    /// The ways to write it before its fields, where no type is expected.
    pub heads: Vec<String>,
    pub fields: Vec<Field>,
}

#[derive(Clone)]
pub struct Field {
    pub name: String,
    pub ty: Type,
    pub bounded: bool,
}

impl Type {
    pub const NUMBER: Type = Type::Scalar(Dim::NONE);

    pub fn indexed(axis: AxisId, element: Type) -> Type {
        Type::Indexed(axis, Box::new(element))
    }

    pub fn dim(&self) -> Option<Dim> {
        if let Type::Scalar(dim) = self { Some(*dim) } else { None }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Type::Scalar(_) | Type::Int)
    }

    /// All axes, and the type of one element.
    pub fn split(&self) -> (Vec<AxisId>, &Type) {
        let (mut axes, mut ty) = (Vec::new(), self);
        while let Type::Indexed(axis, element) = ty {
            axes.push(*axis);
            ty = element;
        }
        (axes, ty)
    }
}

impl Dim {
    pub const NONE: Dim = Dim([0; 5]);
    pub const LENGTH: Dim = Dim([1, 0, 0, 0, 0]);
    pub const TIME: Dim = Dim([0, 1, 0, 0, 0]);
    pub const MASS: Dim = Dim([0, 0, 1, 0, 0]);
    pub const VELOCITY: Dim = Dim([1, -1, 0, 0, 0]);
    const FLOW: Dim = Dim([0, -1, 0, 0, 1]);
    pub const ANGLE: Dim = Dim([0, 0, 0, 1, 0]);

    pub fn times(self, other: Dim) -> Dim {
        Dim(std::array::from_fn(|i| self.0[i] + other.0[i]))
    }

    pub fn power(self, n: i32) -> Dim {
        Dim(self.0.map(|exponent| exponent * n))
    }

    /// The dimension whose `n`-th power this is, if its exponents are whole.
    pub fn root(self, n: i32) -> Option<Dim> {
        self.0.iter().all(|e| e % n == 0).then(|| Dim(self.0.map(|e| e / n)))
    }

    /// Empty if there is no dimension.
    pub fn si_unit(self) -> String {
        self.product(|base| base.1)
    }

    /// A unit whose scale is not 1. Empty if there is no dimension.
    pub fn other_unit(self) -> String {
        self.product(|base| base.2)
    }

    fn product(
        self,
        name: fn((&'static str, &'static str, &'static str)) -> &'static str,
    ) -> String {
        let factors = BASES.into_iter().zip(self.0).filter_map(|(base, exponent)| match exponent {
            0 => None,
            1 => Some(name(base).to_owned()),
            _ => Some(format!("{}^{exponent}", name(base))),
        });
        factors.collect::<Vec<_>>().join("*")
    }
}

/// The most times that a generated expression runs in one evaluation, unless its type forces more.
pub const MAX_TRIPS: usize = 150;

impl Generator {
    /// `ty` as an annotation. `bounds` is empty or a parenthesised clause.
    pub(super) fn annotation(&self, ty: &Type, bounds: &str) -> String {
        match ty {
            Type::Scalar(Dim::NONE) => format!("Dimensionless{bounds}"),
            Type::Scalar(Dim::FLOW) => format!("Flow{bounds}"),
            Type::Scalar(dim) => dim.product(|base| base.0) + bounds,
            Type::Int => format!("Int{bounds}"),
            Type::Bool => "Bool".to_owned(),
            Type::Datetime("UTC") => format!("Datetime{bounds}"),
            Type::Datetime(scale) => format!("Datetime<{scale}>{bounds}"),
            Type::Complex(dim) => format!("Complex<{}>", self.annotation(&Type::Scalar(*dim), "")),
            Type::Key(axis) if self.is_later() => format!("Key<{}>", self.axes[*axis].name),
            Type::Key(axis) => self.axes[*axis].name.clone(),
            Type::Union(union) => self.unions[*union].name.clone(),
            Type::Indexed(..) => {
                let (axes, element) = ty.split();
                format!("{}[{}]", self.annotation(element, bounds), self.axis_list(&axes))
            }
        }
    }

    pub(super) fn axis_list(&self, axes: &[AxisId]) -> String {
        axes.iter().map(|&axis| &*self.axes[axis].name).collect::<Vec<_>>().join(", ")
    }

    /// One of few dimensions, so that values in scope often fit.
    pub(super) fn any_dim(&mut self) -> Dim {
        let dims =
            [Dim::LENGTH, Dim::LENGTH, Dim::TIME, Dim::ANGLE, Dim::VELOCITY, Dim::MASS, Dim::FLOW];
        if self.chance(45) { Dim::NONE } else { self.pick(&dims) }
    }

    pub(super) fn any_numeric_type(&mut self) -> Type {
        if self.chance(30) { Type::Int } else { Type::Scalar(self.any_dim()) }
    }

    /// Any type without axes.
    pub(super) fn any_value_type(&mut self) -> Type {
        match self.rng.u32(..100) {
            0..10 => Type::Bool,
            10..17 => Type::Key(self.any_named_axis()),
            17..35 if !self.unions.is_empty() => Type::Union(self.rng.usize(..self.unions.len())),
            35..44 => datetimes::any_type(self),
            44..51 if self.is_later() => Type::Key(self.rng.usize(..self.axes.len())),
            51..60 if self.is_later() => Type::Complex(self.any_dim()),
            _ => self.any_numeric_type(),
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        let element = self.any_value_type();
        if self.chance(40) { self.any_array_of(element).unwrap_or(Type::Int) } else { element }
    }

    /// `element` under one to three axes; `None` if the loops around are long enough already.
    pub(super) fn any_array_of(&mut self, element: Type) -> Option<Type> {
        let first = self.any_axis(1)?;
        let (mut ty, mut cells) = (Type::indexed(first, element), self.axes[first].len);
        for _ in 0..2 {
            if self.chance(22)
                && let Some(axis) = self.any_axis(cells)
            {
                ty = Type::indexed(axis, ty);
                cells *= self.axes[axis].len;
            }
        }
        Some(ty)
    }

    /// An axis short enough to loop over here, with `cells` elements to each of its own.
    pub(super) fn any_axis(&mut self, cells: usize) -> Option<AxisId> {
        self.axis_where(|generator, axis| generator.trips * cells * axis.len <= MAX_TRIPS)
    }

    pub(super) fn any_named_axis(&mut self) -> AxisId {
        self.axis_where(|_, axis| axis.kind == AxisKind::Named).expect("one index is always named")
    }

    pub(super) fn can_loop(&self, axis: AxisId) -> bool {
        self.trips * self.axes[axis].len <= MAX_TRIPS
    }

    pub(super) fn axis_where(&mut self, fits: impl Fn(&Self, &Axis) -> bool) -> Option<AxisId> {
        let axes: Vec<_> = (0..self.axes.len()).filter(|&id| fits(self, &self.axes[id])).collect();
        self.try_pick(&axes)
    }
}
