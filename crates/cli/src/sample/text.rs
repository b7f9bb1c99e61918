//! The text form of a sampling result, in display units.

use std::collections::HashSet;
use std::io::{self, Write};

use gcl_api::export::is_stdout;
use gcl_api::{Figures, Histogram, OutputReport, SampleReport};
use gcl_report::digits::{grouped, percent, share};
use gcl_report::summary::{Spelling, count, tolerance_verdict};

use super::failures;
use super::traces::{self, Trace};
use super::{View, inputs, sensitivity};
use crate::columns::{column_width, write_pairs};
use crate::common::duration;

/// The most outputs whose extremes each get a command of their own.
const MAX_REPLAYED: usize = 8;

pub fn write(out: &mut impl Write, report: &SampleReport, view: &View<'_>) -> io::Result<()> {
    write_heading(out, report, view)?;
    inputs::write(out, report, &view.params)?;
    let traces = traces::of(report);
    for trace in &traces {
        match trace.is_condensed {
            true => trace.write(out, report)?,
            false => write_output(out, report, trace.outputs[0])?,
        }
    }
    if traces.iter().any(|trace| trace.is_condensed) {
        writeln!(
            out,
            "\n--format json lists every point, and --output 'NAME[KEY]' shows one in full."
        )?;
    }
    let shown: HashSet<_> =
        traces.iter().flat_map(Trace::shown).map(|output| &output.name).collect();
    for indices in report.sensitivity.iter().filter(|indices| shown.contains(&indices.output)) {
        sensitivity::write(out, indices)?;
    }
    failures::write(out, report)?;
    if let Some(command) = view.command {
        write_replays(out, report, &traces, command)?;
    }
    if let Some(gate) = view.gate {
        failures::write_gate(out, gate, report)?;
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
    if let Some((is_met, verdict)) = tolerance_verdict(report) {
        let advice = if is_met || report.partial { "" } else { "; raise -n" };
        writeln!(out, "{verdict} (95 % confidence){advice}")?;
    }
    match view.out.filter(|path| !is_stdout(path)) {
        Some(path) => writeln!(out, "Samples written to {}", path.display()),
        None => Ok(()),
    }
}

/// Writes the commands that replay the first failure and the extremes.
fn write_replays(
    out: &mut impl Write,
    report: &SampleReport,
    traces: &[Trace<'_>],
    command: &str,
) -> io::Result<()> {
    let mut varying = traces.iter().filter_map(|trace| {
        let [(_, low), (_, high)] = trace.extremes()?;
        let varies = |output: &&OutputReport| {
            Spelling::of(output).is_some_and(|figures| figures.constant().is_none())
        };
        trace.outputs.iter().any(varies).then_some((&trace.name, low.summary.min, high.summary.max))
    });
    let row = |name: String, sample: u64| (name, format!("{command} --replay {sample}"));
    let mut rows = Vec::from_iter(
        failures::first(report).map(|sample| row("first failure".to_owned(), sample)),
    );
    for (name, min, max) in varying.by_ref().take(MAX_REPLAYED) {
        rows.push(row(format!("min of {name}"), min.sample));
        rows.push(row(format!("max of {name}"), max.sample));
    }
    if !rows.is_empty() {
        writeln!(out, "\nReplay:")?;
    }
    write_pairs(out, &rows)?;
    if varying.next().is_some() {
        writeln!(out, "  For another output's extreme, change the last number to its sample's.")?;
    }
    Ok(())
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
    let count = count(output);
    if let Some(spelling) = Spelling::of(output) {
        write_numbers(out, &spelling, report)?;
    } else if let Figures::Frequencies(counts) = &output.figures {
        let width = column_width(counts.iter().map(|label| &label.0));
        for (name, times) in counts {
            let bar = "█".repeat((*times as f64 / count as f64 * 30.0).round() as usize);
            let line = format!("  {name:width$}  {:>10}  {bar}", share(*times, count));
            writeln!(out, "{}", line.trim_end())?;
        }
    }
    if count < report.samples {
        writeln!(out, "  has no value in {} samples", grouped(report.samples - count))?;
    }
    Ok(())
}

fn write_numbers(
    out: &mut impl Write,
    spelling: &Spelling<'_>,
    report: &SampleReport,
) -> io::Result<()> {
    let (summary, [min, max]) = (spelling.summary, spelling.extremes());
    let mut row = |name: &str, text: String| writeln!(out, "  {name:<9} {text}");
    if let Some(value) = spelling.constant() {
        return row("always", value);
    }
    let interval = spelling.lopsided_interval().map(|ends| format!("; 95 % interval {ends}"));
    row("mean", format!("{} (standard error{})", spelling.mean(), interval.unwrap_or_default()))?;
    row("sd", spelling.sd())?;
    row("min", format!("{min}  (sample {})", summary.min.sample))?;
    for (&p, quantile) in report.quantiles.iter().zip(spelling.quantiles()) {
        row(&percent(p, 12), quantile)?;
    }
    row("max", format!("{max}  (sample {})", summary.max.sample))?;
    if let Some((coverage, ends)) = report.coverage.zip(spelling.shortest()) {
        writeln!(out, "  shortest {} interval: {ends}", percent(coverage, 12))?;
    }
    let Some(shown) = summary.histogram.as_ref().map(|plain| spelling.bars(plain)) else {
        return Ok(());
    };
    let [low, high] = spelling.ends(shown);
    writeln!(out, "  {low} ▕{}▏ {high}{}", bars(shown.0), spelling.remark(shown))
}

/// One character per bar. Only an empty bar is blank.
fn bars(histogram: &Histogram) -> String {
    const LEVELS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    let tallest = histogram.counts.iter().copied().max().unwrap_or(0).max(1);
    histogram.counts.iter().map(|count| LEVELS[(count * 8).div_ceil(tallest) as usize]).collect()
}
