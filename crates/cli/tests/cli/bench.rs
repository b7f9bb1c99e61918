//! `graphcal bench`. The times themselves are not tested.

use crate::{on_bench_model, on_source};

#[test]
fn the_engines_are_compared_on_drawn_points() {
    let outcome = on_bench_model("bench", "transfer", &["--format", "json"]);
    let report = outcome.json();
    assert_eq!(
        (outcome.code, &report["agree"], &report["points_compared"]),
        (0, &true.into(), &256.into())
    );
    for engine in ["interpreter", "jit", "batch"] {
        assert!(report["engines"][engine]["evaluation_s"].as_f64().unwrap() > 0.0);
    }
}

#[test]
fn a_model_with_nothing_to_vary_is_timed_at_its_defaults() {
    let outcome = on_source("bench", "param x: Length = 2.0 m; node y: Area = @x * @x;", &[]);
    assert!(outcome.code == 0 && outcome.stdout.contains("The engines agree"), "{outcome:#?}");
}
