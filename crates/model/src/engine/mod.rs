//! The choice of engine, and one-point code from either.

pub mod block;
pub mod memory;
pub mod pipeline;
pub mod sampled;
pub mod trace;

use gcl_mir::{Machine, Program};

use crate::Error;
use crate::engine::memory::Need;

/// What evaluates a model. The choice changes speed, never a result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Starts at once; best for a single evaluation.
    Interpreter,
    /// Native code; best for many evaluations.
    #[default]
    Jit,
}

impl Engine {
    /// `interpreter` or `jit`.
    pub fn name(self) -> &'static str {
        match self {
            Engine::Interpreter => "interpreter",
            Engine::Jit => "jit",
        }
    }
}

/// A program made ready to run one point at a time.
#[derive(Clone)]
pub enum PointCode {
    Interpreter(gcl_interp::Code),
    Jit(gcl_jit::PointCode),
}

impl PointCode {
    pub fn compile(program: &Program, engine: Engine) -> Result<PointCode, Error> {
        point_need(program, engine).threads(1)?;
        Ok(match engine {
            Engine::Interpreter => PointCode::Interpreter(gcl_interp::Code::compile(program)),
            Engine::Jit => PointCode::Jit(gcl_jit::PointCode::compile(program).map_err(jit_error)?),
        })
    }

    pub fn machine(&self) -> Box<dyn Machine> {
        match self {
            PointCode::Interpreter(code) => Box::new(code.machine()),
            PointCode::Jit(code) => Box::new(code.machine()),
        }
    }
}

/// The memory of a one-point machine. Native code has up to three forms, each with its own arrays.
pub fn point_need(program: &Program, engine: Engine) -> Need {
    let arrays: usize = program.arrays.values().map(|array| array.len as usize).sum();
    let all = (arrays + program.values.len() + program.outputs) * size_of::<u64>();
    match engine {
        Engine::Interpreter => Need { least: all, most: all, stack: 0 },
        Engine::Jit => Need { least: all, most: 3 * all, stack: 0 },
    }
}

pub fn jit_error(error: gcl_jit::Error) -> Error {
    let code = match error {
        gcl_jit::Error::ExecutableMemory(_) | gcl_jit::Error::TooLarge => gcl_syntax::Code::E001,
        gcl_jit::Error::Codegen(_) => gcl_syntax::Code::X001,
    };
    Error::coded(code, error.to_string())
}
