//! The `graphcal` command. `gcl-api` loads, evaluates, samples and judges, and `gcl-report` makes
//! the pages. This crate reads the arguments, finds and watches files, lays out the text of
//! summaries and proofs, spells replay commands, keeps the notes in shards and handles signals.
//!
//! The exit code is 0 for success, 1 if a value or an assertion failed, and 2 if the model, an
//! option or a file is at fault. In that last case nothing is written to standard output. Only
//! `check` and `format`, which go through many files, give 1 for those. A run of samples, a
//! search or a proof that Ctrl-C cuts short gives 130.

mod ask;
mod bench;
mod browser;
mod check;
mod columns;
mod common;
mod completions;
mod dialect;
mod emit;
mod files;
mod flags;
mod format;
mod lsp;
mod page;
mod prove;
mod refused;
mod rows;
mod run;
mod sample;
mod select;
mod shell;
mod watch;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  graphcal eval rocket.gcl --set 'dry_mass=1300.0 kg'
  graphcal check models/
  graphcal sample rocket.gcl -n 1e6
  graphcal optimize rocket.gcl --minimize liftoff_mass
  graphcal prove rocket.gcl
  graphcal help sample

Set NO_COLOR to turn colours off.";

/// Compile Graphcal models to native code, evaluate them and sample them.
#[derive(Parser)]
#[command(name = "graphcal", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Evaluate a model once and print every value
    #[command(after_help = run::examples("eval"))]
    Eval(run::Args),
    /// Evaluate a model once and print every value; the same as eval
    #[command(after_help = run::examples("run"))]
    Run(run::Args),
    /// Find the errors in models without evaluating their nodes
    #[command(after_help = check::EXAMPLES)]
    Check(check::Args),
    /// Lay out models in one style, keeping their comments
    #[command(after_help = format::EXAMPLES)]
    Format(format::Args),
    /// Draw the uncertain params many times and summarise the outputs
    #[command(after_help = sample::after_help())]
    Sample(Box<sample::Args>),
    /// Join the shards of a run of samples and print its result
    #[command(after_help = sample::merge::EXAMPLES)]
    Merge(Box<sample::merge::Args>),
    /// Evaluate a model over a grid of its params and write a row for each point
    #[command(after_help = rows::SWEEP_EXAMPLES)]
    Sweep(rows::SweepArgs),
    /// Give the uncertainty budget of JCGM 100: each input's part in an output's uncertainty
    #[command(after_help = ask::BUDGET)]
    Budget(Box<ask::Args<ask::Budget>>),
    /// Find the best design at which every assertion holds
    #[command(after_help = ask::OPTIMIZE)]
    Optimize(Box<ask::Args<ask::Optimize>>),
    /// Find the inputs that give nodes the values that you want
    #[command(after_help = ask::SEEK)]
    Seek(Box<ask::Args<ask::Seek>>),
    /// Fit params to measurements, by least squares
    #[command(after_help = ask::FIT)]
    Fit(Box<ask::Args<ask::Fit>>),
    /// Estimate how often each assertion fails, down to 1e-15
    #[command(after_help = ask::RELIABILITY)]
    Reliability(Box<ask::Args<ask::Reliability>>),
    /// Show what a revision changed, at the defaults and under the same draws
    #[command(after_help = ask::COMPARE)]
    Compare(Box<ask::CompareArgs>),
    /// Prove that no value of the bounded params causes a failure, or find one that does
    #[command(after_help = prove::EXAMPLES)]
    Prove(prove::Args),
    /// Time the interpreter and both kinds of native code on a model
    #[command(after_help = bench::EXAMPLES)]
    Bench(bench::Args),
    /// Serve an editor with the Language Server Protocol
    #[command(after_help = lsp::EXAMPLES)]
    Lsp(lsp::Args),
    /// Print a completion script for a shell
    #[command(after_help = completions::EXAMPLES)]
    Completions(completions::Args),
}

/// Runs the command as a process's only work: it sets handlers, and may exit. Not a stable interface.
#[doc(hidden)]
pub fn main(arguments: Vec<OsString>) -> ExitCode {
    let arguments = shell::received(arguments);
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !gcl_api::is_panic_handled() {
            print_panic(panic);
        }
    }));
    // Caught, a write past `ulimit -f` fails like one to a full disk instead of ending the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
    if let Some(message) = refused::message(&arguments) {
        common::complain(&message);
        return ExitCode::from(2);
    }
    let result = match Cli::parse_from(arguments).command {
        Command::Eval(args) | Command::Run(args) => run::run(&args),
        Command::Check(args) => Ok(check::run(&args)),
        Command::Format(args) => format::run(&args),
        Command::Sample(args) => sample::run(&args),
        Command::Merge(args) => sample::merge::run(&args),
        Command::Sweep(args) => rows::sweep(&args),
        Command::Budget(args) => ask::run("budget", &args, &args.flags.0),
        Command::Optimize(args) => ask::run("optimize", &args, &args.flags.0),
        Command::Seek(args) => ask::run("seek", &args, &args.flags.0),
        Command::Fit(args) => ask::run("fit", &args, &args.flags.0),
        Command::Reliability(args) => ask::run("reliability", &args, &args.flags.0),
        Command::Compare(args) => ask::compare(&args),
        Command::Prove(args) => prove::run(&args),
        Command::Bench(args) => bench::run(&args),
        Command::Lsp(args) => Ok(lsp::run(&args)),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    };
    // Only a Rust program does this as it exits.
    let _ = io::stdout().flush();
    result.unwrap_or_else(|stop| {
        common::report(&stop);
        ExitCode::from(2)
    })
}
