//! `^`. Its exponent is known before evaluation, except on a dimensionless base in a later file.

use gcl_graph::dialect::Rule;
use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{DeclKind, ExprId, ExprKind, Function, Graph};
use gcl_syntax::ast::{self, UnaryOp};
use gcl_syntax::{Code::*, Span};
use num_rational::Ratio;

use super::Want;
use crate::checker::Checker;
use crate::checker::dialect::allowed_by_dialect;

impl Checker<'_> {
    pub(super) fn power(
        &mut self,
        base: &ast::Expr,
        written: &ast::Expr,
        span: Span,
    ) -> Option<ExprId> {
        let base = self.expr(base, Want::ANY).and_then(|base| self.number(base, "^"));
        if let Some((numerator, denominator)) = ratio(written)
            && let Type::Scalar(dim) = self.type_of(base?)
            && (denominator.is_some() || self.follows(Rule::ExactPowers, span))
        {
            let parts = [numerator, denominator.unwrap_or(1)];
            return self.ratio_power(base?, dim, parts, [written.span, span]);
        }
        let exponent = self.expr(written, Want::ANY);
        let (exponent, ty) = self.power_of(self.type_of(base?), exponent?, written)?;
        self.push(ExprKind::Pow { base: base?, exponent }, ty, span)
    }

    /// A scalar to the power of a whole number or an exact fraction, which stands at `place`.
    fn ratio_power(
        &mut self,
        base: ExprId,
        mut dim: DimId,
        [numerator, denominator]: [i64; 2],
        [place, span]: [Span; 2],
    ) -> Option<ExprId> {
        if denominator == 0 {
            let help = "write a fraction such as `(3/2)`";
            return self.fail(D005, place, "this exponent divides by zero", help);
        }
        let power = Ratio::new(numerator, denominator);
        let parts = [*power.numer(), *power.denom()];
        if dim != DimId::ONE {
            let power = match parts.map(i32::try_from) {
                [Ok(above), Ok(below)] if above != i32::MIN => Exponent::new(above, below),
                _ => self.exponent_overflow(place)?,
            };
            dim = self.combine(DimId::ONE, dim, power, place)?;
        }
        let mut args = vec![base];
        for part in parts {
            args.push(self.push(ExprKind::Int(part), TypeId::INT, place)?);
        }
        let ty = self.scalar(dim);
        self.push(ExprKind::Call { function: Function::RatioPower, args }, ty, span)
    }

    /// The exponent as the graph holds it, and the type of the power.
    fn power_of(
        &mut self,
        base: Type,
        exponent: ExprId,
        written: &ast::Expr,
    ) -> Option<(ExprId, TypeId)> {
        let span = written.span;
        match (base, literal(written)) {
            (Type::Scalar(dim), Some(value)) => {
                let dim = if dim == DimId::ONE {
                    dim
                } else {
                    let power = decimal_fraction(value).or_else(|| self.exponent_overflow(span))?;
                    self.combine(DimId::ONE, dim, power, span)?
                };
                Some((self.push(ExprKind::Float(value), TypeId::FLOAT, span)?, self.scalar(dim)))
            }
            (Type::Scalar(dim), None) if dim != DimId::ONE => {
                let help = "write a number such as `2`, `-0.5` or `(1/3)`, so that the result's dimension is known";
                self.fail(D005, span, "the exponent of a dimensioned value must be a literal", help)
            }
            (Type::Scalar(_), None) if self.follows(Rule::RuntimeExponent, span) => {
                Some((self.plain_number(exponent, "an exponent")?, TypeId::FLOAT))
            }
            _ if !is_constant(&self.graph, exponent) => {
                let help = match base {
                    Type::Int => "use literals and const nodes, or compute with floats".to_owned(),
                    _ => format!(
                        "write `exp(@n * ln(@x))` for `@x ^ @n`; {}",
                        allowed_by_dialect("such an exponent")
                    ),
                };
                self.fail(D005, span, "the exponent must be constant", help)
            }
            (Type::Int, _) => {
                self.deferred.int_exponents.push(exponent);
                Some((
                    self.require(exponent, TypeId::INT, D001, "the exponent of an Int")?,
                    TypeId::INT,
                ))
            }
            _ => {
                Some((self.require(exponent, TypeId::FLOAT, D001, "this exponent")?, TypeId::FLOAT))
            }
        }
    }
}

/// The value of a number, possibly negated.
pub(crate) fn literal(expr: &ast::Expr) -> Option<f64> {
    match &expr.unparenthesised().kind {
        ast::ExprKind::Int(value) => Some(*value as f64),
        ast::ExprKind::Float(value) => Some(*value),
        ast::ExprKind::Unary(UnaryOp::Neg, inner) => literal(inner).map(|value| -value),
        _ => None,
    }
}

/// An Int literal, or the two sides of a quotient of them. Each may be negated.
fn ratio(expr: &ast::Expr) -> Option<(i64, Option<i64>)> {
    match &expr.unparenthesised().kind {
        // A fraction is reduced by way of its magnitude, which the least Int lacks.
        ast::ExprKind::Int(value) if *value != i64::MIN => Some((*value, None)),
        ast::ExprKind::Unary(UnaryOp::Neg, inner) => {
            let (numerator, denominator) = ratio(inner)?;
            Some((numerator.checked_neg()?, denominator))
        }
        ast::ExprKind::Chain(first, links) => match (ratio(first)?, &links[..]) {
            ((numerator, None), [ast::Link { op: ast::BinaryOp::Div, operand, .. }]) => {
                let (denominator, None) = ratio(operand)? else { return None };
                Some((numerator, Some(denominator)))
            }
            _ => None,
        },
        _ => None,
    }
}

/// The fraction that a literal's decimal digits spell, if it fits an exponent.
fn decimal_fraction(value: f64) -> Option<Exponent> {
    let text = value.to_string();
    let (whole, decimals) = text.split_once('.').unwrap_or((&text, ""));
    let numerator = format!("{whole}{decimals}").parse().ok()?;
    let ratio = Ratio::<i128>::new(numerator, 10i128.checked_pow(decimals.len() as u32)?);
    let numerator =
        i32::try_from(*ratio.numer()).ok().filter(|&numerator| numerator != i32::MIN)?;
    Some(Exponent::new(numerator, i32::try_from(*ratio.denom()).ok()?))
}

/// Whether `expr` reads nothing but literals and consts.
pub(super) fn is_constant(graph: &Graph, expr: ExprId) -> bool {
    graph.subexpressions(expr).all(|expr| match &expr.kind {
        ExprKind::Decl(id) => graph[*id].kind == DeclKind::Const,
        ExprKind::Local(_) | ExprKind::SoFar(_) => false,
        ExprKind::Subscript { subscripts, .. } => subscripts.iter().all(|one| one.expr().is_some()),
        _ => true,
    })
}
