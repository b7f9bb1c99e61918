//! The parts of each assertion at the model's own point: both sides, and the margin between them.

use gcl_graph::{CompareOp, DeclId, ExprId, ExprKind, Graph, Reduction, Subscript};
use gcl_lower::Conditions;
use rustc_hash::FxHashMap;

use super::{Known, Term, formula};
use crate::surface::{Margin, Shape, Surface};
use crate::{Engine, Error, Model, Outputs, Quantity, Unit, Value};

/// Of a condition with more elements, the least margin is known but not its place.
const MAX_ELEMENTS: u32 = 4096;

/// A comparison that must hold, at the element where it is nearest to failing.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    pub condition: Term,
    /// Such as `[Day]`.
    pub keys: String,
    pub sides: Option<[Side; 2]>,
    /// Negative where it fails.
    pub margin: Option<Quantity>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Side {
    pub value: Option<Value>,
    /// The statement that it is, or of which it is each element in turn.
    pub statement: Option<usize>,
    /// The statements that it reads, if it is the same for every element.
    pub reads: Option<Vec<usize>>,
}

/// The least margin of each part of each assertion. It is NaN if it has no value.
pub(super) fn parts(model: &Model, engine: Engine) -> Result<Vec<(Margin, f64)>, Error> {
    model.require_inputs(std::iter::empty())?;
    let outputs = &model.outputs(&Outputs::Named(Vec::new()))?;
    if outputs.is_empty() {
        return Ok(Vec::new());
    }
    let conditions = Some(Conditions { most_elements: MAX_ELEMENTS, eases_bounds: false });
    let surface = Surface::new(model, Shape { outputs, conditions, ..Shape::default() })?;
    let (mut probe, mut parts) = (surface.values(engine, 1)?.probe(), Vec::<(Margin, f64)>::new());
    probe.run(1);
    for (at, margin) in surface.margins.iter().enumerate().filter(|it| !it.1.is_bound) {
        let mut value = [0.0];
        probe.read(outputs.len() + at, &mut value);
        match parts
            .last_mut()
            .filter(|last| (last.0.decl, last.0.expr) == (margin.decl, margin.expr))
        {
            Some(last) if value[0] < last.1 => *last = (margin.clone(), value[0]),
            Some(_) => {}
            None => parts.push((margin.clone(), value[0])),
        }
    }
    Ok(parts)
}

/// What `expr` says of each element.
fn core(graph: &Graph, mut expr: ExprId) -> &ExprKind {
    while let ExprKind::For { body: inner, .. }
    | ExprKind::Reduce { op: Reduction::All, source: inner } = graph[expr].kind
    {
        expr = inner;
    }
    &graph[expr].kind
}

fn operands(graph: &Graph, expr: ExprId) -> Option<[ExprId; 2]> {
    match *core(graph, expr) {
        ExprKind::Compare { left, right, .. } => Some([left, right]),
        ExprKind::Within(tolerance) => Some([tolerance.actual, tolerance.expected]),
        _ => None,
    }
}

/// Whether it can be evaluated alone, as one value. It then adds what it reads to `decls`.
fn is_closed(graph: &Graph, expr: ExprId, decls: &mut Vec<DeclId>) -> bool {
    let (mut bound, mut used) = (Vec::new(), Vec::new());
    for inner in graph.subexpressions(expr) {
        match &inner.kind {
            ExprKind::Decl(decl) if graph[*decl].owner.is_none() => decls.push(*decl),
            ExprKind::Decl(_) | ExprKind::SoFar(_) | ExprKind::Root(_) | ExprKind::Todo { .. } => {
                return false;
            }
            ExprKind::Inline { callee, .. } => decls.extend(&graph[*callee].reads),
            ExprKind::Local(local) => used.push(*local),
            ExprKind::For { var, .. } => bound.push(*var),
            ExprKind::Let { bindings, .. } => {
                bound.extend(bindings.iter().map(|binding| binding.0))
            }
            ExprKind::Subscript { subscripts, .. } => {
                used.extend(subscripts.iter().filter_map(|it| {
                    if let Subscript::Offset { var, .. } = it { Some(*var) } else { None }
                }));
            }
            _ => {}
        }
    }
    bound.sort_unstable();
    graph.types.axes(graph[expr].ty).0.is_empty()
        && used.iter().all(|local| bound.binary_search(local).is_ok())
}

/// The sides that can be evaluated alone.
pub(super) fn sides(graph: &Graph, parts: &[(Margin, f64)]) -> Vec<ExprId> {
    let sides = parts.iter().filter_map(|part| operands(graph, part.0.expr)).flatten();
    let mut sides = Vec::from_iter(sides.filter(|&side| is_closed(graph, side, &mut Vec::new())));
    sides.sort_unstable();
    sides.dedup();
    sides
}

pub(super) fn describe(
    model: &Model,
    parts: &[(Margin, f64)],
    known: &Known,
) -> FxHashMap<DeclId, Vec<Check>> {
    let (graph, mut checks) = (model.graph(), FxHashMap::<_, Vec<_>>::default());
    // A part that a branch passes by has the greatest margin there is.
    for (part, margin) in
        parts.iter().filter(|part| !part.0.is_measured || part.1.is_nan() || part.1 < f64::MAX)
    {
        let margin = Some(*margin).filter(|margin| margin.is_finite()).zip(part.unit.clone());
        let mut margin = margin.map(|(si, unit)| Quantity::new(si, unit));
        let mut sides = None;
        if let Some(exprs) = operands(graph, part.expr) {
            let sides = sides.insert(exprs.map(|expr| side(graph, known, expr)));
            for side in sides.iter_mut() {
                if let Some(Value::Quantity(quantity)) = &mut side.value {
                    quantity.unit = unit_of(graph, exprs, &quantity.unit).fit([quantity.si]);
                }
            }
            let sign = if part.is_negated { -1.0 } else { 1.0 };
            match core(graph, part.expr) {
                ExprKind::Compare { op: CompareOp::Lt | CompareOp::Le, .. } => {
                    complete(sides, &mut margin, -sign)
                }
                ExprKind::Compare { op: CompareOp::Gt | CompareOp::Ge, .. } => {
                    complete(sides, &mut margin, sign)
                }
                _ => {}
            }
        }
        let condition = match formula::of(model, known, part.expr) {
            term if part.is_negated => {
                Term::Row(vec![Term::Text("not (".to_owned()), term, Term::Text(")".to_owned())])
            }
            term => term,
        };
        let margin = margin.map(|it| Quantity::fitted(it.si, it.unit));
        checks.entry(part.decl).or_default().push(Check {
            condition,
            keys: part.keys.clone(),
            sides,
            margin,
        });
    }
    checks
}

fn side(graph: &Graph, known: &Known, expr: ExprId) -> Side {
    let is_looped = |it: &Subscript| matches!(it, Subscript::Key(key) if matches!(graph[*key].kind, ExprKind::Local(_)));
    let whole = match &graph[expr].kind {
        ExprKind::Subscript { base, subscripts } if subscripts.iter().all(is_looped) => *base,
        _ => expr,
    };
    let (position, mut decls) = (|decl: &DeclId| known.positions.get(decl).copied(), Vec::new());
    Side {
        value: known.sides.get(&expr).cloned(),
        statement: if let ExprKind::Decl(decl) = &graph[whole].kind {
            position(decl)
        } else {
            None
        },
        reads: is_closed(graph, expr, &mut decls)
            .then(|| decls.iter().filter_map(position).collect()),
    }
}

/// One unit for both `sides`, which are in `si`.
fn unit_of(graph: &Graph, sides: [ExprId; 2], si: &Unit) -> Unit {
    let unit = Unit {
        display: sides.into_iter().find_map(|side| crate::surface::display_of(graph, side)),
        ..si.clone()
    };
    // An offset suits the value of a declaration, but perhaps not what is computed from it.
    let is_plain = |side: ExprId| {
        matches!(
            graph[side].kind,
            ExprKind::Decl(_) | ExprKind::Float(_) | ExprKind::Subscript { .. }
        )
    };
    if sides.into_iter().all(is_plain) { unit } else { unit.of_differences() }
}

/// The margin is `sign` times the left side less the right, so any two of the three give the third.
fn complete([left, right]: &mut [Side; 2], margin: &mut Option<Quantity>, sign: f64) {
    let quantity = |si: f64, unit: &Unit| si.is_finite().then(|| Quantity::new(si, unit.clone()));
    match (&left.value, &right.value, &*margin) {
        (Some(Value::Quantity(a)), Some(Value::Quantity(b)), _) => {
            *margin = quantity(sign * (a.si - b.si) + 0.0, &a.unit.of_differences())
        }
        (None, Some(Value::Quantity(b)), Some(it)) => {
            left.value = quantity(b.si + sign * it.si, &b.unit).map(Value::Quantity)
        }
        (Some(Value::Quantity(a)), None, Some(it)) => {
            right.value = quantity(a.si - sign * it.si, &a.unit).map(Value::Quantity)
        }
        _ => {}
    }
}
