//! The three engines on each model in `models/`, and the time they take to compile it.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use gcl_api::{Control, Engine, LoadOptions, Model, SampleOptions};

/// Each model, with enough samples that setting up a run does not show.
const MODELS: [(&str, u64); 5] = [
    ("transfer", 1 << 20),
    ("link", 1 << 19),
    ("budget", 1 << 18),
    ("descent", 1 << 14),
    ("battery", 1 << 14),
];

fn source(name: &str) -> String {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("models/{name}.gcl"));
    std::fs::read_to_string(path).expect("the model can be read")
}

fn load(source: &str) -> Model {
    Model::from_source("model.gcl", source, &LoadOptions::default()).expect("the model is valid")
}

/// One thread and no quantiles, so that the time is mostly the engine's.
fn sample_options(engine: Engine, samples: u64) -> SampleOptions {
    let mut options = SampleOptions::default();
    (options.samples, options.engine, options.threads) = (samples, engine, Some(1));
    options.quantiles.clear();
    options
}

/// One evaluation at the defaults.
fn point(criterion: &mut Criterion) {
    for (name, _) in MODELS {
        let model = load(&source(name));
        let mut group = criterion.benchmark_group(format!("point/{name}"));
        group.throughput(Throughput::Elements(1));
        for (label, engine) in [("interpreter", Engine::Interpreter), ("jit", Engine::Jit)] {
            let compiled = model.compile(engine).expect("the model compiles");
            let mut evaluator = compiled.evaluator();
            assert!(evaluator.run(), "{name} fails at its defaults");
            group.bench_function(label, |bencher| bencher.iter(|| black_box(&mut evaluator).run()));
        }
        group.finish();
    }
}

/// Drawing, evaluating and summarising samples.
fn sample(criterion: &mut Criterion) {
    for (name, samples) in MODELS {
        let model = load(&source(name));
        let mut group = criterion.benchmark_group(format!("sample/{name}"));
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        group.throughput(Throughput::Elements(samples));
        for (label, engine) in [("interpreter", Engine::Interpreter), ("batch-jit", Engine::Jit)] {
            let sampler =
                model.sampler(&sample_options(engine, samples)).expect("the model compiles");
            group.bench_function(label, |bencher| {
                bencher.iter(|| sampler.run(Control::default()).expect("the run completes"));
            });
        }
        group.finish();
    }
}

/// From text to a checked model, and from that to each engine's code.
fn compile(criterion: &mut Criterion) {
    for (name, samples) in MODELS {
        let source = source(name);
        let model = load(&source);
        let mut group = criterion.benchmark_group(format!("compile/{name}"));
        group.bench_function("check", |bencher| bencher.iter(|| load(black_box(&source))));
        for (label, engine) in [("interpreter", Engine::Interpreter), ("jit", Engine::Jit)] {
            group.bench_function(label, |bencher| {
                bencher.iter(|| model.compile(engine).expect("the model compiles"));
            });
        }
        let options = sample_options(Engine::Jit, samples);
        group.bench_function("batch-jit", |bencher| {
            bencher.iter(|| model.sampler(&options).expect("the model compiles"));
        });
        group.finish();
    }
}

/// A decay over `steps` steps, at a rate that is sampled.
fn unfold_source(steps: u64) -> String {
    format!(
        "index Step = linspace(1.0 s, {steps}.0 s, step: 1.0 s);
        param rate: Dimensionless(min: 1.0e-7, max: 2.0e-7) = 1.5e-7;
        node level: Dimensionless[Step] = unfold(1.0, |prev, now| @level[prev] * (1.0 - @rate));
        node lowest: Dimensionless = min(@level);"
    )
}

/// Compiling an `unfold` takes the same time at every length. All else takes the same time per step.
fn unfold(criterion: &mut Criterion) {
    const SAMPLES: u64 = 64;
    for steps in [10, 10_000, 1_000_000] {
        let source = unfold_source(steps);
        let options = sample_options(Engine::Jit, SAMPLES);
        let mut group = criterion.benchmark_group(format!("unfold/{steps}"));
        group.sampling_mode(SamplingMode::Flat).sample_size(10);
        let compile = || load(&source).compile(Engine::Jit).expect("the model compiles");
        let sampler = || load(&source).sampler(&options).expect("the model compiles");
        group.bench_function("compile-jit", |bencher| bencher.iter(compile));
        group.bench_function("compile-batch-jit", |bencher| bencher.iter(sampler));

        group.throughput(Throughput::Elements(steps));
        let mut evaluator = compile().evaluator();
        assert!(evaluator.run(), "the decay fails at its defaults");
        group.bench_function("jit", |bencher| bencher.iter(|| black_box(&mut evaluator).run()));
        let mut evaluation = || evaluator.evaluation().expect("the result can be read");
        group.bench_function("json", |bencher| bencher.iter(|| evaluation().to_json()));
        group.bench_function("text", |bencher| bencher.iter(|| evaluation().to_text()));

        group.throughput(Throughput::Elements(steps * SAMPLES));
        let sampler = sampler();
        group.bench_function("batch-jit", |bencher| {
            bencher.iter(|| sampler.run(Control::default()).expect("the run completes"));
        });
        group.finish();
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .warm_up_time(Duration::from_millis(500))
        .measurement_time(Duration::from_secs(2));
    targets = point, sample, compile, unfold
}
criterion_main!(benches);
