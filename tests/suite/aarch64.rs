//! Compiles models for 64-bit Arm, on any host. The code is not run.

use gcl_api::{Engine, Model, testing};
use gcl_tests::differ::load;
use gcl_tests::generate::{self, Program};
use libtest_mimic::Trial;

const GENERATED_PROGRAMS: u64 = 30;

pub fn generated() -> impl Iterator<Item = Trial> {
    (0..GENERATED_PROGRAMS).map(|seed| {
        let run = move || Ok(compile(&load(&generate::program(seed))?)?);
        Trial::test(format!("aarch64::seed_{seed}"), run)
    })
}

/// Compiles those of `programs` that run as they stand.
pub fn trial(name: &str, programs: Vec<Program>) -> Trial {
    Trial::test(format!("aarch64::{name}"), move || {
        for program in programs {
            if let Ok(model) = load(&program)
                && model.compile(Engine::Interpreter).is_ok()
            {
                compile(&model).map_err(|problem| format!("{problem}\n\n{program}"))?;
            }
        }
        Ok(())
    })
}

pub fn compile(model: &Model) -> Result<(), String> {
    let assembly = testing::assembly_for("aarch64-unknown-linux-gnu", model)
        .map_err(|error| format!("for aarch64: {error}"))?;
    let holds = |name| assembly.lines().any(|line| line.split_whitespace().next() == Some(name));
    if !holds("ret") {
        return Err(format!("this is no code for aarch64:\n{assembly}"));
    }
    // A relative call reaches 128 MiB, and functions may lie further apart.
    if holds("bl") {
        return Err(format!("the code for aarch64 holds a relative call:\n{assembly}"));
    }
    Ok(())
}
