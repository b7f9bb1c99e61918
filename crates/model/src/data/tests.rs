use std::fmt::Write;
use std::fs;
use std::path::PathBuf;

use crate::laws::Draws;
use crate::{Engine, LoadOptions, Model, Override};

const MODEL: &str = r#"
    index Row = rows("a.csv");
    param k: Dimensionless = 1.0;
    const node x: Mass[Row] = column("a.csv", "x");
    node total: Mass = @k * sum(@x);
"#;

fn with_table(table: &str) -> Model {
    let files = [("m.gcl", MODEL), ("a.csv", table)];
    let files = files.map(|(path, text)| (PathBuf::from(path), text.to_owned()));
    Model::from_files("m.gcl", files, &LoadOptions::default()).unwrap()
}

fn total(model: &Model) -> f64 {
    let evaluation = model.evaluate_named(Engine::Interpreter, &["total".to_owned()]).unwrap();
    evaluation.get("total").unwrap().as_ref().unwrap().si().unwrap()
}

#[test]
fn data_count_in_the_hash_but_line_endings_do_not() {
    let hash = |table| with_table(table).hash(&[]);
    assert_eq!(hash("x [kg]\n1\n2\n"), hash("x [kg]\r\n1\r\n2\r\n"));
    assert_ne!(hash("x [kg]\n1\n2\n"), hash("x [kg]\n1\n3\n"));
}

#[test]
fn a_model_keeps_its_data_once_the_files_are_gone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("m.gcl"), MODEL).unwrap();
    fs::write(folder.path().join("a.csv"), "x [kg]\n1\n2\n").unwrap();
    let model = Model::from_file(folder.path().join("m.gcl"), &LoadOptions::default()).unwrap();
    folder.close().unwrap();
    let copy = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!((total(&copy), copy.hash(&[])), (3.0, model.hash(&[])));
    for model in [model, copy] {
        assert_eq!(total(&model.with_overrides([Override::new("k", "2.0")]).unwrap()), 6.0);
    }
}

#[test]
fn a_long_column_is_one_expression() {
    let mut table = "n,x [kg]\n".to_owned();
    (0..50_000).for_each(|row| writeln!(table, "{row},{}", row % 4).unwrap());
    let model = with_table(&(table + "Total,75000\n"));
    assert!(model.graph().exprs.len() < 20);
    assert_eq!(total(&model), 75_000.0);
}

#[test]
fn summaries_are_told_from_measurements() {
    // Each table, the sum of what is kept, and the number of warnings.
    for (table, sum, warnings) in [
        ("id,x [kg]\n1,1\n2,2\nTotals,10\n", 3.0, 1),
        ("id,x [kg]\na,1\nb,2\nAverage:,1.5\nMin,1\nMax,2\n", 3.0, 3),
        ("id;x [kg]\nA;1,5\nA;2\nSumme;3,5\n", 3.5, 1),
        ("id,note,x [kg]\n1,,1\n2,,2\nGrand Total,3\n", 3.0, 1),
        ("month,x [kg]\nJan,1\nFeb,2\nTotal 2031,3\n", 3.0, 1),
        ("x [kg],\n1,\n2,\n", 3.0, 0),
        ("id,x [kg]\n1,1.04\n2,2.04\n,3.1\n", 3.08, 1),
        ("id,x [kg]\n1,1\n2,2\n,4\n", 7.0, 0),
        ("id,x [kg]\n1,1\n2,2\n3,3\n", 6.0, 0),
        ("kind,x [kg]\nmean,1\npeak,2\nmean,4\n", 7.0, 0),
        ("grade,x [kg]\ngood,1\ngood,2\naverage,4\n", 7.0, 0),
        ("id,x [kg],remark\n1,1,\n2,2,total loss\n", 3.0, 0),
        ("id,x [kg]\nsum_1,1\nsum_2,2\n", 3.0, 0),
        ("x [kg]\n1\n2\n3\n4\n10\n", 20.0, 1),
        ("x [kg]\n1\n2\nTotal\n", 3.0, 1),
    ] {
        let model = with_table(table);
        assert_eq!((total(&model), model.warnings().len()), (sum, warnings), "{table}");
    }
}

#[test]
fn a_law_leaves_out_the_total_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let model = r#"#[vary(empirical(file: "a.csv", column: "x"))] param x: Int = 1;"#;
    fs::write(folder.path().join("m.gcl"), model).unwrap();
    fs::write(folder.path().join("a.csv"), "day,x\n1,3\n2,7\nTotals,10\n").unwrap();
    let model = Model::from_file(folder.path().join("m.gcl"), &LoadOptions::default()).unwrap();
    let Draws { data, warnings, .. } = Draws::new(&model, &[]).unwrap();
    assert_eq!(data, [3, 7]);
    let expected = "`a.csv`: row 4 is left out, since \"Totals\" marks it as a summary";
    assert_eq!(Vec::from_iter(warnings.iter().map(|warning| &warning.message)), [expected]);
}

#[test]
fn sheets_of_a_workbook_give_columns_maps_and_laws() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("rig.xlsx"), include_bytes!("rig.xlsx")).unwrap();
    let load = |text: &str| {
        fs::write(folder.path().join("m.gcl"), text).unwrap();
        Model::from_file(folder.path().join("m.gcl"), &LoadOptions::default())
    };
    // Percentages are stored as fractions, and must not be divided again.
    for (formula, expected) in [
        (r#"sum(column("rig.xlsx", "load", sheet: "Loads")) / 1.0 N"#, 3625.0),
        (r#"sum(column("rig.xlsx", "share", unit: "%"))"#, 1.064),
        (r#"interp2(15.0 Hz, 2.0 m, map("rig.xlsx", sheet: "Map"))"#, 0.75),
        (r#"interp2(15.0 Hz, 2.0 m, map("rig.xlsx", sheet: "Map", unit: "%"))"#, 0.75),
    ] {
        let model = load(&format!("node total: Dimensionless = {formula};")).unwrap();
        assert!((total(&model) - expected).abs() < 1e-12, "{formula}");
    }
    for (call, words) in
        [(r#""rig.xlsx""#, "choose a sheet"), (r#""rig.xlsx", sheet: "x""#, "no sheet")]
    {
        let error = load(&format!("node x: Int[2] = map_top({call});")).unwrap_err();
        assert!(error.message().contains(words), "{error}");
    }
    let law = r#"empirical(file: "rig.xlsx", column: "load", sheet: "Loads")"#;
    let model = load(&format!("#[vary({law})] param x: Force = 1.0 N;")).unwrap();
    assert_eq!(Draws::new(&model, &[]).unwrap().data, [1500.0, 2125.0].map(f64::to_bits));
}
