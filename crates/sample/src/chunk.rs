//! Evaluates one chunk of samples, block by block, and gathers the columns that the plan watches.
//!
//! All statistics read whole chunks, so an evaluator's number of lanes cannot show in them. In a
//! [wide](crate::width) run, a strip takes the place of the chunk here.

use std::time::{Duration, Instant};

use gcl_runtime::interrupt;
use rustc_hash::FxHashMap;

use crate::crew::{Block, Crew, Task};
use crate::design::{Design, Matrix};
use crate::feed::{Feed, Origin};
use crate::mask::Mask;
use crate::{Error, Evaluator, Guard, Kind, LaneFailure, Options, Output, Plan, simd};

/// The samples in a chunk. The last bits of every mean depend on this number.
pub const CHUNK: usize = 1024;

/// How often a node failed for one cause, and in which sample first.
pub type ErrorCounts = FxHashMap<(u32, u64), (u64, u64)>;

/// A node that failed in some samples of a chunk.
#[derive(Default)]
struct Failed {
    node: u32,
    samples: Mask,
    /// The latest failures of one cause, which are not yet in the error counts: most nodes have
    /// only one, and then cost one look-up for each chunk.
    cause: u64,
    count: u64,
    first_sample: u64,
}

impl Failed {
    fn flush(&mut self, errors: &mut ErrorCounts) {
        if self.count > 0 {
            errors.entry((self.node, self.cause)).or_insert((0, self.first_sample)).0 += self.count;
            self.count = 0;
        }
    }
}

/// An evaluator with the results of the chunk that it ran last.
pub struct Chunk<'a> {
    pub plan: &'a Plan,
    pub feed: Feed<'a>,
    evaluator: Box<dyn Evaluator + 'a>,
    /// The watched output slots, and for each slot its place among them.
    slots: Vec<usize>,
    places: Vec<usize>,
    /// A column of `stride` words for each watched slot, from `origin`, which starts a cache line.
    words: Vec<u64>,
    origin: usize,
    stride: usize,
    scratch: Vec<u64>,
    pub first: u64,
    pub len: usize,
    /// For each node, one more than its place in `failed`, or 0.
    failed_places: Vec<u32>,
    failed: Vec<Failed>,
    /// The failures, with positions in the chunk as lanes. Empty unless `keeps_rows`.
    pub failures: Vec<LaneFailure>,
    keeps_rows: bool,
    /// The errors of the latest evaluation.
    pub errors: ErrorCounts,
    /// Whether that was of matrix A, and ran to its end.
    is_fresh: bool,
    /// The threads that share the blocks, if any do.
    pub crew: Option<&'a Crew>,
    /// The time that evaluations have taken since this was last reset.
    pub busy: Duration,
}

/// The values of an output in the samples where it has one.
pub struct Column<'a> {
    /// A category's numbers, or the bits of floats.
    pub words: &'a [u64],
    /// Which samples these are, unless they are all.
    pub present: Option<Mask>,
}

impl Column<'_> {
    pub fn values(&self) -> &[f64] {
        bytemuck::cast_slice(self.words)
    }

    /// The position in the chunk of the sample that gave `words[index]`.
    pub fn position(&self, index: usize) -> usize {
        self.present.and_then(|mask| mask.iter().nth(index)).unwrap_or(index)
    }
}

impl<'a> Chunk<'a> {
    /// Prepares for a run. A chunk that `keeps_rows` can be read as `Rows`.
    pub fn new(
        plan: &'a Plan,
        design: &'a Design,
        factors: &'a [Vec<usize>],
        mut evaluator: Box<dyn Evaluator + 'a>,
        options: &Options,
        keeps_rows: bool,
    ) -> Result<Self, Error> {
        let lanes = evaluator.lanes();
        if !lanes.is_power_of_two() || lanes > plan.strip() {
            return Err(Error::Layout(format!("it has {lanes} lanes")));
        }
        if let Some(input) =
            plan.inputs.iter().find(|input| input.slot >= evaluator.inputs().len() / lanes)
        {
            return Err(Error::Layout(format!("it has no input slot {}", input.slot)));
        }
        let outputs = plan.outputs.iter().map(|output| output.slot);
        let guards = plan.outputs.iter().flat_map(|output| &output.guards).map(|guard| guard.slot);
        let mut slots: Vec<usize> =
            outputs.chain(guards).chain(plan.assertions.iter().map(|a| a.slot)).collect();
        slots.sort_unstable();
        slots.dedup();
        let mut places = vec![0; evaluator.outputs().len() / lanes];
        for (place, &slot) in slots.iter().enumerate() {
            *places
                .get_mut(slot)
                .ok_or_else(|| Error::Layout(format!("it has no output slot {slot}")))? = place;
        }
        // The extra cache line keeps the columns from competing for the same cache sets.
        let stride = (options.samples.min(plan.strip() as u64) as usize).next_multiple_of(8) + 8;
        let words = vec![0; slots.len() * stride + 8];
        let matrices = if options.sensitivity { 2 } else { usize::from(keeps_rows) };
        Ok(Self {
            plan,
            feed: Feed::new(plan, design, factors, lanes, matrices),
            evaluator,
            slots,
            places,
            origin: words.as_ptr().align_offset(64).min(8),
            words,
            stride,
            scratch: Vec::with_capacity(CHUNK),
            first: 0,
            len: 0,
            failed_places: Vec::new(),
            failed: Vec::new(),
            failures: Vec::new(),
            keeps_rows,
            errors: ErrorCounts::default(),
            is_fresh: false,
            crew: None,
            busy: Duration::ZERO,
        })
    }

    pub fn lanes(&self) -> usize {
        self.evaluator.lanes()
    }

    /// Evaluates `len` samples from `first` on, unless it just has. An interruption leaves fewer.
    pub fn evaluate(&mut self, first: u64, len: usize) {
        if !self.is_fresh || (self.first, self.len) != (first, len) {
            (self.first, self.len) = (first, len);
            self.len = self.run(Origin::Drawn(Matrix::A));
            self.is_fresh = self.len == len;
        }
    }

    /// Evaluates the same samples on matrix B, and tells whether it got through them all.
    pub fn evaluate_second(&mut self) -> bool {
        self.run(Origin::Drawn(Matrix::B)) == self.len
    }

    /// Likewise on matrix A with the inputs of `factor` from B. Both must have been evaluated.
    pub fn evaluate_mixed(&mut self, factor: usize) -> bool {
        self.run(Origin::Mixed(factor)) == self.len
    }

    /// Gives the number of samples that it got through.
    fn run(&mut self, source: Origin) -> usize {
        let (start, task) = (Instant::now(), Task { source, first: self.first, len: self.len });
        self.is_fresh = false;
        self.failures.clear();
        self.errors.clear();
        for Failed { node, .. } in self.failed.drain(..) {
            self.failed_places[node as usize] = 0;
        }
        let done = match self.crew {
            Some(crew) => self.run_shared(crew, task),
            None => self.run_alone(task),
        };
        self.failed.iter_mut().for_each(|failed| failed.flush(&mut self.errors));
        self.busy += start.elapsed();
        done
    }

    fn run_alone(&mut self, task: Task) -> usize {
        let (lanes, mut failures) = (self.lanes(), Vec::new());
        for offset in (0..task.len).step_by(lanes) {
            let count = lanes.min(task.len - offset);
            if !self.run_block(task, offset) {
                return offset;
            }
            let outputs = self.evaluator.outputs();
            for (place, &slot) in self.slots.iter().enumerate() {
                let start = self.origin + place * self.stride + offset;
                copy(&outputs[slot * lanes..][..count], &mut self.words[start..][..count]);
            }
            if !self.evaluator.failures().is_empty() {
                self.evaluator.failures().clone_into(&mut failures);
                self.note_failures(offset, count, &failures);
            }
        }
        task.len
    }

    fn run_shared(&mut self, crew: &Crew, task: Task) -> usize {
        let (lanes, mut done) = (self.lanes(), 0);
        for block in crew.share(task, lanes, |offset| self.block(task, offset)) {
            let count = lanes.min(task.len - done);
            if block.offset != done {
                break;
            }
            for (place, words) in block.words.chunks_exact(count).enumerate() {
                copy(words, &mut self.words[self.origin + place * self.stride + done..][..count]);
            }
            self.note_failures(done, count, &block.failures);
            if self.feed.keeps() && matches!(task.source, Origin::Drawn(_)) {
                self.feed.fill(task, done, self.evaluator.inputs());
            }
            done += count;
        }
        done
    }

    /// Evaluates one block of a task that a crew shares, unless that is interrupted.
    pub fn block(&mut self, task: Task, offset: usize) -> Option<Block> {
        if let Origin::Mixed(_) = task.source {
            for source in [Matrix::A, Matrix::B].map(Origin::Drawn) {
                self.feed.fill(Task { source, ..task }, offset, self.evaluator.inputs());
            }
        }
        self.run_block(task, offset).then_some(())?;
        let (lanes, outputs) = (self.lanes(), self.evaluator.outputs());
        let count = lanes.min(task.len - offset);
        let mut words = Vec::with_capacity(self.slots.len() * count);
        self.slots.iter().for_each(|slot| words.extend(&outputs[slot * lanes..][..count]));
        Some(Block { offset, words, failures: self.evaluator.failures().to_vec() })
    }

    /// Tells whether the results mean anything.
    #[inline]
    fn run_block(&mut self, task: Task, offset: usize) -> bool {
        if interrupt::is_requested() {
            return false;
        }
        self.feed.fill(task, offset, self.evaluator.inputs());
        self.evaluator.run(self.evaluator.lanes().min(task.len - offset));
        !interrupt::has_fired()
    }

    fn note_failures(&mut self, offset: usize, count: usize, failures: &[LaneFailure]) {
        let first = self.first;
        for failure in failures.iter().filter(|failure| (failure.lane as usize) < count) {
            let (node, position) = (failure.node as usize, offset + failure.lane as usize);
            if node >= self.failed_places.len() {
                self.failed_places.resize(node + 1, 0);
            }
            if self.failed_places[node] == 0 {
                self.failed.push(Failed { node: failure.node, ..Failed::default() });
                self.failed_places[node] = self.failed.len() as u32;
            }
            let failed = &mut self.failed[self.failed_places[node] as usize - 1];
            failed.samples.insert(position);
            if self.keeps_rows {
                self.failures.push(LaneFailure { lane: position as u32, ..*failure });
            }
            if let Some(cause) = failure.cause {
                if failed.count == 0 || failed.cause != cause {
                    failed.flush(&mut self.errors);
                    (failed.cause, failed.first_sample) = (cause, first + position as u64);
                }
                failed.count += 1;
            }
        }
    }

    /// The samples in which some node failed.
    pub fn erred(&self) -> Mask {
        self.failed.iter().fold(Mask::default(), |all, failed| all.union(failed.samples))
    }

    pub fn failed_at(&self, node: u32) -> Option<&Mask> {
        let place = self.failed_places.get(node as usize)?.checked_sub(1)?;
        Some(&self.failed[place as usize].samples)
    }

    fn slot(&self, slot: usize) -> std::ops::Range<usize> {
        let start = self.origin + self.places[slot] * self.stride;
        start..start + self.len
    }

    pub fn words(&self, slot: usize) -> &[u64] {
        &self.words[self.slot(slot)]
    }

    /// In how many samples an assertion was evaluated, and where it did not hold, if anywhere.
    pub fn assertion(&self, index: usize) -> (u64, Option<Mask>) {
        let assertion = self.plan.assertions[index];
        let words = &self.words[self.slot(assertion.slot)];
        let zeros = (simd::count_word(words, 0) > 0).then(|| Mask::matching(words, 0));
        match self.failed_at(assertion.node) {
            None => (self.len as u64, zeros),
            Some(&erred) => {
                (self.len as u64 - erred.count(), zeros.map(|zeros| zeros.without(erred)))
            }
        }
    }

    /// The values of an output, with an `Int` or `Bool` turned into a float.
    pub fn column(&mut self, output: &Output) -> Column<'_> {
        let present = self.present(output);
        let words = &self.words[self.slot(output.slot)];
        self.scratch.clear();
        match (present, output.kind) {
            (None, Kind::Float | Kind::Category { .. }) => return Column { words, present },
            (None, Kind::Int | Kind::Bool) => self.scratch.extend_from_slice(words),
            (Some(mask), _) => mask.gather(words, &mut self.scratch),
        }
        match output.kind {
            Kind::Float | Kind::Category { .. } => {}
            Kind::Int => simd::ints_to_floats(&mut self.scratch),
            Kind::Bool => simd::bools_to_floats(&mut self.scratch),
        }
        Column { words: &self.scratch, present }
    }

    /// Writes an output's values at their positions in a whole chunk, with zeros where it has
    /// none, and tells where it has one. A category's values are all zeros.
    pub fn dense(&self, output: &Output, values: &mut [f64]) -> Mask {
        let words = self.words(output.slot);
        let pairs = values.iter_mut().zip(words);
        match output.kind {
            Kind::Float => values[..words.len()].copy_from_slice(bytemuck::cast_slice(words)),
            Kind::Int => pairs.for_each(|(value, &word)| *value = word as i64 as f64),
            Kind::Bool => pairs.for_each(|(value, &word)| *value = f64::from(word != 0)),
            Kind::Category { .. } => values.fill(0.0),
        }
        let present = self.present(output).unwrap_or_else(|| Mask::first_few(self.len));
        present.zero_others(values);
        present
    }

    /// The samples in which an output has a value, unless it has one in all.
    pub fn present(&self, output: &Output) -> Option<Mask> {
        let failed = self.failed_at(output.node);
        if failed.is_none() && output.guards.is_empty() {
            return None;
        }
        let evaluated = Mask::first_few(self.len).without(failed.copied().unwrap_or_default());
        Some(output.guards.iter().fold(evaluated, |present, &Guard { slot, value }| {
            present.common(Mask::matching(self.words(slot), value))
        }))
    }
}

/// Copies a column, without a call for a single word.
#[inline]
pub fn copy(from: &[u64], to: &mut [u64]) {
    match (from, to) {
        ([from], [to]) => *to = *from,
        (from, to) => to.copy_from_slice(from),
    }
}
