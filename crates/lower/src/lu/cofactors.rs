//! Closed forms for systems of two equations, and for inverses of up to three rows.
//!
//! Each minor is found to within two roundings, by Kahan's method, so the results are at least as
//! accurate as those of a factorization. They stand only where a factorization would succeed too.

use gcl_mir::{Cmp, Op, Value};

use super::grid::Grid;
use super::{DIVIDE, Sides, two_to};
use crate::error::Result;
use crate::lowerer::Lowerer;

/// Rows and right-hand sides stay within 2^±`BAND`, so that no product of three leaves the range.
const BAND: i64 = 250;

/// The least determinant, relative to the product of the rows' largest entries. No pivot of such a
/// matrix is near the tolerance for a singular one.
const LEAST_SHARE: f64 = 1e-10;

impl Lowerer<'_> {
    /// Fills `solution`, with `factorize` where the numbers are unusual.
    pub(super) fn by_cofactors(
        &mut self,
        solution: Grid,
        matrix: Grid,
        sides: Sides,
        factorize: impl Fn(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let places: Vec<_> = (0..matrix.width).map(|at| self.code.int(at)).collect();
        let mut row = |i| places.iter().map(|&j| self.cell(matrix, i, j)).collect::<Vec<_>>();
        let rows: Vec<_> = places.iter().map(|&i| row(i)).collect();
        let side: Vec<_> = match sides {
            Sides::Vector(vector) => places.iter().map(|&i| self.load(vector, i)).collect(),
            Sides::None | Sides::Identity => Vec::new(),
        };
        let scales: Vec<_> = rows.iter().map(|row| self.greatest_magnitude(row)).collect();
        let mut sizes = scales.clone();
        if !side.is_empty() {
            let (size, zero) = (self.greatest_magnitude(&side), self.code.float(0.0));
            let is_zero = self.compare(size, Cmp::Eq, zero);
            sizes.push(self.pick(is_zero, scales[0], size));
        }
        let [least, most] = [Op::FMin, Op::FMax].map(|op| self.fold_values(op, &sizes));
        let [low, high] = [-BAND, BAND].map(|exponent| self.code.float(two_to(exponent)));
        let outside = [self.compare(least, Cmp::Lt, low), self.compare(most, Cmp::Gt, high)];
        let is_extreme = self.code.op(Op::Or, &outside);

        let closed_form = |this: &mut Self, is_extreme: bool| {
            if is_extreme {
                return Ok(vec![this.code.program.boolean(true)]);
            }
            let (determinant, numerators) = this.numerators(&rows, &side);
            let factors = [&scales[..], &[this.code.float(LEAST_SHARE)]].concat();
            let floor = this.fold_values(Op::FMul, &factors);
            let magnitude = this.code.op(Op::FAbs, &[determinant]);
            let is_doubtful = this.compare(magnitude, Cmp::Lt, floor);
            this.rare_branch(is_doubtful, |this, is_doubtful| {
                for (at, &numerator) in numerators.iter().enumerate().filter(|_| !is_doubtful) {
                    // Adding zero makes every zero positive.
                    let args =
                        [this.code.op(DIVIDE, &[numerator, determinant]), this.code.float(0.0)];
                    let (entry, at) = (this.code.op(Op::FAdd, &args), this.code.int(at as u32));
                    this.code.store(solution.view.array, at, entry);
                }
                Ok(vec![this.code.program.boolean(is_doubtful)])
            })
        };
        let is_left = self.rare_branch(is_extreme, closed_form)?[0];
        self.when_rare(is_left, factorize)
    }

    /// The determinant, and that times each entry of the solution.
    fn numerators(&mut self, rows: &[Vec<Value>], side: &[Value]) -> (Value, Vec<Value>) {
        if let [top, bottom] = rows {
            let [a, b, c, d] = [top[0], top[1], bottom[0], bottom[1]];
            let numerators = match *side {
                [p, q] => vec![self.minor([p, b], [q, d]), self.minor([a, p], [c, q])],
                _ => vec![d, self.code.op(Op::FNeg, &[b]), self.code.op(Op::FNeg, &[c]), a],
            };
            return (self.minor([a, b], [c, d]), numerators);
        }
        let cofactor = |at: usize| {
            let (i, j) = (at % 3, at / 3);
            let [upper, lower] = [1, 2].map(|di| [1, 2].map(|dj| rows[(i + di) % 3][(j + dj) % 3]));
            self.minor(upper, lower)
        };
        let adjugate: Vec<_> = (0..9).map(cofactor).collect();
        let first = self.code.op(Op::FMul, &[rows[0][0], adjugate[0]]);
        let term = |sum, j: usize| self.code.op(Op::Fma, &[rows[0][j], adjugate[3 * j], sum]);
        ((1..3).fold(first, term), adjugate)
    }

    /// `a d − b c`, with the rounding error of `b c` put back.
    fn minor(&mut self, [a, b]: [Value; 2], [c, d]: [Value; 2]) -> Value {
        let product = self.code.op(Op::FMul, &[b, c]);
        let opposite = self.code.op(Op::FNeg, &[product]);
        let parts = [[a, d, opposite], [b, c, opposite]].map(|args| self.code.op(Op::Fma, &args));
        self.code.op(Op::FSub, &parts)
    }

    fn greatest_magnitude(&mut self, values: &[Value]) -> Value {
        let sizes: Vec<_> = values.iter().map(|&value| self.code.op(Op::FAbs, &[value])).collect();
        self.fold_values(Op::FMax, &sizes)
    }

    fn fold_values(&mut self, op: Op, values: &[Value]) -> Value {
        values[1..].iter().fold(values[0], |so_far, &value| self.code.op(op, &[so_far, value]))
    }
}
