//! Checked integers.

use super::types::Type;
use super::{Generator, Rule};

pub const RULES: &[Rule] =
    &[(24, arithmetic), (4, chain), (12, division), (3, power), (5, truncation), (5, function)];

const EDGES: &[&str] = &[
    "0",
    "0",
    "-1",
    "2147483648",
    "-4294967296",
    "3037000500",
    "9007199254740993",
    "4611686018427387904",
    "9223372036854775807",
    "(-9223372036854775807 - 1)",
    "(-9223372036854775807 - 1)",
];

pub fn literal(g: &mut Generator) -> String {
    if g.dares() { g.pick(EDGES).to_owned() } else { g.rng.i32(-4..10).to_string() }
}

fn arithmetic(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Int).then(|| match g.pick(&["+", "+", "-", "-", "*", "*", "negate"]) {
        "negate" => format!("-{}", g.operand(ty)),
        operator => format!("{} {operator} {}", g.operand(ty), g.operand(ty)),
    })
}

/// Operators of several precedences, with no brackets to group them.
fn chain(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Int).then(|| {
        let [a, b, c] = [(); 3].map(|()| g.operand(ty));
        format!("{a} - {b} * {c} {} 3 + 1", g.pick(&["/", "%", "*"]))
    })
}

fn division(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Int).then(|| {
        let divisor = if g.dares() {
            g.operand(ty)
        } else if g.chance(50) {
            format!("({} * 2 + 1)", g.operand(ty))
        } else {
            g.pick(&["1", "-1", "2", "3", "-4", "7", "8"]).to_owned()
        };
        format!("{} {} {divisor}", g.operand(ty), g.pick(&["/", "%"]))
    })
}

fn power(g: &mut Generator, ty: &Type) -> Option<String> {
    (*ty == Type::Int).then(|| {
        let exponent = if g.dares() { g.pick(&[19, 62, 63, 64]) } else { g.rng.u32(..4) };
        format!("{} ^ {exponent}", g.operand(ty))
    })
}

fn function(g: &mut Generator, ty: &Type) -> Option<String> {
    let n = (*ty == Type::Int).then(|| g.expr(ty))?;
    Some(match g.pick(&["abs", "min", "max", "clamp"]) {
        "abs" => format!("abs({n})"),
        "clamp" if g.dares() => format!("clamp({n}, {}, {})", g.expr(ty), g.expr(ty)),
        "clamp" => format!("clamp({n}, -2, abs({}))", g.expr(ty)),
        name => format!("{name}({n}, {})", g.expr(ty)),
    })
}

fn truncation(g: &mut Generator, ty: &Type) -> Option<String> {
    let number = (*ty == Type::Int).then(|| g.expr(&Type::NUMBER))?;
    // In the later dialect a fraction is an error.
    let number = if g.is_later() && !g.dares() { format!("trunc({number})") } else { number };
    Some(format!("to_int({number})"))
}
