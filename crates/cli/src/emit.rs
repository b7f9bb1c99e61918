//! `--emit`, which prints a stage of compilation.

use std::io::Write;
use std::process::ExitCode;

use clap::ValueEnum;
use gcl_api::Stage;

use crate::common::{Stop, finish};

#[derive(Clone, Copy, ValueEnum)]
pub enum Emit {
    /// The optimised program that every engine runs
    Mir,
    /// Cranelift's form of the one-point code
    Clif,
    /// The one-point code for this processor
    Asm,
    /// The steps of the batch kernel
    Plan,
    /// The batch kernel's code for this processor
    BatchAsm,
}

impl From<Emit> for Stage {
    fn from(emit: Emit) -> Stage {
        match emit {
            Emit::Mir => Stage::Mir,
            Emit::Clif => Stage::Clif,
            Emit::Asm => Stage::Asm,
            Emit::Plan => Stage::Plan,
            Emit::BatchAsm => Stage::BatchAsm,
        }
    }
}

pub fn print_listing(text: &str) -> Result<ExitCode, Stop> {
    finish(true, |out| writeln!(out, "{}", text.trim_end()))
}
