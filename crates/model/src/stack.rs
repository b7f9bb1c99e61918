//! Room for the phases that recurse over nested source.

use std::thread;

use gcl_runtime::environment::StandardModes;
use gcl_runtime::interrupt::Relay;

/// Enough for the deepest nesting that the parser accepts, in a debug build too. Only the pages
/// that are touched take memory.
pub const STACK_BYTES: usize = 256 << 20;

/// Starts threads with a large stack.
pub fn builder() -> thread::Builder {
    thread::Builder::new().stack_size(STACK_BYTES)
}

/// Runs `work` on a thread with a large stack, or on this one if the system grants none. Either way
/// it has the standard floating-point modes, and can be interrupted as the caller can.
pub fn deep<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let mut run = || work.take().expect("the work runs once")();
    let relay = Relay::default();
    let result =
        thread::scope(|scope| Some(relay.join(relay.spawn(builder(), scope, &mut run)?)));
    result.unwrap_or_else(|| {
        let _modes = StandardModes::enter();
        run()
    })
}
