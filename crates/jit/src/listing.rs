//! Native code and plans as text. None of it is made executable.

use cranelift_codegen::isa;
use gcl_mir::Program;
use gcl_runtime::Width;

use crate::module::{Listing, Module};
use crate::point::{self, Form};
use crate::{Emitter, Error, VectorOptions, batch};

/// The one-point code as Cranelift IR.
pub fn emit_clif(program: &Program) -> Result<String, Error> {
    point_listing(program, Listing::Clif)
}

/// The one-point code as assembly.
pub fn emit_asm(program: &Program) -> Result<String, Error> {
    point_listing(program, Listing::Assembly)
}

fn point_listing(program: &Program, listing: Listing) -> Result<String, Error> {
    let (mut module, options) = (Module::new(Some(listing))?, VectorOptions::default().usable());
    let form = Form::first(program, options);
    point::emit(&mut module, &crate::flatten(program, form.is_watched()), form, options)?;
    Ok(module.text)
}

/// The steps of the batch kernel that runs first.
pub fn emit_plan(program: &Program) -> Result<String, Error> {
    let options = VectorOptions::default().usable();
    let mut flat = crate::flatten(program, options.can_hope());
    let (_, layout, plan) = batch::define(&mut Module::new(None)?, &mut flat, options, None)?;
    let (inputs, outputs) = (program.inputs.len(), program.outputs);
    Ok(format!(
        "{} lanes, {} columns, {} bytes\nc0 holds the flags, then come {inputs} inputs and {outputs} outputs\n\n{plan}",
        layout.lanes, plan.columns, layout.bytes
    ))
}

/// That kernel as assembly.
pub fn emit_batch_asm(program: &Program) -> Result<String, Error> {
    let (mut module, options) =
        (Module::new(Some(Listing::Assembly))?, VectorOptions::default().usable());
    batch::define(&mut module, &mut crate::flatten(program, options.can_hope()), options, None)?;
    Ok(module.text)
}

/// Every form of the code as assembly for a target such as `aarch64-unknown-linux-gnu`.
/// Cranelift must have been built with that back end.
pub fn emit_asm_for(target: &str, program: &Program) -> Result<String, Error> {
    let isa = isa::lookup_by_name(target).map_err(|error| Error::Codegen(error.to_string()))?;
    let mut module = Module::for_target(isa, Some(Listing::Assembly))?;
    let options = VectorOptions::new(Width::Portable, Emitter::Cranelift);
    point::emit(&mut module, &gcl_mir::flatten(program), Form::Quick, options)?;
    point::emit(&mut module, program, Form::Exact, options)?;
    batch::define(&mut module, &mut gcl_mir::speculate(program), options, None)?;
    Ok(module.text)
}
