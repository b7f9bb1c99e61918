//! Turns what a loop computes from its index and from tables alone into a table of its own.
//!
//! Checks among that work are made once, while compiling. Work that fails for some index stays.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::fold::Args;
use super::hopeful::is_keeper;
use crate::{Array, Block, Builder, Inst, Op, Program, Ty, Value, fixed_end, walk};

/// A larger table would miss the cache, which costs more than most formulas.
const MAX_ENTRIES: usize = 1 << 16;

/// The longest chain of operations that is followed.
const MAX_HEIGHT: u32 = 200;

/// `fuel` is the number of operations that may still be evaluated. Returns whether any table was made.
pub fn tabulate(program: &mut Program, fuel: &mut u64, block: &mut Block) -> bool {
    let (formulas, columns, needed) = Default::default();
    let mut pass = Pass { program, fuel, formulas, columns, needed, changed: false };
    pass.find(block, 0);
    if pass.formulas.values().any(|formula| formula.is_costly) {
        walk(block, &mut |inst| pass.note_uses(inst));
        pass.replace(block);
    }
    pass.changed
}

/// A counted loop. The outer ones sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Axis {
    depth: u32,
    index: Value,
    start: i64,
    len: usize,
}

type Axes = SmallVec<[Axis; 2]>;

/// A value that follows from loop indexes, constants and tables.
struct Formula {
    axes: Axes,
    step: Step,
    height: u32,
    /// Whether it takes more than a load or the arithmetic of subscripts.
    is_costly: bool,
}

#[derive(Clone)]
enum Step {
    Index,
    Op(Op, Args),
    Load(Array, Value),
}

struct Pass<'a> {
    program: &'a mut Program,
    fuel: &'a mut u64,
    formulas: FxHashMap<Value, Formula>,
    /// A formula's words for all its indexes, with the last axis the fastest. `None` if one fails.
    columns: FxHashMap<Value, Option<Rc<[u64]>>>,
    /// The formulas that other instructions read.
    needed: FxHashSet<Value>,
    changed: bool,
}

fn entries(axes: &[Axis]) -> usize {
    axes.iter().fold(1, |product: usize, axis| product.saturating_mul(axis.len))
}

impl Pass<'_> {
    fn find(&mut self, block: &[Inst], depth: u32) {
        for inst in block {
            match inst {
                Inst::Op { op: Op::Opaque, .. } | Inst::Require { .. } | Inst::Store { .. } => {}
                Inst::Op { dst, op, args, .. } => {
                    let is_float = |value: &Value| self.program.ty(*value) == Ty::F64;
                    let is_costly = args.iter().chain([dst]).any(is_float)
                        || matches!(op, Op::IDiv | Op::IRem | Op::IPow | Op::Time(_));
                    self.derive(*dst, Step::Op(*op, args.clone()), args, is_costly);
                }
                Inst::Load { dst, array, index } => {
                    if self.program.table(*array).is_some() {
                        self.derive(*dst, Step::Load(*array, *index), &[*index], false);
                    }
                }
                Inst::If(_) => inst.blocks().for_each(|nested| self.find(nested, depth)),
                Inst::Loop(it) => {
                    if let Some(end) = fixed_end(self.program, it).filter(|&end| it.start < end) {
                        let len = (end - it.start) as usize;
                        let axes = smallvec![Axis { depth, index: it.index, start: it.start, len }];
                        let index =
                            Formula { axes, step: Step::Index, height: 0, is_costly: false };
                        self.formulas.insert(it.index, index);
                    }
                    self.find(&it.body, depth + 1);
                }
            }
        }
    }

    fn derive(&mut self, dst: Value, step: Step, args: &[Value], is_costly: bool) {
        let mut formula = Formula { axes: Axes::new(), step, height: 0, is_costly };
        for arg in args.iter().filter(|arg| self.program.word(**arg).is_none()) {
            let Some(operand) = self.formulas.get(arg) else { return };
            formula.axes.extend_from_slice(&operand.axes);
            formula.height = formula.height.max(operand.height + 1);
            formula.is_costly |= operand.is_costly;
        }
        formula.axes.sort_unstable();
        formula.axes.dedup();
        if (2..=MAX_ENTRIES).contains(&entries(&formula.axes)) && formula.height <= MAX_HEIGHT {
            self.formulas.insert(dst, formula);
        }
    }

    fn note_uses(&mut self, inst: &Inst) {
        let is_formula = match inst {
            Inst::Op { dst, .. } | Inst::Load { dst, .. } => self.formulas.contains_key(dst),
            Inst::Require { .. } => true,
            Inst::Store { .. } | Inst::If(_) | Inst::Loop(_) => false,
        };
        if !is_formula {
            inst.uses(|value| _ = self.needed.insert(value));
        }
    }

    fn replace(&mut self, block: &mut Block) {
        for mut inst in std::mem::take(block) {
            inst.blocks_mut().for_each(|nested| self.replace(nested));
            match &mut inst {
                Inst::Require { cond, .. } if self.always_holds(*cond) => {
                    self.changed = true;
                    continue;
                }
                // Folding has noted any underflow in the details.
                Inst::Require { cond, site, details }
                    if is_keeper(self.program, *cond, *site)
                        && details.iter().all(|value| {
                            self.is_costly(*value) && self.column(*value).is_some()
                        }) =>
                {
                    self.changed = true;
                    continue;
                }
                Inst::Op { dst, .. } | Inst::Load { dst, .. }
                    if self.needed.contains(dst) && self.is_costly(*dst) =>
                {
                    if let Some(words) = self.column(*dst) {
                        inst = self.look_up(*dst, &words, block);
                    }
                }
                Inst::Op { dst, site: site @ Some(_), .. }
                    if self.is_costly(*dst) && self.column(*dst).is_some() =>
                {
                    *site = None;
                    self.changed = true;
                }
                _ => {}
            }
            block.push(inst);
        }
    }

    fn is_costly(&self, value: Value) -> bool {
        self.formulas.get(&value).is_some_and(|formula| formula.is_costly)
    }

    fn always_holds(&mut self, cond: Value) -> bool {
        self.formulas.contains_key(&cond)
            && self.column(cond).is_some_and(|column| !column.contains(&0))
    }

    /// The load that gives `dst`. Its subscript is added to `block`.
    fn look_up(&mut self, dst: Value, words: &[u64], block: &mut Block) -> Inst {
        let (ty, mut index) = (self.program.ty(dst), self.program.int(0));
        let mut code = Builder::new(self.program, block);
        for axis in &self.formulas[&dst].axes {
            let [len, start] = [axis.len as i64, axis.start].map(|n| code.program.int(n));
            for (op, operand) in [(Op::IMul, len), (Op::IAdd, axis.index), (Op::ISub, start)] {
                index = code.unchecked(op, &[index, operand]);
            }
        }
        let array = code.table(ty, words.iter().copied());
        self.changed = true;
        Inst::Load { dst, array, index }
    }

    fn column(&mut self, value: Value) -> Option<Rc<[u64]>> {
        if let Some(known) = self.columns.get(&value) {
            return known.clone();
        }
        let column = self.evaluate(value);
        self.columns.insert(value, column.clone());
        column
    }

    fn evaluate(&mut self, value: Value) -> Option<Rc<[u64]>> {
        let Formula { axes, step, .. } = &self.formulas[&value];
        let (axes, step) = (axes.clone(), step.clone());
        let len = entries(&axes);
        *self.fuel = self.fuel.checked_sub(len as u64)?;
        match step {
            Step::Index => Some((0..len as i64).map(|at| (axes[0].start + at) as u64).collect()),
            Step::Load(array, index) => {
                let indexes = self.spread(index, &axes)?;
                let words = self.program.table(array)?;
                indexes.iter().map(|&at| words.get(at as usize).copied()).collect()
            }
            Step::Op(op, args) => {
                let columns = args.iter().map(|&arg| self.spread(arg, &axes));
                let columns: Vec<_> = columns.collect::<Option<_>>()?;
                let column = |at: usize| &columns[at.min(columns.len() - 1)][..];
                let [a, b, c, d] = [0, 1, 2, 3].map(column);
                (0..len).map(|at| self.program.fold(op, [a[at], b[at], c[at], d[at]])).collect()
            }
        }
    }

    /// The words of a value over `axes`, which include its own.
    fn spread(&mut self, value: Value, axes: &[Axis]) -> Option<Rc<[u64]>> {
        if let Some(word) = self.program.word(value) {
            return Some(vec![word; entries(axes)].into());
        }
        let column = self.column(value)?;
        let own = &self.formulas[&value].axes;
        if own.len() == axes.len() {
            return Some(column);
        }
        let positions = axes.iter().fold(vec![0], |outer, axis| {
            let (scale, step) = if own.contains(axis) { (axis.len, 1) } else { (1, 0) };
            outer.iter().flat_map(|at| (0..axis.len).map(move |k| at * scale + k * step)).collect()
        });
        Some(positions.into_iter().map(|at| column[at]).collect())
    }
}
