//! Values under construction: one [`Part`] per leaf of their layout, and the arrays behind them.
//!
//! An array leaf is a view, so naming or slicing a value copies nothing. A view of an array that a
//! loop rewrites is good for that pass only; whatever outlives the pass is copied to a [`Place`].

use std::rc::Rc;

use gcl_mir::{Array, Op, Ty, Value};

use crate::error::Result;
use crate::lowerer::Lowerer;
use crate::{Layout, Leaf};

/// A value of any type.
pub(crate) type Parts = Vec<Part>;

/// A leaf is a view exactly when its path crosses an axis.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    Scalar(Value),
    View(View),
}

/// The elements of `array` from `offset` on. The leaf knows how many.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub array: Array,
    pub offset: Value,
}

/// Where a value is to be written: one of the equally sized items that fill the arrays.
#[derive(Clone)]
pub(crate) struct Place {
    /// One per leaf.
    pub arrays: Rc<[Array]>,
    /// The number of items before this one.
    pub position: Value,
    /// The position on each axis that leads here from the whole value.
    pub path: Vec<Value>,
}

impl Part {
    pub fn as_scalar(self) -> Option<Value> {
        match self {
            Part::Scalar(value) => Some(value),
            Part::View(_) => None,
        }
    }

    pub fn scalar(self) -> Value {
        self.as_scalar().expect("a leaf without axes is a scalar")
    }

    pub fn view(self) -> View {
        match self {
            Part::View(view) => view,
            Part::Scalar(_) => unreachable!("a leaf with axes is a view"),
        }
    }
}

pub(crate) fn scalars(parts: &[Part]) -> Vec<Value> {
    parts.iter().map(|part| part.scalar()).collect()
}

pub(crate) fn parts(scalars: &[Value]) -> Parts {
    scalars.iter().copied().map(Part::Scalar).collect()
}

impl Lowerer<'_> {
    /// New memory for one value.
    pub fn place(&mut self, layout: &Layout) -> Result<Place> {
        self.count_leaves(layout)?;
        let arrays = layout.leaves.iter().map(|leaf| self.scratch(leaf)).collect::<Result<_>>()?;
        Ok(Place { arrays, position: self.code.int(0), path: Vec::new() })
    }

    pub fn scratch(&mut self, leaf: &Leaf) -> Result<Array> {
        self.scratch_array(leaf.ty(), leaf.len)
    }

    /// The place of the item at `position` of an axis with `size` items.
    pub fn item_place(&mut self, place: &Place, size: u32, position: Value) -> Place {
        Place {
            arrays: place.arrays.clone(),
            position: self.code.flat(place.position, size, position),
            path: [&place.path[..], &[position]].concat(),
        }
    }

    pub fn whole(&mut self, array: Array) -> Part {
        Part::View(View { array, offset: self.code.int(0) })
    }

    /// The value that has been written to `place`.
    pub fn read(&mut self, place: &Place, layout: &Layout) -> Parts {
        let views: Parts = place.arrays.iter().map(|&array| self.whole(array)).collect();
        self.item(&views, &layout.leaves, place.position)
    }

    pub fn write(&mut self, value: &[Part], layout: &Layout, place: &Place) -> Result<()> {
        for ((&part, leaf), &array) in value.iter().zip(&layout.leaves).zip(&*place.arrays) {
            match part {
                Part::Scalar(value) => self.code.store(array, place.position, value),
                Part::View(source) => self.for_each(leaf.len, |this, i| {
                    let value = this.load(source, i);
                    let index = this.code.flat(place.position, leaf.len, i);
                    this.code.store(array, index, value);
                    Ok(())
                })?,
            }
        }
        Ok(())
    }

    /// The item at `position` of an indexed value, given the item's leaves.
    pub fn item(&mut self, value: &[Part], leaves: &[Leaf], position: Value) -> Parts {
        let leaf_item = |(part, leaf): (&Part, &Leaf)| {
            let View { array, offset } = part.view();
            let offset = self.code.flat(position, leaf.len, offset);
            if leaf.is_array() {
                Part::View(View { array, offset })
            } else {
                Part::Scalar(self.code.load(array, offset))
            }
        };
        value.iter().zip(leaves).map(leaf_item).collect()
    }

    pub fn load(&mut self, view: View, position: Value) -> Value {
        let index = self.code.unchecked(Op::IAdd, &[view.offset, position]);
        self.code.load(view.array, index)
    }

    /// A scalar stands for every position.
    pub fn element(&mut self, part: Part, position: Value) -> Value {
        match part {
            Part::Scalar(value) => value,
            Part::View(view) => self.load(view, position),
        }
    }

    /// A new array of `len` words, each of which `element` gives for its position.
    pub fn tabulate(
        &mut self,
        ty: Ty,
        len: u32,
        element: impl FnOnce(&mut Self, Value) -> Value,
    ) -> Result<Array> {
        let array = self.scratch_array(ty, len)?;
        self.store_each(array, |this, i| Ok(element(this, i)))?;
        Ok(array)
    }

    /// Fills `array` with what `element` gives for each position.
    pub fn store_each(
        &mut self,
        array: Array,
        element: impl FnOnce(&mut Self, Value) -> Result<Value>,
    ) -> Result<()> {
        self.for_each(self.code.program.arrays[array].len, |this, i| {
            let value = element(this, i)?;
            this.code.store(array, i, value);
            Ok(())
        })
    }

    pub fn copy(&mut self, source: View, leaf: &Leaf) -> Result<Array> {
        self.tabulate(leaf.ty(), leaf.len, |this, i| this.load(source, i))
    }
}
