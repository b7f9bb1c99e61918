//! `graphcal sample`.

use serde_json::{Value, json};

use crate::{Outcome, on_bench_model, on_source};

/// Half of the samples fail at `root`, a quarter fail `small`, and an eighth fail `inside`.
const FAILING: &str = "
param x: Dimensionless(min: -1.0, max: 1.0) = 0.5;
param pair: Dimensionless(min: 0.0, max: 1.0)[2] = for i: range(2) { 0.5 };
node root: Dimensionless = sqrt(@x);
node twice: Dimensionless = 2.0 * @root;
node safe: Dimensionless = @x * @x;
assert small = @x < 0.5;
assert inside = for i: range(2) { @pair[i] < sqrt(0.875) };
";

/// The result without what may depend on how it was run.
pub fn figures(outcome: &Outcome) -> Value {
    let mut report = outcome.json();
    report.as_object_mut().unwrap().retain(|key, _| key != "timing" && key != "engine");
    report
}

pub fn sample(source: &str, args: &[&str]) -> Value {
    figures(&on_source("sample", source, &[&["--format", "json", "-n", "20_000"], args].concat()))
}

fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() < tolerance,
        "{found} is not near {expected}"
    );
}

fn assert_same_however_run(run: impl Fn(&[&str]) -> Outcome) {
    let expected = figures(&run(&["--threads", "1"]));
    for args in [
        &["--threads", "2"][..],
        &["--threads", "7"],
        &["--threads", "2", "--engine", "interpreter"],
    ] {
        assert_eq!(figures(&run(args)), expected, "{args:?}");
    }
    assert_ne!(figures(&run(&["--seed", "1"]))["outputs"], expected["outputs"]);
}

#[test]
fn threads_and_engines_do_not_show_in_the_bench_models() {
    let counts = [
        ("transfer", "200003"),
        ("link", "70001"),
        ("budget", "5003"),
        ("descent", "301"),
        ("battery", "517"),
    ];
    for (model, count) in counts {
        assert_same_however_run(|args| {
            on_bench_model("sample", model, &[&["--format", "json", "-n", count], args].concat())
        });
    }
}

#[test]
fn threads_and_engines_do_not_show_in_failures() {
    assert_same_however_run(|args| {
        on_source("sample", FAILING, &[&["--format", "json", "-n", "150001"], args].concat())
    });
}

#[test]
fn failures_are_counted_at_their_cause() {
    let report = sample(FAILING, &[]);
    let [error] = &report["errors"].as_array().unwrap()[..] else { panic!("{report:#}") };
    assert_eq!(
        [&error["node"], &error["message"]],
        ["root", "invalid argument for sqrt (result is NaN)"]
    );
    assert_near(&error["count"], 10_000.0, 400.0);
    assert_eq!(report["outputs"]["twice"]["count"], 20_000 - error["count"].as_u64().unwrap());
    assert_near(&report["outputs"]["twice"]["mean"], 4.0 / 3.0, 0.03);
    assert_eq!(report["outputs"]["safe"]["count"], 20_000);
    assert_near(&report["assertions"]["small"]["fail_rate"], 0.25, 0.02);
    assert_near(&report["assertions"]["inside"]["fail_rate"], 0.125, 0.015);
    assert_eq!(on_source("sample", FAILING, &["-n", "100"]).code, 1);
}

#[test]
fn what_no_output_needs_is_not_computed() {
    assert_eq!(sample(FAILING, &["--output", "safe"])["errors"], json!([]));
    assert_eq!(keys(&sample(FAILING, &["--all-outputs"])["outputs"]), ["root", "safe", "twice"]);
}

#[test]
fn params_are_drawn_pinned_or_recomputed() {
    let source = "
        type Pipe { Pipe(run: Length, bore: Length(min: 1.0 m, max: 3.0 m)) }
        type Valve { Shut(leak: Length(min: 1.0 m, max: 2.0 m)), Open(gap: Length(min: 4.0 m, max: 6.0 m)) }
        param required: Length(min: 0.0 m, max: 2.0 m);
        param pinned: Length(min: 0.0 m, max: 9.0 m) = 1.0 m;
        param one_sided: Length(min: 0.0 m) = 1.0 m;
        param follows: Length(min: 0.0 m, max: 99.0 m) = 2.0 * @required;
        param die: Int(min: 1, max: 6) = 1;
        param pipe: Pipe = Pipe(run: 7.0 m, bore: 1.0 m);
        param valve: Valve = Open(gap: 4.0 m);";
    let outputs =
        ["pinned", "follows", "die", "pipe", "valve"].map(|name| ["--output", name]).concat();
    let report = sample(source, &[&outputs[..], &["--set", "pinned=3.0 m"]].concat());
    assert_eq!(report["varied"], json!(["required", "die", "pipe.bore", "valve.gap"]));
    assert_eq!(report["fixed"], json!(["pinned", "one_sided", "pipe.run", "valve"]));
    let outputs = &report["outputs"];
    for (name, mean) in [
        ("pinned", 3.0),
        ("follows", 2.0),
        ("pipe.run", 7.0),
        ("pipe.bore", 2.0),
        ("valve.gap", 5.0),
    ] {
        assert_near(&outputs[name]["mean"], mean, 0.05);
    }
    assert_eq!([&outputs["die"]["min"], &outputs["die"]["max"]], [1.0, 6.0]);
}

#[test]
fn structured_outputs_have_one_entry_per_leaf() {
    let source = "
        index Clock = linspace(0.0 s, 0.5 s, step: 0.5 s);
        type Valve { Closed, Open(gap: Length) }
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        node valve: Valve = if @x < 0.25 { Closed } else { Open(gap: @x * 1.0 m) };
        node path: Time[Clock] = for t: Clock { t + @x * 1.0 s };
        node high: Bool = @x > 0.9;";
    let outputs = &sample(source, &[])["outputs"];
    assert_eq!(keys(outputs), ["high", "path[0 s]", "path[0.5 s]", "valve", "valve.gap"]);
    assert_near(&outputs["high"]["mean"], 0.1, 0.01);
    assert_near(&outputs["valve"]["frequencies"]["Closed"], 0.25, 0.02);
    assert_eq!(outputs["valve.gap"]["count"], outputs["valve"]["counts"]["Open"]);
    assert_near(&outputs["valve.gap"]["quantiles"]["0.5"], 0.625, 0.02);
    let one = &sample(source, &["--output", "path[0.5 s]"])["outputs"];
    assert_eq!(keys(one), ["path[0.5 s]"]);
    for (key, figure) in one["path[0.5 s]"].as_object().unwrap() {
        assert!(key.ends_with("_replay") || *figure == outputs["path[0.5 s]"][key], "{key}");
    }
}

#[test]
fn text_is_in_display_units_and_rounded_by_the_error() {
    let source = "
        param x: Length(min: 1.0 km, max: 3.0 km) = 2.0 km;
        param gain: Dimensionless = 1.0;
        node y: Length = @gain * @x -> km;
        assert positive = @y > 0.0 m;";
    let outcome = on_source("sample", source, &["-n", "1e3"]);
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
    for words in [
        "1,000 samples",
        "Held fixed: gain\n",
        "\ny (km)\n",
        " ± 0.02 (standard error)\n",
        "█",
        "rate is below 3/N, about 0.3 % (95",
    ] {
        assert!(outcome.stdout.contains(words), "`{words}` is not in:\n{}", outcome.stdout);
    }
}
