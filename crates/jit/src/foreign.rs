//! Code for a processor other than this one. It is never made executable.

use cranelift_codegen::isa;
use gcl_mir::Program;
use gcl_runtime::Width;

use crate::module::{Listing, Module};
use crate::point::{self, Form};
use crate::{BatchOptions, Emitter, Error, batch};

/// The quick, exact and batch code as assembly for a target such as `aarch64-unknown-linux-gnu`.
/// Cranelift must have been built with that back end.
pub fn emit_asm_for(target: &str, program: &Program) -> Result<String, Error> {
    let isa = isa::lookup_by_name(target).map_err(|error| Error::Codegen(error.to_string()))?;
    let mut module = Module::for_target(isa, Some(Listing::Assembly))?;
    let flat = gcl_mir::flatten(program);
    point::emit(&mut module, &flat, Form::Quick)?;
    point::emit(&mut module, program, Form::Exact)?;
    let options = BatchOptions { width: Width::Portable, emitter: Emitter::Cranelift };
    batch::define(&mut module, &flat, options)?;
    Ok(module.into_text())
}
