//! Proofs that a MIR program succeeds over whole ranges of its inputs.
//!
//! The program is evaluated on a box of inputs with intervals. Where that leaves a check in doubt,
//! the box is split, and points in it are tried on the interpreter. Everything is said of the floats
//! that evaluation computes, and the budget counts steps, so equal problems get equal answers.
//!
//! ```
//! use gcl_mir::interval::Interval;
//! use gcl_mir::{Decl, Inst, Op, Program, Site, Ty};
//! use gcl_prove::{DEFAULT_BUDGET, Goal, Problem, Verdict, prove};
//!
//! let mut program = Program::default();
//! let (n, dst) = (program.input(Ty::I64), program.fresh(Ty::I64));
//! let site = Some(program.sites.push(Site::default()));
//! let body = vec![Inst::Op { dst, op: Op::IDiv, args: [n, n].into_iter().collect(), site }];
//! let decl = program.decls.push(Decl { body, ..Decl::default() });
//! let problem = Problem {
//!     program: &program,
//!     inputs: &[Interval::ints(-5, 1000)],
//!     goals: &[Goal { decl, expect: Vec::new() }],
//!     budget: DEFAULT_BUDGET,
//!     interrupted: &|| false,
//! };
//! assert_eq!(prove(&problem, &mut |_, _| true).verdicts, [Verdict::Fails(vec![0])]);
//! ```

mod eval;
mod ranges;
mod region;
mod search;
mod tape;
mod witness;

use gcl_mir::interval::{Interval, Ints};
use gcl_mir::{DeclId, Program, SiteId};

pub use search::prove;

/// A number of steps that takes a second or two.
pub const DEFAULT_BUDGET: u64 = 20_000_000;

/// What to prove.
pub struct Problem<'a> {
    /// Optimized or not, but never flattened.
    pub program: &'a Program,
    /// One per input word. A lone zero keeps its sign; any other range with a zero holds both.
    pub inputs: &'a [Interval],
    pub goals: &'a [Goal],
    /// The steps to spend, each about one instruction. The first evaluation is made regardless,
    /// and one that has begun is finished; each takes a bounded number of steps.
    pub budget: u64,
    /// Asked between evaluations, and during long ones. Once it holds, the search ends as if the budget were spent.
    pub interrupted: &'a dyn Fn() -> bool,
}

/// That a declaration and its dependencies succeed, with some of its Int or Bool outputs in range.
#[derive(Clone, Debug)]
pub struct Goal {
    pub decl: DeclId,
    /// Output slots of `decl`, and the words allowed there.
    pub expect: Vec<(u32, Ints)>,
}

#[derive(Clone, Debug)]
pub struct Proof {
    /// One per goal.
    pub verdicts: Vec<Verdict>,
    /// One per output word. It holds wherever the word's declaration succeeds; `None` is nowhere.
    pub ranges: Vec<Option<Interval>>,
    pub steps: u64,
    /// The number of evaluations with intervals.
    pub boxes: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved,
    /// The input words of a confirmed failure.
    Fails(Vec<u64>),
    /// With no doubt named, the program was too long to follow.
    Undecided(Option<Doubt>),
}

/// A check that was neither proved nor seen to fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub decl: DeclId,
    /// `None` for a goal's `expect`.
    pub site: Option<SiteId>,
}
