//! Arrays of terms, with subscripts that may be uncertain.

use std::ops::Range;

use gcl_mir::interval::{Interval, Ints};
use gcl_mir::{Array, Storage};

use super::{Evaluator, Stop};
use crate::tape::{Id, Kind, NONE};

pub type Cell = (Array, u32);

/// The most elements whose dependencies a load keeps track of.
const MOST_TRACKED: usize = 64;

impl Evaluator<'_> {
    /// The positions that a subscript may have. Engines clamp one that is out of range.
    fn positions(&mut self, array: Array, index: Id) -> Range<u32> {
        let last = i64::from(self.program.arrays[array].len) - 1;
        let Ints { low, high } = self.tape.current(index).as_ints();
        low.clamp(0, last) as u32..high.clamp(0, last) as u32 + 1
    }

    /// What an element holds, which may be nothing or [`Kind::Many`].
    pub(super) fn content(&mut self, (array, position): Cell) -> Id {
        let data = &self.program.arrays[array];
        match &data.storage {
            Storage::Table(words) => self.tape.constant(data.ty, words[position as usize]),
            Storage::Input(first) => first + position,
            Storage::Scratch => self.arrays[array].get(position as usize).copied().unwrap_or(NONE),
        }
    }

    pub(super) fn element(&mut self, array: Array, position: u32) -> Id {
        match self.content((array, position)) {
            NONE => self.unknown(array, &[], None),
            id if self.tape.kind(id) == Kind::Many => {
                self.unknown(array, &[id], Some(self.tape.range(id)))
            }
            id => id,
        }
    }

    fn unknown(&mut self, array: Array, sources: &[Id], range: Option<Interval>) -> Id {
        let range = range.unwrap_or(Interval::all(self.program.arrays[array].ty));
        self.tape.fresh(Kind::Unknown, sources, range)
    }

    /// The hull of those elements that have been written, since no other is read.
    pub(super) fn hull(&mut self, array: Array, positions: Range<u32>) -> Option<Interval> {
        let range = |position| match self.content((array, position)) {
            NONE => None,
            id => Some(self.tape.range(id)),
        };
        positions.filter_map(range).reduce(Interval::hull)
    }

    pub(super) fn load(&mut self, array: Array, index: Id) -> Result<Id, Stop> {
        let positions = self.positions(array, index);
        if positions.len() == 1 {
            return Ok(self.element(array, positions.start));
        }
        self.spend(positions.len() as u64)?;
        let range = self.hull(array, positions.clone());
        let mut sources = NONE;
        if positions.len() <= MOST_TRACKED {
            for position in positions {
                let id = self.content((array, position));
                if id != NONE && self.tape.word(id).is_none() {
                    sources = self.unknown(array, &[sources, id], range);
                }
            }
        } else {
            self.tape.is_coarse = true;
        }
        Ok(self.unknown(array, &[index, sources], range))
    }

    pub(super) fn store(&mut self, array: Array, index: Id, value: Id) -> Result<(), Stop> {
        let positions = self.positions(array, index);
        if self.arrays[array].is_empty() {
            self.spend(u64::from(self.program.arrays[array].len) / 4)?;
        }
        if positions.len() == 1 {
            self.write((array, positions.start), value);
            return Ok(());
        }
        self.spend(positions.len() as u64 / 4)?;
        // Each element may have been left as it was. Neighbours that were alike stay alike.
        let mut last: Option<(Id, Id)> = None;
        for position in positions {
            let old = self.content((array, position));
            let new =
                last.filter(|change| change.0 == old).map(|change| change.1).unwrap_or_else(|| {
                    let range = self.tape.range(value);
                    let range = if old == NONE { range } else { range.hull(self.tape.range(old)) };
                    self.tape.fresh(Kind::Many, &[index, value, old], range)
                });
            self.write((array, position), new);
            last = Some((old, new));
        }
        Ok(())
    }

    pub(super) fn write(&mut self, cell @ (array, position): Cell, id: Id) {
        let elements = &mut self.arrays[array];
        if elements.is_empty() {
            elements.resize(self.program.arrays[array].len as usize, NONE);
            self.allotted.push(array);
        }
        let old = std::mem::replace(&mut elements[position as usize], id);
        if self.forks > 0 {
            self.journal.push((cell, old));
        }
    }

    /// Undoes the writes made since the journal had this length.
    pub(super) fn roll_back(&mut self, length: usize) {
        for ((array, position), old) in self.journal.drain(length..).rev() {
            self.arrays[array][position as usize] = old;
        }
    }
}
