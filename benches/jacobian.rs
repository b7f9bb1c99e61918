//! A Jacobian against forward differences, on a model with 20 inputs and some thousands of operations.

use std::fmt::Write;
use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

use gcl_api::{Engine, Error, LoadOptions, Model, Outputs};

const INPUTS: usize = 20;
const LAYERS: usize = 20;

/// Layers of nodes that each mix three of the layer before, with the usual share of costly functions.
fn source() -> String {
    let mut text = String::new();
    (0..INPUTS).for_each(|at| _ = writeln!(text, "param x0_{at}: Dimensionless = 1.0;"));
    for (layer, at) in (1..=LAYERS).flat_map(|layer| (0..INPUTS).map(move |at| (layer, at))) {
        let [a, b, c] = [0, 1, 7].map(|step| format!("@x{}_{}", layer - 1, (at + step) % INPUTS));
        let formula = match (layer + at) % 5 {
            0 => format!("sqrt(0.3 * {a}^2 + 0.6 * {b} * {c} + 0.1)"),
            1 => format!("(0.7 * {a} + {b} * {c}) / (0.9 + 0.8 * {c})"),
            2 => format!("0.5 * {a} + 0.9 * {b} * exp(-0.6 * {c})"),
            3 => format!("0.4 * {a} + 0.5 * {b}^0.8 + 0.1 * {c}"),
            _ => format!("0.2 * {a} * {b} + 0.3 * {c} - 0.1 * {a} + 0.6"),
        };
        _ = writeln!(text, "node x{layer}_{at}: Dimensionless = {formula};");
    }
    text
}

/// The least microseconds of one call.
fn time(mut call: impl FnMut()) -> f64 {
    let rounds = (0..20).map(|_| {
        let start = Instant::now();
        (0..200).for_each(|_| call());
        start.elapsed().as_secs_f64() / 200.0 * 1e6
    });
    rounds.fold(f64::MAX, f64::min)
}

fn main() -> Result<ExitCode, Error> {
    let model = Model::from_source("layers.gcl", &source(), &LoadOptions::default())?;
    let names = Vec::from_iter((0..INPUTS).map(|at| format!("x0_{at}")));
    let mut jacobian = model.jacobian(&names, &Outputs::Default, Engine::Jit)?;
    let mut point = model.function(&names, &Outputs::Default, Engine::Jit)?.point_evaluator()?;
    let x = Vec::from_iter((0..INPUTS).map(|at| 0.8 + 0.02 * at as f64));
    let (mut values, mut slopes) = ([0.0; INPUTS], [0.0; INPUTS * INPUTS]);
    let exact =
        time(|| jacobian.call(black_box(&x), &mut values, &mut slopes).expect("it has values"));

    let (mut moved, mut guesses) = (x.clone(), [0.0; INPUTS * INPUTS]);
    let differences = time(|| {
        let mut beside = [0.0; INPUTS];
        point.call(black_box(&x), &mut values).expect("it has values");
        for input in 0..INPUTS {
            moved[input] += 1e-6;
            point.call(&moved, &mut beside).expect("it has values");
            moved[input] = x[input];
            (0..INPUTS)
                .for_each(|row| guesses[row * INPUTS + input] = (beside[row] - values[row]) / 1e-6);
        }
    });
    assert!(
        slopes
            .iter()
            .zip(guesses)
            .all(|(slope, guess)| (slope - guess).abs() <= 1e-4 * slope.abs() + 1e-8)
    );
    let share = exact / differences;
    println!(
        "Jacobian {exact:.1} µs, forward differences {differences:.1} µs: {share:.2} of their cost, at most 0.5"
    );
    Ok(ExitCode::from(u8::from(share > 0.5)))
}
