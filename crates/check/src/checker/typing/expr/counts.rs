//! The type of `count`, which is a float in the base release and an Int in later ones.
//!
//! A whole expression is checked with floats and, if that fails, again with Ints. No part is
//! retried on its own, so the work at most doubles.

use gcl_graph::dialect::Rule;
use gcl_graph::types::TypeId;
use gcl_graph::{BinaryOp, ExprId, ExprKind, LocalId, Reduction};
use gcl_syntax::{Diagnostic, Span, ast};
use rustc_hash::FxHashSet;

use super::Want;
use crate::checker::Checker;
use crate::checker::dialect::Conflict;

/// The counts of the whole expression being checked.
#[derive(Clone, Copy)]
pub(crate) struct Counts {
    ty: TypeId,
    seen: usize,
}

/// One check of a whole expression, with what it would leave behind.
struct Attempt {
    value: Option<ExprId>,
    /// Whether it has no error, and the type that is wanted.
    passed: bool,
    counts: usize,
    errors: Vec<Diagnostic>,
    loose_reads: Vec<ExprId>,
    int_exponents: Vec<ExprId>,
}

impl Checker<'_> {
    /// Checks an expression that is part of no other.
    pub(super) fn whole_expr(&mut self, expr: &ast::Expr, want: Want) -> Option<ExprId> {
        let mut chosen = self.attempt(expr, want, TypeId::FLOAT);
        let quotient = chosen.value.filter(|_| chosen.passed && chosen.counts > 1);
        let quotient =
            quotient.and_then(|value| self.count_quotient(value, &mut FxHashSet::default()).err());
        if chosen.counts > 0 && !chosen.passed || quotient.is_some() {
            let ints = self.attempt(expr, want, TypeId::INT);
            let is_better = match quotient {
                Some(span) => ints.passed && self.reads_later(Conflict::CountQuotient, span),
                None => ints.passed || self.blames_ints(&ints, expr.span),
            };
            if is_better {
                chosen = ints;
            }
        }
        chosen.errors.into_iter().for_each(|error| self.errors.report(error));
        self.cx.loose_reads.extend(chosen.loose_reads);
        self.deferred.int_exponents.extend(chosen.int_exponents);
        chosen.value
    }

    /// The type of a `count`.
    pub(super) fn count_type(&mut self) -> TypeId {
        self.cx.counts.as_mut().map_or(TypeId::FLOAT, |counts| {
            counts.seen += 1;
            counts.ty
        })
    }

    /// Whether, when neither type works, the errors with Ints are those that the author expects.
    fn blames_ints(&self, ints: &Attempt, span: Span) -> bool {
        self.follows(Rule::IntCounts, span) && (ints.value.is_some() || !ints.errors.is_empty())
    }

    fn attempt(&mut self, expr: &ast::Expr, want: Want, ty: TypeId) -> Attempt {
        let (errors, reads, exponents) =
            (self.errors.len(), self.cx.loose_reads.len(), self.deferred.int_exponents.len());
        let irreplaceable = self.cx.irreplaceable;
        self.cx.counts = Some(Counts { ty, seen: 0 });
        let value = self.expr(expr, want);
        let counts = self.cx.counts.take().map_or(0, |counts| counts.seen);
        let fits = |value| want.ty.is_none_or(|ty| ty == self.graph.exprs[value].ty);
        let mut attempt = Attempt {
            value,
            passed: value.is_some_and(fits),
            counts,
            errors: Vec::new(),
            loose_reads: self.cx.loose_reads.split_off(reads),
            int_exponents: self.deferred.int_exponents.split_off(exponents),
        };
        if counts > 0 {
            // An error elsewhere, as in a dag that it calls, stands whichever attempt is chosen.
            attempt.errors = self.errors.retract(errors, expr.span);
            self.cx.irreplaceable = irreplaceable;
        }
        attempt
    }

    /// Whether `expr` holds a count. The error is the place where one divides another.
    /// `counts` gathers the `let` names whose values hold one.
    fn count_quotient(&self, expr: ExprId, counts: &mut FxHashSet<LocalId>) -> Result<bool, Span> {
        let kind = &self.graph[expr].kind;
        if let ExprKind::Local(local) = kind {
            return Ok(counts.contains(local));
        } else if let ExprKind::Let { bindings, body } = kind {
            for &(local, value) in bindings {
                if self.count_quotient(value, counts)? {
                    counts.insert(local);
                }
            }
            return self.count_quotient(*body, counts);
        }
        if let ExprKind::Chain { first, rest } = kind {
            return rest.iter().try_fold(
                self.count_quotient(*first, counts)?,
                |left, &(op, right)| match (left, op, self.count_quotient(right, counts)?) {
                    (true, BinaryOp::Div, true) => Err(self.graph[expr].span),
                    (left, _, right) => Ok(left || right),
                },
            );
        }
        let mut found = Ok(matches!(kind, ExprKind::Reduce { op: Reduction::Count, .. }));
        kind.for_each_child(|child| {
            found = found.and_then(|before| Ok(self.count_quotient(child, counts)? || before));
        });
        found
    }
}
