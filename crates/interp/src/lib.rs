//! A register machine over Graphcal MIR: the oracle for the other engines, and their baseline.
//!
//! A program is compiled once to flat bytecode over one file of 64-bit words, which holds the
//! inputs, the values and the arrays. A run allocates nothing, and all arithmetic is the runtime's.
//!
//! ```
//! use gcl_mir::{Builder, Entity, Machine, Op, Ty};
//!
//! let mut code = Builder::default();
//! let x = code.program.input(Ty::F64);
//! let negated = code.op(Op::FNeg, &[x]);
//! code.output(Entity::Value(negated));
//! code.decl("negated", &[]);
//!
//! let mut outputs = [0];
//! let mut machine = gcl_interp::Code::compile(&code.program).machine();
//! assert!(machine.run(&[2.5f64.to_bits()], &mut outputs).is_empty());
//! assert_eq!(f64::from_bits(outputs[0]), -2.5);
//! ```

mod bytecode;
mod compile;
mod machine;
#[cfg(test)]
mod tests;
mod witness;

use std::sync::Arc;

use gcl_mir::{Machine, Program};

pub use witness::{Sighting, Testimony, Watch, witness};

/// A compiled program. Clones share the bytecode.
#[derive(Clone)]
pub struct Code(Arc<bytecode::Bytecode>);

impl Code {
    /// Compiles a program that passes [`gcl_mir::verify`].
    pub fn compile(program: &Program) -> Code {
        Code(Arc::new(compile::compile(program)))
    }

    /// A machine with working memory of its own.
    pub fn machine(&self) -> impl Machine + use<> {
        machine::Interpreter::new(Arc::clone(&self.0))
    }
}
