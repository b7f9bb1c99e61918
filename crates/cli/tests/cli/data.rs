//! Models that read data files.

use crate::Folder;

const MODEL: &str = r#"
index Row = rows("curve.csv");
const node xs: Length[Row] = column("curve.csv", "x");
const node ys: Force[Row] = column("curve.csv", "y");
param x: Length(min: 0.0 m, max: 5.0 m) = 1.0 m;
node y: Force = interp(@x, @xs, @ys, outside: clamp);
node z: Force = interp2(@x, @x, map("map.csv", side: "m", top: "m", unit: "N"), outside: clamp);
assert y_is_small = @y < 31.0 N;
assert z_is_small = @z < 9.0 N;
"#;

fn folder() -> Folder {
    Folder::with(&[
        ("m.gcl", MODEL),
        ("curve.csv", "x [m],y [N]\n1,10\n2,30\nTotal,40\n"),
        ("map.csv", ",1,3\n1,2,4\n3,4,8\n"),
    ])
}

#[test]
fn no_result_is_written_over_a_data_file() {
    let folder = folder();
    for file in ["curve.csv", "map.csv"] {
        folder.run(&["sample", "m.gcl", "-n", "10", "--out", file]).assert_refused(&[file]);
    }
    folder.run(&["run", "m.gcl"]).assert_prints(&["10 ", "PASS"]);
}

#[test]
fn a_row_of_totals_has_one_warning_from_each_reader() {
    let folder = folder();
    let warnings = |args: &[&str]| {
        let outcome = folder.run(args);
        assert_eq!(outcome.code, 0, "{outcome:#?}");
        outcome.stderr.matches("`curve.csv`: row 4 is left out").count()
    };
    assert_eq!(warnings(&["check", "m.gcl"]), 1);
    let law = r#"x ~ empirical(file: "curve.csv", column: "x")"#;
    assert_eq!(warnings(&["sample", "m.gcl", "-n", "10", "--vary", law]), 2);
}

#[test]
fn look_ups_that_hold_their_ends_are_proved() {
    let outcome = folder().run(&["prove", "m.gcl"]);
    assert_eq!(outcome.code, 0, "{outcome:#?}");
}
