//! The conversions of keys that need no function.
//!
//! A loop variable of a range or nat index is read as its number. Where a key is needed instead,
//! that conversion is undone. A key of `Fin(N)` widens to any larger `Fin`.

use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_graph::{BinaryOp, ExprId, ExprKind, KeyOp};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use super::Want;
use crate::MAX_ELEMENTS;
use crate::checker::Checker;
use crate::passes::constants;

/// How far a quantity that names a key may lie from a coordinate, as a share of the mean step.
const COORDINATE_SLACK: f64 = 1e-9;

/// The keys that a loop variable reads as numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyKind {
    Position,
    Coordinate,
}

impl Checker<'_> {
    /// `key + a + b …`, for a key of the nat index `index`.
    pub(super) fn key_sum(
        &mut self,
        (key, index): (ExprId, IndexId),
        rest: &[(BinaryOp, ExprId)],
        span: Span,
    ) -> Option<ExprId> {
        self.shifted(key, index, rest, span).map(|key| key.0).or_else(|| {
            let message =
                "the only arithmetic on a key is adding a whole literal that is not negative";
            self.fail(D001, span, message, "compute with `to_int(key)`, and go back with `fin_key`")
        })
    }

    fn shifted(
        &mut self,
        operand: ExprId,
        index: IndexId,
        rest: &[(BinaryOp, ExprId)],
        span: Span,
    ) -> Option<(ExprId, IndexId)> {
        let offset = rest.iter().try_fold(0u32, |sum, &(op, term)| {
            let term = self.constant_int(term).filter(|_| op == BinaryOp::Add)?;
            sum.checked_add(term.try_into().ok()?)
        })?;
        let size = self.graph.types[index].size.checked_add(offset);
        let index = self.graph.types.nat(size.filter(|&size| u64::from(size) <= MAX_ELEMENTS)?);
        let ty = self.key_type(Some(index));
        Some((self.push(ExprKind::KeyOf { op: KeyOp::Shift(offset), operand }, ty, span)?, index))
    }

    /// The key that `value` is, or the loop variable that it was read from, and its index.
    pub(super) fn as_key(&self, value: ExprId) -> Option<(ExprId, IndexId)> {
        let key = self.env.indexes.read_as_number.get(&value).copied().unwrap_or(value);
        let Type::Key(index) = self.type_of(key) else { return None };
        Some((key, index))
    }

    /// The same, also for a loop variable plus literals, and for a choice among such.
    fn recover_key(&mut self, value: ExprId) -> Option<(ExprId, IndexId)> {
        if let Some(key) = self.as_key(value) {
            return Some(key);
        }
        let (mut kind, span) = (self.graph[value].kind.clone(), self.graph[value].span);
        let mut choices: Vec<_> = match &mut kind {
            ExprKind::Chain { first, rest } => {
                let (key, index) = self.recover_key(*first).filter(|key| self.is_nat(key.1))?;
                return self.shifted(key, index, rest, span);
            }
            ExprKind::Let { body, .. } => vec![body],
            choice @ (ExprKind::If { .. } | ExprKind::Match { .. }) => choice.branches_mut(),
            _ => return None,
        };
        for choice in &mut choices {
            **choice = self.recover_key(**choice)?.0;
        }
        let widest = self.widest_key(choices.iter().map(|choice| **choice))?;
        for choice in choices {
            *choice =
                self.adapt_key(*choice, widest).filter(|&key| self.graph[key].ty == widest)?;
        }
        let key = self.push(kind, widest, span)?;
        self.as_key(key)
    }

    /// An array of loop variables, or a choice among such, as the keys of `wanted`.
    fn recover_keys(&mut self, value: ExprId, wanted: TypeId) -> Option<ExprId> {
        let Type::Indexed(_, inner) = self.graph.types[wanted] else { return None };
        let (mut kind, span) = (self.graph[value].kind.clone(), self.graph[value].span);
        let (parts, ty) = match &mut kind {
            ExprKind::For { body, .. } => (vec![body], inner),
            ExprKind::Elements(elements) => (elements.iter_mut().collect(), inner),
            ExprKind::Let { body, .. } => (vec![body], wanted),
            choice @ (ExprKind::If { .. } | ExprKind::Match { .. }) => {
                (choice.branches_mut(), wanted)
            }
            _ => return None,
        };
        for part in parts {
            *part = self.adapt_key(*part, ty).filter(|&key| self.graph[key].ty == ty)?;
        }
        self.push(kind, wanted, span)
    }

    fn kind_of(&self, index: IndexId) -> Option<KeyKind> {
        match self.graph.types[index].kind {
            IndexKind::Named(_) => None,
            IndexKind::Range(_) => Some(KeyKind::Coordinate),
            IndexKind::Nat => Some(KeyKind::Position),
        }
    }

    pub(super) fn wanted_kind(&self, want: Want) -> Option<KeyKind> {
        match want.ty.map(|ty| self.graph.types[ty]) {
            Some(Type::Key(index)) => self.kind_of(index),
            _ => want.keys,
        }
    }

    pub(super) fn key_of_kind(&mut self, value: ExprId, kind: KeyKind) -> Option<ExprId> {
        let (key, index) = self.recover_key(value)?;
        (self.kind_of(index) == Some(kind)).then_some(key)
    }

    /// `value` as the key or keys that `wanted` asks for, if it is such. Otherwise it stays as it
    /// is, for the caller to report.
    pub(super) fn adapt_key(&mut self, value: ExprId, wanted: TypeId) -> Option<ExprId> {
        let ((span, ty), types) = (self.site(value), &self.graph.types);
        let Type::Key(axis) = types[types.element(wanted)] else { return Some(value) };
        if ty == wanted || types.axes(ty).0 != types.axes(wanted).0 {
            return Some(value);
        }
        let found = match types[types.element(ty)] {
            Type::Key(index) => Some((value, index)),
            _ if matches!(types[ty], Type::Indexed(..)) => {
                return self.recover_keys(value, wanted).or(Some(value));
            }
            _ => self.recover_key(value),
        };
        match found {
            Some((key, index)) if index == axis => Some(key),
            Some((operand, index)) if self.fits(index, axis) => {
                self.push(ExprKind::KeyOf { op: KeyOp::Shift(0), operand }, wanted, span)
            }
            None if self.cx.in_override || self.cx.in_law => self.written_key(value, axis),
            _ => Some(value),
        }
    }

    /// Gives values that must share a type that of the widest key among them, if there is one.
    pub(super) fn join_keys<'v>(&mut self, values: impl IntoIterator<Item = &'v mut ExprId>) {
        let values = Vec::from_iter(values);
        let Some(widest) = self.widest_key(values.iter().map(|value| **value)) else { return };
        for value in values {
            *value = self.adapt_key(*value, widest).unwrap_or(*value);
        }
    }

    /// The type of the widest key among `values`, or of the array of the widest keys.
    fn widest_key(&mut self, values: impl IntoIterator<Item = ExprId>) -> Option<TypeId> {
        let (values, types) = (Vec::from_iter(values), &self.graph.types);
        let of_keys = values.iter().map(|&value| self.graph[value].ty).filter_map(|ty| {
            let Type::Key(index) = types[types.element(ty)] else { return None };
            Some((types[index].size, ty))
        });
        let (_, widest) = of_keys.max_by_key(|key| key.0)?;
        let keys: Vec<_> = values.iter().filter_map(|&value| self.recover_key(value)).collect();
        let key = keys.into_iter().max_by_key(|key| self.graph.types[key.1].size);
        Some(key.map_or(widest, |key| self.graph[key.0].ty))
    }

    /// An override or a law may write a key as output shows it: a position, or a coordinate.
    fn written_key(&mut self, value: ExprId, index: IndexId) -> Option<ExprId> {
        let (span, axis) = (self.graph[value].span, &self.graph.types[index]);
        match (&axis.kind, self.type_of(value), self.graph.signed_float(value)) {
            (IndexKind::Nat, Type::Int, _) => self.constant_key(index, value, span),
            (IndexKind::Range(range), Type::Scalar(dim), Some(target)) if dim == range.dim => {
                let step = (range.coordinate(axis.size - 1) - range.start) / f64::from(axis.size);
                let distance = |at: &u32| (range.coordinate(*at) - target).abs();
                let nearest = (0..axis.size).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
                if distance(&nearest) > COORDINATE_SLACK * step.abs() {
                    let message = format!("this is no coordinate of `{}`", axis.name);
                    let help = format!("find the closest with `nearest_key({}, …)`", axis.name);
                    return self.fail(E001, span, message, help);
                }
                let ty = self.key_type(Some(index));
                self.push(ExprKind::Key(nearest), ty, span)
            }
            _ => Some(value),
        }
    }

    /// How to get between a number and a key of `index`.
    pub fn key_hint(&self, index: IndexId) -> Option<&'static str> {
        self.kind_of(index).map(|kind| match kind {
            KeyKind::Coordinate => "read a key with `coord`, and find one with `nearest_key`",
            KeyKind::Position => "read a key with `to_int`, and make one with `fin_key`",
        })
    }

    pub(super) fn is_nat(&self, index: IndexId) -> bool {
        matches!(self.graph.types[index].kind, IndexKind::Nat)
    }

    /// Whether every key of `index` is also one of `axis`.
    pub(super) fn fits(&self, index: IndexId, axis: IndexId) -> bool {
        let types = &self.graph.types;
        index == axis
            || self.is_nat(index) && self.is_nat(axis) && types[index].size <= types[axis].size
    }

    /// The value of an Int that is built from literals.
    pub(super) fn constant_int(&self, expr: ExprId) -> Option<i64> {
        constants::fold(&self.graph, &FxHashMap::default(), expr)
    }
}
