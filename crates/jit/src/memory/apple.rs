//! Code pages by Apple's rules: the process maps one region with `MAP_JIT`, each thread sees it as
//! either writable or executable, and the instruction cache is invalidated before new code runs.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::{io, ptr};

use cranelift_jit::{BranchProtection, JITBuilder, JITMemoryKind, JITMemoryProvider};
use cranelift_module::ModuleResult;
use range_alloc::RangeAllocator;

/// Room for all code that is alive at once. Only the pages touched take memory.
const REGION_BYTES: usize = 4 << 30;
const PAGE_BYTES: usize = 16 << 10;

unsafe extern "C" {
    fn sys_icache_invalidate(start: *mut c_void, len: usize);
}

/// The free addresses of the region, or `None` if the host is hardened and may not have one.
fn region() -> Option<MutexGuard<'static, RangeAllocator<usize>>> {
    static REGION: OnceLock<Option<Mutex<RangeAllocator<usize>>>> = OnceLock::new();
    let region = REGION.get_or_init(|| {
        let protection = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_JIT;
        // SAFETY: A new anonymous mapping touches no existing memory.
        let start = unsafe { libc::mmap(ptr::null_mut(), REGION_BYTES, protection, flags, -1, 0) };
        let start = (start != libc::MAP_FAILED).then(|| start.expose_provenance())?;
        Some(Mutex::new(RangeAllocator::new(start..start + REGION_BYTES)))
    });
    Some(region.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Gives a module pages of the region. Without one it keeps Cranelift's, which a host may be
/// entitled to instead.
pub fn provide(builder: &mut JITBuilder) {
    if region().is_some() {
        builder.memory_provider(Box::new(Pages::default()));
    }
}

/// Runs `write`, which writes to the region and runs no code from it.
pub fn writing<T>(write: impl FnOnce() -> T) -> T {
    struct Writable;

    impl Drop for Writable {
        fn drop(&mut self) {
            // SAFETY: This only changes how the thread sees the region.
            unsafe { libc::pthread_jit_write_protect_np(1) };
        }
    }
    // SAFETY: As above. No generated code calls the compiler, so none is on this thread's stack.
    unsafe { libc::pthread_jit_write_protect_np(0) };
    let _until_dropped = Writable;
    write()
}

#[derive(Default)]
struct Pages {
    held: Vec<Range<usize>>,
    /// The unused end of the last of them.
    free: Range<usize>,
}

impl JITMemoryProvider for Pages {
    fn allocate(&mut self, size: usize, align: u64, _: JITMemoryKind) -> io::Result<*mut u8> {
        let mut start = self.free.start.next_multiple_of(align as usize);
        if start + size >= self.free.end {
            let bytes = size.max(1).next_multiple_of(PAGE_BYTES);
            self.free = region()
                .and_then(|mut region| region.allocate_range(bytes).ok())
                .ok_or(io::ErrorKind::OutOfMemory)?;
            self.held.push(self.free.clone());
            start = self.free.start;
        }
        self.free.start = start + size;
        Ok(ptr::with_exposed_provenance_mut(start))
    }

    fn finalize(&mut self, _: BranchProtection) -> ModuleResult<()> {
        for pages in &self.held {
            let start = ptr::with_exposed_provenance_mut(pages.start);
            // SAFETY: The pages are mapped, and their contents stay as they are.
            unsafe { sys_icache_invalidate(start, pages.len()) };
        }
        Ok(())
    }

    unsafe fn free_memory(&mut self) {
        let Some(mut region) = region() else { return };
        for pages in std::mem::take(self).held {
            let start = ptr::with_exposed_provenance_mut(pages.start);
            // SAFETY: The caller has done with the code, so the system may drop its contents.
            unsafe { libc::madvise(start, pages.len(), libc::MADV_FREE) };
            region.free_range(pages);
        }
    }
}
