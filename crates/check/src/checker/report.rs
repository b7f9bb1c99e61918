//! The errors that many parts of the checker report.

use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{Expr, ExprId, ExprKind};
use gcl_syntax::ast::Ident;
use gcl_syntax::{Code, Code::*, Diagnostic, Span};
use num_traits::One;

use crate::checker::Checker;

/// How far back an expression is looked for by its place.
const MAX_RECENT: usize = 10_000;

impl Checker<'_> {
    pub fn error(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.errors.error(code, span, message, help);
    }

    /// Reports an error and gives the missing result.
    pub fn fail<T>(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.error(code, span, message, help);
        None
    }

    pub fn duplicate(&mut self, what: &str, name: &Ident, first: Span) {
        let (first, again) = (first.min(name.span), first.max(name.span));
        let diagnostic = Diagnostic::error(N001, format!("duplicate {what} `{}`", name.name))
            .with_label(again, "repeated here")
            .with_label(first, "first written here")
            .with_help("rename or remove one of them");
        self.errors.report(diagnostic);
    }

    /// Reports two things that should have one type, naming both.
    pub fn mismatch<T>(
        &mut self,
        code: Code,
        message: impl FnOnce(&str, &str) -> String,
        first: (Span, TypeId),
        second: (Span, TypeId),
    ) -> Option<T> {
        let diagnostic = self.two_types(code, message, first, second);
        let diagnostic = diagnostic.with_help(self.conversion_hint(first.1, second.1));
        self.errors.report(match (first.1, second.1) {
            (TypeId::INT, TypeId::FLOAT) => self.as_float(diagnostic, first.0),
            (TypeId::FLOAT, TypeId::INT) => self.as_float(diagnostic, second.0),
            _ => diagnostic,
        });
        None
    }

    /// An error that labels two places with their types, whose names `message` is given.
    pub fn two_types(
        &self,
        code: Code,
        message: impl FnOnce(&str, &str) -> String,
        first: (Span, TypeId),
        second: (Span, TypeId),
    ) -> Diagnostic {
        let [a, b] = [first.1, second.1].map(|ty| self.graph.types.name(ty));
        Diagnostic::error(code, message(&a, &b)).with_label(second.0, b).with_label(first.0, a)
    }

    /// Reports a [`Checker::mismatch`] unless two dimensions are equal.
    pub fn same_dimension(
        &mut self,
        code: Code,
        message: impl FnOnce(&str, &str) -> String,
        first: (Span, DimId),
        second: (Span, DimId),
    ) -> Option<()> {
        if first.1 == second.1 {
            return Some(());
        }
        let [first, second] = [first, second].map(|(span, dim)| (span, self.scalar(dim)));
        self.mismatch(code, message, first, second)
    }

    /// Like [`Checker::wrong_type`], where the caller knows what would help.
    pub fn unfit<T>(&mut self, expr: ExprId, user: &str, needs: &str, help: &str) -> Option<T> {
        let (span, ty) = self.site(expr);
        let message = format!("{user} needs {needs}, not {}", self.graph.types.name(ty));
        self.fail(D001, span, message, help)
    }

    /// Reports an expression that is not what `user` needs.
    pub fn wrong_type<T>(&mut self, expr: ExprId, user: &str, needs: &str) -> Option<T> {
        let (span, ty) = self.site(expr);
        let help = match self.graph.types[ty] {
            Type::Indexed(..) => {
                "work on the elements with `for`, or pick one with a subscript".to_owned()
            }
            Type::Int if !needs.contains("Bool") => {
                "write a float such as `2.0`, or convert with `to_float`".to_owned()
            }
            Type::Key(index) => {
                self.key_hint(index).map_or(format!("give it {needs}"), str::to_owned)
            }
            _ => format!("give it {needs}"),
        };
        let message = format!("{user} needs {needs}, not {}", self.graph.types.name(ty));
        let diagnostic = Diagnostic::error(D001, message).with_label(span, "").with_help(help);
        let takes_float = needs.contains("scalar") && !user.starts_with("`->`");
        self.errors.report(if takes_float { self.as_float(diagnostic, span) } else { diagnostic });
        None
    }

    /// Offers to make the Int at `span` a float, if it is a literal. Of any other, such as `1 / 2`,
    /// the value could change.
    pub fn as_float(&self, diagnostic: Diagnostic, span: Span) -> Diagnostic {
        let is_int =
            |expr: &Expr| matches!(expr.kind, ExprKind::Int(_)) && expr.span.end == span.end;
        let mut recent = self.graph.exprs.values().rev().take(MAX_RECENT);
        match recent.find(|expr| expr.span == span) {
            Some(Expr { kind: ExprKind::Neg(operand), .. }) if !is_int(&self.graph[*operand]) => {
                diagnostic
            }
            Some(expr) if is_int(expr) || matches!(expr.kind, ExprKind::Neg(_)) => {
                diagnostic.with_insertion(span.range().end, ".0")
            }
            _ => diagnostic,
        }
    }

    /// Passes `expr` on if it has the type `wanted`, and reports it otherwise.
    pub fn require(
        &mut self,
        expr: ExprId,
        wanted: TypeId,
        code: Code,
        user: &str,
    ) -> Option<ExprId> {
        let (span, found) = self.site(expr);
        if found == wanted {
            return Some(expr);
        } else if wanted == TypeId::ERROR {
            return None;
        }
        let types = &self.graph.types;
        let message = format!("{user} needs {}, not {}", types.name(wanted), types.name(found));
        let help = self.conversion_hint(wanted, found);
        let diagnostic = Diagnostic::error(code, message).with_label(span, "").with_help(help);
        self.errors.report(if wanted == TypeId::FLOAT {
            self.as_float(diagnostic, span)
        } else {
            diagnostic
        });
        None
    }

    /// How to get from a `found` to a `wanted`.
    pub fn conversion_hint(&mut self, wanted: TypeId, found: TypeId) -> String {
        let types = &self.graph.types;
        let ((wanted_axes, wanted), (found_axes, found)) = (types.axes(wanted), types.axes(found));
        if wanted_axes != found_axes {
            return "axes must match, in order; build indexed values with `for` and read them with `[…]`".to_owned();
        }
        if let (Type::Key(index), Type::Scalar(_) | Type::Int)
        | (Type::Scalar(_) | Type::Int, Type::Key(index)) = (types[wanted], types[found])
            && let Some(hint) = self.key_hint(index)
        {
            return hint.to_owned();
        }
        let types = &mut self.graph.types;
        match (types[wanted], types[found]) {
            (Type::Scalar(wanted), Type::Scalar(found)) => {
                match types.dims.combine(wanted, found, -Exponent::one()) {
                    Some(factor) => {
                        format!("a factor of {} is missing", types.dims.in_bases(factor))
                    }
                    None => "the dimensions must be equal".to_owned(),
                }
            }
            (Type::Scalar(dim), Type::Int) if wanted != TypeId::FLOAT => {
                format!(
                    "a quantity is a float with a unit, as in `2.0 {}`",
                    types.dims.si_label(dim)
                )
            }
            (Type::Scalar(_), Type::Int) | (Type::Int, Type::Scalar(_)) => {
                "Int and float never mix: write `2.0` for a float, or use `to_float` or `to_int`"
                    .to_owned()
            }
            _ => "the types must be equal; nothing converts implicitly".to_owned(),
        }
    }
}
