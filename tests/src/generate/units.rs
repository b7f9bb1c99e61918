//! Units beyond the base ones: prefixed, engineering and dynamic units.

use super::types::{Dim, Type};
use super::{Generator, Rule};

pub const RULES: &[Rule] = &[(14, dynamic_literal), (2, later_literal)];

/// A unit whose scale is computed when the program runs.
#[derive(Clone)]
pub struct DynamicUnit {
    name: String,
    dim: Dim,
}

/// A unit that the program does not declare, if `dim` has any worth trying.
pub fn from_prelude(g: &mut Generator, dim: Dim) -> Option<&'static str> {
    let units: &[_] = match dim {
        Dim::LENGTH => &["um", "dm", "inch", "ft"],
        Dim::TIME => &["ms", "ns", "GHz^-1"],
        Dim::MASS => &["mg", "lb", "tonne"],
        Dim::ANGLE => &["mrad", "arcsec"],
        Dim::VELOCITY => &["knot", "km/day", "ft*mHz"],
        _ => &[],
    };
    g.try_pick(units)
}

/// A unit that rests on the values declared so far, and sometimes another on top of it.
/// Gives their dimension.
pub fn declare_dynamic(g: &mut Generator) -> Dim {
    let dim = g.pick(&[Dim::LENGTH, Dim::LENGTH, Dim::LENGTH, Dim::TIME, Dim::VELOCITY]);
    let (name, annotation) = (g.fresh("pace"), g.annotation(&Type::Scalar(dim), ""));
    // Only a scale that names a declaration is dynamic.
    let input = g.fresh("stride");
    let value = g.literal(&Type::NUMBER);
    g.lines.push(format!("param {input}: Dimensionless = {value};"));
    g.depth = g.rng.u32(..2);
    let scale = format!("abs(@{input}) + abs({}) + 0.5", g.expr(&Type::NUMBER));
    g.lines.push(format!("unit {name}: {annotation} = ({scale}) {};", dim.other_unit()));
    if g.chance(40) {
        let multiple = g.fresh("pace");
        g.lines.push(format!("unit {multiple}: {annotation} = 3 {name};"));
        g.units.push(DynamicUnit { name: multiple, dim });
    }
    g.units.push(DynamicUnit { name, dim });
    dim
}

fn dynamic(g: &mut Generator, dim: Dim) -> Option<String> {
    let unit = g.try_pick(&g.units.clone())?;
    match dim.times(unit.dim.power(-1)) {
        Dim::NONE => Some(unit.name),
        rest => g.chance(25).then(|| format!("{}*{}", rest.si_unit(), unit.name)),
    }
}

fn dynamic_literal(g: &mut Generator, ty: &Type) -> Option<String> {
    let unit = dynamic(g, ty.dim()?)?;
    Some(format!("{} {unit}", if g.dares() { "1.7e308" } else { g.pick(&["1.0", "2.5", "0.3"]) }))
}

/// A product with a literal whose unit only the later generations can write.
fn later_literal(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim().filter(|_| g.is_later())?;
    let (literal, own) = g.pick(&[
        ("0.001 h", Dim::TIME),
        ("50.0 1/min", Dim::TIME.power(-1)),
        ("2.0 (m/s)", Dim::VELOCITY),
        ("(2.0 min^(1/2)) * (0.5 Hz^(-1/2))", Dim::TIME),
    ]);
    let rest = Type::Scalar(dim.times(own.power(-1)));
    // The number after the parenthesis ends the unit.
    Some(format!("{literal} * (1.0 * {})", g.operand(&rest)))
}

/// What may follow `->` for a value of this dimension.
pub fn for_display(g: &mut Generator, dim: Dim) -> String {
    let wider = if g.chance(40) { from_prelude(g, dim) } else { None };
    dynamic(g, dim).or(wider.map(String::from)).unwrap_or_else(|| dim.other_unit())
}
