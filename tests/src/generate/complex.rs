//! Complex quantities.

use super::types::{Dim, Type};
use super::{Generator, Rule, scalars};

pub const RULES: &[Rule] = &[(30, construction), (50, arithmetic), (4, part)];

pub fn literal(g: &mut Generator, dim: Dim) -> String {
    format!("complex({}, {})", scalars::literal(g, dim), scalars::literal(g, dim))
}

fn construction(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Complex(dim) = *ty else { return None };
    let real = Type::Scalar(dim);
    Some(match g.rng.u32(..4) {
        0 => format!("to_complex({})", g.expr(&real)),
        1 => format!("complex({}, {})", g.expr(&real), g.expr(&real)),
        _ => polar(g, dim),
    })
}

/// A value that is not zero, unless the generator dares.
fn polar(g: &mut Generator, dim: Dim) -> String {
    format!("polar({}, {})", scalars::positive(g, dim), g.expr(&Type::Scalar(Dim::ANGLE)))
}

fn arithmetic(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Complex(dim) = *ty else { return None };
    let other = g.any_dim();
    let either = |g: &mut Generator, dim| g.pick(&[Type::Complex(dim), Type::Scalar(dim)]);
    Some(match g.pick(&["+", "-", "*", "*", "/", "/", "negate", "conj", "exp"]) {
        "negate" => format!("-{}", g.operand(ty)),
        "conj" => format!("conj({})", g.expr(ty)),
        "exp" if dim != Dim::NONE => return None,
        "exp" => format!("exp({})", g.expr(ty)),
        "*" => {
            let factors = [either(g, other), Type::Complex(dim.times(other.power(-1)))];
            let mut factors = factors.map(|factor| g.operand(&factor));
            g.rng.shuffle(&mut factors);
            factors.join(" * ")
        }
        "/" => {
            let dividend = either(g, dim.times(other));
            let divisor = if dividend.dim().is_none() && g.chance(30) {
                scalars::positive(g, other)
            } else if g.dares() {
                g.operand(&Type::Complex(other))
            } else {
                polar(g, other)
            };
            format!("{} / {divisor}", g.operand(&dividend))
        }
        operator => format!("{} {operator} {}", g.operand(ty), g.operand(ty)),
    })
}

fn part(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim().filter(|_| g.is_later())?;
    let (name, dim) = if dim == Dim::ANGLE && g.chance(70) {
        ("phase", g.any_dim())
    } else {
        (g.pick(&["re", "im", "abs"]), dim)
    };
    Some(format!("{name}({})", g.expr(&Type::Complex(dim))))
}
