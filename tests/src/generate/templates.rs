//! Dags whose includes bind an index, a type and a dimension.
//!
//! The body must hold for every binding, so the nodes that touch the bound items follow a fixed
//! pattern. Ordinary expressions fill its gaps.

use super::types::{AxisId, AxisKind, Dim, Type};
use super::{Binding, Generator, dags};

/// The params that have the bound types, after the items themselves.
const PARAMS: [&str; 3] =
    ["param amounts: Measure[Over];", "param heads: Item;", "param tails: Item;"];

/// Declares such a dag, and includes it once or twice with bindings that may differ.
pub fn declare_and_include(g: &mut Generator) {
    let range = g.axes.iter().position(|axis| matches!(axis.kind, AxisKind::Range(_)));
    let range = range.filter(|_| g.chance(35));
    let result = g.any_value_type();
    let is_sized = range.is_none() && g.later(50);
    let dag = dags::block(g, |g| {
        body(g, range, is_sized, &result);
        Vec::new()
    });
    for _ in 0..g.rng.u32(1..3) {
        let sized = g.axis_where(|_, axis| is_sized && axis.kind == AxisKind::Nat && axis.len < 10);
        let over = range.or(sized).unwrap_or_else(|| g.any_named_axis());
        let (measure, item) = (Type::Scalar(g.any_dim()), any_plain_union(g));
        g.depth = g.rng.u32(..3);
        let mut bindings = dags::arguments(g, &dag, dags::argument);
        let dimension = dimension_name(g, &measure);
        bindings.extend([
            g.item_binding("index", "Over", &g.axes[over].name),
            g.item_binding("dim", "Measure", &dimension),
            g.item_binding("type", "Item", &g.annotation(&item, "")),
            format!("amounts: {}", g.expr(&Type::indexed(over, measure.clone()))),
            format!("heads: {}", g.expr(&item)),
            format!("tails: {}", g.expr(&item)),
        ]);
        g.rng.shuffle(&mut bindings);
        if g.is_punctuated() && g.chance(40) {
            let (name, call) =
                (g.fresh("called"), format!("@{}({})", dag.name, bindings.join(", ")));
            g.lines.push(format!("node {name}: {dimension} = {call}::overall;"));
            g.scope.push(Binding::new(format!("@{name}"), measure));
            continue;
        }
        let alias = g.fresh("copy");
        g.lines.push(format!("include {}({}) as {alias};", dag.name, bindings.join(", ")));
        let outputs = [
            ("running", Type::indexed(over, measure.clone())),
            ("overall", measure),
            ("items", Type::indexed(over, item)),
            ("each", Type::indexed(over, result.clone())),
        ];
        let outputs =
            outputs.map(|(name, ty)| Binding::new(g.member(&format!("@{alias}"), name), ty));
        g.scope.extend(outputs);
    }
}

/// `range` is the axis that `Over` stands for, unless it stands for named or sized ones.
fn body(g: &mut Generator, range: Option<AxisId>, is_sized: bool, result: &Type) {
    let position = range.and_then(|axis| match g.axes[axis].kind {
        AxisKind::Range(dim) => Some(Type::Scalar(dim)),
        AxisKind::Named | AxisKind::Nat => None,
    });
    let index = match &position {
        Some(ty) => format!(": {}", g.annotation(ty, "")),
        None if is_sized => String::new(),
        None => g.pick(&["", "", " = { Sole }"]).to_owned(),
    };
    let dimension = g.pick(&["", "", " = Mass"]);
    g.lines.push(format!("pub(bind) index Over{index};"));
    g.lines.push(format!("pub(bind) dim Measure{dimension};"));
    g.lines.push("pub(bind) type Item;".to_owned());
    g.lines.extend(PARAMS.map(String::from));

    g.depth = g.rng.u32(1..3);
    let (factor, aggregate) = (g.operand(&Type::NUMBER), g.pick(&["sum", "min", "max", "mean"]));
    let mut locals = vec![
        Binding::new("sign(@amounts[over])".to_owned(), Type::NUMBER),
        Binding::new("(@running[over] < @overall)".to_owned(), Type::Bool),
    ];
    locals.extend(position.map(|ty| Binding::new("over".to_owned(), ty)));
    let (toss, each) = g.with(locals, |g| (g.operand(&Type::Bool), g.expr(result)));
    let choice = format!("if {toss} {{ @heads }} else {{ @tails }}");
    let result = g.annotation(result, "");
    g.lines.extend([
        format!("pub node overall: Measure = {aggregate}(@amounts) * {factor};"),
        "pub node running: Measure[Over] = scan(@amounts, @overall, |a, b| a - b);".to_owned(),
        format!("pub node items: Item[Over] = for over: Over {{ {choice} }};"),
        format!("pub node each: {result}[Over] = for over: Over {{ {each} }};"),
    ]);
}

/// A binding takes a name, so a compound dimension is given one.
fn dimension_name(g: &mut Generator, scalar: &Type) -> String {
    let dimension = g.annotation(scalar, "");
    if scalar.dim() != Some(Dim::VELOCITY) {
        return dimension;
    }
    let name = g.fresh("Rate");
    g.lines.push(format!("pub dim {name} = {dimension};"));
    name
}

/// A record or union that has no type arguments.
fn any_plain_union(g: &mut Generator) -> Type {
    let plain: Vec<_> =
        (0..g.unions.len()).filter(|&id| !g.unions[id].name.contains('<')).collect();
    Type::Union(g.pick(&plain))
}
