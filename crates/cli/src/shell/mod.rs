//! Commands for the user's shell. A word arrives as it was given, and nothing in it is run.

mod posix;
mod windows;

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::sync::OnceLock;

/// The name by which this program was started.
static PROGRAM: OnceLock<OsString> = OnceLock::new();

/// The process's arguments as they were meant. Commands name this program as they do.
pub fn received(mut arguments: Vec<OsString>) -> Vec<OsString> {
    if let Some(program) = arguments.first() {
        PROGRAM.get_or_init(|| program.clone());
    }
    if arguments.get(1).is_some_and(|word| word == windows::ESCAPED) {
        arguments.remove(1);
        arguments[1..].iter_mut().for_each(windows::unescape);
    }
    arguments
}

/// A command line under construction.
#[derive(Clone)]
pub struct Command {
    words: Vec<Word>,
}

/// What stands before the text needs no quotes.
#[derive(Clone)]
struct Word(String, OsString);

impl Command {
    /// This program's subcommand `name` for the model at `path`.
    pub fn on_model(name: &str, path: &Path) -> Command {
        let mut command = Command { words: Vec::new() };
        command.word(name);
        command.path(path);
        command
    }

    /// Adds a path, spelt so that it is not taken for an option.
    pub fn path(&mut self, path: &Path) {
        let is_dashed = path.as_os_str().as_encoded_bytes().starts_with(b"-");
        self.word(if is_dashed { Path::new(".").join(path) } else { path.to_owned() });
    }

    /// Puts `path` right after the subcommand.
    pub fn precede_model(&mut self, path: &Path) {
        self.path(path);
        self.words[1..].rotate_right(1);
    }

    /// The command for a reader whose `graphcal` is installed in another place.
    pub fn portable(&self) -> String {
        format!("graphcal{}", self.arguments(cfg!(windows)))
    }

    pub fn word(&mut self, word: impl AsRef<OsStr>) {
        self.words.push(Word(String::new(), word.as_ref().to_owned()));
    }

    /// Adds the option `name` once for each of `values`.
    pub fn option(&mut self, name: &str, values: impl IntoIterator<Item: AsRef<OsStr>>) {
        for value in values {
            let value = value.as_ref();
            // Apart from its option, such a value would be taken for another option.
            let gap = if value.as_encoded_bytes().starts_with(b"-") { "=" } else { " " };
            self.words.push(Word(format!("{name}{gap}"), value.to_owned()));
        }
    }

    fn arguments(&self, for_windows: bool) -> String {
        let escapes = for_windows && self.words.iter().any(|word| windows::needs_escapes(&word.1));
        let spelt = self.words.iter().map(|Word(start, text)| {
            let text =
                if for_windows { windows::quoted(text, escapes) } else { posix::quoted(text) };
            format!(" {start}{text}")
        });
        escapes.then(|| format!(" {}", windows::ESCAPED)).into_iter().chain(spelt).collect()
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let program = PROGRAM.get().map_or("graphcal".as_ref(), OsString::as_os_str);
        let program =
            if cfg!(windows) { windows::program(program) } else { posix::quoted(program) };
        write!(f, "{program}{}", self.arguments(cfg!(windows)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn for_windows(path: &str, sets: &[&str]) -> String {
        let mut command = Command::on_model("run", Path::new(path));
        command.option("--set", sets);
        command.arguments(true)
    }

    #[test]
    fn windows_gets_double_quotes() {
        assert_eq!(
            for_windows(r"my models\a.gcl", &["x=1.5 m^2", "a=b&&c", "-1,2"]),
            r#" run "my models\a.gcl" --set "x=1.5 m^2" --set "a=b&&c" --set="-1,2""#
        );
        assert_eq!(for_windows("a{U+41}.gcl", &[]), r#" run "a{U+41}.gcl""#);
    }

    #[test]
    fn what_windows_shells_read_differently_is_escaped() {
        let sets = [
            "t=datetime(\"2026\")",
            "%PATH% $(x) `n !a! “b”",
            "a\nb",
            r"c\",
            r"\\d\e",
            "",
            "{U+41}",
        ];
        let line = for_windows("a.gcl", &sets);
        assert!(line.starts_with(r#" --escaped run a.gcl --set "t=datetime({U+22}2026{U+22})" "#));
        assert!(!line.contains(['%', '$', '`', '!', '“', '”', '\n']), "{line}");
        let quoted = line.split('"').skip(1).step_by(2);
        let given = ["graphcal", "--escaped"].into_iter().chain(quoted).map(OsString::from);
        assert_eq!(received(given.collect())[1..], sets);
    }
}
