//! Branches and blocks. Batch code runs both sides under a mask, so the side not taken is often one that
//! would fail or trap.

use super::types::Type;
use super::{Binding, Generator, Rule, indexed};

pub const RULES: &[Rule] = &[
    (6, branch),
    (2, chain),
    (4, block),
    (2, dormant),
    (3, guarded_division),
    (2, label_match),
    (1, tuple_match),
];

pub fn if_else(condition: &str, then: &str, otherwise: &str) -> String {
    format!("if ({condition}) {{ {then} }} else {{ {otherwise} }}")
}

fn branch(g: &mut Generator, ty: &Type) -> Option<String> {
    Some(if_else(&g.expr(&Type::Bool), &g.expr(ty), &g.expr(ty)))
}

/// Some chains are longer than those that are lowered to nested branches.
fn chain(g: &mut Generator, ty: &Type) -> Option<String> {
    let mut text = format!("if ({}) {{ {} }}", g.expr(&Type::Bool), g.expr(ty));
    for _ in 0..g.pick(&[1, 1, 2, 5]) {
        text += &format!(" else if ({}) {{ {} }}", g.leaf(&Type::Bool), g.leaf(ty));
    }
    Some(format!("{text} else {{ {} }}", g.expr(ty)))
}

fn block(g: &mut Generator, ty: &Type) -> Option<String> {
    let count = g.rng.u32(1..3);
    let lets = lets(g, count, ty);
    Some(if g.chance(30) {
        if_else(&g.leaf(&Type::Bool), &lets, &g.leaf(ty))
    } else {
        format!("{{ {lets} }}")
    })
}

/// `count` bindings, which need not be used, and then a value of type `ty`.
fn lets(g: &mut Generator, count: u32, ty: &Type) -> String {
    if count == 0 {
        return g.expr(ty);
    }
    let local = g.pick(&[ty.clone(), ty.clone(), Type::NUMBER, Type::Int, Type::Bool]);
    let (name, value) = (g.fresh("named"), g.expr(&local));
    let head = format!("let {name}: {} = {value};", g.annotation(&local, ""));
    format!("{head} {}", g.with(vec![Binding::new(name, local)], |g| lets(g, count - 1, ty)))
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
