//! `graphcal run --watch`: evaluate a model again whenever one of its files changes.
//!
//! Each result is a whole evaluation, compared with the last one that compiled. No fault of a file
//! ends the watch; only Ctrl-C or an output that can no longer be written does. A change that leaves
//! the texts in use as they were prints nothing.

mod files;
mod moved;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use gcl_api::{Error, Evaluation, Model, Override, shown_path};

use crate::common::{Format, ModelArgs, Out, Stop, complain, report};
use crate::dialect::warned;
use files::Watcher;
use moved::Moved;

/// All that a result depends on.
#[derive(PartialEq)]
enum Reading {
    Loaded { digest: String },
    Refused(String),
}

pub fn run(
    args: &ModelArgs,
    format: Format,
    evaluate: impl Fn(&Model) -> Result<Evaluation, Error>,
) -> Result<ExitCode, Stop> {
    check_options(args)?;
    let mut watcher = Watcher::new(args);
    let mut out = BufWriter::new(io::stdout().lock());
    let (mut last_reading, mut last_evaluation) = (None, None);
    let mut changed = Vec::new();
    loop {
        let (loaded, data) = match args.options() {
            Ok(options) => Model::from_file_with_data(&args.model, &options),
            Err(error) => (Err(error), Vec::new()),
        };
        let reading = match &loaded {
            Ok(model) => {
                watcher.follow(model.files().map(|(path, _)| path));
                Reading::Loaded { digest: model.digest() }
            }
            Err(error) => Reading::Refused(error.to_string()),
        };
        watcher.add(data);
        if last_reading.as_ref() != Some(&reading) {
            complain(&heading(args, &changed));
            match loaded.and_then(|model| evaluate(&warned(model))) {
                Ok(evaluation) => {
                    match write(&mut out, last_evaluation.as_ref(), &evaluation, format) {
                        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                            return Ok(ExitCode::SUCCESS);
                        }
                        written => written.map_err(Stop::Output)?,
                    }
                    last_evaluation = Some(evaluation);
                }
                Err(error) => report(&Stop::Model(error)),
            }
        }
        last_reading = Some(reading);
        changed = watcher.wait();
    }
}

/// Refuses what no edit of a file could mend.
fn check_options(args: &ModelArgs) -> Result<(), Error> {
    args.changes.set.iter().try_for_each(|assignment| assignment.parse::<Override>().map(drop))?;
    let piped = args.changes.params_json.as_ref().filter(|text| *text == "-").map(Into::into);
    let mut paths = args.changes.input.iter().chain(&piped).chain([&args.model]);
    match paths.find(|path| *path == "-" || (path.exists() && !path.is_file())) {
        Some(path) => Err(Error::Option(format!(
            "--watch needs files that it can read again, and `{}` is not one",
            path.display()
        ))),
        None => Ok(()),
    }
}

fn heading(args: &ModelArgs, changed: &[PathBuf]) -> String {
    match changed {
        [] => format!("--- watching {}; Ctrl-C stops", args.model.display()),
        [one] => format!("\n--- {} changed", shown_path(one)),
        [first, rest @ ..] => {
            format!("\n--- {} and {} more changed", shown_path(first), rest.len())
        }
    }
}

fn write(
    out: &mut Out,
    before: Option<&Evaluation>,
    now: &Evaluation,
    format: Format,
) -> io::Result<()> {
    let moved = Moved::between(before.unwrap_or(now), now);
    match format {
        Format::Json => moved.write_json(out)?,
        Format::Text => {
            moved.write_text(out)?;
            if before.is_some() {
                writeln!(out, "\n{}", moved.summary())?;
            }
        }
    }
    out.flush()
}
