//! Keys of sized and coordinate axes: how they are made, and what is read from them.

use super::types::{Axis, AxisId, AxisKind, Type};
use super::{Generator, Rule, indexed, scalars};

pub const RULES: &[Rule] = &[(25, extremum), (30, search), (4, position), (4, coordinate)];

pub fn literal(g: &mut Generator, axis: AxisId) -> String {
    let name = g.axes[axis].name.clone();
    match g.axes[axis].kind {
        AxisKind::Named => indexed::label(g, axis),
        AxisKind::Nat => format!("key({name}, {})", g.rng.usize(..g.axes[axis].len)),
        AxisKind::Range(dim) => {
            let near = g.pick(&["-0.5", "0.05", "0.375", "1.0", "2.0"]);
            format!("nearest_key({name}, {})", scalars::with_unit(near, &dim.si_unit()))
        }
    }
}

/// The axis of which `ty` is a key, in a program that has the key functions.
fn axis_of(g: &Generator, ty: &Type) -> Option<AxisId> {
    if let Type::Key(axis) = ty { g.is_later().then_some(*axis) } else { None }
}

fn extremum(g: &mut Generator, ty: &Type) -> Option<String> {
    let axis = axis_of(g, ty).filter(|&axis| g.can_loop(axis))?;
    let source = Type::indexed(axis, Type::Scalar(g.any_dim()));
    Some(format!("{}({})", g.pick(&["argmin", "argmax"]), g.expr(&source)))
}

fn search(g: &mut Generator, ty: &Type) -> Option<String> {
    let axis = axis_of(g, ty)?;
    let Axis { name, len, kind } = g.axes[axis].clone();
    Some(match kind {
        AxisKind::Named => return None,
        AxisKind::Nat if len > 1 && g.chance(25) => {
            let shift = g.rng.usize(1..len);
            format!("{} + {shift}", checked(g, len - shift))
        }
        AxisKind::Nat => checked(g, len),
        AxisKind::Range(dim) => {
            let at = g.operand(&Type::Scalar(dim));
            let function = g.pick(&["floor_key", "ceil_key", "nearest_key"]);
            let inside = format!("coord({})", literal(g, axis));
            let at = match function {
                "floor_key" if !g.dares() => format!("greatest({at}, {inside})"),
                "ceil_key" if !g.dares() => format!("least({at}, {inside})"),
                _ => at,
            };
            format!("{function}({name}, {at})")
        }
    })
}

/// A key from an `Int` that is in range, unless the generator dares.
fn checked(g: &mut Generator, len: usize) -> String {
    let at = g.operand(&Type::Int);
    let at = if g.dares() { at } else { format!("({at} % {len} + {len}) % {len}") };
    format!("fin_key(Fin({len}), {at})")
}

fn position(g: &mut Generator, ty: &Type) -> Option<String> {
    let wanted = g.is_later() && *ty == Type::Int;
    let axis = g.axis_where(|_, axis| wanted && axis.kind == AxisKind::Nat)?;
    Some(format!("to_int({})", g.expr(&Type::Key(axis))))
}

fn coordinate(g: &mut Generator, ty: &Type) -> Option<String> {
    let kind = AxisKind::Range(ty.dim().filter(|_| g.is_later())?);
    let axis = g.axis_where(|_, axis| axis.kind == kind)?;
    Some(format!("coord({})", g.expr(&Type::Key(axis))))
}

/// An expression for a place that takes its type from it, such as the first state of a loop. A loop
/// variable there would be read as its number.
pub fn settled(g: &mut Generator, ty: &Type) -> String {
    let value = g.expr(ty);
    match ty.split().1 {
        Type::Key(axis) if g.axes[*axis].kind != AxisKind::Named => {
            format!("{{ let settled: {} = {value}; settled }}", g.annotation(ty, ""))
        }
        _ => value,
    }
}
