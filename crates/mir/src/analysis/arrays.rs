//! Where each scratch array is in use.

use cranelift_entity::SecondaryMap;

use crate::{Array, Entity, Inst, Program};

/// The instructions between which an array holds anything of use.
///
/// Positions count instructions in the order of [`crate::walk`], from the program's start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    pub first: u32,
    pub last: u32,
    /// How many blocks lie around the innermost one that holds every access. That block writes the
    /// array afresh each time that it runs.
    pub depth: u32,
}

#[derive(Default)]
pub struct Extents(SecondaryMap<Array, Option<Extent>>);

impl Extents {
    pub fn of(program: &Program) -> Extents {
        let mut scan = Scan { program, extents: Extents::default(), now: 0, open: Vec::new() };
        // The first round finds the depths, with which the second widens the extents.
        for _ in 0..2 {
            scan.now = 0;
            program.decls.values().for_each(|decl| scan.block(&decl.body));
            for output in program.decls.values().flat_map(|decl| &decl.outputs) {
                if let Entity::Array(array) = output.source
                    && let Some(extent) = &mut scan.extents.0[array]
                {
                    *extent = Extent { last: u32::MAX, depth: 0, ..*extent };
                }
            }
        }
        scan.extents
    }

    /// `None` for an array that is read-only, or never mentioned.
    pub fn get(&self, array: Array) -> Option<Extent> {
        self.0[array]
    }

    /// Whether nothing outside the block that lies `depth` deep around an access mentions `array`.
    pub fn is_local(&self, array: Array, depth: u32) -> bool {
        self.0[array].is_some_and(|extent| extent.depth >= depth)
    }
}

struct Scan<'a> {
    program: &'a Program,
    extents: Extents,
    now: u32,
    open: Vec<Open>,
}

/// A block around the current instruction.
struct Open {
    /// The position of the instruction that holds the block.
    owner: u32,
    /// The position of its first instruction.
    start: u32,
    /// The arrays whose extents cover the whole owner.
    outliving: Vec<Array>,
}

impl Scan<'_> {
    fn block(&mut self, block: &[Inst]) {
        for inst in block {
            let owner = self.now;
            self.now += 1;
            if let Inst::Load { array, .. } | Inst::Store { array, .. } = inst
                && self.program.is_scratch(*array)
            {
                self.access(*array, owner);
            }
            for nested in inst.blocks() {
                self.open.push(Open { owner, start: self.now, outliving: Vec::new() });
                self.block(nested);
                for array in self.open.pop().map(|open| open.outliving).unwrap_or_default() {
                    self.extents.0[array]
                        .iter_mut()
                        .for_each(|extent| extent.last = extent.last.max(self.now));
                }
            }
        }
    }

    fn access(&mut self, array: Array, at: u32) {
        let depth = self.open.len() as u32;
        let extent = self.extents.0[array].get_or_insert(Extent { first: at, last: at, depth });
        let shared = self.open.partition_point(|open| open.start <= extent.first);
        extent.depth = extent.depth.min(shared as u32);
        extent.last = extent.last.max(at);
        if let Some(open) = self.open.get_mut(extent.depth as usize) {
            extent.first = extent.first.min(open.owner);
            open.outliving.push(array);
        }
    }
}
