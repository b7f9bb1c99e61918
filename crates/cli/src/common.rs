//! What the commands share: the model's arguments, the output formats and the ways to end.

use std::io::{self, BufWriter, StdoutLock, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use gcl_api::{LoadOptions, Model};

/// The model and the changes to it.
#[derive(clap::Args)]
pub struct ModelArgs {
    /// The model's .gcl file
    model: PathBuf,

    /// Give a param a value, such as 'mass=1200.0 kg' (repeatable)
    #[arg(long, value_name = "NAME=EXPR")]
    set: Vec<String>,
}

impl ModelArgs {
    pub fn load(&self) -> Result<Model, gcl_api::Error> {
        let overrides = self.set.iter().map(|text| text.parse()).collect::<Result<_, _>>()?;
        Model::from_file(&self.model, &LoadOptions { overrides })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// Why a command has no result.
pub enum Stop {
    Model(gcl_api::Error),
    Output(io::Error),
}

impl From<gcl_api::Error> for Stop {
    fn from(error: gcl_api::Error) -> Stop {
        Stop::Model(error)
    }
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
pub fn write_json(out: &mut Out, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}

/// A count with commas between its thousands.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    let mut text = String::new();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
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
    fn counts_are_grouped_by_thousands() {
        assert_eq!([0, 999, 1000, 12_345_678].map(grouped), ["0", "999", "1,000", "12,345,678"]);
    }

    #[test]
    fn times_have_three_digits() {
        assert_eq!(
            [2.5, 0.01234, 4.567e-4, 3e-10].map(duration),
            ["2.50 s", "12.3 ms", "457 µs", "0.30 ns"]
        );
    }
}
