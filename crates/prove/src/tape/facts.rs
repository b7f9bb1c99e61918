//! What follows from a condition, and what operands that are related to each other imply.

use gcl_mir::interval::{Floats, Inference, Interval, Ints, infer, square};
use gcl_mir::{Cmp, Op};
use gcl_runtime::math::Binary;

use super::{Id, Kind, NONE, Tape, Unreachable};

/// A set of the ways in which one number can compare with another.
pub type Orders = u8;
const LESS: Orders = 1;
const EQUAL: Orders = 2;
const GREATER: Orders = 4;
const ANY: Orders = 7;

/// How many operations a fact is followed through, backwards or forwards.
const REACH: u32 = 8;
/// How many of the latest comparisons are remembered.
const REMEMBERED: usize = 16;

const TINY: f64 = 0f64.next_up();

fn orders(cmp: Cmp) -> Orders {
    match cmp {
        Cmp::Eq => EQUAL,
        Cmp::Ne => LESS | GREATER,
        Cmp::Lt => LESS,
        Cmp::Le => LESS | EQUAL,
        Cmp::Gt => GREATER,
        Cmp::Ge => GREATER | EQUAL,
    }
}

fn mirrored(orders: Orders) -> Orders {
    (orders & EQUAL) | ((orders & LESS) << 2) | ((orders & GREATER) >> 2)
}

fn truth(holds: bool) -> Interval {
    Interval::ints(holds.into(), holds.into())
}

/// The ways in which a member of `a` can compare with one of `b`.
fn possible(a: Interval, b: Interval) -> Orders {
    let (less, greater) = match (a, b) {
        (Interval::Float(a), Interval::Float(b)) => (a.low < b.high, a.high > b.low),
        _ => (a.as_ints().low < b.as_ints().high, a.as_ints().high > b.as_ints().low),
    };
    u8::from(less) | (u8::from(a.intersection(b).is_some()) << 1) | (u8::from(greater) << 2)
}

/// The members of `a` that can stand in one of these orders to a member of `b`.
fn standing(a: Interval, orders: Orders, b: Interval) -> Option<Interval> {
    let (below, above) = match b {
        Interval::Float(b) => (
            Interval::floats(f64::MIN, b.high.next_down()),
            Interval::floats(b.low.next_up(), f64::MAX),
        ),
        Interval::Int(b) => (
            Interval::ints(i64::MIN, b.high.saturating_sub(1)),
            Interval::ints(b.low.saturating_add(1), i64::MAX),
        ),
    };
    let parts = [(LESS, below), (EQUAL, b), (GREATER, above)].into_iter();
    let parts = parts.filter(|(order, _)| orders & order != 0);
    parts.filter_map(|(_, part)| a.intersection(part)).reduce(Interval::hull)
}

impl Tape {
    /// The value of a Bool, if the assumptions settle it.
    pub fn decide(&mut self, cond: Id) -> Option<bool> {
        self.current(cond).single().map(|word| word != 0)
    }

    /// A term's range, with the assumptions made since it was computed taken into account.
    pub fn current(&mut self, id: Id) -> Interval {
        if !self.path.is_empty() {
            self.refresh(id, REACH);
        }
        self.range(id)
    }

    fn refresh(&mut self, id: Id, reach: u32) {
        let term = &mut self.terms[id as usize];
        let (Kind::Op(op), args) = (term.kind, term.args) else { return };
        if term.epoch == self.epoch || reach == 0 {
            return;
        }
        term.epoch = self.epoch;
        self.steps += 1;
        args.into_iter().filter(|&arg| arg != NONE).for_each(|arg| self.refresh(arg, reach - 1));
        // A contradiction only shows that the term has no value here.
        let _ = self.narrow(id, self.infer(op, args).range);
    }

    /// Assumes, until the scope is closed, that a Bool which has been computed has this value.
    pub fn assume(&mut self, cond: Id, holds: bool) -> Result<(), Unreachable> {
        self.path.push(cond);
        self.epoch = self.epoch.wrapping_add(1);
        self.learn(cond, truth(holds), REACH)
    }

    /// Narrows a term that has a value, and its operands with it.
    fn learn(&mut self, id: Id, range: Interval, reach: u32) -> Result<(), Unreachable> {
        self.steps += 1;
        let is_news = self.narrow(id, range)?;
        let Some((op, [a, b, c, _])) = self.operation(id).filter(|_| is_news && reach > 0) else {
            return Ok(());
        };
        let (range, reach) = (self.range(id), reach - 1);
        let (x, holds) = (range.as_floats(), range.single() == Some(1));
        let learn = |tape: &mut Tape, id, range| tape.learn(id, range, reach);
        // The exact result lies between the neighbours of the rounded one.
        let (low, high) = (x.low.next_down(), x.high.next_up());
        let outwards = |low: f64, high: f64| Interval::floats(low.next_down(), high.next_up());
        match op {
            Op::FCmp(cmp) | Op::ICmp(cmp) => {
                let allowed = if holds { orders(cmp) } else { ANY ^ orders(cmp) };
                self.orders.push((a, b, allowed));
                for (a, allowed, b) in [(a, allowed, b), (b, mirrored(allowed), a)] {
                    let range = standing(self.range(a), allowed, self.range(b));
                    learn(self, a, range.ok_or(Unreachable)?)?;
                }
            }
            Op::Not => learn(self, a, truth(!holds))?,
            Op::And | Op::Or | Op::Xor => {
                for (this, other) in [(a, b), (b, a)] {
                    let Ints { low, high } = self.range(other).as_ints();
                    let fits = |word: u64| {
                        let gives = |n: i64| op.eval([word, n as u64, 0, 0]) == Ok(holds.into());
                        gives(low) || gives(high)
                    };
                    if fits(0) != fits(1) {
                        learn(self, this, truth(fits(1)))?;
                    }
                }
            }
            // The side that is not chosen may have no value.
            Op::Select => {
                let [then, otherwise] = [b, c].map(|side| self.range(side).intersection(range));
                if then.is_none() || otherwise.is_none() {
                    learn(self, a, truth(then.is_some()))?;
                }
                if let Some(word) = self.range(a).single() {
                    learn(self, if word != 0 { b } else { c }, range)?;
                }
            }
            Op::FNeg => learn(self, a, Interval::floats(-x.high, -x.low))?,
            Op::FAbs => {
                let sides = [Interval::floats(-x.high, -x.low), range].into_iter();
                let sides = sides.filter_map(|side| side.intersection(self.range(a)));
                let range = sides.reduce(Interval::hull).ok_or(Unreachable)?;
                learn(self, a, range)?;
            }
            Op::FMin | Op::FMax => {
                let (low, high) =
                    if op == Op::FMin { (x.low, f64::MAX) } else { (f64::MIN, x.high) };
                [a, b]
                    .into_iter()
                    .try_for_each(|id| learn(self, id, Interval::floats(low, high)))?;
            }
            Op::FAdd => {
                for (this, other) in [(a, b), (b, a)] {
                    let other = self.floats(other);
                    learn(self, this, outwards(low - other.high, high - other.low))?;
                }
            }
            Op::FSub => {
                let (first, second) = (self.floats(a), self.floats(b));
                learn(self, a, outwards(low + second.low, high + second.high))?;
                learn(self, b, outwards(first.low - high, first.high - low))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// The ways in which `a` can compare with `b`.
    fn order(&self, a: Id, b: Id) -> Orders {
        if a == b {
            return EQUAL;
        }
        let mut orders = possible(self.range(a), self.range(b));
        for &(first, second, allowed) in self.orders.iter().rev().take(REMEMBERED) {
            if (first, second) == (a, b) {
                orders &= allowed;
            } else if (first, second) == (b, a) {
                orders &= mirrored(allowed);
            }
        }
        orders & self.order_to_operand(a, b) & mirrored(self.order_to_operand(b, a))
    }

    /// The operand that a minimum or a maximum always gives. A tie goes to the first.
    pub(super) fn extreme(&self, op: Op, a: Id, b: Id) -> Option<Id> {
        let loses = if matches!(op, Op::FMin | Op::IMin) { GREATER } else { LESS };
        let found = self.order(a, b);
        if found & loses == 0 { Some(a) } else { (found == loses).then_some(b) }
    }

    /// How a result compares with one of its own operands. Rounding is monotone, so it can turn a
    /// strict order into equality but never reverse it.
    fn order_to_operand(&self, result: Id, operand: Id) -> Orders {
        let Some((op, [a, b, ..])) = self.operation(result) else { return ANY };
        if operand != a && operand != b {
            return ANY;
        }
        let other = if operand == a { b } else { a };
        let against = |id, x| possible(self.range(id), Interval::floats(x, x)) | EQUAL;
        match op {
            Op::FMax | Op::IMax | Op::FAbs => GREATER | EQUAL,
            Op::FMin | Op::IMin => LESS | EQUAL,
            Op::FAdd => against(other, 0.0),
            Op::FSub if operand == a => mirrored(against(other, 0.0)),
            Op::FMul if self.floats(operand).low >= 0.0 => against(other, 1.0),
            _ => ANY,
        }
    }

    /// Bounds an operation, with more effort where a first look leaves something open.
    pub(super) fn infer_closely(&mut self, op: Op, args: [Id; 4]) -> Inference {
        let compares = matches!(op, Op::FCmp(_) | Op::ICmp(_));
        let is_settled = |inference: Inference| {
            inference.never_fails && (!compares || inference.range.single().is_some())
        };
        let operands = args.into_iter().filter(|&arg| arg != NONE);
        for arg in operands.clone() {
            self.current(arg);
        }
        if op == Op::FAbs {
            self.tighten(args[0]);
        }
        let mut first = self.infer(op, args);
        if op == Op::Select {
            first.range = self.select(args).unwrap_or(first.range);
        }
        if is_settled(first) {
            return first;
        }
        if let Op::FCmp(cmp) = op {
            let gap = Interval::Float(self.bound_sum(&[(args[0], 1.0), (args[1], -1.0)]));
            return infer(Op::FCmp(cmp), &[gap, Interval::floats(0.0, 0.0)]);
        }
        operands.for_each(|arg| self.tighten(arg));
        self.infer(op, args)
    }

    /// The hull of the two sides, each under its own value of the condition.
    fn select(&mut self, [cond, then, otherwise, _]: [Id; 4]) -> Option<Interval> {
        let sides = [(true, then), (false, otherwise)].map(|(holds, side)| {
            let scope = self.open();
            let range = self.assume(cond, holds).ok().map(|()| self.current(side));
            self.close(scope);
            range
        });
        sides.into_iter().flatten().reduce(Interval::hull)
    }

    fn infer(&self, op: Op, args: [Id; 4]) -> Inference {
        let [a, b, ..] = args;
        let ranges = args.map(|arg| self.range(if arg == NONE { a } else { arg }));
        let mut inference = infer(op, &ranges);
        let mut within = |range| {
            inference.range = inference.range.intersection(range).unwrap_or(inference.range);
        };
        match op {
            Op::FMul if a == b => return square(self.floats(a)),
            Op::IMul if a == b => within(Interval::ints(0, i64::MAX)),
            Op::FCmp(cmp) | Op::ICmp(cmp) => match self.order(a, b) {
                found if found & orders(cmp) == 0 => within(truth(false)),
                found if found & !orders(cmp) == 0 => within(truth(true)),
                _ => {}
            },
            // Floats that differ have a difference other than zero, since underflow is gradual.
            Op::FSub | Op::ISub => {
                let (all, zero) = match op {
                    Op::FSub => (Interval::Float(Floats::ALL), Interval::floats(0.0, 0.0)),
                    _ => (Interval::Int(Ints::ALL), Interval::ints(0, 0)),
                };
                standing(all, self.order(a, b), zero).into_iter().for_each(within);
                inference.never_fails |= a == b;
            }
            Op::Binary(Binary::Div) if ranges[0].as_floats().low >= 0.0 => {
                let divisor = self.floats(b);
                if divisor.low >= 0.0 {
                    let found = self.order(a, b);
                    let low = if found & LESS == 0 { 1.0 } else { 0.0 };
                    within(Interval::floats(
                        low,
                        if found & GREATER == 0 { 1.0 } else { f64::MAX },
                    ));
                    inference.never_fails |= found & GREATER == 0 && divisor.low >= TINY;
                }
            }
            _ => {}
        }
        inference
    }
}
