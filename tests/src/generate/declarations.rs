//! The shape of a program: indexes and types, inputs, nodes that build on them, assertions.

use super::types::{Dim, OWN_DIMENSIONS, Type};
use super::{
    Binding, Generator, Size, assertions, cycles, dags, datetimes, everyday, generics, indexed,
    matrices, packages, recurrences, scalars, tables, templates, unions, units,
};

pub fn write_all(g: &mut Generator, size: Size) {
    let (rarity, inputs, nodes, assertions) = match size {
        Size::Full => (1, g.rng.u32(2..6), g.rng.u32(4..11), g.rng.u32(..4)),
        Size::Small => (10, g.rng.u32(..2), 1, u32::from(g.chance(15))),
    };
    let extra = |g: &mut Generator, percent| g.chance(percent) && g.rng.u32(..rarity) == 0;
    g.lines.extend(OWN_DIMENSIONS.map(String::from));
    indexed::declare_axes(g);
    unions::declare_types(g);
    matrices::declare_types(g);
    generics::declare_types(g);
    if extra(g, 30) {
        packages::declare(g);
    }
    for ty in [Type::NUMBER, Type::Scalar(Dim::LENGTH), Type::Int] {
        input(g, ty);
    }
    for _ in 0..inputs {
        let ty = g.any_type();
        let daring = g.chance(35);
        g.with_daring(daring, |g| input(g, ty));
    }
    if extra(g, 25) {
        tables::multi_declaration(g);
    }
    if extra(g, 35) {
        let dim = units::declare_dynamic(g);
        g.depth = 2;
        computed(g, "node", Type::Scalar(dim));
    }
    for percent in [50, 25] {
        if extra(g, percent) {
            dags::declare(g);
        }
    }
    if extra(g, 20) {
        dags::declare_const(g);
    }
    if extra(g, 20) {
        templates::declare_and_include(g);
    }
    // A few programs are long, which strains registers and working memory.
    let (nodes, daring_percent) = if nodes > 1 && g.chance(2) { (80, 5) } else { (nodes, 35) };
    for _ in 0..nodes {
        if extra(g, 12) {
            dags::include(g);
        }
        let daring = g.chance(daring_percent);
        g.with_daring(daring, node);
    }
    if g.is_punctuated() && extra(g, 20) {
        unfinished(g);
    }
    if g.is_later() && extra(g, 15) {
        plot(g);
    }
    for _ in 0..assertions {
        let daring = g.chance(25);
        g.with_daring(daring, assertions::declare);
    }
    if g.chance(if rarity == 1 { 60 } else { 15 }) {
        cycles::declare(g);
    }
    if extra(g, 40) {
        everyday::declare(g);
    }
}

/// A bounds clause for a type of numeric elements. `limit` is a whole number of SI units.
pub fn bounds(g: &mut Generator, ty: &Type, limit: u32) -> String {
    let limit = match ty.split().1.dim() {
        Some(dim) => scalars::with_unit(&format!("{limit}.0"), &dim.si_unit()),
        None => limit.to_string(),
    };
    match g.rng.u32(..4) {
        0 => format!("(min: -{limit})"),
        1 => format!("(max: {limit})"),
        _ => format!("(min: -{limit}, max: {limit})"),
    }
}

/// A param or const. Its value is a literal, because a const that fails is a compile error.
fn input(g: &mut Generator, ty: Type) {
    let (keyword, stem) = if g.chance(25) { ("const node", "fixed") } else { ("param", "input") };
    let name = g.fresh(stem);
    let value = g.literal(&ty);
    g.lines.push(format!("{keyword} {name}: {} = {value};", g.annotation(&ty, "")));
    g.scope.push(Binding { daring: g.daring, ..Binding::new(format!("@{name}"), ty) });
}

fn node(g: &mut Generator) {
    let keyword = if g.chance(10) { "param" } else { "node" };
    let union = Type::Union(g.unions.len() - 1);
    let ty = match g.rng.u32(..100) {
        0..8 => union,
        8..20 => matrices::any_type(g),
        _ => g.any_type(),
    };
    g.depth = g.pick(&[1, 2, 2, 3, 3, 4]) + u32::from(matches!(ty, Type::Indexed(..)));
    computed(g, keyword, ty);
}

/// A declaration whose value is an expression of the current depth.
fn computed(g: &mut Generator, keyword: &str, ty: Type) {
    let name = g.fresh("value");
    let whole = if g.chance(45) {
        recurrences::unfold(g, &name, &ty).or_else(|| unions::inferred(g, &ty))
    } else if g.chance(25) {
        indexed::inferred(g, &ty)
    } else {
        None
    };
    // Under a conversion, an initializer would not learn its axes from the declared type.
    let is_free = whole.is_none();
    let mut body = whole.unwrap_or_else(|| g.expr(&ty));
    let shown = match ty.split().1 {
        Type::Scalar(dim) | Type::Complex(dim) if g.is_later() && is_free => Some(*dim),
        _ => ty.dim(),
    };
    if let Some(dim) = shown.filter(|&dim| dim != Dim::NONE && g.chance(25)) {
        body = format!("({body}) -> {}", units::for_display(g, dim));
    }
    if matches!(ty, Type::Datetime(_)) && g.chance(30) {
        body = format!("({body}) -> \"{}\"", g.pick(&datetimes::ZONES));
    }
    let element = ty.split().1;
    let limit = if g.dares() { 3 } else { 100_000 };
    let bounds = if element.is_numeric() && g.chance(20) {
        bounds(g, element, limit)
    } else if let Type::Datetime(scale) = element
        && g.later(40)
    {
        datetimes::bounds(g, scale)
    } else {
        String::new()
    };
    let doc = if g.later(10) { "/// A documented value.\n" } else { "" };
    g.lines.push(format!("{doc}{keyword} {name}: {} = {body};", g.annotation(&ty, &bounds)));
    // A failure takes all dependents with it, so few may depend on a daring node.
    if !g.daring || g.chance(50) {
        g.scope.push(Binding { daring: g.daring, ..Binding::new(format!("@{name}"), ty) });
    }
}

/// A node without a formula, and one that it blocks.
fn unfinished(g: &mut Generator) {
    let (name, ty) = (g.fresh("open"), g.any_type());
    let own = g.scope.iter().map(|it| it.text.clone()).filter(|text| text.starts_with("@input"));
    let needs = own.take(g.rng.usize(..3)).collect::<Vec<_>>().join(", ");
    let (annotation, waiting) = (g.annotation(&ty, ""), g.fresh("waiting"));
    g.lines.push(format!("node {name}: {annotation} = todo {{ {needs} }};"));
    g.lines.push(format!("node {waiting}: {annotation} = @{name};"));
    g.scope.push(Binding { daring: true, ..Binding::new(format!("@{name}"), ty) });
}

/// A plot of a new node, which may be hidden.
fn plot(g: &mut Generator) {
    let (series, ty) = (g.fresh("series"), Type::indexed(g.any_named_axis(), Type::NUMBER));
    let value = g.literal(&ty);
    g.lines.push(format!("node {series}: {} = {value};", g.annotation(&ty, "")));
    let (mark, name) = (g.pick(&["", "#[hidden] "]), g.fresh("chart"));
    let encode = format!("{{ x: @{series}, y: @{series} }}");
    g.lines.push(format!("{mark}plot {name} = {{ mark: point, encode: {encode} }};"));
}

/// Declares one to three public nodes, and gives those that others may build on.
pub fn public_nodes(g: &mut Generator) -> Vec<Binding> {
    let before = g.scope.len();
    for _ in 0..g.rng.u32(1..4) {
        let ty = if g.chance(50) { g.any_numeric_type() } else { g.any_type() };
        g.depth = g.rng.u32(1..3);
        let daring = g.chance(6);
        g.with_daring(daring, |g| computed(g, "pub node", ty));
    }
    g.scope[before..].to_vec()
}
