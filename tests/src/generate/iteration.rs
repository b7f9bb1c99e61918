//! `iterate`, with and without `until`. The number of passes often rests on an input, so that the
//! lanes of a batch leave at different times.

use super::types::{MAX_TRIPS, Type};
use super::{Binding, Generator, Rule, control, recurrences};

pub const RULES: &[Rule] = &[(4, iterate)];

const MAX_PASSES: usize = 5;

fn iterate(g: &mut Generator, ty: &Type) -> Option<String> {
    let cells: usize = ty.split().0.iter().map(|&axis| g.axes[axis].len).product();
    if g.trips * cells * MAX_PASSES > MAX_TRIPS {
        return None;
    }
    let start = super::keys::settled(g, ty);
    let (state, pass) = (g.fresh("state"), g.fresh("pass"));
    let locals =
        vec![Binding::new(pass.clone(), Type::Int), Binding::new(state.clone(), ty.clone())];
    let mut body = in_passes(g, locals, |g| recurrences::step(g, &state, ty));
    if g.chance(35) {
        return Some(format!("iterate({start}, max: {}, |{state}, {pass}| {body})", passes(g)));
    }

    let (before, after) = (g.fresh("before"), g.fresh("after"));
    let locals = [&before, &after].map(|name| Binding::new(name.clone(), ty.clone())).to_vec();
    let (settled, other) =
        (format!("{before} == {after}"), in_passes(g, locals, |g| g.operand(&Type::Bool)));
    let (most, condition) = if g.dares() {
        (passes(g), g.pick(&[settled, other]))
    } else {
        // The state stands still by the last pass, so the bound is never exhausted.
        body = control::if_else(&format!("{pass} < {}", passes(g)), &body, &state);
        (MAX_PASSES.to_string(), g.pick(&[format!("{other} || {settled}"), settled]))
    };
    let until = format!("until |{before}, {after}| {condition}");
    Some(format!("(iterate({start}, max: {most}, |{state}, {pass}| {body}) {until})"))
}

/// A number below [`MAX_PASSES`], which is negative only if the generator dares.
fn passes(g: &mut Generator) -> String {
    if g.chance(30) {
        return g.rng.usize(..MAX_PASSES).to_string();
    }
    let rest = format!("{} % {MAX_PASSES}", g.operand(&Type::Int));
    if g.dares() { rest } else { format!("({rest} + {MAX_PASSES}) % {MAX_PASSES}") }
}

/// Runs `write` for an expression that each pass evaluates.
fn in_passes(
    g: &mut Generator,
    locals: Vec<Binding>,
    write: impl FnOnce(&mut Generator) -> String,
) -> String {
    g.trips *= MAX_PASSES;
    let text = g.with(locals, write);
    g.trips /= MAX_PASSES;
    text
}
