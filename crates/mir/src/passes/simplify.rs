//! One forward pass that folds, shares, forwards and hoists while it rebuilds each block.
//!
//! A check that repeats a visible one is dropped: had it been going to fail, the earlier one would
//! have ended the declaration, or one that it depends on.

use std::mem::take;

use cranelift_entity::SecondaryMap;
use gcl_runtime::math::{Binary, Unary};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::Failures;
use super::fold::{Args, Facts, Folded, is_commutative};
use super::hopeful::{is_keeper, is_watched};
use super::memory::{Memory, Time};
use super::scopes::{Mobility, Scope, Scopes};
use super::unroll::Unrolling;
use crate::analysis::Ranges;
use crate::interval::{Interval, Ints};
use crate::{
    Array, Block, Branch, Entity, If, Inst, Loop, Op, Program, SiteId, Storage, Value, walk,
};

/// A side of a branch that costs this many cheap operations is worth skipping, and stays a branch.
const WORTH_SKIPPING: usize = 24;

/// How deep the rules for selects may call on one another.
const MAX_REWRITES: u32 = 8;

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Op(Op, Args),
    Element(Array, Value),
    Required(Value),
    Kept(Value),
}

#[derive(Clone, Copy)]
struct Known {
    value: Value,
    scope: Scope,
    time: Time,
}

pub(super) struct Simplifier<'a> {
    pub program: &'a mut Program,
    failures: Failures,
    /// Whether to apply the rules that would hide matches from other rules.
    pub is_last: bool,
    pub unrolling: Option<Unrolling>,
    rewrites: u32,
    replacements: SecondaryMap<Value, Option<Value>>,
    /// The latest value for each key, which may since have gone out of sight.
    known: FxHashMap<Key, Known>,
    /// The operations that the rules for selects look into.
    pub definitions: SecondaryMap<Value, Option<(Op, Args)>>,
    pub facts: Facts,
    memory: Memory,
    scopes: Scopes,
}

impl<'a> Simplifier<'a> {
    /// `ranges` gives those of loads and carried values. The others are worked out afresh.
    pub fn new(program: &'a mut Program, failures: Failures, ranges: Ranges) -> Self {
        Simplifier {
            program,
            failures,
            is_last: false,
            unrolling: None,
            rewrites: 0,
            replacements: SecondaryMap::new(),
            known: FxHashMap::default(),
            definitions: SecondaryMap::new(),
            facts: Facts { ranges, opposites: SecondaryMap::new() },
            memory: Memory::default(),
            scopes: Scopes::default(),
        }
    }

    /// Gives back what is left of the rules for unrolling.
    pub fn run(mut self) -> Option<Unrolling> {
        let mut decls = take(&mut self.program.decls);
        for (id, decl) in &mut decls {
            self.scopes.enter_decl(id, &decl.deps);
            self.block(take(&mut decl.body));
            decl.body = self.scopes.leave();
            for output in &mut decl.outputs {
                if let Entity::Value(value) = &mut output.source {
                    *value = self.resolve(*value);
                }
            }
        }
        self.program.decls = decls;
        self.unrolling
    }

    pub fn block(&mut self, block: Block) {
        for inst in block {
            match inst {
                Inst::Op { dst, op, args, site } => {
                    self.operation(dst, op, self.resolve_all(&args), site)
                }
                Inst::Require { cond, site, details } => {
                    self.require(self.resolve(cond), site, &details)
                }
                Inst::Load { dst, array, index } => self.load(dst, array, self.resolve(index)),
                Inst::Store { array, index, value } => {
                    self.store(array, self.resolve(index), self.resolve(value))
                }
                Inst::If(it) => self.conditional(it),
                Inst::Loop(it) => self.repetition(it),
            }
        }
    }

    fn operation(&mut self, dst: Value, mut op: Op, mut args: Args, site: Option<SiteId>) {
        let ty = self.program.ty(dst);
        while let Some(folded) = self.facts.fold(self.program, op, &args, ty) {
            match folded {
                Folded::Value(value) => return self.replace(dst, value),
                Folded::Op(simpler, operands) => (op, args) = (simpler, operands),
            }
        }
        let inference = self.facts.ranges.infer(self.program, op, &args);
        if let Some(word) = inference.range.single().filter(|_| inference.never_fails) {
            let constant = self.program.constant(ty, word as u64);
            return self.replace(dst, constant);
        }
        if self.failures != Failures::Exact && self.rewrites < MAX_REWRITES {
            self.rewrites += 1;
            let rewritten = self.rewrite(op, &args);
            self.rewrites -= 1;
            if let Some(value) = rewritten {
                return self.replace(dst, value);
            }
        }
        if (self.is_last, op) == (true, Op::Not)
            && let Some(inverse) = self.inverse(args[0])
        {
            (op, args) = inverse;
        }
        let mut sorted = args.clone();
        if is_commutative(op) {
            sorted.sort_unstable();
        }
        let key = Key::Op(op, sorted);
        if let Some(known) = self.recall(&key) {
            return self.replace(dst, known.value);
        }

        self.facts.ranges.set(dst, inference.range);
        if self.failures != Failures::Exact && matches!(op, Op::Select | Op::IAdd | Op::FCmp(_)) {
            self.definitions[dst] = Some((op, args.clone()));
        }
        if matches!(op, Op::Not | Op::FNeg) {
            self.facts.opposites[dst] = Some(args[0]);
        }
        let (site, mobility) = match site {
            _ if inference.never_fails => (None, Mobility::Free),
            Some(_) => (site, self.check_mobility()),
            None => (None, Mobility::Unguarded),
        };
        let inst = Inst::Op { dst, op, args, site };
        let depth = self.scopes.placement(&inst, mobility, |_| true);
        self.emit(depth, inst, key, dst);
    }

    /// Emits an operation that cannot fail, and returns its result.
    pub(super) fn build(&mut self, op: Op, args: &[Value]) -> Value {
        let dst = self.program.fresh(self.program.result_type(op, args));
        self.operation(dst, op, args.into(), None);
        self.resolve(dst)
    }

    fn require(&mut self, cond: Value, site: SiteId, details: &[Value]) {
        if self.failures == Failures::Watched && is_keeper(self.program, cond, site) {
            return details.iter().for_each(|detail| self.keep(cond, site, self.resolve(*detail)));
        }
        let key = Key::Required(cond);
        if self.program.word(cond) == Some(1) || self.recall(&key).is_some() {
            return;
        }
        let details = match self.failures {
            Failures::Exact => self.resolve_all(details),
            Failures::Any | Failures::Watched => Args::new(),
        };
        let inst = Inst::Require { cond, site, details };
        let depth = self.scopes.placement(&inst, self.check_mobility(), |_| true);
        self.emit(depth, inst, key, cond);
    }

    /// Emits a requirement that keeps `value` alive.
    fn keep(&mut self, cond: Value, site: SiteId, value: Value) {
        let key = Key::Kept(value);
        if self.program.word(value).is_none() && self.recall(&key).is_none() {
            let inst = Inst::Require { cond, site, details: smallvec![value] };
            let depth = self.scopes.placement(&inst, Mobility::Free, |_| true);
            self.emit(depth, inst, key, cond);
        }
    }

    fn check_mobility(&self) -> Mobility {
        match self.failures {
            Failures::Exact => Mobility::Unguarded,
            Failures::Any | Failures::Watched => Mobility::Reached,
        }
    }

    fn load(&mut self, dst: Value, array: Array, index: Value) {
        let position = self.program.word(index).map(|word| word as i64);
        let data = &self.program.arrays[array];
        let subscripts = self.facts.range(self.program, index);
        let is_inside = subscripts.low >= 0 && subscripts.high < data.len.into();
        let mobility = match data.storage {
            _ if !is_inside => Mobility::Unguarded,
            Storage::Scratch => Mobility::Reached,
            Storage::Table(_) | Storage::Input(_) => Mobility::Free,
        };
        if let Storage::Table(words) = &data.storage
            && is_inside
            && let [first, rest @ ..] = &words[subscripts.low as usize..=subscripts.high as usize]
            && rest.last().is_none_or(|last| last == first)
            && rest.iter().all(|word| word == first)
        {
            let element = self.program.constant(data.ty, *first);
            return self.replace(dst, element);
        }
        let key = Key::Element(array, index);
        if let Some(known) =
            self.recall(&key).filter(|known| self.memory.is_unchanged(array, position, known.time))
        {
            return self.replace(dst, known.value);
        }
        let inst = Inst::Load { dst, array, index };
        let depth = self
            .scopes
            .placement(&inst, mobility, |time| self.memory.is_unchanged(array, None, time));
        self.emit(depth, inst, key, dst);
    }

    fn store(&mut self, array: Array, index: Value, value: Value) {
        match self.program.word(index) {
            Some(_) => self.memory.write_element(array),
            None => self.memory.write_within(array, self.facts.range(self.program, index)),
        }
        let inst = Inst::Store { array, index, value };
        self.emit(self.scopes.depth(), inst, Key::Element(array, index), value);
    }

    fn conditional(&mut self, mut it: Box<If>) {
        it.cond = self.resolve(it.cond);
        if let Some(word) = self.program.word(it.cond) {
            let taken = if word != 0 { it.then } else { it.otherwise };
            self.block(taken.body);
            for (result, value) in it.results.into_iter().zip(taken.yields) {
                self.replace(result, self.resolve(value));
            }
            return;
        }
        self.branch(&mut it.then);
        self.branch(&mut it.otherwise);

        if self.failures != Failures::Exact
            && self.is_cheap(&it.then.body)
            && self.is_cheap(&it.otherwise.body)
        {
            for side in [&mut it.then, &mut it.otherwise] {
                self.block(take(&mut side.body));
                side.yields.iter_mut().for_each(|value| *value = self.resolve(*value));
            }
        }
        let is_empty = it.then.body.is_empty() && it.otherwise.body.is_empty();
        let yields = take(&mut it.then.yields).into_iter().zip(take(&mut it.otherwise.yields));
        for (result, (a, b)) in take(&mut it.results).into_iter().zip(yields) {
            if is_empty || a == b {
                self.operation(result, Op::Select, smallvec![it.cond, a, b], None);
                continue;
            }
            let [x, y] = [a, b].map(|value| self.facts.ranges.get(self.program, value));
            self.facts.ranges.set(result, x.hull(y));
            it.results.push(result);
            it.then.yields.push(a);
            it.otherwise.yields.push(b);
        }
        if !is_empty {
            self.scopes.push(self.scopes.depth(), Inst::If(it));
        }
    }

    /// Whether a side of a branch may as well run always: it is short, and harmless anywhere.
    fn is_cheap(&self, block: &[Inst]) -> bool {
        let watches = self.failures == Failures::Watched;
        let cost = |inst: &Inst| match inst {
            Inst::Op { op, .. } if watches && is_watched(*op) => 1,
            Inst::Require { cond, site, .. }
                if watches && is_keeper(self.program, *cond, *site) =>
            {
                0
            }
            Inst::Op { op, args, .. }
                if self.facts.ranges.infer(self.program, *op, args).never_fails =>
            {
                match op {
                    Op::Binary(Binary::Div) | Op::Unary(Unary::Sqrt) => 6,
                    Op::Unary(_) | Op::Binary(_) | Op::IDiv | Op::IRem | Op::IPow | Op::Time(_) => {
                        WORTH_SKIPPING
                    }
                    _ => 1,
                }
            }
            _ => WORTH_SKIPPING,
        };
        block.len() < 2 * WORTH_SKIPPING && block.iter().map(cost).sum::<usize>() < WORTH_SKIPPING
    }

    fn branch(&mut self, branch: &mut Branch) {
        self.scopes.enter_branch();
        self.block(take(&mut branch.body));
        branch.body = self.scopes.leave();
        branch.yields.iter_mut().for_each(|value| *value = self.resolve(*value));
    }

    fn repetition(&mut self, mut it: Box<Loop>) {
        it.end = self.resolve(it.end);
        let ends = self.facts.range(self.program, it.end);
        it.carried.retain_mut(|carry| {
            carry.init = self.resolve(carry.init);
            let varies = ends.high > it.start
                && carry.next != carry.param
                && self.resolve(carry.next) != carry.init;
            if !varies {
                self.replace(carry.param, carry.init);
                self.replace(carry.result, carry.init);
            }
            varies
        });
        if ends.high <= it.start {
            return;
        }
        if ends == Ints::point(it.start + 1) {
            return self.single_pass(*it);
        }
        if self.program.word(it.end).is_some() && self.unroll(&it, ends.high) {
            return;
        }
        self.facts.ranges.set(it.index, Interval::ints(it.start, ends.high - 1));

        self.scopes.enter_loop(ends.low > it.start, self.memory.now());
        // The writes of one pass come before the reads of the next.
        walk(&it.body, &mut |inst| {
            if let Inst::Store { array, index, .. } = inst {
                self.memory.write_within(*array, self.facts.range(self.program, *index));
            }
        });
        self.scopes.bind(it.index);
        it.carried.iter().for_each(|carry| self.scopes.bind(carry.param));
        self.block(take(&mut it.body));
        it.body = self.scopes.leave();
        it.carried.iter_mut().for_each(|carry| carry.next = self.resolve(carry.next));
        it.exit = it
            .exit
            .map(|exit| self.resolve(exit))
            .filter(|exit| self.program.word(*exit) != Some(0));
        self.scopes.push(self.scopes.depth(), Inst::Loop(it));
    }

    fn single_pass(&mut self, it: Loop) {
        let start = self.program.int(it.start);
        self.replace(it.index, start);
        it.carried.iter().for_each(|carry| self.replace(carry.param, carry.init));
        self.block(it.body);
        it.carried.iter().for_each(|carry| self.replace(carry.result, self.resolve(carry.next)));
    }

    fn emit(&mut self, depth: usize, inst: Inst, key: Key, value: Value) {
        self.known
            .insert(key, Known { value, scope: self.scopes.scope(depth), time: self.memory.now() });
        self.scopes.push(depth, inst);
    }

    fn recall(&self, key: &Key) -> Option<Known> {
        self.known.get(key).copied().filter(|known| self.scopes.is_visible(known.scope))
    }

    pub fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old] = Some(new);
    }

    pub fn resolve(&self, value: Value) -> Value {
        self.replacements[value].unwrap_or(value)
    }

    fn resolve_all(&self, values: &[Value]) -> Args {
        values.iter().map(|value| self.resolve(*value)).collect()
    }
}
