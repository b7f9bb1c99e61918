//! Subscripts, and which of them are known to be in range.

use gcl_graph::types::{IndexId, IndexKind, Type};
use gcl_graph::{BinaryOp, ExprId, ExprKind, LocalId, Subscript};
use gcl_syntax::{Code::*, Span, ast};

use super::Want;
use crate::checker::{Checker, all};

impl Checker<'_> {
    pub(super) fn subscript(
        &mut self,
        base: &ast::Expr,
        written: &[ast::Expr],
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let elements = Want::keys(self.wanted_kind(want));
        let base = self.expr(base, elements).inspect(|&base| self.allow_so_far(base));
        let (axes, element) = self.graph.types.axes(self.type_or_error(base));
        let values = all(written.iter().enumerate().map(|(at, subscript)| {
            // A nat axis takes an Int as well, so it asks for no key.
            let axis = axes.get(at).copied().filter(|&axis| !self.is_nat(axis));
            let key = axis.map(|axis| self.key_type(Some(axis)));
            self.expr(subscript, Want::like(key))
        }));
        let base = base?;
        if axes.len() != written.len() {
            let name = self.graph.types.name(self.graph[base].ty);
            let message =
                format!("{name} takes {} subscript(s), not {}", axes.len(), written.len());
            let help = match axes.len() {
                0 => "only indexed values take subscripts",
                _ => "give one for each axis, as in `@m[i, j]`; take a slice with `for`",
            };
            return self.fail(E001, span, message, help);
        }
        let subscripts =
            all(axes.into_iter().zip(values?).map(|(axis, value)| self.position(axis, value)))?;
        self.push(ExprKind::Subscript { base, subscripts }, element, span)
    }

    fn position(&mut self, axis: IndexId, value: ExprId) -> Option<Subscript> {
        let (span, ty) = self.site(value);
        let needs = match (&self.graph.types[axis].kind, self.as_key(value)) {
            (IndexKind::Nat, _) if self.type_of(value) == Type::Int => {
                return self.nat_position(axis, value);
            }
            (_, Some((key, index))) if self.fits(index, axis) => {
                return Some(Subscript::Key(key));
            }
            (_, Some((_, index))) => return self.wrong_index(span, axis, index),
            (IndexKind::Named(_), None) => "one of its labels",
            (IndexKind::Range(_), None) => "a loop variable of that index, or `nearest_key`",
            (IndexKind::Nat, None) => "an Int",
        };
        let types = &self.graph.types;
        let message =
            format!("cannot subscript axis `{}` with {}", types.index_name(axis), types.name(ty));
        self.fail(E001, span, message, format!("use {needs}"))
    }

    fn nat_position(&mut self, axis: IndexId, value: ExprId) -> Option<Subscript> {
        let Some((var, index, offset)) = self.loop_offset(value) else {
            return Some(Subscript::Int(value));
        };
        let (last, size) =
            (u64::from(self.graph.types[index].size - 1) + offset, self.graph.types[axis].size);
        if last >= u64::from(size) {
            if self.is_tested(var) {
                self.note_extension(self.graph[value].span, "a guard on the subscript");
                return Some(Subscript::Int(value));
            }
            let message =
                format!("this subscript reaches {last}, but the axis ends at {}", size - 1);
            let help =
                "shorten the loop, or put the subscript under an `if` that tests its variable";
            return self.fail(E001, self.graph[value].span, message, help);
        }
        Some(Subscript::Offset { var, offset: offset as u32 })
    }

    /// Reads `i` or `i + literal` as the loop variable, its index and the literal.
    fn loop_offset(&self, value: ExprId) -> Option<(LocalId, IndexId, u64)> {
        let (variable, offset) = match &self.graph[value].kind {
            ExprKind::Chain { first, rest } => match rest[..] {
                [(BinaryOp::Add, right)] => match self.graph[right].kind {
                    ExprKind::Int(offset) => (*first, u64::try_from(offset).ok()?),
                    _ => return None,
                },
                _ => return None,
            },
            _ => (value, 0),
        };
        let (key, index) = self.as_key(variable)?;
        let ExprKind::Local(var) = self.graph[key].kind else { return None };
        Some((var, index, offset))
    }
}
