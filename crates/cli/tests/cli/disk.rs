//! Writes that fail, and targets that are not plain files.

use std::process::Command;

use crate::{Folder, Outcome, outcome};

const MODEL: &str = "
param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
node y: Dimensionless = exp(@x);
";

/// Every command that writes a file, each with several kilobytes to write.
const WRITERS: [&str; 3] =
    ["sample m.gcl -n 2000", "sweep m.gcl --over x:2000", "run m.gcl --cases cases.csv"];

fn folder() -> Folder {
    let cases: String = (0..2000).map(|row| format!("0.{row}\n")).collect();
    Folder::with(&[("m.gcl", MODEL), ("cases.csv", &format!("x\n{cases}"))])
}

/// Runs a shell script in which `$0` is the binary.
fn shell(folder: &Folder, script: &str) -> Outcome {
    let mut command = Command::new("sh");
    outcome(command.current_dir(&folder.0).args(["-c", script, env!("CARGO_BIN_EXE_graphcal")]))
}

#[test]
fn a_run_fits_its_threads_to_a_memory_cap_or_refuses() {
    let folder = folder();
    let big = "node a: Dimensionless[10000000] = for i: range(10000000) { @x + to_float(i) };
        node z: Dimensionless = @a[to_int(floor(@x * 100.0))] + max(@a) + sum(for i: range(10000000) { @a[9999999 - i] });";
    folder.write("big.gcl", format!("{MODEL}{big}"));
    let trace = "node trace: Dimensionless[9000] = for i: range(9000) { @x * to_float(i) };";
    folder.write("trace.gcl", format!("{MODEL}{trace}"));
    for run in ["big.gcl -n 16 --threads 8", "trace.gcl -n 16384 --threads 64 --quantiles none"] {
        let outcome =
            shell(&folder, &format!("ulimit -v 1200000; \"$0\" sample {run} > /dev/null"));
        assert_eq!(outcome.code, 0, "{run}: {}", outcome.stderr);
    }
    folder.write("huge.gcl", format!("{MODEL}{big}").replace("10000000", "100000000"));
    shell(&folder, "ulimit -v 1000000; \"$0\" sample huge.gcl -n 16")
        .assert_refused(&["MiB of memory"]);
}

#[test]
fn a_file_that_cannot_grow_leaves_the_old_one() {
    for out in ["out.csv", "out.jsonl", "out.parquet"] {
        let folder = folder();
        folder.write(out, "good");
        for writer in WRITERS {
            shell(&folder, &format!("ulimit -f 4; \"$0\" {writer} --out {out}")).assert_refused(&[
                "cannot write",
                out,
                "File too large",
            ]);
            assert_eq!(folder.text(out), "good");
            assert_eq!(folder.names(), ["cases.csv", "m.gcl", out]);
        }
    }
}

#[test]
fn a_full_device_is_an_error() {
    let folder = folder();
    let to_file = WRITERS.map(|writer| format!("{writer} --out /dev/full"));
    let others = ["run m.gcl", "run m.gcl --emit mir", "completions bash"];
    let to_stdout = WRITERS.iter().chain(&others).map(|command| format!("{command} >/dev/full"));
    for command in to_stdout.chain(to_file) {
        shell(&folder, &format!("\"$0\" {command}")).assert_refused(&["cannot write", "No space"]);
    }
}

#[test]
fn pipes_and_descriptors_are_written_in_place() {
    let folder = folder();
    let script = r#"set -e
        sweep() { "$0" sweep m.gcl --over x:3 --out "$1"; }
        sweep plain.csv
        mkfifo pipe; cat pipe >piped & sweep pipe; wait; test -p pipe
        echo first >log; sweep /dev/stdout >>log; sweep /dev/fd/3 3>>log"#;
    assert_eq!(shell(&folder, script).code, 0);
    let table = folder.text("plain.csv");
    assert_eq!(table.lines().count(), 4);
    assert_eq!(folder.text("piped"), table);
    assert_eq!(folder.text("log"), format!("first\n{table}{table}"));
}
