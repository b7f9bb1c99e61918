//! `for`, `scan` and `unfold`.

use std::ops::Range;

use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_graph::{ExprId, ExprKind, LocalId};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::Checker;

impl Checker<'_> {
    pub(super) fn key_type(&mut self, index: Option<IndexId>) -> TypeId {
        index.map_or(TypeId::ERROR, |index| self.graph.types.intern(Type::Key(index)))
    }

    /// Makes loop variables of those at `positions` among the next locals to be bound.
    fn expect_variables(&mut self, positions: Range<usize>) {
        let next = self.graph.locals.len();
        self.env
            .indexes
            .variables
            .extend(positions.map(|at| LocalId::from_u32((next + at) as u32)));
    }

    pub(super) fn comprehension(
        &mut self,
        comprehension: &ast::For,
        mut want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let (mut axes, mut locals) = (Vec::new(), Vec::new());
        for ast::ForBinding { name, axis } in &comprehension.bindings {
            let (wanted, inner) = self.peel(want);
            let index = match axis {
                Some(axis) => self.axis(axis),
                None if wanted.is_some() || want.ty == Some(TypeId::ERROR) => wanted,
                None => {
                    let help = format!("name it, as in `for {}: Index`", name.name);
                    let message = format!("nothing tells the axis of `{}`", name.name);
                    self.fail(E001, name.span, message, help)
                }
            };
            want = inner;
            axes.push(index);
            locals.push((name, self.key_type(index)));
        }
        for (key, binding) in comprehension.key_names.iter().zip(&comprehension.bindings) {
            self.note(key, binding.name.span);
        }
        self.expect_variables(0..locals.len());
        let (vars, mut body) = self.with_locals(&locals, &comprehension.body, want)?;
        for (var, index) in vars.into_iter().zip(axes).rev() {
            let ty = self.indexed(&[index?], self.graph[body].ty, span)?;
            body = self.push(ExprKind::For { var, body }, ty, span)?;
        }
        Some(body)
    }

    pub(super) fn scan(&mut self, scan: &ast::Scan, want: Want, span: Span) -> Option<ExprId> {
        let source = self.expr(&scan.source, Want::ANY);
        let keys = source.and_then(|source| self.loop_keys(source));
        let source = keys.or(source);
        let (index, item) = match source.map(|source| self.type_of(source)) {
            Some(Type::Indexed(index, item)) => (Some(index), item),
            Some(_) => {
                let message = format!(
                    "`scan` needs an indexed value, not {}",
                    self.graph.types.name(self.type_or_error(source))
                );
                (
                    self.fail(E001, scan.source.span, message, "build its source with `for`"),
                    TypeId::ERROR,
                )
            }
            None => (None, TypeId::ERROR),
        };
        let init = self.expr(&scan.init, self.peel(want).1.inner());
        let state = self.type_or_error(init);
        let locals: Vec<_> = scan.step.params.iter().zip([state, item]).collect();
        if keys.is_some() {
            self.expect_variables(1..2);
        }
        let (locals, body) = self.with_locals(&locals, &scan.step.body, Want::like(Some(state)))?;
        self.common_type([init?, body], D001, "the initial value and the step of `scan`")?;
        let ty = self.indexed(&[index?], state, span)?;
        self.push(
            ExprKind::Scan { source: source?, init: init?, acc: locals[0], item: locals[1], body },
            ty,
            span,
        )
    }

    /// `source` as keys, if it is a `for` that gives a loop variable. The item of a `scan` over it
    /// is then a loop variable too, and so serves as a key or a number.
    fn loop_keys(&mut self, source: ExprId) -> Option<ExprId> {
        let (ExprKind::For { var, body }, Type::Indexed(index, _)) =
            (&self.graph[source].kind, self.type_of(source))
        else {
            return None;
        };
        let (var, body) = (*var, *self.env.indexes.read_as_number.get(body)?);
        let ty = self.graph.types.intern(Type::Indexed(index, self.graph[body].ty));
        self.push(ExprKind::For { var, body }, ty, self.graph[source].span)
    }

    pub(super) fn unfold(
        &mut self,
        unfold: &ast::Unfold,
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        if let Some(axis) = &unfold.axis {
            return self.unfold_along(axis, unfold, want, span);
        } else if !want.is_result {
            let help = "make it the value of its own node; only `for`, `if`, `match` and a block may enclose it";
            return self.fail(E001, span, "`unfold` cannot stand inside another expression", help);
        }
        let (index, element) = self.peel(want);
        if element.ty.is_none() {
            let help = "it takes the next axis of the declared type, as in `Length[Step]`";
            return self.fail(E001, span, "the declared type has no axis for this `unfold`", help);
        }
        let init = self.expr(&unfold.init, element.inner());
        let key = self.key_type(index);
        let locals: Vec<_> = unfold.step.params.iter().map(|name| (name, key)).collect();
        self.expect_variables(0..2);
        self.cx.in_unfold_step = true;
        let step = self.with_locals(&locals, &unfold.step.body, element.inner());
        self.cx.in_unfold_step = false;
        let (init, (locals, body)) = (init?, step?);
        let state =
            self.common_type([init, body], D001, "the initial value and the step of `unfold`")?;
        let ty = self.indexed(&[index?], state, span)?;
        let (prev, current) = (locals[0], locals[1]);
        self.push(ExprKind::Unfold { init, state: None, prev, current, body }, ty, span)
    }

    /// The `unfold` that names its axis and is handed its state.
    fn unfold_along(
        &mut self,
        axis: &ast::Axis,
        unfold: &ast::Unfold,
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let index = self.axis(axis);
        let init = self.expr(&unfold.init, self.peel(want).1.inner());
        let (state, key) = (self.type_or_error(init), self.key_type(index));
        let locals: Vec<_> = unfold.step.params.iter().zip([state, key, key]).collect();
        self.expect_variables(1..3);
        let (locals, body) =
            self.with_locals(&locals, &unfold.step.body, Want::like(Some(state)))?;
        let init = init?;
        self.common_type([init, body], D001, "the initial value and the step of `unfold`")?;
        let ty = self.indexed(&[index?], state, span)?;
        let (state, prev, current) = (Some(locals[0]), locals[1], locals[2]);
        self.push(ExprKind::Unfold { init, state, prev, current, body }, ty, span)
    }
}
