//! Calls of built-in functions. [`builtins`] lists them all, for calls, hints and editors alike.

mod datetime;
mod portable;

use gcl_graph::dialect::Rule;
use gcl_graph::dim::{DimId, Exponent};
use gcl_graph::types::{Type, TypeId};
use gcl_graph::{EventPart, ExprId, ExprKind, Function, MatrixOp, Reduction};
use gcl_runtime::time::Scale;
use gcl_syntax::{Code::*, Span, ast};

use super::keys::{self, KeyFunction};
use super::{KeyKind, Want, data, integrate, interp, matrix};
use crate::checker::dialect::Conflict;
use crate::checker::names::Kind;
use crate::checker::{Checker, all};
use crate::data::Part;

const REDUCTIONS: &[(&str, Reduction)] = &[
    ("sum", Reduction::Sum),
    ("min", Reduction::Min),
    ("max", Reduction::Max),
    ("minimum", Reduction::Min),
    ("maximum", Reduction::Max),
    ("mean", Reduction::Mean),
    ("count", Reduction::Count),
    ("stdev", Reduction::Stdev),
    ("any", Reduction::Any),
    ("all", Reduction::All),
];

/// The functions and reductions that the reference lacks. A constructor of the same name hides one.
const OWN: [&str; 7] = ["erf", "erfc", "normal_cdf", "normal_quantile", "stdev", "any", "all"];

fn also_takes_ints(function: Function) -> bool {
    matches!(function, Function::Abs | Function::Min | Function::Max | Function::Clamp)
}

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
type Signature = (usize, Shape, Shape);

/// How a call is checked.
#[derive(Clone, Copy)]
enum Builtin {
    Plain(Function, Signature),
    Reduction(Reduction),
    /// With what it takes and gives.
    Complex(Function, &'static str),
    /// One of the constructors that take text.
    Datetime,
    Matrix(MatrixOp),
    Root,
    Key(KeyFunction, &'static str),
    /// With its number of inputs.
    Interp(usize, &'static str),
    Event(EventPart, &'static str),
    Data(Option<Part<'static>>, &'static str),
}

/// How a call of `function` is checked; `None` if only the checker writes it.
fn builtin(function: Function) -> Option<Builtin> {
    use Function::*;
    let complex = |usage| Some(Builtin::Complex(function, usage));
    let signature = match function {
        Sqrt => (1, Shape::Same, Shape::Root(2)),
        Cbrt => (1, Shape::Same, Shape::Root(3)),
        Exp | Expm1 | Ln | Log1p | Log2 | Log10 | Sinh | Cosh | Tanh | Asinh | Acosh | Atanh
        | Floor | Ceil | Round => (1, Shape::One, Shape::One),
        Erf | Erfc | NormalCdf | NormalQuantile => (1, Shape::One, Shape::One),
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
        FromJd | FromMjd | FromUnix => (1, Shape::Number, Shape::Instant),
        ToScale => (1, Shape::Instant, Shape::Instant),
        ToJd | ToMjd | ToUnix => (1, Shape::Instant, Shape::One),
        Year | Month | Day | Hour | Minute | Second | Weekday | DayOfYear => {
            (1, Shape::Instant, Shape::Int)
        }
        Complex => return complex("(D, D) -> Complex<D>"),
        ToComplex => return complex("(D) -> Complex<D>"),
        Polar => return complex("(D, Angle) -> Complex<D>"),
        Re => return complex("(Complex<D>) -> D"),
        Im => return complex("(Complex<D>) -> D"),
        Phase => return complex("(Complex<D>) -> Angle"),
        Conj => return complex("(Complex<D>) -> Complex<D>"),
        SignOrZero | ExactInt | IsoWeekday | OwnClock | RatioPower | Guarded | UnitScale => {
            return None;
        }
    };
    Some(Builtin::Plain(function, signature))
}

/// Everything built in that is called. `min` and `max` come twice, first as plain functions.
fn builtins() -> impl Iterator<Item = (&'static str, Builtin)> {
    let named = Function::ALL.iter().filter(|&&function| function != Function::ToScale);
    (named.map(|&function| (function.name(), function)))
        .chain(ALIASES.iter().copied())
        .chain(datetime::CONVERSIONS.iter().map(|&(name, _)| (name, Function::ToScale)))
        .filter_map(|(name, function)| Some((name, builtin(function)?)))
        .chain(REDUCTIONS.iter().map(|&(name, op)| (name, Builtin::Reduction(op))))
        .chain(["datetime", "epoch"].map(|name| (name, Builtin::Datetime)))
        .chain([("root", Builtin::Root)])
        .chain(matrix::functions().map(|(name, op)| (name, Builtin::Matrix(op))))
        .chain(keys::FUNCTIONS.iter().map(|&(name, key, usage)| (name, Builtin::Key(key, usage))))
        .chain(
            integrate::FUNCTIONS.iter().map(|&(name, of, usage)| (name, Builtin::Event(of, usage))),
        )
        .chain(interp::FUNCTIONS.iter().map(|&(name, n, usage)| (name, Builtin::Interp(n, usage))))
        .chain(
            data::FUNCTIONS.iter().map(|&(name, part, usage)| (name, Builtin::Data(part, usage))),
        )
}

pub(crate) fn function_names() -> impl Iterator<Item = &'static str> {
    builtins().map(|(name, _)| name)
}

/// What a built-in function takes and gives. `D` stands for any dimension.
pub(crate) fn function_usage(name: &str) -> Option<String> {
    let text = |shape| match shape {
        Shape::Same => "D".to_owned(),
        Shape::Root(n) => format!("D^(1/{n})"),
        Shape::One | Shape::Number => "Dimensionless".to_owned(),
        Shape::Angle => "Angle".to_owned(),
        Shape::Int => "Int".to_owned(),
        Shape::Instant => "Datetime".to_owned(),
    };
    let usages = builtins().filter(|entry| entry.0 == name).filter_map(|(_, builtin)| {
        Some(match builtin {
            Builtin::Plain(function, (count, takes, gives)) => {
                let on_ints = if also_takes_ints(function) { " (also on Int)" } else { "" };
                format!("({}) -> {}{on_ints}", vec![text(takes); count].join(", "), text(gives))
            }
            Builtin::Reduction(Reduction::Count) => "(T[I]) -> the number of elements".to_owned(),
            Builtin::Reduction(Reduction::Any | Reduction::All) => "(Bool[I]) -> Bool".to_owned(),
            Builtin::Reduction(_) => "(D[I]) -> D".to_owned(),
            Builtin::Complex(_, usage)
            | Builtin::Key(_, usage)
            | Builtin::Interp(_, usage)
            | Builtin::Event(_, usage)
            | Builtin::Data(_, usage) => usage.to_owned(),
            Builtin::Matrix(op) => matrix::usage(op),
            Builtin::Root => super::root::USAGE.to_owned(),
            Builtin::Datetime => return None,
        })
    });
    usages.reduce(|first, second| format!("{first} or {second}"))
}

/// Whether `call` has parentheses and no generic arguments.
pub(super) fn is_plain(call: &ast::Call) -> bool {
    call.delimiter == Some(ast::Delimiter::Parens) && call.generics.is_empty()
}

fn is_positional(call: &ast::Call) -> bool {
    is_plain(call) && call.args.iter().all(|argument| argument.name.is_none())
}

impl Checker<'_> {
    /// A construction or a function call.
    pub(super) fn call(&mut self, call: &ast::Call, want: Want) -> Option<ExprId> {
        let name = call.callee.as_ident().map_or("", |name| name.name.as_str());
        let builtin = builtins().find(|entry| entry.0 == name).map(|entry| entry.1);
        let (is_plain, positional) = (is_plain(call), is_positional(call));
        let constructor = self.find_constructor(&call.callee.segments);
        // A constructor hides the functions that the base dialect lacks.
        let called = builtin.filter(|builtin| match builtin {
            Builtin::Plain(..) | Builtin::Reduction(_) => {
                positional && (constructor.is_none() || !OWN.contains(&name))
            }
            Builtin::Datetime => {
                positional || name == "epoch" && !call.generics.is_empty() && constructor.is_none()
            }
            Builtin::Complex(..) | Builtin::Matrix(_) | Builtin::Key(..) | Builtin::Event(..) => {
                positional && constructor.is_none()
            }
            Builtin::Root => is_plain && constructor.is_none(),
            Builtin::Interp(1, _) if positional => true,
            Builtin::Interp(..) | Builtin::Data(..) => is_plain && constructor.is_none(),
        });
        let Some(builtin) = called else {
            let Some((template, tag)) = constructor else {
                use Builtin::{Matrix, Plain, Reduction};
                let is_builtin = matches!(builtin, Some(Plain(..) | Reduction(_) | Matrix(_)));
                return self.unknown_callee(call, positional, is_builtin);
            };
            self.note_constructor(&call.callee.segments, template, tag);
            return self.construct(template, tag, &call.generics, &call.args, want, call.span);
        };
        self.note_builtin(call.callee.first(), Kind::Function);
        let value = self.builtin_call(builtin, call, want)?;
        self.note_call(call, builtin, value);
        Some(value)
    }

    fn builtin_call(&mut self, builtin: Builtin, call: &ast::Call, want: Want) -> Option<ExprId> {
        let name = call.callee.first().name.as_str();
        let plain = match builtin {
            Builtin::Datetime if is_positional(call) => return self.datetime_literal(name, call),
            Builtin::Datetime => return self.epoch_on_scale(call),
            Builtin::Complex(function, _) => return self.complex_call(function, call),
            Builtin::Root => return self.root(call),
            Builtin::Matrix(op) => return self.matrix_call(op, call, want),
            Builtin::Key(function, usage) => return self.key_call((name, function, usage), call),
            Builtin::Interp(inputs, _) => return self.interp(inputs, call, want),
            Builtin::Event(part, _) => return self.event(part, call),
            Builtin::Data(part, usage) => return self.data_call((part, usage), call, want),
            Builtin::Plain(function, signature) => Some((function, signature)),
            Builtin::Reduction(_) => None,
        };
        let is_to_int = matches!(plain, Some((Function::ToInt, _)));
        let takes = Want::keys(is_to_int.then_some(KeyKind::Position));
        let args = all(call.args.iter().map(|arg| self.expr(&arg.value, takes)));
        let (count, span) = (call.args.len(), call.span);
        match (plain, REDUCTIONS.iter().find(|entry| entry.0 == name)) {
            (_, Some(&(_, op))) if count == 1 => {
                self.reduce(op, name, args?[0], plain.is_some(), span)
            }
            (Some(plain @ (_, (wanted, ..))), _) if count == wanted => {
                self.apply(plain, name, args?, span)
            }
            _ => self.wrong_count(name, plain.map_or(1, |(_, (wanted, ..))| wanted), count, span),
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
            "solve" => "call it as `solve(matrix, vector)`".to_owned(),
            "mask" => "call it as `mask(where, new, old)`".to_owned(),
            "min" | "max" => "give it two scalars, or one indexed value".to_owned(),
            _ => format!("call it as `{name}({})`", ["x", "y", "z"][..wanted].join(", ")),
        };
        self.fail(N006, span, message, help)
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
            let help = self.errors.hint(
                &name,
                known.chain(self.constructor_names()),
                "only built-in functions can be called",
            );
            self.fail(N004, span, format!("unknown function `{name}`"), help)
        } else {
            let help = if is_builtin {
                format!("the function `{name}` takes plain arguments in parentheses, without names")
            } else {
                self.errors.hint(&name, self.constructor_names(), "declare it in a `type`")
            };
            self.fail(S002, span, format!("unknown constructor `{name}`"), help)
        }
    }

    fn apply(
        &mut self,
        (function, (_, takes, gives)): (Function, Signature),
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
        let (user, mut dim) = (format!("`{name}`"), DimId::ONE);
        if also_takes_ints(function) && args.iter().all(|&arg| self.type_of(arg) == Type::Int) {
            return self.push(ExprKind::Call { function, args }, TypeId::INT, span);
        }
        if let Shape::Same = takes {
            for &argument in &args {
                let Type::Scalar(found) = self.type_of(argument) else {
                    return self.wrong_type(argument, &user, "a scalar");
                };
                dim = found;
            }
            self.common_type(args.iter().copied(), D001, &format!("the arguments of {user}"))?;
        } else if let Shape::Instant = takes {
            if !matches!(self.type_of(args[0]), Type::Datetime(_)) {
                let help = "make one with `datetime`, `epoch` or `from_unix`";
                return self.unfit(args[0], &user, "a datetime", help);
            }
        } else if let (Shape::Number, Type::Int) = (takes, self.type_of(args[0])) {
            let float = ExprKind::Call { function: Function::ToFloat, args };
            args = vec![self.push(float, TypeId::FLOAT, span)?];
        } else {
            let wanted = self.shape_type(takes, name, dim, span)?;
            all(args.iter().map(|&argument| self.require(argument, wanted, D001, &user)))?;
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
            ToInt if self.follows(Rule::ExactToInt, span) => ExactInt,
            _ => function,
        })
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
        let ty = self.graph[source].ty;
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
            (Reduction::Any | Reduction::All, Type::Bool) => {
                return self.push(ExprKind::Reduce { op, source }, element, span);
            }
            (Reduction::Any | Reduction::All, _) => "Bool elements",
            (_, Type::Scalar(_))
            | (Reduction::Sum | Reduction::Min | Reduction::Max, Type::Int) => {
                return self.push(ExprKind::Reduce { op, source }, element, span);
            }
            (Reduction::Mean | Reduction::Stdev, _) => "scalar elements",
            _ => "scalar or Int elements",
        };
        let help = format!("build its argument with `for`, as in `{name}(for i: I {{ … }})`");
        self.unfit(source, &format!("`{name}`"), needs, &help)
    }
}
