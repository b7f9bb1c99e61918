//! The root of a sum of squares, without overflow or underflow on the way.
//!
//! Scaling is by a power of two, so it rounds nothing that counts, and a vector of ordinary size
//! gets the bits of the plain formula.

use gcl_mir::{Cmp, Op, Value};
use gcl_runtime::math::Unary;
use gcl_runtime::math::two_to;

use super::Operand;
use crate::control::Yields;
use crate::lowerer::Lowerer;

/// While the largest element lies between these, the squares that matter are normal floats.
const SMALL: f64 = two_to(-400);
const LARGE: f64 = two_to(400);
/// Brings any other largest element back to where that holds.
const SCALE: f64 = two_to(600);

impl Lowerer<'_> {
    pub(super) fn norm(&mut self, vector: &Operand) -> Yields {
        let largest = self.largest(vector.len(), |this, i| Ok(this.entry(vector, i)[0]))?;
        let [zero, small, large] = [0.0, SMALL, LARGE].map(|x| self.code.float(x));
        let is_small = self.compare(largest, Cmp::Lt, small);
        // Zeros are common, and the plain formula suits them.
        let is_nonzero = self.compare(largest, Cmp::Gt, zero);
        let is_small = self.code.op(Op::And, &[is_small, is_nonzero]);
        self.rare_branch(is_small, |this, is_small| {
            if is_small {
                return this.scaled_norm(vector, SCALE, Some(small));
            }
            let is_large = this.compare(largest, Cmp::Gt, large);
            this.rare_branch(is_large, |this, is_large| {
                this.scaled_norm(vector, if is_large { 1.0 / SCALE } else { 1.0 }, None)
            })
        })
    }

    /// No element exceeds `ceiling`. Saying so in the code keeps intervals narrow.
    fn scaled_norm(&mut self, vector: &Operand, scale: f64, ceiling: Option<Value>) -> Yields {
        let sum = self.add_up(vector, vector.len(), |this, i| {
            let element = this.entry(vector, i);
            let size = this.code.op(Op::FAbs, &element);
            let size = ceiling.map_or(size, |ceiling| this.code.op(Op::FMin, &[size, ceiling]));
            let scaled = this.scaled_by(size, scale);
            vec![this.code.op(Op::FMul, &[scaled, scaled])]
        })?;
        let root = self.code.op(Op::Unary(Unary::Sqrt), &sum);
        Ok(vec![self.scaled_by(root, 1.0 / scale)])
    }

    fn scaled_by(&mut self, x: Value, factor: f64) -> Value {
        if factor == 1.0 {
            return x;
        }
        let factor = self.code.float(factor);
        self.code.op(Op::FMul, &[x, factor])
    }
}
