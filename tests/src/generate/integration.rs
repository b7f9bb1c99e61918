//! `integrate`. Its states relax ever more slowly, so that any axis takes few steps.

use super::types::{AxisKind, Dim, MAX_TRIPS, Type};
use super::{Binding, Generator, Rule, indexed, scalars};

pub const RULES: &[Rule] = &[(14, integrate)];

/// What one run counts as, towards [`MAX_TRIPS`].
const TRIPS: usize = 30;

fn integrate(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, state) = ty else { return None };
    let (AxisKind::Range(time), (axes, element)) = (g.axes[*axis].kind, state.split()) else {
        return None;
    };
    let dim = element.dim().filter(|_| axes.len() < 2 && g.trips * TRIPS <= MAX_TRIPS)?;
    let (start, x, t) = (g.expr(state), g.fresh("state"), g.fresh("time"));
    g.trips *= TRIPS;
    let rate = match axes.first() {
        None => relaxation(g, (&x, dim), (&t, time)),
        Some(&cells) => {
            let cell = indexed::loop_variable(g, cells).text;
            let rate = relaxation(g, (&format!("{x}[{cell}]"), dim), (&t, time));
            format!("for {cell}: {} {{ {rate} }}", g.axes[cells].name)
        }
    };
    let locals =
        vec![Binding::new(t.clone(), Type::Scalar(time)), Binding::new(x.clone(), *state.clone())];
    let until = g.chance(60).then(|| g.with(locals, |g| g.operand(&Type::Bool)));
    g.trips /= TRIPS;
    let run =
        format!("integrate({}, {start}, tolerance: 1e-3, |{x}, {t}| {rate})", g.axes[*axis].name);
    Some(match until {
        Some(condition) => format!("({run} until |{x}, {t}| {condition})"),
        None => run,
    })
}

fn relaxation(g: &mut Generator, (x, dim): (&str, Dim), (t, time): (&str, Dim)) -> String {
    let (goal, lag) = (g.operand(&Type::Scalar(dim)), scalars::positive(g, time));
    format!("({goal} - {x}) / (abs({t}) + abs({lag}))")
}
