//! Puts a literal that is on a bound as written inside it.
//!
//! `9.0 mm` and `0.009 m` are one length, yet their floats differ in the last bit. Only a literal
//! that would otherwise fail is changed, and only where the two are written in different units.

use gcl_graph::display::Display;
use gcl_graph::types::Type;
use gcl_graph::{Bound, Bounds, DeclKind, ExprId, ExprKind, Graph};
use rustc_hash::FxHashMap;

/// The size of the numbers that a temperature's conversion rounds.
const ICE_POINT: f64 = 273.15;

pub fn settle(graph: &mut Graph, written: &FxHashMap<ExprId, Display>) {
    let mut pass = Pass { graph, written, changes: Vec::new() };
    for decl in graph.decls.values() {
        decl.body.into_iter().for_each(|body| pass.value(body, &decl.bounds));
    }
    for expr in graph.exprs.values() {
        if let (ExprKind::Construct { constructor, fields }, Type::Union(union)) =
            (&expr.kind, graph.types[expr.ty])
        {
            let declared = &graph.types[union].constructors[*constructor as usize].fields;
            fields.iter().for_each(|&(at, value)| pass.value(value, &declared[at as usize].bounds));
        }
    }
    for (expr, value) in pass.changes {
        graph.exprs[expr].kind = value;
    }
}

struct Pass<'a> {
    graph: &'a Graph,
    written: &'a FxHashMap<ExprId, Display>,
    changes: Vec<(ExprId, ExprKind)>,
}

impl Pass<'_> {
    fn value(&mut self, expr: ExprId, bounds: &Bounds) {
        match &self.graph[expr].kind {
            _ if bounds.iter().next().is_none() => {}
            ExprKind::Elements(items) => items.iter().for_each(|&item| self.value(item, bounds)),
            ExprKind::For { body, .. } => self.value(*body, bounds),
            ExprKind::Float(_) | ExprKind::Neg(_) => {
                let nearest =
                    self.literal(expr).and_then(|literal| self.nearest(expr, literal, bounds));
                self.changes.extend(nearest.map(|limit| (expr, ExprKind::Float(limit))));
            }
            ExprKind::Data(words) if self.unit(expr).is_some() => {
                let settled = words.iter().map(|&word| {
                    let cell = (f64::from_bits(word), self.unit(expr));
                    self.nearest(expr, cell, bounds).map_or(word, f64::to_bits)
                });
                self.changes.push((expr, ExprKind::Data(settled.collect())));
            }
            _ => {}
        }
    }

    /// The limit that rounding alone puts a number of `expr` past.
    fn nearest(
        &self,
        expr: ExprId,
        (value, unit): (f64, Option<&str>),
        bounds: &Bounds,
    ) -> Option<f64> {
        let types = &self.graph.types;
        let passed = |(bound, side): (&Option<Bound>, f64)| {
            let (limit, other) = self.literal(bound.as_ref()?.expr)?;
            let excess =
                Some((value - limit) * side).filter(|&excess| excess > 0.0 && unit != other)?;
            let Type::Scalar(dim) = types[types.element(self.graph[expr].ty)] else { return None };
            let in_degrees = types.dims.si_label(dim) == "K"
                && [unit, other].iter().flatten().any(|unit| !unit.ends_with('K'));
            let size = limit.abs().max(if in_degrees { ICE_POINT } else { 0.0 });
            (excess <= 4.0 * f64::EPSILON * size).then_some(limit)
        };
        [(&bounds.min, -1.0), (&bounds.max, 1.0)].into_iter().find_map(passed)
    }

    fn unit(&self, expr: ExprId) -> Option<&str> {
        self.written.get(&expr).and_then(Display::unit).map(|unit| &*unit.label)
    }

    /// The value and the unit of a literal, or of a const that is one.
    fn literal(&self, mut expr: ExprId) -> Option<(f64, Option<&str>)> {
        let mut sign = 1.0;
        loop {
            expr = match self.graph[expr].kind {
                ExprKind::Float(value) => return Some((sign * value, self.unit(expr))),
                ExprKind::Neg(operand) => {
                    sign = -sign;
                    operand
                }
                ExprKind::Decl(id) if self.graph[id].kind == DeclKind::Const => {
                    self.graph[id].body?
                }
                _ => return None,
            }
        }
    }
}
