//! `todo`, as the whole body of a node or as a typed hole in it.

use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::{Checker, all};

impl Checker<'_> {
    pub(super) fn todo(&mut self, todo: &ast::Todo, span: Span) -> Option<ExprId> {
        let written = todo.ty.as_ref().map(|ty| self.local_type(ty, "a `todo`"));
        let reads = all(todo.reads.iter().map(|read| self.expr(read, Want::ANY)));
        let is_formula = self.cx.constant.is_none() && !self.cx.in_law;
        let node = self.cx.decl.filter(|&id| is_formula && self.graph[id].kind == DeclKind::Node);
        let Some(node) = node else {
            let help = "leave a node unfinished, and read that";
            return self.fail(E001, span, "only the formula of a `node` may hold a `todo`", help);
        };
        self.cx.has_hole = true;
        let ty = written.unwrap_or(self.graph[node].ty);
        self.push(ExprKind::Todo { node, reads: reads? }, ty, span)
    }

    /// The body that `node` keeps. A hole anywhere makes all of it one, which reads what it did.
    pub fn unless_unfinished(&mut self, node: DeclId, body: ExprId) -> Option<ExprId> {
        if !std::mem::take(&mut self.cx.has_hole) {
            return Some(body);
        }
        self.graph.unfinished.push(node);
        let (span, ty) = self.site(body);
        match self.graph[body].kind {
            ExprKind::Todo { .. } => Some(body),
            _ => self.push(ExprKind::Todo { node, reads: vec![body] }, ty, span),
        }
    }
}
