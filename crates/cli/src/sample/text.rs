//! The text form of a sampling result, in display units.

use std::collections::HashSet;
use std::io::{self, Write};

use gcl_api::{AssertionReport, Figures, Histogram, NumberSummary, OutputReport, SampleReport};

use super::dates;
use super::digits::{rounded, trimmed};
use crate::common::{duration, grouped};

/// The most elements or fields of one param that are listed one by one.
const MAX_PARTS: usize = 4;

/// Writes `report`, of a model whose params have the qualified names `params`.
pub fn write(
    out: &mut impl Write,
    report: &SampleReport,
    params: &HashSet<&str>,
) -> io::Result<()> {
    writeln!(
        out,
        "{} samples, seed {} ({}: compiled in {}, sampled in {})",
        grouped(report.samples),
        report.seed,
        report.engine.name(),
        duration(report.compile_time.as_secs_f64()),
        duration(report.sample_time.as_secs_f64()),
    )?;
    writeln!(out, "Varied: {}", name_list(&report.varied, params))?;
    if !report.fixed.is_empty() {
        writeln!(out, "Held fixed: {}", name_list(&report.fixed, params))?;
    }
    for output in &report.outputs {
        write_output(out, report, output)?;
    }
    if !report.assertions.is_empty() {
        writeln!(out, "\nAssertions:")?;
        let width = column_width(report.assertions.iter().map(|assertion| &assertion.name));
        for assertion in &report.assertions {
            writeln!(out, "  {:width$}  {}", assertion.name, verdict(assertion))?;
        }
    }
    if !report.errors.is_empty() {
        writeln!(out, "\nErrors:")?;
        let width = column_width(report.errors.iter().map(|error| &error.node));
        for error in &report.errors {
            let (count, first) = (grouped(error.count), error.first_sample);
            writeln!(
                out,
                "  {:width$}  {} ({count} samples; the first is sample {first})",
                error.node, error.message
            )?;
        }
    }
    Ok(())
}

fn column_width<'a>(names: impl Iterator<Item = &'a String>) -> usize {
    names.map(|name| name.chars().count()).max().unwrap_or(0).min(60)
}

/// The names, with the many parts of one param shortened to the first and the last.
fn name_list(names: &[String], params: &HashSet<&str>) -> String {
    // A dot may follow an instance as well as a param, so the spelling alone does not tell.
    fn param_of<'a>(name: &'a str, params: &HashSet<&str>) -> &'a str {
        let mut prefixes = name.match_indices(['[', '.']).map(|(end, _)| &name[..end]);
        prefixes.find(|prefix| params.contains(prefix)).unwrap_or(name)
    }
    let same_param = |a: &String, b: &String| param_of(a, params) == param_of(b, params);
    let group = |parts: &[String]| match parts {
        [first, .., last] if parts.len() > MAX_PARTS => {
            format!("{first} … {last} ({} values)", parts.len())
        }
        _ => parts.join(", "),
    };
    names.chunk_by(same_param).map(group).collect::<Vec<_>>().join(", ")
}

fn write_output(
    out: &mut impl Write,
    report: &SampleReport,
    output: &OutputReport,
) -> io::Result<()> {
    match output.unit.label() {
        "" => writeln!(out, "\n{}", output.name)?,
        label => writeln!(out, "\n{} ({label})", output.name)?,
    }
    let count = match &output.figures {
        Figures::Empty => 0,
        Figures::Real(summary) | Figures::Whole(summary) => {
            write_numbers(out, output, summary, &report.quantiles)?;
            summary.count
        }
        Figures::Dates(summary, clock) => {
            dates::write(out, clock, summary, &report.quantiles)?;
            summary.count
        }
        Figures::Frequencies(counts) => {
            let total = counts.iter().map(|count| count.1).sum();
            let width = column_width(counts.iter().map(|count| &count.0));
            for (name, count) in counts {
                let bar = "█".repeat((*count as f64 / total as f64 * 30.0).round() as usize);
                writeln!(
                    out,
                    "{}",
                    format!("  {name:width$}  {:>10}  {bar}", share(*count, total)).trim_end()
                )?;
            }
            total
        }
    };
    if count < report.samples {
        writeln!(out, "  has no value in {} samples", grouped(report.samples - count))?;
    }
    Ok(())
}

fn write_numbers(
    out: &mut impl Write,
    output: &OutputReport,
    summary: &NumberSummary,
    quantiles: &[f64],
) -> io::Result<()> {
    let show =
        |si: f64, error: f64| rounded(output.unit.convert(si), output.unit.convert(error).abs());
    // An observed value is exact, but more digits than the mean has would not repeat in another run.
    let observed = |si: f64, error: f64| match output.figures {
        Figures::Whole(_) => show(si, 0.0),
        _ => show(si, error.max(summary.sd * 1e-3)),
    };
    let (min, max, error) = (summary.min.value, summary.max.value, summary.mean_error);
    if min == max {
        return writeln!(out, "  always    {}", show(min, 0.0));
    }
    let mut row = |name: &str, text: String| writeln!(out, "  {name:<9} {text}");
    row("mean", format!("{} ± {}", show(summary.mean, error), show(error, error)))?;
    row("sd", show(summary.sd, error))?;
    row("min", observed(min, error))?;
    for (&p, &quantile) in quantiles.iter().zip(&summary.quantiles) {
        row(
            &format!("{} %", trimmed(p * 100.0, 12)),
            observed(quantile, quantile_error(p, summary)),
        )?;
    }
    row("max", observed(max, error))?;
    match &summary.histogram {
        Some(histogram) => {
            let [low, high] = match output.figures {
                // The bars of whole numbers reach half a step past them.
                Figures::Whole(_) => {
                    [histogram.low.ceil(), histogram.high.floor()].map(|end| show(end, 0.0))
                }
                _ => [histogram.low, histogram.high].map(|end| show(end, summary.sd / 10.0)),
            };
            writeln!(out, "  {low} ▕{}▏ {high}", bars(histogram))
        }
        None => Ok(()),
    }
}

/// The rough standard error of a quantile: that for a logistic law of the same spread.
pub fn quantile_error(p: f64, summary: &NumberSummary) -> f64 {
    let variance = p * (1.0 - p);
    if variance == 0.0 {
        summary.mean_error
    } else {
        (summary.mean_error / (1.8 * variance.sqrt())).min(summary.sd)
    }
}

/// One character per bar. Only an empty bar is blank.
pub fn bars(histogram: &Histogram) -> String {
    const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let tallest = histogram.counts.iter().copied().max().unwrap_or(0).max(1);
    histogram.counts.iter().map(|count| LEVELS[(count * 8).div_ceil(tallest) as usize]).collect()
}

fn verdict(assertion: &AssertionReport) -> String {
    let summary = &assertion.summary;
    let percent = |rate: f64| format!("{} %", trimmed(rate * 100.0, 3));
    match summary.first_sample {
        _ if summary.count == 0 => "ERROR (no sample could evaluate it)".to_owned(),
        None => format!(
            "PASS  in {} samples; the failure rate is below {} % (95 % confidence)",
            grouped(summary.count),
            trimmed(assertion.upper_bound() * 100.0, 2),
        ),
        Some(first) => format!(
            "FAIL  in {} of {} samples: {} (95 % interval {} to {}); the first is sample {first}",
            grouped(summary.failed),
            grouped(summary.count),
            share(summary.failed, summary.count),
            percent(summary.interval[0]),
            percent(summary.interval[1]),
        ),
    }
}

/// `count` of `total` as a percentage, rounded by its binomial error.
fn share(count: u64, total: u64) -> String {
    let rate = count as f64 / total as f64;
    let error = (rate * (1.0 - rate) / total as f64).sqrt();
    format!("{} %", rounded(rate * 100.0, error * 100.0))
}
