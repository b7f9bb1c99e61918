//! `graphcal sample` on datetimes, tables, dynamic units, includes and fields.

use serde_json::json;

use crate::on_source;
use crate::sample::{assert_near, sample};

const LAUNCH: &str = r#"
param delay: Time(min: 0.0 s, max: 864000.0 s) = 0.0 s;
node launch: Datetime = datetime("2031-06-01T00:00:00Z") + @delay;
node local: Datetime = @launch -> "Asia/Tokyo";
node dynamical: Datetime<TT> = to_tt(@launch);
node windows: Datetime[2] = for i: range(2) { @launch + to_float(i) * 60.0 s };
"#;
const JUNE_2031: f64 = 1_938_038_400.0;

#[test]
fn a_datetime_is_unix_time_and_text_in_json() {
    let report = sample(LAUNCH, &["--all-outputs"]);
    assert_eq!(report, sample(LAUNCH, &["--all-outputs", "--engine", "interpreter"]));
    let outputs = &report["outputs"];
    let launch = &outputs["launch"];
    assert_near(&launch["mean"], JUNE_2031 + 432_000.0, 9000.0);
    assert_near(&launch["sd"], 864_000.0 / 12f64.sqrt(), 4000.0);
    assert_near(&launch["quantiles"]["0.025"], JUNE_2031 + 21_600.0, 5000.0);
    assert!(launch["datetimes"]["min"].as_str().unwrap().starts_with("2031-06-01T00:0"));
    assert!(launch["datetimes"]["max"].as_str().unwrap().starts_with("2031-06-10T23:5"));

    let mean = launch["mean"].as_f64().unwrap();
    assert_near(&outputs["windows[#1]"]["mean"], mean + 60.0, 1e-3);
    assert_near(&outputs["dynamical"]["mean"], mean, 1e-3);
    assert_eq!(outputs["dynamical"]["time_scale"], "TT");
    assert_eq!(outputs["local"]["display_tz"], "Asia/Tokyo");
}

#[test]
fn a_datetime_is_dates_and_a_duration_in_text() {
    let text = on_source("sample", LAUNCH, &["--output", "local"]).stdout;
    for line in ["mean      2031-06-06T0", "sd        2.8", "min       2031-06-01T09:0"] {
        assert!(text.contains(line), "{text}");
    }
    assert!(text.contains(" day\n") && text.contains("+09:00[Asia/Tokyo]"), "{text}");
}

#[test]
fn a_look_up_fails_only_outside_its_table() {
    for knots in [5, 101] {
        let source = format!(
            "param x: Dimensionless(min: 0.0, max: 2.0) = 0.5;
            node xs: Dimensionless[{knots}] = for i: range({knots}) {{ to_float(i) / ({knots}.0 - 1.0) }};
            node ys: Dimensionless[{knots}] = for i: range({knots}) {{ abs(@xs[i] - 0.25) }};
            node miss: Dimensionless = interp(@x, @xs, @ys) - abs(@x - 0.25);"
        );
        let report = sample(&source, &[]);
        assert_eq!(report, sample(&source, &["--engine", "interpreter"]));
        assert_near(&report["outputs"]["miss"]["min"], 0.0, 1e-15);
        assert_near(&report["outputs"]["miss"]["max"], 0.0, 1e-15);
        assert_near(&report["errors"][0]["count"], 10_000.0, 400.0);
        assert!(report["errors"][0]["message"].as_str().unwrap().ends_with("runs from 0 to 1"));
    }
}

#[test]
fn a_dynamic_unit_is_shown_unless_its_scale_varies() {
    let source = "
        param size: Dimensionless(min: 1.0, max: 3.0) = 2.0;
        param gap: Length(min: 8.0 m, max: 16.0 m) = 10.0 m;
        unit pace: Length = (@size) m;
        node walk: Length = @gap -> pace;";
    let text = |args| on_source("sample", source, args).stdout;
    assert!(text(&[]).contains("walk (m)\n"));
    let steady = text(&["--set", "size=2.0"]);
    assert!(steady.contains("walk (pace)\n") && steady.contains("max       8.00"), "{steady}");
}

#[test]
fn an_include_varies_only_the_params_that_it_leaves_unbound() {
    let source = "
        dag plate {
            param width: Dimensionless(min: 1.0, max: 3.0) = 2.0;
            param height: Dimensionless(min: 0.0, max: 20.0) = 1.0;
            pub node area: Dimensionless = @width * @height;
        }
        param tall: Dimensionless(min: 4.0, max: 6.0) = 5.0;
        include plate(height: 10.0) as left;
        include plate(height: @tall) as right;
        node called: Dimensionless = @plate(width: 2.0, height: @tall).area;
        node gap: Dimensionless = @left.area - 2.0 * @right.area;";
    let report = sample(source, &["--all-outputs"]);
    let mut varied = report["varied"].as_array().unwrap().clone();
    varied.sort_by_key(ToString::to_string);
    assert_eq!(varied, ["left.width", "right.width", "tall"]);
    assert_eq!(report["fixed"], json!([]));
    assert_near(&report["outputs"]["called"]["max"], 12.0, 0.01);
    assert_near(&report["outputs"]["gap"]["mean"], 0.0, 0.3);
    assert_near(&report["outputs"]["gap"]["sd"], 8.51, 0.2);
    let left = sample(source, &["--output", "left.area"]);
    assert_near(&left["outputs"]["left.area"]["mean"], 20.0, 0.2);
}

#[test]
fn bounded_fields_are_drawn_in_every_element() {
    let source = r#"
        type Tank { Tank(level: Dimensionless(min: 1.0, max: 3.0), filled: Datetime) }
        param tanks: Tank[2] = for i: range(2) { Tank(level: 1.0, filled: datetime("2031-06-01")) };
        node total: Dimensionless = @tanks[0].level + @tanks[1].level;
        node filled: Datetime = @tanks[1].filled;"#;
    let report = sample(source, &[]);
    assert_eq!(report["varied"], json!(["tanks[#0].level", "tanks[#1].level"]));
    assert_eq!(report["fixed"], json!(["tanks[#0].filled", "tanks[#1].filled"]));
    assert_near(&report["outputs"]["total"]["mean"], 4.0, 0.03);
    assert_near(&report["outputs"]["total"]["sd"], (2.0f64 / 3.0).sqrt(), 0.02);
    assert_eq!(report["outputs"]["filled"]["min"], JUNE_2031);
}

#[test]
fn only_the_parts_of_one_param_are_shortened() {
    let params = ["a", "b", "c", "d", "e"]
        .map(|name| format!("param {name}: Dimensionless(min: 0.0, max: 1.0) = 0.5;"))
        .concat();
    let source = format!(
        "dag part {{
            {params}
            param v: Dimensionless(min: 0.0, max: 1.0)[6] = for i: range(6) {{ 0.5 }};
            pub node total: Dimensionless = @a + @b + @c + @d + @e + sum(@v);
        }}
        include part() as one;
        node y: Dimensionless = @one.total;"
    );
    let outcome = on_source("sample", &source, &["-n", "100"]);
    let rows = outcome.stdout.lines().filter_map(|line| line.split_once('~'));
    let names: Vec<_> = rows.map(|row| row.0.trim()).collect();
    assert_eq!(
        names,
        ["one.a", "one.b", "one.c", "one.d", "one.e", "one.v[#0] … one.v[#5] (6 values)"]
    );
}

#[test]
fn a_long_trace_takes_a_few_lines() {
    let source = "
        index Hour = linspace(0.0 h, 100.0 h, step: 1.0 h);
        index Room = { Hall, Lab };
        param gain: Length(min: 1.0 km, max: 2.0 km) = 1.5 km;
        node dip: Length[Hour, Room] = for t: Hour, r: Room { @gain * abs(t / 1.0 h - 33.0) };
        node busy: Room[30] = for i: range(30) { if @gain > 1.25 km { Room.Hall } else { Room.Lab } };
    ";
    let args = ["-n", "2000", "--method", "lhs", "--sensitivity"];
    let outcome = crate::on_source("sample", source, &args);
    outcome.assert_prints(&[
        "\ndip[…][Lab] (m), at 6 of 101 points\n",
        "\n  min 0  (dip[33 h][Hall], sample 0)\n",
        "(dip[100 h][Hall], sample ",
        "\nbusy[…], at 5 of 30 points\n  busy[#0]   Hall 75",
        "Sensitivity of dip[50 h][Lab]",
        "max of dip[…][Hall]",
    ]);
    let row = |key: &str| {
        let row = outcome.stdout.lines().find(|line| line.starts_with(key)).expect(key);
        Vec::from_iter(row[key.len()..].split_whitespace())
    };
    assert_eq!(row("  dip[33 h][Lab]"), ["0", "0", "0", "0", "0", "lowest", "mean"]);
    let last = row("  dip[100 h][Lab]");
    assert!(
        (last[0].parse::<f64>().unwrap() - 100_500.0).abs() < 50.0 && last[7] == "highest",
        "{last:?}"
    );
    assert!(outcome.stdout.lines().count() < 130, "{}", outcome.stdout);
    let json = crate::on_source("sample", source, &["-n", "10", "--format", "json"]).json();
    assert_eq!(json["outputs"].as_object().unwrap().len(), 232);
}
