//! Sobol indices, ranked by total index.

use gcl_api::{SensitivityReport, SobolIndex};
use serde_json::json;

use crate::chart::{self, BLUE, Dimension, PALE_BLUE};
use crate::digits::{grouped, sobol};
use crate::page::{Figure, Page, Style, Width, row};

const MAX_FACTORS: usize = 15;
const FIRST: &str = "alone (first order)";
const TOTAL: &str = "with interactions (total)";

pub fn write(page: &mut Page, reports: &[&SensitivityReport]) {
    if reports.is_empty() {
        return;
    }
    page.section("Sensitivity");
    page.note("The share of each output's variance that an input explains: Sobol indices, with 95 % intervals.");
    let ranked = reports
        .iter()
        .filter_map(|&report| Some((report, &report.summary.indices.as_ref().ok()?[..])));
    let ranked = Vec::from_iter(ranked);
    page.charts(Width::Half, &ranked, |&(report, indices)| figure(report, indices));
    let rows = ranked.iter().flat_map(|&(report, indices)| {
        strongest(report, indices).into_iter().map(|(name, index)| {
            let indices =
                [(index.first, index.first_interval), (index.total, index.total_interval)];
            row([Style::Name.of(&report.output), Style::Name.of(name)], indices.map(sobol))
        })
    });
    page.table(&["Output", "Input", "First order", "Total"], rows);
    let without = reports.iter().filter_map(|report| {
        Some(vec![
            Style::Name.of(&report.output),
            Style::Plain.of(report.summary.indices.as_ref().err()?),
        ])
    });
    page.table(&["Output", "Why it has no indices"], without);
}

fn strongest<'a>(
    report: &'a SensitivityReport,
    indices: &'a [SobolIndex],
) -> Vec<(&'a String, &'a SobolIndex)> {
    let mut ranked: Vec<_> = report.factors.iter().zip(indices).collect();
    ranked.sort_by(|a, b| b.1.total.total_cmp(&a.1.total));
    ranked.truncate(MAX_FACTORS);
    ranked
}

fn figure(report: &SensitivityReport, indices: &[SobolIndex]) -> Figure {
    let (ranked, mut caption) = (strongest(report, indices), report.output.clone());
    if indices.len() > MAX_FACTORS {
        caption += &format!(" (the strongest {MAX_FACTORS} of {} factors)", indices.len());
    }
    if report.summary.left_out > 0 {
        caption += &format!(
            " ({} base samples without a value are left out)",
            grouped(report.summary.left_out)
        );
    }
    let rows = ranked.iter().flat_map(|(name, index)| {
        [(TOTAL, index.total, index.total_interval), (FIRST, index.first, index.first_interval)].map(|(kind, share, ends)| {
            let text = sobol((share, ends));
            json!({ "y": name, "kind": kind, "x": share, "low": ends[0], "high": ends[1], "text": text })
        })
    });
    let y = Dimension::labels("Input", ranked.iter().map(|ranked| ranked.0));
    let x = Dimension::number("Share of variance", "");
    let mut names = y.channel("y");
    names["axis"] = json!({ "title": null, "ticks": false, "labelPadding": 6 });
    let colours = chart::colours("kind", &[(TOTAL, BLUE), (FIRST, PALE_BLUE)]);
    let spec = json!({
        "height": 28 * ranked.len().max(2),
        "encoding": { "y": names, "yOffset": { "field": "kind", "scale": { "domain": [TOTAL, FIRST] } } },
        "layer": [
            { "mark": "bar", "encoding": { "x": x.amount("x"), "color": colours } },
            {
                "mark": { "type": "rule", "color": "#1c2430" },
                "encoding": { "x": x.amount("low"), "x2": { "field": "high" } },
            },
        ],
    });
    let tips = [("y", &y), ("kind", &y.renamed("Effect")), ("text", &x)];
    (caption, chart::finish(spec, rows.collect(), &tips))
}
