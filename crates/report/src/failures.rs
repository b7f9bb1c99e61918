//! How often samples fail, and where among the inputs.

use gcl_api::{AssertionReport, FailureMap, InputRates, InputScale, RateBin, SampleReport};
use serde_json::json;

use crate::chart::{self, Dimension, PALE_BLUE, RED};
use crate::digits::{grouped, percent, rate, share};
use crate::page::{Figure, Page, Style, Width, row};
use crate::{Document, requirements};

/// The most inputs that get a chart for one kind of failure.
const MAX_INPUTS: usize = 5;

pub fn write_rates(page: &mut Page, document: &Document<'_>, report: &SampleReport) {
    if report.assertions.is_empty() && report.errors.is_empty() {
        return;
    }
    page.section(if report.assertions.is_empty() { "Errors" } else { "Assertions" });
    let verdict = |it: &AssertionReport| {
        requirements::verdict(
            document,
            &it.name,
            [it.summary.failed, it.summary.count, report.samples],
        )
    };
    let mut assertions = Vec::from_iter(&report.assertions);
    assertions
        .sort_by_key(|it| (requirements::rank(&verdict(it)), std::cmp::Reverse(it.summary.failed)));
    let rows = assertions.iter().map(|assertion| {
        let summary = &assertion.summary;
        let [rate, bounds] = match (summary.count, summary.failed) {
            (0, _) => Default::default(),
            (_, 0) if document.is_known_miss(&assertion.name) => Default::default(),
            (_, 0) => {
                [format!("below {}", percent(assertion.upper_bound(), 2)), "one-sided".to_owned()]
            }
            (count, failed) => rate(failed, count),
        };
        let unchecked = Some(report.samples - summary.count).filter(|&count| count > 0);
        let unchecked = unchecked.map_or(String::new(), |count| {
            format!("{} ({})", grouped(count), share(count, report.samples))
        });
        let names = [Style::Name.of(&assertion.name), verdict(assertion)];
        let mut cells = row(names, [grouped(summary.failed), rate, bounds, unchecked]);
        cells.push(Style::Plain.of(drivers(report, &assertion.name)));
        cells
    });
    page.table(
        &["Assertion", "Result", "Failed", "Rate", "95 % interval", "Unchecked", "Driven by"],
        rows,
    );
    if assertions.iter().any(|it| it.summary.count < report.samples) {
        page.note("An assertion is unchecked where an error leaves it without a value. Its rate is that among the other samples.");
    }
    let rows = report.errors.iter().map(|error| {
        let [rate, bounds] = rate(error.count, report.samples);
        let numbers = [grouped(error.count), rate, bounds, error.first_sample.to_string()];
        row([Style::Name.of(&error.node), Style::Bad.of(&error.message)], numbers)
    });
    page.table(&["Declaration", "Error", "Failed", "Rate", "95 % interval", "First sample"], rows);
    requirements::write_nominal(
        page,
        document,
        crate::document::AT_DEFAULTS,
        assertions.iter().map(|it| &*it.name),
    );
    let failed = assertions.iter().filter_map(|it| {
        Some((format!("{}, in sample {}", it.name, it.summary.first_sample?), &it.evidence[..]))
    });
    let errors = report.errors.iter().map(|it| {
        (format!("{}, in sample {}: {}", it.node, it.first_sample, it.message), &it.evidence[..])
    });
    crate::evidence::write(page, failed.chain(errors));
    if report.bad_samples > 0 {
        page.note(
            "To see the values of a sample, run the sampling command with --replay and its number.",
        );
    }
}

/// The inputs that tell most about where `assertion` fails.
fn drivers(report: &SampleReport, assertion: &str) -> String {
    let Some(details) = &report.details else { return String::new() };
    let map = details.failures.iter().find(|map| map.assertion.as_deref() == Some(assertion));
    let inputs = map.map_or(&[][..], |map| &map.region.inputs);
    let telling = inputs
        .iter()
        .take(3)
        .filter(|input| input.share > 0.0 && input.share >= 0.2 * inputs[0].share);
    Vec::from_iter(telling.map(|input| &*details.inputs[input.input].name)).join(", ")
}

pub fn write_maps(page: &mut Page, report: &SampleReport) {
    let Some(details) = report.details.as_ref().filter(|details| !details.failures.is_empty())
    else {
        return;
    };
    page.section("Failures");
    for map in &details.failures {
        write_map(page, map, &details.inputs);
    }
    let mapped = details.failures.len();
    page.cut(mapped, mapped + details.unmapped_failures, "kinds of failure");
    if mapped > 0 && details.unmapped_inputs > 0 {
        page.note(&format!(
            "{} inputs were not examined.",
            grouped(details.unmapped_inputs as u64)
        ));
    }
}

fn write_map(page: &mut Page, map: &FailureMap, scales: &[InputScale]) {
    let inputs = &map.region.inputs;
    if inputs.is_empty() {
        return;
    }
    page.heading(&match &map.assertion {
        Some(name) => format!("Where {name} fails"),
        None => "Where errors occur".to_owned(),
    });
    page.note("The most telling inputs come first. The bars of a continuous input hold about equal numbers of samples.");
    let shown = &inputs[..inputs.len().min(MAX_INPUTS)];
    // One scale for all, so that an input that does not matter looks flat.
    let top = shown.iter().flat_map(|input| &input.bins).map(bin_rate).fold(0.0, f64::max);
    let bars = shown.iter().map(|input| rates(input, &scales[input.input], top));
    page.figures(Width::Third, scatter(map, scales).into_iter().chain(bars));
}

fn dimension(scale: &InputScale) -> Dimension {
    match &scale.clock {
        Some(clock) => Dimension::time(&scale.name, clock),
        None if scale.labels.is_empty() => Dimension::quantity(&scale.name, &scale.unit),
        None => Dimension::labels(&scale.name, &scale.labels),
    }
}

fn bin_rate(bin: &RateBin) -> f64 {
    100.0 * bin.failed as f64 / bin.count.max(1) as f64
}

fn rates(input: &InputRates, scale: &InputScale, top: f64) -> Figure {
    let (mut x, y) = (dimension(scale), Dimension::number("Failure rate", "%"));
    let bins = input.bins.iter().filter(|bin| bin.count > 0);
    let row = |bin: &RateBin, low, high| json!({ "x": low, "x2": high, "y": bin_rate(bin), "rate": y.supported(bin_rate(bin), 100.0 * (bin.failed as f64).sqrt() / bin.count as f64), "failed": bin.failed, "count": bin.count });
    let mut up = y.amount("y");
    up["scale"]["domain"] = json!([0, top]);
    up["scale"]["nice"] = true.into();
    let (spec, rows) = if x.is_discrete() {
        let label = |at: f64| scale.labels.get(at.round() as usize).map_or("", String::as_str);
        let name = |bin: &RateBin| match [label(bin.low), label(bin.high)] {
            [low, high] if low == high => low.to_owned(),
            ends => ends.join(" … "),
        };
        x = Dimension::labels(&scale.name, bins.clone().map(name));
        let spec = json!({ "mark": { "type": "bar", "color": RED }, "encoding": { "x": x.channel("x"), "y": up } });
        (spec, bins.map(|bin| row(bin, name(bin).into(), json!(null))).collect())
    } else {
        // A bin of one value has no width, so its outline has to show it.
        let is_points = input.bins.iter().all(|bin| bin.low == bin.high);
        let mut along = x.channel("x");
        along["scale"]["padding"] = 8.into();
        along["scale"]["nice"] = false.into();
        let spec = json!({
            "mark": { "type": "rect", "fill": "#e9a79e", "stroke": RED, "strokeWidth": if is_points { 6 } else { 1 } },
            "encoding": { "x": along, "x2": { "field": "x2" }, "y": up, "y2": { "datum": 0 } },
        });
        (spec, bins.map(|bin| row(bin, x.value(bin.low), x.value(bin.high))).collect())
    };
    let tips = [
        ("x", &x),
        ("x2", &x.renamed("up to")),
        ("rate", &y),
        ("failed", &y.renamed("Failed")),
        ("count", &y.renamed("Samples")),
    ];
    (format!("Failure rate by {}", scale.name), chart::finish(spec, rows, &tips))
}

fn scatter(map: &FailureMap, scales: &[InputScale]) -> Option<Figure> {
    let region = &map.region;
    let [first, second, ..] = &region.inputs[..] else { return None };
    let [x, y] = [first, second].map(|input| dimension(&scales[input.input]));
    let mut rows = Vec::new();
    for (kind, points) in [("passes", &region.passing), ("fails", &region.failing)] {
        rows.extend(points.iter().map(|point| {
            json!({ "x": x.value(point.at[0]), "y": y.value(point.at[1]), "kind": kind, "sample": point.sample.to_string() })
        }));
    }
    let spec = json!({
        "height": 150,
        "mark": { "type": "circle", "size": 16, "opacity": 0.8 },
        "encoding": {
            "x": x.channel("x"),
            "y": y.channel("y"),
            "color": chart::colours("kind", &[("fails", RED), ("passes", PALE_BLUE)]),
        },
    });
    let caption =
        format!("First {} failing, {} passing samples", region.failing.len(), region.passing.len());
    let tips = [("sample", &Dimension::number("Sample", "")), ("x", &x), ("y", &y)];
    Some((caption, chart::finish(spec, rows, &tips)))
}
