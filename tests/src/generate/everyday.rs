//! Forms that only the front end knows: degrees, decibels, use-once values and typed holes.

use super::Generator;
use super::types::{Dim, Type};

/// Declares a node or two around a generated number. Nothing else reads them.
pub fn declare(g: &mut Generator) {
    g.depth = 1;
    let (name, number) = (g.fresh("daily"), g.operand(&Type::NUMBER));
    let line = match g.rng.u32(..4) {
        0 => format!("node {name}: Temperature = 20.0 degC + {number} * 1.0 delta_degF -> degC;"),
        1 => format!("node {name}: Dimensionless = (abs({number}) + 0.5) * (3.0 dB) -> dB;"),
        2 if g.is_punctuated() => format!("node {name}: Length = {number} * todo<Length> {{ }};"),
        _ => {
            let (once, flag) = (g.fresh("once"), g.operand(&Type::Bool));
            let mass = g.expr(&Type::Scalar(Dim::MASS));
            g.lines.push(format!("#[linear] node {once}: Mass = {mass};"));
            format!("node {name}: Mass = if {flag} {{ @{once} * {number} }} else {{ @{once} }};")
        }
    };
    g.lines.push(line);
}
