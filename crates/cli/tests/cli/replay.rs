//! `graphcal sample --replay`, and the commands that a run prints for it.

use std::process::Command;

use serde_json::Value;

use crate::{Folder, Outcome, outcome};

const NAME: &str = "it's a $model.gcl";
const MODEL: &str = "
param a: Dimensionless(min: 0.0, max: 1.0) = 0.5;
param b: Dimensionless = 0.0;
param gain: Dimensionless = 1.0;
node y: Dimensionless = @gain * @a + @b;
assert low = @a < 0.99;
";
const LAW: &str = "b ~ normal(mean: @gain, sd: 0.1 * @gain)";

/// Runs `line` in a shell, where `$graphcal` is the binary.
fn paste(folder: &Folder, line: &str) -> Outcome {
    let mut shell = Command::new("sh");
    shell.env("graphcal", env!("CARGO_BIN_EXE_graphcal")).current_dir(&folder.0);
    outcome(shell.args(["-c", line]))
}

#[track_caller]
fn assert_extremes_replay(folder: &Folder, report: &Value) {
    for end in ["min", "max"] {
        let y = &report["outputs"]["y"];
        let command = y[format!("{end}_replay")].as_str().unwrap();
        let replayed = paste(folder, &format!("{command} --format json")).json();
        assert_eq!(replayed["node"]["y"]["si_value"], y[end], "{command}");
    }
}

#[test]
fn a_pasted_command_gives_the_same_bits() {
    let folder = Folder::with(&[(NAME, MODEL)]);
    let common = ["sample", NAME, "--vary", LAW, "--correlate", "a,b=0.3", "--set", "gain=3.0"];
    let designs: [&[&str]; 4] = [
        &["--seed", "5"],
        &["--method", "lhs"],
        &["--method", "sobol", "--sensitivity", "--output", "y"],
        &["--method", "sobol", "--tolerance", "0.1"],
    ];
    for design in designs {
        let args = [&common[..], design, &["-n", "20011", "--format", "json"]].concat();
        assert_extremes_replay(&folder, &folder.run(&args).json());
    }
}

#[test]
fn studies_and_pipes_are_carried_over() {
    let study = format!("out = 'a.csv'\nmethod = 'lhs'\nsamples = 500\nvary = '{LAW}'");
    let folder =
        Folder::with(&[("m.gcl", MODEL), ("s.toml", &study), ("g.json", r#"{"gain": 7.0}"#)]);
    let run = r#""$graphcal" sample m.gcl --format json"#;
    for line in [
        format!("{run} --study s.toml --input g.json"),
        format!("cat g.json | {run} --study s.toml --input -"),
        format!("cat s.toml | {run} --study /dev/stdin --input g.json"),
    ] {
        let report = paste(&folder, &line).json();
        std::fs::remove_file(folder.0.path().join("a.csv")).unwrap();
        assert_extremes_replay(&folder, &report);
        assert!(!folder.0.path().join("a.csv").exists());
    }
}

#[test]
fn the_first_failure_prints_and_ends_as_eval_would() {
    let folder = Folder::with(&[(NAME, MODEL)]);
    let text = folder.run(&["sample", NAME]).stdout;
    let command = |label| text.lines().find_map(|line| line.trim().strip_prefix(label)).unwrap();
    assert_eq!(paste(&folder, command("min of y")).code, 0);
    let failure = command("first failure").trim();
    let report = folder.run(&["sample", NAME, "--format", "json"]).json();
    assert_eq!(report["assertions"]["low"]["replay"], failure);

    let a = &paste(&folder, &format!("{failure} --format json")).json()["param"]["a"]["si_value"];
    let evaluated = folder.run(&["eval", NAME, "--set", &format!("a={a}")]);
    assert_eq!(evaluated.code, 1);
    assert_eq!(paste(&folder, failure), evaluated);
}

#[test]
fn a_sample_outside_the_design_is_refused() {
    let args = ["sample", NAME, "--method", "lhs", "-n", "10", "--replay", "10"];
    Folder::with(&[(NAME, MODEL)]).run(&args).assert_refused(&["10"]);
}
