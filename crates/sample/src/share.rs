//! One of several shares of a run, and their assembly into the whole run's outcome.
//!
//! A share is a range of whole chunks. It holds its tally and the subtrees of the fixed tree that
//! lie within it, so shares merge exactly as threads do. Each runs the same pilot for itself.

use std::collections::BTreeMap;
use std::ops::Range;

use gcl_runtime::environment::StandardModes;

use crate::chunk::CHUNK;
use crate::design::Design;
use crate::driver::{self, Counted};
use crate::forest::Forest;
use crate::sensitivity::Effects;
use crate::tally::{Ending, Tally};
use crate::wire::{Wire, bytes_of};
use crate::{
    Bounds, Control, Correlation, Dependence, Error, ErrorSummary, Evaluator, Input, Kind, Method,
    Options, Outcome, Output, Plan, choice, record, sensitivity,
};

/// Share `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub number: u64,
    pub count: u64,
}

/// The counts and sums of one share. One that was read is of use only if it [is sound](Self::is_sound).
#[derive(Clone)]
pub struct Share {
    place: Place,
    run: Run,
    /// Only the first share of a run with details has them, since measured data may be large.
    draws: Option<Draws>,
    tally: Tally,
    forest: Forest,
}

/// What all the shares of a run have in common.
#[derive(Clone)]
pub struct Run {
    pub options: Options,
    /// One for each output.
    pub kinds: Vec<Kind>,
    dependences: Vec<Dependence>,
    /// For each input, the probability of its law that lies outside its bounds.
    pub removed: Vec<f64>,
    pub assertions: usize,
    /// The number of factors; 0 without a sensitivity analysis.
    pub factors: usize,
}

/// What it takes to draw the points of a scatter again.
#[derive(Clone, Default)]
struct Draws {
    inputs: Vec<Input>,
    correlations: Vec<Correlation>,
}

/// Shares of one run, merged as far as their neighbours allow.
pub struct Assembly {
    run: Run,
    draws: Option<Draws>,
    tally: Tally,
    /// Each stretch of consecutive chunks by its start, with its end.
    stretches: BTreeMap<u64, (u64, Forest)>,
}

impl Place {
    /// The numbers of this share's samples. With more shares than chunks, some have none.
    pub fn samples(self, options: &Options) -> Result<Range<u64>, Error> {
        if options.tolerance.is_some() {
            return Err(Error::ToleranceWithShares);
        }
        driver::check(options)?;
        if !(1..=self.count).contains(&self.number) {
            return Err(Error::Place(self));
        }
        let Range { start, end } = self.chunks(options);
        let sample = |chunk: u64| options.samples.min(chunk * CHUNK as u64);
        Ok(sample(start)..sample(end))
    }

    fn chunks(self, options: &Options) -> Range<u64> {
        let chunks = u128::from(options.samples.div_ceil(CHUNK as u64));
        let end = |number: u64| (chunks * u128::from(number) / u128::from(self.count)) as u64;
        end(self.number - 1)..end(self.number)
    }
}

/// Like [`run`](crate::run), for one share of the samples. A cancelled share is an error.
pub fn run_share<E: Evaluator>(
    plan: &Plan,
    options: &Options,
    place: Place,
    control: Control<'_>,
    factory: impl Fn() -> E + Sync,
) -> Result<Share, Error> {
    place.samples(options)?;
    let _modes = StandardModes::enter();
    let Counted { design, tally, forest, cancelled } =
        driver::count(plan, options, place.chunks(options), control, &|| Box::new(factory()))?;
    if cancelled {
        return Err(Error::Interrupted(place));
    }
    let run = Run {
        options: options.clone(),
        kinds: plan.outputs.iter().map(|output| output.kind).collect(),
        dependences: plan.outputs.iter().map(|output| output.dependence).collect(),
        removed: design.removed(),
        assertions: plan.assertions.len(),
        factors: if options.sensitivity { sensitivity::factors(plan)?.len() } else { 0 },
    };
    let draws = (options.details && place.number == 1)
        .then(|| Draws { inputs: plan.inputs.clone(), correlations: plan.correlations.clone() });
    Ok(Share { place, run, draws, tally, forest })
}

impl Share {
    pub fn place(&self) -> Place {
        self.place
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Its errors, in the order of [`Outcome::errors`].
    pub fn errors(&self) -> Vec<ErrorSummary> {
        self.tally.errors()
    }

    /// For each assertion, the first of its samples in which that does not hold.
    pub fn first_failures(&self) -> impl Iterator<Item = Option<u64>> {
        self.tally.first_failures()
    }

    /// The greatest magnitude among an output's values.
    pub fn magnitude(&self, output: usize) -> f64 {
        self.tally.magnitude(output)
    }

    /// Appends what format 2 adds for each output.
    pub fn put_additions(&self, out: &mut Vec<u8>) {
        Vec::from_iter(self.run.dependences.iter().copied().zip(self.tally.torn())).put(out);
    }

    /// Reads that. Without it, as in format 1, the worst is assumed of every output.
    pub fn take_additions(&mut self, bytes: Option<&mut &[u8]>) -> Option<()> {
        let additions: Vec<(Dependence, u64)> = match bytes {
            Some(bytes) => Wire::take(bytes)?,
            None => {
                let (samples, sums) = (
                    self.place.samples(&self.run.options).ok()?,
                    self.is_sound().then(|| self.forest.total())?,
                );
                let left_out = |output| {
                    sums.effects
                        .get(output)
                        .map_or(0, |it: &Effects| samples.end - samples.start - it.count())
                };
                (0..self.run.kinds.len())
                    .map(|output| (Dependence::Stepped, left_out(output)))
                    .collect()
            }
        };
        (additions.len() == self.tally.output_count()).then_some(())?;
        additions.iter().enumerate().for_each(|(output, it)| self.tally.add_torn(output, it.1));
        self.run.dependences = additions.into_iter().map(|it| it.0).collect();
        Some(())
    }

    /// Whether its parts agree with one another, as all that merging and summarising rely on.
    pub fn is_sound(&self) -> bool {
        let Self { place, run, draws, tally, forest } = self;
        let inputs = (run.options.details && place.number == 1).then_some(run.removed.len());
        place.samples(&run.options).is_ok_and(|samples| {
            draws.as_ref().map(|draws| draws.inputs.len()) == inputs
                && forest.is_sound(run, place.chunks(&run.options))
                && tally.is_sound(run, &samples, &forest.total())
        })
    }
}

impl Assembly {
    pub fn new(share: Share) -> Self {
        let Share { place, run, draws, tally, forest } = share;
        let mut assembly = Self { run, draws, tally, stretches: BTreeMap::new() };
        assembly.join(place, forest);
        assembly
    }

    pub fn run(&self) -> &Run {
        &self.run
    }

    /// Whether a share has the same plan and options, and counted its values in the same way.
    pub fn accepts(&self, share: &Share) -> bool {
        bytes_of(&self.run) == bytes_of(&share.run)
            && self.run.dependences == share.run.dependences
            && self.tally.is_like(&share.tally)
    }

    /// Adds a share that it accepts, of the same count as the others and with a new number.
    pub fn add(&mut self, share: Share) {
        let _modes = StandardModes::enter();
        self.draws = self.draws.take().or(share.draws);
        self.tally.merge(share.tally);
        self.join(share.place, share.forest);
    }

    fn join(&mut self, place: Place, mut forest: Forest) {
        let Range { start, mut end } = place.chunks(&self.run.options);
        if start == end {
            return;
        }
        if let Some((later_end, mut later)) = self.stretches.remove(&end) {
            forest.absorb(&mut later);
            end = later_end;
        }
        match self.stretches.range_mut(..start).next_back() {
            Some((_, earlier)) if earlier.0 == start => {
                earlier.1.absorb(&mut forest);
                earlier.0 = end;
            }
            _ => _ = self.stretches.insert(start, (end, forest)),
        }
    }

    /// The outcome of the run, which counts as cancelled if its last shares are missing. All before
    /// them must have been added. It fails only if nothing can be drawn from the laws in the first.
    pub fn finish(mut self) -> Result<Outcome, Error> {
        let (_modes, Run { options, kinds, dependences, removed, .. }) =
            (StandardModes::enter(), self.run);
        let Draws { mut inputs, correlations } = self.draws.unwrap_or_default();
        inputs.iter_mut().enumerate().for_each(|(slot, input)| input.slot = slot);
        let output =
            |(kind, dependence)| Output { node: 0, slot: 0, kind, guards: Vec::new(), dependence };
        let outputs = kinds.into_iter().zip(dependences).map(output).collect();
        let plan = Plan { inputs, correlations, outputs, ..Plan::default() };
        let design = Design::new(&plan, &options)?;
        let (end, forest) = self.stretches.remove(&0).unwrap_or_default();
        let (sums, cancelled) = (forest.total(), end * (CHUNK as u64) < options.samples);
        let ending = Ending { cancelled, design: &design };
        Ok(Outcome { removed, ..self.tally.finish(&plan, &options, sums, ending) })
    }
}

record!(Share: place, run, draws, tally, forest);
record!(Place: number, count);
record!(Run: options, kinds, removed, assertions, factors; dependences: Vec::new());
choice!(Dependence: 0 => Constant, 1 => Continuous, 2 => Stepped);
choice!(Method: 0 => Random, 1 => Lhs, 2 => Sobol);
choice!(Kind: 0 => Float, 1 => Int, 2 => Bool, 3 => Category { count });
record!(Draws: inputs, correlations);
record!(Input: name, law, bounds; slot: 0);
record!(Correlation: a, b, rho);
choice!(Bounds: 0 => None, 1 => Float { min, max }, 2 => Int { min, max });
