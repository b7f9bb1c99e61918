//! Rational powers, and the numeric operations that only the later dialect has.

use gcl_graph::dialect::Rule;
use gcl_graph::{BinaryOp, ExprId, ExprKind};
use gcl_mir::{Cmp, Op, Piece, Site, SiteKind, Ty, Value};
use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::Field;

use crate::error::Result;
use crate::lowerer::{Lowerer, text};

/// Beyond this, the error of repeated squaring outweighs its speed.
const MAX_SQUARED_POWER: u64 = 1024;

impl Lowerer<'_> {
    /// `base ^ (numerator / denominator)`, where the two are Int literals in lowest terms.
    pub fn ratio_power(&mut self, [base, numerator, denominator]: [ExprId; 3]) -> Result<Value> {
        let (&ExprKind::Int(p), &ExprKind::Int(q)) =
            (&self.graph[numerator].kind, &self.graph[denominator].kind)
        else {
            unreachable!("the parts of a ratio are literals")
        };
        let x = self.scalar(base)?;
        let result = match (p, q) {
            (2.. | ..=-2, 1) if p.unsigned_abs() <= MAX_SQUARED_POWER => self.whole_power(x, p),
            (1, 3) => self.code.op(Op::Unary(Unary::Cbrt), &[x]),
            (-1..=1, 1) => self.literal_power(x, p as f64),
            _ if q % 2 == 0 => {
                // A large ratio may round to a whole float, which a negative base would survive.
                let magnitude = self.root(x).0;
                self.literal_power(magnitude, p as f64 / q as f64)
            }
            _ => {
                let magnitude = self.code.op(Op::FAbs, &[x]);
                let power = self.literal_power(magnitude, p as f64 / q as f64);
                if p % 2 == 0 {
                    power
                } else {
                    let sign = self.code.op(Op::FSign, &[x]);
                    self.code.op(Op::FMul, &[sign, power])
                }
            }
        };
        self.check_underflow(base, &[&[x]], &[result]);
        Ok(result)
    }

    fn whole_power(&mut self, x: Value, power: i64) -> Value {
        let count = power.unsigned_abs();
        if power > 0 {
            return self.squared(x, count);
        }
        // The power of a large base would overflow, so that base is inverted first.
        let (one, limit) =
            (self.code.float(1.0), self.code.float(f64::from_bits((1023 + 1023 / count) << 52)));
        let magnitude = self.code.op(Op::FAbs, &[x]);
        let large = self.compare(magnitude, Cmp::Gt, limit);
        let divisor = self.pick(large, x, one);
        let inverse = self.code.unchecked(Op::Binary(Binary::Div), &[one, divisor]);
        let base = self.pick(large, inverse, x);
        let product = self.squared(base, count);
        let divisor = self.pick(large, one, product);
        let inverse = self.reciprocal(divisor);
        self.pick(large, product, inverse)
    }

    /// `x ^ count` by repeated squaring. `count` is positive.
    fn squared(&mut self, mut x: Value, mut count: u64) -> Value {
        let mut product = None;
        loop {
            if count % 2 == 1 {
                let next = product.map_or(x, |product| self.code.op(Op::FMul, &[product, x]));
                if count == 1 {
                    return next;
                }
                product = Some(next);
            }
            x = self.code.op(Op::FMul, &[x, x]);
            count /= 2;
        }
    }

    /// Checks one link of a chain of real or complex numbers, whose right operand is `at`.
    pub fn check_link(
        &mut self,
        at: ExprId,
        op: BinaryOp,
        operands: [&[Value]; 2],
        result: &[Value],
    ) {
        match op {
            BinaryOp::Mul => self.check_underflow(at, &operands, result),
            BinaryOp::Div => self.check_underflow(at, &operands[..1], result),
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Rem | BinaryOp::And | BinaryOp::Or => {}
        }
    }

    /// Compares each part of a real or complex number with zero, and joins the outcomes.
    fn compare_parts(&mut self, parts: &[Value], cmp: Cmp, join: Op) -> Value {
        let zero = self.code.float(0.0);
        let first = self.compare(parts[0], cmp, zero);
        parts[1..].iter().fold(first, |so_far, &part| {
            let holds = self.compare(part, cmp, zero);
            self.code.op(join, &[so_far, holds])
        })
    }

    /// Fails if `result` is zero though no factor is, where the dialect of `at` asks for that.
    pub fn check_underflow(&mut self, at: ExprId, factors: &[&[Value]], result: &[Value]) {
        let (dialects, span) = (&self.graph.dialects, self.graph[at].span);
        if self.code.program.ty(result[0]) != Ty::F64
            || !dialects.follows(Rule::UnderflowFails, span)
        {
            return;
        }
        let mut valid = self.compare_parts(result, Cmp::Ne, Op::Or);
        for factor in factors {
            let is_zero = self.compare_parts(factor, Cmp::Eq, Op::And);
            valid = self.code.op(Op::Or, &[valid, is_zero]);
        }
        let message =
            format!("arithmetic underflow (result rounds to zero){}", dialects.error_note(span));
        self.code.require_at(
            valid,
            result,
            Site { kind: SiteKind::Underflow, message: vec![text(message)] },
        );
    }

    /// -1, 0 or 1.
    pub fn sign_or_zero(&mut self, operand: ExprId) -> Result<Value> {
        let (x, zero) = (self.scalar(operand)?, self.code.float(0.0));
        let args = [self.compare(x, Cmp::Eq, zero), zero, self.code.op(Op::FSign, &[x])];
        Ok(self.code.op(Op::Select, &args))
    }

    /// The Int that equals a float.
    pub fn exact_int(&mut self, operand: ExprId) -> Result<Value> {
        let x = self.scalar(operand)?;
        let whole = self.code.op(Op::Unary(Unary::Trunc), &[x]);
        let is_whole = self.compare(x, Cmp::Eq, whole);
        let message = vec![
            text("`to_int` needs a whole number, not "),
            Piece::Float { detail: 0 },
            text(self.graph.dialects.error_note(self.graph[operand].span)),
        ];
        self.code.require(is_whole, &[x], message);
        Ok(self.code.op(Op::ToInt, &[x]))
    }

    /// The weekday, with Monday as 1.
    pub fn iso_weekday(&mut self, datetime: ExprId) -> Result<Value> {
        let args = [self.datetime_field(Field::Weekday, datetime)?[0].scalar(), self.code.int(1)];
        Ok(self.code.unchecked(Op::IAdd, &args))
    }
}
