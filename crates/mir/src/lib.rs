//! The form of a model that every engine runs: SSA with structured control and no units.
//!
//! A [`Program`] is a list of declarations in dependency order. Scalars are SSA values; arrays
//! are flat, statically sized memory. Failure is part of the form: an instruction that can fail
//! carries a [`SiteId`], and an engine reports the first failure of each declaration.

mod failure;
pub mod interval;
mod loops;
mod op;
mod passes;
mod program;
mod text;
mod verify;

pub use failure::{Cause, Failure, MAX_DETAILS, Machine, Piece, Site, SiteKind};
pub use loops::{fixed_end, has_open_loop};
pub use op::{Cmp, Op};
pub use passes::{flatten, optimize};
pub use program::{
    Array, ArrayData, Block, Branch, Carry, Decl, DeclId, Def, If, Inst, Loop, Output, Program,
    SiteId, Source, Storage, Ty, Value, ValueData, walk,
};
pub use verify::verify;
