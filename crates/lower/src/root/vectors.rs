//! The unknowns and the residuals of a system as two vectors, and the derivatives between them.

use gcl_mir::{Array, Cmp, Entity, Op, Tangents, Term, Ty, Value, differentiate};
use gcl_runtime::math::Unary;

use super::Equations;
use crate::control::Yields;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::lu::Grid;
use crate::memory::{Part, Parts, View};

impl Lowerer<'_> {
    pub(super) fn filled(&mut self, it: &Equations, x: f64) -> Result<Array> {
        let x = self.code.float(x);
        self.tabulate(Ty::F64, it.size, |_, _| x)
    }

    /// Writes a part for each unknown to `vector`. A scalar stands for every element.
    pub(super) fn pack(&mut self, it: &Equations, parts: &[Part], vector: Array) -> Result<()> {
        it.unknowns.iter().zip(parts).try_for_each(|(unknown, &part)| {
            let first = self.code.int(unknown.first);
            self.for_each(unknown.layout.elements, |this, i| {
                let value = this.element(part, i);
                let index = this.code.unchecked(Op::IAdd, &[first, i]);
                this.code.store(vector, index, value);
                Ok(())
            })
        })
    }

    pub(super) fn unpack(&mut self, it: &Equations, array: Array) -> Parts {
        let part = |unknown: &super::Unknown| {
            let offset = self.code.int(unknown.first);
            match unknown.layout.is_indexed() {
                true => Part::View(View { array, offset }),
                false => Part::Scalar(self.code.load(array, offset)),
            }
        };
        it.unknowns.iter().map(part).collect()
    }

    /// Writes the residuals at `x` to `residuals`.
    pub(super) fn residuals(&mut self, it: &Equations, x: Array, residuals: Array) -> Result<()> {
        let x = self.unpack(it, x);
        let parts = self.trial(it, &x)?;
        self.pack(it, &parts, residuals)
    }

    /// A loop over the elements of `read` that carries values. `formula` gives an element for
    /// each of `written`, and then the next carried values.
    pub(super) fn sweep<const N: usize>(
        &mut self,
        (read, written): ([Array; N], &[Array]),
        inits: &[Value],
        formula: impl for<'f, 'a> FnOnce([Term<'f, 'a>; N], &[Value]) -> Vec<Term<'f, 'a>>,
    ) -> Yields {
        let len = self.code.int(self.code.program.arrays[read[0]].len);
        self.repeat((0, len), inits, |this, i, carried| {
            let elements = read.map(|array| this.code.load(array, i));
            let f = this.code.formulas();
            let mut values =
                Vec::from_iter(formula(f.terms(&elements), carried).iter().map(|x| x.value));
            let carried = values.split_off(written.len());
            written.iter().zip(values).for_each(|(&array, x)| this.code.store(array, i, x));
            Ok(carried)
        })
    }

    /// `matrix` times `vector`; of magnitudes, if `absolute`.
    pub(super) fn times(&mut self, matrix: Grid, vector: Array, absolute: bool) -> Result<Array> {
        let (product, zero) = (self.scratch_array(Ty::F64, matrix.width)?, self.code.float(0.0));
        self.store_each(product, |this, i| {
            this.accumulate(matrix.width, zero, |this, j, sum| {
                let (entry, element) = (this.cell(matrix, i, j), this.code.load(vector, j));
                let f = this.code.formulas();
                let term = f.term(entry) * element;
                Ok((if absolute { term.abs() } else { term } + sum).value)
            })
        })?;
        Ok(product)
    }

    /// Fills `matrix` with the derivatives of the residuals at `x`, each column times its element
    /// of `scales`. Gives whether they all exist.
    pub(super) fn jacobian(
        &mut self,
        it: &Equations,
        [x, scales]: [Array; 2],
        matrix: Grid,
    ) -> Result<Value> {
        let (residuals, zero) = (self.scratch_array(Ty::F64, it.size)?, self.code.float(0.0));
        let column = |this: &mut Self, j| {
            let scale = this.code.load(scales, j);
            let direction = this.tabulate(Ty::F64, it.size, |this, i| {
                let is_varied = this.code.op(Op::ICmp(Cmp::Eq), &[i, j]);
                this.pick(is_varied, scale, zero)
            })?;
            let open = this.code.open_branch();
            let was_differentiable = std::mem::replace(&mut this.is_differentiable, true);
            this.residuals(it, x, residuals)?;
            this.is_differentiable = was_differentiable;
            let mut block = this.code.close_branch(open, Vec::new()).body;
            let mut tangents = Tangents::default();
            tangents.seed(Entity::Array(x), Entity::Array(direction));
            let results = [Entity::Array(residuals)];
            differentiate(&mut this.code.program, &mut block, &mut tangents, &results);
            this.code.block.append(&mut block);
            this.for_each(it.size, |this, i| {
                let slopes = tangents.array(residuals);
                let slope = slopes.map_or(zero, |slopes| this.code.load(slopes, i));
                this.set_cell(matrix, i, j, slope);
                Ok(())
            })
        };
        self.succeeds(|this| this.for_each(it.size, column))
    }

    /// Fills `inverse`, and gives whether `matrix` has one.
    pub(super) fn try_to_invert(&mut self, matrix: Grid, inverse: Grid) -> Result<Value> {
        if matrix.width == 1 {
            let (read, written) = ([matrix.view.array], [inverse.view.array]);
            let reciprocal = |this: &mut Self| {
                this.sweep((read, &written), &[], |[slope], _| vec![slope.beside(1.0) / slope])
            };
            return Ok(self.attempt(reciprocal)?.1);
        }
        self.succeeds(|this| this.invert(matrix, inverse))
    }

    /// The solution `x`, with the derivative that the implicit function theorem gives it: that of
    /// one more Newton step, whose length is zero.
    pub(super) fn with_slopes(&mut self, it: &Equations, x: Array) -> Result<Array> {
        let (held, scales) = (self.filled(it, 0.0)?, self.filled(it, 0.0)?);
        let (residuals, result) = (self.filled(it, 0.0)?, self.filled(it, 0.0)?);
        self.sweep(([x], &[held, scales]), &[], |[x], _| {
            let x = x.held();
            vec![x, x.equals(0.0).pick(1.0, x.abs())]
        })?;
        let (matrix, inverse) = (self.grid(it.size, it.size)?, self.grid(it.size, it.size)?);
        let exists = self.jacobian(it, [held, scales], matrix)?;
        let is_regular = self.try_to_invert(matrix, inverse)?;
        let (entries, inverse) = (inverse.view.array, self.grid(it.size, it.size)?);
        self.sweep(([entries], &[inverse.view.array]), &[], |[entry], _| vec![entry.held()])?;
        self.succeeds(|this| this.residuals(it, held, residuals))?;
        self.sweep(([residuals], &[residuals]), &[], |[r], _| vec![r - r.held()])?;
        let is_singular = (!(self.code.formulas().term(exists) & is_regular)).value;
        self.rare_branch(is_singular, |this, is_singular| {
            let step = if is_singular { residuals } else { this.times(inverse, residuals, false)? };
            this.sweep(([held, scales, step], &[result]), &[], |[x, scale, step], _| {
                // The cube root has no derivative at zero, and neither has such a solution.
                vec![x - if is_singular { step.unary(Unary::Cbrt) } else { step * scale }]
            })
        })?;
        Ok(result)
    }
}
