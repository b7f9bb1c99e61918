//! The compiled form. What only a failure needs is kept beside the steps, so that they stay small.

use std::ops::Range;
use std::sync::Arc;

use cranelift_entity::PrimaryMap;
use gcl_mir::{Cmp, DeclId, Op, SiteId};

/// A position in the register file. The inputs come first, then the values, then the arrays.
pub type Reg = u32;

#[derive(Default)]
pub struct Bytecode {
    pub steps: Vec<Step>,
    /// The steps that may fail, in ascending order.
    pub checks: Vec<Check>,
    pub decls: PrimaryMap<DeclId, Section>,
    pub constants: Vec<(Reg, u64)>,
    pub tables: Vec<(usize, Arc<[u64]>)>,
    /// The size of the register file.
    pub words: usize,
    pub inputs: usize,
    pub outputs: usize,
}

/// The steps of one declaration. Each section starts where the one before it ends.
pub struct Section {
    pub steps: Range<usize>,
    pub deps: Vec<DeclId>,
}

pub struct Check {
    pub step: usize,
    pub decl: DeclId,
    pub site: SiteId,
    pub details: Vec<Reg>,
}

/// One instruction. The common operations have their own, which saves a second dispatch.
#[derive(Clone, Copy)]
pub enum Step {
    FAdd { dst: Reg, a: Reg, b: Reg },
    FSub { dst: Reg, a: Reg, b: Reg },
    FMul { dst: Reg, a: Reg, b: Reg },
    FDiv { dst: Reg, a: Reg, b: Reg },
    FMin { dst: Reg, a: Reg, b: Reg },
    FMax { dst: Reg, a: Reg, b: Reg },
    FCmp { cmp: Cmp, dst: Reg, a: Reg, b: Reg },
    IAdd { dst: Reg, a: Reg, b: Reg },
    ISub { dst: Reg, a: Reg, b: Reg },
    IMul { dst: Reg, a: Reg, b: Reg },
    ICmp { cmp: Cmp, dst: Reg, a: Reg, b: Reg },
    Select { dst: Reg, cond: Reg, a: Reg, b: Reg },
    Eval { op: Op, dst: Reg, args: [Reg; 4] },
    Move { dst: Reg, src: Reg },
    Set { dst: Reg, word: u64 },
    Require { cond: Reg },
    // Subscripts are clamped to `last`, so a stray one stays within its array.
    Load { dst: Reg, index: Reg, last: u32, base: usize },
    Store { src: Reg, index: Reg, last: u32, base: usize },
    Jump { to: u32 },
    JumpIf { cond: Reg, to: u32 },
    JumpUnless { cond: Reg, to: u32 },
    // Skips a loop with no passes.
    Enter { index: Reg, end: Reg, to: u32 },
    // Counts a pass, and jumps back if there is another.
    Repeat { index: Reg, end: Reg, to: u32 },
    Output { slot: u32, src: Reg },
    OutputArray { slot: u32, len: u32, base: usize },
}

const _: () = assert!(size_of::<Step>() <= 24);
