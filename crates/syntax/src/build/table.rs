//! Tables and multi-declarations, with the checks that give every cell one key for each axis.

use super::expr::integer;
use super::{Builder, Children, Pair, Result, error, hinted};
use crate::ast::{Axis, AxisKind, ExprKind, Key, MultiDecl, Row, Section, Slot, Table};
use crate::parse::Rule;
use crate::{Code, Code::*, Span};

impl Builder<'_> {
    pub(super) fn key(&mut self, pair: Pair) -> Result<Key> {
        let span = self.span(&pair);
        Ok(match pair.as_rule() {
            Rule::path => Key::Label(self.path(pair)),
            Rule::blank => Key::Blank(span),
            _ => Key::Position(integer(Children::of(pair).one().as_str(), span)? as u64, span),
        })
    }

    pub(super) fn table(&mut self, pair: Pair) -> Result<ExprKind> {
        let (table, tuple) = self.layout(pair)?;
        if let Some((_, span)) = tuple {
            let message = "a tuple of slots needs a declaration of two or more values";
            return Err(error(P010, span, message));
        }
        let (columns, outer) = match table.axes.as_slice() {
            [outer @ .., columns] if !outer.is_empty() => (Some(columns), outer),
            axes => (None, axes),
        };
        for section in &table.sections {
            check_keys(section, outer)?;
            if let Some(Key::Blank(span)) =
                section.header.iter().find(|k| matches!(k, Key::Blank(_)))
            {
                return Err(error(P001, *span, "expected a column label, found `_`"));
            }
            let width = match (columns.map(|axis| &axis.kind), section.header.first()) {
                (Some(AxisKind::Named(_)), Some(_)) => section.header.len(),
                (Some(AxisKind::Named(_)), None) => return Err(missing_header(section)),
                (_, Some(key)) => {
                    return Err(error(P001, key.span(), "only named columns take a header row"));
                }
                (Some(AxisKind::Sized(_, size)), None) => match size.kind {
                    ExprKind::Int(size) => size as usize,
                    _ => section.rows[0].cells.len(),
                },
                (None, None) => 1,
            };
            check_width(section, width, P004)?;
        }
        Ok(ExprKind::Table(Box::new(table)))
    }

    /// Gives each slot its columns of the table that is `value`.
    pub(super) fn multi(&mut self, mut slots: Vec<Slot>, value: Pair) -> Result<MultiDecl> {
        let mut parts = value.clone().into_inner();
        let help =
            "write `table[Axis, (_, _)] { … }`, with one entry in parentheses for each value";
        let misshapen =
            |span| hinted(P001, span, "a multi-declaration needs a table of slots", help);
        let (Some(pair), None) =
            (parts.next().filter(|p| p.as_rule() == Rule::table), parts.next())
        else {
            return Err(misshapen(self.span(&value)));
        };
        let table_span = self.span(&pair);
        let (table, tuple) = self.layout(pair)?;
        let (tuple, tuple_span) = tuple.ok_or_else(|| misshapen(table_span))?;
        if table.axes.is_empty() {
            return Err(hinted(P011, tuple_span, "this table has no shared axis", help));
        }
        if tuple.len() != slots.len() {
            let message = format!(
                "expected {} slots, one for each value, found {}",
                slots.len(),
                tuple.len()
            );
            return Err(error(P007, tuple_span, message));
        }
        let mut wide = None;
        for (number, key) in tuple.into_iter().enumerate() {
            let Key::Label(axis) = key else { continue };
            if wide.replace(number).is_some() {
                return Err(error(P012, axis.span(), "only one slot may have an axis of its own"));
            }
            slots[number].extra_axis = Some(axis);
        }
        for section in &table.sections {
            check_keys(section, &table.axes)?;
            check_slot_header(section, slots.len(), wide)?;
            check_width(section, section.header.len(), P009)?;
        }
        Ok(MultiDecl { slots, table, table_span })
    }

    fn layout(&mut self, pair: Pair) -> Result<(Table, Option<SlotTuple>)> {
        let mut table = Table { axes: Vec::new(), sections: Vec::new() };
        let mut tuple = None;
        for part in Children::after_keyword(pair) {
            let span = self.span(&part);
            match part.as_rule() {
                Rule::section => table.sections.push(self.section(part)?),
                Rule::slot_tuple => tuple = Some((self.each(part.into_inner(), Self::key)?, span)),
                _ => table.axes.push(self.axis(part)?),
            }
        }
        if let Some(extra) = table.sections.get(1).filter(|section| section.slice.is_empty()) {
            return Err(error(
                P001,
                extra.span,
                "a further header must follow a `[…]` slice label",
            ));
        }
        Ok((table, tuple))
    }

    fn section(&mut self, pair: Pair) -> Result<Section> {
        let mut span = self.span(&pair);
        let mut parts = Children::of(pair);
        let mut keys = |rule| match parts.optional(rule) {
            Some(list) => self.each(list.into_inner(), Self::key),
            None => Ok(Vec::new()),
        };
        let (slice, header) = (keys(Rule::slice)?, keys(Rule::header)?);
        let rows = self.each(parts, Self::row)?;
        span.end = rows[rows.len() - 1].span.end;
        Ok(Section { slice, header, rows, span })
    }

    fn row(&mut self, pair: Pair) -> Result<Row> {
        let span = self.span(&pair);
        let mut parts = Children::of(pair);
        let label = parts.0.next_if(|pair| pair.as_rule() != Rule::expr);
        let label = label.map(|label| self.key(label)).transpose()?;
        Ok(Row { label, cells: self.each(parts, Self::expr)?, span })
    }
}

type SlotTuple = (Vec<Key>, Span);

/// Checks the slice label and the row labels against the axes up to and including the rows'.
fn check_keys(section: &Section, axes: &[Axis]) -> Result<()> {
    let sliced = axes.len() - 1;
    if section.slice.len() != sliced {
        let span = section.slice.first().map_or(section.rows[0].span, Key::span);
        let message = match sliced {
            0 => "this table has too few axes for a `[…]` slice label".to_owned(),
            _ => format!("expected a `[…]` slice label for the first {sliced} of the table's axes"),
        };
        return Err(error(P001, span, message));
    }
    for key in &section.slice {
        if matches!(key, Key::Label(path) if path.segments.len() == 1) {
            let help = "put the index before the label, as in `[Index.Label]`";
            return Err(hinted(P001, key.span(), "a slice label must name its index", help));
        }
    }
    let named = matches!(axes[sliced].kind, AxisKind::Named(_));
    match section.rows.iter().find(|row| row.label.is_some() != named) {
        None => Ok(()),
        Some(row) if named => Err(error(P001, row.span, "expected `Label:` before this row")),
        Some(row) => Err(error(P001, row.span, "the rows of a sized axis take no label")),
    }
}

fn check_slot_header(section: &Section, slots: usize, wide: Option<usize>) -> Result<()> {
    let [first, ..] = section.header.as_slice() else { return Err(missing_header(section)) };
    let count = section.header.len();
    if count < slots || (wide.is_none() && count > slots) {
        let span = first.span().to(section.header[count - 1].span());
        return Err(error(P008, span, format!("this header has {count} cells for {slots} slots")));
    }
    let labelled = wide.map_or(0..0, |wide| wide..wide + 1 + count - slots);
    for (column, key) in section.header.iter().enumerate() {
        let message = match (key, labelled.contains(&column)) {
            (Key::Blank(_), true) => "expected a label of the slot's own axis, found `_`",
            (Key::Label(_), false) => "expected `_`, since this slot has no axis of its own",
            _ => continue,
        };
        return Err(error(P012, key.span(), message));
    }
    Ok(())
}

fn check_width(section: &Section, width: usize, code: Code) -> Result<()> {
    let Some(row) = section.rows.iter().find(|row| row.cells.len() != width) else { return Ok(()) };
    let message =
        format!("expected a row of length {width}, found one of length {}", row.cells.len());
    Err(error(code, row.span, message))
}

fn missing_header(section: &Section) -> Box<crate::Diagnostic> {
    let help = "list the columns first, as in `: A, B;`";
    hinted(P001, section.rows[0].span, "expected a header row", help)
}
