//! `graphcal lsp`: the language server, on standard input and output.

use std::io::{self, IsTerminal, Write};
use std::process::ExitCode;

pub const EXAMPLES: &str = "\
An editor starts this command and talks to it with the Language Server Protocol.

Examples:
  graphcal lsp";

#[derive(clap::Args)]
pub struct Args {
    /// Use standard input and output, as the server always does; many editors pass this
    #[arg(long)]
    stdio: bool,
}

/// The protocol asks for exit code 1 unless the client shut the server down.
pub fn run(_: &Args) -> ExitCode {
    if io::stdin().is_terminal() {
        _ = writeln!(
            io::stderr(),
            "This is a language server, for an editor to start. Ctrl-C ends it."
        );
    }
    match gcl_lsp::serve(io::stdin(), io::stdout().lock()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            _ = writeln!(io::stderr(), "error: {error}");
            ExitCode::FAILURE
        }
    }
}
