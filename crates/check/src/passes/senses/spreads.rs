//! Tolerances and the spreads of laws. In degrees they are differences, and in decibels they
//! reach equally far up and down in level.

use gcl_graph::display::{Display, Notation};
use gcl_graph::laws::{Argument, Step, Variation};
use gcl_graph::sense::Sense;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, Expr, ExprId, ExprKind, Function, Subscript, Tolerance};
use gcl_sample::law::family::{FAMILIES, Role, is_spread};
use gcl_syntax::Code::*;

use super::{Senses, WRITE_A_DIFFERENCE, either};

impl Senses<'_> {
    pub(super) fn read_spreads_as_differences(&mut self) {
        let graph = &*self.graph;
        let amounts = graph.exprs.values().filter_map(|expr| match expr.kind {
            ExprKind::Within(tolerance) => Some(tolerance.amount),
            _ => None,
        });
        let arguments = graph.variations.iter().flat_map(|law| &law.arguments);
        let spreads = arguments.filter_map(|(name, argument)| match argument {
            Argument::Value(id) if is_spread(name) => graph[*id].body,
            _ => None,
        });
        let mut pending: Vec<_> = amounts.chain(spreads).collect();
        while let Some(expr) = pending.pop() {
            if let Some(&difference) = self.origins.as_differences.get(&expr) {
                self.graph.exprs[expr].kind = ExprKind::Float(difference);
                self.spreads.insert(expr);
            }
            match &self.graph[expr].kind {
                ExprKind::Elements(items) => pending.extend(items),
                ExprKind::For { body, .. } | ExprKind::Let { body, .. } => pending.push(*body),
                ExprKind::Match { arms, .. } => pending.extend(arms.iter().map(|arm| arm.body)),
                ExprKind::If { arms, otherwise } => {
                    pending.extend(arms.iter().map(|arm| arm.1).chain([*otherwise]));
                }
                ExprKind::Call {
                    function: Function::Hypot | Function::Min | Function::Max,
                    args,
                } => {
                    pending.extend(args);
                }
                // What is subtracted may be a temperature, as in `0.1 * (@t - 20.0 degC)`.
                ExprKind::Chain { first, rest }
                    if rest.iter().all(|link| link.0 != BinaryOp::Sub) =>
                {
                    pending.extend(rest.iter().map(|link| link.1).chain([*first]));
                }
                _ => {}
            }
        }
    }

    /// Checks a spread of values of type `element`, and tells whether it is in decibels.
    fn spread(&mut self, spread: ExprId, element: TypeId) -> bool {
        let (sense, Expr { ty, span, .. }) = (self.sense(spread), &self.graph[spread]);
        if sense == Sense::POINT {
            let message = "a spread or a tolerance is a difference, but this is a temperature";
            self.errors.error(D012, *span, message, WRITE_A_DIFFERENCE);
        } else if sense.is_in_decibels() && self.graph.types.element(*ty) != TypeId::FLOAT {
            let message = "a spread or a tolerance cannot be the level of a power";
            self.errors.error(D013, *span, message, "write it in `dB`, or in a linear unit");
        } else if sense == Sense::Product {
            let message = "it is not clear whether this spread or tolerance is in decibels";
            let help =
                "write one value in `dB`, or end the expression with `-> dB` or `-> percent`";
            self.errors.error(D013, *span, message, help);
        } else if sense != Sense::Level && self.graph.types.element(*ty) != element {
            let message =
                "this spread or tolerance has no dimension, and is not known to be in decibels";
            self.errors.error(D013, *span, message, "end it with `-> dB`");
        }
        sense.is_in_decibels()
    }

    pub(super) fn tolerance(&mut self, expr: ExprId, tolerance: Tolerance) {
        self.alike([tolerance.actual, tolerance.expected]);
        let element = self.graph.types.element(self.graph[tolerance.actual].ty);
        if !self.spread(tolerance.amount, if tolerance.relative { TypeId::FLOAT } else { element })
        {
            return;
        }
        if tolerance.relative {
            let message = "a tolerance cannot be both in decibels and in percent";
            self.errors.error(D013, self.graph[tolerance.amount].span, message, "remove the `%`");
        }
        self.in_decibels.insert(expr);
    }

    /// Makes each tolerance in decibels compare levels, in the unit of the expected value.
    pub(super) fn compare_levels(&mut self) {
        let mut exprs = Vec::from_iter(self.in_decibels.drain());
        exprs.sort_unstable();
        for expr in exprs {
            let ExprKind::Within(tolerance) = self.graph[expr].kind else { continue };
            let unit = self.written.get(&tolerance.expected).and_then(Display::unit);
            let reference = unit.filter(|unit| unit.notation == Notation::Level);
            let reference = reference.map_or(1.0, |unit| unit.scale);
            let [actual, expected] =
                [tolerance.actual, tolerance.expected].map(|side| self.level(side, reference));
            let amount = self.level(tolerance.amount, 1.0);
            let levels = Tolerance { actual, expected, amount, relative: false };
            self.graph.exprs[expr].kind = ExprKind::Within(levels);
        }
    }

    /// An expression for the level of each element of `value`.
    fn level(&mut self, value: ExprId, reference: f64) -> ExprId {
        let Expr { ty, span, .. } = self.graph[value];
        let known =
            self.graph.signed_float(value).map(|si| Notation::Level.to_number(si, reference));
        let graph = &mut *self.graph;
        let (axes, element) = graph.types.axes(ty);
        let mut push = |kind, ty| graph.exprs.push(Expr { kind, ty, span });
        if let Some(level) = known.filter(|level| level.is_finite()) {
            return push(ExprKind::Float(level), TypeId::FLOAT);
        }
        let keys = axes.iter().map(|&axis| graph.types.intern(Type::Key(axis)));
        let vars: Vec<_> = keys.map(|key| (graph.locals.push(key), key)).collect();
        let subscripts: Vec<_> = vars
            .iter()
            .map(|&(var, key)| Subscript::Key(push(ExprKind::Local(var), key)))
            .collect();
        let first = match axes.is_empty() {
            true => value,
            false => push(ExprKind::Subscript { base: value, subscripts }, element),
        };
        let rest = vec![(BinaryOp::Div, push(ExprKind::Float(reference), element))];
        let args = vec![push(ExprKind::Chain { first, rest }, TypeId::FLOAT)];
        let first = push(ExprKind::Call { function: Function::Log10, args }, TypeId::FLOAT);
        let rest = vec![(BinaryOp::Mul, push(ExprKind::Float(10.0), TypeId::FLOAT))];
        let (mut body, mut ty) =
            (push(ExprKind::Chain { first, rest }, TypeId::FLOAT), TypeId::FLOAT);
        for (&axis, &(var, _)) in axes.iter().zip(&vars).rev() {
            ty = graph.types.intern(Type::Indexed(axis, ty));
            body = push(ExprKind::For { var, body }, ty);
        }
        body
    }

    /// Checks the law at `number` against what it draws, and notes whether it is in decibels.
    pub(super) fn law(&mut self, number: usize) {
        let law = self.graph.variations[number].clone();
        let (family, drawn) = (&FAMILIES[law.family], self.drawn(&law));
        let (mut has_place, mut has_level, mut spread) = (false, false, None);
        let mut is_temperature = drawn == Sense::POINT;
        for (name, argument) in &law.arguments {
            if let Argument::Nominal = argument {
                (has_place, has_level) = (true, has_level || drawn.is_in_decibels());
            }
            let &Argument::Value(id) = argument else { continue };
            let Some(body) = self.graph[id].body else { continue };
            let span = self.graph[body].span;
            if is_spread(name) {
                spread = Some((self.spread(body, law.element), span));
            } else if [Role::Value, Role::Values]
                .iter()
                .any(|&r| family.arguments.contains(&(name, r)))
            {
                let sense = self.sense(body);
                self.agree((&drawn, self.graph[law.param].span), (&sense, span));
                is_temperature |= sense == Sense::POINT;
                (has_place, has_level) = (true, has_level || sense.is_in_decibels());
            } else if self.sense(body).is_in_decibels() {
                let message = format!("`{name}` is a plain number, and cannot be in decibels");
                self.errors.error(D013, span, message, "for a spread in decibels, use `normal`");
            }
        }
        match spread {
            None if family.takes("cov") && is_temperature => {
                let message = "`cov` of a temperature would be a share of its value in kelvin";
                self.errors.error(D012, law.span, message, "give the spread as `sd: 2.0 degC`");
            }
            None if family.takes("cov") && has_level && family.can_be_in_decibels() => {
                let message = "`cov` has no clear meaning for a value in decibels";
                let help = "give the spread as `sd: 1.0 dB`, or use `lognormal(cov:)` for a share \
                    of the linear value";
                self.errors.error(D013, law.span, message, help);
            }
            Some((false, span)) if has_level && family.can_be_in_decibels() => {
                let message = "this law is written in decibels, but its spread is not";
                self.errors.error(D013, span, message, "write the spread in `dB`");
            }
            Some((true, span)) if !family.can_be_in_decibels() => {
                let message = format!("the spread of `{}` cannot be in decibels", family.name);
                let help = "use `normal` with a spread in `dB`, or write this in a linear unit";
                self.errors.error(D013, span, message, help);
            }
            Some((_, span)) if drawn == Sense::POINT && !has_place => {
                let message = "this law starts at absolute zero, and its spread is a difference";
                self.errors.error(D012, span, message, "use a law with a `location` or a `mean`");
            }
            _ => {}
        }
        let is_written = has_level || spread.is_some_and(|spread| spread.0);
        self.graph.variations[number].in_decibels = is_written && family.can_be_in_decibels();
    }

    /// The sense of the numbers that `law` draws.
    fn drawn(&self, law: &Variation) -> Sense {
        let (graph, types) = (&*self.graph, &self.graph.types);
        let (mut sense, mut ty) = (graph.senses.of(law.param).clone(), graph[law.param].ty);
        for step in &law.path {
            if let (&Step::Field { constructor, field }, Type::Union(union)) =
                (step, types[types.element(ty)])
            {
                let declared = types[union].field(constructor, field);
                let own = sense.field(constructor, field).clone();
                (sense, ty) = (either(own, graph.senses.within(&declared.bounds)), declared.ty);
            }
        }
        sense
    }
}
