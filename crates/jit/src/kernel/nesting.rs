//! Chooses the loops that go inside the loop over lanes.
//!
//! There, carried values stay in registers and an element of an array costs no call. A loop stays
//! outside if it calls the runtime, if it has a branch for which packing pays, or if its body is so
//! long that a trip through memory is nothing beside it. A loop that lanes leave on their own goes
//! inside only for a few passes at a time, and never as part of another nest.

use gcl_mir::analysis::cost;
use gcl_mir::{If, Inst, Loop, Op, Value, size, walk};
use rustc_hash::FxHashSet;

use super::planner::needs_call;
use super::vary::Varying;
use super::{Facts, Lanes};

/// The most instructions in a nest, which is copied for each vector that it works on at once.
const MAX_NEST: usize = 500;

/// The most instructions in the body of any one of its loops, leaving aside nested loops.
const MAX_BODY: usize = 200;

/// The most cycles in a pass of an open loop, several of which run without a break.
const MAX_OPEN_CYCLES: i64 = 1_000_000;

/// A side of a branch is worth packing from this many cycles on, and more for each column to move.
const WORTH_PACKING: f64 = 60.0;
const FOR_EACH_COLUMN: f64 = 10.0;

/// The indexes of the outermost loops that go inside. All that they carry is made to vary.
pub fn choose(
    facts: &Facts<'_>,
    lanes: &Lanes<'_>,
    varying: &mut Varying,
    block: &[Inst],
) -> FxHashSet<Value> {
    let mut candidates = Vec::new();
    Choice { facts, lanes, varying }.find(block, &mut candidates);
    for it in &candidates {
        walk(std::slice::from_ref(it), &mut |inst| {
            if let Inst::Loop(it) = inst {
                it.carried.iter().for_each(|carry| varying.force(carry.param));
            }
        });
    }
    // What varies now may rule a loop out, or have been ruling one out.
    let mut chosen = Vec::new();
    Choice { facts, lanes, varying }.find(block, &mut chosen);
    let carries_uniform = |inst: &Inst| matches!(inst, Inst::Loop(it) if it.carried.iter().any(|carry| !varying.values.contains(&carry.param)));
    chosen.retain(|nest| !gcl_mir::contains(std::slice::from_ref(nest), carries_uniform));
    let index = |inst: &Inst| if let Inst::Loop(it) = inst { Some(it.index) } else { None };
    chosen.into_iter().filter_map(index).collect()
}

/// Whether a nest computes an operation on uniform words without vectors.
pub fn is_scalar(op: Op, is_checked: bool) -> bool {
    use Op::*;
    !is_checked
        && matches!(
            op,
            IAdd | ISub | IMul | INeg | IMin | IMax | ICmp(_) | And | Or | Xor | Not | Select
        )
}

struct Choice<'a> {
    facts: &'a Facts<'a>,
    lanes: &'a Lanes<'a>,
    varying: &'a Varying,
}

impl Choice<'_> {
    fn find<'b>(&self, block: &'b [Inst], found: &mut Vec<&'b Inst>) {
        for inst in block {
            let nest = std::slice::from_ref(inst);
            if let Inst::Loop(it) = inst
                && self.is_worthwhile(nest)
                && own_size(it) <= MAX_BODY
                && !self.must_poll(it)
                && self.fits(&it.body, &mut FxHashSet::default())
            {
                found.push(inst);
            } else {
                inst.blocks().for_each(|nested| self.find(nested, found));
            }
        }
    }

    /// Whether a pass, or all of a counted loop, takes too long to run without a break.
    fn must_poll(&self, it: &Loop) -> bool {
        let is_open = self.facts.most_passes(it).is_none();
        self.facts.polled_cycles(it).is_some_and(|cycles| !is_open || cycles > MAX_OPEN_CYCLES)
    }

    fn is_worthwhile(&self, nest: &[Inst]) -> bool {
        size(nest) <= MAX_NEST
            && gcl_mir::contains(nest, |inst| {
                let mut varies = matches!(inst, Inst::Store { array, .. } if self.varying.arrays.contains(array));
                inst.defines(|value| varies |= self.varying.values.contains(&value));
                varies
            })
    }

    /// `vectors` gathers the uniform values that the nest would hold in vectors.
    fn fits(&self, block: &[Inst], vectors: &mut FxHashSet<Value>) -> bool {
        block.iter().all(|inst| {
            let is_word =
                |value: &Value| !self.varying.values.contains(value) && !vectors.contains(value);
            let (fits, gives_words) = match inst {
                Inst::Op { op, args, site, .. } => {
                    (!needs_call(*op), is_scalar(*op, site.is_some()) && args.iter().all(is_word))
                }
                Inst::Require { .. } => (true, true),
                Inst::Load { index, .. } => (true, is_word(index)),
                Inst::Store { array, index, .. } => match self.lanes.outside(*array) {
                    Some(_) => (self.lanes.is_run(self.facts, *array, *index, is_word), true),
                    None => (self.varying.arrays.contains(array) && is_word(index), true),
                },
                Inst::If(it) => {
                    let fits =
                        !self.packs(it) && inst.blocks().all(|side| self.fits(side, vectors));
                    (fits, false)
                }
                Inst::Loop(it) => {
                    let is_counted = self.facts.most_passes(it).is_some() && is_word(&it.end);
                    (is_counted && own_size(it) <= MAX_BODY && self.fits(&it.body, vectors), false)
                }
            };
            if !gives_words {
                inst.defines(|value| _ = vectors.insert(value));
            }
            fits
        })
    }

    /// Whether the work that packing can save outweighs moving what the branch reads.
    fn packs(&self, it: &If) -> bool {
        let Facts { program, subscripts, .. } = self.facts;
        self.varying.values.contains(&it.cond)
            && [&it.then, &it.otherwise].into_iter().any(|side| {
                let mut arrays = FxHashSet::default();
                walk(&side.body, &mut |inst| {
                    if let Inst::Load { array, .. } | Inst::Store { array, .. } = inst {
                        arrays.extend(self.varying.arrays.get(array));
                    }
                });
                let columns: u32 =
                    arrays.into_iter().map(|array: &_| program.arrays[*array].len).sum();
                let moving = WORTH_PACKING + FOR_EACH_COLUMN * f64::from(columns);
                cost::of_block(program, subscripts, &side.body) > moving
            })
    }
}

fn own_size(it: &Loop) -> usize {
    fn count(block: &[Inst]) -> usize {
        let nested = |inst: &Inst| match inst {
            Inst::If(_) => inst.blocks().map(|side| count(side)).sum(),
            _ => 0,
        };
        block.iter().map(|inst| 1 + nested(inst)).sum()
    }
    count(&it.body)
}
