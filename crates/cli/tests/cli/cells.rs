//! Values that are written as cells, values on their bounds, and `check --fix`.

use super::*;

const MODEL: &str = "
    index Shift = { Day, Night };
    index Clock = linspace(0.0 s, 2.0 s, step: 1.0 s);
    type Valve { Shut, Open(gap: Length, turns: Int) }
    param range: Length(min: 9.0 mm, max: 0.7 Mm) = 1.0 m;
    param gap: Length(max: 0.009 m) = 9.0 mm;
    param air: Temperature(min: 233.15 K) = -40.0 degC;
    param rise: Temperature = 5.0 delta_degC;
    param small: Temperature = 5.0 K;
    param share: Dimensionless = 0.5;
    param count: Int = 1;
    param on: Bool = false;
    param shift: Shift = Shift.Day;
    param valve: Valve = Shut;
    param start: Datetime = datetime(\"2030-01-01T00:00:00Z\");
    param flow: Length[Shift] = { Shift.Day: 1.0 m, Shift.Night: 2.0 m };
    param load: Power[Clock] = for t: Clock { 1.0 W };
    param grid: Int[Shift, 2] = for s: Shift, i: range(2) { 0 };";

fn set(value: &str) -> Outcome {
    on_source("run", MODEL, &["--set", value, "--format", "json"])
}

#[test]
fn a_cell_is_the_value_of_its_expression() {
    for (name, cell, expression) in [
        ("range", "300 km", "300.0 km"),
        ("range", "12 Feet", "12.0 ft"),
        ("air", "20 °C", "20.0 °C"),
        ("rise", "10 Δ°C", "10.0 K"),
        ("share", "3", "3.0"),
        ("count", "3.0", "3"),
        ("count", "1e3", "1000"),
        ("on", "yes", "true"),
        ("shift", "night", "Shift.Night"),
        ("start", "2031-06-02", "datetime(\"2031-06-02T00:00:00Z\")"),
        ("start", "4 Mar 2031 8:15", "datetime(\"2031-03-04T08:15:00Z\")"),
        ("grid", "[[1, 2], [3, 4.0]]", "table[Shift, 2] { Day: 1, 2; Night: 3, 4; }"),
    ] {
        let [found, expected] =
            [cell, expression].map(|text| set(&format!("{name}={text}")).json());
        assert_eq!(found["param"][name], expected["param"][name], "{cell}");
    }
    assert_eq!(set("share=35 %").json()["param"]["share"]["si_value"], 0.35);
    let flow = set("flow=[1, 2.5] km").json();
    assert_eq!(flow["param"]["flow"]["entries"]["Night"]["display_value"], 2.5);
    let load = on_source("run", MODEL, &["--set", r#"load=["1 kW", "2 MW", "3 W"]"#]);
    load.assert_prints(&["2000 kW", "0.003 kW"]);
}

#[test]
fn json_holds_cells_at_any_depth() {
    let json = r#"{"range": "3 km", "share": 2, "shift": "Night", "load": ["1 W", "2 W", "3 W"],
        "flow": {"index": "Shift", "entries": {"Day": "5 mm", "Night": "6.0 mm"}},
        "valve": {"variant": "Open", "fields": {"gap": "2 mm", "turns": 3.0}}}"#;
    let params =
        &on_source("run", MODEL, &["--params-json", json, "--format", "json"]).json()["param"];
    assert_eq!(params["range"]["si_value"], 3000.0);
    assert_eq!(params["share"]["si_value"], 2.0);
    assert_eq!(params["flow"]["entries"]["Day"]["si_value"], 0.005);
    assert_eq!(params["valve"]["fields"]["turns"], 3);
    assert_eq!(params["valve"]["fields"]["gap"]["si_value"], 0.002);
}

#[test]
fn a_wrong_cell_is_refused_with_its_cause() {
    for (value, cause) in [
        ("range=300 kg", "does not convert to m"),
        ("range=300", "a float with a unit"),
        ("range=1,234 m", "ambiguous"),
        ("count=3.5", "declared as Int"),
        ("start=02/06/2031", "Datetime"),
        ("flow=[1, 2, 3] m", "2 entries, not 3"),
        ("flow=[1, 2]", "entry 1"),
        ("grid=[1, 2]", "not a single value"),
        ("share=[1]", "not an array"),
    ] {
        set(value).assert_refused(&[cause]);
    }
}

#[test]
fn degrees_follow_the_kind_of_their_param() {
    let kelvin = |outcome: &Outcome, name: &str| outcome.json()["param"][name]["si_value"].clone();
    assert_eq!(kelvin(&set("rise=10 °C"), "rise"), 10.0);
    let doubtful = set("small=10 °C");
    assert_eq!(kelvin(&doubtful, "small"), 283.15);
    assert!(doubtful.stderr.contains("Δ°C") && set("air=10 °C").stderr.is_empty());

    let folder =
        Folder::with(&[("m.gcl", MODEL), ("c.csv", "rise [°F],small [°C],air (C)\n9,10,20\n")]);
    let rows = folder.run(&["run", "m.gcl", "--cases", "c.csv"]);
    rows.assert_prints(&["5.0,283.15,293.15"]);
    assert!(rows.stderr.contains("`small`") && !rows.stderr.contains("`rise`"), "{}", rows.stderr);

    let own = "unit degC: Temperature = 1.0 K; param t: Temperature = 300.0 K;";
    let folder = Folder::with(&[("m.gcl", own), ("c.csv", "t [degC]\n20\n")]);
    folder.run(&["run", "m.gcl", "--cases", "c.csv"]).assert_prints(&["\n20.0"]);
    folder.run(&["run", "m.gcl", "--set", "t=20 degC"]).assert_prints(&["20 degC"]);
}

#[test]
fn a_value_on_a_bound_as_written_is_inside_it() {
    for value in ["gap=9 mm", "gap=9.0 mm", "range=0.009 m", "air=-40 °F", "air=-40.0 degC"] {
        assert_eq!(set(value).code, 0, "{value}");
    }
    for value in ["gap=9.000000000001 mm", "gap=0.009000000000000001 m", "air=-40.00001 °C"] {
        assert_eq!(set(value).code, 1, "{value}");
    }
    let data = "param gap: Length(max: 0.009 m)[1] = column(\"g.csv\", \"gap\");";
    let folder = Folder::with(&[("m.gcl", data), ("g.csv", "gap [mm]\n9\n")]);
    assert_eq!(folder.run(&["run", "m.gcl"]).code, 0);
    let cases = "gap [mm],air [°C],range [m]\n9,-40,0.009\n9.0001,0,1\n";
    let folder = Folder::with(&[("m.gcl", MODEL), ("c.csv", cases)]);
    let rows = folder.run(&["run", "m.gcl", "--cases", "c.csv"]);
    assert!(rows.stderr.contains("1 of 2 rows failed; the first is row 3"), "{}", rows.stderr);
}

#[test]
fn a_table_gives_values_in_any_of_its_shapes() {
    let folder = Folder::with(&[
        ("m.gcl", MODEL),
        ("row.csv", "range [km];shift;note\n2,5;Night;first try\n"),
        (
            "list.csv",
            "Design A\n\nParameter,Value,Unit,Source\nrange,2.5,km,survey\nShift,Night,,\n",
        ),
        ("trace.csv", "t [s],load [kW]\n0,1\n1,2\n2,3\n"),
        ("slip.csv", "name,value\nrnage,2 km\n"),
        ("many.csv", "range [km]\n1\n2\n"),
    ]);
    let run = |file| folder.run(&["run", "m.gcl", "--input", file]);
    ["row.csv", "list.csv"]
        .into_iter()
        .for_each(|file| run(file).assert_prints(&["2.5 km", "Shift.Night"]));
    run("trace.csv").assert_prints(&["3 kW"]);
    run("slip.csv").assert_refused(&["slip.csv", "rnage", "`range`"]);
    run("many.csv").assert_refused(&["2 rows", "--cases"]);
}

#[test]
fn certain_fixes_are_applied_and_no_others() {
    let broken = "// 2 kg\r\nparam m: Mass = 320 kg\r\nconst g: Dimensionless = -2;\r\n\
        node a: Mass = 2 * @m / 3 + 1 kg * sqrt(4);\r\nnode b: Dimensionless = .5 ** 2.0;\r\n\
        node n: Int = 7 / 2;\r\n";
    let folder = Folder::with(&[
        ("m.gcl", broken),
        ("n.gcl", "param m: Mass = 1.0 kg; node a: Mass = 1 / 2 * @m; node b: Bool = @m > 0;"),
    ]);
    let before = folder.text("n.gcl");
    assert_eq!(folder.run(&["check", "--fix", "m.gcl"]).code, 0);
    assert_eq!(
        folder.text("m.gcl"),
        "// 2 kg\r\nparam m: Mass = 320.0 kg;\r\nconst node g: Dimensionless = -2.0;\r\n\
        node a: Mass = 2.0 * @m / 3.0 + 1.0 kg * sqrt(4.0);\r\nnode b: Dimensionless = 0.5 ^ 2.0;\r\n\
        node n: Int = 7 / 2;\r\n"
    );
    assert_eq!((folder.run(&["check", "--fix", "n.gcl"]).code, folder.text("n.gcl")), (1, before));
}
