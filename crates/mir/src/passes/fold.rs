//! Constant folding and algebraic identities.
//!
//! Each rule gives the same bits and the same faults for all finite operands. That rules out
//! `x + 0.0` and `x * 0.0`, which depend on the sign of `x`.

use cranelift_entity::SecondaryMap;
use gcl_runtime::math::Binary;
use smallvec::{SmallVec, smallvec};

use crate::analysis::Ranges;
use crate::interval::Ints;
use crate::{Op, Program, Ty, Value};

pub type Args = SmallVec<[Value; 4]>;

/// A simpler form of an operation.
pub enum Folded {
    Value(Value),
    Op(Op, Args),
}

/// What is known about the values defined so far.
pub struct Facts {
    pub ranges: Ranges,
    /// For the result of `Not` or `FNeg`, its operand.
    pub opposites: SecondaryMap<Value, Option<Value>>,
}

impl Facts {
    pub fn range(&self, program: &Program, value: Value) -> Ints {
        self.ranges.get(program, value).as_ints()
    }

    /// Applies one rule, if any fits. `ty` is the type of the result.
    pub fn fold(&self, program: &mut Program, op: Op, args: &[Value], ty: Ty) -> Option<Folded> {
        if op == Op::Opaque {
            return None;
        }
        let words: [Option<u64>; 4] =
            std::array::from_fn(|at| args.get(at).and_then(|arg| program.word(*arg)));
        if words[..args.len()].iter().all(Option::is_some) {
            let word = program.fold(op, words.map(Option::unwrap_or_default))?;
            return Some(Folded::Value(program.constant(ty, word)));
        }
        match *args {
            [a] if op == Op::FAbs && self.ranges.get(program, a).as_floats().low > 0.0 => {
                Some(Folded::Value(a))
            }
            [a] if matches!(op, Op::Not | Op::FNeg) => self.opposites[a].map(Folded::Value),
            [a, b] if matches!(op, Op::FAdd | Op::FSub) && self.opposites[b].is_some() => {
                let other = if op == Op::FAdd { Op::FSub } else { Op::FAdd };
                Some(Folded::Op(other, smallvec![a, self.opposites[b]?]))
            }
            [a, b] if op == Op::FAdd && self.opposites[a].is_some() => {
                Some(Folded::Op(Op::FSub, smallvec![b, self.opposites[a]?]))
            }
            [a, b] if is_commutative(op) && words[0].is_some() => self.binary(program, op, b, a),
            [a, b] => self.binary(program, op, a, b),
            [cond, a, b] if op == Op::Select => self.select(program, cond, a, b),
            _ => None,
        }
    }

    fn binary(&self, program: &mut Program, op: Op, a: Value, b: Value) -> Option<Folded> {
        const ONE: u64 = 1f64.to_bits();
        const MINUS_ONE: u64 = (-1f64).to_bits();
        const MINUS_ZERO: u64 = (-0f64).to_bits();
        Some(match (op, program.word(b)) {
            (Op::FMul | Op::Binary(Binary::Div), Some(ONE))
            | (Op::FAdd, Some(MINUS_ZERO))
            | (Op::FSub | Op::IAdd | Op::ISub | Op::Or | Op::Xor, Some(0))
            | (Op::IMul | Op::IDiv | Op::IPow | Op::And, Some(1)) => Folded::Value(a),
            (Op::IMul | Op::And, Some(0)) | (Op::Or, Some(1)) => Folded::Value(b),
            (Op::FMul, Some(MINUS_ONE)) => Folded::Op(Op::FNeg, smallvec![a]),
            (Op::Xor, Some(1)) => Folded::Op(Op::Not, smallvec![a]),
            (Op::Binary(Binary::Div), Some(word)) => Folded::Op(
                Op::FMul,
                smallvec![a, program.float(exact_reciprocal(f64::from_bits(word))?)],
            ),
            (Op::FMin | Op::FMax | Op::IMin | Op::IMax | Op::And | Op::Or, _) if a == b => {
                Folded::Value(a)
            }
            (Op::Xor, _) if a == b => Folded::Value(program.boolean(false)),
            (Op::ICmp(cmp) | Op::FCmp(cmp), _) if a == b => {
                Folded::Value(program.boolean(cmp.holds(0, 0)))
            }
            (Op::FMin | Op::FMax, _) => {
                let [x, y] = [a, b].map(|value| self.ranges.get(program, value).as_floats());
                let (stays, yields) = match op {
                    Op::FMin => (x.high <= y.low, y.high < x.low),
                    _ => (x.low >= y.high, y.low > x.high),
                };
                Folded::Value([(stays, a), (yields, b)].into_iter().find(|choice| choice.0)?.1)
            }
            (Op::And | Op::Or | Op::Xor, _)
                if self.opposites[a] == Some(b) || self.opposites[b] == Some(a) =>
            {
                Folded::Value(program.boolean(op != Op::And))
            }
            _ => return None,
        })
    }

    fn select(&self, program: &Program, cond: Value, a: Value, b: Value) -> Option<Folded> {
        let truth = |value| {
            program.word(value).filter(|_| program.ty(value) == Ty::Bool).map(|word| word != 0)
        };
        Some(match (truth(cond), truth(a), truth(b)) {
            (Some(holds), ..) => Folded::Value(if holds { a } else { b }),
            _ if a == b => Folded::Value(a),
            _ if a == cond => Folded::Op(Op::Or, smallvec![cond, b]),
            _ if b == cond => Folded::Op(Op::And, smallvec![cond, a]),
            (_, Some(true), _) => Folded::Op(Op::Or, smallvec![cond, b]),
            (_, _, Some(false)) => Folded::Op(Op::And, smallvec![cond, a]),
            (_, Some(false), Some(true)) => Folded::Op(Op::Not, smallvec![cond]),
            _ => Folded::Op(Op::Select, smallvec![self.opposites[cond]?, b, a]),
        })
    }
}

/// `FMin` and `FMax` are not: a tie between zeros goes to the first operand.
pub fn is_commutative(op: Op) -> bool {
    use Op::*;
    matches!(op, FAdd | FMul | IAdd | IMul | IMin | IMax | And | Or | Xor)
}

/// The reciprocal of a power of two. The product with it rounds the same real number as the quotient.
fn exact_reciprocal(x: f64) -> Option<f64> {
    let fraction = x.to_bits() & ((1 << 52) - 1);
    Some(1.0 / x).filter(|reciprocal| fraction == 0 && reciprocal.is_normal())
}
