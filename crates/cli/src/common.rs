//! What the commands share: the model's arguments, the output formats and the ways to end.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice};
use clap::{ValueEnum, ValueHint};
use gcl_api::study::{Loading, can_be_read_again};
use gcl_api::{Dialect, Error, LoadOptions, Model, Override, visible};

use crate::dialect::{DialectName, warned};
use crate::shell::Command;

/// The model and the changes to it.
#[derive(clap::Args)]
pub struct ModelArgs {
    /// The model's .gcl file
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub model: PathBuf,

    #[command(flatten)]
    pub changes: Changes,
}

/// The options that change a model as it is loaded.
#[derive(Clone, Default, clap::Args)]
pub struct Changes {
    /// Give a param a value, such as 'mass=1200.0 kg' (repeatable; beats --input)
    #[arg(long, visible_alias = "param", value_name = "NAME=EXPR")]
    pub set: Vec<String>,

    /// Take values from a JSON object keyed by param name, or from a table; '-' is standard input
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(visible_alias = "params-json-file")]
    pub input: Option<PathBuf>,

    /// Like --input, with the JSON itself in place of a file
    #[arg(long, value_name = "TEXT", conflicts_with = "input")]
    pub params_json: Option<String>,

    /// The largest --input to accept [default: 1048576]
    #[arg(long, value_name = "N")]
    pub input_max_bytes: Option<u64>,

    #[command(flatten)]
    pub root: RootArg,
}

#[derive(Clone, Default, clap::Args)]
pub struct RootArg {
    /// The project's folder [default: the nearest one above the file with a graphcal.toml]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub root: Option<PathBuf>,

    /// The dialect of files without a `// dialect:` comment [default: inferred from their syntax]
    #[arg(long, value_name = "NAME")]
    pub dialect: Option<DialectName>,
}

impl RootArg {
    pub fn options(&self) -> LoadOptions {
        LoadOptions::default()
            .with_root(self.root.clone())
            .with_dialect(self.dialect.map(Into::into))
    }
}

impl ModelArgs {
    pub fn load(&self) -> Result<Model, Error> {
        Model::from_file(&self.model, &self.options()?).map(warned)
    }

    /// The model, and the start of a subcommand `name` that loads the same one again.
    pub fn load_for(&self, name: &str) -> Result<(Model, Command), Error> {
        let loading = self.changes.loading(&self.model)?;
        let options = loading.options()?;
        let mut command = Command::on_model(name, &self.model);
        self.changes.add_project(&mut command, &loading);
        self.changes.add_values(&mut command, &options.overrides);
        Ok((warned(Model::from_file(&self.model, &options)?), command))
    }

    /// Fails if one of the `targets` is a file that `model` was made from.
    pub fn spare<'a>(
        &self,
        model: &Model,
        targets: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<(), Error> {
        let files = model.input_files(&[]);
        gcl_api::export::spare_inputs(
            targets,
            files
                .iter()
                .map(PathBuf::as_path)
                .chain(self.changes.loading(&self.model)?.values_file()),
        )
    }

    pub fn options(&self) -> Result<LoadOptions, Error> {
        self.changes.loading(&self.model)?.options()
    }
}

impl Changes {
    /// These flags as the library's options.
    pub fn loading(&self, model: &Path) -> Result<Loading, Error> {
        let mut loading = Loading::default();
        loading.set = Some(self.set.iter().map(|text| text.parse()).collect::<Result<_, _>>()?);
        (loading.input, loading.params_json) = (self.input.clone(), self.params_json.clone());
        (loading.root, loading.dialect) =
            (self.root.root.clone(), self.root.dialect.map(Into::into));
        loading.model = Some(model.to_owned());
        loading.input_max_bytes = self.input_max_bytes;
        Ok(loading)
    }

    /// Adds to `command` the flags that say how the files of `loading` are read.
    pub fn add_project(&self, command: &mut Command, loading: &Loading) {
        command.option("--root", &loading.root);
        command.option("--dialect", loading.dialect.map(Dialect::name));
        command.option("--input-max-bytes", self.input_max_bytes.map(|bytes| bytes.to_string()));
    }

    /// Adds `--input` and `--set` to `command`. What came through a pipe is spelt out as `overrides`.
    pub fn add_values(&self, command: &mut Command, overrides: &[Override]) {
        if self.params_json.is_none() && self.input.as_deref().is_none_or(can_be_read_again) {
            command.option("--input", &self.input);
            command.option("--set", &self.set);
        } else {
            spell_out(command, overrides);
        }
    }
}

pub fn spell_out(command: &mut Command, overrides: &[Override]) {
    command.option("--set", overrides.iter().map(|value| format!("{}={}", value.name, value.text)));
}

pub fn has_extension(path: &Path, known: &[&str]) -> bool {
    known.iter().any(|name| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(name)))
}

/// A file with nothing but comments is sound, but more likely was never saved.
pub fn warn_if_empty(model: &Model, path: &Path) {
    let is_blank = |line: &str| line.is_empty() || line.starts_with("//");
    if model.files().take(1).all(|(_, text)| text.split(['\n', '\r']).map(str::trim).all(is_blank))
    {
        complain(&format!("warning: `{}` declares nothing", path.display()));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Why a command has no result.
pub enum Stop {
    Model(Error),
    Output(io::Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Stop {
        Stop::Model(error)
    }
}

/// Says on standard error why a command has no result.
pub fn report(stop: &Stop) {
    match stop {
        Stop::Model(error) => complain_in_colour(&error.to_string(), &error.coloured()),
        Stop::Output(error) => complain(&format!("error: cannot write the output: {error}")),
    }
}

/// Writes a line to standard error. There is nowhere left to report a failure of that.
pub fn complain(line: &str) {
    let _ = io::stderr().write_all(format!("{}\n", visible(line)).as_bytes());
}

/// The same for a message whose only control characters are its own colours.
pub fn complain_in_colour(plain: &str, coloured: &str) {
    let line = format!("{}\n", if wants_colour() { coloured } else { plain });
    let _ = io::stderr().write_all(line.as_bytes());
}

/// A writer of text that holds names and messages from files, which must not steer the terminal.
pub struct Visible<W>(pub W);

impl<W: Write> Write for Visible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write_all(visible(&String::from_utf8_lossy(bytes)).as_bytes()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Follows the terminal, `NO_COLOR` and `CLICOLOR_FORCE`, as the help does.
pub fn wants_colour() -> bool {
    AutoStream::choice(&io::stderr()) != ColorChoice::Never
}

/// Buffered standard output.
pub type Out = BufWriter<StdoutLock<'static>>;

/// Lets `write` print a command's result, and gives the exit code for it. A reader that closes
/// the pipe early is no error.
pub fn finish(
    success: bool,
    write: impl FnOnce(&mut Out) -> io::Result<()>,
) -> Result<ExitCode, Stop> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Stop::Output(error)),
        _ => Ok(ExitCode::from(u8::from(!success))),
    }
}

/// Writes `value` as indented JSON and ends the line.
pub fn write_json(out: &mut impl Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// A time in seconds, to three digits in a unit that suits it.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) = units.into_iter().find(|unit| seconds >= unit.0).unwrap_or((1e-9, "ns"));
    let number = seconds / scale;
    let decimals = usize::from(number < 100.0) + usize::from(number < 10.0);
    format!("{number:.decimals$} {unit}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_three_digits() {
        assert_eq!(
            [2.5, 0.01234, 4.567e-4, 3e-10].map(duration),
            ["2.50 s", "12.3 ms", "457 µs", "0.30 ns"]
        );
    }
}
