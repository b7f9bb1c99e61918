//! Lets a caller end an evaluation that takes too long.
//!
//! Every engine asks [`is_requested`] after each stretch of work in a long loop, and leaves the loop
//! if it is. The results then mean nothing, and whoever set the hook discards them.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::environment::StandardModes;

/// How often a thread that waits for others asks its hook.
const PATIENCE: Duration = Duration::from_millis(20);

type Hook<'a> = dyn Fn() -> bool + 'a;

thread_local! {
    static HOOK: Cell<Option<*const Hook<'static>>> = const { Cell::new(None) };
    static HAS_FIRED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` until `should_stop` first says so. Gives its result, and whether it was stopped.
pub fn with_hook<T>(should_stop: &Hook<'_>, work: impl FnOnce() -> T) -> (T, bool) {
    struct Restore(Option<*const Hook<'static>>, bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            HOOK.set(self.0);
            HAS_FIRED.set(self.1);
        }
    }
    // SAFETY: Only the lifetime changes, and `Restore` takes the pointer back before that ends.
    let hook = unsafe { std::mem::transmute::<*const Hook<'_>, *const Hook<'static>>(should_stop) };
    let _restore = Restore(HOOK.replace(Some(hook)), HAS_FIRED.replace(false));
    (work(), HAS_FIRED.get())
}

/// Asks the hook. Once the answer is yes, it stays so.
pub fn is_requested() -> bool {
    // The hook may itself evaluate something, as a signal's handler in Python can.
    if let Some(hook) = HOOK.take() {
        // SAFETY: `with_hook`, further up this thread's stack, keeps the closure alive.
        HAS_FIRED.set(HAS_FIRED.get() || unsafe { (*hook)() });
        HOOK.set(Some(hook));
    }
    HAS_FIRED.get()
}

/// Whether [`is_requested`] has said yes, so that the latest results mean nothing.
#[inline]
pub fn has_fired() -> bool {
    HAS_FIRED.get()
}

/// Passes a request from the thread that has the hook to those that work for it.
#[derive(Default)]
pub struct Relay(AtomicBool);

/// A thread that [`Relay::spawn`] has started.
pub struct Worker<'scope, T>(ScopedJoinHandle<'scope, T>, mpsc::Receiver<()>);

impl Relay {
    /// The thread computes in the standard floating-point modes. `None` if the system refuses it.
    pub fn spawn<'scope, T: Send + 'scope>(
        &'scope self,
        builder: Builder,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> T + Send + 'scope,
    ) -> Option<Worker<'scope, T>> {
        // Nothing is sent: the channel closes when the work ends, in whatever way.
        let (running, ended) = mpsc::channel();
        let thread = builder.spawn_scoped(scope, move || {
            let _held = (running, StandardModes::enter());
            with_hook(&|| self.0.load(Ordering::Relaxed), work).0
        });
        Some(Worker(thread.ok()?, ended))
    }

    /// Waits for a thread, and passes its panic on.
    pub fn join<T>(&self, Worker(thread, ended): Worker<'_, T>) -> T {
        while HOOK.get().is_some() && ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout)
        {
            self.0.store(is_requested(), Ordering::Relaxed);
        }
        thread.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_reaches_a_worker_and_ends_with_its_hook() {
        let (asked, relay) = (Cell::new(0), Relay::default());
        let third_time = || asked.replace(asked.get() + 1) == 2;
        let spin = || while !is_requested() {};
        let work = || {
            std::thread::scope(|scope| {
                relay.join(relay.spawn(Builder::new(), scope, spin).unwrap())
            })
        };
        assert!(with_hook(&third_time, work).1);
        assert_eq!((asked.get(), is_requested()), (3, false));
    }
}
