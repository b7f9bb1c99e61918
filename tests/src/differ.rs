//! Compares the engines on a generated program, and turns a disagreement into a small case.

use std::panic;
use std::path::PathBuf;

use gcl_api::{Evaluation, LoadOptions, Model, testing};

use crate::generate::Program;
use crate::shrink::shrink;

pub fn load(program: &Program) -> Result<Model, gcl_api::Error> {
    let files = program.files.iter().map(|(path, text)| (PathBuf::from(path), text.clone()));
    Model::from_files(&program.files[0].0, files, &LoadOptions::default())
}

/// In which combinations of width, emitter and passes a program is compared.
#[derive(Clone, Copy)]
pub enum Ways {
    Every,
    /// The one that its seed picks.
    InTurn,
}

impl Ways {
    /// Hashed, because the seed also picks the kind of program.
    fn turn(self, seed: u64) -> Option<u64> {
        matches!(self, Ways::InTurn).then(|| fastrand::Rng::with_seed(!seed).u64(..))
    }
}

/// Checks a generated program, and gives its result.
pub fn check(seed: u64, generate: fn(u64) -> Program, ways: Ways) -> Result<Evaluation, String> {
    examine(&generate(seed), ways.turn(seed)).map_err(|it| format!("seed {seed}: {}", it.problem))
}

/// The same, but an error ends with a small case that still shows the fault, which takes minutes.
pub fn run(seed: u64, generate: fn(u64) -> Program, ways: Ways) -> Result<Evaluation, String> {
    let mut program = generate(seed);
    let examine = |program: &Program| examine(program, ways.turn(seed));
    let mut finding = match examine(&program) {
        Ok(evaluation) => return Ok(evaluation),
        Err(finding) => finding,
    };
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

fn examine(program: &Program, turn: Option<u64>) -> Result<Evaluation, Finding> {
    let compare = || {
        let refusal =
            |error: gcl_api::Error| Finding { kind: Kind::Refusal, problem: error.to_string() };
        let model = load(program).map_err(refusal)?;
        let agreed = match turn {
            Some(turn) => testing::agree_in_turn(&model, turn),
            None => testing::agree_in_every_way(&model),
        };
        agreed.or_else(|problem| {
            // An edit may leave a model that loads, but lacks an input.
            model.evaluate(gcl_api::Engine::Interpreter).map_err(refusal)?;
            Err(Finding { kind: Kind::Disagreement, problem })
        })
    };
    panic::catch_unwind(compare).unwrap_or_else(|_| {
        Err(Finding { kind: Kind::Panic, problem: "the compiler panicked".to_owned() })
    })
}
