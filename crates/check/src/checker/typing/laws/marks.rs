//! `#[fixed]` and `#[correlate(other, 0.3)]` on a param.

use gcl_graph::types::Type;
use gcl_graph::{DeclId, DeclKind};
use gcl_syntax::Code::*;
use gcl_syntax::ast::{self, Attribute, AttributeArg};

use crate::checker::Checker;
use crate::checker::typing::expr::literal_number;

const EXAMPLE: &str = "write it as `#[correlate(other, 0.3)]`, with a param's name and no `@`";

impl Checker<'_> {
    /// Checks the marks of the param `id`.
    pub(super) fn sampling_marks(&mut self, id: DeclId, attributes: &[Attribute]) {
        let named = |name| attributes.iter().filter(move |mark| mark.name.name == name);
        for mark in named("fixed") {
            if !mark.args.is_empty() {
                self.error(A012, mark.span, "`fixed` takes no arguments", "write `#[fixed]`");
            } else if let Some(other) = named("vary").chain(named("correlate")).next() {
                let message =
                    format!("a `fixed` param is not drawn, so it takes no `{}`", other.name.name);
                self.error(A012, other.span, message, "remove one of the two attributes");
            }
            self.graph.fixed.insert(id);
        }
        for mark in named("correlate") {
            self.correlation(id, mark);
        }
    }

    fn correlation(&mut self, id: DeclId, mark: &Attribute) -> Option<()> {
        let [AttributeArg::Key(ast::Key::Label(path)), AttributeArg::Other(number)] =
            &mark.args[..]
        else {
            return self.fail(A012, mark.span, "`correlate` takes a param and a number", EXAMPLE);
        };
        let Some(rho) = literal_number(number).filter(|rho| rho.abs() <= 1.0) else {
            let message = "a correlation is a plain number from -1 to 1";
            return self.fail(A012, number.span, message, EXAMPLE);
        };
        let other = self.named_decl(path)?.and_then(|other| match self.graph[other].kind {
            DeclKind::Param => Some(other),
            _ => self.selected_param(other),
        });
        let Some(other) = other.filter(|&other| other != id) else {
            let name = path.to_string();
            let help = match other {
                Some(_) => EXAMPLE.to_owned(),
                None => self.hint_of_kind(&name, DeclKind::Param, EXAMPLE),
            };
            return self.fail(A012, path.span(), format!("`{name}` is no other param"), help);
        };
        let types = &self.graph.types;
        let [own, others] = [id, other].map(|param| types.axes(self.graph[param].ty));
        let is_drawn_whole = |element| match types[element] {
            Type::Union(union) => types[union].constructors.iter().all(|it| it.fields.is_empty()),
            ty => !matches!(ty, Type::Datetime(_)),
        };
        if [own.1, others.1].iter().any(|&element| types[element] == Type::Error) {
            return None;
        } else if own.0 != others.0 || !is_drawn_whole(own.1) || !is_drawn_whole(others.1) {
            let message = "`correlate` joins two single numbers, or two params with the same axes";
            return self.fail(A012, mark.span, message, "name elements or fields with --correlate");
        }
        if *self.graph.correlations.entry([id.min(other), id.max(other)]).or_insert(rho) != rho {
            let message = format!("this pair already has another correlation than {rho}");
            return self.fail(A012, mark.span, message, "state it once, on either param");
        }
        Some(())
    }
}
