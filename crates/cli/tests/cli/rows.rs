//! `run --cases` and `sweep`.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use crate::{Folder, Outcome, on_source};

const MODEL: &str = "
    param side: Length(min: 1.0 km, max: 3.0 km) = 1.5 km;
    param n: Int(min: 0, max: 3) = 1;
    node rim: Length = 4.0 * @side -> km;
    node share: Int = 6 / @n;
    assert even = @share != 3;
";

const KINDS: &str = "
    index Shift = { Day, Night };
    type Drive { Off, Motor(power: Power) }
    param flow: Dimensionless[Shift] = { Shift.Day: 1.0, Shift.Night: 2.0 };
    param drive: Drive = Motor(power: 5.0 W);
    param on: Bool = true;
    param start: Datetime = datetime(\"2024-01-01T00:00:00Z\");
    node total: Dimensionless = if @on { sum(@flow) } else { 0.0 };
    node draw: Power = match @drive { Off => 0.0 W, Motor(power: p) => p };
";

fn folder(table: &str) -> Folder {
    Folder::with(&[("model.gcl", MODEL), ("kinds.gcl", KINDS), ("in.csv", table)])
}

/// Runs both engines, which must agree.
fn cases(folder: &Folder, model: &str, table: &str, args: &[&str]) -> Outcome {
    let args = [&["run", model, "--cases", table], args].concat();
    let outcome = folder.run(&args);
    assert_eq!(outcome, folder.run(&[&args[..], &["--jit"]].concat()));
    outcome
}

fn sweep(model: &str, axes: &[&str], args: &[&str]) -> Outcome {
    let over = axes.iter().flat_map(|axis| ["--over", axis]);
    on_source("sweep", model, &Vec::from_iter(over.chain(args.iter().copied())))
}

fn first_column(outcome: &Outcome) -> String {
    Vec::from_iter(outcome.stdout.lines().map(|line| line.split(',').next().unwrap())).join(" ")
}

#[test]
fn a_failed_row_keeps_its_place() {
    let table = "id,side [km],n\n=a,1,1\nb,2,0\nc,,1\nd,2500 m,2\ne,9,3\n";
    let outcome = cases(&folder(table), "model.gcl", "in.csv", &[]);
    assert_eq!(
        outcome.stdout,
        "id,side [m],n,rim [km],share,even,error
'=a,1000.0,1,4.0,6,true,
b,2000.0,0,8.0,,,share: integer division by zero
c,,1,,,,column `side [km]`: the cell is empty
d,2500.0,2,10.0,3,false,
e,9000.0,3,,2,true,side: above maximum (3 km)
"
    );
    assert_eq!(outcome.code, 1);
    assert_eq!(
        outcome.stderr,
        "error: 3 of 5 rows failed; the first is row 3: share: integer division by zero\n\
         error: an assertion failed in 1 of 5 rows\n"
    );
}

#[test]
fn many_rows_stay_in_order_and_read_back_in_every_format() {
    let rows = (0..20_000).map(|row| format!("r{row},{},{}\n", 1.0 + row as f64 / 1e4, row % 4));
    let folder = folder(&format!("id,side [km],n\n{}", String::from_iter(rows)));
    let first = cases(&folder, "model.gcl", "in.csv", &[]);
    let ids = String::from_iter((0..20_000).map(|row| format!(" r{row}")));
    assert!(first_column(&first) == format!("id{ids}"));
    for out in ["out.csv", "out.tsv", "out.jsonl", "out.parquet"] {
        let written = folder.run(&["run", "model.gcl", "--jit", "--cases", "in.csv", "--out", out]);
        assert_eq!((written.code, &*written.stdout), (1, ""));
        let again = folder.run(&["run", "model.gcl", "--jit", "--cases", out]);
        assert!(again.stdout == first.stdout, "{out}: {}", again.stderr);
    }
}

#[test]
fn a_column_with_the_name_of_a_result_is_kept() {
    let folder = folder("error,n,share\n0.5,3,measured\n");
    let outcome = cases(&folder, "model.gcl", "in.csv", &["--output", "share", "--output", "n"]);
    let expected = "input.error,n,input.share,share,even,error\n0.5,3,measured,2,true,\n";
    assert_eq!((outcome.code, &*outcome.stdout), (0, expected));
}

#[test]
fn a_repeated_header_gets_its_position() {
    let folder = folder("n,x,x,x,x\n3,a,b,c,d\n");
    let outcome = cases(&folder, "model.gcl", "in.csv", &["--output", "share"]);
    let expected = "n,x,input.x,input4.x,input5.x,share,even,error\n3,a,b,c,d,2,true,\n";
    assert_eq!((outcome.code, &*outcome.stdout), (0, expected));
}

#[test]
fn carried_json_keeps_its_types() {
    let folder = folder("");
    folder.write("in.jsonl", "{\"tag\": 7, \"n\": 1}\n{\"tag\": \"7\", \"n\": 3}\n");
    let outcome = cases(&folder, "model.gcl", "in.jsonl", &["--output=share", "--format=json"]);
    assert_eq!(
        outcome.stdout,
        r#"{"tag":7,"n":1,"share":6,"even":true,"error":null}
{"tag":"7","n":3,"share":2,"even":true,"error":null}
"#
    );
}

#[test]
fn only_the_field_of_another_constructor_may_be_empty() {
    let folder = folder("drive,drive.power [kW]\nOff,\nMotor,2\nMotor,\n");
    let outcome = cases(&folder, "kinds.gcl", "in.csv", &["--output", "draw"]);
    outcome.assert_prints(&["\nOff,,0.0,\nMotor,2000.0,2000.0,\nMotor,,,column `drive.power"]);
}

#[test]
fn a_bad_table_is_refused_before_any_row() {
    for (table, words) in [
        ("side\n2\n", ["in.csv", "row 2, column `side`", "no unit"]),
        ("side [s]\n2\n", ["in.csv", "column `side [s]`", "Time"]),
        ("sidde [m],n\n2,1\n", ["in.csv", "sidde [m]", "`side`"]),
    ] {
        cases(&folder(table), "model.gcl", "in.csv", &[]).assert_refused(&words);
    }
    let folder = folder("n\n1\n");
    cases(&folder, "model.gcl", "none.csv", &[]).assert_refused(&["none.csv"]);
    cases(&folder, "model.gcl", "in.csv", &["--output", "rum"]).assert_refused(&["`rum`"]);
    cases(&folder, "model.gcl", "in.csv", &["--out", "a.xls"]).assert_refused(&["a.xls"]);
}

/// Sends each line only after the answer to the one before it.
fn converse(args: &[&str], dialogue: &[(&str, &str)]) {
    let folder = folder("");
    let args = [&["run", "model.gcl", "--jit", "--cases", "-", "--output", "rim"], args].concat();
    let mut command = folder.command(&args);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let (sender, answers) = mpsc::channel();
    std::thread::spawn(move || {
        BufReader::new(output).lines().try_for_each(|line| sender.send(line))
    });
    for (question, answer) in dialogue {
        input.write_all(format!("{question}\n").as_bytes()).unwrap();
        let line = answers.recv_timeout(Duration::from_secs(60)).expect("an answer comes");
        assert_eq!(line.unwrap(), *answer);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_pipe_is_answered_line_by_line() {
    let header = ("side [km]", "side [m],rim [km],even,error");
    converse(&[], &[header, ("1", "1000.0,4.0,true,"), ("2.5", "2500.0,10.0,true,")]);
    converse(
        &["--format", "json"],
        &[
            (
                r#"{"side": "1 km"}"#,
                r#"{"side [m]":1000.0,"rim [km]":4.0,"even":true,"error":null}"#,
            ),
            (
                r#"{"side": "2 km"}"#,
                r#"{"side [m]":2000.0,"rim [km]":8.0,"even":true,"error":null}"#,
            ),
        ],
    );
}

#[test]
fn the_last_axis_changes_fastest() {
    let axes = ["n = 3, 0", "side = 1.1 km .. 1.3 km : 3"];
    let outcome = sweep(MODEL, &axes, &[]);
    assert_eq!(
        outcome.stdout,
        "n,side [km],rim [km],share,even,error
3,1.1,4.4,2,true,
3,1.2,4.8,2,true,
3,1.3,5.2,2,true,
0,1.1,4.4,,,share: integer division by zero
0,1.2,4.8,,,share: integer division by zero
0,1.3,5.2,,,share: integer division by zero
"
    );
    assert_eq!(outcome.code, 1);
    assert_eq!(outcome, sweep(MODEL, &axes, &["--engine", "interpreter"]));
}

#[test]
fn every_form_of_axis_gives_its_points() {
    for (model, axis, points) in [
        (MODEL, "side : 3", "side [km] 1.0 2.0 3.0"),
        (MODEL, "side = 2.0 km .. 1500.0 m : 2", "side [km] 2.0 1.5"),
        (MODEL, "n", "n 0 1 2 3"),
        (MODEL, "n = 3 .. 1", "n 3 2 1"),
        (MODEL, "n = 1 .. 3 : 9 log", "n 1 2 3"),
        (KINDS, "flow[Night] = 1e-2 .. 10 : 4 log", "flow[Night] 0.01 0.1 1.0 10.0"),
        (KINDS, "on", "on false true"),
        (KINDS, "drive", "drive Off Motor"),
        (KINDS, "drive = [Motor]", "drive Motor"),
        (
            KINDS,
            "start = 2024-01-01T00:00:00Z .. 2024-01-02T00:00:00Z : 3",
            "start 2024-01-01T00:00:00Z 2024-01-01T12:00:00Z 2024-01-02T00:00:00Z",
        ),
    ] {
        let outcome = sweep(model, &[axis], &[]);
        assert_eq!(first_column(&outcome), points, "{axis}: {}", outcome.stderr);
    }
}

#[test]
fn a_large_sweep_reads_back_with_the_same_results() {
    let grid = sweep(MODEL, &["n", "side : 3001"], &[]);
    let again = cases(&folder(&grid.stdout), "model.gcl", "in.csv", &[]);
    let results = |text: &str| -> Vec<String> {
        text.lines().map(|line| line.splitn(3, ',').last().unwrap().to_owned()).collect()
    };
    assert_eq!(grid.stdout.lines().count(), 1 + 4 * 3001);
    assert!(results(&grid.stdout) == results(&again.stdout));
}

#[test]
fn a_bad_axis_is_refused() {
    for (model, axes, word) in [
        (MODEL, &["sid"][..], "no param `sid`"),
        (MODEL, &["side = 1 .. 2 : 3"], "unit"),
        (MODEL, &["side = 1 s .. 2 s"], "Time"),
        (MODEL, &["side = 1 km .. : 3"], "missing"),
        (MODEL, &["side : 1"], "whole number from 2"),
        (MODEL, &["side = 0 m .. 1 m : 3 log"], "zero"),
        (MODEL, &["side : 1e9", "n"], "more than 1000000000 rows"),
        (MODEL, &["n : 5"], "only 4"),
        (MODEL, &["n", "n"], "twice"),
        (KINDS, &["flow"], "`flow[Day]`"),
        (KINDS, &["flow[Day]"], "both bounds"),
        (KINDS, &["on : 3"], "takes a count"),
    ] {
        sweep(model, axes, &[]).assert_refused(&[word]);
    }
}

#[test]
fn a_workbook_of_results_reads_back_as_cases() {
    let folder = folder("id,side [km],n\n=a,1,1\n,,\nb,2.5,3\n");
    let written = cases(&folder, "model.gcl", "in.csv", &["--out", "out.xlsx"]);
    assert_eq!(
        (written.code, &*written.stderr),
        (0, "warning: `in.csv`: row 3 is empty and passed over, so later rows move up\n")
    );
    assert_eq!(
        cases(&folder, "model.gcl", "out.xlsx", &["--sheet", "Results"]).stdout,
        cases(&folder, "model.gcl", "in.csv", &[]).stdout
    );
    cases(&folder, "model.gcl", "out.xlsx", &["--sheet", "Data"]).assert_refused(&["\"Results\""]);
    let long = ["sweep", "model.gcl", "--over", "side : 2000000", "--out", "out.xlsx"];
    folder.run(&long).assert_refused(&["at most 1048575 rows"]);
}
