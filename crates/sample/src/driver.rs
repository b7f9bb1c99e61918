//! Runs a plan on several threads.
//!
//! Each thread has its own evaluator and tally, and takes chunks from one schedule. Who ran which
//! chunk cannot show in the result.

use std::ops::Range;
use std::sync::OnceLock;
use std::thread;
use std::time::{Duration, Instant};

use gcl_runtime::environment::StandardModes;
use gcl_runtime::interrupt;

use crate::chunk::{CHUNK, Chunk};
use crate::crew::Crew;
use crate::design::Design;
use crate::distribution::{self, Distribution, Resolution};
use crate::forest::Forest;
use crate::regions::Locator;
use crate::schedule::Schedule;
use crate::sensitivity::{self, Analysis};
use crate::tally::{Ending, Tally};
use crate::{
    Control, Error, Evaluator, MAX_SAMPLES, MAX_THREADS, Method, Options, Outcome, Output, Plan,
    RowSink, Rows, parallel,
};

/// Threads go on sharing each chunk only if one takes this much of their time.
const SLOW_CHUNK: Duration = Duration::from_millis(100);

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
    let (_modes, chunks) = (StandardModes::enter(), 0..options.samples.div_ceil(CHUNK as u64));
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
    if plan.is_wide() && (options.sensitivity || control.rows.is_some()) {
        let what = if options.sensitivity { "a sensitivity analysis" } else { "a file of samples" };
        return Err(Error::TooWide(what, plan.outputs.len()));
    }
    let design = Design::new(plan, options)?;
    let factors = options.sensitivity.then(|| sensitivity::factors(plan)).transpose()?;
    let keeps_rows = control.rows.is_some() || options.details;
    let new_chunk = || {
        Chunk::new(
            plan,
            &design,
            factors.as_deref().unwrap_or_default(),
            factory(),
            options,
            keeps_rows,
        )
    };
    let (crew, empty) = (Crew::default(), OnceLock::new());
    let mut chunk = new_chunk()?;
    let samples = options.samples.min(chunks.end * CHUNK as u64);
    let blocks = samples.saturating_sub(chunks.start * CHUNK as u64).div_ceil(chunk.lanes() as u64);
    let threads = (options.thread_count() as u64).min(blocks).max(1) as usize;
    let job = Job {
        samples: options.samples,
        factors: factors.as_ref().map(Vec::len),
        sink: control.rows,
        threads,
        schedule: Schedule::new(plan, options, chunks, control, threads),
    };

    let stopper = control.stopper();
    let help = || {
        let (_modes, mut chunk) = (StandardModes::enter(), new_chunk().ok()?);
        crew.help(|task, offset| chunk.block(task, offset));
        let mut tally = Tally::clone(empty.get().filter(|_| job.schedule.left() > 0)?);
        job.work(&mut chunk, &mut tally);
        Some(tally)
    };
    let tally = thread::scope(|scope| {
        // The threads that the system grants do the work of those that it refuses.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, || stopper.watch(help).0).ok();
        let helpers: Vec<_> = (1..threads).map_while(spawn).collect();
        let lead = || {
            let _dismissal = Dismissal(&crew);
            chunk.crew = (!helpers.is_empty()).then_some(&crew);
            let locator = options.details.then(|| Locator::new(plan, &design, options.samples));
            let distributions = pilot(plan, options, &mut chunk);
            let mut tally = Tally::new(plan, options.method, distributions, locator);
            if !helpers.is_empty() {
                empty.get_or_init(|| tally.clone());
            }
            // A crew shares only the evaluation, and most of a wide run's work is the counting.
            if plan.is_wide() && job.schedule.left() > 1 {
                chunk.crew.take().into_iter().for_each(Crew::dismiss);
            }
            job.work(&mut chunk, &mut tally);
            tally
        };
        let mut tally = stopper.watch(lead).0;
        for helper in helpers {
            let other = helper.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause));
            other.into_iter().for_each(|other| tally.merge(other));
        }
        tally
    });
    drop(chunk);
    let (forest, cancelled) = job.schedule.finish()?;
    Ok(Counted { design, tally, forest, cancelled })
}

/// Lets a crew go however its leader ends.
struct Dismissal<'c>(&'c Crew);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.dismiss();
    }
}

/// The memory that one thread usually stays within, apart from its evaluator.
pub fn bytes_per_thread(plan: &Plan, options: &Options, keeps_rows: bool) -> usize {
    let column = size_of::<u64>() * options.samples.min(plan.strip() as u64) as usize;
    let counted = plan.outputs.iter().filter(|output| options.counts_values(output.kind)).count();
    let (mut bytes, keeps_rows) = (
        counted * distribution::bytes(plan, counted, options.samples),
        keeps_rows || options.details,
    );
    if plan.is_wide() {
        bytes += counted * plan.pilot() * size_of::<f64>();
    }
    // A shared chunk is held twice.
    bytes += (plan.outputs.len() + plan.assertions.len()) * column * 2;
    bytes += usize::from(keeps_rows) * plan.inputs.len() * CHUNK * size_of::<u64>();
    // The sums wait in a tree, which has a level for each doubling.
    let levels = 2 * options.samples.div_ceil(CHUNK as u64).max(1).ilog2() as usize + 2;
    let mut sums = if options.method == Method::Random { 48 } else { 320 };
    if options.sensitivity {
        bytes += 2 * (plan.inputs.len() + plan.outputs.len()) * CHUNK * size_of::<u64>();
        sums += 400 * (1 + plan.groups.len());
    }
    bytes + levels * sums * plan.outputs.len()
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

/// Chooses how to count each output's values. A long run takes its first samples as the guide.
fn pilot(plan: &Plan, options: &Options, chunk: &mut Chunk<'_>) -> Vec<Option<Distribution>> {
    let needs_one = |output: &Output| options.counts_values(output.kind);
    if options.samples <= plan.kept_whole() || !plan.outputs.iter().any(needs_one) {
        return plan
            .outputs
            .iter()
            .map(|output| needs_one(output).then(Distribution::whole))
            .collect();
    }
    let room = |output| needs_one(output).then(|| Vec::with_capacity(plan.pilot()));
    let mut pilots = Vec::from_iter(plan.outputs.iter().map(room));
    for first in (0..plan.pilot()).step_by(plan.strip()) {
        chunk.evaluate(first as u64, plan.strip());
        for (output, values) in plan.outputs.iter().zip(&mut pilots) {
            values.iter_mut().for_each(|values| values.extend(chunk.column(output).values()));
        }
    }
    let resolution = Resolution::of(plan, pilots.iter().flatten().count());
    parallel::map(pilots, options.thread_count(), |at, values| {
        Some(Distribution::fitted(values?, plan.outputs[at].kind, resolution))
    })
}

/// What all threads of a run share.
struct Job<'a> {
    samples: u64,
    factors: Option<usize>,
    sink: Option<&'a dyn RowSink>,
    threads: usize,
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
                        sums.effects = analysis.run(chunk, tally);
                    }
                });
            }
            if interrupt::has_fired() {
                self.schedule.abandon();
            }
            let done = claimed.end - claimed.start;
            size = if start.elapsed() < CLAIM_TIME { done * 2 } else { done.div_ceil(2) };
            self.schedule.complete(claimed, &mut forest);
            if chunk.crew.is_some() && !self.needs_crew(chunk) {
                chunk.crew.take().into_iter().for_each(Crew::dismiss);
            }
        }
    }

    /// Whether sharing each chunk keeps the threads busier than taking whole ones would.
    fn needs_crew(&self, chunk: &mut Chunk<'_>) -> bool {
        let threads = self.threads as u64;
        let busy = |parts: u64| parts as f64 / parts.next_multiple_of(threads).max(1) as f64;
        std::mem::take(&mut chunk.busy) * self.threads as u32 > SLOW_CHUNK
            && busy((CHUNK / chunk.lanes()) as u64) >= busy(self.schedule.left())
    }
}
