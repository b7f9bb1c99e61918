//! Replaces a short array that only constant subscripts reach with a value for each element.
//!
//! An element that a loop writes becomes a carried value, and one that a branch writes a result.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Array, Block, Builder, Carry, Entity, Inst, Output, Program, Value, walk};

const MAX_LEN: u32 = 128;

type Element = (Array, u64);

/// Returns whether any array was replaced.
pub fn promote_arrays(program: &mut Program, block: &mut Block, outputs: &mut Vec<Output>) -> bool {
    let mut suits = FxHashMap::default();
    walk(block, &mut |inst| {
        if let Inst::Load { array, index, .. } | Inst::Store { array, index, .. } = inst {
            let data = &program.arrays[*array];
            *suits.entry(*array).or_insert(true) &= program.is_scratch(*array)
                && data.len <= MAX_LEN
                && program.word(*index).is_some_and(|index| index < data.len.into());
        }
    });
    let arrays: FxHashSet<Array> =
        suits.into_iter().filter(|entry| entry.1).map(|entry| entry.0).collect();
    if arrays.is_empty() {
        return false;
    }
    let mut pass = Pass { program, arrays, current: FxHashMap::default() };
    pass.block(block);
    for output in std::mem::take(outputs) {
        match output.source {
            Entity::Array(array) if pass.arrays.contains(&array) => {
                outputs.extend((0..pass.program.arrays[array].len).map(|at| Output {
                    slot: output.slot + at,
                    source: Entity::Value(pass.get((array, at.into()))),
                }));
            }
            Entity::Array(_) | Entity::Value(_) => outputs.push(output),
        }
    }
    true
}

struct Pass<'a> {
    program: &'a mut Program,
    arrays: FxHashSet<Array>,
    current: FxHashMap<Element, Value>,
}

impl Pass<'_> {
    /// An element that has not been written is never used, so any value serves.
    fn get(&mut self, element: Element) -> Value {
        let ty = self.program.arrays[element.0].ty;
        self.current.get(&element).copied().unwrap_or_else(|| self.program.constant(ty, 0))
    }

    fn element(&self, array: Array, index: Value) -> Option<Element> {
        self.arrays.get(&array).copied().zip(self.program.word(index))
    }

    fn written(&self, inst: &Inst) -> Vec<Element> {
        let mut elements = Vec::new();
        walk(std::slice::from_ref(inst), &mut |inst| {
            if let Inst::Store { array, index, .. } = inst {
                elements.extend(self.element(*array, *index));
            }
        });
        elements.sort_unstable();
        elements.dedup();
        elements
    }

    fn block(&mut self, block: &mut Block) {
        for mut inst in std::mem::take(block) {
            match inst {
                Inst::Load { dst, array, index } if self.arrays.contains(&array) => {
                    let value = self.element(array, index).map(|element| self.get(element));
                    Builder::new(self.program, block)
                        .alias(dst, value.expect("a constant subscript"));
                }
                Inst::Store { array, index, value } if self.arrays.contains(&array) => {
                    self.current.extend(self.element(array, index).map(|element| (element, value)));
                }
                Inst::If(_) | Inst::Loop(_) => {
                    self.control(&mut inst);
                    block.push(inst);
                }
                _ => block.push(inst),
            }
        }
    }

    fn control(&mut self, inst: &mut Inst) {
        let written = self.written(inst);
        let before: Vec<Value> = written.iter().map(|&element| self.get(element)).collect();
        let results = self.program.fresh_like_each(&before);
        let run = |this: &mut Self, body: &mut Block, first: &[Value]| -> Vec<Value> {
            this.current.extend(written.iter().copied().zip(first.iter().copied()));
            this.block(body);
            written.iter().map(|&element| this.get(element)).collect()
        };
        match inst {
            Inst::If(it) => {
                for side in [&mut it.then, &mut it.otherwise] {
                    side.yields.extend(run(self, &mut side.body, &before));
                }
                it.results.extend(&results);
            }
            Inst::Loop(it) => {
                let params = self.program.fresh_like_each(&before);
                let nexts = run(self, &mut it.body, &params);
                it.carried.extend(Carry::zip(&params, &before, &nexts, &results));
            }
            Inst::Op { .. } | Inst::Require { .. } | Inst::Load { .. } | Inst::Store { .. } => {}
        }
        self.current.extend(written.iter().copied().zip(results));
    }
}
