//! The text form of a sampling result, in display units.

use std::io::{self, Write};

use gcl_api::export::is_stdout;
use gcl_api::{Figures, Histogram, NumberSummary, OutputReport, SampleReport};
use gcl_report::digits::{grouped, percent, rounded, sd_error, share, shortest_error};

use super::failures::{self, Gate};
use super::{View, dates, inputs, sensitivity};
use crate::common::duration;

/// The most outputs whose extremes each get a command of their own.
const MAX_REPLAYED: usize = 8;

pub fn write(
    out: &mut impl Write,
    report: &SampleReport,
    view: &View<'_>,
    gate: Option<Gate>,
) -> io::Result<()> {
    write_heading(out, report, view)?;
    inputs::write(out, report, &view.params)?;
    for output in &report.outputs {
        write_output(out, report, output)?;
    }
    for indices in &report.sensitivity {
        sensitivity::write(out, indices)?;
    }
    failures::write(out, report)?;
    if let Some(command) = view.command {
        write_replays(out, report, command)?;
    }
    if let Some(gate) = gate {
        gate.write(out, report)?;
    }
    if report.partial {
        let (done, all) = (grouped(report.samples), grouped(view.planned));
        writeln!(out, "\nPARTIAL RESULT: interrupted after {done} of {all} samples")?;
    }
    Ok(())
}

fn write_heading(out: &mut impl Write, report: &SampleReport, view: &View<'_>) -> io::Result<()> {
    writeln!(
        out,
        "{} samples{}, method {}, seed {} ({}: compiled in {}, sampled in {})",
        grouped(report.samples),
        if report.partial { " (partial)" } else { "" },
        report.method.name(),
        report.seed,
        report.engine.name(),
        duration(report.compile_time.as_secs_f64()),
        duration(report.sample_time.as_secs_f64()),
    )?;
    writeln!(out, "graphcal {}, model hash {}", report.version, report.model_hash)?;
    if let Some((tolerance, converged)) = report.tolerance.zip(report.converged) {
        let (verdict, means) = if converged { ("met", "every") } else { ("NOT met", "not every") };
        let advice = if converged || report.partial { "" } else { "; raise -n" };
        writeln!(
            out,
            "Tolerance {verdict}: {means} mean is known to {} of its output's sd (95 % confidence){advice}",
            percent(tolerance, 12),
        )?;
    }
    match view.out.filter(|path| !is_stdout(path)) {
        Some(path) => writeln!(out, "Samples written to {}", path.display()),
        None => Ok(()),
    }
}

/// Writes the commands that replay the first failure and the extremes.
fn write_replays(out: &mut impl Write, report: &SampleReport, command: &str) -> io::Result<()> {
    let mut varying = report.outputs.iter().filter_map(|output| match &output.figures {
        Figures::Real(it) | Figures::Whole(it) | Figures::Dates(it, _) => {
            (it.min.value != it.max.value).then_some((&output.name, it))
        }
        _ => None,
    });
    let mut rows =
        Vec::from_iter(failures::first(report).map(|it| ("first failure".to_owned(), it)));
    for (name, summary) in varying.by_ref().take(MAX_REPLAYED) {
        rows.push((format!("min of {name}"), summary.min.sample));
        rows.push((format!("max of {name}"), summary.max.sample));
    }
    if !rows.is_empty() {
        writeln!(out, "\nReplay:")?;
    }
    let width = column_width(rows.iter().map(|row| &row.0));
    for (name, sample) in &rows {
        writeln!(out, "  {name:width$}  {command} --replay {sample}")?;
    }
    if varying.next().is_some() {
        writeln!(out, "  For another output's extreme, change the last number to its sample's.")?;
    }
    Ok(())
}

pub fn column_width<'a>(names: impl Iterator<Item = &'a String>) -> usize {
    names.map(|name| name.chars().count()).max().unwrap_or(0).min(60)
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
        Figures::Real(summary) | Figures::Whole(summary) => {
            write_numbers(out, output, summary, report)?;
            summary.count
        }
        Figures::Dates(summary, clock) => {
            dates::write(out, clock, summary, report)?;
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
        _ => 0,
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
    report: &SampleReport,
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
    row(
        "mean",
        format!("{} ± {} (standard error)", show(summary.mean, error), show(error, error)),
    )?;
    row("sd", show(summary.sd, sd_error(summary)))?;
    row("min", format!("{}  (sample {})", observed(min, error), summary.min.sample))?;
    let quantiles = summary.quantiles.iter().zip(&summary.quantile_errors);
    for (&p, (&quantile, &error)) in report.quantiles.iter().zip(quantiles) {
        row(&percent(p, 12), observed(quantile, error))?;
    }
    row("max", format!("{}  (sample {})", observed(max, error), summary.max.sample))?;
    if let Some((coverage, ends)) = report.coverage.zip(summary.shortest) {
        let [low, high] = ends.map(|end| observed(end, shortest_error(summary)));
        writeln!(out, "  shortest {} interval: {low} to {high}", percent(coverage, 12))?;
    }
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

/// One character per bar. Only an empty bar is blank.
pub fn bars(histogram: &Histogram) -> String {
    const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let tallest = histogram.counts.iter().copied().max().unwrap_or(0).max(1);
    histogram.counts.iter().map(|count| LEVELS[(count * 8).div_ceil(tallest) as usize]).collect()
}
