//! `graphcal format`: tidy files in place, or say which are untidy.
//!
//! Every file is tried whatever happens to the others, and one with an error is left as it is.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gcl_api::Formatted;

use crate::common::{Stop, complain, finish, report};
use crate::files;

pub const EXAMPLES: &str = "\
Examples:
  graphcal format
  graphcal format --check models/ pump.gcl
  graphcal format - < pump.gcl

Exit code: 0, or 1 if a file cannot be read, parsed or written, if none was found, or if --check
finds one that would change.";

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders to search for .gcl files, or - for standard input and output
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,

    /// Write nothing, and list the files that would change
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args) -> Result<ExitCode, Stop> {
    if args.paths.len() > 1 && args.paths.iter().any(|path| is_stdin(path)) {
        let message = "`-` cannot be given together with other paths";
        return Err(gcl_api::Error::Option(message.to_owned()).into());
    }
    let found: Vec<_> = args.paths.iter().flat_map(|path| files::models(path)).collect();
    if found.is_empty() {
        complain("error: no .gcl files found");
        return Ok(ExitCode::FAILURE);
    }
    let (mut untidy, mut failures) = (0, 0);
    for file in found {
        match file.map_err(Stop::Model).and_then(|path| format(&path, args)) {
            Ok(is_changed) => untidy += usize::from(is_changed && args.check),
            Err(stop) => {
                report(&stop);
                failures += 1;
            }
        }
    }
    if untidy > 0 {
        complain(&format!("{untidy} file(s) would be reformatted"));
    }
    if failures > 0 {
        complain(&format!("{failures} file(s) had errors"));
    }
    Ok(ExitCode::from(u8::from(untidy + failures > 0)))
}

fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether the file was untidy.
fn format(path: &Path, args: &Args) -> Result<bool, Stop> {
    let name = if is_stdin(path) { Path::new("<stdin>") } else { path };
    let formatted = if is_stdin(path) {
        Formatted::from_reader(name, io::stdin().lock())?
    } else {
        Formatted::from_file(path)?
    };
    if args.check {
        if formatted.is_changed() {
            finish(true, |out| writeln!(out, "would reformat: {}", name.display()))?;
        }
    } else if is_stdin(path) {
        finish(true, |out| out.write_all(formatted.bytes()))?;
    } else if formatted.is_changed() {
        formatted.save()?;
        finish(true, |out| writeln!(out, "formatted: {}", name.display()))?;
    }
    Ok(formatted.is_changed())
}
