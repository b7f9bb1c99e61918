//! Generated programs must compile, and give the same results on every engine.

use std::path::PathBuf;
use std::{env, panic};

use gcl_api::{Engine, LoadOptions, Model, testing};
use gcl_tests::generate::{self, Program};
use libtest_mimic::{Failed, Trial};

use crate::coverage;

/// How many programs an ordinary test run tries.
const PROGRAMS: u64 = 150;

pub fn trials() -> Vec<Trial> {
    let (first, count) = (setting("GCL_FIRST_SEED", 0), setting("GCL_PROGRAMS", PROGRAMS));
    (first..first.saturating_add(count))
        .map(|seed| Trial::test(format!("generated::seed_{seed}"), move || run(seed)))
        .chain([Trial::test("generated::most_declarations_succeed_and_some_fail", balance)])
        .chain([Trial::test("generated::every_construct_appears", || coverage::verify(PROGRAMS))])
        .collect()
}

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not `{text}`"))
    })
}

fn load(program: &Program) -> Result<Model, gcl_api::Error> {
    let files = program.files.iter().map(|(path, text)| (PathBuf::from(path), text.clone()));
    Model::from_files(&program.files[0].0, files, &LoadOptions::default())
}

fn run(seed: u64) -> Result<(), Failed> {
    let program = generate::program(seed);
    let compare = || testing::agree(&load(&program).map_err(|error| error.to_string())?);
    match panic::catch_unwind(compare).unwrap_or_else(|_| Err("the compiler panicked".to_owned())) {
        Ok(_) => Ok(()),
        Err(problem) => Err(format!("{problem}\n\n// seed {seed}\n{program}").into()),
    }
}

/// A generator whose nodes all failed would compare no numbers; one whose nodes never did, no errors.
fn balance() -> Result<(), Failed> {
    let (mut nodes, mut failed) = (0, 0);
    for seed in 0..60 {
        let evaluation = load(&generate::program(seed))?.evaluate(Engine::Interpreter)?;
        for entry in
            evaluation.entries.iter().filter(|entry| entry.kind == gcl_api::EntryKind::Node)
        {
            nodes += 1;
            failed += usize::from(entry.value.is_err());
        }
    }
    match failed * 100 / nodes {
        5..=35 => Ok(()),
        _ => Err(format!("{failed} of {nodes} nodes fail").into()),
    }
}
