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
    let (mut work, mut result) = (Some(work), None);
    run_deep(&mut || result = work.take().map(|work| work()));
    result.expect("the work runs once")
}

/// Not generic, so that the code which starts a thread is compiled once.
fn run_deep(run: &mut (dyn FnMut() + Send)) {
    let relay = Relay::default();
    thread::scope(|scope| relay.spawn(builder(), scope, &mut *run).map(|it| relay.join(it)))
        .unwrap_or_else(|| {
            let _modes = StandardModes::enter();
            run()
        })
}
