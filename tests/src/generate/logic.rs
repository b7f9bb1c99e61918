//! Comparisons and the logical operators.

use super::types::Type;
use super::{Generator, Rule};

pub const RULES: &[Rule] = &[(30, ordering), (14, equality), (14, connective)];

fn ordering(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Bool).then(|| {
        let compared = g.any_numeric_type();
        let operator = g.pick(&["<", "<=", ">", ">="]);
        format!("{} {operator} {}", g.operand(&compared), g.operand(&compared))
    })
}

fn equality(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Bool).then(|| {
        let union = Type::Union(g.rng.usize(..g.unions.len()));
        let compared = if g.chance(25) { union } else { g.any_value_type() };
        let left = g.operand(&compared);
        // Unrelated values are seldom equal.
        let right = if g.chance(20) { left.clone() } else { g.operand(&compared) };
        format!("{left} {} {right}", g.pick(&["==", "!="]))
    })
}

fn connective(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Bool).then(|| match g.pick(&["&&", "||", "!"]) {
        "!" => format!("!{}", g.operand(ty)),
        operator => format!("{} {operator} {}", g.operand(ty), g.operand(ty)),
    })
}
