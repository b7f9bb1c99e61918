//! Holds derivatives against differences.

use gcl_lower::{Constants, Request};
use gcl_mir::{Entity, Program, Ty};
use gcl_runtime::random;

use super::{Plan, Runs, compare};
use crate::engine::trace::Trace;
use crate::{Model, stack};

/// The shorter of the two steps, as a share of each input.
const STEP: f64 = 1e-6;

/// Moves every float literal of `model` at once, and compares the derivative of each float that it
/// computes with differences. Gives the number of those that moved smoothly enough to compare.
pub fn slopes_agree(model: &Model) -> Result<usize, String> {
    stack::deep(|| {
        let request = Request { differentiable: true, ..model.full_request(Constants::Inputs) };
        let lowered = model.lower(&request).map_err(|error| error.to_string())?;
        let program = &lowered.program;
        let floats = (0..program.inputs.len()).filter(|&at| program.inputs[at] == Ty::F64);
        let floats = Vec::from_iter(floats);
        let mut derived = gcl_mir::with_derivatives(program, &floats);
        gcl_mir::verify(&derived).map_err(|fault| format!("the derivative is invalid: {fault}"))?;

        let (key, mut direction) = (random::key(0, "direction"), vec![0.0; program.inputs.len()]);
        for &at in &floats {
            // A form that lowers its body more than once has several inputs for one literal.
            let share = (random::bits(key, lowered.literals[at]) % 2001) as f64 / 1000.0 - 1.0;
            let size = f64::from_bits(lowered.literals[at]);
            // The steps of a large whole number are so fine that they would look like a slope.
            direction[at] = if size.abs() < 1e4 { size * share } else { 0.0 };
        }
        let moved = |steps: f64| {
            let mut point = lowered.literals.clone();
            for &at in floats.iter().filter(|&&at| direction[at] != 0.0) {
                point[at] = (f64::from_bits(point[at]) + steps * STEP * direction[at]).to_bits();
            }
            Trace::interpret(program, &point)
        };
        let around = [-3.0, -1.0, 0.0, 1.0, 3.0].map(moved);
        let point = lowered.literals.iter().copied().chain(direction.iter().map(|x| x.to_bits()));
        let point = Vec::from_iter(point);
        let slopes = Trace::interpret(&derived, &point);
        let count = compare_slopes(program, &around, &slopes)?;

        for failure in &slopes.failures {
            let decl = &mut derived.decls[failure.decl];
            (decl.body, decl.outputs) = Default::default();
        }
        let optimized = Runs::point_and(vec![Default::default()]);
        compare(&derived, &[point], &Plan { optimized, ..Plan::default() }).map(|()| count)
    })
}

fn compare_slopes(program: &Program, around: &[Trace; 5], slopes: &Trace) -> Result<usize, String> {
    let mut count = 0;
    for (id, decl) in &program.decls {
        if slopes.failure(id) != around[2].failure(id) {
            return Err(format!("derivatives change the failure of `{}`", decl.name));
        }
        let shadow = gcl_mir::DeclId::from_u32(id.as_u32() + program.decls.len() as u32);
        if around.iter().any(|trace| trace.failure(id).is_some())
            || slopes.failure(shadow).is_some()
        {
            continue;
        }
        let is_float = |source| match source {
            Entity::Value(value) => program.ty(value) == Ty::F64,
            Entity::Array(array) => program.arrays[array].ty == Ty::F64,
        };
        let outputs = decl.outputs.iter().filter(|output| is_float(output.source));
        let slots =
            outputs.flat_map(|output| output.slot..output.slot + output.source.words(program));
        for slot in slots.map(|slot| slot as usize) {
            let Some(expected) =
                difference(around.each_ref().map(|at| f64::from_bits(at.outputs[slot])))
            else {
                continue;
            };
            let found = f64::from_bits(slopes.outputs[program.outputs + slot]);
            if (found - expected).abs() > 2e-3 * expected.abs() {
                return Err(format!("`{}` has the slope {found:e}, not {expected:e}", decl.name));
            }
            count += 1;
        }
    }
    Ok(count)
}

/// The slope through five values, if all four differences agree and stand clear of rounding.
fn difference([a, b, c, d, e]: [f64; 5]) -> Option<f64> {
    let change = (d - b) / 2.0;
    let is_straight = [(b - a) / 2.0, c - b, d - c, (e - d) / 2.0]
        .iter()
        .all(|other| (other - change).abs() < 2e-4 * change.abs());
    (is_straight && change.abs() > (1e-9 * c.abs()).max(1e-290)).then_some(change / STEP)
}
