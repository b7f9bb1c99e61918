//! Columns of rows, a block at a time. Each value is copied once, between the caller's slice and a
//! block that stays in the cache.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};
use std::thread;

use gcl_runtime::environment::StandardModes;
use gcl_runtime::interrupt::{self, Relay};

use super::row_error::Why;
use super::{Function, InputColumn, OutputColumn, RowError};
use crate::{Error, refuse};
use gcl_model::engine::block::{Block, cores};
use gcl_model::stack;

/// A thread repays its start with about this many operations.
const WORK_PER_THREAD: usize = 1 << 21;

/// Threads take rows in pieces, so that a slow one holds up no other.
const PIECES_PER_THREAD: usize = 16;

/// Evaluates a [`Function`] over columns on the calling thread, and keeps its buffers between calls.
pub struct ColumnEvaluator {
    function: Function,
    block: Block,
    /// For each lane, why its row is kept from the engine. Empty if no row is.
    refusals: Vec<Option<Why>>,
}

impl Function {
    /// A new evaluator of columns, with buffers of its own.
    pub fn column_evaluator(&self) -> Result<ColumnEvaluator, Error> {
        let block = self.block_code()?.machine();
        Ok(ColumnEvaluator { function: self.clone(), block, refusals: Vec::new() })
    }

    /// Evaluates `rows` rows, with a column for each of [`Function::inputs`] and of
    /// [`Function::outputs`]. Long columns are shared among at most `threads` threads, or with
    /// `None` among all cores. The result does not depend on their number.
    ///
    /// A row that fails stops no other. The errors come in the order of their rows, and within a row
    /// they are those of [`PointEvaluator::errors`](crate::PointEvaluator::errors). It is an
    /// [`Error`] if the number, length or kind of the columns is wrong.
    ///
    /// ```
    /// use gcl_api::{Engine, InputColumn, LoadOptions, Model, Outputs, Scalar};
    ///
    /// let source = "
    ///     param distance: Length;
    ///     param time: Time;
    ///     node speed: Velocity = @distance / @time;
    ///     assert is_legal = @speed < 30.0 m/s;
    /// ";
    /// let model = Model::from_source("trip.gcl", source, &LoadOptions::default())?;
    /// let function = model.function(&["distance", "time"], &Outputs::Default, Engine::Jit)?;
    ///
    /// let inputs = [InputColumn::Same(Scalar::Float(100.0)), InputColumn::Float(&[4.0, 2.0, 0.0])];
    /// let (mut speed, mut is_legal) = ([0.0; 3], [false; 3]);
    /// let outputs = &mut [speed.as_mut_slice().into(), is_legal.as_mut_slice().into()];
    /// let errors = function.evaluate_columns(3, &inputs, outputs, None)?;
    ///
    /// assert_eq!((&speed[..2], is_legal), (&[25.0, 50.0][..], [true, false, false]));
    /// assert_eq!((errors[0].row(), errors[0].name()), (2, "speed"));
    /// # Ok::<(), gcl_api::Error>(())
    /// ```
    pub fn evaluate_columns(
        &self,
        rows: usize,
        inputs: &[InputColumn<'_>],
        outputs: &mut [OutputColumn<'_>],
        threads: Option<usize>,
    ) -> Result<Vec<RowError>, Error> {
        let threads = self.fitting_threads(self.useful_threads(rows, threads))?;
        let (mut evaluator, relay) = (self.column_evaluator()?, Relay::default());
        let lanes = evaluator.block.lanes();
        let threads = threads.min(rows.div_ceil(lanes));
        if threads <= 1 {
            return evaluator.evaluate(rows, inputs, outputs);
        }
        self.check_columns(rows, inputs, outputs)?;
        let size = rows.div_ceil(threads * PIECES_PER_THREAD).next_multiple_of(lanes);
        let mut rest: Vec<_> = outputs.iter_mut().map(OutputColumn::reborrow).collect();
        let pieces = Mutex::new((0..rows).step_by(size).map(|first| {
            let count = size.min(rows - first);
            (
                first..first + count,
                Vec::from_iter(rest.iter_mut().map(|column| column.split_off(count))),
            )
        }));
        let next = || pieces.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work =
            |mut evaluator: ColumnEvaluator| {
                let pieces = std::iter::from_fn(next);
                Vec::from_iter(pieces.map(|(rows, mut outputs)| {
                    (rows.start, evaluator.run(rows, inputs, &mut outputs))
                }))
            };
        let others =
            (1..threads).map(|_| self.column_evaluator()).collect::<Result<Vec<_>, _>>()?;
        let mut errors = thread::scope(|scope| {
            // The threads that the system grants do the work of those that it refuses.
            let spawn = |other| relay.spawn(stack::builder(), scope, || work(other));
            let threads: Vec<_> = others.into_iter().filter_map(spawn).collect();
            let mut errors = work(evaluator);
            threads.into_iter().for_each(|thread| errors.extend(relay.join(thread)));
            errors
        });
        errors.sort_unstable_by_key(|piece| piece.0);
        Ok(errors.into_iter().flat_map(|piece| piece.1).collect())
    }

    pub(super) fn useful_threads(&self, rows: usize, limit: Option<usize>) -> usize {
        let program = &self.0.program;
        let words: usize = program.arrays.values().map(|array| array.len as usize).sum();
        match rows.saturating_mul(program.values.len() + words) / WORK_PER_THREAD {
            0 | 1 => 1,
            useful => useful.min(limit.unwrap_or_else(cores)),
        }
    }

    fn check_columns(
        &self,
        rows: usize,
        inputs: &[InputColumn<'_>],
        outputs: &[OutputColumn<'_>],
    ) -> Result<(), Error> {
        for (side, wanted, found) in [
            ("input", self.inputs().len(), inputs.len()),
            ("output", self.outputs().len(), outputs.len()),
        ] {
            if wanted != found {
                return refuse(format!("expected {wanted} {side} column(s), found {found}"));
            }
        }
        let inputs = self.inputs().iter().zip(inputs).map(|(it, c)| (it, c.check(&it.kind, rows)));
        let outputs =
            self.outputs().iter().zip(outputs).map(|(it, c)| (it, c.check(&it.kind, rows)));
        inputs.chain(outputs).try_for_each(|(leaf, checked)| {
            checked.map_err(|cause| Error::Option(format!("the column `{}`: {cause}", leaf.name)))
        })
    }
}

impl ColumnEvaluator {
    /// As [`Function::evaluate_columns`], on this thread.
    pub fn evaluate(
        &mut self,
        rows: usize,
        inputs: &[InputColumn<'_>],
        outputs: &mut [OutputColumn<'_>],
    ) -> Result<Vec<RowError>, Error> {
        self.function.check_columns(rows, inputs, outputs)?;
        Ok(self.run(0..rows, inputs, outputs))
    }

    /// Evaluates `rows` of `inputs`. The `outputs` hold those rows alone.
    fn run(
        &mut self,
        rows: Range<usize>,
        inputs: &[InputColumn<'_>],
        outputs: &mut [OutputColumn<'_>],
    ) -> Vec<RowError> {
        let (lanes, mut errors) = (self.block.lanes(), Vec::new());
        let _modes = StandardModes::enter();
        for first in rows.clone().step_by(lanes).take_while(|_| !interrupt::is_requested()) {
            let (count, at) = (lanes.min(rows.end - first), first - rows.start);
            self.load(first, count, inputs);
            self.block.run(count);
            let (words, mut failures) = self.block.results();
            let shared = &*self.function.0;
            for ((output, leaf), &(_, slot)) in
                outputs.iter_mut().zip(&shared.outputs).zip(&shared.sources)
            {
                let column = |word: u32| &words[(slot + word as usize) * lanes..][..count];
                output.store(at, column(leaf.place.word), leaf.place.nanos.map_or(&[], column));
                for &(word, tag) in &leaf.place.tags {
                    let others = (at..).zip(column(word)).filter(|&(_, &found)| found != tag);
                    others.for_each(|(row, _)| output.blank(row));
                }
            }
            if failures.is_empty() && self.refusals.is_empty() {
                continue;
            }
            for lane in 0..count {
                let own;
                (own, failures) =
                    failures.split_at(failures.partition_point(|failure| failure.0 == lane));
                let error = |why| RowError::new(&self.function, first + lane, why);
                if let Some(&Some(why)) = self.refusals.get(lane) {
                    errors.push(error(why));
                    outputs.iter_mut().for_each(|output| output.blank(at + lane));
                } else if !own.is_empty() {
                    errors.extend(own.iter().filter_map(|failure| Why::own(&failure.1)).map(error));
                    for (output, (decl, _)) in outputs.iter_mut().zip(&shared.sources) {
                        if own.binary_search_by_key(decl, |failure| failure.1.decl).is_ok() {
                            output.blank(at + lane);
                        }
                    }
                }
            }
        }
        errors
    }

    /// Fills the block from the `count` rows that start at `first`, and notes the refusals.
    fn load(&mut self, first: usize, count: usize, columns: &[InputColumn<'_>]) {
        let (lanes, inputs) = (self.block.lanes(), &self.function.0.inputs);
        let (words, refusals) = (self.block.inputs(), &mut self.refusals);
        refusals.clear();
        let mut refuse = |lane: usize, why| {
            refusals.resize(count, None);
            refusals[lane].get_or_insert(why);
        };
        for (input, (column, slots)) in columns.iter().zip(&inputs.slots).enumerate() {
            if let Some(slot) = slots.nanos {
                column.load_nanos(first, &mut words[slot * lanes..][..count]);
            }
            let words = &mut words[slots.word * lanes..][..count];
            if column.load(first, words, &inputs.leaves[input]) {
                continue;
            }
            // The default is the stand-in least likely to send the lane down the slow path.
            let stand_in =
                inputs.leaves[input].default.map_or(1f64.to_bits(), |value| value.words().0);
            for (lane, word) in words.iter_mut().enumerate() {
                let value = f64::from_bits(*word);
                if !value.is_finite() {
                    refuse(lane, Why::NotFinite { input, value });
                    *word = stand_in;
                } else if value < 0.0 && column.has_offset() {
                    refuse(lane, Why::BelowAbsoluteZero(input));
                    *word = stand_in;
                }
            }
        }
        for (number, gap) in inputs.gaps.iter().enumerate() {
            for lane in 0..count {
                if gap.tags.iter().all(|&(slot, tag)| words[slot * lanes + lane] == tag) {
                    refuse(lane, Why::Gap(number));
                }
            }
        }
    }
}
