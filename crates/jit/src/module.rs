//! Compiles functions with Cranelift and owns their executable memory.
//!
//! Pages are written first and made executable afterwards, never both at once. Calls into the
//! runtime use absolute addresses, so they work at any distance.
#![allow(unsafe_code)]

use std::any::Any;
use std::fmt::Write;

use cranelift_codegen::Context;
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value, types};
use cranelift_codegen::isa::{self, CallConv};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module as _, ModuleError, default_libcall_names};

use crate::scalar::Builder;
use crate::{Error, memory};

/// Compile time per instruction grows with a function's size, so larger bodies are cut up.
pub const FUNCTION_WEIGHT: usize = 400;

// On x86 our functions follow the System V convention on Windows too, where the usual one would
// have each lane loop save ten vector registers.
cfg_select! {
    target_arch = "x86_64" => {
        pub type KernelFn = unsafe extern "sysv64" fn(frame: *mut u64);
        pub type PointFn = unsafe extern "sysv64" fn(frame: *mut u64, inputs: *const u64, outputs: *mut u64);
    }
    _ => {
        pub type KernelFn = unsafe extern "C" fn(frame: *mut u64);
        pub type PointFn = unsafe extern "C" fn(frame: *mut u64, inputs: *const u64, outputs: *mut u64);
    }
}

#[derive(Clone, Copy)]
pub enum Listing {
    Clif,
    Assembly,
}

/// Functions under construction. Each takes some pointers and returns nothing.
pub struct Module {
    pub code: Code,
    context: Context,
    builder: FunctionBuilderContext,
    pub listing: Option<Listing>,
    pub text: String,
}

/// Machine code and the data that it points to. Dropping it frees both.
pub struct Code {
    jit: Option<JITModule>,
    data: Vec<Box<dyn Any + Send + Sync>>,
    /// How many functions have names, if a listing or a profiler wants them.
    named: Option<usize>,
}

// SAFETY: Through a shared reference the module only reports the addresses of finished functions,
// which reads no interior-mutable state.
unsafe impl Sync for Code {}

impl Module {
    pub fn new(listing: Option<Listing>) -> Result<Self, Error> {
        Self::for_target(cranelift_native::builder().map_err(codegen)?, listing)
    }

    pub fn for_target(isa: isa::Builder, listing: Option<Listing>) -> Result<Self, Error> {
        let mut flags = settings::builder();
        // MIR arrives optimised, and its order of instructions keeps few values alive.
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("is_pic", "false"),
            ("use_colocated_libcalls", "false"),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(codegen)?;
        }
        let isa = isa.finish(settings::Flags::new(flags)).map_err(codegen)?;
        if isa.pointer_type() != types::I64 {
            return Err(codegen("a 64-bit processor is needed"));
        }
        let mut builder = JITBuilder::with_isa(isa, default_libcall_names());
        builder.symbols(crate::libcalls::symbols());
        memory::provide(&mut builder);
        let jit = JITModule::new(builder);
        // Under `perf`, which sets this, Cranelift writes each function's name to a map for it.
        let is_named = listing.is_some() || std::env::var_os("PERF_BUILDID_DIR").is_some();
        Ok(Module {
            context: jit.make_context(),
            code: Code { jit: Some(jit), data: Vec::new(), named: is_named.then_some(0) },
            builder: FunctionBuilderContext::new(),
            listing,
            text: String::new(),
        })
    }

    fn list(&mut self, id: FuncId, text: impl std::fmt::Display) {
        let name =
            self.code.jit_mut().declarations().get_function_decl(id).linkage_name(id).into_owned();
        let _ = writeln!(self.text, "; {id} {name}\n{text}");
    }

    /// Defines a function. `body` receives the arguments and need not return.
    pub fn define(
        &mut self,
        id: FuncId,
        body: impl FnOnce(&mut Builder<'_>, &[Value]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let jit = self.code.jit_mut();
        let config = jit.target_config();
        self.context.clear();
        self.context.func.signature = jit.declarations().get_function_decl(id).signature.clone();
        let mut clif = FunctionBuilder::new(&mut self.context.func, &mut self.builder);
        let entry = clif.create_block();
        clif.append_block_params_for_function_params(entry);
        clif.switch_to_block(entry);
        let arguments = clif.block_params(entry).to_vec();
        let mut builder = Builder::new(clif, &mut self.code);
        body(&mut builder, &arguments)?;
        let mut clif = builder.clif;
        clif.ins().return_(&[]);
        clif.seal_all_blocks();
        clif.finalize(config);

        if let Some(Listing::Clif) = self.listing {
            self.list(id, self.context.func.display().to_string());
        }
        self.context.set_disasm(matches!(self.listing, Some(Listing::Assembly)));
        let jit = self.code.jit_mut();
        memory::writing(|| jit.define_function(id, &mut self.context).map_err(module_error))?;
        if let Some(assembly) = self.context.compiled_code().and_then(|code| code.vcode.clone()) {
            self.list(id, assembly);
        }
        Ok(())
    }

    /// Defines a function whose code was made elsewhere and refers to nothing outside itself.
    #[cfg(target_arch = "x86_64")]
    pub fn define_bytes(
        &mut self,
        id: FuncId,
        alignment: u64,
        bytes: &[u8],
        text: &str,
    ) -> Result<(), Error> {
        if self.listing.is_some() {
            self.list(id, text);
        }
        self.code.jit_mut().define_function_bytes(id, alignment, bytes, &[]).map_err(module_error)
    }

    /// Makes the code executable.
    pub fn finish(mut self) -> Result<Code, Error> {
        memory::check_barrier()?;
        let jit = self.code.jit_mut();
        let refused = |error| match error {
            ModuleError::Backend(error) => Error::ExecutableMemory(error.root_cause().to_string()),
            other => module_error(other),
        };
        memory::writing(|| jit.finalize_definitions().map_err(refused))?;
        Ok(self.code)
    }
}

impl Code {
    pub(crate) fn jit_mut(&mut self) -> &mut JITModule {
        self.jit.as_mut().expect("the module lives until the code is dropped")
    }

    /// The convention of the `extern "C"` functions that generated code calls.
    pub fn host_convention(&mut self) -> CallConv {
        self.jit_mut().isa().default_call_conv()
    }

    /// Declares a function of `pointers` arguments, to be defined later.
    pub fn declare(
        &mut self,
        pointers: usize,
        name: impl FnOnce() -> String,
    ) -> Result<FuncId, Error> {
        let name = self.named.as_mut().map(|count| {
            *count += 1;
            format!("graphcal:{}#{count}", name())
        });
        let mut signature = Signature::new(match self.host_convention() {
            CallConv::WindowsFastcall if cfg!(target_arch = "x86_64") => CallConv::SystemV,
            usual => usual,
        });
        let jit = self.jit_mut();
        signature.params = vec![AbiParam::new(types::I64); pointers];
        let id = match name {
            Some(name) => jit.declare_function(&name, Linkage::Local, &signature),
            None => jit.declare_anonymous_function(&signature),
        };
        id.map_err(module_error)
    }

    /// The entry of a finished function. It is valid while `self` lives.
    pub fn address(&self, id: FuncId) -> *const u8 {
        self.jit
            .as_ref()
            .expect("the module lives until the code is dropped")
            .get_finalized_function(id)
    }

    /// Keeps data alive as long as the code, at a fixed address.
    pub fn keep<T: Any + Send + Sync>(&mut self, data: T) -> &T {
        self.data.push(Box::new(data));
        self.data.last().and_then(|data| data.downcast_ref()).expect("it has just been added")
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(jit) = self.jit.take() {
            // SAFETY: Whoever calls a function holds this `Code`, so none runs now or later.
            unsafe { jit.free_memory() };
        }
    }
}

fn codegen(cause: impl ToString) -> Error {
    Error::Codegen(cause.to_string())
}

fn module_error(error: ModuleError) -> Error {
    match error {
        ModuleError::Allocation { err, .. } => Error::ExecutableMemory(err.to_string()),
        other => Error::Codegen(format!("{other:?}")),
    }
}
