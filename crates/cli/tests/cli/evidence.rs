//! What a failure shows: its place, its operands, and the loops and calls around it.

use serde_json::json;

use crate::{Folder, on_source};

const TANK: &str = "\
index T = linspace(0.0 s, 1800.0 s, step: 1.0 s);
dag outflow {
    param head: Length;
    pub node speed: Velocity = sqrt(@head * 2.0 m/s^2);
}
param start: Length(min: 800.0 m, max: 2000.0 m) = 911.5 m;
node speed: Velocity[T] = for t: T { @outflow(head: @start - t * 1.0 m/s).speed };
node peak: Velocity = max(@speed);
node twice: Velocity = 2.0 * @peak;
assert slow = @twice < 1.0 km/s;
";

const TANK_EVIDENCE: &str = "\
model.gcl:4:32: `sqrt(@head * 2.0 m/s^2)`
@head * 2.0 m/s^2 = -1 m^2/s^2
in the call of `outflow` at model.gcl:7:38
at T = 912 s (step 912)
";

/// What `run` prints on standard error, without indentation. Both engines must agree.
#[track_caller]
fn errors(source: &str, args: &[&str]) -> String {
    let outcome = on_source("run", source, args);
    assert_eq!(outcome, on_source("run", source, &[args, &["--jit"]].concat()));
    assert_eq!(outcome.code, 1, "{outcome:#?}");
    assert!(!outcome.stdout.contains("model.gcl"), "{outcome:#?}");
    unindented(&outcome.stderr)
}

fn unindented(text: &str) -> String {
    text.lines().flat_map(|line| [line.trim_start(), "\n"]).collect()
}

#[track_caller]
fn assert_shows(source: &str, expected: &[&str]) {
    let found = errors(source, &[]);
    for lines in expected {
        assert!(found.contains(lines), "this:\n{lines}\nis not in:\n{found}");
    }
}

#[test]
fn an_error_gives_its_line_operand_call_and_step() {
    assert_shows(
        TANK,
        &[&format!(
            "speed = ERROR: invalid argument for sqrt (result is NaN)\n{TANK_EVIDENCE}peak "
        )],
    );
    let json = on_source("run", TANK, &["--format", "json"]).json();
    let at = |line, column| json!({"column": column, "file": "model.gcl", "line": line});
    let evidence = json!([{
        "at": at(4, 32),
        "operands": [{"name": "@head * 2.0 m/s^2", "si_value": -1.0, "text": "-1 m^2/s^2"}],
        "source": "sqrt(@head * 2.0 m/s^2)",
        "within": [
            {"at": at(7, 38), "dag": "outflow"},
            {"index": "T", "key": "912 s", "position": 912},
        ],
    }]);
    assert_eq!(json["node"]["speed"]["error"]["evidence"], evidence);
    let dependent = json!({"failed_deps": ["speed"], "kind": "dependency_failed"});
    assert_eq!(json["node"]["peak"]["error"], dependent);
}

#[test]
fn output_does_not_hide_the_root_cause() {
    for name in ["twice", "slow"] {
        let found = errors(TANK, &["--output", name]);
        let cause =
            format!("caused by speed: invalid argument for sqrt (result is NaN)\n{TANK_EVIDENCE}");
        assert!(found.ends_with(&cause), "{found}");
    }
    let json = on_source("run", TANK, &["--output", "twice", "--format", "json"]).json();
    let cause = &json["node"]["twice"]["error"]["root_causes"][0];
    assert_eq!(cause["name"], "speed");
    assert_eq!(cause["evidence"][0]["within"][1]["position"], 912);
}

#[test]
fn every_enclosing_loop_is_named() {
    let source = "\
index Side = { Left, Right };
param gap: Int[Side] = { Side.Left: 9, Side.Right: 3 };
node x: Int[Side] = for s: Side {
    iterate(0, max: 5, |sum, pass| sum + 6 / (@gap[s] - pass))
};
";
    assert_shows(source, &["= 0\nin pass 3 of the `iterate` at model.gcl:4:5\nat Side = Right\n"]);
}

#[test]
fn a_value_outside_its_bounds_is_shown() {
    let source = "\
index Side = { Left, Right };
param load: Mass[Side] = { Side.Left: 1.0 kg, Side.Right: 1.50000001 kg };
node total: Mass(max: 3.0 kg)[Side] = for s: Side { 2.0 * @load[s] };
";
    assert_shows(source, &["model.gcl:3:6: `total`\nvalue = 3.00000002 kg\nat Side = Right\n"]);
    let source = "\
type Tank { Tank(level: Length(min: 0.0 m)) }
node tank: Tank = Tank(level: 1.0 m - 3.5 m);
";
    assert_shows(source, &["model.gcl:2:19: `Tank(level: 1.0 m - 3.5 m)`\nvalue = -2.5 m\n"]);
}

#[test]
fn an_element_is_shown_in_its_own_unit() {
    let source = "\
index Side = { Left, Right };
param gap: Length[Side] = { Side.Left: 1.0 km, Side.Right: 3.0 mm };
assert wide = @gap[Side.Right] > 1.0 cm;
";
    assert_shows(source, &["left = 3 mm\nright = 10 mm\n"]);
}

#[test]
fn rounding_does_not_hide_the_fault() {
    let source = "\
param x: Dimensionless = 1.0000000001;
node angle: Angle = acos(@x);
assert small = @x <= 1.0;
";
    assert_shows(source, &["@x = 1.0000000001\n", "left = 1.0000000001\nright = 1\n"]);
}

#[test]
fn an_assertion_shows_the_comparisons_that_decided_it() {
    let source = "\
param span: Length = 12.0 km;
param mass: Mass = 3.0 kg;
node is_short: Bool = @span < 9000.0 m;
assert both = @mass > 1.0 kg && @is_short;
assert either = @mass > 4.0 kg || !(@span > 1.0 km);
assert close = @span ~= 11.0 km +/- 500.0 m;
";
    assert_shows(
        source,
        &[
            "false)\nmodel.gcl:3:23: `@span < 9000.0 m` is false\nleft = 12 km\nright = 9 km\neither",
            "`@mass > 4.0 kg` is false\nleft = 3 kg\nright = 4 kg\n",
            "`@span > 1.0 km` is true\nleft = 12 km\nright = 1 km\n",
            "actual = 12 km\nexpected = 11 km\ntolerance = 0.5 km\n",
        ],
    );
}

#[test]
fn an_indexed_assertion_shows_its_first_failing_elements() {
    let source = "\
index T = linspace(0.0 s, 99.0 s, step: 1.0 s);
node is_early: Bool[T] = for t: T { t * 2.0 < 61.0 s };
assert early = for t: T { @is_early[t] };
";
    let found = errors(source, &[]);
    assert!(found.contains("left = 62 s\nright = 61 s\nat T = 31 s (step 31)\n"), "{found}");
    assert!(found.ends_with("left = 70 s\nright = 61 s\nat T = 35 s (step 35)\n"), "{found}");
    assert_eq!(found.matches("is false").count(), 5);
}

#[test]
fn a_loop_that_does_not_end_and_an_assertion_of_a_dag_show_their_comparison() {
    let source = "\
dag pump {
    param flow: Int;
    assert primed = @flow > 0;
    pub node out: Int = @flow;
}
node a: Int = @pump(flow: -2).out;
node b: Int = iterate(1, max: 4, |n, pass| 2 * n) until |old, new| new > 100;
";
    assert_shows(
        source,
        &[
            "`@flow > 0` is false\nleft = -2\nright = 0\nin the call of `pump` at model.gcl:6:15\n",
            "`new > 100` is false\nleft = 16\nright = 100\nin pass 3 of",
        ],
    );
}

#[test]
fn sampling_explains_first_samples_and_so_do_shards() {
    let source = format!("{TANK}assert high = @start > 900.0 m;\n");
    let folder = Folder::with(&[("model.gcl", &source)]);
    let sample =
        |args: &[&str]| folder.run(&[&["sample", "model.gcl", "-n", "3000"], args].concat());
    sample(&[]).assert_prints(&["in the call of `outflow`", "`@start > 900.0 m` is false"]);
    let single = sample(&["--format", "json"]).json();
    let error = &single["errors"][0];
    let replay =
        sample(&["--replay", &error["first_sample"].to_string(), "--format", "json"]).json();
    assert_eq!(error["evidence"], replay["node"]["speed"]["error"]["evidence"]);
    let start = replay["param"]["start"]["si_value"].as_f64().unwrap();
    assert_eq!(error["evidence"][0]["within"][1]["position"].as_f64(), Some(start.ceil()));
    let left = &single["assertions"]["high"]["evidence"][0]["operands"][0];
    assert!((800.0..=900.0).contains(&left["si_value"].as_f64().unwrap()));

    for number in [1, 2] {
        sample(&["--shard", &format!("{number}/2"), "--save", &format!("{number}.shard")]);
    }
    let merged = folder.run(&["merge", "2.shard", "1.shard", "--format", "json"]).json();
    assert_eq!(
        (&merged["errors"], &merged["assertions"]),
        (&single["errors"], &single["assertions"])
    );
}

#[test]
fn the_page_of_a_run_shows_evidence_as_text() {
    let folder = Folder::with(&[("model.gcl", "param n: Int = 3; assert few = @n < 2;")]);
    folder.run(&["run", "model.gcl", "--report", "run.html"]);
    let page = std::fs::read_to_string(folder.0.path().join("run.html")).unwrap();
    assert!(page.contains("`@n &lt; 2` is false\n    left = 3\n    right = 2</pre>"));
}

const GROUP: &str = "\
param drop: Dimensionless(min: 1.0, max: 1.2) = 1.0;
node level: Dimensionless[Fin(5)] = unfold(Fin(5), 1.5, |s, p, t| s - @drop + 0.0 * @rate[p]);
node rate: Dimensionless[Fin(5)] = for t: Fin(5) { sqrt(@level[t]) };
node last: Dimensionless = @level[4];
";

#[test]
fn a_group_blames_the_member_whose_element_failed() {
    let evidence = "invalid argument for sqrt (result is NaN)\n\
        model.gcl:3:52: `sqrt(@level[t])`\n@level[t] = -0.5\nat element #2\n";
    assert_shows(GROUP, &[evidence]);
    let found = errors(GROUP, &["--output", "last"]);
    assert!(found.contains(&format!("caused by rate: {evidence}")), "{found}");

    let args = ["-n", "20", "--output", "last", "--format", "json"];
    let json = on_source("sample", GROUP, &args).json();
    let error = &json["errors"][0];
    assert_eq!((&error["node"], &error["count"]), (&json!("rate"), &json!(20)));
    assert_eq!(error["evidence"][0]["source"], "sqrt(@level[t])");
}

#[test]
fn a_rate_that_fails_gives_its_time() {
    let source = "\
index T = linspace(0.0 min, 10.0 min, step: 5.0 min);
node x: Length[T] = integrate(T, 0.0 m, |x, t| {
    let left = 1.0 - t / 150.0 s;
    sqrt(left) * 1.0 m/s
});
";
    assert_shows(source, &["model.gcl:4:5: `sqrt(left)`\nleft = -", "\nat T = 2.5 min\n"]);
}

#[test]
fn shards_of_format_2_keep_their_evidence() {
    let folder = Folder::with(&[]);
    folder.write("1.shard", include_bytes!("../fixtures/evidence.shard"));
    folder.run(&["merge", "1.shard"]).assert_prints(&[
        "model.gcl:4:32: `sqrt(@head * 2.0 m/s^2)`",
        "in the call of `outflow` at model.gcl:7:38",
        " s (step ",
        "model.gcl:11:15: `@start > 900.0 m` is false",
        "right = 900 m",
    ]);
}

#[test]
fn an_endless_loop_that_is_not_reached_costs_no_evidence() {
    let source = "\
param most: Int = 9000000000000000000;
node n: Int = 1 / (@most - @most) + iterate(0, max: @most, |n, pass| n);
";
    assert_shows(source, &["@most - @most = 0\n"]);
}

#[test]
fn a_root_in_a_call_gives_its_arguments_and_element() {
    let source = "\
dag side {
    param area: Area;
    pub node x: Length = root(@x * @x - @area, min: 0.0 m, max: 1.5 m);
}
node sides: Length[4] = for k: range(4) { @side(area: to_float(k) * 1.0 m^2).x };
";
    assert_shows(source, &["model.gcl:5:43: ", "to_float(k) * 1.0 m^2 = 3 m^2\nat element #3\n"]);
}
