//! The data of a program.
//!
//! Rules that producers keep and engines rely on:
//!
//! - Every scalar is one 64-bit word: the bits of a finite `f64`, an `i64`, or 0 or 1.
//! - A value is defined once. Constants and inputs are visible everywhere. A computed value is
//!   visible in the rest of its block and in blocks nested there; one computed at the top level of
//!   a declaration is also visible to the declarations that depend on it, directly or not.
//! - A scratch array is written by one declaration, and each element is written before it is
//!   read. If only one block mentions it, that holds afresh each time that the block runs.
//! - Subscripts are in range: the producer guards doubtful ones with [`Inst::Require`].
//!   Engines stay memory-safe when a producer breaks this rule, but their results may differ.

use std::collections::BTreeSet;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::interval::Interval;
use crate::{Op, Origins, Site};

/// A scalar in SSA form.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);
entity_impl!(Value, "v");

/// A flat array of scalars.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array(u32);
entity_impl!(Array, "a");

/// A declaration, the unit of failure. Ids ascend in evaluation order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DeclId(u32);
entity_impl!(DeclId, "d");

impl DeclId {
    pub const FIRST: DeclId = DeclId(0);
}

/// A place where evaluation can fail.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SiteId(u32);
entity_impl!(SiteId, "s");

/// The type of a scalar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    F64,
    I64,
    Bool,
}

/// A whole model.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub values: PrimaryMap<Value, ValueData>,
    pub arrays: PrimaryMap<Array, ArrayData>,
    pub sites: PrimaryMap<SiteId, Site>,
    /// The type of each input word. Float inputs must be finite.
    pub inputs: Vec<Ty>,
    /// The number of output words.
    pub outputs: usize,
    pub decls: PrimaryMap<DeclId, Decl>,
    pub blame: crate::Blame,
    /// Empty unless the program has been flattened.
    pub origins: Origins,
    /// Whether [`Program::fold`] has met an underflow, which the processor will therefore not see.
    pub(crate) has_folded_underflow: bool,
    promises: Vec<Option<Interval>>,
    held: rustc_hash::FxHashSet<Value>,
    constants: FxHashMap<(Ty, u64), Value>,
}

#[derive(Clone, Copy, Debug)]
pub struct ValueData {
    pub ty: Ty,
    pub def: Def,
}

/// Where a value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Def {
    Const(u64),
    /// The input word with this number.
    Input(u32),
    /// An instruction, a loop or a branch defines it.
    Computed,
}

#[derive(Clone, Debug)]
pub struct ArrayData {
    pub ty: Ty,
    /// At least 1.
    pub len: u32,
    pub storage: Storage,
}

#[derive(Clone, Debug)]
pub enum Storage {
    /// Read-only data.
    Table(Arc<[u64]>),
    /// Read-only: the input words that start at this number.
    Input(u32),
    /// Working memory. An array that no instruction or output mentions takes none.
    Scratch,
}

#[derive(Clone, Debug, Default)]
pub struct Decl {
    pub name: String,
    /// Earlier declarations. If one has failed, this one fails with [`crate::Cause::Dependency`].
    pub deps: Vec<DeclId>,
    pub body: Block,
    /// Written when the body succeeds. Otherwise these words are unspecified.
    pub outputs: Vec<Output>,
}

/// Output words that start at `slot`: one for a value, `len` for an array.
#[derive(Clone, Copy, Debug)]
pub struct Output {
    pub slot: u32,
    pub source: Entity,
}

/// A scalar or a whole array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entity {
    Value(Value),
    Array(Array),
}

impl Entity {
    pub fn words(self, program: &Program) -> u32 {
        match self {
            Entity::Value(_) => 1,
            Entity::Array(array) => program.arrays[array].len,
        }
    }
}

pub type Block = Vec<Inst>;

#[derive(Clone, Debug)]
pub enum Inst {
    /// With a site, the operation is checked and is never dead code. Without one, the producer
    /// promises that it cannot fail where it stands.
    Op {
        dst: Value,
        op: Op,
        args: SmallVec<[Value; 4]>,
        site: Option<SiteId>,
    },
    /// Fails unless `cond` holds. The site's message may quote the `details`.
    Require {
        cond: Value,
        site: SiteId,
        details: SmallVec<[Value; 4]>,
    },
    Load {
        dst: Value,
        array: Array,
        index: Value,
    },
    Store {
        array: Array,
        index: Value,
        value: Value,
    },
    If(Box<If>),
    Loop(Box<Loop>),
}

/// Runs one branch, whose yields become the results.
#[derive(Clone, Debug)]
pub struct If {
    pub cond: Value,
    pub then: Branch,
    pub otherwise: Branch,
    pub results: Vec<Value>,
    /// A hint that `cond` holds only for unusual numbers.
    pub is_rare: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Branch {
    pub body: Block,
    pub yields: Vec<Value>,
}

/// Runs the body for each `index` in `start..end`, which may be empty.
#[derive(Clone, Debug)]
pub struct Loop {
    pub index: Value,
    pub start: i64,
    pub end: Value,
    pub carried: Vec<Carry>,
    pub body: Block,
    /// Tested after each pass. If it holds, the loop ends with that pass's `next` values.
    pub exit: Option<Value>,
}

/// A value handed from pass to pass: `param` is `init` in the first and the previous `next` in
/// the others. `result` is the last `next`, or `init` if no pass ran.
#[derive(Clone, Copy, Debug)]
pub struct Carry {
    pub param: Value,
    pub init: Value,
    pub next: Value,
    pub result: Value,
}

impl Loop {
    pub(crate) fn inits(&self) -> Vec<Value> {
        self.carried.iter().map(|carry| carry.init).collect()
    }
}

impl Carry {
    /// One for each position in the four lists.
    pub(crate) fn zip(
        params: &[Value],
        inits: &[Value],
        nexts: &[Value],
        results: &[Value],
    ) -> Vec<Carry> {
        let carry =
            |n| Carry { param: params[n], init: inits[n], next: nexts[n], result: results[n] };
        (0..inits.len()).map(carry).collect()
    }
}

impl Program {
    /// The value for a constant word. Equal constants share one value.
    pub fn constant(&mut self, ty: Ty, word: u64) -> Value {
        *self
            .constants
            .entry((ty, word))
            .or_insert_with(|| self.values.push(ValueData { ty, def: Def::Const(word) }))
    }

    /// The result of an operation ahead of evaluation, unless it fails. All folding goes through
    /// here, because [`crate::speculate`] must know of every underflow that has been folded.
    pub fn fold(&mut self, op: Op, args: [u64; 4]) -> Option<u64> {
        let word = op.eval(args).ok()?;
        self.has_folded_underflow |= op.underflows(args, word);
        Some(word)
    }

    pub fn float(&mut self, x: f64) -> Value {
        self.constant(Ty::F64, x.to_bits())
    }

    pub fn int(&mut self, n: i64) -> Value {
        self.constant(Ty::I64, n as u64)
    }

    pub fn boolean(&mut self, b: bool) -> Value {
        self.constant(Ty::Bool, u64::from(b))
    }

    /// A new value, for an instruction to define.
    pub fn fresh(&mut self, ty: Ty) -> Value {
        self.values.push(ValueData { ty, def: Def::Computed })
    }

    /// A new value of the same type as `model`.
    pub fn fresh_like(&mut self, model: Value) -> Value {
        self.fresh(self.ty(model))
    }

    pub(crate) fn fresh_like_each(&mut self, models: &[Value]) -> Vec<Value> {
        models.iter().map(|&model| self.fresh_like(model)).collect()
    }

    pub(crate) fn result_type(&self, op: Op, args: &[Value]) -> Ty {
        op.signature().map_or_else(|| self.ty(args[args.len() - 1]), |(_, result)| result)
    }

    /// Appends one input word.
    pub fn input(&mut self, ty: Ty) -> Value {
        self.inputs.push(ty);
        self.values.push(ValueData { ty, def: Def::Input(self.inputs.len() as u32 - 1) })
    }

    /// Appends `len` input words.
    pub fn input_array(&mut self, ty: Ty, len: u32) -> Array {
        let first = self.inputs.len();
        self.inputs.resize(first + len as usize, ty);
        self.arrays.push(ArrayData { ty, len, storage: Storage::Input(first as u32) })
    }

    /// Promises that the input word with this number lies in `range`, so that the passes may drop
    /// checks. At a point that breaks a promise the results are meaningless, but memory stays safe.
    pub fn promise(&mut self, number: usize, range: Interval) {
        self.promises.resize(self.promises.len().max(number + 1), None);
        self.promises[number] = Some(range);
    }

    /// Gives a computed value no derivative, as for the size of a step or the result of a search.
    pub fn hold(&mut self, value: Value) {
        self.held.insert(value);
    }

    pub(crate) fn is_held(&self, value: Value) -> bool {
        self.held.contains(&value)
    }

    /// The values that an input word can have.
    pub fn promised(&self, number: usize) -> Interval {
        self.promises.get(number).copied().flatten().unwrap_or(Interval::all(self.inputs[number]))
    }

    pub fn ty(&self, value: Value) -> Ty {
        self.values[value].ty
    }

    /// The word of a constant.
    pub fn word(&self, value: Value) -> Option<u64> {
        match self.values[value].def {
            Def::Const(word) => Some(word),
            Def::Input(_) | Def::Computed => None,
        }
    }

    /// The words of an array that is constant.
    pub fn table(&self, array: Array) -> Option<&[u64]> {
        match &self.arrays[array].storage {
            Storage::Table(words) => Some(words),
            Storage::Input(_) | Storage::Scratch => None,
        }
    }

    pub fn is_scratch(&self, array: Array) -> bool {
        matches!(self.arrays[array].storage, Storage::Scratch)
    }
}

impl Inst {
    /// Visits the values that this instruction reads, apart from those read by nested instructions.
    pub fn uses(&self, mut visit: impl FnMut(Value)) {
        match self {
            Inst::Op { args, .. } => args.iter().copied().for_each(visit),
            Inst::Require { cond, details, .. } => {
                std::iter::once(cond).chain(details).copied().for_each(visit)
            }
            Inst::Load { index, .. } => visit(*index),
            Inst::Store { index, value, .. } => [*index, *value].into_iter().for_each(visit),
            Inst::If(it) => {
                visit(it.cond);
                it.then.yields.iter().chain(&it.otherwise.yields).copied().for_each(visit);
            }
            Inst::Loop(it) => {
                visit(it.end);
                it.carried
                    .iter()
                    .flat_map(|carry| [carry.init, carry.next])
                    .chain(it.exit)
                    .for_each(visit);
            }
        }
    }

    /// The blocks nested directly in this instruction.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Inst::If(it) => [Some(&it.then.body), Some(&it.otherwise.body)],
            Inst::Loop(it) => [Some(&it.body), None],
            Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {
                [None, None]
            }
        };
        blocks.into_iter().flatten()
    }

    /// The blocks nested directly in this instruction, for changing.
    pub fn blocks_mut(&mut self) -> impl Iterator<Item = &mut Block> {
        let blocks = match self {
            Inst::If(it) => [Some(&mut it.then.body), Some(&mut it.otherwise.body)],
            Inst::Loop(it) => [Some(&mut it.body), None],
            Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {
                [None, None]
            }
        };
        blocks.into_iter().flatten()
    }

    /// Visits the values that this instruction makes visible in the rest of its block.
    pub fn defines(&self, mut visit: impl FnMut(Value)) {
        match self {
            Inst::Op { dst, .. } | Inst::Load { dst, .. } => visit(*dst),
            Inst::Require { .. } | Inst::Store { .. } => {}
            Inst::If(it) => it.results.iter().copied().for_each(visit),
            Inst::Loop(it) => it.carried.iter().map(|carry| carry.result).for_each(visit),
        }
    }

    /// Visits the values that this instruction defines for its own body.
    pub fn binds(&self, visit: impl FnMut(Value)) {
        if let Inst::Loop(it) = self {
            it.carried.iter().map(|carry| carry.param).chain([it.index]).for_each(visit);
        }
    }

    /// Whether this instruction itself, leaving aside nested ones, has a site.
    pub fn is_checked(&self) -> bool {
        matches!(self, Inst::Op { site: Some(_), .. } | Inst::Require { .. })
    }

    /// Replaces every value that is read or defined here or in nested instructions.
    pub(crate) fn rename(&mut self, names: &impl Fn(Value) -> Value) {
        let rename = |value: &mut Value| *value = names(*value);
        match self {
            Inst::Op { dst, args, .. } => args.iter_mut().chain([dst]).for_each(rename),
            Inst::Require { cond, details, .. } => {
                details.iter_mut().chain([cond]).for_each(rename)
            }
            Inst::Load { dst, index, .. } => [dst, index].into_iter().for_each(rename),
            Inst::Store { index, value, .. } => [index, value].into_iter().for_each(rename),
            Inst::If(it) => {
                let yields = it.then.yields.iter_mut().chain(&mut it.otherwise.yields);
                yields.chain(&mut it.results).chain([&mut it.cond]).for_each(rename);
            }
            Inst::Loop(it) => {
                let carried = it.carried.iter_mut();
                let carried = carried
                    .flat_map(|Carry { param, init, next, result }| [param, init, next, result]);
                carried.chain([&mut it.index, &mut it.end]).chain(&mut it.exit).for_each(rename);
            }
        }
        self.blocks_mut().flatten().for_each(|inst| inst.rename(names));
    }
}

/// The number of instructions, nested ones included.
pub fn size(block: &[Inst]) -> usize {
    let mut count = 0;
    walk(block, &mut |_| count += 1);
    count
}

/// Whether any instruction, nested ones included, `suits`.
pub fn contains(block: &[Inst], suits: impl Fn(&Inst) -> bool) -> bool {
    let mut found = false;
    walk(block, &mut |inst| found = found || suits(inst));
    found
}

/// The arrays that a block writes, in ascending order.
pub fn stored_arrays(block: &[Inst]) -> BTreeSet<Array> {
    let mut arrays = BTreeSet::new();
    walk(block, &mut |inst| {
        if let Inst::Store { array, .. } = inst {
            arrays.insert(*array);
        }
    });
    arrays
}

/// Visits every instruction of a block, each after those nested in it.
pub(crate) fn walk_mut(block: &mut [Inst], visit: &mut impl FnMut(&mut Inst)) {
    for inst in block {
        inst.blocks_mut().for_each(|nested| walk_mut(nested, visit));
        visit(inst);
    }
}

/// Visits every instruction of a block, each before those nested in it.
pub fn walk<'a>(block: &'a [Inst], visit: &mut impl FnMut(&'a Inst)) {
    for inst in block {
        visit(inst);
        for nested in inst.blocks() {
            walk(nested, visit);
        }
    }
}
