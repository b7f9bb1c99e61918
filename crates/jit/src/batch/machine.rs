//! Runs a kernel on its frame and settles the flagged lanes.
#![allow(unsafe_code)]

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use gcl_mir::Failure;
use gcl_runtime::environment::Watch;
use gcl_runtime::interrupt;

use super::race::{Race, WINNING_SHARE};
use super::{Compiled, Shared};
use crate::kernel::frame::Aligned;
use crate::kernel::plan::{ALL_FLAGGED, COUNT, FLAGS, IS_WATCHED};
use crate::module::KernelFn;
use crate::scalar::WORD;
use crate::{Doubt, PointMachine};

/// A kernel with its working memory. Fill [`inputs`](Self::inputs), call [`run`](Self::run), then
/// read [`outputs`](Self::outputs) and [`failures`](Self::failures).
pub struct BatchMachine {
    code: Arc<Shared>,
    block: Block,
    doubt: Doubt,
    race: Race,
    exact: Option<PointMachine>,
    quick: Option<PointMachine>,
}

/// The frame, and what has been found out about its lanes.
struct Block {
    frame: Aligned,
    lanes: usize,
    /// In words of the frame.
    flags: Range<usize>,
    inputs: Range<usize>,
    outputs: Range<usize>,
    failures: Vec<(usize, Failure)>,
    row: gcl_mir::Row,
}

impl BatchMachine {
    pub(super) fn new(code: Arc<Shared>) -> Self {
        let (layout, inputs, outputs) =
            (code.first.layout, code.program.inputs.len(), code.program.outputs);
        let columns =
            |first: usize, count| layout.column(first) / WORD..layout.column(first + count) / WORD;
        let block = Block {
            frame: Aligned::new(layout.bytes / WORD),
            lanes: layout.lanes,
            flags: columns(FLAGS, 1),
            inputs: columns(FLAGS + 1, inputs),
            outputs: columns(FLAGS + 1 + inputs, outputs),
            failures: Vec::new(),
            row: gcl_mir::Row::new(inputs, outputs, layout.lanes),
        };
        BatchMachine {
            code,
            block,
            doubt: Doubt::default(),
            race: Race::new(),
            exact: None,
            quick: None,
        }
    }

    /// The number of samples in a block: a power of two.
    pub fn lanes(&self) -> usize {
        self.block.lanes
    }

    /// One column of [`lanes`](Self::lanes) words per input. Running leaves the used lanes as they are.
    pub fn inputs(&mut self) -> &mut [u64] {
        &mut self.block.frame[self.block.inputs.clone()]
    }

    /// One column per output.
    pub fn outputs(&self) -> &[u64] {
        &self.block.frame[self.block.outputs.clone()]
    }

    /// The failures of the last run, by lane and then by declaration.
    pub fn failures(&self) -> &[(usize, Failure)] {
        &self.block.failures
    }

    /// Evaluates the first `count` lanes.
    ///
    /// # Panics
    /// If `count` exceeds [`lanes`](Self::lanes).
    pub fn run(&mut self, count: usize) {
        let lanes = self.lanes();
        assert!(count <= lanes, "a block has {lanes} lanes");
        self.block.failures.clear();
        if count == 0 {
            return;
        }
        if count < lanes {
            // Spare lanes repeat the first, so that they cannot keep a loop going on their own.
            for column in self.inputs().chunks_exact_mut(lanes) {
                let first = column[0];
                column[count..].fill(first);
            }
        } else if self.code.rival.as_ref().is_some_and(|rival| self.race.is_trial(rival)) {
            return self.trial();
        }
        match &mut self.quick {
            Some(quick) if self.race.prefers_points() => {
                (0..count).for_each(|lane| _ = self.block.settle(quick, lane))
            }
            _ => self.run_kernel(count),
        }
    }

    fn run_kernel(&mut self, count: usize) {
        let Self { code, block, doubt, .. } = self;
        let mut is_hopeful = code.careful.is_some() && doubt.hopes();
        if is_hopeful {
            let watch = Watch::begin();
            block.call(&code.first, true);
            if watch.is_raised() && !interrupt::has_fired() {
                is_hopeful = false;
                doubt.disappoint();
                block.clear_flags();
            }
        }
        match (!is_hopeful).then(|| code.careful()) {
            Some(Some(careful)) => block.call(careful, false),
            Some(None) => block.frame[ALL_FLAGGED.0] = 1,
            None => {}
        }

        let all_flagged = block.frame[ALL_FLAGGED.0];
        if all_flagged != 0 && interrupt::has_fired() {
            return block.clear_flags();
        }
        let flags = &block.frame[block.flags.clone()];
        if code.options.width.run(
            #[inline(always)]
            || flags.iter().fold(all_flagged, |any, flag| any | flag),
        ) != 0
        {
            std::hint::cold_path();
            let exact = self.exact.get_or_insert_with(|| code.exact().machine());
            let mut false_alarms = 0;
            for lane in 0..count {
                if all_flagged | block.frame[block.flags.start + lane] != 0 {
                    false_alarms += usize::from(block.settle(exact, lane));
                }
            }
            if is_hopeful && false_alarms * 32 >= block.lanes {
                doubt.disappoint();
            }
            block.clear_flags();
        }
    }

    /// Runs a whole block on the kernel, and sees how far the one-point code gets in that time.
    #[cold]
    fn trial(&mut self) {
        let start = Instant::now();
        self.run_kernel(self.lanes());
        let allowed = start.elapsed().mul_f64(WINNING_SHARE);
        let Shared { program, options, rival, .. } = &*self.code;
        let Some(code) = rival.as_ref().and_then(|rival| rival.code(program, *options)) else {
            return;
        };
        let quick = self.quick.get_or_insert_with(|| code.machine());
        // The first point only warms the machine up.
        self.block.evaluate(quick, 0);
        let start = Instant::now();
        self.race.record((0..self.block.lanes).all(|lane| {
            self.block.evaluate(quick, lane);
            lane % 8 != 7 || start.elapsed() < allowed
        }));
    }
}

impl Block {
    fn call(&mut self, kernel: &Compiled, is_watched: bool) {
        let words = kernel.layout.bytes / WORD;
        if self.frame.len() < words {
            let mut larger = Aligned::new(words);
            larger[..self.inputs.end].copy_from_slice(&self.frame[..self.inputs.end]);
            self.frame = larger;
        }
        let frame = &mut *self.frame;
        (frame[COUNT.0], frame[IS_WATCHED.0]) = (self.lanes as u64, is_watched.into());
        let entry = std::ptr::with_exposed_provenance(kernel.entry);
        // SAFETY: The entry was defined with one pointer argument and no result. The frame has the
        // size and alignment of the kernel's layout, every subscript in the code is clamped or
        // known to be in range, and `kernel` keeps the code alive.
        unsafe { std::mem::transmute::<*const u8, KernelFn>(entry)(frame.as_mut_ptr()) };
    }

    fn clear_flags(&mut self) {
        self.frame[ALL_FLAGGED.0] = 0;
        self.frame[self.flags.clone()].fill(0);
    }

    fn evaluate<'m>(&mut self, machine: &'m mut PointMachine, lane: usize) -> &'m [Failure] {
        if interrupt::is_requested() {
            return &[];
        }
        self.row.run(machine, &self.frame[self.inputs.clone()], lane)
    }

    /// Gives a lane the results of the one-point code, and tells whether nothing failed.
    fn settle(&mut self, machine: &mut PointMachine, lane: usize) -> bool {
        let failures = self.evaluate(machine, lane);
        self.failures.extend(failures.iter().map(|&failure| (lane, failure)));
        self.row.store(&mut self.frame[self.outputs.clone()], lane);
        failures.is_empty()
    }
}
