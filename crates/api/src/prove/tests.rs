use std::sync::atomic::AtomicBool;

use super::*;
use crate::{Engine, LoadOptions, Model, Scalar};

fn load(source: &str) -> Model {
    Model::from_source("m.gcl", source, &LoadOptions::default()).unwrap()
}

fn options(free: &[&str]) -> ProveOptions {
    let free = free.iter().map(|name| name.to_string()).collect();
    ProveOptions { budget: 200_000, outputs: Outputs::All, free }
}

fn statuses(proof: &Proof) -> String {
    let claims = proof.claims.iter().map(|it| format!("{} {}", it.name, it.verdict.status()));
    claims.collect::<Vec<_>>().join(", ")
}

#[track_caller]
fn counterexample<'a>(proof: &'a Proof, name: &str) -> &'a Counterexample {
    match proof.verdict(name) {
        Some(Verdict::Fails(found)) => found,
        other => panic!("`{name}` is {other:?}"),
    }
}

#[test]
fn a_counterexample_sets_only_what_matters() {
    let model = load(
        "param idle: Mass(min: 1.0 kg, max: 2.0 kg) = 1.5 kg;
         param n: Int(min: 0, max: 1000) = 1;
         node share: Int = 12 / (@n - 617);
         node twice: Int = 2 * @share;
         node weight: Mass = 2.0 * @idle;",
    );
    let proof = model.prove(&options(&[])).unwrap();
    assert_eq!(statuses(&proof), "share fails, twice fails, weight proved");
    let (share, twice) = (counterexample(&proof, "share"), counterexample(&proof, "twice"));
    assert_eq!(share.overrides, [Override::new("n", "617")]);
    assert_eq!((&*share.message, share.is_inherited), ("integer division by zero", false));
    assert_eq!((&*twice.message, twice.is_inherited), ("dependency failed: share", true));
    assert_eq!(proof.ranges[2].to_string(), "2 to 4 kg");
}

#[test]
fn every_form_of_assertion_is_judged() {
    let model = load(
        "index Side = { Left, Right };
         param x: Dimensionless(min: 1.0, max: 2.0)[Side] = { Side.Left: 1.5, Side.Right: 1.5 };
         #[assumes(tight)] node total: Dimensionless = sum(@x);
         assert loose = @total ~= 3.0 +/- 1.5;
         assert tight = @total ~= 3.0 +/- 10 %;
         assert each = for s: Side { @x[s] > 0.5 };
         #[expected_fail] assert never = @total > 5.0;
         #[expected_fail] assert sometimes = @total > 3.5;",
    );
    let proof = model.prove(&options(&[])).unwrap();
    assert_eq!(
        statuses(&proof),
        "total proved, loose proved, tight fails, each proved, never proved, sometimes fails"
    );
    assert_eq!(counterexample(&proof, "tight").affected, ["total"]);
}

#[test]
fn held_params_are_listed_and_can_be_freed() {
    let model = load(
        "param a: Length(min: 0.0 m) = 1.0 m;
         param on: Bool = true;
         param b: Length(min: 0.0 m, max: 9.0 m) = @a;
         node ratio: Dimensionless = if @on { 1.0 } else { 1.0 m / @a };",
    );
    let proof = model.prove(&options(&[])).unwrap();
    let reasons: Vec<_> = proof.held.iter().map(|it| it.reason).collect();
    assert_eq!(reasons, [Hold::OneBound, Hold::NoBounds, Hold::Derived]);
    assert!(proof.is_success() && proof.inputs.is_empty());
    assert_eq!(statuses(&model.prove(&options(&["a"])).unwrap()), "b fails, ratio proved");
    assert_eq!(statuses(&model.prove(&options(&["a", "on"])).unwrap()), "b fails, ratio fails");
    let refusal = model.prove(&options(&["b"])).unwrap_err().to_string();
    assert_eq!(refusal, "error: cannot free `b`: its default reads other values");
}

#[test]
fn a_param_of_an_instance_or_without_a_default_is_covered() {
    let model = load(
        "dag part {
             param n: Int(min: 0, max: 9) = 5;
             pub node share: Int = 12 / @n;
         }
         include part().{ share };
         param needed: Int(min: 3, max: 3);",
    );
    let proof = model.prove(&options(&[])).unwrap();
    let mut overrides = counterexample(&proof, "share").overrides.clone();
    overrides.sort_by(|a, b| a.name.cmp(&b.name));
    assert_eq!(overrides, [Override::new("needed", "3"), Override::new("part.n", "0")]);
    let evaluation = model.with_overrides(overrides).unwrap().evaluate(Engine::Jit).unwrap();
    assert!(evaluation.get("share").unwrap().is_err());
}

#[test]
fn a_default_over_a_bound_axis_can_be_replaced() {
    let model = load(
        "index Side = { Left, Right };
         dag part {
             pub(bind) index Over;
             param n: Int(min: 0, max: 9)[Over] = for k: Over { 5 };
             pub node share: Int = 12 / sum(@n);
         }
         include part(Over: Side).{ share };",
    );
    let proof = model.prove(&options(&[])).unwrap();
    let overrides = &counterexample(&proof, "share").overrides;
    assert_eq!(*overrides, [Override::new("part.n", "for key0: Side { 0 }")]);
}

#[test]
fn an_assertion_that_never_reads_a_failure_is_not_said_to_fail() {
    let model = load(
        "param n: Int(min: 0, max: 9) = 5;
         node share: Int = 12 / @n;
         assert guarded = if @n > 0 { @share > 0 } else { true };",
    );
    assert_ne!(model.prove(&options(&[])).unwrap().verdict("guarded").unwrap().status(), "fails");
}

#[test]
fn a_cancelled_search_says_so() {
    let model = load("param x: Int(min: 0, max: 999) = 5; node y: Int = 1 / (@x * @x - 2);");
    let cancel = AtomicBool::new(true);
    let proof = model.prove_with(&options(&[]), Control::default().with_cancel(&cancel)).unwrap();
    assert!(proof.partial && !proof.is_success());
    assert!(
        proof.inputs[0].contains(Scalar::Int(999)) && !proof.inputs[0].contains(Scalar::Int(-1))
    );
}

#[test]
fn spelt_values_read_back_with_the_same_bits() {
    let model = load(
        "index Side = { Left, Right };
         index Hour = linspace(0.0 s, 0.7 s, step: 0.1 s);
         type Tank { Tank(level: Length, side: Side, at: Datetime, tai: Datetime<TAI>) }
         type Coat { Bare, Paint(depth: Length) }
         param tiny: Frequency = -1.0e-310 Hz;
         param zero: Power = -0.0 W;
         param root: Length^(1/2) / Time = sqrt(2.0 m) / 3.0 s;
         param pull: Force = 0.1 kN;
         param stress: Pressure = 0.3 MPa;
         param rate: Force / Length = 0.7 N/mm;
         param least: Int = -9223372036854775807 - 1;
         param row: Int[3] = for i: range(3) { -i };
         param grid: Length[Hour, Side, 2] = for t: Hour, s: Side, i: range(2) {
             t * 1.0 m/s + (if s == Side.Left { to_float(i) } else { 7.0 }) * 1.0 m
         };
         param coats: Coat[Side] = { Side.Left: Bare, Side.Right: Paint(depth: 0.1 mm) };
         param tank: Tank = Tank(
             level: 1.0e300 m, side: Side.Right,
             at: datetime(\"2031-03-14T09:30:00.000000123Z\"), tai: epoch(\"1999-01-01T00:00:00\", TAI),
         );",
    );
    let words = |model: &Model| {
        let params = model.0.declared_params();
        let lists = model.0.param_leaves(&params).unwrap();
        Vec::from_iter(
            params.into_iter().zip(lists.iter().map(|list| list.default_words().unwrap())),
        )
    };
    let (graph, before) = (model.0.graph(), words(&model));
    let overrides = before.iter().map(|(id, words)| {
        Override::new(
            &graph[*id].name,
            gcl_model::render::source::value(&graph.types, graph[*id].ty, words),
        )
    });
    let again = model.with_overrides(overrides).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(words(&again), before);
}
