//! `reliability`. Expected rates are closed forms; `benches/race/tails.py` has more.

use serde_json::Value;

use crate::{Folder, Outcome, on_source};

const NORMALS: &str = "
    #[vary(normal(mean: 0.0, sd: 1.0))] param x: Dimensionless = 0.0;
    #[vary(normal(mean: 0.0, sd: 1.0))] param y: Dimensionless = 0.0;
";
/// The chance that a standard normal number is above 5, 5.5 and 6.
const TAIL_5: f64 = 2.866516e-7;
const TAIL_5_5: f64 = 1.898956e-8;
const TAIL_6: f64 = 9.865876e-10;

fn run(rest: &str, args: &[&str]) -> Outcome {
    on_source("reliability", &format!("{NORMALS}{rest}"), args)
}

fn json(rest: &str) -> Value {
    run(rest, &["--format=json"]).json()
}

#[track_caller]
fn assert_rate(rate: &Value, expected: f64) {
    let [found, error] = ["fail_rate", "relative_error"].map(|key| rate[key].as_f64().unwrap());
    assert!(rate["vouched"] == true && error <= 0.02, "{rate:#}");
    assert!((found / expected - 1.0).abs() <= 4.0 * error, "expected {expected:e}: {rate:#}");
}

#[test]
fn no_shape_of_margin_hides_a_region() {
    let margins = [
        ("7.9 - @x", 1.394517e-15),
        ("min(0.01 * (5.0 - @x), 100.0 * (5.5 + @y))", TAIL_5 + TAIL_5_5),
        ("if @x < -5.0 { -1.0 } else { 6.0 - @x }", TAIL_5 + TAIL_6),
        ("if @x + @y > 6.0 * sqrt(2.0) { -1.0 } else { 1.0 }", TAIL_6),
        ("abs(@x - 5.25) - 0.25", TAIL_5 - TAIL_5_5),
        ("60.0 - @x^2 - @y^2", (-30.0f64).exp()),
        ("1.0 - @x", 0.1586553),
        ("@x^2 - 1.0", 0.6826895),
    ];
    for (margin, expected) in margins {
        let found = json(&format!("node g: Dimensionless = {margin}; assert safe = @g > 0.0;"));
        assert_rate(&found["assertions"]["safe"], expected);
    }
}

#[test]
fn laws_truncation_correlation_and_solvers_keep_their_tails() {
    let models = [
        (
            "#[vary(exponential(mean: 1.0))] param t: Dimensionless(max: 26.0) = 1.0; assert safe = @t < 25.0;",
            8.778855e-12,
        ),
        ("#[vary(poisson(mean: 5.0))] param n: Int = 5; assert safe = @n < 26;", 3.049971e-11),
        (
            "#[vary(normal(mean: 0.0, sd: 1.0))] #[correlate(x, -0.5)] param z: Dimensionless = 0.0; assert safe = @x + @z < 6.0;",
            TAIL_6,
        ),
        (
            "node u: Dimensionless = root(@u^3 + @u - 4.0 - @x, min: -9.0, max: 9.0); assert safe = @u < 2.0;",
            TAIL_6,
        ),
        (
            "#[vary(exponential(mean: 1.0))] param v: Dimensionless[80] = for i: range(80) { 1.0 }; assert safe = sum(@v) < 155.0;",
            1.18e-11,
        ),
    ];
    for (source, expected) in models {
        assert_rate(&json(source)["assertions"]["safe"], expected);
    }
}

#[test]
fn regions_among_many_inputs_are_not_lost() {
    let many = "#[vary(normal(mean: 0.0, sd: 1.0))] param v: Dimensionless[40] = for i: range(40) { 0.0 };";
    let margins = [
        ("if @x > 5.5 { -1.0 } else { 6.0 - sum(@v) / sqrt(40.0) }", TAIL_5_5 + TAIL_6),
        ("6.0 - max(@v)", 40.0 * TAIL_6),
    ];
    for ((margin, expected), seed) in
        margins.into_iter().flat_map(|it| ["1", "2", "3"].map(|seed| (it, seed)))
    {
        let source = format!("{many} node g: Dimensionless = {margin}; assert safe = @g > 0.0;");
        assert_rate(
            &run(&source, &["--format=json", "--seed", seed]).json()["assertions"]["safe"],
            expected,
        );
    }
}

#[test]
fn a_node_that_fails_in_the_far_tail_counts() {
    let found = json("node r: Dimensionless = sqrt(5.5 + @x); assert safe = @y + 0.0 * @r < 6.0;");
    assert_rate(&found["errors"], TAIL_5_5);
    assert_rate(&found["assertions"]["safe"], TAIL_5_5 + TAIL_6);
    assert_rate(&found["any"], TAIL_5_5 + TAIL_6);
    assert!(
        found["errors"]["design_points"][0]["error"].as_str().unwrap().contains("sqrt"),
        "{found:#}"
    );
}

#[test]
fn overlapping_assertions_count_once() {
    let found = json("assert a = @x < 5.0; assert b = @x < 5.5; assert c = @y < 5.0;");
    assert_rate(&found["assertions"]["b"], TAIL_5_5);
    assert_rate(&found["any"], 2.0 * TAIL_5);
}

#[test]
fn the_likeliest_point_fails_and_the_inputs_have_their_shares() {
    let folder =
        Folder::with(&[("m.gcl", &format!("{NORMALS} assert safe = 3.0 * @x + 4.0 * @y < 30.0;"))]);
    let found = folder.run(&["reliability", "m.gcl", "--format=json"]).json();
    let safe = &found["assertions"]["safe"];
    let is_near = |value: &Value, expected: f64| (value.as_f64().unwrap() - expected).abs() < 0.02;
    let point = &safe["design_points"][0]["params"];
    assert!(is_near(&safe["beta"], 6.0) && is_near(&safe["importance"]["y"], 0.64), "{safe:#}");
    assert!(is_near(&point["x"], 3.6) && is_near(&point["y"], 4.8), "{safe:#}");
    let there = folder.run(&["run", "m.gcl", "--params-json", &point.to_string()]);
    assert_eq!(there.code, 1, "{there:#?}");
}

#[test]
fn what_cannot_be_measured_gets_an_honest_bound() {
    let never = run("assert safe = tanh(@x) < 2.0;", &["--format=json"]);
    let rate = &never.json()["assertions"]["safe"];
    assert!(
        never.code == 0 && rate["method"] == "proof" && rate["interval"][1].as_f64() < Some(1e-15),
        "{rate:#}"
    );
    // One float in the whole range fails, and nothing leads to it.
    let needle =
        "node g: Dimensionless = if @x == 0.123 { -1.0 } else { 1.0 }; assert safe = @g > 0.0;";
    let unseen = run(needle, &["--max-evaluations=1e5"]);
    assert!(
        unseen.code == 1
            && unseen.stdout.contains("not vouched for")
            && unseen.stdout.contains("below"),
        "{unseen:#?}"
    );
    let hurried = run("assert safe = @x < 6.0;", &["--precision=0.0001", "--max-evaluations=1e5"]);
    assert!(
        hurried.code == 1 && hurried.stdout.contains("did not reach the precision"),
        "{hurried:#?}"
    );
}

#[test]
fn the_gate_is_on_the_upper_bound_and_sample_points_here() {
    let model = "assert safe = @x < 6.0;";
    assert_eq!(run(model, &["--max-fail-rate=1.1e-9"]).code, 0);
    assert_eq!(run(model, &["--max-fail-rate=9e-10"]).code, 1);
    let sampled =
        on_source("sample", &format!("{NORMALS}{model}"), &["-n=1000", "--max-fail-rate=1e-8"]);
    assert!(sampled.stdout.contains("reliability"), "{sampled:#?}");
}

#[test]
fn engines_and_threads_give_the_same_bits() {
    let with = |flag| {
        run("assert safe = @x * @y < 15.0;", &["--format=json", "--max-evaluations=5e4", flag])
            .json()
    };
    let one = with("--threads=1");
    for other in [with("--threads=3"), with("--engine=interpreter")] {
        assert_eq!(other["any"], one["any"]);
    }
}

#[test]
fn bad_requests_are_refused() {
    for (flag, cause) in [("--assert=saef", "it has safe"), ("--precision=0", "precision")] {
        let refused = run("assert safe = @x < 6.0;", &[flag]);
        assert!(refused.code == 2 && refused.stderr.contains(cause), "{refused:#?}");
    }
    assert_eq!(on_source("reliability", "param a: Int = 1; assert safe = @a > 0;", &[]).code, 2);
}
