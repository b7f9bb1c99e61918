//! What went wrong in a run: failed assertions, errors, and the gate on their rate.
//!
//! A rate always comes with its exact bounds, so a run without failures never claims a rate of zero.

use std::io::{self, Write};

use gcl_api::study::Gate;
use gcl_api::{AssertionReport, Evidence, SampleReport};
use gcl_report::digits::{self, grouped, percent};
use gcl_report::summary::gate_verdict;

use crate::columns::write_pairs;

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
    let remark = |text| (String::new(), text);
    let (mut assertions, mut errors) = (Vec::new(), Vec::new());
    for assertion in &report.assertions {
        assertions.push((assertion.name.clone(), verdict(assertion)));
        assertions.extend(Evidence::lines(&assertion.evidence, "  ").into_iter().map(remark));
        let unchecked = report.samples - assertion.summary.count;
        if unchecked > 0 && assertion.summary.count > 0 {
            let unchecked = grouped(unchecked);
            assertions.push(remark(format!("an error left it unchecked in {unchecked} samples")));
        }
    }
    for error in &report.errors {
        errors.push((error.node.clone(), error.message.clone()));
        errors.push(remark(rate(error.count, report.samples, error.first_sample)));
        errors.extend(Evidence::lines(&error.evidence, "  ").into_iter().map(remark));
    }
    for (title, pairs) in [("Assertions", assertions), ("Errors", errors)] {
        if !pairs.is_empty() {
            writeln!(out, "\n{title}:")?;
            write_pairs(out, &pairs)?;
        }
    }
    Ok(())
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
        Some(first) => format!("FAIL  {}", rate(summary.failed, summary.count, first)),
    }
}

fn rate(count: u64, total: u64, first: u64) -> String {
    let [rate, interval] = digits::rate(count, total);
    let (count, total) = (grouped(count), grouped(total));
    format!(
        "in {count} of {total} samples: {rate} (95 % interval {interval}); the first is sample {first}"
    )
}
