//! Why a model could not be loaded, compiled or sampled. A node that fails is not an error: it is
//! part of the result.

use std::path::PathBuf;
use std::{fmt, io};

use gcl_syntax::{Code, Sources, visible};

/// Any failure of this library. Its `Display` form is the whole message, source excerpts included.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The model's file exists, but could not be read as text.
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A file could not be written.
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The model or an override is wrong. There is at least one diagnostic.
    Compile(Vec<Diagnostic>),
    /// An option is malformed or does not fit the model.
    Option(String),
}

/// One compile error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Such as `D001`.
    pub code: String,
    /// What is wrong, in one line.
    pub message: String,
    /// What might mend it.
    pub hint: Option<String>,
    /// The name of the source; empty if the error has no place.
    pub file: String,
    /// Counted from 1; 0 if the error has no place.
    pub line: usize,
    /// In characters, counted from 1; 0 if the error has no place.
    pub column: usize,
    plain: String,
    coloured: String,
}

/// Nobody reads more than this many.
const MAX_DIAGNOSTICS: usize = 100;

impl Error {
    /// The compile errors; none for any other kind of error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        match self {
            Error::Compile(diagnostics) => diagnostics,
            Error::Read { .. } | Error::Write { .. } | Error::Option(_) => &[],
        }
    }

    /// What is wrong, in one line and without the word `error`: of a compile error, its first.
    pub fn message(&self) -> String {
        let refused = |verb: &str, path: &PathBuf, source: &io::Error| {
            format!("cannot {verb} `{}`: {source}", visible(&path.to_string_lossy()))
        };
        match self {
            Error::Read { path, source } => refused("read", path, source),
            Error::Write { path, source } => refused("write", path, source),
            Error::Option(message) => visible(message).to_string(),
            Error::Compile(all) => all.first().map_or(String::new(), |first| first.message.clone()),
        }
    }

    /// The `Display` form with ANSI colours.
    pub fn coloured(&self) -> String {
        self.render(Diagnostic::coloured)
    }

    fn render(&self, text: fn(&Diagnostic) -> &str) -> String {
        match self {
            Error::Compile(all) => Vec::from_iter(all.iter().map(text)).join("\n\n"),
            Error::Read { .. } | Error::Write { .. } | Error::Option(_) => {
                format!("error: {}", self.message())
            }
        }
    }

    #[doc(hidden)]
    pub fn compile(sources: &Sources, mut found: Vec<gcl_syntax::Diagnostic>) -> Error {
        if found.len() > MAX_DIAGNOSTICS {
            let more = found.len() - MAX_DIAGNOSTICS;
            found.truncate(MAX_DIAGNOSTICS);
            found.push(gcl_syntax::Diagnostic::error(
                Code::Uncoded,
                format!("{more} more error(s) are not shown"),
            ));
        }
        Error::Compile(
            found.into_iter().map(|diagnostic| Diagnostic::new(sources, diagnostic)).collect(),
        )
    }

    /// An error with a code but no place.
    #[doc(hidden)]
    pub fn coded(code: Code, message: String) -> Error {
        Error::compile(&Sources::new(), vec![gcl_syntax::Diagnostic::error(code, message)])
    }
}

impl Diagnostic {
    /// The `Display` form with ANSI colours.
    pub fn coloured(&self) -> &str {
        &self.coloured
    }

    #[doc(hidden)]
    pub fn new(sources: &Sources, diagnostic: gcl_syntax::Diagnostic) -> Diagnostic {
        let span = diagnostic.span();
        let (line, column) = span.map_or((0, 0), |span| sources.line_column(span));
        Diagnostic {
            code: diagnostic.code.as_str().to_owned(),
            file: span.map_or("", |span| sources.name(span.file)).to_owned(),
            line,
            column,
            plain: diagnostic.render(sources, false),
            coloured: diagnostic.render(sources, true),
            message: diagnostic.message,
            hint: diagnostic.help,
        }
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(|diagnostic| &diagnostic.plain))
    }
}

impl std::error::Error for Error {}
