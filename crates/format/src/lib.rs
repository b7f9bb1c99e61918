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

use gcl_syntax::{Diagnostic, FileId, MAX_SOURCE_BYTES, Span, parse_file};

use crate::source::Source;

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
    let fault = || refuse("X001", "this file cannot be formatted without changing how it is read");
    let source = Source::read(text).ok_or_else(fault)?;
    let mut tidy = print::print(&source, &layout::layout(&source));
    match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
        Some([b'\r', b'\n', ..]) => tidy = tidy.replace('\n', "\r\n"),
        Some([b'\r', ..]) => tidy = tidy.replace('\n', "\r"),
        _ => {}
    }
    if text.starts_with('\u{feff}') {
        tidy.insert(0, '\u{feff}');
    }
    if tidy.len() > MAX_SOURCE_BYTES {
        return Err(refuse("P001", "once formatted, this file would be too large to be read"));
    }
    if tidy != text && !Source::read(&tidy).is_some_and(|after| after.reads_like(&source)) {
        return Err(fault());
    }
    Ok(tidy)
}
