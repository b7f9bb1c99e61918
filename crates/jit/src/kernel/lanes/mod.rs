//! Lane loops as functions.
//!
//! [`lower`] makes every choice that depends on the width: how many vectors are worked on at once,
//! which addresses are counted along, what is a mask. The two emitters then translate the same
//! [`code::Function`], instruction by instruction.

mod builder;
mod code;
mod lookup;
mod lower;
mod narrow;
pub mod timing;
#[cfg(target_arch = "x86_64")]
mod wide;

use cranelift_module::FuncId;
pub use lookup::Tables;
pub use lower::lower;

use super::VectorOptions;
use super::frame::Layout;
use crate::Error;
use crate::module::Module;

/// How many lanes a lane loop runs for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Count {
    All,
    /// As many as [`super::plan::COUNT`] says.
    InSlot,
}

/// Returns the bytes that the function needs after the end of the layout.
pub fn emit(
    module: &mut Module,
    id: FuncId,
    function: &code::Function,
    layout: Layout,
    options: VectorOptions,
) -> Result<usize, Error> {
    #[cfg(target_arch = "x86_64")]
    if options.emitter == super::Emitter::Wide {
        let wide = wide::emit(function, layout.bytes, options.width, module.listing.is_some());
        module.define_bytes(id, wide::ALIGNMENT, &wide.bytes, &wide.text)?;
        return Ok(wide.spill_bytes);
    }
    let _ = (layout, options);
    module.define(id, |b, args| {
        narrow::emit(b, args[0], function);
        Ok(())
    })?;
    Ok(0)
}
