//! Evaluation at one point: compile once, then run as often as needed.

use std::sync::Arc;

use gcl_graph::{Decl, DeclId, DeclKind, ExprId};
use gcl_lower::{Constants, Input, Lowered, Request, Words};
use gcl_mir::{Cause, Machine, Program};

use crate::engine::PointCode;
use crate::engine::trace::Trace;
use crate::evidence::Inquiry;
use crate::{Engine, Error, Evaluation, Model, Status, View, decode, scales, stack};

/// A model compiled for one engine. Clones share the code, and threads may share it.
#[derive(Clone)]
pub struct Compiled {
    model: Model,
    engine: Engine,
    lowered: Arc<Lowered>,
    code: PointCode,
}

/// Runs a [`Compiled`] model, and keeps its buffers between runs.
pub struct Evaluator {
    compiled: Compiled,
    machine: Box<dyn Machine>,
    trace: Trace,
    has_run: bool,
}

/// Values for some params, in place of their defaults.
#[derive(Clone, Copy, Default)]
pub struct Point<'a> {
    pub inputs: &'a [Input],
    pub words: &'a [u64],
}

/// A stage of compilation that can be printed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The optimised program that every engine runs.
    Mir,
    /// Cranelift's intermediate form of the one-point code.
    Clif,
    /// The one-point code for this processor.
    Asm,
    /// The steps of the batch kernel: its loops, columns and calls, and how many lanes it has.
    Plan,
    /// That kernel's code for this processor.
    BatchAsm,
}

impl Stage {
    #[doc(hidden)]
    pub fn text(self, program: &Program) -> Result<String, Error> {
        let text = match self {
            Stage::Mir => Ok(program.to_string()),
            Stage::Clif => gcl_jit::emit_clif(program),
            Stage::Asm => gcl_jit::emit_asm(program),
            Stage::Plan => gcl_jit::emit_plan(program),
            Stage::BatchAsm => gcl_jit::emit_batch_asm(program),
        };
        text.map_err(crate::engine::jit_error)
    }
}

impl Model {
    pub fn evaluate(&self, engine: Engine) -> Result<Evaluation, Error> {
        self.compile(engine)?.evaluator().evaluation()
    }

    pub fn evaluate_named(&self, engine: Engine, names: &[String]) -> Result<Evaluation, Error> {
        let graph = self.graph();
        let is_listed = |name: &String| graph.outputs.iter().any(|&id| graph[id].name == *name);
        if names.is_empty() || !names.iter().all(is_listed) {
            return self.evaluate(engine);
        }
        let mut request = self.full_request(Constants::OpaqueParams);
        let is_wanted =
            |decl: &Decl| decl.listed_as == DeclKind::Assert || names.contains(&decl.name);
        request.outputs.retain(|&id| is_wanted(&graph[id]));
        self.require_inputs(std::iter::empty())?;
        stack::deep(|| {
            decode::check_size(self, &request.outputs)?;
            let (lowered, trace) = self.run_once(request, Point::default(), engine)?;
            self.conclude(&lowered, &trace, Point::default(), engine)
        })
    }

    pub fn compile(&self, engine: Engine) -> Result<Compiled, Error> {
        stack::deep(|| {
            decode::check_size(self, &self.graph().outputs)?;
            let lowered = self.optimized()?;
            let code = PointCode::compile(&lowered.program, engine)?;
            Ok(Compiled { model: self.clone(), engine, lowered: Arc::new(lowered), code })
        })
    }

    pub fn emit(&self, stage: Stage) -> Result<String, Error> {
        stack::deep(|| {
            if !matches!(stage, Stage::Plan | Stage::BatchAsm) {
                return stage.text(&self.optimized()?.program);
            }
            self.require_inputs(std::iter::empty())?;
            let (inputs, _) = self.nominal_inputs()?;
            let request = Request { inputs, ..self.full_request(Constants::Visible) };
            stage.text(&self.lower_optimized(&request)?.program)
        })
    }

    fn optimized(&self) -> Result<Lowered, Error> {
        self.require_inputs(std::iter::empty())?;
        self.lower_optimized(&self.full_request(Constants::OpaqueParams))
    }

    fn lower_optimized(&self, request: &Request) -> Result<Lowered, Error> {
        let mut lowered = self.lower(request)?;
        gcl_mir::optimize(&mut lowered.program);
        Ok(lowered)
    }

    /// Like [`Model::evaluate`], at `point`.
    pub fn evaluate_at(&self, point: Point<'_>, engine: Engine) -> Result<Evaluation, Error> {
        decode::check_size(self, &self.graph().outputs)?;
        let request = self.full_request(Constants::OpaqueParams);
        let (lowered, trace) = self.run_once(request, point, engine)?;
        self.conclude(&lowered, &trace, point, engine)
    }

    /// One run of the model as loaded that writes `outputs`, then `extras` and the outputs' scales.
    pub(crate) fn run_for(
        &self,
        outputs: &[DeclId],
        extras: &[ExprId],
        engine: Engine,
    ) -> Result<(Lowered, Trace), Error> {
        self.require_inputs(std::iter::empty())?;
        decode::check_size(self, outputs)?;
        let extras = [extras, &scales::needed(self.graph(), outputs)].concat();
        let (outputs, constants) = (outputs.to_vec(), Constants::OpaqueParams);
        let request = Request { outputs, extras, constants, ..Request::default() };
        self.run_once(request, Point::default(), engine)
    }

    fn run_once(
        &self,
        request: Request,
        point: Point<'_>,
        engine: Engine,
    ) -> Result<(Lowered, Trace), Error> {
        stack::deep(|| {
            let lowered =
                self.lower_optimized(&Request { inputs: point.inputs.to_vec(), ..request })?;
            let mut machine = PointCode::compile(&lowered.program, engine)?.machine();
            let trace = Trace::run(&mut *machine, &lowered.program, point.words);
            Ok((lowered, trace))
        })
    }

    /// The result of one run of a [`Model::full_request`] program, with the evidence of its failures.
    pub fn conclude(
        &self,
        lowered: &Lowered,
        trace: &Trace,
        point: Point<'_>,
        engine: Engine,
    ) -> Result<Evaluation, Error> {
        let mut evaluation = self.decode(lowered, trace, point, engine)?;
        if !evaluation.is_success() {
            let mut inquiry = Inquiry::new(self.graph(), self.sources());
            stack::deep(|| inquiry.explain(&mut evaluation, (lowered, trace), point));
        }
        Ok(evaluation)
    }

    /// An assert errs only on a failed value that it really reads. Those that were skipped for their
    /// dependencies run again on `engine`, in a program where reading such a value is what fails.
    fn decode(
        &self,
        lowered: &Lowered,
        trace: &Trace,
        point: Point<'_>,
        engine: Engine,
    ) -> Result<Evaluation, Error> {
        let (graph, _modes) = (self.graph(), gcl_runtime::environment::StandardModes::enter());
        let mut evaluation = decode::evaluation(graph, &graph.outputs, lowered, trace);
        if graph.types.presentation.hides_internals {
            evaluation.set_view(View::Surface);
        }
        let is_blocked = |at: usize| matches!(evaluation.assertions[at].status, Status::Blocked(_));
        let cause = |id| Some(trace.failure(lowered.decls[id]?)?.cause);
        let is_assert = |id: &_| graph.decls[*id].kind == DeclKind::Assert;
        let asserts = graph.outputs.iter().copied().filter(is_assert).enumerate();
        let (positions, outputs): (Vec<_>, Vec<_>) = asserts
            .filter(|&(at, id)| cause(id) == Some(Cause::Dependency) && !is_blocked(at))
            .unzip();
        if outputs.is_empty() {
            return Ok(evaluation);
        }
        let failed =
            graph.decls.keys().filter(|id| !is_assert(id) && cause(*id).is_some()).collect();
        let request =
            Request { outputs, failed, constants: Constants::OpaqueParams, ..Request::default() };
        let asserts = request.outputs.clone();
        let (lowered, trace) = self.run_once(request, point, engine)?;
        let again = stack::deep(|| decode::evaluation(graph, &asserts, &lowered, &trace));
        for (position, assertion) in positions.into_iter().zip(again.assertions) {
            evaluation.assertions[position] = assertion;
        }
        Ok(evaluation)
    }

    /// The request to compute every value and assert and write the listed ones, with their scales.
    pub fn full_request(&self, constants: Constants) -> Request {
        let graph = self.graph();
        Request {
            roots: graph.statements().collect(),
            outputs: graph.outputs.clone(),
            extras: scales::needed(graph, &graph.outputs),
            constants,
            ..Request::default()
        }
    }

    /// Every independent param that has a value as an input, and the input words for those values.
    pub fn nominal_inputs(&self) -> Result<(Vec<Input>, Vec<u64>), Error> {
        let values = self.nominal_words(self.independent_params().collect())?;
        let inputs = values.iter().map(|&(param, _)| Input { param, words: Words::All });
        Ok((inputs.collect(), values.into_iter().flat_map(|(_, words)| words).collect()))
    }
}

impl Compiled {
    /// A new evaluator with buffers of its own.
    pub fn evaluator(&self) -> Evaluator {
        let trace = Trace { outputs: vec![0; self.lowered.program.outputs], failures: Vec::new() };
        Evaluator { compiled: self.clone(), machine: self.code.machine(), trace, has_run: false }
    }
}

impl Evaluator {
    /// Evaluates the model, and says whether every declaration has a value. Only the first run allocates.
    pub fn run(&mut self) -> bool {
        let _modes = gcl_runtime::environment::StandardModes::enter();
        self.trace.failures.clear();
        self.trace.failures.extend(self.machine.run(&[], &mut self.trace.outputs));
        self.has_run = true;
        self.trace.failures.is_empty()
    }

    /// The result of the last run, with units. Runs first if there has been none.
    pub fn evaluation(&mut self) -> Result<Evaluation, Error> {
        if !self.has_run {
            self.run();
        }
        let Compiled { model, engine, lowered, .. } = &self.compiled;
        model.conclude(lowered, &self.trace, Point::default(), *engine)
    }
}
