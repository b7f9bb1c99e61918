//! When arrays were last written, which tells whether a remembered element is still current.

use cranelift_entity::SecondaryMap;

use crate::Array;
use crate::interval::Ints;

/// A count of the writes met so far, in program order.
pub type Time = u32;

#[derive(Default)]
pub struct Memory {
    now: Time,
    arrays: SecondaryMap<Array, Writes>,
}

#[derive(Clone, Copy, Default)]
struct Writes {
    latest: Time,
    /// The latest write to an unknown element, and the range of its subscript.
    vague: Time,
    range: Ints,
    /// The latest such write with another range.
    earlier: Time,
}

impl Memory {
    pub fn now(&self) -> Time {
        self.now
    }

    /// Notes a write at a constant subscript. The caller replaces what it remembers of that element.
    pub fn write_element(&mut self, array: Array) {
        self.now += 1;
        self.arrays[array].latest = self.now;
    }

    /// Notes a write that may touch any element in `range`.
    pub fn write_within(&mut self, array: Array, range: Ints) {
        self.now += 1;
        let old = self.arrays[array];
        let earlier = if old.range == range { old.earlier } else { old.vague };
        self.arrays[array] = Writes { latest: self.now, vague: self.now, range, earlier };
    }

    /// Whether an element is as it was at `time`. `position` is its subscript, if that is constant.
    pub fn is_unchanged(&self, array: Array, position: Option<i64>, time: Time) -> bool {
        let writes = self.arrays[array];
        match position {
            None => writes.latest <= time,
            Some(position) if writes.range.contains(position) => writes.vague <= time,
            Some(_) => writes.earlier <= time,
        }
    }
}
