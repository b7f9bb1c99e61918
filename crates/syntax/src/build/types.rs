//! Type annotations and declarations, axes, dimensions and units.

use super::expr::integer;
use super::{Builder, Children, KEY_TYPE, Pair, Result, delimiter, error, hinted};
use crate::Code::*;
use crate::ast::{
    Axis, AxisKind, Constructor, Delimiter, Exponent, ExprKind, Factor, FactorBase, FieldDecl,
    GenericArg, GenericKind, GenericParam, MarkKind, Monomial, SizeSpelling, TypeBase, TypeBody,
    TypeDecl, TypeExpr,
};
use crate::parse::Rule;

impl Builder<'_> {
    pub(super) fn type_expr(&mut self, pair: Pair) -> Result<TypeExpr> {
        let mut parts = Children::of(pair);
        let product = self.dimension(parts.one())?;
        let mut span = product.span;
        let base = match (parts.optional(Rule::generic_args), product.as_path()) {
            (None, _) => TypeBase::Product(product),
            (Some(args), None) => {
                return Err(error(
                    P001,
                    self.span(&args),
                    "a dimension takes no generic arguments",
                ));
            }
            (Some(args), Some(path)) => {
                span = span.to(self.span(&args));
                if path.is("Key") {
                    self.mark(MarkKind::Later, KEY_TYPE, span);
                }
                TypeBase::Generic(path.clone(), self.each(args.into_inner(), Self::generic_arg)?)
            }
        };
        let mut ty = TypeExpr { base, bounds: Vec::new(), axes: Vec::new(), span };
        for part in parts {
            ty.span = ty.span.to(self.span(&part));
            if part.as_rule() == Rule::bounds {
                ty.bounds = self.each(part.into_inner(), Self::field)?;
            } else {
                ty.axes = self.each(part.into_inner(), Self::axis)?;
            }
        }
        if let Some(bound) = ty.bounds.iter().find(|b| !matches!(&*b.name.name, "min" | "max")) {
            let message = format!("`{}` is not a bound", bound.name.name);
            return Err(hinted(P005, bound.name.span, &message, "the bounds are `min` and `max`"));
        }
        Ok(ty)
    }

    pub(super) fn generic_arg(&mut self, pair: Pair) -> Result<GenericArg> {
        Ok(match pair.as_rule() {
            Rule::sized => GenericArg::Axis(self.axis(pair)?),
            Rule::nat => GenericArg::Nat(self.expr(pair)?),
            _ => GenericArg::Type(self.type_expr(pair)?),
        })
    }

    pub(super) fn axis(&mut self, pair: Pair) -> Result<Axis> {
        let (spelling, size, span) = if pair.as_rule() == Rule::sized {
            let span = self.span(&pair);
            let mut parts = Children::of(pair);
            let fin = parts.one().as_rule() == Rule::kw_fin;
            (
                if fin { SizeSpelling::Fin } else { SizeSpelling::Range },
                self.expr(parts.one())?,
                span,
            )
        } else {
            let size = self.expr(pair)?;
            let span = size.span;
            if let ExprKind::Name(path) = size.kind {
                return Ok(Axis { kind: AxisKind::Named(path), span });
            }
            (SizeSpelling::Bare, size, span)
        };
        match spelling {
            SizeSpelling::Fin => self.mark(MarkKind::Later, "a `Fin` axis", span),
            SizeSpelling::Range => self.mark(MarkKind::BaseOnly, "a `range(n)` axis", span),
            SizeSpelling::Bare => self.mark(MarkKind::BaseOnly, "a bare size as an axis", span),
        }
        Ok(Axis { kind: AxisKind::Sized(spelling, Box::new(size)), span })
    }

    pub(super) fn dimension(&mut self, pair: Pair) -> Result<Monomial> {
        if let Some(one) = pair.clone().into_inner().flatten().find(|p| p.as_rule() == Rule::one) {
            let help = "use a negative power, as in `Time^-1`";
            return Err(hinted(P001, self.span(&one), "a dimension cannot start with `1 /`", help));
        }
        self.monomial(pair)
    }

    pub fn unit(&mut self, pair: Pair) -> Result<Monomial> {
        let unit = self.monomial(pair)?;
        // A later factor with a dot may be a field of a local.
        if let FactorBase::Name(path) = &unit.factors[0].base
            && path.as_ident().is_none()
        {
            self.mark(MarkKind::Later, "a qualified unit", path.span());
        }
        Ok(unit)
    }

    fn monomial(&mut self, pair: Pair) -> Result<Monomial> {
        let mut parts = Children::of(pair);
        let mut factors = vec![self.factor(parts.one())?];
        while let Some(op) = parts.next() {
            factors.push(Factor { divides: op.as_str() == "/", ..self.factor(parts.one())? });
        }
        let span = factors[0].span.to(factors[factors.len() - 1].span);
        Ok(Monomial { factors, span })
    }

    fn factor(&mut self, pair: Pair) -> Result<Factor> {
        let whole = self.span(&pair);
        let mut parts = Children::of(pair);
        let Some(base) = parts.next() else {
            return Ok(Factor { divides: false, base: FactorBase::One, power: None, span: whole });
        };
        let span = self.span(&base);
        let base = match base.as_rule() {
            Rule::path => FactorBase::Name(self.path(base)),
            Rule::degree => FactorBase::Name(self.ident(base).into()),
            _ => FactorBase::Group(Monomial { span, ..self.monomial(Children::of(base).one())? }),
        };
        let power = parts.next().map(|pair| self.exponent(pair)).transpose()?;
        let span = power.map_or(span, |power| span.to(power.span));
        Ok(Factor { divides: false, base, power, span })
    }

    fn exponent(&mut self, pair: Pair) -> Result<Exponent> {
        let value = Children::of(pair).one();
        let span = self.span(&value);
        let mut parts = Children::of(value.clone());
        let signed = parts.next().unwrap_or(value);
        let digits = signed.as_str().rsplit(|c: char| !c.is_ascii_digit() && c != '_').next();
        let magnitude = integer(digits.unwrap_or_default(), span)?;
        let numerator = if signed.as_str().starts_with('-') { -magnitude } else { magnitude };
        match parts.next().map_or(Ok(1), |pair| integer(pair.as_str(), span))? {
            0 => Err(error(P003, span, "this exponent divides by zero")),
            denominator => Ok(Exponent { numerator, denominator, span }),
        }
    }

    pub(super) fn type_decl(&mut self, pair: Pair) -> Result<TypeDecl> {
        let mut parts = Children::after_keyword(pair);
        let name = self.ident(parts.one());
        self.type_names.insert(name.name.clone());
        let generics = self.each(parts.many(Rule::generic_param), Self::generic_param)?;
        let Some(body) = parts.optional(Rule::type_body) else {
            return Ok(TypeDecl { name, generics, body: TypeBody::Required });
        };
        let mut members = Children::of(body);
        let constructors = self.each(members.many(Rule::constructor), Self::constructor)?;
        let body = if constructors.is_empty() {
            TypeBody::Record(self.each(members.many(Rule::field_decl), Self::field_decl)?)
        } else {
            TypeBody::Union(constructors)
        };
        if let Some(member) = members.next() {
            let message = "a type lists either fields or constructors, not both";
            return Err(error(P001, self.span(&Children::of(member).one()), message));
        }
        Ok(TypeDecl { name, generics, body })
    }

    fn generic_param(&mut self, pair: Pair) -> Result<GenericParam> {
        let mut parts = Children::of(pair);
        let name = self.ident(parts.one());
        let kind = match parts.one().as_str() {
            "Dim" => GenericKind::Dim,
            "Index" => GenericKind::Index,
            "Nat" => GenericKind::Nat,
            _ => GenericKind::Type,
        };
        let default = parts.next().map(|pair| self.generic_arg(pair)).transpose()?;
        Ok(GenericParam { name, kind, default })
    }

    fn constructor(&mut self, pair: Pair) -> Result<Constructor> {
        let mut parts = Children::of(pair);
        let name = self.ident(parts.one());
        let Some(payload) = parts.next() else {
            return Ok(Constructor { span: name.span, name, delimiter: None, fields: Vec::new() });
        };
        let span = name.span.to(self.span(&payload));
        let delimiter = Some(delimiter(&payload));
        if delimiter == Some(Delimiter::Braces) {
            self.mark(MarkKind::BaseOnly, "a constructor declared with braces", span);
        }
        let fields = self.each(payload.into_inner(), Self::field_decl)?;
        Ok(Constructor { name, delimiter, fields, span })
    }

    fn field_decl(&mut self, pair: Pair) -> Result<FieldDecl> {
        let mut parts = Children::of(pair);
        Ok(FieldDecl { name: self.ident(parts.one()), ty: self.type_expr(parts.one())? })
    }
}
