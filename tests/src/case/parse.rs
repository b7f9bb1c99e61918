//! Splits a file of cases, and finds the subject of each expectation.

use super::expectation::{Expectation, Outcome, first_word};
use super::{Case, File};

const ENTRY_FILE: &str = "main.gcl";

/// The cases in `text`. An error names the line at fault.
pub fn parse(text: &str) -> Result<Vec<Case>, String> {
    let mut cases: Vec<Case> = Vec::new();
    let mut cursor = Cursor::default();
    for (number, line) in (1..).zip(text.lines()) {
        let at_line = |problem: String| format!("line {number}: {problem}");
        if let Some(name) = heading(line, "---") {
            if cases.iter().any(|case| case.name == name) {
                return Err(at_line(format!("a second case is named `{name}`")));
            }
            cases.push(Case {
                name: name.to_owned(),
                files: vec![File { path: ENTRY_FILE.to_owned(), text: String::new() }],
                overrides: Vec::new(),
                expectations: Vec::new(),
            });
            cursor = Cursor::default();
        } else if let Some(case) = cases.last_mut() {
            cursor.read(case, line).map_err(at_line)?;
        } else if line.contains("//~") {
            return Err(at_line("an expectation stands before the first case".to_owned()));
        }
    }
    match cases.iter().find(|case| case.expectations.is_empty()) {
        Some(case) => Err(format!("the case `{}` expects nothing", case.name)),
        None if cases.is_empty() => Err("there are no cases".to_owned()),
        None => Ok(cases),
    }
}

/// A position in one file of a case.
#[derive(Default)]
struct Cursor {
    line: usize,
    /// The last line that holds code.
    code_line: usize,
    /// The last declaration that began.
    declaration: Option<String>,
}

impl Cursor {
    fn read(&mut self, case: &mut Case, line: &str) -> Result<(), String> {
        if let Some(path) = heading(line, "===") {
            *self = Cursor::default();
            return start_file(case, path);
        }
        let file = case.files.last_mut().expect("a case has an entry file");
        file.text.extend([line, "\n"]);
        self.line += 1;
        let code = line.split_once("//").map_or(line, |(code, _)| code);
        if !code.trim().is_empty() {
            self.code_line = self.line;
        }
        if let Some(name) = declared_name(code) {
            self.declaration = Some(name.to_owned());
        }

        let Some((_, comment)) = line.split_once("//~") else { return Ok(()) };
        let expectation = match first_word(comment) {
            ("set", assignment) => {
                case.overrides.push(assignment.to_owned());
                return Ok(());
            }
            ("set-error", rest) => Expectation::error(None, rest),
            ("error", rest) => Expectation::error(Some((file.path.clone(), self.code_line)), rest),
            ("for", rest) => {
                let (name, rest) = first_word(rest);
                Expectation::Result { name: name.to_owned(), outcome: Outcome::parse(rest)? }
            }
            _ => Expectation::Result {
                name: self.declaration.clone().ok_or("no declaration precedes the expectation")?,
                outcome: Outcome::parse(comment.trim())?,
            },
        };
        case.expectations.push(expectation);
        Ok(())
    }
}

/// A file that comes before any text takes the place of the entry file.
fn start_file(case: &mut Case, path: &str) -> Result<(), String> {
    if path.split('/').any(|part| matches!(part, "" | "..")) {
        return Err(format!("`{path}` is not a path inside the case"));
    }
    case.files.retain(|file| file.path != ENTRY_FILE || !file.text.trim().is_empty());
    case.files.push(File { path: path.to_owned(), text: String::new() });
    Ok(())
}

fn heading<'a>(line: &'a str, fence: &str) -> Option<&'a str> {
    Some(line.trim_end().strip_prefix(fence)?.strip_suffix(fence)?.trim())
}

/// The name of the last value or assertion that begins in `code`.
fn declared_name(code: &str) -> Option<&str> {
    let separates = |c: char| !c.is_ascii_alphanumeric() && c != '_';
    let words: Vec<_> = code.split(separates).filter(|word| !word.is_empty()).collect();
    words
        .windows(2)
        .rfind(|pair| matches!(pair[0], "param" | "node" | "assert"))
        .map(|pair| pair[1])
}
