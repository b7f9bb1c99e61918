//! The names and units that turn the sampler's numbers into a report. They need no model, so a
//! shard can carry them.

use std::sync::Arc;
use std::time::Duration;

use gcl_model::leaf::AxisPoint;

use gcl_graph::display::{DisplayUnit, Notation};
use gcl_runtime::time::Scale;
use gcl_sample::wire::Wire;
use gcl_sample::{ErrorSummary, Options, Outcome, Run, record};
use rustc_hash::FxHashMap;

use super::{
    AssertionReport, Caption, Correlate, Details, ErrorReport, InputReport, SampleReport,
    SensitivityReport,
};
use crate::{Clock, Engine, Unit};

#[derive(Clone)]
pub(crate) struct Labels {
    pub version: String,
    pub model_hash: String,
    pub inputs: Vec<InputReport>,
    /// One for each of `inputs`.
    pub input_leaves: Vec<Caption>,
    pub correlations: Vec<Correlate>,
    pub fixed: Vec<String>,
    pub notes: Vec<String>,
    /// One for each group of the plan.
    pub factors: Vec<String>,
    /// One for each output.
    pub leaves: Vec<Caption>,
    pub assertions: Vec<String>,
}

/// The words for one [`ErrorSummary`].
#[derive(Clone)]
pub(super) struct Explained {
    pub node: String,
    pub message: String,
}

impl Labels {
    /// Appends the notation of each display unit, unless all are plain factors and nothing follows.
    pub fn put_notations(&self, out: &mut Vec<u8>, is_followed: bool) {
        let position =
            |unit: &mut DisplayUnit| NOTATIONS.iter().position(|&known| known == unit.notation);
        let notations: Vec<_> = self.clone().display_units().filter_map(position).collect();
        if is_followed || notations.iter().any(|&position| position > 0) {
            notations.put(out);
        }
    }

    /// Reads what [`Labels::put_notations`] wrote, if anything is left of `bytes`.
    pub fn take_notations(&mut self, bytes: &mut &[u8]) -> Option<()> {
        if bytes.is_empty() {
            return Some(());
        }
        let mut positions = Vec::<usize>::take(bytes)?.into_iter();
        for unit in self.display_units() {
            unit.notation = *NOTATIONS.get(positions.next()?)?;
        }
        positions.next().is_none().then_some(())
    }

    fn display_units(&mut self) -> impl Iterator<Item = &mut DisplayUnit> {
        self.input_leaves.iter_mut().chain(&mut self.leaves).flat_map(|leaf| {
            let along = leaf.along.as_mut().and_then(|point| point.axis_unit.display.as_mut());
            leaf.unit.display.as_mut().into_iter().chain(along)
        })
    }

    /// Whether there is a label for each figure of `run`.
    pub fn fit(&self, run: &Run) -> bool {
        self.leaves.iter().map(|leaf| &leaf.kind).eq(&run.kinds)
            && self.leaves.iter().chain(&self.input_leaves).all(Caption::is_sound)
            && [self.inputs.len(), self.input_leaves.len()] == [run.removed.len(); 2]
            && self.assertions.len() == run.assertions
            && (!run.options.sensitivity || self.factors.len() == run.factors)
    }

    /// The report of `outcome`, with the words for each of its `errors`. The engine and the times
    /// are left to the caller.
    pub(super) fn report(
        &self,
        options: &Options,
        outcome: Outcome,
        errors: Vec<Explained>,
    ) -> SampleReport {
        let mut report = SampleReport {
            samples: outcome.samples,
            seed: options.seed,
            method: options.method,
            version: self.version.clone(),
            model_hash: self.model_hash.clone(),
            partial: outcome.cancelled,
            tolerance: options.tolerance,
            converged: outcome.converged,
            inputs: self.inputs.clone(),
            correlations: self.correlations.clone(),
            coverage: options.coverage,
            sensitivity: (self.leaves.iter().zip(&outcome.outputs).zip(outcome.sensitivity))
                .filter(|((leaf, summary), _)| leaf.occurred(summary))
                .map(|((leaf, _), summary)| SensitivityReport {
                    output: leaf.name.clone(),
                    factors: self.factors.clone(),
                    summary,
                })
                .collect(),
            engine: Engine::default(),
            replay_command: None,
            varied: self.inputs.iter().map(|input| input.name.clone()).collect(),
            fixed: self.fixed.clone(),
            notes: self.notes.clone(),
            quantiles: options.quantiles.clone(),
            outputs: (self.leaves.iter().zip(outcome.outputs).zip(outcome.presentations))
                .filter_map(|((leaf, summary), presentation)| leaf.report(summary, presentation))
                .collect(),
            assertions: (self.assertions.iter().cloned().zip(outcome.assertions))
                .map(|(name, summary)| AssertionReport { name, summary, evidence: Vec::new() })
                .collect(),
            errors: error_reports(&outcome.errors, errors),
            bad_samples: outcome.bad_samples,
            compile_time: Duration::ZERO,
            sample_time: Duration::ZERO,
            details: None,
        };
        report.details = outcome.regions.map(|regions| Details::new(self, &report, regions));
        report
    }
}

/// Errors that read alike are merged.
fn error_reports(errors: &[ErrorSummary], words: Vec<Explained>) -> Vec<ErrorReport> {
    let (mut reports, mut positions) = (Vec::new(), FxHashMap::default());
    for (error, Explained { node, message }) in errors.iter().zip(words) {
        let position =
            *positions.entry((error.node, node.clone(), message.clone())).or_insert_with(|| {
                reports.push(ErrorReport {
                    node,
                    message,
                    count: 0,
                    first_sample: error.first_sample,
                    evidence: Vec::new(),
                });
                reports.len() - 1
            });
        reports[position].count = error.count.saturating_add(reports[position].count);
    }
    reports
}

record!(Labels: version, model_hash, inputs, input_leaves, correlations, fixed, factors, leaves,
    assertions; notes: Vec::new());
record!(InputReport: name, law, removed);
record!(Correlate: a, b, rho);
record!(Explained: node, message);

/// In their stored order.
const NOTATIONS: [Notation; 5] =
    [Notation::Linear, Notation::Parts, Notation::Celsius, Notation::Fahrenheit, Notation::Level];

type StoredUnit = (Arc<str>, Option<(Arc<str>, f64)>);

fn stored(unit: &Unit) -> StoredUnit {
    (unit.si.clone(), unit.display.as_ref().map(|unit| (unit.label.clone(), unit.scale)))
}

fn restored((si, display): StoredUnit) -> Unit {
    Unit {
        si,
        display: display.map(|(label, scale)| DisplayUnit::linear(label, scale)),
        ..Unit::default()
    }
}

impl Wire for Caption {
    fn put(&self, out: &mut Vec<u8>) {
        let clock = self.clock.clone().map(|clock| (clock.scale.name().to_owned(), clock.zone));
        let along = (self.along.clone())
            .map(|point| ((point.series, point.axis), (stored(&point.axis_unit), point.at)));
        ((self.name.clone(), stored(&self.unit)), (self.kind, self.categories.clone())).put(out);
        (clock, (along, self.guarded)).put(out);
    }

    fn take(bytes: &mut &[u8]) -> Option<Caption> {
        let ((name, unit), (kind, categories)) = Wire::take(bytes)?;
        let clock = match <Option<(String, _)> as Wire>::take(bytes)? {
            Some((scale, zone)) => Some(Clock { scale: Scale::from_name(&scale)?, zone }),
            None => None,
        };
        let along = <Option<_> as Wire>::take(bytes)?.map(|((series, axis), (unit, at))| {
            AxisPoint { series, axis, axis_unit: restored(unit), at }
        });
        let (unit, guarded) = (restored(unit), Wire::take(bytes)?);
        Some(Caption { name, unit, kind, categories, clock, along, guarded })
    }
}
