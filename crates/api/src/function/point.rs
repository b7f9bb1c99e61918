//! One point at a time, in buffers that are kept.

use gcl_mir::{Failure, Machine};
use gcl_model::evaluate::Point;
use gcl_model::evidence::{Finding, Inquiry};
use gcl_model::stack;

use super::row_error::Why;
use super::{Function, RowError, Shared};
use crate::{Error, Evidence, LeafKind, Scalar};

/// Evaluates a [`Function`] at single points. Each thread needs its own.
///
/// Evaluation allocates nothing, except once at the first point that fails.
pub struct PointEvaluator {
    function: Function,
    machine: Box<dyn Machine>,
    inputs: Vec<u64>,
    outputs: Vec<u64>,
    failures: Vec<Failure>,
    /// Why the last point did not reach the engine.
    refusal: Option<Why>,
    has_outputs: bool,
    /// How many of the first outputs are quantities.
    float_outputs: usize,
}

impl Function {
    /// A new evaluator of points, with buffers of its own.
    pub fn point_evaluator(&self) -> Result<PointEvaluator, Error> {
        let (program, outputs) = (&self.0.program, self.outputs().iter());
        Ok(PointEvaluator {
            function: self.clone(),
            machine: self.point_code()?.machine(),
            inputs: vec![0; program.inputs.len()],
            outputs: vec![0; program.outputs],
            failures: Vec::with_capacity(program.decls.len()),
            refusal: None,
            has_outputs: false,
            float_outputs: outputs.take_while(|leaf| leaf.kind == LeafKind::Quantity).count(),
        })
    }
}

impl PointEvaluator {
    /// [`evaluate`](Self::evaluate) for a function of quantities, in SI. It fills `outputs` with
    /// as many of the first outputs as it holds. One without a value is NaN.
    #[inline]
    pub fn call(&mut self, inputs: &[f64], outputs: &mut [f64]) -> Result<(), RowError> {
        let result = if outputs.len() <= self.float_outputs {
            self.run(inputs.iter().map(|&si| Scalar::Float(si)))
        } else if self.float_outputs < self.function.outputs().len() {
            self.refuse(Why::OutputKind(self.float_outputs))
        } else {
            self.refuse(Why::OutputCount(outputs.len()))
        };
        for (position, output) in outputs.iter_mut().enumerate() {
            *output = self.output(position).and_then(Scalar::si).unwrap_or(f64::NAN);
        }
        result
    }

    /// Evaluates at a point, which has a value for each of [`Function::inputs`].
    ///
    /// The error is the first of [`errors`](Self::errors). Outputs that do not depend on what failed
    /// still have values. An assertion that does not hold is no error, but an output that is false.
    pub fn evaluate(&mut self, inputs: &[Scalar]) -> Result<(), RowError> {
        self.run(inputs.iter().copied())
    }

    /// The value of one of [`Function::outputs`] at the last point. `None` if it failed, if it is a
    /// field of another constructor, or if there is no such output.
    #[inline]
    pub fn output(&self, position: usize) -> Option<Scalar> {
        let shared = &*self.function.0;
        let &(decl, slot) = shared.sources.get(position).filter(|_| self.has_outputs)?;
        if self.failures.binary_search_by_key(&decl, |failure| failure.decl).is_ok() {
            return None;
        }
        shared.outputs[position].read(&self.outputs[slot..])
    }

    /// What failed at the last point, in the order of evaluation. Dependents are not listed.
    pub fn errors(&self) -> impl Iterator<Item = RowError> {
        let all = self.refusal.into_iter().chain(self.failures.iter().filter_map(Why::own));
        all.map(|why| RowError::new(&self.function, 0, why))
    }

    /// The evidence for each of [`PointEvaluator::errors`]. It evaluates the last point again, far
    /// more slowly.
    pub fn evidence(&self) -> Vec<Vec<Evidence>> {
        if self.refusal.is_some() {
            return vec![Vec::new()];
        }
        let Shared { model, params, origins, program, .. } = &*self.function.0;
        let findings = Vec::from_iter(self.failures.iter().filter_map(|failure| {
            let decl = origins[failure.decl.as_u32() as usize];
            Some(Finding { decl, message: Some(failure.cause.message(program)?) })
        }));
        let point = Point { inputs: params, words: &self.inputs };
        let mut inquiry = Inquiry::new(model.graph(), model.sources());
        stack::deep(|| inquiry.evidence(&findings, Vec::new(), point))
    }

    #[inline]
    fn run(&mut self, values: impl ExactSizeIterator<Item = Scalar>) -> Result<(), RowError> {
        if let Err(why) = self.store(values) {
            return self.refuse(why);
        }
        (self.refusal, self.has_outputs) = (None, true);
        self.failures.clear();
        let _modes = gcl_runtime::environment::StandardModes::enter();
        let failures = self.machine.run(&self.inputs, &mut self.outputs);
        if failures.is_empty() {
            return Ok(());
        }
        self.failures.extend_from_slice(failures);
        self.errors().next().map_or(Ok(()), Err)
    }

    #[inline]
    fn store(&mut self, values: impl ExactSizeIterator<Item = Scalar>) -> Result<(), Why> {
        let inputs = &self.function.0.inputs;
        if values.len() != inputs.leaves.len() {
            return Err(Why::InputCount(values.len()));
        }
        for (input, (value, (leaf, slots))) in
            values.zip(inputs.leaves.iter().zip(&inputs.slots)).enumerate()
        {
            if !leaf.kind.takes(value) {
                return Err(Why::InputKind(input));
            } else if let Some(value) = value.si().filter(|si| !si.is_finite()) {
                return Err(Why::NotFinite { input, value });
            }
            let (word, nanos) = value.words();
            self.inputs[slots.word] = word;
            if let Some(slot) = slots.nanos {
                self.inputs[slot] = nanos;
            }
        }
        let is_chosen = |&(slot, tag): &(usize, u64)| self.inputs[slot] == tag;
        let gap = inputs.gaps.iter().position(|gap| gap.tags.iter().all(is_chosen));
        gap.map_or(Ok(()), |gap| Err(Why::Gap(gap)))
    }

    #[cold]
    fn refuse(&mut self, why: Why) -> Result<(), RowError> {
        (self.refusal, self.has_outputs) = (Some(why), false);
        self.failures.clear();
        Err(RowError::new(&self.function, 0, why))
    }
}
