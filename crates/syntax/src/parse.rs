//! The entry points of the parser.

use crate::{Diagnostic, FileId, ast};

pub fn parse_file(_: FileId, _: &str) -> (ast::File, Vec<Diagnostic>) {
    (ast::File::default(), vec![missing()])
}

pub fn parse_expr(_: FileId, _: &str) -> Result<ast::Expr, Diagnostic> {
    Err(missing())
}

pub fn parse_law(_: FileId, _: &str) -> Result<ast::Call, Diagnostic> {
    Err(missing())
}

pub fn parse_unit(_: FileId, _: &str) -> Result<ast::Monomial, Diagnostic> {
    Err(missing())
}

fn missing() -> Diagnostic {
    Diagnostic::error("X001", "the grammar is not implemented")
}
