//! Plans reads and writes of arrays, and the kernel's outputs.
//!
//! An array of which each lane has its own is a run of columns, and with a uniform subscript an
//! element is simply a column. Any other array is shared. Where the lanes are passes of a loop, a
//! subscript that follows the loop's index gives a stretch of it. The rest are look-ups.

use std::ops::Range;

use gcl_mir::{Array, Entity, Output, Storage, Ty, Value};

use super::{ALL, Planner};
use crate::kernel::Lanes;
use crate::kernel::plan::{
    Control, Counter, Elements, FLAGS, LaneInst, LaneOp, Operand, Place, Reg, Routine, Scalar,
    Step, Sum, Uniform, Words,
};
use crate::kernel::schedule::Key;

/// Where an array lies.
enum Home {
    Columns(Range<usize>),
    Shared(Words),
}

impl Home {
    fn key(&self) -> Option<Key> {
        match self {
            Home::Columns(columns) => Some(Key::Columns(columns.start)),
            Home::Shared(Words::Table(_)) => None,
            Home::Shared(Words::Slots(_)) => Some(Key::Slots),
            Home::Shared(Words::Outside(offset)) => Some(Key::Outside(*offset)),
        }
    }
}

impl Planner<'_> {
    pub(super) fn load(&mut self, array: Array, index: Value) -> Operand {
        let subscript = self.subscript(array, index);
        self.load_at(array, subscript.ok_or(index))
    }

    /// Reads at a uniform subscript, or else at a value that varies.
    fn load_at(&mut self, array: Array, index: Result<Sum, Value>) -> Operand {
        let (data, home) = (&self.program.arrays[array], self.home(array));
        // The columns of a scratch array hold masks. Every other boolean in memory is a word.
        let holds_masks = matches!((&home, &data.storage), (Home::Columns(_), Storage::Scratch));
        let key = home.key();
        let value = match (home, index) {
            (Home::Shared(array), Ok(index)) => {
                let dst = self.storage.slot();
                self.scalar(Scalar::Load { dst, array, index });
                return Operand::slot(dst);
            }
            (Home::Columns(columns), Ok(index)) => match self.element(array, columns, index) {
                Place::Column(column) if !holds_masks => self.input(column),
                from => self.read(from, key),
            },
            (home, Err(index)) => match self.run(array, &home, index) {
                Some(from) => self.read(from, key),
                None => self.look_up(array, home, index),
            },
        };
        if holds_masks { value } else { self.word_to_lanes(value, data.ty) }
    }

    fn read(&mut self, from: Place, key: Option<Key>) -> Operand {
        let dst = self.reg();
        self.push(LaneInst::Load { dst, from }, key);
        Operand::Varying(dst)
    }

    /// Look-ups in tables whose subscripts differ by a constant share one index, and so one row.
    fn look_up(&mut self, array: Array, home: Home, index: Value) -> Operand {
        let form = self.forms.form(self.program, index);
        let is_table = matches!(home, Home::Shared(Words::Table(_)));
        let earlier = self.scope.looked_up.get(&form.terms).filter(|_| is_table).copied();
        let (index, len, offset) = earlier.unwrap_or_else(|| {
            let len = self.program.arrays[array].len;
            (self.clamped(index, len), len, form.offset)
        });
        if is_table {
            self.scope.looked_up.insert(form.terms, (index, len, offset));
        }
        let (dst, key, shift) = (self.reg(), home.key(), form.offset.wrapping_sub(offset));
        let array = self.elements(array, home);
        self.push(LaneInst::LookUp { dst, array, index, len, shift }, key);
        Operand::Varying(dst)
    }

    fn clamped(&mut self, index: Value, len: u32) -> Reg {
        let args = [self.get(index), Operand::constant(u64::from(len) - 1)];
        let clamped = self.lane(LaneOp::Min32, &args);
        self.in_reg(clamped)
    }

    pub(super) fn store(&mut self, array: Array, index: Value, value: Operand) {
        let (data, home) = (&self.program.arrays[array], self.home(array));
        assert!(matches!(data.storage, Storage::Scratch), "only scratch arrays are written");
        // What lanes outside the mask write does no harm in an array that ends with the mask.
        let is_local = self.lanes.outside(array).is_none()
            && self.facts.extents.is_local(array, self.scope.mask_depth);
        let key = home.key();
        let to = match (&home, self.subscript(array, index)) {
            (Home::Shared(Words::Slots(first)), Some(position)) => {
                let value = self.scope.mask.map_or(value, |mask| {
                    let old = self.load_at(array, Ok(position.clone()));
                    self.select(mask, value, old, data.ty)
                });
                let Operand::Uniform(value) = value else { unreachable!("the array is uniform") };
                let store = Scalar::Store { array: *first, index: position, value };
                return self.schedule.uniform_store(store);
            }
            (Home::Columns(columns), Some(position)) => {
                Some(self.element(array, columns.clone(), position))
            }
            _ => self.run(array, &home, index),
        };
        let value = match home {
            Home::Columns(_) => self.in_lanes(value, data.ty),
            Home::Shared(_) => self.lanes_to_word(value, data.ty),
        };
        if let Some(to) = to {
            let mask = if is_local { None } else { self.lane_mask() };
            return self.push(LaneInst::Store { to, value, mask }, key);
        }
        let index = self.get(index);
        let index = self.scope.mask.map_or(index, |mask| self.select(mask, index, ALL, Ty::I64));
        let scatter = Routine::Scatter { array: self.elements(array, home), len: data.len };
        self.call::<0>(scatter, &[value, index], key);
    }

    /// Writes an output, given the column of the first.
    pub(super) fn output(&mut self, first: usize, output: Output) {
        let first = first + output.slot as usize;
        let array = match output.source {
            Entity::Array(array) => array,
            Entity::Value(value) => {
                let operand = self.get(value);
                return self.write_word(Place::Column(first), operand, self.program.ty(value));
            }
        };
        let (data, index) = (&self.program.arrays[array], self.storage.slot());
        let (position, end) = (Sum::from(Uniform::Slot(index)), Uniform::Const(data.len.into()));
        let counter = Counter { index, start: 0, end, passes: data.len.into(), polled: None };
        let copy = self.nested(Control::Repeat(counter), |planner| {
            let element = planner.load_at(array, Ok(position.clone()));
            let array = first..first + data.len as usize;
            planner.write_word(Place::Element { array, index: position }, element, data.ty);
            Vec::new()
        });
        self.schedule.then(Step::Lanes(vec![copy]));
    }

    fn write_word(&mut self, to: Place, value: Operand, ty: Ty) {
        let value = self.lanes_to_word(value, ty);
        self.push(LaneInst::Store { to, value, mask: None }, None);
    }

    fn home(&mut self, array: Array) -> Home {
        let data = &self.program.arrays[array];
        match (&data.storage, self.lanes.outside(array)) {
            (Storage::Table(words), _) => Home::Shared(Words::Table(words.clone())),
            (_, Some(offset)) => Home::Shared(Words::Outside(offset)),
            (Storage::Input(number), None) => {
                let first = FLAGS + 1 + *number as usize;
                Home::Columns(first..first + data.len as usize)
            }
            (Storage::Scratch, None) => match self.facts.extents.get(array) {
                Some(extent) if self.varying.arrays.contains(&array) => {
                    Home::Columns(self.storage.varying_array(array, data.len, extent))
                }
                Some(_) | None => {
                    Home::Shared(Words::Slots(self.storage.uniform_array(array, data.len)))
                }
            },
        }
    }

    /// A subscript that all lanes share, forced into range.
    fn subscript(&mut self, array: Array, index: Value) -> Option<Sum> {
        let (sum, len) = (self.sum(index, None)?, self.program.arrays[array].len);
        if sum.terms.is_empty() {
            return Some(Uniform::Const((sum.offset as u64).min(u64::from(len) - 1)).into());
        }
        if self.facts.subscripts.is_below(self.program, index, len) {
            return Some(sum);
        }
        let [whole, dst] = [(); 2].map(|()| self.storage.slot());
        self.scalar(Scalar::Sum { dst: whole, sum });
        self.scalar(Scalar::Clamp { dst, index: Uniform::Slot(whole), len });
        Some(Uniform::Slot(dst).into())
    }

    /// The stretch of a shared array that a subscript reaches, if it does reach one.
    fn run(&mut self, array: Array, home: &Home, index: Value) -> Option<Place> {
        let (Lanes::Passes(axis), Home::Shared(words)) = (self.lanes, home) else { return None };
        let len = self.program.arrays[array].len;
        // Packing moves the lanes out of order.
        if !self.packed.is_empty() || !self.facts.subscripts.is_below(self.program, index, len) {
            return None;
        }
        Some(Place::Run { array: words.clone(), index: self.sum(index, Some(axis.index))? })
    }

    fn element(&mut self, array: Array, columns: Range<usize>, index: Sum) -> Place {
        if index.terms.is_empty() {
            let column = columns.start + index.offset as usize;
            self.note_moved(array, column..column + 1);
            return Place::Column(column);
        }
        self.note_moved(array, columns.clone());
        Place::Element { array: columns, index }
    }

    /// A whole array, for a subscript that varies.
    fn elements(&mut self, array: Array, home: Home) -> Elements {
        match home {
            Home::Columns(columns) => {
                self.note_moved(array, columns.clone());
                Elements::Columns(columns.start)
            }
            Home::Shared(words) => Elements::Shared(words),
        }
    }

    /// Adds columns of an array to those that each packed region must move, unless the array ends
    /// with that region's body.
    fn note_moved(&mut self, array: Array, columns: Range<usize>) {
        for (depth, moved) in &mut self.packed {
            if !self.facts.extents.is_local(array, *depth) {
                moved.push(columns.clone());
            }
        }
    }
}
