//! The functions that make and read keys.

use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_graph::{ExprId, ExprKind, KeyOp};
use gcl_syntax::{Code::*, Span, ast};

use super::{KeyKind, Want, power};
use crate::checker::Checker;
use crate::passes::constants;

#[derive(Clone, Copy)]
pub(super) enum KeyFunction {
    Extremum(KeyOp),
    Constant,
    Checked,
    Search(KeyOp),
    Coord,
}

/// Each function's name, and what it takes and gives.
pub(super) const FUNCTIONS: &[(&str, KeyFunction, &str)] = &[
    ("argmin", KeyFunction::Extremum(KeyOp::ArgMin), "(D[I]) -> Key<I>"),
    ("argmax", KeyFunction::Extremum(KeyOp::ArgMax), "(D[I]) -> Key<I>"),
    ("key", KeyFunction::Constant, "(Fin(N), constant Int) -> Key<Fin(N)>"),
    ("fin_key", KeyFunction::Checked, "(Fin(N), Int) -> Key<Fin(N)>"),
    ("floor_key", KeyFunction::Search(KeyOp::Floor), "(C, D) -> Key<C>"),
    ("ceil_key", KeyFunction::Search(KeyOp::Ceil), "(C, D) -> Key<C>"),
    ("nearest_key", KeyFunction::Search(KeyOp::Nearest), "(C, D) -> Key<C>"),
    ("coord", KeyFunction::Coord, "(Key<C>) -> D"),
];

impl Checker<'_> {
    pub(super) fn key_call(
        &mut self,
        (name, function, usage): (&str, KeyFunction, &str),
        call: &ast::Call,
    ) -> Option<ExprId> {
        let (span, help) = (call.span, format!("its form is `{name}{usage}`"));
        let (axis, operand) = match (function, &call.args[..]) {
            (KeyFunction::Extremum(_) | KeyFunction::Coord, [operand]) => (None, operand),
            (KeyFunction::Extremum(_) | KeyFunction::Coord, args) => {
                return self.wrong_count(name, 1, args.len(), span);
            }
            (_, [axis, operand]) => (Some(&axis.value), operand),
            (_, args) => {
                let message = format!("`{name}` takes 2 arguments, not {}", args.len());
                return self.fail(N006, span, message, help);
            }
        };
        let index = axis.and_then(|written| match ast::Axis::from_expr(written) {
            Some(axis) => self.axis(&axis),
            None => self.fail(E001, written.span, format!("`{name}` needs an axis here"), &*help),
        });
        let keys = matches!(function, KeyFunction::Coord).then_some(KeyKind::Coordinate);
        let operand = self.expr(&operand.value, Want::keys(keys))?;
        let user = format!("`{name}`");
        let (op, index) = match function {
            KeyFunction::Coord => return self.coord(operand, span),
            KeyFunction::Extremum(op) => (op, self.searched_axis(operand, &user)?),
            KeyFunction::Search(op) => {
                let IndexKind::Range(range) = &self.graph.types[index?].kind else {
                    let help = "declare one with `range` or `linspace`";
                    return self.fail(E001, axis?.span, user + " needs a coordinate axis", help);
                };
                let ty = self.scalar(range.dim);
                self.require(operand, ty, D001, &format!("{user} on this axis"))?;
                (op, index?)
            }
            KeyFunction::Constant | KeyFunction::Checked => {
                if !self.is_nat(index?) {
                    let help =
                        "write a label as `Index.Label`; find a coordinate with `nearest_key`";
                    return self.fail(E001, axis?.span, user + " needs a `Fin` axis", help);
                }
                self.require(operand, TypeId::INT, D001, &user)?;
                if let KeyFunction::Constant = function {
                    return self.constant_key(index?, operand, span);
                }
                (KeyOp::Checked, index?)
            }
        };
        let ty = self.key_type(Some(index));
        self.push(ExprKind::KeyOf { op, operand }, ty, span)
    }

    fn searched_axis(&mut self, values: ExprId, user: &str) -> Option<IndexId> {
        if let Type::Indexed(index, item) = self.type_of(values)
            && matches!(self.graph.types[item], Type::Scalar(_) | Type::Int)
        {
            return Some(index);
        }
        let help = "build its argument with a `for` over one axis";
        self.unfit(values, user, "numbers on one axis", help)
    }

    pub(super) fn constant_key(
        &mut self,
        index: IndexId,
        operand: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        let kind = if let Some(position) = self.constant_int(operand) {
            ExprKind::Key(constants::position_on(
                &self.graph,
                &mut self.errors,
                index,
                position,
                operand,
            )?)
        } else if power::is_constant(&self.graph, operand) {
            self.deferred.const_keys.push((index, operand));
            ExprKind::KeyOf { op: KeyOp::Checked, operand }
        } else {
            let size = self.graph.types[index].size;
            let help = format!("compute a key with `fin_key(Fin({size}), …)`");
            self.fail(E001, self.graph[operand].span, "this position is not constant", help)?
        };
        let ty = self.key_type(Some(index));
        self.push(kind, ty, span)
    }

    fn coord(&mut self, operand: ExprId, span: Span) -> Option<ExprId> {
        if let Some((key, index)) = self.as_key(operand)
            && let IndexKind::Range(range) = &self.graph.types[index].kind
        {
            let ty = self.scalar(range.dim);
            return self.push(ExprKind::Coordinate(key), ty, span);
        }
        let help = "the position of a `Fin` key is `to_int(key)`";
        self.unfit(operand, "`coord`", "a key of a coordinate axis", help)
    }

    /// `to_int(operand)`, if the operand is a key of a nat index.
    pub(super) fn key_position_of(&mut self, operand: ExprId, span: Span) -> Option<ExprId> {
        let (key, _) = self.as_key(operand).filter(|key| self.is_nat(key.1))?;
        self.push(ExprKind::Position(key), TypeId::INT, span)
    }
}
