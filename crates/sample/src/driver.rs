//! Runs a plan on several threads.
//!
//! Threads claim consecutive ranges of chunks from one counter and finish what they claim, so the
//! samples done are always the first ones. Who ran which chunk cannot show in the result.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::chunk::{CHUNK, Chunk, ErrorCounts};
use crate::distribution::{Distribution, KEPT_WHOLE};
use crate::draw::Design;
use crate::forest::Forest;
use crate::tally::Tally;
use crate::{
    Control, Error, Evaluator, Kind, MAX_SAMPLES, MAX_THREADS, Options, Outcome, Output, Plan,
};

/// A thread claims about this much work at a time: enough to make claiming free, and little
/// enough that all threads end together.
const CLAIM_TIME: Duration = Duration::from_micros(250);

/// Samples a model. `factory` is called once on each thread, and its evaluator stays there.
pub fn run<E: Evaluator>(
    plan: &Plan,
    options: &Options,
    control: Control<'_>,
    factory: impl Fn() -> E + Sync,
) -> Result<Outcome, Error> {
    run_boxed(plan, options, control, &|| Box::new(factory()))
}

type Factory<'a, 'e> = &'a (dyn Fn() -> Box<dyn Evaluator + 'e> + Sync);

/// The sampler is compiled once, in this crate, at the price of a few dynamic calls for each block.
fn run_boxed(
    plan: &Plan,
    options: &Options,
    control: Control<'_>,
    factory: Factory<'_, '_>,
) -> Result<Outcome, Error> {
    check(options)?;
    let design = Design::new(plan, options.seed)?;
    let new_chunk = || Chunk::new(plan, &design, factory(), options.samples);
    let chunks = options.samples.div_ceil(CHUNK as u64);
    let threads = options
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let threads = (threads as u64).min(chunks) as usize;

    let mut chunk = new_chunk()?;
    let mut tally = Tally::new(plan, pilot(plan, options, &mut chunk));
    let job = Job {
        plan,
        samples: options.samples,
        control,
        next: AtomicU64::new(0),
        end: chunks,
        done: Mutex::default(),
    };
    let others = Mutex::new(Vec::new());
    if threads == 1 {
        job.work(&mut chunk, &mut tally);
    } else {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads - 1).build();
        let pool = pool.map_err(|error| Error::Spawn(error.to_string()))?;
        let empty = tally.clone();
        pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, _| {
                let result = new_chunk().map(|mut chunk| {
                    let mut tally = empty.clone();
                    job.work(&mut chunk, &mut tally);
                    tally
                });
                lock(&others).push(result);
            });
            job.work(&mut chunk, &mut tally);
        });
    }
    drop(chunk);
    for other in lock(&others).drain(..) {
        tally.merge(other?);
    }
    Ok(tally.finish(plan, options, &lock(&job.done).forest))
}

fn check(options: &Options) -> Result<(), Error> {
    if !(1..=MAX_SAMPLES).contains(&options.samples) {
        return Err(Error::Samples(options.samples));
    }
    if let Some(threads) = options.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
        return Err(Error::Threads(threads));
    }
    options
        .quantiles
        .iter()
        .find(|p| !(0.0..=1.0).contains(*p))
        .map_or(Ok(()), |&p| Err(Error::Quantile(p)))
}

/// Chooses how to count each output's values. A long run takes its first chunk as the guide.
fn pilot(plan: &Plan, options: &Options, chunk: &mut Chunk<'_>) -> Vec<Option<Distribution>> {
    let wanted = !options.quantiles.is_empty() || options.histogram_bars > 0;
    let needs_one = |output: &Output| wanted && !matches!(output.kind, Kind::Category { .. });
    if options.samples <= KEPT_WHOLE || !plan.outputs.iter().any(needs_one) {
        return plan
            .outputs
            .iter()
            .map(|output| needs_one(output).then(Distribution::whole))
            .collect();
    }
    chunk.evaluate(0, CHUNK, &mut ErrorCounts::default());
    let fit =
        |output| needs_one(output).then(|| Distribution::fitted(chunk.column(output).values()));
    plan.outputs.iter().map(fit).collect()
}

/// The chunks from `next` up to `end`, and what the threads have made of those before.
struct Job<'a> {
    plan: &'a Plan,
    samples: u64,
    control: Control<'a>,
    next: AtomicU64,
    end: u64,
    done: Mutex<Done>,
}

#[derive(Default)]
struct Done {
    forest: Forest,
    samples: u64,
}

impl Job<'_> {
    fn work(&self, chunk: &mut Chunk<'_>, tally: &mut Tally) {
        let mut forest = Forest::default();
        let mut size = 1;
        while let Some(claimed) = self.claim(size) {
            let start = Instant::now();
            for number in claimed.clone() {
                tally.add(self.plan, chunk, number, self.samples, &mut forest);
            }
            size = if start.elapsed() < CLAIM_TIME { size * 2 } else { size.div_ceil(2) };

            let mut done = lock(&self.done);
            done.forest.absorb(&mut forest);
            done.samples +=
                self.samples.min(claimed.end * CHUNK as u64) - claimed.start * CHUNK as u64;
            if let Some(progress) = self.control.progress {
                progress(done.samples);
            }
        }
    }

    fn claim(&self, size: u64) -> Option<Range<u64>> {
        if self.control.cancel.is_some_and(|cancel| cancel.load(Ordering::Relaxed)) {
            return None;
        }
        let first = self.next.fetch_add(size, Ordering::Relaxed);
        (first < self.end).then(|| first..self.end.min(first + size))
    }
}

/// A panic on one thread reaches the caller through the pool, so the others need not raise one too.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
