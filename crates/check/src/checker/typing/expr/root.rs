//! `root`: a node that is given by an equation. The order pass finds the cycle that states it.

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{DeclKind, ExprId, ExprKind, Function, Root};
use gcl_syntax::{Code::*, ast};

use super::Want;
use crate::checker::Checker;
use crate::checker::names::Kind;

pub(super) const USAGE: &str = "(residual, min: D, max: D) -> D or (residual, start: D) -> D";
const FORMS: &str = "write `root(residual, min: …, max: …)` or `root(residual, start: …)`";
const GUIDES: [&str; 3] = ["min", "max", "start"];

impl Checker<'_> {
    /// Checks the whole formula of a declaration, which alone may be a `root`.
    pub fn formula(&mut self, body: &ast::Expr, want: Want) -> Option<ExprId> {
        let mut inner = body;
        while let ast::ExprKind::Paren(value) | ast::ExprKind::Convert(value, _) = &inner.kind {
            inner = value;
        }
        if let ast::ExprKind::Call(call) = &inner.kind {
            self.cx.whole_call = Some(call.span);
        }
        let body = self.expr(body, want)?;
        self.lift_root(body);
        Some(body)
    }

    /// Moves the guard of a dynamic unit after `->` from around a `root` to one of its arguments.
    fn lift_root(&mut self, body: ExprId) -> Option<Root> {
        let (value, scale) = match &self.graph[body].kind {
            ExprKind::Root(root) => return Some(*root),
            ExprKind::Call { function: Function::Guarded, args } => (args[0], args[1]),
            _ => return None,
        };
        let mut root = self.lift_root(value)?;
        let (span, ty) = self.site(root.residual);
        let args = vec![root.residual, scale];
        root.residual =
            self.push(ExprKind::Call { function: Function::Guarded, args }, ty, span)?;
        self.graph.exprs[body].kind = ExprKind::Root(root);
        Some(root)
    }

    pub(super) fn root(&mut self, call: &ast::Call) -> Option<ExprId> {
        let is_whole = self.cx.whole_call == Some(call.span);
        let node = self.cx.decl.filter(|&id| is_whole && self.graph[id].kind == DeclKind::Node);
        let Some(node) = node else {
            let help = "give the unknown a `node` of its own; to solve inside a loop, call a dag \
                that has such a node";
            return self.fail(E001, call.span, "`root` must be the whole formula of a node", help);
        };
        let ty = self.graph[node].ty;
        let element = self.graph.types.element(ty);
        if !matches!(self.graph.types[element], Type::Scalar(_) | Type::Error) {
            let message = format!("`root` finds a quantity, not {}", self.graph.types.name(ty));
            let help = "give each unknown quantity a node; those of one cycle are solved together";
            return self.fail(D001, call.span, message, help);
        }

        let (residual, written) = self.root_arguments(call)?;
        let residual = self.expr(residual, Want::ANY).and_then(|value| self.residual(value, ty));
        let [min, max, start] = [0, 1, 2].map(|at| match written[at] {
            Some(value) => self.guide(GUIDES[at], value, ty).map(Some),
            None => Some(None),
        });
        let root = Root { residual: residual?, min: min?, max: max?, start: start? };
        self.push(ExprKind::Root(root), ty, call.span)
    }

    /// The residual, and the arguments named in [`GUIDES`].
    fn root_arguments<'c>(
        &mut self,
        call: &'c ast::Call,
    ) -> Option<(&'c ast::Expr, [Option<&'c ast::Expr>; 3])> {
        let (mut plain, mut named) = (Vec::new(), [None; 3]);
        for ast::Arg { name, value } in &call.args {
            let Some(ident @ ast::Ident { name, span }) = name else {
                plain.push(value);
                continue;
            };
            self.note_builtin(ident, Kind::Keyword);
            let Some(at) = GUIDES.iter().position(|known| known == name) else {
                let help = self.errors.hint(name, GUIDES, FORMS);
                return self.fail(N006, *span, format!("`root` has no argument `{name}`"), help);
            };
            if named[at].replace(value).is_some() {
                return self.fail(N006, *span, format!("`{name}` is given twice"), FORMS);
            }
        }
        let message = match (&plain[..], named) {
            (&[residual], [_, _, Some(_)] | [Some(_), Some(_), _]) => {
                return Some((residual, named));
            }
            ([_], _) => "`root` needs `start:`, or both `min:` and `max:`".to_owned(),
            _ => format!("`root` takes one residual, not {}", plain.len()),
        };
        self.fail(N006, call.span, message, FORMS)
    }

    /// Passes `value` on if it has one quantity for each element of an unknown of type `ty`.
    fn residual(&mut self, value: ExprId, ty: TypeId) -> Option<ExprId> {
        let (span, found) = self.site(value);
        let types = &self.graph.types;
        let ((axes, element), name) = (types.axes(found), types.name(found));
        if !matches!(types[element], Type::Scalar(_)) {
            let message = format!("the residual of `root` must be a quantity, not {name}");
            return self.fail(D001, span, message, "for the equation `a == b`, write `a - b`");
        } else if ty != TypeId::ERROR && axes != types.axes(ty).0 {
            let message = format!("the residual is {name}, but its unknown is {}", types.name(ty));
            let help = "each element needs an equation: give the residual the axes of the node";
            return self.fail(D001, span, message, help);
        }
        Some(value)
    }

    /// Checks the argument `name` for an unknown of type `ty`.
    fn guide(&mut self, name: &str, value: &ast::Expr, ty: TypeId) -> Option<ExprId> {
        let value = self.expr(value, Want::like(Some(ty)))?;
        let is_indexed = matches!(self.type_of(value), Type::Indexed(..));
        let wanted = if is_indexed { ty } else { self.graph.types.element(ty) };
        self.require(value, wanted, D001, &format!("`{name}:`"))
    }
}
