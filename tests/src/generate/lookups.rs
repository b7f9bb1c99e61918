//! `interp`, the linear look-up in a table.

use super::types::{AxisKind, Type};
use super::{Generator, Rule, indexed, scalars};

pub const RULES: &[Rule] = &[(3, interpolation)];

fn interpolation(g: &mut Generator, ty: &Type) -> Option<String> {
    ty.dim()?;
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
    if !g.dares() {
        at = format!("min(abs({at}), {})", quantity((g.axes[axis].len - 1).pow(2)));
    }
    Some(format!("interp({at}, {points}, {})", g.expr(&Type::indexed(axis, ty.clone()))))
}
