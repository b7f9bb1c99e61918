//! Evaluates one chunk of samples, block by block, and gathers the columns that the plan watches.
//!
//! All statistics read whole chunks, so an evaluator's number of lanes cannot show in them.

use rustc_hash::FxHashMap;

use crate::draw::Design;
use crate::{Error, Evaluator, Guard, Kind, Output, Plan, simd};

/// The samples in a chunk. The last bits of every mean depend on this number.
pub const CHUNK: usize = 1024;

/// Inputs are drawn at least this many at a time, since a draw is cheaper than a call.
const MIN_DRAWS: usize = 32;

/// A set of the samples in a chunk.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Mask([u64; CHUNK / 64]);

impl Mask {
    fn matching(words: &[u64], value: u64) -> Self {
        let mut mask = Self::default();
        simd::match_word(words, value, &mut mask.0);
        mask
    }

    fn first_few(count: usize) -> Self {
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

    fn without(self, other: Self) -> Self {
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

/// An evaluator with the results of the chunk that it ran last.
pub struct Chunk<'a> {
    plan: &'a Plan,
    design: &'a Design,
    evaluator: Box<dyn Evaluator + 'a>,
    /// Draws for several blocks, for an evaluator with few lanes.
    staged: Vec<u64>,
    /// The watched output slots, and for each slot its place among them.
    slots: Vec<usize>,
    places: Vec<usize>,
    /// A column of `stride` words for each watched slot, from `origin`, which starts a cache line.
    words: Vec<u64>,
    origin: usize,
    stride: usize,
    scratch: Vec<u64>,
    len: usize,
    /// For each node, one more than its place in `failed`, or 0.
    failed_places: Vec<u32>,
    failed: Vec<(u32, Mask)>,
}

/// The values of an output in the samples where it has one.
pub struct Column<'a> {
    /// A category's numbers, or the bits of floats.
    pub words: &'a [u64],
    /// Which samples these are, unless they are all.
    present: Option<Mask>,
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
    /// Prepares for a run of `samples` samples.
    pub fn new(
        plan: &'a Plan,
        design: &'a Design,
        mut evaluator: Box<dyn Evaluator + 'a>,
        samples: u64,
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
        let stride = (samples.min(CHUNK as u64) as usize).next_multiple_of(8) + 8;
        let words = vec![0; slots.len() * stride + 8];
        Ok(Self {
            plan,
            design,
            evaluator,
            staged: vec![0; if lanes < MIN_DRAWS { plan.inputs.len() * MIN_DRAWS } else { 0 }],
            slots,
            places,
            origin: words.as_ptr().align_offset(64).min(8),
            words,
            stride,
            scratch: Vec::with_capacity(CHUNK),
            len: 0,
            failed_places: Vec::new(),
            failed: Vec::new(),
        })
    }

    /// Evaluates `len` samples from `first` on, and counts their errors.
    pub fn evaluate(&mut self, first: u64, len: usize, errors: &mut ErrorCounts) {
        self.len = len;
        for (node, _) in self.failed.drain(..) {
            self.failed_places[node as usize] = 0;
        }
        let lanes = self.evaluator.lanes();
        for offset in (0..len).step_by(lanes) {
            let count = lanes.min(len - offset);
            self.draw(first, offset, lanes);
            self.evaluator.run(count);
            let outputs = self.evaluator.outputs();
            for (place, &slot) in self.slots.iter().enumerate() {
                let start = self.origin + place * self.stride + offset;
                copy(&outputs[slot * lanes..][..count], &mut self.words[start..][..count]);
            }
            if !self.evaluator.failures().is_empty() {
                self.note_failures(first, offset, count, errors);
            }
        }
    }

    fn draw(&mut self, first: u64, offset: usize, lanes: usize) {
        let sample = first + offset as u64;
        let columns = self.evaluator.inputs();
        for (index, input) in self.plan.inputs.iter().enumerate() {
            let column = &mut columns[input.slot * lanes..][..lanes];
            if lanes >= MIN_DRAWS {
                self.design.fill(index, sample, column);
                continue;
            }
            let staged = &mut self.staged[index * MIN_DRAWS..][..MIN_DRAWS];
            if offset.is_multiple_of(MIN_DRAWS) {
                self.design.fill(index, sample, staged);
            }
            copy(&staged[offset % MIN_DRAWS..][..lanes], column);
        }
    }

    fn note_failures(&mut self, first: u64, offset: usize, count: usize, errors: &mut ErrorCounts) {
        for failure in
            self.evaluator.failures().iter().filter(|failure| (failure.lane as usize) < count)
        {
            let (node, position) = (failure.node as usize, offset + failure.lane as usize);
            if node >= self.failed_places.len() {
                self.failed_places.resize(node + 1, 0);
            }
            if self.failed_places[node] == 0 {
                self.failed.push((failure.node, Mask::default()));
                self.failed_places[node] = self.failed.len() as u32;
            }
            self.failed[self.failed_places[node] as usize - 1].1.insert(position);
            if let Some(cause) = failure.cause {
                errors.entry((failure.node, cause)).or_insert((0, first + position as u64)).0 += 1;
            }
        }
    }

    /// The samples in which some node failed.
    pub fn erred(&self) -> Mask {
        self.failed.iter().fold(Mask::default(), |all, &(_, mask)| all.union(mask))
    }

    fn failed_at(&self, node: u32) -> Option<Mask> {
        let place = self.failed_places.get(node as usize)?.checked_sub(1)?;
        Some(self.failed[place as usize].1)
    }

    fn slot(&self, slot: usize) -> std::ops::Range<usize> {
        let start = self.origin + self.places[slot] * self.stride;
        start..start + self.len
    }

    /// In how many samples an assertion was evaluated, and where it did not hold, if anywhere.
    pub fn assertion(&self, index: usize) -> (u64, Option<Mask>) {
        let assertion = self.plan.assertions[index];
        let words = &self.words[self.slot(assertion.slot)];
        let zeros = (simd::count_word(words, 0) > 0).then(|| Mask::matching(words, 0));
        match self.failed_at(assertion.node) {
            None => (self.len as u64, zeros),
            Some(erred) => {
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
            (Some(mask), _) => mask.iter().for_each(|position| self.scratch.push(words[position])),
        }
        match output.kind {
            Kind::Float | Kind::Category { .. } => {}
            Kind::Int => {
                self.scratch.iter_mut().for_each(|word| *word = (*word as i64 as f64).to_bits())
            }
            Kind::Bool => simd::bools_to_floats(&mut self.scratch),
        }
        Column { words: &self.scratch, present }
    }

    fn present(&self, output: &Output) -> Option<Mask> {
        let failed = self.failed_at(output.node);
        if failed.is_none() && output.guards.is_empty() {
            return None;
        }
        let evaluated = Mask::first_few(self.len).without(failed.unwrap_or_default());
        Some(output.guards.iter().fold(evaluated, |present, &Guard { slot, value }| {
            present.combine(Mask::matching(&self.words[self.slot(slot)], value), |a, b| a & b)
        }))
    }
}

/// Copies a column, without a call for a single word.
#[inline]
fn copy(from: &[u64], to: &mut [u64]) {
    match (from, to) {
        ([from], [to]) => *to = *from,
        (from, to) => to.copy_from_slice(from),
    }
}
