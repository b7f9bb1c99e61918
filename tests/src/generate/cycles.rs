//! Cycles of nodes: recurrence groups, and equations that have a root.

use super::types::{AxisId, Type};
use super::{Binding, Generator, dags, declarations, indexed};

/// A group or an equation, which may lie in a dag that a further node calls.
pub fn declare(g: &mut Generator) {
    let write = |g: &mut Generator| {
        let group = if g.later(70) { g.any_axis(4) } else { None };
        match group {
            Some(axis) => self::group(g, axis),
            None => equation(g),
        }
    };
    let values = if g.chance(25) {
        let dag = dags::block(g, write);
        let ty = dag.outputs[0].ty.clone();
        g.dags.push(dag);
        g.depth = 1;
        let Some(call) = dags::call(g, &ty) else { return };
        vec![node(g, "called", ty, &call)]
    } else {
        write(g)
    };
    let ty = g.pick(&values).ty.split().1.clone();
    g.depth = 2;
    let body = g.with(values, |g| g.expr(&ty));
    node(g, "reader", ty, &body);
}

fn node(g: &mut Generator, stem: &str, ty: Type, body: &str) -> Binding {
    let name = g.fresh(stem);
    define(g, &name, ty, "", body)
}

fn define(g: &mut Generator, name: &str, ty: Type, bounds: &str, body: &str) -> Binding {
    g.lines.push(format!("pub node {name}: {} = {body};", g.annotation(&ty, bounds)));
    Binding::new(format!("@{name}"), ty)
}

/// Two to four members. The first is an `unfold`, and those with its type of item form a ring.
fn group(g: &mut Generator, axis: AxisId) -> Vec<Binding> {
    let shared = g.any_numeric_type();
    let mut members = Vec::new();
    for position in 0..g.rng.usize(2..5) {
        let mut item =
            if position < 2 || g.chance(50) { shared.clone() } else { g.any_value_type() };
        if position >= 2
            && g.chance(40)
            && let Some(inner) = g.any_axis(4 * g.axes[axis].len)
        {
            item = Type::indexed(inner, item);
        }
        members.push((g.fresh("member"), item));
    }
    let ring: Vec<_> = (0..members.len()).filter(|&at| members[at].1 == shared).collect();
    let mut declared = Vec::new();
    for (position, (name, item)) in members.iter().enumerate() {
        let follows = ring.iter().position(|&at| at == position);
        let follows = follows.map(|at| ring[(at + ring.len() - 1) % ring.len()]);
        g.depth = g.rng.u32(1..4);
        let daring = g.chance(20);
        let body = g.with_daring(daring, |g| member(g, axis, &members, position, follows));
        let (element, limit) = (item.split().1, if daring { 3 } else { 100_000 });
        let is_bounded = element.is_numeric() && g.chance(25);
        let bounds =
            if is_bounded { declarations::bounds(g, element, limit) } else { String::new() };
        declared.push(define(g, name, Type::indexed(axis, item.clone()), &bounds, &body));
    }
    declared
}

/// The formula of the member at `position`, which adds to the one that it `follows`, if any.
fn member(
    g: &mut Generator,
    axis: AxisId,
    members: &[(String, Type)],
    position: usize,
    follows: Option<usize>,
) -> String {
    let item = &members[position].1;
    let start = (position == 0 || g.chance(50)).then(|| g.expr(item));
    let (before, now) = (indexed::loop_variable(g, axis), indexed::loop_variable(g, axis));
    let read = |other: usize, key: &Binding| Binding {
        subscripts: vec![key.text.clone()],
        ..Binding::new(format!("@{}", members[other].0), members[other].1.clone())
    };
    let (mut locals, state) = (vec![now.clone()], g.fresh("state"));
    if start.is_some() {
        locals.extend([before.clone(), Binding::new(state.clone(), item.clone())]);
        let others = (0..members.len()).filter(|&other| other != position);
        locals.extend(others.map(|other| read(other, &before)));
    }
    locals.extend((0..position).map(|other| read(other, &now)));
    let step = g.in_loop(axis, locals, |g| match follows {
        Some(other) => {
            let key = if other < position { &now.text } else { &before.text };
            format!("@{}[{key}] {} {}", members[other].0, g.pick(&["+", "-"]), g.operand(item))
        }
        None => g.expr(item),
    });
    match start {
        Some(start) => {
            let closure = format!("|{state}, {}, {}|", before.text, now.text);
            format!("unfold({}, {start}, {closure} {step})", g.axes[axis].name)
        }
        None => format!("for {} {{ {step} }}", indexed::binder(g, &now.text, axis)),
    }
}

/// Equations that rise with their unknowns, and whose roots lie between -1 and 1.
fn equation(g: &mut Generator) -> Vec<Binding> {
    g.depth = 2;
    let aim = format!("tanh({})", g.expr(&Type::NUMBER));
    let (aim, x) = (node(g, "aim", Type::NUMBER, &aim).text, g.fresh("unknown"));
    let guides = g.pick(&["min: -2.0, max: 2.5", "start: 0.5", "start: 0.5, min: -2.0, max: 2.5"]);
    if g.chance(25)
        && let Some(axis) = g.axis_where(|_, axis| axis.len <= 4)
    {
        let i = g.fresh("i");
        let each = format!("3.0 * @{x}[{i}] + @{x}[{i}]^3 + 0.25 * mean(@{x}) - {aim}");
        let body = format!("root(for {} {{ {each} }}, {guides})", indexed::binder(g, &i, axis));
        return vec![define(g, &x, Type::indexed(axis, Type::NUMBER), "", &body)];
    }
    let mut curve = g.pick(&["X^3 + 2.0 * X", "sinh(2.0 * X)", "3.0 * X + tanh(X)"]).to_owned();
    curve = curve.replace('X', &format!("@{x}"));
    let mut values = Vec::new();
    if g.chance(30) {
        let y = g.fresh("unknown");
        let body = format!("root(2.0 * @{y} + @{y}^3 - @{x}, start: 0.0)");
        values.push(define(g, &y, Type::NUMBER, "", &body));
        curve += &format!(" + 0.25 * @{y}");
    }
    let curve = node(g, "trial", Type::NUMBER, &curve);
    let body = format!("root({} - {aim}, {guides})", curve.text);
    values.extend([define(g, &x, Type::NUMBER, "", &body), curve]);
    values
}
