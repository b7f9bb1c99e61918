//! Names and units for the margins of a model's conditions.

use std::sync::Arc;

use gcl_graph::display::DisplayUnit;
use gcl_graph::types::Type;
use gcl_graph::{DeclId, DeclKind, ExprId, ExprKind, Graph};
use gcl_lower::Condition;

use crate::laws::one_line;
use crate::value::decode::Names;
use crate::{Model, Unit};

/// One number that is positive where a part of an assertion holds, or a bound does.
#[derive(Clone, Debug)]
pub struct Margin {
    /// The assertion, or the declaration with the bound.
    pub decl: DeclId,
    pub is_bound: bool,
    /// The part, and whether it must be false.
    pub expr: ExprId,
    pub is_negated: bool,
    /// The source of the part, or the bound as `min: 0.0 kg`.
    pub source: Arc<str>,
    /// Its element, such as `[Day]`.
    pub keys: String,
    /// `None` if it mixes dimensions.
    pub unit: Option<Unit>,
    /// If not, it is infinite, with the sign of its verdict.
    pub is_measured: bool,
}

pub(super) fn describe(model: &Model, conditions: &[Condition]) -> Vec<Margin> {
    let (graph, mut margins) = (model.graph(), Vec::new());
    let mut names = Names::new(&graph.types);
    for condition in conditions {
        let is_bound = graph[condition.decl].kind != DeclKind::Assert;
        let text = one_line(model.sources().slice(graph[condition.expr].span));
        let source = match (is_bound, condition.is_upper) {
            (true, Some(is_upper)) => format!("{}: {text}", if is_upper { "max" } else { "min" }),
            (_, Some(is_upper)) => {
                format!("{text}, from {}", if is_upper { "above" } else { "below" })
            }
            (_, None) if condition.is_negated => format!("!({text})"),
            (_, None) => text,
        };
        let unit = condition.operand.and_then(|operand| {
            let ty = graph.types.element(graph[operand].ty);
            let display =
                if is_bound { unit_of(graph, condition.decl) } else { display_of(graph, operand) };
            match graph.types[ty] {
                Type::Scalar(dim) => Some(names.unit(dim, display).of_differences()),
                Type::Int => Some(Unit::default()),
                Type::Datetime(_)
                    if matches!(graph[condition.expr].kind, ExprKind::Compare { .. }) =>
                {
                    Some(Unit { si: "s".into(), ..Unit::default() })
                }
                _ => None,
            }
        });
        let axes = Vec::from_iter(condition.axes.iter().map(|&axis| names.axis(axis)));
        let source = Arc::<str>::from(source);
        margins.extend((0..condition.len as usize).map(|element| {
            let mut stride = condition.len as usize;
            let keys = axes.iter().map(|axis| {
                stride /= axis.keys.len();
                format!("[{}]", axis.keys[element / stride % axis.keys.len()])
            });
            let (decl, is_measured) = (condition.decl, condition.has_margin);
            Margin {
                decl,
                is_bound,
                source: source.clone(),
                keys: keys.collect(),
                expr: condition.expr,
                is_negated: condition.is_negated,
                unit: unit.clone(),
                is_measured,
            }
        }));
    }
    margins
}

fn unit_of(graph: &Graph, decl: DeclId) -> Option<DisplayUnit> {
    let axes = graph.types.axes(graph[decl].ty).0;
    axes.iter().fold(&graph[decl].display, |display, _| display.entry(0)).unit().cloned()
}

/// A display unit that suits the elements of `expr`.
pub(crate) fn display_of(graph: &Graph, expr: ExprId) -> Option<DisplayUnit> {
    unit_of(graph, like(graph, expr, graph.types.element(graph[expr].ty), 4)?)
}

/// A declaration in `expr` whose elements have the type `ty`, and so a display unit that suits it.
fn like(graph: &Graph, expr: ExprId, ty: gcl_graph::types::TypeId, depth: usize) -> Option<DeclId> {
    if let ExprKind::Decl(decl) = graph[expr].kind {
        return (graph.types.element(graph[decl].ty) == ty).then_some(decl);
    }
    let (mut found, depth) = (None, depth.checked_sub(1)?);
    graph[expr]
        .kind
        .for_each_child(|child| found = found.or_else(|| like(graph, child, ty, depth)));
    found
}
