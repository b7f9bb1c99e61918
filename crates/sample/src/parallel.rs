//! Shares work that is done once for each output, where there are many.

use std::sync::Mutex;
use std::thread;

use gcl_runtime::environment::StandardModes;

use crate::schedule::lock;

const ITEMS_PER_THREAD: usize = 32;

/// `work` of each item and its position, in order, on up to so many `threads`.
pub fn map<T: Send, R: Send>(
    items: Vec<T>,
    threads: usize,
    work: impl Fn(usize, T) -> R + Sync,
) -> Vec<R> {
    let threads = threads.min(items.len() / ITEMS_PER_THREAD);
    let (waiting, done) = (Mutex::new(items.into_iter().enumerate()), Mutex::new(Vec::new()));
    let next = || lock(&waiting).next();
    let serve = || {
        let _modes = StandardModes::enter();
        while let Some((position, item)) = next() {
            let result = work(position, item);
            lock(&done).push((position, result));
        }
    };
    thread::scope(|scope| {
        (1..threads).for_each(|_| _ = thread::Builder::new().spawn_scoped(scope, serve));
        serve();
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_unstable_by_key(|result| result.0);
    done.into_iter().map(|result| result.1).collect()
}
