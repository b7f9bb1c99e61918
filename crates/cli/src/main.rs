//! The `graphcal` command: arguments in, text out. Everything else is in `gcl-api`.
//!
//! The exit code is 0 for success, 1 if a value or an assertion failed, and 2 if the model, an
//! option or a file is at fault. In that last case nothing is written to standard output.

mod bench;
mod common;
mod run;
mod sample;

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use common::Stop;

/// Compile Graphcal models to native code, evaluate them and sample them.
#[derive(Parser)]
#[command(name = "graphcal", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Evaluate a model once and print every value
    Run(run::Args),
    /// Draw the bounded params many times and summarise the outputs
    Sample(sample::Args),
    /// Time the interpreter and both kinds of native code on a model
    Bench(bench::Args),
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Run(args) => run::run(&args),
        Command::Sample(args) => sample::run(&args),
        Command::Bench(args) => bench::run(&args),
    };
    let message = match result {
        Ok(code) => return code,
        Err(Stop::Model(error)) if wants_colour() => error.coloured(),
        Err(Stop::Model(error)) => error.to_string(),
        Err(Stop::Output(error)) => format!("error: cannot write the output: {error}"),
    };
    // There is nowhere left to report a failure of this write.
    let _ = writeln!(io::stderr(), "{message}");
    ExitCode::from(2)
}

fn wants_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}
