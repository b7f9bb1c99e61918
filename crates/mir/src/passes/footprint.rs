//! What a run of instructions reads and writes, which decides whether two runs may change places.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::{Stride, Subscripts};
use crate::interval::Ints;
use crate::{Array, Inst, Program, Value, walk};

#[derive(Default)]
pub struct Footprint {
    uses: FxHashSet<Value>,
    /// The values left visible afterwards.
    defines: FxHashSet<Value>,
    reads: Accesses,
    writes: Accesses,
}

type Accesses = FxHashMap<Array, Access>;

#[derive(Clone)]
struct Access {
    subscripts: Ints,
    /// How all the subscripts follow the outermost loop, if they do so alike.
    stride: Option<Stride>,
}

impl Footprint {
    pub fn of(program: &Program, subscripts: &Subscripts, inst: &Inst) -> Footprint {
        let access = |index: Value| Access {
            subscripts: subscripts.span(program, index),
            stride: match inst {
                Inst::Loop(it) => subscripts.stride(program, index, it.index),
                _ => None,
            },
        };
        let mut footprint = Footprint::default();
        inst.defines(|value| footprint.defines.extend([value]));
        walk(std::slice::from_ref(inst), &mut |inst| {
            inst.uses(|value| footprint.uses.extend([value]));
            match inst {
                Inst::Load { array, index, .. } if program.is_scratch(*array) => {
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
        other.reads.iter().for_each(|(array, access)| add(&mut self.reads, *array, access.clone()));
        for (array, access) in &other.writes {
            add(&mut self.writes, *array, access.clone());
        }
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
            a.subscripts.overlaps(b.subscripts)
                && !a.common_stride(b).is_some_and(|stride| stride.parts_passes())
        })
    }

    fn conflicts(&self, earlier: &Footprint, clash: fn(&Access, &Access) -> bool) -> bool {
        let meet = |a: &Accesses, b: &Accesses| {
            let (few, many) = if a.len() < b.len() { (a, b) } else { (b, a) };
            few.iter().any(|(array, one)| many.get(array).is_some_and(|other| clash(one, other)))
        };
        !self.uses.is_disjoint(&earlier.defines)
            || meet(&self.reads, &earlier.writes)
            || meet(&self.writes, &earlier.reads)
            || meet(&self.writes, &earlier.writes)
    }
}

impl Access {
    fn common_stride(&self, other: &Access) -> Option<Stride> {
        self.stride.as_ref()?.join(other.stride.as_ref()?)
    }
}

fn add(accesses: &mut Accesses, array: Array, access: Access) {
    let all = accesses.entry(array).or_insert_with(|| access.clone());
    *all = Access {
        subscripts: all.subscripts.hull(access.subscripts),
        stride: all.common_stride(&access),
    };
}
