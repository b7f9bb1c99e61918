//! Calls of built-in functions, by family.

mod datetime;

use gcl_runtime::time::Scale;
use gcl_syntax::{Span, ast};

use super::{KeyKind, Want, complex, keys, matrix};
use crate::checker::{Checker, all};
use crate::conflicts::Conflict;
use crate::names::Kind;
use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{ExprId, ExprKind, Function, Reduction};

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
    /// A dimensionless scalar, or an Int that is converted to one; only for arguments.
    Number,
    /// A datetime. An argument may be on any scale; a result is on the one that the function's
    /// name tells, or else on UTC.
    Instant,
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
        // Its table is checked by `interp`.
        Interp => (3, Shape::Same, Shape::Same),
        FromJd | FromMjd | FromUnix => (1, Shape::Number, Shape::Instant),
        ToScale => (1, Shape::Instant, Shape::Instant),
        ToJd | ToMjd | ToUnix => (1, Shape::Instant, Shape::One),
        Year | Month | Day | Hour | Minute | Second | Weekday | DayOfYear => {
            (1, Shape::Instant, Shape::Int)
        }
        Complex | ToComplex | Polar | Re | Im | Phase | Conj | SignOrZero | ExactInt
        | IsoWeekday | OwnClock | RatioPower | Guarded => {
            unreachable!("this function is not among `functions`")
        }
    }
}

fn functions() -> impl Iterator<Item = (&'static str, Function)> {
    let real = Function::ALL.iter().take_while(|&&function| function != Function::Complex);
    let named = real.filter(|&&function| function != Function::ToScale);
    let conversions = datetime::CONVERSIONS.iter().map(|entry| (entry.0, Function::ToScale));
    named
        .map(|&function| (function.name(), function))
        .chain(ALIASES.iter().copied())
        .chain(conversions)
}

/// The name of everything built in that is called.
pub(crate) fn function_names() -> impl Iterator<Item = &'static str> {
    let names = functions().map(|it| it.0).chain(REDUCTIONS.iter().map(|it| it.0));
    let names = names.chain(complex::FUNCTIONS.iter().map(|it| it.0.name()));
    names
        .chain(datetime::CONSTRUCTORS)
        .chain(matrix::functions().map(|it| it.0))
        .chain(keys::FUNCTIONS.iter().map(|it| it.0))
}

/// What a built-in function takes and gives. `D` stands for any dimension.
pub(crate) fn function_usage(name: &str) -> Option<String> {
    if let Some(op) = matrix::function(name) {
        return Some(matrix::usage(op));
    } else if let Some(function) = keys::FUNCTIONS.iter().find(|it| it.0 == name) {
        return Some(function.2.to_owned());
    } else if let Some((_, usage)) = complex::function(name) {
        return Some(usage.to_owned());
    }
    let text = |shape| match shape {
        Shape::Same => "D".to_owned(),
        Shape::Root(n) => format!("D^(1/{n})"),
        Shape::One | Shape::Number => "Dimensionless".to_owned(),
        Shape::Angle => "Angle".to_owned(),
        Shape::Int => "Int".to_owned(),
        Shape::Instant => "Datetime".to_owned(),
    };
    let function = functions().find(|it| it.0 == name).map(|it| match signature(it.1) {
        _ if it.1 == Function::Interp => "(X, X[I], D[I]) -> D".to_owned(),
        (count, takes, gives) => {
            format!("({}) -> {}", vec![text(takes); count].join(", "), text(gives))
        }
    });
    let reduction = REDUCTIONS.iter().find(|it| it.0 == name).map(|it| match it.1 {
        Reduction::Count => "(T[I]) -> the number of elements".to_owned(),
        Reduction::Sum | Reduction::Min | Reduction::Max | Reduction::Mean => {
            "(D[I]) -> D".to_owned()
        }
    });
    function.into_iter().chain(reduction).reduce(|first, second| format!("{first} or {second}"))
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
        if positional && datetime::CONSTRUCTORS.contains(&name) {
            self.note_builtin(call.callee.first(), Kind::Function);
            return self.datetime_literal(name, call);
        } else if name == "epoch"
            && !call.generics.is_empty()
            && self.find_constructor(&call.callee.segments).is_none()
        {
            self.note_builtin(call.callee.first(), Kind::Function);
            return self.epoch_on_scale(call);
        } else if let Some((function, _)) = complex::function(name)
            && positional
            && self.find_constructor(&call.callee.segments).is_none()
        {
            return self.complex_call(function, call);
        }
        if let Some(&function) = keys::FUNCTIONS.iter().find(|it| it.0 == name)
            && positional
            && self.find_constructor(&call.callee.segments).is_none()
        {
            return self.key_call(function, call);
        }
        let matrix = matrix::function(name);
        if let Some(op) = matrix
            && positional
            && self.find_constructor(&call.callee.segments).is_none()
        {
            return self.matrix_call(op, call, want);
        }
        if !positional || (function.is_none() && reduction.is_none()) {
            return match self.find_constructor(&call.callee.segments) {
                Some((template, tag)) => {
                    self.note_constructor(&call.callee.segments, template, tag);
                    self.construct(template, tag, &call.generics, &call.args, want, call.span)
                }
                None => {
                    let is_builtin = function.is_some() || reduction.is_some() || matrix.is_some();
                    self.unknown_callee(call, positional, is_builtin)
                }
            };
        }
        self.note_builtin(call.callee.first(), Kind::Function);
        let takes = Want::keys((function == Some(Function::ToInt)).then_some(KeyKind::Position));
        let args = all(call.args.iter().map(|argument| self.expr(&argument.value, takes)));
        let count = call.args.len();
        match (function, reduction) {
            (_, Some(op)) if count == 1 => {
                self.reduce(op, name, args?[0], function.is_some(), call.span)
            }
            (Some(Function::Interp), _) if count == 3 => self.interp(args?, call.span),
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

    pub(super) fn wrong_count<T>(
        &mut self,
        name: &str,
        wanted: usize,
        found: usize,
        span: Span,
    ) -> Option<T> {
        let message = format!(
            "`{name}` takes {wanted} argument{}, not {found}",
            if wanted == 1 { "" } else { "s" }
        );
        let help = match name {
            "interp" => "call it as `interp(x, xs, ys)`".to_owned(),
            "solve" => "call it as `solve(matrix, vector)`".to_owned(),
            "mask" => "call it as `mask(where, new, old)`".to_owned(),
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
        if positional {
            let known = function_names().map(|name| name as &str);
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
        mut args: Vec<ExprId>,
        span: Span,
    ) -> Option<ExprId> {
        if matches!(function, Function::Abs | Function::Exp) && self.is_complex(args[0]) {
            return self.of_complex(function, args[0], span);
        }
        if function == Function::ToInt
            && let Some(position) = self.key_position_of(args[0], span)
        {
            return Some(position);
        }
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
        } else if let Shape::Instant = takes {
            if !matches!(self.type_of(args[0]), Type::Datetime(_)) {
                let (place, ty) = self.site(args[0]);
                let message = format!("{user} needs a datetime, not {}", self.graph.types.name(ty));
                let help = "make one with `datetime`, `epoch` or `from_unix`";
                return self.fail("D001", place, message, help);
            }
        } else if let (Shape::Number, Type::Int) = (takes, self.type_of(args[0])) {
            let float = ExprKind::Call { function: Function::ToFloat, args };
            args = vec![self.push(float, TypeId::FLOAT, span)?];
        } else {
            let wanted = self.shape_type(takes, name, dim, span)?;
            all(args.iter().map(|&argument| self.require(argument, wanted, "D001", &user)))?;
        }
        let ty = self.shape_type(gives, name, dim, span)?;
        let function = self.in_dialect(function, &mut args[0], span)?;
        self.push(ExprKind::Call { function, args }, ty, span)
    }

    /// What `function` means in the dialect of its file. That may wrap its first argument.
    fn in_dialect(
        &mut self,
        function: Function,
        first: &mut ExprId,
        span: Span,
    ) -> Option<Function> {
        use Function::*;
        let utc = self.graph.types.intern(Type::Datetime(Scale::Utc));
        if matches!(function, Year | Month | Day | Hour | Minute | Second | Weekday | DayOfYear)
            && self.graph[*first].ty != utc
            && self.reads_later(Conflict::CalendarField, span)
        {
            *first =
                self.push(ExprKind::Call { function: OwnClock, args: vec![*first] }, utc, span)?;
        }
        Some(match function {
            Sign if self.reads_later(Conflict::Sign, span) => SignOrZero,
            Weekday if self.reads_later(Conflict::Weekday, span) => IsoWeekday,
            ToInt if self.graph.dialects.is_later(span) => ExactInt,
            _ => function,
        })
    }

    /// `interp(x, xs, ys)`.
    fn interp(&mut self, args: Vec<ExprId>, span: Span) -> Option<ExprId> {
        let columns = all(args[1..].iter().map(|&column| match self.type_of(column) {
            Type::Indexed(index, ty) if matches!(self.graph.types[ty], Type::Scalar(_)) => {
                Some((index, ty))
            }
            _ => {
                let (place, ty) = self.site(column);
                let found = self.graph.types.name(ty);
                let message = format!("`interp` needs scalars on one axis, not {found}");
                self.fail("D001", place, message, "call it as `interp(x, xs, ys)`")
            }
        }))?;
        let ((x_axis, x), (y_axis, y)) = (columns[0], columns[1]);
        if x_axis != y_axis {
            let message =
                |a: &str, b: &str| format!("the columns of `interp` differ in axis: {a} and {b}");
            return self.mismatch("D001", message, self.site(args[1]), self.site(args[2]));
        }
        self.require(args[0], x, "D001", "`interp` on this table")?;
        self.push(ExprKind::Call { function: Function::Interp, args }, y, span)
    }

    fn shape_type(&mut self, shape: Shape, name: &str, dim: DimId, span: Span) -> Option<TypeId> {
        let dim = match shape {
            Shape::Int => return Some(TypeId::INT),
            Shape::Same => dim,
            Shape::Root(n) => self.combine(DimId::ONE, dim, Exponent::new(1, n), span)?,
            Shape::One | Shape::Number => DimId::ONE,
            Shape::Instant => return Some(self.graph.types.intern(datetime::result(name))),
            Shape::Angle => self.prelude_dimension("Angle"),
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
                let ty = self.count_type();
                return self.push(ExprKind::Reduce { op, source }, ty, span);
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
