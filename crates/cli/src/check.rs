//! `graphcal check`: compile files, and evaluate their consts, bounds and constant laws but no node.
//!
//! Every file is checked whatever happens to the others or to the output, so the exit code always
//! speaks for all of them.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use gcl_api::{Error, LoadOptions, Model};

use crate::common::{RootArg, Stop, complain, finish, report, warn_if_empty};
use crate::dialect::warned;
use crate::files;

pub const EXAMPLES: &str = "\
Examples:
  graphcal check
  graphcal check models/ pump.gcl
  graphcal check --fix pump.gcl
  graphcal check --portable pump.gcl
  graphcal check --root plant plant/src/plant/main.gcl

Exit code: 0 if every file is sound, 1 if one is not or none was found.";

#[derive(clap::Args)]
pub struct Args {
    /// Files, or folders to search for .gcl files
    #[arg(value_name = "PATH", default_value = ".")]
    paths: Vec<PathBuf>,

    /// Count a node that is left as `todo` as an error
    #[arg(long)]
    deny_todo: bool,
    /// Name each use of a form that the reference compiler lacks, and count it as an error
    #[arg(long)]
    portable: bool,
    /// First mend the errors whose fix is certain, such as `320 kg` and `2 * @x`, in place
    #[arg(long)]
    fix: bool,

    #[command(flatten)]
    root: RootArg,
}

pub fn run(args: &Args) -> ExitCode {
    let options = args.root.options();
    let found: Vec<_> = args.paths.iter().flat_map(|path| files::models(path)).collect();
    if found.is_empty() {
        complain("error: no .gcl files found");
        return ExitCode::FAILURE;
    }
    let mut failures = 0;
    // A file's errors may hide those of one that imports it, so all are mended until none changes.
    let mut is_changing = args.fix;
    while std::mem::take(&mut is_changing) {
        for path in found.iter().flatten() {
            match fix(path) {
                Ok(is_changed) => is_changing |= is_changed,
                // The check below says why a file cannot be read.
                Err(Error::Read { .. }) => {}
                Err(error) => report(&error.into()),
            }
        }
    }
    for file in found {
        let checked = file.and_then(|path| check(&path, &options, args).map(|()| path));
        let printed = checked
            .map_err(Stop::Model)
            .and_then(|path| finish(true, |out| writeln!(out, "ok: {}", path.display())));
        if let Err(stop) = printed {
            report(&stop);
            failures += 1;
        }
    }
    if failures == 0 {
        return ExitCode::SUCCESS;
    }
    complain(&format!("{failures} file(s) had errors"));
    ExitCode::FAILURE
}

fn check(path: &Path, options: &LoadOptions, args: &Args) -> Result<(), Error> {
    let model = warned(Model::from_file(path, options)?);
    warn_if_empty(&model, path);
    let extensions = if args.portable { model.extensions() } else { Vec::new() };
    extensions.iter().for_each(|line| complain(line));
    if args.deny_todo {
        model.deny_todo()?;
    }
    model.check_laws()?;
    match extensions.len() {
        0 => Ok(()),
        count => Err(Error::Option(format!(
            "{} is not portable: {count} use(s) of what the reference lacks",
            path.display()
        ))),
    }
}

fn fix(path: &Path) -> Result<bool, Error> {
    let (fixed, count) = gcl_api::Formatted::fixed(path)?;
    fixed.save()?;
    if count > 0 {
        complain(&format!("fixed {count} error(s) in {}", path.display()));
    }
    Ok(count > 0)
}
