//! Compiles, runs and drops 10,000 different models, and fails if the process grows. Linux only.

use std::error::Error;
use std::fs;

use gcl_api::{Engine, LoadOptions, Model, SampleOptions};

const MODELS: usize = 10_000;
const STEP: usize = 1000;
/// What the allocator and the cache of thread stacks may add. A leak of 250 bytes a model is more.
const SLACK_KILOBYTES: usize = 2048;
const SLACK_MAPPINGS: usize = 16;

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:>7} {:>12} {:>9}", "models", "resident kB", "mappings");
    let mut first = None;
    for number in 1..=MODELS {
        exercise(number)?;
        if number % STEP == 0 {
            let (resident, mappings) = footprint()?;
            println!("{number:>7} {resident:>12} {mappings:>9}");
            let first = *first.get_or_insert((resident, mappings));
            if resident > first.0 + SLACK_KILOBYTES || mappings > first.1 + SLACK_MAPPINGS {
                return Err("memory grows with the number of models".into());
            }
        }
    }
    Ok(())
}

/// Makes every kind of native code: the default and half of the samples fail.
fn exercise(number: usize) -> Result<(), gcl_api::Error> {
    let source = format!(
        "param x{number}: Dimensionless(min: -1.0, max: 1.0) = -0.5;
         node y: Length = sqrt(@x{number}) * exp(@x{number}) * {number}.5 m;"
    );
    let model = Model::from_source("m.gcl", &source, &LoadOptions::default())?;
    let mut options = SampleOptions::default();
    options.samples = 64;
    assert!(!model.evaluate(Engine::Jit)?.is_success() && !model.sample(&options)?.is_success());
    Ok(())
}

fn footprint() -> Result<(usize, usize), Box<dyn Error>> {
    let status = fs::read_to_string("/proc/self/status")?;
    let resident = status.split_whitespace().skip_while(|&word| word != "VmRSS:").nth(1);
    let mappings = fs::read_to_string("/proc/self/maps")?.lines().count();
    Ok((resident.ok_or("the system does not report resident memory")?.parse()?, mappings))
}
