//! Room for the phases that recurse over nested source.

use std::{panic, thread};

/// Enough for the deepest nesting that the parser accepts, in a debug build too. Only the pages
/// that are touched take memory.
const STACK_BYTES: usize = 256 << 20;

/// Starts threads with a large stack.
pub(crate) fn builder() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on a thread with a large stack, or on this one if the system grants none.
pub(crate) fn deep<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let mut run = || work.take().expect("the work runs once")();
    let result = thread::scope(|scope| {
        let thread = builder().spawn_scoped(scope, &mut run).ok()?;
        Some(thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
    });
    result.unwrap_or_else(run)
}
