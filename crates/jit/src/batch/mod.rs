//! Native code for blocks of samples.
//!
//! A kernel works on columns, one lane per sample, and only flags the lanes that may have failed.
//! Those are evaluated again by the one-point code, which gives the exact failures.

mod columns;
mod emit;
mod finite;
mod frame;
mod machine;
mod narrow;
mod plan;
mod planner;
mod schedule;
mod vary;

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
}

impl Default for BatchOptions {
    fn default() -> Self {
        BatchOptions { width: Width::best() }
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
    point: OnceLock<PointCode>,
}

impl BatchCode {
    pub fn compile(program: &Program, options: &BatchOptions) -> Result<Self, Error> {
        let width = options.width.min(Width::best());
        let divider =
            if width == Width::Portable { Divider::InLaneLoops } else { Divider::InKernels };
        let plan = planner::plan(&gcl_mir::flatten(program), divider);
        let layout = Layout::new(&plan)?;
        let mut module = Module::new(None)?;
        let entry = emit::emit(&mut module, &plan.steps, layout, width)?;
        let code = module.finish()?;
        Ok(BatchCode(Arc::new(Kernel {
            code,
            entry,
            layout,
            program: program.clone(),
            point: OnceLock::new(),
        })))
    }

    pub fn machine(&self) -> BatchMachine {
        BatchMachine::new(self.0.clone())
    }
}

impl Kernel {
    fn point(&self) -> &PointCode {
        self.point.get_or_init(|| {
            PointCode::compile(&self.program)
                .expect("where a kernel could be compiled, so can the one-point code")
        })
    }
}
