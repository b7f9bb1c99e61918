//! Unit literals and `->`: the two forms that say how a value is shown.

use gcl_graph::display::{Display, DisplayUnit, DynamicUnit};
use gcl_graph::sense::Sense;
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, ExprId, ExprKind};
use gcl_runtime::time;
use gcl_syntax::{Code::*, Diagnostic, Span, ast};

use super::{FixedUnit, Scale};
use crate::checker::Checker;
use crate::checker::typing::expr::Want;

/// From here on, a literal in kelvin is more likely a temperature than a difference.
const LARGE_KELVIN: f64 = 150.0;

impl Checker<'_> {
    /// A number with a unit.
    pub fn quantity(&mut self, quantity: &ast::Quantity, span: Span) -> Option<ExprId> {
        let unit = self.any_unit(&quantity.unit)?;
        self.doubt_named_factors(&quantity.unit);
        let (ty, label) = (self.scalar(unit.dim), unit.label);
        let (literal, display) = if let Scale::Fixed(scale) = unit.scale {
            let display = DisplayUnit { label, scale, notation: unit.notation };
            let unit = FixedUnit { dim: unit.dim, display, sense: unit.sense };
            let si = self.literal_value(quantity.value, &unit, span)?;
            let literal = if si.is_finite() {
                self.push(ExprKind::Float(si), ty, span)?
            } else {
                // The overflow belongs to evaluation, and only if this branch is taken.
                let scale = self.push(ExprKind::Float(scale), ty, span)?;
                self.scaled(quantity.value, scale, ty, span)?
            };
            let origins = &mut self.env.units.origins;
            if unit.display.notation.has_offset() {
                origins.as_differences.insert(literal, quantity.value * scale);
            }
            if unit.sense != Sense::Unknown {
                origins.literals.insert(literal, unit.sense);
            } else if si >= LARGE_KELVIN && *unit.display.label == *"K" {
                origins.literals.insert(literal, Sense::Large);
            }
            (literal, Display::Unit(unit.display))
        } else {
            let scale = self.scale_expr(&unit.scale, quantity.unit.span)?;
            let scale = self.positive(scale)?;
            (
                self.scaled(quantity.value, scale, ty, span)?,
                Display::Dynamic(DynamicUnit { label, scale }),
            )
        };
        self.env.units.written.insert(literal, display);
        Some(literal)
    }

    /// Warns of `2.0 kg * g` where a `let` has named `g`. Without the spaces it looks like a unit.
    fn doubt_named_factors(&mut self, unit: &ast::Monomial) {
        for pair in unit.factors.windows(2).filter(|pair| pair[1].span.start > pair[0].span.end + 1)
        {
            let ast::FactorBase::Name(path) = &pair[1].base else { continue };
            let local = path.as_ident().and_then(|name| self.cx.locals.find(&name.name));
            if local.is_some_and(|local| self.graph.lets.contains_key(&local)) {
                let message =
                    format!("`{path}` is read as a unit here, not as the local of that name");
                let help = "put the number and its unit in parentheses, or rename the local";
                self.warn(
                    Diagnostic::warning(D014, message).with_label(path.span(), "").with_help(help),
                );
            }
        }
    }

    fn scaled(&mut self, number: f64, scale: ExprId, ty: TypeId, span: Span) -> Option<ExprId> {
        let first = self.push(ExprKind::Float(number), TypeId::FLOAT, span)?;
        self.push(ExprKind::Chain { first, rest: vec![(BinaryOp::Mul, scale)] }, ty, span)
    }

    /// `value -> target`.
    pub fn convert(
        &mut self,
        value: &ast::Expr,
        target: &ast::Target,
        want: Want,
    ) -> Option<ExprId> {
        // Data, and a supplied map of positions, take their axes from the declaration.
        let takes_axes = self.cx.in_override || self.is_data_call(value);
        let value = self.expr(value, if takes_axes { want } else { Want::ANY });
        let (value, display) = match target {
            ast::Target::Unit(product) => self.in_unit(value, product)?,
            ast::Target::Zone(zone, span) => {
                let known = self.time_zone(zone, *span);
                let Type::Datetime(_) =
                    self.graph.types[self.graph.types.element(self.graph[value?].ty)]
                else {
                    return self.wrong_type(value?, "a time zone", "a datetime");
                };
                (value?, Display::Zone(known?.into()))
            }
        };
        self.env.units.written.insert(value, display);
        Some(value)
    }

    fn time_zone<'z>(&mut self, zone: &'z str, span: Span) -> Option<&'z str> {
        if time::is_zone(zone) {
            return Some(zone);
        }
        let help = "use an IANA name such as \"Europe/Oslo\" or \"UTC\"";
        self.fail(D007, span, format!("unknown time zone `{zone}`"), help)
    }

    fn in_unit(
        &mut self,
        value: Option<ExprId>,
        product: &ast::Monomial,
    ) -> Option<(ExprId, Display)> {
        self.env.units.is_target = true;
        let unit = self.any_unit(product);
        self.env.units.is_target = false;
        let (unit, value) = (unit?, value?);
        let (span, ty) = self.site(value);
        let Some(dim) = self.quantity_dim(self.graph.types.element(ty)) else {
            return self.wrong_type(value, "`->`", "a scalar");
        };
        if dim != unit.dim {
            let target = (product.span, self.scalar(unit.dim));
            let message = |a: &str, b: &str| format!("cannot show {a} in a unit of {b}");
            return self.mismatch(D006, message, (span, ty), target);
        }
        let (label, notation) = (unit.label, unit.notation);
        if !notation.is_linear()
            && self.graph.types.complex_dim(self.graph.types.element(ty)).is_some()
        {
            let help = "take its `abs`; the level of an amplitude is `abs(…)^2 -> dB`";
            let message = format!("cannot show a complex value in `{label}`");
            return self.fail(D006, product.span, message, help);
        }
        self.env.units.origins.targets.insert(value, (unit.sense, product.span));
        if let Scale::Fixed(scale) = unit.scale {
            return Some((value, Display::Unit(DisplayUnit { label, scale, notation })));
        }
        let scale = self.scale_expr(&unit.scale, product.span)?;
        let value = self.guarded(value, scale, span)?;
        Some((value, Display::Dynamic(DynamicUnit { label, scale: self.positive(scale)? })))
    }

    /// The unit or zone written on a literal or after `->`.
    pub fn written_display(&self, expr: ExprId) -> Option<Display> {
        self.env
            .units
            .written
            .get(&expr)
            .or_else(|| self.env.units.written.get(&self.graph.result_of(expr)))
            .cloned()
    }
}
