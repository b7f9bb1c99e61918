//! Appends instructions to a program, folding those whose operands are constants.
//!
//! Folding goes through [`Program::fold`], and an operation that would fail is emitted as it stands.
//! Its purpose here is to recognise constant tables and to keep subscript arithmetic short.

use gcl_mir::{
    Array, ArrayData, Block, Cmp, Inst, Op, Piece, Program, Site, SiteKind, Storage, Ty, Value,
};
use gcl_runtime::Fault;

use crate::error::{MAX_PROGRAM_WORDS, Problem, Result};

#[derive(Default)]
pub(crate) struct Builder {
    pub program: Program,
    /// The block that receives instructions.
    pub block: Block,
    /// Instructions that cannot fail, to run once ahead of the declaration under construction.
    pub prologue: Block,
    /// How many arrays the earlier declarations and the inputs have.
    finished_arrays: usize,
    array_words: u64,
}

impl Builder {
    /// The instructions of the declaration under construction, which this ends.
    pub fn finish(&mut self) -> Block {
        self.finished_arrays = self.program.arrays.len();
        self.prologue.append(&mut self.block);
        std::mem::take(&mut self.prologue)
    }

    /// Whether `array` has its final contents before the declaration under construction starts.
    pub fn is_finished(&self, array: Array) -> bool {
        (array.as_u32() as usize) < self.finished_arrays
    }

    pub fn int(&mut self, n: impl Into<i64>) -> Value {
        self.program.int(n.into())
    }

    pub fn float(&mut self, x: f64) -> Value {
        self.program.float(x)
    }

    /// An operation of the source, which fails as the language says.
    pub fn op(&mut self, op: Op, args: &[Value]) -> Value {
        self.fold(op, args).unwrap_or_else(|| {
            let site = op.can_fail().then(|| self.program.sites.push(Site::default()));
            let dst = self.program.fresh(self.result_type(op, args));
            self.block.push(Inst::Op { dst, op, args: args.into(), site });
            dst
        })
    }

    /// An operation that the caller knows to succeed.
    pub fn unchecked(&mut self, op: Op, args: &[Value]) -> Value {
        self.fold(op, args).unwrap_or_else(|| {
            let dst = self.program.fresh(self.result_type(op, args));
            self.block.push(Inst::Op { dst, op, args: args.into(), site: None });
            dst
        })
    }

    /// `value cmp n`, for an Int.
    pub fn compare(&mut self, value: Value, cmp: Cmp, n: u32) -> Value {
        let n = self.int(n);
        self.op(Op::ICmp(cmp), &[value, n])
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
        if self.program.word(cond) != Some(1) {
            let site = self.program.sites.push(site);
            self.block.push(Inst::Require { cond, site, details: details.into() });
        }
    }

    /// Fails in the words of `fault` unless `cond` holds.
    pub fn require_or(&mut self, cond: Value, fault: Fault) {
        self.require(cond, &[], vec![Piece::Text(fault.to_string())]);
    }

    pub fn array(&mut self, ty: Ty, len: u32, storage: Storage) -> Result<Array> {
        self.array_words += u64::from(len);
        if self.array_words > MAX_PROGRAM_WORDS {
            return Err(Problem::ProgramTooLarge);
        }
        Ok(self.program.arrays.push(ArrayData { ty, len, storage }))
    }

    pub fn table(&mut self, ty: Ty, words: Vec<u64>) -> Result<Array> {
        self.array(ty, words.len() as u32, Storage::Table(words.into()))
    }

    pub fn load(&mut self, array: Array, index: Value) -> Value {
        let ArrayData { ty, storage, .. } = &self.program.arrays[array];
        if let (Storage::Table(words), Some(index)) = (storage, self.program.word(index))
            && let Some(&word) = words.get(index as usize)
        {
            return self.program.constant(*ty, word);
        }
        let dst = self.program.fresh(*ty);
        self.block.push(Inst::Load { dst, array, index });
        dst
    }

    pub fn store(&mut self, array: Array, index: Value, value: Value) {
        self.block.push(Inst::Store { array, index, value });
    }

    fn result_type(&self, op: Op, args: &[Value]) -> Ty {
        op.signature()
            .map_or_else(|| self.program.ty(args[args.len() - 1]), |signature| signature.1)
    }

    fn fold(&mut self, op: Op, args: &[Value]) -> Option<Value> {
        let word =
            |position: usize| args.get(position).map_or(Some(0), |&arg| self.program.word(arg));
        match (op, word(0), word(1), word(2).zip(word(3))) {
            (Op::Opaque, ..) => None,
            (_, Some(a), Some(b), Some((c, d))) => {
                let word = self.program.fold(op, [a, b, c, d])?;
                Some(self.program.constant(self.result_type(op, args), word))
            }
            (Op::IAdd | Op::Or, Some(0), ..) | (Op::IMul | Op::And, Some(1), ..) => Some(args[1]),
            (Op::IAdd | Op::Or, _, Some(0), _) | (Op::IMul | Op::And, _, Some(1), _) => {
                Some(args[0])
            }
            _ => None,
        }
    }
}
