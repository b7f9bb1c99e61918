//! `solve`, `inverse` and `det`, by LU factorization with scaled partial pivoting.
//!
//! The right-hand sides stand beside the matrix and are eliminated with it, which rounds as forward
//! substitution does and leaves no need to keep L.
//!
//! No bound and no subscript depends on the data: the pivot's row is found by a branch in a loop
//! over the rows. So a batch works on whole columns of samples, however much their pivots differ.
//! A matrix with a row of extreme size takes a rare branch, in which every step guards its range.
//! The smallest systems are factorized only where their closed forms are in doubt.

mod cofactors;
mod grid;

use gcl_graph::{ExprId, MatrixOp};
use gcl_mir::{Cmp, Op, Value};
use gcl_runtime::math::two_to;

pub(crate) use self::grid::Grid;
use crate::control::Yields;
use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts, View};
use crate::scalar::DIVIDE;

/// A determinant's factors and partial products stay within 2^±`BAND`, by steps of 2^±`SHIFT`.
const BAND: i64 = 400;
const SHIFT: i64 = 700;

/// A system under elimination.
#[derive(Clone, Copy)]
struct System {
    size: u32,
    /// The matrix, and in further columns the right-hand sides.
    rows: Grid,
    /// The largest magnitude that each row of the matrix had at first, or 1 if that is zero. Beside
    /// it stands its reciprocal, unless the system is extreme.
    scales: Grid,
    /// Whether some scale lies outside the band.
    is_extreme: bool,
}

/// The right-hand sides.
#[derive(Clone, Copy)]
enum Sides {
    None,
    Vector(View),
    Identity,
}

impl Sides {
    fn columns(self, size: u32) -> u32 {
        match self {
            Sides::None => 0,
            Sides::Vector(_) => 1,
            Sides::Identity => size,
        }
    }
}

struct Pivot {
    row: Value,
    value: Value,
    /// Its magnitude relative to its row's scale.
    relative: Value,
}

impl Lowerer<'_> {
    /// Evaluates `solve`, `inverse` or `det`.
    pub fn lu(&mut self, op: MatrixOp, args: &[ExprId]) -> Result<Parts> {
        let width = self.layout(args[0])?.axis().1;
        let matrix = Grid { view: self.value(args[0])?[0].view(), width };
        if op == MatrixOp::Det {
            return Ok(vec![Part::Scalar(self.determinant(matrix)?)]);
        }
        let sides = match args.get(1) {
            Some(&vector) => Sides::Vector(self.value(vector)?[0].view()),
            None => Sides::Identity,
        };
        let solution = self.grid(width, sides.columns(width))?;
        self.solve_by_size(solution, op, matrix, sides)?;
        Ok(vec![Part::View(solution.view)])
    }

    pub fn invert(&mut self, matrix: Grid, inverse: Grid) -> Result<()> {
        self.solve_by_size(inverse, MatrixOp::Inverse, matrix, Sides::Identity)
    }

    fn solve_by_size(
        &mut self,
        solution: Grid,
        op: MatrixOp,
        matrix: Grid,
        sides: Sides,
    ) -> Result<()> {
        let factorized = |this: &mut Self| this.solve_into(solution, op.name(), matrix, sides);
        match (matrix.width, sides) {
            (2, _) | (3, Sides::Identity) => self.by_cofactors(solution, matrix, sides, factorized),
            _ => factorized(self),
        }
    }

    /// The signed product of the pivots, which overflows or underflows only if the result does.
    fn determinant(&mut self, matrix: Grid) -> Result<Value> {
        let (zero, one) = (self.code.float(0.0), self.code.float(1.0));
        let end = self.code.int(matrix.width);
        let step = |this: &mut Self, system, k, before: &[Value]| {
            let pivot = this.pivot(system, k)?;
            // Only zeros lie under a zero pivot, so any divisor leaves their rows as they are.
            let vanishes = this.compare(pivot.value, Cmp::Eq, zero);
            let divisor = this.pick(vanishes, one, pivot.value);
            this.eliminate(system, k, pivot.row, divisor)?;

            let stays = this.compare(pivot.row, Cmp::Eq, k);
            let opposite = this.code.op(Op::FNeg, &[pivot.value]);
            let factor = this.pick(stays, pivot.value, opposite);
            let [factor, shifts] = this.rescale(factor, before[1]);
            let product = this.code.op(Op::FMul, &[before[0], factor]);
            Ok(this.rescale(product, shifts).to_vec())
        };
        let (_, last) = self.factorize(matrix, Sides::None, |this, system| {
            this.repeat((0, end), &[one, zero], |this, k, before| step(this, system, k, before))
        })?;

        // Three shifts take any product out of the range of floats.
        let (mut product, shifts) = (last[0], last[1]);
        for count in [1.0, 2.0, 3.0] {
            let (above, below) = (self.code.float(count), self.code.float(-count));
            let (up, down) =
                (self.compare(shifts, Cmp::Ge, above), self.compare(shifts, Cmp::Le, below));
            let factor = self.either([up, down], [two_to(SHIFT), two_to(-SHIFT), 1.0]);
            product = self.code.op(Op::FMul, &[product, factor]);
        }
        let vanishes = self.compare(product, Cmp::Eq, zero);
        Ok(self.pick(vanishes, zero, product))
    }

    /// The number `x * 2^(SHIFT * shifts)` in the same form, with `x` brought into the band.
    fn rescale(&mut self, x: Value, shifts: Value) -> [Value; 2] {
        let outside = self.outside_band(x);
        let factor = self.either(outside, [two_to(-SHIFT), two_to(SHIFT), 1.0]);
        let step = self.either(outside, [1.0, -1.0, 0.0]);
        [self.code.op(Op::FMul, &[x, factor]), self.code.op(Op::FAdd, &[shifts, step])]
    }

    /// Whether the magnitude of `x` is above the band, and whether it is below.
    fn outside_band(&mut self, x: Value) -> [Value; 2] {
        let magnitude = self.code.op(Op::FAbs, &[x]);
        let (high, low) = (self.code.float(two_to(BAND)), self.code.float(two_to(-BAND)));
        [self.compare(magnitude, Cmp::Gt, high), self.compare(magnitude, Cmp::Lt, low)]
    }

    fn solve_into(
        &mut self,
        solution: Grid,
        function: &str,
        matrix: Grid,
        sides: Sides,
    ) -> Result<()> {
        let size = matrix.width;
        let zero = self.code.float(0.0);
        let tolerance = self.code.float(64.0 * f64::from(size) * f64::EPSILON);
        let demand = |this: &mut Self, holds, problem: &str| {
            this.code.require(holds, &[], vec![text(format!("{function}() {problem}"))]);
        };
        let step = |this: &mut Self, system, k| {
            let pivot = this.pivot(system, k)?;
            let regular = this.compare(pivot.value, Cmp::Ne, zero);
            demand(this, regular, "matrix is singular");
            let sound = this.compare(pivot.relative, Cmp::Gt, tolerance);
            demand(this, sound, "matrix is too close to singular");
            this.eliminate(system, k, pivot.row, pivot.value)
        };
        let (rows, _) = self.factorize(matrix, sides, |this, system| {
            this.for_each(size, |this, k| step(this, system, k)).map(|()| Vec::new())
        })?;

        // The matrix's norm times the tolerance, which stays finite where the norm might not.
        let slack = self.largest(size, |this, i| {
            this.accumulate(size, zero, |this, j, sum| {
                let entry = this.cell(matrix, i, j);
                let magnitude = this.code.op(Op::FAbs, &[entry]);
                Ok(this.code.op(Op::Fma, &[tolerance, magnitude, sum]))
            })
        })?;
        self.for_each(solution.width, |this, column| {
            this.substitute((rows, size), solution, column)?;
            let accurate = this.is_accurate(matrix, sides, solution, column, [tolerance, slack])?;
            demand(this, accurate, "result fails the residual check");
            Ok(())
        })
    }

    /// Sets up the system and runs `steps` on it. Gives its rows, and what the steps yield.
    fn factorize(
        &mut self,
        matrix: Grid,
        sides: Sides,
        steps: impl Fn(&mut Self, System) -> Yields,
    ) -> Result<(Grid, Vec<Value>)> {
        let size = matrix.width;
        let columns = sides.columns(size);
        let (rows, scales) = (self.grid(size, size + columns)?, self.grid(size, 2)?);
        let (zero, one) = (self.code.float(0.0), self.code.float(1.0));
        let (first, first_side) = (self.code.int(0), self.code.int(size));
        self.for_each(size, |this, i| {
            let scale = this.largest(size, |this, j| {
                let entry = this.cell(matrix, i, j);
                this.set_cell(rows, i, j, entry);
                Ok(entry)
            })?;
            let is_empty = this.compare(scale, Cmp::Eq, zero);
            let scale = this.pick(is_empty, one, scale);
            this.set_cell(scales, i, first, scale);
            if columns == 0 {
                return Ok(());
            }
            this.for_each(columns, |this, column| {
                let side = this.side(sides, i, column);
                let j = this.code.unchecked(Op::IAdd, &[first_side, column]);
                this.set_cell(rows, i, j, side);
                Ok(())
            })
        })?;
        let never = self.code.program.boolean(false);
        let is_extreme = self.accumulate(size, never, |this, i, found| {
            let scale = this.cell(scales, i, first);
            let sides = this.outside_band(scale);
            let outside = this.code.op(Op::Or, &sides);
            Ok(this.code.op(Op::Or, &[found, outside]))
        })?;
        let second = self.code.int(1);
        let results = self.rare_branch(is_extreme, |this, is_extreme| {
            this.for_each(size, |this, i| {
                let scale = if is_extreme { one } else { this.cell(scales, i, first) };
                let inverse = this.code.unchecked(DIVIDE, &[one, scale]);
                this.set_cell(scales, i, second, inverse);
                Ok(())
            })?;
            steps(this, System { size, rows, scales, is_extreme })
        })?;
        Ok((rows, results))
    }

    fn side(&mut self, sides: Sides, i: Value, column: Value) -> Value {
        match sides {
            Sides::None => unreachable!("a determinant has no right-hand side"),
            Sides::Vector(vector) => self.load(vector, i),
            Sides::Identity => {
                let on_diagonal = self.compare(i, Cmp::Eq, column);
                let (one, zero) = (self.code.float(1.0), self.code.float(0.0));
                self.pick(on_diagonal, one, zero)
            }
        }
    }

    /// The first entry of column `k`, from the diagonal down, that is largest for its row's scale.
    fn pivot(&mut self, system: System, k: Value) -> Result<Pivot> {
        let (zero, least) = (self.code.float(0.0), self.code.float(f64::from_bits(1)));
        let best = self.down_to((k, 0), system.size, &[k, zero, zero], |this, i, best| {
            let value = this.cell(system.rows, i, k);
            let magnitude = this.code.op(Op::FAbs, &[value]);
            let relative = this.relative(system, i, magnitude);
            // An entry whose ratio underflows still beats a zero.
            let floor = this.code.op(Op::FMin, &[magnitude, least]);
            let relative = this.code.op(Op::FMax, &[relative, floor]);
            let wins = this.compare(relative, Cmp::Ge, best[2]);
            Ok(this.pick_each(wins, &[i, value, relative], best))
        })?;
        Ok(Pivot { row: best[0], value: best[1], relative: best[2] })
    }

    /// A magnitude over the scale of row `i`. One correction makes the product with the reciprocal
    /// the rounded quotient, at a third of its cost.
    fn relative(&mut self, system: System, i: Value, magnitude: Value) -> Value {
        let columns = [0, 1].map(|column| self.code.int(column));
        let [scale, inverse] = columns.map(|column| self.cell(system.scales, i, column));
        if system.is_extreme {
            return self.code.op(DIVIDE, &[magnitude, scale]);
        }
        let near = self.code.op(Op::FMul, &[magnitude, inverse]);
        let opposite = self.code.op(Op::FNeg, &[near]);
        let rest = self.code.op(Op::Fma, &[opposite, scale, magnitude]);
        self.code.op(Op::Fma, &[rest, inverse, near])
    }

    /// Swaps the pivot's row into row `k`, and takes multiples of it from the rows below.
    fn eliminate(&mut self, system: System, k: Value, row: Value, pivot: Value) -> Result<()> {
        let System { size, rows, scales, is_extreme } = system;
        let moves = self.compare(row, Cmp::Ne, k);
        self.when(moves, |this| {
            this.for_each_after(k, size, |this, i| {
                let is_chosen = this.compare(row, Cmp::Eq, i);
                this.when(is_chosen, |this| {
                    let first = this.code.int(0);
                    this.swap_rows(rows, [i, k], k)?;
                    this.swap_rows(scales, [i, k], first)
                })
            })
        })?;
        self.for_each_after(k, size, |this, i| {
            let leading = this.cell(rows, i, k);
            let (multiple, scale) = if is_extreme {
                let [multiple, scale] = this.multiplier(leading, pivot);
                (multiple, Some(scale))
            } else {
                (this.code.op(DIVIDE, &[leading, pivot]), None)
            };
            let opposite = this.code.op(Op::FNeg, &[multiple]);
            this.for_each_after(k, rows.width, |this, j| {
                let upper = this.cell(rows, k, j);
                let upper = scale.map_or(upper, |scale| this.code.op(Op::FMul, &[upper, scale]));
                let args = [opposite, upper, this.cell(rows, i, j)];
                let reduced = this.code.op(Op::Fma, &args);
                this.set_cell(rows, i, j, reduced);
                Ok(())
            })
        })
    }

    /// `leading / pivot` as a product. The second factor is 1, unless the quotient lies beyond
    /// 2^±1022: between rows that far apart in scale it would vanish or overflow on its own.
    fn multiplier(&mut self, leading: Value, pivot: Value) -> [Value; 2] {
        let beyond = [self.dwarfs(pivot, leading), self.dwarfs(leading, pivot)];
        let up = self.either(beyond, [two_to(511), two_to(-511), 1.0]);
        let down = self.either(beyond, [two_to(-511), two_to(511), 1.0]);
        let args = [[leading, up], [pivot, down]].map(|pair| self.code.op(Op::FMul, &pair));
        [self.code.op(DIVIDE, &args), self.code.op(Op::FMul, &[down, down])]
    }

    /// Whether `0 < |small| * 2^1022 < |large|`, found without leaving the range of normal floats.
    fn dwarfs(&mut self, large: Value, small: Value) -> Value {
        let mut scaled = |x, clamp, limit: i64, exponent: i64| {
            let args = [self.code.op(Op::FAbs, &[x]), self.code.float(two_to(limit))];
            let args = [self.code.op(clamp, &args), self.code.float(two_to(exponent))];
            self.code.unchecked(Op::FMul, &args)
        };
        let (large, small) = (scaled(large, Op::FMax, -100, -511), scaled(small, Op::FMin, 2, 511));
        let zero = self.code.float(0.0);
        let args = [self.compare(zero, Cmp::Lt, small), self.compare(small, Cmp::Lt, large)];
        self.code.op(Op::And, &args)
    }

    /// Swaps two rows from column `first` on.
    fn swap_rows(&mut self, grid: Grid, [i, k]: [Value; 2], first: Value) -> Result<()> {
        let swap = |this: &mut Self, j, _: &[Value]| {
            let (lower, upper) = (this.cell(grid, i, j), this.cell(grid, k, j));
            this.set_cell(grid, i, j, upper);
            this.set_cell(grid, k, j, lower);
            Ok(Vec::new())
        };
        self.down_to((first, 0), grid.width, &[], swap).map(drop)
    }

    /// Finds one column of the solution, from the last row up.
    fn substitute(
        &mut self,
        (rows, size): (Grid, u32),
        solution: Grid,
        column: Value,
    ) -> Result<()> {
        let (last, first_side) = (self.code.int(size - 1), self.code.int(size));
        let side = self.code.unchecked(Op::IAdd, &[first_side, column]);
        self.for_each(size, |this, done| {
            let i = this.code.unchecked(Op::ISub, &[last, done]);
            let whole = this.cell(rows, i, side);
            let next = this.code.unchecked(Op::ISub, &[first_side, done]);
            let rest = this.repeat_at_most((done, size), &[whole], |this, count, rest| {
                let j = this.code.unchecked(Op::IAdd, &[next, count]);
                // This changes no subscript, but shows that each is in range.
                let j = this.code.op(Op::IMin, &[j, last]);
                let (entry, known) = (this.cell(rows, i, j), this.cell(solution, j, column));
                let opposite = this.code.op(Op::FNeg, &[entry]);
                Ok(vec![this.code.op(Op::Fma, &[opposite, known, rest[0]])])
            })?[0];
            let pivot = this.cell(rows, i, i);
            let unknown = this.code.op(DIVIDE, &[rest, pivot]);
            this.set_cell(solution, i, column, unknown);
            Ok(())
        })
    }

    /// Whether `‖Ax − b‖ ≤ slack ‖x‖ + tolerance ‖b‖` for one column of the solution.
    fn is_accurate(
        &mut self,
        matrix: Grid,
        sides: Sides,
        solution: Grid,
        column: Value,
        [tolerance, slack]: [Value; 2],
    ) -> Result<Value> {
        let size = matrix.width;
        let residual = self.largest(size, |this, i| {
            let side = this.side(sides, i, column);
            let opposite = this.code.op(Op::FNeg, &[side]);
            this.accumulate(size, opposite, |this, j, sum| {
                let args = [this.cell(matrix, i, j), this.cell(solution, j, column), sum];
                Ok(this.code.op(Op::Fma, &args))
            })
        })?;
        let x = self.largest(size, |this, i| Ok(this.cell(solution, i, column)))?;
        let b = self.largest(size, |this, i| Ok(this.side(sides, i, column)))?;
        // Both sides are scaled down for a large ‖x‖, so that the bound cannot overflow.
        let (high, one) = (self.code.float(two_to(BAND)), self.code.float(1.0));
        let is_large = self.compare(x, Cmp::Gt, high);
        let is_loose = self.compare(slack, Cmp::Gt, high);
        let is_large = self.code.op(Op::Or, &[is_large, is_loose]);
        let holds = self.rare_branch(is_large, |this, is_large| {
            let mut norms = [residual, x, b];
            if is_large {
                let divisor = this.code.op(Op::FMax, &[one, x]);
                norms = norms.map(|norm| this.code.op(DIVIDE, &[norm, divisor]));
            }
            let [residual, x, b] = norms;
            let bound = this.code.op(Op::FMul, &[tolerance, b]);
            let bound = this.code.op(Op::Fma, &[slack, x, bound]);
            Ok(vec![this.compare(residual, Cmp::Le, bound)])
        })?;
        Ok(holds[0])
    }
}
