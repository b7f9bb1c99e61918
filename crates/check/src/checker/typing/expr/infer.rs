//! Infers a constructor's generic arguments from the types of its fields.
//!
//! The first field to determine a parameter decides it. Nothing is reported here: a field that
//! disagrees shows up when the values are compared with the instance's fields.

use gcl_graph::ExprId;
use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_syntax::ast::{self, FactorBase, GenericArg, GenericKind, Monomial, TypeBase};
use num_traits::{CheckedAdd, CheckedMul, One, Zero};

use crate::checker::Checker;
use crate::checker::resolve::unions::{Argument, TemplateId};
use crate::checker::resolve::units::names_in;

impl Checker<'_> {
    /// The template and arguments of a declared union.
    pub fn origin(&self, ty: TypeId) -> Option<&(TemplateId, Vec<Argument>)> {
        let Type::Union(union) = self.graph.types[ty] else { return None };
        self.env.unions.origins.get(&union)
    }

    /// One entry per parameter; `None` where the fields do not tell.
    pub(super) fn infer_arguments(
        &mut self,
        template: TemplateId,
        tag: u32,
        values: &[(u32, ExprId)],
    ) -> Vec<Option<Argument>> {
        let parameters = &self.env.unions.templates[template].decl.generics;
        let fields = self.env.unions.templates[template].constructors[tag as usize].1;
        self.within(self.template_context(template, &[]), |this| {
            // `A * B` is solved only once another field has told `A` or `B`.
            loop {
                let before = this.cx.generics.clone();
                for &(at, value) in values {
                    this.unify(
                        parameters,
                        &fields[at as usize].ty,
                        Argument::Type(this.graph[value].ty),
                    );
                }
                if this.cx.generics == before {
                    return before.into_iter().map(|parameter| parameter.1).collect();
                }
            }
        })
    }

    /// Binds the open parameters in `declared` so that it denotes `found`.
    fn unify(
        &mut self,
        parameters: &[ast::GenericParam],
        declared: &ast::TypeExpr,
        mut found: Argument,
    ) -> Option<()> {
        for axis in &declared.axes {
            let Argument::Type(ty) = found else { return None };
            let Type::Indexed(index, item) = self.graph.types[ty] else { return None };
            self.unify_axis(parameters, axis, index);
            found = Argument::Type(item);
        }
        if let (TypeBase::Generic(_, written), Argument::Type(ty)) = (&declared.base, found)
            && let Type::Key(index) = self.graph.types[ty]
        {
            return self.unify_argument(parameters, written.first()?, Argument::Index(index));
        }
        let product = match (&declared.base, found) {
            (TypeBase::Product(product), _) => product,
            (TypeBase::Generic(path, written), Argument::Type(ty)) => {
                if let (Some(dim), [GenericArg::Type(declared)]) =
                    (self.graph.types.complex_dim(ty), &written[..])
                {
                    return self.unify(parameters, declared, Argument::Dim(dim));
                }
                let (template, arguments) = self.origin(ty)?.clone();
                if self.find(|s| &s.types, &path.first().name)?.meaning == Some(template) {
                    for (written, found) in written.iter().zip(arguments) {
                        self.unify_argument(parameters, written, found);
                    }
                }
                return Some(());
            }
            (TypeBase::Generic(..), _) => return None,
        };
        let mut names = Vec::new();
        names_in(product, &mut names);
        let mut open = self
            .cx
            .generics
            .iter()
            .enumerate()
            .filter(|(_, one)| one.1.is_none() && names.contains(&one.0.name.as_str()));
        let (Some((at, _)), None) = (open.next(), open.next()) else { return None };
        let dim = match found {
            Argument::Dim(dim) => Some(dim),
            Argument::Type(ty) => match self.graph.types[ty] {
                Type::Scalar(dim) => Some(dim),
                _ => None,
            },
            Argument::Index(_) | Argument::Nat(_) => None,
        };
        self.cx.generics[at].1 = match (parameters[at].kind, found) {
            (GenericKind::Dim, _) => self.solve_dimension(product, at, dim?).map(Argument::Dim),
            _ if product.as_path().is_none() => None,
            (GenericKind::Type, Argument::Type(_))
            | (GenericKind::Index, Argument::Index(_))
            | (GenericKind::Nat, Argument::Nat(_)) => Some(found),
            (GenericKind::Type, Argument::Dim(dim)) => Some(Argument::Type(self.scalar(dim))),
            (GenericKind::Index, Argument::Type(ty)) => match self.graph.types[ty] {
                Type::Key(index) => Some(Argument::Index(index)),
                _ => None,
            },
            _ => None,
        };
        Some(())
    }

    fn unify_argument(
        &mut self,
        parameters: &[ast::GenericParam],
        written: &GenericArg,
        found: Argument,
    ) -> Option<()> {
        match (written, found) {
            (GenericArg::Type(declared), _) => self.unify(parameters, declared, found),
            (GenericArg::Axis(axis), Argument::Index(index)) => {
                self.unify_axis(parameters, axis, index)
            }
            (GenericArg::Axis(_) | GenericArg::Nat(_), _) => None,
        }
    }

    /// Binds the parameter in `I`, `N` or `Fin(N)`.
    fn unify_axis(
        &mut self,
        parameters: &[ast::GenericParam],
        axis: &ast::Axis,
        found: IndexId,
    ) -> Option<()> {
        let path = match &axis.kind {
            ast::AxisKind::Named(path) => path,
            ast::AxisKind::Sized(_, size) => match &size.unparenthesised().kind {
                ast::ExprKind::Name(path) => path,
                _ => return None,
            },
        };
        let at = self.cx.generics.iter().position(|one| one.1.is_none() && path.is(&one.0.name))?;
        self.cx.generics[at].1 = match parameters[at].kind {
            GenericKind::Index => Some(Argument::Index(found)),
            GenericKind::Nat if self.is_nat(found) => {
                Some(Argument::Nat(self.graph.types[found].size.into()))
            }
            GenericKind::Nat | GenericKind::Dim | GenericKind::Type => None,
        };
        Some(())
    }

    /// The value of parameter `at` for which `product` is `found`.
    fn solve_dimension(&mut self, product: &Monomial, at: usize, found: DimId) -> Option<DimId> {
        let power = self
            .power_in(product, &self.cx.generics[at].0.name)
            .filter(|power| !power.is_zero() && *power.numer() != i32::MIN)?;
        self.cx.generics[at].1 = Some(Argument::Dim(DimId::ONE));
        let rest = self.dimension(product);
        let dims = &mut self.graph.types.dims;
        let raised = dims.combine(found, rest?, -Exponent::one())?;
        dims.combine(DimId::ONE, raised, power.recip())
    }

    /// The total power of `name` in `product`.
    fn power_in(&mut self, product: &Monomial, name: &str) -> Option<Exponent> {
        product.factors.iter().try_fold(Exponent::zero(), |total, factor| {
            let inner = match &factor.base {
                FactorBase::Name(path) if path.is(name) => Exponent::one(),
                FactorBase::Group(group) => self.power_in(group, name)?,
                FactorBase::Name(_) | FactorBase::One => Exponent::zero(),
            };
            total.checked_add(&inner.checked_mul(&self.factor_power(factor)?)?)
        })
    }
}
