//! Either engine as a machine for a block of rows, with one column of words per input and output.

use gcl_jit::{BatchCode, BatchMachine, VectorOptions};
use gcl_mir::{Failure, Machine, Program};
use gcl_runtime::interrupt;

use crate::engine::memory::Need;
use crate::engine::{PointCode, point_need};
use crate::{Engine, Error};

/// A program made ready to run blocks of rows.
pub struct BlockCode {
    kind: Kind,
    inputs: usize,
    outputs: usize,
    pub need: Need,
}

enum Kind {
    Batch(BatchCode),
    /// The interpreter, or native code for a model too large to hold a vector of samples.
    Points(PointCode, usize),
}

impl BlockCode {
    /// Code of at most `lanes`, for so many `threads` that each need `beside` bytes more.
    pub fn compile(
        program: &Program,
        engine: Engine,
        lanes: usize,
        (threads, beside): (usize, usize),
    ) -> Result<BlockCode, Error> {
        let (inputs, outputs, point) =
            (program.inputs.len(), program.outputs, point_need(program, engine));
        // The columns of a model with many inputs or outputs are kept to about a megabyte.
        let rows = 1 << ((1 << 17) / (1 + inputs + outputs)).clamp(1, lanes.min(128)).ilog2();
        let point = point.plus(beside + (inputs + outputs) * rows * size_of::<u64>());
        if engine == Engine::Jit {
            match BatchCode::compile(
                program,
                &VectorOptions { most_lanes: lanes, ..Default::default() },
            ) {
                Err(gcl_jit::Error::TooLarge) => {}
                code => {
                    let code = code.map_err(super::jit_error)?;
                    let need = Need { least: code.bytes() + beside, ..point.plus(code.bytes()) };
                    let cores = threads.min(cores());
                    if need
                        .threads(cores)
                        .is_ok_and(|fit| code.bytes() < point.least || fit == cores)
                    {
                        return Ok(BlockCode { kind: Kind::Batch(code), inputs, outputs, need });
                    }
                }
            }
        }
        let kind = Kind::Points(PointCode::compile(program, engine)?, rows);
        Ok(BlockCode { kind, inputs, outputs, need: point })
    }

    pub fn machine(&self) -> Block {
        match self.kind {
            Kind::Batch(ref code) => Block::Batch(Box::new(code.machine())),
            Kind::Points(ref code, lanes) => Block::Points(Lanes {
                machine: code.machine(),
                lanes,
                inputs: vec![0; self.inputs * lanes],
                outputs: vec![0; self.outputs * lanes],
                row: gcl_mir::Row::new(self.inputs, self.outputs, lanes),
                failures: Vec::new(),
            }),
        }
    }
}

/// The cores that the process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

pub enum Block {
    Batch(Box<BatchMachine>),
    Points(Lanes),
}

/// A one-point machine that runs the lanes in turn.
pub struct Lanes {
    machine: Box<dyn Machine>,
    lanes: usize,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
    row: gcl_mir::Row,
    failures: Vec<(usize, Failure)>,
}

impl Block {
    pub fn lanes(&self) -> usize {
        match self {
            Block::Batch(machine) => machine.lanes(),
            Block::Points(block) => block.lanes,
        }
    }

    pub fn inputs(&mut self) -> &mut [u64] {
        match self {
            Block::Batch(machine) => machine.inputs(),
            Block::Points(block) => &mut block.inputs,
        }
    }

    /// Evaluates the first `count` lanes.
    pub fn run(&mut self, count: usize) {
        match self {
            Block::Batch(machine) => machine.run(count),
            Block::Points(block) => {
                block.failures.clear();
                for lane in (0..count).take_while(|_| !interrupt::has_fired()) {
                    let failures = block.row.run(&mut *block.machine, &block.inputs, lane);
                    block.failures.extend(failures.iter().map(|&failure| (lane, failure)));
                    block.row.store(&mut block.outputs, lane);
                }
            }
        }
    }

    /// The output columns of the last run, and its failures by lane.
    pub fn results(&self) -> (&[u64], &[(usize, Failure)]) {
        match self {
            Block::Batch(machine) => (machine.outputs(), machine.failures()),
            Block::Points(block) => (&block.outputs, &block.failures),
        }
    }
}
