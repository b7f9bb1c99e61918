//! What zero, addition and multiplication mean for each type of element. None of them branches.

use gcl_mir::{Cmp, Op, Ty, Value};

use crate::Layout;
use crate::lowerer::Lowerer;

/// The scalars of one element: a number or a flag, or the tag and the cost of a `MinPlus`.
pub(super) type Element = Vec<Value>;

/// The tag of `Path`; that of `NoPath` is 0. The cost of a `NoPath` may hold any number.
const PATH: u32 = 1;

impl Lowerer<'_> {
    /// The zero among the elements of `layout`. In every semiring its words are all 0.
    pub(super) fn ring_zero(&mut self, layout: &Layout) -> Element {
        layout.leaves.iter().map(|leaf| self.code.program.constant(leaf.ty(), 0)).collect()
    }

    pub(super) fn is_nonzero(&mut self, element: &[Value]) -> Value {
        match self.code.program.ty(element[0]) {
            Ty::Bool => element[0],
            ty @ (Ty::F64 | Ty::I64) => {
                let zero = self.code.program.constant(ty, 0);
                self.compare(element[0], Cmp::Ne, zero)
            }
        }
    }

    /// Of two paths with equal costs, the first is kept.
    pub(super) fn ring_add(&mut self, a: &[Value], b: &[Value]) -> Element {
        let (&[a_tag, a_cost], &[b_tag, b_cost]) = (a, b) else {
            return self.plain([a[0], b[0]], Op::Or, Op::FAdd, Op::IAdd);
        };
        let reasons =
            [self.code.compare(a_tag, Cmp::Ne, PATH), self.compare(b_cost, Cmp::Lt, a_cost)];
        let wins = [self.code.compare(b_tag, Cmp::Eq, PATH), self.code.op(Op::Or, &reasons)];
        let wins = self.code.op(Op::And, &wins);
        vec![self.code.op(Op::IMax, &[a_tag, b_tag]), self.pick(wins, b_cost, a_cost)]
    }

    pub(super) fn ring_mul(&mut self, a: &[Value], b: &[Value]) -> Element {
        let (&[a_tag, a_cost], &[b_tag, b_cost]) = (a, b) else {
            return self.plain([a[0], b[0]], Op::And, Op::FMul, Op::IMul);
        };
        let tag = self.code.op(Op::IMin, &[a_tag, b_tag]);
        let both = self.code.compare(tag, Cmp::Eq, PATH);
        let zero = self.code.program.constant(self.code.program.ty(a_cost), 0);
        // Only the costs of two paths can overflow.
        let costs = self.pick_each(both, &[a_cost, b_cost], &[zero, zero]);
        vec![tag, self.code.op(self.numeric(zero, Op::FAdd, Op::IAdd), &costs)]
    }

    fn plain(&mut self, args: [Value; 2], boolean: Op, float: Op, int: Op) -> Element {
        let op = match self.code.program.ty(args[0]) {
            Ty::Bool => boolean,
            Ty::F64 => float,
            Ty::I64 => int,
        };
        vec![self.code.op(op, &args)]
    }
}
