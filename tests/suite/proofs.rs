//! No point contradicts a proof or a range, and every counterexample fails.
//!
//! The params of generated programs are given bounds. Points are evaluated by the interpreter, on a
//! program that is lowered apart from the prover's.

use std::collections::HashMap;
use std::path::Path;

use fastrand::Rng;
use gcl_api::{
    Engine, Hold, Leaf, LeafKind, LeafRange, LoadOptions, Model, Outputs, Proof, ProveOptions,
    Scalar, Status, Verdict,
};
use gcl_tests::differ::load;
use gcl_tests::generate::{self, Program};
use libtest_mimic::{Failed, Trial};

use crate::generated::setting;

/// How many programs an ordinary test run tries, and how many of them make one test.
const PROGRAMS: u64 = 60;
const GROUP: u64 = 30;
const POINTS: usize = 200;

pub fn trials(root: &Path) -> Vec<Trial> {
    let (first, count) = (setting("GCL_FIRST_SEED", 0), setting("GCL_PROOFS", PROGRAMS));
    let groups = (0..count.div_ceil(GROUP)).map(|group| {
        let first = first + group * GROUP;
        Trial::test(format!("proofs::seeds_from_{first}"), move || run_group(first))
    });
    let models = ["transfer", "link", "budget"].map(|name| {
        let path = root.join("benches/models").join(name).with_extension("gcl");
        Trial::test(format!("proofs::{name}_is_free_of_errors"), move || free_of_errors(&path))
    });
    groups.chain(models).collect()
}

fn free_of_errors(path: &Path) -> Result<(), Failed> {
    let model = Model::from_file(path, &LoadOptions::default())?;
    let proof = model.prove(&options(300_000, Vec::new()))?;
    let open =
        proof.claims.iter().find(|it| it.keyword != "assert" && it.verdict != Verdict::Proved);
    if open.is_some() || proof.inputs.is_empty() {
        return Err(format!("not proved over any range: {open:?}").into());
    }
    reproduce(&model, &proof)?;
    contradict(&model, &proof, &mut Rng::with_seed(0))
}

fn options(budget: u64, free: Vec<String>) -> ProveOptions {
    let mut options = ProveOptions::default();
    (options.budget, options.outputs, options.free) = (budget, Outputs::All, free);
    options
}

/// A prover that decided nothing would never be contradicted, so most claims must be decided.
fn run_group(first: u64) -> Result<(), Failed> {
    let mut counts = HashMap::<_, usize>::new();
    for seed in first..first + GROUP {
        let mut rng = Rng::with_seed(seed);
        let generate = if seed % 2 == 0 { generate::program } else { generate::small_program };
        let program = with_bounds(generate(seed), &mut rng)?;
        let proof = examine(&program, &mut rng).map_err(|error| {
            format!("{}\n\n--- seed-{seed} ---\n{program}", error.message().unwrap_or_default())
        })?;
        // One long program must not outweigh the others.
        for claim in proof.claims.iter().filter(|_| !proof.inputs.is_empty()).take(15) {
            *counts.entry(claim.verdict.status()).or_default() += 1;
        }
    }
    let [proved, fails, undecided] =
        ["proved", "fails", "undecided"].map(|it| counts.get(it).copied().unwrap_or(0));
    let summary = format!("{proved} proved, {fails} fail and {undecided} are undecided");
    if std::env::var_os("GCL_PROOFS").is_some() {
        println!("{summary}");
    }
    let total = proved + fails + undecided;
    if proved * 4 < total || fails == 0 || undecided * 3 > total {
        return Err(summary.into());
    }
    Ok(())
}

fn examine(program: &Program, rng: &mut Rng) -> Result<Proof, Failed> {
    let model = load(program)?;
    let (leaves, held) = (model.params()?, model.prove(&options(0, Vec::new()))?.held);
    let has_fields =
        |leaf: &Leaf| leaves.iter().any(|it| it.name.starts_with(&format!("{}.", leaf.name)));
    let free = held.into_iter().filter(|it| {
        let percent = match it.leaf.kind {
            LeafKind::Bool | LeafKind::Label(_) => 70,
            LeafKind::Quantity | LeafKind::Int => 10,
            _ => 0,
        };
        it.reason != Hold::Derived && !has_fields(&it.leaf) && rng.u32(..100) < percent
    });
    let free = free.map(|it| it.leaf.name).collect();
    let proof = model.prove(&options([3_000, 30_000, 100_000][rng.usize(..3)], free))?;
    reproduce(&model, &proof)?;
    contradict(&model, &proof, rng)?;
    Ok(proof)
}

/// Gives most numeric params of the entry file a range around their defaults.
fn with_bounds(mut program: Program, rng: &mut Rng) -> Result<Program, Failed> {
    let leaves = load(&program)?.params()?;
    let mut bound = |line: &str| {
        let (name, rest) = line.strip_prefix("param ")?.split_once(": ")?;
        let ty = rest.split_once(" = ")?.0;
        let parts: Vec<_> = leaves.iter().filter(|it| *it.declaration == *name).collect();
        let is_plain = |it: &&Leaf| !it.name.contains('.') && it.min.or(it.max).is_none();
        if !name.starts_with("input") || !parts.iter().all(is_plain) || rng.u32(..10) == 0 {
            return None;
        }
        let at = line.find(':')? + 2 + ty.find('[').unwrap_or(ty.len());
        Some(format!("{}{}{}", &line[..at], bounds(&parts, rng)?, &line[at..]))
    };
    let lines =
        program.files[0].1.lines().map(|line| bound(line).unwrap_or(line.to_owned()) + "\n");
    program.files[0].1 = lines.collect();
    Ok(program)
}

fn bounds(parts: &[&Leaf], rng: &mut Rng) -> Option<String> {
    let values: Vec<_> = parts.iter().map(|it| it.default).collect::<Option<_>>()?;
    let unit = parts.first()?.unit.si_label();
    if let Some(floats) = values.iter().map(|it| it.si()).collect::<Option<Vec<_>>>() {
        let mut margin = || [0.0, 1e-9, 0.01, 0.5, 1.0, 7.0, 1e3, 1e200][rng.usize(..8)];
        let low = floats.iter().copied().fold(f64::MAX, f64::min) - margin();
        let high = floats.iter().copied().fold(f64::MIN, f64::max) + margin();
        let can_be_written = !unit.contains("/2") && !unit.contains("/3");
        return can_be_written
            .then(|| format!("(min: {low:.17e} {unit}, max: {high:.17e} {unit})"));
    }
    let int = |it: &Scalar| if let Scalar::Int(number) = it { Some(*number) } else { None };
    let ints: Vec<_> = values.iter().map(int).collect::<Option<_>>()?;
    let mut margin = || [0, 1, 3, 10, 1000, 1 << 40, i64::MAX][rng.usize(..7)];
    let low = ints.iter().min()?.saturating_sub(margin()).max(-i64::MAX);
    let high = ints.iter().max()?.saturating_add(margin()).max(low);
    Some(format!("(min: {low}, max: {high})"))
}

/// Evaluates each counterexample from its text.
fn reproduce(model: &Model, proof: &Proof) -> Result<(), Failed> {
    let mut evaluations = HashMap::new();
    for claim in &proof.claims {
        let found = match &claim.verdict {
            Verdict::Fails(found) => found,
            Verdict::Undecided(reason) if reason.contains("--set") => {
                return Err(format!("`{}`: {reason}", claim.name).into());
            }
            Verdict::Proved | Verdict::Undecided(_) => continue,
        };
        let key = format!("{:?}", found.overrides);
        if !evaluations.contains_key(&key) {
            let again = model.with_overrides(found.overrides.clone())?;
            evaluations.insert(key.clone(), again.evaluate(Engine::Interpreter)?);
        }
        let evaluation = &evaluations[&key];
        let fails = evaluation.get(&claim.name).is_some_and(Result::is_err)
            || evaluation
                .assertions
                .iter()
                .any(|it| it.name == claim.name && it.status != Status::Pass);
        if !fails {
            return Err(format!("`{}` does not fail with {key}", claim.name).into());
        }
    }
    Ok(())
}

/// Looks for a point at which a proved claim is false, or an output leaves its range.
fn contradict(model: &Model, proof: &Proof, rng: &mut Rng) -> Result<(), Failed> {
    let names: Vec<_> = proof.inputs.iter().map(|it| &it.leaf.name).collect();
    let function = model.function(&names, &Outputs::All, Engine::Interpreter)?;
    let ranges: HashMap<_, _> = proof.ranges.iter().map(|it| (&it.leaf.name, it)).collect();
    let mut evaluator = function.point_evaluator()?;
    for _ in 0..POINTS {
        let edges = [0, 50, 100][rng.usize(..3)];
        let point: Vec<_> = proof.inputs.iter().map(|it| draw(it, edges, rng)).collect();
        let _ = evaluator.evaluate(&point);
        let mut previous = None;
        for (at, leaf) in function.outputs().iter().enumerate() {
            // The first leaf of a declaration belongs to no constructor, so it lacks a value only on failure.
            let is_first = previous.replace(&leaf.declaration) != Some(&leaf.declaration);
            let is_proved = || proof.verdict(&leaf.declaration) == Some(&Verdict::Proved);
            let value = evaluator.output(at);
            let is_sound = match value {
                Some(value) if leaf.is_assertion => value == Scalar::Bool(true) || !is_proved(),
                Some(value) => ranges.get(&leaf.name).is_some_and(|range| range.contains(value)),
                None => !is_first || !is_proved(),
            };
            if !is_sound {
                let (name, point) = (&leaf.name, Vec::from_iter(names.iter().zip(&point)));
                let (verdict, range) =
                    (proof.verdict(&leaf.declaration), ranges.get(name).map(|it| it.ends));
                return Err(format!(
                    "`{name}` is {verdict:?} in {range:?}, but {value:?} at {point:?}"
                )
                .into());
            }
        }
    }
    Ok(())
}

/// A value in `range`. So many percent are at its `edges`, or at values that operations treat specially.
fn draw(range: &LeafRange, edges: u32, rng: &mut Rng) -> Scalar {
    let is_edge = rng.u32(..100) < edges;
    match range.ends.expect("an input has a range") {
        [Scalar::Float(low), Scalar::Float(high)] => {
            let share = rng.f64();
            let inner = low * (1.0 - share) + high * share;
            let (tiny, near) = (f64::MIN_POSITIVE, 20.0 * share - 10.0);
            let special = [
                low,
                high,
                low,
                high,
                low.next_up(),
                high.next_down(),
                0.0,
                -0.0,
                tiny,
                -tiny,
                1.0,
                -1.0,
            ];
            let plain = [inner, inner, inner.round(), near, near.round()];
            let pool = if is_edge { &special[..] } else { &plain };
            Scalar::Float(pool[rng.usize(..pool.len())].clamp(low, high))
        }
        [Scalar::Int(low), Scalar::Int(high)] if is_edge => {
            Scalar::Int([low, high, rng.i64(-3..=3)][rng.usize(..3)].clamp(low, high))
        }
        [Scalar::Int(low), Scalar::Int(high)] => Scalar::Int(rng.i64(low..=high)),
        [Scalar::Label(low), Scalar::Label(high)] => Scalar::Label(rng.u32(low..=high)),
        _ => Scalar::Bool(rng.bool()),
    }
}
