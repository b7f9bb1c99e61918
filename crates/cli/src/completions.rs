//! `graphcal completions`: a completion script for a shell.

use std::io::Write;
use std::process::ExitCode;

use clap_complete::Shell;

use crate::common::{Stop, finish};

pub const EXAMPLES: &str = "\
Examples:
  source <(graphcal completions bash)
  graphcal completions zsh > ~/.zfunc/_graphcal
  graphcal completions fish > ~/.config/fish/completions/graphcal.fish";

#[derive(clap::Args)]
pub struct Args {
    /// The shell to write the script for
    #[arg(value_enum)]
    shell: Shell,
}

pub fn run(args: &Args, mut command: clap::Command) -> Result<ExitCode, Stop> {
    // The generator panics if a write fails, as one to a closed pipe does.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "graphcal", &mut script);
    finish(true, |out| out.write_all(&script))
}
