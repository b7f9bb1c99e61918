//! `graphcal check`, and the project root.

use crate::Folder;

const GOOD: &str = "param needed: Length; node fails: Int = 1 / 0;";
const BAD: &str = "const node c: Mass(max: 1.0 kg) = 2.0 kg;";

#[test]
fn folders_are_searched_in_order_without_those_of_tools() {
    let folder = Folder::with(&[("z.gcl", GOOD), ("a/b.gcl", GOOD), ("notes.txt", BAD)]);
    for name in [".git", "a/target", "node_modules", ".build", "__pycache__"] {
        folder.write(&format!("{name}/bad.gcl"), BAD);
    }
    #[cfg(unix)]
    for (link, target) in [("loop", "."), ("link.gcl", "notes.txt")] {
        std::os::unix::fs::symlink(target, folder.0.path().join(link)).unwrap();
    }
    let outcome = folder.run(&["check"]);
    let stdout = outcome.stdout.replace('\\', "/");
    assert_eq!((outcome.code, &*stdout, &*outcome.stderr), (0, "ok: ./a/b.gcl\nok: ./z.gcl\n", ""));
    assert_eq!(folder.run(&["check", "node_modules"]).code, 1);
}

#[test]
fn bad_files_are_counted_and_do_not_stop_the_rest() {
    let folder = Folder::with(&[("bad.gcl", BAD), ("good.gcl", GOOD)]);
    let outcome = folder.run(&["check", "bad.gcl", "absent.gcl", "good.gcl"]);
    assert_eq!((outcome.code, &*outcome.stdout), (1, "ok: good.gcl\n"));
    assert!(outcome.stderr.contains("graphcal::C001") && outcome.stderr.contains("graphcal::M000"));
    assert!(outcome.stderr.ends_with("\n2 file(s) had errors\n"), "{outcome:#?}");
}

#[test]
fn finding_no_file_is_an_error() {
    let outcome = Folder::with(&[]).run(&["check"]);
    assert_eq!((outcome.code, &*outcome.stderr), (1, "error: no .gcl files found\n"));
}

#[test]
fn every_command_takes_the_root() {
    let main = "
        import plant.sizes.{ width };
        param k: Dimensionless(min: 1.0, max: 2.0) = 2.0;
        node y: Length = @k * @width;";
    let folder = Folder::with(&[
        ("graphcal.toml", "[package]\nname = \"plant\"\n"),
        ("src/plant/sizes.gcl", "pub const node width: Length = 3.0 m;"),
        ("src/plant/inner/graphcal.toml", "[package]\nname = \"other\"\n"),
        ("src/plant/inner/main.gcl", main),
    ]);
    for command in ["eval", "check", "sample", "bench"] {
        assert_ne!(folder.run(&[command, "src/plant/inner/main.gcl"]).code, 0, "{command}");
        let outcome = folder.run(&[command, "src/plant/inner/main.gcl", "--root", "."]);
        assert_eq!(outcome.code, 0, "{outcome:#?}");
    }
}

#[test]
fn constant_laws_must_be_drawable() {
    let check = |source: &str| crate::on_source("check", source, &[]);
    for (law, ty, cause) in [
        ("normal(mean: 1.0, sd: -@k)", "Dimensionless", "`sd`"),
        ("uniform(min: 3, max: 1)", "Int", "`min`"),
        ("poisson(mean: 1.0 / (@k - 2.0))", "Int", "division by zero"),
        ("bernoulli(p: { Side.L: 0.5, Side.R: @k })", "Bool[Side]", "`p`"),
    ] {
        let outcome = check(&format!(
            "pub index Side = {{ L, R }}; const node k: Dimensionless = 2.0;
            #[vary({law})] param x: {ty};"
        ));
        let is_named = outcome.stderr.contains("A015") && outcome.stderr.contains(cause);
        assert!(outcome.code == 1 && is_named, "{outcome:#?}");
    }
    // Another value for the param, or the file, may come later.
    for law in ["normal(mean: 1.0, sd: @x)", r#"empirical(file: "x.csv", column: "x")"#] {
        assert_eq!(check(&format!("#[vary({law})] param x: Dimensionless = -1.0;")).code, 0);
    }
}

#[test]
fn an_empty_model_gets_a_warning() {
    for command in ["check", "run"] {
        let outcome = crate::on_source(command, "\n// Nothing yet.\n", &[]);
        assert_eq!(
            (outcome.code, &*outcome.stderr),
            (0, "warning: `model.gcl` declares nothing\n")
        );
        assert_eq!(crate::on_source(command, "// A part.\nindex A = { B };", &[]).stderr, "");
    }
}
