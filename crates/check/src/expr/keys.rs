//! Keys as values: the functions that make and read them, and the conversions that need none.
//!
//! A loop variable of a range or nat index is read as its number. Where a key is needed instead,
//! that conversion is undone. A key of `Fin(N)` widens to any larger `Fin`.

use gcl_syntax::{Span, ast};
use rustc_hash::FxHashMap;

use super::{Want, power};
use crate::MAX_ELEMENTS;
use crate::checker::Checker;
use crate::graph::{BinaryOp, ExprId, ExprKind, KeyOp};
use crate::names::Kind;
use crate::types::{IndexId, IndexKind, Type, TypeId};

/// How far a quantity that names a key may lie from a coordinate, as a share of the mean step.
const COORDINATE_SLACK: f64 = 1e-9;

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
        self.note_builtin(call.callee.first(), Kind::Function);
        let (span, help) = (call.span, format!("its form is `{name}{usage}`"));
        let (axis, operand) = match (function, &call.args[..]) {
            (KeyFunction::Extremum(_) | KeyFunction::Coord, [operand]) => (None, operand),
            (KeyFunction::Extremum(_) | KeyFunction::Coord, args) => {
                return self.wrong_count(name, 1, args.len(), span);
            }
            (_, [axis, operand]) => (Some(&axis.value), operand),
            (_, args) => {
                let message = format!("`{name}` takes 2 arguments, not {}", args.len());
                return self.fail("N006", span, message, help);
            }
        };
        let index = axis.and_then(|written| match ast::Axis::from_expr(written) {
            Some(axis) => self.axis(&axis),
            None => self.fail("E001", written.span, format!("`{name}` needs an axis here"), &*help),
        });
        let operand = self.expr(&operand.value, Want::ANY)?;
        let user = format!("`{name}`");
        let (op, index) = match function {
            KeyFunction::Coord => return self.coord(operand, span),
            KeyFunction::Extremum(op) => (op, self.searched_axis(operand, &user)?),
            KeyFunction::Search(op) => {
                let IndexKind::Range(range) = &self.graph.types[index?].kind else {
                    let help = "declare one with `range` or `linspace`";
                    return self.fail("E001", axis?.span, user + " needs a coordinate axis", help);
                };
                let ty = self.scalar(range.dim);
                self.require(operand, ty, "D001", &format!("{user} on this axis"))?;
                (op, index?)
            }
            KeyFunction::Constant | KeyFunction::Checked => {
                if !self.is_nat(index?) {
                    let help =
                        "write a label as `Index.Label`; find a coordinate with `nearest_key`";
                    return self.fail("E001", axis?.span, user + " needs a `Fin` axis", help);
                }
                self.require(operand, TypeId::INT, "D001", &user)?;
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
        let (span, ty) = self.site(values);
        let message =
            format!("{user} needs numbers on one axis, not {}", self.graph.types.name(ty));
        self.fail("D001", span, message, "build its argument with a `for` over one axis")
    }

    fn constant_key(&mut self, index: IndexId, operand: ExprId, span: Span) -> Option<ExprId> {
        let kind = if let Some(position) = self.constant_int(operand) {
            ExprKind::Key(self.position_on(index, position, operand)?)
        } else if power::is_constant(&self.graph, operand) {
            self.indexes.const_keys.push((index, operand));
            ExprKind::KeyOf { op: KeyOp::Checked, operand }
        } else {
            let size = self.graph.types[index].size;
            let help = format!("compute a key with `fin_key(Fin({size}), …)`");
            self.fail("E001", self.graph[operand].span, "this position is not constant", help)?
        };
        let ty = self.key_type(Some(index));
        self.push(kind, ty, span)
    }

    /// Refuses each `key` whose consts put it outside its axis.
    pub fn check_const_keys(&mut self) {
        if self.indexes.const_keys.is_empty() {
            return;
        }
        let consts = power::const_ints(&self.graph);
        for (index, operand) in std::mem::take(&mut self.indexes.const_keys) {
            if let Some(position) = power::fold(&self.graph, &consts, operand) {
                self.position_on(index, position, operand);
            }
        }
    }

    fn position_on(&mut self, index: IndexId, position: i64, written: ExprId) -> Option<u32> {
        let size = self.graph.types[index].size;
        u32::try_from(position).ok().filter(|&position| position < size).or_else(|| {
            let message = format!("`Fin({size})` has no position {position}");
            let help = format!("use one from 0 to {}", size - 1);
            self.fail("E001", self.graph[written].span, message, help)
        })
    }

    fn coord(&mut self, operand: ExprId, span: Span) -> Option<ExprId> {
        if let Some((key, index)) = self.as_key(operand)
            && let IndexKind::Range(range) = &self.graph.types[index].kind
        {
            let ty = self.scalar(range.dim);
            return self.push(ExprKind::Coordinate(key), ty, span);
        }
        let (place, ty) = self.site(operand);
        let found = self.graph.types.name(ty);
        let message = format!("`coord` needs a key of a coordinate axis, not {found}");
        self.fail("D001", place, message, "the position of a `Fin` key is `to_int(key)`")
    }

    /// `to_int(operand)`, if the operand is a key of a nat index.
    pub(super) fn key_position_of(&mut self, operand: ExprId, span: Span) -> Option<ExprId> {
        let (key, _) = self.recover_key(operand).filter(|key| self.is_nat(key.1))?;
        self.push(ExprKind::Position(key), TypeId::INT, span)
    }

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
            self.fail(
                "D001",
                span,
                message,
                "compute with `to_int(key)`, and go back with `fin_key`",
            )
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
        let key = self.indexes.read_as_number.get(&value).copied().unwrap_or(value);
        let Type::Key(index) = self.type_of(key) else { return None };
        Some((key, index))
    }

    /// The same, also for a loop variable plus literals.
    fn recover_key(&mut self, value: ExprId) -> Option<(ExprId, IndexId)> {
        let ExprKind::Chain { first, rest } = &self.graph[value].kind else {
            return self.as_key(value);
        };
        let (first, rest) = (*first, rest.clone());
        let (key, index) = self.recover_key(first).filter(|key| self.is_nat(key.1))?;
        self.shifted(key, index, &rest, self.graph[value].span)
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
    pub(super) fn join_keys<const N: usize>(&mut self, values: [ExprId; N]) -> [ExprId; N] {
        let Some(widest) = self.widest_key(values) else { return values };
        values.map(|value| self.adapt_key(value, widest).unwrap_or(value))
    }

    pub(super) fn widest_key(
        &mut self,
        values: impl IntoIterator<Item = ExprId>,
    ) -> Option<TypeId> {
        let values: Vec<_> = values.into_iter().collect();
        values.iter().find(|&&value| matches!(self.type_of(value), Type::Key(_)))?;
        let keys: Vec<_> = values.iter().filter_map(|&value| self.recover_key(value)).collect();
        let (key, _) = keys.into_iter().max_by_key(|key| self.graph.types[key.1].size)?;
        Some(self.graph[key].ty)
    }

    /// An override or a law may write a key as output shows it: a position, or a coordinate.
    fn written_key(&mut self, value: ExprId, index: IndexId) -> Option<ExprId> {
        let (span, axis) = (self.graph[value].span, &self.graph.types[index]);
        match (&axis.kind, self.type_of(value), self.constant_float(value)) {
            (IndexKind::Nat, Type::Int, _) => self.constant_key(index, value, span),
            (IndexKind::Range(range), Type::Scalar(dim), Some(target)) if dim == range.dim => {
                let step = (range.coordinate(axis.size - 1) - range.start) / f64::from(axis.size);
                let distance = |at: &u32| (range.coordinate(*at) - target).abs();
                let nearest = (0..axis.size).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
                if distance(&nearest) > COORDINATE_SLACK * step.abs() {
                    let message = format!("this is no coordinate of `{}`", axis.name);
                    let help = format!("find the closest with `nearest_key({}, …)`", axis.name);
                    return self.fail("E001", span, message, help);
                }
                let ty = self.key_type(Some(index));
                self.push(ExprKind::Key(nearest), ty, span)
            }
            _ => Some(value),
        }
    }

    /// How to get between a number and a key of `index`.
    pub fn key_hint(&self, index: IndexId) -> Option<&'static str> {
        match self.graph.types[index].kind {
            IndexKind::Named(_) => None,
            IndexKind::Range(_) => Some("read a key with `coord`, and find one with `nearest_key`"),
            IndexKind::Nat => Some("read a key with `to_int`, and make one with `fin_key`"),
        }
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
    fn constant_int(&self, expr: ExprId) -> Option<i64> {
        power::fold(&self.graph, &FxHashMap::default(), expr)
    }

    fn constant_float(&self, expr: ExprId) -> Option<f64> {
        match self.graph[expr].kind {
            ExprKind::Float(value) => Some(value),
            ExprKind::Neg(inner) => self.constant_float(inner).map(|value| -value),
            _ => None,
        }
    }
}
