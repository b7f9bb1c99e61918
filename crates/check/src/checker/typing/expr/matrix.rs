//! Functions of whole vectors and matrices: their axes, semirings and dimensions.
//!
//! Axes match by identity, never by size. [`signature`] says what each function takes.

use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{IndexId, Type, TypeId};
use gcl_graph::{ExprId, ExprKind, MatrixOp};
use gcl_syntax::{Code::*, Diagnostic, Span, ast};
use num_traits::One;

use super::Want;
use crate::checker::{Checker, all};

/// The axes of each argument and those of the result, one letter for each axis.
type Form = (&'static [&'static str], &'static str);

/// The elements that a function takes.
#[derive(Clone, Copy)]
enum Takes {
    Scalars,
    Semiring,
    Anything,
}

/// The elements of a result.
#[derive(Clone, Copy)]
enum Gives {
    /// Those of the arguments, which are the same in all but a mask.
    Same,
    /// The product of the two arguments' elements in their semiring.
    Product,
    /// The second argument's over the first's.
    Quotient,
    Reciprocal,
    /// The argument's, to the power of the size of its first axis.
    Power,
    Int,
}

/// All forms of a function take the same number of arguments.
fn signature(op: MatrixOp) -> (&'static [Form], Takes, Gives) {
    use MatrixOp::*;
    const MATMUL: &[Form] = &[(&["IJ", "JK"], "IK"), (&["IJ", "J"], "I"), (&["I", "IJ"], "J")];
    const WHOLE: &[Form] = &[(&["IJ"], ""), (&["I"], "")];
    const EWISE: &[Form] = &[(&["IJ", "IJ"], "IJ"), (&["I", "I"], "I"), (&["", ""], "")];
    const MASK: &[Form] = &[(&["IJ", "IJ", "IJ"], "IJ"), (&["I", "I", "I"], "I")];
    match op {
        Product => (&[(&["I"], "")], Takes::Scalars, Gives::Power),
        Norm => (&[(&["I"], "")], Takes::Scalars, Gives::Same),
        Dot => (&[(&["I", "I"], "")], Takes::Semiring, Gives::Product),
        Matmul => (MATMUL, Takes::Semiring, Gives::Product),
        Transpose => (&[(&["IJ"], "JI")], Takes::Anything, Gives::Same),
        Trace => (&[(&["II"], "")], Takes::Scalars, Gives::Same),
        Outer => (&[(&["I", "J"], "IJ")], Takes::Semiring, Gives::Product),
        Cross => (&[(&["I", "I"], "I")], Takes::Scalars, Gives::Product),
        Solve => (&[(&["II", "I"], "I")], Takes::Scalars, Gives::Quotient),
        Inverse => (&[(&["II"], "II")], Takes::Scalars, Gives::Reciprocal),
        Det => (&[(&["II"], "")], Takes::Scalars, Gives::Power),
        Diag => (&[(&["I"], "II")], Takes::Semiring, Gives::Same),
        PickAny => (&[(&["IJ"], "IJ")], Takes::Semiring, Gives::Same),
        ReduceRows => (&[(&["IJ"], "I")], Takes::Semiring, Gives::Same),
        ReduceCols => (&[(&["IJ"], "J")], Takes::Semiring, Gives::Same),
        Reduce => (WHOLE, Takes::Semiring, Gives::Same),
        Nrows => (WHOLE, Takes::Anything, Gives::Int),
        Ncols => (&[(&["IJ"], "")], Takes::Anything, Gives::Int),
        Nvals => (WHOLE, Takes::Semiring, Gives::Int),
        EwiseAdd => (EWISE, Takes::Semiring, Gives::Same),
        EwiseMul => (EWISE, Takes::Semiring, Gives::Product),
        Mask => (MASK, Takes::Anything, Gives::Same),
    }
}

/// Each name with its operation.
pub(super) fn functions() -> impl Iterator<Item = (&'static str, MatrixOp)> {
    MatrixOp::ALL.iter().map(|&op| (op.name(), op)).chain([("rss", MatrixOp::Norm)])
}

/// What a function takes and gives, such as `(D[I, I]) -> D`.
pub(super) fn usage(op: MatrixOp) -> String {
    spell(op, signature(op).0)
}

fn spell(op: MatrixOp, forms: &[Form]) -> String {
    let (_, takes, gives) = signature(op);
    let letter = if let Takes::Scalars = takes { "D" } else { "T" };
    let result = match gives {
        Gives::Same => letter.to_owned(),
        Gives::Product => format!("({letter}1 * {letter}2)"),
        Gives::Quotient => "(D2 / D1)".to_owned(),
        Gives::Reciprocal => "(D^-1)".to_owned(),
        Gives::Power => "D^|I|".to_owned(),
        Gives::Int => "Int".to_owned(),
    };
    let indexed = |element: &str, axes: &str| {
        let axes: Vec<_> = axes.chars().map(String::from).collect();
        if axes.is_empty() {
            element.trim_matches(['(', ')']).to_owned()
        } else {
            format!("{element}[{}]", axes.join(", "))
        }
    };
    let argument = |(at, axes): (usize, &&str)| match gives {
        Gives::Product | Gives::Quotient => indexed(&format!("{letter}{}", at + 1), axes),
        _ if op == MatrixOp::Mask && at == 0 => indexed("Bool", axes),
        _ => indexed(letter, axes),
    };
    let form = |(args, axes): &Form| {
        let args: Vec<_> = args.iter().enumerate().map(argument).collect();
        format!("({}) -> {}", args.join(", "), indexed(&result, axes))
    };
    forms.iter().map(form).collect::<Vec<_>>().join(" or ")
}

/// A call whose arguments have been checked.
struct Call<'n> {
    op: MatrixOp,
    name: &'n str,
    args: Vec<ExprId>,
    span: Span,
}

impl Call<'_> {
    fn help(&self, forms: &[Form]) -> String {
        format!("the form is `{}{}`", self.name, spell(self.op, forms))
    }
}

impl Checker<'_> {
    pub(super) fn matrix_call(
        &mut self,
        op: MatrixOp,
        written: &ast::Call,
        want: Want,
    ) -> Option<ExprId> {
        let (callee, span) = (written.callee.first(), written.span);
        let (name, count) = (callee.name.as_str(), signature(op).0[0].0.len());
        if written.args.len() != count {
            all(written.args.iter().map(|argument| self.expr(&argument.value, Want::ANY)));
            return self.wrong_count(name, count, written.args.len(), span);
        }
        let call = Call { op, name, args: self.matrix_arguments(op, &written.args, want)?, span };
        let axes = self.result_axes(&call)?;
        let element = self.result_element(&call)?;
        let ty = self.indexed(&axes, element, span)?;
        self.push(ExprKind::Matrix { op, args: call.args }, ty, span)
    }

    /// An argument can learn the type of its `NoPath`s from the result or from another argument,
    /// and its axes too where all have the same.
    fn matrix_arguments(
        &mut self,
        op: MatrixOp,
        written: &[ast::Arg],
        want: Want,
    ) -> Option<Vec<ExprId>> {
        let (forms, _, gives) = signature(op);
        let keeps_axes = forms.iter().all(|(args, result)| args.iter().all(|axes| axes == result));
        let hint = |this: &Self, ty: TypeId| {
            let element = this.graph.types.element(ty);
            if keeps_axes || ty == TypeId::ERROR {
                Some(ty)
            } else {
                this.is_min_plus(element).then_some(element)
            }
        };
        let result = want.ty.filter(|_| !matches!(gives, Gives::Int));
        let any_dimension = want.any_dimension || !matches!(gives, Gives::Same);
        let mut want = Want { any_dimension, ..Want::like(result.and_then(|ty| hint(self, ty))) };
        let (mask, values) = written.split_at(usize::from(op == MatrixOp::Mask));
        let mask = all(mask.iter().map(|mask| self.expr(&mask.value, want)));
        let values = self.siblings(
            values,
            |argument| &argument.value,
            |this, argument| {
                let value = this.expr(&argument.value, want);
                want = want.or(hint(this, this.type_or_error(value)));
                value
            },
        );
        Some([mask?, values?].concat())
    }

    fn result_axes(&mut self, call: &Call) -> Option<Vec<IndexId>> {
        let types = &self.graph.types;
        let found: Vec<_> = call.args.iter().map(|&arg| types.axes(self.graph[arg].ty).0).collect();
        let ranks = || found.iter().map(Vec::len);
        let fits = |form: &&Form| form.0.iter().map(|letters| letters.len()).eq(ranks());
        let forms = signature(call.op).0;
        let Some(&(takes, gives)) = forms.iter().find(fits) else {
            let help = match call.op {
                MatrixOp::Matmul if ranks().eq([1, 1]) => {
                    "for two vectors, use `dot` or `outer`".to_owned()
                }
                _ => call.help(forms),
            };
            return self.refuse_arguments(call, "the number of axes does not fit", help);
        };
        let mut bound = Vec::new();
        for (letters, axes) in takes.iter().zip(&found) {
            for (letter, &axis) in letters.chars().zip(axes) {
                match bound.iter().find(|&&(known, _)| known == letter) {
                    Some(&(_, first)) if first != axis => {
                        return self.axes_differ(call, (takes, gives), [first, axis]);
                    }
                    Some(_) => {}
                    None => bound.push((letter, axis)),
                }
            }
        }
        let axis = |letter| bound.iter().find(|entry| entry.0 == letter).map(|entry| entry.1);
        let axes: Vec<_> = gives.chars().filter_map(axis).collect();
        if call.op == MatrixOp::Cross && !self.env.indexes.unbound.contains(&axes[0]) {
            let size = self.graph.types[axes[0]].size;
            if size != 3 {
                let reason = format!("the axis has size {size}, not 3");
                let help = "a cross product is defined in three dimensions only".to_owned();
                return self.refuse_arguments(call, &reason, help);
            }
        }
        Some(axes)
    }

    fn axes_differ<T>(&mut self, call: &Call, form: Form, axes: [IndexId; 2]) -> Option<T> {
        let (types, [first, second]) = (&self.graph.types, axes);
        let (a, b) = (types.index_name(first), types.index_name(second));
        let help = if types[first].size == types[second].size {
            format!("axes match by identity, so equal sizes are not enough; {}", call.help(&[form]))
        } else {
            call.help(&[form])
        };
        self.refuse_arguments(call, &format!("`{a}` and `{b}` must be the same axis"), help)
    }

    fn result_element(&mut self, call: &Call) -> Option<TypeId> {
        let (_, takes, gives) = signature(call.op);
        let element = |&arg: &ExprId| self.graph.types.element(self.graph[arg].ty);
        let mut elements: Vec<_> = call.args.iter().map(element).collect();
        if call.op == MatrixOp::Mask && elements.remove(0) != TypeId::BOOL {
            let help = "build the mask with a comparison, as in `for i: I { @a[i] != 0 }`";
            return self.refuse_arguments(call, "the mask must hold Bools", help.to_owned());
        }
        self.check_elements(call, takes, &elements)?;
        let (a, b) = (elements[0], elements[elements.len() - 1]);
        let (left, right, power) = match (gives, self.graph.types[a], self.graph.types[b]) {
            (Gives::Int, ..) => return Some(TypeId::INT),
            (Gives::Product, Type::Scalar(a), Type::Scalar(b)) => (a, b, Exponent::one()),
            (Gives::Quotient, Type::Scalar(a), Type::Scalar(b)) => (b, a, -Exponent::one()),
            (Gives::Reciprocal, Type::Scalar(a), _) => (DimId::ONE, a, -Exponent::one()),
            (Gives::Power, Type::Scalar(a), _) => (DimId::ONE, a, self.size_as_power(call, a)?),
            _ if a == b => return Some(a),
            _ if self.is_min_plus(a) && self.is_min_plus(b) => {
                let help = "costs are added and compared, so they need one type".to_owned();
                return self.refuse_arguments(call, "the costs differ in type", help);
            }
            _ => {
                let help = self.conversion_hint(a, b);
                return self.refuse_arguments(call, "the elements differ in type", help);
            }
        };
        let dim = self.combine(left, right, power, call.span)?;
        Some(self.scalar(dim))
    }

    fn check_elements(&mut self, call: &Call, takes: Takes, elements: &[TypeId]) -> Option<()> {
        let misfit = elements.iter().find(|&&ty| match (takes, self.graph.types[ty]) {
            (Takes::Anything, _) | (_, Type::Scalar(_)) => false,
            (Takes::Semiring, Type::Int | Type::Bool) => false,
            (Takes::Semiring, _) => !self.is_min_plus(ty),
            (Takes::Scalars, _) => true,
        });
        let Some(&misfit) = misfit else { return Some(()) };
        let reason = match takes {
            Takes::Scalars => "the elements must be scalars",
            Takes::Semiring | Takes::Anything => {
                "the elements must be scalars, Ints, Bools or `MinPlus`"
            }
        };
        let help = match misfit {
            TypeId::INT => "convert them, as in `for i: I { to_float(@a[i]) }`",
            _ => "build its argument with `for`",
        };
        self.refuse_arguments(call, reason, help.to_owned())
    }

    /// The size of the argument's first axis, as the exponent of `dim`.
    fn size_as_power(&mut self, call: &Call, dim: DimId) -> Option<Exponent> {
        let Type::Indexed(axis, _) = self.type_of(call.args[0]) else { return None };
        if dim != DimId::ONE && self.env.indexes.unbound.contains(&axis) {
            let name = self.graph.types.index_name(axis);
            let reason = format!(
                "the result's dimension depends on the size of the required index `{name}`"
            );
            let help = "divide the elements by a unit, so that they are dimensionless".to_owned();
            return self.refuse_arguments(call, &reason, help);
        }
        let size = i32::try_from(self.graph.types[axis].size).ok();
        size.map(Exponent::from).or_else(|| self.exponent_overflow(call.span))
    }

    /// Reports arguments that do not fit, labelling each with its type.
    fn refuse_arguments<T>(&mut self, call: &Call, reason: &str, help: String) -> Option<T> {
        let type_name = |&arg: &ExprId| self.graph.types.name(self.graph[arg].ty);
        let names: Vec<_> = call.args.iter().map(type_name).collect();
        let message = format!("`{}` cannot take {}: {reason}", call.name, names.join(" and "));
        let mut diagnostic = Diagnostic::error(D001, message).with_help(help);
        for (&arg, name) in call.args.iter().zip(names) {
            diagnostic = diagnostic.with_label(self.graph[arg].span, name);
        }
        self.errors.report(diagnostic);
        None
    }
}
