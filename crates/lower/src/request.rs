//! What a caller asks of the lowering, and what it gets back.

use std::collections::BTreeSet;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use gcl_graph::{DeclId, ExprId};
use gcl_mir as mir;
use rustc_hash::FxHashMap;

use crate::{Layout, Notes};

/// The part of a graph to lower. Only what the roots, outputs and extras depend on is computed.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Declarations to compute without writing their values.
    pub roots: Vec<DeclId>,
    /// Declarations to compute and write. An assert writes the Bools of its body.
    pub outputs: Vec<DeclId>,
    /// At most one for each param. It takes its input words even if nothing reads the param.
    pub inputs: Vec<Input>,
    /// Expressions without free locals, such as bounds, to compute and write.
    pub extras: Vec<ExprId>,
    pub constants: Constants,
    /// Declarations known to have failed. They are nobody's dependency: reading one fails on the
    /// spot, with `dependency failed: name`. An assert errs only on what it reads, so one that was
    /// skipped for its dependencies is lowered again with these.
    pub failed: Vec<DeclId>,
    /// Writes the seconds of each datetime as a float that includes the nanoseconds, for statistics.
    pub float_seconds: bool,
    /// Makes each assert write a single Bool: whether it passes, given its expected failures.
    pub verdicts: bool,
    /// Fills [`Lowered::notes`]. They describe the program only until a pass changes it.
    pub explains: bool,
    /// Adds what [`mir::with_derivatives`] needs to follow a `root` to its solution. No value changes.
    pub differentiable: bool,
    /// Fills [`Lowered::conditions`], for the asserts among the outputs and for the bounds of what is
    /// computed. It needs [`Request::verdicts`].
    pub conditions: Option<Conditions>,
}

/// How asserts and bounds become conditions with margins.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    /// The most elements of one condition. More than that share the least of their margins.
    pub most_elements: u32,
    /// Whether a bound that is a condition no longer fails its declaration, so that a search can
    /// see past it.
    pub eases_bounds: bool,
}

/// A param, or part of one, that is supplied at run time.
///
/// Its bounds and those of its fields are checked as for a computed value. So is the range of
/// every key, tag and datetime.
#[derive(Clone, Debug)]
pub struct Input {
    pub param: DeclId,
    pub words: Words,
}

/// Words of a value, numbered as in its [`Layout`].
#[derive(Clone, Debug)]
pub enum Words {
    /// The default is not evaluated and adds no dependency.
    All,
    /// These replace words of the default. A set of every word is the same as [`Words::All`].
    Only(BTreeSet<u32>),
}

/// How much of the source's numbers later passes may see. Results are the same in every mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Constants {
    /// Whatever does not depend on an input may be folded.
    #[default]
    Visible,
    /// Params that are not inputs pass through [`mir::Op::Opaque`], so the engine does the work.
    OpaqueParams,
    /// For testing engines: every literal, label and constructor tag becomes an input word, apart
    /// from those in exponents and bounds. Any finite word is safe, as keys, tags and datetimes
    /// are clamped.
    Inputs,
}

/// A program, and how it relates to its graph and its [`Request`].
#[derive(Clone, Debug)]
pub struct Lowered {
    pub program: mir::Program,
    /// The MIR declaration of each graph declaration that is computed.
    pub decls: SecondaryMap<DeclId, Option<mir::DeclId>>,
    /// What each MIR declaration computes. Its `deps` are sorted by name.
    pub origins: PrimaryMap<mir::DeclId, Origin>,
    /// For each of [`Request::inputs`], its first input word. The others follow in ascending order,
    /// and then come those of the next entry.
    pub inputs: Vec<u32>,
    /// One for each of [`Request::outputs`].
    pub outputs: Vec<Output>,
    /// The operands of each tolerance among the outputs, unless [`Request::verdicts`] is set.
    pub operands: FxHashMap<DeclId, [Output; 3]>,
    /// One for each of [`Request::extras`].
    pub extras: Vec<Output>,
    /// Under [`Constants::Inputs`], the source's values for the last input words of the program.
    pub literals: Vec<u64>,
    /// Empty unless [`Request::conditions`] is set.
    pub conditions: Vec<crate::Condition>,
    /// Empty unless [`Request::explains`] is set.
    pub notes: Notes,
}

impl Lowered {
    /// The declaration behind each of the program's, apart from the extras, which come last.
    pub fn computed(&self) -> impl Iterator<Item = DeclId> {
        self.origins.values().filter_map(|origin| match *origin {
            Origin::Decl(decl) => Some(decl),
            Origin::Extra(_) => None,
        })
    }
}

/// The part of the graph behind a MIR declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Decl(DeclId),
    Extra(ExprId),
}

/// A value among the output words.
#[derive(Clone, Debug)]
pub struct Output {
    /// The words are unspecified if this declaration fails.
    pub decl: mir::DeclId,
    /// The first of `layout.words` output words.
    pub slot: u32,
    pub layout: Arc<Layout>,
}

impl Output {
    /// This value's share of all the output words.
    pub fn words<'a>(&self, outputs: &'a [u64]) -> &'a [u64] {
        &outputs[self.slot as usize..][..self.layout.words as usize]
    }
}
