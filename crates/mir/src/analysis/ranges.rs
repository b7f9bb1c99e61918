//! Finds an interval for each value, from the promised inputs, the constants and the tables.
//!
//! A range follows from a value's definition alone, never from a branch or a check around a use.
//! What it proves therefore holds wherever the operands are visible, as long as nothing has failed.
//!
//! A carried value is widened until a pass keeps it in range. That suits float sums too, since a
//! large enough bound absorbs what is added to it. An Int sum is bounded by the number of passes.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use crate::interval::{self, Floats, Inference, Interval, Ints};
use crate::{Array, Def, Inst, Loop, Op, Program, Storage, Ty, Value, walk};

/// The passes over a loop's body after which its carried values count as unbounded.
const MOST_PASSES: usize = 10;

/// The ends to which a growing float is moved.
const STOPS: [f64; 7] = [f64::MIN, -1e90, -1e30, 0.0, 1e30, 1e90, f64::MAX];

#[derive(Default)]
pub struct Ranges(SecondaryMap<Value, Option<Interval>>);

impl Ranges {
    pub fn of(program: &Program) -> Ranges {
        let mut analysis = Analysis {
            program,
            ranges: Ranges::default(),
            contents: SecondaryMap::new(),
            drifts: SecondaryMap::new(),
        };
        program.decls.values().for_each(|decl| analysis.block(&decl.body));
        analysis.ranges
    }

    pub fn get(&self, program: &Program, value: Value) -> Interval {
        let ty = program.ty(value);
        match program.values[value].def {
            Def::Const(word) => Interval::point(ty, word),
            Def::Input(number) => program.promised(number as usize),
            Def::Computed => self.0[value].unwrap_or(Interval::all(ty)),
        }
    }

    pub fn set(&mut self, value: Value, range: Interval) {
        self.0[value] = Some(range);
    }

    pub fn infer(&self, program: &Program, op: Op, args: &[Value]) -> Inference {
        match (op, args) {
            (Op::Opaque, [a]) => {
                Inference { range: Interval::all(program.ty(*a)), never_fails: true }
            }
            (Op::FMul, [a, b]) if a == b => interval::square(self.get(program, *a).as_floats()),
            _ => {
                let mut ranges = [Interval::Int(Ints::ALL); 4];
                for (range, arg) in ranges.iter_mut().zip(args) {
                    *range = self.get(program, *arg);
                }
                interval::infer(op, &ranges)
            }
        }
    }
}

/// An Int that is within `step` of the carried value `root`, or of a member of `resets`.
#[derive(Clone, Copy)]
struct Drift {
    root: Value,
    resets: Option<Ints>,
    /// Holds 0. An end at the extreme of its type is unbounded.
    step: Ints,
}

impl Drift {
    fn moved(self, by: Ints) -> Drift {
        let low = self.step.low.saturating_add(by.low.min(0));
        Drift { step: Ints { low, high: self.step.high.saturating_add(by.high.max(0)) }, ..self }
    }

    fn or_reset(self, to: Option<Ints>) -> Drift {
        Drift { resets: self.resets.into_iter().chain(to).reduce(Ints::hull), ..self }
    }

    fn repeated(self, passes: i64) -> Drift {
        let [low, high] = [self.step.low, self.step.high].map(|n| n.saturating_mul(passes));
        Drift { step: Ints { low, high }, ..self }
    }

    fn range(self, root: Ints) -> Ints {
        let from = self.resets.map_or(root, |resets| resets.hull(root));
        let end = |n: i64, step, open| if step == open { open } else { n.saturating_add(step) };
        Ints {
            low: end(from.low, self.step.low, i64::MIN),
            high: end(from.high, self.step.high, i64::MAX),
        }
    }
}

struct Analysis<'a> {
    program: &'a Program,
    ranges: Ranges,
    /// All that a read-only array holds, or that has been stored in a scratch array so far.
    contents: SecondaryMap<Array, Option<Interval>>,
    drifts: SecondaryMap<Value, Option<Drift>>,
}

impl Analysis<'_> {
    fn get(&self, value: Value) -> Interval {
        self.ranges.get(self.program, value)
    }

    fn block(&mut self, block: &[Inst]) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, .. } => {
                    self.ranges.set(*dst, self.ranges.infer(self.program, *op, args).range);
                    if self.program.ty(*dst) == Ty::I64 {
                        self.drifts[*dst] = self.drift(*op, args);
                    }
                }
                Inst::Require { .. } => {}
                Inst::Load { dst, array, index } => {
                    let range = self.element(*array, *index);
                    self.ranges.set(*dst, range);
                }
                Inst::Store { array, value, .. } => {
                    let range = self.get(*value);
                    self.contents[*array] =
                        Some(self.contents[*array].map_or(range, |old| old.hull(range)));
                }
                Inst::If(it) => {
                    self.block(&it.then.body);
                    self.block(&it.otherwise.body);
                    let yields = it.then.yields.iter().zip(&it.otherwise.yields);
                    for (&result, (&a, &b)) in it.results.iter().zip(yields) {
                        self.ranges.set(result, self.get(a).hull(self.get(b)));
                        if self.program.ty(result) == Ty::I64 {
                            self.drifts[result] = self.either(a, b);
                        }
                    }
                }
                Inst::Loop(it) => self.repetition(it),
            }
        }
    }

    fn element(&mut self, array: Array, index: Value) -> Interval {
        let (program, data) = (self.program, &self.program.arrays[array]);
        if let Storage::Input(first) = data.storage
            && let Some(at) = program.word(index).filter(|at| *at < data.len.into())
        {
            return program.promised(first as usize + at as usize);
        }
        if self.contents[array].is_none() {
            self.contents[array] = match &data.storage {
                Storage::Table(words) => {
                    words.iter().map(|word| Interval::point(data.ty, *word)).reduce(Interval::hull)
                }
                Storage::Input(first) => (*first..first + data.len)
                    .map(|number| program.promised(number as usize))
                    .reduce(Interval::hull),
                Storage::Scratch => None,
            };
        }
        self.contents[array].unwrap_or(Interval::all(data.ty))
    }

    fn drift(&self, op: Op, args: &[Value]) -> Option<Drift> {
        let sum = |a: Value, b| Some(self.drifts[a]?.moved(self.get(b).as_ints()));
        match (op, args) {
            (Op::IAdd, &[a, b]) => sum(a, b).or_else(|| sum(b, a)),
            (Op::ISub, &[a, b]) => {
                let Ints { low, high } = self.get(b).as_ints();
                let low_end = if high == i64::MAX { i64::MIN } else { high.saturating_neg() };
                Some(self.drifts[a]?.moved(Ints { low: low_end, high: low.saturating_neg() }))
            }
            (Op::IMin | Op::IMax, &[a, b]) | (Op::Select, &[_, a, b]) => self.either(a, b),
            _ => None,
        }
    }

    fn either(&self, a: Value, b: Value) -> Option<Drift> {
        match (self.drifts[a], self.drifts[b]) {
            (Some(a), Some(b)) if a.root == b.root => {
                Some(Drift { step: a.step.hull(b.step), ..a.or_reset(b.resets) })
            }
            (Some(a), _) => Some(a.or_reset(Some(self.get(b).as_ints()))),
            (None, b) => Some(b?.or_reset(Some(self.get(a).as_ints()))),
        }
    }

    fn repetition(&mut self, it: &Loop) {
        let end = self.get(it.end).as_ints().high;
        self.ranges.set(it.index, Interval::ints(it.start, end.saturating_sub(1).max(it.start)));
        self.forget_recycled_arrays(it);
        for carry in &it.carried {
            self.ranges.set(carry.param, self.get(carry.init));
            let still = Drift { root: carry.param, resets: None, step: Ints::point(0) };
            self.drifts[carry.param] = (self.program.ty(carry.param) == Ty::I64).then_some(still);
        }
        // Each level of loops multiplies the work, so only the innermost two are iterated.
        let passes = if has_loops(&it.body, 2) { 0 } else { MOST_PASSES };
        if !(0..passes).any(|pass| self.is_stable(it, pass)) {
            for carry in &it.carried {
                self.ranges.set(carry.param, Interval::all(self.program.ty(carry.param)));
            }
            self.block(&it.body);
        }

        let (trips, mut narrowed) = (end.saturating_sub(it.start).max(0), false);
        for carry in &it.carried {
            let drift = self.drifts[carry.next].filter(|drift| drift.root == carry.param);
            let total = drift.filter(|_| trips < i64::MAX).map(|drift| drift.repeated(trips));
            if let Some(total) = total {
                let old = self.get(carry.param).as_ints();
                let new = total.range(self.get(carry.init).as_ints());
                let new = Ints { low: new.low.max(old.low), high: new.high.min(old.high) };
                narrowed |= new != old;
                self.ranges.set(carry.param, Interval::Int(new));
            }
            self.ranges.set(carry.result, self.get(carry.param));
            self.drifts[carry.result] = total
                .zip(self.drifts[carry.init])
                .map(|(total, before)| before.or_reset(total.resets).moved(total.step));
        }
        if narrowed && passes > 0 {
            self.block(&it.body);
        }
    }

    /// Goes over the body once, and widens the carried values that left their ranges.
    fn is_stable(&mut self, it: &Loop, pass: usize) -> bool {
        self.block(&it.body);
        let mut is_stable = true;
        for carry in &it.carried {
            let old = self.get(carry.param);
            let new = old.hull(self.get(carry.next));
            if new != old {
                is_stable = false;
                let is_exact = pass < 2 || self.program.ty(carry.param) == Ty::Bool;
                self.ranges.set(carry.param, if is_exact { new } else { widened(old, new) });
            }
        }
        is_stable
    }

    /// A pass may read what an earlier one stored further down the body.
    fn forget_recycled_arrays(&mut self, it: &Loop) {
        let mut read = FxHashSet::default();
        walk(&it.body, &mut |inst| match inst {
            Inst::Load { array, .. } => _ = read.insert(*array),
            Inst::Store { array, .. } if read.contains(array) => {
                self.contents[*array] = Some(Interval::all(self.program.arrays[*array].ty));
            }
            _ => {}
        });
    }
}

/// Whether loops nest `depth` deep.
fn has_loops(block: &[Inst], depth: u32) -> bool {
    depth == 0
        || block.iter().any(|inst| {
            let depth = depth - u32::from(matches!(inst, Inst::Loop(_)));
            inst.blocks().any(|nested| has_loops(nested, depth))
        })
}

/// `new` holds `old`. Each end that has moved goes on to the next stop.
fn widened(old: Interval, new: Interval) -> Interval {
    match new {
        // A tag with two values may take its second only after many passes.
        Interval::Int(Ints { low, high }) if high.checked_sub(low) == Some(1) => new,
        Interval::Float(Floats { low, high }) => {
            let old = old.as_floats();
            let below = STOPS.into_iter().rfind(|stop| *stop <= low).filter(|_| low < old.low);
            let above = STOPS.into_iter().find(|stop| *stop >= high).filter(|_| high > old.high);
            Interval::floats(below.unwrap_or(low), above.unwrap_or(high))
        }
        Interval::Int(Ints { low, high }) => {
            let old = old.as_ints();
            let (floor, ceiling) = (
                if low < 0 { i64::MIN } else { 0 },
                if high > 1 << 16 { i64::MAX } else { 1 << 16 },
            );
            Interval::ints(
                if low < old.low { floor } else { low },
                if high > old.high { ceiling } else { high },
            )
        }
    }
}
