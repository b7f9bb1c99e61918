//! The sample standard deviation.
//!
//! Distances are measured from the first element and then from their own mean, so a large offset
//! costs no digits and equal elements give exactly zero.

use gcl_mir::{Cmp, Op, Value};
use gcl_runtime::math::{Binary, Unary, two_to};

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::View;
use crate::scalar::DIVIDE;

/// While the largest distance lies between these, the squares that matter are normal floats.
const SMALL: f64 = two_to(-400);
const LARGE: f64 = two_to(400);

impl Lowerer<'_> {
    pub fn stdev(&mut self, source: View, count: Value) -> Result<Value> {
        let [zero, one, small, large] = [0.0, 1.0, SMALL, LARGE].map(|x| self.code.float(x));
        let count_as_float = self.code.op(Op::ToFloat, &[count]);
        let has_two = self.compare(count_as_float, Cmp::Gt, one);
        self.code.require(has_two, &[], vec![text("`stdev` needs at least two elements")]);

        let first = self.code.load(source.array, source.offset);
        let distance = |this: &mut Self, i| {
            let element = this.load(source, i);
            this.code.op(Op::FSub, &[element, first])
        };
        let totals = self.repeat((0, count), &[zero, zero], |this, i, before| {
            let distance = distance(this, i);
            let size = this.code.op(Op::FAbs, &[distance]);
            let sum = this.code.op(Op::FAdd, &[before[0], distance]);
            Ok(vec![sum, this.code.op(Op::FMax, &[before[1], size])])
        })?;
        let (mean, largest) = (self.code.op(DIVIDE, &[totals[0], count_as_float]), totals[1]);
        let freedom = self.code.op(Op::FSub, &[count_as_float, one]);

        let [is_nonzero, is_small, is_large] =
            [(Cmp::Gt, zero), (Cmp::Lt, small), (Cmp::Gt, large)]
                .map(|(cmp, limit)| self.compare(largest, cmp, limit));
        let is_small = self.code.op(Op::And, &[is_nonzero, is_small]);
        let is_extreme = self.code.op(Op::Or, &[is_small, is_large]);
        let results = self.rare_branch(is_extreme, |this, is_extreme| {
            let total = this.repeat((0, count), &[zero], |this, i, before| {
                let distance = distance(this, i);
                let deviation = this.code.op(Op::FSub, &[distance, mean]);
                Ok(vec![if is_extreme {
                    this.code.op(Op::Binary(Binary::Hypot), &[before[0], deviation])
                } else {
                    let square = this.code.op(Op::FMul, &[deviation, deviation]);
                    this.code.op(Op::FAdd, &[before[0], square])
                }])
            })?[0];
            Ok(vec![if is_extreme {
                let root = this.code.op(Op::Unary(Unary::Sqrt), &[freedom]);
                this.code.op(DIVIDE, &[total, root])
            } else {
                let variance = this.code.op(DIVIDE, &[total, freedom]);
                this.code.op(Op::Unary(Unary::Sqrt), &[variance])
            }])
        })?;
        Ok(results[0])
    }
}
