//! Native code for blocks of samples.
//!
//! A kernel works on columns, one lane per sample, and only flags the lanes that may have failed.
//! Those are evaluated again by the one-point code, which gives the exact failures.

#[cfg(test)]
mod assumptions;
mod columns;
mod emit;
mod frame;
mod machine;
mod narrow;
mod plan;
mod planner;
mod schedule;
#[cfg(test)]
mod tests;
mod vary;
#[cfg(all(target_arch = "x86_64", unix))]
mod wide;

use std::sync::{Arc, OnceLock};

use cranelift_module::FuncId;
use frame::Layout;
use gcl_mir::Program;
use gcl_runtime::Width;
pub use machine::BatchMachine;
use planner::Divider;

use crate::module::{Code, Module};
use crate::{Error, PointCode};

#[derive(Clone, Copy, Debug)]
pub struct BatchOptions {
    /// The widest vectors to use. The processor's own limit applies too.
    pub width: Width,
    pub emitter: Emitter,
}

/// What writes the lane loops. The results are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emitter {
    /// Our own, at the width of AVX2 or AVX-512. Elsewhere this means Cranelift.
    Wide,
    /// Cranelift, at 128 bits.
    Cranelift,
}

/// The best that the processor allows, unless `GRAPHCAL_SIMD` or `GRAPHCAL_EMITTER=cranelift` says less.
impl Default for BatchOptions {
    fn default() -> Self {
        let narrow = std::env::var_os("GRAPHCAL_EMITTER").is_some_and(|name| name == "cranelift");
        BatchOptions {
            width: Width::best(),
            emitter: if narrow { Emitter::Cranelift } else { Emitter::Wide },
        }
    }
}

impl BatchOptions {
    /// Every choice that gives other code on this processor.
    pub fn available() -> Vec<Self> {
        let both =
            |width| [Emitter::Cranelift, Emitter::Wide].map(|emitter| Self { width, emitter });
        let all = Width::available().into_iter().flat_map(both);
        all.filter(|options| options.usable().emitter == options.emitter).collect()
    }

    fn usable(self) -> Self {
        let width = self.width.min(Width::best());
        let can_be_wide = cfg!(all(target_arch = "x86_64", unix)) && width > Width::Portable;
        BatchOptions { width, emitter: if can_be_wide { self.emitter } else { Emitter::Cranelift } }
    }

    fn divider(self) -> Divider {
        let kernels_are_wider = self.emitter == Emitter::Cranelift && self.width > Width::Portable;
        if kernels_are_wider { Divider::InKernels } else { Divider::InLaneLoops }
    }
}

/// A program compiled for blocks of samples. Clones share the code.
#[derive(Clone)]
pub struct BatchCode(Arc<Kernel>);

struct Kernel {
    code: Code,
    entry: FuncId,
    layout: Layout,
    program: Program,
    /// Compiled when a lane is first flagged; most runs never need it.
    point: Arc<OnceLock<PointCode>>,
}

impl BatchCode {
    pub fn compile(program: &Program, options: &BatchOptions) -> Result<Self, Error> {
        Self::new(Module::new(None)?, program, options, Arc::default())
    }

    /// The same program with other options. The two share their one-point code.
    pub fn recompile(&self, options: &BatchOptions) -> Result<Self, Error> {
        Self::new(Module::new(None)?, &self.0.program, options, self.0.point.clone())
    }

    fn new(
        mut module: Module,
        program: &Program,
        options: &BatchOptions,
        point: Arc<OnceLock<PointCode>>,
    ) -> Result<Self, Error> {
        let (entry, layout) = define(&mut module, &gcl_mir::flatten(program), options.usable())?;
        let code = module.finish()?;
        Ok(BatchCode(Arc::new(Kernel { code, entry, layout, program: program.clone(), point })))
    }

    pub fn machine(&self) -> BatchMachine {
        BatchMachine::new(self.0.clone())
    }
}

/// Adds the kernel of a flattened program to `module`.
pub fn define(
    module: &mut Module,
    flat: &Program,
    options: BatchOptions,
) -> Result<(FuncId, Layout), Error> {
    let plan = planner::plan(flat, options.divider());
    emit::emit(module, &plan.steps, Layout::new(&plan)?, options)
}

impl Kernel {
    fn point(&self) -> &PointCode {
        self.point.get_or_init(|| PointCode::exact(&self.program))
    }
}
