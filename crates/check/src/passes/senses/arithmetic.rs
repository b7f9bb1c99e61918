//! Sums and products of temperatures and of levels.
//!
//! A sum of temperatures means something if their weights add up to 1, for a point, or to 0, for a
//! difference. So a mean and a stencil pass, where a plain sum of two temperatures does not.

use gcl_graph::sense::Sense;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, ExprId, ExprKind};
use gcl_syntax::{Code::*, Diagnostic};

use super::{Senses, WRITE_A_DIFFERENCE};

/// What `*` and `/` do to values in decibels.
pub const MULTIPLY: &str = "a value in decibels is the linear power or ratio: multiply with `*` \
    to add levels, and divide with `/` to subtract them";

/// A sum that is no temperature and no difference, unless a product makes a mean of it.
struct Surplus {
    error: Diagnostic,
    /// Whether it adds a literal such as `5.0 degC`, which was surely meant as a difference.
    has_literal: bool,
}

impl Senses<'_> {
    pub(super) fn negated(&mut self, expr: ExprId, operand: ExprId) -> Sense {
        let (sense, span) = (self.sense(operand), self.graph[expr].span);
        match sense {
            Sense::Level => {
                let help = "divide by it, or write the sign on the number, as in `-3.0 dB`";
                let message = "negating a value in decibels gives a negative power, not a loss";
                self.errors.error(D013, span, message, help);
                Sense::Unknown
            }
            Sense::Degrees(1.0) if self.origins.as_differences.contains_key(&operand) => {
                let help = "write the sign on the number, as in `-40.0 degC`";
                self.errors.error(D011, span, "this temperature is below absolute zero", help);
                Sense::Mixed
            }
            Sense::Degrees(weight) => Sense::Degrees(-weight),
            Sense::Unknown => sense,
            _ => Sense::Mixed,
        }
    }

    pub(super) fn sum(&mut self, first: ExprId, rest: &[(BinaryOp, ExprId)]) -> Sense {
        let (sense, surplus) = self.terms(first, rest);
        let Some(Surplus { error, .. }) = surplus else { return sense };
        self.errors.report(error);
        Sense::Mixed
    }

    fn terms(&mut self, first: ExprId, rest: &[(BinaryOp, ExprId)]) -> (Sense, Option<Surplus>) {
        let (mut weight, mut has_literal) = (0.0, false);
        let (mut points, mut unknown, mut level) = (Vec::new(), Vec::new(), None);
        for &(op, term) in [(BinaryOp::Add, first)].iter().chain(rest) {
            let sign = if op == BinaryOp::Sub { -1.0 } else { 1.0 };
            let (sense, span) = (self.sense(term), self.graph[term].span);
            if sense == Sense::POINT {
                has_literal |= sign > 0.0 && self.origins.as_differences.contains_key(&term);
                points.push((sign, span));
            } else if sense == Sense::Level
                && let Some(other) = level.replace(span)
            {
                let verb = if sign > 0.0 { "add" } else { "subtract" };
                let error = Diagnostic::error(D013, format!("cannot {verb} values in decibels"))
                    .with_label(span, "in decibels")
                    .with_label(other, "in decibels");
                let linear = format!("to {verb} the linear values, write `1.0 * …` for one");
                self.errors.report(error.with_help(format!("{MULTIPLY}; {linear}")));
            }
            match sense {
                Sense::Degrees(own) => weight += sign * own,
                _ => unknown.push((sign, sense)),
            }
        }
        let (weight, net) = (whole(weight), points.iter().map(|point| point.0).sum::<f64>());
        let has = |sign: f64| unknown.iter().any(|term| term.0 == sign);
        let is_surplus = match weight {
            1.5.. => net > 1.0 && !has(-1.0),
            ..=-1.0 => net < 0.0 && !has(1.0),
            _ => false,
        };
        let surplus = is_surplus.then(|| {
            let (message, sign) = match net > 0.0 {
                true => ("cannot add two temperatures", 1.0),
                false => ("cannot subtract a temperature from a difference", -1.0),
            };
            let culprits = points.iter().rev().filter(|point| point.0 == sign).take(2);
            let error = culprits.fold(Diagnostic::error(D012, message), |error, point| {
                error.with_label(point.1, "a temperature")
            });
            Surplus { error: error.with_help(WRITE_A_DIFFERENCE), has_literal }
        });
        let is_plain = |sense: &Sense| !matches!(sense, Sense::Degrees(_) | Sense::Mixed);
        let sense = match (weight, &unknown[..]) {
            (_, []) => Sense::Degrees(weight),
            // Only a difference can be added to a point, and only a point can have one taken away.
            (1.0, _) if net == 1.0 && !has(-1.0) => Sense::POINT,
            (-1.0, [(1.0, _)]) if net == -1.0 => Sense::DIFFERENCE,
            (0.0, _) if unknown.len() <= rest.len() && !has(1.0) => Sense::DIFFERENCE,
            _ if unknown.contains(&(-1.0, Sense::Large)) => Sense::Remainder,
            (0.0, _) if unknown.iter().all(|term| is_plain(&term.1)) => Sense::Unknown,
            _ => Sense::Mixed,
        };
        (sense, surplus)
    }

    pub(super) fn product(
        &mut self,
        expr: ExprId,
        first: ExprId,
        rest: &[(BinaryOp, ExprId)],
    ) -> Sense {
        let (mut factors, mut surpluses, mut constant) = (Vec::new(), Vec::new(), 1.0);
        for &(op, factor) in [(BinaryOp::Mul, first)].iter().chain(rest) {
            let (sense, surplus) = self.factor(factor);
            surpluses.extend(surplus);
            let is_number = self.graph[factor].ty == TypeId::FLOAT && sense == Sense::Unknown;
            match (op, self.graph.signed_float(factor).filter(|_| is_number)) {
                (BinaryOp::Mul, Some(number)) => constant *= number,
                (BinaryOp::Div, Some(number)) => constant /= number,
                _ => factors.push((op, sense, self.has_kelvin(factor))),
            }
        }
        let has = |is_difference: bool| {
            factors
                .iter()
                .any(|factor| factor.2 && (factor.1 == Sense::DIFFERENCE) == is_difference)
        };
        let sense = match &factors[..] {
            [(BinaryOp::Mul, Sense::Degrees(weight), _)] => {
                Sense::Degrees(whole(weight * constant))
            }
            [_, ..] if factors.iter().all(|factor| factor.1.is_in_decibels()) => Sense::Product,
            // A heat capacity per degree times an absolute temperature is a heat that another such
            // capacity divides into a temperature again, and not into a difference.
            _ if has(true) && has(false) => Sense::Mixed,
            _ if factors.iter().any(|factor| factor.1 == Sense::Mixed && !factor.2) => Sense::Mixed,
            _ if has(true) && self.has_kelvin(expr) => Sense::DIFFERENCE,
            _ if has(false) && self.has_kelvin(expr) => Sense::Mixed,
            _ => Sense::Unknown,
        };
        let faults = surpluses.into_iter().filter(|sum| sum.has_literal && sense != Sense::POINT);
        faults.for_each(|sum| self.errors.report(sum.error));
        sense
    }

    fn factor(&mut self, factor: ExprId) -> (Sense, Option<Surplus>) {
        match self.graph[factor].kind.clone() {
            ExprKind::Chain { first, rest }
                if matches!(rest[..], [(BinaryOp::Add | BinaryOp::Sub, _), ..])
                    && !self.origins.targets.contains_key(&factor) =>
            {
                self.terms(first, &rest)
            }
            _ => (self.sense(factor), None),
        }
    }

    /// Whether temperature is part of the dimension of `expr`.
    pub(super) fn has_kelvin(&self, expr: ExprId) -> bool {
        let (types, dims) = (&self.graph.types, &self.graph.types.dims);
        let Some((Type::Scalar(dim), kelvin)) =
            Some(types[types.element(self.graph[expr].ty)]).zip(self.origins.kelvin)
        else {
            return false;
        };
        dims.get(dim).factors().iter().any(|factor| dims.get(kelvin).factors()[0].0 == factor.0)
    }
}

/// `weight` without the rounding error of thirds and tenths.
fn whole(weight: f64) -> f64 {
    if (weight - weight.round()).abs() < 1e-9 { weight.round() } else { weight }
}
