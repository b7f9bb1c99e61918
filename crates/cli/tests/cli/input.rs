//! `--input`, and the encodings of files.

use std::fs::File;

use serde_json::json;

use crate::{Folder, Outcome, outcome};

const MODEL: &str = "
pub index Shift = { Night, Day };
pub index Side = { Port, Star };
pub type Valve { Closed, Open(gap: Length) }
pub type Pump { Pump(head: Length, valve: Valve) }
param x: Length(min: 1.0 m, max: 9.0 km) = 1.0 m;
param on: Bool = false;
param n: Int = 0;
param k: Dimensionless(min: -1.0, max: 1e9) = 0.0;
param shift: Shift = Shift.Night;
param valve: Valve = Open(gap: 1.0 m);
param pump: Pump = Pump(head: 1.0 m, valve: Closed);
param flow: Length[Shift] = for s: Shift { 0.0 m };
param load: Int[Side, Shift] = for a: Side, s: Shift { 0 };
node total: Length[Shift] = scan(@flow, 0.0 m, |sum, item| sum + item);
node y: Length = @x * @k;
";

fn with_input(command: &str, json: &str, args: &[&str]) -> Outcome {
    let folder = Folder::with(&[("m.gcl", MODEL), ("in.json", json)]);
    folder.run(&[&[command, "m.gcl", "--input", "in.json"], args].concat())
}

#[test]
fn every_form_means_what_its_source_text_does() {
    let shifts =
        |day: i64, night: i64| json!({"index": "Shift", "entries": {"Day": day, "Night": night}});
    let input = json!({
        "x": "2.0 km", "on": true, "n": -7, "k": 7.0, "shift": "Shift.Day",
        "valve": {"variant": "Closed"},
        "pump": {"type": "Pump", "fields": {
            "valve": {"variant": "Open", "fields": {"gap": "2.0 mm"}}, "head": "@x // measured",
        }},
        "flow": {"index": "Shift", "entries": {"Day": "1.0 km", "Night": "2.0 m"}},
        "load": {"index": "Side", "entries": {"Port": shifts(1, 2), "Star": shifts(3, 4)}},
    });
    let sets = [
        "--set=x=2.0 km",
        "--set=on=true",
        "--set=n=-7",
        "--set=k=7.0",
        "--set=shift=Shift.Day",
        "--set=valve=Closed",
        "--set=pump=Pump(head: @x, valve: Open(gap: 2.0 mm))",
        "--set=flow={ Shift.Night: 2.0 m, Shift.Day: 1.0 km }",
        "--set=load={ (Side.Port, Shift.Day): 1, (Side.Port, Shift.Night): 2, (Side.Star, Shift.Day): 3, (Side.Star, Shift.Night): 4 }",
    ];
    let outcome = with_input("eval", &input.to_string(), &[]);
    assert_eq!(outcome, with_input("run", "{}", &sets));
    assert_eq!(outcome, with_input("eval", &input.to_string(), &["--jit"]));
    let in_index_order = "total[Night]   = 2 m\ntotal[Day]     = 1002 m\n";
    assert!(outcome.stdout.contains(in_index_order), "{outcome:#?}");
}

#[test]
fn numbers_keep_every_digit() {
    let floats = [("1E+3", 1e3), ("-2e-300", -2e-300), ("0.30000000000000004", 0.1 + 0.2)];
    for (int, (text, float)) in [i64::MIN, i64::MAX, (1 << 53) + 1].into_iter().zip(floats) {
        let input = format!(r#"{{"n": {int}, "k": {text}}}"#);
        let found = with_input("eval", &input, &["--format", "json"]).json();
        assert_eq!(found["param"]["n"], int);
        assert_eq!(found["param"]["k"]["si_value"], float);
    }
}

#[test]
fn set_beats_input_and_both_pin_a_param() {
    let (input, json) = (r#"{"x": "2.0 m"}"#, ["--format", "json"]);
    let outcome = with_input("eval", input, &["--set", "x=3.0 m", "--format", "json"]);
    assert_eq!(outcome.json()["param"]["x"]["si_value"], 3.0);
    assert_eq!(with_input("sample", input, &json).json()["varied"], json!(["k"]));
    with_input("bench", r#"{"x": 2}"#, &json).assert_refused(&["D002"]);
}

#[test]
fn malformed_input_names_its_key_and_has_no_code() {
    let flow = |entries: &str| format!(r#"{{"flow": {{"index": "Shift", "entries": {entries}}}}}"#);
    let deep = r#"{"variant": "A", "fields": {"f": "#.repeat(9000) + "1" + &"}}".repeat(9000);
    let cases: [(&str, &[&str]); 15] = [
        ("{\n\"x\": 1,}", &["not valid JSON", "line 2"]),
        ("[]", &["expected a JSON object"]),
        (r#"{"x": null}"#, &["at `x`", "null"]),
        (r#"{"x": {"si_value": 1.0}}"#, &["at `x`", "si_value"]),
        (r#"{"x": "1.0 m \" +"}"#, &["at `x`", "not an expression"]),
        (r#"{"x": [{}]}"#, &["at `x`", "array"]),
        (r#"{"n": 1, "n": 2}"#, &["`n` is repeated"]),
        (r#"{"n": 99999999999999999999}"#, &["at `n`", "does not fit"]),
        (r#"{"k": 1e999}"#, &["at `k`", "too large"]),
        (r#"{"valve": {"variant": "Open(gap: 1.0 m)"}}"#, &["at `valve`", "not a name"]),
        (r#"{"valve": {"variant": "Closed", "feilds": {}}}"#, &["at `valve`", "feilds"]),
        (&flow("{}"), &["at `flow`", "each label"]),
        (&flow("[]"), &["at `flow`", "in `entries`"]),
        (
            &flow(r#"{"Day": 1, "Night": {"index": "Side", "entries": {"Port": 1}}}"#),
            &["at `flow.Night.Port`", "nested"],
        ),
        (&format!(r#"{{"valve": {deep}}}"#), &["at `valve.f.f", "64 deep"]),
    ];
    for (json, words) in cases {
        let outcome = with_input("eval", json, &[]);
        outcome.assert_refused(words);
        assert!(outcome.stderr.starts_with("error: cannot use `in.json`: "), "{outcome:#?}");
    }
    let outcome = with_input("eval", "{}", &["--set", "x=1.0 +"]);
    assert!(outcome.code == 2 && outcome.stderr.starts_with("error: "), "{outcome:#?}");
}

#[test]
fn input_is_checked_like_a_default() {
    let cases: [(&str, &[&str]); 6] = [
        (r#"{"k": true}"#, &["D002", "`k`"]),
        (
            r#"{"flow": {"index": "Shift", "entries": {"Day": "1.0 m, Shift.Night: 2.0 m"}}}"#,
            &["`flow`", "cannot read"],
        ),
        (r#"{"y": "1.0 m"}"#, &["O001", "`y`"]),
        (r#"{"z": 1}"#, &["O002", "`z`"]),
        (r#"{"flow": {"index": "Shift", "entries": {"Day": "1.0 m"}}}"#, &["I003", "Night"]),
        (r#"{"valve": {"variant": "Open", "fields": {"gap": "1.0 s"}}}"#, &["S006", "gap: 1.0 s"]),
    ];
    for (json, words) in cases {
        with_input("eval", json, &[]).assert_refused(words);
    }
}

#[test]
fn the_size_limit_is_exact() {
    let padded = |size: usize| "{}".to_owned() + &" ".repeat(size - 2);
    assert_eq!(with_input("eval", &padded(1 << 20), &[]).code, 0);
    let large = padded((1 << 20) + 1);
    with_input("eval", &large, &[]).assert_refused(&["1048576 bytes", "--input-max-bytes"]);
    assert_eq!(with_input("eval", &large, &["--input-max-bytes", "1048577"]).code, 0);
}

#[test]
fn a_dash_is_standard_input_and_a_missing_file_is_named() {
    let folder = Folder::with(&[("m.gcl", "param n: Int;"), ("in.json", r#"{"n": 4}"#)]);
    let stdin = File::open(folder.0.path().join("in.json")).unwrap();
    let piped = outcome(folder.command(&["eval", "m.gcl", "--input", "-"]).stdin(stdin));
    assert_eq!(piped.stdout, "n = 4\n");
    folder.run(&["eval", "m.gcl", "--input", "no.json"]).assert_refused(&["cannot read `no.json`"]);
}

#[test]
fn files_saved_on_windows_load() {
    let folder = Folder::with(&[]);
    for encode in crate::ENCODINGS {
        folder.write("m.gcl", encode("\u{FEFF}// 20 °C\r\nparam n: Int;\r\n"));
        folder.write("in.json", encode("\u{FEFF}{\r\n\"n\": 4\r\n}\r\n"));
        let outcome = folder.run(&["eval", "m.gcl", "--input", "in.json"]);
        assert_eq!(outcome.stdout, "n = 4\n", "{outcome:#?}");
    }
    folder.write("m.gcl", b"param n: Int = 1;\n// 20 \xB0C\n");
    folder.run(&["eval", "m.gcl"]).assert_refused(&["m.gcl", "line 2", "UTF-8"]);
}
