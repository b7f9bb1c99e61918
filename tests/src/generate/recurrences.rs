//! `scan` and `unfold`.

use super::types::{AxisId, AxisKind, Type};
use super::{Binding, Generator, Rule, control, indexed};

pub const RULES: &[Rule] = &[(12, scan), (30, explicit_unfold)];

fn scan(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, state) = ty else { return None };
    if matches!(**state, Type::Indexed(..)) && !g.is_later() {
        return None;
    }
    let mut item = if g.chance(60) { (**state).clone() } else { g.any_value_type() };
    if g.chance(15) {
        item = Type::indexed(g.any_axis(g.axes[*axis].len)?, item);
    }
    let source = super::keys::settled(g, &Type::indexed(*axis, item.clone()));
    let start = super::keys::settled(g, state);
    let (total, next) = (g.fresh("total"), g.fresh("next"));
    let locals =
        vec![Binding::new(next.clone(), item), Binding::new(total.clone(), *state.clone())];
    let body = g.in_loop(*axis, locals, |g| step(g, &total, state));
    Some(format!("scan({source}, {start}, |{total}, {next}| {body})"))
}

/// The form that names its axis, and so may stand anywhere.
fn explicit_unfold(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, state) = ty else { return None };
    if !g.is_later() || !matches!(g.axes[*axis].kind, AxisKind::Range(_)) {
        return None;
    }
    let (start, name) = (super::keys::settled(g, state), g.fresh("state"));
    let (before, now) = (indexed::loop_variable(g, *axis), indexed::loop_variable(g, *axis));
    let closure = format!("|{name}, {}, {}|", before.text, now.text);
    let locals = vec![before, now, Binding::new(name.clone(), *state.clone())];
    let body = g.in_loop(*axis, locals, |g| step(g, &name, state));
    Some(format!("unfold({}, {start}, {closure} {body})", g.axes[*axis].name))
}

/// The initializer of the declaration `name`, if `ty` has an axis. It is not a [`Rule`], since
/// `unfold` stands only where its value is the declaration's.
pub fn unfold(g: &mut Generator, name: &str, ty: &Type) -> Option<String> {
    unfold_within(g, &format!("@{name}"), &[], ty)
}

/// `outer` holds the variables of the loops around.
fn unfold_within(g: &mut Generator, own: &str, outer: &[String], ty: &Type) -> Option<String> {
    let Type::Indexed(axis, element) = ty else { return None };
    let text = if matches!(**element, Type::Indexed(..)) && g.chance(50) {
        let variable = indexed::loop_variable(g, *axis);
        let binder = indexed::binder(g, &variable.text, *axis);
        let outer = [outer, std::slice::from_ref(&variable.text)].concat();
        let body = g.in_loop(*axis, vec![variable], |g| unfold_within(g, own, &outer, element))?;
        format!("for {binder} {{ {body} }}")
    } else {
        unfold_along(g, own, outer, *axis, element)
    };
    Some(if g.chance(15) {
        control::if_else(&g.expr(&Type::Bool), &text, &g.expr(ty))
    } else {
        text
    })
}

fn unfold_along(
    g: &mut Generator,
    own: &str,
    outer: &[String],
    axis: AxisId,
    element: &Type,
) -> String {
    let start = g.expr(element);
    let (before, now) = (indexed::loop_variable(g, axis), indexed::loop_variable(g, axis));
    let closure = format!("|{}, {}|", before.text, now.text);
    let element_at = |variable: &Binding| Binding {
        subscripts: [outer, std::slice::from_ref(&variable.text)].concat(),
        ..Binding::new(own.to_owned(), element.clone())
    };
    let (previous, unwritten) = (element_at(&before), element_at(&now));
    let text_of = |element: &Binding| format!("{own}[{}]", element.subscripts.join(", "));
    // What the step may build on.
    let mut bases = vec![text_of(&previous)];

    let kind = g.axes[axis].kind;
    let earlier = match kind {
        AxisKind::Nat => Some(match g.rng.u32(..4) {
            0 => "0".to_owned(),
            1 => format!("{} / 2", now.text),
            2 if g.daring => format!("{} - 2", now.text),
            _ => format!("({} % {now} + {now}) % {now}", g.operand(&Type::Int), now = now.text),
        }),
        AxisKind::Named if g.dares() => Some(indexed::label(g, axis)),
        AxisKind::Named => Some(indexed::labels(g, axis).swap_remove(0)),
        AxisKind::Range(_) => None,
    };
    let earlier = earlier.map(|at| element_at(&Binding::new(at, Type::Int)));

    let mut locals = vec![before, now];
    if g.chance(15) {
        locals.push(Binding { daring: true, ..unwritten });
    }
    if outer.is_empty() && element.is_numeric() && g.chance(50) {
        let names = ["sum", "min", "max", if *element == Type::Int { "sum" } else { "mean" }];
        let prefix = format!("{}({own})", g.pick(&names));
        bases.push(prefix.clone());
        locals.push(Binding::new(prefix, element.clone()));
    }
    if outer.is_empty() && g.chance(15) {
        locals.push(Binding::new(format!("count({own})"), indexed::count_type(g)));
    }
    bases.extend(earlier.as_ref().map(text_of));
    let base = g.pick(&bases);
    locals.extend(earlier);
    locals.push(previous);
    let body = g.in_loop(axis, locals, |g| step(g, &base, element));
    format!("unfold({start}, {closure} {body})")
}

/// The next state, which is likely to depend on the `previous` one.
pub fn step(g: &mut Generator, previous: &str, ty: &Type) -> String {
    if ty.is_numeric() && g.chance(50) {
        format!("{previous} {} {}", g.pick(&["+", "-"]), g.operand(ty))
    } else {
        g.expr(ty)
    }
}
