//! What a caller adds to a program from outside its files.

use gcl_syntax::{Diagnostic, Sources, ast, parse_expr};
use rustc_hash::FxHashMap;

use crate::checker::{Checker, Context};
use crate::expr::Want;
use crate::graph::{DeclId, DeclKind};
use crate::scope::{ScopeId, Value};
use crate::types::TypeId;

/// Additions to the entry file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Replacements for the defaults of params. The last one of a name wins.
    pub overrides: Vec<Override>,
    /// Further expressions to check in the entry file's scope.
    pub extras: Vec<Extra>,
}

/// A value for a param, as `--set` gives it.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    /// The source text of an expression.
    pub text: String,
}

/// An expression that becomes an unlisted node, found in [`Graph::extras`](crate::Graph::extras).
#[derive(Clone, Debug)]
pub struct Extra {
    /// The node's name, and that of its source in diagnostics. Nothing can refer to it.
    pub name: String,
    /// The source text of an expression.
    pub text: String,
    pub expected: Expected,
}

/// The type that an [`Extra`] must have.
#[derive(Clone, Debug)]
pub enum Expected {
    /// Any type; the caller reads it from the node.
    Any,
    Dimensionless,
    /// The type of the named declaration, without its axes.
    ElementOf(String),
}

/// [`Options`] with their expressions parsed.
pub(crate) struct Parsed<'a> {
    overrides: Vec<(&'a str, ast::Expr)>,
    extras: Vec<(&'a Extra, ast::Expr)>,
}

impl Options {
    /// Adds the expressions to `sources`. Those that do not parse are left out and go to `errors`.
    pub(crate) fn parse(&self, sources: &mut Sources, errors: &mut Vec<Diagnostic>) -> Parsed<'_> {
        let mut parse = |name: &str, text: &str| {
            let file = sources.add(name, text);
            let malformed = |error: Diagnostic| Diagnostic {
                code: "",
                message: format!("cannot read {name}: {}", error.message),
                ..error
            };
            parse_expr(file, text).map_err(|error| errors.push(malformed(error))).ok()
        };
        let last: FxHashMap<&str, usize> =
            self.overrides.iter().map(|one| one.name.as_str()).zip(0..).collect();
        let overrides =
            self.overrides.iter().enumerate().filter(|(at, one)| last[one.name.as_str()] == *at);
        let overrides = overrides
            .filter_map(|(_, one)| {
                Some((
                    one.name.as_str(),
                    parse(&format!("the value for `{}`", one.name), &one.text)?,
                ))
            })
            .collect();
        let extras = self
            .extras
            .iter()
            .filter_map(|extra| Some((extra, parse(&extra.name, &extra.text)?)))
            .collect();
        Parsed { overrides, extras }
    }
}

impl<'a> Checker<'a> {
    /// Hands each override to the queued param that it names in `scope`.
    pub(crate) fn apply_overrides(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        let mut supplied = FxHashMap::default();
        for (name, value) in &options.overrides {
            let Some(id) = self.outside_target(scope, name, value) else { continue };
            if self.graph[id].kind == DeclKind::Param {
                self.graph.decls[id].overridden = true;
                supplied.insert(id, (scope, value));
            } else {
                let message = format!("`{name}` is not a param");
                self.error(
                    "O001",
                    self.graph[id].span,
                    message,
                    "only params can be given a value from outside",
                );
            }
        }
        for pending in &mut self.pending {
            pending.supplied = supplied.remove(&pending.id).or(pending.supplied);
        }
    }

    pub(crate) fn check_extras(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        for (extra, value) in &options.extras {
            let expected = match &extra.expected {
                Expected::Any => None,
                Expected::Dimensionless => Some(TypeId::FLOAT),
                Expected::ElementOf(name) => Some(
                    match self.scopes[scope]
                        .decl(name)
                        .or_else(|| self.instance_member(name))
                        .or_else(|| self.outside_target(scope, name, value))
                    {
                        Some(target) => self.graph.types.element(self.graph[target].ty),
                        None => TypeId::ERROR,
                    },
                ),
            };
            let id = self.add_decl(&extra.name, DeclKind::Node, TypeId::ERROR, value.span);
            self.graph.extras.push(id);
            self.within(Context::new(scope), |this| {
                let body = this.expr(value, Want::like(expected));
                let body = this.set_body(id, body)?;
                this.graph.decls[id].ty = this.graph[body].ty;
                this.require(body, expected?, "D002", &extra.name)
            });
        }
    }

    /// The declaration in an instance that has the qualified name `name`, or alone has the bare one.
    fn instance_member(&self, name: &str) -> Option<DeclId> {
        let members = || self.graph.decls.iter().filter(|(_, decl)| decl.owner.is_none());
        let mut namesakes = members().filter(|(_, decl)| decl.name == name);
        let exact = members().find(|(_, decl)| decl.qualified == name);
        exact.or_else(|| namesakes.next().filter(|_| namesakes.next().is_none())).map(|(id, _)| id)
    }

    /// The declaration that an option names.
    fn outside_target(&mut self, scope: ScopeId, name: &str, value: &ast::Expr) -> Option<DeclId> {
        if let Some(Value::Decl(id)) =
            self.scopes[scope].values.get(name).and_then(|entry| entry.meaning)
        {
            return Some(id);
        }
        let params = || {
            (self.scopes[scope].instance.decls.iter())
                .map(|&id| &self.graph[id])
                .filter(|decl| decl.kind == DeclKind::Param)
                .map(|decl| decl.name.as_str())
        };
        let fallback = match crate::report::list(params()) {
            names if names.is_empty() => "the model has no params".to_owned(),
            names => format!("the params are {names}"),
        };
        self.fail(
            "O002",
            value.span,
            format!("unknown param `{name}`"),
            self.hint(name, params(), &fallback),
        )
    }
}
