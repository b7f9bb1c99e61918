//! Native code for one point.
//!
//! The code runs straight through. A failed check notes itself in its declaration's record, if it
//! is the first there, and evaluation goes on with a meaningless value. Failed dependencies are
//! worked out afterwards, so the path without failures tests no status.
#![allow(unsafe_code)]

mod emit;
mod frame;

use std::sync::Arc;

use cranelift_entity::{EntityRef, PrimaryMap};
use emit::Check;
pub(crate) use emit::emit;
use frame::{ANY_FAILED, DEPENDENCY_FAILED, RECORD_WORDS, record};
use gcl_mir::{Cause, DeclId, Failure, Machine, Program};

use crate::Error;
use crate::module::{Code, Module};

type Entry = unsafe extern "C" fn(frame: *mut u64, inputs: *const u64, outputs: *mut u64);

/// A program compiled for one point at a time. Clones share the code.
#[derive(Clone)]
pub struct PointCode(Arc<Compiled>);

struct Compiled {
    /// The functions to call in order, each with the first declaration that it works on.
    parts: Vec<(Entry, DeclId)>,
    checks: Vec<Check>,
    deps: PrimaryMap<DeclId, Vec<DeclId>>,
    frame_words: usize,
    inputs: usize,
    outputs: usize,
    _code: Code,
}

/// Compiled code with its working memory.
pub struct PointMachine {
    compiled: Arc<Compiled>,
    frame: Vec<u64>,
    failures: Vec<Failure>,
}

impl PointCode {
    pub fn compile(program: &Program) -> Result<Self, Error> {
        let mut module = Module::new(None)?;
        let emitted = emit(&mut module, program)?;
        let code = module.finish()?;
        let parts = emitted.parts.iter().map(|&(id, first)| {
            // SAFETY: `emit` defines these functions with three pointer arguments and no result.
            (unsafe { std::mem::transmute::<*const u8, Entry>(code.address(id)) }, first)
        });
        Ok(PointCode(Arc::new(Compiled {
            parts: parts.collect(),
            checks: emitted.checks,
            deps: program.decls.values().map(|decl| decl.deps.clone()).collect(),
            frame_words: emitted.frame_words,
            inputs: program.inputs.len(),
            outputs: program.outputs,
            _code: code,
        })))
    }

    pub fn machine(&self) -> PointMachine {
        PointMachine {
            compiled: self.0.clone(),
            frame: vec![0; self.0.frame_words],
            failures: Vec::new(),
        }
    }
}

impl Machine for PointMachine {
    #[inline]
    fn run(&mut self, inputs: &[u64], outputs: &mut [u64]) -> &[Failure] {
        let compiled = &*self.compiled;
        assert!(
            inputs.len() == compiled.inputs && outputs.len() == compiled.outputs,
            "wrong number of words"
        );
        let mut settled = 0;
        for &(entry, first) in &compiled.parts {
            if self.frame[ANY_FAILED] != 0 {
                settled = compiled.block_dependents(&mut self.frame, settled, first.index() + 1);
            }
            // SAFETY: The three buffers have the sizes that the code was compiled for, every
            // subscript in it is clamped, and `compiled` keeps it alive.
            unsafe { entry(self.frame.as_mut_ptr(), inputs.as_ptr(), outputs.as_mut_ptr()) };
        }
        self.failures.clear();
        if self.frame[ANY_FAILED] != 0 {
            compiled.block_dependents(&mut self.frame, settled, compiled.deps.len());
            compiled.take_failures(&mut self.frame, &mut self.failures);
        }
        &self.failures
    }
}

impl Compiled {
    /// Marks the declarations in `from..to` that depend on a failed one, and returns how far it got.
    #[cold]
    fn block_dependents(&self, frame: &mut [u64], from: usize, to: usize) -> usize {
        for decl in (from..to).map(DeclId::new) {
            if self.deps[decl].iter().any(|&dep| frame[record(dep)] != 0) {
                frame[record(decl)] = DEPENDENCY_FAILED;
            }
        }
        from.max(to)
    }

    /// Reads the records and clears them for the next point.
    #[cold]
    fn take_failures(&self, frame: &mut [u64], failures: &mut Vec<Failure>) {
        frame[ANY_FAILED] = 0;
        for decl in self.deps.keys() {
            let words = &mut frame[record(decl)..][..RECORD_WORDS];
            let details = [words[1], words[2], words[3], words[4]];
            let cause = match words[0] {
                0 => continue,
                DEPENDENCY_FAILED => Cause::Dependency,
                number => match self.checks[number as usize - 1] {
                    Check::Require(site) => Cause::Unmet { site, details },
                    Check::Op(site, op) => {
                        let fault = op
                            .eval(details)
                            .expect_err("native code fails only where the operation does");
                        Cause::Fault { site, fault }
                    }
                },
            };
            words.fill(0);
            failures.push(Failure { decl, cause });
        }
    }
}
