//! Values from data files: `rows`, `column` and the parts of a two-way map.
//!
//! A value takes its type from its surroundings. Where those know none, it holds quantities of the
//! dimension that its unit has, over sized axes.

use std::cell::RefCell;
use std::mem;

use gcl_graph::display::{Display, DisplayUnit, Notation};
use gcl_graph::sense::Sense;
use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_graph::{ExprId, ExprKind};
use gcl_syntax::{Code::*, Diagnostic, MAX_ERRORS, Span, ast};

use super::Want;
use crate::checker::names::Kind;
use crate::checker::{Checker, all};
use crate::data::{Block, DataFiles, Element, Part, Request, Sheet};
use crate::{MAX_ELEMENTS, Unreadable};

/// Each function's name, the part of a map that it reads, and what it takes and gives.
pub(super) const FUNCTIONS: &[(&str, Option<Part<'static>>, &str)] = &[
    ("column", None, "(\"file\", \"header\", unit: \"…\", sheet: \"…\") -> T[I]"),
    ("map_side", Some(Part::Side), "(\"file\", unit: \"…\", sheet: \"…\") -> X[I]"),
    ("map_top", Some(Part::Top), "(\"file\", unit: \"…\", sheet: \"…\") -> Y[J]"),
    ("map_body", Some(Part::Body), "(\"file\", unit: \"…\", sheet: \"…\") -> D[I, J]"),
];
/// The most dimensions that are tried for a value whose type nothing declares.
const MAX_GUESSES: usize = 4;

/// The data files of a check.
pub(crate) struct Data<'a> {
    pub files: Option<&'a dyn DataFiles>,
    /// The size of all that has been read.
    pub words: u64,
}

/// Cells that the source names.
#[derive(Clone, Copy)]
pub(super) struct Place<'c> {
    pub sheet: Sheet<'c>,
    pub part: Part<'c>,
    pub unit: Option<&'c str>,
    pub span: Span,
}

/// What resolving units has met.
#[derive(Default)]
struct Met {
    /// The first that fits, in which the values are shown.
    fitting: Option<(DisplayUnit, Sense)>,
    other_types: Vec<TypeId>,
}

impl<'a> Checker<'a> {
    /// Announces every column that the source files name.
    pub fn expect_columns(&mut self) {
        let Some(files) = self.env.data.files else { return };
        for call in self.env.project.modules.iter().flat_map(|module| &module.file.columns) {
            let named = |name| {
                let is_named = |arg: &&ast::Arg| arg.name.as_ref().is_some_and(|n| n.name == name);
                call.args.iter().find(is_named).and_then(text)
            };
            if let [file, column, ..] = &call.args[..]
                && let (Some(file), Some(column)) = (text(file), text(column))
            {
                files.expect(self.sheet(file, named("sheet"), call.span), column);
            }
        }
    }

    /// The axis of `rows("file")`.
    pub fn rows(&mut self, call: &ast::Call) -> Option<IndexId> {
        self.note_builtin(call.callee.first(), Kind::Keyword);
        self.note_extension(call.callee.span(), "the index");
        let help = "write `rows(\"file\")`, or `rows(\"file\", sheet: \"name\")`";
        let ([file], [name]) = self.texts(call, ["sheet"], help)?;
        let rows = self.data_files(call.span)?.rows(self.sheet(file, name, call.span));
        let rows = self.data_outcome(rows, call.span)?;
        self.nat_index(rows as u64, call.span)
    }

    /// Whether `expr` is a call of one of [`FUNCTIONS`].
    pub fn is_data_call(&self, expr: &ast::Expr) -> bool {
        FUNCTIONS.iter().any(|function| self.plain_call_of(expr, function.0).is_some())
    }

    /// `expr` as a call of the function `name`, unless a constructor has that name.
    pub(super) fn plain_call_of<'e>(
        &self,
        expr: &'e ast::Expr,
        name: &str,
    ) -> Option<&'e ast::Call> {
        let ast::ExprKind::Call(call) = &expr.unparenthesised().kind else { return None };
        let is_plain = call.callee.is(name) && super::builtins::is_plain(call);
        (is_plain && self.find_constructor(&call.callee.segments).is_none()).then_some(call)
    }

    /// A call of one of [`FUNCTIONS`].
    pub(super) fn data_call(
        &mut self,
        (part, usage): (Option<Part<'static>>, &str),
        call: &ast::Call,
        want: Want,
    ) -> Option<ExprId> {
        let (help, names) = (format!("its form is `{}{usage}`", call.callee), ["unit", "sheet"]);
        let (file, part, [unit, name]) = match part {
            Some(part) => {
                self.texts(call, names, &help).map(|([file], rest)| (file, part, rest))?
            }
            None => (self.texts(call, names, &help))
                .map(|([file, column], rest)| (file, Part::Column(column), rest))?,
        };
        let sheet = self.sheet(file, name, call.span);
        self.data(Place { sheet, part, unit, span: call.span }, want)
    }

    pub(super) fn sheet<'c>(&self, file: &'c str, name: Option<&'c str>, span: Span) -> Sheet<'c>
    where
        'a: 'c,
    {
        let mut others = self.env.project.modules[1..].iter();
        let module = others.find(|module| module.span.file == span.file);
        Sheet { module: module.map(|module| module.path.as_str()), file, name }
    }

    /// The `P` plain arguments of `call` and those with these `names`, all of which are strings.
    pub(super) fn texts<'c, const P: usize, const N: usize>(
        &mut self,
        call: &'c ast::Call,
        names: [&str; N],
        help: &str,
    ) -> Option<([&'c str; P], [Option<&'c str>; N])> {
        let (function, mut plain, mut named) = (&call.callee, Vec::new(), [None; N]);
        all(call.args.iter().map(|arg| {
            let Some(text) = text(arg) else {
                let message = format!("the arguments of `{function}` must be strings");
                return self.fail(D001, arg.value.span, message, help);
            };
            let Some(ident @ ast::Ident { name, span }) = &arg.name else {
                plain.push(text);
                return Some(());
            };
            self.note_builtin(ident, Kind::Keyword);
            let message = match names.iter().position(|known| known == name) {
                Some(at) if named[at].replace(text).is_none() => return Some(()),
                Some(_) => format!("`{name}` is given twice"),
                None => format!("`{function}` has no argument `{name}`"),
            };
            self.fail(N006, *span, message, help)
        }))?;
        let Ok(plain) = <[&str; P]>::try_from(&plain[..]) else {
            let (count, plural) = (plain.len(), if P == 1 { "" } else { "s" });
            let message = format!("`{function}` takes {P} plain argument{plural}, not {count}");
            return self.fail(N006, call.span, message, help);
        };
        Some((plain, named))
    }

    /// The cells at `place`. A wanted type without axes is that of the elements.
    pub(super) fn data(&mut self, place: Place<'_>, want: Want) -> Option<ExprId> {
        let Place { sheet, part, unit, span } = place;
        let (axes, wanted) = self.graph.types.axes(want.ty.unwrap_or(TypeId::FLOAT));
        let is_quantity = matches!(self.graph.types[wanted], Type::Scalar(_));
        let guesses = want.ty.is_none() || want.any_dimension && is_quantity;
        let mut ty = if guesses { TypeId::FLOAT } else { wanted };
        if ty == TypeId::ERROR {
            return None;
        }
        let Some(element) = Element::of(&self.graph.types, ty) else {
            let message = format!("a cell cannot hold a {}", self.graph.types.name(ty));
            let help = "read a column for each field, and join them with `for`";
            return self.fail(D001, span, message, help);
        };
        let row_labels = match axes.first().map(|&axis| &self.graph.types[axis].kind) {
            Some(IndexKind::Named(labels)) => labels.clone(),
            _ => Vec::new(),
        };
        let (files, mut tried) = (self.data_files(span)?, Vec::new());
        let (block, written) = loop {
            let state = RefCell::new((&mut *self, Met::default()));
            let resolve = |unit: &str| {
                let (this, met) = &mut *state.borrow_mut();
                this.cell_unit(unit, ty, span, met)
            };
            let (element, row_labels) = (&element, &row_labels[..]);
            let block =
                files.read(sheet, &Request { part, element, unit, row_labels, resolve: &resolve });
            let Met { fitting, other_types } = state.into_inner().1;
            tried.push(ty);
            match other_types.into_iter().find(|other| !tried.contains(other)) {
                Some(other) if block.is_err() && guesses && tried.len() < MAX_GUESSES => {
                    ty = other;
                }
                _ => break (self.data_outcome(block, span)?, fitting),
            }
        };
        let value = self.data_value(block, &axes, ty, place)?;
        if let Some((unit, sense)) = written {
            if sense != Sense::Unknown {
                self.env.units.origins.literals.insert(value, sense);
            }
            self.env.units.written.insert(value, Display::Unit(unit));
        }
        Some(value)
    }

    /// Lays `block` over the `declared` axes, or else over sized ones.
    fn data_value(
        &mut self,
        Block { shape, mut words }: Block,
        declared: &[IndexId],
        element: TypeId,
        Place { sheet, part, span, .. }: Place<'_>,
    ) -> Option<ExprId> {
        self.env.data.words += words.len() as u64;
        if self.env.data.words > MAX_ELEMENTS {
            let help = format!("the limit is {MAX_ELEMENTS} numbers in all");
            return self.fail(E001, span, "the model reads too much data", help);
        }
        let (mut ty, mut elements) = (element, 1);
        for (at, &length) in shape.iter().enumerate().rev() {
            let axis = match declared.get(at).filter(|_| declared.len() == shape.len()) {
                Some(&axis) => axis,
                None => self.nat_index(length as u64, span)?,
            };
            let size = self.graph.types[axis].size as usize;
            if size != length && !self.env.indexes.unbound.contains(&axis) {
                let (file, name) = (sheet.file, self.graph.types.index_name(axis));
                let lines = if part == Part::Top || at == 1 { "column" } else { "row" };
                let plural = if length == 1 { "" } else { "s" };
                let message = format!(
                    "`{file}` has {length} {lines}{plural} of values, but the axis `{name}` has \
                     {size} positions"
                );
                let help = match part {
                    Part::Column(_) => format!("use an axis such as `index Row = rows({file:?});`"),
                    _ => format!("use an axis of {length} positions, such as `[{length}]`"),
                };
                return self.fail(T001, span, message, help);
            }
            ty = self.graph.types.intern(Type::Indexed(axis, ty));
            elements *= size;
        }
        // The stand-in for a required index is shorter than the file.
        let read: usize = shape.iter().product();
        if elements != read {
            words = words.chunks(read).flat_map(|leaf| &leaf[..elements]).copied().collect();
        }
        self.push(ExprKind::Data(words.into()), ty, span)
    }

    /// The meaning here of a unit that a file writes, if it is one of `wanted`.
    fn cell_unit(
        &mut self,
        text: &str,
        wanted: TypeId,
        span: Span,
        met: &mut Met,
    ) -> Result<DisplayUnit, String> {
        let name = self.graph.types.name(wanted);
        if text.is_empty() && wanted == TypeId::FLOAT {
            return Ok(DisplayUnit { label: "".into(), scale: 1.0, notation: Notation::Linear });
        } else if text.is_empty() {
            return Err(format!("{name} needs a unit, in the file or as `unit: \"…\"`"));
        }
        let unreadable =
            |error: &Diagnostic| format!("cannot read the unit {text:?}: {}", error.message);
        let product =
            gcl_syntax::parse_unit(span.file, text).map_err(|error| unreadable(&error))?;
        // The text has no place in the source, so no error or note may point into it.
        let outer = (mem::take(&mut self.errors), self.notes.take());
        let unit = self.unit(&product);
        self.notes = outer.1;
        mem::replace(&mut self.errors, outer.0).finish().map_err(|all| unreadable(&all[0]))?;
        let unit = unit.ok_or_else(|| format!("the declaration of the unit {text:?} is wrong"))?;
        let found = self.scalar(unit.dim);
        if found != wanted {
            met.other_types.push(found);
            let found = self.graph.types.name(found);
            return Err(format!("{text:?} is a unit of {found}, not of {name}"));
        }
        met.fitting.get_or_insert_with(|| (unit.display.clone(), unit.sense));
        Ok(unit.display)
    }

    fn data_files(&mut self, span: Span) -> Option<&'a dyn DataFiles> {
        let help = "load the model from a file";
        self.env.data.files.or_else(|| self.fail(T001, span, "there are no data files here", help))
    }

    /// Reports the warnings and the failure of a read.
    fn data_outcome<T>(&mut self, outcome: Result<T, Unreadable>, span: Span) -> Option<T> {
        let room = MAX_ERRORS.saturating_sub(self.graph.warnings.len());
        let notes = self.env.data.files?.take_notes().into_iter().take(room);
        let warnings = notes.map(|note| Diagnostic::warning(T002, note).with_label(span, ""));
        self.graph.warnings.extend(warnings);
        match outcome {
            Ok(value) => Some(value),
            Err(Unreadable::OutsideRoot) => {
                let message = "this data file lies outside the project root";
                self.fail(M008, span, message, "move the file into the project")
            }
            Err(Unreadable::Failed(message)) => {
                let help = "a model's data are read when it is checked, and no cell is guessed";
                self.fail(T001, span, message, help)
            }
        }
    }
}

fn text(arg: &ast::Arg) -> Option<&str> {
    if let ast::ExprKind::Str(text) = &arg.value.kind { Some(text) } else { None }
}
