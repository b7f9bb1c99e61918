//! Reporting: every error has a code, a place and a hint, and their number is bounded.

use gcl_syntax::ast::Ident;
use gcl_syntax::{Diagnostic, Span};
use num_traits::One;

use crate::checker::Checker;
use gcl_graph::dim::Exponent;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{ExprId, Graph};

pub(crate) use gcl_syntax::MAX_ERRORS;
/// The most names that one message lists.
const MAX_LISTED: usize = 8;
/// Longer names get no spelling suggestion, whose cost is quadratic in the length.
const MAX_SUGGESTED_LENGTH: usize = 100;
/// The most pairs of letters that all suggestions together compare.
const MAX_COMPARED: usize = 30_000_000;
/// What looking at a candidate counts for beyond its letters.
const CANDIDATE_COST: usize = 20;

impl Checker<'_> {
    pub fn report(&mut self, diagnostic: Diagnostic) {
        let key = (diagnostic.code, diagnostic.span());
        if self.errors.len() < MAX_ERRORS && self.reported.insert(key) {
            self.errors.push(diagnostic);
        }
    }

    pub fn error(
        &mut self,
        code: &'static str,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(Diagnostic::error(code, message).with_label(span, "").with_help(help));
    }

    /// Reports an error and gives the missing result.
    pub fn fail<T>(
        &mut self,
        code: &'static str,
        span: Span,
        message: impl Into<String>,
        help: impl Into<String>,
    ) -> Option<T> {
        self.error(code, span, message, help);
        None
    }

    pub fn duplicate(&mut self, what: &str, name: &Ident, first: Span) {
        let (first, again) = (first.min(name.span), first.max(name.span));
        let diagnostic = Diagnostic::error("N001", format!("duplicate {what} `{}`", name.name))
            .with_label(again, "repeated here")
            .with_label(first, "first written here")
            .with_help("rename or remove one of them");
        self.report(diagnostic);
    }

    /// Reports two things that should have one type, naming both.
    pub fn mismatch<T>(
        &mut self,
        code: &'static str,
        message: impl FnOnce(&str, &str) -> String,
        (first_span, first): (Span, TypeId),
        (second_span, second): (Span, TypeId),
    ) -> Option<T> {
        let (first_name, second_name) =
            (self.graph.types.name(first), self.graph.types.name(second));
        let diagnostic = Diagnostic::error(code, message(&first_name, &second_name))
            .with_label(second_span, second_name)
            .with_label(first_span, first_name)
            .with_help(self.conversion_hint(first, second));
        self.report(diagnostic);
        None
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
        self.fail(
            "D001",
            span,
            format!("{user} needs {needs}, not {}", self.graph.types.name(ty)),
            help,
        )
    }

    /// Passes `expr` on if it has the type `wanted`, and reports it otherwise.
    pub fn require(
        &mut self,
        expr: ExprId,
        wanted: TypeId,
        code: &'static str,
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
        self.fail(code, span, message, help)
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
            (Type::Scalar(_), Type::Int) | (Type::Int, Type::Scalar(_)) => {
                "Int and float never mix: write `2.0` for a float, or use `to_float` or `to_int`"
                    .to_owned()
            }
            _ => "the types must be equal; nothing converts implicitly".to_owned(),
        }
    }

    /// Suggests the candidate nearest to `name`, or else gives `fallback`.
    pub fn hint<'n>(
        &self,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
        fallback: &str,
    ) -> String {
        if self.errors.len() >= MAX_ERRORS || name.len() > MAX_SUGGESTED_LENGTH {
            return fallback.to_owned();
        }
        let (lowered, limit) = (name.to_lowercase(), (name.len() + 1) / 3);
        let affordable = || self.compared.get() <= MAX_COMPARED;
        let nearest = candidates
            .into_iter()
            .take_while(|candidate| {
                let cost = name.len() * candidate.len() + CANDIDATE_COST;
                self.compared.update(|compared| compared.saturating_add(cost));
                affordable()
            })
            .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= limit)
            .map(|candidate| (strsim::osa_distance(&lowered, &candidate.to_lowercase()), candidate))
            .min();
        match nearest {
            Some((distance, candidate)) if distance <= limit && affordable() => {
                format!("did you mean `{candidate}`?")
            }
            _ => fallback.to_owned(),
        }
    }

    /// The graph, or the errors: those of names first, then cycles, then those of types.
    pub fn finish(mut self) -> Result<Graph, Vec<Diagnostic>> {
        if self.errors.is_empty() {
            return Ok(self.graph);
        }
        self.errors.sort_by_key(|error| match error.code.as_bytes() {
            [b'P' | b'M', ..] => 0,
            b"A004" => 3,
            [b'N' | b'V' | b'A' | b'O', ..] => 1,
            b"G001" => 2,
            _ => 3,
        });
        Err(self.errors)
    }
}

/// The first few of `names`, quoted and joined by commas.
pub(crate) fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted = names.into_iter().take(MAX_LISTED + 1).enumerate().map(|(position, name)| {
        if position == MAX_LISTED { "…".to_owned() } else { format!("`{}`", name.as_ref()) }
    });
    quoted.collect::<Vec<_>>().join(", ")
}
