//! Vectors and matrices over each semiring, and the linear algebra of quantities.

use super::types::{AxisId, AxisKind, Constructor, Dim, Field, Type, Union};
use super::{Generator, Rule, control, indexed, scalars};

pub const RULES: &[Rule] = &[
    (5, contraction),
    (2, size),
    (4, measure),
    (14, matmul),
    (8, reduce_axis),
    (12, rearrangement),
    (8, elementwise),
    (8, cross),
    (10, solution),
];

/// The most rows of a system of equations.
const MAX_ORDER: usize = 7;

/// At times adds an instance of `MinPlus` to the unions, for which all their rules then serve.
pub fn declare_types(g: &mut Generator) {
    if g.chance(55) {
        return;
    }
    let cost = g.any_numeric_type();
    let path = format!("Path(cost: {})", g.literal(&cost));
    let argument = g.annotation(&cost, "");
    // `NoPath` alone has no type, so it is given one or takes that of the other branch.
    let heads = vec![
        format!("NoPath<{argument}>"),
        format!("({})", control::if_else("true", "NoPath", &path)),
        format!("({})", control::if_else("false", &path, "NoPath")),
    ];
    let name = format!("MinPlus<{argument}>");
    let fields = vec![Field { name: "cost".to_owned(), ty: cost, bounded: false }];
    let constructors = vec![
        Constructor { name: "Path".to_owned(), heads: vec!["Path".to_owned()], fields },
        Constructor { name: "NoPath".to_owned(), heads, fields: Vec::new() },
    ];
    g.unions.push(Union { name, constructors });
}

/// A vector or a square matrix over a semiring, which other types seldom are.
pub fn any_type(g: &mut Generator) -> Type {
    let paths = (0..g.unions.len()).map(Type::Union).find(|ty| is_semiring(g, ty));
    let element = match paths {
        Some(paths) if g.chance(60) => paths,
        _ if g.chance(15) => Type::Bool,
        _ => g.any_numeric_type(),
    };
    let Some(axis) = square_axis(g) else { return element };
    let vector = Type::indexed(axis, element);
    if g.chance(60) { Type::indexed(axis, vector) } else { vector }
}

fn is_semiring(g: &Generator, ty: &Type) -> bool {
    match ty {
        Type::Scalar(_) | Type::Int | Type::Bool => true,
        Type::Union(union) => g.unions[*union].name.starts_with("MinPlus<"),
        Type::Complex(_) | Type::Datetime(_) | Type::Key(_) | Type::Indexed(..) => false,
    }
}

/// The axes and element of `ty`, if it is a scalar, vector or matrix over a semiring.
fn shape<'a>(g: &Generator, ty: &'a Type) -> Option<(Vec<AxisId>, &'a Type)> {
    Some(ty.split()).filter(|(axes, element)| axes.len() <= 2 && is_semiring(g, element))
}

fn array(g: &mut Generator, axes: &[AxisId], element: &Type) -> String {
    g.expr(&axes.iter().rfold(element.clone(), |ty, &axis| Type::indexed(axis, ty)))
}

/// A further axis that is short enough beside `axes`.
fn another_axis(g: &mut Generator, axes: &[AxisId]) -> Option<AxisId> {
    g.any_axis(axes.iter().map(|&axis| g.axes[axis].len).product())
}

/// An axis short enough for a square matrix.
fn square_axis(g: &mut Generator) -> Option<AxisId> {
    g.any_axis(MAX_ORDER).filter(|&axis| g.axes[axis].len <= MAX_ORDER)
}

/// Two arrays whose elements multiply to `element`.
fn factors(g: &mut Generator, left: &[AxisId], right: &[AxisId], element: &Type) -> String {
    let (first, second) = match element.dim() {
        Some(dim) => {
            let factor = g.any_dim();
            (Type::Scalar(factor), Type::Scalar(dim.times(factor.power(-1))))
        }
        None => (element.clone(), element.clone()),
    };
    format!("{}, {}", array(g, left, &first), array(g, right, &second))
}

/// One element of a semiring from many.
fn contraction(g: &mut Generator, ty: &Type) -> Option<String> {
    let axis = g.any_axis(1).filter(|_| is_semiring(g, ty))?;
    Some(match g.rng.u32(..5) {
        0 => format!("reduce({})", array(g, &[axis], ty)),
        1 | 2 => format!("dot({})", factors(g, &[axis], &[axis], ty)),
        3 => {
            let axis = square_axis(g)?;
            format!("reduce({})", array(g, &[axis, axis], ty))
        }
        _ => {
            let columns = another_axis(g, &[axis])?;
            format!("reduce({})", array(g, &[axis, columns], ty))
        }
    })
}

fn size(g: &mut Generator, ty: &Type) -> Option<String> {
    let element = (*ty == Type::Int).then(|| g.any_value_type()).filter(|it| is_semiring(g, it))?;
    let mut axes = vec![g.any_axis(1)?];
    let name = g.pick(&["nrows", "ncols", "nvals", "nvals"]);
    if name == "ncols" || g.chance(50) {
        axes.push(another_axis(g, &axes)?);
    }
    Some(format!("{name}({})", array(g, &axes, &element)))
}

/// The reductions that only quantities have.
fn measure(g: &mut Generator, ty: &Type) -> Option<String> {
    let dim = ty.dim()?;
    let name = g.pick(&["rss", "norm", "trace", "product", "det", "det"]);
    let axis = if matches!(name, "rss" | "norm") { g.any_axis(1) } else { square_axis(g) }?;
    let root = dim.root(g.axes[axis].len as i32);
    let argument = match name {
        "trace" => array(g, &[axis, axis], ty),
        "product" => array(g, &[axis], &Type::Scalar(root?)),
        "det" => coefficients(g, axis, root?),
        _ => array(g, &[axis], ty),
    };
    Some(format!("{name}({argument})"))
}

fn matmul(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = shape(g, ty)?;
    let inner = another_axis(g, &axes)?;
    let arguments = match axes[..] {
        [rows, columns] => factors(g, &[rows, inner], &[inner, columns], element),
        [rows] if g.chance(50) => factors(g, &[rows, inner], &[inner], element),
        [columns] => factors(g, &[inner], &[inner, columns], element),
        _ => return None,
    };
    Some(format!("matmul({arguments})"))
}

fn reduce_axis(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = shape(g, ty)?;
    let [kept] = axes[..] else { return None };
    let other = if g.axes[kept].len <= MAX_ORDER && g.chance(40) {
        square_axis(g).map(|_| kept)
    } else {
        another_axis(g, &axes)
    }?;
    let (name, axes) = g.pick(&[("reduce_rows", [kept, other]), ("reduce_cols", [other, kept])]);
    Some(format!("{name}({})", array(g, &axes, element)))
}

fn rearrangement(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = shape(g, ty)?;
    let [rows, columns] = axes[..] else { return None };
    Some(match g.rng.u32(..if rows == columns { 5 } else { 3 }) {
        0 => format!("transpose({})", array(g, &[columns, rows], element)),
        1 => format!("pick_any({})", g.expr(ty)),
        2 => format!("outer({})", factors(g, &[rows], &[columns], element)),
        _ => format!("diag({})", array(g, &[rows], element)),
    })
}

fn elementwise(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = shape(g, ty).filter(|(axes, _)| !axes.is_empty())?;
    Some(match g.rng.u32(..3) {
        0 => format!("ewise_add({}, {})", g.expr(ty), g.expr(ty)),
        1 => format!("ewise_mul({})", factors(g, &axes, &axes, element)),
        _ => format!("mask({}, {}, {})", array(g, &axes, &Type::Bool), g.expr(ty), g.expr(ty)),
    })
}

fn cross(g: &mut Generator, ty: &Type) -> Option<String> {
    let Type::Indexed(axis, element) = ty else { return None };
    (element.dim().is_some() && g.axes[*axis].len == 3)
        .then(|| format!("cross({})", factors(g, &[*axis], &[*axis], element)))
}

fn solution(g: &mut Generator, ty: &Type) -> Option<String> {
    let (axes, element) = ty.split();
    let dim = element.dim()?;
    let axis = *axes.first().filter(|&&axis| g.axes[axis].len <= MAX_ORDER)?;
    match axes[1..] {
        [] => {
            square_axis(g)?;
            let factor = g.any_dim();
            let right = array(g, &axes, &Type::Scalar(dim.times(factor)));
            Some(format!("solve({}, {right})", coefficients(g, axis, factor)))
        }
        [columns] if columns == axis => {
            Some(format!("inverse({})", coefficients(g, axis, dim.power(-1))))
        }
        _ => None,
    }
}

/// A square matrix that has an inverse, unless the generator dares.
fn coefficients(g: &mut Generator, axis: AxisId, dim: Dim) -> String {
    let element = Type::Scalar(dim);
    if g.dares() {
        return match g.rng.u32(..3) {
            0 => format!("outer({})", factors(g, &[axis], &[axis], &element)),
            _ => array(g, &[axis, axis], &element),
        };
    }
    // One element of each row outweighs the rest. Where it lies decides the pivots.
    let (row, column) = (indexed::loop_variable(g, axis), indexed::loop_variable(g, axis));
    let (i, j, len) = (row.text.clone(), column.text.clone(), g.axes[axis].len);
    let is_heavy = if g.axes[axis].kind == AxisKind::Nat {
        format!("({i} + {} % {len} - {j}) % {len} == 0", g.operand(&Type::Int))
    } else {
        format!("{i} == {j}")
    };
    let light =
        g.in_loop(axis, vec![row], |g| g.in_loop(axis, vec![column], |g| g.operand(&element)));
    let [one, heavy] = ["1.1", "9.0"].map(|number| scalars::with_unit(number, &dim.si_unit()));
    let body = control::if_else(&is_heavy, &heavy, &format!("{light} % ({one})"));
    format!("for {}, {} {{ {body} }}", indexed::binder(g, &i, axis), indexed::binder(g, &j, axis))
}
