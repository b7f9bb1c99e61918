//! The syntax tree: what was written, with spans, for the base language and its later spellings.
//!
//! Nothing is desugared and no name is resolved. Chains of left-associative operators are flat,
//! and nesting is limited to [`MAX_DEPTH`](crate::MAX_DEPTH), so a walk may recurse; one level of
//! nesting can hold a node for each level of precedence.

mod decl;
mod expr;
mod spelling;
mod table;
mod types;
mod unit_tail;

pub use decl::*;
pub use expr::*;
pub use spelling::*;
pub use table::*;
pub use types::*;

use crate::Span;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct File {
    /// The declarations that parsed, in source order.
    pub decls: Vec<Decl>,
    pub comments: Vec<Comment>,
    /// Every spelling that belongs to only some generations of the language, in source order.
    pub marks: Vec<Mark>,
    /// Every call of `column` on strings, so that a data file can be read for all of them at once.
    pub columns: Vec<Call>,
    /// A `// dialect: base` or `// dialect: later` comment before the first declaration.
    pub dialect: Option<(Dialect, Span)>,
}

/// A comment, from its slashes to the end of its line, without the line ending.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Comment {
    pub span: Span,
    /// Whether it starts with `///`.
    pub doc: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Ident {
    pub name: String,
    pub span: Span,
}

/// Names joined by `.`, `::` or `#`. Only the checker can tell modules, labels and fields apart.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    /// Never empty.
    pub segments: Vec<Ident>,
    /// `separators[i]` stands between segments `i` and `i + 1`.
    pub separators: Vec<Separator>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Separator {
    Dot,
    /// `::`, before a member of a module or instance.
    Colons,
    /// `#`, before a label.
    Hash,
}

impl Path {
    pub fn first(&self) -> &Ident {
        &self.segments[0]
    }

    pub fn last(&self) -> &Ident {
        &self.segments[self.segments.len() - 1]
    }

    /// The name, if the path is unqualified.
    pub fn as_ident(&self) -> Option<&Ident> {
        (self.segments.len() == 1).then(|| self.first())
    }

    /// Whether the path is exactly this unqualified name.
    pub fn is(&self, name: &str) -> bool {
        self.as_ident().is_some_and(|ident| ident.name == name)
    }

    pub fn span(&self) -> Span {
        self.first().span.to(self.last().span)
    }
}

impl From<Ident> for Path {
    fn from(ident: Ident) -> Path {
        Path { segments: vec![ident], separators: Vec::new() }
    }
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.first().name)?;
        for (separator, segment) in self.separators.iter().zip(&self.segments[1..]) {
            let separator = match separator {
                Separator::Dot => ".",
                Separator::Colons => "::",
                Separator::Hash => "#",
            };
            write!(f, "{separator}{}", segment.name)?;
        }
        Ok(())
    }
}
