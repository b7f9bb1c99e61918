//! The mean, which has a value even where the sum overflows.
//!
//! Huge elements are scaled down by a power of two and summed apart. Without any, the result has
//! the bits of the sum over the count.

use gcl_mir::{Cmp, Op, Value};
use gcl_runtime::math::{Binary, two_to};

use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::View;

/// More than any value has elements.
const SCALE: f64 = two_to(32);
/// That many elements up to this size have a finite sum.
const HUGE: f64 = two_to(990);

impl Lowerer<'_> {
    pub fn mean(&mut self, source: View, count: Value) -> Result<Value> {
        let [zero, huge, down, up] = [0.0, HUGE, 1.0 / SCALE, SCALE].map(|x| self.code.float(x));
        let sums = self.repeat((0, count), &[zero, zero], |this, i, before| {
            let element = this.load(source, i);
            let size = this.code.op(Op::FAbs, &[element]);
            let is_huge = this.compare(size, Cmp::Gt, huge);
            let plain = this.pick(is_huge, zero, element);
            let apart = this.pick(is_huge, element, zero);
            let apart = this.code.unchecked(Op::FMul, &[apart, down]);
            let terms = [[before[0], plain], [before[1], apart]];
            Ok(terms.iter().map(|terms| this.code.op(Op::FAdd, terms)).collect())
        })?;
        let count = self.code.op(Op::ToFloat, &[count]);
        let [plain, apart] = [sums[0], sums[1]]
            .map(|sum| self.code.unchecked(Op::Binary(Binary::Div), &[sum, count]));
        // Rounding must not carry the mean of the largest floats past them.
        let [least, most] = [f64::MIN, f64::MAX].map(|limit| self.code.float(limit / SCALE));
        let apart = self.code.clamp(apart, least, most);
        let apart = self.code.op(Op::FMul, &[apart, up]);
        let both = self.code.op(Op::FAdd, &[plain, apart]);
        // Adding zero would lose the sign of a zero.
        let is_plain = self.compare(apart, Cmp::Eq, zero);
        Ok(self.pick(is_plain, plain, both))
    }
}
