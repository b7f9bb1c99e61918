//! `Complex<D>`: the type, its operators and its functions.
//!
//! The graph holds a complex value as a record of `re` and `im`, so inputs, tables and samples see
//! two quantities. No source declares that record, so it has neither fields to read nor a pattern.

use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, ExprId, ExprKind, Function};
use gcl_syntax::ast::{self, GenericArg, TypeBase};
use gcl_syntax::{Code::*, Span};
use num_traits::One;

use super::Want;
use super::operators::cannot;
use crate::checker::resolve::annotation::Measure;
use crate::checker::{Checker, all};

impl Checker<'_> {
    /// `Complex<…>` in an annotation.
    pub fn complex_annotation(&mut self, written: &[GenericArg], span: Span) -> Option<TypeId> {
        let help = "write one dimension, as in `Complex<Voltage>` or `Complex<Dimensionless>`";
        let [
            GenericArg::Type(ast::TypeExpr {
                base: TypeBase::Product(product), axes, bounds, ..
            }),
        ] = written
        else {
            return self.fail(E001, span, "`Complex` takes one dimension", help);
        };
        if !axes.is_empty() || !bounds.is_empty() {
            let message = "the dimension of `Complex` takes no axes or bounds";
            return self.fail(E001, written[0].span(), message, help);
        }
        let dim = self.dimension(product)?;
        Some(self.complex(dim))
    }

    fn complex(&mut self, dim: DimId) -> TypeId {
        let union = self.graph.types.complex(dim);
        self.env.unions.measures[union] = Measure { depth: 1, size: 2 };
        self.graph.types.intern(Type::Union(union))
    }

    pub(super) fn is_complex(&self, expr: ExprId) -> bool {
        self.graph.types.complex_dim(self.graph[expr].ty).is_some()
    }

    /// The dimension of a real or complex quantity.
    pub fn quantity_dim(&self, ty: TypeId) -> Option<DimId> {
        match self.graph.types[ty] {
            Type::Scalar(dim) => Some(dim),
            _ => self.graph.types.complex_dim(ty),
        }
    }

    /// The type of `left op right`, where a side is complex.
    pub(super) fn complex_arithmetic(
        &mut self,
        op: BinaryOp,
        left: (Span, TypeId),
        right: (Span, TypeId),
    ) -> Option<TypeId> {
        let span = left.0.to(right.0);
        let (a, b) = (self.quantity_dim(left.1), self.quantity_dim(right.1));
        let help = match (op, a.zip(b)) {
            (BinaryOp::Mul | BinaryOp::Div, Some((a, b))) => {
                let power = if op == BinaryOp::Mul { Exponent::one() } else { -Exponent::one() };
                return self.combine(a, b, power, span).map(|dim| self.complex(dim));
            }
            _ if left.1 == right.1 => return Some(left.1),
            (_, Some((a, b))) if a == b => "make the real side complex with `to_complex`",
            (_, Some(_)) => "both sides must be complex and have one dimension",
            (_, None) => "a complex value combines only with real and complex quantities",
        };
        self.operand_mismatch(cannot(op), help, left, right)
    }

    /// A call of one of [`FUNCTIONS`].
    pub(super) fn complex_call(&mut self, function: Function, call: &ast::Call) -> Option<ExprId> {
        let args = all(call.args.iter().map(|argument| self.expr(&argument.value, Want::ANY)));
        let wanted = if matches!(function, Function::Complex | Function::Polar) { 2 } else { 1 };
        if call.args.len() != wanted {
            return self.wrong_count(function.name(), wanted, call.args.len(), call.span);
        }
        match function {
            Function::Complex | Function::ToComplex | Function::Polar => {
                self.complex_from_parts(function, args?, call.span)
            }
            _ => self.of_complex(function, args?[0], call.span),
        }
    }

    fn complex_from_parts(
        &mut self,
        function: Function,
        args: Vec<ExprId>,
        span: Span,
    ) -> Option<ExprId> {
        let user = format!("`{}`", function.name());
        let Type::Scalar(dim) = self.type_of(args[0]) else {
            return self.wrong_type(args[0], &user, "a scalar");
        };
        if function == Function::Polar {
            let angle = self.scalar(self.prelude_dimension("Angle"));
            self.require(args[1], angle, D001, "the angle of `polar`")?;
        } else {
            self.common_type(args.iter().copied(), D001, &format!("the arguments of {user}"))?;
        }
        let ty = self.complex(dim);
        self.push(ExprKind::Call { function, args }, ty, span)
    }

    /// A function of one complex value, `abs` and `exp` among them.
    pub(super) fn of_complex(
        &mut self,
        function: Function,
        value: ExprId,
        span: Span,
    ) -> Option<ExprId> {
        let (user, ty) = (format!("`{}`", function.name()), self.graph[value].ty);
        let Some(dim) = self.graph.types.complex_dim(ty) else {
            let help = "make one with `complex`, `polar` or `to_complex`";
            return self.unfit(value, &user, "a complex value", help);
        };
        let result = match function {
            Function::Conj => ty,
            Function::Exp => {
                let plain = self.complex(DimId::ONE);
                self.require(value, plain, D001, &user).map(|_| plain)?
            }
            Function::Phase => self.scalar(self.prelude_dimension("Angle")),
            _ => self.scalar(dim),
        };
        self.push(ExprKind::Call { function, args: vec![value] }, result, span)
    }
}
