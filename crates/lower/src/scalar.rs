//! Operators and built-in functions on scalars, Ints, Bools and datetimes.

use gcl_graph::types::{Type, TypeId};
use gcl_graph::{BinaryOp, CompareOp, ExprId, ExprKind, Function};
use gcl_mir::{Cmp, Op, Ty, Value};
use gcl_runtime::Fault;
use gcl_runtime::math::{Binary, Unary};
use gcl_runtime::time::{Count, Field};

use crate::Form;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Parts, parts, scalars};

pub(crate) const DIVIDE: Op = Op::Binary(Binary::Div);

/// The order that must hold for a comparison to be true, or if it `is_negated`, false.
pub(crate) fn order(op: CompareOp, is_negated: bool) -> Option<Cmp> {
    let cmp = match op {
        CompareOp::Lt => Cmp::Lt,
        CompareOp::Le => Cmp::Le,
        CompareOp::Gt => Cmp::Gt,
        CompareOp::Ge => Cmp::Ge,
        CompareOp::Eq | CompareOp::Ne => return None,
    };
    Some(if is_negated { cmp.inverse() } else { cmp })
}

impl Lowerer<'_> {
    pub fn negate(&mut self, operand: ExprId) -> Result<Parts> {
        let mut numbers = scalars(&self.value(operand)?);
        for number in &mut numbers {
            *number = self.code.op(self.numeric(*number, Op::FNeg, Op::INeg), &[*number]);
        }
        Ok(parts(&numbers))
    }

    pub fn chain(&mut self, first: ExprId, rest: &[(BinaryOp, ExprId)]) -> Result<Parts> {
        let mut result = scalars(&self.value(first)?);
        let has_complex = self.is_complex(first) || rest.iter().any(|link| self.is_complex(link.1));
        for &(op, operand) in rest {
            let right = scalars(&self.value(operand)?);
            let (&[left], &[right]) = (&result[..], &right[..]) else {
                result = match has_complex {
                    true => {
                        let next = self.complex_link(&result, op, &right);
                        self.check_link(operand, op, [&result, &right], &next);
                        next
                    }
                    false => self.datetime_link(&result, op, &right),
                };
                continue;
            };
            let operation = match op {
                BinaryOp::Add => self.numeric(left, Op::FAdd, Op::IAdd),
                BinaryOp::Sub => self.numeric(left, Op::FSub, Op::ISub),
                BinaryOp::Mul => self.numeric(left, Op::FMul, Op::IMul),
                BinaryOp::Div => self.numeric(left, DIVIDE, Op::IDiv),
                BinaryOp::Rem => self.numeric(left, Op::Binary(Binary::Rem), Op::IRem),
                BinaryOp::And => Op::And,
                BinaryOp::Or => Op::Or,
            };
            result[0] = self.code.op(operation, &[left, right]);
            self.check_link(operand, op, [&[left], &[right]], &[result[0]]);
        }
        Ok(parts(&result))
    }

    pub fn comparison(&mut self, op: CompareOp, left: ExprId, right: ExprId) -> Result<Value> {
        let layout = self.layout(left)?;
        let (left, right) = (self.value(left)?, self.value(right)?);
        let Some(cmp) = order(op, false) else {
            let equal = self.equal(&layout, &left, &right)?;
            return Ok(if op == CompareOp::Eq { equal } else { self.code.op(Op::Not, &[equal]) });
        };
        if let Form::Datetime(_) = layout.form {
            return Ok(self.compare_datetimes(&scalars(&left), cmp, &scalars(&right)));
        }
        Ok(self.compare(left[0].scalar(), cmp, right[0].scalar()))
    }

    /// Compares two floats or two Ints.
    pub fn compare(&mut self, left: Value, cmp: Cmp, right: Value) -> Value {
        self.code.op(self.numeric(left, Op::FCmp(cmp), Op::ICmp(cmp)), &[left, right])
    }

    pub fn pick(&mut self, cond: Value, then: Value, otherwise: Value) -> Value {
        self.code.op(Op::Select, &[cond, then, otherwise])
    }

    pub fn pick_each(&mut self, cond: Value, then: &[Value], otherwise: &[Value]) -> Vec<Value> {
        then.iter().zip(otherwise).map(|(&a, &b)| self.pick(cond, a, b)).collect()
    }

    /// The one of two operations that suits `operand`.
    pub fn numeric(&self, operand: Value, float: Op, int: Op) -> Op {
        if self.code.program.ty(operand) == Ty::F64 { float } else { int }
    }

    pub fn power(&mut self, base: ExprId, exponent: ExprId) -> Result<Value> {
        let x = self.scalar(base)?;
        // Only a literal selects a form, so the result is the same whatever else is constant.
        let result = if let ExprKind::Float(exponent) = self.graph[exponent].kind {
            self.literal_power(x, exponent)
        } else {
            let exponent = self.fixed(exponent)?[0];
            self.code.op(self.numeric(x, Op::Binary(Binary::Pow), Op::IPow), &[x, exponent])
        };
        self.check_underflow(base, &[&[x]], &[result]);
        Ok(result)
    }

    pub fn literal_power(&mut self, x: Value, exponent: f64) -> Value {
        self.small_power(x, exponent).unwrap_or_else(|| {
            let exponent = self.code.float(exponent);
            self.code.op(Op::Binary(Binary::Pow), &[x, exponent])
        })
    }

    /// `x ^ exponent` by products and a root, where that stays within 2 ulp and fails as `pow` does.
    fn small_power(&mut self, x: Value, exponent: f64) -> Option<Value> {
        Some(match exponent {
            0.0 => self.code.float(1.0),
            1.0 => x,
            2.0 => self.code.op(Op::FMul, &[x, x]),
            3.0 | 4.0 => {
                let square = self.code.op(Op::FMul, &[x, x]);
                self.code.op(Op::FMul, &[square, if exponent == 3.0 { x } else { square }])
            }
            -1.0 => self.reciprocal(x),
            0.5 => self.root(x).1,
            1.5 => {
                let (magnitude, root) = self.root(x);
                self.code.op(Op::FMul, &[magnitude, root])
            }
            -0.5 => {
                let root = self.root(x).1;
                self.reciprocal(root)
            }
            _ => return None,
        })
    }

    /// `abs(x)` and its root. Unlike `sqrt`, a half power of -0 is +0.
    pub fn root(&mut self, x: Value) -> (Value, Value) {
        let zero = self.code.float(0.0);
        let real = self.compare(x, Cmp::Ge, zero);
        self.code.require_or(real, Fault::InvalidOperation);
        let magnitude = self.code.op(Op::FAbs, &[x]);
        (magnitude, self.code.unchecked(Op::Unary(Unary::Sqrt), &[magnitude]))
    }

    /// A negative power of zero is an overflow, not a division by zero.
    pub fn reciprocal(&mut self, x: Value) -> Value {
        let (zero, one) = (self.code.float(0.0), self.code.float(1.0));
        let nonzero = self.compare(x, Cmp::Ne, zero);
        self.code.require_or(nonzero, Fault::Overflow);
        self.code.op(DIVIDE, &[one, x])
    }

    pub fn call(&mut self, function: Function, args: &[ExprId], result: TypeId) -> Result<Parts> {
        let op = match function {
            Function::Abs | Function::Exp if self.is_complex(args[0]) => {
                return self.complex_call(function, args);
            }
            Function::Complex
            | Function::ToComplex
            | Function::Polar
            | Function::Re
            | Function::Im
            | Function::Phase
            | Function::Conj => return self.complex_call(function, args),
            Function::SignOrZero => return Ok(parts(&[self.sign_or_zero(args[0])?])),
            Function::ExactInt => return Ok(parts(&[self.exact_int(args[0])?])),
            Function::IsoWeekday => return Ok(parts(&[self.iso_weekday(args[0])?])),
            Function::OwnClock => return self.value(args[0]),
            Function::RatioPower => {
                return Ok(parts(&[self.ratio_power([args[0], args[1], args[2]])?]));
            }
            Function::UnitScale => {
                let (scale, zero) = (self.scalar(args[0])?, self.code.float(0.0));
                let is_positive = self.compare(scale, Cmp::Gt, zero);
                self.code.require(
                    is_positive,
                    &[],
                    vec![text("a unit's scale is zero or negative")],
                );
                return Ok(parts(&[scale]));
            }
            Function::Guarded => {
                let value = self.value(args[0])?;
                return self.value(args[1]).map(|_| value);
            }
            Function::Sqrt => Op::Unary(Unary::Sqrt),
            Function::Cbrt => Op::Unary(Unary::Cbrt),
            Function::Exp => Op::Unary(Unary::Exp),
            Function::Expm1 => Op::Unary(Unary::Expm1),
            Function::Ln => Op::Unary(Unary::Ln),
            Function::Log1p => Op::Unary(Unary::Log1p),
            Function::Log2 => Op::Unary(Unary::Log2),
            Function::Log10 => Op::Unary(Unary::Log10),
            Function::Sinh => Op::Unary(Unary::Sinh),
            Function::Cosh => Op::Unary(Unary::Cosh),
            Function::Tanh => Op::Unary(Unary::Tanh),
            Function::Asinh => Op::Unary(Unary::Asinh),
            Function::Acosh => Op::Unary(Unary::Acosh),
            Function::Atanh => Op::Unary(Unary::Atanh),
            Function::Erf => Op::Unary(Unary::Erf),
            Function::Erfc => Op::Unary(Unary::Erfc),
            Function::NormalCdf => Op::Unary(Unary::NormalCdf),
            Function::NormalQuantile => Op::Unary(Unary::NormalQuantile),
            Function::Sin => Op::Unary(Unary::Sin),
            Function::Cos => Op::Unary(Unary::Cos),
            Function::Tan => Op::Unary(Unary::Tan),
            Function::Asin => Op::Unary(Unary::Asin),
            Function::Acos => Op::Unary(Unary::Acos),
            Function::Atan => Op::Unary(Unary::Atan),
            Function::Floor => Op::Unary(Unary::Floor),
            Function::Ceil => Op::Unary(Unary::Ceil),
            Function::Round => Op::Unary(Unary::Round),
            Function::Trunc => Op::Unary(Unary::Trunc),
            Function::Log => Op::Binary(Binary::Log),
            Function::Atan2 => Op::Binary(Binary::Atan2),
            Function::Hypot => Op::Binary(Binary::Hypot),
            Function::Abs if result == TypeId::INT => return Ok(parts(&[self.int_abs(args[0])?])),
            Function::Min if result == TypeId::INT => Op::IMin,
            Function::Max if result == TypeId::INT => Op::IMax,
            Function::Abs => Op::FAbs,
            Function::Sign => Op::FSign,
            Function::Min => Op::FMin,
            Function::Max => Op::FMax,
            Function::ToFloat => Op::ToFloat,
            Function::ToInt => Op::ToInt,
            Function::Clamp => return Ok(parts(&[self.clamp([args[0], args[1], args[2]])?])),
            Function::ToScale => {
                let Type::Datetime(scale) = self.graph.types[result] else {
                    unreachable!("a conversion gives a datetime")
                };
                return Ok(parts(&self.on_scale(args[0], scale)?));
            }
            Function::FromJd => return self.counted_datetime(Count::JulianDay, args[0]),
            Function::FromMjd => return self.counted_datetime(Count::ModifiedJulianDay, args[0]),
            Function::FromUnix => return self.counted_datetime(Count::UnixSeconds, args[0]),
            Function::ToJd => return self.datetime_count(Count::JulianDay, args[0]),
            Function::ToMjd => return self.datetime_count(Count::ModifiedJulianDay, args[0]),
            Function::ToUnix => return self.datetime_count(Count::UnixSeconds, args[0]),
            Function::Year => return self.datetime_field(Field::Year, args[0]),
            Function::Month => return self.datetime_field(Field::Month, args[0]),
            Function::Day => return self.datetime_field(Field::Day, args[0]),
            Function::Hour => return self.datetime_field(Field::Hour, args[0]),
            Function::Minute => return self.datetime_field(Field::Minute, args[0]),
            Function::Second => return self.datetime_field(Field::Second, args[0]),
            Function::Weekday => return self.datetime_field(Field::Weekday, args[0]),
            Function::DayOfYear => return self.datetime_field(Field::DayOfYear, args[0]),
        };
        let args = args.iter().map(|&arg| self.scalar(arg)).collect::<Result<Vec<_>>>()?;
        Ok(parts(&[self.code.op(op, &args)]))
    }

    /// The greater of two parts that are never negative, which the ranges can see.
    fn int_abs(&mut self, n: ExprId) -> Result<Value> {
        let (n, zero) = (self.scalar(n)?, self.code.int(0));
        let [above, below] = [Op::IMax, Op::IMin].map(|op| self.code.op(op, &[n, zero]));
        let below = self.code.op(Op::INeg, &[below]);
        Ok(self.code.op(Op::IMax, &[above, below]))
    }

    fn clamp(&mut self, [x, low, high]: [ExprId; 3]) -> Result<Value> {
        let (x, low, high) = (self.scalar(x)?, self.scalar(low)?, self.scalar(high)?);
        let ordered = self.compare(low, Cmp::Le, high);
        if self.code.program.ty(x) == Ty::F64 {
            self.code.require_or(ordered, Fault::InvalidArgument(Function::Clamp.name()));
        } else {
            let message = "invalid argument for clamp (the lower limit exceeds the upper)";
            self.code.require(ordered, &[], vec![text(message)]);
        }
        Ok(self.code.clamp(x, low, high))
    }
}
