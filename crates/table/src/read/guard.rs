//! Decoders of other people's formats panic on some damaged files. Here that becomes an error.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread would now become an error, so that a hook need not print it.
pub fn is_panic_handled() -> bool {
    IS_GUARDED.get()
}

/// What `decode` gives, unless it panics.
pub(super) fn guarded<T>(decode: impl FnOnce() -> T) -> Option<T> {
    let before = IS_GUARDED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(before);
    outcome.ok()
}
