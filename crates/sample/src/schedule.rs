//! Shares out the chunks of a run, and decides when it ends.
//!
//! Threads claim consecutive ranges of chunks and finish what they claim, so the samples done are
//! the first ones, unless an evaluation had to be interrupted. No claim passes a checkpoint until all chunks before it are judged, and
//! none runs far ahead of the rows that are written.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::atomic::Ordering;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::chunk::CHUNK;
use crate::distribution::KEPT_WHOLE;
use crate::forest::Forest;
use crate::{Control, Error, Options, Plan, Prepared};

/// The chunks before the first checkpoint. Each later one doubles them, which keeps Sobol points
/// balanced and leaves few chances to stop on a lucky estimate of the error.
const FIRST_CHECKPOINT: u64 = 16;

// A run that stops at a checkpoint counts its values as a run of that length would.
const _: () = assert!(FIRST_CHECKPOINT * CHUNK as u64 > KEPT_WHOLE);

pub struct Schedule<'a> {
    plan: &'a Plan,
    options: &'a Options,
    control: Control<'a>,
    /// The chunk after the last one to run.
    chunks: u64,
    /// The most chunks that may be claimed and not yet written.
    window: u64,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    next: u64,
    checkpoint: u64,
    stopped: bool,
    is_abandoned: bool,
    samples: u64,
    forest: Forest,
    written: u64,
    waiting: BTreeMap<u64, Prepared>,
    error: Option<Error>,
}

/// Stops the run if its thread panics, so that no other waits for it.
pub struct Watch<'a>(&'a Schedule<'a>);

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop(None);
        }
    }
}

impl<'a> Schedule<'a> {
    /// With a tolerance, `chunks` must be all those of the run.
    pub fn new(
        plan: &'a Plan,
        options: &'a Options,
        chunks: Range<u64>,
        control: Control<'a>,
        threads: usize,
    ) -> Self {
        let Range { start, end: chunks } = chunks;
        let checkpoint = options.tolerance.map_or(chunks, |_| chunks.min(FIRST_CHECKPOINT));
        let window = control.rows.map_or(u64::MAX, |_| 4 * threads as u64);
        let state =
            Mutex::new(State { next: start, written: start, checkpoint, ..State::default() });
        Self { plan, options, control, chunks, window, state, changed: Condvar::new() }
    }

    pub fn watch(&self) -> Watch<'_> {
        Watch(self)
    }

    /// Up to `size` chunks for the caller to run, or `None` when the run is over.
    pub fn claim(&self, size: u64) -> Option<Range<u64>> {
        let size = if self.control.rows.is_some() { 1 } else { size };
        let mut state = lock(&self.state);
        loop {
            let cancelled = self.control.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed));
            let first = state.next;
            if cancelled || state.stopped || first == self.chunks {
                return None;
            }
            if first < state.checkpoint && first - state.written < self.window {
                state.next = state.checkpoint.min(first.saturating_add(size));
                return Some(first..state.next);
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Queues a chunk's rows, and writes all whose turn has come.
    pub fn deliver(&self, number: u64, prepared: Prepared) {
        let Some(sink) = self.control.rows else { return };
        let mut state = lock(&self.state);
        state.waiting.insert(number, prepared);
        // `written` moves only after a write, so meanwhile no other thread finds rows that are due.
        while let Some(prepared) = state.due() {
            drop(state);
            if let Err(message) = sink.write(prepared) {
                return self.stop(Some(Error::Sink(message)));
            }
            state = lock(&self.state);
            state.written += 1;
            self.changed.notify_all();
        }
    }

    /// Takes the sums of the `claimed` chunks out of `forest`.
    pub fn complete(&self, claimed: Range<u64>, forest: &mut Forest) {
        let end = |chunks: u64| self.options.samples.min(chunks * CHUNK as u64);
        let mut state = lock(&self.state);
        state.forest.absorb(forest);
        state.samples += end(claimed.end) - end(claimed.start);
        if let Some(progress) = self.control.progress {
            progress(state.samples);
        }
        if let Some(tolerance) = self.options.tolerance
            && state.samples == end(state.checkpoint)
        {
            state.stopped |= state.forest.total().within(self.plan, state.samples, tolerance);
            state.checkpoint = self.chunks.min(2 * state.checkpoint);
            self.changed.notify_all();
        }
    }

    /// The chunks that may still be claimed.
    pub fn left(&self) -> u64 {
        self.chunks - lock(&self.state).next
    }

    /// Notes that a claimed chunk was interrupted.
    pub fn abandon(&self) {
        lock(&self.state).is_abandoned = true;
        self.stop(None);
    }

    /// Refuses all further claims.
    pub fn stop(&self, error: Option<Error>) {
        let mut state = lock(&self.state);
        state.stopped = true;
        state.error = state.error.take().or(error);
        self.changed.notify_all();
    }

    /// The sums of the chunks that ran, and whether the run was cancelled before its end.
    pub fn finish(self) -> Result<(Forest, bool), Error> {
        let state = self.state.into_inner().unwrap_or_else(PoisonError::into_inner);
        let cancelled = state.is_abandoned || (!state.stopped && state.next < self.chunks);
        state.error.map_or_else(|| Ok((state.forest, cancelled)), Err)
    }
}

impl State {
    fn due(&mut self) -> Option<Prepared> {
        self.waiting.remove(&self.written)
    }
}

/// A panic on one thread reaches the caller through the pool, so the others need not raise one too.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
