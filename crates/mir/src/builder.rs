//! Appends instructions to a block. The lowering, the passes and the tests all build through this.
//!
//! A nested block is built between an `open_` call and its `close_` call, and not in a closure, so
//! that a caller which owns the builder keeps the use of its other state meanwhile.

use std::borrow::BorrowMut;
use std::mem::{replace, take};
use std::sync::Arc;

use gcl_runtime::Fault;

use crate::{
    Array, ArrayData, Block, Branch, Carry, Cmp, Decl, DeclId, Entity, If, Inst, Loop, Op, Output,
    Piece, Program, Site, SiteId, SiteKind, Storage, Ty, Value,
};

/// The end of a block, with the program that its values belong to. It owns or borrows the two.
pub struct Builder<P = Program, B = Block> {
    pub program: P,
    /// The block that receives instructions.
    pub block: B,
    /// The outputs of the declaration under construction.
    outputs: Vec<Output>,
    folds: bool,
}

/// The block around a branch that is being built.
pub struct OpenBranch(Block);

/// A loop whose body is being built.
pub struct OpenLoop {
    pub index: Value,
    /// The carried values, as the body sees them.
    pub params: Vec<Value>,
    inits: Vec<Value>,
    bounds: (i64, Value),
    outer: OpenBranch,
}

impl Default for Builder {
    /// Starts a program whose instructions stand exactly as they are given.
    fn default() -> Self {
        Builder {
            program: Program::default(),
            block: Vec::new(),
            outputs: Vec::new(),
            folds: false,
        }
    }
}

impl Builder {
    /// Starts a program in which constant operands are folded and empty control is left out. An
    /// operation that would fail stands as it is given.
    pub fn folding() -> Self {
        Builder { folds: true, ..Builder::default() }
    }

    /// Makes `source` the next output words.
    pub fn output(&mut self, source: Entity) {
        self.outputs.push(Output { slot: self.program.outputs as u32, source });
        self.program.outputs += source.words(&self.program) as usize;
    }

    /// Makes a declaration of the instructions and outputs since the last one.
    pub fn decl(&mut self, name: impl Into<String>, deps: &[DeclId]) -> DeclId {
        let (body, outputs) = (take(&mut self.block), take(&mut self.outputs));
        self.program.decls.push(Decl { name: name.into(), deps: deps.to_vec(), body, outputs })
    }
}

impl<'a> Builder<&'a mut Program, &'a mut Block> {
    /// Continues `block`, without folding.
    pub fn new(program: &'a mut Program, block: &'a mut Block) -> Self {
        Builder { program, block, outputs: Vec::new(), folds: false }
    }
}

impl<P: BorrowMut<Program>, B: BorrowMut<Block>> Builder<P, B> {
    pub fn int(&mut self, n: impl Into<i64>) -> Value {
        self.program().int(n.into())
    }

    pub fn float(&mut self, x: f64) -> Value {
        self.program().float(x)
    }

    /// An operation, with a site of its own if it can fail.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        self.fold(op, args).unwrap_or_else(|| {
            let site = op.can_fail().then(|| self.program().sites.push(Site::default()));
            self.op_at(op, args, site)
        })
    }

    /// An operation that the caller knows to succeed.
    pub fn unchecked(&mut self, op: Op, args: &[Value]) -> Value {
        self.fold(op, args).unwrap_or_else(|| self.op_at(op, args, None))
    }

    /// An operation that takes over the site of another. It is never folded.
    pub fn op_at(&mut self, op: Op, args: &[Value], site: Option<SiteId>) -> Value {
        let ty = self.program().result_type(op, args);
        let dst = self.program().fresh(ty);
        self.push(Inst::Op { dst, op, args: args.into(), site });
        dst
    }

    /// Gives `dst` the value of `from`, by an instruction that simplifying removes.
    pub fn alias(&mut self, dst: Value, from: Value) {
        let args = [self.program().boolean(true), from, from][..].into();
        self.push(Inst::Op { dst, op: Op::Select, args, site: None });
    }

    /// `value cmp n`, for an Int.
    pub fn compare(&mut self, value: Value, cmp: Cmp, n: impl Into<i64>) -> Value {
        let n = self.int(n);
        self.op(Op::ICmp(cmp), &[value, n])
    }

    /// `x` raised to `low` and then lowered to `high`. All are floats, or all are Ints.
    pub fn clamp(&mut self, x: Value, low: Value, high: Value) -> Value {
        let is_float = self.program().ty(x) == Ty::F64;
        let (max, min) = if is_float { (Op::FMax, Op::FMin) } else { (Op::IMax, Op::IMin) };
        let raised = self.op(max, &[x, low]);
        self.op(min, &[raised, high])
    }

    /// The subscript `major * size + minor`.
    pub fn flat(&mut self, major: Value, size: u32, minor: Value) -> Value {
        let size = self.int(size);
        let start = self.unchecked(Op::IMul, &[major, size]);
        self.unchecked(Op::IAdd, &[start, minor])
    }

    /// Fails with `message` unless `cond` holds.
    pub fn require(&mut self, cond: Value, details: &[Value], message: Vec<Piece>) {
        self.require_at(cond, details, Site { kind: SiteKind::Evaluation, message });
    }

    /// Fails at `site` unless `cond` holds.
    pub fn require_at(&mut self, cond: Value, details: &[Value], site: Site) {
        if self.known(cond) != Some(1) {
            let site = self.program().sites.push(site);
            self.push(Inst::Require { cond, site, details: details.into() });
        }
    }

    /// Fails in the words of `fault` unless `cond` holds.
    pub fn require_or(&mut self, cond: Value, fault: Fault) {
        self.require(cond, &[], vec![Piece::Text(fault.to_string())]);
    }

    pub fn scratch(&mut self, ty: Ty, len: u32) -> Array {
        self.program().arrays.push(ArrayData { ty, len, storage: Storage::Scratch })
    }

    pub fn table(&mut self, ty: Ty, words: impl IntoIterator<Item = u64>) -> Array {
        let words = Arc::<[u64]>::from_iter(words);
        let len = words.len() as u32;
        self.program().arrays.push(ArrayData { ty, len, storage: Storage::Table(words) })
    }

    pub fn load(&mut self, array: Array, index: Value) -> Value {
        let (position, program) = (self.known(index), self.program());
        let ArrayData { ty, storage, .. } = &program.arrays[array];
        if let (Storage::Table(words), Some(position)) = (storage, position)
            && let Some(&word) = words.get(position as usize)
        {
            return program.constant(*ty, word);
        }
        let dst = program.fresh(*ty);
        self.push(Inst::Load { dst, array, index });
        dst
    }

    pub fn store(&mut self, array: Array, index: Value, value: Value) {
        self.push(Inst::Store { array, index, value });
    }

    /// Sends the instructions that follow to a new block.
    pub fn open_branch(&mut self) -> OpenBranch {
        OpenBranch(take(self.block.borrow_mut()))
    }

    /// Returns to the block around the branch.
    pub fn close_branch(&mut self, open: OpenBranch, yields: Vec<Value>) -> Branch {
        Branch { body: replace(self.block.borrow_mut(), open.0), yields }
    }

    /// Runs one of two branches, and gives what it yields.
    pub fn branch(&mut self, cond: Value, mut then: Branch, mut otherwise: Branch) -> Vec<Value> {
        let is_select = self.folds && then.body.is_empty() && otherwise.body.is_empty();
        let pairs = take(&mut then.yields).into_iter().zip(take(&mut otherwise.yields));
        let mut choice = If { cond, then, otherwise, results: Vec::new(), is_rare: false };
        let merge = |(a, b)| {
            if self.folds && a == b {
                return a;
            } else if is_select {
                return self.op(Op::Select, &[cond, a, b]);
            }
            let result = self.program().fresh_like(a);
            choice.then.yields.push(a);
            choice.otherwise.yields.push(b);
            choice.results.push(result);
            result
        };
        let results = pairs.map(merge).collect();
        if !is_select {
            self.push(Inst::If(Box::new(choice)));
        }
        results
    }

    /// Starts the body of a loop over `start..end`, whose carried values start as `inits`.
    pub fn open_loop(&mut self, bounds: (i64, Value), inits: &[Value]) -> OpenLoop {
        let index = self.program().fresh(Ty::I64);
        let params = self.program().fresh_like_each(inits);
        OpenLoop { index, params, inits: inits.to_vec(), bounds, outer: self.open_branch() }
    }

    /// Ends the body, which hands `nexts` to the next pass. Gives the last carried values.
    pub fn close_loop(
        &mut self,
        open: OpenLoop,
        nexts: &[Value],
        exit: Option<Value>,
    ) -> Vec<Value> {
        let OpenLoop { index, params, inits, bounds: (start, end), outer } = open;
        let body = self.close_branch(outer, Vec::new()).body;
        let results = self.program().fresh_like_each(&inits);
        let carried = Carry::zip(&params, &inits, nexts, &results);
        if !(self.folds && body.is_empty() && carried.is_empty()) {
            self.push(Inst::Loop(Box::new(Loop { index, start, end, carried, body, exit })));
        }
        results
    }

    fn program(&mut self) -> &mut Program {
        self.program.borrow_mut()
    }

    fn push(&mut self, inst: Inst) {
        self.block.borrow_mut().push(inst);
    }

    /// The word of a constant, if this builder folds.
    fn known(&self, value: Value) -> Option<u64> {
        self.program.borrow().word(value).filter(|_| self.folds)
    }

    fn fold(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        let word = |position: usize| args.get(position).map_or(Some(0), |&arg| self.known(arg));
        match (op, word(0), word(1), word(2).zip(word(3))) {
            (Op::Opaque, ..) => None,
            (_, Some(a), Some(b), Some((c, d))) => {
                let program = self.program();
                let word = program.fold(op, [a, b, c, d])?;
                Some(program.constant(program.result_type(op, args), word))
            }
            (Op::IAdd | Op::Or, Some(0), ..) | (Op::IMul | Op::And, Some(1), ..) => Some(args[1]),
            (Op::IAdd | Op::Or, _, Some(0), _) | (Op::IMul | Op::And, _, Some(1), _) => {
                Some(args[0])
            }
            _ => None,
        }
    }
}
