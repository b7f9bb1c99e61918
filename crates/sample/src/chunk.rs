//! Evaluates one chunk of samples, block by block, and gathers the columns that the plan watches.
//!
//! All statistics read whole chunks, so an evaluator's number of lanes cannot show in them.

use rustc_hash::FxHashMap;

use crate::design::{Design, Matrix};
use crate::feed::{Feed, Source};
use crate::{Error, Evaluator, Guard, Kind, LaneFailure, Options, Output, Plan, simd};

/// The samples in a chunk. The last bits of every mean depend on this number.
pub const CHUNK: usize = 1024;

/// A set of the samples in a chunk.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mask([u64; CHUNK / 64]);

impl Mask {
    fn matching(words: &[u64], value: u64) -> Self {
        let mut mask = Self::default();
        simd::match_word(words, value, &mut mask.0);
        mask
    }

    pub fn first_few(count: usize) -> Self {
        Self(std::array::from_fn(|i| ((1u128 << count.saturating_sub(64 * i).min(64)) - 1) as u64))
    }

    fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    fn combine(self, other: Self, op: impl Fn(u64, u64) -> u64) -> Self {
        Self(std::array::from_fn(|i| op(self.0[i], other.0[i])))
    }

    pub fn union(self, other: Self) -> Self {
        self.combine(other, |a, b| a | b)
    }

    pub fn common(self, other: Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    pub fn contains(&self, index: usize) -> bool {
        self.0[index / 64] >> (index % 64) & 1 == 1
    }

    /// Sets to zero those of a whole chunk's `values` that are not in the set.
    pub fn zero_others(self, values: &mut [f64]) {
        if !self.is_full() {
            Self(self.0.map(|bits| !bits)).iter().for_each(|index| values[index] = 0.0);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.iter().all(|&bits| bits == u64::MAX)
    }

    /// Sets `kept` to those of `words` that are in the set.
    fn gather(&self, words: &[u64], kept: &mut Vec<u64>) {
        kept.resize(self.count() as usize, 0);
        let mut rest = kept.as_mut_slice();
        for (mut bits, words) in self.0.into_iter().zip(words.chunks(64)) {
            let part;
            (part, rest) = rest.split_at_mut(bits.count_ones() as usize);
            for word in part {
                *word = words[bits.trailing_zeros() as usize];
                bits &= bits - 1;
            }
        }
    }

    pub fn without(self, other: Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|bits| u64::from(bits.count_ones())).sum()
    }

    /// The members in rising order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(i, &bits)| {
            std::iter::successors(Some(bits), |bits| Some(bits & bits.wrapping_sub(1)))
                .take_while(|&bits| bits != 0)
                .map(move |bits| 64 * i + bits.trailing_zeros() as usize)
        })
    }
}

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
        mut evaluator: Box<dyn Evaluator + 'a>,
        options: &Options,
        keeps_rows: bool,
    ) -> Result<Self, Error> {
        let lanes = evaluator.lanes();
        if !lanes.is_power_of_two() || lanes > CHUNK {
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
        let stride = (options.samples.min(CHUNK as u64) as usize).next_multiple_of(8) + 8;
        let words = vec![0; slots.len() * stride + 8];
        let matrices = if options.sensitivity { 2 } else { usize::from(keeps_rows) };
        Ok(Self {
            plan,
            feed: Feed::new(plan, design, lanes, matrices),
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
        })
    }

    /// Evaluates `len` samples from `first` on, and counts their errors.
    pub fn evaluate(&mut self, first: u64, len: usize, errors: &mut ErrorCounts) {
        (self.first, self.len) = (first, len);
        self.run(Source::Drawn(Matrix::A), Some(errors));
    }

    /// Evaluates the same samples on matrix B.
    pub fn evaluate_second(&mut self) {
        self.run(Source::Drawn(Matrix::B), None);
    }

    /// Evaluates the same samples on matrix A with the inputs of `factor` from B. Both must have
    /// been evaluated.
    pub fn evaluate_mixed(&mut self, factor: &[usize]) {
        self.run(Source::Mixed(factor), None);
    }

    fn run(&mut self, source: Source<'_>, mut errors: Option<&mut ErrorCounts>) {
        let len = self.len;
        self.failures.clear();
        for Failed { node, .. } in self.failed.drain(..) {
            self.failed_places[node as usize] = 0;
        }
        let lanes = self.evaluator.lanes();
        for offset in (0..len).step_by(lanes) {
            let count = lanes.min(len - offset);
            self.feed.fill(source, (self.first, len), offset, self.evaluator.inputs());
            self.evaluator.run(count);
            let outputs = self.evaluator.outputs();
            for (place, &slot) in self.slots.iter().enumerate() {
                let start = self.origin + place * self.stride + offset;
                copy(&outputs[slot * lanes..][..count], &mut self.words[start..][..count]);
            }
            if !self.evaluator.failures().is_empty() {
                self.note_failures(offset, count, errors.as_deref_mut());
            }
        }
        if let Some(errors) = errors {
            self.failed.iter_mut().for_each(|failed| failed.flush(errors));
        }
    }

    fn note_failures(&mut self, offset: usize, count: usize, mut errors: Option<&mut ErrorCounts>) {
        let first = self.first;
        for failure in
            self.evaluator.failures().iter().filter(|failure| (failure.lane as usize) < count)
        {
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
            if let (Some(cause), Some(errors)) = (failure.cause, &mut errors) {
                if failed.count == 0 || failed.cause != cause {
                    failed.flush(errors);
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
