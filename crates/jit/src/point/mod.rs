//! Native code for one point.
//!
//! Quick code runs the flattened program, with few tests and its long loops as kernels, and gives
//! up at the first failure. In a larger program a *hopeful* form of it comes first, as in a batch.
//! Exact code then finds out what failed. The later forms are compiled when first needed, which is
//! too late to report an error: if the system refuses them, the interpreter takes their place.

mod axis;
mod emit;
mod exact;
mod frame;
mod native;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub(crate) use emit::{Form, emit};
use exact::Exact;
use frame::ANY_FAILED;
use gcl_mir::{Failure, Machine, Program};
use gcl_runtime::environment::Watch;
use gcl_runtime::interrupt;
use native::{Memory, Native};

use crate::{Doubt, Error, VectorOptions, on_large_stack};

/// A program compiled for one point at a time. Clones share the code.
#[derive(Clone)]
pub struct PointCode(Arc<Compiled>);

struct Compiled {
    /// Missing if only exact code is wanted.
    source: Option<(Program, VectorOptions)>,
    hopeful: Option<Native>,
    quick: OnceLock<Option<Native>>,
    exact: OnceLock<ExactCode>,
}

enum ExactCode {
    Native(Arc<Exact>),
    Interpreted(gcl_interp::Code),
}

/// Compiled code with its working memory.
pub struct PointMachine {
    compiled: Arc<Compiled>,
    hopeful: Option<Memory>,
    doubt: Doubt,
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
        Self::compile_with(program, &VectorOptions::default())
    }

    pub fn compile_with(program: &Program, options: &VectorOptions) -> Result<Self, Error> {
        let options = options.usable();
        let form = Form::first(program, options);
        let first =
            Some(Native::compile(&crate::flatten(program, form.is_watched()), form, options)?);
        let (hopeful, quick) =
            if form.is_watched() { (first, OnceLock::new()) } else { (None, first.into()) };
        let source = Some((program.clone(), options));
        Ok(PointCode(Arc::new(Compiled { source, hopeful, quick, exact: OnceLock::new() })))
    }

    /// Code for points that are expected to fail. It can be made on a thread with little stack.
    pub(crate) fn exact(program: &Program, options: &VectorOptions) -> Self {
        let exact = ExactCode::compile(program, options).into();
        PointCode(Arc::new(Compiled { source: None, hopeful: None, quick: None.into(), exact }))
    }

    pub fn machine(&self) -> PointMachine {
        PointMachine {
            compiled: self.0.clone(),
            hopeful: self.0.hopeful.as_ref().map(Native::memory),
            doubt: Doubt::default(),
            quick: self.0.quick.get().and_then(Option::as_ref).map(Native::memory),
            exact: None,
        }
    }
}

impl Machine for PointMachine {
    #[inline]
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        let mut succeeds = |native: &Native, memory: &mut Memory| {
            native.run(memory, inputs, outputs, |_, _| false);
            std::mem::take(&mut memory.0[ANY_FAILED]) == 0
        };
        if let (Some(hopeful), Some(memory)) = (&self.compiled.hopeful, &mut self.hopeful)
            && self.doubt.hopes()
        {
            let watch = Watch::begin();
            if succeeds(hopeful, memory) && !watch.is_raised() {
                return &[];
            }
            if interrupt::has_fired() {
                return &[];
            }
            self.doubt.disappoint();
        }
        if let Some(quick) = self.compiled.quick.get_or_init(|| self.compiled.compile_quick())
            && succeeds(quick, self.quick.get_or_insert_with(|| quick.memory()))
        {
            return &[];
        }
        self.run_exact(inputs, outputs)
    }
}

impl PointMachine {
    #[inline(never)]
    fn run_exact(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        if interrupt::has_fired() {
            return &[];
        }
        let Compiled { source, exact, .. } = &*self.compiled;
        let compile = || {
            let (program, options) = source.as_ref().expect("one form is compiled at the start");
            ExactCode::compile(program, options)
        };
        self.exact.get_or_insert_with(|| exact.get_or_init(compile).machine()).run(inputs, outputs)
    }
}

impl Compiled {
    #[cold]
    fn compile_quick(&self) -> Option<Native> {
        let (program, options) = self.source.as_ref()?;
        on_large_stack(|| Native::compile(&gcl_mir::flatten(program), Form::Quick, *options).ok())
    }
}

impl ExactCode {
    fn compile(program: &Program, options: &VectorOptions) -> ExactCode {
        on_large_stack(|| match (!options.interprets_failures).then(|| Exact::compile(program)) {
            Some(Ok(exact)) => ExactCode::Native(Arc::new(exact)),
            refusal => {
                debug_assert!(matches!(refusal, None | Some(Err(Error::ExecutableMemory(_)))));
                ExactCode::Interpreted(gcl_interp::Code::compile(program))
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
