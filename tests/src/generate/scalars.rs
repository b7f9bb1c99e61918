//! Floats with dimensions: literals, operators and the math functions.

use super::types::{Dim, Type};
use super::{Generator, Rule, units};

pub const RULES: &[Rule] = &[
    (12, sum),
    (8, product),
    (6, quotient),
    (2, remainder),
    (4, power),
    (2, real_power),
    (4, fractional_power),
    (2, computed_power),
    (4, root),
    (8, same_dimension),
    (10, number_function),
    (6, number_from_other_type),
    (8, angle),
];

/// Magnitudes at which rounding, range reduction or conversion changes its behaviour.
const EDGES: &[&str] = &[
    "0.0",
    "0.0",
    "1.0",
    "0.5",
    "2.5",
    "0.49999999999999994",
    "5e-324",
    "1e-310",
    "2.2250738585072014e-308",
    "1e-200",
    "709.9",
    "745.2",
    "4503599627370497.0",
    "9223372036854775808.0",
    "1e22",
    "1.4e154",
    "1e200",
    "1.7976931348623157e308",
];

pub fn literal(g: &mut Generator, dim: Dim) -> String {
    if g.dares() {
        let sign = g.pick(&["", "-"]);
        return with_unit(&format!("{sign}{}", g.pick(EDGES)), &dim.si_unit());
    }
    let number = match g.rng.u32(..20) {
        0 if dim == Dim::NONE => return g.pick(&["PI", "E", "TAU", "SQRT2", "LN2", "LN10"]).into(),
        1 => g.pick(&["0.0", "-0.0"]).to_owned(),
        2..8 => format!("{}.0", g.rng.i32(-2..5)),
        _ => format!("{:.3}", g.rng.f64() * 12.0 - 4.0),
    };
    if g.chance(8)
        && let Some(unit) = units::from_prelude(g, dim)
    {
        return with_unit(&number, unit);
    }
    with_unit(&number, &if g.chance(15) { dim.other_unit() } else { dim.si_unit() })
}

pub fn with_unit(number: &str, unit: &str) -> String {
    format!("{number} {unit}").trim_end().to_owned()
}

fn scalar(g: &mut Generator, dim: Dim) -> String {
    g.operand(&Type::Scalar(dim))
}

/// An operand that is above zero, unless the generator dares.
pub fn positive(g: &mut Generator, dim: Dim) -> String {
    let x = scalar(g, dim);
    if g.dares() { x } else { format!("(abs({x}) + {})", with_unit("0.25", &dim.si_unit())) }
}

/// A number strictly between `-limit` and `limit`, unless the generator dares.
fn within(g: &mut Generator, limit: &str) -> String {
    let x = scalar(g, Dim::NONE);
    if g.dares() { x } else { format!("{x} % {limit}") }
}

fn sum(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    let mut text = g.pick(&["", "", "", "-"]).to_owned() + &scalar(g, dim);
    for _ in 0..g.pick(&[1, 1, 1, 2]) {
        text += &format!(" {} {}", g.pick(&["+", "-"]), scalar(g, dim));
    }
    Some(text)
}

fn product(g: &mut Generator, ty: &Type) -> Option<String> {
    let (dim, factor) = (ty.dim()?, g.any_dim());
    Some(format!("{} * {}", scalar(g, factor), scalar(g, dim.times(factor.power(-1)))))
}

fn quotient(g: &mut Generator, ty: &Type) -> Option<String> {
    let (dim, divisor) = (ty.dim()?, g.any_dim());
    Some(format!("{} / {}", scalar(g, dim.times(divisor)), positive(g, divisor)))
}

fn remainder(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    Some(format!("{} % {}", scalar(g, dim), positive(g, dim)))
}

fn power(g: &mut Generator, ty: &Type) -> Option<String> {
    let n = g.pick(&[-3, -2, -1, 1, 2, 2, 3, 4]);
    let dim = ty.dim()?.root(n)?;
    let base = if n < 0 { positive(g, dim) } else { scalar(g, dim) };
    Some(format!("{base} ^ {n}{}", g.pick(&["", ".0"])))
}

fn real_power(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    let (base, exponent) = if dim == Dim::NONE {
        (dim, g.pick(&["0", "0.5", "-0.5", "1.5", "-1.5", "2.5", "1.31", "-0.7", "(1.0 / 3.0)"]))
    } else {
        g.pick(&[(dim.power(2), "0.5"), (dim.power(-2), "-0.5"), (dim.power(4), "0.25")])
    };
    Some(format!("{} ^ {exponent}", positive(g, base)))
}

fn fractional_power(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim().filter(|_| g.is_later())?;
    let (above, below) = g.pick(&[(1, 2), (3, 2), (-1, 2), (1, 3), (2, 3), (2, 6), (-3, 4)]);
    let base = dim.power(below).root(above)?;
    // An odd root of a negative base is real.
    let base = if below % 3 == 0 { scalar(g, base) } else { positive(g, base) };
    Some(format!("{base} ^ ({above}/{below})"))
}

fn computed_power(g: &mut Generator, ty: &Type) -> Option<String> {
    (g.is_later() && *ty == Type::NUMBER)
        .then(|| format!("{} ^ ({})", positive(g, Dim::NONE), within(g, "3.0")))
}

fn root(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    Some(match g.rng.u32(..3) {
        0 => format!("sqrt({})", positive(g, dim.power(2))),
        1 => format!("sqrt({}) * sqrt({})", positive(g, dim), positive(g, dim)),
        _ => format!("cbrt({})", scalar(g, dim.power(3))),
    })
}

fn same_dimension(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    let x = scalar(g, dim);
    Some(match g.pick(&["abs", "trunc", "min", "max", "least", "greatest", "hypot", "clamp"]) {
        name @ ("abs" | "trunc") => format!("{name}({x})"),
        "clamp" => format!("clamp({x}, -{}, {})", positive(g, dim), positive(g, dim)),
        name => format!("{name}({x}, {})", scalar(g, dim)),
    })
}

fn number_function(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim().filter(|&dim| dim == Dim::NONE)?;
    let (names, arguments): (&[&str], _) = match g.rng.u32(..19) {
        16 | 17 => (&["erf", "erfc", "normal_cdf"], scalar(g, dim)),
        18 => (&["normal_quantile"], format!("0.5 + {}", within(g, "0.499"))),
        0..4 => (&["exp", "expm1", "sinh", "cosh"], within(g, "4.0")),
        4..8 => (&["ln", "log2", "log10", "log1p"], positive(g, dim)),
        8..13 => (&["floor", "ceil", "round", "tanh", "asinh"], scalar(g, dim)),
        13 => (&["atanh"], within(g, "1.0")),
        14 => (&["acosh"], format!("1.0 + {}", positive(g, dim))),
        _ => (&["log"], format!("{}, 1.0 + {}", positive(g, dim), positive(g, dim))),
    };
    Some(format!("{}({arguments})", g.pick(names)))
}

fn number_from_other_type(g: &mut Generator, ty: &Type) -> Option<String> {
    ty.dim().filter(|&dim| dim == Dim::NONE)?;
    let (name, argument) = match g.pick(&["sin", "cos", "tan", "sign", "to_float", "to_float"]) {
        name @ "sign" => (name, Type::Scalar(g.any_dim())),
        name @ "to_float" => (name, Type::Int),
        name => (name, Type::Scalar(Dim::ANGLE)),
    };
    Some(format!("{name}({})", g.expr(&argument)))
}

fn angle(g: &mut Generator, ty: &Type) -> Option<String> {
    ty.dim().filter(|&dim| dim == Dim::ANGLE)?;
    Some(match g.pick(&["asin", "acos", "atan", "atan2"]) {
        "atan" => format!("atan({})", g.expr(&Type::NUMBER)),
        "atan2" => {
            let dim = g.any_dim();
            format!("atan2({}, {})", scalar(g, dim), scalar(g, dim))
        }
        name => format!("{name}({})", within(g, "1.0")),
    })
}
