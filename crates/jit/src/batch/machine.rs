//! Runs a kernel on its frame and settles the flagged lanes.
#![allow(unsafe_code)]

use std::sync::Arc;

use gcl_mir::{Failure, Machine};

use super::Kernel;
use super::frame::LINE;
use super::plan::{ALL_FLAGGED, FLAGS};
use crate::PointMachine;
use crate::scalar::WORD;

type Entry = unsafe extern "C" fn(frame: *mut u64);

/// A kernel with its working memory. Fill [`inputs`](Self::inputs), call [`run`](Self::run), then
/// read [`outputs`](Self::outputs) and [`failures`](Self::failures).
pub struct BatchMachine {
    kernel: Arc<Kernel>,
    entry: Entry,
    /// The frame starts at word `origin`, on a cache line.
    memory: Vec<u64>,
    origin: usize,
    failures: Vec<(usize, Failure)>,
    point: Option<Point>,
}

struct Point {
    machine: PointMachine,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
}

impl BatchMachine {
    pub(super) fn new(kernel: Arc<Kernel>) -> Self {
        let memory = vec![0u64; (kernel.layout.bytes + LINE) / WORD];
        let origin = memory.as_ptr().addr().wrapping_neg() % LINE / WORD;
        // SAFETY: The entry was defined with one pointer argument and no result.
        let entry =
            unsafe { std::mem::transmute::<*const u8, Entry>(kernel.code.address(kernel.entry)) };
        BatchMachine { kernel, entry, memory, origin, failures: Vec::new(), point: None }
    }

    /// The number of samples in a block: a power of two.
    pub fn lanes(&self) -> usize {
        self.kernel.layout.lanes
    }

    /// One column of [`lanes`](Self::lanes) words per input. Running leaves the used lanes as they are.
    pub fn inputs(&mut self) -> &mut [u64] {
        let range = self.columns(FLAGS + 1, self.kernel.program.inputs.len());
        &mut self.memory[range]
    }

    /// One column per output.
    pub fn outputs(&self) -> &[u64] {
        &self.memory[self.output_columns()]
    }

    /// The failures of the last run, by lane and then by declaration.
    pub fn failures(&self) -> &[(usize, Failure)] {
        &self.failures
    }

    /// Evaluates the first `count` lanes.
    ///
    /// # Panics
    /// If `count` exceeds [`lanes`](Self::lanes).
    pub fn run(&mut self, count: usize) {
        let lanes = self.lanes();
        assert!(count <= lanes, "a block has {lanes} lanes");
        self.failures.clear();
        if count == 0 {
            return;
        }
        if count < lanes {
            // Spare lanes repeat the first, so that they cannot keep a loop going on their own.
            for column in self.inputs().chunks_exact_mut(lanes) {
                let first = column[0];
                column[count..].fill(first);
            }
        }
        // SAFETY: The frame has the size and alignment of the kernel's layout, every subscript in
        // the code is clamped, and `self.kernel` keeps the code alive.
        unsafe { (self.entry)(self.memory[self.origin..].as_mut_ptr()) };

        let all_flagged = std::mem::take(&mut self.memory[self.origin + ALL_FLAGGED.0]);
        if self.memory[self.columns(FLAGS, 1)].iter().fold(all_flagged, |any, flag| any | flag) != 0
        {
            self.settle(count, all_flagged != 0);
        }
    }

    #[cold]
    fn settle(&mut self, count: usize, all_flagged: bool) {
        let lanes = self.lanes();
        let (flags, outputs) = (self.columns(FLAGS, 1), self.output_columns());
        let program = &self.kernel.program;
        let point = self.point.get_or_insert_with(|| Point {
            machine: self.kernel.point().machine(),
            inputs: vec![0; program.inputs.len()],
            outputs: vec![0; program.outputs],
        });
        for lane in 0..count {
            if !all_flagged && self.memory[flags.start + lane] == 0 {
                continue;
            }
            for (slot, word) in point.inputs.iter_mut().enumerate() {
                *word = self.memory[flags.end + slot * lanes + lane];
            }
            let failures = point.machine.run(&point.inputs, &mut point.outputs);
            self.failures.extend(failures.iter().map(|&failure| (lane, failure)));
            for (slot, &word) in point.outputs.iter().enumerate() {
                self.memory[outputs.start + slot * lanes + lane] = word;
            }
        }
        self.memory[flags].fill(0);
    }

    fn columns(&self, first: usize, count: usize) -> std::ops::Range<usize> {
        let start = self.origin + self.kernel.layout.column(first) / WORD;
        start..start + count * self.lanes()
    }

    fn output_columns(&self) -> std::ops::Range<usize> {
        self.columns(FLAGS + 1 + self.kernel.program.inputs.len(), self.kernel.program.outputs)
    }
}
