//! A slow evaluation that remembers what a report of a failure needs.
//!
//! It walks the program as it stands. At a failure it keeps the values in scope. Each Bool carries
//! the watched comparisons that decided it, through logic, branches, loops and arrays, so that it
//! needs to know no form of the language.

use std::collections::HashMap;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use gcl_mir::{
    Array, Cause, Decl, DeclId, Def, Entity, If, Inst, Loop, MAX_DETAILS, Op, Program, Storage, Ty,
    Value,
};
use gcl_runtime::interrupt;

/// The most comparisons that a Bool remembers.
const MAX_REASONS: usize = 5;
/// The most elements of one array and one truth that remember any.
const MAX_REMEMBERED: usize = 1 << 15;
/// The work of remembering something, in instructions.
const MEMORY_WORK: u64 = 16;
const POLLED_WORK: u64 = 1 << 16;

/// One evaluation of a watched value.
#[derive(Debug)]
pub struct Sighting {
    pub watched: Value,
    pub holds: bool,
    /// Those of the values that the watch lists.
    pub words: Vec<u64>,
}

/// What became of one declaration.
#[derive(Debug)]
pub struct Testimony {
    /// Why it failed, if it did.
    pub cause: Option<Cause>,
    /// The words of the values asked for at its site. One that is not in scope there has none.
    pub words: Vec<Option<u64>>,
    /// What decided the requirement that failed, or else the first output if that is false.
    pub reasons: Vec<Rc<Sighting>>,
}

/// The values that a caller wants to see.
pub trait Watch {
    /// Those to note whenever the [`Op::Opaque`] that defines `value` runs, if it is watched.
    fn at_value(&self, value: Value) -> Option<&[Value]>;
    /// Those to read when a declaration has failed.
    fn at_failure(&self, cause: Cause) -> Vec<Value>;
}

/// Evaluates the declarations in order, and takes the instructions that run from `budget`.
///
/// Each may use three quarters of what is left, so that a long loop does not silence the others.
/// One that needs more, depends on such a one, or is interrupted has no testimony.
pub fn witness(
    program: &Program,
    inputs: &[u64],
    watch: &dyn Watch,
    budget: &mut u64,
) -> PrimaryMap<DeclId, Option<Testimony>> {
    let mut walk = Walk::new(program, inputs, watch);
    let mut found = PrimaryMap::<DeclId, Option<Testimony>>::new();
    for decl in program.decls.values() {
        let is_sound = |&dep: &DeclId| found[dep].as_ref().is_some_and(|it| it.cause.is_none());
        walk.limit = walk.work + budget.saturating_sub(walk.work) / 4 * 3;
        let testimony = decl.deps.iter().all(is_sound).then(|| walk.decl(decl)).flatten();
        found.push(testimony);
    }
    *budget = budget.saturating_sub(walk.work);
    found
}

type Reasons = Option<Rc<[Rc<Sighting>]>>;

enum Stop {
    Failed(Cause, Reasons),
    Spent,
}

#[derive(Clone, Default)]
struct Memory {
    /// Empty until the first store.
    words: Vec<u64>,
    /// Those of the false elements, and those of the true ones.
    reasons: [HashMap<usize, Reasons>; 2],
}

struct Walk<'a> {
    program: &'a Program,
    inputs: &'a [u64],
    watch: &'a dyn Watch,
    words: SecondaryMap<Value, u64>,
    reasons: SecondaryMap<Value, Reasons>,
    arrays: SecondaryMap<Array, Memory>,
    /// The computed values that belong to a finished declaration, or lie on the way to a failure.
    is_visible: SecondaryMap<Value, bool>,
    work: u64,
    next_poll: u64,
    /// The work at which the current declaration is given up.
    limit: u64,
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, inputs: &'a [u64], watch: &'a dyn Watch) -> Self {
        let mut words = SecondaryMap::new();
        for (value, data) in &program.values {
            words[value] = match data.def {
                Def::Const(word) => word,
                Def::Input(number) => inputs[number as usize],
                Def::Computed => 0,
            };
        }
        Walk {
            program,
            inputs,
            watch,
            words,
            reasons: SecondaryMap::new(),
            arrays: SecondaryMap::new(),
            is_visible: SecondaryMap::new(),
            work: program.values.len() as u64,
            next_poll: 0,
            limit: 0,
        }
    }

    fn decl(&mut self, decl: &Decl) -> Option<Testimony> {
        let (cause, reasons) = match (self.block(&decl.body), decl.outputs.first()) {
            (Err(Stop::Spent), _) => return None,
            (Err(Stop::Failed(cause, reasons)), _) => (Some(cause), reasons),
            (Ok(()), output) => {
                self.reveal(&decl.body);
                match output.map(|output| output.source) {
                    Some(Entity::Value(value)) if self.words[value] == 0 => {
                        (None, self.reasons[value].clone())
                    }
                    _ => (None, None),
                }
            }
        };
        let wanted = cause.map_or(Vec::new(), |cause| self.watch.at_failure(cause));
        let words = wanted.into_iter().map(|value| self.in_scope(value)).collect();
        Some(Testimony { cause, words, reasons: reasons.map_or(Vec::new(), |all| all.to_vec()) })
    }

    fn in_scope(&self, value: Value) -> Option<u64> {
        let is_given = self.program.values[value].def != Def::Computed;
        (is_given || self.is_visible[value]).then(|| self.words[value])
    }

    fn reveal(&mut self, insts: &[Inst]) {
        insts.iter().for_each(|inst| inst.defines(|value| self.is_visible[value] = true));
    }

    fn block(&mut self, block: &[Inst]) -> Result<(), Stop> {
        self.work += block.len() as u64 + 1;
        if self.work >= self.next_poll {
            if self.work > self.limit || interrupt::is_requested() {
                return Err(Stop::Spent);
            }
            self.next_poll = self.work + POLLED_WORK;
        }
        for (position, inst) in block.iter().enumerate() {
            if let Err(stop) = self.inst(inst) {
                self.reveal(&block[..position]);
                inst.binds(|value| self.is_visible[value] = true);
                return Err(stop);
            }
        }
        Ok(())
    }

    fn inst(&mut self, inst: &Inst) -> Result<(), Stop> {
        match *inst {
            Inst::Op { dst, op, ref args, site } => {
                match (op.eval(self.read(args)), site) {
                    (Ok(word), _) => self.words[dst] = word,
                    (Err(fault), Some(site)) => {
                        return Err(Stop::Failed(Cause::Fault { site, fault }, None));
                    }
                    (Err(_), None) => {}
                }
                if self.program.ty(dst) == Ty::Bool {
                    self.reasons[dst] = self.decide(dst, op, args);
                }
            }
            Inst::Require { cond, site, ref details } if self.words[cond] == 0 => {
                let cause = Cause::Unmet { site, details: self.read::<MAX_DETAILS>(details) };
                return Err(Stop::Failed(cause, self.reasons[cond].clone()));
            }
            Inst::Require { .. } => {}
            Inst::Load { dst, array, index } => self.load(dst, array, self.position(array, index)),
            Inst::Store { array, index, value } => {
                self.store(array, self.position(array, index), value)
            }
            Inst::If(ref choice) => self.branch(choice)?,
            Inst::Loop(ref repetition) => self.repeat(repetition)?,
        }
        Ok(())
    }

    fn read<const N: usize>(&self, values: &[Value]) -> [u64; N] {
        let mut words = [0; N];
        for (word, &value) in words.iter_mut().zip(values) {
            *word = self.words[value];
        }
        words
    }

    /// The reasons of the Bool that an operation has just given.
    fn decide(&mut self, dst: Value, op: Op, args: &[Value]) -> Reasons {
        let word = self.words[dst];
        match op {
            Op::Opaque if self.watch.at_value(dst).is_some() => {
                self.work += MEMORY_WORK;
                let words = self.watch.at_value(dst)?.iter().map(|&value| self.words[value]);
                let sighting = Sighting { watched: dst, holds: word != 0, words: words.collect() };
                Some(Rc::new([Rc::new(sighting)]))
            }
            Op::Select => {
                let chosen = args[if self.words[args[0]] != 0 { 1 } else { 2 }];
                self.reasons[chosen].clone().or_else(|| self.reasons[args[0]].clone())
            }
            // An operand that differs from the result of these two did not decide it.
            Op::And | Op::Or => args
                .iter()
                .filter(|&&arg| self.words[arg] == word)
                .fold(None, |all, &arg| join(all, &self.reasons[arg])),
            _ => args.iter().fold(None, |all, &arg| join(all, &self.reasons[arg])),
        }
    }

    fn position(&self, array: Array, index: Value) -> usize {
        self.words[index].min(u64::from(self.program.arrays[array].len) - 1) as usize
    }

    fn load(&mut self, dst: Value, array: Array, position: usize) {
        let (data, memory) = (&self.program.arrays[array], &self.arrays[array]);
        let word = match &data.storage {
            Storage::Table(words) => words[position],
            Storage::Input(first) => self.inputs[*first as usize + position],
            Storage::Scratch => memory.words.get(position).copied().unwrap_or(0),
        };
        self.words[dst] = word;
        if data.ty == Ty::Bool {
            self.reasons[dst] =
                memory.reasons[usize::from(word != 0)].get(&position).cloned().flatten();
        }
    }

    fn store(&mut self, array: Array, position: usize, value: Value) {
        let (data, memory) = (&self.program.arrays[array], &mut self.arrays[array]);
        memory.words.resize(data.len as usize, 0);
        let word = self.words[value];
        let old = std::mem::replace(&mut memory.words[position], word);
        if data.ty == Ty::Bool {
            memory.reasons[usize::from(old != 0)].remove(&position);
            let known = &mut memory.reasons[usize::from(word != 0)];
            if self.reasons[value].is_some() && known.len() < MAX_REMEMBERED {
                self.work += 4 * MEMORY_WORK;
                known.insert(position, self.reasons[value].clone());
            }
        }
    }

    fn branch(&mut self, choice: &If) -> Result<(), Stop> {
        let taken = if self.words[choice.cond] != 0 { &choice.then } else { &choice.otherwise };
        self.block(&taken.body)?;
        for (&result, &value) in choice.results.iter().zip(&taken.yields) {
            self.words[result] = self.words[value];
            if self.program.ty(result) == Ty::Bool {
                let own = self.reasons[value].clone();
                self.reasons[result] = own.or_else(|| self.reasons[choice.cond].clone());
            }
        }
        Ok(())
    }

    fn repeat(&mut self, repetition: &Loop) -> Result<(), Stop> {
        let Loop { index, start, end, carried, body, exit } = repetition;
        let mut state = Vec::from_iter(carried.iter().map(|carry| self.get(carry.init)));
        for pass in *start..self.words[*end].cast_signed() {
            self.words[*index] = pass.cast_unsigned();
            for (carry, held) in carried.iter().zip(state.drain(..)) {
                (self.words[carry.param], self.reasons[carry.param]) = held;
            }
            self.work += carried.len() as u64;
            self.block(body)?;
            state.extend(carried.iter().map(|carry| self.get(carry.next)));
            if exit.is_some_and(|exit| self.words[exit] != 0) {
                break;
            }
        }
        for (carry, held) in carried.iter().zip(state) {
            (self.words[carry.result], self.reasons[carry.result]) = held;
        }
        Ok(())
    }

    fn get(&self, value: Value) -> (u64, Reasons) {
        (self.words[value], self.reasons[value].clone())
    }
}

/// The first few reasons of both, each once.
fn join(first: Reasons, second: &Reasons) -> Reasons {
    let (Some(known), Some(more)) = (&first, second) else { return first.or(second.clone()) };
    if known.len() == MAX_REASONS {
        return first;
    }
    let new = more.iter().filter(|new| !known.iter().any(|old| Rc::ptr_eq(old, new)));
    Some(known.iter().chain(new).take(MAX_REASONS).cloned().collect())
}
