//! Builds the tree from the grammar's nodes, and refuses the shapes that the grammar lets through
//! so that they can get a precise message.
//!
//! A node that ends in an optional part covers the white space after it, so spans are taken from
//! closing tokens and children.

mod call;
mod control;
mod decl;
mod expr;
mod module;
mod plot;
mod table;
mod types;

use std::collections::HashSet;

use crate::ast::{self, DeclKind, Delimiter, Ident, Mark, MarkKind, Path, Selection, Separator};
use crate::parse::Rule;
use crate::{Code, Code::*, Diagnostic, FileId, Span};

pub(crate) type Pair<'a> = pest::iterators::Pair<'a, Rule>;
/// The error is boxed to keep the frames of the recursive builders small.
pub(crate) type Result<T> = std::result::Result<T, Box<Diagnostic>>;

const KEY_TYPE: &str = "a `Key` type";

pub(crate) struct Builder<'a> {
    pub file: FileId,
    pub text: &'a str,
    /// Where the text that the grammar last read starts.
    pub offset: usize,
    marks: Vec<Mark>,
    columns: Vec<ast::Call>,
    index_names: HashSet<String>,
    type_names: HashSet<String>,
    /// The qualifier and span of each pattern such as `Q.Name { … }`.
    qualified_patterns: Vec<(String, Span)>,
}

impl<'a> Builder<'a> {
    pub fn new(file: FileId, text: &'a str) -> Builder<'a> {
        Builder {
            file,
            text,
            offset: 0,
            marks: Vec::new(),
            columns: Vec::new(),
            index_names: HashSet::new(),
            type_names: HashSet::new(),
            qualified_patterns: Vec::new(),
        }
    }

    /// Settles what depends on names declared anywhere in the file.
    pub fn finish(mut self, file: &mut ast::File, errors: &mut Vec<Diagnostic>) {
        for (qualifier, span) in &self.qualified_patterns {
            if self.index_names.contains(qualifier) && !self.type_names.contains(qualifier) {
                errors.push(*label_with_fields(*span));
            }
        }
        let imports_key = file.decls.iter().any(|decl| match &decl.kind {
            DeclKind::Import(ast::Import { selection: Selection::Items(items), .. }) => {
                items.iter().any(|item| item.alias.as_ref().unwrap_or(&item.name).name == "Key")
            }
            _ => false,
        });
        if imports_key || self.type_names.contains("Key") {
            self.marks.retain(|mark| mark.what != KEY_TYPE);
        }
        self.marks.sort_by_key(|mark| mark.span);
        (file.marks, file.columns) = (self.marks, self.columns);
    }

    pub fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        Span::new(self.file, self.offset + span.start()..self.offset + span.end())
    }

    fn mark(&mut self, kind: MarkKind, what: &'static str, span: Span) {
        self.marks.push(Mark { kind, what, span });
    }

    fn ident(&self, pair: Pair) -> Ident {
        Ident { name: pair.as_str().to_owned(), span: self.span(&pair) }
    }

    fn path(&mut self, pair: Pair) -> Path {
        let mut parts = Children::of(pair);
        let mut path = Path::from(self.ident(parts.one()));
        while let Some(separator) = parts.next() {
            path.separators.push(self.separator(separator));
            path.segments.push(self.ident(parts.one()));
        }
        path
    }

    fn separator(&mut self, pair: Pair) -> Separator {
        let (separator, what) = match pair.as_str() {
            "::" => (Separator::Colons, "`::` before a member"),
            "#" => (Separator::Hash, "`#` before a label"),
            _ => return Separator::Dot,
        };
        self.mark(MarkKind::Punctuation, what, self.span(&pair));
        separator
    }

    /// Builds each of the nodes, stopping at the first error.
    fn each<'p, T>(
        &mut self,
        pairs: impl Iterator<Item = Pair<'p>>,
        build: impl Fn(&mut Self, Pair<'p>) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut built = Vec::with_capacity(pairs.size_hint().0);
        for pair in pairs {
            built.push(build(self, pair)?);
        }
        Ok(built)
    }
}

/// A node's children, read from left to right.
struct Children<'a>(std::iter::Peekable<pest::iterators::Pairs<'a, Rule>>);

impl<'a> Children<'a> {
    fn of(pair: Pair<'a>) -> Children<'a> {
        Children(pair.into_inner().peekable())
    }

    /// The children after the leading keyword.
    fn after_keyword(pair: Pair<'a>) -> Children<'a> {
        let mut children = Children::of(pair);
        children.one();
        children
    }

    /// The next child, which the grammar guarantees.
    fn one(&mut self) -> Pair<'a> {
        self.0.next().expect("the grammar requires this child")
    }

    fn optional(&mut self, rule: Rule) -> Option<Pair<'a>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }

    fn many(&mut self, rule: Rule) -> impl Iterator<Item = Pair<'a>> {
        std::iter::from_fn(move || self.optional(rule))
    }
}

impl<'a> Iterator for Children<'a> {
    type Item = Pair<'a>;

    fn next(&mut self) -> Option<Pair<'a>> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

fn delimiter(pair: &Pair) -> Delimiter {
    if pair.as_str().starts_with('(') { Delimiter::Parens } else { Delimiter::Braces }
}

fn error(code: Code, span: Span, message: impl Into<String>) -> Box<Diagnostic> {
    Box::new(Diagnostic::error(code, message).with_label(span, ""))
}

pub(crate) fn hinted(code: Code, span: Span, message: &str, help: &str) -> Box<Diagnostic> {
    Box::new(error(code, span, message).with_help(help))
}

fn label_with_fields(span: Span) -> Box<Diagnostic> {
    hinted(P013, span, "a label has no fields to bind", "write the label alone before `=>`")
}
