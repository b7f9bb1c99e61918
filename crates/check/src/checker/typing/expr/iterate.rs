//! `iterate … until`.

use gcl_graph::types::TypeId;
use gcl_graph::{ExprId, ExprKind, Iterate, Until};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::Checker;

impl Checker<'_> {
    pub(super) fn iterate(
        &mut self,
        iterate: &ast::Iterate,
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let init = self.expr(&iterate.init, want.inner());
        let state = self.type_or_error(init);
        let max = self.expr(&iterate.max, Want::like(Some(TypeId::INT)));
        let max = max.and_then(|max| self.require(max, TypeId::INT, D001, "`max:`"));
        let locals: Vec<_> = iterate.step.params.iter().zip([state, TypeId::INT]).collect();
        let step = self.with_locals(&locals, &iterate.step.body, Want::like(Some(state)));
        let until = iterate.until.as_ref().map(|until| self.until(until, state));

        let (init, (locals, body)) = (init?, step?);
        self.common_type([init, body], D001, "the initial value and the step of `iterate`")?;
        let until = match until {
            Some(checked) => Some(checked?),
            None => None,
        };
        let iterate = Iterate { init, max: max?, state: locals[0], pass: locals[1], body, until };
        self.push(ExprKind::Iterate(iterate), state, span)
    }

    fn until(&mut self, until: &ast::Lambda, state: TypeId) -> Option<Until> {
        let locals: Vec<_> = until.params.iter().map(|name| (name, state)).collect();
        let outer = std::mem::replace(&mut self.cx.in_until, true);
        let checked = self.with_locals(&locals, &until.body, Want::ANY);
        self.cx.in_until = outer;
        let (locals, condition) = checked?;
        let condition = self.require(condition, TypeId::BOOL, D001, "`until`")?;
        Some(Until { before: locals[0], after: locals[1], condition })
    }
}
