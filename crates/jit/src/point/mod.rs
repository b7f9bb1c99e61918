//! Native code for one point, in two forms.
//!
//! Quick code runs the flattened program, with its loops fused and few tests, and gives up at the
//! first failure. Exact code then finds out what failed. It is compiled when first needed,
//! which is too late to report an error: if the system refuses it, the interpreter takes its place.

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
    exact: OnceLock<ExactCode>,
}

enum ExactCode {
    Native(Arc<Exact>),
    Interpreted(gcl_interp::Code),
}

/// Compiled code with its working memory.
pub struct PointMachine {
    compiled: Arc<Compiled>,
    quick: Option<Memory>,
    exact: Option<Box<dyn Machine>>,
}

struct ExactMachine {
    code: Arc<Exact>,
    memory: Memory,
    failures: Vec<Failure>,
}

impl PointCode {
    pub fn compile(program: &Program) -> Result<Self, Error> {
        let quick = Native::compile(&gcl_mir::flatten(program), Form::Quick)?;
        let quick = Some((quick, program.clone()));
        Ok(PointCode(Arc::new(Compiled { quick, exact: OnceLock::new() })))
    }

    /// Code for points that are expected to fail. It can be made on a thread with little stack.
    pub(crate) fn exact(program: &Program) -> Self {
        PointCode(Arc::new(Compiled { quick: None, exact: ExactCode::compile(program).into() }))
    }

    pub fn machine(&self) -> PointMachine {
        PointMachine {
            compiled: self.0.clone(),
            quick: self.0.quick.as_ref().map(|(native, _)| native.memory()),
            exact: None,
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
        let Compiled { quick, exact } = &*self.compiled;
        let compile = || {
            let (_, program) = quick.as_ref().expect("one form is compiled at the start");
            ExactCode::compile(program)
        };
        self.exact.get_or_insert_with(|| exact.get_or_init(compile).machine()).run(inputs, outputs)
    }
}

impl ExactCode {
    /// Any thread may meet the first failure, so the compiler gets a stack of its own.
    fn compile(program: &Program) -> ExactCode {
        let compile = || match Exact::compile(program) {
            Ok(exact) => ExactCode::Native(Arc::new(exact)),
            Err(error) => {
                debug_assert!(matches!(error, Error::ExecutableMemory(_)), "{error}");
                ExactCode::Interpreted(gcl_interp::Code::compile(program))
            }
        };
        thread::scope(|scope| {
            let builder = thread::Builder::new().stack_size(COMPILER_STACK_BYTES);
            match builder.spawn_scoped(scope, compile) {
                Ok(thread) => thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause)),
                Err(_) => compile(),
            }
        })
    }

    fn machine(&self) -> Box<dyn Machine> {
        match self {
            ExactCode::Native(code) => {
                let memory = code.native.memory();
                Box::new(ExactMachine { code: code.clone(), memory, failures: Vec::new() })
            }
            ExactCode::Interpreted(code) => Box::new(code.machine()),
        }
    }
}

impl Machine for ExactMachine {
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        self.failures.clear();
        self.code.run(&mut self.memory, inputs, outputs, &mut self.failures);
        &self.failures
    }
}
