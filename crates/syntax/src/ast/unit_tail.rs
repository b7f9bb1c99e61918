//! Finds where the unit after a float ends, once the checker knows which names are units.
//!
//! The parser gives a quantity every following factor that looks like a unit, so `2.0 s * t` is
//! one literal with the unit `s * t`. Regrouping moves the factors from the first non-unit onwards
//! into the enclosing product, exactly as if the parser had stopped there.

use super::{
    BinaryOp, Exponent, Expr, ExprKind, Factor, FactorBase, Link, Monomial, Path, Precedence,
    UnaryOp,
};
use crate::Span;

impl Expr {
    /// The expression with its unit tails cut to real units, or `None` if nothing changes.
    ///
    /// Call it on each expression before looking at its kind, from the outside in. It inspects
    /// only the literals that belong to this product, so it is cheap, and it returns `None` for
    /// its own result. `a / 2.0 s * t` becomes `a / (2.0 s) * t`. The first factor after a float
    /// stays a unit whatever `is_unit` says.
    pub fn regroup_units(&self, is_unit: &dyn Fn(&Path) -> bool) -> Option<Expr> {
        let (first, links) = match &self.kind {
            ExprKind::Chain(first, links) if links[0].op.precedence() == Precedence::Product => {
                (&**first, links.as_slice())
            }
            _ => (self, &[][..]),
        };
        if !overruns(first, is_unit) && !links.iter().any(|link| overruns(&link.operand, is_unit)) {
            return None;
        }
        let mut first = first.clone();
        let mut regrouped = cut(&mut first, is_unit);
        for link in links {
            let mut link = link.clone();
            let rest = cut(&mut link.operand, is_unit);
            regrouped.push(link);
            regrouped.extend(rest);
        }
        Some(Expr { kind: ExprKind::Chain(Box::new(first), regrouped), span: self.span })
    }
}

/// Whether an operand holds a unit tail that runs past its units.
fn overruns(expr: &Expr, is_unit: &dyn Fn(&Path) -> bool) -> bool {
    match &expr.kind {
        ExprKind::Quantity(quantity) => quantity.unit.end_of_units(is_unit).is_some(),
        ExprKind::Unary(_, operand) => overruns(operand, is_unit),
        ExprKind::Power(base, exponent) => overruns(base, is_unit) || overruns(exponent, is_unit),
        _ => false,
    }
}

/// Shortens an operand to where its unit ends, and returns the operands that follow it.
fn cut(expr: &mut Expr, is_unit: &dyn Fn(&Path) -> bool) -> Vec<Link> {
    let (links, end) = match &mut expr.kind {
        ExprKind::Quantity(quantity) => {
            let unit = &mut quantity.unit;
            let Some(at) = unit.end_of_units(is_unit) else { return Vec::new() };
            let links = to_links(&unit.factors[at - 1..]);
            unit.factors.truncate(at);
            unit.span.end = unit.factors[at - 1].span.end;
            (links, unit.span.end)
        }
        ExprKind::Unary(_, operand) => (cut(operand, is_unit), operand.span.end),
        ExprKind::Power(base, exponent) => {
            let mut links = cut(base, is_unit);
            let rest = cut(exponent, is_unit);
            if let Some(last) = links.last_mut() {
                // In `2.0 s * t ^ 0.5` the exponent belongs to `t`.
                raise(&mut last.operand, (**exponent).clone());
                *expr = (**base).clone();
                links.extend(rest);
                return links;
            }
            (rest, exponent.span.end)
        }
        _ => return Vec::new(),
    };
    expr.span.end = end;
    links
}

/// Appends `^ exponent`, which associates to the right.
fn raise(expr: &mut Expr, exponent: Expr) {
    let span = expr.span.to(exponent.span);
    match &mut expr.kind {
        ExprKind::Power(_, inner) | ExprKind::Unary(_, inner) => raise(inner, exponent),
        _ => expr.kind = ExprKind::Power(Box::new(expr.clone()), Box::new(exponent)),
    }
    expr.span = span;
}

/// Every factor but the first, as a link of a product.
fn to_links(factors: &[Factor]) -> Vec<Link> {
    let links = factors.windows(2).map(|pair| Link {
        op: if pair[1].divides { BinaryOp::Div } else { BinaryOp::Mul },
        op_span: Span { start: pair[0].span.end, end: pair[1].span.start, ..pair[0].span },
        operand: pair[1].to_expr(),
    });
    links.collect()
}

impl Monomial {
    /// The same text read as arithmetic on names.
    pub fn to_expr(&self) -> Expr {
        let first = self.factors[0].to_expr();
        let links = to_links(&self.factors);
        let Some(last) = links.last() else { return first };
        let span = first.span.to(last.operand.span);
        Expr { kind: ExprKind::Chain(Box::new(first), links), span }
    }

    /// The position of the first factor, after the leading one, that is not made of units.
    fn end_of_units(&self, is_unit: &dyn Fn(&Path) -> bool) -> Option<usize> {
        let leading = if self.factors[0].base == FactorBase::One { 2 } else { 1 };
        (leading..self.factors.len()).find(|&at| !self.factors[at].is_unit(is_unit))
    }
}

impl Factor {
    fn is_unit(&self, is_unit: &dyn Fn(&Path) -> bool) -> bool {
        match &self.base {
            FactorBase::Name(path) => is_unit(path),
            FactorBase::Group(group) => group.factors.iter().all(|factor| factor.is_unit(is_unit)),
            FactorBase::One => true,
        }
    }

    fn to_expr(&self) -> Expr {
        let base = match &self.base {
            FactorBase::Name(path) => {
                Expr { kind: ExprKind::Name(path.clone()), span: path.span() }
            }
            FactorBase::Group(group) => {
                Expr { kind: ExprKind::Paren(Box::new(group.to_expr())), span: group.span }
            }
            FactorBase::One => Expr { kind: ExprKind::Int(1), span: self.span },
        };
        let Some(power) = self.power else { return base };
        Expr { kind: ExprKind::Power(Box::new(base), Box::new(power.to_expr())), span: self.span }
    }
}

impl Exponent {
    fn to_expr(self) -> Expr {
        let at = |kind| Expr { kind, span: self.span };
        let mut numerator = at(ExprKind::Int(self.numerator.abs()));
        if self.numerator < 0 {
            numerator = at(ExprKind::Unary(UnaryOp::Neg, Box::new(numerator)));
        }
        if self.denominator == 1 {
            return numerator;
        }
        let operand = at(ExprKind::Int(self.denominator));
        let link = Link { op: BinaryOp::Div, op_span: self.span, operand };
        at(ExprKind::Paren(Box::new(at(ExprKind::Chain(Box::new(numerator), vec![link])))))
    }
}
