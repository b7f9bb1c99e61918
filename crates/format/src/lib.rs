//! The formatter. It changes only the white space between tokens.
//!
//! `layout` turns the concrete tree into a flat list of operations, and `print` chooses the line
//! breaks in one pass. The result is parsed again, and given out only if its tokens, comments and
//! tree are those of the input.
//!
//! ```
//! let tidy = gcl_format::format(Default::default(), "node  a:Int=1+2;// three").unwrap();
//! assert_eq!(tidy, "node a: Int = 1 + 2; // three\n");
//! ```

mod layout;
mod print;
mod source;

use gcl_syntax::{Code::*, Diagnostic, FileId, MAX_SOURCE_BYTES, Span, parse_file};

use crate::source::Document;

/// Layout depends on the line breaks that it finds, so on rare inputs one pass does not settle it.
const MAX_PASSES: usize = 4;

/// The tidy form of `text`, with its byte order mark and its kind of line ending, or its syntax
/// errors, whose spans lie in `file`.
pub fn format(file: FileId, text: &str) -> Result<String, Vec<Diagnostic>> {
    let (_, errors) = parse_file(file, text);
    if !errors.is_empty() {
        return Err(errors);
    }
    let refuse = |code, message: &str| {
        vec![Diagnostic::error(code, message).with_label(Span::new(file, 0..0), "")]
    };
    let fault = || refuse(X001, "this file cannot be formatted without changing how it is read");
    let mut text = text.to_owned();
    for _ in 0..MAX_PASSES {
        let source = Document::read(&text).ok_or_else(fault)?;
        let tidy = with_ends_of(&text, print::print(&source, &layout::layout(&source)));
        if tidy == text {
            return Ok(tidy);
        }
        if tidy.len() > MAX_SOURCE_BYTES {
            return Err(refuse(P001, "once formatted, this file would be too large to be read"));
        }
        let after =
            Document::read(&tidy).filter(|after| after.reads_like(&source)).ok_or_else(fault)?;
        if with_ends_of(&tidy, print::print(&after, &layout::layout(&after))) == tidy {
            return Ok(tidy);
        }
        text = tidy;
    }
    Err(refuse(X001, "the layout of this file does not settle"))
}

/// Gives `tidy` the byte order mark and the first line ending of `text`.
fn with_ends_of(text: &str, mut tidy: String) -> String {
    match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => tidy = tidy.replace('\n', "\r\n"),
        Some([b'\r', ..]) => tidy = tidy.replace('\n', "\r"),
        _ => {}
    }
    if text.starts_with('\u{feff}') {
        tidy.insert(0, '\u{feff}');
    }
    tidy
}
