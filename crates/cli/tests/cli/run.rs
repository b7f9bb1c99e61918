//! `graphcal run`.

use serde_json::json;

use crate::{on_bench_model, on_source};

const PLANT: &str = "
pub index Shift = { Night, Day };
type Valve { Closed, Open(gap: Length) }
type Tank { Tank(level: Length, count: Int) }
const node tiny: Dimensionless = 4e-8;
param zero: Dimensionless = 0.0;
node tank: Tank = Tank(count: 2, level: 250.0 cm);
node shift: Shift = Shift.Day;
node valve: Valve = Closed;
node flow: Length[Shift] = { Shift.Day: 1.5 km, Shift.Night: 2.0 m };
node ratio: Dimensionless = 1.0 / @zero;
node another: Dimensionless = sqrt(@zero - 1.0);
node margin: Dimensionless = @ratio + @another;
node demand: Mass[2, Shift] = for i: range(2), s: Shift { to_float(i) * 12.5 kg };
assert filled = @tank.count == 2;
assert long = for s: Shift { @flow[s] > 1.0 km };
assert stable = @ratio > 0.0;
";

#[test]
fn bench_models_give_their_known_values() {
    let figures = [
        ("transfer", "propellant", 3613.061158),
        ("link", "margin", 10.482073),
        ("budget", "centre", 1.184375),
        ("descent", "lowest", 20632.488739),
        ("battery", "depth", 0.672),
        ("battery", "trips", 3.0),
    ];
    for (model, node, expected) in figures {
        let native = on_bench_model("run", model, &["--jit", "--format", "json"]);
        assert_eq!(native, on_bench_model("run", model, &["--format", "json"]));
        let found = native.json()["node"][node]["si_value"].as_f64().unwrap();
        assert!((found - expected).abs() < 1e-6, "{model}: {node} is {found}");
    }
}

#[test]
fn text_sends_failures_to_standard_error() {
    let outcome = on_source("run", PLANT, &[]);
    assert_eq!(outcome, on_source("run", PLANT, &["--jit"]));
    let stdout = "\
tiny        = 4e-8
zero        = 0
tank.level  = 250 cm
tank.count  = 2
shift       = Shift.Day
valve       = Closed
flow[Night] = 2 m
flow[Day]   = 1.5 km

demand (kg):
╭────┬───────┬──────╮
│    │ Night │  Day │
├────┼───────┼──────┤
│ #0 │     0 │    0 │
│ #1 │  12.5 │ 12.5 │
╰────┴───────┴──────╯

Assertions:
  filled  PASS
";
    let stderr = "\
ratio       = ERROR: division by zero
  model.gcl:11:29: `1.0 / @zero`
    @zero = 0
another     = ERROR: invalid argument for sqrt (result is NaN)
  model.gcl:12:31: `sqrt(@zero - 1.0)`
    @zero - 1.0 = -1
margin      = ERROR: dependency failed: another, ratio
  long    FAIL  (failed at Shift.Night)
    model.gcl:16:30: `@flow[s] > 1.0 km` is false
      left = 2 m
      right = 1000 m
      at Shift = Night
  stable  ERROR (dependency failed: ratio)
";
    assert_eq!((outcome.code, &*outcome.stdout, &*outcome.stderr), (1, stdout, stderr));
}

#[test]
fn json_has_sorted_keys_and_every_kind_of_value() {
    let outcome = on_source("run", PLANT, &["--format", "json"]);
    let found = outcome.json();
    assert_eq!((outcome.code, &*outcome.stderr), (1, ""));
    assert_eq!(outcome.stdout, format!("{found:#}\n"));
    let level = json!({"display_value": 250.0, "si_value": 2.5, "unit": "cm"});
    assert_eq!(
        found["node"]["tank"],
        json!({"fields": {"count": 2, "level": level}, "type": "Tank"})
    );
    assert_eq!(found["node"]["valve"], json!({"fields": {}, "type": "Closed"}));
    assert_eq!(found["node"]["shift"], json!({"index": "Shift", "variant": "Day"}));
    assert_eq!(
        found["node"]["demand"]["entries"]["#1"]["entries"]["Day"],
        json!({"si_value": 12.5, "unit": "kg"})
    );
    let evidence = &found["node"]["ratio"]["error"]["evidence"];
    assert_eq!(
        found["node"]["ratio"],
        json!({"error": {"evidence": evidence, "kind": "eval_failed", "message": "division by zero"}})
    );
    assert_eq!(found["node"]["margin"]["error"]["failed_deps"], json!(["another", "ratio"]));
    assert_eq!(found["const"]["tiny"], json!({"si_value": 4e-8}));
    assert_eq!(found["assert"]["filled"], json!({"status": "pass"}));
}

#[test]
fn three_axes_give_one_grid_per_slice_in_the_first_unit() {
    let source = "
        index Side = { Port, Star };
        index One = { Only };
        node m: Length[Side, One, One] = {
            (Side.Port, One.Only, One.Only): 1.0 km,
            (Side.Star, One.Only, One.Only): 500.0 m,
        };";
    let grid = |cell: &str| {
        format!(
            "╭──────┬──────╮\n│      │ Only │\n├──────┼──────┤\n│ Only │ {cell:>4} │\n╰──────┴──────╯\n"
        )
    };
    let expected =
        format!("\nm (km):\n\n  [Side.Port]\n{}\n  [Side.Star]\n{}", grid("1"), grid("0.5"));
    assert_eq!(on_source("run", source, &[]).stdout, expected);
}

#[test]
fn an_assertion_errs_only_on_a_failed_value_that_it_reads() {
    let source = "
        param careful: Bool = true;
        node bad: Int = 1 / 0;
        assert avoids = if @careful { true } else { @bad == 1 };
        assert plain = @careful;
        assert fails = if @careful { false } else { @bad == 1 };
        assert reads = @bad == 1;";
    let outcome = on_source("run", source, &["--format", "json"]);
    assert_eq!(outcome, on_source("run", source, &["--format", "json", "--jit"]));
    let asserts = &outcome.json()["assert"];
    assert_eq!(
        ["avoids", "plain", "fails"].map(|name| &asserts[name]["status"]),
        ["pass", "pass", "fail"]
    );
    assert_eq!(asserts["reads"], json!({"message": "dependency failed: bad", "status": "error"}));
}

#[test]
fn the_last_override_wins_and_gives_the_display_unit() {
    let source = "param x: Length; node y: Length = 2.0 * @x;";
    let outcome = on_source("run", source, &["--set", "x=1.0 m", "--set", " x = 3.0 km "]);
    assert_eq!((outcome.code, &*outcome.stdout), (0, "x = 3 km\ny = 6000 m\n"));
}

#[test]
fn each_stage_shows_the_multiplication() {
    let source = "param x: Length = 1.5 m; node area: Area = @x * @x;";
    for (stage, word) in [("mir", "area"), ("clif", "fmul"), ("asm", "mul")] {
        let outcome = on_source("run", source, &["--emit", stage]);
        assert!(outcome.code == 0 && outcome.stdout.contains(word), "{outcome:#?}");
    }
}

#[test]
fn deep_nesting_does_not_exhaust_the_stack() {
    let body = (0..120).fold("@x".to_owned(), |inner, _| {
        format!("if @x > 0.0 {{ sqrt({inner}) }} else {{ 0.0 }}")
    });
    let source = format!(
        "param x: Dimensionless(min: 1.0, max: 2.0) = 1.0; node y: Dimensionless = {body};"
    );
    assert_eq!(on_source("run", &source, &["--jit"]).stdout, "x = 1\ny = 1\n");
    assert_eq!(
        on_source("sample", &source, &["-n", "10", "--format", "json"]).json()["outputs"]["y"]["count"],
        10
    );
}

#[test]
fn units_ranges_and_datetimes_have_their_layouts() {
    let source = r#"
        index Clock = linspace(0.0 min, 0.5 min, step: 0.5 min);
        node big: Dimensionless = 1e20;
        node minus_zero: Dimensionless = -0.0;
        node small: Dimensionless = -2e-9;
        node power: Power = 2.0 W * 1.0;
        node rate: Dimensionless / Mass / Time = 1.0 / 1.0 kg / 1.0 s;
        node stress: Pressure = 1.0 kg/s^2/m;
        node at: Time[Clock] = for t: Clock { t };
        node start: Datetime = datetime("2031-06-02T08:15:00Z") -> "Europe/Oslo";"#;
    let text = "\
big         = 100000000000000000000
minus_zero  = 0
small       = -2e-9
power       = 2 m^2*kg/s^3
rate        = 1 kg^-1/s
stress      = 1 kg / (m * s^2)
at[0 min]   = 0 s
at[0.5 min] = 30 s
start       = 2031-06-02T10:15:00+02:00[Europe/Oslo]
";
    let outcome = on_source("eval", source, &[]);
    assert_eq!((&*outcome.stdout, &*outcome.stderr), (text, ""));
    let json = on_source("eval", source, &["--format", "json"]).stdout;
    assert!(json.starts_with("{\n  \"const\": {},\n  \"node\": {\n"), "{json}");
    for part in [": 1e+20\n", ": -2e-9\n", "\"0.5 min\": {", "\"display_tz\": \"Europe/Oslo\""] {
        assert!(json.contains(part), "`{part}` is not in:\n{json}");
    }
}

#[test]
fn plots_follow_the_normal_output() {
    let source = "
        param k: Dimensionless = 2.0;
        pub plot good = { mark: bar, encode: { y: @k } };
        pub plot bad = { mark: bar, encode: { y: @k / 0.0 } };";
    for format in ["text", "json"] {
        let plain = on_source("eval", source, &["--format", format]);
        let outcome = on_source("eval", source, &["--format", format, "--plot", "json"]);
        let array = outcome.stdout.strip_prefix(&plain.stdout).unwrap();
        let charts: Vec<serde_json::Value> = serde_json::from_str(array).unwrap();
        assert_eq!((outcome.code, charts.len(), &*plain.stderr), (0, 1, ""));
        assert_eq!(charts[0]["spec"]["data"]["values"], json!([{"y": 2}]));
        assert!(outcome.stderr.starts_with("warning: ") && outcome.stderr.contains("bad"));
    }
    let none = on_source("eval", "param n: Int = 1;", &["--plot", "json"]);
    let warning = "warning: no plot declarations found\n";
    assert_eq!((none.code, &*none.stdout, &*none.stderr), (0, "n = 1\n", warning));
}
