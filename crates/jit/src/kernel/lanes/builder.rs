//! Builds a lane loop's function. Equal operations are shared, those that no lane can change leave
//! the loops around them, and what nothing needs is dropped at the end.

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::code::{Carried, Class, Control, Def, Function, Inst, Op, Region, Val, WordOp};
use crate::kernel::plan::LaneOp;

type Args = SmallVec<[Val; 4]>;

#[derive(Default)]
pub struct Builder {
    function: Function,
    /// The regions under construction, after the function's own body.
    open: Vec<Open>,
    resting: FxHashMap<(Class, Def), Val>,
    facts: SecondaryMap<Val, Facts>,
}

#[derive(Default)]
struct Open {
    body: Vec<Inst>,
    carried: Vec<Carried>,
    known: FxHashMap<(Op, Args), Val>,
    /// The carried words that move by a constant in each pass: by first value and step.
    counted: Vec<(Val, i64, Val)>,
}

#[derive(Clone, Default)]
struct Facts {
    depth: usize,
    varies: bool,
    op: Option<(Op, Args)>,
}

impl Builder {
    pub fn new() -> Builder {
        Builder { open: vec![Open::default()], ..Builder::default() }
    }

    pub fn depth(&self) -> usize {
        self.open.len() - 1
    }

    pub fn depth_of(&self, value: Val) -> usize {
        self.facts[value].depth
    }

    pub fn class(&self, value: Val) -> Class {
        self.function.values[value].0
    }

    pub fn constant_of(&self, value: Val) -> Option<u64> {
        if let Def::Const(word) = self.function.values[value].1 { Some(word) } else { None }
    }

    /// The operation that gave a value.
    pub fn op_of(&self, value: Val) -> Option<(Op, &[Val])> {
        self.facts[value].op.as_ref().map(|(op, args)| (*op, &args[..]))
    }

    /// A value that no instruction defines.
    pub fn resting(&mut self, class: Class, def: Def) -> Val {
        *self.resting.entry((class, def)).or_insert_with(|| self.function.values.push((class, def)))
    }

    pub fn int(&mut self, n: i64) -> Val {
        self.resting(Class::Word, Def::Const(n as u64))
    }

    pub fn splat(&mut self, word: u64) -> Val {
        self.resting(Class::Vector, Def::Const(word))
    }

    pub fn row(&mut self, words: [u64; 8]) -> Val {
        let rows = &mut self.function.rows;
        let number = rows.iter().position(|row| *row == words).unwrap_or_else(|| {
            rows.push(words);
            rows.len() - 1
        });
        self.resting(Class::Vector, Def::Row(number))
    }

    /// A value for an instruction in the current region to define.
    pub fn fresh(&mut self, class: Class) -> Val {
        let value = self.function.values.push((class, Def::Computed));
        self.facts[value] = Facts { depth: self.depth(), varies: class != Class::Word, op: None };
        value
    }

    pub fn push(&mut self, inst: Inst) {
        self.current().body.push(inst);
    }

    fn current(&mut self) -> &mut Open {
        self.open.last_mut().expect("the function's body is open")
    }

    pub fn op(&mut self, op: Op, args: &[Val], class: Class) -> Val {
        let key = (op, Args::from(args));
        let needed = args.iter().map(|&arg| self.facts[arg].depth).max().unwrap_or(0);
        if let Some(&known) = self.open[needed..].iter().find_map(|open| open.known.get(&key)) {
            return known;
        }
        // The cursor moves, and MIR's passes have already placed what varies.
        let is_fixed = op == Op::Address(super::code::Base::Cursor);
        let varies = args.iter().any(|&arg| self.facts[arg].varies);
        let depth = if varies || is_fixed { self.depth() } else { needed };
        let dst = self.function.values.push((class, Def::Computed));
        self.facts[dst] = Facts { depth, varies, op: Some(key.clone()) };
        self.open[depth].body.push(Inst::Op { dst, op, args: key.1.clone() });
        self.open[depth].known.insert(key, dst);
        dst
    }

    pub fn lane(&mut self, op: LaneOp, args: &[Val]) -> Val {
        self.op(Op::Lane(op), args, Class::Vector)
    }

    pub fn word(&mut self, op: WordOp, args: &[Val]) -> Val {
        let constants = [0, 1].map(|at| self.constant_of(args[at]).map(|word| word as i64));
        match (op, constants) {
            (WordOp::Add, [Some(a), Some(b)]) => self.int(a.wrapping_add(b)),
            (WordOp::Sub, [Some(a), Some(b)]) => self.int(a.wrapping_sub(b)),
            (WordOp::Mul, [Some(a), Some(b)]) => self.int(a.wrapping_mul(b)),
            (WordOp::Add | WordOp::Sub, [_, Some(0)]) | (WordOp::Mul, [_, Some(1)]) => args[0],
            (WordOp::Add | WordOp::Mul, [Some(_), None]) => self.word(op, &[args[1], args[0]]),
            _ => self.op(Op::Word(op), args, Class::Word),
        }
    }

    /// A word that is `first` in the first pass of the loop at `depth`, and then moves by `step`.
    pub fn counted(&mut self, depth: usize, first: Val, step: i64) -> Val {
        let counted = &self.open[depth].counted;
        if let Some(&(.., known)) =
            counted.iter().find(|counter| (counter.0, counter.1) == (first, step))
        {
            return known;
        }
        let param = self.fresh(Class::Word);
        self.facts[param].depth = depth;
        self.open[depth].counted.push((first, step, param));
        param
    }

    pub fn begin(&mut self) {
        self.open.push(Open::default());
    }

    /// Adds a carried value to the current region, and gives what its body sees.
    pub fn carry(&mut self, init: Val) -> Val {
        let param = self.fresh(self.class(init));
        self.current().carried.push(Carried { param, init, next: param, result: param });
        param
    }

    /// Ends the current region, given the next value of each that it carries. Gives their results.
    pub fn end(&mut self, control: Control, nexts: &[Val]) -> Vec<Val> {
        let mut nexts = nexts.to_vec();
        for (init, step, param) in std::mem::take(&mut self.current().counted) {
            let (dst, args) = (self.fresh(Class::Word), [param, self.int(step)][..].into());
            self.push(Inst::Op { dst, op: Op::Word(WordOp::Add), args });
            self.current().carried.push(Carried { param, init, next: dst, result: param });
            nexts.push(dst);
        }
        let Open { body, mut carried, .. } = self.open.pop().expect("a region is open");
        for (carried, next) in carried.iter_mut().zip(nexts) {
            (carried.next, carried.result) = (next, self.fresh(self.class(carried.param)));
        }
        let results = carried.iter().map(|carried| carried.result).collect();
        self.push(Inst::Region(Box::new(Region { control, carried, body })));
        results
    }

    pub fn finish(mut self) -> Function {
        let mut body = self.open.pop().map(|open| open.body).unwrap_or_default();
        let mut live = EntitySet::new();
        while mark(&body, &mut live) {}
        sweep(&mut body, &live);
        Function { body, ..self.function }
    }
}

fn is_live(inst: &Inst, live: &EntitySet<Val>) -> bool {
    match inst {
        Inst::Op { dst, .. } | Inst::Load { dst, .. } | Inst::Broadcast { dst, .. } => {
            live.contains(*dst)
        }
        Inst::Rows { dsts, .. } => dsts.iter().any(|dst| live.contains(*dst)),
        Inst::Store { .. } | Inst::Region(_) => true,
    }
}

fn is_needed(carry: &Carried, live: &EntitySet<Val>) -> bool {
    live.contains(carry.result) || live.contains(carry.param)
}

/// Marks what live instructions read. Returns whether a carried value came alive too late for this
/// round to see.
fn mark(block: &[Inst], live: &mut EntitySet<Val>) -> bool {
    let mut is_behind = false;
    for inst in block.iter().rev() {
        if let Inst::Region(region) = inst {
            for carried in &region.carried {
                if is_needed(carried, live) {
                    live.insert(carried.next);
                }
            }
            is_behind |= mark(&region.body, live);
            for carried in &region.carried {
                if is_needed(carried, live) {
                    is_behind |= live.insert(carried.next);
                    live.insert(carried.init);
                }
            }
        }
        if is_live(inst, live) {
            inst.uses(|value| _ = live.insert(value));
        }
    }
    is_behind
}

fn sweep(block: &mut Vec<Inst>, live: &EntitySet<Val>) {
    block.retain_mut(|inst| {
        if let Inst::Region(region) = inst {
            region.carried.retain(|carry| is_needed(carry, live));
            sweep(&mut region.body, live);
        }
        is_live(inst, live)
    });
}
