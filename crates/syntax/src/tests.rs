//! Tests of the parser through its public functions.

mod errors;
mod limits;
mod trees;

use crate::{Diagnostic, FileId, Sources, ast, parse_file};

fn parse(text: &str) -> ast::File {
    let (file, errors) = parse_file(FileId::default(), text);
    assert_eq!(errors, [], "{text}");
    file
}

fn errors(text: &str) -> Vec<Diagnostic> {
    parse_file(FileId::default(), text).1
}

fn render_first(text: &str) -> String {
    let mut sources = Sources::new();
    sources.add("model.gcl", text);
    errors(text).first().unwrap_or_else(|| panic!("accepted: {text}")).render(&sources, false)
}
