//! Turns planned lane code into a function for one width.
//!
//! Each varying instruction is repeated for each vector of a *group*, side by side. A loop's index
//! never multiplies: every subscript that follows it becomes an offset that the loop counts along.

use gcl_mir::{Cmp, Op as MirOp};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::builder::Builder;
use super::code::{Address, Base, Class, Control, Def, Function, Inst, Op, Val, WordOp};
use super::{Count, Tables, timing};
use crate::kernel::frame::Layout;
use crate::kernel::plan::{
    self, COUNT, FLAGS, LaneInst, LaneOp, Nest, Operand, Place, Reg, Scalar, Slot, Sum, Uniform,
    Words,
};
use crate::kernel::{FEWEST_LANES, VectorOptions};
use crate::scalar::WORD;

const SIGN: u64 = 1 << 63;

/// One value for each vector of the group.
pub(super) type Parts = SmallVec<[Val; 4]>;

pub(super) struct Lowering<'a> {
    pub b: Builder,
    pub layout: Layout,
    pub options: VectorOptions,
    pub tables: &'a mut Tables,
    /// The vectors in the group.
    pub vectors: usize,
    pub regs: FxHashMap<Reg, Parts>,
    /// The slots that the function defines for itself.
    locals: FxHashMap<Slot, Local>,
    /// For each vector, the lanes flagged so far, if the function flags any.
    flags: Parts,
}

#[derive(Clone, Copy)]
enum Local {
    /// The index of the loop at this depth.
    Index {
        depth: usize,
        start: i64,
    },
    Word(Val),
    /// A word that has also been read into every lane.
    Loaded(Val, Val),
}

pub fn lower(
    insts: &[LaneInst],
    layout: Layout,
    count: Count,
    options: VectorOptions,
    tables: &mut Tables,
) -> Function {
    let vectors = timing::best(insts, layout.lanes, options).0;
    let (regs, locals, flags) = Default::default();
    let mut lowering =
        Lowering { b: Builder::new(), layout, options, tables, vectors, regs, locals, flags };
    let group = vectors * options.lanes();
    match count {
        Count::All if group == layout.lanes => lowering.group(insts),
        Count::All => lowering.lane_loop(insts, Uniform::Const(layout.lanes as u64), false),
        Count::InSlot => {
            lowering.lane_loop(insts, Uniform::Slot(COUNT), group > FEWEST_LANES);
            if group > FEWEST_LANES {
                lowering.vectors = FEWEST_LANES / options.lanes();
                lowering.lane_loop(insts, Uniform::Slot(COUNT), true);
            }
        }
    }
    lowering.b.finish()
}

fn flags_lanes(insts: &[LaneInst]) -> bool {
    plan::contains(insts, |inst| matches!(inst, LaneInst::Flag { .. } | LaneInst::Test { .. }))
}

impl Lowering<'_> {
    pub fn has_masks(&self) -> bool {
        self.options.lanes() == 8
    }

    pub fn vector_bytes(&self) -> i32 {
        (self.options.lanes() * WORD) as i32
    }

    /// Runs whole groups, from where the cursor is, while they fit into `lanes`.
    fn lane_loop(&mut self, insts: &[LaneInst], lanes: Uniform, may_skip: bool) {
        let bytes = self.vector_bytes() * self.vectors as i32;
        let frame = self.b.op(Op::Address(Base::Frame), &[], Class::Word);
        let length = self.sum(&lanes.into(), WORD as i64, -i64::from(bytes));
        let last = self.b.word(WordOp::Add, &[frame, length]);
        self.b.begin();
        self.group(insts);
        self.b.end(Control::Lanes { last, bytes, may_skip }, &[]);
    }

    fn group(&mut self, insts: &[LaneInst]) {
        (self.regs, self.locals, self.flags) = Default::default();
        let column = Place::Column(FLAGS);
        if flags_lanes(insts) {
            let none = self.b.splat(0);
            self.flags = match self.has_masks() {
                true => smallvec![self.mask(none); self.vectors],
                false => self.load(&column),
            };
        }
        self.block(insts);
        for (part, flags) in self.flags.clone().into_iter().enumerate() {
            let (to, ones) = (self.address(&column, part), self.b.splat(u64::MAX));
            let (value, mask) = if self.has_masks() { (ones, Some(flags)) } else { (flags, None) };
            self.b.push(Inst::Store { to, value, mask });
        }
    }

    fn block(&mut self, insts: &[LaneInst]) {
        for (at, inst) in insts.iter().enumerate() {
            match inst {
                LaneInst::Op { dst, op, args } => {
                    let parts = (0..self.vectors).map(|part| {
                        let args: Parts = args.iter().map(|&arg| self.get(arg, part)).collect();
                        self.op(*op, &args)
                    });
                    let parts = parts.collect();
                    self.regs.insert(*dst, parts);
                }
                LaneInst::Load { dst, from } => {
                    let parts = self.load(from);
                    self.regs.insert(*dst, parts);
                }
                LaneInst::Store { to, value, mask } => {
                    (0..self.vectors).for_each(|part| self.store(to, *value, *mask, part))
                }
                LaneInst::LookUp { .. } => self.look_up(&insts[at..]),
                LaneInst::Flag { lanes } => (0..self.vectors).for_each(|part| {
                    let lanes = self.get(*lanes, part);
                    self.flag(lanes, part);
                }),
                LaneInst::Test { value, mask } => {
                    (0..self.vectors).for_each(|part| self.test(*value, *mask, part))
                }
                LaneInst::Scalar(scalar) => self.scalar(scalar),
                LaneInst::Nest(nest) => self.nest(nest),
            }
        }
    }

    pub fn get(&mut self, operand: Operand, part: usize) -> Val {
        match operand {
            Operand::Varying(reg) => self.regs[&reg][part],
            Operand::Uniform(Uniform::Const(word)) => self.b.splat(word),
            Operand::Uniform(uniform @ Uniform::Slot(slot)) => match self.locals.get(&slot) {
                None => self.b.resting(Class::Vector, Def::Slot(self.layout.slot(slot))),
                Some(&Local::Loaded(_, vector)) => vector,
                Some(Local::Index { .. } | Local::Word(_)) => {
                    let word = self.word(uniform);
                    self.b.op(Op::Splat, &[word], Class::Vector)
                }
            },
        }
    }

    fn word(&mut self, uniform: Uniform) -> Val {
        let slot = match uniform {
            Uniform::Const(word) => return self.b.int(word as i64),
            Uniform::Slot(slot) => slot,
        };
        match self.locals.get(&slot) {
            None => self.b.resting(Class::Word, Def::Slot(self.layout.slot(slot))),
            Some(&(Local::Word(word) | Local::Loaded(word, _))) => word,
            Some(Local::Index { .. }) => self.sum(&uniform.into(), 1, 0),
        }
    }

    /// `sum * scale + start`.
    fn sum(&mut self, sum: &Sum, scale: i64, start: i64) -> Val {
        // Outer terms come first, so that each is added outside the loops that it does not follow.
        let mut terms = SmallVec::<[_; 4]>::new();
        for &(slot, factor) in &sum.terms {
            let (depth, term) = match self.locals.get(&slot) {
                Some(&Local::Index { depth, start }) => (2 * depth, Err(start)),
                _ => {
                    let word = self.word(Uniform::Slot(slot));
                    (2 * self.b.depth_of(word) + 1, Ok(word))
                }
            };
            terms.push((depth, term, factor.wrapping_mul(scale)));
        }
        terms.sort_by_key(|term| term.0);
        let start = self.b.int(sum.offset.wrapping_mul(scale).wrapping_add(start));
        terms.into_iter().fold(start, |total, (depth, term, factor)| {
            let args = [term.unwrap_or_else(|start| self.b.int(start)), self.b.int(factor)];
            let product = self.b.word(WordOp::Mul, &args);
            let total = self.b.word(WordOp::Add, &[total, product]);
            if term.is_ok() { total } else { self.b.counted(depth / 2, total, factor) }
        })
    }

    /// `base + bytes + index * scale`. Subscripts that differ by a constant share their offset.
    fn locate(&mut self, (base, bytes): (Base, i64), index: &Sum, scale: i64) -> Address {
        let (near, far) = if base == Base::None { (0, bytes) } else { (bytes, 0) };
        let near = near.wrapping_add(index.offset.wrapping_mul(scale));
        // A later vector of the group adds a little.
        let (near, far) =
            if near.unsigned_abs() < 1 << 30 { (near, far) } else { (0, far.wrapping_add(near)) };
        let offset = self.sum(&Sum { offset: 0, terms: index.terms.clone() }, scale, far);
        let offset = Some(offset).filter(|&offset| self.b.constant_of(offset) != Some(0));
        Address { base, offset, bytes: near as i32 }
    }

    /// Where an array starts.
    pub fn start(&mut self, array: &Words) -> (Base, i64) {
        match array {
            Words::Table(words) => (Base::None, self.tables.address(words)),
            Words::Slots(first) => (Base::Frame, self.layout.slot(*first) as i64),
            Words::Outside(words) => (Base::Frame, *words as i64 * WORD as i64),
        }
    }

    fn address(&mut self, place: &Place, part: usize) -> Address {
        let column = |column: usize| (Base::Cursor, self.layout.column(column) as i64);
        let address = match place {
            Place::Column(number) => self.locate(column(*number), &Sum::default(), 0),
            Place::Element { array, index } => {
                self.locate(column(array.start), index, self.layout.column_bytes() as i64)
            }
            Place::Run { array, index } => match self.start(array) {
                (Base::None, table) => {
                    let address = self.locate((Base::None, table), index, WORD as i64);
                    let frame = self.b.op(Op::Address(Base::Frame), &[], Class::Word);
                    let offset =
                        address.offset.map(|offset| self.b.word(WordOp::Sub, &[offset, frame]));
                    Address { base: Base::Cursor, offset, ..address }
                }
                (_, bytes) => self.locate((Base::Cursor, bytes), index, WORD as i64),
            },
            Place::Home(_) => unreachable!("columns have been assigned"),
        };
        Address { bytes: address.bytes + part as i32 * self.vector_bytes(), ..address }
    }

    fn load(&mut self, place: &Place) -> Parts {
        let parts = (0..self.vectors).map(|part| {
            let (from, dst) = (self.address(place, part), self.b.fresh(Class::Vector));
            self.b.push(Inst::Load { dst, from });
            dst
        });
        parts.collect()
    }

    fn store(&mut self, place: &Place, value: Operand, mask: Option<Operand>, part: usize) {
        let (to, value) = (self.address(place, part), self.get(value, part));
        let mut value = self.vector(value);
        let mut mask = mask.map(|mask| self.get(mask, part)).map(|mask| self.mask(mask));
        if let Some(mask) = mask.take_if(|_| !self.has_masks()) {
            let old = self.b.fresh(Class::Vector);
            self.b.push(Inst::Load { dst: old, from: to });
            value = self.b.lane(LaneOp::Select, &[mask, value, old]);
        }
        self.b.push(Inst::Store { to, value, mask });
    }

    pub fn vector(&mut self, value: Val) -> Val {
        match (self.b.class(value), self.b.op_of(value)) {
            (Class::Mask, Some((Op::ToMask, &[vector]))) => vector,
            (Class::Mask, _) => self.b.op(Op::ToVector, &[value], Class::Vector),
            (Class::Vector | Class::Word, _) => value,
        }
    }

    /// A boolean in the form that selects and flags take.
    fn mask(&mut self, value: Val) -> Val {
        let is_ready = !self.has_masks() || self.b.class(value) == Class::Mask;
        if is_ready { value } else { self.b.op(Op::ToMask, &[value], Class::Mask) }
    }

    pub fn op(&mut self, op: LaneOp, args: &[Val]) -> Val {
        let boolean = if self.has_masks() { Class::Mask } else { Class::Vector };
        let is_number =
            |arg: &Val| self.b.constant_of(*arg).is_some_and(|word| word != 0 && word != u64::MAX);
        let has_mask = args.iter().any(|&arg| self.b.class(arg) == Class::Mask);
        if matches!(op, LaneOp::And | LaneOp::Or | LaneOp::Xor)
            && has_mask
            && !args.iter().any(is_number)
        {
            let args = [self.mask(args[0]), self.mask(args[1])];
            return self.b.op(Op::Lane(op), &args, Class::Mask);
        }
        if op == LaneOp::Select {
            let args = [self.mask(args[0]), self.vector(args[1]), self.vector(args[2])];
            return self.b.lane(op, &args);
        }
        let args: Parts = args.iter().map(|&arg| self.vector(arg)).collect();
        let opposite = |at: usize| match self.b.op_of(args[at])? {
            (Op::Lane(LaneOp::Xor), &[x, sign]) if self.b.constant_of(sign) == Some(SIGN) => {
                Some(x)
            }
            _ => None,
        };
        let (op, args) = match op {
            LaneOp::Copy => return args[0],
            LaneOp::FCmp(_) | LaneOp::ICmp(_) => return self.b.op(Op::Lane(op), &args, boolean),
            LaneOp::Fma => match (opposite(0), opposite(2)) {
                (Some(a), _) => (Op::SubMul, smallvec![a, args[1], args[2]]),
                (None, Some(c)) => (Op::MulSub, smallvec![args[0], args[1], c]),
                (None, None) => (Op::Lane(op), args),
            },
            _ => (Op::Lane(op), args),
        };
        self.b.op(op, &args, Class::Vector)
    }

    fn flag(&mut self, lanes: Val, part: usize) {
        let flags = self.flags[part];
        let is_first = matches!(self.b.op_of(flags), Some((Op::ToMask, &[it])) if self.b.constant_of(it) == Some(0));
        self.flags[part] =
            if is_first { self.mask(lanes) } else { self.op(LaneOp::Or, &[flags, lanes]) };
    }

    fn test(&mut self, value: Reg, mask: Option<Operand>, part: usize) {
        let value = self.regs[&value][part];
        if !self.has_masks() && mask.is_none() && self.options.has_fma() {
            // Flags are zeros or NaNs, and only a finite value times zero adds nothing to them.
            let args = [value, self.b.splat(0), self.flags[part]];
            return self.flags[part] = self.b.lane(LaneOp::Fma, &args);
        }
        let mut lanes = match self.has_masks() {
            true => self.b.op(Op::NotFinite, &[value], Class::Mask),
            false => self.b.lane(LaneOp::FSub, &[value, value]),
        };
        if let Some(mask) = mask {
            let mask = self.get(mask, part);
            lanes = self.op(LaneOp::And, &[lanes, mask]);
        }
        self.flag(lanes, part);
    }

    fn scalar(&mut self, scalar: &Scalar) {
        let (dst, word) = match scalar {
            Scalar::Op { dst, op, args, .. } => {
                let args: Parts = args.iter().map(|&(arg, _)| self.word(arg)).collect();
                (dst, self.word_op(*op, &args))
            }
            Scalar::Sum { dst, sum } => (dst, self.sum(sum, 1, 0)),
            Scalar::Clamp { dst, index, len } => {
                let (index, last) = (self.word(*index), self.b.int(i64::from(*len) - 1));
                (dst, self.b.word(WordOp::ChooseBelow, &[index, last, index, last]))
            }
            Scalar::Load { dst, array, index } => {
                let start = self.start(array);
                let from = self.locate(start, index, WORD as i64);
                let [word, vector] = [Class::Word, Class::Vector].map(|class| self.b.fresh(class));
                self.b.push(Inst::Load { dst: word, from });
                self.b.push(Inst::Broadcast { dst: vector, from });
                self.locals.insert(*dst, Local::Loaded(word, vector));
                return;
            }
            Scalar::Assign(_) | Scalar::Store { .. } => unreachable!("a nest changes no slot"),
        };
        self.locals.insert(*dst, Local::Word(word));
    }

    fn word_op(&mut self, op: MirOp, args: &[Val]) -> Val {
        let (zero, one, a, b) =
            (self.b.int(0), self.b.int(1), args[0], args[args.len().min(2) - 1]);
        let (op, args): (_, Parts) = match op {
            MirOp::IAdd => (WordOp::Add, args.into()),
            MirOp::ISub => (WordOp::Sub, args.into()),
            MirOp::IMul => (WordOp::Mul, args.into()),
            MirOp::INeg => (WordOp::Sub, smallvec![zero, a]),
            MirOp::And => (WordOp::And, args.into()),
            MirOp::Or => (WordOp::Or, args.into()),
            MirOp::Xor => (WordOp::Xor, args.into()),
            MirOp::Not => (WordOp::Xor, smallvec![a, one]),
            MirOp::IMin => (WordOp::Choose(Cmp::Lt), smallvec![a, b, a, b]),
            MirOp::IMax => (WordOp::Choose(Cmp::Gt), smallvec![a, b, a, b]),
            MirOp::ICmp(cmp) => (WordOp::Choose(cmp), smallvec![a, b, one, zero]),
            MirOp::Select => (WordOp::Choose(Cmp::Ne), smallvec![a, zero, b, args[2]]),
            _ => unreachable!("a nest does this in vectors"),
        };
        self.b.word(op, &args)
    }

    fn nest(&mut self, nest: &Nest) {
        let control = self.control(nest.control);
        let flags = if flags_lanes(&nest.body) { self.flags.len() } else { 0 };
        let mut inits = self.carried(nest, |carried| carried.init);
        inits.extend(&self.flags[..flags]);

        self.b.begin();
        let params: Vec<Val> = inits.into_iter().map(|init| self.b.carry(init)).collect();
        self.name(nest, &params, |carried| carried.param);
        if let plan::Control::Repeat(counter) = nest.control {
            let index = Local::Index { depth: self.b.depth(), start: counter.start };
            self.locals.insert(counter.index, index);
        }
        self.block(&nest.body);
        let mut nexts = self.carried(nest, |carried| carried.next);
        nexts.extend(&self.flags[..flags]);
        let results = self.b.end(control, &nexts);
        self.name(nest, &results[..nexts.len()], |carried| carried.result);
    }

    fn control(&mut self, control: plan::Control) -> Control {
        match control {
            plan::Control::Repeat(counter) => {
                let args = [self.word(counter.end), self.b.int(counter.start)];
                // The end of a loop that runs is far from the extremes, but any other may not be.
                let end = match self.b.constant_of(args[0]) {
                    Some(end) => self.b.int((end as i64).max(counter.start)),
                    None if counter.start == 0 => args[0],
                    None => self.word_op(MirOp::IMax, &args),
                };
                Control::Repeat { count: self.b.word(WordOp::Sub, &[end, args[1]]) }
            }
            plan::Control::If(Operand::Uniform(cond)) => {
                let (cond, zero, one) = (self.word(cond), self.b.int(0), self.b.int(1));
                match self.b.op_of(cond) {
                    Some((Op::Word(WordOp::Choose(cmp)), &[a, b, yes, no]))
                        if (yes, no) == (one, zero) =>
                    {
                        Control::If { cmp, args: [a, b] }
                    }
                    _ => Control::If { cmp: Cmp::Ne, args: [cond, zero] },
                }
            }
            plan::Control::If(Operand::Varying(cond)) => {
                let parts = self.regs[&cond].clone().into_iter();
                let any = parts.reduce(|a, b| self.op(LaneOp::Or, &[a, b]));
                Control::Any(self.mask(any.expect("a group has a vector")))
            }
        }
    }

    /// One operand of each carried value, for each vector in turn.
    fn carried(&mut self, nest: &Nest, pick: impl Fn(&plan::Carried) -> Operand) -> Vec<Val> {
        let mut values = Vec::new();
        for carried in &nest.carried {
            for part in 0..self.vectors {
                let value = self.get(pick(carried), part);
                values.push(if carried.is_mask { self.mask(value) } else { self.vector(value) });
            }
        }
        values
    }

    /// Gives the values of [`Self::carried`] to registers, and any that follow them to the flags.
    fn name(&mut self, nest: &Nest, values: &[Val], pick: impl Fn(&plan::Carried) -> Reg) {
        let mut groups = values.chunks(self.vectors).map(Parts::from);
        self.regs.extend(nest.carried.iter().map(pick).zip(&mut groups));
        self.flags = groups.next().unwrap_or_else(|| self.flags.clone());
    }
}
