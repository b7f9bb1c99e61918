//! The Ints that must be known before evaluation. They may read consts, so they wait for the order.

use gcl_graph::types::IndexId;
use gcl_graph::{BinaryOp, DeclId, ExprId, ExprKind, Graph};
use gcl_runtime::int;
use gcl_syntax::Code::*;
use rustc_hash::FxHashMap;

use crate::errors::Errors;

/// Checks the `exponents` of `Int ^ Int`, and the positions given to `key`.
pub fn check(graph: &Graph, exponents: &[ExprId], keys: &[(IndexId, ExprId)], errors: &mut Errors) {
    if exponents.is_empty() && keys.is_empty() {
        return;
    }
    let consts = const_ints(graph);
    for &exponent in exponents {
        if let Some(value @ ..0) = fold(graph, &consts, exponent) {
            let message = format!("an Int cannot be raised to the negative power {value}");
            errors.error(D001, graph[exponent].span, message, "convert the base with `to_float`");
        }
    }
    for &(index, operand) in keys {
        if let Some(position) = fold(graph, &consts, operand) {
            position_on(graph, errors, index, position, operand);
        }
    }
}

/// `position`, the value of `written`, if `index` has it.
pub fn position_on(
    graph: &Graph,
    errors: &mut Errors,
    index: IndexId,
    position: i64,
    written: ExprId,
) -> Option<u32> {
    let size = graph.types[index].size;
    let found = u32::try_from(position).ok().filter(|&position| position < size);
    if found.is_none() {
        let message = format!("`Fin({size})` has no position {position}");
        errors.error(E001, graph[written].span, message, format!("use one from 0 to {}", size - 1));
    }
    found
}

/// The consts that [`fold`] can evaluate. The declarations must be in order.
fn const_ints(graph: &Graph) -> FxHashMap<DeclId, i64> {
    let mut consts = FxHashMap::default();
    for id in graph.consts() {
        if let Some(value) = graph[id].body.and_then(|body| fold(graph, &consts, body)) {
            consts.insert(id, value);
        }
    }
    consts
}

/// The value of plain integer arithmetic; `None` for anything else, and for arithmetic that fails.
pub fn fold(graph: &Graph, consts: &FxHashMap<DeclId, i64>, expr: ExprId) -> Option<i64> {
    let fold = |expr| fold(graph, consts, expr);
    match &graph[expr].kind {
        ExprKind::Int(value) => Some(*value),
        ExprKind::Decl(id) => consts.get(id).copied(),
        ExprKind::Neg(operand) => int::neg(fold(*operand)?).ok(),
        ExprKind::Pow { base, exponent } => int::pow(fold(*base)?, fold(*exponent)?).ok(),
        ExprKind::Chain { first, rest } => {
            rest.iter().try_fold(fold(*first)?, |left, &(op, right)| {
                let operation = match op {
                    BinaryOp::Add => int::add,
                    BinaryOp::Sub => int::sub,
                    BinaryOp::Mul => int::mul,
                    BinaryOp::Div => int::div,
                    BinaryOp::Rem => int::rem,
                    BinaryOp::And | BinaryOp::Or => return None,
                };
                operation(left, fold(right)?).ok()
            })
        }
        _ => None,
    }
}
