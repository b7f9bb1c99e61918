//! What went wrong in a run: failed assertions, errors, and the gate on their rate.
//!
//! A rate always comes with its exact bounds, so a run without failures never claims a rate of zero.

use std::io::{self, Write};

use gcl_api::study::Gate;
use gcl_api::{AssertionReport, Evidence, SampleReport};
use gcl_report::digits::{grouped, percent, rounded};
use gcl_report::summary::gate_verdict;

use super::text::column_width;

pub fn write_gate(out: &mut impl Write, gate: Gate, report: &SampleReport) -> io::Result<()> {
    writeln!(out, "\n{}", gate_verdict(gate, report))?;
    if report.partial {
        return Ok(());
    }
    if gate.passed && report.bad_samples > 0 {
        writeln!(out, "  The gate alone sets the exit code, so the failures above are accepted.")?;
    }
    if !gate.passed && report.bad_samples == 0 && gate.max_fail_rate > 0.0 {
        let needed = grouped((3.0 / gate.max_fail_rate).ceil() as u64);
        writeln!(
            out,
            "  It takes about {needed} samples without a failure to show so low a rate."
        )?;
    }
    let [lowest, _] = gcl_api::interval(report.bad_samples, report.samples);
    if !gate.passed && gate.max_fail_rate > 0.0 && lowest <= gate.max_fail_rate {
        writeln!(
            out,
            "  These samples are too few to tell. `graphcal reliability` measures rates down to 1e-15."
        )?;
    }
    Ok(())
}

/// The first sample that erred or failed an assertion.
pub fn first(report: &SampleReport) -> Option<u64> {
    let assertions =
        report.assertions.iter().filter_map(|assertion| assertion.summary.first_sample);
    assertions.chain(report.errors.iter().map(|error| error.first_sample)).min()
}

pub fn write(out: &mut impl Write, report: &SampleReport) -> io::Result<()> {
    if !report.assertions.is_empty() {
        writeln!(out, "\nAssertions:")?;
        let width = column_width(report.assertions.iter().map(|assertion| &assertion.name));
        for assertion in &report.assertions {
            writeln!(out, "  {:width$}  {}", assertion.name, verdict(assertion))?;
            write_evidence(out, &assertion.evidence, width)?;
            let unchecked = report.samples - assertion.summary.count;
            if unchecked > 0 && assertion.summary.count > 0 {
                let unchecked = grouped(unchecked);
                writeln!(
                    out,
                    "  {:width$}  an error left it unchecked in {unchecked} samples",
                    ""
                )?;
            }
        }
    }
    if !report.errors.is_empty() {
        writeln!(out, "\nErrors:")?;
        let width = column_width(report.errors.iter().map(|error| &error.node));
        for error in &report.errors {
            writeln!(out, "  {:width$}  {}", error.node, error.message)?;
            let interval = gcl_api::interval(error.count, report.samples);
            let rate = rate(error.count, report.samples, interval, error.first_sample);
            writeln!(out, "  {:width$}  {rate}", "")?;
            write_evidence(out, &error.evidence, width)?;
        }
    }
    Ok(())
}

/// That of a first sample, under a column of names with this `width`.
fn write_evidence(out: &mut impl Write, evidence: &[Evidence], width: usize) -> io::Result<()> {
    let lines = Evidence::lines(evidence, &" ".repeat(width + 6));
    lines.iter().try_for_each(|line| writeln!(out, "{line}"))
}

fn verdict(assertion: &AssertionReport) -> String {
    let summary = &assertion.summary;
    match summary.first_sample {
        _ if summary.count == 0 => "ERROR (no sample could evaluate it)".to_owned(),
        None => format!(
            "PASS  in {} samples; the failure rate is below 3/N, about {} (95 % confidence)",
            grouped(summary.count),
            percent(assertion.upper_bound(), 2),
        ),
        Some(first) => {
            format!("FAIL  {}", rate(summary.failed, summary.count, summary.interval, first))
        }
    }
}

fn rate(count: u64, total: u64, [low, high]: [f64; 2], first: u64) -> String {
    // The digits that the interval supports, and never so few that its lower end reads as zero.
    let show = |rate: f64| rounded(rate * 100.0, ((high - low) / 4.0).min(low) * 100.0);
    format!(
        "in {} of {} samples: {} % (95 % interval {} % to {} %); the first is sample {first}",
        grouped(count),
        grouped(total),
        show(count as f64 / total as f64),
        show(low),
        show(high),
    )
}
