//! Laws about the nominal value, `gev`, joint rows, and the marks `fixed` and `correlate`.

use serde_json::{Value, json};

use crate::sample::{assert_near, sample};
use crate::{Folder, on_source};

/// The figures of `x`, which is declared as `declared` and drawn by `law`.
fn drawn(declared: &str, law: &str, args: &[&str]) -> Value {
    let vary = format!("x ~ {law}");
    let args = [&["--vary", &vary, "--output", "x", "--method", "sobol"], args].concat();
    sample(&format!("param x: {declared};"), &args)
}

#[track_caller]
fn assert_moments(output: &Value, mean: f64, sd: f64) {
    assert_near(&output["mean"], mean, 0.005 * sd);
    assert_near(&output["sd"], sd, 0.01 * sd);
}

#[test]
fn a_law_without_a_mean_is_centred_on_the_nominal_value() {
    for family in ["normal", "lognormal", "gumbel"] {
        let check = |arguments: &str, args: &[&str], mean, sd| {
            let report = drawn("Force = 2.0 kN", &format!("{family}({arguments})"), args);
            assert_moments(&report["outputs"]["x"], mean, sd);
        };
        check("sd: 0.3 kN", &[], 2000.0, 300.0);
        check("cov: 0.1", &["--set", "x = 5.0 kN"], 5000.0, 500.0);
        check("mean: 1.0 kN, cov: 20.0 percent", &[], 1000.0, 200.0);
    }
    let moments = |declared, law, mean, sd| {
        assert_moments(&drawn(declared, law, &[])["outputs"]["x"], mean, sd);
    };
    moments("Force = -2.0 kN", "normal(cov: 0.1)", -2000.0, 200.0);
    moments("Temperature = 20.0 degC", "normal(sd: 2.0 degC)", 293.15, 2.0);
    let level = drawn("Power = 30.0 dBm", "normal(sd: 1.0 dB)", &["--quantiles", "0.975"]);
    assert_near(&level["outputs"]["x"]["quantiles"]["0.975"], 10f64.powf(0.196), 0.005);
}

#[test]
fn each_element_and_field_has_its_own_nominal_value() {
    let source = "
        type Leg { Leg(mass: Mass, span: Length) }
        param legs: Leg[2] = for i: range(2) { Leg(mass: 1.0 kg, span: to_float(i + 1) * 10.0 m) };";
    let laws =
        ["--vary", "legs.span ~ normal(cov: 0.1)", "--vary", "legs[1].mass ~ normal(cov: 0.2)"];
    let report = sample(source, &[&laws[..], &["--output", "legs", "--method", "sobol"]].concat());
    assert_moments(&report["outputs"]["legs[#0].span"], 10.0, 1.0);
    assert_moments(&report["outputs"]["legs[#1].span"], 20.0, 2.0);
    assert_moments(&report["outputs"]["legs[#1].mass"], 1.0, 0.2);
}

#[test]
fn arguments_that_describe_no_law_are_refused() {
    for (declared, law, reason) in [
        (" = 0.0", "normal(cov: 0.1)", "share of the mean, which is zero"),
        (" = 1.0", "normal(cov: -0.1)", "`cov` must be zero or more"),
        (" = 1.0", "gumbel(sd: -0.1)", "`sd` must be zero or more"),
        (" = -1.0", "lognormal(cov: 0.1)", "`mean` must be above zero"),
        ("", "normal(sd: 0.1)", "no nominal value"),
        (" = 1.0", "normal(sd: 0.1, dof: 0)", "`dof` must be above zero"),
        (" = 1.0", "gev(location: 0.0, scale: 1.0, shape: 11.0)", "from -10 to 10"),
        ("(min: 3.0) = 4.0", "gev(location: 0.0, scale: 1.0, shape: -0.5)", "no probability"),
    ] {
        let args = ["--vary", &format!("x ~ {law}"), "--output", "x"];
        on_source("sample", &format!("param x: Dimensionless{declared};"), &args)
            .assert_refused(&[reason]);
    }
}

#[test]
fn degrees_of_freedom_change_no_draw() {
    let mean = |law| drawn("Dimensionless = 1.0", law, &[])["outputs"]["x"]["mean"].clone();
    assert_eq!(mean("normal(sd: 0.1, dof: 4)"), mean("normal(mean: 1.0, sd: 0.1)"));
    assert_eq!(mean("uniform(min: 0.0, max: 1.0, dof: 2.5)"), mean("uniform(min: 0.0, max: 1.0)"));
}

#[test]
fn gev_has_its_closed_form_within_any_bounds() {
    for (shape, min, max) in [
        (0.3, -1e9, 1e9),
        (-0.3, -1e9, 1e9),
        (0.0, 9.0, 13.0),
        (0.3, 200.0, 1e9),
        (-0.3, 9.0, 14.0),
    ] {
        let cdf = |x: f64| {
            let z = (x - 10.0) / 2.0;
            let tail = if shape == 0.0 {
                (-z).exp()
            } else {
                (1.0 + shape * z).max(0.0).powf(-1.0 / shape)
            };
            (-tail).exp()
        };
        let declared = format!("Dimensionless(min: {min:?}, max: {max:?}) = {min:?}");
        let law = format!("gev(location: 10.0, scale: 2.0, shape: {shape:?})");
        let report = drawn(&declared, &law, &[]);
        let kept = cdf(max) - cdf(min);
        assert_near(&report["inputs"]["x"]["removed"], 1.0 - kept, 1e-9);
        for p in [0.025, 0.5, 0.975] {
            let x = report["outputs"]["x"]["quantiles"][p.to_string()].as_f64().unwrap();
            assert_near(&json!((cdf(x) - cdf(min)) / kept), p, 0.002);
        }
    }
}

#[test]
fn a_fixed_param_is_held_by_sample_but_not_by_prove() {
    let source = "
        #[fixed] param a: Dimensionless(min: 0.0, max: 4.0) = 1.0;
        param b: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        node y: Dimensionless = @a + @b;
        assert low = @y < 3.0;";
    let report = sample(source, &[]);
    assert_eq!((&report["varied"], &report["fixed"]), (&json!(["b"]), &json!(["a"])));
    assert_near(&report["outputs"]["y"]["mean"], 1.5, 0.01);
    let report = sample(source, &["--vary", "a ~ uniform(min: 1.0, max: 2.0)"]);
    assert_near(&report["outputs"]["y"]["mean"], 2.0, 0.02);
    assert_eq!(on_source("prove", source, &[]).code, 1);
}

const PAIRS: &str = "
dag part {
    #[vary(normal(sd: 1.0))] #[correlate(b, -0.5)] param a: Dimensionless = 0.0;
    #[vary(normal(sd: 2.0))] param b: Dimensionless = 0.0;
    pub node total: Dimensionless = @a + @b;
}
include part() as one;
include part() as two;
node y: Dimensionless = @one.total + @two.total;
";

#[test]
fn a_correlation_in_the_model_holds_in_each_instance_unless_an_option_replaces_it() {
    let sd = |args: &[&str], variance: f64| {
        let report = sample(PAIRS, &[&["--output", "y", "--method", "sobol"], args].concat());
        assert_moments(&report["outputs"]["y"], 0.0, variance.sqrt());
        report
    };
    let own = sd(&[], 6.0);
    let same = ["--correlate", "one.a,one.b=-0.5", "--correlate", "two.a,two.b=-0.5"];
    assert_eq!(own["outputs"]["y"]["mean"], sd(&same, 6.0)["outputs"]["y"]["mean"]);
    sd(&["--correlate", "two.b,two.a=0.5"], 10.0);
    let pinned = sd(&["--set", "two.b = 0.0"], 4.0);
    assert!(pinned["notes"][0].as_str().unwrap().ends_with("`two.b` is not drawn"));
}

#[test]
fn params_with_the_same_axes_are_correlated_element_by_element() {
    let source = "
        #[vary(normal(sd: 1.0))] #[correlate(b, 0.5)] param a: Dimensionless[2] = for i: range(2) { 0.0 };
        #[vary(normal(sd: 1.0))] param b: Dimensionless[2] = for i: range(2) { 0.0 };
        node y: Dimensionless = sum(@a) + sum(@b);";
    assert_moments(&sample(source, &["--method", "sobol"])["outputs"]["y"], 0.0, 6f64.sqrt());
}

/// In each row, `b` is 10 less `a`, and `n` is twice `a`.
const ROWS: &str = "a,b,n\n3,7,6\n1,9,2\n4,6,8\n2,8,4\n5,5,10\n";
const JOINT: &str = r#"
#[vary(empirical(file: "rows.csv", column: "a", rows: joint))] param a: Dimensionless = 1.0;
#[vary(gev(location: 0.0, scale: 1.0, shape: 0.0))] param g: Dimensionless = 0.0;
#[vary(empirical(file: "./rows.csv", column: "b", rows: joint))] param b: Dimensionless(min: 5.5) = 9.0;
#[vary(empirical(file: "rows.csv", column: "n", rows: joint))] param n: Int = 2;
node y: Dimensionless = 2.0 * @a + @b + @g;
assert together = @a + @b == 10.0 && to_float(@n) == 2.0 * @a;
"#;

fn in_folder(model: &str, args: &[&str]) -> crate::Outcome {
    let folder = Folder::with(&[("m.gcl", model), ("rows.csv", ROWS)]);
    folder.run(&[&["sample", "m.gcl", "-n", "32768"], args].concat())
}

#[test]
fn joint_columns_keep_their_rows_under_every_method_and_are_one_factor() {
    let gumbel = std::f64::consts::PI.powi(2) / 6.0;
    for method in ["random", "lhs", "sobol"] {
        let args = ["--format", "json", "--method", method, "--sensitivity"];
        let report = in_folder(JOINT, &args).json();
        assert_eq!((&report["bad_samples"], &report["notes"]), (&json!(0), &Value::Null));
        // The bound on `b` removes the last row, which leaves `a` even on 1 to 4.
        assert_eq!(report["inputs"]["a"]["removed"], 0.2);
        assert_near(&report["outputs"]["y"]["mean"], 12.5 + 0.5772, 0.04);
        assert_near(&report["outputs"]["y"]["sd"], (1.25 + gumbel).sqrt(), 0.04);
        assert_near(&report["sensitivity"]["y"]["a+b+n"]["total"], 1.25 / (1.25 + gumbel), 0.02);
        in_folder(JOINT, &["--method", method, "--replay", "77"])
            .assert_prints(&["together  PASS"]);
    }
}

#[test]
fn each_element_of_joint_params_takes_a_row_of_its_own() {
    let model = r#"
        #[vary(empirical(file: "rows.csv", column: "a", rows: joint))] param a: Dimensionless[3];
        #[vary(empirical(file: "rows.csv", column: "b", rows: joint))] param b: Dimensionless[3];
        node y: Dimensionless = sum(@a);
        assert together = all(for i: range(3) { @a[i] + @b[i] == 10.0 });"#;
    let report = in_folder(model, &["--format", "json", "--method", "sobol"]).json();
    assert_eq!(report["bad_samples"], 0);
    assert_moments(&report["outputs"]["y"], 9.0, 6f64.sqrt());
    let uneven = model.replacen("[3]", "[4]", 1).replace("assert", "// assert");
    in_folder(&uneven, &[]).assert_refused(&["their axes differ"]);
}

#[test]
fn what_would_break_joint_rows_is_refused_or_noted() {
    in_folder(JOINT, &["--correlate", "a,g=0.5"])
        .assert_refused(&["`a` is drawn with `rows: joint`"]);
    let apart = JOINT.replace("a: Dimensionless = 1.0", "a: Dimensionless(min: 5.0) = 5.0");
    in_folder(&apart, &[]).assert_refused(&["no row lies within the bounds"]);
    let free = JOINT.replace("assert", "// assert");
    in_folder(&free.replace(", rows: joint", ""), &[])
        .assert_prints(&["Note: the columns a, b, n of `rows.csv` are drawn independently"]);
    let stated = in_folder(&free.replace("joint", "independent"), &["--format", "json"]).json();
    assert_eq!(stated["notes"], Value::Null);
    assert_near(&stated["outputs"]["y"]["sd"], (8.0f64 + 1.25 + 1.645).sqrt(), 0.06);
    in_folder(&free.replace("column: \"b\"", "column: \"a\"").replace("5.5", "0.0"), &[])
        .assert_prints(&["`a` and `b` read one column"]);
}

/// Only a run with a report stores its laws, and draws from them again while merging.
#[cfg(target_os = "linux")]
#[test]
fn shards_carry_the_laws_the_correlations_and_the_notes() {
    let more = r#"
        #[vary(empirical(file: "rows.csv", column: "a"))] #[correlate(g, 0.6)] param c: Dimensionless;
        assert low = @g + @c < 6.0;"#;
    let model = JOINT.replace("shape: 0.0", "shape: 0.2") + more;
    let folder = Folder::with(&[("m.gcl", &model), ("rows.csv", ROWS)]);
    let run = |args: &[&str]| folder.run(&[&["sample", "m.gcl", "-n", "5000"], args].concat());
    let whole = crate::sample::figures(&run(&["--format", "json", "--report", "whole.html"]));
    for (shard, file) in [("1/2", "1.shard"), ("2/2", "2.shard")] {
        run(&["--shard", shard, "--save", file, "--report", "merged.html"]);
    }
    let args = ["merge", "1.shard", "2.shard", "--format", "json", "--report", "merged.html"];
    let merged = crate::sample::figures(&folder.run(&args));
    assert!(whole["notes"].is_array() && whole["correlations"][0].is_object());
    for key in ["notes", "correlations", "inputs", "bad_samples"] {
        assert_eq!(merged[key], whole[key]);
    }
    assert_eq!(merged["outputs"]["y"]["sd"], whole["outputs"]["y"]["sd"]);
    assert!(folder.text("merged.html").contains("drawn independently"));
}
