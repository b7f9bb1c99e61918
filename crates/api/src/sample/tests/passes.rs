//! What the promised ranges and the passes leave of a sampled model.

use gcl_mir::{Inst, Program, walk};
use gcl_runtime::Width;
use gcl_sample::law::Quantile;

use super::{model, options, run};
use crate::sample::Setup;
use crate::{Engine, SampleOptions};

/// The flattened program, on which the engines must agree.
fn flattened(source: &str, outputs: &[&str]) -> Program {
    let (model, options) =
        (model(source, &[]), SampleOptions { samples: 500, ..options(&[], outputs) });
    let [slow, quick] = [Engine::Interpreter, Engine::Jit].map(|engine| {
        let report = run(&model, &SampleOptions { engine, ..options.clone() });
        format!("{:?} {:?} {:?}", report.outputs, report.assertions, report.errors)
    });
    assert_eq!(slow, quick);
    gcl_mir::flatten(&Setup::new(&model.0, &options).unwrap().unwrap().program)
}

/// The checks, branches, loops and stores.
#[track_caller]
fn assert_left(program: &Program, expected: [usize; 4]) {
    let mut counts = [0; 4];
    walk(&program.decls.values().next().unwrap().body, &mut |inst| match inst {
        Inst::If(_) => counts[1] += 1,
        Inst::Loop(_) => counts[2] += 1,
        Inst::Store { .. } => counts[3] += 1,
        _ => counts[0] += usize::from(inst.is_checked()),
    });
    assert_eq!(counts, expected, "{program}");
}

const X: &str = "param x: Dimensionless(min: 1.0, max: 2.0) = 1.5;";

#[test]
fn only_checks_that_can_fail_remain() {
    let source =
        format!("{X} node y: Dimensionless = ln(@x) / cos(@x * 0.7 rad) + sqrt(@x - 1.1);");
    assert_left(&flattened(&source, &["y"]), [1, 0, 0, 0]);
}

#[test]
fn a_mode_and_its_counter_need_no_branch_check_or_array() {
    let program = flattened(include_str!("battery.gcl"), &["depth", "trips"]);
    assert_left(&program, [0, 0, 1, 0]);
    let text = program.to_string();
    assert!(!text.contains("icmp") && !text.contains("fmax"), "{text}");
}

#[test]
fn a_recurrence_keeps_only_the_elements_that_are_read() {
    let source = format!(
        "{X} node f: Dimensionless[40] = unfold(@x, |p, i|
            if p > 0 {{ 0.5 * @f[p] + 0.25 * @f[p - 1] }} else {{ @x }});
        node y: Dimensionless = @f[39] - @f[38];"
    );
    let text = flattened(&source, &["y"]).to_string();
    assert!(!text.contains("scratch"), "{text}");
}

#[test]
fn bounds_and_asserts_fuse_with_their_producer() {
    let source = format!(
        "{X} node a: Dimensionless(max: 70.0)[40] = for i: range(40) {{ to_float(i) * @x }};
        assert low = for i: range(40) {{ @a[i] < 60.0 }};
        node y: Dimensionless = max(for i: range(40) {{ @a[i] }});"
    );
    let text = flattened(&source, &["y"]).to_string();
    assert!(text.matches("loop").count() == 1 && !text.contains("scratch"), "{text}");
}

#[test]
fn what_no_input_reaches_becomes_a_table() {
    let source = format!(
        "{X} node a: Dimensionless[90] = unfold(1.0, |p, i| sin(@a[p] * 1.0 rad));
        node y: Dimensionless = sum(for i: range(90) {{ @x * exp(@a[i] + to_float(i) / 9.0) }});"
    );
    let program = flattened(&source, &["y"]);
    assert_left(&program, [0, 0, 1, 0]);
    assert!(["sin", "exp", "div"].iter().all(|op| !program.to_string().contains(op)), "{program}");
}

#[test]
fn a_look_up_in_a_map_takes_no_loop() {
    let source = format!(
        "{X} node knots: Dimensionless[40] = for i: range(40) {{ (to_float(i) / 20.0)^1.5 }};
        node map: Dimensionless[40, 40] = for i: range(40), j: range(40) {{ @knots[i] * @knots[j] }};
        node y: Dimensionless = interp(@x, @knots, for i: range(40) {{
            interp(3.0 - @x, @knots, for j: range(40) {{ @map[i, j] }})
        }});"
    );
    assert_left(&flattened(&source, &["y"]), [0; 4]);
}

#[test]
fn small_matrices_stay_in_values_and_lose_their_zeros() {
    let source = format!(
        "{X} node f: Dimensionless[3, 3] = diag(table[3] {{ @x; 1.0 / @x; sqrt(@x); }});
        node p: Dimensionless[3, 3] = iterate(@f, max: 50, |p, n| ewise_add(matmul(@f, p), @f));
        node y: Dimensionless = trace(@p);"
    );
    let text = flattened(&source, &["y"]).to_string();
    assert_eq!(["loop", "scratch"].map(|word| text.matches(word).count()), [1, 0], "{text}");
    assert!(text.matches("fmul").count() <= 9, "{text}");
}

#[test]
fn the_most_extreme_draws_keep_the_promise() {
    let laws = [
        "uniform(min: 0.1, max: 0.3)",
        "normal(mean: 1.0, sd: 0.1)",
        "normal(mean: -100.0, sd: 1.0)",
        "lognormal(mean: 1.0, sd: 3.0)",
        "gumbel(location: 1.0, scale: 2.0)",
        "exponential(mean: 3.0)",
        "triangular(min: 0.1, mode: 0.1, max: 0.7)",
        "loguniform(min: 0.1, max: 0.7)",
    ];
    for (law, bounds) in laws.iter().flat_map(|law| [(law, ""), (law, "(min: 0.2)")]) {
        let source = format!("param x: Dimensionless{bounds} = 1.0; node y: Dimensionless = @x;");
        let options = options(&[&format!("x ~ {law}")], &["y"]);
        let model = model(&source, &[]).0.with_laws(&options.vary).unwrap();
        let setup = match Setup::new(&model, &options) {
            Err(_) if law.contains("-100") => continue,
            setup => setup.unwrap().unwrap(),
        };
        let (input, promise) = (&setup.plan.inputs[0], setup.program.promised(0));
        let mut words = [5e-324, 1e-17, 0.5, 1f64.next_down()].map(f64::to_bits);
        Quantile::new(&input.law, input.bounds).unwrap().apply(Width::best(), &mut words);
        assert!(words.iter().all(|word| promise.contains(*word)), "{law} {bounds}: {promise:?}");
        assert!(promise.as_floats().low > f64::MIN, "{law} {bounds}");
    }
}
