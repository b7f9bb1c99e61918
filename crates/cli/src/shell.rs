//! Commands for a POSIX shell. A word arrives as the bytes it was made of, and nothing in it is run.

use std::ffi::OsStr;
use std::fmt;
use std::path::Path;

/// A command line under construction.
#[derive(Clone)]
pub struct Command {
    program: String,
    arguments: String,
}

impl Command {
    pub fn new(program: &OsStr) -> Command {
        Command { program: quoted(program), arguments: String::new() }
    }

    /// This program's subcommand `name` for the model at `path`.
    pub fn on_model(name: &str, path: &Path) -> Command {
        let mut command = Command::new(&std::env::args_os().next().unwrap_or("graphcal".into()));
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
        let end = self.arguments[1..].find(' ').map_or(self.arguments.len(), |at| at + 1);
        let rest = self.arguments.split_off(end);
        self.path(path);
        self.arguments += &rest;
    }

    /// The command for a reader whose `graphcal` is installed in another place.
    pub fn portable(&self) -> String {
        format!("graphcal{}", self.arguments)
    }

    pub fn word(&mut self, word: impl AsRef<OsStr>) {
        self.arguments.extend([" ", &quoted(word.as_ref())]);
    }

    /// Adds the option `name` once for each of `values`.
    pub fn option(&mut self, name: &str, values: impl IntoIterator<Item: AsRef<OsStr>>) {
        for value in values {
            let value = value.as_ref();
            // Apart from its option, such a value would be taken for another option.
            let gap = if value.as_encoded_bytes().starts_with(b"-") { "=" } else { " " };
            self.arguments.extend([" ", name, gap, &quoted(value)]);
        }
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.program, self.arguments)
    }
}

fn quoted(word: &OsStr) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"_-./,:+".contains(&byte);
    if let Some(text) = word.to_str().filter(|text| !text.is_empty() && text.bytes().all(is_plain))
    {
        return text.to_owned();
    }
    // Bytes that a terminal would act on or drop are left to `printf`.
    let spelt = |bytes: &[u8]| {
        bytes.iter().map(|byte| format!("'\"$(printf '\\{byte:03o}')\"'")).collect::<String>()
    };
    let mut text = "'".to_owned();
    for chunk in word.as_encoded_bytes().utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\'' => text.push_str("'\\''"),
                _ if character.is_control() && character != '\n' => {
                    text.push_str(&spelt(character.to_string().as_bytes()));
                }
                _ => text.push(character),
            }
        }
        text.push_str(&spelt(chunk.invalid()));
    }
    text + "'"
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn the_shell_gives_every_word_back() {
        let every_byte: Vec<u8> = (1..=255).collect();
        for word in
            [&b""[..], b"it's $(echo x) `echo y` *", b"~", b"a\n", "µm".as_bytes(), &every_byte]
        {
            let mut command = Command::new("printf".as_ref());
            command.word("<%s>");
            command.word(OsStr::from_bytes(word));
            let line = command.to_string();
            assert!(!line.contains(['\x1b', '\r']), "{line}");
            let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
            assert_eq!(output.stdout, [b"<", word, b">"].concat());
        }
    }
}
