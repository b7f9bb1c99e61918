//! Calls of built-in functions, by family.

use gcl_syntax::{Span, ast};

use super::Want;
use crate::checker::{Checker, all};
use crate::dim::{DimId, Exponent};
use crate::graph::{ExprId, ExprKind, Function, Reduction};
use crate::report::Unsupported;
use crate::types::{Type, TypeId};

const REDUCTIONS: &[(&str, Reduction)] = &[
    ("sum", Reduction::Sum),
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("minimum", Reduction::Min),
    ("maximum", Reduction::Max),
    ("mean", Reduction::Mean),
    ("count", Reduction::Count),
];

const ALIASES: &[(&str, Function)] = &[("least", Function::Min), ("greatest", Function::Max)];

/// The names of each family that is not implemented.
const UNSUPPORTED: &[(Unsupported, &str)] = &[
    (
        Unsupported::Datetimes,
        "datetime epoch from_jd from_mjd from_unix to_jd to_mjd to_unix to_utc to_tai to_tt to_tdb \
         to_et to_gpst to_gst to_bdt to_qzsst year month day hour minute second weekday day_of_year",
    ),
    (Unsupported::Keys, "argmin argmax key fin_key floor_key ceil_key nearest_key coord"),
    (Unsupported::ComplexValues, "complex to_complex polar re im phase conj"),
    (
        Unsupported::Matrices,
        "product rss norm dot matmul transpose trace outer cross solve inverse det diag pick_any \
         reduce reduce_rows reduce_cols nrows ncols nvals ewise_add ewise_mul mask",
    ),
];

/// The type of an argument or a result.
#[derive(Clone, Copy)]
enum Shape {
    /// A scalar of any dimension, the same for all arguments.
    Same,
    /// The `n`th root of the arguments' dimension; only for results.
    Root(i32),
    One,
    Angle,
    Int,
}

/// The number of arguments, the shape of each, and that of the result.
fn signature(function: Function) -> (usize, Shape, Shape) {
    use Function::*;
    match function {
        Sqrt => (1, Shape::Same, Shape::Root(2)),
        Cbrt => (1, Shape::Same, Shape::Root(3)),
        Exp | Expm1 | Ln | Log1p | Log2 | Log10 | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh
        | Floor | Ceil | Round => (1, Shape::One, Shape::One),
        Log => (2, Shape::One, Shape::One),
        Sin | Cos | Tan => (1, Shape::Angle, Shape::One),
        Asin | Acos | Atan => (1, Shape::One, Shape::Angle),
        Atan2 => (2, Shape::Same, Shape::Angle),
        Abs | Trunc => (1, Shape::Same, Shape::Same),
        Sign => (1, Shape::Same, Shape::One),
        Min | Max | Hypot => (2, Shape::Same, Shape::Same),
        Clamp => (3, Shape::Same, Shape::Same),
        ToFloat => (1, Shape::Int, Shape::One),
        ToInt => (1, Shape::One, Shape::Int),
    }
}

fn functions() -> impl Iterator<Item = (&'static str, Function)> {
    Function::ALL.iter().map(|&function| (function.name(), function)).chain(ALIASES.iter().copied())
}

impl Checker<'_> {
    /// A construction or a function call.
    pub(super) fn call(&mut self, call: &ast::Call, want: Want) -> Option<ExprId> {
        let name = call.callee.as_ident().map_or("", |name| name.name.as_str());
        let function = functions().find(|entry| entry.0 == name).map(|entry| entry.1);
        let reduction = REDUCTIONS.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        let positional = call.delimiter == Some(ast::Delimiter::Parens)
            && call.generics.is_empty()
            && call.args.iter().all(|argument| argument.name.is_none());
        if !positional || (function.is_none() && reduction.is_none()) {
            return match self.find_constructor(&call.callee.segments) {
                Some((template, tag)) => {
                    self.construct(template, tag, &call.generics, &call.args, want, call.span)
                }
                None => {
                    self.unknown_callee(call, positional, function.is_some() || reduction.is_some())
                }
            };
        }
        let args = all(call.args.iter().map(|argument| self.expr(&argument.value, Want::ANY)));
        let count = call.args.len();
        match (function, reduction) {
            (_, Some(op)) if count == 1 => {
                self.reduce(op, name, args?[0], function.is_some(), call.span)
            }
            (Some(function), _) if count == signature(function).0 => {
                self.apply(function, name, args?, call.span)
            }
            _ => self.wrong_count(
                name,
                function.map_or(1, |function| signature(function).0),
                count,
                call.span,
            ),
        }
    }

    fn wrong_count<T>(&mut self, name: &str, wanted: usize, found: usize, span: Span) -> Option<T> {
        let message = format!(
            "`{name}` takes {wanted} argument{}, not {found}",
            if wanted == 1 { "" } else { "s" }
        );
        let help = match name {
            "min" | "max" => "give it two scalars, or one indexed value".to_owned(),
            _ => format!("call it as `{name}({})`", ["x", "y", "z"][..wanted].join(", ")),
        };
        self.fail("N006", span, message, help)
    }

    fn unknown_callee<T>(
        &mut self,
        call: &ast::Call,
        positional: bool,
        is_builtin: bool,
    ) -> Option<T> {
        let (name, span) = (call.callee.to_string(), call.callee.span());
        if let Some(family) =
            UNSUPPORTED.iter().find(|family| family.1.split(' ').any(|member| member == name))
        {
            self.unsupported(span, family.0)
        } else if positional {
            let known =
                functions().map(|entry| entry.0).chain(REDUCTIONS.iter().map(|entry| entry.0));
            let help = self.hint(
                &name,
                known.chain(self.constructor_names()),
                "only built-in functions can be called",
            );
            self.fail("N004", span, format!("unknown function `{name}`"), help)
        } else {
            let help = if is_builtin {
                format!("the function `{name}` takes plain arguments in parentheses, without names")
            } else {
                self.hint(&name, self.constructor_names(), "declare it in a `type`")
            };
            self.fail("S002", span, format!("unknown constructor `{name}`"), help)
        }
    }

    fn apply(
        &mut self,
        function: Function,
        name: &str,
        args: Vec<ExprId>,
        span: Span,
    ) -> Option<ExprId> {
        let (_, takes, gives) = signature(function);
        let (user, mut dim) = (format!("`{name}`"), DimId::ONE);
        if let Shape::Same = takes {
            for &argument in &args {
                let Type::Scalar(found) = self.type_of(argument) else {
                    return self.wrong_type(argument, &user, "a scalar");
                };
                dim = found;
            }
            self.common_type(args.iter().copied(), "D001", &format!("the arguments of {user}"))?;
        } else {
            let wanted = self.shape_type(takes, dim, span)?;
            all(args.iter().map(|&argument| self.require(argument, wanted, "D001", &user)))?;
        }
        let ty = self.shape_type(gives, dim, span)?;
        self.push(ExprKind::Call { function, args }, ty, span)
    }

    fn shape_type(&mut self, shape: Shape, dim: DimId, span: Span) -> Option<TypeId> {
        let dim = match shape {
            Shape::Int => return Some(TypeId::INT),
            Shape::Same => dim,
            Shape::Root(n) => self.combine(DimId::ONE, dim, Exponent::new(1, n), span)?,
            Shape::One => DimId::ONE,
            Shape::Angle => self.scope_chain().last()?.dims["Angle"].meaning?,
        };
        Some(self.scalar(dim))
    }

    /// `is_binary` tells that the same name also takes two scalars.
    fn reduce(
        &mut self,
        op: Reduction,
        name: &str,
        source: ExprId,
        is_binary: bool,
        span: Span,
    ) -> Option<ExprId> {
        self.allow_so_far(source);
        let (place, ty) = self.site(source);
        let element = self.graph.types.element(ty);
        if element == ty && is_binary {
            return self.wrong_count(name, 2, 1, span);
        }
        let needs = match (op, self.graph.types[element]) {
            _ if element == ty => "an indexed value",
            (Reduction::Count, _) => {
                return self.push(ExprKind::Reduce { op, source }, TypeId::FLOAT, span);
            }
            (_, Type::Scalar(_))
            | (Reduction::Sum | Reduction::Min | Reduction::Max, Type::Int) => {
                return self.push(ExprKind::Reduce { op, source }, element, span);
            }
            (Reduction::Mean, _) => "scalar elements",
            _ => "scalar or Int elements",
        };
        let message = format!("`{name}` needs {needs}, not {}", self.graph.types.name(ty));
        self.fail(
            "D001",
            place,
            message,
            format!("build its argument with `for`, as in `{name}(for i: I {{ … }})`"),
        )
    }
}
