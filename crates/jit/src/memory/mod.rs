//! What each system asks of a program that writes machine code.
//!
//! Cranelift's own pages serve everywhere but on Apple's processors, which have rules of their own.

#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
mod apple;

#[cfg(all(target_os = "macos", target_arch = "aarch64"))]
pub use apple::{provide, writing};

use crate::Error;

/// Chooses the pages that a module's code goes to.
#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
pub fn provide(_: &mut cranelift_jit::JITBuilder) {}

/// Runs `write`, which writes to those pages and runs no code from them.
#[cfg(not(all(target_os = "macos", target_arch = "aarch64")))]
pub fn writing<T>(write: impl FnOnce() -> T) -> T {
    write()
}

/// Checks that other cores can be made to see new code. Cranelift makes the same calls when it
/// finishes a module, and panics if a sandbox refuses them.
pub fn check_barrier() -> Result<(), Error> {
    #[cfg(all(target_os = "linux", target_arch = "aarch64"))]
    {
        use rustix::io::Errno;
        use rustix::thread::{MembarrierCommand as Command, membarrier};

        let synchronise = || membarrier(Command::PrivateExpeditedSyncCore);
        match synchronise() {
            Err(Errno::PERM) => {
                membarrier(Command::RegisterPrivateExpeditedSyncCore).and_then(|()| synchronise())
            }
            Err(Errno::INVAL) => membarrier(Command::Global),
            other => other,
        }
        .map_err(|cause| Error::ExecutableMemory(format!("membarrier: {cause}")))?;
    }
    Ok(())
}
