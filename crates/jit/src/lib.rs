//! Turns MIR into machine code, for one point at a time or for blocks of samples.
//!
//! Both forms give the interpreter's bits and the interpreter's failures. Generated code never
//! traps and never leaves its buffers, whatever the inputs hold.

mod batch;
mod callbacks;
mod doubt;
mod finite;
mod kernel;
mod libcalls;
mod listing;
mod memory;
mod module;
mod point;
mod scalar;

use std::{fmt, panic, thread};

pub use batch::{BatchCode, BatchMachine};
use doubt::Doubt;
use gcl_mir::Program;
pub use kernel::{Emitter, VectorOptions};
pub use listing::{emit_asm, emit_asm_for, emit_batch_asm, emit_clif, emit_plan};
pub use point::{PointCode, PointMachine};

/// Room to recurse over the most deeply nested program. Only the pages touched take memory.
const COMPILER_STACK_BYTES: usize = 256 << 20;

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

fn flatten(program: &Program, is_hopeful: bool) -> Program {
    if is_hopeful { gcl_mir::speculate(program) } else { gcl_mir::flatten(program) }
}

/// Any thread may be the first to need some code, so the compiler gets a stack of its own.
fn on_large_stack<T: Send>(compile: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| {
        let builder = thread::Builder::new().stack_size(COMPILER_STACK_BYTES);
        match builder.spawn_scoped(scope, &compile) {
            Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
            Err(_) => compile(),
        }
    })
}
