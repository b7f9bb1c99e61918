//! Coordinates, and the operations that give keys. No result lies outside its axis, even after a
//! failure.

use gcl_graph::types::{Index, IndexKind, Range, Spacing, Type, TypeId};
use gcl_graph::{ExprId, KeyOp};
use gcl_mir::{Cmp, Op, Piece, Value};
use gcl_runtime::math::Binary;

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Parts, parts};

impl<'a> Lowerer<'a> {
    pub fn key_of(&mut self, op: KeyOp, operand: ExprId, ty: TypeId) -> Result<Parts> {
        let axis = self.axis_of(ty);
        let key = match op {
            KeyOp::Shift(0) => return self.value(operand),
            KeyOp::Shift(offset) => {
                let args = [self.scalar(operand)?, self.code.int(offset)];
                self.code.unchecked(Op::IAdd, &args)
            }
            KeyOp::ArgMin => self.first_extremum(operand, axis.size, Cmp::Lt)?,
            KeyOp::ArgMax => self.first_extremum(operand, axis.size, Cmp::Gt)?,
            KeyOp::Checked => self.checked_key(operand, axis.size)?,
            KeyOp::Floor => self.bounding_key(operand, axis, Cmp::Le)?,
            KeyOp::Ceil => self.bounding_key(operand, axis, Cmp::Ge)?,
            KeyOp::Nearest => self.nearest_key(operand, axis)?,
        };
        Ok(parts(&[key]))
    }

    pub fn coordinate(&mut self, key: ExprId) -> Result<Value> {
        let (axis, position) = (self.axis_of(self.graph[key].ty), self.scalar(key)?);
        Ok(self.coordinate_at(range(axis), position))
    }

    fn axis_of(&self, key: TypeId) -> &'a Index {
        let types = &self.graph.types;
        let Type::Key(index) = types[types.element(key)] else {
            unreachable!("the checker found this to be a key")
        };
        &types[index]
    }

    /// The same bits as [`Range::coordinate`].
    pub fn coordinate_at(&mut self, range: &Range, position: Value) -> Value {
        let (i, start) = (self.code.op(Op::ToFloat, &[position]), self.code.float(range.start));
        match range.spacing {
            Spacing::Step(step) => {
                let step = self.code.float(step);
                self.code.unchecked(Op::Fma, &[i, step, start])
            }
            Spacing::StepTo { step, last, end } => {
                let lands = f64::from(last).mul_add(step, range.start).to_bits() == end.to_bits();
                let step = self.code.float(step);
                let stepped = self.code.unchecked(Op::Fma, &[i, step, start]);
                if lands {
                    return stepped;
                }
                let args = [self.code.compare(position, Cmp::Eq, last), self.code.float(end)];
                self.pick(args[0], args[1], stepped)
            }
            Spacing::Even { last, end } => {
                let [one, last, end] = [1.0, last.into(), end].map(|x| self.code.float(x));
                let share = self.code.unchecked(Op::Binary(Binary::Div), &[i, last]);
                let rest = self.code.unchecked(Op::FSub, &[one, share]);
                let part = self.code.unchecked(Op::FMul, &[share, end]);
                self.code.unchecked(Op::Fma, &[rest, start, part])
            }
        }
    }

    /// The first position whose element no other `beats`.
    fn first_extremum(&mut self, source: ExprId, size: u32, beats: Cmp) -> Result<Value> {
        let source = self.value(source)?[0].view();
        let inits = [self.code.int(0), self.code.load(source.array, source.offset)];
        let end = self.code.int(size);
        let found = self.repeat((1, end), &inits, |this, i, best| {
            let element = this.load(source, i);
            let better = this.compare(element, beats, best[1]);
            Ok(this.pick_each(better, &[i, element], best))
        })?;
        Ok(found[0])
    }

    fn checked_key(&mut self, position: ExprId, size: u32) -> Result<Value> {
        let [position, first, last] =
            [self.scalar(position)?, self.code.int(0), self.code.int(size - 1)];
        let sides = [self.compare(position, Cmp::Ge, first), self.compare(position, Cmp::Le, last)];
        let inside = self.code.op(Op::And, &sides);
        let outside = text(format!(" out of bounds for Fin({size})"));
        let message = vec![text("fin_key: "), Piece::Int { detail: 0 }, outside];
        self.code.require(inside, &[position], message);
        Ok(self.code.clamp(position, first, last))
    }

    /// The key closest to `target` whose coordinate is on that `side` of it: `Le` or `Ge`.
    fn bounding_key(&mut self, target: ExprId, axis: &Index, side: Cmp) -> Result<Value> {
        let (target, range) = (self.scalar(target)?, range(axis));
        let from_start = side == towards_start(axis);
        let extreme = self.code.float(range.coordinate(if from_start { 0 } else { axis.size - 1 }));
        let exists = self.compare(extreme, side, target);
        let (name, words) =
            if side == Cmp::Le { ("floor_key", "below") } else { ("ceil_key", "above") };
        let message =
            format!("{name}: no coordinate of `{}` is at or {words} the target", axis.name);
        self.code.require(exists, &[], vec![text(message)]);
        let [low, high] = self.bracket(target, axis);
        if from_start {
            return Ok(low);
        }
        let coordinate = self.coordinate_at(range, low);
        let suffices = self.compare(coordinate, side, target);
        Ok(self.pick(suffices, low, high))
    }

    fn nearest_key(&mut self, target: ExprId, axis: &Index) -> Result<Value> {
        let (target, range) = (self.scalar(target)?, range(axis));
        let (first, last) = (range.coordinate(0), range.coordinate(axis.size - 1));
        // Within the axis no distance overflows.
        let [least, greatest] = [first.min(last), first.max(last)].map(|x| self.code.float(x));
        let target = self.code.clamp(target, least, greatest);
        let [low, high] = self.bracket(target, axis);
        let [to_low, to_high] = [low, high].map(|position| {
            let coordinate = self.coordinate_at(range, position);
            let difference = self.code.unchecked(Op::FSub, &[coordinate, target]);
            self.code.op(Op::FAbs, &[difference])
        });
        let closer = self.compare(to_high, Cmp::Lt, to_low);
        Ok(self.pick(closer, high, low))
    }

    /// The last position that is not past `target`, or else the first; and the next, if any.
    ///
    /// Halving compares with the coordinates themselves, so no rounding can misplace a target that
    /// equals one. It has no branch and reads no memory.
    fn bracket(&mut self, target: Value, axis: &Index) -> [Value; 2] {
        let (mut low, mut candidates) = (self.code.int(0), axis.size);
        while candidates > 1 {
            let stride = self.code.int(candidates / 2);
            let middle = self.code.unchecked(Op::IAdd, &[low, stride]);
            let coordinate = self.coordinate_at(range(axis), middle);
            let reached = self.compare(coordinate, towards_start(axis), target);
            low = self.pick(reached, middle, low);
            candidates -= candidates / 2;
        }
        let (one, last) = (self.code.int(1), self.code.int(axis.size - 1));
        let next = self.code.unchecked(Op::IAdd, &[low, one]);
        [low, self.code.op(Op::IMin, &[next, last])]
    }
}

fn range(axis: &Index) -> &Range {
    let IndexKind::Range(range) = &axis.kind else { unreachable!("only a range has coordinates") };
    range
}

/// How a coordinate compares with those after it.
fn towards_start(axis: &Index) -> Cmp {
    let range = range(axis);
    if range.coordinate(axis.size - 1) < range.coordinate(0) { Cmp::Ge } else { Cmp::Le }
}
