//! `integrate … until`, and the functions that read its event.

use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{IndexId, IndexKind, Type, TypeId};
use gcl_graph::{DeclKind, EventPart, ExprId, ExprKind, Integrate, OfState};
use gcl_syntax::{Code::*, Span, ast};
use num_traits::One;
use rustc_hash::FxHashSet;

use super::Want;
use crate::checker::Checker;

/// Each function's name, what it reads, and what it takes and gives.
pub(super) const FUNCTIONS: &[(&str, EventPart, &str)] = &[
    ("has_event", EventPart::Happened, "(a node that is `integrate … until`) -> Bool"),
    ("event_time", EventPart::Time, "(a node that is `integrate … until`) -> its axis's dimension"),
];

const READ_A_NODE: &str = "give it a node whose whole formula is `integrate(…) until |x, t| …`";

/// Compares a state with its rate, part by part.
struct Pairing {
    /// The dimension of the axis.
    time: DimId,
    init: Span,
    seen: FxHashSet<(TypeId, TypeId)>,
}

impl Checker<'_> {
    pub(super) fn integrate(
        &mut self,
        integrate: &ast::Integrate,
        want: Want,
        span: Span,
    ) -> Option<ExprId> {
        let index = self.axis(&integrate.axis);
        let dim = index.and_then(|index| {
            self.coordinate_dim(index).or_else(|| {
                let help = "declare one such as `index Clock = range(0.0 s, 60.0 s, step: 1.0 s);`";
                let message = "`integrate` needs an axis with coordinates";
                self.fail(D001, integrate.axis.span, message, help)
            })
        });
        let time = dim.map_or(TypeId::ERROR, |dim| self.scalar(dim));
        let init = self.expr(&integrate.init, self.peel(want).1.inner());
        let state = self.type_or_error(init);
        let tolerance = integrate.tolerance.as_ref().map(|tolerance| {
            let tolerance = self.expr(tolerance, Want::like(Some(TypeId::FLOAT)))?;
            self.require(tolerance, TypeId::FLOAT, D001, "`tolerance:`")
        });
        let hint = Want::like(self.rate_hint(state, dim));
        let rate = self.of_state(&integrate.rate, [state, time], hint);
        let until = integrate.until.as_ref().map(|until| {
            let until = self.of_state(until, [state, time], Want::ANY)?;
            self.require(until.body, TypeId::BOOL, D001, "`until`").map(|_| until)
        });

        let (init, rate) = (init?, rate?);
        let mut pairing =
            Pairing { time: dim?, init: self.graph[init].span, seen: FxHashSet::default() };
        self.pair(&mut pairing, "", state, (self.graph[rate.body].ty, rate.body))?;
        let tolerance = tolerance.map_or(Some(None), |checked| checked.map(Some))?;
        let until = until.map_or(Some(None), |checked| checked.map(Some))?;
        let ty = self.indexed(&[index?], state, span)?;
        self.push(ExprKind::Integrate(Integrate { init, tolerance, rate, until }), ty, span)
    }

    fn coordinate_dim(&self, index: IndexId) -> Option<DimId> {
        match &self.graph.types[index].kind {
            IndexKind::Range(range) => Some(range.dim),
            IndexKind::Named(_) | IndexKind::Nat => None,
        }
    }

    fn of_state(
        &mut self,
        lambda: &ast::Lambda,
        types: [TypeId; 2],
        want: Want,
    ) -> Option<OfState> {
        let locals: Vec<_> = lambda.params.iter().zip(types).collect();
        let (locals, body) = self.with_locals(&locals, &lambda.body, want)?;
        Some(OfState { state: locals[0], time: locals[1], body })
    }

    fn rate_of(&mut self, state: DimId, time: DimId) -> Option<TypeId> {
        let dim = self.graph.types.dims.combine(state, time, -Exponent::one())?;
        Some(self.scalar(dim))
    }

    /// The type of the rate, unless that has a record, which the model names itself.
    fn rate_hint(&mut self, state: TypeId, time: Option<DimId>) -> Option<TypeId> {
        match (self.graph.types[state], time) {
            (Type::Error, _) | (_, None) => Some(TypeId::ERROR),
            (Type::Scalar(dim), Some(time)) => self.rate_of(dim, time),
            (Type::Indexed(index, item), _) => {
                let item = self.rate_hint(item, time)?;
                Some(self.graph.types.intern(Type::Indexed(index, item)))
            }
            _ => None,
        }
    }

    /// Checks the part of the state at `path` against its rate, which `written` gives or holds.
    fn pair(
        &mut self,
        pairing: &mut Pairing,
        path: &str,
        state: TypeId,
        (rate, written): (TypeId, ExprId),
    ) -> Option<()> {
        if state == TypeId::ERROR || rate == TypeId::ERROR {
            return None;
        } else if !pairing.seen.insert((state, rate)) {
            return Some(());
        }
        let written = self.graph.result_of(written);
        let (types, span) = (&self.graph.types, self.graph[written].span);
        let what = if path.is_empty() { "the state".to_owned() } else { format!("`{path}`") };
        let (own, found) = (types.name(state), types.name(rate));
        let fields = |ty: TypeId| match types[ty] {
            Type::Union(union) => match &types[union].constructors[..] {
                [only] => Some(only.fields.clone()),
                _ => None,
            },
            _ => None,
        };
        match (types[state], fields(state), fields(rate)) {
            (Type::Scalar(dim), ..) => {
                let Some(wanted) = self.rate_of(dim, pairing.time) else {
                    let message = format!("the rate of {what} has too large an exponent");
                    return self.fail(D001, span, message, "use a simpler dimension");
                };
                if wanted == rate {
                    return Some(());
                }
                let types = &self.graph.types;
                let (needed, time) = (types.name(wanted), types.dims.name(pairing.time));
                let message = format!("the rate of {what} must be {needed}, not {found}");
                let hint = self.conversion_hint(wanted, rate);
                let help = format!("the state is {own} and the axis is {time}; {hint}");
                self.fail(D001, span, message, help)
            }
            (Type::Indexed(index, item), ..) => match types[rate] {
                Type::Indexed(other, rate) if other == index => {
                    let written = match self.graph[written].kind {
                        ExprKind::For { body, .. } => body,
                        _ => written,
                    };
                    self.pair(pairing, path, item, (rate, written))
                }
                _ => {
                    let message =
                        format!("the rate of {what} needs the axes of {own}, not {found}");
                    self.fail(D001, span, message, "give each element its rate with `for`")
                }
            },
            (_, Some(ours), Some(theirs))
                if ours
                    .iter()
                    .map(|field| &field.name)
                    .eq(theirs.iter().map(|field| &field.name)) =>
            {
                let checked = (0..).zip(ours.iter().zip(&theirs)).map(|(at, (field, rate))| {
                    let dot = if path.is_empty() { "" } else { "." };
                    let rate = (rate.ty, self.written_field(written, at));
                    self.pair(pairing, &format!("{path}{dot}{}", field.name), field.ty, rate)
                });
                crate::checker::all(checked).map(drop)
            }
            (_, Some(ours), _) => {
                let names: Vec<_> = ours.iter().map(|field| format!("`{}`", field.name)).collect();
                let message = format!("the rate of {what} needs the fields of {own}, not {found}");
                let help = format!("declare a record with {}, in that order", names.join(", "));
                self.fail(D001, span, message, help)
            }
            (_, None, _) => {
                let message = format!("cannot integrate {what}, which is {own}");
                let help = "a state is a quantity, an indexed value or a record of those";
                self.fail(D001, pairing.init, message, help)
            }
        }
    }

    /// The value of a field if `record` is written out, and otherwise `record`.
    fn written_field(&self, record: ExprId, position: u32) -> ExprId {
        let ExprKind::Construct { fields, .. } = &self.graph[record].kind else { return record };
        fields.iter().find(|field| field.0 == position).map_or(record, |field| field.1)
    }

    /// `has_event(@node)` or `event_time(@node)`.
    pub(super) fn event(&mut self, part: EventPart, call: &ast::Call) -> Option<ExprId> {
        let name = call.callee.to_string();
        let [argument] = &call.args[..] else {
            return self.wrong_count(&name, 1, call.args.len(), call.span);
        };
        let node = self.expr(&argument.value, Want::ANY)?;
        let dim = match (&self.graph[node].kind, self.type_of(node)) {
            (ExprKind::Decl(_), Type::Indexed(index, _)) => self.coordinate_dim(index),
            _ => None,
        };
        let Some(dim) = dim else {
            return self.fail(D001, self.graph[node].span, "this has no event", READ_A_NODE);
        };
        let ty = match part {
            EventPart::Happened => TypeId::BOOL,
            EventPart::Time => self.scalar(dim),
        };
        self.push(ExprKind::Event { part, node }, ty, call.span)
    }

    /// Checks that each event which is read exists. That takes every formula, so it comes last.
    pub(crate) fn check_events(&mut self) {
        let graph = &self.graph;
        for expr in graph.exprs.values() {
            let ExprKind::Event { node, .. } = expr.kind else { continue };
            let ExprKind::Decl(id) = graph[node].kind else { continue };
            let (name, is_param) = (&graph[id].name, graph[id].kind == DeclKind::Param);
            let message = match graph.integration(id) {
                _ if is_param => format!("`{name}` is a param, and so has no event"),
                Some(Integrate { until: Some(_), .. }) => continue,
                Some(_) => format!("`{name}` has no `until`, and so no event"),
                // Its own error has been reported.
                None if graph[id].body.is_none() => continue,
                None if graph.unfinished.contains(&id) => continue,
                None => format!("`{name}` is not an `integrate`, and so has no event"),
            };
            self.errors.error(D001, graph[node].span, message, READ_A_NODE);
        }
    }
}
