//! Histograms, cumulative curves and percentile bands.

use gcl_api::{Band, Figures, Histogram, NumberSummary, OutputReport, Profile};
use serde_json::{Value as Json, json};

use crate::chart::{self, BLUE, Dimension};
use crate::digits::percent;
use crate::page::{Figure, MAX_CHARTS, Page, Width};
use crate::summary::Spelling;

const MAX_LABELS: usize = 30;
/// The most spans of a band. Each keeps its lowest and its highest point.
const MAX_SPANS: usize = 200;

pub fn write(page: &mut Page, outputs: &[&OutputReport]) {
    let varies = |output: &&&OutputReport| match &output.figures {
        Figures::Real(summary) | Figures::Whole(summary) | Figures::Dates(summary, _) => {
            summary.profile.is_some() && summary.min.value != summary.max.value
        }
        Figures::Frequencies(counts) => counts.iter().filter(|count| count.1 > 0).count() > 1,
        _ => false,
    };
    let varying: Vec<_> = outputs.iter().filter(varies).collect();
    if varying.is_empty() {
        return;
    }
    page.section("Distributions");
    for output in varying.iter().take(MAX_CHARTS) {
        page.figures(Width::Half, figures(output));
    }
    page.cut(MAX_CHARTS, varying.len(), "distributions (choose others with --output)");
}

fn figures(output: &OutputReport) -> Vec<Figure> {
    let name = &output.name;
    let (summary, x) = match &output.figures {
        Figures::Real(summary) | Figures::Whole(summary) => {
            (summary, Dimension::quantity(name, &output.unit))
        }
        Figures::Dates(summary, clock) => (summary, Dimension::time(name, clock)),
        Figures::Frequencies(counts) => return vec![frequencies(name, counts)],
        _ => return Vec::new(),
    };
    let Some(profile) = &summary.profile else { return Vec::new() };
    let Some(spelling) = Spelling::of(output) else { return Vec::new() };
    let shown @ (bars, is_logarithmic) = spelling.bars(&profile.histogram);
    let place = |at: f64| x.value(if is_logarithmic { 10f64.powf(at) } else { at });
    let is_whole = matches!(output.figures, Figures::Whole(_));
    let mut axis = x.channel("x");
    axis["scale"]["nice"] = false.into();
    // Vega-Lite loses a domain of times when it merges the scales of layers.
    if axis["type"] != "temporal" {
        axis["scale"]["domain"] = json!([place(bars.low), place(bars.high)]);
    }
    if is_logarithmic && !output.unit.is_level() {
        axis["scale"]["type"] = "log".into();
    }
    if is_whole {
        axis["axis"]["tickMinStep"] = 1.into();
    }
    let remark = spelling.remark(shown);
    vec![
        (format!("{name}: histogram{remark}"), histogram(summary, bars, place, &x, &axis)),
        (format!("{name}: cumulative"), cumulative(profile, &x, &axis, is_whole)),
    ]
}

fn histogram(
    summary: &NumberSummary,
    bars: &Histogram,
    place: impl Fn(f64) -> Json,
    x: &Dimension,
    axis: &Json,
) -> Json {
    let edge = |at: usize| {
        let part = at as f64 / bars.counts.len() as f64;
        place(bars.low * (1.0 - part) + bars.high * part)
    };
    let row = |(at, &count): (usize, &u64)| json!({ "x": edge(at), "x2": edge(at + 1), "y": 100.0 * count as f64 / summary.count as f64 });
    let y = Dimension::number("Share of samples", "%");
    let spec = json!({
        "mark": { "type": "rect", "stroke": "white", "strokeWidth": 0.4 },
        "encoding": { "x": axis, "x2": { "field": "x2" }, "y": y.amount("y"), "y2": { "datum": 0 } },
    });
    let rows = bars.counts.iter().enumerate().filter(|bar| *bar.1 > 0).map(row).collect();
    chart::finish(spec, rows, &[("x", x), ("x2", &x.renamed("up to")), ("y", &y)])
}

fn cumulative(profile: &Profile, x: &Dimension, axis: &Json, is_whole: bool) -> Json {
    let steps = (profile.curve.len().max(2) - 1) as f64;
    let row = |(at, &value): (usize, &f64)| json!({ "x": x.value(value), "y": 100.0 * at as f64 / steps });
    let y = Dimension::number("At or below", "%");
    let interpolate = if is_whole { "step-after" } else { "linear" };
    let spec = json!({
        "encoding": { "x": axis, "y": y.amount("y") },
        "layer": [
            { "mark": { "type": "line", "interpolate": interpolate, "clip": true, "order": false } },
            { "mark": { "type": "circle", "size": 120, "opacity": 0, "clip": true } },
        ],
    });
    chart::finish(spec, profile.curve.iter().enumerate().map(row).collect(), &[("x", x), ("y", &y)])
}

fn frequencies(name: &str, counts: &[(String, u64)]) -> Figure {
    let total: u64 = counts.iter().map(|count| count.1).sum();
    let (mut counts, mut caption) = (Vec::from_iter(counts), format!("{name}: frequencies"));
    if counts.len() > MAX_LABELS {
        caption += &format!(" (the commonest {MAX_LABELS} of {})", counts.len());
        counts.sort_by_key(|count| std::cmp::Reverse(count.1));
        counts.truncate(MAX_LABELS);
    }
    let y = Dimension::labels(name, &Vec::from_iter(counts.iter().map(|count| count.0.clone())));
    let x = Dimension::number("Share of samples", "%");
    let spec = json!({
        "height": 24 * counts.len(),
        "mark": "bar",
        "encoding": { "x": x.amount("x"), "y": y.channel("y") },
    });
    let rows = counts
        .iter()
        .map(|(label, count)| json!({ "y": label, "x": 100.0 * *count as f64 / total as f64 }));
    (caption, chart::finish(spec, rows.collect(), &[("y", &y), ("x", &x)]))
}

pub fn band(band: &Band) -> Figure {
    const FIELDS: [&str; 5] = ["p0", "p1", "p2", "p3", "p4"];
    let x = Dimension::quantity(&band.axis, &band.axis_unit);
    let y = Dimension::quantity(&band.name, &band.unit);
    let (points, remark) = chart::thinned(&band.points, MAX_SPANS, |point| {
        [point.percentiles[0], point.percentiles[4]]
    });
    let rows = points.into_iter().map(|point| {
        let levels = FIELDS.into_iter().zip(point.percentiles).chain([("mean", point.mean)]);
        Json::from_iter(
            levels.map(|(field, si)| (field, y.value(si))).chain([("x", x.value(point.at))]),
        )
    });
    let area = |low, high: &str, opacity: f64| {
        json!({
            "mark": { "type": "area", "color": BLUE, "opacity": opacity },
            "encoding": { "y": y.channel(low), "y2": { "field": high } },
        })
    };
    let mut along = x.channel("x");
    along["scale"]["nice"] = false.into();
    let spec = json!({
        "height": 220,
        "encoding": { "x": along },
        "layer": [
            area("p0", "p4", 0.18),
            area("p1", "p3", 0.35),
            { "mark": { "type": "line", "color": "#173f6e" }, "encoding": { "y": y.channel("p2") } },
            { "mark": { "type": "rule", "strokeWidth": 12, "opacity": 0 } },
        ],
    });
    let levels =
        Band::LEVELS.map(|level| Dimension::number(&percent(level, 12), band.unit.label()));
    let mean = Dimension::number("mean", band.unit.label());
    let tips: Vec<_> =
        [("x", &x), ("mean", &mean)].into_iter().chain(FIELDS.into_iter().zip(&levels)).collect();
    (format!("{}{remark}", band.name), chart::finish(spec, rows.collect(), &tips))
}
