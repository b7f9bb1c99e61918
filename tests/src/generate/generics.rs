//! Generic types. Each instance is a union of its own, whose constructors have several spellings.

use super::Generator;
use super::types::{AxisKind, Constructor, Field, Type, Union};

const DECLARATIONS: [&str; 5] = [
    "pub type Inertial { Inertial }",
    "pub type Rotating { Rotating }",
    "pub type Moment<D: Dim, F: Type = Inertial> { first: D, second: D^2 }",
    "pub type Reading<T: Type> { Exact(exact: T), Spread(low: T, high: T) }",
    "pub type Slot<I: Index, N: Nat> { Slot(place: I, load: Int) }",
];

const ROW: &str = "pub type Row<I: Index, N: Nat = 2> { Row(cells: Int[Fin(N)], at: Key<I>) }";

pub fn declare_types(g: &mut Generator) {
    if g.chance(40) {
        return;
    }
    g.lines.extend(DECLARATIONS.map(String::from));
    if g.is_later() {
        g.lines.push(ROW.to_owned());
    }
    for _ in 0..g.rng.u32(1..4) {
        let instance =
            if g.later(25) { row(g) } else { g.pick(&[moment, moment, reading, slot])(g) };
        g.unions.push(instance);
    }
}

/// A phantom parameter with a default, and a field whose dimension is computed.
fn moment(g: &mut Generator) -> Union {
    let dim = g.any_dim();
    let (first, second) = (Type::Scalar(dim), Type::Scalar(dim.power(2)));
    let argument = g.annotation(&first, "");
    let (names, inferred): (_, &[_]) = if g.chance(50) {
        (vec![format!("Moment<{argument}, Rotating>")], &[])
    } else {
        (vec![format!("Moment<{argument}>"), format!("Moment<{argument}, Inertial>")], &["Moment"])
    };
    let name = g.pick(&names);
    let heads = names.into_iter().chain(inferred.iter().map(|&head| head.to_owned())).collect();
    let fields = [("first", &first), ("second", &second)];
    Union { name, constructors: vec![constructor("Moment", heads, &fields)] }
}

/// A parameter that stands for any value type, which the fields always give away.
fn reading(g: &mut Generator) -> Union {
    let ty = g.any_value_type();
    let argument = g.annotation(&ty, "");
    let case = |name: &str, fields: &[_]| {
        constructor(name, vec![name.to_owned(), format!("{name}<{argument}>")], fields)
    };
    let constructors =
        vec![case("Exact", &[("exact", &ty)]), case("Spread", &[("low", &ty), ("high", &ty)])];
    Union { name: format!("Reading<{argument}>"), constructors }
}

/// Index and Nat parameters. The size is spelt in ways that are equal only in normal form.
fn slot(g: &mut Generator) -> Union {
    let (axis, n) = (g.any_named_axis(), g.rng.u32(1..4));
    let sizes = [(2 * n + 1).to_string(), format!("1 + 2 * {n}"), format!("{n} + {}", n + 1)];
    let heads = sizes.map(|size| format!("Slot<{}, {size}>", g.axes[axis].name)).to_vec();
    let name = g.pick(&heads);
    let fields = [("place", &Type::Key(axis)), ("load", &Type::Int)];
    Union { name, constructors: vec![constructor("Slot", heads, &fields)] }
}

/// A `Fin` axis as an argument, and an indexed field whose size is a parameter.
fn row(g: &mut Generator) -> Union {
    let axis = g.axis_where(|_, axis| axis.kind == AxisKind::Nat && axis.len <= 3);
    let axis = axis.expect("one sized axis is short");
    let (index, len) = (&g.axes[axis].name, g.axes[axis].len);
    let name = if len == 2 { format!("Row<{index}>") } else { format!("Row<{index}, {len}>") };
    let fields = [("cells", &Type::indexed(axis, Type::Int)), ("at", &Type::Key(axis))];
    Union { constructors: vec![constructor("Row", vec![name.clone()], &fields)], name }
}

fn constructor(name: &str, heads: Vec<String>, fields: &[(&str, &Type)]) -> Constructor {
    let field = |&(name, ty): &(&str, &Type)| Field {
        name: name.to_owned(),
        ty: ty.clone(),
        bounded: false,
    };
    Constructor { name: name.to_owned(), heads, fields: fields.iter().map(field).collect() }
}
