//! The evidence at the first sample of each error and of each failed assertion.

use std::collections::BTreeMap;

use gcl_model::evaluate::Point;
use gcl_model::evidence::{Finding, Inquiry};
use gcl_model::stack;
use gcl_sample::{Control, ErrorSummary};

use super::labels::Explained;
use super::{SampleReport, Sampler};
use crate::{Error, Evidence};

/// It needs no model, so a shard can carry it.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub(super) struct Findings(Vec<Found>);

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Found {
    name: String,
    /// The number of an error's cause; `None` for an assertion that does not hold.
    cause: Option<u64>,
    sample: u64,
    evidence: Vec<Evidence>,
}

impl Sampler {
    /// Evaluates again each of `errors`, and each assertion of the plan that has a first failure.
    pub(super) fn findings(
        &self,
        (errors, words): (&[ErrorSummary], &[Explained]),
        first_failures: impl Iterator<Item = Option<u64>>,
        control: Control<'_>,
    ) -> Result<Findings, Error> {
        let mut samples = BTreeMap::<u64, Vec<_>>::new();
        for (error, words) in errors.iter().zip(words) {
            let failure = (error.node, Some((error.cause, words)));
            samples.entry(error.first_sample).or_default().push(failure);
        }
        for (assertion, first) in self.setup.plan.assertions.iter().zip(first_failures) {
            first
                .into_iter()
                .for_each(|it| samples.entry(it).or_default().push((assertion.node, None)));
        }
        if samples.is_empty() {
            return Ok(Findings::default());
        }
        let inquire = || {
            let mut inquiry = Inquiry::new(self.model.graph(), self.model.sources());
            let mut found = Vec::new();
            for (&sample, failures) in &samples {
                let findings = Vec::from_iter(failures.iter().map(|&(node, error)| Finding {
                    decl: self.setup.origins[node as usize],
                    message: error.map(|error| error.1.message.clone()),
                }));
                let words = self.setup.whole_point(&self.options, sample)?;
                let point = Point { inputs: &self.setup.binding.params, words: &words };
                let evidence = inquiry.evidence(&findings, Vec::new(), point);
                found.extend(failures.iter().zip(evidence).map(|(&(node, error), evidence)| {
                    let name = error.map_or_else(|| self.name(node), |it| it.1.node.clone());
                    Found { name, cause: error.map(|it| it.0), sample, evidence }
                }));
            }
            Ok(Findings(found))
        };
        stack::deep(|| control.stopper().watch(inquire).0)
    }
}

impl Findings {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Keeps the earlier sample of each failure.
    pub fn merge(&mut self, other: Findings) {
        self.0.extend(other.0);
        self.0.sort_by(|a, b| (&a.name, a.cause, a.sample).cmp(&(&b.name, b.cause, b.sample)));
        self.0.dedup_by(|a, b| (&a.name, a.cause) == (&b.name, b.cause));
    }

    pub fn attach(self, report: &mut SampleReport) {
        let found =
            self.0.into_iter().map(|it| ((it.name, it.cause.is_some(), it.sample), it.evidence));
        let mut found = BTreeMap::from_iter(found);
        let mut take = |name: &String, is_error, sample| {
            found.remove(&(name.clone(), is_error, sample)).unwrap_or_default()
        };
        for error in &mut report.errors {
            error.evidence = take(&error.node, true, error.first_sample);
        }
        for assertion in &mut report.assertions {
            if let Some(sample) = assertion.summary.first_sample {
                assertion.evidence = take(&assertion.name, false, sample);
            }
        }
    }
}
