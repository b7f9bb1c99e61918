//! `graphcal sample --study`.

use gcl_api::study::{Setting, Study};
use serde_json::{Value, json};

use crate::Folder;
use crate::sample::{assert_near, figures};

const MODEL: &str = "
param a: Length = 0.0 m;
param b: Length = 0.0 m;
param gain: Dimensionless = 1.0;
node y: Length = @gain * (@a + @b);
node z: Length = @a;
";
const STUDY: &str = r#"version = 1
model = "../m.gcl"
samples = 2e4
seed = 0x10
method = "lhs"
output = ["y"]
quantiles = [0.1, 0.9]
sensitivity = true
max_fail_rate = 0.01
format = "json"

[set]
gain = 2.0

[vary]
a = "normal(mean: 0.0 m, sd: 1.0 m)"
b = "normal(mean: 0.0 m, sd: 1.0 m)"

[correlate]
"a,b" = 0.5
"#;

fn run(study: impl AsRef<[u8]>, args: &[&str]) -> crate::Outcome {
    let folder = Folder::with(&[("m.gcl", MODEL)]);
    folder.write("studies/s.toml", study);
    folder.run(&[&["sample", "--study", "studies/s.toml"], args].concat())
}

fn mean_and_sd(report: &Value) -> [&Value; 2] {
    ["mean", "sd"].map(|key| &report["outputs"]["y"][key])
}

#[test]
fn a_study_means_what_its_options_mean() {
    let line = "sample|m.gcl|-n|2e4|--seed|16|--method|lhs|--set|gain=2.0|--format|json|--correlate|a,b=0.5\
        |--vary|a ~ normal(mean: 0.0 m, sd: 1.0 m)|--vary|b ~ normal(mean: 0.0 m, sd: 1.0 m)|--output|y";
    let typed = Folder::with(&[("m.gcl", MODEL)]).run(&line.split('|').collect::<Vec<_>>()).json();
    let report = run(STUDY, &[]).json();
    assert_eq!(mean_and_sd(&report), mean_and_sd(&typed));
    assert_near(&report["outputs"]["y"]["sd"], 12f64.sqrt(), 0.08);
    assert!(
        report["outputs"]["y"]["quantiles"]["0.9"].is_f64() && report["sensitivity"].is_object()
    );
    assert_eq!(report["gate"]["max_fail_rate"], 0.01);
}

#[test]
fn the_command_line_wins() {
    let sd = |args: &[&str]| run(STUDY, args).json()["outputs"]["y"]["sd"].clone();
    assert_near(&sd(&["--set", "gain=1.0"]), 3f64.sqrt(), 0.04);
    assert_near(&sd(&["--correlate", "b,a=-0.5"]), 2.0, 0.05);
    assert_near(&sd(&["--vary", "b ~ normal(mean: 0.0 m, sd: 2.0 m)"]), 28f64.sqrt(), 0.12);
    assert_near(&sd(&["--set", "b=5.0 m"]), 2.0, 0.05);
    let report =
        run(STUDY, &["-n", "99", "--seed", "0", "--all-outputs", "--no-sensitivity"]).json();
    assert_eq!([&report["samples"], &report["seed"]], [99, 0]);
    assert!(report["outputs"]["z"].is_object() && report["sensitivity"]["y"].is_null());
}

#[test]
fn encodings_and_line_endings_do_not_matter() {
    let expected = figures(&run(STUDY, &[]));
    let windows = format!("\u{FEFF}{}", STUDY.replace('\n', "\r\n"));
    let wide = |unit: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(unit).collect();
    for bytes in [windows.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        assert_eq!(figures(&run(bytes, &[])), expected);
    }
}

#[test]
fn paths_are_relative_to_the_study() {
    let study = r#"
        input = "gain.json"
        out = "draws.csv"
        vary = ['a ~ empirical(file: "a.csv", column: "a")']"#;
    let folder = Folder::with(&[
        ("m.gcl", MODEL),
        ("in/s.toml", study),
        ("in/gain.json", r#"{"gain": 10.0}"#),
        ("in/a.csv", "a [m]\n1.0\n3.0\n"),
    ]);
    let args = ["sample", "m.gcl", "--study", "in/s.toml", "-n", "100", "--format", "json"];
    let y = &folder.run(&args).json()["outputs"]["y"];
    assert_eq!([&y["min"], &y["max"]], [&json!(10.0), &json!(30.0)]);
    assert!(folder.0.path().join("in/draws.csv").is_file());
}

#[test]
fn faults_name_their_line() {
    let cases = [
        ("seed = 1\nsampels = 10", "line 2: unknown key `sampels`; did you mean `samples`?"),
        ("colour = 1", "line 1: unknown key `colour`; the keys are model, "),
        ("novel = 1\nversion = 2", "line 2: version 2 needs a newer graphcal"),
        ("\nmethod = 'halton'", "line 2: `method`: `halton` is not one of random, lhs, sobol"),
        ("samples = -5", "line 1: `samples`: expected a whole number"),
        ("sensitivity = 'yes'", "expected true or false"),
        ("quantiles = [\n0.5,\n95]", "line 3: `quantiles`"),
        ("all_outputs = true\nall-outputs = false", "line 2: `all-outputs` is given twice"),
        ("all-outputs = true\noutput = 'y'", "not both"),
        ("vary = ['a']", "line 1: `vary`"),
        ("[vary]\nseed = 3", "line 2: `vary`: the option `seed` belongs above the first [table]"),
        ("\n\nseed = ", "line 3: it is not valid TOML"),
        ("seed = 1", "name a model"),
    ];
    for (study, words) in cases {
        run(study, &[]).assert_refused(&[words]);
    }
    run(format!("seed = {}", "[".repeat(100_000)), &[]).assert_refused(&["line 1"]);
    Folder::with(&[]).run(&["sample", "--study", "gone.toml"]).assert_refused(&["gone.toml"]);
}

#[test]
fn every_option_reads_back_from_its_texts() {
    let rest =
        "root = 'a b'\ndialect = 'Later'\ninput = 'v.json'\nparams-json = '{}'\ninput-max-bytes = 9
        threads = 2\nengine = 'interpreter'\nall-outputs = false\ncoverage = '90%'\ntolerance = 0.1
        out = 'a.csv'\nreport = 'a.html'\nreplay = 3\nshard = '2/1e1'\nsave = 'a.shard'
        free = ['a', 'b']\nminimize = 'y'\nmaximize = 'z'\ntarget = { y = '1.0' }\ndata = 'a.csv'
        sheet = 'One'\nmatch = 'y'\nuncertainty = 'u'\nassert = 'ok'\nprecision = '1%'\nmax-evaluations = 9\n";
    let study = Study::from_toml("s.toml", &[rest, STUDY].concat()).unwrap();
    let mut copy = Study::default();
    for setting in Setting::all() {
        let texts = setting.texts(&study);
        assert!(!texts.is_empty(), "the test leaves out `{}`", setting.name);
        texts.iter().for_each(|text| copy.set(setting.name, text).unwrap());
    }
    copy.sample.vary.iter_mut().flatten().for_each(|law| law.folder = Some("".into()));
    assert_eq!(format!("{copy:?}"), format!("{study:?}"));
}

#[test]
fn each_front_end_spells_the_option_at_fault() {
    let error = Study::default().set("max-fail-rate", "2").unwrap_err();
    assert_eq!(error.name, "max_fail_rate");
    run("max-fail-rate = 2", &[]).assert_refused(&["line 1: `max-fail-rate`: ", &error.cause]);
    run("", &["--max-fail-rate", "2"]).assert_refused(&["'--max-fail-rate <P>'", &error.cause]);
}
