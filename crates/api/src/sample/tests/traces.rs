//! Runs with more outputs than are counted at full resolution.

use std::time::Duration;

use super::{model, numbers, run};
use crate::{Control, Engine, Merger, Method, Outputs, SampleOptions, SampleReport, Shard};

const SOURCE: &str = "
    index Clock = linspace(1.0 s, 5100.0 s, step: 1.0 s);
    #[vary(lognormal(median: 2.0 m/s, sigma: 1.0))]
    param speed: Velocity = 2.0 m/s;
    param load: Dimensionless(min: 0.0, max: 1.0) = 0.5;
    node spare: Dimensionless = sqrt(@load - 0.01);
    node way: Length[Clock] = for t: Clock { @speed * t };
    node excess: Dimensionless[5000] = for i: range(5000) { max(@spare - 0.995 + 0.000004 * to_float(i), 0.0) };
    assert slow = @speed < 10.0 m/s;
";

fn options(method: Method) -> SampleOptions {
    let quantiles = vec![0.025, 0.5, 0.975, 0.995];
    SampleOptions { samples: 1100, method, quantiles, details: true, ..SampleOptions::default() }
}

fn figures(report: SampleReport) -> String {
    let (compile_time, sample_time) = (Duration::ZERO, Duration::ZERO);
    SampleReport { engine: Engine::Jit, compile_time, sample_time, ..report }.to_json()
}

#[test]
fn long_traces_have_the_figures_of_their_single_points() {
    let names = ["way[1 s]", "way[5100 s]", "excess[#0]", "excess[#2500]", "excess[#4999]"];
    for method in [Method::Random, Method::Lhs] {
        let (model, options) = (model(SOURCE, &[]), options(method));
        let wide = run(&model, &options);
        // This run keeps every value, so its quantiles are exact.
        let few = run(&model, &SampleOptions { outputs: Outputs::named(names), ..options });
        assert_eq!((wide.outputs.len(), &wide.errors), (10_100, &few.errors));
        assert_eq!((wide.bad_samples, &wide.assertions), (few.bad_samples, &few.assertions));
        for name in names {
            let (found, exact) = (numbers(&wide, name), numbers(&few, name));
            assert_eq!((found.count, found.min, found.max), (exact.count, exact.min, exact.max));
            let pairs = [
                (found.mean, exact.mean),
                (found.sd, exact.sd),
                (found.mean_error, exact.mean_error),
            ];
            assert!(pairs.iter().all(|(a, b)| (a - b).abs() <= 1e-9 * b), "{name}: {pairs:?}");
            for (at, error) in found.quantile_errors.iter().enumerate() {
                assert!((found.quantiles[at] - exact.quantiles[at]).abs() <= *error, "{name}");
            }
        }
        let [wide, few] = [wide, few].map(|report| report.details.unwrap());
        assert_eq!(wide.failures, few.failures);
        let bands = wide.bands.iter().map(|band| (&*band.name, &*band.axis, band.points.len()));
        assert_eq!(Vec::from_iter(bands), [("way", "Clock", 5100), ("excess", "index", 5000)]);
    }
}

#[test]
fn threads_engines_and_shards_agree_on_long_traces() {
    let sampler = |engine, threads| {
        let options = SampleOptions { engine, threads, details: false, ..options(Method::Sobol) };
        model(SOURCE, &[]).sampler(&options).unwrap()
    };
    let whole = sampler(Engine::Jit, Some(3)).run(Control::default()).unwrap();
    let mut merger = Merger::new();
    for (number, engine) in [(2, Engine::Interpreter), (1, Engine::Jit)] {
        let shard = sampler(engine, Some(1)).run_shard(number, 2, Control::default()).unwrap();
        merger.add("shard", Shard::from_bytes("shard", &shard.to_bytes()).unwrap()).unwrap();
    }
    assert!(figures(whole) == figures(merger.finish().unwrap()));
}

#[test]
fn long_traces_give_neither_indices_nor_rows() {
    let (model, options) = (model(SOURCE, &[]), options(Method::Random));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rows.csv");
    let rows = model.sampler(&options).unwrap().run_to_file(Control::default(), &path);
    let indices = model.sample(&SampleOptions { sensitivity: true, ..options });
    for error in [rows, indices].map(|result| result.err().unwrap().to_string()) {
        assert!(error.contains("at most 10000 outputs, but there are 10100"), "{error}");
    }
    assert!(!path.exists());
}
