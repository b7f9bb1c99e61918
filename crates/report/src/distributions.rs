//! Histograms, cumulative curves and percentile bands.

use gcl_api::{Band, Figures, Histogram, NumberSummary, OutputReport, Profile};
use serde_json::{Value as Json, json};

use crate::chart::{self, BLUE, Dimension, RED};
use crate::digits::percent;
use crate::page::{Figure, MAX_CHARTS, Page, Width};
use crate::summary::Spelling;

const MAX_LABELS: usize = 30;
/// The most spans of a band. Each keeps its lowest and its highest point.
const MAX_SPANS: usize = 200;

/// The name of an assertion, and the SI value at which it limits an output.
type Limit<'a> = (&'a str, f64);

pub fn write<'a>(
    page: &mut Page,
    outputs: &[&OutputReport],
    limits: impl Fn(&str) -> Vec<Limit<'a>>,
) {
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
        page.figures(Width::Half, figures(output, &limits(&output.name)));
    }
    page.cut(MAX_CHARTS, varying.len(), "distributions (choose others with --output)");
}

fn figures(output: &OutputReport, limits: &[Limit<'_>]) -> Vec<Figure> {
    let name = &output.name;
    let x = match &output.figures {
        Figures::Frequencies(counts) => return vec![frequencies(name, counts)],
        Figures::Dates(_, clock) => Dimension::time(name, clock),
        _ => Dimension::quantity(name, &output.unit),
    };
    let Some(spelling @ Spelling { summary, .. }) = Spelling::of(output) else { return Vec::new() };
    let Some(profile) = &summary.profile else { return Vec::new() };
    let shown @ (bars, is_logarithmic) = spelling.bars(&profile.histogram);
    let place = |at: f64| x.value(if is_logarithmic { 10f64.powf(at) } else { at });
    let is_whole = matches!(output.figures, Figures::Whole(_));
    let mut axis = x.channel("x");
    axis["scale"]["nice"] = false.into();
    // Vega-Lite loses a domain of times when it merges the scales of layers.
    // It reaches to the limits, unless that would squeeze the bars into under a fifth of it.
    let (along, width) =
        (|si: f64| if is_logarithmic { si.log10() } else { si }, bars.high - bars.low);
    let (near, far): (Vec<_>, Vec<_>) = limits.iter().partition(|limit| {
        (bars.low - 4.0 * width..=bars.high + 4.0 * width).contains(&along(limit.1))
    });
    if axis["type"] != "temporal" {
        let ends = near.iter().map(|limit: &Limit<'_>| along(limit.1));
        let (low, high) = ends.fold((bars.low, bars.high), |(low, high), at| {
            (low.min(at - 0.03 * width), high.max(at + 0.03 * width))
        });
        axis["scale"]["domain"] = json!([place(low), place(high)]);
    }
    if is_logarithmic && !output.unit.is_level() {
        axis["scale"]["type"] = "log".into();
    }
    if is_whole {
        axis["axis"]["tickMinStep"] = 1.into();
    }
    let mut remark = spelling.remark(shown);
    for (assertion, si) in far {
        let value =
            gcl_api::with_named_units(&gcl_api::Quantity::new(si, output.unit.clone()).to_string());
        remark += &format!("; the limit of {assertion}, {value}, lies far outside");
    }
    let marked = |spec| with_limits(spec, ("x", &x), &near);
    vec![
        (format!("{name}: histogram{remark}"), marked(histogram(summary, bars, place, &x, &axis))),
        (
            format!("{name}: cumulative"),
            marked(cumulative(summary, profile, (&x, &axis), is_whole)),
        ),
    ]
}

/// Adds a named line at each of `limits` on the axis `channel`.
fn with_limits(
    mut spec: Json,
    (channel, dimension): (&str, &Dimension),
    limits: &[Limit<'_>],
) -> Json {
    let Some(outer) = spec.as_object_mut().filter(|_| !limits.is_empty()) else { return spec };
    let chart = Json::from_iter(
        ["mark", "layer", "encoding"].into_iter().filter_map(|key| outer.remove_entry(key)),
    );
    let layers = limits.iter().enumerate().flat_map(|(number, (name, si))| {
        let data = json!({ "values": [{ "limit": dimension.value(*si), "name": name }] });
        let at = json!({ "field": "limit", "type": "quantitative" });
        let label = match channel {
            "x" => json!({ "type": "text", "color": RED, "y": -6 - 12 * number as i64 }),
            _ => json!({ "type": "text", "color": RED, "x": 4, "align": "left", "dy": -7 }),
        };
        [
            json!({ "data": data, "mark": { "type": "rule", "color": RED, "strokeDash": [5, 3], "strokeWidth": 1.5 }, "encoding": { channel: at } }),
            json!({ "data": data, "mark": label, "encoding": { channel: at, "text": { "field": "name" } } }),
        ]
    });
    spec["layer"] = [chart].into_iter().chain(layers).collect();
    spec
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
    let (y, each) = (Dimension::number("Share of samples", "%"), 100.0 / summary.count as f64);
    let row = |(at, &count): (usize, &u64)| {
        let share = y.supported(each * count as f64, each * (count as f64).sqrt());
        json!({ "x": edge(at), "x2": edge(at + 1), "y": each * count as f64, "share": share })
    };
    let spec = json!({
        "mark": { "type": "rect", "stroke": "white", "strokeWidth": 0.4 },
        "encoding": { "x": axis, "x2": { "field": "x2" }, "y": y.amount("y"), "y2": { "datum": 0 } },
    });
    let rows = bars.counts.iter().enumerate().filter(|bar| *bar.1 > 0).map(row).collect();
    chart::finish(spec, rows, &[("x", x), ("x2", &x.renamed("up to")), ("share", &y)])
}

fn cumulative(
    summary: &NumberSummary,
    profile: &Profile,
    (x, axis): (&Dimension, &Json),
    is_whole: bool,
) -> Json {
    let (curve, steps) = (&profile.curve, (profile.curve.len().max(2) - 1) as f64);
    let row = |(at, &value): (usize, &f64)| {
        let share = at as f64 / steps;
        let slope =
            0.5 * steps * (curve[(at + 1).min(curve.len() - 1)] - curve[at.saturating_sub(1)]);
        let error = if is_whole {
            0.0
        } else {
            slope * (share * (1.0 - share) / summary.count as f64).sqrt()
        };
        json!({ "x": x.value(value), "y": 100.0 * share, "value": x.supported(value, error) })
    };
    let y = Dimension::number("At or below", "%");
    let interpolate = if is_whole { "step-after" } else { "linear" };
    let spec = json!({
        "encoding": { "x": axis, "y": y.amount("y") },
        "mark": { "type": "line", "interpolate": interpolate, "clip": true, "order": false },
    });
    chart::finish(
        spec,
        profile.curve.iter().enumerate().map(row).collect(),
        &[("value", x), ("y", &y)],
    )
}

fn frequencies(name: &str, counts: &[(String, u64)]) -> Figure {
    let total: u64 = counts.iter().map(|count| count.1).sum();
    let (mut counts, mut caption) = (Vec::from_iter(counts), format!("{name}: frequencies"));
    if counts.len() > MAX_LABELS {
        caption += &format!(" (the commonest {MAX_LABELS} of {})", counts.len());
        counts.sort_by_key(|count| std::cmp::Reverse(count.1));
        counts.truncate(MAX_LABELS);
    }
    let shares = counts.iter().map(|(label, count)| (label, 100.0 * *count as f64 / total as f64));
    let x = Dimension::number("Share of samples", "%");
    (caption, chart::bars([name, name], &x, &Vec::from_iter(shares), 24))
}

pub fn band(band: &Band, samples: u64, limits: &[Limit<'_>]) -> Figure {
    const TEXTS: [&str; 6] = ["t0", "t1", "t2", "t3", "t4", "mean"];
    const FIELDS: [&str; 5] = ["p0", "p1", "p2", "p3", "p4"];
    let x = Dimension::quantity(&band.axis, &band.axis_unit);
    let y = Dimension::quantity(&band.name, &band.unit);
    let (points, remark) = chart::thinned(&band.points, MAX_SPANS, |point| {
        [point.percentiles[0], point.percentiles[4]]
    });
    let rows = points.into_iter().map(|point| {
        // About the error of a quartile of a normal law that is as wide.
        let error = 0.35 * (point.percentiles[4] - point.percentiles[0]) / (samples as f64).sqrt();
        let texts = TEXTS
            .into_iter()
            .zip(point.percentiles.into_iter().chain([point.mean]))
            .map(|(field, si)| (field, y.supported(si, error)));
        let levels =
            FIELDS.into_iter().zip(point.percentiles).map(|(field, si)| (field, y.value(si)));
        Json::from_iter(levels.chain(texts).chain([("x", x.value(point.at))]))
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
        ],
    });
    let levels =
        Band::LEVELS.map(|level| Dimension::number(&percent(level, 12), band.unit.label()));
    let mean = Dimension::number("mean", band.unit.label());
    let tips: Vec<_> =
        [("x", &x), ("mean", &mean)].into_iter().chain(TEXTS.into_iter().zip(&levels)).collect();
    (
        format!("{}{remark}", band.name),
        with_limits(chart::finish(spec, rows.collect(), &tips), ("y", &y), limits),
    )
}
