//! Either engine as a machine for a block of rows, with one column of words per input and output.

use gcl_jit::BatchMachine;
use gcl_mir::{Failure, Machine};

use super::Function;
use crate::{Engine, Error};

pub(super) enum Block {
    Native(Box<BatchMachine>),
    Interpreted(Lanes),
}

/// A one-point machine that runs the lanes in turn.
pub(super) struct Lanes {
    machine: Box<dyn Machine>,
    lanes: usize,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
    input_row: Vec<u64>,
    output_row: Vec<u64>,
    failures: Vec<(usize, Failure)>,
}

impl Block {
    pub fn new(function: &Function) -> Result<Block, Error> {
        let (inputs, outputs) = (function.0.program.inputs.len(), function.0.program.outputs);
        // The columns of a model with many inputs or outputs are kept to about a megabyte.
        let lanes = ((1 << 17) / (1 + inputs + outputs)).clamp(1, 128);
        Ok(match function.0.engine {
            Engine::Jit => Block::Native(Box::new(function.batch_code()?.machine())),
            Engine::Interpreter => Block::Interpreted(Lanes {
                machine: function.point_code()?.machine(),
                lanes,
                inputs: vec![0; inputs * lanes],
                outputs: vec![0; outputs * lanes],
                input_row: vec![0; inputs],
                output_row: vec![0; outputs],
                failures: Vec::new(),
            }),
        })
    }

    pub fn lanes(&self) -> usize {
        match self {
            Block::Native(machine) => machine.lanes(),
            Block::Interpreted(block) => block.lanes,
        }
    }

    pub fn inputs(&mut self) -> &mut [u64] {
        match self {
            Block::Native(machine) => machine.inputs(),
            Block::Interpreted(block) => &mut block.inputs,
        }
    }

    /// Evaluates the first `count` lanes. Gives the output columns, and the failures by lane.
    pub fn run(&mut self, count: usize) -> (&[u64], &[(usize, Failure)]) {
        match self {
            Block::Native(machine) => {
                machine.run(count);
                (machine.outputs(), machine.failures())
            }
            Block::Interpreted(block) => {
                block.failures.clear();
                (0..count).for_each(|lane| block.run(lane));
                (&block.outputs, &block.failures)
            }
        }
    }
}

impl Lanes {
    fn run(&mut self, lane: usize) {
        for (word, column) in self.input_row.iter_mut().zip(self.inputs.chunks_exact(self.lanes)) {
            *word = column[lane];
        }
        let failures = self.machine.run(&self.input_row, &mut self.output_row);
        self.failures.extend(failures.iter().map(|&failure| (lane, failure)));
        for (word, column) in self.output_row.iter().zip(self.outputs.chunks_exact_mut(self.lanes))
        {
            column[lane] = *word;
        }
    }
}
