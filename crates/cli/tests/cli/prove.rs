use serde_json::json;

use crate::{Folder, on_source};

const GAP: &str = "
    param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    param span: Length(min: 1.0 km, max: 2.0 km) = 1.5 km;
    param load: Mass(min: 0.0 kg) = 3.0 kg;
    node root: Dimensionless = sqrt(abs(@x - 0.3) - 1.0e-12);
    node third: Length = @span / 3.0 -> km;
    assert heavy = @load > 1.0 kg;
";

#[test]
fn text_says_what_is_covered_and_rounds_outwards() {
    let outcome = on_source("prove", GAP, &["--budget", "2e5"]);
    assert_eq!(outcome.code, 1);
    outcome.assert_prints(&[
        "For all of:\n  x     0 to 1\n  span  1 to 2 km\n",
        "Not varied:\n  load  3 kg (only one bound)\n",
        "  root   FAILS  ",
        " eval model.gcl --set 'x=0.",
        "  third  proved\n  heavy  proved\n",
        "  third  0.333333 to 0.666667 km\n",
        "2 proved, 1 failing, 0 undecided",
    ]);
}

#[test]
fn pinning_a_param_proves_the_rest() {
    let outcome =
        on_source("prove", GAP, &["--set", "x=0.9", "--format", "json", "--budget", "2e5"]);
    let json = outcome.json();
    assert_eq!(outcome.code, 0);
    assert_eq!(json["verdicts"]["root"]["status"], "proved");
    assert_eq!(json["held"]["x"], json!({ "reason": "overridden", "value": 0.9 }));
    assert_eq!(json["ranges"]["third"]["min"], 1000.0 / 3.0);
}

#[cfg(unix)]
#[test]
fn the_command_of_a_failure_reproduces_it() {
    let source = "
        index Side = { Left, Right };
        param gap: Length(min: 0.0 m, max: 2.0 m)[Side] = for s: Side { 1.0 m };
        param reach: Length = 1.0 m;
        assert fits = sum(@gap) < 3.0 * @reach;
    ";
    let folder = Folder::with(&[("it's.gcl", source)]);
    let json =
        folder.run(&["prove", "it's.gcl", "--set", "reach=1.2 m", "--format", "json"]).json();
    let command = json["verdicts"]["fits"]["command"].as_str().unwrap();
    assert!(command.contains("--set 'reach=1.2 m' --set 'gap="), "{command}");
    let again = crate::outcome(
        std::process::Command::new("sh").args(["-c", command]).current_dir(&folder.0),
    );
    assert!(again.code == 1 && again.stderr.contains("fits  FAIL"), "{again:?}");
}

#[test]
fn undecided_is_no_success_and_says_what_to_try() {
    let source = "
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        assert close = abs(sin(@x) * sin(@x) + cos(@x) * cos(@x) - 1.0) < 1.0e-9;
    ";
    let outcome =
        on_source("prove", &source.replace("(@x)", "(@x * 1.0 rad)"), &["--budget", "1e4"]);
    assert_eq!(outcome.code, 1, "{outcome:?}");
    outcome.assert_prints(&["close  UNDECIDED", "try --budget 1e6"]);
}

#[test]
fn bad_models_and_options_are_refused() {
    on_source("prove", "param x: Mass(min: 0.0 kg);", &[]).assert_refused(&["`x`"]);
    on_source("prove", GAP, &["--output", "rot"]).assert_refused(&["no output `rot`"]);
    on_source("prove", GAP, &["--free", "lod"]).assert_refused(&["cannot free `lod`", "load"]);
    on_source("prove", GAP, &["--budget", "much"]).assert_refused(&["whole number"]);
}

#[test]
fn a_param_of_an_included_file_is_set_by_its_qualified_name() {
    let pump = "
        pub index Side = { Left, Right };
        param n: Int(min: 0, max: 9)[Side] = for s: Side { 5 };
        pub node share: Int = 12 / @n[Side.Right];
    ";
    let folder = Folder::with(&[
        ("graphcal.toml", "[package]\nname = \"plant\"\n"),
        ("src/plant/pump.gcl", pump),
        ("src/plant/main.gcl", "include plant.pump() as feed;\nnode each: Int = @feed.share;"),
    ]);
    let json = folder.run(&["prove", "src/plant/main.gcl", "--format", "json"]).json();
    let set = json["verdicts"]["each"]["set"][0].as_str().unwrap();
    assert!(set.starts_with("feed.n="), "{set}");
    let again = folder.run(&["eval", "src/plant/main.gcl", "--set", set]);
    assert!(again.code == 1 && again.stderr.contains("division by zero"), "{again:?}");
}

#[test]
fn a_param_that_an_include_binds_cannot_be_set() {
    let source = "
        dag part { param n: Int; pub node twice: Int = 2 * @n; }
        include part(n: 3).{ twice };
    ";
    on_source("prove", source, &["--set", "part.n=4"]).assert_refused(&["O002"]);
}
