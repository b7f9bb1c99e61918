//! `optimize` and `seek`. Expected values are closed forms, or published optima.

use serde_json::Value;

use crate::{Folder, Outcome, assert_near, on_source};

const CAN: &str = "
    param radius: Length(min: 1.0 cm, max: 1.0 m) = 0.2 m;
    param height: Length(min: 1.0 cm, max: 1.0 m) = 0.2 m;
    param colour: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    node sheet: Area = 2.0 * PI * @radius * (@radius + @height);
    node volume: Volume = PI * @radius^2 * @height -> L;
    assert roomy = @volume > 1.0 L;
    assert fits = @height <= 50.0 cm;
";

/// The JSON of a search for the least `cost`, whose saved answer must pass `run` with that cost.
#[track_caller]
fn least(source: &str, expected: f64) -> Value {
    let folder = Folder::with(&[("m.gcl", source)]);
    let found =
        folder.run(&["optimize", "m.gcl", "--minimize=cost", "--save=best.json", "--format=json"]);
    assert_eq!((found.code, &found.json()["status"]), (0, &"optimal".into()), "{found:#?}");
    let run = folder.run(&["run", "m.gcl", "--input=best.json", "--format=json"]);
    assert_eq!(run.code, 0, "{run:#?}");
    let cost = &run.json()["node"]["cost"];
    assert_near(if cost.is_object() { &cost["si_value"] } else { cost }, expected, 1e-6);
    found.json()
}

fn unit_box(names: &[&str], rest: &str) -> String {
    let params = names
        .iter()
        .map(|name| format!("param {name}: Dimensionless(min: -4.0, max: 4.0) = 0.0;\n"));
    params.collect::<String>() + rest
}

fn optimize(source: &str, args: &[&str]) -> Outcome {
    on_source("optimize", source, args)
}

#[test]
fn a_constraint_has_its_price_in_units() {
    let found = optimize(CAN, &["--minimize=sheet", "--format=json"]).json();
    let radius = (1e-3 / (2.0 * std::f64::consts::PI)).cbrt();
    assert_near(&found["params"]["radius"], radius, 1e-6);
    assert_near(&found["constraints"]["roomy"]["price"], -2.0 / radius, 1e-5);
    assert_near(&found["constraints"]["fits"]["margin"], 0.5 - 2.0 * radius, 1e-6);
    assert_eq!(found["constraints"]["fits"]["active"], false);
    optimize(CAN, &["--minimize=sheet"]).assert_prints(&[
        "-0.03691 m^2 per L",
        "starts agreed",
        "Held, since",
    ]);
    let greatest = optimize(CAN, &["--maximize=volume", "--format=json"]).json();
    assert_near(&greatest["bounds"]["radius.max"]["price"], std::f64::consts::PI, 1e-6);
}

#[test]
fn engines_threads_and_widths_give_the_same_bits() {
    let folder = Folder::with(&[("m.gcl", CAN)]);
    let args = ["optimize", "m.gcl", "--minimize=sheet", "--format=json"];
    let usual = folder.run(&args);
    assert_eq!(folder.run(&[&args[..], &["--engine=interpreter", "--threads=1"]].concat()), usual);
    assert_eq!(crate::outcome(folder.command(&args).env("GRAPHCAL_SIMD", "portable")), usual);
}

#[test]
fn margins_are_followed_through_nodes_branches_and_calls() {
    let rest = "
        dag limits { param a: Dimensionless; param b: Dimensionless;
            pub node ok: Bool = @a + 2.0 * @b <= 2.0 && !(2.0 * @a + @b > 2.0); }
        param strict: Bool = true;
        node fine: Bool = if @strict { @limits(a: @x, b: @y).ok } else { true };
        node cost: Dimensionless = -@x - @y;
        assert within = @fine;";
    let found = least(&unit_box(&["x", "y"], rest), -4.0 / 3.0);
    assert_near(&found["constraints"]["within"]["price"], -2.0 / 3.0, 1e-6);
    assert_eq!(found["constraints"]["within"]["parts"].as_object().unwrap().len(), 2);
    least(
        &unit_box(
            &["x"],
            "node cost: Dimensionless = (@x - 0.2)^2; assert apart = @x <= -1.0 || @x >= 2.0;",
        ),
        1.44,
    );
}

#[test]
fn a_greatest_element_is_many_constraints_and_a_kink_is_a_minimum() {
    // The best line for exp on [0, 1] errs by 0.105933 in the limit.
    let line = "
        node error: Dimensionless[41] = for i: range(41) { abs(exp(to_float(i) / 40.0) - @a - @b * to_float(i) / 40.0) };";
    let slope = 1f64.exp() - 1.0;
    let sag = (0..=40)
        .map(|i| 1.0 + slope * f64::from(i) / 40.0 - (f64::from(i) / 40.0).exp())
        .fold(0.0, f64::max);
    least(
        &unit_box(&["a", "b"], &format!("{line} node cost: Dimensionless = max(@error);")),
        sag / 2.0,
    );
    let bounded = format!("{line} node cost: Dimensionless = @t; assert near = max(@error) <= @t;");
    least(&unit_box(&["a", "b", "t"], &bounded), sag / 2.0);
}

#[test]
fn a_saddle_a_narrow_well_and_a_long_valley_are_not_in_the_way() {
    least(&unit_box(&["x", "y"], "node cost: Dimensionless = 3.0 + @x^2 - @y^2 + @y^4;"), 2.75);
    let well = "node cost: Dimensionless = -exp(-0.1 * (@x^2 + @y^2)) * 1e-9 - 2.0 * exp(-60.0 * ((@x - 3.0)^2 + (@y + 3.0)^2));";
    least(&unit_box(&["x", "y"], well), -2.0);
    let valley = optimize(
        &unit_box(&["x", "y"], "node f: Dimensionless = 100.0 * (@y - @x^2)^2 + (1.0 - @x)^2;"),
        &["--minimize=f", "--format=json"],
    );
    assert_eq!(valley.code, 0, "{valley:#?}");
    assert_near(&valley.json()["params"]["y"], 1.0, 1e-7);
}

#[test]
fn scales_do_not_matter() {
    let source = "
        param gap: Length(min: 0.0 m, max: 1000.0 m) = 1.0 m;
        param load: Pressure(min: -1.0e12 Pa, max: 1.0e12 Pa) = 1.0e11 Pa;
        node cost: Dimensionless = 1.0e-20 * (1.0 + (@gap / 1.0e-6 m - 3.0)^2 + (@load / 1.0 kPa - 2.0)^2);
        assert tight = @gap * @load <= 2.0e-3 N/m * 1.0e9;";
    least(source, 1e-20);
}

#[test]
fn whole_numbers_and_labels_are_chosen() {
    // Sandgren's gear train, whose least error is known by enumeration.
    let teeth = ["a", "b", "c", "d"]
        .map(|name| format!("param {name}: Int(min: 12, max: 60) = 30;"))
        .concat();
    let ratio =
        "node cost: Dimensionless = (1.0 / 6.931 - to_float(@a * @b) / to_float(@c * @d))^2;";
    least(&(teeth + ratio), (1.0 / 6.931 - 304.0 / 2107.0_f64).powi(2));
    let source = "
        index Metal = { Steel, Aluminium, Titanium };
        const node strength: Pressure[Metal] = { Metal.Steel: 400.0 MPa, Metal.Aluminium: 250.0 MPa, Metal.Titanium: 900.0 MPa };
        const node density: Density[Metal] = { Metal.Steel: 7800.0 kg/m^3, Metal.Aluminium: 2700.0 kg/m^3, Metal.Titanium: 4500.0 kg/m^3 };
        param metal: Metal = Metal.Steel;
        param coated: Bool = true;
        param area: Area = 1.0 cm^2;
        node mass: Mass = @density[@metal] * @area * 1.0 m + (if @coated { 1.0 g } else { 0.0 g });
        assert holds = @area * @strength[@metal] >= 50.0 kN;
        assert affordable = @metal != Metal.Titanium;";
    let found = optimize(
        source,
        &["--minimize=mass", "--free=metal", "--free=coated", "--free=area", "--format=json"],
    )
    .json();
    assert_eq!(
        (&found["status"], &found["params"]["metal"], &found["params"]["coated"]),
        (&"optimal".into(), &"Aluminium".into(), &false.into())
    );
    assert_near(&found["objective"]["mass"], 0.54, 1e-9);
    assert!(
        found["notes"]
            .to_string()
            .contains("verdict alone is used, for all or part of: affordable"),
        "{found}"
    );
}

#[test]
fn a_search_steps_back_from_failure_and_stops_at_the_bound_of_a_node() {
    let found = least(
        &unit_box(
            &["x", "y"],
            "node r: Dimensionless(max: 1.0) = @x^2 + @y^2; node cost: Dimensionless = @x + @y;",
        ),
        -2f64.sqrt(),
    );
    assert_near(&found["bounds"]["r.max"]["price"], -0.5f64.sqrt(), 1e-5);
    least(
        &unit_box(&["x"], "node cost: Dimensionless = @x - 2.0 * ln(@x - 1.0);"),
        3.0 - 2.0 * 2f64.ln(),
    );
    let edge = least(
        &unit_box(
            &["x"],
            "node side: Dimensionless = sqrt(@x - 1.0); node cost: Dimensionless = @x;",
        ),
        1.0,
    );
    assert!(edge["notes"].to_string().contains("without slopes"), "{edge}");
}

#[test]
fn a_conflict_is_named_and_nothing_is_saved() {
    let rest = "node cost: Dimensionless = @x; assert disc = @x^2 + @y^2 <= 1.0; assert far = @x + @y >= 2.0; assert idle = @y < 3.0;";
    let folder = Folder::with(&[("m.gcl", &unit_box(&["x", "y"], rest))]);
    let found =
        folder.run(&["optimize", "m.gcl", "--minimize=cost", "--save=best.json", "--format=json"]);
    assert_eq!((found.code, &found.json()["status"]), (1, &"infeasible".into()));
    assert_eq!(found.json()["conflict"], serde_json::json!(["disc", "far"]));
    assert!(
        found.stderr.contains("`best.json` was not written")
            && !folder.0.path().join("best.json").exists()
    );
}

#[test]
fn what_has_no_minimum_is_not_called_optimal() {
    for cost in ["-@x", "1.0 / (1.0 + @x^2)", "exp(-@x)", "1.0 + 1.0 / @x^2"] {
        let source = format!("param x: Dimensionless = 1.0; node cost: Dimensionless = {cost};");
        let found = optimize(&source, &["--minimize=cost", "--free=x", "--format=json"]);
        assert_eq!(
            (found.code, &found.json()["status"]),
            (1, &"stalled".into()),
            "{cost}: {found:#?}"
        );
    }
    let hopeless = optimize(
        &unit_box(&["x"], "node cost: Dimensionless = sqrt(@x - 9.0);"),
        &["--minimize=cost"],
    );
    assert_eq!(hopeless.code, 1);
    hopeless.assert_prints(&["Stalled", "fails at every point", "invalid argument for sqrt"]);
}

#[test]
fn two_objectives_give_their_front() {
    let found = optimize(
        &unit_box(&["x"], "node a: Dimensionless = @x^2; node b: Dimensionless = -(@x - 2.0)^2;"),
        &["--minimize=a", "--maximize=b", "--format=json"],
    );
    let front = found.json()["front"].as_array().unwrap().clone();
    let xs = Vec::from_iter(front.iter().map(|design| design["params"]["x"].as_f64().unwrap()));
    assert!(found.code == 0 && xs.len() > 11 && xs.is_sorted(), "{found:#?}");
    assert!(xs[0].abs() < 1e-3 && (xs[xs.len() - 1] - 2.0).abs() < 1e-3, "{xs:?}");
}

#[test]
fn bad_requests_are_refused() {
    for (args, words) in [
        (
            &["--minimize=sheet", "--set=radius=0.1 m", "--set=height=0.1 m", "--set=colour=0.1"][..],
            "nothing is free",
        ),
        (
            &["--minimize=sheet", "--free=radius", "--free=colour"],
            "does not depend on the free `colour`",
        ),
        (&["--minimize=shet"], "no output `shet`"),
        (&["--minimize=roomy"], "is an assertion"),
        (&[], "name an objective"),
        (&["--minimize=sheet", "--save=model.gcl"], "model.gcl"),
        (&["--minimize=sheet", "--save=no/folder.json"], "no/folder.json"),
    ] {
        optimize(CAN, args).assert_refused(&[words]);
    }
    for (args, words) in [
        (&["--free=radius", "--target=volume = 2.0 kg"][..], "wrong dimension"),
        (&["--target=volume = 2.0 L"], "as many free numbers as targets"),
        (&["--free=colour", "--target=volume = 2.0 L"], "does not depend on the free `colour`"),
        (&["--target=volume = 2.0 L"; 1001], "1001 targets are given, and at most 1000"),
        (&["--free=radius", "--target=volume"], "NODE=EXPRESSION"),
    ] {
        on_source("seek", CAN, args).assert_refused(&[words]);
    }
}

#[test]
fn seek_meets_targets_and_reports_assertions() {
    let args = ["--target=volume = 0.5 L", "--target=height = 2.0 * @radius", "--format=json"];
    let found = on_source("seek", CAN, &args);
    assert_eq!((found.code, &found.json()["assertions"]["roomy"]["holds"]), (0, &false.into()));
    assert_near(&found.json()["params"]["radius"], (0.25e-3 / std::f64::consts::PI).cbrt(), 1e-12);
}

#[test]
fn seek_sees_other_solutions_and_takes_no_pole_or_step_for_one() {
    let seek = |formula: &str| {
        let source = format!(
            "param x: Dimensionless(min: -3.0, max: 3.0) = 1.5; node y: Dimensionless = {formula};"
        );
        on_source("seek", &source, &["--target=y=0", "--format=json"])
    };
    let two = seek("@x^2 - 4.0").json();
    assert_eq!(
        (&two["params"]["x"], &two["other_solutions"]),
        (&2.0.into(), &serde_json::json!([{ "x": -2.0 }]))
    );
    assert_eq!(seek("(@x - 1.0)^2").json()["other_solutions"], serde_json::json!([]));
    for formula in ["1.0 / @x", "@x + sign(@x)", "@x^2 + 1.0e-6", "@x - 3.1", "exp(-100.0 * @x)"] {
        assert_eq!(seek(formula).code, 1, "{formula}");
    }
}

#[test]
fn a_target_at_the_limit_of_an_assertion_is_met_on_its_safe_side() {
    for free in ["--free=radius", "--free=height"] {
        let found = on_source(
            "seek",
            CAN,
            &[free, "--target=volume = 1.0 L", "--set=radius=0.1 m", "--format=json"],
        )
        .json();
        assert_eq!(found["assertions"]["roomy"]["holds"], true, "{found}");
    }
}
