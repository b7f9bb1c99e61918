//! Compile time against the size of a model, which is a chain of nodes.
//!
//! The run fails if native code adds more than 10 ms to evaluating 50 lines, or if any phase takes
//! more than twice as long per node at 100,000 nodes as at 1,000.

use std::process::ExitCode;
use std::time::Instant;

use gcl_api::{Engine, LoadOptions, Model, SampleOptions};

const MOST_ADDED_SECONDS: f64 = 0.010;
const MOST_GROWTH: f64 = 2.0;

fn main() -> ExitCode {
    let model = load(&chain(49));
    let [interpreted, native] = [Engine::Interpreter, Engine::Jit]
        .map(|engine| best_time(20, || model.evaluate(engine).expect("the model compiles")));
    let added = native - interpreted;
    println!("native code adds {:.2} ms to a model of 50 lines\n", added * 1e3);

    row("µs per node", ["check", "interpreter", "jit", "batch-jit"].map(String::from));
    let [small, _, large] = [(1_000, 10), (10_000, 3), (100_000, 2)].map(|(nodes, rounds)| {
        let times = phases(nodes, rounds).map(|time| time * 1e6 / nodes as f64);
        row(&nodes.to_string(), times.map(|time| format!("{time:.1}")));
        times
    });
    let growth: [f64; 4] = std::array::from_fn(|phase| large[phase] / small[phase]);
    row("growth", growth.map(|factor| format!("{factor:.2}")));
    let missed = added > MOST_ADDED_SECONDS || growth.iter().any(|&factor| factor > MOST_GROWTH);
    ExitCode::from(u8::from(missed))
}

/// The seconds from text to a checked model, and from that to each engine's code.
fn phases(nodes: usize, rounds: usize) -> [f64; 4] {
    let source = chain(nodes);
    let model = load(&source);
    let compile = |engine| best_time(rounds, || model.compile(engine).expect("the model compiles"));
    let options = SampleOptions::default();
    [
        best_time(rounds, || load(&source)),
        compile(Engine::Interpreter),
        compile(Engine::Jit),
        best_time(rounds, || model.sampler(&options).expect("the model compiles")),
    ]
}

fn chain(nodes: usize) -> String {
    let start = "param n0: Dimensionless(min: 0.5, max: 1.5) = 1.0;\n".to_owned();
    (1..=nodes).fold(start, |source, n| {
        source + &format!("node n{n}: Dimensionless = @n{} * 1.0001 + @n0 / {n}.5;\n", n - 1)
    })
}

fn load(source: &str) -> Model {
    Model::from_source("model.gcl", source, &LoadOptions::default()).expect("the model is valid")
}

fn best_time<T>(rounds: usize, work: impl Fn() -> T) -> f64 {
    let round = |_| {
        let start = Instant::now();
        let _result = work();
        start.elapsed().as_secs_f64()
    };
    (0..rounds).map(round).fold(f64::INFINITY, f64::min)
}

fn row(label: &str, cells: [String; 4]) {
    println!("{label:<12}{}", cells.map(|cell| format!("{cell:>12}")).concat());
}
