//! The sense of each form of expression.

use std::sync::Arc;

use gcl_graph::sense::Sense;
use gcl_graph::types::{IndexKind, Type, TypeId};
use gcl_graph::{
    BinaryOp, CalleeId, DeclId, ExprId, ExprKind, Function, LocalId, MatrixOp, Reduction,
};
use gcl_syntax::Code::*;

use super::{Senses, either};

/// Calls of one dag with more kinds of argument than this give no sense, which bounds the work.
const MAX_CALLS: usize = 64;

impl Senses<'_> {
    pub(super) fn sense(&mut self, expr: ExprId) -> Sense {
        let sense = match self.origins.literals.get(&expr) {
            Some(_) if self.spreads.contains(&expr) => Sense::DIFFERENCE,
            Some(sense) => sense.clone(),
            None => self.form(expr),
        };
        self.converted(expr, sense)
    }

    fn form(&mut self, expr: ExprId) -> Sense {
        match self.graph[expr].kind.clone() {
            ExprKind::Decl(id) | ExprKind::SoFar(id) => self.graph.senses.of(id).clone(),
            ExprKind::Local(local) => self.locals.get(&local).cloned().unwrap_or_default(),
            ExprKind::Coordinate(key) => {
                self.sense(key);
                self.coordinate(self.graph[key].ty)
            }
            ExprKind::Neg(operand) => self.negated(expr, operand),
            ExprKind::Chain { first, rest } => match rest.first().map(|link| link.0) {
                Some(BinaryOp::Add | BinaryOp::Sub) => self.sum(first, &rest),
                _ => self.product(expr, first, &rest),
            },
            ExprKind::Pow { base, exponent } => {
                self.sense(exponent);
                match self.sense(base) {
                    Sense::Level | Sense::Product => Sense::Product,
                    sense => self.keeping_differences(expr, &[sense]),
                }
            }
            ExprKind::Compare { left, right, .. } => {
                self.alike([left, right]);
                Sense::Unknown
            }
            ExprKind::Within(tolerance) => {
                self.tolerance(expr, tolerance);
                Sense::Unknown
            }
            ExprKind::Let { bindings, body } => {
                for (local, value) in bindings {
                    let sense = self.sense(value);
                    self.locals.insert(local, sense);
                }
                self.sense(body)
            }
            ExprKind::If { arms, otherwise } => {
                arms.iter().for_each(|arm| _ = self.sense(arm.0));
                self.alike(arms.iter().map(|arm| arm.1).chain([otherwise]))
            }
            ExprKind::Match { scrutinee, arms } => {
                let whole = self.sense(scrutinee);
                for (tag, arm) in (0..).zip(&arms) {
                    for &(field, local) in &arm.bindings {
                        let sense = self.field(&whole, self.graph[scrutinee].ty, (tag, field));
                        self.locals.insert(local, sense);
                    }
                }
                self.alike(arms.iter().map(|arm| arm.body))
            }
            ExprKind::Interp { args, .. } => {
                let inputs = args.len() / 2;
                (0..inputs).for_each(|at| _ = self.alike([args[at], args[inputs + at]]));
                self.sense(args[2 * inputs])
            }
            ExprKind::Call { function, args } => self.call(expr, function, &args),
            ExprKind::Matrix { op: MatrixOp::Transpose, args } => self.sense(args[0]),
            ExprKind::Matrix { op: MatrixOp::Norm, args } => {
                let sense = self.sense(args[0]);
                self.keeping_differences(expr, &[sense])
            }
            ExprKind::Inline { callee, args, output } => self.inline(callee, &args, output),
            ExprKind::Reduce { op, source } => match (op, self.sense(source)) {
                (Reduction::Count | Reduction::Any | Reduction::All, _) => Sense::Unknown,
                (Reduction::Stdev, sense) => self.scatter(expr, &sense),
                (Reduction::Sum, Sense::Level) => {
                    let help = "gains and losses multiply: take their `product`; to add the \
                        linear values, show the elements in a linear unit or multiply them by 1.0";
                    let message = "cannot sum values that are written in decibels";
                    self.errors.error(D013, self.graph[expr].span, message, help);
                    Sense::Unknown
                }
                (Reduction::Sum, sense) => self.keeping_differences(expr, &[sense]),
                (_, sense) => sense,
            },
            ExprKind::Construct { constructor, fields } => {
                let ty = self.graph[expr].ty;
                let senses = fields.into_iter().map(|(field, value)| {
                    let (sense, key) = (self.sense(value), (constructor, field));
                    let bounds = self.field_bounds(ty, key);
                    if let Some(bound) = bounds.iter().next() {
                        let declared = self.bounds(&bounds);
                        self.agree((&declared, bound.span), (&sense, self.graph[value].span));
                    }
                    (key, sense)
                });
                Sense::Fields(Arc::new(senses.collect()))
            }
            ExprKind::Field { base, field } => {
                let whole = self.sense(base);
                self.field(&whole, self.graph[base].ty, (0, field))
            }
            ExprKind::Elements(items) => {
                items.into_iter().fold(Sense::Unknown, |all, item| all.join(&self.sense(item)))
            }
            ExprKind::For { body, .. } => self.sense(body),
            ExprKind::Subscript { base, .. } => self.children(expr, Some(base)),
            ExprKind::Scan { source, init, acc, item, body } => {
                let source = self.sense(source);
                self.locals.insert(item, source);
                self.recurrence(init, Some(acc), body)
            }
            ExprKind::Root(root) => {
                self.waiting.push((expr, Sense::Unknown));
                self.alike(root.guides())
            }
            ExprKind::Unfold { init, .. } if self.grouped.contains(&expr) => {
                let first = self.sense(init);
                self.waiting.push((expr, first.clone()));
                first
            }
            ExprKind::Unfold { init, state, body, .. } => self.recurrence(init, state, body),
            ExprKind::Integrate(integrate) => {
                let (state, time) =
                    (self.sense(integrate.init), self.coordinate(self.graph[expr].ty));
                for function in [integrate.rate].into_iter().chain(integrate.until) {
                    self.locals
                        .extend([(function.state, state.clone()), (function.time, time.clone())]);
                }
                integrate.children().skip(1).for_each(|child| _ = self.sense(child));
                state
            }
            ExprKind::Event { part: gcl_graph::EventPart::Time, node } => {
                self.coordinate(self.graph[node].ty)
            }
            ExprKind::Iterate(iterate) => {
                self.sense(iterate.max);
                let sense = self.recurrence(iterate.init, Some(iterate.state), iterate.body);
                if let Some(until) = iterate.until {
                    self.locals.extend([until.before, until.after].map(|at| (at, sense.clone())));
                    self.sense(until.condition);
                }
                sense
            }
            _ => self.children(expr, None),
        }
    }

    /// Checks the children of `expr`, and gives the sense of the one that it `passes_on`.
    fn children(&mut self, expr: ExprId, passes_on: Option<ExprId>) -> Sense {
        let (mut children, mut result) = (Vec::new(), Sense::Unknown);
        self.graph[expr].kind.for_each_child(|child| children.push(child));
        for child in children {
            let sense = self.sense(child);
            if passes_on == Some(child) {
                result = sense;
            } else if passes_on.is_none() && sense == Sense::Mixed {
                result = Sense::Mixed;
            }
        }
        result
    }

    /// The sense of values that stand for one another, as branches and the sides of `<` do.
    pub(super) fn alike(&mut self, values: impl IntoIterator<Item = ExprId>) -> Sense {
        let (mut all, mut place) = (Sense::Unknown, None);
        for value in values {
            let (sense, span) = (self.sense(value), self.graph[value].span);
            self.agree((&all, place.unwrap_or(span)), (&sense, span));
            let joined = all.join(&sense);
            if joined != all {
                (all, place) = (joined, Some(span));
            }
        }
        all
    }

    fn call(&mut self, expr: ExprId, function: Function, args: &[ExprId]) -> Sense {
        match function {
            Function::Min | Function::Max | Function::Clamp => self.alike(args.to_vec()),
            _ => {
                let senses: Vec<_> = args.iter().map(|&arg| self.sense(arg)).collect();
                match function {
                    Function::Guarded => senses[0].clone(),
                    Function::RatioPower if senses[0].is_in_decibels() => Sense::Product,
                    Function::RatioPower => self.keeping_differences(expr, &senses[..1]),
                    _ => self.keeping_differences(expr, &senses),
                }
            }
        }
    }

    /// The sense of `expr`, the standard deviation of values with this `sense`.
    fn scatter(&mut self, expr: ExprId, sense: &Sense) -> Sense {
        if sense.is_in_decibels() {
            let message = "`stdev` of values in decibels is not the spread of their levels";
            let help = "for that, take the `stdev` of `10.0 * log10(…)`; for the spread of the \
                linear values, show them in a linear unit";
            self.errors.error(D013, self.graph[expr].span, message, help);
        }
        match sense {
            Sense::Mixed => Sense::Mixed,
            _ => self.keeping_differences(expr, &[Sense::DIFFERENCE]),
        }
    }

    /// The sense of `expr`, a function such as a root or a total of operands with these `senses`.
    fn keeping_differences(&self, expr: ExprId, senses: &[Sense]) -> Sense {
        if self.has_kelvin(expr) && senses.iter().all(|sense| *sense == Sense::DIFFERENCE) {
            return Sense::DIFFERENCE;
        }
        if senses.contains(&Sense::Mixed) { Sense::Mixed } else { Sense::Unknown }
    }

    fn inline(&mut self, callee: CalleeId, args: &[(DeclId, ExprId)], output: DeclId) -> Sense {
        let given: Vec<_> = args.iter().map(|&(param, value)| (param, self.sense(value))).collect();
        let known = self.calls.entry((callee, output)).or_default();
        if let Some((_, sense)) = known.iter().find(|call| call.0 == given) {
            return sense.clone();
        } else if known.len() >= MAX_CALLS {
            return Sense::Mixed;
        }
        let order = self.graph[callee].order.clone();
        order.iter().for_each(|id| _ = self.graph.senses.decls.remove(id));
        let waiting = self.waiting.len();
        for id in order {
            let at = args.iter().position(|arg| arg.0 == id);
            self.declaration(id, at.map(|at| (given[at].1.clone(), self.graph[args[at].1].span)));
        }
        self.close_cycles(waiting);
        let sense = self.graph.senses.of(output).clone();
        self.calls.entry((callee, output)).or_default().push((given, sense.clone()));
        sense
    }

    /// A state keeps the sense that it starts with. One that starts without may be a running total.
    fn recurrence(&mut self, init: ExprId, state: Option<LocalId>, body: ExprId) -> Sense {
        let first = self.sense(init);
        self.step((init, first), state, body)
    }

    /// Checks what has been waiting, after the first `kept`, now that all members have a sense.
    pub(super) fn close_cycles(&mut self, kept: usize) {
        for (expr, first) in self.waiting.split_off(kept) {
            match self.graph[expr].kind {
                ExprKind::Root(root) => self.sense(root.residual),
                ExprKind::Unfold { init, state, body, .. } => self.step((init, first), state, body),
                _ => unreachable!("only a `root` or an `unfold` waits"),
            };
        }
    }

    fn step(
        &mut self,
        (init, first): (ExprId, Sense),
        state: Option<LocalId>,
        body: ExprId,
    ) -> Sense {
        self.locals.extend(state.map(|state| (state, first.clone())));
        let next = self.sense(body);
        self.agree((&first, self.graph[init].span), (&next, self.graph[body].span));
        first
    }

    fn field(&mut self, whole: &Sense, ty: TypeId, key: (u32, u32)) -> Sense {
        let bounds = self.field_bounds(ty, key);
        either(whole.field(key.0, key.1).clone(), self.bounds(&bounds))
    }

    fn field_bounds(&self, ty: TypeId, (constructor, field): (u32, u32)) -> gcl_graph::Bounds {
        let Type::Union(union) = self.graph.types[ty] else { return Default::default() };
        self.graph.types[union].field(constructor, field).bounds.clone()
    }

    /// The sense of the coordinate of a key of type `ty`, or of the outermost axis of `ty`.
    fn coordinate(&self, ty: TypeId) -> Sense {
        let (Type::Key(index) | Type::Indexed(index, _)) = self.graph.types[ty] else {
            return Sense::Unknown;
        };
        let IndexKind::Range(range) = &self.graph.types[index].kind else { return Sense::Unknown };
        range.sense.clone()
    }
}
