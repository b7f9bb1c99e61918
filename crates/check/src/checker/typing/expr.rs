//! Expressions: the dispatch on their form, and plain literals.
//!
//! Types are inferred from the inside out. What the surroundings want is only a hint, for the forms
//! that cannot tell their own type; whoever passes it still compares the result.

mod blocks;
mod builtins;
mod complex;
mod construct;
mod counts;
mod data;
mod holes;
mod infer;
mod integrate;
mod interp;
mod iterate;
mod key_types;
mod keys;
mod loops;
mod maps;
mod matching;
mod matrix;
mod names;
mod operators;
mod power;
mod root;
mod siblings;
mod subscript;

use gcl_graph::display::Display;
use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_graph::{Expr, ExprId, ExprKind, LocalId};
use gcl_syntax::{Code, Code::*, Span, ast};

pub(crate) use self::builtins::{function_names, function_usage};
pub(crate) use self::counts::Counts;
pub(crate) use self::data::Data;
use self::key_types::KeyKind;
pub(crate) use self::power::literal as literal_number;
use crate::checker::Checker;

/// What the surroundings know of an expression.
#[derive(Clone, Copy)]
pub(crate) struct Want {
    /// [`TypeId::ERROR`] if they would know the type but for an error.
    ty: Option<TypeId>,
    /// Whether it gives its declaration's value, or a slice of it.
    is_result: bool,
    /// The kind of key that is needed, where its axis is unknown.
    keys: Option<KeyKind>,
    /// Whether quantities may have another dimension than those of `ty`, as a factor of it may.
    any_dimension: bool,
}

impl Want {
    pub const ANY: Want = Want { ty: None, is_result: false, keys: None, any_dimension: false };

    pub fn like(ty: Option<TypeId>) -> Want {
        Want { ty, ..Want::ANY }
    }

    pub fn result(ty: TypeId) -> Want {
        Want { ty: Some(ty), is_result: true, ..Want::ANY }
    }

    fn keys(keys: Option<KeyKind>) -> Want {
        Want { keys, ..Want::ANY }
    }

    /// The same, falling back on the type of a sibling.
    fn or(self, ty: Option<TypeId>) -> Want {
        Want { ty: self.ty.or(ty), ..self }
    }

    /// The same for an expression that is not itself the result.
    fn inner(self) -> Want {
        Want { is_result: false, ..self }
    }
}

impl Checker<'_> {
    pub fn expr(&mut self, expr: &ast::Expr, want: Want) -> Option<ExprId> {
        if self.cx.counts.is_none() {
            return self.whole_expr(expr, want);
        }
        let value = self.form(expr, want)?;
        let value = want.keys.and_then(|kind| self.key_of_kind(value, kind)).unwrap_or(value);
        want.ty.map_or(Some(value), |wanted| self.adapt_key(value, wanted))
    }

    fn form(&mut self, expr: &ast::Expr, want: Want) -> Option<ExprId> {
        use ast::ExprKind as Ast;
        let regrouped = expr.regroup_units(&|path| self.is_unit(path));
        let regrouped = regrouped.or_else(|| self.signed_literal(expr));
        let ast::Expr { kind, span } = regrouped.as_ref().unwrap_or(expr);
        let span = *span;
        self.note_form(expr);
        match kind {
            Ast::Int(value) => self.push(ExprKind::Int(*value), TypeId::INT, span),
            Ast::Float(value) => self.push(ExprKind::Float(*value), TypeId::FLOAT, span),
            Ast::Bool(value) => self.push(ExprKind::Bool(*value), TypeId::BOOL, span),
            Ast::List(_) => {
                self.fail(D001, span, "a list is not a value", "use a table or a `for`")
            }
            Ast::Str(_) => {
                let help = "use the labels of an index to name things";
                self.fail(D001, span, "a string is not a value", help)
            }
            Ast::Quantity(quantity) => self.quantity(quantity, span),
            Ast::Name(path) => self.name(path, want),
            Ast::Ref(path) => self.reference(path, span),
            Ast::Call(call) => self.call(call, want),
            Ast::Paren(inner) => self.expr(inner, want),
            Ast::Unary(op, operand) => self.unary(*op, operand, span),
            Ast::Chain(first, links) => self.chain(first, links, span),
            Ast::Power(base, exponent) => self.power(base, exponent, span),
            Ast::Field(base, field) => {
                self.expr(base, Want::ANY).and_then(|base| self.field(base, field))
            }
            Ast::Index(base, subscripts) => self.subscript(base, subscripts, want, span),
            Ast::Convert(value, target) => self.convert(value, target, want),
            Ast::Block(block) => self.block(block, want, span),
            Ast::If(branches) => self.conditional(branches, want, span),
            Ast::Match(matching) => self.matching(matching, want, span),
            Ast::TupleMatch(matching) => self.tuple_match(matching, want, span),
            Ast::For(comprehension) => self.comprehension(comprehension, want, span),
            Ast::Map(entries) => self.map(entries, want, span),
            Ast::Table(table) => self.table(table, want, span),
            Ast::Scan(scan) => self.scan(scan, want, span),
            Ast::Unfold(unfold) => self.unfold(unfold, want, span),
            Ast::DagCall(call) => self.inline_call(call, span),
            Ast::Integrate(integrate) => self.integrate(integrate, want, span),
            Ast::Iterate(iterate) => self.iterate(iterate, want, span),
            Ast::Todo(todo) => self.todo(todo, span),
        }
    }

    /// Adds an expression to the graph, unless its type is the placeholder.
    pub fn push(&mut self, kind: ExprKind, ty: TypeId, span: Span) -> Option<ExprId> {
        (ty != TypeId::ERROR).then(|| self.graph.exprs.push(Expr { kind, ty, span }))
    }

    /// The place and type of an expression.
    pub fn site(&self, expr: ExprId) -> (Span, TypeId) {
        (self.graph[expr].span, self.graph[expr].ty)
    }

    fn type_of(&self, expr: ExprId) -> Type {
        self.graph.types[self.graph[expr].ty]
    }

    /// The type of an expression that may have had an error.
    fn type_or_error(&self, expr: Option<ExprId>) -> TypeId {
        expr.map_or(TypeId::ERROR, |expr| self.graph[expr].ty)
    }

    /// The outermost axis that is wanted, and what is wanted of the elements along it.
    fn peel(&self, want: Want) -> (Option<IndexId>, Want) {
        match want.ty.map(|ty| self.graph.types[ty]) {
            Some(Type::Indexed(index, inner)) => (Some(index), Want { ty: Some(inner), ..want }),
            Some(Type::Error) => (None, want),
            // A matrix function may know the type of its argument's costs, but not its axes.
            _ if !want.is_result && want.ty.is_some_and(|ty| self.is_min_plus(ty)) => (None, want),
            _ => (None, Want { ty: None, ..want }),
        }
    }

    /// Checks `body` with further locals in scope.
    fn with_locals(
        &mut self,
        locals: &[(&ast::Ident, TypeId)],
        body: &ast::Expr,
        want: Want,
    ) -> Option<(Vec<LocalId>, ExprId)> {
        self.distinct("binding", locals, |local| local.0);
        let ids: Vec<_> = locals.iter().map(|local| self.graph.locals.push(local.1)).collect();
        let outer = self.cx.locals.count();
        for (local, &id) in locals.iter().zip(&ids) {
            self.note_binder(local.0, id, body.span);
            self.cx.locals.bind(&local.0.name, id);
        }
        let body = self.expr(body, want);
        self.cx.locals.unbind_to(outer);
        Some((ids, body?))
    }

    /// The one type of all `values`, which are `what`. There is at least one.
    fn common_type(
        &mut self,
        values: impl IntoIterator<Item = ExprId>,
        code: Code,
        what: &str,
    ) -> Option<TypeId> {
        let mut values = values.into_iter();
        let first = self.site(values.next()?);
        match values.find(|&value| self.graph[value].ty != first.1) {
            Some(other) => self.mismatch(
                code,
                |a, b| format!("{what} differ in type: {a} and {b}"),
                first,
                self.site(other),
            ),
            None => Some(first.1),
        }
    }

    /// The display units that a declaration takes from its body.
    pub fn display(&self, expr: ExprId) -> Display {
        if let Some(display) = self.written_display(expr) {
            return display;
        }
        let unless_si = |parts: Vec<Display>, wrap: fn(std::sync::Arc<[Display]>) -> Display| {
            if parts.iter().all(|part| *part == Display::Si) {
                Display::Si
            } else {
                wrap(parts.into())
            }
        };
        match &self.graph[expr].kind {
            ExprKind::Let { body, .. } => self.display(*body),
            ExprKind::Elements(elements) => unless_si(
                elements.iter().map(|&element| self.display(element)).collect(),
                Display::Entries,
            ),
            ExprKind::Construct { fields, .. } => {
                let mut parts = vec![Display::Si; fields.len()];
                fields.iter().for_each(|&(at, value)| parts[at as usize] = self.display(value));
                unless_si(parts, Display::Fields)
            }
            ExprKind::For { body: element, .. }
            | ExprKind::Scan { init: element, .. }
            | ExprKind::Unfold { init: element, .. } => self
                .written_display(*element)
                .filter(|display| display.zone().is_none())
                .unwrap_or_default(),
            ExprKind::Root(root) => {
                let mut displays = root.guides().map(|guide| self.display(guide));
                displays.find(|display| *display != Display::Si).unwrap_or_default()
            }
            ExprKind::Integrate(integrate) => Display::every(self.display(integrate.init)),
            // The last state may have other constructors than the first, and so other fields.
            ExprKind::Iterate(iterate) => match self.display(iterate.init) {
                Display::Entries(_) | Display::Fields(_) => Display::Si,
                uniform => uniform,
            },
            _ => Display::Si,
        }
    }
}
