//! One forward pass that folds, shares, forwards and hoists while it rebuilds each block.
//!
//! A check that repeats a visible one is dropped: had it been going to fail, the earlier one would
//! have ended the declaration, or one that it depends on.

use std::mem::take;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::Failures;
use super::fold::{Args, Facts, Folded, is_commutative};
use super::memory::{Memory, Time};
use super::range::Range;
use super::scopes::{Mobility, Scope, Scopes};
use crate::{
    Array, Block, Branch, If, Inst, Loop, Op, Program, SiteId, Source, Storage, Ty, Value, walk,
};

pub fn simplify(program: &mut Program, failures: Failures) {
    let mut decls = take(&mut program.decls);
    let mut pass = Simplifier {
        program,
        failures,
        replacements: SecondaryMap::new(),
        known: FxHashMap::default(),
        table_ranges: SecondaryMap::new(),
        facts: Facts::default(),
        memory: Memory::default(),
        scopes: Scopes::default(),
    };
    for (id, decl) in &mut decls {
        pass.scopes.enter_decl(id, &decl.deps);
        pass.block(take(&mut decl.body));
        decl.body = pass.scopes.leave();
        for output in &mut decl.outputs {
            if let Source::Value(value) = &mut output.source {
                *value = pass.resolve(*value);
            }
        }
    }
    program.decls = decls;
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Op(Op, Args),
    Element(Array, Value),
    Required(Value),
}

#[derive(Clone, Copy)]
struct Known {
    value: Value,
    scope: Scope,
    time: Time,
}

struct Simplifier<'a> {
    program: &'a mut Program,
    failures: Failures,
    replacements: SecondaryMap<Value, Option<Value>>,
    /// The latest value for each key, which may since have gone out of sight.
    known: FxHashMap<Key, Known>,
    table_ranges: SecondaryMap<Array, Option<Range>>,
    facts: Facts,
    memory: Memory,
    scopes: Scopes,
}

impl Simplifier<'_> {
    fn block(&mut self, block: Block) {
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
        let mut sorted = args.clone();
        if is_commutative(op) {
            sorted.sort_unstable();
        }
        let key = Key::Op(op, sorted);
        if let Some(known) = self.recall(&key) {
            return self.replace(dst, known.value);
        }

        let inference = self.facts.infer(self.program, op, &args);
        if ty == Ty::I64 {
            self.facts.ranges[dst] = inference.range;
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

    fn require(&mut self, cond: Value, site: SiteId, details: &[Value]) {
        let key = Key::Required(cond);
        if self.program.word(cond) == Some(1) || self.recall(&key).is_some() {
            return;
        }
        let details = match self.failures {
            Failures::Exact => self.resolve_all(details),
            Failures::Any => Args::new(),
        };
        let inst = Inst::Require { cond, site, details };
        let depth = self.scopes.placement(&inst, self.check_mobility(), |_| true);
        self.emit(depth, inst, key, cond);
    }

    fn check_mobility(&self) -> Mobility {
        match self.failures {
            Failures::Exact => Mobility::Unguarded,
            Failures::Any => Mobility::Reached,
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
        if let Storage::Table(words) = &data.storage {
            if let Some(position) = position.filter(|_| is_inside) {
                let element = self.program.constant(data.ty, words[position as usize]);
                return self.replace(dst, element);
            }
            if data.ty == Ty::I64 {
                let hull =
                    || words.iter().map(|word| Range::point(*word as i64)).reduce(Range::hull);
                self.facts.ranges[dst] =
                    *self.table_ranges[array].get_or_insert_with(|| hull().unwrap_or_default());
            }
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
        self.emit(
            self.scopes.depth(),
            Inst::Store { array, index, value },
            Key::Element(array, index),
            value,
        );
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

        let is_empty = it.then.body.is_empty() && it.otherwise.body.is_empty();
        let yields = take(&mut it.then.yields).into_iter().zip(take(&mut it.otherwise.yields));
        for (result, (a, b)) in take(&mut it.results).into_iter().zip(yields) {
            if is_empty || a == b {
                self.operation(result, Op::Select, smallvec![it.cond, a, b], None);
                continue;
            }
            if self.program.ty(result) == Ty::I64 {
                self.facts.ranges[result] =
                    self.facts.range(self.program, a).hull(self.facts.range(self.program, b));
            }
            it.results.push(result);
            it.then.yields.push(a);
            it.otherwise.yields.push(b);
        }
        if !is_empty {
            self.scopes.push(self.scopes.depth(), Inst::If(it));
        }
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
        if ends == Range::point(it.start + 1) {
            return self.single_pass(*it);
        }
        self.facts.ranges[it.index] = Range { low: it.start, high: ends.high - 1 };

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

    fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old] = Some(new);
    }

    fn resolve(&self, value: Value) -> Value {
        self.replacements[value].unwrap_or(value)
    }

    fn resolve_all(&self, values: &[Value]) -> Args {
        values.iter().map(|value| self.resolve(*value)).collect()
    }
}
