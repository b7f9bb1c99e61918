use serde_json::{Value as Json, json};

use crate::{Engine, LoadOptions, Model, Plots, Stage};

const DATA: &str = "
    index Site = { East, West };
    index Hour = { A, B, C };
    param depth: Length[Site] = { Site.East: 1500.0 m, Site.West: 2.0 km };
    param zero: Dimensionless(min: 0.0, max: 1.0) = 0.0;
";

fn model(plots: &str) -> Model {
    Model::from_source("plots.gcl", &format!("{DATA}{plots}"), &LoadOptions::default()).unwrap()
}

fn plots(source: &str) -> Plots {
    let [interpreted, compiled] =
        [Engine::Interpreter, Engine::Jit].map(|engine| model(source).plots(engine).unwrap());
    assert_eq!(interpreted.to_json(), compiled.to_json());
    assert_eq!(interpreted.warnings, compiled.warnings);
    compiled
}

fn rows(channels: &str) -> Json {
    let plots = plots(&format!("pub plot p = {{ mark: point, encode: {{ {channels} }} }};"));
    plots.charts[0].spec["data"]["values"].clone()
}

fn names(plots: &Plots) -> Vec<&str> {
    plots.charts.iter().map(|chart| &*chart.name).collect()
}

#[test]
fn a_plot_converts_its_data_and_titles_its_axes() {
    let plots = plots(
        r#"pub plot p = {
            mark: bar { stroke_width: 2, filled: true, color: "teal" },
            encode: {
                x: for s: Site { s },
                y: for s: Site { @depth[s] -> km },
                size: for s: Site { @depth[s] / 500.0 s },
                opacity: for s: Site { 2.0 * @depth[s] },
            },
            x_label: "Where", width: 300, other: 1,
        };"#,
    );
    let expected = json!({
        "$schema": "https://vega.github.io/schema/vega-lite/v5.json",
        "data": { "values": [
            { "x": "East", "y": 1.5, "size": 3, "opacity": 3000 },
            { "x": "West", "y": 2, "size": 4, "opacity": 4000 },
        ] },
        "mark": { "type": "bar", "strokeWidth": 2.0, "filled": true, "color": "teal" },
        "encoding": {
            "x": { "field": "x", "type": "nominal", "axis": { "title": "Where" } },
            "y": { "field": "y", "type": "quantitative", "axis": { "title": "Length (km)" } },
            "size": { "field": "size", "type": "quantitative", "axis": { "title": "Length / Time" } },
            "opacity": { "field": "opacity", "type": "quantitative" },
        },
        "width": 300.0,
    });
    assert_eq!(plots.charts[0].spec, expected);
}

#[test]
fn single_axes_zip_and_scalars_repeat() {
    let expected = json!([
        { "x": "A", "y": 1500, "text": "t", "color": "false" },
        { "x": "B", "y": 2000, "text": "t", "color": "false" },
        { "x": "C", "text": "t", "color": "false" },
    ]);
    assert_eq!(rows(r#"x: for h: Hour { h }, y: @depth, text: "t", color: @zero > 1.0"#), expected);
    assert_eq!(
        rows("x: 2147483646, y: 2147483647"),
        json!([{ "x": 2147483646, "y": 2147483647.0 }])
    );
}

#[test]
fn a_grid_looks_other_channels_up_by_axis() {
    let rows = rows(
        "x: for i: range(3) { i }, y: for s: Site { s },
         color: for s: Site { for i: range(3) { @depth[s] * to_float(i) -> km } },
         size: for i: range(3), s: Site { @depth[s] + to_float(i) * 1.0 m }",
    );
    assert_eq!(rows.as_array().unwrap().len(), 6);
    assert_eq!(rows[1], json!({ "x": 1, "y": "East", "color": 1.5, "size": 1501 }));
    assert_eq!(rows[5], json!({ "x": 2, "y": "West", "color": 4, "size": 2002 }));
}

#[test]
fn compositions_follow_plots_and_skip_those_that_fail() {
    let plots = plots(
        r#"layer stack = { plots: [quiet, bad], height: 50 };
        figure row = { plots: [bad, quiet, loud], title: "Row" };
        plot quiet = { mark: tick, encode: { x: 1 }, title: "Quiet" };
        pub plot bad = { mark: tick, encode: { x: 1.0 / @zero } };
        pub plot odd = { mark: rect, encode: { x: for a: Hour, b: Hour { 1 }, y: @depth } };
        pub plot loud = { mark: line, encode: { x: 2 } };"#,
    );
    assert_eq!(names(&plots), ["loud", "row", "stack"]);
    let warnings = [
        "plot `bad` is left out: in `x`: division by zero",
        "plot `odd` is left out: channel `y` has an axis `Site` that `x` lacks",
    ];
    assert_eq!(plots.warnings, warnings);
    let [loud, row, stack] = [0, 1, 2].map(|at| &plots.charts[at].spec);
    assert_eq!(row["hconcat"][0]["title"], "Quiet");
    assert_eq!(row["hconcat"][1], *loud);
    let layer = json!([{
        "data": { "values": [{ "x": 1 }] },
        "mark": "tick",
        "encoding": { "x": { "field": "x", "type": "quantitative" } },
    }]);
    assert_eq!((&stack["layer"], &stack["height"]), (&layer, &json!(50.0)));
}

#[test]
fn each_instance_has_its_own_plots() {
    let plots = plots(
        "dag one { param n: Int; pub plot dot = { mark: point, encode: { x: @n } }; }
        include one(n: 1) as a;
        include one(n: 2) as b;
        figure pair = { plots: [b.dot] };",
    );
    assert_eq!(names(&plots), ["a.dot", "b.dot", "pair"]);
    assert_eq!(plots.charts[0].spec["data"]["values"], json!([{ "x": 1 }]));
    assert_eq!(plots.charts[2].spec["hconcat"][0]["data"]["values"], json!([{ "x": 2 }]));
}

#[test]
fn nothing_else_computes_a_plot() {
    let node = "node share: Dimensionless = @zero;";
    let plotted =
        model(&format!("{node} pub plot p = {{ mark: bar, encode: {{ x: ln(-@share) }} }};"));
    assert_eq!(plotted.emit(Stage::Mir).unwrap(), model(node).emit(Stage::Mir).unwrap());
    assert_eq!(plotted.outputs(&Default::default()).unwrap()[0].name, "share");
}

#[test]
fn a_channel_follows_a_dynamic_unit() {
    let plots = plots(
        "unit leg: Length = (@zero + 500.0) m;
         pub plot p = { mark: point, encode: { y: for s: Site { @depth[s] -> leg } } };",
    );
    assert_eq!(plots.charts[0].spec["data"]["values"], json!([{ "y": 3 }, { "y": 4 }]));
    assert_eq!(plots.charts[0].spec["encoding"]["y"]["axis"]["title"], "Length (leg)");
}

#[test]
fn a_channel_of_datetimes_is_text() {
    let rows = rows(r#"x: for s: Site { datetime("2030-01-15T12:00:00Z") + @depth[s] / 1.0 m/s }"#);
    let expected = json!([{ "x": "2030-01-15T12:25:00 UTC" }, { "x": "2030-01-15T12:33:20 UTC" }]);
    assert_eq!(rows, expected);
}
