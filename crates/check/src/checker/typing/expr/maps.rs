//! Map and table literals. Both must be total, and both become dense elements in index order.

use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_graph::{ExprId, ExprKind};
use gcl_syntax::ast::{self, Key};
use gcl_syntax::{Code::*, Span};
use rustc_hash::FxHashMap;

use super::Want;
use crate::checker::{Checker, all};
use crate::errors::list;

impl Checker<'_> {
    pub(super) fn map(
        &mut self,
        entries: &[ast::MapEntry],
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let Some(first) = entries.first() else {
            return self.fail(E001, span, "a map cannot be empty", "give a value for every label");
        };
        let mut inner = want;
        let axes = all(first.keys.iter().map(|key| {
            let wanted;
            (wanted, inner) = self.peel(inner);
            let path = match key {
                Key::Label(path) => Some(self.join_module(path)),
                Key::Position(..) | Key::Blank(_) => None,
            };
            match path {
                Some(path) if path.segments.len() > 2 => self.overqualified(&path),
                Some(path) if path.segments.len() == 2 => self.named_index(path.first()),
                _ if wanted.is_some() || want.ty == Some(TypeId::ERROR) => wanted,
                _ => self.fail(
                    E001,
                    key.span(),
                    "nothing tells the index of this key",
                    "write `Index.Label`",
                ),
            }
        }))?;
        self.elements(&axes, entries.iter().map(|entry| (&entry.keys, &entry.value)), want, span)
    }

    pub(super) fn table(&mut self, table: &ast::Table, want: Want, span: Span) -> Option<ExprId> {
        let axes = all(table.axes.iter().map(|axis| self.axis(axis)))?;
        self.elements(&axes, table.entries().map(|entry| (entry.keys, entry.value)), want, span)
    }

    fn elements<'e>(
        &mut self,
        axes: &[IndexId],
        entries: impl Iterator<Item = (impl AsRef<[Key]>, &'e ast::Expr)>,
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        // Within the limits, so that flat positions cannot overflow.
        self.indexed(axes, TypeId::BOOL, span)?;
        let mut want = axes.iter().fold(want.inner(), |want, _| self.peel(want).1);
        let entries: Vec<_> = entries.collect();
        let mut cells = self.siblings(
            &entries,
            |entry| entry.1,
            |this, (keys, value)| {
                let position = this.flat_position(axes, keys.as_ref(), value.span);
                let value = this.expr(value, want);
                want = want.or(Some(this.type_or_error(value)));
                Some((position?, value?))
            },
        )?;
        self.join_keys(cells.iter_mut().map(|cell| &mut cell.1));
        let mut level = self.in_index_order(axes, &cells, span)?;
        let mut ty = self.common_type(cells.iter().map(|cell| cell.1), D002, "the entries")?;
        if matches!(self.graph.types[ty], Type::Indexed(inner, _) if self.has_labels(inner)) {
            let help = "use one map with tuple keys, as in `(Row.A, Column.B): …`, or a table";
            let message = "maps over named indexes do not nest";
            return self.fail(E001, self.graph[level[0]].span, message, help);
        }
        for &axis in axes.iter().rev() {
            ty = self.indexed(&[axis], ty, span)?;
            let rows = level.chunks(self.graph.types[axis].size as usize);
            level = all(rows.map(|row| self.push(ExprKind::Elements(row.to_vec()), ty, span)))?;
        }
        level.pop()
    }

    /// The position of a cell, with the last axis varying fastest.
    fn flat_position(&mut self, axes: &[IndexId], keys: &[Key], value: Span) -> Option<u32> {
        if keys.len() != axes.len() {
            let message = format!("this entry has {} key(s), not {}", keys.len(), axes.len());
            let help = "give one key for each axis";
            return self.fail(E001, keys.first().map_or(value, Key::span), message, help);
        }
        axes.iter().zip(keys).try_fold(0, |flat, (&axis, key)| {
            // An override may come from an array, which has only positions.
            let (size, by_position) =
                (self.graph.types[axis].size, self.is_nat(axis) || self.cx.in_override);
            let position = match *key {
                Key::Label(ref path) => {
                    self.label_of(axis, path, if axes.len() == 1 { I004 } else { I002 })?
                }
                Key::Position(position, _) if by_position && position < u64::from(size) => {
                    position as u32
                }
                Key::Position(position, span) if by_position => {
                    let message =
                        format!("position #{position} is past the end of an axis of {size}");
                    let help = "remove it, or enlarge the axis";
                    self.fail(if axes.len() == 1 { I004 } else { E001 }, span, message, help)?
                }
                Key::Position(_, span) | Key::Blank(span) => {
                    let message = format!(
                        "this entry has no label of `{}`",
                        self.graph.types.index_name(axis)
                    );
                    let help = "label each entry; build values over a range index with `for`";
                    self.fail(E001, span, message, help)?
                }
            };
            Some(flat * size + position)
        })
    }

    /// The values by flat position, if each position has exactly one.
    fn in_index_order(
        &mut self,
        axes: &[IndexId],
        cells: &[(u32, ExprId)],
        span: Span,
    ) -> Option<Vec<ExprId>> {
        let types = &self.graph.types;
        let name = |mut flat: u32| {
            let mut keys = Vec::new();
            for &axis in axes.iter().rev() {
                keys.insert(0, types[axis].position_name(flat % types[axis].size));
                flat /= types[axis].size;
            }
            if keys.len() == 1 { keys.remove(0) } else { format!("({})", keys.join(", ")) }
        };
        let is_open = axes.iter().any(|axis| self.env.indexes.unbound.contains(axis));
        let mut values = FxHashMap::default();
        for &(flat, value) in cells {
            if values.insert(flat, value).is_some() && !is_open {
                let message = format!("`{}` has more than one entry", name(flat));
                return self.fail(E001, self.graph[value].span, message, "remove one of them");
            }
        }
        let total: u32 = axes.iter().map(|&axis| types[axis].size).product();
        if values.len() < total as usize {
            let missing = list((0..total).filter(|flat| !values.contains_key(flat)).map(name));
            let code = if axes.len() == 1 { I003 } else { E001 };
            let message = format!("no entry for {missing}");
            let help = "give a value for every position";
            return self.fail(code, span, message, help);
        }
        Some((0..total).map(|flat| values[&flat]).collect())
    }
}
