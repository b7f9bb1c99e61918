//! The matrices in memory, the loops and the choices of which a factorization is made.

use gcl_mir::{Op, Ty, Value};

use crate::control::Yields;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::View;

/// A matrix in memory, row by row.
#[derive(Clone, Copy)]
pub(crate) struct Grid {
    pub view: View,
    pub width: u32,
}

impl Lowerer<'_> {
    pub fn grid(&mut self, height: u32, width: u32) -> Result<Grid> {
        let array = self.scratch_array(Ty::F64, height * width)?;
        Ok(Grid { view: self.whole(array).view(), width })
    }

    pub fn cell(&mut self, grid: Grid, i: Value, j: Value) -> Value {
        let position = self.code.flat(i, grid.width, j);
        self.load(grid.view, position)
    }

    /// Writes to a grid that [`Self::grid`] has made.
    pub fn set_cell(&mut self, grid: Grid, i: Value, j: Value, value: Value) {
        let position = self.code.flat(i, grid.width, j);
        self.code.store(grid.view.array, position, value);
    }

    /// The number for the first condition that holds, or the last number.
    pub(super) fn either(&mut self, conds: [Value; 2], numbers: [f64; 3]) -> Value {
        let [first, second, neither] = numbers.map(|x| self.code.float(x));
        let rest = self.pick(conds[1], second, neither);
        self.pick(conds[0], first, rest)
    }

    /// A loop over `k + skipped..len`, from the last down. In that direction a subscript is seen
    /// to stay in range, whatever `k` is.
    pub(super) fn down_to(
        &mut self,
        (k, skipped): (Value, u32),
        len: u32,
        inits: &[Value],
        pass: impl FnOnce(&mut Self, Value, &[Value]) -> Yields,
    ) -> Yields {
        let (last, most) = (self.code.int(len - 1), self.code.int(len - skipped));
        let count = self.code.unchecked(Op::ISub, &[most, k]);
        self.repeat_at_most((count, len), inits, |this, done, carried| {
            let index = this.code.unchecked(Op::ISub, &[last, done]);
            pass(this, index, carried)
        })
    }

    /// A loop over `k + 1..len`, in no promised order.
    pub(super) fn for_each_after(
        &mut self,
        k: Value,
        len: u32,
        pass: impl FnOnce(&mut Self, Value) -> Result<()>,
    ) -> Result<()> {
        self.down_to((k, 1), len, &[], |this, i, _| pass(this, i).map(|()| Vec::new())).map(drop)
    }

    /// The largest magnitude among `len` terms.
    pub fn largest(
        &mut self,
        len: u32,
        term: impl FnOnce(&mut Self, Value) -> Result<Value>,
    ) -> Result<Value> {
        let zero = self.code.float(0.0);
        self.accumulate(len, zero, |this, i, largest| {
            let term = term(this, i)?;
            let magnitude = this.code.op(Op::FAbs, &[term]);
            Ok(this.code.op(Op::FMax, &[largest, magnitude]))
        })
    }
}
