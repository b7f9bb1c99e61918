//! Datetimes, each of which is two Ints: whole seconds, then the nanoseconds past them.

use gcl_graph::types::Type;
use gcl_graph::{BinaryOp, ExprId};
use gcl_mir::{Cmp, Op, Ty, Value};
use gcl_runtime::time::{Count, Field, Instant, Part as Half, Routine, Scale};

use crate::error::Result;
use crate::lowerer::{Lowerer, text};
use crate::memory::{Part, Parts, parts, scalars};
use crate::{Layout, LeafKind};

const LAST_NANO: u32 = 999_999_999;
/// Literals that became inputs are kept this near to 1970, which is inside the range of datetimes.
const MOST_LITERAL_SECONDS: i64 = 100_000_000_000_000;

impl Lowerer<'_> {
    /// A literal, or the failure that a bad one gives when it is evaluated.
    pub fn datetime_literal(&mut self, literal: &std::result::Result<Instant, String>) -> Parts {
        let Instant { seconds, nanos } = literal.as_ref().copied().unwrap_or_else(|message| {
            self.fail(message);
            Instant::default()
        });
        parts(&[
            self.clamped_literal(seconds, -MOST_LITERAL_SECONDS..=MOST_LITERAL_SECONDS),
            self.clamped_literal(nanos, 0..=nanos.max(LAST_NANO.into())),
        ])
    }

    /// One link of a chain in which at least one side is a datetime.
    pub fn datetime_link(&mut self, left: &[Value], op: BinaryOp, right: &[Value]) -> Vec<Value> {
        match (left, right) {
            (&[_, _], &[_, _]) => {
                vec![self.code.op(Op::Time(Routine::Difference), &[left, right].concat())]
            }
            (&[seconds, nanos], &[span]) | (&[span], &[seconds, nanos]) => {
                let span = if op == BinaryOp::Sub { self.code.op(Op::FNeg, &[span]) } else { span };
                self.both_halves(Routine::Add, &[seconds, nanos, span])
            }
            _ => unreachable!("a datetime meets a datetime or a duration"),
        }
    }

    /// Orders two datetimes by their seconds, or by their nanoseconds where those are equal.
    pub fn compare_datetimes(&mut self, left: &[Value], cmp: Cmp, right: &[Value]) -> Value {
        let args = [
            self.compare(left[0], Cmp::Eq, right[0]),
            self.compare(left[1], cmp, right[1]),
            self.compare(left[0], cmp, right[0]),
        ];
        self.code.op(Op::Select, &args)
    }

    /// The same moment on the scale `to`.
    pub fn on_scale(&mut self, datetime: ExprId, to: Scale) -> Result<Vec<Value>> {
        let Type::Datetime(from) = self.graph.types[self.graph[datetime].ty] else {
            unreachable!("only a datetime has a time scale")
        };
        let value = scalars(&self.value(datetime)?);
        if from == to {
            return Ok(value);
        }
        Ok(self.both_halves(|part| Routine::Convert { from, to, part }, &value))
    }

    /// The UTC datetime that a number stands for.
    pub fn counted_datetime(&mut self, count: Count, number: ExprId) -> Result<Parts> {
        let number = self.scalar(number)?;
        Ok(parts(&self.both_halves(|part| Routine::FromCount(count, part), &[number])))
    }

    /// A datetime as a number, counted in UTC.
    pub fn datetime_count(&mut self, count: Count, datetime: ExprId) -> Result<Parts> {
        let utc = self.on_scale(datetime, Scale::Utc)?;
        Ok(parts(&[self.code.op(Op::Time(Routine::ToCount(count)), &utc)]))
    }

    /// A field of the UTC calendar.
    pub fn datetime_field(&mut self, field: Field, datetime: ExprId) -> Result<Parts> {
        let utc = self.on_scale(datetime, Scale::Utc)?;
        let number = self.code.op(Op::Time(Routine::Field(field)), &utc[..1]);
        if field != Field::Second {
            return Ok(parts(&[number]));
        }
        let (is_leap, last) = (self.code.compare(utc[1], Cmp::Gt, LAST_NANO), self.code.int(60));
        Ok(parts(&[self.pick(is_leap, last, number)]))
    }

    /// Fails unless two input words make a datetime.
    pub fn require_datetime(&mut self, seconds: Value, nanos: Value) {
        // Only the last second of a day can have a leap second behind it.
        let day = self.code.int(86_400);
        let time = self.code.op(Op::IRem, &[seconds, day]);
        let limits = [2 * LAST_NANO + 1, LAST_NANO].map(|limit| self.code.int(limit));
        let is_last = self.code.compare(time, Cmp::Eq, 86_399);
        let limit = self.pick(is_last, limits[0], limits[1]);
        let sides = [self.code.compare(nanos, Cmp::Ge, 0), self.compare(nanos, Cmp::Le, limit)];
        let valid = self.code.op(Op::And, &sides);
        let message = text("a datetime's nanoseconds must be a fraction of a second");
        self.code.require(valid, &[], vec![message]);
        let nothing = self.code.float(0.0);
        self.code.op(Op::Time(Routine::Add(Half::Seconds)), &[seconds, nanos, nothing]);
    }

    /// `value` with the seconds of each datetime as a float that includes the nanoseconds.
    pub fn with_float_seconds(&mut self, value: &[Part], layout: &Layout) -> Result<Parts> {
        let join = |this: &mut Self, seconds, nanos| {
            this.code.op(Op::Time(Routine::ToCount(Count::UnixSeconds)), &[seconds, nanos])
        };
        let mut joined = value.to_vec();
        for (number, leaf) in layout.leaves.iter().enumerate() {
            let LeafKind::Seconds(_) = leaf.kind else { continue };
            joined[number] = match (value[number], value[number + 1]) {
                (Part::Scalar(seconds), nanos) => Part::Scalar(join(self, seconds, nanos.scalar())),
                (Part::View(seconds), nanos) => {
                    let array = self.tabulate(Ty::F64, leaf.len, |this, i| {
                        let (seconds, nanos) = (this.load(seconds, i), this.load(nanos.view(), i));
                        join(this, seconds, nanos)
                    })?;
                    self.whole(array)
                }
            };
        }
        Ok(joined)
    }

    /// The nanoseconds fail exactly when the seconds do, so they need no check of their own.
    fn both_halves(&mut self, routine: impl Fn(Half) -> Routine, args: &[Value]) -> Vec<Value> {
        vec![
            self.code.op(Op::Time(routine(Half::Seconds)), args),
            self.code.unchecked(Op::Time(routine(Half::Nanos)), args),
        ]
    }
}
