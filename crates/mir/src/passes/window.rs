//! Replaces an array that a loop fills, and of which only the latest elements are ever read, with
//! carried values. Such reads look a few passes back, or take the last elements after the loop.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use crate::{Array, Block, Carry, Entity, Inst, Loop, Op, Output, Program, Value, walk};

/// The most elements that are carried for one array.
const MAX_WINDOW: i64 = 8;

/// Returns whether any array was replaced. Its stores are then dead.
pub fn carry_windows(program: &mut Program, block: &mut Block, outputs: &[Output]) -> bool {
    let (mut offsets, mut uses) = (FxHashMap::default(), FxHashMap::<Array, Uses>::default());
    walk(block, &mut |inst| match inst {
        Inst::Loop(it) => _ = offsets.insert(it.index, (it.index, 0i64)),
        Inst::Op { dst, op: op @ (Op::IAdd | Op::ISub), args, .. } => {
            let shifted = |base, by| {
                let (&(index, offset), by) = (offsets.get(&base)?, program.word(by)? as i64);
                let sum = if *op == Op::IAdd { i64::checked_add } else { i64::checked_sub };
                Some((index, sum(offset, by)?))
            };
            let found = shifted(args[0], args[1])
                .or_else(|| shifted(args[1], args[0]).filter(|_| *op == Op::IAdd));
            offsets.extend(found.map(|found| (*dst, found)));
        }
        Inst::Load { array, index, .. } => uses.entry(*array).or_default().loads.push(*index),
        Inst::Store { array, index, .. } => uses.entry(*array).or_default().stores.push(*index),
        Inst::Op { .. } | Inst::Require { .. } | Inst::If(_) => {}
    });
    for output in outputs {
        if let Entity::Array(array) = output.source {
            uses.remove(&array);
        }
    }
    let mut pass = Pass { program, offsets, uses, windows: FxHashMap::default(), changed: false };
    pass.block(block);
    pass.changed
}

/// The subscripts with which an array is read and written.
#[derive(Default)]
struct Uses {
    loads: Vec<Value>,
    stores: Vec<Value>,
}

struct Window {
    index: Value,
    /// The loop's end, once the loop has been passed.
    end: Option<i64>,
    /// The latest element first.
    elements: Vec<Carry>,
}

struct Pass<'a> {
    program: &'a mut Program,
    /// The Ints that are a loop's index plus a constant.
    offsets: FxHashMap<Value, (Value, i64)>,
    uses: FxHashMap<Array, Uses>,
    /// The windows that are in sight.
    windows: FxHashMap<Array, Window>,
    changed: bool,
}

impl Pass<'_> {
    fn block(&mut self, block: &mut Block) {
        let mut opened = Vec::new();
        for mut inst in std::mem::take(block) {
            let (first, bounds) = (opened.len(), super::fuse::bounds(self.program, &inst));
            if let (Inst::Loop(it), Some((_, end))) = (&mut inst, bounds) {
                opened.extend(self.open(it, end, block));
            }
            inst.blocks_mut().for_each(|nested| self.block(nested));
            for array in &opened[first..] {
                self.windows
                    .entry(*array)
                    .and_modify(|window| window.end = bounds.map(|(_, end)| end));
            }
            if let Inst::Load { dst, array, index } = inst
                && let Some(element) = self.element(array, index)
            {
                let args = smallvec![self.program.boolean(true), element, element];
                inst = Inst::Op { dst, op: Op::Select, args, site: None };
                self.changed = true;
            }
            block.push(inst);
        }
        opened.iter().for_each(|array| _ = self.windows.remove(array));
    }

    /// Adds the carries for each array that suits, and loads their first values in `before`.
    fn open(&mut self, it: &mut Loop, end: i64, before: &mut Block) -> Vec<Array> {
        let mut opened = Vec::new();
        for inst in &it.body {
            let &Inst::Store { array, index, value } = inst else { continue };
            let Some(width) = self.width(array, it, end).filter(|_| index == it.index) else {
                continue;
            };
            let (ty, mut next) = (self.program.ty(value), value);
            let mut elements = Vec::new();
            for back in 1..=width {
                let mut init = self.program.constant(ty, 0);
                if back <= it.start {
                    init = self.program.fresh(ty);
                    let index = self.program.int(it.start - back);
                    before.push(Inst::Load { dst: init, array, index });
                }
                let [param, result] = [(); 2].map(|()| self.program.fresh(ty));
                elements.push(Carry { param, init, next, result });
                next = param;
            }
            it.carried.extend(&elements);
            self.windows.insert(array, Window { index, end: None, elements });
            opened.push(array);
        }
        opened
    }

    /// How many elements must be carried, if only one store writes those from the loop's start on.
    fn width(&self, array: Array, it: &Loop, end: i64) -> Option<i64> {
        let uses = self.uses.get(&array)?;
        let position = |index: &Value| self.program.word(*index).map(|word| word as i64);
        let is_later = |index: &&Value| position(index).is_none_or(|at| at >= it.start);
        if uses.stores.iter().filter(is_later).nth(1).is_some() {
            return None;
        }
        let mut width = None;
        for index in uses.loads.iter().filter(is_later) {
            let back = match position(index) {
                Some(at) => end.checked_sub(at)?,
                None => self.offsets.get(index).filter(|by| by.0 == it.index)?.1.checked_neg()?,
            };
            if !(1..=MAX_WINDOW).contains(&back) {
                return None;
            }
            width = width.max(Some(back));
        }
        width
    }

    fn element(&self, array: Array, index: Value) -> Option<Value> {
        let window = self.windows.get(&array)?;
        let carry = |back: i64| window.elements.get(usize::try_from(back.checked_sub(1)?).ok()?);
        Some(match window.end {
            Some(end) => carry(end.checked_sub(self.program.word(index)? as i64)?)?.result,
            None => {
                let (_, offset) = self.offsets.get(&index).filter(|by| by.0 == window.index)?;
                carry(offset.checked_neg()?)?.param
            }
        })
    }
}
