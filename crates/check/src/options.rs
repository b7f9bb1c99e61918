//! What a caller adds to a program from outside its files.

use gcl_syntax::{Code::*, Diagnostic, FileId, Sources, ast, parse_expr, parse_law};
use rustc_hash::FxHashMap;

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

impl Override {
    /// What diagnostics call its text.
    pub fn source_name(&self) -> String {
        format!("the value for `{}`", self.name)
    }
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
    pub overrides: Vec<(&'a str, ast::Expr)>,
    pub laws: Vec<(&'a str, ast::Call)>,
    pub extras: Vec<(&'a Extra, ast::Expr)>,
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
            .filter_map(|(_, one)| Some((one.name.as_str(), parse(&one.source_name(), &one.text)?)))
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
        code: Uncoded,
        message: format!("cannot read {name}: {}", error.message),
        ..error
    };
    parser(sources.add(name, text), text).map_err(|error| errors.push(malformed(error))).ok()
}
