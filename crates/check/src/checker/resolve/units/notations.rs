//! Where degrees with an offset and levels may stand, and the sign that belongs to their numbers.

use gcl_graph::ExprId;
use gcl_graph::dim::DimId;
use gcl_graph::display::{Display, Notation};
use gcl_graph::sense::Sense;
use gcl_syntax::ast::{self, ExprKind, FactorBase, Monomial, UnaryOp};
use gcl_syntax::{Code::*, Span};

use super::{FixedUnit, Scale, Unit, names_in};
use crate::checker::Checker;
use crate::checker::resolve::prelude::wider;

impl Checker<'_> {
    /// `-40.0 degC` or `-3.0 dB` with the sign moved into the number; `None` for anything else.
    pub fn signed_literal(&self, expr: &ast::Expr) -> Option<ast::Expr> {
        let ExprKind::Unary(UnaryOp::Neg, operand) = &expr.kind else { return None };
        let signed = |literal: &ast::Expr| match &literal.kind {
            ExprKind::Quantity(quantity) if self.takes_sign(&quantity.unit) => {
                let quantity = ast::Quantity { value: -quantity.value, ..(**quantity).clone() };
                let span = Span { end: literal.span.end, ..expr.span };
                Some(ast::Expr { kind: ExprKind::Quantity(Box::new(quantity)), span })
            }
            _ => None,
        };
        let ExprKind::Power(base, exponent) = &operand.kind else { return signed(operand) };
        let kind = ExprKind::Power(Box::new(signed(base)?), exponent.clone());
        Some(ast::Expr { kind, span: expr.span })
    }

    fn takes_sign(&self, product: &Monomial) -> bool {
        let mut names = Vec::new();
        names_in(product, &mut names);
        names.retain(|name| self.find(|s| &s.units, name).is_none());
        names.into_iter().map(wider::notation).any(|notation| {
            notation == Notation::Level || notation.has_offset() && lone_name(product).is_some()
        })
    }

    /// The notation and the sense of the compound unit `product`, which has the `named` units. Its
    /// degrees are differences, and it may be the level of a power per something.
    pub(super) fn compound_notation(
        &mut self,
        product: &Monomial,
        named: &[(Unit, bool)],
        scale: &Scale,
    ) -> Option<(Notation, Sense)> {
        let levels: Vec<_> = named.iter().filter(|unit| unit.0.sense == Sense::Level).collect();
        match levels[..] {
            [] if named.iter().any(|unit| unit.0.sense.temperature().is_some()) => {
                Some((Notation::Linear, Sense::DIFFERENCE))
            }
            [] => Some((Notation::Linear, Sense::Unknown)),
            [(level, true)] if level.dim != DimId::ONE && matches!(scale, Scale::Fixed(0.0..)) => {
                Some((Notation::Level, Sense::Level))
            }
            _ => {
                let help = "a loss per length is a power, as in `(0.2 dB)^(@length / 1.0 km)`; the \
                    level of a ratio with a unit is a product, as in `(20.0 dB) / 1.0 K`";
                self.fail(D013, product.span, "this level cannot be part of a compound unit", help)
            }
        }
    }

    /// The value of a literal in SI, unless it is a temperature that cannot be.
    pub fn literal_value(&mut self, number: f64, unit: &FixedUnit, span: Span) -> Option<f64> {
        let si = unit.display.to_si(number);
        if si < 0.0 && unit.display.notation.has_offset() {
            let help = "0 K is -273.15 degC; write a difference in `delta_degC` or `delta_degF`";
            return self.fail(D011, span, "this temperature is below absolute zero", help);
        }
        if unit.display.notation == Notation::Level && !si.is_normal() {
            let help = "a float holds levels within about 3000 dB of 1";
            return self.fail(E001, span, "this level is out of range", help);
        }
        Some(si)
    }

    /// Whether `expr` is plainly in decibels. Only the pass over the whole graph follows it further.
    pub fn is_in_decibels(&self, mut expr: ExprId) -> bool {
        use gcl_graph::ExprKind::*;
        let is_level = |display: &Display| {
            display.entry(0).unit().is_some_and(|unit| unit.notation == Notation::Level)
        };
        while !self.env.units.written.contains_key(&expr) {
            expr = match &self.graph[expr].kind {
                Decl(id) => return is_level(&self.graph[*id].display),
                For { body: inner, .. } | Subscript { base: inner, .. } => *inner,
                Elements(items) => items[0],
                _ => return false,
            };
        }
        is_level(&self.env.units.written[&expr])
    }
}

/// The name that is all of `product`, with or without brackets.
pub(super) fn lone_name(product: &Monomial) -> Option<&ast::Path> {
    match &product.factors[..] {
        [ast::Factor { base: FactorBase::Group(group), power: None, .. }] => lone_name(group),
        _ => product.as_path(),
    }
}
