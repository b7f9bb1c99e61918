//! The one definition of every Graphcal operation.
//!
//! Constant folding, the interpreter and generated code all compute through this crate, which
//! knows nothing of the compiler. A result depends on its arguments alone: never on the vector
//! width, the processor or the platform's math library.
//!
//! ```
//! use gcl_runtime::{Fault, float, math::Unary};
//!
//! assert_eq!(float::unary(Unary::Log10, 1000.0), Ok(3.0));
//! assert_eq!(float::div(1.0, 0.0), Err(Fault::DivisionByZero));
//! ```

pub mod environment;
mod fault;
pub mod float;
pub mod fold;
pub mod int;
pub mod interrupt;
pub mod math;
pub mod normal;
pub mod notation;
pub mod parallel;
pub mod piecewise;
pub mod random;
pub mod reduce;
mod simd;
pub mod time;
mod width;

pub use fault::Fault;
pub use width::Width;
