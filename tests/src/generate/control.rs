//! Branches. Batch code runs both sides under a mask, so the side not taken is often one that
//! would fail or trap.

use super::types::Type;
use super::{Generator, Rule, indexed};

pub const RULES: &[Rule] =
    &[(6, branch), (2, dormant), (3, guarded_division), (2, label_match), (1, tuple_match)];

pub fn if_else(condition: &str, then: &str, otherwise: &str) -> String {
    format!("if ({condition}) {{ {then} }} else {{ {otherwise} }}")
}

fn branch(g: &mut Generator, ty: &Type) -> Option<String> {
    Some(if_else(&g.expr(&Type::Bool), &g.expr(ty), &g.expr(ty)))
}

/// A daring expression behind a condition that an ordinary value does not meet.
fn dormant(g: &mut Generator, ty: &Type) -> Option<String> {
    let probe = g.operand(&Type::Int);
    let (risky, plain) = (g.with_daring(true, |g| g.expr(ty)), g.expr(ty));
    Some(if g.chance(50) {
        if_else(&format!("{probe} == 11"), &risky, &plain)
    } else {
        if_else(&format!("{probe} > -11"), &plain, &risky)
    })
}

/// A division that is skipped when its divisor is zero, as it often is.
fn guarded_division(g: &mut Generator, ty: &Type) -> Option<String> {
    let (divisor, zero) = match ty {
        Type::Int => (format!("({} % 2)", g.operand(ty)), "0"),
        Type::Scalar(_) => (format!("trunc({} % 2.0)", g.operand(&Type::NUMBER)), "0.0"),
        _ => return None,
    };
    let operator = if ty.dim().is_some() { "/" } else { g.pick(&["/", "%"]) };
    let division = format!("{} {operator} {divisor}", g.operand(ty));
    Some(if_else(&format!("{divisor} != {zero}"), &division, &g.expr(ty)))
}

fn label_match(g: &mut Generator, ty: &Type) -> Option<String> {
    let axis = g.any_named_axis();
    let scrutinee = g.operand(&Type::Key(axis));
    let mut labels = indexed::labels(g, axis);
    g.rng.shuffle(&mut labels);
    let arms: Vec<_> = labels.iter().map(|label| format!("{label} => {}", g.expr(ty))).collect();
    let separator = if g.later(30) { " " } else { ", " };
    Some(format!("match {scrutinee} {{ {} }}", arms.join(separator)))
}

fn tuple_match(g: &mut Generator, ty: &Type) -> Option<String> {
    let choices = [Type::Bool, Type::Int, Type::Key(g.any_named_axis())];
    let second = g.pick(&choices);
    let mut text = format!("match ({}, {}) {{ ", g.expr(&Type::Bool), g.expr(&second));
    for _ in 0..g.rng.u32(1..3) {
        text += &format!("({}, {}) => {}, ", g.rng.bool(), g.leaf(&second), g.expr(ty));
    }
    Some(text + &format!("_ => {} }}", g.expr(ty)))
}
