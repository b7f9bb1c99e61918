//! `graphcal sample` with laws, designs, indices, a tolerance, a gate and a file of samples.

use serde_json::json;

use crate::sample::{assert_near, sample};
use crate::{Folder, on_source};

const SUM: &str = "
param a: Length(min: 0.0 m) = 1.0 m;
param b: Length = 0.0 m;
param c: Length = 0.0 m;
node y: Length = @b + @c;
";
const LAWS: [&str; 4] = [
    "--vary",
    "b ~ normal(mean: 0.0 m, sd: 1.0 m)",
    "--vary",
    "c ~ normal(mean: 0.0 m, sd: 200.0 cm)",
];
/// One sample in a hundred fails `low`.
const RARE: &str = "
param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
param limit: Dimensionless = 0.99;
node y: Dimensionless = @x * @x;
assert low = @x < @limit;
";

fn with_laws<'a>(args: &[&'a str]) -> Vec<&'a str> {
    [&LAWS, args].concat()
}

#[test]
fn text_names_the_laws_their_truncation_and_the_origin_of_the_result() {
    let args = ["--vary", "a ~ normal(mean: @a, sd: 1.0 m)", "--output", "a", "--seed", "7"];
    let report = sample(SUM, &args);
    let hash = report["model_hash"].as_str().unwrap();
    on_source("sample", SUM, &args).assert_prints(&[
        "a  ~ normal(",
        "the bounds remove 15.9 % of its probability",
        "method random, seed 7",
        &format!("graphcal {}, model hash {hash}\n", env!("CARGO_PKG_VERSION")),
    ]);
}

#[test]
fn every_method_honours_a_correlation() {
    for method in ["random", "lhs", "sobol"] {
        let report = sample(SUM, &with_laws(&["--correlate", "b,c=-0.5", "--method", method]));
        assert_eq!(report["method"], method);
        assert_near(&report["outputs"]["y"]["sd"], 3f64.sqrt(), 0.04);
    }
    on_source("sample", SUM, &with_laws(&["--correlate", "b,c=-0.5"]))
        .assert_prints(&["b with c -0.5"]);
}

#[test]
fn the_shortest_interval_of_a_falling_density_starts_at_its_edge() {
    on_source("sample", RARE, &["--coverage", "50%"])
        .assert_prints(&["shortest 50 % interval: 2e-10 to 0.251"]);
    on_source("sample", RARE, &[]).assert_prints(&["shortest 95 % interval"]);
    assert!(!on_source("sample", RARE, &["--quantiles", "none"]).stdout.contains("shortest"));
}

#[test]
fn indices_are_ranked_with_bars_and_intervals() {
    let args = with_laws(&["--sensitivity", "--method", "sobol"]);
    assert_near(&sample(SUM, &args)["sensitivity"]["y"]["c"]["total"], 0.8, 0.01);
    let text = on_source("sample", SUM, &args).stdout;
    let chart = text.split_once("Sensitivity of y").unwrap().1;
    let rows: Vec<_> = chart.lines().skip(2).take(2).collect();
    for (row, (name, length)) in rows.iter().zip([("  c  0.", 24), ("  b  0.", 6)]) {
        assert!(row.starts_with(name), "{text}");
        assert_eq!((row.matches('█').count(), row.matches(" to ").count()), (length, 2), "{text}");
    }
}

#[test]
fn missing_indices_are_explained() {
    let source = "
        param x: Dimensionless(min: -1.0, max: 3.0) = 0.5;
        node root: Dimensionless = sqrt(@x);
        node flat: Dimensionless = 0.0 * @x;";
    on_source("sample", source, &["--sensitivity", "-n", "2000"]).assert_prints(&[
        "of 2,000 base samples are left out",
        "Sensitivity of flat: none, because the output is constant",
    ]);
}

#[test]
fn a_tolerance_stops_at_the_same_sample_on_any_threads() {
    let run = |args: &[&str]| on_source("sample", SUM, &with_laws(args));
    for threads in ["1", "5"] {
        let args = ["-n", "1e9", "--tolerance", "1%", "--threads", threads];
        run(&args).assert_prints(&["65,536 samples", "Tolerance met"]);
    }
    run(&["-n", "1000", "--tolerance", "0.01"]).assert_prints(&["Tolerance NOT met", "raise -n"]);
    run(&["--tolerance", "0.01", "--method", "lhs"]).assert_refused(&["Latin hypercube"]);
}

#[test]
fn the_gate_judges_the_upper_bound() {
    let run = |args: &[&str]| on_source("sample", RARE, args);
    assert_eq!(run(&[]).code, 1);
    let loose = run(&["--max-fail-rate", "2%"]);
    assert_eq!(loose.code, 0);
    loose.assert_prints(&["FAIL  in ", "95 % interval", "Gate: PASS", "are accepted"]);
    assert_eq!(run(&["--max-fail-rate", "0.005"]).code, 1);

    let clean = ["--set", "limit=2.0", "--max-fail-rate", "0.001", "-n"];
    let few = run(&[&clean[..], &["2994"]].concat());
    assert_eq!(few.code, 1);
    few.assert_prints(&["below 3/N, about 0.1 %", "Gate: FAIL", "about 3,000 samples"]);
    let enough = run(&[&clean[..], &["2995", "--format", "json"]].concat());
    assert_eq!((enough.code, &enough.json()["gate"]["passed"]), (0, &json!(true)));
}

#[test]
fn errors_are_apart_from_assertions_and_count_against_the_gate() {
    let source = "
        param x: Dimensionless(min: -1.0, max: 1.0) = 0.5;
        node root: Dimensionless = sqrt(@x);
        assert small = @root < 2.0;";
    let outcome = on_source("sample", source, &["--max-fail-rate", "0.1"]);
    assert_eq!(outcome.code, 1);
    outcome.assert_prints(&[
        "Assertions:\n  small  PASS",
        "an error left it unchecked in",
        "Errors:\n  root  invalid argument for sqrt",
        "of 100,000 samples: ",
    ]);
}

#[test]
fn the_file_of_samples_holds_what_was_summarised() {
    let folder = Folder::with(&[("m.gcl", SUM)]);
    let args = with_laws(&["-n", "3000", "--out", "draws.csv", "--format", "json"]);
    let report = folder.run(&[&["sample", "m.gcl"], &args[..]].concat()).json();
    let text = std::fs::read_to_string(folder.0.path().join("draws.csv")).unwrap();
    let mut rows = text.lines().map(|line| line.split(','));
    let column = rows.next().unwrap().position(|name| name == "y [m]").unwrap();
    let values: Vec<f64> = rows.map(|mut row| row.nth(column).unwrap().parse().unwrap()).collect();
    assert_eq!(values.len(), 3000);
    assert_near(&report["outputs"]["y"]["mean"], values.iter().sum::<f64>() / 3000.0, 1e-12);
}

#[test]
fn samples_on_standard_output_move_the_summary_to_standard_error() {
    let outcome = on_source("sample", SUM, &with_laws(&["-n", "5", "--out", "-"]));
    assert_eq!((outcome.code, outcome.stdout.lines().count()), (0, 6));
    assert!(outcome.stderr.starts_with("5 samples"), "{outcome:#?}");
}

#[test]
fn bad_options_are_refused() {
    let cases: [(&[&str], &str); 9] = [
        (&["--vary", "b ~ normal(mean: 1.0 m, std: 0.1 m)"], "sd"),
        (&["--vary", "b"], "~"),
        (&["--correlate", "b,c"], "="),
        (&["--method", "halton"], "sobol"),
        (&["--coverage", "95"], "95%"),
        (&["--tolerance", "0"], "above 0"),
        (&["--max-fail-rate", "nan"], "from 0 to 1"),
        (&["--out", "no/such/folder.csv"], "folder.csv"),
        (&["--replay", "1", "--out", "a.csv"], "cannot be used with"),
    ];
    for (args, word) in cases {
        on_source("sample", SUM, &with_laws(args)).assert_refused(&[word]);
    }
}
