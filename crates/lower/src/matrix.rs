//! Operations on whole vectors and matrices, as loops over their flat arrays.
//!
//! The arguments are evaluated whole and in order. The entries of a result are then computed row by
//! row, and each sum starts from the semiring's zero and adds its terms in index order.

mod norm;
mod semiring;

use std::sync::Arc;

use gcl_graph::{ExprId, MatrixOp};
use gcl_mir::{Cmp, Op, Value};

use self::semiring::Element;
use crate::Layout;
use crate::control::Yields;
use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::memory::{Parts, Place, parts, scalars};

/// An evaluated argument.
struct Operand {
    layout: Arc<Layout>,
    value: Parts,
}

impl Operand {
    fn len(&self) -> u32 {
        self.layout.elements
    }

    /// A vector is one column.
    fn shape(&self) -> (u32, u32) {
        let rows = self.layout.axis().1;
        (rows, self.len() / rows)
    }
}

impl Lowerer<'_> {
    /// Evaluates an operation whose result has `layout`.
    pub fn matrix(&mut self, op: MatrixOp, args: &[ExprId], layout: &Layout) -> Result<Parts> {
        if is_factorization(op) {
            return self.lu(op, args);
        }
        if layout.is_indexed() {
            let place = self.place(layout)?;
            self.fill_matrix(op, args, layout, &place)?;
            return Ok(self.read(&place, layout));
        }
        let operands = self.matrix_operands(args)?;
        Ok(parts(&self.single_result(op, &operands)?))
    }

    /// Evaluates an operation into `place`.
    pub fn fill_matrix(
        &mut self,
        op: MatrixOp,
        args: &[ExprId],
        layout: &Layout,
        place: &Place,
    ) -> Result<()> {
        if is_factorization(op) || !layout.is_indexed() {
            let value = self.matrix(op, args, layout)?;
            return self.write(&value, layout, place);
        }
        let operands = self.matrix_operands(args)?;
        self.indexed_result(op, &operands, place)
    }

    fn matrix_operands(&mut self, args: &[ExprId]) -> Result<Vec<Operand>> {
        let operand = |&arg| Ok(Operand { layout: self.layout(arg)?, value: self.value(arg)? });
        args.iter().map(operand).collect()
    }

    /// An operation whose result has no axes.
    fn single_result(&mut self, op: MatrixOp, operands: &[Operand]) -> Yields {
        let (a, b) = (&operands[0], &operands[operands.len() - 1]);
        match op {
            MatrixOp::Product => {
                let (end, one) = (self.code.int(a.len()), self.code.float(1.0));
                self.repeat((0, end), &[one], |this, i, before| {
                    let factor = this.entry(a, i);
                    Ok(this.ring_mul(before, &factor))
                })
            }
            MatrixOp::Norm => self.norm(a),
            MatrixOp::Dot => self.add_up(a, a.len(), |this, i| this.entry_product((a, i), (b, i))),
            MatrixOp::Trace => self.add_up(a, a.shape().0, |this, i| this.entry_at(a, i, i)),
            MatrixOp::Reduce => self.add_up(a, a.len(), |this, i| this.entry(a, i)),
            MatrixOp::Nrows => Ok(vec![self.code.int(a.shape().0)]),
            MatrixOp::Ncols => Ok(vec![self.code.int(a.shape().1)]),
            MatrixOp::Nvals => {
                let (end, zero, one) = (self.code.int(a.len()), self.code.int(0), self.code.int(1));
                self.repeat((0, end), &[zero], |this, i, before| {
                    let element = this.entry(a, i);
                    let counts = this.is_nonzero(&element);
                    let step = this.pick(counts, one, zero);
                    Ok(vec![this.code.unchecked(Op::IAdd, &[before[0], step])])
                })
            }
            MatrixOp::EwiseAdd => Ok(self.ring_add(&scalars(&a.value), &scalars(&b.value))),
            MatrixOp::EwiseMul => Ok(self.ring_mul(&scalars(&a.value), &scalars(&b.value))),
            _ => unreachable!("the checker gave this result axes"),
        }
    }

    fn indexed_result(&mut self, op: MatrixOp, operands: &[Operand], place: &Place) -> Result<()> {
        let (a, b) = (&operands[0], &operands[operands.len() - 1]);
        let (rows, cols) = a.shape();
        match op {
            MatrixOp::Matmul => {
                // A vector on the left is a row.
                let (inner, width) = b.shape();
                self.fill_grid(place, (a.len() / inner, width), |this, i, k| {
                    this.add_up(a, inner, |this, j| {
                        let (left, right) =
                            (this.code.flat(i, inner, j), this.code.flat(j, width, k));
                        this.entry_product((a, left), (b, right))
                    })
                })
            }
            MatrixOp::Transpose => {
                self.fill_grid(place, (cols, rows), |this, j, i| Ok(this.entry_at(a, i, j)))
            }
            MatrixOp::Outer => self.fill_grid(place, (rows, b.len()), |this, i, j| {
                Ok(this.entry_product((a, i), (b, j)))
            }),
            MatrixOp::Cross => {
                self.cross(a, b, place);
                Ok(())
            }
            MatrixOp::Diag => self.fill_grid(place, (rows, rows), |this, i, j| {
                let (element, zero) = (this.entry(a, i), this.ring_zero(&a.layout));
                let on_diagonal = this.compare(i, Cmp::Eq, j);
                Ok(this.pick_each(on_diagonal, &element, &zero))
            }),
            MatrixOp::PickAny => self.pick_any(a, place),
            MatrixOp::ReduceRows => self.fill_flat(place, rows, |this, i| {
                this.add_up(a, cols, |this, j| this.entry_at(a, i, j))
            }),
            MatrixOp::ReduceCols => self.fill_flat(place, cols, |this, j| {
                this.add_up(a, rows, |this, i| this.entry_at(a, i, j))
            }),
            MatrixOp::EwiseAdd => self.fill_flat(place, a.len(), |this, i| {
                let (left, right) = (this.entry(a, i), this.entry(b, i));
                Ok(this.ring_add(&left, &right))
            }),
            MatrixOp::EwiseMul => {
                self.fill_flat(place, a.len(), |this, i| Ok(this.entry_product((a, i), (b, i))))
            }
            MatrixOp::Mask => self.fill_flat(place, a.len(), |this, i| {
                let [takes, new, old] = [a, &operands[1], b].map(|operand| this.entry(operand, i));
                Ok(this.pick_each(takes[0], &new, &old))
            }),
            _ => unreachable!("the checker gave this result no axes"),
        }
    }

    /// The axis has three positions, or the one that stands in for a required index.
    fn cross(&mut self, a: &Operand, b: &Operand, place: &Place) {
        let size = a.len();
        for position in 0..size {
            let [i, j, k] = [0, 1, 2].map(|step| self.code.int((position + step) % size));
            let terms =
                [self.entry_product((a, j), (b, k))[0], self.entry_product((a, k), (b, j))[0]];
            let difference = self.code.op(Op::FSub, &terms);
            self.store_entry(place, size, i, &[difference]);
        }
    }

    fn pick_any(&mut self, a: &Operand, place: &Place) -> Result<()> {
        let ((rows, cols), zero) = (a.shape(), self.ring_zero(&a.layout));
        let (end, open) = (self.code.int(cols), self.code.program.boolean(true));
        self.for_each(rows, |this, i| {
            let row = this.item_place(place, rows, i);
            this.repeat((0, end), &[open], |this, j, open| {
                let element = this.entry_at(a, i, j);
                let nonzero = this.is_nonzero(&element);
                let picked = this.code.op(Op::And, &[open[0], nonzero]);
                let kept = this.pick_each(picked, &element, &zero);
                this.store_entry(&row, cols, j, &kept);
                Ok(vec![this.code.op(Op::Xor, &[open[0], picked])])
            })
            .map(drop)
        })
    }

    /// The sum of `count` terms in the semiring of `like`.
    fn add_up(
        &mut self,
        like: &Operand,
        count: u32,
        term: impl FnOnce(&mut Self, Value) -> Element,
    ) -> Yields {
        let (end, zero) = (self.code.int(count), self.ring_zero(&like.layout));
        self.repeat((0, end), &zero, |this, i, before| {
            let term = term(this, i);
            Ok(this.ring_add(before, &term))
        })
    }

    /// The element at a flat position.
    fn entry(&mut self, operand: &Operand, position: Value) -> Element {
        operand.value.iter().map(|part| self.load(part.view(), position)).collect()
    }

    fn entry_at(&mut self, matrix: &Operand, row: Value, column: Value) -> Element {
        let position = self.code.flat(row, matrix.shape().1, column);
        self.entry(matrix, position)
    }

    fn entry_product(&mut self, (a, i): (&Operand, Value), (b, j): (&Operand, Value)) -> Element {
        let (left, right) = (self.entry(a, i), self.entry(b, j));
        self.ring_mul(&left, &right)
    }

    /// Writes one of the `len` elements that go to `place`.
    fn store_entry(&mut self, place: &Place, len: u32, position: Value, element: &[Value]) {
        let index = self.code.flat(place.position, len, position);
        for (&array, &value) in place.arrays.iter().zip(element) {
            self.code.store(array, index, value);
        }
    }

    fn fill_flat(
        &mut self,
        place: &Place,
        len: u32,
        element: impl FnOnce(&mut Self, Value) -> Yields,
    ) -> Result<()> {
        self.for_each(len, |this, i| {
            let element = element(this, i)?;
            this.store_entry(place, len, i, &element);
            Ok(())
        })
    }

    fn fill_grid(
        &mut self,
        place: &Place,
        (rows, cols): (u32, u32),
        element: impl FnOnce(&mut Self, Value, Value) -> Yields,
    ) -> Result<()> {
        let first = self.code.int(0);
        match (rows, cols) {
            (1, _) => self.fill_flat(place, cols, |this, j| element(this, first, j)),
            (_, 1) => self.fill_flat(place, rows, |this, i| element(this, i, first)),
            _ => self.for_each(rows, |this, i| {
                let row = this.item_place(place, rows, i);
                this.fill_flat(&row, cols, |this, j| element(this, i, j))
            }),
        }
    }
}

fn is_factorization(op: MatrixOp) -> bool {
    matches!(op, MatrixOp::Solve | MatrixOp::Inverse | MatrixOp::Det)
}
