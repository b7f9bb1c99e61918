//! Complex values, each of which is two floats: the real part, then the imaginary one.

use gcl_graph::{BinaryOp, ExprId, Function};
use gcl_mir::{Cmp, Op, Value};
use gcl_runtime::math::{Binary, Unary};

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Parts, parts, scalars};
use crate::scalar::DIVIDE;

impl Lowerer<'_> {
    pub fn is_complex(&self, expr: ExprId) -> bool {
        self.graph.types.complex_dim(self.graph[expr].ty).is_some()
    }

    /// One link of a chain in which at least one side is complex.
    pub fn complex_link(&mut self, left: &[Value], op: BinaryOp, right: &[Value]) -> Vec<Value> {
        let mut apply = |op, a, b| self.code.op(op, &[a, b]);
        match (left, op, right) {
            (&[a, b], BinaryOp::Add, &[c, d]) => vec![apply(Op::FAdd, a, c), apply(Op::FAdd, b, d)],
            (&[a, b], BinaryOp::Sub, &[c, d]) => vec![apply(Op::FSub, a, c), apply(Op::FSub, b, d)],
            (&[a, b], BinaryOp::Mul, &[x]) | (&[x], BinaryOp::Mul, &[a, b]) => {
                vec![apply(Op::FMul, a, x), apply(Op::FMul, b, x)]
            }
            (&[a, b], BinaryOp::Mul, &[c, d]) => {
                let [ac, bd, ad, bc] =
                    [(a, c), (b, d), (a, d), (b, c)].map(|(x, y)| apply(Op::FMul, x, y));
                vec![apply(Op::FSub, ac, bd), apply(Op::FAdd, ad, bc)]
            }
            (&[a, b], BinaryOp::Div, &[x]) => vec![apply(DIVIDE, a, x), apply(DIVIDE, b, x)],
            (&[a, b], BinaryOp::Div, &[c, d]) => self.complex_quotient([a, b], [c, d]),
            (&[x], BinaryOp::Div, &[c, d]) => {
                let zero = self.code.float(0.0);
                self.complex_quotient([x, zero], [c, d])
            }
            _ => unreachable!("the checker allows no other operator on a complex value"),
        }
    }

    /// Smith's method. It never squares the divisor, which could overflow or vanish.
    fn complex_quotient(&mut self, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> Vec<Value> {
        let sizes = [c, d].map(|part| self.code.op(Op::FAbs, &[part]));
        let mostly_real = self.compare(sizes[0], Cmp::Ge, sizes[1]);
        // Otherwise both sides are first multiplied by -i.
        let [minus_a, minus_c] = [a, c].map(|part| self.code.op(Op::FNeg, &[part]));
        let [a, b, c, d] = [(a, b), (b, minus_a), (c, d), (d, minus_c)]
            .map(|(plain, turned)| self.pick(mostly_real, plain, turned));
        let ratio = self.code.op(DIVIDE, &[d, c]);
        let minus_ratio = self.code.op(Op::FNeg, &[ratio]);
        let [divisor, re, im] = [[d, ratio, c], [b, ratio, a], [a, minus_ratio, b]]
            .map(|args| self.code.op(Op::Fma, &args));
        [re, im].map(|part| self.code.op(DIVIDE, &[part, divisor])).into()
    }

    /// A function that takes or gives a complex value.
    pub fn complex_call(&mut self, function: Function, args: &[ExprId]) -> Result<Parts> {
        let mut numbers = Vec::new();
        for &arg in args {
            numbers.extend(scalars(&self.value(arg)?));
        }
        let zero = self.code.float(0.0);
        let (x, y) = (numbers[0], numbers.get(1).copied().unwrap_or(zero));
        Ok(match function {
            Function::Complex | Function::ToComplex => parts(&[x, y]),
            Function::Re => parts(&[x]),
            Function::Im => parts(&[y]),
            Function::Conj => parts(&[x, self.code.op(Op::FNeg, &[y])]),
            Function::Abs => parts(&[self.code.op(Op::Binary(Binary::Hypot), &[x, y])]),
            Function::Phase => parts(&[self.code.op(Op::Binary(Binary::Atan2), &[y, x])]),
            Function::Polar => {
                let valid = self.compare(x, Cmp::Ge, zero);
                self.code.require(valid, &[], vec![text("the magnitude of `polar` is negative")]);
                self.turned(x, y)
            }
            Function::Exp => {
                let magnitude = self.code.op(Op::Unary(Unary::Exp), &[x]);
                self.turned(magnitude, y)
            }
            _ => unreachable!("this function takes no complex value"),
        })
    }

    fn turned(&mut self, magnitude: Value, angle: Value) -> Parts {
        parts(&[Unary::Cos, Unary::Sin].map(|function| {
            let share = self.code.op(Op::Unary(function), &[angle]);
            self.code.op(Op::FMul, &[magnitude, share])
        }))
    }
}
