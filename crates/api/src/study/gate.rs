//! The test of a run's failure rate.

use crate::SampleReport;

/// Whether a run has shown that its failure rate is within a limit.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Gate {
    /// The limit.
    pub max_fail_rate: f64,
    /// The one-sided upper 95 % bound on the share of samples that erred or failed an assertion.
    pub upper_bound: f64,
    /// Never true of a partial run, which could have been stopped at a lucky moment.
    pub passed: bool,
}

impl super::Sampling {
    /// The judgement of `report`, if there is a `max_fail_rate`.
    pub fn gate(&self, report: &SampleReport) -> Option<Gate> {
        let (max_fail_rate, upper_bound) = (self.max_fail_rate?, report.bad_upper_bound());
        let passed = !report.partial && upper_bound <= max_fail_rate;
        Some(Gate { max_fail_rate, upper_bound, passed })
    }

    /// Whether the run passes its gate or, without one, has no failure.
    pub fn accepts(&self, report: &SampleReport) -> bool {
        self.gate(report).map_or(report.is_success(), |gate| gate.passed)
    }
}
