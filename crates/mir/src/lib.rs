//! The form of a model that every engine runs: SSA with structured control and no units.
//!
//! A [`Program`] is a list of declarations in dependency order. Scalars are SSA values; arrays
//! are flat, statically sized memory. Failure is part of the form: an instruction that can fail
//! carries a [`SiteId`], and an engine reports the first failure of each declaration.

pub mod analysis;
mod attempt;
mod blame;
mod builder;
mod derivative;
mod failure;
mod formula;
pub mod interval;
mod margin;
mod op;
mod origins;
mod passes;
mod program;
mod row;
mod text;
mod verify;

pub use analysis::{fixed_end, has_open_loop};
pub use attempt::attempt;
pub use blame::Blame;
pub use builder::{Builder, OpenBranch, OpenLoop};
pub use derivative::{Tangents, differentiate, with_derivatives};
pub use failure::{Cause, Failure, MAX_DETAILS, Machine, Piece, Site, SiteKind};
pub use formula::{Formulas, Operand, Term};
pub use margin::with_margins;
pub use op::{Cmp, Op};
pub use origins::Origins;
pub use passes::{carry_neighbours, flatten, optimize, speculate};
pub use program::{
    Array, ArrayData, Block, Branch, Carry, Decl, DeclId, Def, Entity, If, Inst, Loop, Output,
    Program, SiteId, Storage, Ty, Value, ValueData, contains, size, stored_arrays, walk,
};
pub use row::Row;
pub use text::ParseError;
pub use verify::verify;
