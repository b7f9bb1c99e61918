//! Runs a plan on several threads.
//!
//! Each thread has its own evaluator and tally, and takes chunks from one schedule. Who ran which
//! chunk cannot show in the result.

use std::ops::Range;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crate::chunk::{CHUNK, Chunk, ErrorCounts};
use crate::design::Design;
use crate::distribution::{Distribution, KEPT_WHOLE};
use crate::forest::Forest;
use crate::regions::Locator;
use crate::schedule::{Schedule, lock};
use crate::sensitivity::{self, Analysis};
use crate::tally::{Ending, Tally};
use crate::{
    Control, Error, Evaluator, MAX_SAMPLES, MAX_THREADS, Method, Options, Outcome, Output, Plan,
    RowSink, Rows,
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
    let chunks = 0..options.samples.div_ceil(CHUNK as u64);
    let Counted { design, tally, forest, cancelled } =
        count(plan, options, chunks, control, &|| Box::new(factory()))?;
    Ok(tally.finish(plan, options, forest.total(), Ending { cancelled, design: &design }))
}

/// What some chunks of a run gave.
pub struct Counted {
    pub design: Design,
    pub tally: Tally,
    pub forest: Forest,
    pub cancelled: bool,
}

type Factory<'a, 'e> = &'a (dyn Fn() -> Box<dyn Evaluator + 'e> + Sync);

/// The sampler is compiled once, in this crate, at the price of a few dynamic calls for each block.
pub fn count(
    plan: &Plan,
    options: &Options,
    chunks: Range<u64>,
    control: Control<'_>,
    factory: Factory<'_, '_>,
) -> Result<Counted, Error> {
    check(options)?;
    let design = Design::new(plan, options)?;
    let factors = options.sensitivity.then(|| sensitivity::factors(plan)).transpose()?;
    let keeps_rows = control.rows.is_some() || options.details;
    let new_chunk = || Chunk::new(plan, &design, factory(), options, keeps_rows);
    let threads = options
        .threads
        .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    let threads = (threads as u64).min(chunks.end - chunks.start).max(1) as usize;

    let mut chunk = new_chunk()?;
    let locator = options.details.then(|| Locator::new(plan, &design, options.samples));
    let mut tally =
        Tally::new(plan, pilot(plan, options, &mut chunk), design.replicates(), locator);
    let job = Job {
        samples: options.samples,
        factors: factors.as_deref(),
        sink: control.rows,
        schedule: Schedule::new(plan, options, chunks, control, threads),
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
    let (forest, cancelled) = job.schedule.finish()?;
    Ok(Counted { design, tally, forest, cancelled })
}

pub fn check(options: &Options) -> Result<(), Error> {
    if !(1..=MAX_SAMPLES).contains(&options.samples) {
        return Err(Error::Samples(options.samples));
    }
    if let Some(threads) = options.threads.filter(|threads| !(1..=MAX_THREADS).contains(threads)) {
        return Err(Error::Threads(threads));
    }
    let outside = |share: &f64| !(*share > 0.0 && *share < 1.0);
    if let Some(coverage) = options.coverage.filter(outside) {
        return Err(Error::Coverage(coverage));
    }
    if let Some(tolerance) = options.tolerance.filter(outside) {
        return Err(Error::Tolerance(tolerance));
    }
    if options.tolerance.is_some() && options.method == Method::Lhs {
        return Err(Error::ToleranceWithLhs);
    }
    options
        .quantiles
        .iter()
        .find(|p| !(0.0..=1.0).contains(*p))
        .map_or(Ok(()), |&p| Err(Error::Quantile(p)))
}

/// Chooses how to count each output's values. A long run takes its first chunk as the guide.
fn pilot(plan: &Plan, options: &Options, chunk: &mut Chunk<'_>) -> Vec<Option<Distribution>> {
    let needs_one = |output: &Output| options.counts_values(output.kind);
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

/// What all threads of a run share.
struct Job<'a> {
    samples: u64,
    factors: Option<&'a [Vec<usize>]>,
    sink: Option<&'a dyn RowSink>,
    schedule: Schedule<'a>,
}

impl Job<'_> {
    fn work(&self, chunk: &mut Chunk<'_>, tally: &mut Tally) {
        let _watch = self.schedule.watch();
        let mut analysis = self.factors.map(|factors| Analysis::new(chunk.plan, factors));
        let mut forest = Forest::default();
        let mut size = 1;
        while let Some(claimed) = self.schedule.claim(size) {
            let start = Instant::now();
            for number in claimed.clone() {
                let first = number * CHUNK as u64;
                let len = (self.samples - first).min(CHUNK as u64) as usize;
                forest.add(number, |sums| {
                    tally.add(chunk, first, len, sums);
                    if let Some(sink) = self.sink {
                        self.schedule.deliver(number, sink.prepare(&Rows::new(chunk)));
                    }
                    if let Some(analysis) = &mut analysis {
                        sums.effects = analysis.run(chunk);
                    }
                });
            }
            let done = claimed.end - claimed.start;
            size = if start.elapsed() < CLAIM_TIME { done * 2 } else { done.div_ceil(2) };
            self.schedule.complete(claimed, &mut forest);
        }
    }
}
