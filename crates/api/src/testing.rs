//! Holds every engine, and the optimiser, against the unoptimised interpreter. Not a stable interface.
//!
//! An ordinary model folds to constants and would never reach vector code. So it is lowered in three
//! ways: as `run` does; with its params as inputs, as `sample` does; and with every literal as an
//! input. The inputs are then disturbed, so that lanes that fail lie beside lanes that pass.

use gcl_jit::{BatchCode, BatchOptions};
use gcl_lower::{Constants, Lowered, Request};
use gcl_mir::{Program, Ty};
use gcl_runtime::{Width, random};

use crate::compare::Reference;
use crate::engine::PointCode;
use crate::{Engine, Evaluation, Model, stack};

/// Evaluates `model` in every way, and gives the result if all of them agree in every bit.
pub fn agree(model: &Model) -> Result<Evaluation, String> {
    stack::deep(|| {
        let text = |error: crate::Error| error.to_string();
        model.require_inputs(std::iter::empty()).map_err(text)?;

        let lowered = model.lower(&model.whole(Constants::OpaqueParams)).map_err(text)?;
        let evaluation = check(model, "as written", &lowered, &[], &[Run::Point(Passes::All)])?;
        let same = |mode: &str, other: Evaluation| match (evaluation.to_json(), other.to_json()) {
            // Unlike `==`, the text tells the two zeros apart.
            (expected, found) if expected == found => Ok(()),
            (expected, found) => {
                Err(format!("with {mode}, the model gives\n{found}\ninstead of\n{expected}"))
            }
        };

        let (mode, (inputs, nominal)) = ("params as inputs", model.nominal_inputs().map_err(text)?);
        let lowered =
            model.lower(&Request { inputs, ..model.whole(Constants::Visible) }).map_err(text)?;
        same(
            mode,
            check(model, mode, &lowered, &nominal, &[Run::Batch(Passes::All, Width::best())])?,
        )?;

        let mode = "literals as inputs";
        let lowered = model.lower(&model.whole(Constants::Inputs)).map_err(text)?;
        let mut runs = vec![Run::Point(Passes::None), Run::Batch(Passes::None, Width::Portable)];
        let wide = Width::available()
            .into_iter()
            .filter(|&width| width > Width::Portable || width == Width::best());
        runs.extend(wide.map(|width| Run::Batch(Passes::All, width)));
        same(mode, check(model, mode, &lowered, &lowered.literals, &runs)?)?;
        Ok(evaluation)
    })
}

#[derive(Clone, Copy, Debug)]
enum Run {
    Interpreter(Passes),
    Point(Passes),
    Batch(Passes, Width),
}

/// Whether a run gets the optimised program.
#[derive(Clone, Copy, Debug)]
enum Passes {
    None,
    All,
}

/// Checks the optimised interpreter and `runs` around the `nominal` inputs, and gives the result there.
fn check(
    model: &Model,
    mode: &str,
    lowered: &Lowered,
    nominal: &[u64],
    runs: &[Run],
) -> Result<Evaluation, String> {
    let plain = &lowered.program;
    gcl_mir::verify(plain)
        .map_err(|fault| format!("{mode}: the lowered program is invalid: {fault}"))?;
    let mut optimized = plain.clone();
    gcl_mir::optimize(&mut optimized);
    gcl_mir::verify(&optimized)
        .map_err(|fault| format!("{mode}: the optimised program is invalid: {fault}"))?;

    let points = points(plain, nominal);
    let reference = Reference::new(plain, &points);
    let program = |passes| match passes {
        Passes::None => plain,
        Passes::All => &optimized,
    };
    let on_points = |passes, engine| {
        let code =
            PointCode::compile(program(passes), engine).map_err(|error| error.to_string())?;
        reference.check_points(&mut *code.machine())
    };
    for &run in [Run::Interpreter(Passes::All)].iter().chain(runs) {
        match run {
            Run::Interpreter(passes) => on_points(passes, Engine::Interpreter),
            Run::Point(passes) => on_points(passes, Engine::Jit),
            Run::Batch(passes, width) => on_batches(&reference, program(passes), width),
        }
        .map_err(|difference| format!("{mode}, {run:?}: {difference}"))?;
    }
    // Asserts that mention a failed value run once more, and that too must not depend on the engine.
    let engine = if lowered.program.inputs.is_empty() { Engine::Interpreter } else { Engine::Jit };
    model
        .conclude(lowered, &reference.traces[0], Default::default(), engine)
        .map_err(|error| error.to_string())
}

/// Runs a full block, one with leftover lanes, one shorter than a vector and one of equal lanes.
fn on_batches(reference: &Reference<'_>, program: &Program, width: Width) -> Result<(), String> {
    let options = BatchOptions { width, ..BatchOptions::default() };
    let mut machine =
        BatchCode::compile(program, &options).map_err(|error| error.to_string())?.machine();
    let (lanes, points) = (machine.lanes(), reference.traces.len());
    let mixed = |count: usize, first: usize| {
        Vec::from_iter((first..).take(count.min(lanes)).map(|at| at % points))
    };
    [mixed(lanes, 0), mixed(19, 5), mixed(1, 2), vec![0; lanes.min(3)]]
        .iter()
        .try_for_each(|block| reference.check_batch(&mut machine, block))
}

/// The nominal point, then seeded ones that lie ever further from it.
fn points(program: &Program, nominal: &[u64]) -> Vec<Vec<u64>> {
    let words: u64 = program.arrays.values().map(|array| u64::from(array.len)).sum();
    let count = match words {
        _ if nominal.is_empty() => 1,
        0..10_000 => 23,
        _ => 5,
    };
    let key =
        random::key(nominal.iter().fold(0, |seed: u64, word| seed.rotate_left(7) ^ word), "points");
    let mut draws = (0..).map(|index| random::bits(key, index));
    let mut below = |limit: usize| (draws.next().unwrap_or(0) % limit as u64) as usize;
    let point = |number: usize| {
        let mut point = nominal.to_vec();
        // Small changes to every word mostly keep a model alive, and reach its other branches.
        let (changes, choices) = match number % 4 {
            _ if number == 0 => (0, 1),
            1 => (nominal.len(), MILD),
            2 => (1, usize::MAX),
            3 => (2, usize::MAX),
            _ => (nominal.len().div_ceil(4), usize::MAX),
        };
        for _ in 0..changes {
            let slot = below(nominal.len());
            point[slot] = disturb(program.inputs[slot], nominal[slot], below(choices));
        }
        point
    };
    (0..count).map(point).collect()
}

/// How many of the first choices of [`disturb`] stay near the nominal value.
const MILD: usize = 4;

/// A word to put in the place of `word`. Floats stay finite.
fn disturb(ty: Ty, word: u64, choice: usize) -> u64 {
    match ty {
        Ty::F64 => {
            let x = f64::from_bits(word);
            let (tiny, huge) = (f64::from_bits(1), f64::MAX);
            let near = [x * 0.97, x * 1.03, x.next_up(), x];
            let far = [
                0.0,
                -0.0,
                -x,
                x * 0.5,
                x * 3.0,
                1.0,
                huge,
                -huge,
                1e200,
                1e-200,
                tiny,
                -1e-310,
                9.3e18,
            ];
            let all = [&near[..], &far].concat();
            all[choice % all.len()].clamp(-huge, huge).to_bits()
        }
        Ty::I64 => {
            let n = word as i64;
            let all = [
                n,
                n,
                n.wrapping_add(1),
                n.wrapping_sub(1),
                0,
                1,
                -1,
                n.wrapping_neg(),
                i64::MAX,
                i64::MIN,
                1 << 32,
            ];
            all[choice % all.len()] as u64
        }
        Ty::Bool => choice as u64 & 1,
    }
}
