//! Native code for blocks of samples.
//!
//! A kernel works on columns, one lane per sample, and only flags the lanes that may have failed.
//! Those are evaluated again by the one-point code, which gives the exact failures.
//!
//! Where the processor allows, the first kernel is *hopeful*: it leaves overflow and underflow to
//! the processor's flags, and rare branches to the one-point code. A block that raises a flag runs
//! again on the *careful* kernel, which tests everything and is compiled when first needed.

#[cfg(test)]
mod assumptions;
mod machine;
mod race;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use cranelift_module::FuncId;
use gcl_mir::Program;
pub use machine::BatchMachine;

use crate::kernel::emit::Kernel;
use crate::kernel::frame::Layout;
use crate::kernel::plan::{Plan, Step};
use crate::kernel::{Count, Facts, Lanes, VectorOptions, choose_lanes, planner};
use crate::module::{Code, Module};
use crate::{Error, PointCode, on_large_stack};

/// A frame of more bytes than this misses the cache, where one point's might not.
const LARGE_FRAME: usize = 256 << 10;

/// A program compiled for blocks of samples. Clones share the code.
#[derive(Clone)]
pub struct BatchCode(Arc<Shared>);

struct Shared {
    program: Program,
    options: VectorOptions,
    first: Compiled,
    /// `None` if the first kernel is the careful one. Empty if the system refused the code.
    careful: Option<OnceLock<Option<Compiled>>>,
    /// Compiled when a lane is first flagged; most runs never need it.
    exact: Arc<OnceLock<PointCode>>,
    /// For a kernel that may be slower than the one-point code.
    rival: Option<race::Rival>,
}

struct Compiled {
    /// The address of the entry, which is valid while the code lives.
    entry: usize,
    layout: Layout,
    _code: Code,
}

impl Compiled {
    fn new(module: Module, entry: FuncId, layout: Layout) -> Result<Compiled, Error> {
        let code = module.finish()?;
        Ok(Compiled { entry: code.address(entry).expose_provenance(), layout, _code: code })
    }
}

impl BatchCode {
    pub fn compile(program: &Program, options: &VectorOptions) -> Result<Self, Error> {
        Self::new(Module::new(None)?, program, options, Arc::default())
    }

    /// The same program with other options. The two share their exact code.
    pub fn recompile(&self, options: &VectorOptions) -> Result<Self, Error> {
        Self::new(Module::new(None)?, &self.0.program, options, self.0.exact.clone())
    }

    fn new(
        mut module: Module,
        program: &Program,
        options: &VectorOptions,
        exact: Arc<OnceLock<PointCode>>,
    ) -> Result<Self, Error> {
        let (start, options) = (Instant::now(), options.usable());
        let mut flat = crate::flatten(program, options.can_hope());
        let (entry, layout, plan) = define(&mut module, &mut flat, options, None)?;
        let first = Compiled::new(module, entry, layout)?;
        let may_lose = layout.bytes > LARGE_FRAME || may_idle(&plan.steps);
        Ok(BatchCode(Arc::new(Shared {
            program: program.clone(),
            options,
            first,
            careful: options.can_hope().then(OnceLock::new),
            exact,
            rival: may_lose
                .then(|| race::Rival::new(start.elapsed().max(Duration::from_millis(1)))),
        })))
    }

    pub fn lanes(&self) -> usize {
        self.0.first.layout.lanes
    }

    /// The size of a machine's frame.
    pub fn bytes(&self) -> usize {
        self.0.first.layout.bytes
    }

    pub fn machine(&self) -> BatchMachine {
        BatchMachine::new(self.0.clone())
    }
}

/// Adds the kernel of a flattened program to `module`, for the best number of `lanes` if none is given.
pub fn define(
    module: &mut Module,
    flat: &mut Program,
    options: VectorOptions,
    lanes: Option<usize>,
) -> Result<(FuncId, Layout, Plan), Error> {
    gcl_mir::carry_neighbours(flat);
    let (flat, facts) = (&*flat, Facts::of(flat, options));
    let decl = flat.decls.values().next().expect("a flattened program is one declaration");
    let (plan, _) = planner::plan(&facts, &Lanes::Samples, &decl.body, &decl.outputs);
    let lanes =
        lanes.unwrap_or_else(|| choose_lanes(&plan, flat.inputs.len() + flat.outputs, options));
    let (layout, entry) =
        (Layout::new(&plan, lanes)?, module.code.declare(1, || "batch".to_owned())?);
    let kernel = Kernel { program: flat, plan: &plan, layout, options, count: Count::All };
    Ok((entry, kernel.emit(module, entry)?, plan))
}

/// Whether lanes may wait for one another, or be worked on one by one.
fn may_idle(steps: &[Step]) -> bool {
    use crate::kernel::plan::{Control, LaneInst, Routine, contains};
    steps.iter().any(|step| match step {
        Step::Guard(_) | Step::While { .. } => true,
        Step::Repeat(_, body) | Step::When(_, body) => may_idle(body),
        Step::Call(call) => matches!(call.routine, Routine::Evaluate(_) | Routine::Scatter { .. }),
        Step::Lanes(insts) => contains(
            insts,
            |inst| matches!(inst, LaneInst::Nest(nest) if matches!(nest.control, Control::If(_))),
        ),
        Step::Scalar(_) => false,
    })
}

impl Shared {
    fn exact(&self) -> &PointCode {
        self.exact.get_or_init(|| PointCode::exact(&self.program, &self.options))
    }

    fn careful(&self) -> Option<&Compiled> {
        let compile = || {
            let mut module = Module::new(None)?;
            let (mut flat, lanes) = (gcl_mir::flatten(&self.program), self.first.layout.lanes);
            let (entry, layout, _) = define(&mut module, &mut flat, self.options, Some(lanes))?;
            Compiled::new(module, entry, layout)
        };
        match &self.careful {
            Some(careful) => careful.get_or_init(|| on_large_stack(|| compile().ok())).as_ref(),
            None => Some(&self.first),
        }
    }
}
