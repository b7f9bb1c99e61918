//! The engines as the sampler sees them: columns in, columns and coded failures out.

use gcl_jit::BatchMachine;
use gcl_mir::{Cause, Failure, Machine, Program};
use gcl_runtime::Fault;
use gcl_sample::{Evaluator, LaneFailure};

/// Native batch code, whose columns the sampler uses in place.
pub(super) struct Batches {
    machine: BatchMachine,
    failures: Vec<LaneFailure>,
}

impl Batches {
    pub fn new(machine: BatchMachine) -> Self {
        Batches { machine, failures: Vec::new() }
    }
}

impl Evaluator for Batches {
    fn lanes(&self) -> usize {
        self.machine.lanes()
    }

    fn inputs(&mut self) -> &mut [u64] {
        self.machine.inputs()
    }

    fn run(&mut self, count: usize) {
        self.machine.run(count);
        self.failures.clear();
        self.failures
            .extend(self.machine.failures().iter().map(|(lane, failure)| coded(*lane, failure)));
    }

    fn outputs(&self) -> &[u64] {
        self.machine.outputs()
    }

    fn failures(&self) -> &[LaneFailure] {
        &self.failures
    }
}

/// A one-point machine that runs the lanes in turn.
pub(super) struct Points<M> {
    machine: M,
    lanes: usize,
    input_columns: Vec<u64>,
    output_columns: Vec<u64>,
    input_row: Vec<u64>,
    output_row: Vec<u64>,
    failures: Vec<LaneFailure>,
}

impl<M: Machine> Points<M> {
    pub fn new(machine: M, program: &Program) -> Self {
        let (inputs, outputs) = (program.inputs.len(), program.outputs);
        // The columns of a model with many inputs or outputs are kept to about a megabyte.
        let lanes = 1 << ((1 << 17) / (1 + inputs + outputs)).clamp(1, 128).ilog2();
        Points {
            machine,
            lanes,
            input_columns: vec![0; inputs * lanes],
            output_columns: vec![0; outputs * lanes],
            input_row: vec![0; inputs],
            output_row: vec![0; outputs],
            failures: Vec::new(),
        }
    }
}

impl<M: Machine> Evaluator for Points<M> {
    fn lanes(&self) -> usize {
        self.lanes
    }

    fn inputs(&mut self) -> &mut [u64] {
        &mut self.input_columns
    }

    fn run(&mut self, count: usize) {
        self.failures.clear();
        for lane in 0..count {
            for (word, column) in
                self.input_row.iter_mut().zip(self.input_columns.chunks_exact(self.lanes))
            {
                *word = column[lane];
            }
            let failures = self.machine.run(&self.input_row, &mut self.output_row);
            self.failures.extend(failures.iter().map(|failure| coded(lane, failure)));
            for (word, column) in
                self.output_row.iter().zip(self.output_columns.chunks_exact_mut(self.lanes))
            {
                column[lane] = *word;
            }
        }
    }

    fn outputs(&self) -> &[u64] {
        &self.output_columns
    }

    fn failures(&self) -> &[LaneFailure] {
        &self.failures
    }
}

/// A cause is a site and a kind of fault. The numbers that a message quotes are left out, so that
/// the causes stay few however many samples fail.
fn coded(lane: usize, failure: &Failure) -> LaneFailure {
    let cause = match failure.cause {
        Cause::Dependency => None,
        Cause::Unmet { site, .. } => Some(u64::from(site.as_u32()) << 8),
        Cause::Fault { site, fault } => Some(u64::from(site.as_u32()) << 8 | fault_number(fault)),
    };
    LaneFailure { lane: lane as u32, node: failure.decl.as_u32(), cause }
}

fn fault_number(fault: Fault) -> u64 {
    match fault {
        Fault::DivisionByZero => 1,
        Fault::Overflow => 2,
        Fault::InvalidOperation => 3,
        Fault::InvalidArgument(_) => 4,
        Fault::InfiniteResult(_) => 5,
        Fault::IntDivisionByZero => 6,
        Fault::IntModuloByZero => 7,
        Fault::IntOverflow => 8,
        Fault::IntNegationOverflow => 9,
        Fault::IntConversion => 10,
        Fault::DatetimeRange => 11,
    }
}
