//! `interp` and `interp2`, the linear look-ups in a table, and tables that come from files.

use super::types::{AxisId, AxisKind, Type};
use super::{Generator, Rule, indexed, scalars};

pub const RULES: &[Rule] = &[(3, curve), (2, map), (3, column)];

fn curve(g: &mut Generator, ty: &Type) -> Option<String> {
    ty.dim()?;
    let outside = outside(g);
    let (axis, x, xs) = input(g, outside)?;
    Some(format!("interp({x}, {xs}, {}{outside})", g.expr(&Type::indexed(axis, ty.clone()))))
}

fn map(g: &mut Generator, ty: &Type) -> Option<String> {
    ty.dim()?;
    let outside = outside(g);
    let ((side, x, xs), (top, y, ys)) = (input(g, outside)?, input(g, outside)?);
    (g.trips * g.axes[side].len * g.axes[top].len <= 400).then_some(())?;
    let values = g.expr(&Type::indexed(side, Type::indexed(top, ty.clone())));
    Some(format!("interp2({x}, {y}, {xs}, {ys}, {values}{outside})"))
}

fn outside(g: &mut Generator) -> &'static str {
    g.pick(&["", "", ", outside: clamp", ", outside: extend"])
}

/// An axis, a point and the knots around it.
fn input(g: &mut Generator, outside: &str) -> Option<(AxisId, String, String)> {
    let axis =
        g.any_axis(1).filter(|&id| g.axes[id].kind == AxisKind::Nat && g.axes[id].len > 1)?;
    let dim = g.any_dim();
    let quantity =
        |n: usize| format!("({})", scalars::with_unit(&format!("{n}.0"), &dim.si_unit()));
    // Squares are spaced unevenly. A daring table may fail to rise.
    let points = if g.dares() && g.chance(30) {
        g.expr(&Type::indexed(axis, Type::Scalar(dim)))
    } else {
        let i = g.fresh("i");
        format!("for {} {{ to_float({i} * {i}) * {} }}", indexed::binder(g, &i, axis), quantity(1))
    };
    let mut at = g.expr(&Type::Scalar(dim));
    if outside.is_empty() && !g.dares() {
        at = format!("min(abs({at}), {})", quantity((g.axes[axis].len - 1).pow(2)));
    }
    Some((axis, at, points))
}

/// Quantities over a sized axis, whose type a column can tell wherever it stands.
fn column(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = ty.split();
    let (&[axis], unit) = (&axes[..], element.dim()?.si_unit()) else { return None };
    let mut symbols = unit.split(|letter: char| !letter.is_alphabetic());
    let is_built_in = symbols.all(|symbol| ["", "m", "s", "kg", "K", "A", "rad"].contains(&symbol));
    (is_built_in && g.axes[axis].kind == AxisKind::Nat).then_some(())?;
    let file = g.fresh("data") + ".csv";
    let rows =
        (0..g.axes[axis].len).map(|row| format!("{row},{}\n", f64::from(g.rng.i32(-40..40)) / 4.0));
    let rows: String = rows.collect();
    g.data.push((file.clone(), format!("n,value [{unit}]\n{rows}")));
    Some(format!("column({file:?}, \"value\")"))
}
