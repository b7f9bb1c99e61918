//! A model compiled as a function from chosen inputs to chosen outputs.
//!
//! Points and columns run one program, so they give the same bits and the same errors. The engines
//! rely on finite inputs: a row that has another is refused before they see it.

mod columns;
mod data;
mod inputs;
mod point;
mod row_error;
#[cfg(test)]
mod tests;

use std::fmt;
use std::sync::{Arc, OnceLock};

use gcl_lower::Request;
use gcl_mir::Program;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Engine, Error, Leaf, Outputs};
pub use columns::ColumnEvaluator;
pub use data::{InputColumn, OutputColumn};
use gcl_model::engine::PointCode;
use gcl_model::engine::block::{BlockCode, cores};
use gcl_model::engine::memory::Need;
use gcl_model::{Model, stack};
pub(crate) use inputs::Inputs;
pub use point::PointEvaluator;
pub use row_error::RowError;

/// A model compiled for chosen inputs and outputs. Clones share the code, and threads may share it.
///
/// The code for points and the code for columns are each made when first needed.
#[derive(Clone)]
pub struct Function(Arc<Shared>);

struct Shared {
    model: Model,
    /// The params that take the input words.
    params: Vec<gcl_lower::Input>,
    /// The declaration behind each of the program's.
    origins: Vec<gcl_graph::DeclId>,
    engine: Engine,
    program: Program,
    inputs: Inputs,
    outputs: Vec<Leaf>,
    /// For each output, the declaration that computes it and the first output word of that.
    sources: Vec<(gcl_mir::DeclId, usize)>,
    point: OnceLock<PointCode>,
    block: OnceLock<BlockCode>,
}

impl crate::Model {
    /// Compiles `outputs` and the assertions as a function of `inputs`.
    ///
    /// The name of a leaf, such as `flow[Day]`, makes one input. The name of a param or of a part
    /// of one makes an input of each of its leaves. All else keeps its default, and a default that
    /// reads an input follows it. The name of a union stands for its constructor alone: its fields
    /// have their own names.
    ///
    /// ```
    /// use gcl_api::{Engine, LoadOptions, Model, Outputs};
    ///
    /// let source = "
    ///     param mass: Mass(min: 0.0 kg) = 2.0 kg;
    ///     param speed: Velocity = 3.0 m/s;
    ///     node energy: Energy = 0.5 * @mass * @speed^2.0;
    /// ";
    /// let model = Model::from_source("energy.gcl", source, &LoadOptions::default())?;
    /// let function = model.function(&["mass"], &Outputs::named(["energy"]), Engine::Jit)?;
    ///
    /// let (mut evaluator, mut energy) = (function.point_evaluator()?, [0.0]);
    /// evaluator.call(&[4.0], &mut energy)?;
    /// assert_eq!(energy, [18.0]);
    ///
    /// let error = evaluator.call(&[-1.0], &mut energy).unwrap_err();
    /// assert_eq!(error.to_string(), "mass: below minimum (0 kg)");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn function(
        &self,
        inputs: &[impl AsRef<str>],
        outputs: &Outputs,
        engine: Engine,
    ) -> Result<Function, Error> {
        let names: Vec<_> = inputs.iter().map(|name| name.as_ref().trim()).collect();
        Function::new(&self.0, &names, outputs, engine)
    }
}

impl Function {
    pub(crate) fn new(
        model: &Model,
        names: &[&str],
        outputs: &Outputs,
        engine: Engine,
    ) -> Result<Function, Error> {
        let outputs = model.outputs(outputs)?;
        stack::deep(|| {
            let (inputs, params) = Inputs::new(model, names)?;
            let mut seen = FxHashSet::default();
            let written =
                outputs.iter().map(|leaf| leaf.place.decl).filter(|&decl| seen.insert(decl));
            let request = Request {
                // An input is held to its bounds even if no output reads it.
                roots: params.iter().map(|input| input.param).collect(),
                outputs: written.collect(),
                inputs: params,
                verdicts: true,
                ..Request::default()
            };
            let mut lowered = model.lower(&request)?;
            gcl_mir::optimize(&mut lowered.program);
            let origins = lowered.computed().collect();
            let written: FxHashMap<_, _> = request.outputs.iter().zip(&lowered.outputs).collect();
            let sources = outputs.iter().map(|leaf| written[&leaf.place.decl]);
            Ok(Function(Arc::new(Shared {
                model: model.clone(),
                params: request.inputs.clone(),
                origins,
                engine,
                sources: sources.map(|output| (output.decl, output.slot as usize)).collect(),
                program: lowered.program,
                inputs,
                outputs,
                point: OnceLock::new(),
                block: OnceLock::new(),
            })))
        })
    }

    /// The inputs, in the order that evaluation takes them.
    pub fn inputs(&self) -> &[Leaf] {
        &self.0.inputs.leaves
    }

    /// The outputs and then the assertions, in the order that evaluation gives them.
    pub fn outputs(&self) -> &[Leaf] {
        &self.0.outputs
    }

    fn point_code(&self) -> Result<&PointCode, Error> {
        once(&self.0.point, || PointCode::compile(&self.0.program, self.0.engine))
    }

    fn block_code(&self) -> Result<&BlockCode, Error> {
        let Shared { program, engine, block, .. } = &*self.0;
        once(block, || BlockCode::compile(program, *engine, usize::MAX, (cores(), 0)))
    }

    /// As many of the `wanted` threads as there is memory for, each with a column evaluator.
    pub(crate) fn fitting_threads(&self, wanted: usize) -> Result<usize, Error> {
        Need { stack: stack::STACK_BYTES, ..self.block_code()?.need }.threads(wanted)
    }
}

fn once<T: Send>(
    cell: &OnceLock<T>,
    compile: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<&T, Error> {
    match cell.get() {
        Some(code) => Ok(code),
        None => stack::deep(compile).map(|code| cell.get_or_init(|| code)),
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function")
            .field("inputs", &self.inputs().len())
            .field("outputs", &self.outputs().len())
            .field("engine", &self.0.engine)
            .finish_non_exhaustive()
    }
}
