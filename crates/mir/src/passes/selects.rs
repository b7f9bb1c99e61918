//! Rules for code whose branches have become selects. Each may make several operations of one.

use super::fold::Args;
use super::simplify::Simplifier;
use crate::{Op, Ty, Value};

/// The deepest tree of selects that a comparison is pushed through.
const MAX_TREE: u32 = 3;

impl Simplifier<'_> {
    /// A cheaper way to the result of an operation, already emitted. It cannot fail, nor could the
    /// operation.
    pub(super) fn rewrite(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        match (op, args) {
            (Op::Select, &[cond, a, b]) => self.nested_select(cond, a, b).or_else(|| {
                let zero = self.program.int(0);
                let (base, arms) = match (self.addend(a, b), self.addend(b, a)) {
                    (Some(step), _) => (b, [step, zero]),
                    (None, step) => (a, [zero, step?]),
                };
                let step = self.build(Op::Select, &[cond, arms[0], arms[1]]);
                Some(self.build(Op::IAdd, &[base, step]))
            }),
            (Op::Opaque, _) => None,
            _ => self.through_select(op, args),
        }
    }

    /// The inverse comparison in place of a negated one.
    pub(super) fn inverse(&self, value: Value) -> Option<(Op, Args)> {
        let (Op::FCmp(cmp), args) = self.definitions[value].clone()? else { return None };
        Some((Op::FCmp(cmp.inverse()), args))
    }

    fn as_select(&self, value: Value) -> Option<[Value; 3]> {
        match &self.definitions[value] {
            Some((Op::Select, args)) => args[..].try_into().ok(),
            _ => None,
        }
    }

    /// Joins a select with one in its arms that has the same condition or shares an outcome.
    fn nested_select(&mut self, cond: Value, a: Value, b: Value) -> Option<Value> {
        let (left, right) = (self.as_select(a), self.as_select(b));
        let arms = match (left, right) {
            (Some([inner, x, _]), _) if inner == cond => [cond, x, b],
            (_, Some([inner, _, y])) if inner == cond => [cond, a, y],
            (Some([inner, x, y]), _) if y == b => [self.build(Op::And, &[cond, inner]), x, b],
            (_, Some([inner, x, y])) if x == a => [self.build(Op::Or, &[cond, inner]), a, y],
            _ => return None,
        };
        Some(self.build(Op::Select, &arms))
    }

    /// What was added to `base` to make `total`, if that sum cannot overflow.
    fn addend(&self, total: Value, base: Value) -> Option<Value> {
        let (Op::IAdd, args) = self.definitions[total].as_ref()? else { return None };
        let position = args.iter().position(|arg| *arg == base)?;
        self.facts
            .ranges
            .infer(self.program, Op::IAdd, args)
            .never_fails
            .then(|| args[1 - position])
    }

    /// An operation on constants and one choice among constants is a choice among its results.
    fn through_select(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        let mut unknown = (0..args.len()).filter(|at| self.program.word(args[*at]).is_none());
        let (at, None) = (unknown.next()?, unknown.next()) else { return None };
        let ty = op.signature()?.1;
        let depth = if ty == Ty::Bool { MAX_TREE } else { 1 };
        if !self.is_choice(args[at], depth)
            || !self.facts.ranges.infer(self.program, op, args).never_fails
        {
            return None;
        }
        let [cond, a, b] = self.as_select(args[at])?;
        let [a, b] = [a, b].map(|arm| {
            let mut args = Args::from(args);
            args[at] = arm;
            self.build(op, &args)
        });
        Some(self.build(Op::Select, &[cond, a, b]))
    }

    fn is_choice(&self, value: Value, depth: u32) -> bool {
        self.program.word(value).is_some()
            || depth > 0
                && self.as_select(value).is_some_and(|[_, a, b]| {
                    self.is_choice(a, depth - 1) && self.is_choice(b, depth - 1)
                })
    }
}
