//! The axes `range(a, b, step: s)` and `linspace(a, b, points: n)`, which end exactly at `b`.

use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{IndexKind, Range, Spacing};
use gcl_syntax::ast::{self, BinaryOp, ExprKind, RangeForm, UnaryOp};
use gcl_syntax::{Code::*, Span};
use num_traits::One;

use crate::checker::Checker;
use crate::checker::names::Kind;
use crate::checker::resolve::prelude;
use crate::checker::resolve::units::{FixedUnit, raise};

/// How far whole steps may miss the end, relative to the numbers involved.
const SLACK: f64 = 32.0 * f64::EPSILON;

/// A number in SI.
type Limit = (f64, DimId);
type Evaluate<C> = fn(&mut C, &ast::Expr) -> Option<Limit>;

impl Checker<'_> {
    pub(super) fn coordinates(&mut self, def: &ast::RangeDef) -> Option<(u32, IndexKind)> {
        let [first, last] = [&def.start, &def.end].map(|end| self.axis_end(end, Self::limit));
        let (first, last) = (first?, last?);
        self.one_dimension((def.start.span, first.1), (def.end.span, last.1))?;
        let ((start, dim), end) = (first, last.0);
        if !(end - start).is_finite() {
            return self.fail(E001, def.span, "the axis is infinitely long", "use closer ends");
        }
        let (size, spacing) = if def.form == RangeForm::LinspacePoints {
            self.points(def, start, end)?
        } else {
            let (step, step_dim) = self.axis_step(&def.spacing, Self::limit)?;
            self.one_dimension((def.start.span, dim), (def.spacing.span, step_dim))?;
            self.steps(def, start, end, step)?
        };
        let (unit, sense) =
            self.leading_unit(&def.start).map(|unit| (unit.display, unit.sense)).unzip();
        let range = Range { start, spacing, dim, unit, sense: sense.unwrap_or_default() };
        let coordinates = (0..size).map(|position| range.coordinate(position));
        if !coordinates.is_sorted_by(|a, b| if start < end { a < b } else { a > b }) {
            let message = "neighbouring coordinates round to the same number";
            return self.fail(I007, def.span, message, "use fewer points");
        }
        Some((size, IndexKind::Range(range)))
    }

    fn points(&mut self, def: &ast::RangeDef, start: f64, end: f64) -> Option<(u32, Spacing)> {
        let count = self.nat(&def.spacing)?;
        let size = self.index_size(count, def.spacing.span)?;
        let (message, help) = match (size, start == end) {
            (1, true) => return Some((1, Spacing::Step(1.0))),
            (1, false) => ("one point cannot lie at two different ends", "use at least 2 points"),
            (_, true) => ("several points cannot lie between equal ends", "use `points: 1`"),
            (_, false) => return Some((size, Spacing::Even { last: size - 1, end })),
        };
        self.fail(I007, def.span, message, help)
    }

    fn steps(
        &mut self,
        def: &ast::RangeDef,
        start: f64,
        end: f64,
        step: f64,
    ) -> Option<(u32, Spacing)> {
        let span = def.spacing.span;
        if step == 0.0 {
            return self.fail(I007, span, "the step is zero", "give the distance between points");
        } else if start != end && (start < end) != (step > 0.0) {
            return self.fail(I007, span, "the step points away from the end", "change its sign");
        }
        let steps = ((end - start) / step).round();
        let size = self.index_size((steps + 1.0) as u64, def.span)?;
        let reached = steps.mul_add(step, start);
        let magnitude = reached.abs().max(end.abs()).max((steps * step).abs());
        if !magnitude.is_finite() || (reached - end).abs() > SLACK * magnitude {
            let help = "use a step that divides the distance, or `linspace(a, b, points: n)`";
            return self.fail(I007, def.span, "whole steps do not land on the end", help);
        }
        Some((size, Spacing::StepTo { step, last: size - 1, end }))
    }

    fn one_dimension(&mut self, first: (Span, DimId), second: (Span, DimId)) -> Option<()> {
        self.same_dimension(I006, |a, b| format!("this axis mixes {a} and {b}"), first, second)
    }

    /// The unit of a start that is a literal, with or without a sign.
    fn leading_unit(&mut self, start: &ast::Expr) -> Option<FixedUnit> {
        let regrouped = start.regroup_units(&|path| self.is_unit(path));
        match &regrouped.as_ref().unwrap_or(start).kind {
            ExprKind::Quantity(quantity) => self.unit(&quantity.unit),
            ExprKind::Paren(inner) | ExprKind::Unary(UnaryOp::Neg, inner) => {
                self.leading_unit(inner)
            }
            _ => None,
        }
    }

    /// An end of an axis: a temperature in degrees, or else what `evaluate` makes of it.
    pub(super) fn axis_end(&mut self, expr: &ast::Expr, evaluate: Evaluate<Self>) -> Option<Limit> {
        let Some((number, unit)) = self.degrees(expr) else { return evaluate(self, expr) };
        Some((self.literal_value(number, &unit, expr.span)?, unit.dim))
    }

    /// Likewise its step, in which a degree is a difference.
    pub(super) fn axis_step(
        &mut self,
        expr: &ast::Expr,
        evaluate: Evaluate<Self>,
    ) -> Option<Limit> {
        let Some((number, unit)) = self.degrees(expr) else { return evaluate(self, expr) };
        Some((number * unit.display.scale, unit.dim))
    }

    /// The number and the unit of a lone literal such as `-40.0 degC`.
    fn degrees(&mut self, expr: &ast::Expr) -> Option<(f64, FixedUnit)> {
        let expr = expr.unparenthesised();
        let signed = self.signed_literal(expr);
        let ExprKind::Quantity(quantity) = &signed.as_ref().unwrap_or(expr).kind else {
            return None;
        };
        let unit = quantity.unit.as_path().and_then(|_| self.unit(&quantity.unit))?;
        unit.display.notation.has_offset().then_some((quantity.value, unit))
    }

    pub(super) fn not_on_an_axis<T>(&mut self, unit: &FixedUnit, span: Span) -> Option<T> {
        if unit.display.notation.has_offset() {
            let help = "write one temperature, or do the arithmetic in `K`";
            return self.fail(D012, span, "an axis cannot compute with degrees", help);
        }
        let help = "its steps would not be even in decibels; use plain numbers `n`, and \
            `(1.0 dB)^n` for their values";
        self.fail(D013, span, "an axis cannot be in decibels", help)
    }

    /// Evaluates an argument. No value has a type yet, so it can read none.
    fn limit(&mut self, expr: &ast::Expr) -> Option<Limit> {
        let regrouped = expr.regroup_units(&|path| self.is_unit(path));
        let expr = regrouped.as_ref().unwrap_or(expr);
        let limit = match &expr.kind {
            ExprKind::Float(_) | ExprKind::Quantity(_) => self.range_limit(expr)?,
            ExprKind::Paren(inner) => self.limit(inner)?,
            ExprKind::Unary(UnaryOp::Neg, inner) => self.limit(inner).map(|(x, dim)| (-x, dim))?,
            ExprKind::Name(path) => match prelude::constant(&path.to_string()) {
                Some(value) => {
                    self.note_builtin(path.first(), Kind::Const);
                    (value, DimId::ONE)
                }
                None => return self.not_a_limit(expr.span),
            },
            ExprKind::Chain(first, links) => {
                let mut left = self.limit(first)?;
                for link in links {
                    left = self.limit_link(left, first.span, link)?;
                }
                left
            }
            ExprKind::Power(base, exponent) => self.limit_power(base, exponent)?,
            _ => return self.not_a_limit(expr.span),
        };
        self.finite(limit, expr.span)
    }

    fn limit_link(&mut self, (a, dim): Limit, first: Span, link: &ast::Link) -> Option<Limit> {
        let ((b, other), span) = (self.limit(&link.operand)?, first.to(link.operand.span));
        let result = match link.op {
            BinaryOp::Mul => (a * b, self.combine(dim, other, Exponent::one(), span)?),
            BinaryOp::Div => (a / b, self.combine(dim, other, -Exponent::one(), span)?),
            BinaryOp::Add | BinaryOp::Sub => {
                self.one_dimension((first, dim), (link.operand.span, other))?;
                (if link.op == BinaryOp::Add { a + b } else { a - b }, dim)
            }
            _ => return self.not_a_limit(link.op_span),
        };
        self.finite(result, span)
    }

    /// A power with a whole literal exponent, by repeated squaring.
    fn limit_power(&mut self, base: &ast::Expr, exponent: &ast::Expr) -> Option<Limit> {
        let (negative, digits) = match &exponent.unparenthesised().kind {
            ExprKind::Unary(UnaryOp::Neg, inner) => (true, &inner.kind),
            kind => (false, kind),
        };
        let size = match *digits {
            ExprKind::Int(n) if n <= i32::MAX.into() => n as i32,
            _ => return self.not_a_limit(exponent.span),
        };
        let (base, dim) = self.limit(base)?;
        let power = Exponent::from(if negative { -size } else { size });
        let dim = self.combine(DimId::ONE, dim, power, exponent.span)?;
        let value = raise(base, size.into());
        Some((if negative { 1.0 / value } else { value }, dim))
    }

    fn finite(&mut self, limit: Limit, span: Span) -> Option<Limit> {
        if limit.0.is_finite() {
            return Some(limit);
        }
        self.fail(E001, span, "this is not a finite number", "an axis needs finite arguments")
    }

    fn not_a_limit<T>(&mut self, span: Span) -> Option<T> {
        let help =
            "use floats such as `0.5 s` or `2.0 * PI`, with `+`, `-`, `*`, `/` and whole powers";
        self.fail(E001, span, "an axis is built from float literals and arithmetic", help)
    }
}
