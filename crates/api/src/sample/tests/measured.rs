//! `empirical` laws, and laws across files.

use std::fs;

use super::*;

fn resample(ty: &str, csv: &str) -> Result<SampleReport, Error> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("data.csv"), csv).unwrap();
    let mut options = options(&[r#"x ~ empirical(file: "data.csv", column: "x")"#], &["x"]);
    options.vary[0].folder = Some(folder.path().to_owned());
    model(&format!("index Side = {{ L, R }}; param x: {ty};"), &[]).sample(&options)
}

#[test]
fn units_come_from_the_header_or_the_cell() {
    for (ty, csv, mean, sd) in [
        ("Length", "\u{feff}id,x [mm]\r\n1,1000\r\n2,3e3\r\n", 2.0, 1.0),
        ("Length", "x (cm)\tid\n100\ta\n0.003 km\tb\n", 2.0, 1.0),
        ("Length(max: 4.0 m)", "x\n1m\n3 m\n5.0 m\n", 2.0, 1.0),
        ("Angle", "x [deg]\n0\n360\n", std::f64::consts::PI, std::f64::consts::PI),
        ("Temperature", "Rig 2\n\nid;X (°C)\n1;−0,15\n2;1,85\n", 274.0, 1.0),
        ("Int", "x\n-1\n3\n", 1.0, 2.0),
        ("Bool", "x\nTRUE\nfalse\n", 0.5, 0.5),
    ] {
        assert_moments(&resample(ty, csv).unwrap_or_else(|error| panic!("{error}")), "x", mean, sd);
    }
    let counts = vec![("L".to_owned(), 0), ("R".to_owned(), 20_000)];
    assert_eq!(
        resample("Side", "x\nR\nSide.R").unwrap().outputs[0].figures,
        Figures::Frequencies(counts)
    );
    let hash = |csv| resample("Int", csv).unwrap().model_hash;
    assert_ne!(hash("x\n1\n2"), hash("x\n1\n3"));
}

#[test]
fn bad_cells_are_named_by_row() {
    for (csv, words) in [
        ("x\n1.0\n", "row 2: Length needs a unit"),
        ("x [m]\r\n1\r\n\r\nn/a\r\n", "row 4: \"n/a\" is not a number"),
        ("x [m]\n1\nNaN\n", "row 3"),
        ("x [m]\n1e999\n", "row 2"),
        ("x [m]\n1 00\n", "row 2"),
        ("x [m]\n\"1,000\"\n", "row 2: \"1,000\" is ambiguous"),
        ("x [m]\n1,5\n", "row 2: it has 2 cells"),
        ("x [m],y\n,1\n", "row 2: the cell is empty"),
        ("x [m]\n1\n2 kg\n", "row 3: \"kg\" is a unit of Mass"),
        ("x [m + 1.0 m]\n1\n", "cannot read the unit"),
        ("x [m],x [mm]\n1,2\n", "both name `x`"),
        ("y [m]\n1\n", "no column names `x`"),
        ("x [m]\n", "no rows"),
    ] {
        assert_refused(resample("Length", csv), words);
    }
}

#[test]
fn a_path_starts_at_the_file_that_names_it() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("src/rig");
    fs::create_dir_all(folder.join("parts")).unwrap();
    let shaft = r#"#[vary(empirical(file: "gap.csv", column: "gap"))] param gap: Length = 1.0 m;
        param play: Length = 0.0 m;"#;
    let main = "include rig.parts.shaft() as shaft; node y: Length = @shaft.gap + @shaft.play;";
    fs::write(root.path().join("graphcal.toml"), "[package]\nname = \"rig\"").unwrap();
    fs::write(folder.join("parts/shaft.gcl"), shaft).unwrap();
    fs::write(folder.join("parts/gap.csv"), "gap [m]\n1\n3\n").unwrap();
    fs::write(folder.join("main.gcl"), main).unwrap();
    let model = Model::from_file(folder.join("main.gcl"), &LoadOptions::default()).unwrap();
    let plain = run(&model, &options(&[], &["y"]));
    assert_moments(&plain, "y", 2.0, 1.0);
    let varied = run(&model, &options(&["shaft.play ~ exponential(mean: 1.0 m)"], &["y"]));
    assert_moments(&varied, "y", 3.0, 2.0_f64.sqrt());
    assert_eq!(plain.model_hash, varied.model_hash);
}

#[test]
fn a_law_in_a_model_reads_only_within_the_project() {
    let outer = tempfile::tempdir().unwrap();
    let (folder, outside) = (outer.path().join("rig"), outer.path().join("x.csv"));
    fs::create_dir(&folder).unwrap();
    fs::write(&outside, "x\n1\n3\n").unwrap();
    let load = |file: &str, root: Option<&std::path::Path>| {
        let law = format!(r#"#[vary(empirical(file: "{file}", column: "x"))] param x: Int = 1;"#);
        fs::write(folder.join("main.gcl"), law).unwrap();
        let options = LoadOptions::default().with_root(root.map(Into::into));
        Model::from_file(folder.join("main.gcl"), &options).unwrap()
    };
    let mut files = vec!["../x.csv"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&outside, folder.join("link.csv")).unwrap();
        files.extend(["link.csv", outside.to_str().unwrap()]);
    }
    for file in files {
        assert_refused(load(file, None).sample(&options(&[], &["x"])), "outside the project root");
        let wider = load(file, Some(outer.path()));
        assert_moments(&run(&wider, &options(&[], &["x"])), "x", 2.0, 1.0);
    }
    let mut given = options(&[r#"x ~ empirical(file: "../x.csv", column: "x")"#], &["x"]);
    given.vary[0].folder = Some(folder.clone());
    assert_moments(&run(&load("../x.csv", None), &given), "x", 2.0, 1.0);
}
