//! Figures that would be easy to get wrong, or to print as safer than they are.

use crate::{Folder, on_source};

const FATIGUE: &str = "
    #[vary(lognormal(median: 100.0 MPa, sigma: 0.5))]
    param stress: Pressure = 100.0 MPa;
    node cycles: Dimensionless = 1.0e6 * (100.0 MPa / @stress)^8;
";

fn drawn(law: &str, node: &str) -> String {
    format!("#[vary({law})] param x: Dimensionless = 0.5; node y: Dimensionless = {node};")
}

#[test]
fn quantiles_are_right_in_rank_and_within_their_error() {
    let uniform = "uniform(min: 0.0, max: 1.0)";
    for source in [
        FATIGUE.replace("cycles", "y"),
        drawn("loguniform(min: 1.0e-12, max: 1.0e-2)", "@x"),
        drawn("loguniform(min: 1.0e-30, max: 1.0e30)", "-@x"),
        drawn("normal(mean: 0.0, sd: 3.0)", "@x * exp(@x * @x)"),
        drawn(uniform, "if @x < 0.4 { 5.0 + 1.0e-9 * @x } else { 1.0e6 + 1.0e-3 * @x }"),
    ] {
        let folder = Folder::with(&[("m.gcl", &source)]);
        let line = "sample m.gcl -n 1e5 --quantiles 0.001,0.025,0.3,0.5,0.999 --format json --out rows.jsonl";
        let output = &folder.run(&Vec::from_iter(line.split(' '))).json()["outputs"]["y"];
        let rows = std::fs::read_to_string(folder.0.path().join("rows.jsonl")).unwrap();
        let value =
            |row| serde_json::from_str::<serde_json::Value>(row).unwrap()["y"].as_f64().unwrap();
        let mut values: Vec<f64> = rows.lines().map(value).collect();
        values.sort_by(f64::total_cmp);
        for (key, found) in output["quantiles"].as_object().unwrap() {
            let (p, found): (f64, f64) = (key.parse().unwrap(), found.as_f64().unwrap());
            let (rank, exact) =
                (values.partition_point(|&value| value < found), (p * 1e5).round() as usize);
            assert!(
                (rank as f64 - p * 1e5).abs() < 2.0 + 0.5 * (p * (1.0 - p) * 1e5).sqrt(),
                "{source} {p}: {rank}"
            );
            let error = output["quantile_errors"][key].as_f64().unwrap();
            assert!((found - values[exact - 1]).abs() <= error, "{source} {p}: {found} ± {error}");
        }
    }
}

#[test]
fn each_figure_has_the_digits_of_its_own_error() {
    let text = on_source("sample", FATIGUE, &["--quantiles", "0.001,0.5"]).stdout;
    let figure = |label: &str| -> f64 {
        let line = text.lines().find_map(|line| line.trim().strip_prefix(label)).unwrap();
        line.split_whitespace().next().unwrap().replace(',', "").parse().unwrap()
    };
    assert!(
        (figure("50 %") / 1e6 - 1.0).abs() < 0.06 && (figure("0.1 %") / 4.28 - 1.0).abs() < 0.4,
        "{text}"
    );
}

#[test]
fn small_numbers_keep_their_digits_and_laws_read_back() {
    let source = drawn("uniform(min: 1.0e-6, max: 9.5e-6)", "1.49e-6 + 0.0 * @x");
    on_source("run", &source, &[]).assert_prints(&["1.49e-6"]);
    let bounded =
        "param x: Length(min: 9.5e-6 m, max: 0.123456789012 mm) = 0.1 mm; node y: Length = @x;";
    for source in [&source, bounded] {
        let json = ["--format", "json", "-n", "100", "--all-outputs"];
        let first = on_source("sample", source, &json).json();
        let law = format!("x ~ {}", first["inputs"]["x"]["law"].as_str().unwrap());
        let again = on_source("sample", source, &[&json[..], &["--vary", &law]].concat()).json();
        assert!(law.contains("9.5e-6") || law.contains("0.0095"), "{law}");
        assert_eq!(first["outputs"]["y"]["mean"], again["outputs"]["y"]["mean"]);
    }
}

#[test]
fn a_far_sample_does_not_flatten_the_histogram() {
    let source = drawn("uniform(min: 0.0, max: 1.0)", "if @x < 0.0001 { 1.0e9 } else { sqrt(@x) }");
    let text = on_source("sample", &source, &[]).stdout;
    assert!("▂▃▄▅▆▇█".chars().all(|bar| text.contains(bar)), "{text}");
}

#[test]
fn a_stop_at_a_tolerance_is_earned() {
    let source = "#[vary(normal(mean: 100.0 kN, sd: 10.0 kN))] param load: Force = 100.0 kN;
        node overload: Bool = @load > 130.0 kN;";
    for seed in ["0", "1", "2", "3"] {
        let args = [
            "--method",
            "sobol",
            "--seed",
            seed,
            "-n",
            "1e8",
            "--tolerance",
            "0.001",
            "--format",
            "json",
        ];
        let report = on_source("sample", source, &args).json();
        let figure = |key: &str| report["outputs"]["overload"][key].as_f64().unwrap();
        assert_eq!(report["converged"], true);
        assert!((figure("mean") - 0.001_349_9).abs() < 0.001 * figure("sd"), "{report}");
    }
}

#[test]
fn a_proof_covers_what_sampling_can_draw() {
    let claim = |law| format!("{} assert small = @y < 1.0;", drawn(law, "@x"));
    let bounded = on_source("prove", &claim("uniform(min: 0.0, max: 2.0)"), &["--format", "json"]);
    assert_eq!(
        (bounded.code, &bounded.json()["verdicts"]["small"]["status"]),
        (1, &"fails".into())
    );
    let held =
        on_source("prove", &claim("normal(mean: 0.5, sd: 1.0)"), &["--format", "json"]).json();
    assert_eq!(held["verdicts"]["small"]["only_at"], serde_json::json!(["x"]));
    assert_eq!(held["ranges"]["y"]["only_at"], serde_json::json!(["x"]));
}

#[test]
fn no_command_writes_over_one_of_its_inputs() {
    let model = drawn(r#"empirical(file: "loads.csv", column: "x")"#, "@x");
    let files = [
        ("m.gcl", &*model),
        ("loads.csv", "x\n1\n2\n"),
        ("cases.csv", "x\n3\n"),
        ("in.jsonl", "{\"x\": 1.0}"),
    ];
    let folder = Folder::with(&files);
    for line in [
        "sample m.gcl --out loads.csv",
        "sample m.gcl --out ./m.gcl",
        "sample m.gcl --shard 1/2 --save loads.csv",
        "run m.gcl --cases cases.csv --out cases.csv",
        "run m.gcl --cases cases.csv --input in.jsonl --out in.jsonl",
    ] {
        folder
            .run(&Vec::from_iter(line.split(' ')))
            .assert_refused(&["is an input of this command"]);
    }
    for (name, text) in files {
        assert_eq!(std::fs::read_to_string(folder.0.path().join(name)).unwrap(), text);
    }
}

#[test]
fn no_message_passes_an_escape_to_the_terminal() {
    for call in [
        "datetime(\"\x1b[2J\")",
        "datetime(\"2030-01-01\", \"\x1b[2J\")",
        "datetime(\"2030-01-01\") -> \"\x1b[2J\"",
    ] {
        let outcome = on_source("run", &format!("node t: Datetime = {call};"), &[]);
        assert!(
            outcome.code != 0 && !(outcome.stdout + &outcome.stderr).contains('\x1b'),
            "{call}"
        );
    }
}

#[test]
fn a_witness_that_never_converges_does_not_outlast_the_budget() {
    let source = "param x: Dimensionless(min: 0.0, max: 1.0) = 0.0;
        node y: Dimensionless =
            iterate(1.0, max: 1000000000, |s, i| if @x > 0.5 { -s } else { s }) until |a, b| a == b;";
    on_source("prove", source, &["--budget", "100000"]).assert_prints(&["y  UNDECIDED"]);
}

#[test]
fn the_steps_of_a_proof_grow_with_a_chain_of_arrays_and_no_faster() {
    let steps = |nodes: usize| {
        let link = |at| {
            format!("node a{at}: Dimensionless[3] = for i: range(3) {{ @a{}[i] * 0.5 }};", at - 1)
        };
        let first = "param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
            node a0: Dimensionless[3] = for i: range(3) { @x };";
        let source = first.to_owned() + &String::from_iter((1..nodes).map(link));
        let proof = on_source("prove", &source, &["--format", "json"]).json();
        assert_eq!(proof["proved"], true);
        proof["steps"].as_u64().unwrap()
    };
    assert!(steps(2000) < 5 * steps(500));
}
