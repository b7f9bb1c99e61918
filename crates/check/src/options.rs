//! What a caller adds to a program from outside its files.

use gcl_syntax::{Diagnostic, FileId, Sources, ast, parse_expr, parse_law};
use rustc_hash::FxHashMap;

use crate::checker::{Checker, Context};
use crate::expr::Want;
use crate::scope::{ScopeId, Value};
use gcl_graph::types::{IndexId, TypeId};
use gcl_graph::{DeclId, DeclKind};

/// Additions to the entry file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Replacements for the defaults of params. The last one of a name wins.
    pub overrides: Vec<Override>,
    /// Laws for params, found in [`Graph::variations`](crate::Graph::variations).
    pub laws: Vec<Law>,
    /// Further expressions to check in the entry file's scope.
    pub extras: Vec<Extra>,
    /// The dialect of the files that name none. Without it, their syntax decides.
    pub dialect: Option<ast::Dialect>,
}

/// A value for a param, as `--set` gives it.
#[derive(Clone, Debug)]
pub struct Override {
    pub name: String,
    /// The source text of an expression.
    pub text: String,
}

/// A law for a param, as `--vary` gives it.
#[derive(Clone, Debug)]
pub struct Law {
    /// A param, or an element or field of one.
    pub name: String,
    /// The source text of a call.
    pub text: String,
}

/// An expression of any type, found in [`Graph::extras`](crate::Graph::extras).
#[derive(Clone, Debug)]
pub struct Extra {
    /// The value's name, and that of its source in diagnostics. Nothing can refer to it.
    pub name: String,
    /// The source text of an expression.
    pub text: String,
}

/// [`Options`] with their expressions parsed.
pub(crate) struct Parsed<'a> {
    overrides: Vec<(&'a str, ast::Expr)>,
    pub laws: Vec<(&'a str, ast::Call)>,
    extras: Vec<(&'a Extra, ast::Expr)>,
    pub dialect: Option<ast::Dialect>,
}

impl Options {
    /// Adds the expressions to `sources`. Those that do not parse are left out and go to `errors`.
    pub(crate) fn parse(&self, sources: &mut Sources, errors: &mut Vec<Diagnostic>) -> Parsed<'_> {
        let laws = self.laws.iter().filter_map(|law| {
            let name = format!("the law for `{}`", law.name);
            Some((law.name.as_str(), parse(sources, errors, &name, &law.text, parse_law)?))
        });
        let laws = laws.collect();
        let mut parse = |name: &str, text: &str| parse(sources, errors, name, text, parse_expr);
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
        Parsed { overrides, laws, extras, dialect: self.dialect }
    }
}

fn parse<T>(
    sources: &mut Sources,
    errors: &mut Vec<Diagnostic>,
    name: &str,
    text: &str,
    parser: fn(FileId, &str) -> Result<T, Diagnostic>,
) -> Option<T> {
    let malformed = |error: Diagnostic| Diagnostic {
        code: "",
        message: format!("cannot read {name}: {}", error.message),
        ..error
    };
    parser(sources.add(name, text), text).map_err(|error| errors.push(malformed(error))).ok()
}

impl<'a> Checker<'a> {
    /// Hands each override to the queued param that it names in `scope`.
    pub(crate) fn apply_overrides(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        let mut supplied = FxHashMap::default();
        for (name, value) in &options.overrides {
            let target = self.unbound_member(scope, name);
            let target = target.or_else(|| Some((self.outside_target(scope, name, value)?, scope)));
            let Some((id, scope)) = target else { continue };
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
        for pending in self.waiting() {
            pending.supplied = supplied.remove(&pending.id).or(pending.supplied);
        }
    }

    pub(crate) fn check_extras(&mut self, scope: ScopeId, options: &'a Parsed<'a>) {
        for (extra, value) in &options.extras {
            let id = self.add_decl(&extra.name, DeclKind::LawArgument, TypeId::ERROR, value.span);
            self.graph.extras.push(id);
            self.within(Context::new(scope), |this| {
                let body = this.expr(value, Want::ANY);
                if let Some(body) = this.set_body(id, body) {
                    this.graph.decls[id].ty = this.graph[body].ty;
                }
            });
        }
    }

    /// The param with the qualified name `name` that its `include` leaves unbound, and the scope to
    /// read its value in: its own, unless one of its axes goes by its name only in `entry`.
    fn unbound_member(&mut self, entry: ScopeId, name: &str) -> Option<(DeclId, ScopeId)> {
        let name = &*name.replace("::", ".");
        if !name.contains('.') || self.scopes[entry].values.contains_key(name) {
            return None;
        }
        let mut inputs: Vec<_> = self.waiting().map(|it| (it.id, it.scope)).collect();
        inputs.retain(|&(id, _)| {
            let decl = &self.graph[id];
            decl.kind == DeclKind::Param && decl.owner.is_none() && !decl.bound
        });
        let exact = inputs.iter().find(|it| self.graph[it.0].qualified == name);
        let &(id, own) =
            exact.or_else(|| inputs.iter().find(|it| self.is_short_for(name, it.0)))?;
        let knows = |scope: ScopeId, axis: IndexId| {
            let found = self.scopes[scope].indexes.get(self.graph.types[axis].name.as_str());
            found.and_then(|found| found.meaning) == Some(axis)
        };
        let (axes, _) = self.graph.types.axes(self.graph[id].ty);
        let is_rebound = axes.iter().any(|&axis| knows(entry, axis) && !knows(own, axis));
        Some((id, if is_rebound { entry } else { own }))
    }

    /// The declaration that an option names.
    fn outside_target(&mut self, scope: ScopeId, name: &str, value: &ast::Expr) -> Option<DeclId> {
        if let Some(Value::Decl(id)) =
            self.scopes[scope].values.get(name).and_then(|entry| entry.meaning)
        {
            return Some(self.selected_param(id).unwrap_or(id));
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
