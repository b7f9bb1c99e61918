//! What a run of instructions reads and writes, which decides whether two runs may change places.

use rustc_hash::{FxHashMap, FxHashSet};

use super::fuse::bounds;
use crate::interval::Ints;
use crate::{Array, Inst, Program, Storage, Value, walk};

#[derive(Default)]
pub struct Footprint {
    uses: FxHashSet<Value>,
    /// The values left visible afterwards.
    defines: FxHashSet<Value>,
    reads: Accesses,
    writes: Accesses,
}

type Accesses = FxHashMap<Array, Access>;

#[derive(Clone, Copy)]
struct Access {
    subscripts: Ints,
    /// Every subscript is the index of the outermost loop.
    at_index: bool,
}

impl Footprint {
    pub fn of(program: &Program, inst: &Inst) -> Footprint {
        let counter = match (inst, bounds(program, inst)) {
            (Inst::Loop(it), Some((start, end))) => {
                Some((it.index, Ints { low: start, high: end - 1 }))
            }
            _ => None,
        };
        let access = |index: Value| match (counter, program.word(index)) {
            (Some((counter, subscripts)), _) if counter == index => {
                Access { subscripts, at_index: true }
            }
            (_, word) => Access {
                subscripts: word.map_or(Ints::ALL, |n| Ints::point(n as i64)),
                at_index: false,
            },
        };
        let mut footprint = Footprint::default();
        inst.defines(|value| footprint.defines.extend([value]));
        walk(std::slice::from_ref(inst), &mut |inst| {
            inst.uses(|value| footprint.uses.extend([value]));
            match inst {
                Inst::Load { array, index, .. }
                    if matches!(program.arrays[*array].storage, Storage::Scratch) =>
                {
                    add(&mut footprint.reads, *array, access(*index));
                }
                Inst::Store { array, index, .. } => {
                    add(&mut footprint.writes, *array, access(*index))
                }
                Inst::Op { .. }
                | Inst::Require { .. }
                | Inst::Load { .. }
                | Inst::If(_)
                | Inst::Loop(_) => {}
            }
        });
        footprint
    }

    pub fn absorb(&mut self, other: &Footprint) {
        self.uses.extend(&other.uses);
        self.defines.extend(&other.defines);
        other.reads.iter().for_each(|(array, access)| add(&mut self.reads, *array, *access));
        other.writes.iter().for_each(|(array, access)| add(&mut self.writes, *array, *access));
    }

    /// A measure of the cost of absorbing this.
    pub fn weight(&self) -> usize {
        self.uses.len() + self.defines.len() + self.reads.len() + self.writes.len()
    }

    /// Whether this must come after `earlier`.
    pub fn follows(&self, earlier: &Footprint) -> bool {
        self.conflicts(earlier, |a, b| a.subscripts.overlaps(b.subscripts))
    }

    /// For two loops with equal bounds: whether a pass of this one must wait for more than the same
    /// pass of `earlier`.
    pub fn waits_for(&self, earlier: &Footprint) -> bool {
        self.conflicts(earlier, |a, b| {
            a.subscripts.overlaps(b.subscripts) && !(a.at_index && b.at_index)
        })
    }

    fn conflicts(&self, earlier: &Footprint, clash: fn(Access, Access) -> bool) -> bool {
        let meet = |a: &Accesses, b: &Accesses| {
            let (few, many) = if a.len() < b.len() { (a, b) } else { (b, a) };
            few.iter().any(|(array, one)| many.get(array).is_some_and(|other| clash(*one, *other)))
        };
        !self.uses.is_disjoint(&earlier.defines)
            || meet(&self.reads, &earlier.writes)
            || meet(&self.writes, &earlier.reads)
            || meet(&self.writes, &earlier.writes)
    }
}

fn add(accesses: &mut Accesses, array: Array, access: Access) {
    let all = accesses.entry(array).or_insert(access);
    *all = Access {
        subscripts: all.subscripts.hull(access.subscripts),
        at_index: all.at_index && access.at_index,
    };
}
