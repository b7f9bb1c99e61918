//! `let` blocks and `if`.

use gcl_graph::types::TypeId;
use gcl_graph::{ExprId, ExprKind, LocalId};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::{Checker, all};

impl Checker<'_> {
    pub(super) fn block(&mut self, block: &ast::Block, want: Want, span: Span) -> Option<ExprId> {
        let outer = self.cx.locals.count();
        let bindings = all(block.bindings.iter().map(|binding| self.binding_of_let(binding, span)));
        let body = self.expr(&block.body, want);
        self.cx.locals.unbind_to(outer);
        let (bindings, body) = (bindings?, body?);
        self.push(ExprKind::Let { bindings, body }, self.graph[body].ty, span)
    }

    /// Checks one `let` and puts its name in scope, even if its value has an error.
    fn binding_of_let(&mut self, binding: &ast::Let, block: Span) -> Option<(LocalId, ExprId)> {
        let ast::Let { name, ty, value, span } = binding;
        let declared = ty.as_ref().map(|ty| (ty.span, self.local_type(ty, "a `let`")));
        let mut value = self.expr(value, Want::like(declared.map(|declared| declared.1)));
        // Another name for a loop variable of a range index still serves as a subscript.
        let variable = value.and_then(|value| match self.graph[value].kind {
            ExprKind::Coordinate(_) if declared.is_none() => self.as_key(value).map(|key| key.0),
            _ => None,
        });
        value = variable.or(value);
        let ty = declared.map_or(self.type_or_error(value), |declared| declared.1);
        let local = self.graph.locals.push(ty);
        self.env.indexes.variables.extend(variable.map(|_| local));
        self.note_binder(name, local, Span { start: span.end, ..block });
        self.cx.locals.bind(&name.name, local);
        let value = value.filter(|_| ty != TypeId::ERROR)?;
        if let Some(declared) = declared.filter(|_| self.graph[value].ty != ty) {
            let name = &name.name;
            let message =
                |a: &str, b: &str| format!("`{name}` is declared as {a}, but its value is {b}");
            return self.mismatch(D002, message, declared, self.site(value));
        }
        self.graph.lets.insert(local, value);
        Some((local, value))
    }

    /// A type that `what` states inside an expression.
    pub(super) fn local_type(&mut self, ty: &ast::TypeExpr, what: &str) -> TypeId {
        if let Some(bound) = ty.bounds.first() {
            let help = "make the value a node of its own, and put the bounds there";
            self.error(E001, bound.name.span, format!("the type of {what} takes no bounds"), help);
        }
        self.annotation(ty).unwrap_or(TypeId::ERROR)
    }

    pub(super) fn conditional(
        &mut self,
        chain: &ast::If,
        mut want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let outer = self.cx.conditions.len();
        let conditions = all(chain.branches.iter().map(|branch| {
            let condition = self.expr(&branch.condition, Want::ANY);
            self.cx.conditions.push(condition);
            self.require(condition?, TypeId::BOOL, D001, "`if`")
        }));
        let written = chain.values().collect::<Vec<_>>();
        let values = self.siblings(
            &written,
            |value| *value,
            |this, value| {
                let value = this.expr(value, want);
                want = want.or(Some(this.type_or_error(value)));
                value
            },
        );
        self.cx.conditions.truncate(outer);
        let mut values = values?;
        self.join_keys(&mut values);
        let ty = self.common_type(values.iter().copied(), D001, "the branches of `if`")?;
        let otherwise = values.pop()?;
        let arms = conditions?.into_iter().zip(values).collect();
        self.push(ExprKind::If { arms, otherwise }, ty, span)
    }

    /// Whether an `if` around the expression in hand reads `variable`, directly or through a `let`.
    /// A condition that has an error may.
    pub(super) fn is_tested(&self, variable: LocalId) -> bool {
        let mut followed = rustc_hash::FxHashSet::default();
        self.cx.conditions.iter().rev().any(|&condition| {
            let Some(condition) = condition else { return true };
            let mut pending = vec![condition];
            while let Some(expr) = pending.pop() {
                match &self.graph[expr].kind {
                    ExprKind::Local(local) if *local == variable => return true,
                    ExprKind::Local(local) if followed.insert(*local) => {
                        pending.extend(self.graph.lets.get(local));
                    }
                    kind => kind.for_each_child(|child| pending.push(child)),
                }
            }
            false
        })
    }
}
