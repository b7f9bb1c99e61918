//! `interp`: linear look-up in a table.
//!
//! The search has no branch and a fixed number of passes, so all lanes of a batch run it together.
//! The order of the knots is checked while lowering if they are constant, and otherwise once per
//! declaration if an earlier declaration made them.

use std::mem;

use gcl_graph::ExprId;
use gcl_graph::types::Type;
use gcl_mir::{Cmp, Op, Piece, Storage, Ty, Value};
use gcl_runtime::math::Binary;

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::View;

/// The most knots that are compared one by one, which needs no gathering load.
const MAX_SCANNED_KNOTS: u32 = 12;

impl Lowerer<'_> {
    pub fn interp(&mut self, [x, xs, ys]: [ExprId; 3]) -> Result<Value> {
        let types = &self.graph.types;
        let Type::Scalar(dim) = types[self.graph[x].ty] else {
            unreachable!("only a scalar is looked up")
        };
        let knots = self.layout(xs)?.elements;
        let (x, xs, ys) = (self.scalar(x)?, self.value(xs)?[0].view(), self.value(ys)?[0].view());

        let increasing = self.increasing(xs, knots)?;
        let message = text("interp() needs a table whose x values are strictly increasing");
        self.code.require(increasing, &[], vec![message]);
        self.require_inside(x, xs, knots, &types.dims.si_label(dim));
        if knots == 1 {
            return Ok(self.code.load(ys.array, ys.offset));
        }

        let low = if knots <= MAX_SCANNED_KNOTS {
            self.scan_knots(x, xs, knots)?
        } else {
            self.bisect_knots(x, xs, knots)?
        };
        let one = self.code.int(1);
        let high = self.code.unchecked(Op::IAdd, &[low, one]);
        let [x0, x1, y0, y1] =
            [(xs, low), (xs, high), (ys, low), (ys, high)].map(|(view, at)| self.load(view, at));
        let [run, width, rise] =
            [[x, x0], [x1, x0], [y1, y0]].map(|pair| self.code.op(Op::FSub, &pair));
        let share = self.code.unchecked(Op::Binary(Binary::Div), &[run, width]);
        // This changes no share, but shows its range, so that the sum may need no check.
        let bounds = [0.0, 1.0].map(|x| self.code.float(x));
        let share = self.code.op(Op::FMax, &[share, bounds[0]]);
        let share = self.code.op(Op::FMin, &[share, bounds[1]]);
        let change = self.code.unchecked(Op::FMul, &[share, rise]);
        let between = self.code.op(Op::FAdd, &[y0, change]);
        // Only the last knot ends its segment, and there the sum may round away from `y1`.
        let at_end = self.compare(x, Cmp::Eq, x1);
        Ok(self.code.op(Op::Select, &[at_end, y1, between]))
    }

    fn require_inside(&mut self, x: Value, xs: View, knots: u32, unit: &str) {
        let ends = [self.code.int(0), self.code.int(knots - 1)];
        let [first, last] = ends.map(|at| self.load(xs, at));
        let sides = [self.compare(x, Cmp::Ge, first), self.compare(x, Cmp::Le, last)];
        let inside = self.code.op(Op::And, &sides);
        let unit = if unit.is_empty() { String::new() } else { format!(" {unit}") };
        let message = ["interp() argument ", " is outside the table, which runs from ", " to "]
            .into_iter()
            .enumerate()
            .flat_map(|(detail, words)| [text(words), Piece::Float { detail }, text(&unit)]);
        self.code.require(inside, &[x, first, last], message.collect());
    }

    /// The number of the last segment that starts at or below `x`.
    fn scan_knots(&mut self, x: Value, xs: View, knots: u32) -> Result<Value> {
        let (first, end) = (self.code.int(0), self.code.int(knots - 1));
        let found = self
            .repeat((1, end), &[first], |this, i, low| Ok(vec![this.advance(x, xs, low[0], i)]))?;
        Ok(found[0])
    }

    /// The same as [`Self::scan_knots`], by halving.
    fn bisect_knots(&mut self, x: Value, xs: View, knots: u32) -> Result<Value> {
        let (mut strides, mut segments) = (Vec::new(), u64::from(knots - 1));
        while segments > 1 {
            strides.push(segments / 2);
            segments -= segments / 2;
        }
        let (first, end) = (self.code.int(0), self.code.int(strides.len() as u32));
        let strides = self.constant_array(Ty::I64, strides)?;
        let found = self.repeat((0, end), &[first], |this, pass, low| {
            let stride = this.code.load(strides, pass);
            let middle = this.code.unchecked(Op::IAdd, &[low[0], stride]);
            Ok(vec![this.advance(x, xs, low[0], middle)])
        })?;
        Ok(found[0])
    }

    /// `candidate` if its knot is at or below `x`, and otherwise `low`.
    fn advance(&mut self, x: Value, xs: View, low: Value, candidate: Value) -> Value {
        let knot = self.load(xs, candidate);
        let reached = self.compare(knot, Cmp::Le, x);
        self.code.op(Op::Select, &[reached, candidate, low])
    }

    /// Whether each knot lies above the one before.
    fn increasing(&mut self, xs: View, knots: u32) -> Result<Value> {
        let Some(offset) = self.code.program.word(xs.offset) else {
            return self.compare_knots(xs, knots);
        };
        let key = (xs.array, offset, knots);
        if let Some(&known) = self.increasing.get(&key) {
            return Ok(known);
        }
        let increasing = match &self.code.program.arrays[xs.array].storage {
            Storage::Table(words) => {
                let holds = words[offset as usize..][..knots as usize]
                    .is_sorted_by(|&a, &b| f64::from_bits(a) < f64::from_bits(b));
                self.code.program.boolean(holds)
            }
            _ if (xs.array.as_u32() as usize) < self.finished_arrays => {
                mem::swap(&mut self.code.block, &mut self.prologue);
                let increasing = self.compare_knots(xs, knots);
                mem::swap(&mut self.code.block, &mut self.prologue);
                increasing?
            }
            Storage::Input(_) | Storage::Scratch => return self.compare_knots(xs, knots),
        };
        self.increasing.insert(key, increasing);
        Ok(increasing)
    }

    fn compare_knots(&mut self, xs: View, knots: u32) -> Result<Value> {
        let (one, end) = (self.code.int(1), self.code.int(knots));
        let init = self.code.program.boolean(true);
        let all = self.repeat((1, end), &[init], |this, i, before| {
            let previous = this.code.unchecked(Op::ISub, &[i, one]);
            let (left, right) = (this.load(xs, previous), this.load(xs, i));
            let rises = this.compare(left, Cmp::Lt, right);
            Ok(vec![this.code.op(Op::And, &[before[0], rises])])
        })?;
        Ok(all[0])
    }
}
