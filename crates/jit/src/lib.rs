//! Turns MIR into machine code, for one point at a time or for blocks of samples.
//!
//! Both forms give the interpreter's bits and the interpreter's failures. Generated code never
//! traps and never leaves its buffers, whatever the inputs hold.

mod batch;
mod callbacks;
mod finite;
mod foreign;
mod libcalls;
mod module;
mod point;
mod scalar;

use std::fmt;

pub use batch::{BatchCode, BatchMachine, BatchOptions, Emitter};
pub use foreign::emit_asm_for;
use gcl_mir::Program;
use module::{Listing, Module};
pub use point::{PointCode, PointMachine};

/// Why native code could not be made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// Cranelift has no back end for this processor, or rejected a function.
    Codegen(String),
    /// The system refused memory that can be executed.
    ExecutableMemory(String),
    /// The model's arrays do not fit the working memory of a batch.
    TooLarge,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Codegen(cause) => write!(f, "native code cannot be generated here ({cause})"),
            Error::ExecutableMemory(cause) => {
                write!(f, "the system refuses executable memory ({cause})")
            }
            Error::TooLarge => write!(
                f,
                "the model's indexed values need more than 2 GiB for a batch of 8 samples"
            ),
        }?;
        write!(
            f,
            "; use the interpreter: `run` without `--jit`, `sample` or `sweep` with \
             `--engine interpreter`, or `Engine::Interpreter` in the library"
        )
    }
}

impl std::error::Error for Error {}

/// The one-point code as Cranelift IR.
pub fn emit_clif(program: &Program) -> Result<String, Error> {
    listing(program, Listing::Clif)
}

/// The one-point code as assembly.
pub fn emit_asm(program: &Program) -> Result<String, Error> {
    listing(program, Listing::Assembly)
}

fn listing(program: &Program, listing: Listing) -> Result<String, Error> {
    let mut module = Module::new(Some(listing))?;
    point::emit(&mut module, &gcl_mir::flatten(program), point::Form::Quick)?;
    Ok(module.into_text())
}
