//! `--dialect`, and the warnings of a dialect that nothing has chosen.

use crate::Folder;

const SIGNS: &str = "param x: Dimensionless(min: -1.0, max: 1.0) = 0.0;
node a: Dimensionless = sign(@x * 0.0);
node b: Dimensionless = sign(@x);
";

#[test]
fn an_inferred_dialect_warns_once_and_names_the_other_reading() {
    let folder = Folder::with(&[("m.gcl", SIGNS)]);
    for command in ["check", "eval", "run", "sample", "prove"] {
        let warned = folder.run(&[command, "m.gcl"]);
        assert_eq!(warned.stderr.matches("warning[graphcal::P020]").count(), 1, "{warned:#?}");
        assert!(warned.stderr.contains("is 0 in the later one"), "{warned:#?}");
        assert!(warned.stderr.contains("`// dialect: base`"), "{warned:#?}");
        let chosen = folder.run(&[command, "m.gcl", "--dialect", "base"]);
        assert!(!chosen.stderr.contains("P020"), "{chosen:#?}");
        assert_eq!(warned.code, chosen.code);
    }
}

#[test]
fn a_comment_beats_the_option() {
    let marked = format!("// dialect: base\n{SIGNS}");
    let folder = Folder::with(&[("m.gcl", SIGNS), ("marked.gcl", &marked)]);
    for (file, sign) in [("m.gcl", 0.0), ("marked.gcl", 1.0)] {
        let outcome = folder.run(&["eval", file, "--dialect", "later", "--format", "json"]);
        assert_eq!(outcome.json()["node"]["b"]["si_value"], sign);
        assert_eq!(outcome.stderr, "");
    }
}

#[test]
fn a_study_names_a_dialect_and_its_replay_keeps_it() {
    let model = format!("{SIGNS}node c: Dimensionless = 1.0 / @a;");
    let study = "model = \"m.gcl\"\nsamples = 10\ndialect = \"later\"\n";
    let folder = Folder::with(&[("m.gcl", &model), ("study.toml", study)]);
    let later = folder.run(&["sample", "--study", "study.toml"]);
    later.assert_prints(&["division by zero", "--dialect later"]);
    let base = folder.run(&["sample", "--study", "study.toml", "--dialect", "base"]);
    assert_eq!((base.code, base.stdout.contains("division by zero")), (0, false), "{base:#?}");
}
