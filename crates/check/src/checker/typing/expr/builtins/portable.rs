//! Which calls the reference has. Every match is exhaustive, so a new function must be placed here.

use gcl_graph::types::Type;
use gcl_graph::{ExprId, ExprKind, Function, MatrixOp, Reduction};
use gcl_syntax::ast;

use super::Builtin;
use crate::checker::Checker;

impl Checker<'_> {
    /// Notes the `call` of `builtin`, which became `value`, if the reference lacks it.
    pub(super) fn note_call(&self, call: &ast::Call, builtin: Builtin, value: ExprId) {
        let lacked = match builtin {
            Builtin::Plain(function, _) | Builtin::Complex(function, _) => {
                self.lacked_function(function, value)
            }
            Builtin::Reduction(op) => lacked_reduction(op),
            Builtin::Matrix(op) => self.lacked_matrix_function(op, value),
            Builtin::Datetime | Builtin::Key(..) => None,
            Builtin::Root | Builtin::Event(..) | Builtin::Interp(..) | Builtin::Data(..) => {
                FUNCTION
            }
        };
        if let Some(what) = lacked {
            self.note_extension(call.callee.span(), what);
        }
    }

    fn lacked_function(&self, function: Function, value: ExprId) -> Lacked {
        use Function::*;
        match function {
            // `min` and `max` of an indexed value are reductions, which take Ints everywhere.
            Abs | Min | Max | Clamp => {
                let is_reduction = matches!(self.graph[value].kind, ExprKind::Reduce { .. });
                (self.type_of(value) == Type::Int && !is_reduction).then_some("the `Int` form of")
            }
            Erf | Erfc | NormalCdf | NormalQuantile => FUNCTION,
            Sqrt | Cbrt | Exp | Expm1 | Ln | Log1p | Log2 | Log10 | Log | Sinh | Cosh | Tanh
            | Asinh | Acosh | Atanh | Sin | Cos | Tan | Asin | Acos | Atan | Atan2 | Floor
            | Ceil | Round | Trunc | Sign | Hypot | ToFloat | ToInt | FromJd | FromMjd
            | FromUnix | ToJd | ToMjd | ToUnix | ToScale | Year | Month | Day | Hour | Minute
            | Second | Weekday | DayOfYear | Complex | ToComplex | Polar | Re | Im | Phase
            | Conj | SignOrZero | ExactInt | IsoWeekday | OwnClock | RatioPower | Guarded
            | UnitScale => None,
        }
    }

    fn lacked_matrix_function(&self, op: MatrixOp, value: ExprId) -> Lacked {
        use MatrixOp::*;
        match op {
            Product | Norm | Dot | Matmul | Transpose | Trace | Outer | Cross | Solve | Inverse
            | Det => {
                let ExprKind::Matrix { args, .. } = &self.graph[value].kind else { return None };
                let types = &self.graph.types;
                args.iter().find_map(|&arg| match types.axes(self.graph[arg].ty) {
                    (_, element) if !matches!(types[element], Type::Scalar(_)) => {
                        Some("elements other than quantities in")
                    }
                    (axes, _) if op == Matmul && axes.len() == 1 => Some("a vector in"),
                    _ => None,
                })
            }
            Diag | PickAny | ReduceRows | ReduceCols | Reduce | Nrows | Ncols | Nvals
            | EwiseAdd | EwiseMul | Mask => FUNCTION,
        }
    }
}

/// The words before the name of a function that the reference lacks.
type Lacked = Option<&'static str>;

const FUNCTION: Lacked = Some("the function");

fn lacked_reduction(op: Reduction) -> Lacked {
    match op {
        Reduction::Stdev | Reduction::Any | Reduction::All => FUNCTION,
        Reduction::Sum | Reduction::Min | Reduction::Max | Reduction::Mean | Reduction::Count => {
            None
        }
    }
}
