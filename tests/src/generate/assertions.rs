//! Assertions of every form, and the attributes that go with them.

use super::types::{AxisId, AxisKind, Type};
use super::{Generator, scalars, tables};

/// A public assertion without an attribute, which an include may select and mark.
#[derive(Clone)]
pub struct Check {
    pub name: String,
    axes: Vec<AxisId>,
}

pub fn declare(g: &mut Generator) {
    let name = g.fresh("check");
    g.depth = g.rng.u32(1..4);
    let (body, axes) = match g.rng.u32(..3) {
        0 if g.later(60) => indexed_tolerance(g),
        0 => (tolerance(g), Vec::new()),
        1 => {
            let ty = g.any_array_of(Type::Bool).unwrap_or(Type::Bool);
            (g.expr(&ty), ty.split().0)
        }
        _ => (g.expr(&Type::Bool), Vec::new()),
    };
    if g.chance(20) {
        let (node, value) = (g.fresh("resting"), g.leaf(&Type::Int));
        g.lines.push(format!("#[assumes({name})] node {node}: Int = {value};"));
    }
    let check = Check { name, axes };
    let mark = expected_fail(g, &check);
    g.lines.push(format!("{mark}pub assert {} = {body};", check.name));
    if mark.is_empty() {
        g.checks.push(check);
    }
}

fn tolerance(g: &mut Generator) -> String {
    let dim = g.any_dim();
    let ty = Type::Scalar(dim);
    let actual = g.operand(&ty);
    // Unrelated values are seldom close.
    let expected = match g.rng.u32(..4) {
        0 => actual.clone(),
        1 => format!("{actual} * 1.02"),
        _ => g.operand(&ty),
    };
    let allowed = match g.rng.u32(..6) {
        0 => format!("{} %", g.operand(&Type::Int)),
        1 => format!("{} %", g.operand(&Type::NUMBER)),
        2 => format!("{} %", g.pick(&["0", "2", "2.0", "50.0"])),
        3 => scalars::with_unit(g.pick(&["0.0", "2.5"]), &dim.si_unit()),
        _ => g.operand(&ty),
    };
    format!("{actual} ~= {expected} +/- {allowed}")
}

/// The expected value and the tolerance are each one quantity, or one for each entry.
fn indexed_tolerance(g: &mut Generator) -> (String, Vec<AxisId>) {
    let element = Type::Scalar(g.any_dim());
    let ty = g.any_array_of(element.clone()).unwrap_or(element.clone());
    let actual = g.operand(&ty);
    let [mut expected, mut allowed] = [(); 2].map(|()| {
        let side = g.pick(&[&ty, &element]);
        g.operand(side)
    });
    if g.chance(30) {
        expected.clone_from(&actual);
    }
    if !g.dares() && g.chance(70) {
        allowed = format!("0.5 * abs({})", g.expr(&element));
    }
    (format!("{actual} ~= {expected} +/- {allowed}"), ty.split().0)
}

/// At times an `expected_fail` attribute that fits `check`, and else nothing.
pub fn expected_fail(g: &mut Generator, check: &Check) -> String {
    // The elements of a range index have no keys.
    let has_keys = check.axes.iter().all(|&axis| !matches!(g.axes[axis].kind, AxisKind::Range(_)));
    if !has_keys || g.chance(if check.axes.is_empty() { 70 } else { 30 }) {
        return String::new();
    }
    if check.axes.is_empty() {
        return "#[expected_fail] ".to_owned();
    }
    let mut keys = tables::keys(g, &check.axes);
    g.rng.shuffle(&mut keys);
    keys.truncate(g.rng.usize(1..=keys.len()));
    if check.axes.len() > 1 {
        keys = keys.iter().map(|key| format!("({key})")).collect();
    }
    format!("#[expected_fail({})] ", keys.join(", "))
}
