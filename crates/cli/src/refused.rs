//! The commands of Graphcal's later releases that this compiler lacks, each with its substitute.

use std::ffi::OsString;

const COMMANDS: [(&str, &str); 6] = [
    ("deps", "copy the files that you need into your package, and import them from there"),
    ("dump", "`graphcal run FILE --emit mir` prints the compiled model"),
    ("graph", "`graphcal run FILE --report FILE.html` draws the dependencies"),
    ("model", "use `graphcal run FILE --cases TABLE`, the Python package or the Rust library"),
    ("plugin", "write the plugin's functions as `dag` blocks"),
    ("report", "`graphcal run FILE --report FILE.html` writes a report"),
];

/// The error to show, if the arguments run such a command or ask for its help.
pub fn message(arguments: &[OsString]) -> Option<String> {
    let asked = arguments.iter().skip(1).take(2).find(|&word| word != "help")?;
    let (name, instead) = COMMANDS.iter().find(|(name, _)| asked == *name)?;
    Some(format!("error: the command `{name}` is not supported\n  help: {instead}"))
}
