//! Runs the cases in `cases/`, where each file is named after its pass.
//!
//! A case is a line `--- name ---` and a program. If its name starts with `keeps-`, the pass must
//! leave the program as it is. Otherwise the pass must change it, into the text after a line `=>`.
//! `UPDATE_EXPECT=1` rewrites that text.

use std::path::Path;
use std::{env, fs};

use super::copy::Mentions;
use super::simplify::Simplifier;
use super::unroll::Unrolling;
use super::*;
use crate::{DeclId, verify};

fn apply(pass: &str, program: &mut Program) {
    let ranges = Ranges::of(program);
    let first = program.decls[DeclId::FIRST].clone();
    let mentions = Mentions::of(&first.body, &first.outputs);
    match pass {
        "dead" => _ = dead::remove_dead_code(program),
        "drop_sites" => hopeful::drop_sites(program),
        "flatten" => *program = flatten(program),
        "neighbours" => carry_neighbours(program),
        "optimize" => optimize(program),
        "selects" => _ = Simplifier::new(program, Failures::Any, ranges).run(),
        "simplify" => _ = Simplifier::new(program, Failures::Exact, ranges).run(),
        "unroll" => {
            let rules = Unrolling { most_passes: 4, budget: 100, mentions, is_inside: false };
            let mut simplifier = Simplifier::new(program, Failures::Any, ranges);
            simplifier.unrolling = Some(rules);
            simplifier.run();
        }
        _ => apply_to_body(pass, program, &ranges, mentions),
    }
}

/// Runs a pass that works on the only declaration of a flat program.
fn apply_to_body(pass: &str, program: &mut Program, ranges: &Ranges, mut mentions: Mentions) {
    let mut decl = program.decls[DeclId::FIRST].clone();
    let (body, outputs, mentions) = (&mut decl.body, &mut decl.outputs, &mut mentions);
    match pass {
        "buffers" => _ = buffers::swap_buffers(program, mentions, body),
        "carries" => _ = carries::cheapen(program, ranges, body),
        "fuse" => _ = fuse::fuse_loops(program, body),
        "guide" => _ = guide::guide_searches(program, body),
        "hopeful" => {
            hopeful::drop_rare_branches(program, body);
            hopeful::assume_no_underflow(program, body);
        }
        "invariant" => _ = invariant::hoist(program, mentions, body),
        "lazy" => _ = lazy::defer_elements(program, mentions, body),
        "merge" => _ = merge::merge_branches(program, body),
        "peel" => _ = peel::align_starts(program, mentions, body),
        "powers" => _ = powers::share_logarithms(program, ranges, body),
        "precompute" => _ = precompute::precompute(program, mentions, &mut 1000, body),
        "promote" => _ = promote::promote_arrays(program, body, outputs),
        "reciprocals" => reciprocals::share_reciprocals(program, ranges, body, outputs),
        "split" => _ = split::split_loops(program, mentions, &mut 100, body),
        "tabulate" => _ = tabulate::tabulate(program, &mut 1000, body),
        "window" => _ = window::carry_windows(program, body, outputs),
        "zeros" => _ = zeros::drop_zeros(program, body, outputs),
        _ => panic!("no pass is called {pass}"),
    }
    program.decls[DeclId::FIRST] = decl;
}

/// The case as it should stand in its file.
fn run_case(pass: &str, name: &str, input: &str) -> Result<String, String> {
    let mut program = input.parse::<Program>().map_err(|error| error.to_string())?;
    verify(&program)?;
    let before = format!("{program:#}");
    apply(pass, &mut program);
    let after = format!("{program:#}");
    verify(&program).map_err(|problem| format!("{problem}\n{after}"))?;
    let case = format!("--- {name} ---\n{}\n", input.trim_end());
    match (name.starts_with("keeps-"), before == after) {
        (true, true) => Ok(case),
        (true, false) => Err(format!("the pass has changed the program:\n{after}")),
        (false, true) => Err("the pass has changed nothing".into()),
        (false, false) => Ok(format!("{case}=>\n{}", after.replace("\n\n", "\n"))),
    }
}

fn run_file(path: &Path) -> Result<(), String> {
    let pass = path.file_stem().unwrap().to_str().unwrap();
    let text = fs::read_to_string(path).unwrap();
    let (mut cases, mut kept) = (Vec::new(), 0);
    for case in format!("\n{text}").split("\n--- ").skip(1) {
        let (name, rest) = case.split_once(" ---\n").ok_or("a heading lacks its closing `---`")?;
        let input = rest.split_once("\n=>\n").map_or(rest, |(input, _)| input);
        cases.push(run_case(pass, name, input).map_err(|problem| format!("{name}: {problem}"))?);
        kept += usize::from(name.starts_with("keeps-"));
    }
    if kept == 0 || kept == cases.len() {
        return Err("a pass needs a case where it acts, and one where it must not".into());
    }
    let found = cases.join("\n");
    if found != text && env::var_os("UPDATE_EXPECT").is_some() {
        fs::write(path, found).unwrap();
    } else if found != text {
        let case = cases.iter().find(|case| !text.contains(*case)).unwrap_or(&found);
        return Err(format!("UPDATE_EXPECT=1 would write:\n{case}"));
    }
    Ok(())
}

#[test]
fn passes_give_the_expected_programs() {
    let mut problems = Vec::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src/passes/cases")).unwrap() {
        let path = entry.unwrap().path();
        problems.extend(run_file(&path).err().map(|problem| format!("{path:?}: {problem}")));
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

#[test]
#[cfg(debug_assertions)]
#[should_panic(expected = "a0 is never written")]
fn the_verifier_runs_between_passes() {
    let text = "inputs 0, outputs 2\na0: [f64; 2] = scratch\ndecl d0 \"\" {\nout0 = a0\n}";
    optimize(&mut text.parse().unwrap());
}
