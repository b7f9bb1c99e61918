//! The verdict, the inputs and the figures of a run of samples.

use std::collections::HashSet;

use gcl_api::study::Gate;
use gcl_api::{Figures, OutputReport, SampleReport};

use crate::digits::{grouped, percent, rate, removed, share};
use crate::page::{Cell, Page, Style, Width};
use crate::summary::{Spelling, count, gate_verdict, tolerance_verdict};
use crate::{Document, distributions, failures, listing, requirements, sensitivity, values};

/// The most points of one band that the table lists.
const MAX_BAND_ROWS: usize = 5;

pub fn write(page: &mut Page, document: &Document<'_>, report: &SampleReport, gate: Option<Gate>) {
    write_verdict(page, report, gate);
    failures::write_rates(page, document, report);
    write_outputs(page, document, report);
    failures::write_maps(page, report);
    write_inputs(page, document, report);
}

/// The first banner has the colour of the exit code.
fn write_verdict(page: &mut Page, report: &SampleReport, gate: Option<Gate>) {
    let all = grouped(report.samples);
    if report.partial {
        page.banner(Style::Bad, &format!("PARTIAL RESULT: interrupted after {all} samples."));
    }
    if let Some(gate) = gate {
        page.banner(
            if gate.passed { Style::Good } else { Style::Bad },
            &gate_verdict(gate, report),
        );
    }
    if report.bad_samples > 0 {
        let (bad, [rate, interval]) =
            (report.bad_samples, rate(report.bad_samples, report.samples));
        let mut text = format!(
            "{} of {all} samples had an error or failed an assertion: {rate} (95 % interval {interval}).",
            grouped(bad)
        );
        let failing =
            report.assertions.iter().filter(|it| it.summary.failed > 0).map(|it| &it.name);
        text.extend(listing(failing).map(|names| format!(" Assertions that fail: {names}.")));
        page.banner(
            if gate.is_some_and(|gate| gate.passed) { Style::Warning } else { Style::Bad },
            &text,
        );
    } else if report.samples > 0 && gate.is_none() {
        let bound = percent(report.bad_upper_bound(), 2);
        let text = format!(
            "None of {all} samples failed. The failure rate is below {bound} (95 % confidence)."
        );
        page.banner(if report.partial { Style::Warning } else { Style::Good }, &text);
    }
    if let Some((is_met, verdict)) = tolerance_verdict(report) {
        page.banner(if is_met { Style::Good } else { Style::Warning }, &format!("{verdict}."));
    }
}

fn write_inputs(page: &mut Page, document: &Document<'_>, report: &SampleReport) {
    page.section("Inputs");
    let array = |name: &str| name.split_once('[').map(|parts| parts.0.to_owned());
    let runs = report.inputs.chunk_by(|a, b| {
        a.law == b.law
            && a.removed == b.removed
            && array(&a.name).is_some_and(|name| Some(name) == array(&b.name))
    });
    let rows = runs.map(|run| {
        let name = match run {
            [first, .., last] => format!("{} … {} ({} values)", first.name, last.name, run.len()),
            _ => run[0].name.clone(),
        };
        let removed = removed(run[0].removed).unwrap_or_default();
        vec![Style::Name.of(name), Style::Name.of(&run[0].law), Style::Number.of(removed)]
    });
    page.table(&["Input", "Law", "Probability removed by its bounds"], rows);
    let pairs = report.correlations.iter();
    page.table(
        &["Input", "Correlated with", "ρ (Gaussian copula)"],
        pairs.map(|pair| {
            vec![Style::Name.of(&pair.a), Style::Name.of(&pair.b), Style::Number.of(pair.rho)]
        }),
    );
    report.notes.iter().for_each(|note| page.note(&format!("Note: {note}.")));
    match document.context.nominal {
        Some(_) => values::write_fixed(page, document, report.varied.iter().map(String::as_str)),
        None => {
            page.table(&["Not varied"], report.fixed.iter().map(|name| vec![Style::Name.of(name)]))
        }
    }
}

fn write_outputs(page: &mut Page, document: &Document<'_>, report: &SampleReport) {
    if report.outputs.is_empty() {
        return;
    }
    let bands = report.details.as_ref().map_or(&[][..], |details| &details.bands);
    let (mut banded, mut skipped) = (HashSet::new(), HashSet::new());
    for points in bands.iter().map(|band| &band.points) {
        let listed =
            |at| (0..MAX_BAND_ROWS).any(|row| at == row * (points.len() - 1) / (MAX_BAND_ROWS - 1));
        banded.extend(points.iter().map(|point| point.output));
        skipped.extend((0..points.len()).filter(|&at| !listed(at)).map(|at| points[at].output));
    }

    page.section("Results");
    let mut head =
        Vec::from(["Output", "Unit", "No value in", "Mean ± s.e.", "sd", "min"].map(String::from));
    head.extend(report.quantiles.iter().map(|&p| percent(p, 12)));
    head.push("max".to_owned());
    head.extend(report.coverage.map(|p| format!("Shortest {}", percent(p, 12))));
    let listed = except(&report.outputs, &skipped);
    page.table(&head, listed.into_iter().map(|output| row(output, report)));
    page.note(
        "Each figure has the digits that its sampling error supports; s.e. is the standard error.",
    );
    if !skipped.is_empty() {
        page.note(&format!(
            "Outputs with a band are listed, here and under sensitivity, at {MAX_BAND_ROWS} of their points."
        ));
    }

    let moves = document.moves(report.varied.iter().map(String::as_str));
    let limits = |output: &str| requirements::limits(document, &moves, output);
    if !bands.is_empty() {
        page.section("Percentile bands");
        page.note("The line is the median. The dark band holds the middle 50 % of the samples at each point, and the pale band the middle 95 %.");
        page.charts(Width::Half, bands, |band| {
            distributions::band(band, report.samples, &limits(&band.name))
        });
    }
    distributions::write(page, &except(&report.outputs, &banded), limits);
    sensitivity::write(page, &except(&report.sensitivity, &skipped));
}

/// All of `items` but those at the positions in `left_out`.
fn except<'a, T>(items: &'a [T], left_out: &HashSet<usize>) -> Vec<&'a T> {
    (0..items.len()).filter(|at| !left_out.contains(at)).map(|at| &items[at]).collect()
}

fn row(output: &OutputReport, report: &SampleReport) -> Vec<Cell> {
    let count = count(output);
    let cells = match (&output.figures, Spelling::of(output)) {
        // Dates are long, so they may wrap.
        (Figures::Dates(..), Some(spelling)) => cells(&spelling, Style::Plain),
        (_, Some(spelling)) => cells(&spelling, Style::Number),
        (Figures::Frequencies(counts), _) => {
            let seen = counts.iter().filter(|label| label.1 > 0);
            let shares = seen.map(|(name, times)| format!("{name} {}", share(*times, count)));
            vec![Style::Plain.of(Vec::from_iter(shares).join(", "))]
        }
        _ => vec![Style::Bad.of("no sample gave it a value")],
    };
    let missing = match report.samples - count {
        0 => String::new(),
        missing => grouped(missing),
    };
    let names = [
        Style::Name.of(&output.name),
        Style::Plain.of(output.unit.label()),
        Style::Number.of(missing),
    ];
    names.into_iter().chain(cells).collect()
}

fn cells(spelling: &Spelling<'_>, style: Style) -> Vec<Cell> {
    if let Some(value) = spelling.constant() {
        return vec![Style::Plain.of(format!("always {value}"))];
    }
    let interval = spelling.lopsided_interval().map(|ends| format!(" (95 %: {ends})"));
    let ([min, max], mean) = (spelling.extremes(), spelling.mean() + &interval.unwrap_or_default());
    let texts = [mean, spelling.sd(), min].into_iter().chain(spelling.quantiles());
    texts.chain([max]).chain(spelling.shortest()).map(|text| style.of(text)).collect()
}
