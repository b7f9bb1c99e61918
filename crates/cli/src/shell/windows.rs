//! Words that `cmd`, batch files and every PowerShell read alike.
//!
//! Double quotes are all that they share, and even inside those each acts on some characters. No
//! escape suits them all, so a command with such a character spells it as `{U+22}`, and starts with
//! [`ESCAPED`] to have this program put it back.

use std::ffi::{OsStr, OsString};
use std::path::Path;

pub const ESCAPED: &str = "--escaped";
const OPENING: &str = "{U+";

fn is_active(character: char) -> bool {
    character.is_control() || "\"%!$`“”„".contains(character)
}

fn is_plain(text: &str) -> bool {
    text.chars().all(|it| it.is_ascii_alphanumeric() || "_-./:+".contains(it))
}

/// A last backslash would escape the closing quote, and Windows PowerShell drops an empty word.
pub fn needs_escapes(word: &OsStr) -> bool {
    let text = word.to_string_lossy();
    text.is_empty() || text.ends_with('\\') || text.contains(is_active)
}

pub fn quoted(word: &OsStr, escapes: bool) -> String {
    let text = word.to_string_lossy();
    if text.is_empty() {
        return format!("\"{OPENING}}}\"");
    }
    if is_plain(&text) {
        return text.into_owned();
    }
    let spelt = text.char_indices().map(|(at, character)| {
        let rest = &text[at..];
        match escapes && (is_active(character) || rest == "\\" || rest.starts_with(OPENING)) {
            true => format!("{OPENING}{:X}}}", u32::from(character)),
            false => character.to_string(),
        }
    });
    format!("\"{}\"", String::from_iter(spelt))
}

/// PowerShell takes a quoted first word for a string, so a path that needs quotes gives way to the name.
pub fn program(path: &OsStr) -> String {
    let usable =
        |word: &OsStr| word.to_str().filter(|it| it.split('\\').all(is_plain)).map(str::to_owned);
    usable(path).or_else(|| usable(Path::new(path).file_stem()?)).unwrap_or("graphcal".to_owned())
}

pub fn unescape(word: &mut OsString) {
    let Some(text) = word.to_str() else { return };
    let mut pieces = text.split(OPENING);
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let character = |digits| char::from_u32(u32::from_str_radix(digits, 16).ok()?);
        match piece.split_once('}').map(|(digits, rest)| (digits, character(digits), rest)) {
            Some((digits, character, rest)) if character.is_some() || digits.is_empty() => {
                plain.extend(character.into_iter().chain(rest.chars()));
            }
            _ => plain.extend([OPENING, piece]),
        }
    }
    *word = plain.into();
}
