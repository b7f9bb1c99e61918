//! Appends instructions to a block.

use crate::{Array, ArrayData, Block, Inst, Op, Program, SiteId, Storage, Ty, Value};

/// The end of a block, with the program that its values belong to.
pub struct Cursor<'a> {
    pub program: &'a mut Program,
    pub block: &'a mut Block,
}

impl<'a> Cursor<'a> {
    pub fn new(program: &'a mut Program, block: &'a mut Block) -> Self {
        Cursor { program, block }
    }

    /// An operation that the caller knows to succeed.
    pub fn unchecked(&mut self, op: Op, args: &[Value]) -> Value {
        self.op(op, args, None)
    }

    pub fn op(&mut self, op: Op, args: &[Value], site: Option<SiteId>) -> Value {
        let ty = op.signature().map_or_else(|| self.program.ty(args[args.len() - 1]), |it| it.1);
        let dst = self.program.fresh(ty);
        self.block.push(Inst::Op { dst, op, args: args.into(), site });
        dst
    }

    /// Gives `dst` the value of `from`, by an instruction that simplifying removes.
    pub fn alias(&mut self, dst: Value, from: Value) {
        let args = [self.program.boolean(true), from, from][..].into();
        self.block.push(Inst::Op { dst, op: Op::Select, args, site: None });
    }

    pub fn table(&mut self, ty: Ty, words: impl Into<std::sync::Arc<[u64]>>) -> Array {
        let words = words.into();
        let len = words.len() as u32;
        self.program.arrays.push(ArrayData { ty, len, storage: Storage::Table(words) })
    }

    pub fn load(&mut self, array: Array, index: Value) -> Value {
        let dst = self.program.fresh(self.program.arrays[array].ty);
        self.block.push(Inst::Load { dst, array, index });
        dst
    }
}
