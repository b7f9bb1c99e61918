//! Plans reads and writes of arrays, and the kernel's outputs.
//!
//! A varying array is a run of columns. With a uniform subscript an element is simply a column;
//! with a varying one the lanes are visited one by one.

use gcl_mir::{Array, Output, Source, Storage, Ty};

use super::{ALL, Planner};
use crate::batch::plan::{
    FLAGS, LaneInst, LaneOp, Operand, Place, Routine, Scalar, Slot, Step, Uniform, Words,
};
use crate::batch::schedule::UNIFORM_ARRAYS;

impl Planner<'_> {
    pub(super) fn load(&mut self, array: Array, index: Operand) -> Operand {
        let data = &self.program.arrays[array];
        let len = data.len;
        if !self.varying.arrays.contains(array) {
            let words = match &data.storage {
                Storage::Table(words) => Words::Table(words.clone()),
                Storage::Input(_) | Storage::Scratch => Words::Slots(Slot(self.first(array))),
            };
            let Operand::Uniform(index) = index else {
                let [word] = self.call(
                    Routine::LookUp { array: words, len },
                    &[index],
                    Some(UNIFORM_ARRAYS),
                );
                return self.word_to_lanes(word, data.ty);
            };
            let (dst, index) = (self.slot(), self.clamp(index, len));
            self.schedule.scalar(Scalar::Load { dst, array: words, index });
            return Operand::Uniform(Uniform::Slot(dst));
        }

        let first = self.first(array);
        let is_input = matches!(data.storage, Storage::Input(_));
        let value = match index {
            Operand::Varying(_) => {
                self.call::<1>(Routine::Gather { first, len }, &[index], Some(first))[0]
            }
            Operand::Uniform(index) if is_input => {
                let place = self.element(first, index, len);
                self.input(place)
            }
            Operand::Uniform(index) => {
                let (dst, from) = (self.reg(), self.element(first, index, len));
                self.schedule.lane(LaneInst::Load { dst, from }, Some(first));
                Operand::Varying(dst)
            }
        };
        if is_input { self.word_to_lanes(value, data.ty) } else { value }
    }

    pub(super) fn store(&mut self, array: Array, index: Operand, value: Operand) {
        let data = &self.program.arrays[array];
        assert!(matches!(data.storage, Storage::Scratch), "only scratch arrays are written");
        let (first, len) = (self.first(array), data.len);
        let Operand::Uniform(position) = index else {
            let value = self.in_lanes(value, data.ty);
            let index = self.mask.map_or(index, |mask| self.select(mask, index, ALL, Ty::I64));
            self.call::<0>(Routine::Scatter { first, len }, &[value, index], Some(first));
            return;
        };
        let value = self.mask.map_or(value, |mask| {
            let old = self.load(array, index);
            self.select(mask, value, old, data.ty)
        });
        match value {
            Operand::Uniform(value) if !self.varying.arrays.contains(array) => {
                let index = self.clamp(position, len);
                self.schedule.uniform_store(Scalar::Store { array: Slot(first), index, value });
            }
            _ => {
                let (to, value) =
                    (self.element(first, position, len), self.in_lanes(value, data.ty));
                self.schedule.lane(LaneInst::Store { to, value }, Some(first));
            }
        }
    }

    pub(super) fn output(&mut self, output: Output) {
        let first = FLAGS + 1 + self.program.inputs.len() + output.slot as usize;
        match output.source {
            Source::Value(value) => {
                let operand = self.get(value);
                self.write_word(Place::Column(first), operand, self.program.ty(value));
            }
            Source::Array(array) => {
                let (data, index) = (&self.program.arrays[array], self.slot());
                let body = self.nested(None, |planner| {
                    let element = planner.load(array, Operand::Uniform(Uniform::Slot(index)));
                    planner.write_word(Place::Element { first, index }, element, data.ty);
                });
                self.schedule.then(Step::Repeat { index, start: 0, end: data.len.into(), body });
            }
        }
    }

    fn write_word(&mut self, to: Place, value: Operand, ty: Ty) {
        let value = match (value, ty) {
            (Operand::Varying(_), Ty::Bool) => {
                self.lane(LaneOp::And, &[value, Operand::constant(1)])
            }
            _ => value,
        };
        self.schedule.lane(LaneInst::Store { to, value }, None);
    }

    /// The first column of a varying array, or the first slot of a uniform one.
    fn first(&mut self, array: Array) -> usize {
        let data = &self.program.arrays[array];
        if let Storage::Input(slot) = data.storage {
            return FLAGS + 1 + slot as usize;
        }
        let next =
            if self.varying.arrays.contains(array) { &mut self.columns } else { &mut self.slots };
        *self.arrays[array].get_or_insert_with(|| {
            *next += data.len as usize;
            *next - data.len as usize
        })
    }

    fn clamp(&mut self, index: Uniform, len: u32) -> Uniform {
        match index {
            Uniform::Const(word) => Uniform::Const(word.min(u64::from(len) - 1)),
            Uniform::Slot(_) => {
                let dst = self.slot();
                self.schedule.scalar(Scalar::Clamp { dst, index, len });
                Uniform::Slot(dst)
            }
        }
    }

    fn element(&mut self, first: usize, index: Uniform, len: u32) -> Place {
        match self.clamp(index, len) {
            Uniform::Const(word) => Place::Column(first + word as usize),
            Uniform::Slot(index) => Place::Element { first, index },
        }
    }
}
