//! Dimension and unit declarations, and the products of names that refer to them.
//!
//! Declarations enter their scope in dependency order. One that mentions its own name therefore
//! finds the outer meaning, as in `dim Mass = Mass;`.

mod dynamic;
mod hints;
mod literal;
mod notations;

use std::collections::BTreeMap;
use std::sync::Arc;

use gcl_graph::ExprId;
use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::display::{Display, DisplayUnit, Notation};
use gcl_graph::sense::Sense;
use gcl_graph::types::{Type, TypeId};
use gcl_runtime::float;
use gcl_syntax::ast::{
    self, BinaryOp, DimDef, ExprKind, FactorBase, Monomial, UnaryOp, Visibility,
};
use gcl_syntax::{Code::*, Diagnostic, Span};
use num_traits::{CheckedAdd, CheckedMul, One, Signed, Zero};
use rustc_hash::FxHashMap;

pub(crate) use self::dynamic::Scale;
use crate::checker::names::Kind;
use crate::checker::resolve::prelude::{self, wider};
use crate::checker::resolve::scope::{Entry, Select};
use crate::checker::resolve::unions::Argument;
use crate::checker::{Checker, all};
use crate::passes::{order, senses};

/// A named or compound unit.
#[derive(Clone)]
pub(crate) struct Unit {
    pub dim: DimId,
    pub label: Arc<str>,
    pub scale: Scale,
    pub notation: Notation,
    /// What it says of a value that is written in it.
    pub sense: Sense,
}

impl Unit {
    pub fn linear(dim: DimId, label: Arc<str>, scale: Scale) -> Unit {
        Unit { dim, label, scale, notation: Notation::Linear, sense: Sense::Unknown }
    }
}

/// A unit that is not dynamic.
pub(crate) struct FixedUnit {
    pub dim: DimId,
    pub display: DisplayUnit,
    pub sense: Sense,
}

/// What the checker remembers about units beyond their scopes.
#[derive(Default)]
pub(crate) struct Units {
    /// The unit or zone written on a literal or after `->`.
    pub written: FxHashMap<ExprId, Display>,
    pub origins: senses::Origins,
    /// The first `base unit` of each dimension, the prelude's among them.
    pub bases: FxHashMap<DimId, ast::Ident>,
    expansions: dynamic::Expansions,
    /// Whether the unit being resolved follows `->`, where a scale out of range fails at evaluation.
    is_target: bool,
}

const UNTANGLE: &str = "define one of them without the others";

impl<'a> Checker<'a> {
    pub fn declare_dims(&mut self, decls: Vec<(Visibility, &'a ast::DimDecl)>) {
        let decls = self.distinct("dimension", decls, |decl| &decl.1.name);
        let items = decls.iter().map(|(_, decl)| match &decl.def {
            DimDef::Derived(product) => self.needs(|s| &s.dims, &decl.name, Some(product)),
            DimDef::Base | DimDef::Required => (&decl.name, Vec::new()),
        });
        let items: Vec<_> = items.collect();
        let (order, cyclic) =
            order::items(&mut self.errors, D008, "cyclic dimension", UNTANGLE, &items);
        for name in cyclic {
            self.scope().dims.insert(&name.name, Entry::new(None, Visibility::Pub, name));
        }
        for (visibility, ast::DimDecl { name, def }) in order.into_iter().map(|at| decls[at]) {
            if *def == DimDef::Required {
                self.require_bindable("dimension", name, visibility);
            }
            let dim = match def {
                DimDef::Base | DimDef::Required => Some(self.graph.types.dims.add_base(&name.name)),
                DimDef::Derived(product) => {
                    self.signature(name, visibility, |this| this.dimension(product))
                }
            };
            if let Some(dim) = dim {
                self.graph.types.dims.suggest_name(dim, &name.name);
            }
            self.scope().dims.insert(&name.name, Entry::new(dim, visibility, name));
        }
    }

    pub fn declare_units(&mut self, decls: Vec<(Visibility, &'a ast::UnitDecl)>) {
        let decls = self.distinct("unit", decls, |decl| &decl.1.name);
        let items = decls.iter().map(|(_, decl)| {
            let product = decl.def.as_ref().and_then(|def| def.unit.as_ref());
            self.needs(|s| &s.units, &decl.name, product)
        });
        let items: Vec<_> = items.collect();
        let (order, cyclic) = order::items(&mut self.errors, D009, "cyclic unit", UNTANGLE, &items);
        for name in cyclic {
            self.scope().units.insert(&name.name, Entry::new(None, Visibility::Pub, name));
        }
        for (visibility, decl) in order.into_iter().map(|at| decls[at]) {
            let unit = self.define_unit(visibility, decl);
            self.scope().units.insert(&decl.name.name, Entry::new(unit, visibility, &decl.name));
        }
    }

    /// A declaration's name with the names its definition needs, apart from an outer namesake.
    fn needs<T>(
        &self,
        select: Select<'a, T>,
        name: &'a ast::Ident,
        definition: Option<&'a Monomial>,
    ) -> (&'a ast::Ident, Vec<&'a str>) {
        let mut names = Vec::new();
        if let Some(product) = definition {
            names_in(product, &mut names);
        }
        if self.find(select, &name.name).is_some() {
            names.retain(|other| *other != name.name);
        }
        (name, names)
    }

    fn define_unit(&mut self, visibility: Visibility, decl: &'a ast::UnitDecl) -> Option<Unit> {
        let name = decl.name.name.as_str();
        let dim = self.signature(&decl.name, visibility, |this| this.dimension(&decl.dim));
        let Some(def) = &decl.def else {
            self.claim_base_unit(dim?, &decl.name);
            self.graph.types.dims.suggest_symbol(dim?, name);
            return Some(Unit::linear(dim?, name.into(), Scale::Fixed(1.0)));
        };
        let number = if dynamic::reads_value(&def.scale) {
            Some(self.read_scale(&def.scale))
        } else {
            self.scale(&def.scale).map(Scale::Fixed)
        };
        let (span, of) = match &def.unit {
            Some(product) => (product.span, self.any_unit(product)?),
            None => (def.scale.span, Unit::linear(DimId::ONE, "".into(), Scale::Fixed(1.0))),
        };
        let Unit { dim: found, scale: factor, notation, sense, label } = of;
        if !notation.is_linear() {
            let (code, help) = match notation.has_offset() {
                true => (D012, "a step of the scale is `delta_degC` or `delta_degF`"),
                false => (D013, "define it in a linear unit, such as `W`"),
            };
            return self.fail(
                code,
                span,
                format!("a unit cannot be a multiple of `{label}`"),
                help,
            );
        }
        let dim = dim?;
        let message =
            |a: &str, b: &str| format!("unit `{name}` is declared as {a} but defined as {b}");
        self.same_dimension(D001, message, (decl.dim.span, dim), (span, found))?;
        let factors = vec![(number?, Exponent::one()), (factor, Exponent::one())];
        Some(Unit {
            sense,
            ..Unit::linear(dim, name.into(), self.product(factors, def.scale.span)?)
        })
    }

    /// Warns if `dim` has a base unit already, since `unit` then equals that one.
    fn claim_base_unit(&mut self, dim: DimId, unit: &ast::Ident) {
        let first = &self.env.units.bases.entry(dim).or_insert_with(|| unit.clone()).name;
        if *first == unit.name {
            return;
        }
        let name = &unit.name;
        let message = format!("`{name}` is a second base unit, so 1 {name} equals 1 {first}");
        let dim = self.graph.types.dims.name(dim);
        let help = format!("state its size, as in `unit {name}: {dim} = … {first};`");
        self.warn(Diagnostic::warning(D014, message).with_label(unit.span, "").with_help(help));
        self.note_extension(unit.span, "a second base unit such as");
    }

    /// Adds a warning, once however many instances its place has.
    fn warn(&mut self, warning: Diagnostic) {
        let warnings = &mut self.graph.warnings;
        let is_same =
            |known: &Diagnostic| (known.code, known.span()) == (warning.code, warning.span());
        if warnings.len() < gcl_syntax::MAX_ERRORS && !warnings.iter().any(is_same) {
            warnings.push(warning);
        }
    }

    /// One, multiplied from the left by each scale to its power.
    fn product(&mut self, factors: Vec<(Scale, Exponent)>, span: Span) -> Option<Scale> {
        let mut product = 1.0;
        for (scale, power) in &factors {
            let Scale::Fixed(scale) = *scale else { return self.dynamic_product(factors, span) };
            let factor = raise(scale, power.abs());
            product = if power.is_negative() { product / factor } else { product * factor };
        }
        if self.env.units.is_target && (product == 0.0 || !product.is_finite()) {
            return self.dynamic_product(factors, span);
        }
        self.usable_scale(product, span).map(Scale::Fixed)
    }

    fn usable_scale(&mut self, scale: f64, span: Span) -> Option<f64> {
        if scale.is_finite() && scale != 0.0 {
            return Some(scale);
        }
        let message = format!("this unit's scale is {scale}");
        let help = "a scale must be finite and nonzero";
        self.fail(E001, span, message, help)
    }

    /// The number in a unit's definition. Ints count as floats here.
    fn scale(&mut self, expr: &ast::Expr) -> Option<f64> {
        let help = "a scale is built from numbers, built-in constants and `+ - * / ^`";
        let value = match &expr.kind {
            ExprKind::Int(value) => *value as f64,
            ExprKind::Float(value) => *value,
            ExprKind::Paren(inner) => self.scale(inner)?,
            ExprKind::Unary(UnaryOp::Neg, inner) => -self.scale(inner)?,
            ExprKind::Power(base, exponent) => {
                float::pow(self.scale(base)?, self.scale(exponent)?).unwrap_or(f64::NAN)
            }
            ExprKind::Name(path) => {
                match path.as_ident().and_then(|name| prelude::constant(&name.name)) {
                    Some(value) => {
                        self.note_builtin(path.first(), Kind::Const);
                        value
                    }
                    None => self.fail(
                        E001,
                        expr.span,
                        format!("`{path}` is not a built-in number"),
                        help,
                    )?,
                }
            }
            ExprKind::Chain(first, links) => {
                links.iter().try_fold(self.scale(first)?, |left, link| match link.op {
                    BinaryOp::Add => Some(left + self.scale(&link.operand)?),
                    BinaryOp::Sub => Some(left - self.scale(&link.operand)?),
                    BinaryOp::Mul => Some(left * self.scale(&link.operand)?),
                    BinaryOp::Div => Some(left / self.scale(&link.operand)?),
                    op => self.fail(
                        E001,
                        link.op_span,
                        format!("a scale cannot use `{}`", op.symbol()),
                        help,
                    ),
                })?
            }
            _ => self.fail(E001, expr.span, "this cannot be part of a unit's scale", help)?,
        };
        if value.is_finite() { Some(value) } else { self.usable_scale(value, expr.span) }
    }

    pub fn scalar(&mut self, dim: DimId) -> TypeId {
        self.graph.types.intern(Type::Scalar(dim))
    }

    /// `left * right ^ power`.
    pub fn combine(
        &mut self,
        left: DimId,
        right: DimId,
        power: Exponent,
        span: Span,
    ) -> Option<DimId> {
        self.graph.types.dims.combine(left, right, power).or_else(|| self.exponent_overflow(span))
    }

    pub fn exponent_overflow<T>(&mut self, span: Span) -> Option<T> {
        let help = "the numerator and the denominator of an exponent must each fit in 32 bits";
        self.fail(D010, span, "the exponent of a dimension overflows", help)
    }

    /// The power that a factor is raised to, negated if it divides.
    pub fn factor_power(&mut self, factor: &ast::Factor) -> Option<Exponent> {
        let power = match factor.power {
            None => Exponent::one(),
            Some(power) => match (i32::try_from(power.numerator), i32::try_from(power.denominator))
            {
                (Ok(numerator), Ok(denominator @ 1..)) if numerator != i32::MIN => {
                    Exponent::new(numerator, denominator)
                }
                _ => self.exponent_overflow(power.span)?,
            },
        };
        Some(if factor.divides { -power } else { power })
    }

    /// Resolves a product of dimensions.
    pub fn dimension(&mut self, product: &Monomial) -> Option<DimId> {
        let dims = all(product.factors.iter().map(|factor| match &factor.base {
            FactorBase::Name(path) => self.named_dimension(path),
            FactorBase::Group(group) => self.dimension(group),
            FactorBase::One => Some(DimId::ONE),
        }))?;
        product.factors.iter().zip(dims).try_fold(DimId::ONE, |left, (factor, dim)| {
            let power = self.factor_power(factor)?;
            self.combine(left, dim, power, factor.span)
        })
    }

    fn named_dimension(&mut self, path: &ast::Path) -> Option<DimId> {
        let name = &self.item_name(path)?;
        if let Some(argument) = self.generic(name) {
            let Argument::Dim(dim) = argument? else { return self.wrong_parameter(name, "Dim") };
            return Some(dim);
        }
        self.mention(|s| &s.dims, name).unwrap_or_else(|| {
            let help = self.hint_in(|s| &s.dims, &name.name, "declare it with `dim` or `base dim`");
            self.fail(D004, name.span, format!("unknown dimension `{}`", name.name), help)
        })
    }

    /// Whether a name continues the unit of a literal. A unit of the wider prelude does so only
    /// if the name means nothing else here.
    pub fn is_unit(&self, path: &ast::Path) -> bool {
        let Some(name) = path.as_ident().map(|name| name.name.as_str()) else { return false };
        self.find(|s| &s.units, name).is_some()
            || (self.cx.locals.find(name).is_none()
                && prelude::constant(name).is_none()
                && !self.env.scopes[self.cx.scope].values.contains_key(name)
                && self.find_constructor(&path.segments).is_none()
                && wider::unit(name).is_some())
    }

    /// Resolves a product of units where its scale must be known before the program runs.
    pub fn unit(&mut self, product: &Monomial) -> Option<FixedUnit> {
        let Unit { dim, label, scale, notation, sense } = self.any_unit(product)?;
        let Scale::Fixed(scale) = scale else {
            let message = format!("the scale of `{label}` is not known until the program runs");
            return self.fail(E001, product.span, message, "use a unit with a fixed scale here");
        };
        Some(FixedUnit { dim, display: DisplayUnit { label, scale, notation }, sense })
    }

    /// Resolves a product of units.
    fn any_unit(&mut self, product: &Monomial) -> Option<Unit> {
        if let Some(path) = product.as_path() {
            return self.named_unit(path);
        }
        let (mut powers, mut named) = (BTreeMap::new(), Vec::new());
        let (dim, scale) = self.compound_unit(product, Exponent::one(), &mut powers, &mut named)?;
        let (notation, sense) = match &named[..] {
            [(only, _)] if notations::lone_name(product).is_some() => {
                (only.notation, only.sense.clone())
            }
            _ => self.compound_notation(product, &named, &scale)?,
        };
        let mut label = label(&powers);
        // Where the rest cancels, the label must still read as the difference that it shows.
        if notation.is_linear()
            && named.iter().any(|(unit, _)| unit.notation.has_offset() && *unit.label == label)
        {
            label = format!("delta_{}", label.replace('°', "deg"));
        }
        Some(Unit { dim, label: label.into(), scale, notation, sense })
    }

    /// The dimension and scale of `product`. Adds its names, raised to `outer`, to `powers`, and
    /// its units to `named`, each with whether its power is 1.
    fn compound_unit(
        &mut self,
        product: &Monomial,
        outer: Exponent,
        powers: &mut BTreeMap<String, Exponent>,
        named: &mut Vec<(Unit, bool)>,
    ) -> Option<(DimId, Scale)> {
        let (mut dim, mut scales) = (DimId::ONE, Vec::new());
        for factor in &product.factors {
            let power = self.factor_power(factor)?;
            let total =
                outer.checked_mul(&power).or_else(|| self.exponent_overflow(factor.span))?;
            let (factor_dim, factor_scale) = match &factor.base {
                FactorBase::Name(path) => {
                    let unit = self.named_unit(path)?;
                    let sum = powers.entry(path.to_string()).or_insert_with(Exponent::zero);
                    let added = sum.checked_add(&total).filter(|sum| *sum.numer() != i32::MIN);
                    *sum = added.or_else(|| self.exponent_overflow(factor.span))?;
                    named.push((unit.clone(), total.is_one()));
                    (unit.dim, unit.scale)
                }
                FactorBase::Group(group) => self.compound_unit(group, total, powers, named)?,
                FactorBase::One => continue,
            };
            dim = self.combine(dim, factor_dim, power, factor.span)?;
            scales.push((factor_scale, power));
        }
        Some((dim, self.product(scales, product.span)?))
    }

    /// The unit of the wider prelude that has this name.
    pub fn wider_unit(&self, name: &str) -> Option<Unit> {
        let (dimension, scale) = wider::unit(name)?;
        Some(Unit {
            dim: self.prelude_dimension(dimension),
            label: name.into(),
            scale: Scale::Fixed(scale),
            notation: wider::notation(name),
            sense: wider::sense(name),
        })
    }

    fn named_unit(&mut self, path: &ast::Path) -> Option<Unit> {
        let ident @ ast::Ident { name, span } = &self.item_name(path)?;
        if let Some(entry) = self.lookup(|s| &s.units, ident) {
            return entry.meaning.clone();
        }
        if let Some(unit) = self.wider_unit(name) {
            self.note_builtin(ident, Kind::Unit);
            // The later releases spell the hour so.
            if name != "h" {
                self.note_extension(*span, "the unit");
            }
            if unit.sense != Sense::Unknown {
                self.env.units.origins.kelvin = Some(self.prelude_dimension("Temperature"));
            }
            return Some(unit);
        }
        let help = if self.errors.len() < gcl_syntax::MAX_ERRORS {
            self.unknown_unit_hint(name)
        } else {
            String::new()
        };
        self.fail(D003, *span, format!("unknown unit `{name}`"), help)
    }
}

/// Appends the unqualified names in `product`.
pub(crate) fn names_in<'a>(product: &'a Monomial, names: &mut Vec<&'a str>) {
    for factor in &product.factors {
        match &factor.base {
            FactorBase::Name(path) => names.extend(path.as_ident().map(|name| name.name.as_str())),
            FactorBase::Group(group) => names_in(group, names),
            FactorBase::One => {}
        }
    }
}

/// `scale ^ power`, which is not negative. Whole powers use repeated squaring, which has the same bits everywhere.
pub(super) fn raise(mut scale: f64, power: Exponent) -> f64 {
    if !power.is_integer() {
        return float::pow(scale, f64::from(*power.numer()) / f64::from(*power.denom()))
            .unwrap_or(f64::NAN);
    }
    let (mut result, mut rest) = (1.0, power.numer().unsigned_abs());
    while rest > 0 {
        if rest & 1 == 1 {
            result *= scale;
        }
        scale *= scale;
        rest >>= 1;
    }
    result
}

/// The display label of a product of units.
fn label(powers: &BTreeMap<String, Exponent>) -> String {
    let side = |keep: fn(&Exponent) -> bool| -> Vec<String> {
        let factors = powers.iter().filter(|(_, power)| keep(power));
        let spelled = factors.map(|(name, power)| match power.abs() {
            power if power.is_one() => name.clone(),
            power if power.is_integer() => format!("{name}^{power}"),
            power => format!("{name}^({power})"),
        });
        spelled.collect()
    };
    let (above, below) = (side(Exponent::is_positive).join(" * "), side(Exponent::is_negative));
    match (above.is_empty(), below.as_slice()) {
        (_, []) => above,
        (true, [only]) => format!("1/{only}"),
        (true, _) => format!("1/({})", below.join(" * ")),
        (false, [only]) => format!("{above}/{only}"),
        (false, _) => format!("{above} / ({})", below.join(" * ")),
    }
}
