//! Generated programs must compile, and give the same results on every engine.

use std::env;

use gcl_api::{Engine, Model, Stage, testing};
use gcl_tests::differ::{self, Ways, load};
use gcl_tests::generate::{self, Program};
use gcl_tests::shrink::shrink;
use libtest_mimic::{Failed, Trial};

use crate::coverage;

/// How many programs an ordinary test run tries.
const PROGRAMS: u64 = 150;
/// How many of them are compared in every way.
const EVERY_WAY: u64 = 50;

pub fn trials() -> Vec<Trial> {
    let (first, count) = (setting("GCL_FIRST_SEED", 0), setting("GCL_PROGRAMS", PROGRAMS));
    (first..first.saturating_add(count))
        .map(|seed| {
            let generate = generate::Kind::of(seed).generator();
            Trial::test(format!("generated::seed_{seed}"), move || {
                let ways = if seed < first + EVERY_WAY { Ways::Every } else { Ways::InTurn };
                Ok(differ::run(seed, generate, ways).map(drop)?)
            })
        })
        .chain([Trial::test("generated::most_declarations_succeed_and_some_fail", balance)])
        .chain([Trial::test("generated::every_construct_appears", || {
            coverage::verify((0..6 * PROGRAMS).map(generate::program))?;
            coverage::verify((0..20_000).map(generate::small_program))
        })])
        .chain([Trial::test("generated::a_finding_shrinks", shrinking)])
        .chain([Trial::test("generated::simulations_reach_each_schedule", schedules)])
        .chain([Trial::test("generated::derivatives_match_differences", || {
            transformed(45, testing::slopes_agree)
        })])
        .chain([Trial::test("generated::margins_match_verdicts", || {
            transformed(24, testing::margins_agree)
        })])
        .chain([Trial::test("generated::a_last_vector_stays_within_its_array", last_vector)])
        .collect()
}

/// `check` gives how much it has compared in one model.
fn transformed(programs: u64, check: fn(&Model) -> Result<usize, String>) -> Result<(), Failed> {
    let (first, mut compared) = (setting("GCL_FIRST_SEED", 0), 0);
    for seed in first..first + setting("GCL_TRANSFORMED", programs) {
        let program = generate::Kind::of(seed).generator()(seed);
        compared +=
            check(&load(&program)?).map_err(|cause| format!("seed {seed}: {cause}\n{program}"))?;
    }
    if compared >= 100 { Ok(()) } else { Err(format!("only {compared} were compared").into()) }
}

/// Of 70 passes, 64 fill whole blocks, and the last vector has fewer lanes than they do.
fn last_vector() -> Result<(), Failed> {
    let source = "
        node at: Dimensionless = round(1.0);
        node lower: Dimensionless = least(
            interp(@at, for i: range(70) { to_float(i * i) * 1.0 },
                for i: range(70) { -1.0 * to_float(i + 1) }, outside: extend),
            (for i: range(70) { 0.087 * to_float(i + 1) })[24]);
    ";
    let model = Model::from_source("last.gcl", source, &Default::default())?;
    let found = testing::agree_in_every_way(&model)?.to_text();
    if found.ends_with("= -2\n") { Ok(()) } else { Err(found.into()) }
}

/// What the plans and the one-point code of simulations must show between them.
fn schedules() -> Result<(), Failed> {
    let mut text = String::new();
    for seed in 0..120 {
        let model = load(&generate::simulation(seed))?;
        text += &model.emit(Stage::Plan)?;
        if !text.contains("graphcal:strip") {
            text += &testing::assembly_for("aarch64-unknown-linux-gnu", &model)?;
        }
    }
    let marks: [&[&str]; 9] = [
        &["loop", "while any", "packing"],
        &["  loop", "while any"],
        &["if any", "packing"],
        &["    if any"],
        &["= loop", "with"],
        &["look up table"],
        &["call exp_sum"],
        &["flag", "where"],
        &["graphcal:strip"],
    ];
    let is_shown = |mark: &[&str]| text.lines().any(|line| mark.iter().all(|it| line.contains(it)));
    marks
        .into_iter()
        .find(|mark| !is_shown(mark))
        .map_or(Ok(()), |mark| Err(format!("no line has {mark:?}").into()))
}

pub fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| {
        text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not `{text}`"))
    })
}

/// A failure stands in for a disagreement, of which there is none to shrink.
fn shrinking() -> Result<(), Failed> {
    let overflows = |program: &Program| {
        let evaluation = load(program).and_then(|model| model.evaluate(Engine::Interpreter));
        evaluation.is_ok_and(|evaluation| evaluation.to_text().contains("overflow"))
    };
    let programs = (0..10 * PROGRAMS).map(generate::program);
    let large = programs.filter(|it| it.to_string().len() < 4000).find(overflows);
    let large = large.ok_or("no program overflows")?;
    let small = shrink(large.clone(), overflows);
    if overflows(&small) && small.to_string().len() * 4 < large.to_string().len() {
        return Ok(());
    }
    Err(format!("{large}\nshrinks to\n{small}").into())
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
