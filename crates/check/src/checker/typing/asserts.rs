//! Assertions, and the attributes that refer to them.
//!
//! The body of an assert is a Bool with any number of axes, whatever its form. `#[expected_fail]`
//! leaves the body alone: it only records which of those Bools must be false.

mod attributes;
mod expected;

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{DeclId, ExprId, ExprKind, Tolerance};
use gcl_syntax::{Code::*, ast};

use crate::checker::Checker;
use crate::checker::typing::expr::Want;

pub(crate) use expected::Expectations;

impl<'a> Checker<'a> {
    /// Checks the body of the assert `id`.
    pub fn assertion(
        &mut self,
        id: DeclId,
        decl: &'a ast::Decl,
        assert: &ast::AssertDecl,
    ) -> Option<()> {
        self.expect_own_failures(id, &decl.attributes);
        let body = match &assert.tolerance {
            Some(tolerance) => self.within_tolerance(&assert.body, tolerance),
            None => self.expr(&assert.body, Want::ANY),
        };
        let body = self.set_body(id, body)?;
        let (span, ty) = self.site(body);
        self.graph.decls[id].ty = ty;
        if self.graph.types.element(ty) != TypeId::BOOL {
            let message = format!("an assertion needs Bool, not {}", self.graph.types.name(ty));
            let help = "compare the value with something, as in `@x > 0.0`";
            return self.fail(A004, span, message, help);
        }
        Some(())
    }

    fn within_tolerance(&mut self, actual: &ast::Expr, ast: &ast::Tolerance) -> Option<ExprId> {
        let [actual, expected, amount] =
            [actual, &ast.expected, &ast.amount].map(|operand| self.expr(operand, Want::ANY));
        let actual = actual?;
        let (span, ty) = self.site(actual);
        let (axes, element) = self.graph.types.axes(ty);
        if !matches!(self.graph.types[element], Type::Scalar(_)) {
            return self.wrong_type(actual, "`~=`", "a scalar");
        }
        let operand = |this: &mut Self, operand: ExprId, user| {
            let is_indexed = !axes.is_empty()
                && matches!(this.graph.types[this.graph[operand].ty], Type::Indexed(..));
            this.require(operand, if is_indexed { ty } else { element }, D001, user)
        };
        let expected = expected.and_then(|value| operand(self, value, "the expected value"));
        let amount = match amount? {
            amount if self.is_in_decibels(amount) && self.graph[amount].ty == TypeId::FLOAT => {
                Some(amount)
            }
            amount if !ast.relative => operand(self, amount, "the tolerance"),
            amount => self.plain_number(amount, "a tolerance in percent"),
        };
        let bools = self.indexed(&axes, TypeId::BOOL, span)?;
        let tolerance =
            Tolerance { actual, expected: expected?, amount: amount?, relative: ast.relative };
        self.push(ExprKind::Within(tolerance), bools, span.to(ast.amount.span))
    }

    /// An Int or a dimensionless scalar, as a float.
    pub fn plain_number(&mut self, number: ExprId, user: &str) -> Option<ExprId> {
        match self.site(number) {
            (_, TypeId::FLOAT) => Some(number),
            (span, TypeId::INT) => {
                let function = gcl_graph::Function::ToFloat;
                self.push(ExprKind::Call { function, args: vec![number] }, TypeId::FLOAT, span)
            }
            _ => self.wrong_type(number, user, "a number without a dimension"),
        }
    }
}
