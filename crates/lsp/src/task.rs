//! Work off the main loop.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, PoisonError};
use std::{io, thread};

/// Room for the deepest nesting that the parser accepts. Only touched pages take memory.
const STACK_BYTES: usize = 256 << 20;

pub fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().stack_size(STACK_BYTES).spawn(work).map(drop)
}

/// Turns a panic into a message for the user.
pub fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let cause = payload.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no cause given");
        format!("internal error in Graphcal, please report it: {cause}")
    })
}

/// Bounds how much work runs at once.
#[derive(Default)]
pub struct Gate {
    running: Mutex<usize>,
    freed: Condvar,
}

/// More than one, so that work on a text that is gone does not hold up the text that replaced it.
const GATE_WIDTH: usize = 3;

impl Gate {
    /// Runs `work` in its turn, unless it had to wait and is by then no longer wanted.
    pub fn pass<T>(
        &self,
        is_stale: impl Fn() -> bool,
        work: impl FnOnce() -> T,
    ) -> Option<Result<T, String>> {
        let lock = || self.running.lock().unwrap_or_else(PoisonError::into_inner);
        let mut running = lock();
        while *running >= GATE_WIDTH {
            running = self.freed.wait(running).unwrap_or_else(PoisonError::into_inner);
            if is_stale() {
                return None;
            }
        }
        *running += 1;
        drop(running);
        let result = guarded(work);
        *lock() -= 1;
        self.freed.notify_all();
        Some(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_message_and_frees_its_place() {
        let gate = Gate::default();
        let result = gate.pass(|| false, || -> () { panic!("no {}", "luck") });
        assert!(result.unwrap().unwrap_err().ends_with(": no luck"));
        assert_eq!(*gate.running.lock().unwrap(), 0);
    }
}
