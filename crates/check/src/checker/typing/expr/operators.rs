//! Unary operators, chains of binary ones, and comparisons.

use gcl_graph::dim::Exponent;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, CompareOp, ExprId, ExprKind};
use gcl_syntax::ast::{self, BinaryOp as Op, UnaryOp};
use gcl_syntax::{Code::*, Span};
use num_traits::One;

use super::Want;
use crate::checker::{Checker, all};

const SCALES_DIFFER: &str = "bring both to one time scale, as with `to_utc` or `to_tt`";

enum Operator {
    Binary(BinaryOp),
    Compare(CompareOp),
}

fn classify(op: Op) -> Operator {
    match op {
        Op::Add => Operator::Binary(BinaryOp::Add),
        Op::Sub => Operator::Binary(BinaryOp::Sub),
        Op::Mul => Operator::Binary(BinaryOp::Mul),
        Op::Div => Operator::Binary(BinaryOp::Div),
        Op::Rem => Operator::Binary(BinaryOp::Rem),
        Op::And => Operator::Binary(BinaryOp::And),
        Op::Or => Operator::Binary(BinaryOp::Or),
        Op::Eq => Operator::Compare(CompareOp::Eq),
        Op::Ne => Operator::Compare(CompareOp::Ne),
        Op::Lt => Operator::Compare(CompareOp::Lt),
        Op::Le => Operator::Compare(CompareOp::Le),
        Op::Gt => Operator::Compare(CompareOp::Gt),
        Op::Ge => Operator::Compare(CompareOp::Ge),
    }
}

/// The message for operands of two types that `op` does not join.
pub(super) fn cannot(op: BinaryOp) -> impl Fn(&str, &str) -> String {
    move |a, b| match op {
        BinaryOp::Add => format!("cannot add {a} and {b}"),
        BinaryOp::Sub => format!("cannot subtract {b} from {a}"),
        BinaryOp::Mul => format!("cannot multiply {a} by {b}"),
        BinaryOp::Div => format!("cannot divide {a} by {b}"),
        BinaryOp::Rem => format!("cannot take the remainder of {a} by {b}"),
        BinaryOp::And | BinaryOp::Or => format!("cannot combine {a} and {b}"),
    }
}

impl Checker<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: &ast::Expr, span: Span) -> Option<ExprId> {
        let operand = self.expr(operand, Want::ANY)?;
        let kind = match op {
            UnaryOp::Neg if self.is_complex(operand) => ExprKind::Neg(operand),
            UnaryOp::Neg => ExprKind::Neg(self.number(operand, "-")?),
            UnaryOp::Not => ExprKind::Not(self.boolean(operand, "!")?),
        };
        self.push(kind, self.graph[operand].ty, span)
    }

    /// Passes on an operand of `symbol` that is a scalar or an Int.
    pub(super) fn number(&mut self, operand: ExprId, symbol: &str) -> Option<ExprId> {
        match self.type_of(operand) {
            Type::Scalar(_) | Type::Int => Some(operand),
            _ => self.wrong_type(operand, &format!("`{symbol}`"), "a scalar or an Int"),
        }
    }

    fn boolean(&mut self, operand: ExprId, symbol: &str) -> Option<ExprId> {
        match self.type_of(operand) {
            Type::Bool => Some(operand),
            _ => self.wrong_type(operand, &format!("`{symbol}`"), "a Bool"),
        }
    }

    pub(super) fn chain(
        &mut self,
        first: &ast::Expr,
        links: &[ast::Link],
        span: Span,
    ) -> Option<ExprId> {
        if let Operator::Compare(op) = classify(links[0].op) {
            return self.comparison(op, first, &links[0], span);
        }
        let first = self.expr(first, Want::ANY);
        let rest = all(links.iter().map(|link| match classify(link.op) {
            Operator::Binary(op) => Some((op, self.expr(&link.operand, Want::ANY)?)),
            Operator::Compare(_) => None,
        }));
        let (first, rest) = (first?, rest?);
        if let Type::Key(index) = self.type_of(first)
            && self.is_nat(index)
        {
            return self.key_sum((first, index), &rest, span);
        }
        let mut left = self.operand(first, links[0].op)?;
        for (&(op, operand), link) in rest.iter().zip(links) {
            let right = self.operand(operand, link.op)?;
            if matches!(op, BinaryOp::Add | BinaryOp::Sub)
                && left.1 != right.1
                && (self.is_in_decibels(first) || self.is_in_decibels(operand))
            {
                let message = "cannot add or subtract a value in decibels";
                return self.fail(
                    D013,
                    left.0.to(right.0),
                    message,
                    crate::passes::senses::MULTIPLY,
                );
            }
            left = (left.0.to(right.0), self.binary_type(op, left, right)?);
        }
        self.push(ExprKind::Chain { first, rest }, left.1, span)
    }

    /// The place and type of an operand, if `op` takes its kind of value.
    fn operand(&mut self, operand: ExprId, op: Op) -> Option<(Span, TypeId)> {
        match op {
            Op::And | Op::Or => self.boolean(operand, op.symbol())?,
            Op::Add | Op::Sub | Op::Mul | Op::Div if self.is_complex(operand) => operand,
            Op::Add | Op::Sub if matches!(self.type_of(operand), Type::Datetime(_)) => operand,
            _ => self.number(operand, op.symbol())?,
        };
        Some(self.site(operand))
    }

    fn binary_type(
        &mut self,
        op: BinaryOp,
        left: (Span, TypeId),
        right: (Span, TypeId),
    ) -> Option<TypeId> {
        match (op, self.graph.types[left.1], self.graph.types[right.1]) {
            (BinaryOp::Mul | BinaryOp::Div, Type::Scalar(a), Type::Scalar(b)) => {
                let power = if op == BinaryOp::Mul { Exponent::one() } else { -Exponent::one() };
                self.combine(a, b, power, left.0.to(right.0)).map(|dim| self.scalar(dim))
            }
            (_, Type::Union(_), _) | (_, _, Type::Union(_)) => {
                self.complex_arithmetic(op, left, right)
            }
            (_, Type::Datetime(_), _) | (_, _, Type::Datetime(_)) => {
                self.datetime_arithmetic(op, left, right)
            }
            _ if left.1 == right.1 => Some(left.1),
            (BinaryOp::Mul | BinaryOp::Div, Type::Int, Type::Scalar(_))
            | (BinaryOp::Mul | BinaryOp::Div, Type::Scalar(_), Type::Int) => {
                let diagnostic = self
                    .two_types(D001, cannot(op), left, right)
                    .with_help(self.conversion_hint(TypeId::FLOAT, TypeId::INT));
                let int = if left.1 == TypeId::INT { left.0 } else { right.0 };
                self.errors.report(self.as_float(diagnostic, int));
                None
            }
            _ => self.mismatch(D001, cannot(op), left, right),
        }
    }

    /// A sum or difference with a datetime. Datetimes are points, and Times the steps between them.
    fn datetime_arithmetic(
        &mut self,
        op: BinaryOp,
        left: (Span, TypeId),
        right: (Span, TypeId),
    ) -> Option<TypeId> {
        let time = self.scalar(self.prelude_dimension("Time"));
        let types = &self.graph.types;
        let help = match (op, types[left.1], types[right.1]) {
            _ if right.1 == time => return Some(left.1),
            (BinaryOp::Add, ..) if left.1 == time => return Some(right.1),
            (BinaryOp::Sub, ..) if left.1 == right.1 => return Some(time),
            (BinaryOp::Sub, Type::Datetime(_), Type::Datetime(_)) => SCALES_DIFFER,
            _ => "add a Time to a datetime, or subtract a Time or a datetime from one",
        };
        self.operand_mismatch(cannot(op), help, left, right)
    }

    pub(super) fn operand_mismatch<T>(
        &mut self,
        message: impl FnOnce(&str, &str) -> String,
        help: &str,
        left: (Span, TypeId),
        right: (Span, TypeId),
    ) -> Option<T> {
        self.errors.report(self.two_types(D001, message, left, right).with_help(help));
        None
    }

    fn comparison(
        &mut self,
        op: CompareOp,
        left: &ast::Expr,
        link: &ast::Link,
        span: Span,
    ) -> Option<ExprId> {
        // A bare constructor may need the other side to tell its generic arguments.
        let swap = super::siblings::lacks_type(left)
            || matches!(&left.kind, ast::ExprKind::Name(path) if self.find_constructor(&path.segments).is_some());
        let (first, second) = if swap { (&link.operand, left) } else { (left, &link.operand) };
        let first = self.expr(first, Want::ANY);
        let second = self.expr(second, Want::like(Some(self.type_or_error(first))));
        let (left, right) = if swap { (second?, first?) } else { (first?, second?) };
        self.compare(op, link.op.symbol(), [left, right], span)
    }

    pub(super) fn compare(
        &mut self,
        op: CompareOp,
        symbol: &str,
        mut sides: [ExprId; 2],
        span: Span,
    ) -> Option<ExprId> {
        self.join_keys(&mut sides);
        let [left, right] = sides;
        for side in sides {
            if let Type::Datetime(_) = self.type_of(side) {
                continue;
            } else if !matches!(op, CompareOp::Eq | CompareOp::Ne) {
                self.number(side, symbol)?;
            } else if matches!(self.type_of(side), Type::Indexed(..)) && !self.cx.in_until {
                return self.wrong_type(side, &format!("`{symbol}`"), "a single value");
            }
        }
        if let (Type::Datetime(a), Type::Datetime(b)) = (self.type_of(left), self.type_of(right))
            && a != b
        {
            let message = format!("cannot compare a {} with a {} datetime", a.name(), b.name());
            let (left, right) = (self.site(left), self.site(right));
            return self.operand_mismatch(|_, _| message, SCALES_DIFFER, left, right);
        } else if self.graph[left].ty != self.graph[right].ty {
            return self.mismatch(
                D001,
                |a, b| format!("cannot compare {a} with {b}"),
                self.site(left),
                self.site(right),
            );
        }
        self.push(ExprKind::Compare { op, left, right }, TypeId::BOOL, span)
    }
}
