//! Works on chunks on several threads and hands the results on in order.
//!
//! Each thread takes a chunk, works on it, waits for its turn and delivers it. So at most one chunk
//! for each thread is in memory. The other threads start with the first large chunk: a dialogue
//! through a pipe stays on one thread, and never waits for another to wake.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use crate::Error;
use crate::stack;

/// A piece of work.
pub struct Job<C> {
    pub chunk: C,
    /// Whether more is likely to follow at once.
    pub is_large: bool,
}

/// Sends each chunk of `source` through a worker to `sink`. Every chunk before the first error is
/// delivered, and none after it.
pub fn run<C, R, W: FnMut(C) -> R>(
    threads: usize,
    source: impl FnMut() -> Result<Option<Job<C>>, Error> + Send,
    worker: impl Fn() -> W + Sync,
    sink: impl FnMut(R) -> Result<(), Error> + Send,
) -> Result<(), Error> {
    let intake = Mutex::new(Intake { source, taken: 0, is_over: false });
    let outlet =
        Outlet { state: Mutex::new(State { sink, turn: 0, end: None }), moved: Condvar::new() };
    let serve = |on_large: &mut dyn FnMut()| {
        let _guards = (StopOnPanic(&outlet), gcl_runtime::environment::StandardModes::enter());
        let mut work = worker();
        loop {
            let Some((turn, job)) = lock(&intake).take() else { break };
            let result = job.map(|job| {
                if job.is_large {
                    on_large();
                }
                work(job.chunk)
            });
            if !outlet.deliver(turn, result) {
                break;
            }
        }
    };
    thread::scope(|scope| {
        let mut others = 1..threads;
        serve(&mut || {
            for _ in &mut others {
                // If the system grants no thread, those that run do its share.
                let _ = stack::builder().spawn_scoped(scope, || serve(&mut || ()));
            }
        });
    });
    lock(&outlet.state).end.take().unwrap_or(Ok(()))
}

struct Intake<F> {
    source: F,
    taken: u64,
    is_over: bool,
}

impl<C, F: FnMut() -> Result<Option<Job<C>>, Error>> Intake<F> {
    fn take(&mut self) -> Option<(u64, Result<Job<C>, Error>)> {
        let job = if self.is_over { None } else { (self.source)().transpose() };
        self.is_over = !matches!(job, Some(Ok(_)));
        self.taken += 1;
        Some((self.taken - 1, job?))
    }
}

struct Outlet<S> {
    state: Mutex<State<S>>,
    moved: Condvar,
}

struct State<S> {
    sink: S,
    turn: u64,
    /// Set when nothing more is to be delivered.
    end: Option<Result<(), Error>>,
}

impl<S> Outlet<S> {
    /// Says whether to go on.
    fn deliver<R>(&self, turn: u64, result: Result<R, Error>) -> bool
    where
        S: FnMut(R) -> Result<(), Error>,
    {
        let must_wait = |state: &mut State<S>| state.turn != turn && state.end.is_none();
        let state = self.moved.wait_while(lock(&self.state), must_wait);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        if state.end.is_none() {
            state.end = result.and_then(&mut state.sink).err().map(Err);
            state.turn += 1;
            self.moved.notify_all();
        }
        state.end.is_none()
    }
}

/// Keeps the other threads from waiting for the turn of one that has panicked.
struct StopOnPanic<'a, S>(&'a Outlet<S>);

impl<S> Drop for StopOnPanic<'_, S> {
    fn drop(&mut self) {
        if thread::panicking() {
            lock(&self.0.state).end.get_or_insert(Ok(()));
            self.0.moved.notify_all();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_that_precedes_an_error_is_delivered_in_order() {
        let (mut numbers, mut seen) = (0.., Vec::new());
        let source = || match numbers.next() {
            Some(chunk @ ..500) => Ok(Some(Job { chunk, is_large: true })),
            _ => Err(Error::Option("broken".into())),
        };
        let double = |number: u32| {
            (0..number % 3).for_each(|_| thread::yield_now());
            number * 2
        };
        let sink = |number| {
            seen.push(number);
            Ok(())
        };
        assert_eq!(run(4, source, || double, sink).unwrap_err().to_string(), "error: broken");
        assert_eq!(seen, (0..1000).step_by(2).collect::<Vec<_>>());
    }

    #[test]
    fn a_sink_that_fails_stops_an_endless_source() {
        let source = || Ok(Some(Job { chunk: (), is_large: true }));
        let error = run(3, source, || |()| (), |()| Err(Error::Option("full".into())));
        assert_eq!(error.unwrap_err().to_string(), "error: full");
    }
}
