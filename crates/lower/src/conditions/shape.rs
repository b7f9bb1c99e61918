//! What the source of a Bool shows: whether it is several conditions, and what it compares.

use gcl_graph::types::Type;
use gcl_graph::{BinaryOp, CompareOp, DeclKind, ExprId, ExprKind, Function, Graph, Reduction};
use gcl_mir::Cmp;
use rustc_hash::FxHashMap;

use crate::scalar::order;

/// The most forms and names that are followed. Past it a Bool is one condition, with its margin.
const MAX_DEPTH: usize = 48;
/// Each arm of an `if` that is split nests one deeper.
const MAX_ARMS: usize = 8;

pub(super) struct Shapes<'a> {
    graph: &'a Graph,
    several: FxHashMap<(ExprId, bool, usize), bool>,
    operands: FxHashMap<ExprId, Option<ExprId>>,
}

impl<'a> Shapes<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Shapes { graph, several: FxHashMap::default(), operands: FxHashMap::default() }
    }

    /// The formula of a node or of a `let` that `expr` names.
    pub fn definition(&self, expr: ExprId) -> Option<ExprId> {
        let graph = self.graph;
        match graph[expr].kind {
            ExprKind::Decl(id)
                if graph[id].kind == DeclKind::Node && graph.cycles.of(id).is_none() =>
            {
                graph[id].body
            }
            ExprKind::Local(local) => graph.lets.get(&local).copied(),
            _ => None,
        }
    }

    /// The form that makes `expr` the greatest of several numbers, or the least.
    pub fn extreme(&self, expr: ExprId, is_max: bool) -> Option<ExprId> {
        let graph = self.graph;
        let form = std::iter::successors(Some(expr), |&expr| self.definition(expr))
            .take(MAX_DEPTH)
            .last()?;
        let suits = match graph[form].kind {
            ExprKind::Call { function: Function::Max | Function::Abs, .. } => is_max,
            ExprKind::Call { function: Function::Min, .. } => !is_max,
            ExprKind::Reduce { op, .. } => {
                op == if is_max { Reduction::Max } else { Reduction::Min }
            }
            _ => false,
        };
        let mut are_real = true;
        graph[form].kind.for_each_child(|child| {
            are_real &=
                matches!(graph.types[graph.types.element(graph[child].ty)], Type::Scalar(_));
        });
        (suits && are_real).then_some(form)
    }

    /// Whether `expr` is true, or if it `is_negated` false, just where several conditions hold.
    pub fn is_several(&mut self, expr: ExprId, is_negated: bool) -> bool {
        self.several_within(expr, is_negated, MAX_DEPTH)
    }

    fn several_within(&mut self, expr: ExprId, is_negated: bool, depth: usize) -> bool {
        let (graph, Some(depth)) = (self.graph, depth.checked_sub(1)) else { return false };
        if let Some(&known) = self.several.get(&(expr, is_negated, depth)) {
            return known;
        }
        let found = match &graph[expr].kind {
            ExprKind::Chain { rest, .. } => rest
                .iter()
                .all(|link| link.0 == if is_negated { BinaryOp::Or } else { BinaryOp::And }),
            ExprKind::Not(operand) => self.several_within(*operand, !is_negated, depth),
            ExprKind::Let { body, .. } | ExprKind::For { body, .. } => {
                self.several_within(*body, is_negated, depth)
            }
            &ExprKind::Inline { output, .. }
                if graph[output].kind == DeclKind::Node && graph.cycles.of(output).is_none() =>
            {
                graph[output].body.is_some_and(|body| self.several_within(body, is_negated, depth))
            }
            ExprKind::If { arms, otherwise }
                if arms.len() <= MAX_ARMS && graph.types[graph[expr].ty] == Type::Bool =>
            {
                arms.iter()
                    .map(|arm| arm.1)
                    .chain([*otherwise])
                    .any(|arm| self.several_within(arm, is_negated, depth))
            }
            ExprKind::Reduce { op, .. } => {
                *op == if is_negated { Reduction::Any } else { Reduction::All }
            }
            ExprKind::Within(_) => true,
            &ExprKind::Compare { op, left, right } => match order(op, is_negated) {
                None => {
                    (op == CompareOp::Ne) == is_negated
                        && matches!(graph.types[graph[left].ty], Type::Scalar(_) | Type::Int)
                }
                Some(cmp) => {
                    let is_below = matches!(cmp, Cmp::Lt | Cmp::Le);
                    self.extreme(left, is_below).or(self.extreme(right, !is_below)).is_some()
                }
            },
            _ => self
                .definition(expr)
                .is_some_and(|inner| self.several_within(inner, is_negated, depth)),
        };
        self.several.insert((expr, is_negated, depth), found);
        found
    }

    /// An operand of the comparisons in `expr`, if they all have one type.
    pub fn operand(&mut self, expr: ExprId) -> Option<ExprId> {
        self.operand_within(expr, MAX_DEPTH)
    }

    fn operand_within(&mut self, expr: ExprId, depth: usize) -> Option<ExprId> {
        let (graph, depth) = (self.graph, depth.checked_sub(1)?);
        if let Some(&known) = self.operands.get(&expr) {
            return known;
        }
        let parts = match &graph[expr].kind {
            &ExprKind::Compare { left, right, .. } => {
                return Some(if matches!(graph[left].kind, ExprKind::Float(_)) {
                    right
                } else {
                    left
                });
            }
            ExprKind::Within(tolerance) => return Some(tolerance.actual),
            ExprKind::Chain { first, rest } => {
                rest.iter().map(|link| link.1).chain([*first]).collect()
            }
            ExprKind::If { arms, otherwise } => {
                let values = Vec::from_iter(arms.iter().map(|arm| arm.1).chain([*otherwise]));
                let has_literal =
                    values.iter().any(|&value| matches!(graph[value].kind, ExprKind::Bool(_)));
                values
                    .into_iter()
                    .chain(arms.iter().map(|arm| arm.0).filter(|_| has_literal))
                    .collect()
            }
            ExprKind::Match { arms, .. } => arms.iter().map(|arm| arm.body).collect(),
            ExprKind::Elements(items) => items.clone(),
            &ExprKind::Inline { output, .. } => Vec::from_iter(graph[output].body),
            &(ExprKind::Not(inner)
            | ExprKind::Let { body: inner, .. }
            | ExprKind::For { body: inner, .. }
            | ExprKind::Reduce { source: inner, .. }
            | ExprKind::Subscript { base: inner, .. }) => vec![inner],
            _ => Vec::from_iter(self.definition(expr)),
        };
        let is_idle = |part: &ExprId| match graph[*part].kind {
            ExprKind::Decl(id) => {
                graph[id].kind != DeclKind::Node
                    && graph[id].owner.is_none()
                    && graph[id].deps.is_empty()
            }
            ExprKind::Compare { left, .. } => {
                matches!(graph.types[graph[left].ty], Type::Key(_) | Type::Union(_))
            }
            ExprKind::Bool(_) => true,
            _ => false,
        };
        let operands = parts
            .into_iter()
            .filter(|part| !is_idle(part))
            .map(|part| self.operand_within(part, depth));
        let ty = |operand: ExprId| graph.types.element(graph[operand].ty);
        let found = operands
            .reduce(|a, b| a.zip(b).filter(|&(a, b)| ty(a) == ty(b)).map(|pair| pair.1))
            .flatten();
        self.operands.insert(expr, found);
        found
    }
}
