//! Indexes and indexed values: `for`, maps, subscripts and aggregations.

use super::types::{Axis, AxisId, AxisKind, Dim, Type};
use super::{Binding, Generator, Rule, control, keys, scalars, tables};

pub const RULES: &[Rule] =
    &[(40, comprehension), (7, aggregation), (1, count), (3, guarded_subscript), (3, element)];

pub fn declare_axes(g: &mut Generator) {
    for _ in 0..g.rng.u32(1..3) {
        let (name, len) = (g.fresh("Choice"), g.pick(&[1, 2, 2, 3, 3, 4]));
        g.lines.push(format!("pub index {name} = {{ {} }};", LABELS[..len].join(", ")));
        g.axes.push(Axis { name, len, kind: AxisKind::Named });
    }

    let (name, len) = (g.fresh("Grid"), g.pick(&[1, 2, 4, 5, 11]));
    let dim = g.pick(&[Dim::TIME, Dim::LENGTH, Dim::NONE]);
    let (start, step) = (g.pick(&[0.0, 0.0, 1.5, -1.0]), g.pick(&[0.1, 0.25, 1.0]));
    let step = if g.later(30) { -step } else { step };
    // In the base form the end may lie between two elements.
    let short = if g.is_later() { 1.0 } else { g.pick(&[1.0, 0.5]) };
    let end = start + step * (len as f64 - short);
    let [start, end, step] =
        [start, end, step].map(|x| scalars::with_unit(&format!("{x:.3}"), &dim.si_unit()));
    let points = if g.later(50) {
        format!("linspace({start}, {end}, points: {len})")
    } else {
        format!("{}({start}, {end}, step: {step})", if g.is_later() { "range" } else { "linspace" })
    };
    g.lines.push(format!("pub index {name} = {points};"));
    g.axes.push(Axis { name, len, kind: AxisKind::Range(dim) });

    for len in [g.rng.usize(1..4), g.pick(&[4, 5, 7, 9, 17, 70])] {
        let name = if g.is_later() { format!("Fin({len})") } else { len.to_string() };
        g.axes.push(Axis { name, len, kind: AxisKind::Nat });
    }
}

/// Not in alphabetical order, so that sorting them by mistake shows.
pub const LABELS: [&str; 4] = ["North", "East", "South", "Down"];

/// The qualified labels of a named axis.
pub fn labels(g: &Generator, axis: AxisId) -> Vec<String> {
    let Axis { name, len, .. } = &g.axes[axis];
    LABELS[..*len].iter().map(|label| g.qualified_label(name, label)).collect()
}

pub fn label(g: &mut Generator, axis: AxisId) -> String {
    g.pick(&labels(g, axis))
}

pub fn literal(g: &mut Generator, axis: AxisId, element: &Type) -> String {
    let ty = Type::indexed(axis, element.clone());
    tables::cells(g, &ty, Generator::literal).unwrap_or_else(|| {
        let variable = loop_variable(g, axis);
        let mut body = g.literal(element);
        // Equal elements would hide a wrong subscript.
        if g.axes[axis].kind == AxisKind::Nat && !g.daring {
            match element {
                Type::Int => body = format!("({body}) + {}", variable.text),
                Type::Scalar(_) => body = format!("({body}) * to_float({} + 1)", variable.text),
                _ => {}
            }
        }
        format!("for {} {{ {body} }}", binder(g, &variable.text, axis))
    })
}

pub fn loop_variable(g: &mut Generator, axis: AxisId) -> Binding {
    let kind = g.axes[axis].kind;
    let ty = match kind {
        AxisKind::Named => Type::Key(axis),
        // A variable that is not used as a key becomes its coordinate or position.
        _ if g.later(60) => Type::Key(axis),
        AxisKind::Range(dim) => Type::Scalar(dim),
        AxisKind::Nat => Type::Int,
    };
    Binding { axis: Some(axis), ..Binding::new(g.fresh("i"), ty) }
}

/// `name: Index`, as it follows `for`.
pub fn binder(g: &Generator, name: &str, axis: AxisId) -> String {
    match &g.axes[axis] {
        Axis { name: index, .. } if g.is_later() => format!("{name}: {index}"),
        Axis { kind: AxisKind::Nat, len: 9, .. } => format!("{name}: range(1 + 2 * 4)"),
        Axis { kind: AxisKind::Nat, len, .. } => format!("{name}: range({len})"),
        Axis { name: index, .. } => format!("{name}: {index}"),
    }
}

/// In a base program, a range axis takes only its own loop variables.
pub fn can_subscript(g: &Generator, axis: AxisId) -> bool {
    g.is_later()
        || !matches!(g.axes[axis].kind, AxisKind::Range(_))
        || g.scope.iter().any(|binding| binding.axis == Some(axis))
}

pub fn subscript(g: &mut Generator, axis: AxisId) -> String {
    let Axis { len, kind, .. } = g.axes[axis];
    // The loop variables that stay inside the axis, and by how much.
    let room = |binding: &Binding| {
        let over = binding.axis?;
        let fits = over == axis || (kind == AxisKind::Nat && g.axes[over].kind == kind);
        Some((binding.text.clone(), len.checked_sub(g.axes[over].len).filter(|_| fits)?))
    };
    let variables: Vec<_> = g.scope.iter().filter_map(room).collect();
    let is_range = matches!(kind, AxisKind::Range(_));
    if (is_range && variables.is_empty()) || g.later(25) {
        return if g.depth == 0 { keys::literal(g, axis) } else { g.expr(&Type::Key(axis)) };
    }
    if is_range || (!variables.is_empty() && g.chance(70)) {
        let (variable, room) = g.pick(&variables);
        return match g.rng.usize(..=room) {
            0 if kind == AxisKind::Nat && g.chance(20) => format!("{} - {variable}", len - 1),
            0 => variable,
            offset => format!("{variable} + {offset}"),
        };
    }
    // At the last level nothing may recurse.
    match kind {
        AxisKind::Nat if g.depth == 0 || g.chance(25) => g.rng.usize(..len).to_string(),
        // The product keeps the checker from seeing that a subscript is out of range.
        AxisKind::Nat if g.dares() => format!("{} * 1", g.operand(&Type::Int)),
        AxisKind::Nat => format!("({} % {len} + {len}) % {len}", g.operand(&Type::Int)),
        _ if g.depth == 0 => label(g, axis),
        _ => g.expr(&Type::Key(axis)),
    }
}

fn comprehension(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, element) = ty else { return None };
    let outer = loop_variable(g, *axis);
    let mut binders = binder(g, &outer.text, *axis);
    let body = g.in_loop(*axis, vec![outer], |g| match &**element {
        Type::Indexed(axis, element) if g.chance(60) => {
            let inner = loop_variable(g, *axis);
            binders += &format!(", {}", binder(g, &inner.text, *axis));
            g.in_loop(*axis, vec![inner], |g| g.expr(element))
        }
        _ => g.expr(element),
    });
    Some(format!("for {binders} {{ {body} }}"))
}

/// `for r, c { … }`. It is not a [`Rule`], since it stands only where a type is declared.
pub fn inferred(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, element) = ty else { return None };
    let outer = loop_variable(g, *axis);
    let mut names = outer.text.clone();
    let body = g.in_loop(*axis, vec![outer], |g| match &**element {
        Type::Indexed(axis, element) => {
            let inner = loop_variable(g, *axis);
            names += &format!(", {}", inner.text);
            g.in_loop(*axis, vec![inner], |g| {
                inferred(g, element).unwrap_or_else(|| g.expr(element))
            })
        }
        _ => g.expr(element),
    });
    Some(format!("for {names} {{ {body} }}"))
}

fn aggregation(g: &mut Generator, ty: &Type) -> Option<String> {
    let name = match ty {
        Type::Scalar(_) => {
            g.pick(&["sum", "sum", "min", "max", "minimum", "maximum", "mean", "mean", "stdev"])
        }
        Type::Int => g.pick(&["sum", "min", "max"]),
        Type::Bool => g.pick(&["any", "all"]),
        _ => return None,
    };
    let source = g.any_array_of(ty.clone())?;
    Some(format!("{name}({})", g.expr(&source)))
}

/// A declaration has one reading of `count`, so a program keeps to that of its dialect.
pub fn count_type(g: &Generator) -> Type {
    if g.is_later() { Type::Int } else { Type::NUMBER }
}

fn count(g: &mut Generator, ty: &Type) -> Option<String> {
    let element = (*ty == count_type(g)).then(|| g.any_value_type())?;
    let source = g.any_array_of(element)?;
    Some(format!("count({})", g.expr(&source)))
}

/// An element of a value that is computed on the spot.
fn element(g: &mut Generator, ty: &Type) -> Option<String> {
    let axis = g.any_axis(1).filter(|&axis| can_subscript(g, axis) && ty.split().0.is_empty())?;
    let array = super::keys::settled(g, &Type::indexed(axis, ty.clone()));
    Some(format!("({array})[{}]", subscript(g, axis)))
}

/// A subscript that is often out of range, but only where its branch is not taken.
fn guarded_subscript(g: &mut Generator, ty: &Type) -> Option<String> {
    let vector = |binding: &Binding| match &binding.ty {
        Type::Indexed(axis, element) if **element == *ty && ty.split().0.is_empty() => {
            let Axis { kind, len, .. } = g.axes[*axis];
            (kind == AxisKind::Nat && binding.subscripts.is_empty())
                .then(|| (binding.text.clone(), len))
        }
        _ => None,
    };
    let vectors: Vec<_> = g.scope.iter().filter_map(vector).collect();
    let (name, len) = g.try_pick(&vectors)?;
    let at = format!("{} * {}", g.operand(&Type::Int), g.pick(&["1", "1", "1000000007"]));
    let inside = format!("{at} >= 0 && {at} < {len}");
    Some(control::if_else(&inside, &format!("{name}[{at}]"), &g.expr(ty)))
}
