//! Vector code. A kernel runs a stretch of a program for many lanes at once: the samples of a
//! batch, or the passes of one loop at a single point.
//!
//! The [`planner`] makes a [`plan::Plan`], [`block`] chooses how many lanes it works on, and
//! [`emit`] turns it into functions. A kernel only flags the lanes that may have failed.

mod block;
mod columns;
pub mod emit;
pub mod frame;
mod lanes;
mod nesting;
mod packing;
pub mod plan;
pub mod planner;
mod schedule;
mod text;
mod vary;

use std::cell::OnceCell;

pub use block::choose_lanes;
use gcl_mir::analysis::{Extents, Ranges, Subscripts, cost};
use gcl_mir::{Array, Loop, Program, Value};
use gcl_runtime::Width;
use gcl_runtime::environment::Watch;
pub use lanes::Count;
use rustc_hash::FxHashMap;
pub use vary::Varying;

/// The runtime's functions take multiples of this many lanes, and so do lane loops.
pub const FEWEST_LANES: usize = 8;
pub const MOST_LANES: usize = 1024;

/// The cycles for one vector from which a counted loop can be interrupted.
const LONG_LOOP: f64 = 2e7;

/// Which instructions vector code uses. The results are the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VectorOptions {
    /// The widest vectors to use. The processor's own limit applies too.
    pub width: Width,
    pub emitter: Emitter,
    /// A block has no more lanes than this, unless it has the fewest possible.
    pub most_lanes: usize,
    /// Leaves the points that fail to the interpreter, which spares a test one compilation.
    pub interprets_failures: bool,
}

/// What writes the lane loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Emitter {
    /// Our own, at the width of AVX2 or AVX-512. Elsewhere this means Cranelift.
    Wide,
    /// Cranelift, at 128 bits.
    Cranelift,
}

/// The best that the processor allows, unless `GRAPHCAL_SIMD` or `GRAPHCAL_EMITTER=cranelift` says less.
impl Default for VectorOptions {
    fn default() -> Self {
        let narrow = std::env::var_os("GRAPHCAL_EMITTER").is_some_and(|name| name == "cranelift");
        Self::new(Width::best(), if narrow { Emitter::Cranelift } else { Emitter::Wide })
    }
}

impl VectorOptions {
    pub fn new(width: Width, emitter: Emitter) -> Self {
        VectorOptions { width, emitter, most_lanes: MOST_LANES, interprets_failures: false }
    }

    /// Every choice that gives other code on this processor, with blocks of several small sizes.
    pub fn available() -> Vec<Self> {
        let both =
            |width| [Emitter::Cranelift, Emitter::Wide].map(|emitter| Self::new(width, emitter));
        let all = Width::available().into_iter().flat_map(both);
        let all = all.filter(|options| options.usable().emitter == options.emitter);
        let sizes = [16, 8, 64, 32, 128].into_iter().cycle();
        all.zip(sizes).map(|(options, most_lanes)| Self { most_lanes, ..options }).collect()
    }

    pub(crate) fn usable(self) -> Self {
        let width = self.width.min(Width::best());
        let emitter = if width >= Width::Avx2 { self.emitter } else { Emitter::Cranelift };
        VectorOptions { width, emitter, ..self }
    }

    /// Whether the processor's flags show every overflow and underflow of the code.
    pub(crate) fn can_hope(self) -> bool {
        self.has_fma() && Watch::is_possible()
    }

    fn has_fma(self) -> bool {
        cfg!(target_arch = "aarch64") || self.width >= Width::Avx2
    }

    /// The lanes of one register in a lane loop.
    fn lanes(self) -> usize {
        match (self.emitter, self.width) {
            (Emitter::Wide, Width::Avx512) => 8,
            (Emitter::Wide, _) => 4,
            (Emitter::Cranelift, _) => 2,
        }
    }

    fn registers(self) -> usize {
        if self.lanes() == 8 || cfg!(target_arch = "aarch64") { 32 } else { 16 }
    }
}

/// What all kernels of a flattened program need to know of it.
pub struct Facts<'p> {
    pub program: &'p Program,
    pub subscripts: Subscripts,
    pub extents: Extents,
    ranges: OnceCell<Ranges>,
    /// Whether the runtime's functions are wider than the lane loops, so that division and square
    /// roots go to them outside nests.
    is_runtime_wider: bool,
}

impl<'p> Facts<'p> {
    pub fn of(program: &'p Program, options: VectorOptions) -> Self {
        let is_runtime_wider =
            options.emitter == Emitter::Cranelift && options.width >= Width::Avx2;
        Facts {
            program,
            subscripts: Subscripts::of(program),
            extents: Extents::of(program),
            ranges: OnceCell::new(),
            is_runtime_wider,
        }
    }

    pub fn most_passes(&self, it: &Loop) -> Option<i64> {
        self.subscripts.most_passes(self.program, it)
    }

    /// The cycles of one pass, if the loop may run for so long that it must ask whether to stop.
    pub fn polled_cycles(&self, it: &Loop) -> Option<i64> {
        let pass = 1.0 + cost::of_block(self.program, &self.subscripts, &it.body);
        let is_long = self.most_passes(it).is_none_or(|passes| passes as f64 * pass > LONG_LOOP);
        is_long.then_some(pass.min(LONG_LOOP) as i64)
    }

    fn ranges(&self) -> &Ranges {
        self.ranges.get_or_init(|| Ranges::of(self.program))
    }
}

/// What the lanes of a kernel stand for.
pub enum Lanes<'a> {
    Samples,
    Passes(&'a Axis),
}

/// A loop of the one-point code whose passes are lanes.
pub struct Axis {
    pub index: Value,
    /// How many blocks lie around its body.
    pub depth: u32,
    /// The Ints of its body, in terms of values that the body reads.
    pub forms: Subscripts,
    /// Where the arrays that all passes share lie, in words from the kernel's frame.
    pub arrays: FxHashMap<Array, isize>,
}

impl Lanes<'_> {
    fn outside(&self, array: Array) -> Option<isize> {
        match self {
            Lanes::Samples => None,
            Lanes::Passes(axis) => axis.arrays.get(&array).copied(),
        }
    }

    fn forms<'a>(&'a self, facts: &'a Facts<'_>) -> &'a Subscripts {
        match self {
            Lanes::Samples => &facts.subscripts,
            Lanes::Passes(axis) => &axis.forms,
        }
    }

    /// Whether consecutive lanes reach consecutive elements.
    pub fn is_run(
        &self,
        facts: &Facts<'_>,
        array: Array,
        index: Value,
        is_uniform: impl Fn(&Value) -> bool,
    ) -> bool {
        let Lanes::Passes(axis) = self else { return false };
        let terms = axis.forms.form(facts.program, index).terms;
        terms.contains(&(axis.index, 1))
            && terms.iter().all(|(term, _)| *term == axis.index || is_uniform(term))
            && facts.subscripts.is_below(facts.program, index, facts.program.arrays[array].len)
    }
}
