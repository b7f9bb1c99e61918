//! Shares numbered jobs among threads, with their results in order.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The result of `job` for each number below `count`. Each thread makes one `worker`.
pub fn in_parallel<W, T: Send>(
    (threads, count): (usize, usize),
    worker: impl Fn() -> W + Sync,
    job: impl Fn(&mut W, usize) -> T + Sync,
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let serve = || {
        let _modes = crate::environment::StandardModes::enter();
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        let mut own = None;
        let run = |number| (number, job(own.get_or_insert_with(&worker), number));
        Vec::from_iter(numbers.take_while(|&number| number < count).map(run))
    };
    let relay = crate::interrupt::Relay::default();
    let mut results = std::thread::scope(|scope| {
        // The threads that the system grants do the work of those that it refuses.
        let spawn = |_| relay.spawn(std::thread::Builder::new(), scope, serve);
        let others = Vec::from_iter((1..threads.min(count)).filter_map(spawn));
        let mut results = serve();
        others.into_iter().for_each(|thread| results.extend(relay.join(thread)));
        results
    });
    results.sort_unstable_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
