//! Compares the engines on a generated program, and turns a disagreement into a small case.

use std::panic;
use std::path::PathBuf;

use gcl_api::{LoadOptions, Model, testing};

use crate::generate::Program;
use crate::shrink::shrink;

pub fn load(program: &Program) -> Result<Model, gcl_api::Error> {
    let files = program.files.iter().map(|(path, text)| (PathBuf::from(path), text.clone()));
    Model::from_files(&program.files[0].0, files, &LoadOptions::default())
}

/// Checks a generated program. An error ends with a case that still shows the fault.
pub fn run(seed: u64, generate: fn(u64) -> Program) -> Result<(), String> {
    let mut program = generate(seed);
    let Err(mut finding) = examine(&program) else { return Ok(()) };
    // Nearly every edit is refused too, so a refusal cannot guide the shrinker.
    if finding.kind != Kind::Refusal {
        program = shrink(program, |candidate| match examine(candidate) {
            Err(found) if found.kind == finding.kind => {
                finding = found;
                true
            }
            _ => false,
        });
    }
    Err(format!("{}\n\n--- seed-{seed} ---\n{program}", finding.problem))
}

struct Finding {
    kind: Kind,
    problem: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Refusal,
    Disagreement,
    Panic,
}

fn examine(program: &Program) -> Result<(), Finding> {
    let compare = || {
        let refusal =
            |error: gcl_api::Error| Finding { kind: Kind::Refusal, problem: error.to_string() };
        let model = load(program).map_err(refusal)?;
        let Err(problem) = testing::agree_in_every_way(&model) else { return Ok(()) };
        // An edit may leave a model that loads, but lacks an input.
        model.evaluate(gcl_api::Engine::Interpreter).map_err(refusal)?;
        Err(Finding { kind: Kind::Disagreement, problem })
    };
    panic::catch_unwind(compare).unwrap_or_else(|_| {
        Err(Finding { kind: Kind::Panic, problem: "the compiler panicked".to_owned() })
    })
}
