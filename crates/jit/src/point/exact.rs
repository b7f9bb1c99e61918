//! Runs the code that gives every declaration's first failure.
//!
//! It runs straight through. A failed check notes itself in its declaration's record, if it is the
//! first there, and evaluation goes on with a meaningless value. Failed dependencies are worked out
//! afterwards, by visiting only the declarations that are marked as failed.

use cranelift_entity::{EntityRef, SecondaryMap};
use gcl_mir::{Cause, DeclId, Failure, Program};

use super::emit::{Check, Form};
use super::frame::{ANY_FAILED, DEPENDENCY_FAILED, RECORD_WORDS, mark, marks, record};
use super::native::{Memory, Native};
use crate::{Error, VectorOptions};

pub struct Exact {
    pub native: Native,
    decls: usize,
    dependents: SecondaryMap<DeclId, Vec<DeclId>>,
}

impl Exact {
    pub fn compile(program: &Program) -> Result<Self, Error> {
        let mut dependents = SecondaryMap::<_, Vec<_>>::new();
        for (id, decl) in &program.decls {
            decl.deps.iter().for_each(|&dep| dependents[dep].push(id));
        }
        let native = Native::compile(program, Form::Exact, VectorOptions::default())?;
        Ok(Exact { native, decls: program.decls.len(), dependents })
    }

    pub fn run(
        &self,
        memory: &mut Memory,
        inputs: &[u64],
        outputs: &mut [u64],
        failures: &mut Vec<Failure>,
    ) {
        let mut settled = 0;
        self.native.run(memory, inputs, outputs, |frame, first| {
            self.settle(frame, settled, first.index(), failures);
            settled = first.index();
            true
        });
        let frame = &mut *memory.0;
        if std::mem::take(&mut frame[ANY_FAILED]) != 0 {
            self.settle(frame, settled, self.decls, failures);
        }
    }

    /// Lists the failures in `from..to`, clears their records and marks their dependents. Earlier
    /// declarations must have been settled.
    fn settle(&self, frame: &mut [u64], from: usize, to: usize, failures: &mut Vec<Failure>) {
        let first_word = marks(self.decls).start;
        for word in from / 64..to.div_ceil(64) {
            loop {
                let bits = frame[first_word + word];
                let index = word * 64 + bits.trailing_zeros() as usize;
                if bits == 0 || index >= to {
                    break;
                }
                frame[first_word + word] = bits & (bits - 1);
                let decl = DeclId::new(index);
                let words = &mut frame[record(decl)..][..RECORD_WORDS];
                failures.push(Failure { decl, cause: self.cause(words) });
                words.fill(0);
                for &dependent in &self.dependents[decl] {
                    let (word, bit) = mark(self.decls, dependent);
                    frame[word] |= bit;
                    frame[record(dependent)] = DEPENDENCY_FAILED;
                }
            }
        }
    }

    #[inline]
    fn cause(&self, record: &[u64]) -> Cause {
        if record[0] == DEPENDENCY_FAILED {
            return Cause::Dependency;
        }
        let details = [record[1], record[2], record[3], record[4]];
        match self.native.checks[record[0] as usize - 1] {
            Check::Require(site) => Cause::Unmet { site, details },
            Check::Op(site, op) => {
                let fault =
                    op.eval(details).expect_err("native code fails only where the operation does");
                Cause::Fault { site, fault }
            }
        }
    }
}
