//! Table literals as they are laid out, and their reading as keyed entries.
//!
//! The parser has checked the shape: every cell has exactly one key for each axis. Whether the
//! keys exist, repeat or cover their axes is for the checker.

use super::{Axis, AxisKind, Decl, DeclKind, Expr, ExprKind, MultiDecl, Path, ValueDecl};
use crate::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub axes: Vec<Axis>,
    pub sections: Vec<Section>,
}

/// One grid. A table of one or two axes has a single section.
#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    /// The keys in `[…]`, for the axes before the rows.
    pub slice: Vec<Key>,
    /// The column labels; empty for a single axis or a sized column axis.
    pub header: Vec<Key>,
    pub rows: Vec<Row>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// Absent on a sized axis.
    pub label: Option<Key>,
    pub cells: Vec<Expr>,
    pub span: Span,
}

/// A place on an axis.
#[derive(Clone, Debug, PartialEq)]
pub enum Key {
    /// A label, bare or qualified.
    Label(Path),
    /// `#2`, or in an [`Entry`] the position of an unlabelled row or column.
    Position(u64, Span),
    /// `_`, only in the header of a multi-declaration.
    Blank(Span),
}

impl Key {
    pub fn span(&self) -> Span {
        match self {
            Key::Label(path) => path.span(),
            Key::Position(_, span) | Key::Blank(span) => *span,
        }
    }
}

/// A cell with one key for each of its table's axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry<'a> {
    pub keys: Vec<Key>,
    pub value: &'a Expr,
}

impl Table {
    /// The cells in written order. For a multi-declaration use [`MultiDecl::split`] first.
    pub fn entries(&self) -> impl Iterator<Item = Entry<'_>> {
        let has_columns = self.axes.len() > 1;
        self.sections.iter().flat_map(move |section| {
            section.rows.iter().enumerate().flat_map(move |(down, row)| {
                row.cells.iter().enumerate().map(move |(across, value)| {
                    let key = |label: Option<&Key>, position: usize| {
                        label.cloned().unwrap_or(Key::Position(position as u64, value.span))
                    };
                    let mut keys = section.slice.clone();
                    keys.push(key(row.label.as_ref(), down));
                    if has_columns {
                        keys.push(key(section.header.get(across), across));
                    }
                    Entry { keys, value }
                })
            })
        })
    }
}

impl MultiDecl {
    /// One ordinary declaration for each slot, whose value is a table of its own columns.
    pub fn split(&self) -> Vec<Decl> {
        // Only one slot may have an extra axis, so it takes all the spare columns.
        let wide = self.slots.iter().position(|slot| slot.extra_axis.is_some());
        let slots = self.slots.iter().enumerate().map(|(number, slot)| {
            let columns = |section: &Section| {
                let spare = section.header.len() - self.slots.len();
                let edge = |at: usize| if wide.is_some_and(|w| w < at) { at + spare } else { at };
                edge(number)..edge(number + 1)
            };
            let mut table = Table { axes: self.table.axes.clone(), sections: Vec::new() };
            if let Some(path) = &slot.extra_axis {
                table.axes.push(Axis { kind: AxisKind::Named(path.clone()), span: path.span() });
            }
            for section in &self.table.sections {
                let part = section.columns(columns(section));
                table.sections.push(match (&slot.extra_axis, part.slice.is_empty()) {
                    (Some(_), _) => part,
                    (None, true) => Section { header: Vec::new(), ..part },
                    (None, false) => part.into_single_row(),
                });
            }
            let value =
                Some(Expr { kind: ExprKind::Table(Box::new(table)), span: self.table_span });
            let (name, ty) = (slot.name.clone(), slot.ty.clone());
            let kind = DeclKind::Value(ValueDecl { kind: slot.kind, name, ty, value });
            Decl { attributes: Vec::new(), visibility: slot.visibility, kind, span: slot.span }
        });
        slots.collect()
    }
}

impl Section {
    fn columns(&self, range: std::ops::Range<usize>) -> Section {
        let rows = self.rows.iter().map(|row| Row {
            label: row.label.clone(),
            cells: row.cells[range.clone()].to_vec(),
            span: row.span,
        });
        let (slice, header) = (self.slice.clone(), self.header[range.clone()].to_vec());
        Section { slice, header, rows: rows.collect(), span: self.span }
    }

    /// Lays a single column out as a row, labelled by the last slice key.
    fn into_single_row(mut self) -> Section {
        let label = self.slice.pop();
        let header = self.rows.iter().filter_map(|row| row.label.clone()).collect();
        let cells = self.rows.into_iter().flat_map(|row| row.cells).collect();
        let rows = vec![Row { label, cells, span: self.span }];
        Section { slice: self.slice, header, rows, span: self.span }
    }
}
