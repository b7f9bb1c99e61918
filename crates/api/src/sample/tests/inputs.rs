//! Which law draws what, correlations, factors and replay.

use super::*;
use crate::{Engine, Method, Status};

const PINS: &str = "
    #[vary(normal(mean: @a, sd: 1.0))] param a: Dimensionless = 10.0;
    param b: Dimensionless(min: -100.0, max: 100.0) = 2.0 * @a;
    param c: Dimensionless(min: 0.0, max: 12.0) = 1.0;
";

#[test]
fn an_option_wins_over_attribute_override_and_recomputation() {
    let all = ["a", "b", "c"];
    let report = run(&model(PINS, &[]), &options(&[], &all));
    assert_moments(&report, "a", 10.0, 1.0);
    assert_moments(&report, "b", 20.0, 2.0);

    let pinned = model(PINS, &["a=3.0"]);
    let report = run(&pinned, &options(&[], &all));
    assert_moments(&report, "a", 3.0, 0.0);
    assert_eq!(report.fixed, ["a"]);

    let laws = [
        "a ~ exponential(mean: 1.0)",
        "a ~ normal(mean: @a, sd: 2.0)",
        "b ~ normal(mean: @b, sd: 0.5)",
    ];
    let again = run(&pinned, &options(&laws, &all));
    assert_moments(&again, "a", 3.0, 2.0);
    assert_moments(&again, "b", 6.0, 0.5);
    assert_eq!(numbers(&again, "c"), numbers(&report, "c"));
}

#[test]
fn the_hash_follows_the_text_and_the_overrides() {
    let hash = |source: &str, set| run(&model(source, set), &options(&[], &["c"])).model_hash;
    assert_eq!(hash(PINS, &[]), hash(&PINS.replace('\n', "\r\n"), &[]));
    assert_eq!(hash(PINS, &["a=1.0", "b=2.0"]), hash(PINS, &["a=5.0", "b=2.0", "a=1.0"]));
    assert_ne!(hash(PINS, &[]), hash(PINS, &["a=1.0"]));
    assert_ne!(hash(PINS, &[]), hash(&PINS.replace("10.0", "10.5"), &[]));
}

const PARTS: &str = "
    index Side = { L, R };
    type Tank { Tank(volume: Dimensionless, level: Dimensionless(min: 0.0)) }
    type Shape { Disc(radius: Dimensionless), Square(edge: Dimensionless) }
    param shape: Shape = Disc(radius: 1.0);
    param gain: Dimensionless[Side] = { Side.L: 1.0, Side.R: 5.0 };
    param grid: Dimensionless[Side, 2] = for s: Side { for i: range(2) { 0.0 } };
    param tanks: Tank[Side] = for s: Side { Tank(volume: 1.0, level: 2.0) };
    node total: Dimensionless = sum(@gain);
";

#[test]
fn laws_pick_elements_and_fields() {
    let laws = [
        "gain ~ normal(mean: @gain, sd: 1.0)",
        "grid[Side.R, 0] ~ exponential(mean: 7.0)",
        "grid[R] ~ exponential(mean: 3.0)",
        "tanks.level ~ exponential(mean: 4.0)",
        "tanks[R].volume ~ exponential(mean: 6.0)",
        "shape.radius ~ exponential(mean: 2.0)",
    ];
    let model = model(PARTS, &[]);
    let report = run(&model, &options(&laws, &["gain", "total", "grid", "tanks", "shape"]));
    for (name, mean, sd) in [
        ("gain[R]", 5.0, 1.0),
        ("total", 6.0, 2.0_f64.sqrt()),
        ("grid[L][#1]", 0.0, 0.0),
        ("grid[R][#0]", 7.0, 7.0),
        ("grid[R][#1]", 3.0, 3.0),
        ("tanks[L].volume", 1.0, 0.0),
        ("tanks[L].level", 4.0, 4.0),
        ("tanks[R].volume", 6.0, 6.0),
        ("shape.radius", 2.0, 2.0),
    ] {
        assert_moments(&report, name, mean, sd);
    }
    for (name, words) in [
        ("gain[M]", "the keys are `L`, `R`"),
        ("tanks", "vary a field"),
        ("tanks[L].levle", "did you mean `level`?"),
        ("shape.edge", "does not have"),
    ] {
        let law = format!("{name} ~ exponential(mean: 1.0)");
        assert_refused(model.sample(&options(&[&law], &["total"])), words);
    }
}

#[test]
fn each_instance_has_its_own_law_and_draws() {
    let source = "
        dag part {
            param size: Dimensionless;
            #[vary(normal(mean: @size, sd: 1.0))] param made: Dimensionless = 0.0;
        }
        include part(size: 10.0) as big;
        include part(size: 3.0) as small;
        node gap: Dimensionless = @big.made - @small.made;
    ";
    let model = model(source, &[]);
    assert_moments(&run(&model, &options(&[], &["gap"])), "gap", 7.0, 2.0_f64.sqrt());
    let report = run(&model, &options(&["small.made ~ normal(mean: 1.0, sd: 0.0)"], &["gap"]));
    assert_moments(&report, "gap", 9.0, 1.0);
    let unclear = options(&["made ~ exponential(mean: 1.0)"], &["gap"]);
    assert_refused(model.sample(&unclear), "`big.made`, `small.made`");
}

const SUM: &str = "
    index Side = { L, R };
    param idle: Dimensionless(min: 0.0, max: 1.0);
    #[vary(normal(mean: 0.0, sd: 1.0))] param a: Dimensionless;
    #[vary(normal(mean: 0.0, sd: 1.0))] param b: Dimensionless;
    #[vary(normal(mean: 0.0, sd: 0.0))] param still: Dimensionless;
    #[vary(normal(mean: 0.0, sd: 1.0))] param v: Dimensionless[Side];
    node y: Dimensionless = @a + @b + @still + sum(@v);
    node root: Dimensionless = sqrt(@a);
    assert either = if @a < 0.0 { @b > 9.0 } else { @root >= 0.0 };
";

fn correlated(pairs: &[&str]) -> SampleOptions {
    let correlate = pairs.iter().map(|it| it.parse().unwrap()).collect();
    SampleOptions { correlate, ..options(&[], &["y"]) }
}

#[test]
fn correlations_go_by_name() {
    let model = model(SUM, &[]);
    let report = run(&model, &correlated(&["a,b=0.5", "v[Side.L], v[R] = 0.75", "a,still=0.9"]));
    assert_moments(&report, "y", 0.0, 6.5_f64.sqrt());
    for (pairs, words) in [
        (&["a,b=0.9", "a,v[L]=0.9", "b,v[L]=-0.9"][..], "`v[L]`"),
        (&["a,v=0.5"], "such as `v[L]`"),
        (&["a,y=0.5"], "cannot correlate `y`"),
        (&["a,b=1.5"], "1.5"),
    ] {
        assert_refused(model.sample(&correlated(pairs)), words);
    }
}

#[test]
fn factors_are_whole_params_merged_by_correlation() {
    let mut options = correlated(&["a,b=0.5", "a,still=0.9"]);
    (options.sensitivity, options.method) = (true, Method::Sobol);
    let report = run(&model(SUM, &[]), &options);
    let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
    assert_eq!(report.sensitivity[0].factors.len(), 4);
    for (factor, share) in [("a+b", 0.6), ("v", 0.4), ("still", 0.0), ("idle", 0.0)] {
        for kind in ["first", "total"] {
            let index = json["sensitivity"]["y"][factor][kind].as_f64().expect(factor);
            assert!((index - share).abs() < 0.02, "{factor}: {index}");
        }
    }
}

#[test]
fn replay_gives_the_bits_of_the_run() {
    let model = model(SUM, &[]);
    for (method, engine) in
        Method::ALL.into_iter().zip([Engine::Interpreter, Engine::Jit, Engine::Jit])
    {
        let options = SampleOptions { method, engine, ..correlated(&["a,b=0.5"]) };
        let report = run(&model, &options);
        let shown = run(&model, &SampleOptions { all_inputs: true, ..options.clone() });
        assert_eq!(
            (&shown.outputs, shown.inputs.len()),
            (&report.outputs, report.inputs.len() + 1)
        );

        let sampler = model.sampler(&options).unwrap();
        let y = numbers(&report, "y");
        for extreme in [y.min, y.max] {
            let entries = sampler.replay(extreme.sample).unwrap().entries;
            let value = |name| entries.iter().find(|it| it.name == name).unwrap().value.clone();
            assert_eq!(value("y").unwrap().si(), Some(extreme.value));
            assert!(value("idle").is_ok());
        }
        // The assert does not read the node that fails here, so it is evaluated at this sample too.
        let failed = sampler.replay(report.errors[0].first_sample).unwrap();
        assert!(matches!(failed.assertions[0].status, Status::Fail { .. }));
        assert_eq!(sampler.replay(20_000).is_err(), method == Method::Lhs);
    }
}
