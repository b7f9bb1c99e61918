//! Makes the values that loops carry cheaper: a tag with two values becomes a Bool, and the running
//! maximum of a counter becomes the counter.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::analysis::Ranges;
use crate::{Block, Builder, Carry, Cmp, Inst, Loop, Op, Program, Ty, Value};

/// Returns whether anything changed. Simplifying then cancels the conversions that this leaves.
pub fn cheapen(program: &mut Program, ranges: &Ranges, block: &mut Block) -> bool {
    let mut pass = Pass { program, ranges, changed: false };
    pass.block(block, false);
    pass.changed
}

struct Pass<'a> {
    program: &'a mut Program,
    ranges: &'a Ranges,
    changed: bool,
}

impl Pass<'_> {
    /// The results of branches are converted only where they may feed a converted tag.
    fn block(&mut self, block: &mut Block, has_tags: bool) {
        for mut inst in std::mem::take(block) {
            let mut after = Block::new();
            match &mut inst {
                Inst::Loop(it) => {
                    self.drop_extremes(it, &mut after);
                    let has_tags = it.carried.iter().any(|carry| self.lower(carry.param).is_some());
                    self.block(&mut it.body, has_tags);
                    let mut body = Block::new();
                    for carry in &mut it.carried {
                        let Some(low) = self.lower(carry.param) else { continue };
                        *carry = Carry {
                            param: self.decode(carry.param, low, &mut body),
                            init: self.encode(carry.init, low, block),
                            next: self.encode(carry.next, low, &mut it.body),
                            result: self.decode(carry.result, low, &mut after),
                        };
                    }
                    it.body.splice(..0, body);
                    // A dropped extreme may read a result that is now decoded.
                    after.reverse();
                }
                Inst::If(it) => {
                    self.block(&mut it.then.body, has_tags);
                    self.block(&mut it.otherwise.body, has_tags);
                    for (at, result) in it.results.iter_mut().enumerate() {
                        let Some(low) = self.lower(*result).filter(|_| has_tags) else { continue };
                        for side in [&mut it.then, &mut it.otherwise] {
                            side.yields[at] = self.encode(side.yields[at], low, &mut side.body);
                        }
                        *result = self.decode(*result, low, &mut after);
                    }
                }
                Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {
                }
            }
            block.push(inst);
            block.append(&mut after);
        }
    }

    /// The lower value of an Int that has two, which are neighbours.
    fn lower(&self, value: Value) -> Option<i64> {
        let range = self.ranges.get(self.program, value).as_ints();
        (self.program.ty(value) == Ty::I64 && range.high.checked_sub(range.low) == Some(1))
            .then_some(range.low)
    }

    /// Whether `tag` is `low`.
    fn encode(&mut self, tag: Value, low: i64, block: &mut Block) -> Value {
        Builder::new(self.program, block).compare(tag, Cmp::Eq, low)
    }

    /// Defines `tag` by a new Bool, which is returned.
    fn decode(&mut self, tag: Value, low: i64, block: &mut Block) -> Value {
        let is_low = self.program.fresh(Ty::Bool);
        let args = smallvec![is_low, self.program.int(low), self.program.int(low + 1)];
        block.push(Inst::Op { dst: tag, op: Op::Select, args, site: None });
        self.changed = true;
        is_low
    }

    /// An extreme that starts with an Int counter, and on the side to which that moves, equals it.
    fn drop_extremes(&mut self, it: &mut Loop, after: &mut Block) {
        let operations: FxHashMap<Value, (Op, &[Value])> = (it.body.iter())
            .filter_map(|inst| match inst {
                Inst::Op { dst, op, args, .. } => Some((*dst, (*op, &args[..]))),
                _ => None,
            })
            .collect();
        let by_next: FxHashMap<Value, Carry> =
            it.carried.iter().map(|carry| (carry.next, *carry)).collect();
        let other = |value, known| match *operations.get(&value)? {
            (op, &[a, b]) if a == known => Some((op, b)),
            (op, &[a, b]) if b == known && op != Op::ISub => Some((op, a)),
            _ => None,
        };
        let followed = |program: &Program, extreme: &Carry| {
            let (op, item) = other(extreme.next, extreme.param)?;
            let counter = match (op, operations.get(&item)?) {
                (Op::FMax | Op::FMin, (Op::ToFloat, args)) => by_next.get(&args[0])?,
                (Op::IMax | Op::IMin, _) => by_next.get(&item)?,
                _ => return None,
            };
            let (Op::IAdd, step) = other(counter.next, counter.param)? else { return None };
            let step = self.ranges.get(program, step).as_ints();
            let follows =
                if matches!(op, Op::FMax | Op::IMax) { step.low >= 0 } else { step.high <= 0 };
            let start = program.word(counter.init).map(|n| (n as i64 as f64).to_bits());
            let starts_alike = match op {
                Op::FMax | Op::FMin => start.is_some() && start == program.word(extreme.init),
                _ => counter.init == extreme.init,
            };
            (follows && starts_alike).then_some(*counter)
        };
        let mut before = Block::new();
        it.carried.retain(|extreme| {
            let Some(counter) = followed(self.program, extreme) else { return true };
            let convert = |dst, from| match self.program.ty(dst) {
                Ty::F64 => Inst::Op { dst, op: Op::ToFloat, args: smallvec![from], site: None },
                _ => Inst::Op { dst, op: Op::IMax, args: smallvec![from, from], site: None },
            };
            before.push(convert(extreme.param, counter.param));
            after.push(convert(extreme.result, counter.result));
            false
        });
        self.changed |= !before.is_empty();
        it.body.splice(..0, before);
    }
}
