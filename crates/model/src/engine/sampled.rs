//! The engines as the sampler sees them: columns in, columns and coded failures out.

use gcl_mir::{Cause, Failure};
use gcl_runtime::Fault;
use gcl_sample::{Evaluator, LaneFailure};

use crate::engine::block::Block;

/// A block machine, whose columns the sampler uses in place.
pub struct SampledBlock {
    block: Block,
    failures: Vec<LaneFailure>,
}

impl SampledBlock {
    pub fn new(block: Block) -> Self {
        SampledBlock { block, failures: Vec::new() }
    }
}

impl Evaluator for SampledBlock {
    fn lanes(&self) -> usize {
        self.block.lanes()
    }

    fn inputs(&mut self) -> &mut [u64] {
        self.block.inputs()
    }

    fn run(&mut self, count: usize) {
        self.block.run(count);
        self.failures.clear();
        let failures = self.block.results().1.iter();
        self.failures.extend(failures.map(|(lane, failure)| coded(*lane, failure)));
    }

    fn outputs(&self) -> &[u64] {
        self.block.results().0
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
