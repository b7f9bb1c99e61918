//! Holds every engine, and the optimiser, against the unoptimised interpreter. Not a stable interface.
//!
//! An ordinary model folds to constants and would never reach vector code. So it is lowered in three
//! ways: as `run` does; with its params as inputs, as `sample` does; and with every literal as an
//! input. The inputs are then disturbed, so that lanes that fail lie beside lanes that pass.
//!
//! Fast code hands a point at which anything fails to the exact code, and its own results are never
//! seen. So a program is also compared without the declarations that fail at its nominal point.

mod margins;
mod slopes;

use gcl_jit::{BatchCode, Emitter, VectorOptions};
use gcl_lower::{Constants, Lowered, Request};
use gcl_mir::interval::Interval;
use gcl_mir::{Block, Cause, Cmp, Inst, Op, Program, Site, SiteId, Ty, Value};
use gcl_runtime::{Width, random};

pub use self::margins::margins_agree;
pub use self::slopes::slopes_agree;
use crate::engine::trace::{Reference, Trace};
use crate::{Engine, Evaluation, Model, stack};

/// Evaluates `model` on every engine, width and emitter, and gives the result if all of them agree
/// in every bit.
pub fn agree(model: &Model) -> Result<Evaluation, String> {
    let mut batches = VectorOptions::available();
    batches.retain(|options| options.emitter == Emitter::Wide || options.width == Width::best());
    let plain = Runs::point_and(VectorOptions::available()[..1].to_vec());
    let optimized = Runs { batches, ..Runs::default() };
    agree_on(model, &Plan { plain, optimized, ..Plan::default() })
}

/// As [`agree`], with every combination of engine, width, emitter and passes.
pub fn agree_in_every_way(model: &Model) -> Result<Evaluation, String> {
    let all = || Runs::point_and(VectorOptions::available());
    let promised = Some(Runs::best_batch());
    agree_on(model, &Plan { plain: all(), optimized: all(), promised, part: Part::Both })
}

/// Makes one of the comparisons of [`agree_in_every_way`], which the random number `turn` picks, so
/// that many programs cover every combination between them.
pub fn agree_in_turn(model: &Model, mut turn: u64) -> Result<Evaluation, String> {
    let mut pick = |choices: usize| {
        let choice = turn as usize % choices;
        turn /= choices as u64;
        choice
    };
    // What fails would hide the fast code's results, so it stays only to test the exact code.
    let (all, keeps_failures) = (VectorOptions::available(), pick(8) == 0);
    let options =
        vec![VectorOptions { interprets_failures: !keeps_failures, ..all[pick(all.len())] }];
    let runs = match pick(2) {
        0 => Runs { points: options, ..Runs::default() },
        _ => Runs { batches: options, ..Runs::default() },
    };
    let plan =
        Plan { part: if keeps_failures { Part::Whole } else { Part::Sound }, ..Plan::default() };
    let plan = match pick(3) {
        0 => Plan { plain: runs, ..plan },
        1 => Plan { optimized: runs, ..plan },
        _ => Plan { promised: Some(runs), ..plan },
    };
    let varies_literals = pick(2) == 0;
    stack::deep(|| {
        model.require_inputs(std::iter::empty()).map_err(|error| error.to_string())?;
        if varies_literals { with_literals(model, &plan) } else { with_params(model, &plan) }
    })
}

/// All native code of `model`, with every literal as an input, as assembly for another processor.
pub fn assembly_for(target: &str, model: &Model) -> Result<String, String> {
    stack::deep(|| {
        let lowered = model.lower(&model.full_request(Constants::Inputs));
        let mut program = lowered.map_err(|error| error.to_string())?.program;
        gcl_mir::optimize(&mut program);
        gcl_jit::emit_asm_for(target, &program).map_err(|error| error.to_string())
    })
}

/// The native code to make of each form of a program. The interpreter runs every form.
#[derive(Default)]
struct Plan {
    plain: Runs,
    optimized: Runs,
    /// Optimised for promised ranges of the inputs, as `sample` does.
    promised: Option<Runs>,
    part: Part,
}

/// What is compared of a program that fails.
#[derive(Clone, Copy, Default, PartialEq)]
enum Part {
    Whole,
    /// The declarations that do not fail.
    Sound,
    #[default]
    Both,
}

/// The options of each one-point code, and of each batch code.
#[derive(Default)]
struct Runs {
    points: Vec<VectorOptions>,
    batches: Vec<VectorOptions>,
}

impl Runs {
    fn point_and(batches: Vec<VectorOptions>) -> Self {
        Runs { points: vec![VectorOptions::default()], batches }
    }

    fn point() -> Self {
        Runs::point_and(Vec::new())
    }

    fn best_batch() -> Self {
        Runs { batches: vec![VectorOptions::default()], ..Runs::default() }
    }
}

/// `plan` is for the form with every literal as an input.
fn agree_on(model: &Model, plan: &Plan) -> Result<Evaluation, String> {
    stack::deep(|| {
        let text = |error: crate::Error| error.to_string();
        model.require_inputs(std::iter::empty()).map_err(text)?;

        let lowered = model.lower(&model.full_request(Constants::OpaqueParams)).map_err(text)?;
        let as_run = Plan { optimized: Runs::point(), ..Plan::default() };
        let evaluation = check(model, "as written", &lowered, &[], &as_run)?;
        let same = |mode: &str, other: Evaluation| match (evaluation.to_json(), other.to_json()) {
            // Unlike `==`, the text tells the two zeros apart.
            (expected, found) if expected == found => Ok(()),
            (expected, found) => {
                Err(format!("with {mode}, the model gives\n{found}\ninstead of\n{expected}"))
            }
        };

        let as_sampled = Plan {
            optimized: Runs::best_batch(),
            promised: Some(Runs::best_batch()),
            ..Plan::default()
        };
        same("params as inputs", with_params(model, &as_sampled)?)?;
        same("literals as inputs", with_literals(model, plan)?)?;
        Ok(evaluation)
    })
}

fn with_params(model: &Model, plan: &Plan) -> Result<Evaluation, String> {
    let (inputs, nominal) = model.nominal_inputs().map_err(|error| error.to_string())?;
    let lowered = model.lower(&Request { inputs, ..model.full_request(Constants::Visible) });
    check(model, "params as inputs", &lowered.map_err(|error| error.to_string())?, &nominal, plan)
}

fn with_literals(model: &Model, plan: &Plan) -> Result<Evaluation, String> {
    let lowered = model.lower(&model.full_request(Constants::Inputs));
    let lowered = lowered.map_err(|error| error.to_string())?;
    check(model, "literals as inputs", &lowered, &lowered.literals, plan)
}

/// Follows `plan` around the `nominal` inputs, and gives the result there.
fn check(
    model: &Model,
    mode: &str,
    lowered: &Lowered,
    nominal: &[u64],
    plan: &Plan,
) -> Result<Evaluation, String> {
    let whole = &lowered.program;
    gcl_mir::verify(whole)
        .map_err(|fault| format!("{mode}: the lowered program is invalid: {fault}"))?;
    let points = points(whole, nominal);
    let trace = Trace::interpret(whole, nominal);
    if !trace.failures.is_empty() && plan.part == Part::Both {
        // Every lane goes to the exact code, so one kernel is enough to show that it does.
        let optimized = if nominal.is_empty() { Runs::point() } else { Runs::best_batch() };
        let plain = Runs { points: plan.plain.points.clone(), ..Runs::default() };
        compare(whole, &points, &Plan { plain, optimized, ..Plan::default() })
            .map_err(|difference| format!("{mode}, {difference}"))?;
    }
    let mut sound = whole.clone();
    let left_out = if plan.part == Part::Whole { &[] } else { &trace.failures[..] };
    for failure in left_out {
        let decl = &mut sound.decls[failure.decl];
        (decl.body, decl.outputs) = Default::default();
    }
    let part = if left_out.is_empty() { "" } else { " without what fails" };
    compare(&sound, &points, plan).map_err(|difference| format!("{mode}{part}, {difference}"))?;

    // Asserts that mention a failed value run once more, and that too must not depend on the engine.
    // A comparison of one part has no second result to hold this one against.
    let is_compared = !whole.inputs.is_empty() && plan.part == Part::Both;
    let engine = if is_compared { Engine::Jit } else { Engine::Interpreter };
    model.conclude(lowered, &trace, Default::default(), engine).map_err(|error| error.to_string())
}

fn compare(plain: &Program, points: &[Vec<u64>], plan: &Plan) -> Result<(), String> {
    let reference = Reference::new(plain, points);
    on_native_code(&reference, plain, &plan.plain)
        .map_err(|cause| format!("no passes, {cause}"))?;
    if !(plan.optimized.points.is_empty() && plan.optimized.batches.is_empty()) {
        on_optimized(&reference, plain.clone(), &plan.optimized)
            .map_err(|cause| format!("optimised, {cause}"))?;
    }

    let Some(runs) = plan.promised.as_ref().filter(|_| !plain.inputs.is_empty()) else {
        return Ok(());
    };
    // The first three points and the mild ones, which then lie on the ends of the ranges.
    let near = points.iter().enumerate().filter(|(number, _)| *number < 3 || number % 4 == 1);
    let near: Vec<_> = near.map(|(_, point)| point.clone()).collect();
    let mut promised = plain.clone();
    for (slot, &ty) in plain.inputs.iter().enumerate() {
        let ranges = near.iter().map(|point| Interval::point(ty, point[slot]));
        promised.promise(slot, ranges.reduce(Interval::hull).expect("there is a nominal point"));
    }
    on_optimized(&Reference::new(plain, &near), promised, runs)
        .map_err(|cause| format!("with promised ranges, {cause}"))
}

fn on_optimized(
    reference: &Reference<'_>,
    mut program: Program,
    runs: &Runs,
) -> Result<(), String> {
    gcl_mir::optimize(&mut program);
    gcl_mir::verify(&program).map_err(|fault| format!("the program is invalid: {fault}"))?;
    let mut machine = gcl_interp::Code::compile(&program).machine();
    reference.check_points(&mut machine).map_err(|cause| format!("interpreter: {cause}"))?;
    on_native_code(reference, &program, runs)
}

fn on_native_code(reference: &Reference<'_>, program: &Program, runs: &Runs) -> Result<(), String> {
    // The options matter to one point only in its kernels, which need a long loop.
    let has_kernels = !runs.points.is_empty() && program.arrays.values().any(|it| it.len >= 8);
    for options in runs.points.iter().chain(runs.batches.iter().filter(|_| has_kernels)) {
        gcl_jit::PointCode::compile_with(program, options)
            .map_err(|error| error.to_string())
            .and_then(|code| reference.check_points(&mut code.machine()))
            .map_err(|difference| format!("one point, {options:?}: {difference}"))?;
    }
    let mut latest: Option<BatchCode> = None;
    for options in &runs.batches {
        let code = match &latest {
            Some(code) => code.recompile(options),
            None => BatchCode::compile(program, options),
        };
        code.map_err(|error| error.to_string())
            .and_then(|code| on_batches(reference, latest.insert(code)))
            .map_err(|difference| format!("{options:?}: {difference}"))?;
    }
    Ok(())
}

/// Runs full blocks, one with leftover lanes, and some shorter than a vector.
///
/// One unusual lane sends its whole block to the careful kernel, so the hopeful one first gets a
/// block of the points at which nothing fails or overflows.
fn on_batches(reference: &Reference<'_>, code: &BatchCode) -> Result<(), String> {
    let mut machine = code.machine();
    let (lanes, points) = (machine.lanes(), reference.traces.len());
    let mild: Vec<usize> = (0..points).filter(|&at| at == 0 || at % 4 == 1).collect();
    let sound: Vec<usize> =
        (0..points).filter(|&at| reference.traces[at].failures.is_empty()).collect();
    let all: Vec<usize> = (0..points).collect();
    let block = |points: &[usize], count: usize, first: usize| {
        Vec::from_iter(points.iter().copied().cycle().skip(first).take(count.min(lanes)))
    };
    let blocks = [
        block(&[0], 3, 0),
        block(&mild, lanes, 0),
        block(&sound, lanes, 0),
        block(&all, lanes, 0),
        block(&all, 19, 5),
    ];
    blocks.iter().try_for_each(|block| reference.check_batch(&mut machine, block))?;
    // A machine that has been disappointed stops hoping.
    (2..points.min(8)).try_for_each(|at| reference.check_batch(&mut code.machine(), &[at]))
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
    let mut points: Vec<_> = (0..count).map(point).collect();
    replace_endless(program, &mut points);
    points
}

/// Puts the first point in the place of those at which a loop runs far longer than it does there.
fn replace_endless(program: &Program, points: &mut [Vec<u64>]) {
    let Some((nominal, others)) = points.split_first_mut() else { return };
    for limit in (8..63).map(|bits| 1i64 << bits) {
        let mut probe = program.clone();
        let (site, limit) = (probe.sites.push(Site::default()), probe.int(limit));
        let mut decls = std::mem::take(&mut probe.decls);
        let values = probe.values.len();
        decls.values_mut().for_each(|decl| cut_short(&mut probe, &mut decl.body, limit, site));
        probe.decls = decls;
        if probe.values.len() == values {
            return;
        }
        let is_cut = |point: &[u64]| {
            let failures = Trace::interpret(&probe, point).failures;
            failures
                .iter()
                .any(|failure| matches!(failure.cause, Cause::Unmet { site: at, .. } if at == site))
        };
        if !is_cut(nominal) {
            return others
                .iter_mut()
                .filter(|point| is_cut(point))
                .for_each(|point| point.clone_from(nominal));
        }
    }
}

/// Makes each loop of unknown length fail at `site` when its index reaches `limit`.
fn cut_short(program: &mut Program, block: &mut Block, limit: Value, site: SiteId) {
    for inst in block {
        inst.blocks_mut().for_each(|nested| cut_short(program, nested, limit, site));
        if let Inst::Loop(it) = inst
            && (it.exit.is_some() || program.word(it.end).is_none())
        {
            let (cond, args) = (program.fresh(Ty::Bool), [it.index, limit][..].into());
            it.body.push(Inst::Op { dst: cond, op: Op::ICmp(Cmp::Lt), args, site: None });
            it.body.push(Inst::Require { cond, site, details: Default::default() });
        }
    }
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
