//! One form of the one-point code, ready to be called.
#![allow(unsafe_code)]

use gcl_mir::{DeclId, Program};

use super::emit::{Check, Form, emit};
use super::frame::ANY_FAILED;
use crate::kernel::frame::Aligned;
use crate::module::{Code, Module, PointFn};
use crate::{Error, VectorOptions};

pub struct Native {
    /// The functions to call in order, each with the first declaration that it works on.
    parts: Vec<(PointFn, DeclId)>,
    pub checks: Vec<Check>,
    constants: Vec<(usize, u64)>,
    frame_words: usize,
    /// Where kernels expect a copy of the inputs.
    copied_inputs: Option<usize>,
    inputs: usize,
    outputs: usize,
    _code: Code,
}

/// A frame that holds its constants.
pub struct Memory(pub Aligned);

impl Native {
    pub fn compile(program: &Program, form: Form, options: VectorOptions) -> Result<Self, Error> {
        let mut module = Module::new(None)?;
        let emitted = emit(&mut module, program, form, options)?;
        let code = module.finish()?;
        let parts = emitted.parts.iter().map(|&(id, first)| {
            // SAFETY: `emit` defines these functions with three pointer arguments and no result.
            (unsafe { std::mem::transmute::<*const u8, PointFn>(code.address(id)) }, first)
        });
        Ok(Native {
            parts: parts.collect(),
            checks: emitted.checks,
            constants: emitted.frame.constants(program),
            frame_words: emitted.frame.words,
            copied_inputs: emitted.frame.inputs,
            inputs: program.inputs.len(),
            outputs: program.outputs,
            _code: code,
        })
    }

    pub fn memory(&self) -> Memory {
        let mut words = Aligned::new(self.frame_words);
        self.constants.iter().for_each(|&(place, word)| words[place] = word);
        Memory(words)
    }

    /// Calls the parts in turn. Once a check has failed, `go_on` is asked before each, with the
    /// frame and the part's first declaration.
    #[inline]
    pub fn run(
        &self,
        Memory(frame): &mut Memory,
        inputs: &[u64],
        outputs: &mut [u64],
        mut go_on: impl FnMut(&mut [u64], DeclId) -> bool,
    ) {
        let frame = &mut **frame;
        assert!(
            (frame.len(), inputs.len(), outputs.len())
                == (self.frame_words, self.inputs, self.outputs),
            "wrong number of words"
        );
        if let Some(start) = self.copied_inputs {
            frame[start..][..inputs.len()].copy_from_slice(inputs);
        }
        for &(entry, first) in &self.parts {
            if frame[ANY_FAILED] != 0 && !go_on(frame, first) {
                return;
            }
            // SAFETY: The three buffers have the sizes that the code was compiled for, every
            // subscript in it is clamped or known to be in range, and `self` keeps it alive.
            unsafe { entry(frame.as_mut_ptr(), inputs.as_ptr(), outputs.as_mut_ptr()) };
        }
    }
}
