//! Cases: small programs with their expected results in comments. `README.md` gives the format.
//!
//! A case passes only if everything expected happens and nothing else goes wrong: an unexpected
//! compile error, failed declaration or failed assertion fails it.

mod expectation;
mod parse;
mod verify;

use expectation::Expectation;
pub use parse::parse;

/// One named program and what must come of it.
#[derive(Debug)]
pub struct Case {
    /// The name in its heading.
    pub name: String,
    /// The entry file first.
    files: Vec<File>,
    /// Each is `name = expression`.
    overrides: Vec<String>,
    expectations: Vec<Expectation>,
}

impl Case {
    /// The path and text of each file, the entry file first.
    pub fn sources(&self) -> Vec<(String, String)> {
        self.files.iter().map(|file| (file.path.clone(), file.text.clone())).collect()
    }
}

#[derive(Debug)]
struct File {
    /// Relative to the case's own folder.
    path: String,
    text: String,
}
