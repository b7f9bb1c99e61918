//! Native code for one point, in two forms.
//!
//! Quick code runs the flattened program, with its loops fused and few tests, and gives up at the
//! first failure. Exact code then finds out what failed. It is compiled when first needed.

mod emit;
mod exact;
mod frame;
mod native;
mod spans;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};
use std::{panic, thread};

pub(crate) use emit::{Form, emit};
use exact::Exact;
use frame::ANY_FAILED;
use gcl_mir::{Failure, Machine, Program};
use native::{Memory, Native};

use crate::Error;

/// Room to recurse over the most deeply nested program. Only the pages touched take memory.
const COMPILER_STACK_BYTES: usize = 256 << 20;

/// A program compiled for one point at a time. Clones share the code.
#[derive(Clone)]
pub struct PointCode(Arc<Compiled>);

struct Compiled {
    /// The quick code, and the program from which to compile the exact code.
    quick: Option<(Native, Program)>,
    exact: OnceLock<Exact>,
}

/// Compiled code with its working memory.
pub struct PointMachine {
    compiled: Arc<Compiled>,
    quick: Option<Memory>,
    exact: Option<Memory>,
    failures: Vec<Failure>,
}

impl PointCode {
    pub fn compile(program: &Program) -> Result<Self, Error> {
        let quick = Native::compile(&gcl_mir::flatten(program), Form::Quick)?;
        let quick = Some((quick, program.clone()));
        Ok(PointCode(Arc::new(Compiled { quick, exact: OnceLock::new() })))
    }

    /// Code for points that are expected to fail.
    pub fn exact(program: &Program) -> Result<Self, Error> {
        Ok(PointCode(Arc::new(Compiled { quick: None, exact: Exact::compile(program)?.into() })))
    }

    pub fn machine(&self) -> PointMachine {
        PointMachine {
            compiled: self.0.clone(),
            quick: self.0.quick.as_ref().map(|(native, _)| native.memory()),
            exact: None,
            failures: Vec::new(),
        }
    }
}

impl Machine for PointMachine {
    #[inline]
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        if let (Some((quick, _)), Some(memory)) = (&self.compiled.quick, &mut self.quick) {
            quick.run(memory, inputs, outputs, |_, _| false);
            if std::mem::take(&mut memory.words()[ANY_FAILED]) == 0 {
                return &[];
            }
        }
        self.run_exact(inputs, outputs)
    }
}

impl PointMachine {
    #[inline(never)]
    fn run_exact(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        let exact = self.compiled.exact.get_or_init(|| self.compiled.compile_exact());
        let memory = self.exact.get_or_insert_with(|| exact.native.memory());
        self.failures.clear();
        exact.run(memory, inputs, outputs, &mut self.failures);
        &self.failures
    }
}

impl Compiled {
    /// Any thread may meet the first failure, so the compiler gets a stack of its own.
    fn compile_exact(&self) -> Exact {
        let (_, program) = self.quick.as_ref().expect("one form is compiled at the start");
        let compile = || Exact::compile(program);
        let exact = thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(COMPILER_STACK_BYTES);
            match builder.spawn_scoped(scope, compile) {
                Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
                Err(_) => compile(),
            }
        });
        exact.expect("a system that ran the quick code accepts the exact code")
    }
}
