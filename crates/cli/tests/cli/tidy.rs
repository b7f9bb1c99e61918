//! `run --out`: the values of one evaluation as a table.

use crate::{Folder, Outcome, on_source};

const MODEL: &str = r#"
index Clock = linspace(0.0 min, 1.0 min, step: 0.5 min);
index Room = { Hall, Lab };
type Valve { Shut, Open(gap: Length) }
param parts: Int = 2;
param start: Datetime = datetime("2031-03-14T09:30:00Z");
node way: Length[Clock] = for t: Clock { 100.0 m/s * t / to_float(4 / @parts) -> km };
node valve: Valve[Clock] = for t: Clock { if t > 40.0 s { Open(gap: 2.0 m) } else { Shut } };
node links: Int[Room, Room] = for a: Room, b: Room { if a == b { 0 } else { 9007199254740993 } };
node pair: Length[2] = table[2] { 1.0 km; 300.0 m; };
node z: Complex<Length> = complex(1.0 m, -2.0 m);
assert few = @parts > 0;
"#;

fn table(outputs: &str, more: &[&str]) -> Outcome {
    let outputs = outputs.split_whitespace().flat_map(|name| ["--output", name]);
    let args =
        Vec::from_iter(["--out", "-"].into_iter().chain(outputs).chain(more.iter().copied()));
    let outcome = on_source("run", MODEL, &args);
    assert_eq!(outcome, on_source("run", MODEL, &[&args[..], &["--jit"]].concat()));
    outcome
}

#[test]
fn values_on_the_same_axes_are_columns() {
    assert_eq!(
        table("way valve parts few", &[]).stdout,
        "Clock [min],parts,way [km],valve,valve.gap [m],few,error\n\
         0.0,2,0.0,Shut,,true,\n0.5,2,1.5,Shut,,true,\n1.0,2,3.0,Open,2.0,true,\n"
    );
    assert_eq!(
        table("links", &[]).stdout,
        "Room,Room_,links,error\nHall,Hall,0,\nHall,Lab,9007199254740993,\n\
         Lab,Hall,9007199254740993,\nLab,Lab,0,\n"
    );
    assert_eq!(table("pair", &[]).stdout, "index,pair [m],error\n0,1000.0,\n1,300.0,\n");
    assert_eq!(table("z parts", &[]).stdout, "parts,z.re [m],z.im [m],error\n2,1.0,-2.0,\n");
    let row = table("parts", &["--format", "json"]).json();
    assert_eq!(row, serde_json::json!({"parts": 2, "error": null}));
}

#[test]
fn values_on_different_axes_are_rows() {
    let outcome = table("", &[]);
    assert_eq!((outcome.code, &*outcome.stderr), (0, ""));
    outcome.assert_prints(&[
        "name,Clock [min],Room,Room_,index,value,unit,text,error\nparts,,,,,2.0,,,\n",
        "\nstart,,,,,,,2031-03-14T09:30:00",
        "\nway,0.5,,,,1.5,km,,\n",
        "\nvalve,1.0,,,,,,Open,\n",
        "\nvalve.gap,1.0,,,,2.0,m,,\n",
        "\nlinks,,Hall,Lab,,,,9007199254740993,\n",
        "\npair,,,,1,300.0,m,,\n",
        "\nfew,,,,,,,true,\n",
    ]);
}

#[test]
fn failures_keep_their_columns_and_are_never_left_out() {
    let wide = table("way", &["--set", "parts=0"]);
    assert_eq!(wide.code, 1);
    wide.assert_prints(&[
        "Clock [min],way [km],error\n0.0,,\"way: ",
        "by zero; few: ",
        "\n0.5,,\n1.0,,\n",
    ]);
    assert!(wide.stderr.contains("error: way: ") && wide.stderr.contains("error: few: "));
    let long = table("way pair", &["--set", "parts=0"]);
    long.assert_prints(&["\nway,,,,,,integer division by zero", "\nfew,,,,,,"]);
}

#[test]
fn files_are_written_and_inputs_spared() {
    let folder = Folder::with(&[("model.gcl", MODEL), ("values", r#"{"parts": 4}"#)]);
    let run = |args: &[&str]| folder.run(&[&["run", "model.gcl"], args].concat());
    run(&["--input", "values", "--out", "values"]).assert_refused(&["is an input"]);
    run(&["--out", "a.txt"]).assert_refused(&["a.txt"]);
    run(&["--out", "a.csv", "--output", "wey"]).assert_refused(&["did you mean `way`"]);
    for name in ["a.tsv", "a.jsonl", "a.parquet", "a.xlsx"] {
        let written = run(&["--out", name]);
        assert_eq!((written.code, &*written.stdout), (0, ""), "{written:?}");
    }
    // A row of single values reads back as a case.
    run(&["--out", "one.parquet", "--output", "parts", "--input", "values"]);
    run(&["--cases", "one.parquet", "--output", "way"]).assert_prints(&["0.0,3.0,6.0"]);
}
