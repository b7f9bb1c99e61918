//! What a failed check does: exact code notes it and goes on, quick code sets the flag and returns.

use cranelift_codegen::ir::{self, InstBuilder, types};
use gcl_mir::{DeclId, Value};

use super::{Check, Form, Function};
use crate::point::frame::{ANY_FAILED, WORK, mark, record};
use crate::scalar::WORD;

impl Function<'_, '_, '_> {
    /// Notes the declaration's first failure. An operation fails if `cond` holds, a requirement
    /// if it does not.
    pub(super) fn check(&mut self, decl: DeclId, cond: ir::Value, check: Check, details: &[Value]) {
        // The targets of a branch on `cond`.
        let sides = |failed, next| match check {
            Check::Op(..) => (failed, next),
            Check::Require(_) => (next, failed),
        };
        if self.shared.form != Form::Exact {
            let (exit, next) = (self.exit(), self.b.clif.create_block());
            let (then, otherwise) = sides(exit, next);
            self.b.clif.ins().brif(cond, then, &[], otherwise, &[]);
            return self.b.clif.switch_to_block(next);
        }
        let [failed, first, next] = [(); 3].map(|()| self.b.clif.create_block());
        self.b.clif.set_cold_block(failed);
        self.b.clif.set_cold_block(first);
        let (then, otherwise) = sides(failed, next);
        self.b.clif.ins().brif(cond, then, &[], otherwise, &[]);
        self.shared.checks.push(check);

        self.b.clif.switch_to_block(failed);
        let record = record(decl) * WORD;
        let status = self.b.load(types::I64, self.frame, record);
        self.b.clif.ins().brif(status, next, &[], first, &[]);

        self.b.clif.switch_to_block(first);
        let number = self.b.int(self.shared.checks.len() as i64);
        self.b.store(number, self.frame, record);
        self.b.store(number, self.frame, ANY_FAILED * WORD);
        let (word, bit) = mark(self.shared.program.decls.len(), decl);
        let marks = self.b.load(types::I64, self.frame, word * WORD);
        let marks = self.b.clif.ins().bor_imm_s(marks, bit as i64);
        self.b.store(marks, self.frame, word * WORD);
        for (position, &detail) in details.iter().enumerate() {
            let detail = self.get(detail);
            self.b.store(detail, self.frame, record + (1 + position) * WORD);
        }
        self.b.clif.ins().jump(next, &[]);
        self.b.clif.switch_to_block(next);
    }

    pub(super) fn give_up_if(&mut self, cond: ir::Value) {
        let (exit, next) = (self.exit(), self.b.clif.create_block());
        self.b.clif.ins().brif(cond, exit, &[], next, &[]);
        self.b.clif.switch_to_block(next);
    }

    /// Counts a pass of so many `cycles`, and now and then gives up if the caller asks. Hopeful code
    /// also does if the processor has raised a flag: the loop may be one that a failure would have
    /// ended.
    pub(super) fn poll(&mut self, cycles: i64) {
        let counter = self.b.offset(self.frame, WORK * WORD);
        let exit = self.exit();
        let is_watched = self.b.int(self.shared.form.is_watched().into());
        self.b.poll(counter, cycles, is_watched, exit);
    }

    fn exit(&mut self) -> ir::Block {
        *self.exit.get_or_insert_with(|| self.b.clif.create_block())
    }

    /// Ends the function with the block that its failed checks share, if there are any.
    pub(super) fn finish(&mut self) {
        if let Some(exit) = self.exit {
            self.b.clif.ins().return_(&[]);
            self.b.clif.set_cold_block(exit);
            self.b.clif.switch_to_block(exit);
            let flag = self.b.int(1);
            self.b.store(flag, self.frame, ANY_FAILED * WORD);
        }
    }
}
