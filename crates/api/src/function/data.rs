//! The caller's columns, and the copies between them and a block's words.

use std::mem::take;

use crate::{Conversion, Leaf, LeafKind, Scalar};

/// The values of one input, one for each row. Each has the meaning of the same [`Scalar`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum InputColumn<'a> {
    /// Quantities in SI.
    Float(&'a [f64]),
    /// Quantities in any unit, which need not lie side by side. A temperature on a scale with an
    /// offset fails its row if it is below absolute zero.
    Strided {
        /// From the first row's number to the last row's.
        cells: &'a [f64],
        /// How far one row's number is from the next. With 0, all rows have the first.
        step: usize,
        /// How a number becomes SI.
        unit: Conversion,
    },
    /// Integers.
    Int(&'a [i64]),
    /// Truth values.
    Bool(&'a [bool]),
    /// Positions among the leaf's labels.
    Label(&'a [u32]),
    /// Seconds since 1970, and nanoseconds.
    Datetime(&'a [(i64, u32)]),
    /// One value for all rows.
    Same(Scalar),
}

/// Room for one output. Make it with `from` or `into`, from a mutable slice of the type that
/// [`InputColumn`] has for the leaf's kind.
///
/// A row without a value gets NaN, 0 or `false`.
#[derive(Debug)]
pub struct OutputColumn<'a> {
    cells: Cells<'a>,
    present: Option<&'a mut [bool]>,
}

#[derive(Debug)]
enum Cells<'a> {
    Float(&'a mut [f64]),
    Int(&'a mut [i64]),
    Bool(&'a mut [bool]),
    Label(&'a mut [u32]),
    Datetime(&'a mut [(i64, u32)]),
}

macro_rules! from_slices {
    ($($variant:ident: $cell:ty),*) => {$(
        impl<'a> From<&'a [$cell]> for InputColumn<'a> {
            fn from(cells: &'a [$cell]) -> Self {
                InputColumn::$variant(cells)
            }
        }

        impl<'a> From<&'a mut [$cell]> for OutputColumn<'a> {
            fn from(cells: &'a mut [$cell]) -> Self {
                OutputColumn { cells: Cells::$variant(cells), present: None }
            }
        }
    )*};
}

from_slices!(Float: f64, Int: i64, Bool: bool, Label: u32, Datetime: (i64, u32));

/// The number of cells and a value of their kind.
type Shape = (usize, Scalar);

fn check((found, example): Shape, kind: &LeafKind, rows: usize) -> Result<(), String> {
    if !kind.takes(example) {
        Err(format!("each cell must be {}", kind.noun()))
    } else if found != rows {
        Err(format!("expected {rows} rows, found {found}"))
    } else {
        Ok(())
    }
}

impl InputColumn<'_> {
    pub(super) fn check(&self, kind: &LeafKind, rows: usize) -> Result<(), String> {
        let shape = match *self {
            InputColumn::Float(cells) => (cells.len(), Scalar::Float(0.0)),
            InputColumn::Strided { cells, step, .. } => {
                let all = if cells.is_empty() { 0 } else { rows };
                let found = if step == 0 { all } else { cells.len().div_ceil(step) };
                (found, Scalar::Float(0.0))
            }
            InputColumn::Int(cells) => (cells.len(), Scalar::Int(0)),
            InputColumn::Bool(cells) => (cells.len(), Scalar::Bool(false)),
            InputColumn::Label(cells) => (cells.len(), Scalar::Label(0)),
            InputColumn::Datetime(cells) => (cells.len(), Scalar::Datetime(0, 0)),
            InputColumn::Same(value) => (rows, value),
        };
        check(shape, kind, rows)
    }

    /// Fills `words` from the rows that start at `first`, and says whether all floats are sound.
    pub(super) fn load(&self, first: usize, words: &mut [u64], leaf: &Leaf) -> bool {
        match *self {
            InputColumn::Float(cells) => return load_floats(&cells[first..], words, |si| si),
            InputColumn::Strided { cells, step: 1, unit: Conversion::Times(scale) }
                if scale == 1.0 || leaf.min.or(leaf.max).is_none() =>
            {
                return load_floats(&cells[first..], words, |number| number * scale);
            }
            InputColumn::Strided { cells, step, unit } => {
                let least = if unit.has_offset() { 0.0 } else { f64::MIN };
                let (limits, mut is_sound) = (leaf.limits(), true);
                for (word, row) in words.iter_mut().zip(first..) {
                    let si = limits.convert(cells[row * step], unit);
                    is_sound &= (least..=f64::MAX).contains(&si);
                    *word = si.to_bits();
                }
                return is_sound;
            }
            InputColumn::Int(cells) => copy(&cells[first..], words, |cell| cell as u64),
            InputColumn::Bool(cells) => copy(&cells[first..], words, u64::from),
            InputColumn::Label(cells) => copy(&cells[first..], words, u64::from),
            InputColumn::Datetime(cells) => copy(&cells[first..], words, |cell| cell.0 as u64),
            InputColumn::Same(value) => {
                words.fill(value.words().0);
                return value.si().is_none_or(f64::is_finite);
            }
        }
        true
    }

    pub(super) fn has_offset(&self) -> bool {
        matches!(self, InputColumn::Strided { unit, .. } if unit.has_offset())
    }

    /// As [`load`](Self::load), for the nanoseconds of datetimes.
    pub(super) fn load_nanos(&self, first: usize, words: &mut [u64]) {
        match *self {
            InputColumn::Datetime(cells) => copy(&cells[first..], words, |cell| cell.1.into()),
            InputColumn::Same(value) => words.fill(value.words().1),
            _ => unreachable!("the kind of every column has been checked"),
        }
    }
}

impl<'a> OutputColumn<'a> {
    /// Also notes in `present` which rows have a value. One has none if its declaration failed, or
    /// if it is a field of another constructor.
    pub fn with_presence(self, present: &'a mut [bool]) -> Self {
        OutputColumn { present: Some(present), ..self }
    }

    pub(super) fn check(&self, kind: &LeafKind, rows: usize) -> Result<(), String> {
        let shape = match &self.cells {
            Cells::Float(cells) => (cells.len(), Scalar::Float(0.0)),
            Cells::Int(cells) => (cells.len(), Scalar::Int(0)),
            Cells::Bool(cells) => (cells.len(), Scalar::Bool(false)),
            Cells::Label(cells) => (cells.len(), Scalar::Label(0)),
            Cells::Datetime(cells) => (cells.len(), Scalar::Datetime(0, 0)),
        };
        check(shape, kind, rows)?;
        self.present.as_ref().map_or(Ok(()), |present| check((present.len(), shape.1), kind, rows))
    }

    pub(super) fn reborrow(&mut self) -> OutputColumn<'_> {
        let cells = match &mut self.cells {
            Cells::Float(cells) => Cells::Float(cells),
            Cells::Int(cells) => Cells::Int(cells),
            Cells::Bool(cells) => Cells::Bool(cells),
            Cells::Label(cells) => Cells::Label(cells),
            Cells::Datetime(cells) => Cells::Datetime(cells),
        };
        OutputColumn { cells, present: self.present.as_deref_mut() }
    }

    /// Removes the first `rows` rows, and gives them as a column of their own.
    pub(super) fn split_off(&mut self, rows: usize) -> OutputColumn<'a> {
        let cells = match &mut self.cells {
            Cells::Float(cells) => Cells::Float(front(cells, rows)),
            Cells::Int(cells) => Cells::Int(front(cells, rows)),
            Cells::Bool(cells) => Cells::Bool(front(cells, rows)),
            Cells::Label(cells) => Cells::Label(front(cells, rows)),
            Cells::Datetime(cells) => Cells::Datetime(front(cells, rows)),
        };
        OutputColumn { cells, present: self.present.as_mut().map(|present| front(present, rows)) }
    }

    /// Writes `words` to the rows that start at `first`. Only datetimes read `nanos`.
    pub(super) fn store(&mut self, first: usize, words: &[u64], nanos: &[u64]) {
        match &mut self.cells {
            Cells::Float(cells) => copy(words, &mut cells[first..], f64::from_bits),
            Cells::Int(cells) => copy(words, &mut cells[first..], |word| word as i64),
            Cells::Bool(cells) => copy(words, &mut cells[first..], |word| word != 0),
            Cells::Label(cells) => copy(words, &mut cells[first..], |word| word as u32),
            Cells::Datetime(cells) => {
                for (cell, (&seconds, &nanos)) in
                    cells[first..].iter_mut().zip(words.iter().zip(nanos))
                {
                    *cell = (seconds as i64, nanos as u32);
                }
            }
        }
        if let Some(present) = &mut self.present {
            present[first..][..words.len()].fill(true);
        }
    }

    /// Leaves a row without a value.
    pub(super) fn blank(&mut self, row: usize) {
        match &mut self.cells {
            Cells::Float(cells) => cells[row] = f64::NAN,
            Cells::Int(cells) => cells[row] = 0,
            Cells::Bool(cells) => cells[row] = false,
            Cells::Label(cells) => cells[row] = 0,
            Cells::Datetime(cells) => cells[row] = (0, 0),
        }
        if let Some(present) = &mut self.present {
            present[row] = false;
        }
    }
}

/// Says whether all the words are finite.
#[inline]
fn load_floats(cells: &[f64], words: &mut [u64], to_si: impl Fn(f64) -> f64) -> bool {
    // An exponent of all ones carries into the sign bit. This form vectorises anywhere.
    const EXPONENT: u64 = 0x7ff << 52;
    let mut carries = 0;
    for (word, &cell) in words.iter_mut().zip(cells) {
        *word = to_si(cell).to_bits();
        carries |= (*word & EXPONENT).wrapping_add(1 << 52);
    }
    carries >> 63 == 0
}

#[inline]
fn copy<A: Copy, B>(from: &[A], to: &mut [B], convert: impl Fn(A) -> B) {
    to.iter_mut().zip(from).for_each(|(to, &from)| *to = convert(from));
}

fn front<'a, T>(cells: &mut &'a mut [T], count: usize) -> &'a mut [T] {
    let (front, rest) = take(cells).split_at_mut(count);
    *cells = rest;
    front
}
