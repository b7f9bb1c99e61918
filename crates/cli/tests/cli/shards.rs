//! `graphcal sample --shard` and `graphcal merge`, against the single run.

use serde_json::Value;

use crate::{Folder, Outcome};

const MODEL: &str = "
param x: Dimensionless(min: -0.01, max: 1.0) = 0.5;
param load: Mass(min: 1.0 kg, max: 2.0 kg)[3] = for i: range(3) { 1.5 kg };
param gain: Dimensionless = 2.0;
node root: Dimensionless = sqrt(@x) * @gain;
node total: Mass = sum(@load) * @x -> g;
assert light = @total < 5.0 kg;
";
const RUN: [&str; 4] = ["sample", "m.gcl", "-n", "5000"];

fn folder() -> Folder {
    Folder::with(&[("m.gcl", MODEL), ("run/notes.txt", "no shard")])
}

fn sample(folder: &Folder, args: &[&str]) -> Outcome {
    folder.run(&[&RUN, args].concat())
}

#[track_caller]
fn save(folder: &Folder, share: &str, file: &str, args: &[&str]) {
    let outcome = sample(folder, &[&["--shard", share, "--save", file], args].concat());
    assert_eq!(outcome.code, 0, "{outcome:#?}");
}

/// Saves all of `count` shards in `run`, by turns on each engine.
fn save_all(folder: &Folder, count: usize, args: &[&str]) {
    for number in 1..=count {
        let args = [args, &["--engine", ["jit", "interpreter"][number % 2]]].concat();
        save(folder, &format!("{number}/{count}"), &format!("run/{number}.shard"), &args);
    }
}

/// The exit code and the JSON, without what may differ between two runs.
fn figures(outcome: &Outcome) -> (i32, Value) {
    let mut json = outcome.json();
    json.as_object_mut().unwrap().retain(|key, _| key != "timing" && key != "engine");
    (outcome.code, json)
}

fn bytes(folder: &Folder, name: &str) -> Vec<u8> {
    std::fs::read(folder.0.path().join(name)).unwrap()
}

#[test]
fn merged_shards_print_what_the_single_run_does() {
    for (count, args) in [
        (1, &["--quantiles", "none"][..]),
        (7, &["--seed", "5", "--set", "gain=3.0"]),
        (3, &["--method", "lhs", "--max-fail-rate", "0.5"]),
        (3, &["--method", "sobol", "--sensitivity"]),
    ] {
        let folder = folder();
        let (text, json) =
            (sample(&folder, args), sample(&folder, &[args, &["--format", "json"]].concat()));
        assert_eq!(text.code, i32::from(!args.contains(&"--max-fail-rate")), "{text:#?}");
        save_all(&folder, count, args);
        folder.write("m.gcl", "no longer a model");
        assert_eq!(figures(&folder.run(&["merge", "run", "--format", "json"])), figures(&json));
        let merged = folder.run(&["merge", "run"]);
        let untimed = |outcome: &Outcome| {
            (outcome.code, outcome.stdout.split_once('\n').unwrap().1.to_owned())
        };
        assert_eq!(untimed(&merged), untimed(&text));
    }
}

#[test]
fn the_page_is_that_of_the_single_run() {
    let folder = folder();
    sample(&folder, &["--report", "single.html"]);
    save_all(&folder, 3, &["--report", "unwritten.html"]);
    assert!(!folder.0.path().join("unwritten.html").exists());
    folder.write("m.gcl", "no longer a model");
    assert_eq!(folder.run(&["merge", "run", "--report", "merged.html"]).stderr, "");
    let [single, merged] =
        ["single.html", "merged.html"].map(|name| String::from_utf8(bytes(&folder, name)).unwrap());
    let single = single.replace(
        "sample m.gcl -n 5000 --seed 0 --report single.html",
        "merge run --report merged.html",
    );
    assert!(single == merged, "{:?}", single.lines().zip(merged.lines()).find(|(a, b)| a != b));
}

#[test]
fn a_page_without_data_for_charts_says_so() {
    let folder = folder();
    save_all(&folder, 1, &[]);
    assert!(
        folder.run(&["merge", "run", "--report", "p.html"]).stderr.contains("without --report")
    );
    assert!(String::from_utf8(bytes(&folder, "p.html")).unwrap().contains("without --report"));
}

#[test]
fn bad_sets_of_shards_are_refused_by_name() {
    let folder = folder();
    save(&folder, "1/2", "one", &[]);
    save(&folder, "2/2", "two", &[]);
    save(&folder, "2/2", "reseeded", &["--seed", "1"]);
    save(&folder, "2/2", "gated", &["--max-fail-rate", "0.5"]);
    let mut two = bytes(&folder, "two");
    folder.write("copy", &two);
    folder.write("cut", &two[..two.len() - 1]);
    two[100] ^= 1;
    folder.write("flipped", &two);
    let merge = |files: &[&str]| folder.run(&[&["merge", "one"], files].concat());
    merge(&[]).assert_refused(&["missing", "2"]);
    merge(&["two", "copy"]).assert_refused(&["two", "copy"]);
    merge(&["reseeded"]).assert_refused(&["`reseeded`", "seed"]);
    merge(&["run"]).assert_refused(&["`run` has no .shard files"]);
    for file in ["cut", "flipped", "m.gcl", "absent"] {
        merge(&[file]).assert_refused(&[file]);
    }
    merge(&["gated"]).assert_refused(&["`gated`", "--max-fail-rate"]);
    assert_eq!(
        ["0.5", "1e-6"].map(|limit| merge(&["gated", "--max-fail-rate", limit]).code),
        [0, 1]
    );
}

#[test]
fn options_that_do_not_go_with_shards_are_explained() {
    let folder = folder();
    for (args, words) in [
        ("--shard 1/2", "needs --save"),
        ("--save s", "needs --shard"),
        ("--shard 0/2 --save s", "counted from 1"),
        ("--shard 3/2 --save s", "from 1 to N"),
        ("--shard 2 --save s", "expected K/N"),
        ("--shard 1/2 --save s --tolerance 0.1", "tolerance"),
        ("--shard 1/2 --save s --replay 3", "one sample"),
        ("--shard 1/2 --save s --out o.csv", "not the samples"),
        ("--shard 1/2 --save -", "needs a file"),
        ("--shard 1/2 --save m.gcl", "named like a model"),
        ("--shard 1/2 --save absent/s", "absent/s"),
    ] {
        sample(&folder, &Vec::from_iter(args.split(' '))).assert_refused(&[words]);
    }
    assert!(!folder.0.path().join("s").exists());
}

#[test]
fn a_study_may_name_the_shard_and_still_replays() {
    let folder = folder();
    folder.write("run/s.toml", "shard = \"1/2\"\nsave = \"1.shard\"\n");
    let saved = sample(&folder, &["--study", "run/s.toml", "--format", "json"]).json();
    assert_eq!([&saved["shard"], &saved["shards"]], [1, 2]);
    save(&folder, "2/2", "run/2.shard", &["--study", "run/s.toml"]);
    let merged = folder.run(&["merge", "run", "--format", "json"]).json();
    let total = &merged["outputs"]["total"];
    let words = total["max_replay"].as_str().unwrap().split_once(" sample ").unwrap().1.split(' ');
    let args = [vec!["sample", "--format", "json"], words.collect()].concat();
    assert_eq!(folder.run(&args).json()["node"]["total"]["si_value"], total["max"]);
}
