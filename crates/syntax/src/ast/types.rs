//! Type annotations, axes, and the products that spell dimensions and units.

use super::{Expr, ExprKind, Field, Path};
use crate::Span;

/// `Base(min: a, max: b)[I, J]`
#[derive(Clone, Debug, PartialEq)]
pub struct TypeExpr {
    pub base: TypeBase,
    /// Each is named `min` or `max`. A repeated key is left for the checker.
    pub bounds: Vec<Field>,
    pub axes: Vec<Axis>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum TypeBase {
    /// A dimension, or any lone name such as `Int`: see [`Monomial::as_path`].
    Product(Monomial),
    /// `Vec3<Length, Eci>`, `Datetime<TT>`, `Key<Fin(3)>`
    Generic(Path, Vec<GenericArg>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum GenericArg {
    /// Also `N` and `N * M`: for a `Nat` parameter, read them with [`Monomial::to_expr`].
    Type(TypeExpr),
    /// `3`, `2 * N + 1`
    Nat(Expr),
    /// `Fin(3)`
    Axis(Axis),
}

impl GenericArg {
    pub fn span(&self) -> Span {
        match self {
            GenericArg::Type(ty) => ty.span,
            GenericArg::Nat(expr) => expr.span,
            GenericArg::Axis(axis) => axis.span,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub kind: AxisKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum AxisKind {
    /// An index, or a generic `Index` or `Nat` parameter.
    Named(Path),
    /// The size is built from Ints, names, `+`, `*` and parentheses.
    Sized(SizeSpelling, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SizeSpelling {
    /// `4`
    Bare,
    /// `range(4)`
    Range,
    /// `Fin(4)`
    Fin,
}

impl Axis {
    /// Reads an axis that stands where expressions do, as in `key(Fin(3), 0)` or a binding.
    /// The size may then be any expression.
    pub fn from_expr(expr: &Expr) -> Option<Axis> {
        let kind = match &expr.kind {
            ExprKind::Name(path) => AxisKind::Named(path.clone()),
            ExprKind::Call(call) if call.callee.is("Fin") && call.generics.is_empty() => {
                match call.args.as_slice() {
                    [arg] if arg.name.is_none() => {
                        AxisKind::Sized(SizeSpelling::Fin, Box::new(arg.value.clone()))
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(Axis { kind, span: expr.span })
    }
}

/// A dimension or a unit: factors applied from left to right.
#[derive(Clone, Debug, PartialEq)]
pub struct Monomial {
    /// Never empty, and the first never divides.
    pub factors: Vec<Factor>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    /// Whether `/` rather than `*` stands before it.
    pub divides: bool,
    pub base: FactorBase,
    pub power: Option<Exponent>,
    /// Without the operator.
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FactorBase {
    Name(Path),
    /// The span includes the parentheses.
    Group(Monomial),
    /// The `1` that starts a unit such as `1/min`; never in a dimension.
    One,
}

/// `^2`, `^-1` or `^(1/2)`, not reduced.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Exponent {
    pub numerator: i64,
    /// Positive; 1 unless a fraction was written.
    pub denominator: i64,
    pub span: Span,
}

impl Monomial {
    /// The name, if that is all there is.
    pub fn as_path(&self) -> Option<&Path> {
        match self.factors.as_slice() {
            [Factor { base: FactorBase::Name(path), power: None, .. }] => Some(path),
            _ => None,
        }
    }
}
