//! How a caller follows a run of samples, and stops it.

use std::sync::atomic::{AtomicBool, Ordering};

/// Hooks into a run of samples. The default has none.
#[derive(Clone, Copy, Default)]
pub struct Control<'a> {
    progress: Option<&'a (dyn Fn(u64) + Sync)>,
    cancel: Option<&'a AtomicBool>,
    rows: Option<&'a dyn gcl_sample::RowSink>,
}

impl<'a> Control<'a> {
    /// Tells `progress` the number of finished samples or evaluations: never decreasing, from any thread, one call
    /// at a time and up to thousands of times a second.
    pub fn with_progress(self, progress: &'a (dyn Fn(u64) + Sync)) -> Self {
        Control { progress: Some(progress), ..self }
    }

    /// Once `cancel` is set the run ends soon, with the result of its first samples.
    pub fn with_cancel(self, cancel: &'a AtomicBool) -> Self {
        Control { cancel: Some(cancel), ..self }
    }

    pub(crate) fn is_cancelled(self) -> bool {
        self.cancel.is_some_and(|cancel| cancel.load(Ordering::Relaxed))
    }

    pub(crate) fn tell(self, done: u64) {
        self.progress.inspect(|progress| progress(done));
    }

    pub(crate) fn with_rows(self, rows: &'a dyn gcl_sample::RowSink) -> Self {
        Control { rows: Some(rows), ..self }
    }

    pub(super) fn for_sampler(self) -> gcl_sample::Control<'a> {
        gcl_sample::Control { progress: self.progress, cancel: self.cancel, rows: self.rows }
    }
}
