//! `fit` and `budget`. Expected values are closed forms, or those of JCGM 100.

use serde_json::json;

use crate::{Folder, Outcome, assert_near, on_source};

const LINE: &str = "
    param rest: Length = 0.0 mm;
    param give: Length / Force = 1.0 mm/kN;
    param load: Force = 1.0 kN;
    node stretch: Length = @rest + @give * @load -> mm;
";
/// The line is 1 mm + 2 mm/kN, and the residuals are 0.1 mm times 1, -1, -1 and 1.
const TEST: &str =
    "load [kN],stretch [mm],error [mm]\n0,1.1,0.5\n1,2.9,0.5\n2,4.9,0.5\n3,7.1,0.5\n";

fn fit(model: &str, table: &str, args: &[&str]) -> Outcome {
    let folder = Folder::with(&[("m.gcl", model), ("t.csv", table)]);
    folder.run(&[&["fit", "m.gcl", "--data=t.csv", "--format=json"], args].concat())
}

fn line(table: &str, args: &[&str]) -> Outcome {
    fit(LINE, table, &[&["--free=rest", "--free=give", "--match=stretch"], args].concat())
}

#[test]
fn a_line_has_the_textbook_uncertainties() {
    let (found, scatter) = (line(TEST, &[]).json(), 0.02e-6f64.sqrt());
    assert_near(&found["params"]["give"]["value"], 2e-6, 1e-12);
    assert_near(&found["residual_sd"], scatter, 1e-10);
    assert_near(&found["params"]["give"]["sd"], scatter / 5e6f64.sqrt(), 1e-10);
    assert_near(
        &found["params"]["give"]["interval"][1],
        2e-6 + 4.302653 * scatter / 5e6f64.sqrt(),
        1e-6,
    );
    assert_near(&found["correlations"]["rest"]["give"], -1.5 / 3.5f64.sqrt(), 1e-10);
    assert_near(&found["residuals"]["stretch"]["values"][1], -1e-4, 1e-9);
    assert_eq!(line(TEST, &["--engine=interpreter"]).json(), found);

    let weighted = line(TEST, &["--uncertainty=error"]).json();
    assert_near(&weighted["params"]["give"]["sd"], 0.5e-3 / 5e6f64.sqrt(), 1e-10);
    assert_near(&weighted["reduced_chi_square"], 0.08, 1e-10);
    let tight = line(&TEST.replace("0.5", "0.01"), &["--uncertainty=error"]).json();
    assert!(tight["notes"].to_string().contains("14.1 times what the stated"), "{tight}");
}

#[test]
fn the_page_of_a_fit_is_at_the_fitted_params() {
    let folder = Folder::with(&[("m.gcl", LINE), ("t.csv", TEST)]);
    let free = ["--free=rest", "--free=give", "--match=stretch", "--report=r.html"];
    assert_eq!(folder.run(&[&["fit", "m.gcl", "--data=t.csv"][..], &free].concat()).code, 0);
    let page = folder.text("r.html");
    let calculation = page.split_once("those at the fitted params").unwrap().1;
    assert!(calculation.contains("3 mm") && !page.contains("default point"));
}

#[test]
fn a_budget_without_a_derivative_has_no_linear_interval() {
    let source = "#[vary(normal(mean: 0.0, sd: 1.0))] param x: Dimensionless = 0.0;
        node y: Dimensionless = sqrt(@x);";
    let text = on_source("budget", source, &["-n=1e3"]).stdout;
    assert!(text.contains("no linear interval") && !text.contains("NaN to"), "{text}");
}

#[test]
fn a_saved_fit_propagates_with_its_correlation() {
    let folder = Folder::with(&[("models/m.gcl", LINE), ("t.csv", TEST), ("out/keep", "")]);
    let args = [
        "--free=rest",
        "--free=give",
        "--match=stretch",
        "--set=load=1.5 kN",
        "--save=out/fit.toml",
    ];
    assert_eq!(folder.run(&[&["fit", "models/m.gcl", "--data=t.csv"], &args[..]].concat()).code, 0);
    // At the mean load, the line is as certain as the mean of the four.
    let sampled = folder.run(&["sample", "--study=out/fit.toml", "--format=json"]).json();
    assert_near(&sampled["outputs"]["stretch"]["sd"], 0.02e-6f64.sqrt() / 2.0, 0.01);
    let budget = &folder.run(&["budget", "--study=out/fit.toml", "-n=1e5", "--format=json"]).json()
        ["outputs"]["stretch"];
    assert_near(&budget["u"], 0.02e-6f64.sqrt() / 2.0, 1e-9);
    assert_near(&budget["dof"], 2.0, 1e-9);
    assert_eq!(
        (&budget["dof_is_valid"], &budget["monte_carlo"]["agrees"]),
        (&false.into(), &true.into())
    );
}

#[test]
fn what_the_data_cannot_tell_apart_has_no_sd() {
    let model = LINE.replace("@give *", "@gain * @give *") + "param gain: Dimensionless = 1.0;";
    let found =
        fit(&model, TEST, &["--free=rest", "--free=give", "--free=gain", "--match=stretch"]).json();
    assert_eq!(
        (&found["indistinct"], &found["params"]["gain"]["sd"]),
        (&json!([["give", "gain"]]), &json!(null))
    );
    assert_near(&found["params"]["rest"]["sd"], (0.7 * 0.02e-6f64).sqrt(), 1e-8);
}

#[test]
fn a_bound_holds_a_param() {
    let model = LINE.replace("rest: Length", "rest: Length(max: 0.0 mm)");
    let found = fit(&model, TEST, &["--free=rest", "--free=give", "--match=stretch"]).json();
    assert_eq!(
        (&found["status"], &found["params"]["rest"]["at_bound"]),
        (&"converged".into(), &true.into())
    );
    assert_near(&found["params"]["give"]["value"], 34e-6 / 14.0, 1e-12);
}

#[test]
fn a_trace_is_matched_by_its_times_in_several_runs() {
    let model = "
        index Clock = linspace(0.0 s, 600.0 s, step: 10.0 s);
        param lag: Time = 20.0 s;
        param oven: Temperature = 400.0 K;
        node probe: Temperature[Clock] = integrate(Clock, 293.15 K, |x, t| (@oven - x) / @lag);";
    let row = |oven: f64, minutes: f64| {
        format!("{minutes},{oven},{}\n", oven - (oven - 20.0) * (-minutes / 2.5).exp())
    };
    let rows = [100.0, 180.0]
        .iter()
        .flat_map(|&oven| [0.5, 1.0, 4.0, 10.0].map(|minutes| row(oven, minutes)));
    let table = "time [min],oven [°C],reading [°C]\n".to_owned() + &rows.collect::<String>();
    let args = ["--free=lag", "--match=probe=reading"];
    let found = fit(model, &table, &args);
    assert_eq!(found.code, 0, "{found:#?}");
    assert_near(&found.json()["params"]["lag"]["value"], 150.0, 1e-6);
    fit(model, &(table + "11,100,99\n"), &args).assert_refused(&["row 10", "outside the trace"]);
}

#[test]
fn unlike_units_are_weighted_by_their_own_scatter() {
    let model = "param k: Dimensionless = 1.0; node a: Length = @k * 1.0 m; node b: Pressure = @k * 1.0 GPa;";
    let table = "a [m],b [GPa]\n1.999,1\n2.001,5\n1.999,1\n2.001,\n";
    let found = fit(model, table, &["--free=k", "--match=a", "--match=b"]).json();
    assert_near(&found["params"]["k"]["value"], 2.0, 1e-6);
    assert!(found["notes"].to_string().contains("measurement of `b` are left out: 1"), "{found}");
}

#[test]
fn a_long_table_gives_the_same_bits_on_any_threads() {
    let rows =
        (0..70_000).map(|row| format!("{row},{}\n", 2.0 * f64::from(row) + f64::from(row % 7)));
    let table = "load [kN],stretch [mm]\n".to_owned() + &rows.collect::<String>();
    let found = line(&table, &["--threads=1"]);
    assert_near(&found.json()["params"]["rest"]["value"], 3e-3, 1e-3);
    assert!(line(&table, &["--threads=3"]) == found);
}

#[test]
fn bad_fits_are_refused() {
    line("load [kN],stretch [mm]\n1,2\n", &[])
        .assert_refused(&["1 measurements, fewer than the 2 unknowns"]);
    line("load [kN],stretch [kg]\n1,2\n2,3\n", &[]).assert_refused(&["column `stretch [kg]`"]);
    line("load [kN],stretch [mm]\n1,2\n,3\n4,5\n", &[])
        .assert_refused(&["row 3, column `load [kN]`: the cell is empty"]);
    line("load [kN],other\n1,2\n2,3\n", &[]).assert_refused(&["no column `stretch`"]);
    line(&TEST.replace("2.9,0.5", "2.9,0"), &["--uncertainty=error"])
        .assert_refused(&["row 3", "above zero"]);
    line(TEST, &["--free=load"]).assert_refused(&["a column sets `load`"]);
    let failing = LINE.replace("@give * @load", "@give * 1.0 kN^2 / @load");
    fit(&failing, TEST, &["--free=give", "--match=stretch"]).assert_refused(&[
        "row 2",
        "m.gcl:5",
        "division by zero",
    ]);
}

#[test]
fn the_gauge_block_has_the_budget_of_the_guide() {
    let source = "
        unit nm: Length = 1.0e-9 m;
        #[vary(student_t(location: 50000623.0 nm, scale: 25.0 nm, dof: 18.0))] param standard: Length;
        #[vary(normal(mean: 215.0 nm, sd: 9.7 nm, dof: 25.6))] param d: Length;
        #[vary(uniform(min: 9.5e-6 K^-1, max: 13.5e-6 K^-1))] param alpha: Temperature^-1;
        #[vary(normal(mean: -0.1 K, sd: 0.41 K))] param theta: Temperature;
        #[vary(uniform(min: -1.0e-6 K^-1, max: 1.0e-6 K^-1, dof: 50))] param d_alpha: Temperature^-1;
        #[vary(uniform(min: -0.05 K, max: 0.05 K, dof: 2))] param d_theta: Temperature;
        node l: Length = @standard + @d - @standard * (@d_alpha * @theta + @alpha * @d_theta) -> nm;";
    let found = &on_source("budget", source, &["--coverage=0.99", "-n=1e5", "--format=json"])
        .json()["outputs"]["l"];
    assert_near(&found["value"], 0.050_000_838, 1e-12);
    assert_near(&found["u"], 31.7e-9, 2e-3);
    assert_near(&found["dof"], 16.7, 1e-2);
    assert_near(&found["expanded"], 92e-9, 1e-2);
    assert_near(&found["inputs"]["d_theta"]["contribution"], 16.6e-9, 1e-3);
    assert_eq!(found["inputs"]["theta"]["dof"], json!(null));
}

#[test]
fn sampling_exposes_a_budget_that_is_not_linear() {
    let source = "
        #[vary(normal(mean: 0.0, sd: 0.005))] param x: Dimensionless = 0.0;
        node loss: Dimensionless = 1.0 - @x^2;
        node twice: Dimensionless = 2.0 * @x;
        node size: Dimensionless = sqrt(abs(@x));";
    let found = on_source("budget", source, &["-n=1e5", "--format=json"]);
    let outputs = &found.json()["outputs"];
    let agrees = |name: &str| outputs[name]["monte_carlo"]["agrees"] == true;
    assert!(!agrees("loss") && agrees("twice") && outputs["loss"]["u"] == 0.0);
    assert_eq!(
        (found.code, &outputs["size"]["u"], &outputs["size"]["value"]),
        (1, &json!(null), &json!(0.0))
    );
    assert!(found.stdout.contains("model.gcl:5: `size` has no finite derivative"), "{found:#?}");
}
