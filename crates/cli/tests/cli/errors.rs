//! Bad models and bad options: exit code 2, a message, and nothing on standard output.

use std::path::Path;

use crate::{on_file, on_source};

#[test]
fn every_compile_error_shows_its_code_and_source() {
    let source = "node a: Length = 1.0 m + 2.0 s;\nnode b: Length = @missing;\n";
    for command in ["run", "sample", "bench"] {
        let words = ["graphcal::D001", "1.0 m + 2.0 s", "graphcal::N002", "model.gcl:2:"];
        on_source(command, source, &["--format", "json"]).assert_refused(&words);
    }
}

#[test]
fn consts_and_bounds_are_evaluated_at_compile_time() {
    let cases = [
        ("const node c: Int = 1 / 0;", "E001", "integer division by zero"),
        ("const node c: Mass(max: 1.0 kg) = 2.0 kg;", "C001", "above maximum (1 kg)"),
        ("param p: Mass(min: 2.0 kg, max: 1.0 kg) = 1.5 kg;", "C003", "`p`"),
        ("param p: Int(min: 9007199254740993, max: 9007199254740992) = 1;", "C003", "`p`"),
        ("type T { T(m: Mass(min: 2.0 kg, max: 1.0 kg)) }", "C003", "`m`"),
        ("param p: Dimensionless(min: 1.0 / 0.0) = 1.0;", "E001", "division by zero"),
    ];
    for (source, code, words) in cases {
        on_source("run", source, &[]).assert_refused(&[
            &format!("graphcal::{code}"),
            words,
            "model.gcl:1:",
        ]);
    }
}

#[test]
fn missing_files_and_inputs_are_named() {
    on_file("run", Path::new("no-such-model.gcl"), &[])
        .assert_refused(&["graphcal::M000", "no-such-model.gcl"]);
    on_file("run", Path::new("."), &[]).assert_refused(&["cannot read"]);
    on_source("run", "param x: Length;", &[]).assert_refused(&["graphcal::O003"]);
}

#[test]
fn bad_overrides_are_refused() {
    let source = "param x: Length = 1.0 m; node y: Length = @x;";
    for (set, words) in
        [("x", "NAME=EXPRESSION"), ("x=3.0", "D002"), ("y=1.0 m", "O001"), ("z=1.0 m", "O002")]
    {
        on_source("run", source, &["--set", set]).assert_refused(&[words]);
    }
}

#[test]
fn bad_sampling_options_are_refused() {
    let source = "param x: Length(min: 1.0 m, max: 2.0 m) = 1.0 m; node y: Length = @x; assert ok = @y > 0.0 m;";
    let cases = [
        (["-n", "0"], "number of samples"),
        (["-n", "1.5"], "whole number"),
        (["--threads", "0"], "number of threads"),
        (["--quantiles", "95"], "probability"),
        (["--output", "z"], "its nodes are y"),
        (["--output", "y.top"], "no part `y.top`"),
        (["--output", "ok"], "is an assertion"),
        (["--set", "x=1.5 m"], "nothing to vary"),
    ];
    for (args, words) in cases {
        on_source("sample", source, &args).assert_refused(&[words]);
    }
}

#[test]
fn commands_of_later_releases_are_refused_by_name() {
    let folder = crate::Folder::with(&[]);
    for (command, instead) in [
        ("deps", "copy the files"),
        ("dump", "--emit"),
        ("graph", "--report"),
        ("model", "--cases"),
        ("plugin", "`dag`"),
        ("report", "--report"),
    ] {
        let words = [&format!("`{command}` is not supported"), instead];
        folder.run(&[command, "a.gcl", "--any-option"]).assert_refused(&words);
        folder.run(&["help", command]).assert_refused(&words);
    }
}
