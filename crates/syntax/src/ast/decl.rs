//! Declarations, their attributes and the module system's items.

use super::{Call, Expr, Field, GenericArg, Ident, Key, Monomial, Path, Table, TypeExpr};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Decl {
    pub attributes: Vec<Attribute>,
    /// Always private for a multi-declaration, whose slots have their own.
    pub visibility: Visibility,
    pub kind: DeclKind,
    /// From the first attribute to the closing `;` or `}`.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Visibility {
    Private,
    Pub,
    /// `pub(bind)`, only on indexes, types and dimensions.
    PubBind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DeclKind {
    Value(ValueDecl),
    Multi(MultiDecl),
    Dim(DimDecl),
    Unit(UnitDecl),
    Index(IndexDecl),
    Type(TypeDecl),
    Assert(AssertDecl),
    Dag(DagDecl),
    Import(Import),
    Include(Include),
    Plot(PlotDecl),
    Figure(Composition),
    Layer(Composition),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueKind {
    Param,
    Node,
    Const,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ValueDecl {
    pub kind: ValueKind,
    pub name: Ident,
    pub ty: TypeExpr,
    /// Absent only for a required param.
    pub value: Option<Expr>,
}

/// Several values defined by the columns of one table. See [`MultiDecl::split`].
#[derive(Clone, Debug, PartialEq)]
pub struct MultiDecl {
    pub slots: Vec<Slot>,
    /// Its axes are the shared ones. Every section has a header, in which `_` is [`Key::Blank`].
    pub table: Table,
    pub table_span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    pub visibility: Visibility,
    pub kind: ValueKind,
    pub name: Ident,
    pub ty: TypeExpr,
    /// The slot's entry in the table's tuple, unless that is `_`.
    pub extra_axis: Option<Path>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DimDecl {
    pub name: Ident,
    pub def: DimDef,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DimDef {
    Base,
    Required,
    Derived(Monomial),
}

#[derive(Clone, Debug, PartialEq)]
pub struct UnitDecl {
    /// Whether it is written `const unit`.
    pub is_const: bool,
    pub name: Ident,
    pub dim: Monomial,
    /// Absent for a `base unit`.
    pub def: Option<UnitDef>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct UnitDef {
    /// An Int, a float or a parenthesised expression.
    pub scale: Expr,
    /// Absent if the scale stands alone, as for a dimensionless unit.
    pub unit: Option<Monomial>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct IndexDecl {
    pub name: Ident,
    pub def: IndexDef,
}

#[derive(Clone, Debug, PartialEq)]
pub enum IndexDef {
    /// At least one label.
    Labels(Vec<Ident>),
    Range(Box<RangeDef>),
    /// `rows("load.csv")`
    Rows(Box<super::Call>),
    /// `index I;`, or `index I: Time;` with its dimension.
    Required(Option<Monomial>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct RangeDef {
    pub form: RangeForm,
    pub start: Expr,
    pub end: Expr,
    /// The step, or the number of points.
    pub spacing: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeForm {
    /// `linspace(a, b, step: h)`
    LinspaceStep,
    /// `linspace(a, b, points: n)`
    LinspacePoints,
    /// `range(a, b, step: h)`
    RangeStep,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TypeDecl {
    pub name: Ident,
    pub generics: Vec<GenericParam>,
    pub body: TypeBody,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeBody {
    /// `type T;`
    Required,
    /// `type P { x: Length }`, short for one constructor named `P`. `type P {}` has no fields.
    Record(Vec<FieldDecl>),
    Union(Vec<Constructor>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct GenericParam {
    pub name: Ident,
    pub kind: GenericKind,
    pub default: Option<GenericArg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GenericKind {
    Dim,
    Index,
    Nat,
    Type,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Constructor {
    pub name: Ident,
    /// Absent for a bare constructor.
    pub delimiter: Option<Delimiter>,
    pub fields: Vec<FieldDecl>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delimiter {
    Parens,
    Braces,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldDecl {
    pub name: Ident,
    pub ty: TypeExpr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct AssertDecl {
    pub name: Ident,
    /// The condition, or the actual value if there is a tolerance.
    pub body: Expr,
    pub tolerance: Option<Box<Tolerance>>,
}

/// `~= expected +/- amount`, with `%` after it if relative.
#[derive(Clone, Debug, PartialEq)]
pub struct Tolerance {
    pub expected: Expr,
    pub amount: Expr,
    pub relative: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DagDecl {
    pub name: Ident,
    pub decls: Vec<Decl>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Import {
    pub path: Path,
    pub selection: Selection,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Include {
    pub path: Path,
    pub bindings: Vec<Binding>,
    pub selection: Selection,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Selection {
    /// Neither an alias nor braces.
    Whole,
    Alias(Ident),
    Items(Vec<Item>),
}

impl Selection {
    /// What the braces name; nothing if there are none.
    pub fn items(&self) -> &[Item] {
        if let Selection::Items(items) = self { items } else { &[] }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Item {
    pub attributes: Vec<Attribute>,
    pub is_pub: bool,
    pub marker: Option<Marker>,
    pub name: Ident,
    pub alias: Option<Ident>,
    pub span: Span,
}

/// The keyword that names the namespace of an item or a binding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marker {
    Type,
    Dim,
    Unit,
    Index,
}

/// An argument of an include or an inline call. A type-level right side is an expression too:
/// a name, a product of names, `Fin(3)`, or a call without delimiters such as `Vec3<Length>`.
#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub marker: Option<Marker>,
    pub name: Ident,
    pub value: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PlotDecl {
    pub name: Ident,
    /// One of `point line bar area rect tick`.
    pub mark: Ident,
    pub mark_properties: Vec<Field>,
    /// The channels, whose names are known ones.
    pub encodings: Vec<Field>,
    pub properties: Vec<Field>,
}

/// A figure or a layer.
#[derive(Clone, Debug, PartialEq)]
pub struct Composition {
    pub name: Ident,
    pub plots: Vec<Path>,
    pub properties: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Attribute {
    pub name: Ident,
    pub args: Vec<AttributeArg>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AttributeArg {
    /// A name, a label or `#2`.
    Key(Key),
    /// `(a, b)`
    Group(Vec<AttributeArg>, Span),
    /// A call such as `normal(mean: 1.0 m, sd: 0.1 m)`.
    Call(Call),
    /// Any other expression, which no attribute takes.
    Other(Expr),
}

impl AttributeArg {
    pub fn span(&self) -> Span {
        match self {
            AttributeArg::Key(key) => key.span(),
            AttributeArg::Group(_, span) => *span,
            AttributeArg::Call(call) => call.span,
            AttributeArg::Other(expr) => expr.span,
        }
    }
}
